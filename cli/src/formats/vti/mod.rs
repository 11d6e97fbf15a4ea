//! VTK's XML image data. Its arrays run fastest in x, so both directions transpose.

mod document;
mod payload;

use std::io::Write;

use anyhow::{Context, Result, ensure};
use base64::{engine::general_purpose::STANDARD, write::EncoderWriter};

use super::{Array, Request, fields, require_memory_for, scalar, text::quoted, value_count};
use crate::{
    grid::{Anchor, Density, Grid, Kind, Labels, diagonal},
    memory,
    summary::joined,
};
use document::{DataArray, Document, Extent};

pub fn read(bytes: &[u8], request: &Request) -> Result<Density> {
    let document = Document::parse(bytes)?;
    let mut labels = Labels::default();
    let (array, component) = choose_field(&document, request, &mut labels)?;
    let kind = request.data.unwrap_or(if array.cell_data { Kind::Averages } else { Kind::Samples });
    let grid = grid(&document, array.cell_data)?;
    let values = assemble(&document, array, component, grid.shape)
        .with_context(|| format!("array {}", quoted(array.name.as_bytes())))?;
    Ok(Density { grid, kind, values, labels })
}

/// An array of the first piece, and one of its components unless they are modes.
fn choose_field<'a>(
    document: &'a Document<'_>,
    request: &Request,
    labels: &mut Labels,
) -> Result<(&'a DataArray<'a>, Option<usize>)> {
    let piece = document.pieces.first().context("the file has no <Piece>")?;
    let (mut choices, mut names) = (Vec::new(), Vec::new());
    for array in &piece.arrays {
        if request.data == Some(Kind::Coefficients) || array.components == 1 {
            choices.push((array, None));
            names.push(array.name.clone());
        } else {
            choices.extend((0..array.components).map(|component| (array, Some(component))));
            names.extend((0..array.components).map(|c| format!("{}:{c}", array.name)));
        }
    }
    let rank = |&i: &usize| (!choices[i].0.active, choices[i].1.is_some());
    let default = (0..choices.len()).min_by_key(rank).context("the file has no numeric array")?;
    let chosen = fields::choose(&names, request.field.as_deref(), default, &mut labels.notes)?;
    labels.field = Some(names.swap_remove(chosen)).filter(|name| !name.is_empty());
    Ok(choices[chosen])
}

/// The number of points or cells along each axis. An axis with one point has one layer of cells.
fn shape(extent: Extent, cell_data: bool) -> [usize; 3] {
    extent.map(|[low, high]| {
        let steps = high.abs_diff(low) as usize;
        if cell_data { steps.max(1) } else { steps.saturating_add(1) }
    })
}

fn grid(document: &Document<'_>, cell_data: bool) -> Result<Grid> {
    let Document { extent, origin, spacing, direction, .. } = document;
    let flat: Vec<usize> = (0..3).filter(|&axis| extent[axis][0] == extent[axis][1]).collect();
    ensure!(flat.len() < 2, "the image is a line or a point, but 2D or 3D is needed");
    let axes = [0, 1, 2].map(|a| [0, 1, 2].map(|i| direction[3 * i + a] * spacing[a]));
    let offset = |i: usize| (0..3).map(|a| f64::from(extent[a][0]) * axes[a][i]).sum::<f64>();
    Ok(Grid {
        shape: shape(*extent, cell_data),
        flat: flat.first().copied(),
        origin: [0, 1, 2].map(|i| origin[i] + offset(i)),
        anchor: if cell_data { Anchor::Corner } else { Anchor::Centre },
        axes,
        cell_data,
    })
}

/// Puts the pieces of an array together in C order.
fn assemble(
    document: &Document<'_>,
    chosen: &DataArray<'_>,
    component: Option<usize>,
    whole: [usize; 3],
) -> Result<Vec<f64>> {
    let DataArray { cell_data, components, .. } = *chosen;
    let kept = component.map_or(0..components, |component| component..component + 1);
    let cells = value_count(&whole)?;
    let count = value_count(&[cells, kept.len()])?;
    let (mut pieces, mut supplied) = (Vec::new(), 0usize);
    for piece in &document.pieces {
        let size = shape(piece.extent, cell_data);
        let start = [0, 1, 2].map(|a| piece.extent[a][0].abs_diff(document.extent[a][0]) as usize);
        let inside = |a: usize| {
            piece.extent[a][0] >= document.extent[a][0]
                && start[a].saturating_add(size[a]) <= whole[a]
        };
        ensure!((0..3).all(inside), "a piece lies outside the WholeExtent");
        let same = |array: &&DataArray<'_>| {
            (&array.name, array.cell_data, array.components)
                == (&chosen.name, cell_data, components)
        };
        let array = piece.arrays.iter().find(|&array| std::ptr::eq(array, chosen));
        let array = array.or(piece.arrays.iter().find(same)).context("a piece lacks it")?;
        let size_in_cells = value_count(&size)?;
        supplied = supplied.saturating_add(size_in_cells);
        let data = payload::read(document, array, value_count(&[size_in_cells, components])?)?;
        pieces.push((start, size, data));
    }
    ensure!(supplied >= cells, "the pieces do not fill the WholeExtent");
    require_memory_for(count)?;
    let mut values = memory::filled(0.0, count, "this grid")?;
    let mut covered = vec![false; cells];
    for ([i0, j0, k0], [nx, ny, nz], data) in pieces {
        for (j, i) in (0..ny).flat_map(|j| (0..nx).map(move |i| (j, i))) {
            for k in 0..nz {
                let cell = ((i0 + i) * whole[1] + j0 + j) * whole[2] + k0 + k;
                let tuple = &data[((k * ny + j) * nx + i) * components..];
                values[cell * kept.len()..][..kept.len()].copy_from_slice(&tuple[kept.clone()]);
                covered[cell] = true;
            }
        }
    }
    ensure!(!covered.contains(&false), "the pieces do not fill the WholeExtent");
    Ok(values)
}

/// Writes inline base64, which unlike raw appended data leaves the file well-formed XML.
pub fn write(out: &mut dyn Write, array: &Array<'_>) -> Result<()> {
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
        [3] if grid.flat.is_none() => format!(r#" Vectors="{name}""#),
        _ => String::new(),
    };
    write!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}" Direction="{direction}">
    <Piece Extent="{extent}">
      <{section}{active}>
        <DataArray type="Float64" Name="{name}" NumberOfComponents="{components}" format="binary">
          "#
    )?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder.write_all(&(size_of_val(array.values) as u64).to_le_bytes())?;
    let [nx, ny, nz] = grid.shape;
    let mut row = Vec::new();
    for (k, j) in (0..nz).flat_map(|k| (0..ny).map(move |j| (k, j))) {
        row.clear();
        for i in 0..nx {
            row.extend(&array.values[((i * ny + j) * nz + k) * components..][..components]);
        }
        scalar::write(&mut encoder, &row)?;
    }
    let end = format!("</DataArray>\n      </{section}>\n    </Piece>\n  </ImageData>\n</VTKFile>");
    Ok(writeln!(encoder.finish()?, "\n        {end}")?)
}
