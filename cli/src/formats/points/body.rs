//! The rows below a table's header: each is data, a comment or a mistake.

use anyhow::{Context, Result, bail, ensure};

use super::{
    cell::{Marks, number, stands_for_number},
    layout::Layout,
    names::length_unit,
    rows::{COMMENT_MARKS, Row},
    table::Table,
    wanted::Wanted,
};
use crate::{formats::text::quoted, memory};

/// Labels of rows that a spreadsheet adds below its data.
const TOTALS: [&str; 8] =
    ["total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "somme"];

pub struct Body<'a> {
    layout: &'a Layout,
    wanted: &'a Wanted<'a>,
    /// The first point's line, and its cells without and with the empty ones at the end.
    first: Option<(usize, usize, usize)>,
    pub marks: Marks,
}

impl<'a> Body<'a> {
    pub fn new(layout: &'a Layout, wanted: &'a Wanted<'a>) -> Self {
        Self { layout, wanted, first: None, marks: Marks::default() }
    }

    /// Appends the row's numbers, and says whether it has any.
    pub fn read(&mut self, row: &Row, table: &mut Table) -> Result<bool> {
        if self.is_comment(row) || (self.first.is_none() && self.continues_header(row, table)?) {
            return Ok(false);
        }
        self.check_width(row)?;
        let (wanted, lengths) = (self.wanted, self.wanted.lengths());
        memory::reserve(&mut table.coordinates, lengths, "this table")?;
        memory::reserve(&mut table.values, wanted.values.len(), "this table")?;
        for (index, &column) in self.layout.columns.iter().enumerate() {
            let cell = row.text(column);
            ensure!(!cell.is_empty(), "{} is missing", wanted.name(index));
            let value = number(&cell).filter(|value| value.is_finite()).with_context(|| {
                let (name, cell) = (wanted.name(index), quoted(cell.as_bytes()));
                format!("{name} is {cell}, which is not a finite number")
            })?;
            self.marks.see(&cell, row.line);
            if index < lengths { &mut table.coordinates } else { &mut table.values }.push(value);
        }
        if wanted.has_bounds {
            let bounds = table.coordinates[table.coordinates.len() - lengths..].as_chunks().0;
            for (axis, [low, high]) in bounds.iter().enumerate() {
                ensure!(
                    low <= high,
                    "the box is reversed: {} is {low:?}, which is above {}, {high:?}",
                    wanted.name(2 * axis),
                    wanted.name(2 * axis + 1)
                );
            }
        }
        let label = row.text(0);
        if TOTALS.iter().any(|total| total.eq_ignore_ascii_case(label.trim_end_matches(':'))) {
            bail!(
                "the row {} looks like a sum and not a {}: remove or rename it",
                quoted(label.as_bytes()),
                wanted.noun
            );
        }
        Ok(true)
    }

    /// A row with a comment's mark is no comment if it has the shape of a point, as with a station
    /// named `#2` or the error `#N/A` for x.
    fn is_comment(&self, row: &Row) -> bool {
        if !row.marked {
            return false;
        }
        let Layout { separator, columns, names, .. } = self.layout;
        let label = row.text(0);
        let rest = label.trim_start_matches(COMMENT_MARKS);
        let stand_ins = row.stand_ins(columns.iter().copied().filter(|&column| column > 0));
        let most = names.as_ref().map_or(usize::MAX, Vec::len);
        let fits = columns.iter().all(|&column| column < row.cells.len()) && row.width <= most;
        let is_point = if *separator == b' ' && rest.is_empty() && label.len() < 4 {
            false
        } else if rest.starts_with(char::is_whitespace) {
            fits && stand_ins > 0 && !columns.contains(&0)
        } else if columns.contains(&0) {
            // `#1,2,3` is a point that was commented out.
            let is_error = stands_for_number(&label) && number(rest).is_none();
            fits && is_error && (stand_ins > 0 || rest.contains(['/', '!', '?']))
        } else {
            stand_ins > 1 || (fits && (stand_ins > 0 || number(rest).is_some()))
        };
        !is_point
    }

    /// Whether the row is a rule or a row of units.
    fn continues_header(&self, row: &Row, table: &mut Table) -> Result<bool> {
        let is_rule = |cell: &str| cell.chars().all(|c| "-=:+".contains(c)) && cell.len() != 1;
        if b"| ".contains(&self.layout.separator) && row.texts().all(|cell| is_rule(&cell)) {
            return Ok(true);
        }
        let lengths = &self.layout.columns[..self.wanted.lengths()];
        let units: Vec<_> = lengths.iter().map(|&column| length_unit(&row.text(column))).collect();
        let are_units = self.layout.names.is_some() && !units.contains(&None);
        if are_units {
            table.unit = self.wanted.common_unit(units.into_iter())?;
        }
        Ok(are_units)
    }

    /// A cell too many or too few shifts the others, so that wrong numbers would be taken.
    fn check_width(&mut self, row: &Row) -> Result<()> {
        let Layout { separator, columns, names, .. } = self.layout;
        let (found, width) = (row.width, columns.len());
        let (first_line, first_width, first_cells) =
            *self.first.get_or_insert((row.line, found, row.cells.len()));
        if names.is_none() && self.wanted.columns.is_none() {
            let found = found - row.margin().min(columns[0]);
            ensure!(
                found <= width,
                "found {found} columns, but a {} has {width}; a header or {}",
                self.wanted.noun,
                self.wanted.advice()
            );
            ensure!(found == width, "expected {width} numbers, found {found}");
            return Ok(());
        }
        let named = names.as_ref().map(Vec::len);
        if let Some(named) = named {
            ensure!(found <= named, "found {found} columns, but the header has {named}");
        }
        let has_more = columns.iter().all(|&column| column + 1 < found);
        let (found, expected) = match separator {
            b' ' => (found, first_width),
            _ if has_more && row.cells.len() > first_cells.max(named.unwrap_or(0)) => {
                (row.cells.len(), first_cells)
            }
            _ => return Ok(()),
        };
        ensure!(found == expected, "found {found} columns, but line {first_line} has {expected}");
        Ok(())
    }
}
