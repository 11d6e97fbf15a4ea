//! Finds a table's separator, columns and first row from its first lines.

use std::cmp::Reverse;

use anyhow::{Context, Result, bail, ensure};

use super::{
    cell::plain,
    header::{self, Header},
    rows::{Row, separators_in},
    sample::Sample,
    wanted::Wanted,
};
use crate::{UsageError, formats::text::quoted};

pub struct Layout {
    pub separator: u8,
    /// The column of each number.
    pub columns: Vec<usize>,
    /// The header's names as the file spells them, and the number of its lines.
    pub names: Option<Vec<Vec<u8>>>,
    pub header_lines: usize,
    /// That of the lengths, if their names or the problem give one.
    pub unit: Option<&'static str>,
    /// The lines up to this one hold no points.
    pub preamble: usize,
}

impl Layout {
    /// The header's names as text.
    pub fn texts(&self) -> Option<Vec<String>> {
        Some(self.names.as_ref()?.iter().map(|name| plain(name).into()).collect())
    }
}

pub fn find(lines: &[Vec<u8>], wanted: &Wanted<'_>) -> Result<Layout> {
    let samples = separators_in(lines).rev().map(|separator| Sample::new(lines, separator, wanted));
    let mut sample =
        samples.max_by_key(score).with_context(|| format!("the file holds no {}s", wanted.noun))?;
    let layout = sample.fault.take().map_or_else(|| layout(&sample), Err)?;
    let columns = &layout.columns;
    if let Some(twice) = (0..columns.len()).find(|&i| columns[..i].contains(&columns[i])) {
        let column = columns[twice] + 1;
        ensure!(
            wanted.columns.is_some(),
            "column {column} could be {} or a coordinate; {}",
            wanted.name(twice),
            wanted.advice()
        );
        bail!(UsageError(format!("{} has column {column} twice", wanted.flag)));
    }
    Ok(layout)
}

/// The best separator gives a header and points. After that it makes points of the most lines, and
/// leaves the least text in them.
fn score(sample: &Sample<'_>) -> impl Ord + use<> {
    let width = sample.wanted.width();
    let rows = || sample.rows.iter().zip(&sample.counts);
    let counts = |marked| rows().filter(move |(row, _)| row.marked == marked).map(|(_, &n)| n);
    let points = |marked| counts(marked).filter(|&(numbers, _)| numbers >= width);
    let text: usize = points(false).map(|(_, text)| text).sum();
    // With no point at all, the likeliest separator still gives the best message.
    let numbers: usize = counts(false).map(|(numbers, _)| numbers.min(width)).sum();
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
    // A list of prisms may be empty.
    if let Some(width) = point.map(|row| row.width).or(wanted.has_bounds.then(|| wanted.width()))
        && let Some(header) = header::among(&rows[..first], sample, width)?
    {
        return below(header, sample);
    }
    let columns = match (wanted.columns, wanted.positions()) {
        (_, Some(positions)) => positions,
        (Some(entries), None) => {
            bail!("no line names the columns {}", quoted(entries.join(",").as_bytes()))
        }
        // Programs list the bounds in more than one order.
        (None, None) if wanted.has_bounds => {
            let (header, advice) = (wanted.names().join(","), wanted.advice());
            bail!("no line names the columns: add a header such as {header}, or {advice}")
        }
        (None, None) => {
            let margin = |row: &Row| row.margin().min(row.width.saturating_sub(wanted.width()));
            (point.map_or(0, margin)..).take(wanted.width()).collect()
        }
    };
    let preamble = rows[..first].iter().rfind(|row| !row.marked).map_or(0, |row| row.last_line);
    Ok(Layout { separator, columns, names: None, header_lines: 0, unit: wanted.unit, preamble })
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
            "line {}: this may be a {}, but the header is on line {line}",
            row.line,
            sample.wanted.noun
        );
    }
    let units = columns.iter().map(|&column| sample.wanted.unit_in(&plain(&names[column])));
    let unit = sample.wanted.common_unit(units).with_context(|| format!("line {line}"))?;
    let (separator, header_lines) = (sample.separator, last_line - line + 1);
    Ok(Layout { separator, columns, names: Some(names), header_lines, unit, preamble: last_line })
}
