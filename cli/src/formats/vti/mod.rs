//! VTK's XML image data. Its arrays run fastest in x, so both directions transpose.

mod document;
mod ghosts;
mod payload;
mod pieces;
mod write;

use anyhow::{Context, Result, ensure};
use newtonbox::Quantity;

use super::{Input, Request, fields, text::quoted};
use crate::grid::{Anchor, Density, Grid, Kind, Labels};
use document::{DataArray, Document, shape};
pub use write::write;

pub fn read(input: Input, request: &Request) -> Result<Density> {
    let bytes = input.into_bytes(|start| payload::data_in(&Document::parse_start(start)))?;
    let document = &Document::parse(&bytes)?;
    let mut labels = Labels::default();
    let (array, component) = choose_field(document, request, &mut labels)?;
    let DataArray { cell_data, components, .. } = *array;
    let kind = request.data.unwrap_or(if cell_data { Kind::Averages } else { Kind::Samples });
    let grid = grid(document, cell_data)?;
    let kept = component.map_or(0..components, |component| component..component + 1);
    let mut field = pieces::assemble(document, cell_data, Some((array, kept)))
        .with_context(|| format!("array {}", quoted(array.name.as_bytes())))?;
    let has_other = document.pieces.iter().any(|piece| ghosts::array(piece, !cell_data).is_some());
    let other = has_other.then(|| pieces::assemble(document, !cell_data, None)).transpose()?;
    labels.notes.extend(ghosts::apply(&mut field, other.as_ref(), cell_data));
    Ok(Density { grid, kind, quantity: request.quantity, values: field.values, labels })
}

/// An array of the first piece, and one of its components unless they belong together.
fn choose_field<'a>(
    document: &'a Document<'_>,
    request: &Request,
    labels: &mut Labels,
) -> Result<(&'a DataArray<'a>, Option<usize>)> {
    let piece = document.pieces.first().context("the file has no <Piece> that holds anything")?;
    let (mut choices, mut names) = (Vec::new(), Vec::new());
    for array in piece.arrays.iter().filter(|array| !ghosts::is_ghost(array)) {
        if request.takes_whole_cells() || array.components == 1 {
            choices.push((array, None));
            names.push(array.name.clone());
        } else {
            choices.extend((0..array.components).map(|component| (array, Some(component))));
            names.extend((0..array.components).map(|c| format!("{}:{c}", array.name)));
        }
    }
    let dim = document.extent.iter().filter(|[low, high]| low < high).count();
    let rank = |&i: &usize| {
        let (array, component) = choices[i];
        if request.quantity == Quantity::Density {
            return [!array.active, component.is_some(), false];
        }
        let is_exact = array.components == request.quantity.components(dim);
        [!is_exact && array.components != 3, !is_exact, !(array.active_vectors || array.active)]
    };
    let default = (0..choices.len()).min_by_key(rank).context("the file has no numeric array")?;
    let chosen = fields::choose(&names, request.field.as_deref(), default, &mut labels.notes)?;
    if let (Some(name), None, Quantity::Density) =
        (&document.unread_scalars, &request.field, request.quantity)
    {
        let [unread, read] = [name, &names[chosen]].map(|name| quoted(name.as_bytes()));
        labels
            .notes
            .push(format!("read {read}, as the active scalars {unread} are bits or strings"));
    }
    labels.field = Some(names.swap_remove(chosen)).filter(|name| !name.is_empty());
    Ok(choices[chosen])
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
