//! What a solve finds.

use newtonbox::{Error, Quantity};

use super::job::Engine;
use crate::quantity::Output;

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

/// Each comes as u or the vector field, then ∇u, then the Hessian.
#[derive(Default)]
pub struct Results {
    /// With the components last; empty unless asked for.
    pub arrays: [Vec<f64>; 3],
    /// The relative errors, where they exceed the tolerance.
    pub approximations: [Option<f64>; 3],
}

impl Results {
    pub fn of(&self, output: Output) -> &[f64] {
        &self.arrays[match output {
            Output::Gradient => 1,
            Output::Hessian => 2,
            _ => 0,
        }]
    }

    /// The arrays' parts for `len` at a time of their `count` places. An empty array has empty parts.
    pub fn chunks(&mut self, count: usize, len: usize) -> impl Iterator<Item = [&mut [f64]; 3]> {
        let mut rests =
            self.arrays.each_mut().map(|array| (array.len() / count.max(1), &mut array[..]));
        (0..count).step_by(len).map(move |start| {
            rests.each_mut().map(|(width, rest)| {
                rest.split_off_mut(..*width * len.min(count - start)).unwrap_or_default()
            })
        })
    }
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
        let mut finite = self.totals.iter().all(|x| x.is_finite()) && self.energy.is_finite();
        for (results, has_nan) in
            [(&mut self.on_grid, false), (&mut self.at_points, self.undefined > 0)]
        {
            for value in results.arrays.iter_mut().flatten() {
                *value *= factor;
                finite &= value.is_finite() || (has_nan && value.is_nan());
            }
        }
        if finite { Ok(()) } else { Err(Error::Overflow) }
    }
}
