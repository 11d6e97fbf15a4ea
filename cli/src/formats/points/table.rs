//! The rows that were read, and the table of their results.

use std::{io::Write, ops::Range};

use anyhow::Result;
use newtonbox::Error;
use rayon::prelude::*;

use super::{kept::Kept, layout::Layout, rows::Row, wanted::Wanted};
use crate::{
    formats::text::quoted,
    memory,
    summary::{Summary, counted, joined},
};

/// The rows that one thread formats at a time, and the most that wait to be written.
const BLOCK: usize = 1 << 10;
const BATCH: usize = 1 << 16;

#[derive(Debug, Default)]
pub struct Table {
    /// One row's after another. A box has its low and high bound along each axis in turn.
    pub coordinates: Vec<f64>,
    /// One row's after another.
    pub values: Vec<f64>,
    /// That of the lengths, if it is known.
    pub unit: Option<&'static str>,
    /// What a row is, and how many of its numbers are coordinates.
    noun: &'static str,
    lengths: usize,
    /// The names of a row's numbers, the columns that they came from, and their names there.
    meanings: Vec<String>,
    columns: Vec<usize>,
    names: Option<Vec<String>>,
    /// The file's name, and each row's line in it.
    pub(super) file: String,
    lines: Vec<usize>,
    kept: Kept,
    /// Whether the file had a byte-order mark.
    has_bom: bool,
    pub(super) skipped_lines: usize,
    pub(super) notes: Vec<String>,
}

impl Table {
    pub(super) fn new(layout: &Layout, wanted: &Wanted<'_>, has_bom: bool) -> Self {
        let chosen = |all: Vec<String>| layout.columns.iter().map(|&c| all[c].clone()).collect();
        Self {
            unit: layout.unit,
            noun: wanted.noun,
            lengths: wanted.lengths(),
            meanings: wanted.names(),
            columns: layout.columns.clone(),
            names: layout.texts().map(chosen),
            has_bom,
            ..Self::default()
        }
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// Adds the file and the line to an error of the library about one of these rows.
    pub fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        let row = match error.downcast_ref() {
            Some(&Error::BehindWall { point }) => Some(point),
            Some(&Error::OutOfRange { value, .. }) => {
                let index = self.coordinates.iter().position(|x| x.abs() == value.abs());
                index.map(|index| index / self.lengths)
            }
            _ => None,
        };
        match row.and_then(|row| self.lines.get(row)) {
            Some(line) => error.context(format!("{}: line {line}", self.file)),
            None => error,
        }
    }

    /// Counts the row that gave the latest numbers, and may keep its other cells.
    pub(super) fn finish_row(&mut self, layout: &Layout, row: &Row, keep: bool) -> Result<()> {
        if keep {
            if self.lines.is_empty() {
                self.kept = Kept::new(layout, row);
            }
            self.kept.push(row);
        }
        memory::reserve(&mut self.lines, 1, "this table")?;
        self.lines.push(row.line);
        Ok(())
    }

    /// Writes each row's coordinates and its share of each array, in digits that read back exactly.
    /// `results` names the columns of the arrays.
    pub fn write(
        &self,
        out: &mut dyn Write,
        results: &[String],
        arrays: &[Vec<f64>],
    ) -> Result<()> {
        // Some spreadsheets know UTF-8 only by this mark.
        if self.has_bom && !self.kept.is_ascii() {
            write!(out, "\u{feff}")?;
        }
        let names = [&self.meanings[..self.lengths], results].concat();
        let mut header = names.join(",").into_bytes();
        end_row(&mut header, self.kept.names(&names).iter().map(Vec::as_slice));
        out.write_all(&header)?;
        let mut texts = vec![Vec::new(); BATCH / BLOCK];
        for batch in (0..self.rows()).step_by(BATCH) {
            texts.par_iter_mut().enumerate().for_each(|(block, text)| {
                let start = batch + block * BLOCK;
                self.format(start..self.rows().min(start + BLOCK), arrays, text);
            });
            texts.iter().try_for_each(|text| out.write_all(text))?;
        }
        Ok(())
    }

    fn format(&self, rows: Range<usize>, arrays: &[Vec<f64>], text: &mut Vec<u8>) {
        let mut digits = ryu::Buffer::new();
        text.clear();
        for row in rows {
            for array in [&self.coordinates].into_iter().chain(arrays) {
                let width = array.len() / self.rows();
                for &number in &array[row * width..][..width] {
                    text.extend_from_slice(digits.format(number).as_bytes());
                    text.push(b',');
                }
            }
            text.pop();
            end_row(text, self.kept.row(row));
        }
    }

    /// Says how the table was read. The keys for anything but points start with its noun.
    pub fn summarise(&self, summary: &mut Summary) {
        let source = |(i, (meaning, column)): (usize, (&String, &usize))| {
            let name = self.names.as_ref().map(|names| format!(" {}", quoted(names[i].as_bytes())));
            format!("{meaning} from column {}{}", column + 1, name.unwrap_or_default())
        };
        let sources = joined(self.meanings.iter().zip(&self.columns).enumerate().map(source), ", ");
        let skipped = counted(self.skipped_lines, "line");
        summary.line("table", format!("{sources}; {skipped} skipped"));
        let key = |key: &str| match self.noun {
            "point" => key.to_owned(),
            noun => format!("{noun}_{key}"),
        };
        summary
            .entry(&key("columns"), Vec::from_iter(self.columns.iter().map(|column| column + 1)));
        summary.entry(&key("column_names"), self.names.clone());
        summary.entry(&key("skipped_lines"), self.skipped_lines);
        self.notes.iter().for_each(|note| summary.note(note.clone()));
        if self.kept.defused > 0 {
            let cells = counted(self.kept.defused, "cell");
            summary.note(format!("put ' before {cells} that a spreadsheet would run as a formula"));
        }
        let first = self.coordinates.iter().take(self.lengths).chain(&self.values);
        let counts_columns = first.zip(&self.columns).all(|(&x, &c)| x == c as f64);
        if self.names.is_none() && counts_columns {
            let (row, noun) = (joined(&self.columns, ", "), self.noun);
            let advice = "if these are the columns' names, as pandas writes them, remove them";
            summary.note(format!("the first row, {row}, is read as a {noun}; {advice}"));
        }
    }
}

/// Appends cells that were kept, in quotes unless they are numbers.
fn end_row<'a>(text: &mut Vec<u8>, cells: impl Iterator<Item = &'a [u8]>) {
    for cell in cells {
        text.push(b',');
        if csv_core::is_non_numeric(cell) {
            text.push(b'"');
            for &byte in cell {
                text.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
            }
            text.push(b'"');
        } else {
            text.extend_from_slice(cell);
        }
    }
    text.push(b'\n');
}
