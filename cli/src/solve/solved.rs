//! What a solve finds.

use newtonbox::{Error, Quantity};

use super::job::Engine;
use crate::results::Results;

#[derive(Default)]
pub struct Solved {
    pub on_grid: Results,
    pub at_points: Results,
    /// The points where a component has no limit, and is NaN.
    pub undefined: usize,
    /// The integral of each of the source's components, and the mean that was taken off each.
    pub totals: [f64; 3],
    pub backgrounds: [f64; 3],
    pub energy: f64,
    pub engine: Engine,
    /// The number and the degree of the cells that the solver worked on.
    pub cells: usize,
    pub degree: usize,
    pub setup_seconds: f64,
    pub solve_seconds: f64,
    pub points_seconds: f64,
}

impl Solved {
    /// Of the arrays on the grid, and then at the points.
    pub fn norms(&self) -> Vec<f64> {
        let norm = |array: &Vec<f64>| {
            array.iter().filter(|x| !x.is_nan()).map(|x| x * x).sum::<f64>().sqrt()
        };
        self.on_grid.arrays.iter().chain(&self.at_points.arrays).map(norm).collect()
    }

    /// Multiplies the results, and gives the energy that goes with them.
    pub fn scale(&mut self, factor: f64, quantity: Quantity) -> Result<(), Error> {
        self.energy *= factor;
        if quantity == Quantity::Vorticity {
            self.energy *= factor;
        }
        if !(self.totals.iter().all(|x| x.is_finite()) && self.energy.is_finite()) {
            return Err(Error::Overflow);
        }
        self.on_grid.scale(factor, false)?;
        self.at_points.scale(factor, self.undefined > 0)
    }
}
