//! Sums of polynomials times fixed functions of X = x1 - y1, Y = x2 - y2 and Z = x3 - y3.

use std::fmt::Debug;
use std::marker::PhantomData;
use std::ops::{Add, Index, IndexMut, Mul, Neg, Sub};

use super::Polynomial;
use crate::Variable;
use crate::number::{Int, Real};

/// The functions that an [`Antiderivative`] combines: [`Term3`](crate::Term3) in 3D and
/// [`Term2`](crate::Term2) in 2D.
pub trait Term: Rules + Copy + Debug + Eq + 'static {
    /// Every term, in the order of the paper.
    const ALL: &'static [Self];
}

/// What sets 2D and 3D apart. It is not exported, which seals [`Term`].
///
/// Its polynomials are *centred*: x1, x2 and x3 stand for the offsets X, Y and Z, and y1, y2 and
/// y3 are mere parameters.
pub trait Rules: Sized {
    const DIM: usize;

    fn position(self) -> usize;

    /// The kernel as a factor times a term.
    fn kernel() -> (Polynomial, Self);

    /// The continuous antiderivative in the offset along `axis`.
    fn integrate_centred(f: &Antiderivative<Self>, axis: usize) -> Antiderivative<Self>;

    /// The part of the derivative along `axis` that comes from the terms alone.
    fn differentiate_terms(f: &Antiderivative<Self>, axis: usize) -> Option<Antiderivative<Self>>;

    fn is_zero(f: &Antiderivative<Self>) -> bool;

    /// The term at the offsets `offset / unit`, unless it is singular there.
    fn value(self, offset: &[Int; 3], unit: &Int) -> Option<Real>;

    /// Whether a simple zero of the polynomial is too weak to cancel the singularity.
    fn is_pole(&self) -> bool {
        false
    }
}

/// A sum of polynomials times the functions `T`: the shape of all antiderivatives of a polynomial
/// times the bare kernel, 1/r in 3D and ln(1/r) in 2D.
///
/// Indexing by a term gives its polynomial. The default is zero.
///
/// ```
/// use newtonbox_codegen::{Antiderivative, Polynomial, Term3, Variable::*};
///
/// let f = Antiderivative::<Term3>::kernel_times(X1);
/// let g = f.integrate(X1);
/// assert_eq!(g[Term3::R], Polynomial::from(1));
/// assert_eq!(g[Term3::ArtanhX], Polynomial::from(Y1));
/// assert_eq!(g.differentiate(X1), Some(f));
/// ```
#[derive(Clone, Debug)]
pub struct Antiderivative<T> {
    polynomials: Vec<Polynomial>,
    terms: PhantomData<T>,
}

impl<T: Term> Antiderivative<T> {
    /// A polynomial times one term.
    pub fn new(term: T, polynomial: impl Into<Polynomial>) -> Self {
        let mut f = Self::default();
        f[term] = polynomial.into();
        f
    }

    /// A polynomial times the bare kernel: 1/r in 3D, ln(1/r) in 2D.
    pub fn kernel_times(polynomial: impl Into<Polynomial>) -> Self {
        let (factor, term) = T::kernel();
        Self::new(term, polynomial.into() * factor)
    }

    /// Every term with its polynomial, in the order of the paper.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (T, &Polynomial)> {
        T::ALL.iter().copied().zip(&self.polynomials)
    }

    /// An antiderivative that has no jump along `variable`.
    #[must_use]
    pub fn integrate(&self, variable: Variable) -> Self {
        let axis = variable.axis();
        if axis >= T::DIM {
            return self.map(|p| p.integrate(variable));
        }
        let (x, y) = (Variable::X[axis], Variable::Y[axis]);
        let centred = self.map(|p| shift::<T>(p, 1));
        let integral = if variable == x {
            centred.integrate_centred(axis)
        } else {
            // With the target held fixed, its coordinate X + y is the parameter.
            let fixed = centred.map(|p| p.substitute(y, &(Polynomial::from(y) - x)));
            fixed.integrate_centred(axis).map(|p| -p.substitute(y, &(Polynomial::from(y) + x)))
        };
        integral.map(|p| shift::<T>(p, -1))
    }

    /// Integrates in the offset along `axis`, with x1, x2 and x3 standing for X, Y and Z in the
    /// polynomials. This is [`Self::integrate`] with the source at the origin, and much cheaper.
    pub(crate) fn integrate_centred(&self, axis: usize) -> Self {
        T::integrate_centred(self, axis)
    }

    /// The partial derivative, or `None` if it does not have this shape, like that of 1/r.
    /// It undoes [`Self::integrate`].
    pub fn differentiate(&self, variable: Variable) -> Option<Self> {
        let axis = variable.axis();
        let outer = self.map(|p| p.differentiate(variable));
        if axis >= T::DIM {
            return Some(outer);
        }
        let inner = T::differentiate_terms(&self.map(|p| shift::<T>(p, 1)), axis)?;
        let inner = inner.map(|p| shift::<T>(p, -1));
        Some(if variable == Variable::X[axis] { outer + inner } else { outer - inner })
    }

    pub(crate) fn map(&self, f: impl Fn(&Polynomial) -> Polynomial) -> Self {
        Self { polynomials: self.polynomials.iter().map(f).collect(), terms: PhantomData }
    }
}

impl<T: Term> Default for Antiderivative<T> {
    fn default() -> Self {
        Self { polynomials: vec![Polynomial::default(); T::ALL.len()], terms: PhantomData }
    }
}

/// Equality as functions: R²/R equals R.
impl<T: Term> PartialEq for Antiderivative<T> {
    fn eq(&self, other: &Self) -> bool {
        T::is_zero(&(self.clone() - other.clone()).map(|p| shift::<T>(p, 1)))
    }
}

impl<T: Term> Eq for Antiderivative<T> {}

impl<T: Term> Index<T> for Antiderivative<T> {
    type Output = Polynomial;
    fn index(&self, term: T) -> &Polynomial {
        &self.polynomials[term.position()]
    }
}

impl<T: Term> IndexMut<T> for Antiderivative<T> {
    fn index_mut(&mut self, term: T) -> &mut Polynomial {
        &mut self.polynomials[term.position()]
    }
}

impl<T: Term> Add for Antiderivative<T> {
    type Output = Self;
    fn add(mut self, other: Self) -> Self {
        self.polynomials.iter_mut().zip(other.polynomials).for_each(|(p, q)| *p += q);
        self
    }
}

impl<T: Term> Sub for Antiderivative<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}

impl<T: Term> Neg for Antiderivative<T> {
    type Output = Self;
    fn neg(self) -> Self {
        self.map(|p| -p)
    }
}

impl<T: Term, P: Into<Polynomial>> Mul<P> for Antiderivative<T> {
    type Output = Self;
    fn mul(self, factor: P) -> Self {
        let factor = factor.into();
        self.map(|p| p * &factor)
    }
}

/// Replaces x by x + `sign` y: 1 centres a polynomial, and -1 undoes that.
fn shift<T: Term>(polynomial: &Polynomial, sign: i64) -> Polynomial {
    let axes = Variable::X.into_iter().zip(Variable::Y).take(T::DIM);
    axes.fold(polynomial.clone(), |p, (x, y)| p.substitute(x, &(Polynomial::from(y) * sign + x)))
}
