//! The tree code on the cells of an array.
//!
//! Its errors are small beside each cell's own field. But those of many flat cells add up, and a
//! result can cancel to far less than that, so its tolerance is tuned on some of the points.

use super::components::combine;
use crate::base::memory::{self, try_filled, try_reserve};
use crate::base::strided::Strided;
use crate::basis::jet::Jet;
use crate::basis::monomials::padded;
use crate::lattice::problem::Problem;
use crate::lattice::report::{CHANNELS, LEAST_SHARE, WHOLE, channel};
use crate::lattice::{Data, LatticePlanBuilder};
use crate::numeric::{Scaling, norm};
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

/// That of all the array's cells.
pub(super) fn geometry<const DIM: usize>(
    options: &LatticePlanBuilder<DIM>,
    problem: &Problem,
) -> Geometry {
    let origin = padded(&options.lattice.origin);
    Geometry { origin, shape: problem.shape, domain: problem.domain(), is_filled: true }
}

pub(super) struct CellSum<'a, const DIM: usize> {
    problem: &'a Problem,
    scaling: Scaling,
    components: Vec<Component<'a, DIM>>,
}

struct Component<'a, const DIM: usize> {
    plan: PointPlan<DIM>,
    source: Cow<'a, [f64]>,
    scaling: Scaling,
    workspace: Vec<f64>,
}

impl<'a, const DIM: usize> Component<'a, DIM> {
    fn new(
        options: &LatticePlanBuilder<DIM>,
        problem: &Problem,
        values: &'a [f64],
    ) -> Result<Self, Error> {
        let scaling = problem.kernel.magnitudes(values).scaling();
        let (tree, source) = filled_cells(options.lattice.shape, values, scaling)?;
        let content =
            if problem.data == Data::Samples { Content::Charges } else { Content::Constants };
        let geometry =
            Geometry { is_filled: tree.len() == values.len(), ..geometry(options, problem) };
        // The tuning cannot change the distant images, so they are exact to rounding.
        let tolerances = [SHARE * problem.tolerance, 0.0];
        let plan =
            PointPlan::with_geometry(&tree, geometry, content, tolerances)?.simd(options.simd)?;
        memory::require(8 * plan.workspace_len() as u64)?;
        let mut workspace = try_filled(0.0, plan.workspace_len())?;
        plan.prepare(&source, &mut workspace)?;
        Ok(Self { plan, source, scaling, workspace })
    }

    fn evaluator(&mut self) -> PointEvaluator<'_, DIM> {
        self.plan.resume((Strided::whole(&self.source, 1), self.scaling), &mut self.workspace)
    }
}

impl<'a, const DIM: usize> CellSum<'a, DIM> {
    pub fn new(
        (options, problem): (&LatticePlanBuilder<DIM>, &'a Problem),
        (scalars, scaling): (&'a [Cow<[f64]>], Scaling),
        points: impl Iterator<Item = [f64; DIM]> + Clone,
    ) -> Result<Self, Error> {
        let component =
            |input: usize| Component::new(options, &problem.component(input), &scalars[input]);
        let components = (0..scalars.len()).map(component).collect::<Result<_, _>>()?;
        let mut sum = Self { problem, scaling, components };

        let step = points.clone().count().div_ceil(TRIALS).max(1);
        let trials: Vec<_> = points.step_by(step).collect();
        let (mut setting, mut loose) = (SHARE * problem.tolerance, sum.fields(&trials)?);
        while setting > TIGHTEST {
            sum.set_tolerance((setting / STEP).max(TIGHTEST));
            let tight = sum.fields(&trials)?;
            if agree(problem, &loose, &tight) {
                sum.set_tolerance(setting);
                break;
            }
            (setting, loose) = (setting / STEP, tight);
        }
        Ok(sum)
    }

    fn set_tolerance(&mut self, tolerance: f64) {
        self.components.iter_mut().for_each(|component| component.plan.set_tolerance(tolerance));
    }

    /// What gives the result at a point that has been checked.
    pub fn evaluator(&mut self) -> impl Fn([f64; DIM]) -> Result<Jet, Error> + Sync {
        let (problem, order) = (self.problem, self.problem.highest_order());
        let evaluators: Vec<_> = self.components.iter_mut().map(Component::evaluator).collect();
        move |point| combine(problem, |input| Ok(evaluators[input].read(point, order)))
    }

    /// Scaled like the source, and with 0 for what has no limit.
    fn fields(&mut self, points: &[[f64; DIM]]) -> Result<Vec<Jet>, Error> {
        let (factor, evaluate) = (self.scaling.factor(), self.evaluator());
        let field = |point: &[f64; DIM]| {
            cancel::check()?;
            Ok(evaluate(*point)?.map(|x| if x.is_nan() { 0.0 } else { factor * x }))
        };
        points.iter().map(field).collect()
    }
}

/// Each component of ∇u is judged by itself, and the others by order.
fn agree(problem: &Problem, loose: &[Jet], tight: &[Jet]) -> bool {
    let ([mut errors, mut norms], tolerance) = ([[0f64; CHANNELS]; 2], SHARE * problem.tolerance);
    for output in 0..problem.outputs() {
        let channel = channel(problem, output);
        for (a, b) in loose.iter().zip(tight) {
            errors[channel] = errors[channel].hypot(a[output] - b[output]);
            norms[channel] = norms[channel].hypot(b[output]);
        }
    }
    let floor = LEAST_SHARE * norm(&norms[1..WHOLE]);
    norms[1..WHOLE].iter_mut().for_each(|norm| *norm = norm.max(floor));
    errors.into_iter().zip(norms).all(|(error, norm)| error <= tolerance * norm)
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
