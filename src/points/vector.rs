//! A velocity or a magnetic field at arbitrary points.

use super::curve::visit_in_order;
use super::reading::VectorReading;
use super::report::Report;
use super::{PointEvaluator, PointPlan};
use crate::base::error::{check_length, check_overflow};
use crate::base::strided::{Components, check_all_finite};
use crate::numeric::norm;
use crate::{Degree, Error, Quantity, Simd, Tree};

/// The components' fields may cancel, so each gets this share of the tolerance.
const SHARE: f64 = 0.1;
/// What the tree code errs by at most, as a share of its own tolerance.
const TYPICAL_ERROR: f64 = 0.3;

/// A [`PointPlan`] for the velocity of a vorticity or the field of a magnetisation.
///
/// ```
/// use newtonbox::points::VectorPlan;
/// use newtonbox::{Degree, Quantity, Tree};
///
/// // At the centre of a cube that is magnetised along z, H = -M/3.
/// let tree = Tree::dense([0.0; 3], 0.5, [2; 3])?;
/// let plan = VectorPlan::new(&tree, Degree::of::<0>(), 1e-9, Quantity::Magnetisation)?;
/// let (sources, mut workspace) = ([0.0, 0.0, 3.0].repeat(8), vec![0.0; plan.workspace_len()]);
/// let mut field = [[0.0; 3]];
/// plan.prepare(&[&sources], &mut workspace)?.field(&[[0.5; 3]], &mut field)?;
/// assert!((field[0][2] + 1.0).abs() < 1e-9);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Debug)]
pub struct VectorPlan<const DIM: usize> {
    quantity: Quantity,
    tolerance: f64,
    cells: usize,
    components: Vec<PointPlan<DIM>>,
}

/// A vector source that is ready for evaluation. Threads may share it, and nothing allocates.
#[derive(Clone, Copy, Debug)]
pub struct VectorEvaluator<'a, const DIM: usize> {
    plan: &'a VectorPlan<DIM>,
    components: [Option<PointEvaluator<'a, DIM>>; DIM],
}

impl<const DIM: usize> VectorPlan<DIM> {
    /// Plans for components of `degree` on `tree`. `tolerance` bounds the field's error relative to
    /// its root mean square over the points.
    ///
    /// # Errors
    /// Those of [`PointPlan::new`], a density, or a wall that the quantity has no use for.
    pub fn new(
        tree: &Tree<DIM>,
        degree: Degree,
        tolerance: f64,
        quantity: Quantity,
    ) -> Result<Self, Error> {
        if quantity == Quantity::Density {
            return Err(Error::Unsupported("a density is no vector; it takes a PointPlan"));
        }
        quantity.check_boundaries(&tree.boundaries())?;
        let component = |component| {
            let tree = tree.with_walls(quantity.boundaries((DIM, component), tree.boundaries()));
            PointPlan::for_share(&tree, degree, tolerance, SHARE)
        };
        let components = (0..quantity.components(DIM)).map(component).collect::<Result<_, _>>()?;
        Ok(Self { quantity, tolerance, cells: tree.len(), components })
    }

    /// Uses this instruction set instead of [`Simd::best`].
    ///
    /// # Errors
    /// The processor lacks it.
    pub fn simd(self, simd: Simd) -> Result<Self, Error> {
        let components = self.components.into_iter().map(|plan| plan.simd(simd));
        Ok(Self { components: components.collect::<Result<_, _>>()?, ..self })
    }

    /// See [`PointPlan::check_points`].
    ///
    /// # Errors
    /// The same.
    pub fn check_points(&self, points: &[[f64; DIM]]) -> Result<(), Error> {
        self.components[0].check_points(points)
    }

    /// The number of coefficients in all components together.
    pub fn source_len(&self) -> usize {
        self.components.iter().map(PointPlan::source_len).sum()
    }

    /// The least length of the workspace for [`prepare`](Self::prepare).
    pub fn workspace_len(&self) -> usize {
        self.components.iter().map(PointPlan::workspace_len).sum()
    }

    /// As [`PointPlan::prepare`], with the components apart or interleaved as for
    /// [`Plan::apply_many`](crate::Plan::apply_many).
    ///
    /// # Errors
    /// Those of [`PointPlan::prepare`].
    pub fn prepare<'a>(
        &'a self,
        sources: &[&'a [f64]],
        mut workspace: &'a mut [f64],
    ) -> Result<VectorEvaluator<'a, DIM>, Error> {
        let layout = Components { cells: self.cells, len: self.components[0].0.modes.len() };
        layout.count("source", sources, Some(self.components.len()))?;
        check_length("workspace", self.workspace_len(), workspace.len().min(self.workspace_len()))?;
        check_all_finite("source", sources)?;
        let mut components = [None; DIM];
        for (component, (slot, plan)) in components.iter_mut().zip(&self.components).enumerate() {
            let own = workspace.split_off_mut(..plan.workspace_len()).unwrap_or_default();
            *slot = Some(plan.prepare_strided(layout.get(sources, component), own)?);
        }
        Ok(VectorEvaluator { plan: self, components })
    }
}

impl<const DIM: usize> VectorEvaluator<'_, DIM> {
    /// The velocity or the magnetic field at each point. On a face where the magnetisation jumps, the
    /// field is the limit from the high side.
    ///
    /// # Errors
    /// The lengths differ, a point is [refused](PointPlan::check_points), or a result overflows.
    pub fn field(&self, points: &[[f64; DIM]], fields: &mut [[f64; DIM]]) -> Result<Report, Error> {
        check_length("fields", points.len(), fields.len())?;
        self.plan.check_points(points)?;
        let VectorPlan { quantity, tolerance, ref components, .. } = *self.plan;
        let (shape, mut undefined, [mut parts, mut whole]) = (&components[0].0.shape, 0, [0f64; 2]);
        let mut outcome = Ok(());
        visit_in_order(DIM, points.as_flattened(), &mut |index| {
            let (mut sum, field) = (VectorReading::default(), &mut fields[index]);
            for (component, evaluator) in self.components.iter().flatten().enumerate() {
                sum.add(
                    (shape, quantity),
                    component,
                    &evaluator.read(points[index], quantity.order()),
                );
            }
            outcome = outcome.clone().and(check_overflow(&sum.field));
            field.copy_from_slice(&sum.limit(shape, tolerance)[..DIM]);
            match field.iter().any(|x| x.is_nan()) {
                true => undefined += 1,
                false => (parts, whole) = (parts.hypot(sum.parts), whole.hypot(norm(field))),
            }
        });
        let error = TYPICAL_ERROR * SHARE * tolerance * parts;
        outcome.map(|()| Report::new(undefined, [error, whole], tolerance))
    }
}
