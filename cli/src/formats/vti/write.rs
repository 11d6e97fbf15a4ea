//! Image data of results.

use std::io::Write;

use anyhow::Result;
use base64::{engine::general_purpose::STANDARD, write::EncoderWriter};

use crate::{
    formats::{Array, scalar},
    grid::{Anchor, diagonal},
    quantity::Output,
    summary::joined,
};

/// Writes inline base64, which unlike raw appended data leaves the file well-formed XML.
pub fn write(out: &mut dyn Write, array: &Array<'_>, names: &[String]) -> Result<()> {
    let (grid, components) = (array.grid, array.per_cell());
    let (section, anchor) =
        if grid.cell_data { ("CellData", Anchor::Corner) } else { ("PointData", Anchor::Centre) };
    let last = |a: usize| grid.shape[a] - usize::from(!grid.cell_data || grid.flat == Some(a));
    let extent = joined([0, last(0), 0, last(1), 0, last(2)], " ");
    let (mut spacing, mut direction) = (grid.spacing(), diagonal([1.0; 3]));
    for a in 0..3 {
        if spacing[a] == 0.0 {
            spacing[a] = 1.0;
        } else {
            (0..3).for_each(|i| direction[i][a] = grid.axes[a][i] / spacing[a]);
        }
    }
    let list = |numbers: &[f64]| joined(numbers.iter().map(|number| format!("{number:?}")), " ");
    let (origin, spacing) = (list(&grid.first(anchor)), list(&spacing));
    let direction = list(direction.as_flattened());
    let name = quick_xml::escape::escape(array.name());
    let active = match array.inner {
        [] => format!(r#" Scalars="{name}""#),
        [3] if grid.flat.is_none() && array.output.is_vector() => format!(r#" Vectors="{name}""#),
        _ => String::new(),
    };
    // Without names, ParaView would label a Hessian's components in another order.
    let named = |(i, name)| format!(r#" ComponentName{i}="{name}""#);
    let names = match array.output {
        Output::Potential | Output::Gradient => String::new(),
        _ => names.iter().enumerate().map(named).collect(),
    };
    write!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}" Direction="{direction}">
    <Piece Extent="{extent}">
      <{section}{active}>
        <DataArray type="Float64" Name="{name}" NumberOfComponents="{components}"{names} format="binary">
          "#
    )?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder.write_all(&(size_of_val(array.values) as u64).to_le_bytes())?;
    let (mut cells, mut row) = (array.cells_with_x_fastest(), Vec::new());
    for _ in 0..grid.shape[1] * grid.shape[2] {
        row.clear();
        row.extend(cells.by_ref().take(grid.shape[0]).flatten());
        scalar::write(&mut encoder, &row)?;
    }
    let end = format!("</DataArray>\n      </{section}>\n    </Piece>\n  </ImageData>\n</VTKFile>");
    Ok(writeln!(encoder.finish()?, "\n        {end}")?)
}
