//! The file formats: telling them apart, and what their readers and writers share.

mod components;
mod cube;
mod fields;
mod input;
mod npy;
mod ovf;
pub mod points;
mod scalar;
#[cfg(test)]
mod tests;
mod text;
mod vasp;
mod vti;
mod wide;

use std::{io::Write, path::Path};

use anyhow::{Context, Result, bail, ensure};
use newtonbox::Quantity;

use crate::{
    UsageError,
    flavour::Flavour,
    grid::{AXES, Density, Grid, Kind, Labels, Unit},
    memory,
    quantity::Output,
    summary::{counted, joined, printable, significant},
};
use input::Input;
pub use ovf::OvfRequest;

/// The most numbers in one field of a file.
const MAX_VALUES: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Npy,
    Cube,
    Vti,
    Vasp(vasp::Content),
    Ovf(Flavour),
}

impl Format {
    /// The format that a file's extension stands for, before any `.gz`, or else its name as VASP gives it.
    pub fn of(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        match name.rsplit_once('.').map(|(_, extension)| extension) {
            Some("npy") => Some(Self::Npy),
            Some("cube" | "cub") => Some(Self::Cube),
            Some("vti") => Some(Self::Vti),
            Some("ovf" | "omf" | "ohf" | "obf" | "oef") => Some(Self::Ovf(Flavour::USUAL)),
            _ => vasp::Content::of(name).map(Self::Vasp),
        }
    }

    pub fn is_vasp(self) -> bool {
        matches!(self, Self::Vasp(_))
    }

    pub fn is_ovf(self) -> bool {
        matches!(self, Self::Ovf(_))
    }

    /// The unit of its lengths, and what turns those of `labels` into that, if they differ.
    fn conversion(self, labels: &Labels) -> Option<(Unit, f64)> {
        match (self, labels.lengths?) {
            (Self::Cube, Unit::Angstrom) => Some((Unit::Bohr, Unit::ANGSTROM_PER_BOHR.recip())),
            (Self::Vasp(_), Unit::Bohr) => Some((Unit::Angstrom, Unit::ANGSTROM_PER_BOHR)),
            _ => None,
        }
    }

    /// The variant that will hold a result, and what a user should know about it. An array without
    /// its values is enough to find what the format cannot hold.
    pub fn fitted_to(
        mut self,
        array: &Array<'_>,
        request: OvfRequest,
        tolerance: f64,
    ) -> Result<(Self, Vec<String>)> {
        let mut notes = Vec::new();
        match &mut self {
            Self::Cube => notes.extend(cube::caveat(array)),
            Self::Vasp(content) => notes.extend(vasp::caveat(*content, array)?),
            Self::Ovf(flavour) => *flavour = request.choose(array, tolerance, &mut notes)?,
            Self::Npy | Self::Vti => {}
        }
        notes.extend(self.conversion(array.labels).map(|(unit, _)| {
            let (quantity, unit) = (array.output.name(), unit.name());
            format!(
                "the {quantity}'s file has its lengths in {unit}, but its values are not converted"
            )
        }));
        Ok((self, notes))
    }

    pub fn write(self, out: &mut dyn Write, array: &Array<'_>) -> Result<()> {
        // The axes of an OVF file are those of the coordinates.
        let flat = array.labels.stored_flat.filter(|_| !self.is_ovf());
        let stored = flat.map(|axis| array.grid.with_flat_axis(axis));
        let names = &array.component_names();
        let (mut grid, mut labels) =
            (stored.unwrap_or_else(|| array.grid.clone()), array.labels.clone());
        if let Some((_, factor)) = self.conversion(&labels) {
            let positions = labels.atoms.iter_mut().map(|atom| &mut atom.position);
            positions
                .chain(&mut grid.axes)
                .chain([&mut grid.origin])
                .flatten()
                .for_each(|x| *x *= factor);
        }
        let array = &Array { grid: &grid, labels: &labels, ..*array };
        match self {
            Self::Npy => npy::write(out, array),
            Self::Cube => cube::write(out, array),
            Self::Vti => vti::write(out, array, names),
            Self::Ovf(flavour) => ovf::write(out, flavour, array),
            Self::Vasp(content) => vasp::write(out, content, array),
        }
    }
}

/// The flags that say how to read a file.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Request {
    /// What the numbers are [default: samples for cube and VASP files and VTK point data, else averages]
    #[arg(long, value_name = "KIND")]
    pub data: Option<Kind>,
    /// What the file holds: density, vorticity (gives the velocity) or magnetisation (gives the field H).
    /// A vector has its components on the last axis
    #[arg(long, value_name = "Q", default_value_t)]
    pub quantity: Quantity,
    /// The cell size, H or HX,HY,HZ: required for .npy, which holds no geometry
    #[arg(long, value_name = "H", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(action = clap::ArgAction::Set, value_parser = crate::options::spacing)]
    pub spacing: Option<Vec<f64>>,
    /// For .npy: the first cell's low corner, or the first sample's position [default: 0]
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(action = clap::ArgAction::Set, value_parser = crate::options::finite)]
    pub origin: Option<Vec<f64>>,
    /// Which of several fields to read: its name, or its position from 1
    #[arg(long, value_name = "NAME")]
    pub field: Option<String>,
    /// The unit of a cube file's lengths [default: angstrom if the voxel counts are negative, else bohr]
    #[arg(long, value_name = "UNIT")]
    pub units: Option<Unit>,
    /// The unit of volume of a cube file's values [default: bohr]
    #[arg(long, value_name = "UNIT")]
    pub values_per: Option<Unit>,
    /// Read NaN as 0, where it stands for "no data", like air above terrain
    #[arg(long)]
    pub nan_as_zero: bool,
    /// 2 solves a grid that is one value thick as a planar problem [default: as the file says]
    #[arg(long, value_name = "2|3", value_parser = clap::value_parser!(u8).range(2..=3))]
    pub dim: Option<u8>,
}

impl Request {
    /// Whether the numbers of a cell belong together, and are not fields to choose from.
    fn takes_whole_cells(&self) -> bool {
        self.data == Some(Kind::Coefficients) || self.quantity != Quantity::Density
    }

    /// The same for a format with a single array, where that leaves `--field` nothing to choose.
    fn takes_all_fields(&self) -> Result<bool> {
        if self.takes_whole_cells() && self.field.is_some() {
            let parts = if self.quantity == Quantity::Density { "modes" } else { "components" };
            bail!(UsageError(format!("the fields of this file are the {parts}: drop --field")));
        }
        Ok(self.takes_whole_cells())
    }
}

/// A result to write.
pub struct Array<'a> {
    pub output: Output,
    /// That of the values, if it is known.
    pub unit: Option<&'a str>,
    pub grid: &'a Grid,
    /// The lengths of the array axes after the grid's.
    pub inner: &'a [usize],
    pub values: &'a [f64],
    pub labels: &'a Labels,
}

impl Array<'_> {
    fn per_cell(&self) -> usize {
        self.inner.iter().product()
    }

    /// One for each number of a cell, such as `xy`, or `4x` for a mode's component.
    fn component_names(&self) -> Vec<String> {
        let components = self.output.components(&self.grid.coordinates());
        if self.inner.len() == usize::from(self.output != Output::Potential) {
            return components;
        }
        let of_mode = |mode| components.iter().map(move |own| format!("{mode}{own}"));
        (0..self.inner[0]).flat_map(of_mode).collect()
    }

    fn cells_with_x_fastest(&self) -> impl Iterator<Item = &[f64]> {
        let ([nx, ny, nz], len) = (self.grid.shape, self.per_cell());
        let rows = (0..nz).flat_map(move |k| (0..ny).map(move |j| j * nz + k));
        let cells = rows.flat_map(move |row| (0..nx).map(move |i| i * ny * nz + row));
        cells.map(move |cell| &self.values[cell * len..][..len])
    }

    /// The quantity, and the field that it belongs to.
    fn name(&self) -> String {
        match &self.labels.field {
            Some(field) => format!("{} of {}", self.output.name(), printable(field)),
            None => self.output.name().to_owned(),
        }
    }

    /// The first line of a text file.
    fn comment(&self) -> String {
        /// In bytes. VTK reads a comment into a buffer of 256.
        const MAX_COMMENT: usize = 200;
        let title = &self.labels.title;
        let title = if title.is_empty() { String::new() } else { format!(": {title}") };
        let comment = printable(&format!("newtonbox {}{title}", self.name()));
        let end = (0..=MAX_COMMENT).rev().find(|&end| comment.is_char_boundary(end));
        comment[..end.unwrap_or_default()].to_owned()
    }
}

pub fn read(path: &Path, request: &Request) -> Result<Density> {
    Input::open(path)
        .and_then(|input| decode(input, Format::of(path), request))
        .with_context(|| path.display().to_string())
}

fn decode(mut input: Input, named: Option<Format>, request: &Request) -> Result<Density> {
    let format = recognise(input.start(), named)?;
    if format != Format::Npy && (request.spacing.is_some() || request.origin.is_some()) {
        bail!(UsageError("this file has its own geometry: drop --spacing and --origin".into()));
    }
    if format != Format::Cube && request.units.or(request.values_per).is_some() {
        bail!(UsageError("--units and --values-per are only for cube files".into()));
    }
    let mut density = match format {
        Format::Npy => npy::read(&mut input, request)?,
        Format::Cube if named.is_none() => cube::read(input, request)
            .context("read as a cube file, not being .npy, .vti, OVF or VASP's")?,
        Format::Cube => cube::read(input, request)?,
        Format::Vti => vti::read(input, request)?,
        Format::Vasp(content) => vasp::read(input, named.and(Some(content)), request)?,
        Format::Ovf(_) => ovf::read(input, request)?,
    };
    let grid = &mut density.grid;
    match (request.dim, grid.flat) {
        (Some(2), None) => {
            let thin = grid.shape.iter().rposition(|&n| n == 1);
            let message = "--dim 2 needs a grid that is one value thick";
            grid.flat = Some(thin.ok_or_else(|| UsageError(message.into()))?);
        }
        (Some(3), Some(_)) => bail!(UsageError("--dim is 3, but the grid is planar".into())),
        _ => {}
    }
    density.labels.stored_flat = grid.flat;
    if let Some(normal) = grid.normal() {
        *grid = grid.with_flat_axis(normal);
    }
    grid.check()?;
    if let Some(flat @ (0 | 1)) = grid.flat {
        let (name, level) = (AXES[flat], significant(grid.origin[flat], 7));
        let axes = joined(grid.live_axes().map(|axis| AXES[axis]), " and ");
        let note =
            format!("the grid lies in the plane {name} = {level}: its coordinates are {axes}");
        density.labels.notes.push(note);
    }
    if request.nan_as_zero {
        zero_nan(&mut density);
    }
    check_finite(&density)?;
    components::fit(&mut density)?;
    Ok(density)
}

fn recognise(start: &[u8], named: Option<Format>) -> Result<Format> {
    ensure!(!start.is_empty(), "the file is empty");
    let text = start.trim_ascii_start();
    if start.starts_with(npy::MAGIC) {
        Ok(Format::Npy)
    } else if start.starts_with(b"PK\x03\x04") {
        bail!("this is a zip archive, such as .npz: save the one array with numpy.save")
    } else if text.starts_with(b"# vtk DataFile") {
        bail!("this is a legacy VTK file: save it as XML image data (.vti)")
    } else if text.starts_with(b"<?xml") || text.starts_with(b"<VTKFile") {
        Ok(named.filter(|&format| format == Format::Cube).unwrap_or(Format::Vti))
    } else if ovf::has_signature(start) && named != Some(Format::Cube) {
        Ok(Format::Ovf(Flavour::USUAL))
    } else {
        Ok(match (named, vasp::numbers_on_the_third_line(start)) {
            (Some(Format::Vasp(_)), Some(4 | 5)) => Format::Cube,
            (None, Some(3)) => Format::Vasp(vasp::Content::Density),
            _ => named.unwrap_or(Format::Cube),
        })
    }
}

fn zero_nan(Density { values, labels, .. }: &mut Density) {
    let count = values.iter_mut().filter(|value| value.is_nan()).map(|value| *value = 0.0).count();
    if count > 0 {
        labels.notes.push(format!("read {} as 0", counted(count, "NaN value")));
    }
}

/// Why a value that is not finite is refused.
fn not_finite(value: f64) -> String {
    let advice =
        if value.is_nan() { "; if it stands for no data, --nan-as-zero reads it as 0" } else { "" };
    format!("is {value}, but all must be finite{advice}")
}

/// Keeps a value of a text file.
fn push_value(values: &mut Vec<f64>, value: f64, request: &Request) -> Result<()> {
    ensure!(
        value.is_finite() || (value.is_nan() && request.nan_as_zero),
        "a value {}",
        not_finite(value)
    );
    memory::reserve(values, 1, "this grid")?;
    values.push(value);
    Ok(())
}

fn check_finite(density: &Density) -> Result<()> {
    let Some(position) = density.values.iter().position(|v| !v.is_finite()) else { return Ok(()) };
    let index = density.grid.index(position / density.per_cell());
    let index = joined(density.grid.live_axes().map(|axis| index[axis]), ", ");
    bail!("the value at [{index}] {}", not_finite(density.values[position]))
}

/// Reorders an array whose axes are stored in `order`, from the slowest to the fastest.
fn to_c_order(values: &[f64], shape: [usize; 4], order: [usize; 4]) -> Result<Vec<f64>> {
    let (mut strides, mut stride) = ([0; 4], 1);
    for axis in order.into_iter().rev() {
        (strides[axis], stride) = (stride, stride * shape[axis]);
    }
    let mut reordered = Vec::new();
    memory::reserve(&mut reordered, values.len(), "this grid")?;
    for row in 0..shape[0] * shape[1] {
        let start = row / shape[1] * strides[0] + row % shape[1] * strides[1];
        for k in 0..shape[2] {
            reordered
                .extend((0..shape[3]).map(|l| values[start + k * strides[2] + l * strides[3]]));
        }
    }
    Ok(reordered)
}

/// The number of values in an array that a header describes, if that is within the limit.
fn value_count(shape: &[usize]) -> Result<usize> {
    let count = shape.iter().fold(1usize, |count, &n| count.saturating_mul(n));
    let shape = joined(shape, " x ");
    ensure!(count > 0, "the array is empty: its shape is {shape}");
    ensure!(count <= MAX_VALUES, "the header claims {shape} values, beyond the limit of 2^30");
    Ok(count)
}

/// Refuses a grid for which not even the density and the potential would fit.
fn require_memory_for(values: usize) -> Result<()> {
    memory::require_numbers(2 * values as u64, "this grid")
}
