//! A solve on one tree, prepared once and applied many times.

use super::accuracy::{Demand, component_tolerance};
use super::gauge::Gauge;
use super::scalar::Scalar;
use super::schedule::Charged;
use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_length};
use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::basis::jet;
use crate::basis::monomials::padded;
use crate::numeric::{ALIGNMENT, LANES};
use crate::{Error, Field, Operators, Output, Quantity, Tree, modes};
use std::sync::Arc;

/// Computes u = G * f on a [`Tree`], with G = 1/(4πr) in 3D and ln(1/r)/(2π) in 2D, so that -Δu = f.
/// The tree's [boundaries](Tree::with_boundaries) add its images, and may take off a [background](Tree::background).
///
/// A plan never changes. Any number of threads can apply it at once, each to its own density and
/// with its own workspace. Cloning is cheap.
///
/// ```
/// use newtonbox::{Degree, Operators, Output, Plan, Tree};
///
/// let operators = Operators::builder(Degree::of::<0>()).output(Output::Means).build()?;
/// let plan = Plan::new(&operators, &Tree::dense([0.0; 3], 0.25, [4, 4, 4])?)?;
/// let mut potential = vec![0.0; plan.potential_len()];
/// let mut workspace = vec![0.0; plan.workspace_len(1)];
/// for density in [1.0, 2.0] {
///     plan.apply(&[density; 64], &mut potential, &mut workspace)?; // allocates nothing
///     let mean = potential.iter().sum::<f64>() / 64.0;
///     assert!((mean / density - 1.8823126444 / (4.0 * std::f64::consts::PI)).abs() < 1e-7);
/// }
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan<const DIM: usize> {
    operators: Operators<DIM>,
    tree: Tree<DIM>,
    /// One for densities, or one for each component of a vector.
    pub(super) scalars: Arc<[Scalar<DIM>]>,
    /// The smoothness is 0 if the tolerance always holds.
    pub(super) demand: Demand,
}

impl<const DIM: usize> Plan<DIM> {
    /// Plans the solve for any source. The first plan on new operators also computes their matrices.
    ///
    /// # Errors
    /// Too little memory, a tree too large to address, a box too slender for the tolerance, or
    /// a wall that the [`Quantity`] has no use for.
    pub fn new(operators: &Operators<DIM>, tree: &Tree<DIM>) -> Result<Self, Error> {
        Self::sparse(operators, tree, None)
    }

    /// For sources that are zero in the cells that are not `charged`, on cells of one size. The other
    /// cells only receive, so that their cost is little more than that of writing the result.
    pub(crate) fn sparse(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        charged: Charged,
    ) -> Result<Self, Error> {
        Self::build(operators, tree, Demand::any(operators.tolerance()), charged)
    }

    /// Plans the solve for sources about as smooth as `typical`, at the price of one rough solve.
    ///
    /// [`Plan::new`] is ready for a source whose potential all but cancels. This plan leaves out
    /// the digits that only such a source needs, and on a smooth one saves up to half the time.
    /// Every solve checks that ‖u‖ / ‖f‖ is at least half that of `typical`, and returns
    /// [`Error::TooRough`] if not. Down to that ratio it is as accurate as [`Plan::new`] has to be.
    /// The same goes for ∇u and a velocity. A Hessian or a magnetic field has no digits to save.
    ///
    /// A vector's components are interleaved in `typical`.
    ///
    /// # Errors
    /// As [`Plan::new`] and [`Plan::solve`].
    pub fn for_source(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        typical: &[f64],
    ) -> Result<Self, Error> {
        let Operators(matrices) = operators;
        let len = operators.quantity().components(DIM) * tree.len() * matrices.source.len();
        check_length("the source", len, typical.len())?;
        // Callers of `GradientMeans` do not expect `TooRough`.
        if operators.output() == Output::GradientMeans || matrices.target.slots.has_order(2) {
            return check_finite("the source", typical).and_then(|()| Self::new(operators, tree));
        }
        let rough = Self::rough(operators, tree)?;
        let result = rough.solve_many(1, typical)?;
        let (serial, kernel) = (&mut Team { scratch: &mut [], threads: 1 }, matrices.kernel);
        let gauge = Gauge { tree, kernel, scaling: kernel.magnitudes(typical).scaling() };
        // A velocity's components lie as those of a gradient do.
        let [source, result] = [typical, &result]
            .map(|all| Strided::whole(all, (all.len() / tree.len().max(1)).max(1)));
        Self::for_smoothness(
            operators,
            tree,
            gauge.smoothness(serial, &matrices.target, source, result)?,
        )
    }

    /// For any source, with just enough digits to tell the size of the result.
    pub(crate) fn rough(operators: &Operators<DIM>, tree: &Tree<DIM>) -> Result<Self, Error> {
        Self::build(operators, tree, Demand::any(1e-2), None)
    }

    /// For sources whose ‖u‖ / ‖f‖ and ‖∇u‖ / ‖f‖ are about `smoothness`, or more.
    pub(crate) fn for_smoothness(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        smoothness: [f64; 2],
    ) -> Result<Self, Error> {
        let smoothness = smoothness.map(|ratio| if ratio.is_finite() { 0.5 * ratio } else { 0.0 });
        Self::build(operators, tree, Demand { tolerance: operators.tolerance(), smoothness }, None)
    }

    fn build(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        demand: Demand,
        charged: Charged,
    ) -> Result<Self, Error> {
        let write = precompiled!(
            Plan::write => fn(&Operators<DIM>, &Tree<DIM>, Demand, Charged) -> Result<Plan<DIM>, Error>
        );
        write(operators, tree, demand, charged)
    }

    fn write(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        mut demand: Demand,
        charged: Charged,
    ) -> Result<Self, Error> {
        let (Operators(matrices), quantity) = (operators, operators.quantity());
        tree.brick().check_tolerance(demand.tolerance)?;
        quantity.check_boundaries(&tree.boundaries())?;
        demand.tolerance = component_tolerance(quantity, demand.tolerance, tree.brick());
        let scalar = |component: usize| {
            if quantity == Quantity::Density {
                return Scalar::new(
                    matrices.with_slots(matrices.target.slots),
                    tree,
                    demand,
                    charged,
                );
            }
            let slots = quantity.terms(DIM, component).map(|term| term.slot).collect();
            let tree = tree.with_walls(quantity.boundaries((DIM, component), tree.boundaries()));
            Scalar::new(matrices.with_slots(slots), &tree, demand, charged)
        };
        let scalars: Arc<[_]> =
            (0..quantity.components(DIM)).map(scalar).collect::<Result<_, _>>()?;
        if !scalars.iter().any(|scalar| scalar.saves_digits) {
            demand = Demand::any(demand.tolerance);
        }
        Ok(Self { operators: operators.clone(), tree: tree.clone(), scalars, demand })
    }

    /// The cells.
    pub fn tree(&self) -> &Tree<DIM> {
        &self.tree
    }

    /// The operators, for plans on other trees.
    pub fn operators(&self) -> &Operators<DIM> {
        &self.operators
    }

    /// The length of a source: cells times modes, times a vector's components.
    pub fn source_len(&self) -> usize {
        self.scalars.len() * self.tree.len() * self.operators.0.source.len()
    }

    /// The length of a result. Each cell has the numbers of u, of each component of ∇u and of each of the
    /// Hessian, as far as they are wanted, or those of each component of a vector field.
    pub fn potential_len(&self) -> usize {
        let [_, outputs] = self.components();
        outputs.cells * outputs.len * if self.is_vector() { DIM } else { 1 }
    }

    /// One `derivative` in the `result` of a density: `[0, 0, 0]` is u, `[1, 0, 0]` is ∂u/∂x, and
    /// `[0, 1, 1]` is ∂²u/∂y∂z. For a vector field, see [`Field::interleaved`].
    ///
    /// ```
    /// use newtonbox::{Degree, Operators, Plan, Tree};
    ///
    /// let operators = Operators::builder(Degree::of::<0>()).gradient(true).hessian(true).build()?;
    /// let plan = Plan::new(&operators, &Tree::dense([0.0; 3], 0.25, [4; 3])?)?;
    /// let result = plan.solve(&[1.0; 64])?;
    /// assert!((plan.field(&result, [0, 0, 2])?.integral() + 1.0 / 3.0).abs() < 1e-7);
    /// # Ok::<(), newtonbox::Error>(())
    /// ```
    ///
    /// # Errors
    /// A wrong length, numbers that are not finite, or a derivative that the operators do not give.
    pub fn field<'a>(
        &'a self,
        result: &'a [f64],
        derivative: [usize; DIM],
    ) -> Result<Field<'a, DIM>, Error> {
        let slot = modes::index::<3>(padded(&derivative.map(|times| times.min(3))));
        let target = &self.operators.0.target;
        if self.is_vector() || slot >= jet::SLOTS || !target.slots.has(slot) {
            return Err(Error::Unsupported("the plan's results do not hold this derivative"));
        }
        check_length("the result", self.potential_len(), result.len())?;
        let numbers = Strided::whole(result, target.len()).within(target.range(slot..slot + 1));
        Field::within(&self.tree, target.degree.saturating_sub(jet::order(slot)), numbers)
    }

    /// The length of a workspace for this many threads. What it holds never matters.
    pub fn workspace_len(&self, threads: usize) -> usize {
        let panels = (self.panel_rows() * LANES).saturating_mul(threads.max(1));
        let own = self.scalars.iter().map(Scalar::workspace_len).fold(0, usize::max);
        panels.saturating_add(own + self.staged_len() + ALIGNMENT)
    }
}

impl<const DIM: usize> std::fmt::Debug for Plan<DIM> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Plan")
            .field("operators", &self.operators)
            .field("tree", &self.tree)
            .finish()
    }
}
