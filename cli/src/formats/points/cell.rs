//! What one cell of a table holds.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};

use crate::formats::text::{quoted, split_number};

/// What is not UTF-8 is taken as Latin-1, which is right for every character of a number.
pub fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Cow::from)
}

/// The text with plain minus signs, and without invisible characters or blanks around it.
pub fn plain(bytes: &[u8]) -> Cow<'_, str> {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\0' | '\u{1a}');
    match decoded(bytes) {
        Cow::Borrowed(text) if text.is_ascii() => text.trim_matches(is_padding).into(),
        text => {
            let text = text.replace('\u{2212}', "-").replace(['\u{200b}', '\u{feff}'], "");
            text.trim_matches(is_padding).to_owned().into()
        }
    }
}

/// A cell's value, with a decimal point or comma. It may be NaN or infinite.
pub fn number(cell: &str) -> Option<f64> {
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

/// Whether the cell is a number, or stands where one was meant to: `12m`, `NA`, `-` or `#DIV/0!`.
pub fn stands_for_number(cell: &str) -> bool {
    const MISSING: [&str; 9] =
        ["na", "n/a", "n.a.", "<na>", "null", "none", "nil", "missing", "nodata"];
    let is_error = cell.strip_prefix('#').is_some_and(|rest| {
        !rest.contains(|c: char| c.is_lowercase() || c.is_whitespace()) && rest.len() > 1
    });
    let digits = cell.trim_start_matches(['+', '-', '.', '(', '?', '*', '\u{2013}', '\u{2014}']);
    is_error
        || digits.starts_with(char::is_numeric)
        || (digits.is_empty() && !cell.is_empty())
        || MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
        || number(cell).is_some()
}

/// The evidence on whether commas in numbers mark decimals or thousands.
#[derive(Default)]
pub struct Marks {
    point: Option<usize>,
    comma: Option<(usize, String)>,
    surely_decimal: bool,
}

impl Marks {
    pub fn see(&mut self, cell: &str, line: usize) {
        if let Some((whole, fraction)) = cell.trim_start_matches(['+', '-']).split_once(',') {
            self.comma.get_or_insert_with(|| (line, quoted(cell.as_bytes())));
            let leads = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            let is_group = fraction.len() == 3 && fraction.bytes().all(|b| b.is_ascii_digit());
            self.surely_decimal |= !(leads && is_group);
        } else if cell.contains('.') {
            self.point.get_or_insert(line);
        }
    }

    pub fn check(&self, separator: u8) -> Result<()> {
        let Some((line, cell)) = &self.comma else { return Ok(()) };
        if let Some(other) = self.point {
            bail!(
                "line {line}: {cell} has a comma, but line {other} a decimal point: use one mark"
            );
        }
        // Spreadsheets write semicolons where the comma is the decimal mark.
        ensure!(
            self.surely_decimal || separator == b';',
            "line {line}: the comma in {cell} could mark decimals or thousands: use decimal points"
        );
        Ok(())
    }
}
