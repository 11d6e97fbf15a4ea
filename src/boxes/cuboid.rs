//! Boxes, polynomial weights, and the calls that give one integral at a time.

use crate::base::error::{check_finite, check_length, check_overflow};
use crate::basis::jet::{self, Slots};
use crate::basis::monomials::{Monomials, padded};
use crate::integrals::moments::{Moments, components};
use crate::integrals::pair::Pair;
use crate::integrals::span::Span;
use crate::numeric::Kernel;
use crate::numeric::scratch::with_scratch;
use crate::{Degree, Error, modes};
use std::array::from_fn;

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

    fn differentiated(mut self, along: &[usize]) -> Self {
        for &axis in along {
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
        self.weighted(point, terms, 0, &[]).map(|sums| sums[0])
    }

    /// The gradient of [`potential`](Self::potential), with the bare kernel, as the point moves.
    /// Powers of x in the weight are differentiated too.
    ///
    /// # Errors
    /// As for [`potential`](Self::potential).
    pub fn gradient(&self, point: [f64; DIM], terms: &[Term<DIM>]) -> Result<[f64; DIM], Error> {
        gradient(terms, |order, along| self.weighted(point, terms, order, along))
    }

    /// The second derivatives of [`potential`](Self::potential), with the bare kernel, as the point
    /// moves. Powers of x in the weight are differentiated too.
    ///
    /// On a face it is the limit from the high side of that axis. On an edge or a corner where the weight
    /// is not zero, the components that have no limit are NaN.
    ///
    /// # Errors
    /// As for [`potential`](Self::potential).
    pub fn hessian(
        &self,
        point: [f64; DIM],
        terms: &[Term<DIM>],
    ) -> Result<[[f64; DIM]; DIM], Error> {
        let finite = hessian(terms, |order, along| self.weighted(point, terms, order, along))?;
        let at_point = |term: &Term<DIM>| {
            let powers =
                (0..DIM).map(|axis| point[axis].powi((term.x[axis] + term.y[axis]) as i32));
            term.coefficient * powers.product::<f64>()
        };
        let singular = self.singular_axes(point, terms.iter().map(at_point));
        Ok(from_fn(|i| {
            from_fn(|j| if singular[i] && singular[j] { f64::NAN } else { finite[i][j] })
        }))
    }

    /// Those across the edge or corner that a point is on, unless the weight's `terms` cancel there.
    pub(super) fn singular_axes(
        &self,
        point: [f64; DIM],
        terms: impl Iterator<Item = f64>,
    ) -> [bool; DIM] {
        let is_on = (0..DIM).all(|axis| (self.low[axis]..=self.high[axis]).contains(&point[axis]));
        let ends: [bool; DIM] =
            from_fn(|axis| [self.low[axis], self.high[axis]].contains(&point[axis]));
        if !is_on || self.bounds().is_none() || ends.iter().filter(|&&end| end).count() < 2 {
            return [false; DIM];
        }
        let [weight, size] =
            terms.fold([0.0; 2], |[sum, size], term| [sum + term, size + term.abs()]);
        ends.map(|end| end && weight.abs() > 8.0 * f64::EPSILON * size)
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
        self.monomials(Kernel::best(), degree.get(), point, [values, &mut [], &mut []])?;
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
        self.monomials(
            Kernel::best(),
            degree.get(),
            point,
            [values, gradients.as_flattened_mut(), &mut []],
        )?;
        check_overflow(values).and(check_overflow(gradients.as_flattened()))
    }

    /// The bounds by axis, unless the box is empty.
    pub(super) fn bounds(&self) -> Option<[[f64; 2]; 3]> {
        let (low, high) = (padded(&self.low), padded(&self.high));
        let is_empty = (0..DIM).any(|axis| low[axis] == high[axis]);
        (!is_empty).then(|| [0, 1, 2].map(|axis| [low[axis], high[axis]]))
    }

    /// Fills the `sums` of [`Moments`].
    pub(super) fn monomials(
        &self,
        kernel: Kernel,
        degree: usize,
        point: [f64; DIM],
        mut sums: [&mut [f64]; 3],
    ) -> Result<(), Error> {
        check_finite("the point", &point)?;
        sums.iter_mut().for_each(|sums| sums.fill(0.0));
        if let Some(bounds) = self.bounds() {
            let spans = match sums[2].is_empty() {
                true => Span::seen_from(padded(&point), bounds),
                false => Span::seen_from_above(DIM, padded(&point), bounds),
            };
            Moments { kernel, monomials: Monomials { dim: DIM, degree }, sums }.add(spans);
        }
        Ok(())
    }

    /// Integrates the derivatives of G of one `order`; the weight is first differentiated `along` some axes.
    fn weighted(
        &self,
        point: [f64; DIM],
        terms: &[Term<DIM>],
        order: usize,
        along: &[usize],
    ) -> Integrals {
        let ([_, degree, _], len) = (degrees(terms)?, components(DIM, order).len());
        let (mut sums, mut outcome) = ([0.0; 6], Ok(()));
        with_scratch(f64::default, len * modes::count::<DIM>(degree), &mut |integrals| {
            let mut wanted: [&mut [f64]; 3] = Default::default();
            wanted[order] = integrals;
            outcome = self.monomials(Kernel::best(), degree, point, wanted);
            for term in terms.iter().map(|term| term.differentiated(along)) {
                let powers = point.iter().zip(term.x).map(|(x, exponent)| x.powi(exponent as i32));
                let factor = term.coefficient * powers.product::<f64>();
                for (sum, integral) in
                    sums[..len].iter_mut().zip(&integrals[len * modes::index(term.y)..])
                {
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
    pair([target, source], terms, 0, &[]).map(|sums| sums[0])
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
    gradient(terms, |order, along| pair([target, source], terms, order, along))
}

/// The second derivatives of [`interaction`], with the bare kernel, as `target` moves while the weight
/// stays where it is. They are finite however the boxes lie.
///
/// For the weight 1 in 3D, divided by -4π times the target's volume, this is Newell's demagnetisation
/// tensor. It keeps its digits at any distance.
///
/// ```
/// use newtonbox::boxes::{Cuboid, Term, interaction_hessian};
///
/// let film = Cuboid::new([0.0; 3], [500.0, 125.0, 3.0])?;
/// let hessian = interaction_hessian(&film, &film, &[Term::ONE])?;
/// let factor = hessian[2][2] / (-4.0 * std::f64::consts::PI * 500.0 * 125.0 * 3.0);
/// assert!((factor - 0.952_644_206_582_633).abs() < 1e-13);
/// # Ok::<(), newtonbox::Error>(())
/// ```
///
/// # Errors
/// As for [`interaction`].
pub fn interaction_hessian<const DIM: usize>(
    target: &Cuboid<DIM>,
    source: &Cuboid<DIM>,
    terms: &[Term<DIM>],
) -> Result<[[f64; DIM]; DIM], Error> {
    hessian(terms, |order, along| pair([target, source], terms, order, along))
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
    pair([target, source], terms, 1, &[]).map(|sums| from_fn(|axis| sums[axis]))
}

/// The components of the integral of the kernel's derivatives of one order.
type Integrals = Result<[f64; 6], Error>;

/// The product rule, given the integrals for an order and for the weight's derivative along some axes.
fn gradient<const DIM: usize>(
    terms: &[Term<DIM>],
    integrals: impl Fn(usize, &[usize]) -> Integrals,
) -> Result<[f64; DIM], Error> {
    let mut sums = integrals(1, &[])?;
    for axis in varying(terms) {
        sums[axis] += integrals(0, &[axis])?[0];
    }
    check_overflow(&sums).map(|()| from_fn(|axis| sums[axis]))
}

/// The same for second derivatives.
fn hessian<const DIM: usize>(
    terms: &[Term<DIM>],
    integrals: impl Fn(usize, &[usize]) -> Integrals,
) -> Result<[[f64; DIM]; DIM], Error> {
    let (sums, slots) = (integrals(2, &[])?, Slots::of_order(DIM, 2));
    let mut matrix: [[f64; DIM]; DIM] =
        from_fn(|i| from_fn(|j| sums[slots.position(jet::second(i, j))]));
    for i in varying(terms) {
        let mut row = integrals(1, &[i])?;
        for j in varying(terms) {
            row[j] += 0.5 * integrals(0, &[i, j])?[0];
        }
        for j in 0..DIM {
            matrix[i][j] += row[j];
            matrix[j][i] += row[j];
        }
    }
    check_overflow(matrix.as_flattened()).map(|()| matrix)
}

/// The target's axes that the weight depends on.
fn varying<const DIM: usize>(terms: &[Term<DIM>]) -> impl Iterator<Item = usize> {
    (0..DIM).filter(|&axis| terms.iter().any(|term| term.x[axis] > 0))
}

/// Integrates the derivatives of G of one `order`; the weight is first differentiated `along` some axes.
fn pair<const DIM: usize>(
    [target, source]: [&Cuboid<DIM>; 2],
    terms: &[Term<DIM>],
    order: usize,
    along: &[usize],
) -> Integrals {
    let [in_x, in_y, degree] = degrees(terms)?;
    let mut sums = [0.0; 6];
    if let (Some(target), Some(source)) = (target.bounds(), source.bounds()) {
        let term = &|i: usize| {
            let term = terms[i].differentiated(along);
            let (x, y) = (padded(&term.x), padded(&term.y));
            (term.coefficient, [0, 1, 2].map(|axis| [x[axis], y[axis]]))
        };
        let monomials = Monomials { dim: DIM, degree };
        let pair =
            Pair { target, source, monomials, degrees: [in_x, in_y], terms: terms.len(), term };
        pair.integrate(Kernel::best(), order, &mut sums[..components(DIM, order).len()]);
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
