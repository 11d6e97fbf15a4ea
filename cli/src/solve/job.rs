//! What is to be solved, and how.

use newtonbox::Boundary;

use crate::{grid::Density, options::Options, progress::Progress};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Engine {
    /// Whichever costs less
    #[default]
    Auto,
    /// A convolution with the exact kernel of the cells
    Fft,
    /// The fast multipole method, for cells that are cubes or split into cubes
    Fmm,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub density: &'a Density,
    /// By array axis.
    pub boundaries: [Boundary; 3],
    /// The coordinates of the points for `--at`.
    pub points: &'a [f64],
    pub engine: Engine,
    /// Whether ∇u and the Hessian are wanted on the grid, and the Hessian at the points.
    pub gradient: bool,
    pub hessian: bool,
    pub second_derivatives: bool,
    /// That of the options, or a tighter one.
    pub tolerance: f64,
    pub options: &'a Options,
    pub progress: &'a Progress,
}
