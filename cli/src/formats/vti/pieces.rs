//! Puts the pieces of an image together, in C order.

use std::{collections::BTreeSet, ops::Range};

use anyhow::{Context, Result, ensure};

use super::{
    document::{DataArray, Document, Piece, Storage, shape},
    ghosts::{self, Assembled, DUPLICATE},
    payload,
};
use crate::{
    formats::{require_memory_for, value_count},
    memory,
};

/// An array of the first piece, and the components to keep.
pub type Field<'a> = (&'a DataArray<'a>, Range<usize>);

/// One piece's share, in VTK's order.
struct Part {
    start: [usize; 3],
    size: [usize; 3],
    values: Vec<f64>,
    /// Empty if the piece has no ghost array.
    flags: Vec<u8>,
}

/// Without a field, only the flags are assembled. Where pieces overlap, a duplicate gives way.
pub fn assemble(
    document: &Document<'_>,
    cell_data: bool,
    field: Option<Field<'_>>,
) -> Result<Assembled> {
    const NOT_FILLED: &str = "the pieces do not fill the WholeExtent";
    let whole = shape(document.extent, cell_data);
    let cells = value_count(&whole)?;
    let (array, kept) = field.map_or((None, 0..0), |(array, kept)| (Some(array), kept));
    let count = if array.is_some() { value_count(&[cells, kept.len()])? } else { 0 };
    let parts = read_parts(document, cell_data, array)?;
    let components = array.map_or(0, |array| array.components);
    let supplied: usize = parts.iter().map(|part| part.values.len()).sum();
    ensure!(supplied / components.max(1) >= cells || array.is_none(), NOT_FILLED);
    require_memory_for(count)?;
    let mut values = memory::filled(0.0, count, "this grid")?;
    let (mut flags, mut duplicates) = (vec![None; cells], 0);
    for part in parts {
        let ([i0, j0, k0], [nx, ny, nz]) = (part.start, part.size);
        for (j, i) in (0..ny).flat_map(|j| (0..nx).map(move |i| (j, i))) {
            for k in 0..nz {
                let (from, to) =
                    ((k * ny + j) * nx + i, ((i0 + i) * whole[1] + j0 + j) * whole[2] + k0 + k);
                let flag = part.flags.get(from).copied().unwrap_or(0);
                duplicates += usize::from(flag & DUPLICATE != 0);
                if flag & DUPLICATE == 0 || flags[to].is_none() {
                    let tuple = &part.values[from * components..][kept.clone()];
                    values[to * kept.len()..][..kept.len()].copy_from_slice(tuple);
                    flags[to] = Some(flag);
                }
            }
        }
    }
    ensure!(!flags.contains(&None) || array.is_none(), NOT_FILLED);
    Ok(Assembled { shape: whole, values, flags, duplicates })
}

fn read_parts(
    document: &Document<'_>,
    cell_data: bool,
    chosen: Option<&DataArray<'_>>,
) -> Result<Vec<Part>> {
    let mut offsets = BTreeSet::new();
    let mut read = |array: &DataArray<'_>, piece: &Piece<'_>| {
        // Bytes that served many pieces could make a small file any amount of work.
        if let Storage::Appended { offset } = array.storage {
            ensure!(offsets.insert(offset), "two arrays have the offset {offset}");
        }
        payload::read(document, array, piece.value_count(array)?)
    };
    let rank = chosen.zip(document.pieces.first()).map_or(0, |(chosen, first)| {
        namesakes(first, chosen).take_while(|&array| !std::ptr::eq(array, chosen)).count()
    });
    let mut parts = Vec::new();
    for piece in &document.pieces {
        let ranges = [0, 1, 2].map(|axis| (piece.extent[axis], document.extent[axis]));
        let inside = ranges.iter().all(|([low, high], [first, last])| first <= low && high <= last);
        ensure!(inside, "a piece lies outside the WholeExtent");
        // A piece that is thinner than the image has points, but none of its cells.
        if cell_data
            && ranges.iter().any(|([low, high], [first, last])| low == high && first < last)
        {
            continue;
        }
        let array =
            chosen.map(|chosen| namesakes(piece, chosen).nth(rank).context("a piece lacks it"));
        let values = array.map(|array| read(array?, piece)).transpose()?;
        let flags = ghosts::array(piece, cell_data).map(|array| {
            read(array, piece)
                .and_then(|numbers| ghosts::flags(array, &numbers))
                .context("its ghost array")
        });
        if values.is_some() || flags.is_some() {
            parts.push(Part {
                start: ranges.map(|([low, _], [first, _])| low.abs_diff(first) as usize),
                size: shape(piece.extent, cell_data),
                values: values.unwrap_or_default(),
                flags: flags.transpose()?.unwrap_or_default(),
            });
        }
    }
    Ok(parts)
}

/// The arrays of a piece that could continue the chosen one. There are several if they lack names.
fn namesakes<'a>(
    piece: &'a Piece<'_>,
    chosen: &'a DataArray<'_>,
) -> impl Iterator<Item = &'a DataArray<'a>> {
    piece.arrays.iter().filter(move |array| {
        (&array.name, array.cell_data, array.components)
            == (&chosen.name, chosen.cell_data, chosen.components)
    })
}
