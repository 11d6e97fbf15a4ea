//! The points that were read, and the table of their results.

use std::{fmt::Write as _, io::Write};

use anyhow::Result;
use csv::{QuoteStyle, WriterBuilder};

use super::{cell::plain, kept::Kept, layout::Layout, rows::Row};
use crate::{
    formats::text::quoted,
    grid::AXES,
    summary::{Summary, counted, joined},
};

#[derive(Debug, Default)]
pub struct Table {
    /// One point after another.
    pub coordinates: Vec<f64>,
    /// The coordinates that a point has, the columns that they came from, and their names there.
    axes: Vec<usize>,
    columns: Vec<usize>,
    names: Option<Vec<String>>,
    /// The columns that are written before the kept ones.
    result_names: Vec<String>,
    kept: Kept,
    /// Whether the file had a byte-order mark.
    has_bom: bool,
    pub(super) skipped_lines: usize,
    pub(super) notes: Vec<String>,
}

impl Table {
    pub(super) fn new(layout: &Layout, axes: &[usize], results: &[String], has_bom: bool) -> Self {
        let (axes, columns) = (axes.to_vec(), layout.columns.clone());
        let chosen = |all: &Vec<Vec<u8>>| columns.iter().map(|&c| plain(&all[c]).into()).collect();
        let names = layout.names.as_ref().map(chosen);
        let coordinates = axes.iter().map(|&axis| AXES[axis].to_owned());
        let result_names = coordinates.chain(results.iter().cloned()).collect();
        Self { axes, columns, names, result_names, has_bom, ..Self::default() }
    }

    /// Keeps the other cells of the row that gave the latest point.
    pub(super) fn keep(&mut self, layout: &Layout, row: &Row) {
        if self.coordinates.len() == self.axes.len() {
            self.kept = Kept::new(layout, row, &self.result_names);
        }
        self.kept.push(row);
    }

    /// Writes each point with its share of each array, in digits that read back exactly.
    pub fn write(&self, out: &mut dyn Write, arrays: &[Vec<f64>]) -> Result<()> {
        // Some spreadsheets know UTF-8 only by this mark.
        if self.has_bom && !self.kept.is_ascii() {
            write!(out, "\u{feff}")?;
        }
        let names = self.kept.names();
        let end = if names.is_empty() { '\n' } else { ',' };
        write!(out, "{}{end}", self.result_names.join(","))?;
        let mut rows = WriterBuilder::new()
            .flexible(true)
            .quote_style(QuoteStyle::NonNumeric)
            .from_writer(out);
        if !names.is_empty() {
            rows.write_record(names)?;
        }
        let (dim, mut digits) = (self.axes.len(), String::new());
        let count = self.coordinates.len() / dim;
        for (index, point) in self.coordinates.chunks(dim).enumerate() {
            let results = arrays.iter().flat_map(|array| {
                let width = array.len() / count;
                &array[index * width..][..width]
            });
            for number in point.iter().chain(results) {
                digits.clear();
                write!(digits, "{number:?}")?;
                rows.write_field(&digits)?;
            }
            rows.write_record(self.kept.row(index))?;
        }
        Ok(rows.flush()?)
    }

    /// Says how the table was read.
    pub fn summarise(&self, summary: &mut Summary) {
        let source = |(i, (&axis, column)): (usize, (&usize, &usize))| {
            let name = self.names.as_ref().map(|names| format!(" {}", quoted(names[i].as_bytes())));
            format!("{} from column {}{}", AXES[axis], column + 1, name.unwrap_or_default())
        };
        let sources = joined(self.axes.iter().zip(&self.columns).enumerate().map(source), ", ");
        let skipped = counted(self.skipped_lines, "line");
        summary.line("table", format!("{sources}; {skipped} skipped"));
        summary.entry("columns", self.columns.iter().map(|column| column + 1).collect::<Vec<_>>());
        summary.entry("column_names", self.names.clone());
        summary.entry("skipped_lines", self.skipped_lines);
        self.notes.iter().for_each(|note| summary.note(note.clone()));
        if self.kept.defused > 0 {
            let cells = counted(self.kept.defused, "cell");
            summary.note(format!("put ' before {cells} that a spreadsheet would run as a formula"));
        }
        let counts_columns =
            self.coordinates.iter().zip(&self.columns).all(|(&x, &c)| x == c as f64);
        if self.names.is_none() && counts_columns {
            let row = joined(&self.columns, ", ");
            let advice = "if these are the columns' names, as pandas writes them, remove them";
            summary.note(format!("the first row, {row}, is read as a point; {advice}"));
        }
    }
}
