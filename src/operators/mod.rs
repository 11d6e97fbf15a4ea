//! The matrices of the method, which depend on degree and tolerance but not on the tree.

mod cache;
mod exchange;
mod far;
mod harmonics;
mod interaction;
mod leaf;
mod near;
mod outer;
mod permutation;
mod surface;
mod tier;

pub(crate) use far::{Channel, Channels, Turn};
pub(crate) use leaf::{Block, Children};
pub(crate) use near::Graded;
pub(crate) use tier::Tier;

use crate::base::error::check_tolerance;
use crate::base::team::Team;
use crate::basis::jet::Slots;
use crate::basis::space::Space;
use crate::numeric::{Kernel, Sparse};
use crate::{Degree, Error, Quantity, Simd};
use cache::{Cache, Name};
use std::sync::Arc;

/// What a [`Plan`](crate::Plan) writes for each cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Output {
    /// The L² projection of u on polynomials of the source's degree plus 2. Each derivative takes
    /// one off that degree.
    #[default]
    Polynomials,
    /// Only the means, which cost much less. Those of ∇u can all but vanish, as in an endless
    /// checkerboard; [`Plan::apply_many`](crate::Plan::apply_many) then reports their error.
    Means,
    /// [`Means`](Self::Means) with the [gradient](OperatorsBuilder::gradient) and without the
    /// [potential](OperatorsBuilder::potential).
    GradientMeans,
}

/// The matrices for one degree and tolerance, shared by any number of plans and threads.
///
/// Each is computed when a [`Plan`](crate::Plan) first needs it and then kept, so keep this value
/// from one time step to the next. Cloning is cheap. Operators that exist at the same time also share
/// what they have in common, as the costly part of the far field is between degrees, outputs and
/// tolerances within about half a digit. No result depends on that.
///
/// ```
/// use newtonbox::{Degree, Operators};
///
/// let operators = Operators::<3>::builder(Degree::of::<0>()).tolerance(1e-8).build()?;
/// assert_eq!(operators.potential_degree(), 2);
/// assert!(Operators::<3>::builder(Degree::of::<0>()).tolerance(1e-20).build().is_err());
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone)]
pub struct Operators<const DIM: usize>(pub(crate) Arc<Matrices<DIM>>);

/// The options of [`Operators`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct OperatorsBuilder<const DIM: usize> {
    degree: Degree,
    tolerance: f64,
    output: Output,
    /// Whether u, ∇u and the Hessian are wanted.
    orders: [bool; 3],
    quantity: Quantity,
    simd: Simd,
}

impl<const DIM: usize> OperatorsBuilder<DIM> {
    /// The bound on the relative L² error that the far field adds to the exact potential of the
    /// given piecewise polynomial: from 1e-12 to 1e-3, and 1e-6 by default. It holds for u, ∇u and
    /// the Hessian, each relative to its own norm.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// What is written for each cell; polynomials by default.
    pub fn output(self, output: Output) -> Self {
        Self { output, ..self }
    }

    /// Whether results hold u; they do by default.
    pub fn potential(mut self, wanted: bool) -> Self {
        self.orders[0] = wanted;
        self
    }

    /// Whether each cell's result goes on with the components of ∇u; not by default.
    pub fn gradient(mut self, wanted: bool) -> Self {
        self.orders[1] = wanted;
        self
    }

    /// Whether it ends with those of the Hessian: xx, xy, xz, yy, yz, zz, or in 2D xx, xy, yy. Not by default.
    pub fn hessian(mut self, wanted: bool) -> Self {
        self.orders[2] = wanted;
        self
    }

    /// What the source is; a density by default. The others have one vector field as their result,
    /// from [`Plan::apply_many`](crate::Plan::apply_many).
    pub fn quantity(self, quantity: Quantity) -> Self {
        Self { quantity, ..self }
    }

    /// The instruction set; the fastest by default.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Checks the options.
    ///
    /// # Errors
    /// A tolerance out of range, an instruction set that the processor lacks, nothing to compute, or
    /// derivatives of a vector field.
    pub fn build(self) -> Result<Operators<DIM>, Error> {
        check_tolerance(self.tolerance)?;
        let (degree, mut orders) = (self.degree.get(), self.orders);
        if self.output == Output::GradientMeans {
            orders = [false, true, orders[2]];
        }
        let orders = self.quantity.orders(orders)?;
        let highest = if self.output == Output::Polynomials { degree + 2 } else { 0 };
        let target = Space::new(Slots::of_orders(DIM, orders), highest);
        Ok(Operators(Arc::new(Matrices {
            options: self,
            kernel: Kernel::new(self.simd)?,
            source: Space::polynomials(degree),
            target,
            cache: Arc::default(),
            #[cfg(feature = "rayon")]
            parallel: false,
        })))
    }
}

impl<const DIM: usize> Operators<DIM> {
    /// Starts from the defaults, for sources of total degree `degree`.
    pub fn builder(degree: Degree) -> OperatorsBuilder<DIM> {
        OperatorsBuilder {
            degree,
            tolerance: 1e-6,
            output: Output::default(),
            orders: [true, false, false],
            quantity: Quantity::default(),
            simd: Simd::best(),
        }
    }

    /// The same operators, but plans compute the matrices that are missing on the current rayon pool.
    /// They are the same to the last bit.
    #[cfg(feature = "rayon")]
    #[must_use]
    pub fn parallel(&self) -> Self {
        Self(Arc::new(Matrices { parallel: true, ..Matrices::clone(&self.0) }))
    }

    /// Those that give only u, unless these do.
    pub(crate) fn for_potential(&self) -> Option<Self> {
        let options = OperatorsBuilder {
            orders: [true, false, false],
            quantity: Quantity::Density,
            ..self.0.options
        };
        let is_other = self.0.target.slots != Slots::VALUE;
        is_other.then(|| Self(Arc::new(Matrices { options, ..self.0.with_slots(Slots::VALUE) })))
    }

    /// The degree of the source.
    pub fn degree(&self) -> Degree {
        self.0.options.degree
    }

    /// The degree of u as a [`Field`](crate::Field): the source's plus 2, or 0 for means.
    pub fn potential_degree(&self) -> usize {
        self.0.target.degree
    }

    /// What the source is.
    pub fn quantity(&self) -> Quantity {
        self.0.options.quantity
    }

    /// For u, ∇u and the Hessian: the degree of each component, if results hold it. A velocity counts as
    /// a gradient, and a magnetic field as a Hessian.
    pub fn result_degrees(&self) -> [Option<usize>; 3] {
        let Space { slots, degree, .. } = self.0.target;
        std::array::from_fn(|order| slots.has_order(order).then(|| degree.saturating_sub(order)))
    }

    /// See [`OperatorsBuilder::tolerance`].
    pub fn tolerance(&self) -> f64 {
        self.0.options.tolerance
    }

    /// What is written for each cell.
    pub fn output(&self) -> Output {
        self.0.options.output
    }

    /// The instruction set in use.
    pub fn simd(&self) -> Simd {
        self.0.options.simd
    }
}

impl<const DIM: usize> std::fmt::Debug for Operators<DIM> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Operators").field(&self.0.options).finish()
    }
}

#[derive(Clone)]
pub(crate) struct Matrices<const DIM: usize> {
    options: OperatorsBuilder<DIM>,
    pub kernel: Kernel,
    pub source: Space<DIM>,
    pub target: Space<DIM>,
    cache: Arc<Cache<DIM>>,
    #[cfg(feature = "rayon")]
    parallel: bool,
}

impl<const DIM: usize> Matrices<DIM> {
    /// The same, for other derivatives.
    pub fn with_slots(&self, slots: Slots) -> Self {
        Self { target: Space::new(slots, self.target.degree), ..self.clone() }
    }

    /// The threads that compute matrices.
    pub fn team(&self) -> Team<'static, ()> {
        #[cfg(feature = "rayon")]
        if self.parallel {
            return Team::without_scratch(rayon::current_num_threads());
        }
        Team::without_scratch(1)
    }

    /// For each class, from the fold of those neighbours of the same size to a leaf.
    pub fn same_size(&self, block: Block<DIM>) -> Result<Vec<Arc<Sparse>>, Error> {
        let build = || Ok(near::same_size(self.kernel, block, (&self.target, &self.source)));
        self.cached(Name::SameSize(block), &build).map(Arc::unwrap_or_clone)
    }

    pub fn graded(&self) -> Result<Graded, Error> {
        let build = || Ok(Graded::new(self.kernel, (&self.target, &self.source)));
        self.cached(Name::Graded, &build).map(Arc::unwrap_or_clone)
    }
}
