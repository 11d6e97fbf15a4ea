//! Cube files of results.

use std::{fmt::Write as _, io::Write};

use anyhow::Result;

use crate::{
    formats::Array,
    grid::{Anchor, Atom},
};

pub fn write(out: &mut dyn Write, array: &Array<'_>) -> Result<()> {
    const PER_LINE: usize = 6;
    let Array { grid, labels, .. } = array;
    writeln!(out, "{}", array.comment())?;
    writeln!(out, "OUTER LOOP: X, MIDDLE LOOP: Y, INNER LOOP: Z")?;
    let fields = array.per_cell();
    let announced = if fields > 1 { format!(" {fields:4}") } else { String::new() };
    writeln!(out, "{:5}{}{announced}", labels.atoms.len(), columns(&grid.first(Anchor::Centre)))?;
    for (count, axis) in grid.shape.iter().zip(&grid.axes) {
        writeln!(out, "{count:5}{}", columns(axis))?;
    }
    for Atom { number, charge, position } in &labels.atoms {
        writeln!(out, "{number:5}{}{}", columns(&[*charge]), columns(position))?;
    }
    let mut text = String::new();
    for line in array.values.chunks(grid.shape[2] * fields).flat_map(|row| row.chunks(PER_LINE)) {
        text.clear();
        for value in line {
            write!(text, " {value:23.16E}")?;
        }
        writeln!(out, "{text}")?;
    }
    Ok(())
}

/// Says so if VTK will not open the file, since it reads one field in single precision.
pub fn caveat(array: &Array<'_>) -> Option<String> {
    let fits = |&value: &f64| value == 0.0 || ((value as f32).is_finite() && value as f32 != 0.0);
    let obstacle = if array.per_cell() > 1 {
        "several fields"
    } else if !array.values.iter().all(fits) {
        "values beyond single precision"
    } else {
        return None;
    };
    Some(format!(
        "VTK cannot open the {}'s cube file, which has {obstacle}: write .vti for it",
        array.output.name()
    ))
}

/// Numbers in Gaussian's columns of twelve, made wider where six decimals would change them.
/// They get no exponent, which VTK does not read in a header.
fn columns(numbers: &[f64]) -> String {
    let column = |number: &f64| match format!("{number:.6}") {
        short if short.parse() == Ok(*number) => format!(" {short:>11}"),
        _ => format!(" {number:11}"),
    };
    numbers.iter().map(column).collect()
}
