//! The columns that `--keep-columns` carries from the points to the results.

use std::{borrow::Cow, collections::BTreeSet};

use csv::ByteRecord;

use super::{cell::plain, layout::Layout, rows::Row};

/// The cells keep their bytes, so that a code page need not be known.
#[derive(Debug, Default)]
pub struct Kept {
    columns: Vec<usize>,
    names: Vec<Vec<u8>>,
    /// The cells of all rows, one row after another.
    cells: ByteRecord,
    /// How many cells would have been formulas.
    pub defused: usize,
}

impl Kept {
    /// The columns besides those that are read.
    pub fn new(layout: &Layout, first: &Row) -> Self {
        let given = layout.names.as_deref();
        let blanks_end_line = layout.separator == b' ';
        let width =
            given.map_or(if blanks_end_line { first.width } else { first.cells.len() }, <[_]>::len);
        let mut kept = Self::default();
        for column in (0..width).filter(|column| !layout.columns.contains(column)) {
            let name = given.map(|names| &names[column]).filter(|name| !name.is_empty());
            let name = name.map_or(format!("column_{}", column + 1).into(), |name| {
                kept.as_text(name).into_owned()
            });
            kept.columns.push(column);
            kept.names.push(name);
        }
        kept
    }

    pub fn push(&mut self, row: &Row) {
        for position in 0..self.columns.len() {
            let cell = self
                .as_text(row.cells.get(self.columns[position]).unwrap_or_default().trim_ascii());
            self.cells.push_field(&cell);
        }
    }

    /// They differ from each other and from those that are `taken`.
    pub fn names(&self, taken: &[String]) -> Vec<Vec<u8>> {
        let mut taken: BTreeSet<Vec<u8>> = taken.iter().map(|name| name.clone().into()).collect();
        let mut names = self.names.clone();
        for (name, column) in names.iter_mut().zip(&self.columns) {
            while !taken.insert(name.clone()) {
                name.extend(format!("_{}", column + 1).bytes());
            }
        }
        names
    }

    pub fn row(&self, index: usize) -> impl Iterator<Item = &[u8]> {
        let width = self.columns.len();
        (index * width..(index + 1) * width).map(|cell| &self.cells[cell])
    }

    pub fn is_ascii(&self) -> bool {
        self.cells.as_slice().is_ascii() && self.names.iter().all(|name| name.is_ascii())
    }

    /// Puts an apostrophe before text that a spreadsheet would take for a formula.
    fn as_text<'a>(&mut self, cell: &'a [u8]) -> Cow<'a, [u8]> {
        const FORMULA_SIGNS: [char; 8] =
            ['=', '+', '-', '@', '\u{ff1d}', '\u{ff0b}', '\u{ff0d}', '\u{ff20}'];
        let text = plain(cell);
        let is_number = || text.replacen(',', ".", 1).parse().is_ok_and(f64::is_finite);
        if !text.starts_with(FORMULA_SIGNS) || text == "-" || is_number() {
            return cell.into();
        }
        self.defused += 1;
        [b"'", cell].concat().into()
    }
}
