//! The components of a vector source, whatever file they came from.

use anyhow::{Result, bail, ensure};
use newtonbox::Quantity;

use crate::{
    grid::{AXES, Density, Kind},
    summary::counted,
};

/// Checks their number. A planar problem keeps those of a 3D vector that it has.
pub fn fit(density: &mut Density) -> Result<()> {
    let (found, needed) = (density.per_cell(), density.components());
    let Density { grid, kind, quantity, values, labels } = density;
    let is_modal = *kind == Kind::Coefficients;
    if found == needed || (is_modal && found.is_multiple_of(needed)) {
        return Ok(());
    }
    let (Some(flat), 3, false) = (grid.flat, found, is_modal) else {
        let (dim, needed) = (grid.dim(), counted(needed, "component"));
        let each = if is_modal { " for each mode" } else { "" };
        bail!(
            "a {quantity} in {dim}D has {needed}{each}, but a cell holds {}",
            counted(found, "number")
        );
    };
    let is_kept = |axis: usize| (axis == flat) == (*quantity == Quantity::Vorticity);
    let (mut axes, mut has_others) = ((0..3).cycle(), false);
    values.retain(|&value| {
        let is_kept = axes.next().is_some_and(is_kept);
        has_others |= !is_kept && value != 0.0;
        is_kept
    });
    let axis = AXES[flat];
    if *quantity == Quantity::Vorticity {
        ensure!(
            !has_others,
            "a planar flow's vorticity points along {axis}, and this one does not"
        );
        // The coordinates x and z turn about -y.
        if flat == 1 {
            values.iter_mut().for_each(|value| *value = -*value);
        }
    } else if has_others {
        labels.notes.push(format!("left out the {axis} component, which has no field in 2D"));
    }
    Ok(())
}
