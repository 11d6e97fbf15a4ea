//! Point charges under boundaries, by Ewald's split. Each is a Gaussian, which the solver takes like any
//! density, and a rest that fades within a few widths, and so needs only the nearest images.

use std::f64::consts::{PI, SQRT_2};

use anyhow::{Result, ensure};
use newtonbox::Boundary;
use rayon::prelude::*;

use super::{
    job::{Engine, Job},
    solved::Solved,
};
use crate::{
    grid::{Anchor, Density, Grid, Kind, Labels, dot, length},
    memory,
};

/// In the longest spacing. The grid resolves such a Gaussian to rounding.
const WIDTH: f64 = 3.0;
/// In widths.
const REACH: f64 = 8.3;

/// The size and the position.
pub type Charge = (f64, [f64; 3]);

pub struct Screening {
    grid: Grid,
    boundaries: [Boundary; 3],
    width: f64,
    /// The charges and their images, as far as they reach the box.
    pub charges: Vec<Charge>,
    total: f64,
    /// Along each axis, the samples before and after the grid that the Gaussians need.
    margins: [[usize; 2]; 3],
}

impl Screening {
    pub fn new(grid: &Grid, boundaries: [Boundary; 3], charges: &[Charge]) -> Result<Self> {
        let (width, first) =
            (WIDTH * grid.spacing().into_iter().fold(0.0, f64::max), grid.first(Anchor::Corner));
        let per_length = [0, 1, 2].map(|i| grid.steps_in([0, 1, 2].map(|j| f64::from(i == j))));
        let reach =
            [0, 1, 2].map(|axis| REACH * width * length(per_length.map(|steps| steps[axis])));
        let (mut images, mut margins) = (Vec::new(), [[0; 2]; 3]);
        for (number, &(charge, position)) in charges.iter().enumerate() {
            let mut copies: [Vec<(f64, f64)>; 3] = Default::default();
            for (axis, mut x) in
                grid.steps_in([0, 1, 2].map(|i| position[i] - first[i])).into_iter().enumerate()
            {
                let (boundary, len, free) =
                    (boundaries[axis], grid.shape[axis] as f64, boundaries[axis].free_sides());
                if boundary == Boundary::Periodic {
                    x = x.rem_euclid(len);
                }
                ensure!(
                    (free[0] || x >= 0.0) && (free[1] || x <= len),
                    "atom {} lies behind a wall",
                    number + 1
                );
                for (side, beyond) in
                    [-x, x - len].into_iter().enumerate().filter(|&(side, _)| free[side])
                {
                    margins[axis][side] = margins[axis][side]
                        .max((beyond + reach[axis]).clamp(0.0, 1e9).ceil() as usize);
                }
                let most = (reach[axis] / len).min(1e6).ceil() as i64;
                let image = |copy: i64| {
                    let within = if boundary.mirrors(copy) { len - x } else { x };
                    (boundary.sign(copy), copy as f64 * len + within)
                };
                let reaches = |&(sign, x): &(f64, f64)| {
                    sign != 0.0
                        && (free[0] || x > -reach[axis])
                        && (free[1] || x < len + reach[axis])
                };
                copies[axis] = (-most..=most).map(image).filter(reaches).collect();
            }
            memory::reserve(
                &mut images,
                copies.iter().map(Vec::len).product(),
                "the images of the nuclei",
            )?;
            for (x, y) in copies[0].iter().flat_map(|x| copies[1].iter().map(move |y| (x, y))) {
                images.extend(copies[2].iter().map(|z| {
                    let offset = grid.vector([x.1, y.1, z.1]);
                    (charge * x.0 * y.0 * z.0, [0, 1, 2].map(|i| first[i] + offset[i]))
                }));
            }
        }
        let total = charges.iter().map(|charge| charge.0).sum();
        Ok(Self { grid: grid.clone(), boundaries, width, charges: images, total, margins })
    }

    /// The same point within the box along every periodic axis.
    pub fn wrapped(&self, point: [f64; 3]) -> [f64; 3] {
        let (grid, first) = (&self.grid, self.grid.first(Anchor::Corner));
        let steps = grid.steps_in([0, 1, 2].map(|i| point[i] - first[i]));
        let shift = grid.vector([0, 1, 2].map(|axis| match self.boundaries[axis] {
            Boundary::Periodic => {
                steps[axis].div_euclid(grid.shape[axis] as f64) * grid.shape[axis] as f64
            }
            _ => 0.0,
        }));
        [0, 1, 2].map(|i| point[i] - shift[i])
    }

    /// What the Gaussian leaves of 1/r, of minus its derivative, and of its Laplacian.
    pub fn rest(&self, distance: f64) -> [f64; 3] {
        if distance > REACH * self.width {
            return [0.0; 3];
        }
        let x = distance / (SQRT_2 * self.width);
        let value = libm::erfc(x) / distance;
        let bell = (-x * x).exp();
        [value, (value + self.peak() * bell) / distance, self.height() * bell]
    }

    /// A unit Gaussian's potential at its centre.
    pub fn peak(&self) -> f64 {
        (2.0 / PI).sqrt() / self.width
    }

    /// 4π times its density there.
    pub fn height(&self) -> f64 {
        self.peak() / (self.width * self.width)
    }

    /// Adds the potential of the Gaussians, with the kernel 1/r.
    pub fn add_gaussians(&self, job: &Job<'_>, solved: &mut Solved) -> Result<()> {
        let shape =
            [0, 1, 2].map(|axis| self.grid.shape[axis] + self.margins[axis].iter().sum::<usize>());
        let (first, before) =
            (self.grid.first(Anchor::Centre), self.grid.vector(self.margins.map(|m| m[0] as f64)));
        let origin = [0, 1, 2].map(|i| first[i] - before[i]);
        let grid = Grid { shape, origin, anchor: Anchor::Centre, ..self.grid };
        let mut values = memory::filled(
            0.0,
            shape.iter().fold(1, |len, &n| n.saturating_mul(len)),
            "the nuclei",
        )?;
        let (rate, height) = (0.5 / (self.width * self.width), self.height());
        values.par_iter_mut().enumerate().for_each(|(cell, value)| {
            let centre = grid.centre(cell);
            for (charge, position) in &self.charges {
                let offset = [0, 1, 2].map(|i| centre[i] - position[i]);
                let exponent = rate * dot(offset, offset);
                *value += if exponent < 0.5 * REACH * REACH {
                    charge * height * (-exponent).exp()
                } else {
                    0.0
                };
            }
        });
        let (kind, labels) = (Kind::Samples, Labels::default());
        let density = &Density { grid, kind, values, labels, ..*job.density };
        let wide = Job { density, engine: Engine::Fft, ..*job }.solve()?;
        // The rests have a mean, and with a background u has none.
        let has_background =
            self.boundaries.iter().all(|b| [Boundary::Periodic, Boundary::NEUMANN].contains(b));
        let volume = self.grid.cell_volume() * self.grid.cells() as f64;
        let mean = f64::from(has_background) * PI * self.total / (rate * volume);
        for cell in 0..self.grid.cells() {
            let [i, j, k] =
                [0, 1, 2].map(|axis| self.grid.index(cell)[axis] + self.margins[axis][0]);
            let own = (i * shape[1] + j) * shape[2] + k;
            for (sum, term) in solved.on_grid.arrays.iter_mut().zip(&wide.on_grid.arrays) {
                let width = sum.len() / self.grid.cells();
                (0..width).for_each(|d| sum[width * cell + d] += term[width * own + d]);
            }
        }
        for (sums, terms) in solved.at_points.arrays.iter_mut().zip(&wide.at_points.arrays) {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        for results in [&mut solved.on_grid, &mut solved.at_points] {
            results.arrays[0].iter_mut().for_each(|value| *value -= mean);
        }
        Ok(())
    }
}
