//! The tree code on the cells of an array.
//!
//! Its errors are small beside each cell's own field. But those of many flat cells add up, and a
//! result can cancel to far less than that, so its tolerance is tuned on some of the points.

use crate::base::memory::{self, try_filled, try_reserve};
use crate::basis::monomials::padded;
use crate::lattice::problem::Problem;
use crate::lattice::report::LEAST_SHARE;
use crate::lattice::{Data, LatticePlan};
use crate::numeric::Scaling;
use crate::points::{Content, Geometry, PointEvaluator, PointPlan, TIGHTEST};
use crate::{Error, Tree, cancel};
use std::array::from_fn;
use std::borrow::Cow;

/// The number of points that the tuning is done on.
const TRIALS: usize = 24;
/// The error that they may show, as a share of the tolerance.
const SHARE: f64 = 0.3;
/// Each trial is checked by one that is this much tighter.
const STEP: f64 = 16.0;

pub(super) struct CellSum<'a, const DIM: usize> {
    plan: PointPlan<DIM>,
    source: Cow<'a, [f64]>,
    scaling: Scaling,
    workspace: Vec<f64>,
}

impl<'a, const DIM: usize> CellSum<'a, DIM> {
    pub fn new(
        plan: &LatticePlan<DIM>,
        (values, scaling): (&'a [f64], Scaling),
        points: impl Iterator<Item = [f64; DIM]> + Clone,
    ) -> Result<Self, Error> {
        let (options, Problem { shape, data, tolerance, .. }) = (&plan.options, plan.problem);
        let (tree, source) = filled_cells(options.lattice.shape, values, scaling)?;
        let content = if data == Data::Samples { Content::Charges } else { Content::Constants };
        let first = SHARE * tolerance;
        let (origin, domain) = (padded(&options.lattice.origin), plan.problem.domain());
        let geometry = Geometry { origin, shape, domain, is_filled: tree.len() == values.len() };
        // The tuning cannot change the distant images, so they are exact to rounding.
        let plan =
            PointPlan::with_geometry(&tree, geometry, content, [first, 0.0])?.simd(options.simd)?;
        memory::require(8 * plan.workspace_len() as u64)?;
        let mut workspace = try_filled(0.0, plan.workspace_len())?;
        plan.prepare(&source, &mut workspace)?;
        let mut sum = Self { plan, source, scaling, workspace };

        let step = points.clone().count().div_ceil(TRIALS).max(1);
        let trials: Vec<_> = points.step_by(step).collect();
        let (mut setting, mut loose) = (first, sum.fields(&trials)?);
        while setting > TIGHTEST {
            sum.plan.set_tolerance((setting / STEP).max(TIGHTEST));
            let tight = sum.fields(&trials)?;
            if agree(&loose, &tight, SHARE * tolerance) {
                sum.plan.set_tolerance(setting);
                break;
            }
            (setting, loose) = (setting / STEP, tight);
        }
        Ok(sum)
    }

    pub fn evaluator(&mut self) -> PointEvaluator<'_, DIM> {
        self.plan.resume(
            (crate::base::strided::Strided::whole(&self.source, 1), self.scaling),
            &mut self.workspace,
        )
    }

    /// u and ∇u, scaled like the source.
    fn fields(&mut self, points: &[[f64; DIM]]) -> Result<Vec<[f64; 4]>, Error> {
        let (factor, evaluator) = (self.scaling.factor(), self.evaluator());
        let field = |point: &[f64; DIM]| {
            cancel::check()?;
            let (mut value, mut slopes) = ([0.0], [[0.0; DIM]]);
            evaluator.potential_and_gradient(&[*point], &mut value, &mut slopes)?;
            Ok(from_fn(|i| factor * value.iter().chain(&slopes[0]).nth(i).unwrap_or(&0.0)))
        };
        points.iter().map(field).collect()
    }
}

fn agree(loose: &[[f64; 4]], tight: &[[f64; 4]], tolerance: f64) -> bool {
    let norm = |i: usize| tight.iter().fold(0.0, |norm: f64, field| norm.hypot(field[i]));
    let floor = LEAST_SHARE * norm(1).hypot(norm(2)).hypot(norm(3));
    (0..4).all(|i| {
        let error = loose.iter().zip(tight).fold(0.0, |norm: f64, (a, b)| norm.hypot(a[i] - b[i]));
        error <= tolerance * if i == 0 { norm(0) } else { norm(i).max(floor) }
    })
}

/// The tree of the cells that are not empty, or of all if those are most, and their values.
fn filled_cells<const DIM: usize>(
    shape: [usize; DIM],
    values: &[f64],
    scaling: Scaling,
) -> Result<(Tree<DIM>, Cow<'_, [f64]>), Error> {
    let filled = || values.iter().enumerate().filter(|&(_, &value)| scaling.apply(value) != 0.0);
    let count = filled().count();
    if count > values.len() / 4 {
        return Ok((Tree::dense([0.0; DIM], 1.0, shape)?, Cow::Borrowed(values)));
    }
    let (mut indices, mut source) = (Vec::new(), Vec::new());
    try_reserve(&mut indices, count).and(try_reserve(&mut source, count))?;
    let strides: [usize; DIM] = from_fn(|d| shape[d + 1..].iter().product());
    for (entry, &value) in filled() {
        cancel::check_at(source.len())?;
        indices.push(from_fn(|d| (entry / strides[d] % shape[d]) as i64));
        source.push(value);
    }
    Ok((Tree::uniform([0.0; DIM], 1.0, &indices)?, Cow::Owned(source)))
}
