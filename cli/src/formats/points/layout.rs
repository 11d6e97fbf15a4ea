//! Finds a table's separator, header and first row from its first lines.

use std::cmp::Reverse;

use anyhow::{Context, Result, bail, ensure};

use super::{
    cell::{decoded, number, plain, stands_for_number},
    columns::{ADVICE, Wanted, meanings},
    names::{self, coordinate},
    rows::{Row, SEPARATORS, Splitter, is_any_separator},
};
use crate::formats::text::quoted;

pub struct Layout {
    pub separator: u8,
    /// The column of each coordinate.
    pub columns: Vec<usize>,
    pub header: Option<Header>,
    /// The lines up to this one hold no points.
    pub preamble: usize,
}

pub struct Header {
    pub line: usize,
    pub last_line: usize,
    /// The names as the file spells them.
    pub names: Vec<Vec<u8>>,
}

/// One way to split a line into names.
struct Reading {
    names: Vec<Vec<u8>>,
    texts: Vec<String>,
    /// Whether the names line up with the columns of the points.
    fits: bool,
}

/// The first rows under one separator.
struct Sample<'a> {
    wanted: &'a Wanted<'a>,
    separator: u8,
    rows: Vec<Row>,
    /// How many cells of each are numbers, and how many are other text.
    counts: Vec<(usize, usize)>,
    /// What is wrong with their quotes.
    fault: Option<anyhow::Error>,
}

pub fn find(lines: &[Vec<u8>], wanted: &Wanted<'_>) -> Result<Layout> {
    let samples = separators_in(lines).rev().map(|separator| Sample::new(lines, separator, wanted));
    let mut sample = samples.max_by_key(Sample::score).context("the file holds no points")?;
    match sample.fault.take() {
        Some(fault) => Err(fault),
        None => sample.layout(),
    }
}

/// The separators that are worth trying, from the preferred one.
fn separators_in(lines: &[impl AsRef<[u8]>]) -> impl DoubleEndedIterator<Item = u8> {
    let occurs = |separator: &u8| lines.iter().any(|line| line.as_ref().contains(separator));
    SEPARATORS.into_iter().filter(move |separator| *separator == b' ' || occurs(separator))
}

impl<'a> Sample<'a> {
    fn new(lines: &[Vec<u8>], separator: u8, wanted: &'a Wanted<'a>) -> Self {
        let mut splitter = Splitter::new(separator, wanted.dim());
        let (mut rows, mut fault) = (Vec::new(), None);
        for (line, number) in lines.iter().zip(1..) {
            match splitter.feed(line, number) {
                Ok(row) => rows.extend(row.cloned()),
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        let census = |row: &Row| {
            let numbers = row.texts().filter(|cell| number(cell).is_some()).count();
            (numbers, row.texts().filter(|cell| !cell.is_empty()).count() - numbers)
        };
        Self { wanted, separator, counts: rows.iter().map(census).collect(), rows, fault }
    }

    /// The best separator gives a header and points. After that it makes points of the most lines,
    /// and leaves the least text in them.
    fn score(&self) -> impl Ord + use<> {
        let dim = self.wanted.dim();
        let rows = || self.rows.iter().zip(&self.counts);
        let counts = |hashed| rows().filter(move |(row, _)| row.hashed == hashed).map(|(_, &n)| n);
        let points = |hashed| counts(hashed).filter(|&(numbers, _)| numbers >= dim);
        let text: usize = points(false).map(|(_, text)| text).sum();
        // With no point at all, the likeliest separator still gives the best message.
        let numbers: usize = counts(false).map(|(numbers, _)| numbers.min(dim)).sum();
        let is_named = self.separator != b' '
            && self.wanted.positions().is_none()
            && !matches!(self.plain_header(), Ok(None));
        let has_both = is_named && self.first_point(0).is_some();
        (has_both, points(false).count(), Reverse(text), numbers, points(true).count(), is_named)
    }

    /// The first row from this one on that has the numbers for a point, if possible without a `#`.
    fn first_point(&self, from: usize) -> Option<&Row> {
        let rows = || self.rows.iter().zip(&self.counts).skip(from);
        let points = || rows().filter(|(_, n)| n.0 >= self.wanted.dim()).map(|(row, _)| row);
        points().find(|row| !row.hashed).or_else(|| points().next())
    }

    fn layout(&self) -> Result<Layout> {
        if let Some((index, reading, columns)) = self.plain_header()? {
            return self.with_header(index, reading, columns);
        }
        let first = (0..self.rows.len()).find(|&index| self.may_be_point(index));
        let preamble = &self.rows[..first.unwrap_or(self.rows.len())];
        let point = self
            .first_point(preamble.len())
            .or(self.rows.get(preamble.len()))
            .or_else(|| self.first_point(0));
        let last_title = preamble.iter().rposition(|row| !row.hashed);
        let titles_end = last_title.map_or(0, |index| preamble[index].last_line);
        let Some(&Row { width, .. }) = point else { return self.without_header(None, titles_end) };

        let lines: Vec<&[u8]> = preamble.iter().map(|row| &row.raw[..]).collect();
        let mut splitters: Vec<_> = separators_in(&lines)
            .map(|separator| (separator, Splitter::new(separator, usize::MAX)))
            .collect();
        let (mut found, mut doubt) = (None::<(usize, Reading, Vec<usize>)>, None);
        for (index, row) in preamble.iter().enumerate() {
            let at_line = || format!("line {}", row.line);
            let mut readings = self.readings(row, width, &mut splitters);
            if let Some((position, columns)) = self.complete(&readings).with_context(at_line)? {
                if let Some((earlier, ..)) = found.filter(|(.., others)| *others != columns) {
                    let earlier = self.rows[earlier].line;
                    bail!(
                        "lines {earlier} and {} name the columns differently; {ADVICE}",
                        row.line
                    );
                }
                found = Some((index, readings.swap_remove(position), columns));
            } else if let Some(objection) =
                self.objection(row, &readings, Some(index) == last_title)
            {
                // A header outweighs a comment, but not another header.
                ensure!(is_remark(row), "{}: {objection}", at_line());
                doubt = Some(format!("{}: {objection}", at_line()));
            }
        }
        match (found, doubt) {
            (Some((index, reading, columns)), _) => self.with_header(index, reading, columns),
            (None, Some(doubt)) => bail!(doubt),
            (None, None) => self.without_header(point, titles_end),
        }
    }

    /// The first row that is no comment and names all coordinates, above any row of numbers alone.
    fn plain_header(&self) -> Result<Option<(usize, Reading, Vec<usize>)>> {
        for (index, row) in self.rows.iter().enumerate().filter(|(_, row)| !is_remark(row)) {
            let reading = Reading::of(row, self.separator);
            // Blanks separate the words of a sentence too, so the count must be right.
            let counts_agree = |point: &Row| point.width == reading.names.len();
            let fits =
                self.separator != b' ' || self.first_point(index + 1).is_none_or(counts_agree);
            if reading.fits
                && fits
                && let Some(columns) = self
                    .wanted
                    .find(&reading.texts)
                    .with_context(|| format!("line {}", row.line))?
            {
                return Ok(Some((index, reading, columns)));
            } else if matches!(self.counts[index], (numbers, 0) if numbers >= self.wanted.dim()) {
                break;
            }
        }
        Ok(None)
    }

    /// A comment, or a header that was typed by itself, need not use the points' separator.
    fn readings(&self, row: &Row, width: usize, splitters: &mut [(u8, Splitter)]) -> Vec<Reading> {
        let start = row.raw.iter().position(|byte| !b"#%/! ".contains(byte));
        let line = &row.raw[start.unwrap_or(row.raw.len())..];
        let reading = |(separator, splitter): &mut (u8, Splitter)| {
            let mut reading = Reading::of(splitter.split_line(line)?, *separator);
            let is_own = *separator == self.separator && *separator != b' ';
            let count = reading.names.len();
            reading.fits &= count == width || (is_own && count > width);
            Some(reading)
        };
        splitters.iter_mut().filter_map(reading).collect()
    }

    /// The first reading that fits and names all coordinates, and their columns.
    fn complete(&self, readings: &[Reading]) -> Result<Option<(usize, Vec<usize>)>> {
        for (position, reading) in readings.iter().enumerate().filter(|(_, reading)| reading.fits) {
            if let Some(columns) = self.wanted.find(&reading.texts)? {
                return Ok(Some((position, columns)));
            }
        }
        Ok(None)
    }

    /// Why a line that is not a whole header forbids taking the columns in their order.
    fn objection(&self, row: &Row, readings: &[Reading], is_last_title: bool) -> Option<String> {
        if self.wanted.positions().is_some() {
            return None;
        }
        let order = self.listed_order(row);
        let is_in_order = order.as_ref() == Some(&self.wanted.axes);
        let is_header = |reading: &&Reading| {
            let Reading { texts, fits, .. } = reading;
            let meanings = meanings(texts);
            let axes =
                (0..3).filter(|&axis| meanings.iter().any(|(_, found)| found.axis == axis)).count();
            let mostly_axes = axes >= 2 && !is_in_order && (*fits || 2 * axes >= texts.len());
            let all_known = *fits && texts.iter().all(|text| names::is_known(text));
            let heads_points = *fits && is_last_title && !is_remark(row);
            (mostly_axes || all_known || heads_points) && !names::say_nothing(texts)
        };
        match readings.iter().filter(|reading| reading.fits || !is_remark(row)).find(is_header) {
            Some(reading) if matches!(self.wanted.find(&reading.texts), Ok(None)) => {
                Some(self.wanted.lack(&reading.texts))
            }
            None if is_in_order || order.is_none() => None,
            _ => Some(format!(
                "{} names coordinates, but does not line up with the columns; {ADVICE}",
                quoted(&row.raw)
            )),
        }
    }

    /// The order of the coordinates, if a line lists them one after another among other words.
    fn listed_order(&self, row: &Row) -> Option<Vec<usize>> {
        let line = decoded(&row.raw);
        let words = line.split(|c| is_any_separator(c) || "()[]:".contains(c));
        let words = words.filter(|word| {
            !word.is_empty() && *word != "and" && names::length_unit(word).is_none()
        });
        let named: Vec<_> = words.map(coordinate).collect();
        named.windows(self.wanted.dim()).find_map(|window| {
            let sureness = window[0]?.sureness;
            let axes = window
                .iter()
                .map(|word| word.filter(|word| word.sureness == sureness).map(|word| word.axis));
            axes.collect::<Option<Vec<_>>>()
                .filter(|axes| self.wanted.axes.iter().all(|axis| axes.contains(axis)))
        })
    }

    /// Whether a row with no header above it is a point, perhaps with a mistake, and not a title.
    fn may_be_point(&self, index: usize) -> bool {
        let (row, dim) = (&self.rows[index], self.wanted.dim());
        let is_rule = row.raw.len() > 3 && row.raw.iter().all(|byte| b"-=*".contains(byte));
        if is_remark(row) || is_rule {
            return false;
        }
        let line = plain(&row.raw);
        let words = line.split(|c| is_any_separator(c) || c == '"').filter(|word| !word.is_empty());
        let numeric: Vec<bool> = words.map(|word| number(word).is_some()).collect();
        let numbers = numeric.iter().filter(|&&is_number| is_number).count();
        let stand_ins = row.texts().filter(|cell| stands_for_number(cell)).count();
        let filled = row.texts().filter(|cell| !cell.is_empty()).count();
        let in_chosen = |columns: Vec<usize>| {
            columns.iter().any(|&column| stands_for_number(&row.text(column)))
        };
        let is_like_next =
            || self.first_point(index + 1).is_none_or(|next| next.width == row.width);
        2 * numbers > numeric.len()
            || numeric.windows(dim).any(|window| !window.contains(&false))
            || (self.counts[index].0 >= dim && is_like_next())
            || (stand_ins > 0 && filled == dim)
            || (stand_ins == filled && (filled > 1 || numeric.len() == 1))
            || self.wanted.positions().is_some_and(in_chosen)
    }

    fn with_header(&self, index: usize, reading: Reading, columns: Vec<usize>) -> Result<Layout> {
        let Row { line, last_line, .. } = self.rows[index];
        for row in self.rows[..index]
            .iter()
            .filter(|row| !is_remark(row) && row.width <= reading.names.len())
        {
            let numbers =
                columns.iter().filter(|&&column| stands_for_number(&row.text(column))).count();
            ensure!(
                numbers < 2,
                "line {}: this may be a point, but the header is on line {line}",
                row.line
            );
        }
        let units = columns.iter().map(|&column| coordinate(&reading.texts[column])?.unit);
        self.wanted.check_units(units).with_context(|| format!("line {line}"))?;
        let header = Some(Header { line, last_line, names: reading.names });
        Ok(Layout { separator: self.separator, columns, header, preamble: last_line })
    }

    fn without_header(&self, point: Option<&Row>, preamble: usize) -> Result<Layout> {
        let columns = match (self.wanted.columns, self.wanted.positions()) {
            (_, Some(positions)) => positions,
            (Some(entries), None) => {
                bail!("no line names the columns {}", quoted(entries.join(",").as_bytes()))
            }
            (None, None) => {
                let margin = point.map_or(0, |row| {
                    row.width
                        .saturating_sub(self.wanted.dim())
                        .min(row.texts().take_while(|cell| cell.is_empty()).count())
                });
                (margin..margin + self.wanted.dim()).collect()
            }
        };
        Ok(Layout { separator: self.separator, columns, header: None, preamble })
    }
}

/// Above the points, other programs' comment marks count too.
fn is_remark(row: &Row) -> bool {
    row.hashed || ["%", "//", "!"].iter().any(|mark| row.text(0).starts_with(mark))
}

impl Reading {
    fn of(row: &Row, separator: u8) -> Self {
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
        Self { names, texts, fits: !is_prose }
    }
}
