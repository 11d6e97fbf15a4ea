//! Adaptive trees from a function and a tolerance on the error in u.

mod builder;
mod estimate;
mod forest;
mod survey;

use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_spacing, check_tolerance};
use crate::tree::source::Sampler;
use crate::{Boundary, Degree, Error, Operators, Output, Plan, Source, Tree, modes};

/// The deepest that refinement can go: below it, neighbouring samples round to the same point.
const DEPTH_LIMIT: u8 = 40;

/// Builds a 2:1 balanced [`Tree`] on a cube, fine enough that the relative L² error of the
/// potential u in that cube meets a tolerance. f counts as zero beyond a free side of the cube.
///
/// The search is sure to see a Gaussian exp(-r²/s²) with s at least 1/400 of the cube's side,
/// wherever it lies. For narrower features give [`hints`](Self::hints) or a greater depth.
///
/// ```
/// # #[cfg(feature = "degree-3")] {
/// use newtonbox::{Degree, Refinement};
///
/// let bump = |[x, y]: [f64; 2]| (-400.0 * (x * x + y * y)).exp();
/// let refined = Refinement::new([-1.0; 2], 2.0, Degree::of::<3>()).tolerance(1e-7).build(bump)?;
/// assert!(refined.tolerance_met);
/// assert_eq!(refined.source.len(), 10 * refined.tree.len());
/// # }
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Refinement<const DIM: usize> {
    low: [f64; DIM],
    side: f64,
    degree: Degree,
    tolerance: f64,
    min_depth: u8,
    search_depth: Option<u8>,
    max_depth: u8,
    max_cells: usize,
    hints: Vec<[f64; DIM]>,
    skip_empty: bool,
    boundaries: [Boundary; DIM],
    operators: Option<Operators<DIM>>,
}

/// The result of a [`Refinement`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refined<const DIM: usize> {
    /// The cells. Cell 0 of level 0 is the whole cube.
    pub tree: Tree<DIM>,
    /// The L² projection of f on them, as accurate as the tolerance on u needs.
    pub source: Vec<f64>,
    /// A plan on them, as from [`Plan::for_source`].
    pub plan: Plan<DIM>,
    /// False if a limit on depth or cells ended the work first, as it will at a jump in f.
    pub tolerance_met: bool,
    /// The estimate of the relative L² error in u.
    pub estimated_error: f64,
    /// What a solve takes off the source: see [`Tree::background`].
    pub background: f64,
}

impl<const DIM: usize> Refinement<DIM> {
    /// For the cube with this low corner and side, and sources of this degree.
    pub fn new(low: [f64; DIM], side: f64, degree: Degree) -> Self {
        Self {
            low,
            side,
            degree,
            tolerance: 1e-6,
            min_depth: 0,
            search_depth: None,
            max_depth: 24,
            max_cells: (20_000_000 / modes::count::<DIM>(degree.get())).min(500_000),
            hints: Vec::new(),
            skip_empty: false,
            boundaries: [Boundary::FREE; DIM],
            operators: None,
        }
    }

    /// The bound on the relative L² error in u: from 1e-12 to 1e-3, and 1e-6 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Halves the cube at least this often everywhere; 0 by default.
    pub fn min_depth(self, min_depth: u8) -> Self {
        Self { min_depth, ..self }
    }

    /// First samples f in all cells of this depth, and merges them again where it is smooth.
    ///
    /// The default is 4 from degree 6 on, and 5 below. Each step up sees features half as wide, at
    /// 2^DIM times the cost; go down if f is known to be wide. At most 7 in 3D and 11 in 2D.
    pub fn search_depth(self, depth: u8) -> Self {
        Self { search_depth: Some(depth), ..self }
    }

    /// Halves the cube at most this often: 24 by default, and at most 40.
    pub fn max_depth(self, max_depth: u8) -> Self {
        Self { max_depth, ..self }
    }

    /// The most cells in the result; twice as many may be sampled beyond the first search.
    ///
    /// The default is 500,000, or fewer so that the source stays within 20 million numbers.
    pub fn max_cells(self, max_cells: usize) -> Self {
        Self { max_cells, ..self }
    }

    /// Points in the cube around which f is sampled down to the greatest depth.
    pub fn hints(self, points: &[[f64; DIM]]) -> Self {
        Self { hints: points.to_vec(), ..self }
    }

    /// Leaves out the cells in which f is exactly zero, so that they cost nothing and u is not
    /// computed there. By default the tree covers the cube.
    pub fn skip_empty(self, skip_empty: bool) -> Self {
        Self { skip_empty, ..self }
    }

    /// Makes the cube the box of these boundaries; free space by default. f is sampled only in the cube.
    pub fn boundaries(self, boundaries: [Boundary; DIM]) -> Self {
        Self { boundaries, ..self }
    }

    /// The operators for the solves that check the tree, and for [`Refined::plan`]; new ones by
    /// default. They must have this degree, write polynomials, and have no looser a tolerance.
    /// If they give derivatives, so does the plan, but the tree is still refined for u.
    pub fn operators(self, operators: &Operators<DIM>) -> Self {
        Self { operators: Some(operators.clone()), ..self }
    }

    /// Refines for `f`.
    ///
    /// # Errors
    /// An option out of range, a value of `f` that is not finite, or too little memory. Reaching a
    /// limit is no error: see [`Refined::tolerance_met`].
    pub fn build(&self, mut f: impl Source<DIM>) -> Result<Refined<DIM>, Error> {
        self.build_with(Sampler::Serial(&mut f))
    }

    /// [`build`](Self::build) on the current rayon pool, with the same result. The threads call copies
    /// of `f`, so pass `&f` or `Batched(&f)` for a closure that owns data.
    ///
    /// # Errors
    /// As [`build`](Self::build).
    #[cfg(feature = "rayon")]
    pub fn build_parallel(&self, f: impl Source<DIM> + Copy + Sync) -> Result<Refined<DIM>, Error> {
        Sampler::in_pool(f, |f| self.build_with(f))
    }

    fn build_with(&self, f: Sampler<'_, DIM>) -> Result<Refined<DIM>, Error> {
        let refine = precompiled!(
            Refinement::refine => fn(&Refinement<DIM>, Sampler<'_, DIM>) -> Result<Refined<DIM>, Error>
        );
        refine(self, f)
    }

    fn refine(&self, f: Sampler<'_, DIM>) -> Result<Refined<DIM>, Error> {
        self.check()?;
        let operators = match &self.operators {
            None => Operators::builder(self.degree).tolerance(self.tolerance).build()?,
            Some(given)
                if (given.degree(), given.output()) == (self.degree, Output::Polynomials)
                    && given.quantity().components(DIM) == 1
                    && given.tolerance() <= self.tolerance =>
            {
                given.clone()
            }
            Some(_) => {
                return Err(Error::Unsupported(
                    "the operators have another degree or output, a looser tolerance, or a vector as their source",
                ));
            }
        };
        #[cfg(feature = "rayon")]
        let operators = if f.threads() > 1 { operators.parallel() } else { operators };
        let Some(plain) = operators.for_potential() else {
            return builder::Builder::new(self, operators, f)?.run();
        };
        let refined = builder::Builder::new(self, plain, f)?.run()?;
        Ok(Refined {
            plan: Plan::for_source(&operators, &refined.tree, &refined.source)?,
            ..refined
        })
    }

    fn check(&self) -> Result<(), Error> {
        check_finite("the low corner", &self.low)?;
        check_spacing(self.side)?;
        check_tolerance(self.tolerance)?;
        check_finite("the hint array", self.hints.as_flattened())?;
        let require = |holds: bool, what, value: f64, allowed| match holds {
            true => Ok(()),
            false => Err(Error::OutOfRange { what, value, allowed }),
        };
        // Further out, rounding the sample points would change f by more than the tolerance.
        let resolved =
            self.low.iter().all(|low| low.abs() * f64::EPSILON <= self.tolerance * self.side);
        require(resolved, "the side", self.side, "at least 2.2e-16 / tolerance of the low corner")?;
        let (min, max, cells) = (self.min_depth, self.max_depth, self.max_cells);
        let search = self.search_depth.unwrap_or(0);
        require(max <= DEPTH_LIMIT, "the greatest depth", max.into(), "at most 40")?;
        require(min <= max, "the least depth", min.into(), "at most the greatest depth")?;
        let searchable = DIM * usize::from(search) <= 22;
        require(searchable, "the search depth", search.into(), "at most 7 in 3D and 11 in 2D")?;
        let countable = (1..=Tree::<DIM>::MAX_CELLS).contains(&cells);
        require(countable, "the cell limit", cells as f64, "from 1 to 2^30")?;
        if DIM * usize::from(min) > cells.ilog2() as usize {
            return Err(Error::TooLarge { what: "cells at the least depth", limit: cells });
        }
        let inside = |hint: &[f64; DIM]| {
            (0..DIM).all(|a| (self.low[a]..=self.low[a] + self.side).contains(&hint[a]))
        };
        match self.hints.iter().position(|hint| !inside(hint)) {
            Some(point) => Err(Error::OutsideCells { point }),
            None => Ok(()),
        }
    }
}
