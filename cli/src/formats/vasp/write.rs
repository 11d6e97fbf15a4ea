//! VASP files of results.

use std::{fmt::Write as _, io::Write};

use anyhow::{Result, ensure};

use super::{Content, elements};
use crate::{
    UsageError,
    formats::Array,
    grid::{Anchor, Atom, volume},
    summary::joined,
};

/// Other programs cannot read a file without atoms.
const PLACEHOLDER: [Atom; 1] = [Atom { number: 0, charge: 0.0, position: [0.0; 3] }];

/// `array` is one 3D field.
pub fn write(out: &mut dyn Write, content: Content, array: &Array<'_>) -> Result<()> {
    const PER_LINE: usize = 5;
    let Array { grid, labels, values, .. } = array;
    let lattice = [0, 1, 2].map(|axis| grid.axes[axis].map(|x| x * grid.shape[axis] as f64));
    let columns = |numbers: [f64; 3]| joined(numbers.map(|x| format!(" {x:23.16E}")), "");
    writeln!(out, "{}\n   1.0\n{}", array.comment(), joined(lattice.map(columns), "\n"))?;
    let atoms = if labels.atoms.is_empty() { &PLACEHOLDER } else { &labels.atoms[..] };
    let species = || atoms.chunk_by(|a, b| a.number == b.number);
    writeln!(out, "   {}", joined(species().map(|run| elements::symbol(run[0].number)), " "))?;
    writeln!(out, "   {}\nDirect", joined(species().map(<[_]>::len), " "))?;
    let first = if labels.atoms.is_empty() { [0.0; 3] } else { grid.first(Anchor::Centre) };
    for Atom { position, .. } in atoms {
        let steps = grid.steps_in([0, 1, 2].map(|i| position[i] - first[i]));
        writeln!(out, "{}", columns([0, 1, 2].map(|axis| steps[axis] / grid.shape[axis] as f64)))?;
    }
    let [nx, ny, nz] = grid.shape;
    writeln!(out, "\n {nx:4} {ny:4} {nz:4}")?;
    let (factor, mut text) =
        (if content == Content::Density { volume(lattice) } else { 1.0 }, String::new());
    for start in (0..values.len()).step_by(PER_LINE) {
        text.clear();
        for i in start..values.len().min(start + PER_LINE) {
            let value = factor * values[(i % nx * ny + i / nx % ny) * nz + i / (nx * ny)];
            ensure!(value.is_finite(), "a value times the cell's volume overflows: write a LOCPOT");
            write!(text, " {value:23.16E}")?;
        }
        writeln!(out, "{text}")?;
    }
    Ok(())
}

/// What the file holds differently. What it cannot hold is an error.
pub fn caveat(content: Content, array: &Array<'_>) -> Result<Option<String>> {
    ensure!(
        array.grid.dim() == 3 && array.inner.is_empty(),
        UsageError("a VASP file holds only 3D samples or averages".into())
    );
    let remarks = [
        (
            content == Content::Density,
            "its values are multiplied by the cell's volume, as in a CHGCAR",
        ),
        (
            array.grid.first(Anchor::Centre) != [0.0; 3],
            "it has no origin, so the first value lies at 0",
        ),
        (array.labels.atoms.is_empty(), "it lists one atom X, since it must list some"),
    ];
    let remarks = Vec::from_iter(
        remarks.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)),
    );
    Ok((!remarks.is_empty())
        .then(|| format!("the {}'s VASP file: {}", array.output.name(), remarks.join("; "))))
}
