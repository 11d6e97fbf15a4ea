//! Where the numbers of an array are, and what they mean.

use crate::Error;
use crate::base::error::{check_finite, check_spacing};
use crate::basis::monomials::padded;
use crate::integrals::shape::Shape;
use crate::numeric::{dot, norm};

/// What the numbers in an array are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Data {
    /// The source is constant in each cell of the lattice, and the result holds cell means.
    Averages,
    /// Point values of a smooth source, and the result holds point values.
    ///
    /// The source is the band-limited interpolant of the samples, continued by zero samples
    /// beyond the array. So the charge is the plain sum, and data that does not vanish at the
    /// boundary ends in a step, smoothed over a few spacings, half a spacing beyond the last sample.
    Samples,
}

/// The grid of an array: entry `[i, j, k]` is at `origin + i·axes[0] + j·axes[1] + k·axes[2]`.
///
/// That position is the point of a sample, or the low corner of a cell.
///
/// ```
/// use newtonbox::lattice::Lattice;
///
/// let hexagonal = Lattice::new([0.0; 2], [[1.0, 0.0], [0.5, 0.75f64.sqrt()]], [30, 40])?;
/// assert_eq!(hexagonal.len(), 1200);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice<const DIM: usize> {
    pub(super) origin: [f64; DIM],
    pub(super) shape: [usize; DIM],
    axes: [[f64; DIM]; DIM],
    /// Orthonormal directions in which `steps` is triangular: the axes of the plan's tree.
    pub(super) frame: [[f64; DIM]; DIM],
    /// The axes in `frame`: `steps[d][e]` is zero for `e < d` and positive for `e == d`.
    pub(super) steps: [[f64; DIM]; DIM],
}

impl<const DIM: usize> Lattice<DIM> {
    /// The most entries that an array can have.
    pub const MAX_LEN: usize = 1 << 30;

    /// A lattice with any axis vectors: of unequal length, turned, sheared or left-handed.
    ///
    /// # Errors
    /// Numbers that are not finite, an axis shorter than 1e-60 or longer than 1e60, more than
    /// [`MAX_LEN`](Self::MAX_LEN) entries, or cells over a million times longer than they are thick.
    pub fn new(
        origin: [f64; DIM],
        axes: [[f64; DIM]; DIM],
        shape: [usize; DIM],
    ) -> Result<Self, Error> {
        const { assert!(DIM == 2 || DIM == 3, "newtonbox works in 2D and 3D") };
        check_finite("the origin", &origin)?;
        check_finite("the matrix of axes", axes.as_flattened())?;
        let mut longest = 0.0;
        for axis in &axes {
            check_spacing(norm(axis))?;
            longest = norm(axis).max(longest);
        }
        if shape.iter().fold(1usize, |len, &n| len.saturating_mul(n.max(1))) > Self::MAX_LEN {
            return Err(Error::TooLarge { what: "array entries", limit: Self::MAX_LEN });
        }
        let (mut frame, mut steps) = ([[0.0; DIM]; DIM], [[0.0; DIM]; DIM]);
        for d in (0..DIM).rev() {
            let mut rest = axes[d];
            // The second round of Gram–Schmidt removes the rounding errors of the first.
            for e in (d + 1..DIM).chain(d + 1..DIM) {
                let along = dot(&rest, &frame[e]);
                steps[d][e] += along;
                rest = std::array::from_fn(|i| rest[i] - along * frame[e][i]);
            }
            steps[d][d] = norm(&rest);
            if longest > 1e6 * steps[d][d] {
                return Err(Error::OutOfRange {
                    what: "the ratio of a cell's length to its thickness",
                    value: longest / steps[d][d],
                    allowed: "at most 1e6: the axes are nearly parallel or too unequal",
                });
            }
            frame[d] = rest.map(|x| x / steps[d][d]);
        }
        Ok(Self { origin, shape, axes, frame, steps })
    }

    /// A lattice along the coordinate axes.
    ///
    /// # Errors
    /// A spacing that is not positive, and those of [`new`](Self::new).
    pub fn aligned(
        origin: [f64; DIM],
        spacing: [f64; DIM],
        shape: [usize; DIM],
    ) -> Result<Self, Error> {
        let mut axes = [[0.0; DIM]; DIM];
        for (d, h) in spacing.into_iter().enumerate() {
            check_spacing(h)?;
            axes[d][d] = h;
        }
        Self::new(origin, axes, shape)
    }

    /// The number of entries in an array on this lattice.
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// Whether an axis has no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The origin, the axes and the shape, as they were given.
    pub(crate) fn parts(&self) -> ([f64; DIM], [[f64; DIM]; DIM], [usize; DIM]) {
        (self.origin, self.axes, self.shape)
    }

    /// The form of a cell. Edges whose cosines are below `slack` count as right-angled.
    pub(super) fn cell(&self, slack: f64) -> Shape {
        Shape::new(DIM, padded(&self.axes.map(|axis| padded(&axis))), slack)
    }

    /// The distances between the lattice's planes, lines within a plane, and points on a line.
    pub(super) fn heights(&self) -> [f64; DIM] {
        std::array::from_fn(|d| self.steps[d][d])
    }

    pub(super) fn cell_volume(&self) -> f64 {
        self.heights().iter().product()
    }

    /// The same lattice without shears below `slack`, such as rounding leaves in turned axes.
    pub(super) fn straightened(&self, slack: f64) -> Self {
        let mut lattice = self.clone();
        for (d, step) in lattice.steps.iter_mut().enumerate() {
            let negligible = slack * step[d];
            step[d + 1..].iter_mut().filter(|x| x.abs() <= negligible).for_each(|x| *x = 0.0);
        }
        lattice
    }

    pub(super) fn is_sheared(&self) -> bool {
        (0..DIM).any(|d| self.steps[d][d + 1..].iter().any(|&x| x != 0.0))
    }
}
