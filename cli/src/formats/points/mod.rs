//! Tables of points as people and spreadsheets write them, and the table of results.

use std::{io::Write, path::Path};

use anyhow::{Context, Result, bail, ensure};

use super::{
    Input,
    text::{quoted, split_number},
};
use crate::memory;

const AXES: [&str; 3] = ["x", "y", "z"];
/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = [';', '\t', '|', ',', ' '];
/// The number of lines from which the separator and the header are found.
const EXAMINED: usize = 1000;

/// The coordinates of the points, one point after another.
pub fn read(path: &Path, dim: usize) -> Result<Vec<f64>> {
    Input::open(path)
        .and_then(|input| decode(input, dim))
        .with_context(|| path.display().to_string())
}

pub(super) fn decode(input: Input, dim: usize) -> Result<Vec<f64>> {
    ensure!(!input.start().starts_with(b"PK\x03\x04"), "this is a workbook: save it as CSV");
    ensure!(!input.start().starts_with(super::npy::MAGIC), "points must be text, such as CSV");
    let text = normalise(input.into_bytes()?)?;
    let lines = || text.lines().zip(1usize..).filter(|(line, _)| !is_blank(line));
    let separator = find_separator(lines().map(|(line, _)| line), dim);
    let mut table = Table { dim, separator, header: None, width: None, marks: Marks::default() };
    let header_line = table.find_header(lines())?;
    let mut coordinates = Vec::new();
    for (line, number) in lines().filter(|&(line, n)| n > header_line && !is_comment(line)) {
        let cells = split(line, separator);
        if coordinates.is_empty() && table.is_title(&cells) {
            continue;
        }
        memory::reserve(&mut coordinates, dim, "this table")?;
        table
            .read_row(&cells, number, &mut coordinates)
            .with_context(|| format!("line {number}"))?;
    }
    table.marks.check(separator)?;
    if coordinates.is_empty() {
        let Some((line, number)) = lines().last() else { bail!("the file holds no points") };
        bail!("no points: line {number}, {}, is not {dim} numbers", quoted(line.as_bytes()));
    }
    Ok(coordinates)
}

/// The text with plain line ends, spaces and minus signs. What is not UTF-8 is taken as Latin-1,
/// which is right for every character that can be part of a number.
fn normalise(bytes: Vec<u8>) -> Result<String> {
    memory::require(2 * bytes.len() as u64, "this table")?;
    let text = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect());
    let plain = |c| match c {
        '\r' => Some('\n'),
        '\u{a0}' | '\u{2009}' | '\u{202f}' => Some(' '),
        '\u{2212}' => Some('-'),
        '\u{1a}' | '\u{200b}' | '\u{feff}' => None,
        _ => Some(c),
    };
    Ok(text.split("\r\n").flat_map(|part| part.chars().filter_map(plain).chain(['\n'])).collect())
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c))
}

/// A comment starts with `#`, but so do a spreadsheet's errors, such as `#N/A` and `#DIV/0!`.
fn is_comment(line: &str) -> bool {
    let Some(rest) = line.trim_start().strip_prefix('#') else { return false };
    let word = rest.split(SEPARATORS).next().unwrap_or(rest);
    let is_error =
        word == "N/A" || (word.ends_with(['!', '?']) && !word.contains(char::is_lowercase));
    !is_error
}

/// The cells of a line, without quotes and without the empty ones at its end.
fn split(line: &str, separator: char) -> Vec<&str> {
    let mut in_quotes = false;
    let separates = |c: char| {
        in_quotes ^= c == '"';
        !in_quotes && (c == separator || (separator == ' ' && c.is_whitespace()))
    };
    let cells = line.split(separates).map(|cell| cell.trim().trim_matches('"').trim());
    let mut cells: Vec<&str> = cells.filter(|cell| separator != ' ' || !cell.is_empty()).collect();
    while cells.last() == Some(&"") {
        cells.pop();
    }
    cells
}

/// A cell's value, with a decimal point or comma. It may be NaN or infinite.
fn number(cell: &str) -> Option<f64> {
    let parse = |text: &str| match split_number(text.as_bytes()) {
        Some((value, [])) => Some(value),
        _ => text.parse().ok(),
    };
    match cell.split_once(',') {
        None => parse(cell),
        Some((whole, fraction)) if fraction.starts_with(|c: char| c.is_ascii_digit()) => {
            parse(&format!("{whole}.{fraction}"))
        }
        Some(_) => None,
    }
}

/// How many cells are numbers, and how many are other text.
fn census(cells: &[&str]) -> (usize, usize) {
    let numbers = cells.iter().filter(|cell| number(cell).is_some()).count();
    (numbers, cells.iter().filter(|cell| !cell.is_empty()).count() - numbers)
}

/// The separator that makes points of the most lines, and leaves the least text in them.
fn find_separator<'a>(lines: impl Iterator<Item = &'a str>, dim: usize) -> char {
    let lines: Vec<&str> = lines.filter(|line| !is_comment(line)).take(EXAMINED).collect();
    let score = |separator: &char| {
        let counts = || lines.iter().map(|line| census(&split(line, *separator)));
        let rows = || counts().filter(|&(numbers, _)| numbers >= dim);
        let text: usize = rows().map(|(_, text)| text).sum();
        // With no point at all, the likeliest separator still gives the best message.
        let numbers: usize = counts().map(|(numbers, _)| numbers.min(dim)).sum();
        (rows().count(), std::cmp::Reverse(text), numbers)
    };
    SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(',')
}

/// The axis that a column's name stands for: `x`, `X (m)`, `x_bohr` or ParaView's `Points:0`.
fn axis_named(name: &str) -> Option<usize> {
    let name = name.to_lowercase();
    let first_word = name.split(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty())?;
    let paraview = |axis| first_word == "points" && name.get(7..) == Some(["0", "1", "2"][axis]);
    (0..3).find(|&axis| first_word == AXES[axis] || paraview(axis))
}

struct Header {
    /// The column of each coordinate.
    columns: Vec<usize>,
    width: usize,
}

struct Table {
    dim: usize,
    separator: char,
    header: Option<Header>,
    /// The number of cells in the first row.
    width: Option<usize>,
    marks: Marks,
}

impl Table {
    /// Finds the last line above the numbers that names the coordinates, and gives its number or 0.
    fn find_header<'a>(&mut self, lines: impl Iterator<Item = (&'a str, usize)>) -> Result<usize> {
        let mut found = None;
        for (line, number) in lines.take(EXAMINED) {
            let mut cells = split(line.trim_start_matches([' ', '#']), self.separator);
            let (numbers, text) = census(&cells);
            if !is_comment(line) && numbers > 0 && (text == 0 || found.is_some()) {
                break;
            }
            if self.separator == ' ' {
                cells.retain(|cell| !cell.starts_with(['(', '[']));
            }
            // Of `x_error` and `x`, the shorter name is the coordinate.
            let column = |axis| {
                let named = (0..cells.len()).filter(|&c| axis_named(cells[c]) == Some(axis));
                named.min_by_key(|&c| cells[c].len())
            };
            // In `y,x,depth` the one column left is z.
            let mut spare = (0..3).find(|&c| cells.len() == 3 && axis_named(cells[c]).is_none());
            let columns = (0..self.dim).map(|a| column(a).or_else(|| spare.take_if(|_| a == 2)));
            if let Some(columns) = columns.collect::<Option<Vec<_>>>() {
                found = Some((number, self.dim == 2 && column(2).is_some()));
                self.header = Some(Header { columns, width: cells.len() });
            }
        }
        let (number, surplus) = found.unwrap_or_default();
        ensure!(!surplus, "line {number}: there is a column z, but the grid is 2D");
        Ok(number)
    }

    /// Whether a line above the first point is text, rather than a point with a mistake in it.
    fn is_title(&self, cells: &[&str]) -> bool {
        let (numbers, text) = census(cells);
        let has = |test: fn(char) -> bool| cells.iter().any(|cell| cell.contains(test));
        let is_digit = |c: char| c.is_ascii_digit();
        match &self.header {
            Some(_) => numbers == 0 && !has(is_digit),
            None => {
                let nearly_a_point = text <= 1 && numbers + 1 >= self.dim;
                let only_digits = has(is_digit) && !has(char::is_alphabetic);
                let is_number =
                    |cell: &&str| cell.starts_with(|c: char| "+-.0123456789".contains(c));
                let all_start_as_numbers = cells.len() >= self.dim && cells.iter().all(is_number);
                !(nearly_a_point || only_digits || all_start_as_numbers)
            }
        }
    }

    fn read_row(&mut self, cells: &[&str], line: usize, coordinates: &mut Vec<f64>) -> Result<()> {
        let (dim, found) = (self.dim, cells.len());
        let margin = cells.iter().take_while(|cell| cell.is_empty()).count();
        let first_width = *self.width.get_or_insert(found);
        match &self.header {
            Some(Header { width, .. }) => ensure!(
                found <= *width && (self.separator != ' ' || found == first_width),
                "found {found} columns, but the header has {width}"
            ),
            None if found - margin > dim => bail!(
                "found {} columns, but a point has {dim}; a header such as {} chooses among them",
                found - margin,
                AXES[..dim].join(",")
            ),
            None => {
                ensure!(found - margin == dim, "expected {dim} numbers, found {}", found - margin)
            }
        }
        for (axis, name) in AXES[..dim].iter().enumerate() {
            let column = self.header.as_ref().map_or(margin + axis, |header| header.columns[axis]);
            let cell = cells.get(column).filter(|cell| !cell.is_empty());
            let cell = cell.with_context(|| format!("{name} is missing"))?;
            let value = number(cell).filter(|value| value.is_finite()).with_context(|| {
                format!("{name} is {}, which is not a finite number", quoted(cell.as_bytes()))
            })?;
            self.marks.see(cell, line);
            coordinates.push(value);
        }
        Ok(())
    }
}

/// The evidence on whether commas in numbers mark decimals or thousands.
#[derive(Default)]
struct Marks {
    point: Option<usize>,
    comma: Option<(usize, String)>,
    surely_decimal: bool,
}

impl Marks {
    fn see(&mut self, cell: &str, line: usize) {
        if let Some((whole, fraction)) = cell.trim_start_matches(['+', '-']).split_once(',') {
            self.comma.get_or_insert_with(|| (line, quoted(cell.as_bytes())));
            let leads = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            let is_group = fraction.len() == 3 && fraction.bytes().all(|b| b.is_ascii_digit());
            self.surely_decimal |= !(leads && is_group);
        } else if cell.contains('.') {
            self.point.get_or_insert(line);
        }
    }

    fn check(&self, separator: char) -> Result<()> {
        let Some((line, cell)) = &self.comma else { return Ok(()) };
        if let Some(other) = self.point {
            bail!(
                "line {line}: {cell} has a comma, but line {other} a decimal point: use one mark"
            );
        }
        // Spreadsheets write semicolons where the comma is the decimal mark.
        ensure!(
            self.surely_decimal || separator == ';',
            "line {line}: the comma in {cell} could mark decimals or thousands: use decimal points"
        );
        Ok(())
    }
}

/// Writes each point with its potential and gradient, in digits that read back exactly.
pub fn write(out: &mut dyn Write, dim: usize, table: [&[f64]; 3]) -> Result<()> {
    let [points, values, gradients] = table;
    writeln!(out, "{},u,du_d{}", AXES[..dim].join(","), AXES[..dim].join(",du_d"))?;
    for ((point, value), gradient) in points.chunks(dim).zip(values).zip(gradients.chunks(dim)) {
        point.iter().try_for_each(|x| write!(out, "{x:?},"))?;
        write!(out, "{value:?}")?;
        gradient.iter().try_for_each(|slope| write!(out, ",{slope:?}"))?;
        writeln!(out)?;
    }
    Ok(())
}
