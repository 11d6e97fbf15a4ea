//! Tells a header from the titles and comments above the points.

use anyhow::{Context, Result, bail, ensure};

use super::{
    cell::{decoded, plain},
    columns::meanings,
    names::{self, coordinate},
    rows::{COMMENT_MARKS, Row, Splitter, is_any_separator, separators_in},
    sample::Sample,
    wanted::Wanted,
};
use crate::formats::text::quoted;

pub struct Header {
    pub line: usize,
    pub last_line: usize,
    /// The names as the file spells them.
    pub names: Vec<Vec<u8>>,
    /// The column of each number.
    pub columns: Vec<usize>,
}

/// One way to split a line into names.
struct Reading {
    separator: u8,
    names: Vec<Vec<u8>>,
    texts: Vec<String>,
    /// Whether the names line up with the columns of the points.
    fits: bool,
}

impl Reading {
    /// `fits` judges the number of names.
    fn of(row: &Row, separator: u8, fits: impl FnOnce(usize) -> bool) -> Self {
        let mut names: Vec<Vec<u8>> = Vec::new();
        for cell in row.cells.iter().take(row.width).map(<[u8]>::trim_ascii) {
            match (names.last_mut(), cell) {
                // A unit belongs to the name before it, as in `x [m] y [m]`.
                (Some(name), [b'(' | b'[', ..]) if separator == b' ' => {
                    name.extend(b" ".iter().chain(cell))
                }
                _ => names.push(cell.to_vec()),
            }
        }
        let texts = names.iter().map(|name| plain(name).into_owned()).collect();
        let is_prose = separator == b' ' && names.iter().any(|name| name.ends_with(b","));
        Self { separator, fits: !is_prose && fits(names.len()), names, texts }
    }

    /// The header that this is, if it fits and names all that is wanted.
    fn header(&self, row: &Row, wanted: &Wanted<'_>) -> Result<Option<Header>> {
        let Row { line, last_line, .. } = *row;
        let columns = if self.fits { wanted.find(&self.texts) } else { Ok(None) };
        let columns = columns.with_context(|| format!("line {line}"))?;
        Ok(columns.map(|columns| Header { line, last_line, names: self.names.clone(), columns }))
    }
}

/// The first row that is no comment and names all that is wanted, above any row of numbers alone.
pub fn clear(sample: &Sample<'_>) -> Result<Option<Header>> {
    let Sample { wanted, separator, rows, counts, .. } = sample;
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.marked) {
        // Blanks separate the words of a sentence too, so their number must be right.
        let fits = |count| {
            *separator != b' '
                || sample.first_point(index + 1).is_none_or(|point| point.width == count)
        };
        let header = Reading::of(row, *separator, fits).header(row, wanted)?;
        if header.is_some() || matches!(counts[index], (numbers, 0) if numbers >= wanted.width()) {
            return Ok(header);
        }
    }
    Ok(None)
}

/// A header in a comment, or with another separator than the points, which have `width` columns.
/// Without one, no line may contradict taking the columns in their order.
pub fn among(preamble: &[Row], sample: &Sample<'_>, width: usize) -> Result<Option<Header>> {
    let (wanted, own) = (sample.wanted, sample.separator);
    let lines: Vec<&[u8]> = preamble.iter().map(|row| &row.raw[..]).collect();
    let mut splitters: Vec<_> = separators_in(&lines)
        .map(|separator| (separator, Splitter::new(separator, wanted.width())))
        .collect();
    let last_title = preamble.iter().rposition(|row| !row.marked);
    let (mut found, mut doubt) = (None::<Header>, None);
    for (index, row) in preamble.iter().enumerate() {
        let is_mark = |&&byte: &&u8| byte == b' ' || COMMENT_MARKS.contains(&char::from(byte));
        let line = &row.raw[row.raw.iter().take_while(is_mark).count()..];
        let reading = |(separator, splitter): &mut (u8, Splitter)| {
            let may_be_wider = *separator == own && own != b' ';
            let fits = |count| count == width || (may_be_wider && count > width);
            Some(Reading::of(splitter.split_line(line)?, *separator, fits))
        };
        let readings: Vec<Reading> = splitters.iter_mut().filter_map(reading).collect();
        let header = readings.iter().find_map(|reading| reading.header(row, wanted).transpose());
        if let Some(header) = header.transpose()? {
            if let Some(Header { line, .. }) =
                found.filter(|earlier| earlier.columns != header.columns)
            {
                bail!(
                    "lines {line} and {} name the columns differently; {}",
                    row.line,
                    wanted.advice()
                );
            }
            found = Some(header);
        } else if let Some(cause) = objection(row, &readings, sample, Some(index) == last_title) {
            // A whole header outweighs a comment, but not another header.
            ensure!(row.marked, "line {}: {cause}", row.line);
            doubt = Some(format!("line {}: {cause}", row.line));
        }
    }
    match (found, doubt) {
        (None, Some(doubt)) => bail!(doubt),
        (found, _) => Ok(found),
    }
}

/// Why a line that is not a whole header forbids taking the columns in their order.
fn objection(
    row: &Row,
    readings: &[Reading],
    sample: &Sample<'_>,
    is_last_title: bool,
) -> Option<String> {
    let wanted = sample.wanted;
    if wanted.positions().is_some() {
        return None;
    }
    let order = listed_order(row, &wanted.axes);
    // Other columns may stand before the coordinates.
    let is_in_order = order.as_ref() == Some(&wanted.axes) && wanted.width() == wanted.axes.len();
    let is_header = |Reading { separator, texts, fits, .. }: &&Reading| {
        let meanings = meanings(texts);
        let axes =
            (0..3).filter(|&axis| meanings.iter().any(|(_, found)| found.axis == axis)).count();
        let mostly_axes = axes >= 2 && !is_in_order && (*fits || 2 * axes >= texts.len());
        let all_known = *fits && texts.iter().all(|text| names::is_known(text));
        let heads_points = *fits && is_last_title && *separator == sample.separator;
        (mostly_axes || all_known || heads_points) && !names::say_nothing(texts)
    };
    match readings.iter().filter(|reading| reading.fits || !row.marked).find(is_header) {
        Some(Reading { texts, .. }) if matches!(wanted.find(texts), Ok(None)) => {
            Some(wanted.lack(texts))
        }
        None if is_in_order || order.is_none() => None,
        _ => {
            let (line, advice) = (quoted(&row.raw), wanted.advice());
            Some(format!("{line} names coordinates that do not line up with the columns; {advice}"))
        }
    }
}

/// The order of the coordinates, if a line lists them one after another among other words.
fn listed_order(row: &Row, axes: &[usize]) -> Option<Vec<usize>> {
    let line = decoded(&row.raw);
    let words = line.split(|c| is_any_separator(c) || "()[]:".contains(c));
    let is_telling =
        |word: &&str| !matches!(*word, "" | "and") && names::length_unit(word).is_none();
    let named: Vec<_> = words.filter(is_telling).map(coordinate).collect();
    named.windows(axes.len()).find_map(|window| {
        // Letters and words in turn are prose, as in "z up, x east".
        let sureness = window[0]?.sureness;
        let alike = window.iter().flatten().filter(|word| word.sureness == sureness);
        let order: Vec<usize> = alike.map(|word| word.axis).collect();
        axes.iter().all(|axis| order.contains(axis)).then_some(order)
    })
}
