//! Boxes, polynomial weights, and the calls that give one integral at a time.

use crate::base::error::{check_finite, check_length, check_overflow};
use crate::basis::monomials::{Monomials, padded};
use crate::integrals::moments::Moments;
use crate::integrals::pair::Pair;
use crate::integrals::span::Span;
use crate::numeric::Kernel;
use crate::numeric::scratch::with_scratch;
use crate::{Degree, Error, modes};

/// An axis-aligned box in 2D or 3D, with finite and ordered bounds. It may be empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cuboid<const DIM: usize> {
    low: [f64; DIM],
    high: [f64; DIM],
}

/// One term of a polynomial weight: the coefficient times powers of the target's coordinates `x`
/// and of the source's coordinates `y`. The total degree in each must be a built [`Degree`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term<const DIM: usize> {
    /// The factor in front.
    pub coefficient: f64,
    /// The exponents of the target's coordinates.
    pub x: [usize; DIM],
    /// The exponents of the source's coordinates.
    pub y: [usize; DIM],
}

impl<const DIM: usize> Term<DIM> {
    /// The constant 1.
    pub const ONE: Self = Self { coefficient: 1.0, x: [0; DIM], y: [0; DIM] };

    fn differentiated(mut self, along: Option<usize>) -> Self {
        if let Some(axis) = along {
            self.coefficient *= self.x[axis] as f64;
            self.x[axis] = self.x[axis].saturating_sub(1);
        }
        self
    }
}

impl<const DIM: usize> Cuboid<DIM> {
    /// The box between two corners.
    ///
    /// # Errors
    /// A bound is not finite, or `low` is above `high` on some axis.
    pub fn new(low: [f64; DIM], high: [f64; DIM]) -> Result<Self, Error> {
        const { assert!(DIM == 2 || DIM == 3, "newtonbox works in 2D and 3D") };
        check_finite("the box's low corner", &low)?;
        check_finite("the box's high corner", &high)?;
        match (0..DIM).find(|&axis| low[axis] > high[axis]) {
            Some(axis) => Err(Error::ReversedBounds { axis }),
            None => Ok(Self { low, high }),
        }
    }

    /// The corner with the lowest coordinates.
    pub fn low(&self) -> [f64; DIM] {
        self.low
    }

    /// The corner with the highest coordinates.
    pub fn high(&self) -> [f64; DIM] {
        self.high
    }

    /// ∫ p(x, y) G(x − y) dy over the box at x = `point`, where p is the sum of `terms` and G is
    /// the bare kernel, 1/r or ln(1/r).
    ///
    /// # Errors
    /// An input is not finite, a degree is not built, or the result overflows.
    pub fn potential(&self, point: [f64; DIM], terms: &[Term<DIM>]) -> Result<f64, Error> {
        self.weighted(point, terms, None).map(|[potential]| potential)
    }

    /// The gradient of [`potential`](Self::potential), with the bare kernel, as the point moves.
    /// Powers of x in the weight are differentiated too.
    ///
    /// # Errors
    /// As for [`potential`](Self::potential).
    pub fn gradient(&self, point: [f64; DIM], terms: &[Term<DIM>]) -> Result<[f64; DIM], Error> {
        let kernel_part = self.weighted(point, terms, None)?;
        add_weight_derivatives(kernel_part, terms, |axis| self.weighted(point, terms, Some(axis)))
    }

    /// The potentials at `point`, with the bare kernel, of all monomials in y up to `degree`.
    /// `values` gets them in the order of [`modes::up_to`], whose entries are here the exponents.
    ///
    /// # Errors
    /// The point is not finite, `values` has not [`modes::count`] entries, or a result overflows.
    pub fn monomial_potentials(
        &self,
        degree: Degree,
        point: [f64; DIM],
        values: &mut [f64],
    ) -> Result<(), Error> {
        check_length("values", modes::count::<DIM>(degree.get()), values.len())?;
        self.monomials(degree.get(), point, values, &mut [])?;
        check_overflow(values)
    }

    /// As [`monomial_potentials`](Self::monomial_potentials), with the gradient of each.
    ///
    /// # Errors
    /// The same, or `gradients` differs from `values` in length.
    pub fn monomial_potentials_and_gradients(
        &self,
        degree: Degree,
        point: [f64; DIM],
        values: &mut [f64],
        gradients: &mut [[f64; DIM]],
    ) -> Result<(), Error> {
        check_length("values", modes::count::<DIM>(degree.get()), values.len())?;
        check_length("gradients", values.len(), gradients.len())?;
        self.monomials(degree.get(), point, values, gradients.as_flattened_mut())?;
        check_overflow(values).and(check_overflow(gradients.as_flattened()))
    }

    /// The bounds by axis, unless the box is empty.
    pub(super) fn bounds(&self) -> Option<[[f64; 2]; 3]> {
        let (low, high) = (padded(&self.low), padded(&self.high));
        let is_empty = (0..DIM).any(|axis| low[axis] == high[axis]);
        (!is_empty).then(|| [0, 1, 2].map(|axis| [low[axis], high[axis]]))
    }

    fn monomials(
        &self,
        degree: usize,
        point: [f64; DIM],
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        check_finite("the point", &point)?;
        values.fill(0.0);
        gradients.fill(0.0);
        if let Some(bounds) = self.bounds() {
            let (kernel, monomials) = (Kernel::best(), Monomials { dim: DIM, degree });
            Moments { kernel, monomials, values, gradients }
                .add(Span::seen_from(padded(&point), bounds));
        }
        Ok(())
    }

    /// Integrates G if `N` is 1, else ∇G; the weight is first differentiated `along` an axis.
    fn weighted<const N: usize>(
        &self,
        point: [f64; DIM],
        terms: &[Term<DIM>],
        along: Option<usize>,
    ) -> Result<[f64; N], Error> {
        let [_, degree, _] = degrees(terms)?;
        let (mut sums, mut outcome) = ([0.0; N], Ok(()));
        with_scratch(f64::default, N * modes::count::<DIM>(degree), &mut |integrals| {
            let (values, gradients) =
                integrals.split_at_mut(if N == 1 { integrals.len() } else { 0 });
            outcome = self.monomials(degree, point, values, gradients);
            for term in terms.iter().map(|term| term.differentiated(along)) {
                let powers = point.iter().zip(term.x).map(|(x, exponent)| x.powi(exponent as i32));
                let factor = term.coefficient * powers.product::<f64>();
                for (sum, integral) in sums.iter_mut().zip(&integrals[N * modes::index(term.y)..]) {
                    *sum += factor * integral;
                }
            }
        });
        outcome.and(check_overflow(&sums)).map(|()| sums)
    }
}

/// ∫∫ p(x, y) G(x − y) dy dx with x in `target` and y in `source`, where p is the sum of `terms`
/// and G is the bare kernel, 1/r or ln(1/r). The boxes may touch, overlap or coincide.
///
/// # Errors
/// A coefficient is not finite, a degree is not built, or the result overflows.
pub fn interaction<const DIM: usize>(
    target: &Cuboid<DIM>,
    source: &Cuboid<DIM>,
    terms: &[Term<DIM>],
) -> Result<f64, Error> {
    pair(target, source, terms, None).map(|[value]| value)
}

/// The gradient of [`interaction`], with the bare kernel, as `target` moves while the weight stays
/// where it is. For a weight without x this is the [`force`].
///
/// # Errors
/// As for [`interaction`].
pub fn interaction_gradient<const DIM: usize>(
    target: &Cuboid<DIM>,
    source: &Cuboid<DIM>,
    terms: &[Term<DIM>],
) -> Result<[f64; DIM], Error> {
    let kernel_part = force(target, source, terms)?;
    add_weight_derivatives(kernel_part, terms, |axis| pair(target, source, terms, Some(axis)))
}

/// ∫∫ p(x, y) ∇ₓG(x − y) dy dx with the bare kernel: the gradient of [`interaction`] as `target`
/// moves and carries its weight along. For masses, this is the force on the target.
///
/// ```
/// use newtonbox::boxes::{Cuboid, Term, force};
///
/// let left = Cuboid::new([0.0; 3], [1.0; 3])?;
/// let right = Cuboid::new([1.0, 0.0, 0.0], [2.0, 1.0, 1.0])?;
/// let pull = force(&left, &right, &[Term::ONE])?;
/// assert!((pull[0] - 0.925_981_260_557_291).abs() < 1e-13);
/// # Ok::<(), newtonbox::Error>(())
/// ```
///
/// # Errors
/// As for [`interaction`].
pub fn force<const DIM: usize>(
    target: &Cuboid<DIM>,
    source: &Cuboid<DIM>,
    terms: &[Term<DIM>],
) -> Result<[f64; DIM], Error> {
    pair(target, source, terms, None)
}

/// Completes the product rule with the integrals of the weight's derivatives.
fn add_weight_derivatives<const DIM: usize>(
    mut gradient: [f64; DIM],
    terms: &[Term<DIM>],
    integral: impl Fn(usize) -> Result<[f64; 1], Error>,
) -> Result<[f64; DIM], Error> {
    for axis in (0..DIM).filter(|&axis| terms.iter().any(|term| term.x[axis] > 0)) {
        gradient[axis] += integral(axis)?[0];
    }
    check_overflow(&gradient).map(|()| gradient)
}

/// The integral if `N` is 1, else the force; the weight is first differentiated `along` an axis.
fn pair<const DIM: usize, const N: usize>(
    target: &Cuboid<DIM>,
    source: &Cuboid<DIM>,
    terms: &[Term<DIM>],
    along: Option<usize>,
) -> Result<[f64; N], Error> {
    let [in_x, in_y, degree] = degrees(terms)?;
    let mut sums = [0.0; N];
    if let (Some(target), Some(source)) = (target.bounds(), source.bounds()) {
        let term = &|i: usize| {
            let term = terms[i].differentiated(along);
            let (x, y) = (padded(&term.x), padded(&term.y));
            (term.coefficient, [0, 1, 2].map(|axis| [x[axis], y[axis]]))
        };
        let monomials = Monomials { dim: DIM, degree };
        let pair =
            Pair { target, source, monomials, degrees: [in_x, in_y], terms: terms.len(), term };
        pair.integrate(Kernel::best(), &mut sums);
    }
    check_overflow(&sums).map(|()| sums)
}

/// Checks the terms, and gives their total degree in x, in y and in both.
fn degrees<const DIM: usize>(terms: &[Term<DIM>]) -> Result<[usize; 3], Error> {
    let mut highest = [0; 3];
    for (index, term) in terms.iter().enumerate() {
        if !term.coefficient.is_finite() {
            return Err(Error::NotFinite { what: "the polynomial", index });
        }
        let [x, y] =
            [term.x, term.y].map(|powers| powers.into_iter().fold(0, usize::saturating_add));
        highest = [highest[0].max(x), highest[1].max(y), highest[2].max(x.saturating_add(y))];
    }
    Degree::new(highest[0].max(highest[1])).map(|_| highest)
}
