//! Piecewise polynomials: their values, derivatives, integrals and norms.

use super::projection::over_integrate;
use super::source::Sampler;
use crate::base::error::{check_finite, check_length};
use crate::base::strided::{Components, Strided};
use crate::basis::legendre;
use crate::modes::{self, MAX_DEGREE};
use crate::numeric::{compensated_sum, dot, norm};
use crate::{Error, Source, Tree};
use std::array::from_fn;

/// Coefficients on a [`Tree`], read as a function: a source or a potential.
///
/// Only [`Field::distance`] allocates.
///
/// ```
/// use newtonbox::{Field, Tree};
///
/// let tree = Tree::dense([0.0; 2], 0.5, [2, 2])?;
/// let coefficients = tree.project(2, |[x, y]: [f64; 2]| x * y)?;
/// let field = Field::new(&tree, 2, &coefficients)?;
/// assert!((field.integral() - 0.25).abs() < 1e-15);
///
/// let mut value = [0.0];
/// field.evaluate(&[[0.3, 1.0]], &mut value)?;
/// assert!((value[0] - 0.3).abs() < 1e-14);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Field<'a, const DIM: usize> {
    tree: &'a Tree<DIM>,
    degree: usize,
    coefficients: Strided<'a>,
}

/// The basis functions along one axis, or their derivatives, at one point.
type Factors = [f64; MAX_DEGREE + 1];

impl<'a, const DIM: usize> Field<'a, DIM> {
    /// Reads `coefficients` as a polynomial of total degree `degree` in each cell.
    ///
    /// # Errors
    /// A degree above 13, a wrong length, or coefficients that are not finite.
    pub fn new(tree: &'a Tree<DIM>, degree: usize, coefficients: &'a [f64]) -> Result<Self, Error> {
        let len = tree.len().saturating_mul(modes::checked_count::<DIM>(degree)?);
        check_length("the coefficient array", len, coefficients.len())?;
        Self::within(tree, degree, Strided::whole(coefficients, modes::count::<DIM>(degree)))
    }

    /// The same for one `component` of several that `coefficients` holds in each cell, one after another.
    ///
    /// # Errors
    /// Those of [`Field::new`], or too few components.
    pub fn interleaved(
        tree: &'a Tree<DIM>,
        degree: usize,
        coefficients: &'a [f64],
        component: usize,
    ) -> Result<Self, Error> {
        let components =
            Components { cells: tree.len(), len: modes::checked_count::<DIM>(degree)? };
        let count = components.count("the coefficient array", &[coefficients], None)?;
        if tree.is_empty() {
            return Self::new(tree, degree, coefficients);
        } else if component >= count {
            let (what, value) = ("the component", component as f64);
            return Err(Error::OutOfRange {
                what,
                value,
                allowed: "below the array's number of those",
            });
        }
        let (len, all) = (components.len, Strided::whole(coefficients, count * components.len));
        Self::within(tree, degree, all.within(component * len..(component + 1) * len))
    }

    pub(crate) fn within(
        tree: &'a Tree<DIM>,
        degree: usize,
        coefficients: Strided<'a>,
    ) -> Result<Self, Error> {
        check_finite("the coefficient array", coefficients.values)?;
        Ok(Self { tree, degree, coefficients })
    }

    /// The cells.
    pub fn tree(&self) -> &'a Tree<DIM> {
        self.tree
    }

    /// The total degree in a cell.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The coefficients. Those of cell `i` start at `i` times the [`stride`](Self::stride).
    pub fn coefficients(&self) -> &'a [f64] {
        self.coefficients.values
    }

    /// The number of modes, or more if other numbers lie between the cells.
    pub fn stride(&self) -> usize {
        self.coefficients.stride
    }

    fn in_cell(&self, number: usize) -> &'a [f64] {
        self.coefficients.cell(number)
    }

    /// The side and the coefficients of each cell.
    fn pieces(&self) -> impl Iterator<Item = (f64, &'a [f64])> {
        let sides = self.tree.cells().map(|cell| self.tree.bounds(cell).1);
        sides.zip(self.coefficients.cells())
    }

    /// ∫f over the cells: the charge. It is infinite if it overflows.
    pub fn integral(&self) -> f64 {
        let (unit, power) = (self.tree.spacing(), DIM as i32);
        compensated_sum(self.pieces().map(|(side, f)| (side / unit).powi(power) * f[0]))
            * unit.powi(power)
    }

    /// What a solve takes off this source: see [`Tree::background`].
    pub fn background(&self) -> f64 {
        self.tree.background(self.integral())
    }

    /// ½∫fu, where `self` is f.
    ///
    /// # Errors
    /// The two are on different trees, or the result overflows.
    pub fn energy(&self, potential: &Field<'_, DIM>) -> Result<f64, Error> {
        if !self.tree.same_as(potential.tree) {
            return Err(Error::Unsupported("the two fields are on different trees"));
        }
        let shared = modes::count::<DIM>(self.degree.min(potential.degree));
        let terms = self.pieces().enumerate().map(|(number, (side, f))| {
            side.powi(DIM as i32) * dot(&f[..shared], &potential.in_cell(number)[..shared])
        });
        finite(0.5 * compensated_sum(terms))
    }

    /// The L² norm over the cells. It is infinite if it overflows.
    pub fn norm(&self) -> f64 {
        self.pieces().fold(0.0, |sum, (side, f)| sum.hypot(root_volume::<DIM>(side) * norm(f)))
    }

    /// The L² norm over the cells of the difference from `f`, integrated as in [`Tree::project`].
    ///
    /// # Errors
    /// A value of `f` that is not finite.
    pub fn distance(&self, mut f: impl Source<DIM>) -> Result<f64, Error> {
        let (mut total, mut difference) = (0f64, Vec::new());
        over_integrate(self.tree, self.degree, Sampler::Serial(&mut f), &mut |number, exact| {
            let side = self.tree.bounds_of(number).1;
            exact.clone_into(&mut difference);
            difference.iter_mut().zip(self.in_cell(number)).for_each(|(d, own)| *d -= own);
            total = total.hypot(root_volume::<DIM>(side) * norm(&difference));
        })?;
        finite(total)
    }

    /// The values at points in the cells. For points elsewhere, and for full accuracy next to a
    /// jump in the source, see [`points`](crate::points).
    ///
    /// # Errors
    /// Different lengths, or a point that is not finite or in no cell.
    pub fn evaluate(&self, points: &[[f64; DIM]], values: &mut [f64]) -> Result<(), Error> {
        self.at_points(points, values, |coefficients, factors, _| {
            finite(self.sum(coefficients, factors.each_ref()))
        })
    }

    /// The gradients at points in the cells.
    ///
    /// # Errors
    /// As [`Field::evaluate`].
    pub fn evaluate_gradient(
        &self,
        points: &[[f64; DIM]],
        gradients: &mut [[f64; DIM]],
    ) -> Result<(), Error> {
        self.at_points(points, gradients, |coefficients, factors, side| {
            let mut gradient = [0.0; DIM];
            for (axis, component) in gradient.iter_mut().enumerate() {
                let mut slopes = [0.0; MAX_DEGREE + 1];
                for (k, slope) in slopes[..=self.degree].iter_mut().enumerate() {
                    *slope = (0..k).map(|j| legendre::derivative(j, k) * factors[axis][j]).sum();
                }
                let factors = from_fn(|a| if a == axis { &slopes } else { &factors[a] });
                *component = finite(self.sum(coefficients, factors) * 2.0 / side)?;
            }
            Ok(gradient)
        })
    }

    fn at_points<T>(
        &self,
        points: &[[f64; DIM]],
        results: &mut [T],
        result: impl Fn(&[f64], &[Factors; DIM], f64) -> Result<T, Error>,
    ) -> Result<(), Error> {
        check_length("the result array", points.len(), results.len())?;
        check_finite("the point array", points.as_flattened())?;
        let mut factors = [[0.0; MAX_DEGREE + 1]; DIM];
        for (point, (position, slot)) in points.iter().zip(results).enumerate() {
            let position = self.tree.wrapped(*position);
            let found = self.tree.locate(position).and_then(|n| Some((n, self.tree.cell(n)?)));
            let (number, cell) = found.ok_or(Error::OutsideCells { point })?;
            let (low, side) = self.tree.bounds(cell);
            for (axis, factors) in factors.iter_mut().enumerate() {
                let t = 2.0 * (position[axis] - low[axis]) / side - 1.0;
                legendre::values(t.clamp(-1.0, 1.0), &mut factors[..=self.degree]);
            }
            *slot = result(self.in_cell(number), &factors, side)?;
        }
        Ok(())
    }

    fn sum(&self, mut coefficients: &[f64], factors: [&Factors; DIM]) -> f64 {
        let mut sum = 0.0;
        for total in 0..=self.degree {
            // The modes come in runs in which only the last two exponents change.
            for rest in if DIM == 3 { 0 } else { total }..=total {
                let run;
                (run, coefficients) = coefficients.split_at(rest + 1);
                let pairs = factors[DIM - 2][..=rest].iter().rev().zip(factors[DIM - 1]);
                let part: f64 = run.iter().zip(pairs).map(|(c, (a, b))| c * a * b).sum();
                sum += if DIM == 3 { factors[0][total - rest] * part } else { part };
            }
        }
        sum
    }

    /// The gradient as `DIM` piecewise polynomials of one degree less (degree 0 stays 0), one
    /// after the other: each `DIM`-th of `gradient` makes a [`Field`].
    ///
    /// # Errors
    /// A wrong length, or a result that overflows.
    pub fn gradient(&self, gradient: &mut [f64]) -> Result<(), Error> {
        let degree = self.degree.saturating_sub(1);
        let count = modes::count::<DIM>(degree);
        let len = self.tree.len() * count;
        check_length("the gradient array", DIM * len, gradient.len())?;
        let roots: Factors = from_fn(|k| ((2 * k + 1) as f64).sqrt());
        // For each mode: its exponent on the axis, and the modes one and two higher on that axis.
        let mut steps = [(0, 0, 0); modes::count::<3>(MAX_DEGREE - 1)];
        for (axis, component) in gradient.chunks_mut(len.max(1)).enumerate() {
            for (step, mode) in steps.iter_mut().zip(modes::up_to::<DIM>(degree)) {
                let up =
                    |by| modes::index::<DIM>(from_fn(|a| mode[a] + by * usize::from(a == axis)));
                *step = (mode[axis], up(1), up(2));
            }
            for ((side, f), slopes) in self.pieces().zip(component.chunks_mut(count)) {
                // Sums of √(2k+1) times every other coefficient, from the top down.
                for (i, &(k, next, after)) in steps[..count].iter().enumerate().rev() {
                    slopes[i] = f.get(next).map_or(0.0, |c| roots[k + 1] * c)
                        + slopes.get(after).copied().unwrap_or(0.0);
                }
                let stretch = 2.0 / side;
                slopes.iter_mut().zip(&steps).for_each(|(s, step)| *s *= stretch * roots[step.0]);
            }
        }
        check_finite("", gradient).or(Err(Error::Overflow))
    }
}

/// The factor between the norm of a cell's coefficients and the L² norm in the cell.
pub(crate) fn root_volume<const DIM: usize>(side: f64) -> f64 {
    if DIM == 3 { side * side.sqrt() } else { side }
}

fn finite(value: f64) -> Result<f64, Error> {
    if value.is_finite() { Ok(value) } else { Err(Error::Overflow) }
}
