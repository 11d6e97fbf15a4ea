//! Finds a table's separator, columns and first row from its first lines.

use std::cmp::Reverse;

use anyhow::{Context, Result, bail, ensure};

use super::{
    cell::plain,
    columns::Wanted,
    header::{self, Header},
    names::coordinate,
    rows::{Row, separators_in},
    sample::Sample,
};
use crate::{UsageError, formats::text::quoted};

pub struct Layout {
    pub separator: u8,
    /// The column of each coordinate.
    pub columns: Vec<usize>,
    /// The header's names as the file spells them, and the number of its lines.
    pub names: Option<Vec<Vec<u8>>>,
    pub header_lines: usize,
    /// The lines up to this one hold no points.
    pub preamble: usize,
}

pub fn find(lines: &[Vec<u8>], wanted: &Wanted<'_>) -> Result<Layout> {
    let samples = separators_in(lines).rev().map(|separator| Sample::new(lines, separator, wanted));
    let mut sample = samples.max_by_key(score).context("the file holds no points")?;
    let layout = sample.fault.take().map_or_else(|| layout(&sample), Err)?;
    let columns = &layout.columns;
    if let Some(twice) = (0..columns.len()).find(|&i| columns[..i].contains(&columns[i])) {
        bail!(UsageError(format!("--columns has column {} twice", columns[twice] + 1)));
    }
    Ok(layout)
}

/// The best separator gives a header and points. After that it makes points of the most lines, and
/// leaves the least text in them.
fn score(sample: &Sample<'_>) -> impl Ord + use<> {
    let dim = sample.wanted.dim();
    let rows = || sample.rows.iter().zip(&sample.counts);
    let counts = |marked| rows().filter(move |(row, _)| row.marked == marked).map(|(_, &n)| n);
    let points = |marked| counts(marked).filter(|&(numbers, _)| numbers >= dim);
    let text: usize = points(false).map(|(_, text)| text).sum();
    // With no point at all, the likeliest separator still gives the best message.
    let numbers: usize = counts(false).map(|(numbers, _)| numbers.min(dim)).sum();
    let is_named = sample.separator != b' '
        && sample.wanted.positions().is_none()
        && !matches!(header::clear(sample), Ok(None));
    let has_both = is_named && sample.first_point(0).is_some();
    (has_both, points(false).count(), Reverse(text), numbers, points(true).count(), is_named)
}

fn layout(sample: &Sample<'_>) -> Result<Layout> {
    if let Some(header) = header::clear(sample)? {
        return below(header, sample);
    }
    let Sample { wanted, separator, ref rows, .. } = *sample;
    let first = (0..rows.len()).find(|&index| sample.may_be_point(index)).unwrap_or(rows.len());
    let point = sample.first_point(first).or(rows.get(first)).or_else(|| sample.first_point(0));
    if let Some(point) = point
        && let Some(header) = header::among(&rows[..first], sample, point.width)?
    {
        return below(header, sample);
    }
    let columns = match (wanted.columns, wanted.positions()) {
        (_, Some(positions)) => positions,
        (Some(entries), None) => {
            bail!("no line names the columns {}", quoted(entries.join(",").as_bytes()))
        }
        (None, None) => {
            let margin = |row: &Row| row.margin().min(row.width.saturating_sub(wanted.dim()));
            (point.map_or(0, margin)..).take(wanted.dim()).collect()
        }
    };
    let preamble = rows[..first].iter().rfind(|row| !row.marked).map_or(0, |row| row.last_line);
    Ok(Layout { separator, columns, names: None, header_lines: 0, preamble })
}

fn below(
    Header { line, last_line, names, columns }: Header,
    sample: &Sample<'_>,
) -> Result<Layout> {
    for row in sample.rows.iter().take_while(|row| row.line < line) {
        let is_title =
            row.marked || row.width > names.len() || row.stand_ins(columns.iter().copied()) < 2;
        ensure!(
            is_title,
            "line {}: this may be a point, but the header is on line {line}",
            row.line
        );
    }
    let units = columns.iter().map(|&column| coordinate(&plain(&names[column]))?.unit);
    sample.wanted.check_units(units).with_context(|| format!("line {line}"))?;
    let (separator, header_lines) = (sample.separator, last_line - line + 1);
    Ok(Layout { separator, columns, names: Some(names), header_lines, preamble: last_line })
}
