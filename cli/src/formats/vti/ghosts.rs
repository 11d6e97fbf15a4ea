//! The flags by which VTK hides cells and points, or marks them as copies of another piece's.

use anyhow::{Result, ensure};

use super::document::{DataArray, Piece};
use crate::summary::counted;

pub const DUPLICATE: u8 = 1;
const HIDDEN_POINT: u8 = 2;
/// VTK also hides a cell that finer ones replace.
const HIDDEN_CELL: u8 = 32 | 8;

const FLAGS: &str = "vtkGhostType";
/// Older files count the layers of duplicates instead.
const LEVELS: &str = "vtkGhostLevels";

/// The cells or the points of the whole image.
pub struct Assembled {
    pub shape: [usize; 3],
    pub values: Vec<f64>,
    /// The ghost flags of each, if a piece has it.
    pub flags: Vec<Option<u8>>,
    /// How many duplicates the pieces hold.
    pub duplicates: usize,
}

pub fn is_ghost(array: &DataArray<'_>) -> bool {
    matches!(&*array.name, FLAGS | LEVELS)
}

pub fn array<'a>(piece: &'a Piece<'_>, cell_data: bool) -> Option<&'a DataArray<'a>> {
    piece.arrays.iter().find(|array| array.cell_data == cell_data && is_ghost(array))
}

pub fn flags(array: &DataArray<'_>, numbers: &[f64]) -> Result<Vec<u8>> {
    let are_bytes = numbers.iter().all(|&number| f64::from(number as u8) == number);
    ensure!(
        are_bytes && array.components == 1,
        "it must hold one number from 0 to 255 for each place"
    );
    let most = if array.name == LEVELS { DUPLICATE } else { u8::MAX };
    Ok(numbers.iter().map(|&number| most.min(number as u8)).collect())
}

/// Zeroes what VTK does not show, and says what was found. `other` holds the points' flags if the
/// field is cell data, and the cells' if it is point data.
pub fn apply(field: &mut Assembled, other: Option<&Assembled>, cell_data: bool) -> Vec<String> {
    let per_place = field.values.len() / field.flags.len();
    let (mut hidden, mut foreign, mut flagged) = (0, 0, 0);
    for (place, values) in field.values.chunks_mut(per_place).enumerate() {
        let mut flags = field.flags[place].unwrap_or(0);
        flagged += usize::from(flags & DUPLICATE != 0);
        if let Some(other) = other {
            flags |= inherited(place, field.shape, other, cell_data);
        }
        if flags & if cell_data { HIDDEN_CELL } else { HIDDEN_POINT } != 0 {
            values.fill(0.0);
            hidden += 1;
        } else if flags & DUPLICATE != 0 {
            foreign += 1;
        }
    }
    let noun = if cell_data { "cell" } else { "point" };
    let findings = [
        (hidden, "hidden", "read as 0"),
        (foreign, "duplicate ghost", "included, which another part of the data set holds too"),
        (
            field.duplicates - flagged,
            "duplicate ghost",
            "left out, which other pieces of this file hold",
        ),
    ];
    let note =
        |(count, kind, fate)| format!("{} {fate}", counted(count, &format!("{kind} {noun}")));
    findings.into_iter().filter(|&(count, ..)| count > 0).map(note).collect()
}

/// A cell is hidden with any of its corners. A point is hidden, or a duplicate, with all its cells.
fn inherited(place: usize, [_, ny, nz]: [usize; 3], other: &Assembled, cell_data: bool) -> u8 {
    let index = [place / (ny * nz), place / nz % ny, place % nz];
    let mut around = (0..8).map(|corner: usize| {
        let neighbour = (0..3).fold(0, |neighbour, axis| {
            let (at, step, length) = (index[axis], corner >> axis & 1, other.shape[axis]);
            let at = if cell_data { at + step } else { at.saturating_sub(step) };
            neighbour * length + at.min(length - 1)
        });
        other.flags[neighbour].unwrap_or(0)
    });
    if cell_data {
        return if around.any(|flags| flags & HIDDEN_POINT != 0) { HIDDEN_CELL } else { 0 };
    }
    let as_point =
        |flags: u8| flags & DUPLICATE | if flags & HIDDEN_CELL != 0 { HIDDEN_POINT } else { 0 };
    around.fold(u8::MAX, |shared, flags| shared & as_point(flags))
}
