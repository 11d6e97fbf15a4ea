//! Sources whose potentials are known.

use std::f64::consts::PI;

use anyhow::{Result, bail};
use newtonbox::{Boundary, Tree};

use crate::memory;

/// Beyond this, exp(-x) is below the normal range of `f64`.
const UNDERFLOW: f64 = 708.0;
/// Centres and widths.
const PEAKS: [([f64; 3], f64); 3] =
    [([0.30, 0.35, 0.40], 0.04), ([0.62, 0.55, 0.48], 0.01), ([0.45, 0.70, 0.66], 0.0025)];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Problem {
    /// u = exp(-1/(1 - r^2)) in the unit ball
    Mollifier,
    /// Three Gaussians of widths 0.04, 0.01 and 0.0025 in the unit cube
    Peaks,
}

fn squared_distance<const DIM: usize>(point: [f64; DIM], centre: [f64; 3]) -> f64 {
    point.iter().zip(centre).map(|(x, c)| (x - c) * (x - c)).sum()
}

/// The midpoint rule in the radius. It is exact to rounding but for an end term at the centre in 2D.
fn over_the_ball<const DIM: usize>(function: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 1 << 15;
    let shell = |step| {
        let r = (f64::from(step) + 0.5) / f64::from(STEPS);
        let area = if DIM == 3 { 4.0 * PI * r * r } else { 2.0 * PI * r };
        area * function(r) / f64::from(STEPS)
    };
    let end = if DIM == 2 { PI * function(0.0) / (12.0 * f64::from(STEPS).powi(2)) } else { 0.0 };
    (0..STEPS).map(shell).sum::<f64>() - end
}

impl Problem {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mollifier => "mollifier",
            Self::Peaks => "peaks",
        }
    }

    /// The low end and the side of the cube that holds the source.
    pub fn domain(self) -> (f64, f64) {
        match self {
            Self::Mollifier => (-1.0, 2.0),
            Self::Peaks => (0.0, 1.0),
        }
    }

    /// Where a picture cuts each axis: through the centre, or through one peak each.
    pub fn cuts(self) -> [f64; 3] {
        match self {
            Self::Mollifier => [0.0; 3],
            Self::Peaks => [0, 1, 2].map(|axis| PEAKS[2 - axis].0[axis]),
        }
    }

    /// u and f = -Δu.
    #[inline]
    pub fn at<const DIM: usize>(self, point: [f64; DIM]) -> (f64, f64) {
        let dim = DIM as f64;
        match self {
            Self::Mollifier => {
                let square = squared_distance(point, [0.0; 3]);
                if 1.0 - square < 1.0 / UNDERFLOW {
                    return (0.0, 0.0);
                }
                let w = 1.0 / (1.0 - square);
                let u = (-w).exp();
                (u, u * w * w * (2.0 * dim + 4.0 * square * w * (2.0 - w)))
            }
            Self::Peaks => PEAKS.iter().fold((0.0, 0.0), |(u, f), &(centre, width)| {
                let sharpness = 1.0 / (width * width);
                let exponent = sharpness * squared_distance(point, centre);
                if exponent > UNDERFLOW {
                    return (u, f);
                }
                let peak = (-exponent).exp();
                (u + peak, f + peak * sharpness * (2.0 * dim - 4.0 * exponent))
            }),
        }
    }

    /// ∫u.
    pub fn integral<const DIM: usize>(self) -> f64 {
        match self {
            Self::Mollifier => over_the_ball::<DIM>(|r| self.at([r]).0),
            Self::Peaks => {
                PEAKS.iter().map(|(_, width)| (PI.sqrt() * width).powi(DIM as i32)).sum()
            }
        }
    }

    /// The L² norm of u.
    pub fn norm<const DIM: usize>(self) -> f64 {
        let square: f64 = match self {
            Self::Mollifier => over_the_ball::<DIM>(|r| self.at([r]).0.powi(2)),
            Self::Peaks => {
                let overlap = |(a, s): ([f64; 3], f64), (b, t): ([f64; 3], f64)| {
                    let distance = squared_distance::<DIM>(std::array::from_fn(|i| a[i]), b);
                    let spread = s * s + t * t;
                    (PI * s * s * t * t / spread).powf(DIM as f64 / 2.0)
                        * (-distance / spread).exp()
                };
                PEAKS.iter().flat_map(|&a| PEAKS.map(|b| overlap(a, b))).sum()
            }
        };
        square.sqrt()
    }

    /// The uniform grid with h = 2^-level: the unit cube, or for the mollifier the cells that meet
    /// the closed ball together with their neighbours, as far as those lie in the box.
    pub fn uniform_tree<const DIM: usize>(
        self,
        level: u8,
        boundaries: [Boundary; DIM],
        bytes_per_cell: u64,
    ) -> Result<Tree<DIM>> {
        let per_unit = 1i64 << level;
        let volume = match self {
            Self::Mollifier => PI * if DIM == 3 { 4.0 / 3.0 } else { 1.0 },
            Self::Peaks => 1.0,
        };
        let (cells, limit) = (volume * (per_unit as f64).powi(DIM as i32), Tree::<DIM>::MAX_CELLS);
        if cells > limit as f64 {
            bail!("level {level} has {cells:.1e} cells, beyond the limit of {limit}");
        }
        memory::require(cells as u64 * bytes_per_cell, &format!("level {level}"))?;
        let spacing = 1.0 / per_unit as f64;
        let in_box = |tree: Tree<DIM>| {
            let (low, side) = self.domain();
            Ok(match boundaries == [Boundary::FREE; DIM] {
                true => tree,
                false => tree.with_boundaries(boundaries, [low; DIM], [low + side; DIM])?,
            })
        };
        if self == Self::Peaks {
            return in_box(Tree::dense([0.0; DIM], spacing, [per_unit as usize; DIM])?);
        }
        let (reach, side) = (per_unit + 2, 2 * (per_unit + 2));
        let index = |flat: i64| -> [i64; DIM] {
            std::array::from_fn(|axis| flat / side.pow((DIM - 1 - axis) as u32) % side - reach)
        };
        let nearest_neighbour = |i: i64| (i.max(-i - 1) - 1).max(0);
        let is_near_ball = |index: &[i64; DIM]| {
            index.iter().map(|&i| nearest_neighbour(i).pow(2)).sum::<i64>() <= per_unit * per_unit
        };
        let is_allowed = |index: &[i64; DIM]| {
            index
                .iter()
                .zip(boundaries.map(Boundary::free_sides))
                .all(|(&i, [below, above])| (below || i >= -per_unit) && (above || i < per_unit))
        };
        let indices = (0..side.pow(DIM as u32)).map(index).filter(is_near_ball).filter(is_allowed);
        in_box(Tree::uniform([0.0; DIM], spacing, &Vec::from_iter(indices))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check_laplacian<const DIM: usize>(problem: Problem, point: [f64; DIM], step: f64) {
        let (u, f) = problem.at(point);
        let moved = |axis: usize, by: f64| {
            problem
                .at::<DIM>(std::array::from_fn(|i| point[i] + if i == axis { by } else { 0.0 }))
                .0
        };
        let second = |axis| (moved(axis, step) + moved(axis, -step) - 2.0 * u) / (step * step);
        let laplacian: f64 = (0..DIM).map(second).sum();
        assert!((f + laplacian).abs() < 1e-5 * f.abs(), "{problem:?}: {f} and {laplacian}");
    }

    #[test]
    fn sources_are_minus_the_laplacian() {
        check_laplacian(Problem::Mollifier, [0.3, -0.4, 0.2], 1e-4);
        check_laplacian(Problem::Mollifier, [0.7, 0.5], 1e-4);
        for ([x, y, z], width) in PEAKS {
            check_laplacian(Problem::Peaks, [x + 0.5 * width, y, z - 0.3 * width], 1e-3 * width);
            check_laplacian(Problem::Peaks, [x, y + 1.5 * width], 1e-3 * width);
        }
    }

    #[test]
    fn norms_match_independent_values() {
        assert!((Problem::Mollifier.norm::<3>() - 0.310004).abs() < 1e-6);
        let centres = || (0..1000).map(|i| (f64::from(i) + 0.5) / 1000.0);
        let square = |x| centres().map(|y| Problem::Peaks.at([x, y]).0.powi(2)).sum::<f64>();
        let norm = centres().map(square).sum::<f64>().sqrt() / 1000.0;
        assert!((Problem::Peaks.norm::<2>() / norm - 1.0).abs() < 1e-8);
    }
}
