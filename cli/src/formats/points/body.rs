//! The rows below a table's header: each is a point, a comment or a mistake.

use anyhow::{Context, Result, bail, ensure};

use super::{
    cell::{Marks, number, stands_for_number},
    columns::{ADVICE, Wanted},
    layout::Layout,
    names::length_unit,
    rows::{COMMENT_MARKS, Row},
};
use crate::{formats::text::quoted, grid::AXES};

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

    /// Appends the row's coordinates, and says whether it is a point.
    pub fn read(&mut self, row: &Row, coordinates: &mut Vec<f64>) -> Result<bool> {
        if self.is_comment(row) || (self.first.is_none() && self.continues_header(row)?) {
            return Ok(false);
        }
        self.check_width(row)?;
        for (&column, &axis) in self.layout.columns.iter().zip(&self.wanted.axes) {
            let (name, cell) = (AXES[axis], row.text(column));
            ensure!(!cell.is_empty(), "{name} is missing");
            let value = number(&cell).filter(|value| value.is_finite()).with_context(|| {
                format!("{name} is {}, which is not a finite number", quoted(cell.as_bytes()))
            })?;
            self.marks.see(&cell, row.line);
            coordinates.push(value);
        }
        let label = row.text(0);
        if TOTALS.iter().any(|total| total.eq_ignore_ascii_case(label.trim_end_matches(':'))) {
            bail!(
                "the row {} looks like a sum and not a point: remove or rename it",
                quoted(label.as_bytes())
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
    fn continues_header(&self, row: &Row) -> Result<bool> {
        let is_rule = |cell: &str| cell.chars().all(|c| "-=:+".contains(c)) && cell.len() != 1;
        if b"| ".contains(&self.layout.separator) && row.texts().all(|cell| is_rule(&cell)) {
            return Ok(true);
        }
        let units: Vec<_> =
            self.layout.columns.iter().map(|&column| length_unit(&row.text(column))).collect();
        let are_units = self.layout.names.is_some() && !units.contains(&None);
        if are_units {
            self.wanted.check_units(units.into_iter())?;
        }
        Ok(are_units)
    }

    /// A cell too many or too few shifts the others, so that wrong numbers would be taken.
    fn check_width(&mut self, row: &Row) -> Result<()> {
        let Layout { separator, columns, names, .. } = self.layout;
        let (found, dim) = (row.width, columns.len());
        let (first_line, first_width, first_cells) =
            *self.first.get_or_insert((row.line, found, row.cells.len()));
        if names.is_none() && self.wanted.columns.is_none() {
            let found = found - row.margin().min(columns[0]);
            ensure!(
                found <= dim,
                "found {found} columns, but a point has {dim}; a header or {ADVICE}"
            );
            ensure!(found == dim, "expected {dim} numbers, found {found}");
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
