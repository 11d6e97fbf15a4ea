//! A regular grid and the density on it, whatever file they came from.

use anyhow::{Result, ensure};
use newtonbox::Quantity;

use crate::flavour::Heritage;

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// The sine of the largest angle that is put down to rounding.
const NEGLIGIBLE_TILT: f64 = 1e-12;

/// What the numbers in a file are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    /// Constant cells in, cell means out
    Averages,
    /// Point values of a smooth function in and out
    Samples,
    /// Legendre modes on the last axis: degree D in, D + 2 out
    Coefficients,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Averages => "averages",
            Self::Samples => "samples",
            Self::Coefficients => "coefficients",
        }
    }
}

/// The part of the first cell that a grid's origin marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Centre,
    Corner,
}

/// Cells in C order, each with a sample point at its centre.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub shape: [usize; 3],
    /// The axis of length 1 that a 2D grid lacks. In a checked grid, it lacks that coordinate too.
    pub flat: Option<usize>,
    pub origin: [f64; 3],
    pub anchor: Anchor,
    /// Row `a` is the step from one cell to the next along array axis `a`.
    pub axes: [[f64; 3]; 3],
    /// Whether a VTK file holds the values as cell data rather than point data.
    pub cell_data: bool,
}

impl Grid {
    /// The array axes that the problem has.
    pub fn live_axes(&self) -> impl Iterator<Item = usize> + use<> {
        let flat = self.flat;
        (0..3).filter(move |&axis| Some(axis) != flat)
    }

    /// The coordinates that the problem has.
    pub fn coordinates(&self) -> Vec<usize> {
        self.live_axes().collect()
    }

    pub fn dim(&self) -> usize {
        self.live_axes().count()
    }

    pub fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    /// The array index of a cell.
    pub fn index(&self, cell: usize) -> [usize; 3] {
        let [_, ny, nz] = self.shape;
        [cell / (ny * nz), cell / nz % ny, cell % nz]
    }

    /// The entries of a triple that belong to the live axes.
    pub fn live<T: Copy, const DIM: usize>(&self, all: [T; 3]) -> [T; DIM] {
        std::array::from_fn(|i| all[i + usize::from(self.flat.is_some_and(|flat| i >= flat))])
    }

    /// The first cell's centre or low corner.
    pub fn first(&self, anchor: Anchor) -> [f64; 3] {
        let shift = match (self.anchor, anchor) {
            (Anchor::Centre, Anchor::Corner) => -0.5,
            (Anchor::Corner, Anchor::Centre) => 0.5,
            _ => return self.origin,
        };
        std::array::from_fn(|i| {
            self.origin[i] + shift * self.live_axes().map(|a| self.axes[a][i]).sum::<f64>()
        })
    }

    /// The centre of a cell of a 3D grid.
    pub fn centre(&self, cell: usize) -> [f64; 3] {
        let (first, offset) =
            (self.first(Anchor::Centre), self.vector(self.index(cell).map(|i| i as f64)));
        [0, 1, 2].map(|i| first[i] + offset[i])
    }

    /// The length of a step along each axis.
    pub fn spacing(&self) -> [f64; 3] {
        self.axes.map(length)
    }

    /// How many steps along each axis of a 3D grid make up a vector.
    pub fn steps_in(&self, vector: [f64; 3]) -> [f64; 3] {
        let normals = [0, 1, 2].map(|a| cross(self.axes[(a + 1) % 3], self.axes[(a + 2) % 3]));
        [0, 1, 2].map(|a| dot(normals[a], vector) / dot(normals[a], self.axes[a]))
    }

    /// The inverse of [`steps_in`](Self::steps_in).
    pub fn vector(&self, steps: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|i| dot(steps, self.axes.map(|axis| axis[i])))
    }

    /// The volume of a 3D grid's cell.
    pub fn cell_volume(&self) -> f64 {
        volume(self.axes)
    }

    /// Whether each array axis runs up the coordinate axis of the same number.
    pub fn is_aligned(&self) -> bool {
        self.live_axes().all(|a| {
            (0..3).all(|i| if i == a { self.axes[a][i] > 0.0 } else { self.axes[a][i] == 0.0 })
        })
    }

    /// The coordinate that is constant on a 2D grid.
    pub fn normal(&self) -> Option<usize> {
        let spacing = self.spacing();
        let is_level = |i: usize, a: usize| self.axes[a][i].abs() < NEGLIGIBLE_TILT * spacing[a];
        self.flat
            .into_iter()
            .flat_map(|flat| [flat, 0, 1, 2])
            .find(|&i| self.live_axes().all(|a| is_level(i, a)))
    }

    /// The same 2D grid with its axis of length 1 in another place, which moves no value.
    pub fn with_flat_axis(&self, place: usize) -> Self {
        let mut order: Vec<usize> = self.live_axes().collect();
        order.splice(place..place, self.flat);
        let order = [order[0], order[1], order[2]];
        let (shape, axes) = (order.map(|a| self.shape[a]), order.map(|a| self.axes[a]));
        Self { shape, axes, flat: self.flat.map(|_| place), ..*self }
    }

    /// Refuses geometry that spans no volume, or in 2D no area in a coordinate plane.
    pub fn check(&self) -> Result<()> {
        let numbers = self.axes.as_flattened().iter().chain(&self.origin);
        ensure!(numbers.copied().all(f64::is_finite), "the grid's origin or axes are not finite");
        let mut unit = diagonal([1.0; 3]);
        for axis in self.live_axes() {
            let step = self.spacing()[axis];
            ensure!(step > 0.0, "the spacing along axis {} is 0", axis + 1);
            unit[axis] = self.axes[axis].map(|x| x / step);
        }
        ensure!(
            self.normal() == self.flat,
            "a 2D grid must be parallel to a coordinate plane, and this one is tilted"
        );
        ensure!(volume(unit) > 1e-9, "the grid's axes are not independent");
        Ok(())
    }
}

pub fn volume([a, b, c]: [[f64; 3]; 3]) -> f64 {
    dot(cross(a, b), c).abs()
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [1, 2, 0].map(|i| a[i] * b[(i + 1) % 3] - a[(i + 1) % 3] * b[i])
}

pub fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn length([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).hypot(z)
}

pub fn diagonal(entries: [f64; 3]) -> [[f64; 3]; 3] {
    std::array::from_fn(|a| std::array::from_fn(|i| if i == a { entries[a] } else { 0.0 }))
}

/// An atom of a cube or VASP file, in the grid's unit. A charge of 0 stands for none given.
#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub number: i64,
    pub charge: f64,
    pub position: [f64; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Unit {
    Bohr,
    Angstrom,
}

impl Unit {
    /// CODATA 2022.
    pub const ANGSTROM_PER_BOHR: f64 = 0.529_177_210_544;

    pub fn name(self) -> &'static str {
        match self {
            Self::Bohr => "bohr",
            Self::Angstrom => "angstrom",
        }
    }
}

/// What an input holds besides the grid and its values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    /// The name of the chosen field, if it has one.
    pub field: Option<String>,
    pub title: String,
    pub atoms: Vec<Atom>,
    /// The unit of the grid's lengths, if the file has one.
    pub lengths: Option<Unit>,
    /// Whether the format is one for crystals.
    pub is_periodic: bool,
    /// The unit in which the file's lengths were read.
    pub unit: Option<&'static str>,
    /// The unit of volume in which its values were read.
    pub values_per: Option<&'static str>,
    /// Where the file has a 2D grid's axis of length 1. Outputs have it there too.
    pub stored_flat: Option<usize>,
    pub ovf: Option<Heritage>,
    /// What the reader assumed, for the summary.
    pub notes: Vec<String>,
}

/// The contents of an input file.
#[derive(Clone, Debug, PartialEq)]
pub struct Density {
    pub grid: Grid,
    pub kind: Kind,
    pub quantity: Quantity,
    /// By cell, mode and component.
    pub values: Vec<f64>,
    pub labels: Labels,
}

impl Density {
    pub fn per_cell(&self) -> usize {
        self.values.len() / self.grid.cells()
    }

    pub fn components(&self) -> usize {
        self.quantity.components(self.grid.dim())
    }

    /// In each cell and component: more than one only for coefficients.
    pub fn modes(&self) -> usize {
        self.per_cell() / self.components()
    }
}
