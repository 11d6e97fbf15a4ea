//! The potential of prisms or of a piecewise polynomial at arbitrary points.
//!
//! The kernel is the solver's: 1/(4πr) in 3D and ln(1/r)/(2π) in 2D. Nearby cells use the closed
//! forms, so the tolerance holds inside cells, on jumps and between cells alike. Distant cells
//! are summed in multipole expansions. No solve is needed. A tree's
//! [boundaries](crate::Tree::with_boundaries) hold here too: points wrap around a periodic axis, and
//! none may lie behind a wall.
//!
//! | For | Use |
//! |---|---|
//! | One source at any number of points | [`StationPlanBuilder::evaluate`] |
//! | Many sources at the same points, or the adjoint | [`StationPlan`] |
//! | One source on a tree, at points that come one by one | [`PointPlan`] or [`VectorPlan`] |
//!
//! ```
//! use newtonbox::points::PointPlan;
//! use newtonbox::{Degree, Tree};
//!
//! // The unit cube with density 1, in 8 × 8 × 8 cells.
//! let tree = Tree::dense([0.0; 3], 0.125, [8; 3])?;
//! let source = vec![1.0; tree.len()];
//!
//! let plan = PointPlan::new(&tree, Degree::of::<0>(), 1e-9)?;
//! let mut workspace = vec![0.0; plan.workspace_len()];
//! let evaluator = plan.prepare(&source, &mut workspace)?;
//!
//! let mut values = [0.0; 2];
//! evaluator.potential(&[[0.5; 3], [1.0; 3]], &mut values)?;
//! assert!((values[0] / values[1] - 2.0).abs() < 1e-8); // the centre has twice a corner's potential
//! # Ok::<(), newtonbox::Error>(())
//! ```

mod cell_basis;
mod cells;
mod curve;
mod geometry;
mod hierarchy;
mod moments;
mod multipole;
mod proxies;
mod reading;
mod report;
mod stations;
mod upward;
mod vector;
mod walk;

use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_length, check_overflow, check_tolerance};
use crate::base::fitted;
use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::basis::domain::Domain;
use crate::basis::jet;
use crate::basis::monomials::Monomials;
use crate::basis::space::Space;
use crate::integrals::shape::Shape;
use crate::numeric::{ALIGNMENT, Kernel, Scaling, aligned};
use crate::tree::topology::Family;
use crate::{Degree, Error, Simd, Tree};
use cells::CellFields;
pub(crate) use cells::Content;
pub(crate) use curve::Sorted;
pub(crate) use geometry::Geometry;
use hierarchy::Hierarchy;
use moments::MomentBasis;
use multipole::Truncation;
use proxies::Proxies;
pub(crate) use reading::{Reading, VectorReading};
pub use report::Report;
pub use stations::{Bodies, StationPlan, StationPlanBuilder};
pub(crate) use stations::{FARTHEST, Model, outweigh};
use std::fmt;
use upward::Upward;
pub use vector::{VectorEvaluator, VectorPlan};

/// Rounding errors take over beyond this tolerance.
pub(crate) const TIGHTEST: f64 = 1e-15;

/// What evaluation at points needs to know about a tree, a degree and a tolerance.
///
/// A plan is immutable, and serves any number of densities and threads.
pub struct PointPlan<const DIM: usize>(Tables, Tree<DIM>);

/// The plan without its dimension as a type, so that the kernels compile once.
struct Tables {
    simd: Simd,
    kernel: Kernel,
    modes: Monomials,
    source_len: usize,
    origin: [f64; 3],
    /// That of the cells of level 0. Every node has the same proportions.
    shape: Shape,
    /// The side of the smallest cells, in those of level 0.
    finest: f64,
    /// The one that the caller asked for.
    tolerance: f64,
    /// For u and ∇u, and for the Hessian.
    truncations: [Truncation; 2],
    moments: MomentBasis,
    hierarchy: Hierarchy,
    upward: Upward,
    cells: CellFields,
    domain: Domain,
    /// Only if an axis is closed.
    proxies: Option<Proxies>,
    /// That of the copy of the source without its background, or 0. It may go on through the holes.
    neutral_len: usize,
}

impl Tables {
    /// The origin of charges is the first one's place, and not its cell's corner.
    fn shift(&self) -> f64 {
        if self.cells.content == Content::Charges { 0.5 } else { 0.0 }
    }

    /// Those of the moments, the proxies and the neutral source.
    fn lens(&self) -> [usize; 3] {
        let proxies = self.proxies.as_ref().map_or(0, Proxies::workspace_len);
        [self.hierarchy.len, proxies, self.neutral_len]
    }

    fn check_points<const DIM: usize>(&self, points: &[[f64; DIM]]) -> Result<(), Error> {
        self.shape.check_points(&self.domain, self.origin, self.shift(), points)
    }
}

impl<const DIM: usize> PointPlan<DIM> {
    /// Plans for densities of `degree` on `tree`.
    ///
    /// `tolerance` bounds the errors of the potential, of its gradient and of its Hessian, each relative
    /// to its root mean square over the points. At a point where the cells' contributions nearly cancel,
    /// the error stays as large as at its neighbours.
    ///
    /// # Errors
    /// The tolerance is not between 1e-12 and 1e-3, the tree's box is too slender for it, or memory
    /// runs out.
    pub fn new(tree: &Tree<DIM>, degree: Degree, tolerance: f64) -> Result<Self, Error> {
        Self::for_share(tree, degree, tolerance, 1.0)
    }

    /// The same, for errors that keep to a `share` of the tolerance.
    fn for_share(tree: &Tree<DIM>, degree: Degree, asked: f64, share: f64) -> Result<Self, Error> {
        check_tolerance(asked).and(tree.brick().check_tolerance_at_points(asked))?;
        let (cells, (tree, geometry, left)) = (tree.len(), Geometry::of_tree(tree, share * asked)?);
        let tolerance = (left * share * asked).max(TIGHTEST);
        let accuracy = fitted::distant_share() * tolerance;
        let mut plan = Self::with_geometry(
            &tree,
            geometry,
            Content::Polynomials(degree),
            [tolerance, accuracy],
        )?;
        (plan.0.source_len, plan.0.tolerance) = (cells * plan.0.modes.len(), asked);
        Ok(plan)
    }

    /// The same for cells that need not be cubes. `accuracy` is that of the distant images.
    pub(crate) fn with_geometry(
        tree: &Tree<DIM>,
        Geometry { origin, shape, domain, is_filled }: Geometry,
        content: Content,
        [tolerance, accuracy]: [f64; 2],
    ) -> Result<Self, Error> {
        let proxies = precompiled!(
            Proxies::new => fn(&Tree<DIM>, (&Domain, &Shape), Content, f64) -> Result<Proxies, Error>
        );
        let proxies = (domain.closed_axes() > 0)
            .then(|| proxies(tree, (&domain, &shape), content, accuracy.max(f64::EPSILON)));
        let modes = Monomials { dim: DIM, degree: content.degree() };
        let truncation = Truncation::new(modes, &shape, tolerance);
        let new =
            precompiled!(MomentBasis::new => fn(usize, &Space<DIM>, &Shape, f64) -> MomentBasis);
        let moments = new(
            truncation.order,
            &Space::polynomials(modes.degree),
            &shape,
            f64::from(content != Content::Charges),
        );
        let source_len = tree.len().saturating_mul(modes.len());
        let plan = Tables {
            simd: Simd::best(),
            kernel: Kernel::best(),
            modes,
            source_len,
            origin,
            domain,
            proxies: proxies.transpose()?,
            neutral_len: if is_filled && domain.has_background() { source_len } else { 0 },
            hierarchy: Hierarchy::new(tree, modes.len(), moments.len())?,
            upward: Upward::new(Kernel::best(), &moments, &shape),
            cells: CellFields::new(&moments, content, &shape, tolerance),
            shape,
            finest: tree.side_at(tree.depths().1) / tree.spacing(),
            tolerance,
            truncations: [truncation.clone(), truncation],
            moments,
        };
        let mut plan = Self(plan, tree.clone());
        plan.set_tolerance(tolerance);
        Ok(plan)
    }

    /// Changes the tolerance but not the order of the expansions, so that moments stay valid.
    pub(crate) fn set_tolerance(&mut self, tolerance: f64) {
        self.0.truncations[0].set_tolerance(DIM, tolerance);
        self.0.truncations[1]
            .set_tolerance(DIM, (fitted::hessian_share() * tolerance).max(0.1 * TIGHTEST));
        self.0.cells.set_tolerance(&self.0.shape, tolerance);
    }

    /// The evaluator for a workspace that [`prepare`](Self::prepare) has filled.
    pub(crate) fn resume<'a>(
        &'a self,
        (values, scaling): (Strided<'a>, Scaling),
        workspace: &'a mut [f64],
    ) -> PointEvaluator<'a, DIM> {
        let (moments, rest) = aligned(workspace).split_at(self.0.lens()[0]);
        let (proxies, neutral) = rest.split_at(self.0.lens()[1]);
        let source = self.source((values, scaling), neutral);
        let families = &self.1.topology().families;
        PointEvaluator(Prepared { plan: &self.0, families, source, moments, proxies })
    }

    fn source<'a>(
        &self,
        (values, scaling): (Strided<'a>, Scaling),
        neutral: &'a [f64],
    ) -> Scaled<'a> {
        match self.0.neutral_len {
            0 => Scaled { values, scaling },
            len => Scaled {
                values: Strided::whole(&neutral[..len], values.len),
                scaling: scaling.applied(),
            },
        }
    }

    /// What evaluation checks of its points, for callers who then pass them in batches.
    ///
    /// # Errors
    /// A point that is not finite, lies behind a wall, or with boundaries is more than 1e100 cells away.
    pub fn check_points(&self, points: &[[f64; DIM]]) -> Result<(), Error> {
        self.0.check_points(points)
    }

    /// Uses this instruction set instead of [`Simd::best`].
    ///
    /// # Errors
    /// The processor lacks it.
    pub fn simd(mut self, simd: Simd) -> Result<Self, Error> {
        if simd != std::mem::replace(&mut self.0.simd, simd) {
            self.0.kernel = Kernel::new(simd)?;
            self.0.upward = Upward::new(self.0.kernel, &self.0.moments, &self.0.shape);
        }
        Ok(self)
    }

    /// The number of coefficients in a density.
    pub fn source_len(&self) -> usize {
        self.0.source_len
    }

    /// The least length of the workspace for [`prepare`](Self::prepare).
    pub fn workspace_len(&self) -> usize {
        self.0.lens().iter().sum::<usize>()
            + self.0.upward.scratch_len(self.1.depths().1)
            + ALIGNMENT
    }

    /// Computes the multipole moments of a density, in time proportional to the number of cells
    /// and without allocating. `source` holds each cell's [modes](crate::modes) in turn; what
    /// `workspace` holds does not matter.
    ///
    /// # Errors
    /// `source` has the wrong length or is not finite, or `workspace` is too short.
    pub fn prepare<'a>(
        &'a self,
        source: &'a [f64],
        workspace: &'a mut [f64],
    ) -> Result<PointEvaluator<'a, DIM>, Error> {
        check_length("source", self.source_len(), source.len())?;
        check_length("workspace", self.workspace_len(), workspace.len().min(self.workspace_len()))?;
        self.prepare_strided(Strided::whole(source, self.0.modes.len()), workspace)
    }

    fn prepare_strided<'a>(
        &'a self,
        source: Strided<'a>,
        workspace: &'a mut [f64],
    ) -> Result<PointEvaluator<'a, DIM>, Error> {
        let magnitudes = self.0.kernel.magnitudes_of(source);
        if !magnitudes.largest.is_finite() {
            check_finite("source", source.values)?;
        }
        let ([moments, proxies, neutral], scaling) = (self.0.lens(), magnitudes.scaling());
        let (moments, rest) = aligned(workspace).split_at_mut(moments);
        let (proxies, rest) = rest.split_at_mut(proxies);
        let (neutral, scratch) = rest.split_at_mut(neutral);
        if !neutral.is_empty() {
            self.1.neutralise(
                &mut Team::without_scratch(1),
                &self.0.domain,
                (source, scaling),
                neutral,
            )?;
        }
        let scaled = self.source((source, scaling), neutral);
        upward::run(&self.0, &self.1.topology().families, scaled, [moments, scratch])?;
        self.0.proxies.iter().try_for_each(|grid| grid.spread(self.0.kernel, scaled, proxies))?;
        Ok(self.resume((source, scaling), workspace))
    }
}

/// A density that is ready for evaluation. Threads may share it; nothing allocates, and a point's
/// result does not depend on the others. For many points, a [`StationPlan`] is much faster.
#[derive(Clone, Copy)]
pub struct PointEvaluator<'a, const DIM: usize>(Prepared<'a>);

#[derive(Clone, Copy)]
struct Prepared<'a> {
    plan: &'a Tables,
    families: &'a [Family],
    source: Scaled<'a>,
    moments: &'a [f64],
    proxies: &'a [f64],
}

/// The source as the kernels read it: at most about 1, and without negligible numbers.
#[derive(Clone, Copy)]
struct Scaled<'a> {
    values: Strided<'a>,
    scaling: Scaling,
}

impl Scaled<'_> {
    #[inline(always)]
    fn get(&self, cell: usize, mode: usize) -> f64 {
        self.scaling.apply(self.values.values[cell * self.values.stride + mode])
    }
}

impl<const DIM: usize> PointEvaluator<'_, DIM> {
    /// The potential at each point, with the kernel 1/(4πr) or ln(1/r)/(2π).
    ///
    /// # Errors
    /// The lengths differ, a point is [refused](PointPlan::check_points), or a result overflows.
    pub fn potential(&self, points: &[[f64; DIM]], values: &mut [f64]) -> Result<(), Error> {
        check_length("values", points.len(), values.len())?;
        self.derivatives(points, values, &mut [], &mut []).map(drop)
    }

    /// The potential and its gradient at each point, with the kernel 1/(4πr) or ln(1/r)/(2π).
    ///
    /// # Errors
    /// As for [`potential`](Self::potential).
    pub fn potential_and_gradient(
        &self,
        points: &[[f64; DIM]],
        values: &mut [f64],
        gradients: &mut [[f64; DIM]],
    ) -> Result<(), Error> {
        check_length("gradients", points.len(), gradients.len())?;
        check_length("values", points.len(), values.len())?;
        self.derivatives(points, values, gradients, &mut []).map(drop)
    }

    /// Any of u, ∇u and the Hessian at each point, in one pass; the others' slices are empty. A Hessian
    /// is xx, xy, xz, yy, yz, zz, or in 2D xx, xy, yy.
    ///
    /// On a face where f jumps, it is the limit from the high side of that axis, or from inside a wall.
    /// On an edge or corner, the components that have no limit are NaN. Returns the number of such points.
    ///
    /// # Errors
    /// As for [`potential`](Self::potential).
    pub fn derivatives(
        &self,
        points: &[[f64; DIM]],
        values: &mut [f64],
        gradients: &mut [[f64; DIM]],
        hessians: &mut [f64],
    ) -> Result<usize, Error> {
        let lens = [
            ("values", 1, values.len()),
            ("gradients", 1, gradients.len()),
            ("hessians", jet::hessian_len(DIM), hessians.len()),
        ];
        for (what, per_point, len) in lens.into_iter().filter(|&(.., len)| len > 0) {
            check_length(what, per_point * points.len(), len)?;
        }
        let (plan, mut results) = (self.0.plan, [values, gradients.as_flattened_mut(), hessians]);
        plan.check_points(points)?;
        let Some(order) = results.iter().rposition(|result| !result.is_empty()) else {
            return Ok(0);
        };
        let (mut undefined, mut outcome) = (0, Ok(()));
        walk::evaluate(self.0, order, points.as_flattened(), &mut |index, reading| {
            outcome = outcome.clone().and(check_overflow(&reading.jet[..jet::of_order(order).end]));
            undefined +=
                usize::from(reading.store((&plan.shape, plan.tolerance), index, &mut results));
        });
        outcome.map(|()| undefined)
    }

    /// The derivatives up to an order at a point that has been checked.
    pub(crate) fn read(&self, point: [f64; DIM], order: usize) -> Reading {
        let mut found = Reading::default();
        walk::evaluate(self.0, order, &point, &mut |_, reading| found = reading);
        found
    }
}

impl<const DIM: usize> fmt::Debug for PointPlan<DIM> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PointPlan").field("degree", &self.0.modes.degree).finish_non_exhaustive()
    }
}

impl<const DIM: usize> fmt::Debug for PointEvaluator<'_, DIM> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PointEvaluator").finish_non_exhaustive()
    }
}
