//! What one cell of a table holds.

use std::borrow::Cow;

use anyhow::{Result, bail};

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
        Cow::Borrowed(text) if is_graphic(bytes) => text.into(),
        Cow::Borrowed(text) if text.is_ascii() => text.trim_matches(is_padding).into(),
        text => {
            let text = text.replace('\u{2212}', "-").replace(['\u{200b}', '\u{feff}'], "");
            text.trim_matches(is_padding).to_owned().into()
        }
    }
}

/// Without an early exit, so that it is vectorised.
fn is_graphic(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |all, byte| all & byte.is_ascii_graphic())
}

/// A cell's value, with a decimal point or comma. It may be NaN or infinite.
pub fn number(cell: &str) -> Option<f64> {
    let parse = |text: &str| {
        let fortran = || split_number(text.as_bytes()).filter(|(_, rest)| rest.is_empty());
        text.parse().ok().or_else(|| Some(fortran()?.0))
    };
    parse(cell).or_else(|| {
        let (whole, fraction) = cell.split_once(',')?;
        let is_decimal = fraction.starts_with(|c: char| c.is_ascii_digit());
        is_decimal.then(|| parse(&format!("{whole}.{fraction}")))?
    })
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

/// The evidence on whether points and commas in numbers mark decimals or thousands.
#[derive(Default)]
pub struct Marks {
    point: Option<Mark>,
    comma: Option<Mark>,
    has_unmarked: bool,
    /// Whether some number has a mark that cannot part thousands.
    surely_decimal: bool,
}

/// The line and the cell in which a mark first appears.
type Mark = (usize, String);

impl Marks {
    pub fn see(&mut self, cell: &str, line: usize) {
        if self.surely_decimal && self.point.is_some() && !cell.as_bytes().contains(&b',') {
            return;
        }
        let digits = cell.trim_start_matches(['+', '-']);
        let Some((whole, fraction)) = digits.split_once(['.', ',']) else {
            self.has_unmarked = true;
            return;
        };
        let first = if digits.contains(',') { &mut self.comma } else { &mut self.point };
        first.get_or_insert_with(|| (line, quoted(cell.as_bytes())));
        let leads = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        let is_group = fraction.len() == 3 && fraction.bytes().all(|b| b.is_ascii_digit());
        self.surely_decimal |= !(leads && is_group);
    }

    /// Refuses marks that are in real doubt, and gives a note for those in slight doubt.
    pub fn check(&self, separator: u8) -> Result<Option<String>> {
        // Spreadsheets write semicolons where the comma marks decimals, and the point thousands.
        match (&self.point, &self.comma, separator) {
            (Some((other, _)), Some((line, cell)), _) => {
                bail!(
                    "line {line}: {cell} has a comma, but line {other} a decimal point: use one mark"
                )
            }
            _ if self.surely_decimal => Ok(None),
            (None, Some(_), b';') => Ok(None),
            (None, Some((line, cell)), _) => {
                bail!(
                    "line {line}: the comma in {cell} could mark decimals or thousands: use decimal points"
                )
            }
            (Some((line, cell)), None, b';') if self.has_unmarked => bail!(
                "line {line}: the point in {cell} could mark decimals or thousands: \
                 remove it, or add a 0 after the decimals"
            ),
            (Some((line, cell)), None, b';' | b'\t') => Ok(Some(format!(
                "points in numbers, as in {cell} on line {line}, are read as decimal points"
            ))),
            _ => Ok(None),
        }
    }
}
