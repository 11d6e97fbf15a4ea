//! Definite integrals over a box or a pair of boxes.
//!
//! All coordinates are scaled to integers. `axis` turns the integral into one over the offset
//! x - y alone, `corner` reduces that to faces, and `face` runs the recurrences.

pub(crate) mod axis;
pub(crate) mod corner;
mod face;
mod second;

use std::collections::{BTreeMap, BTreeSet};

use num_traits::Zero;

use crate::number::Int;
use crate::{Error, Polynomial, Rational, Real, Variable};
use corner::Corner;

/// A source box and a target, for exact integrals of a polynomial P(x, y) times the bare kernel G:
/// 1/|x - y| in 3D and ln(1/|x - y|) in 2D.
///
/// A box is the lower and upper bound of each axis. The two may touch or overlap in any way, and an
/// empty box gives 0.
///
/// ```
/// use newtonbox_codegen::{Integral, Polynomial, Rational, Variable};
///
/// let number = |x: i32| Rational::from_integer(x.into());
/// let cube = [[-1, 1]; 3].map(|bounds| bounds.map(number));
/// let integral = Integral::at_point(&cube, &[1, 0, 0].map(number))?;
/// let field = integral.gradient(&Rational::new(1.into(), 8.into()).into())?;
/// assert_eq!(field[0].to_decimal(20)?.to_string(), "-0.64922414456459126471");
/// assert!(field[1].is_zero());
/// assert_eq!(integral.value(&Polynomial::from(Variable::Y2))?.to_f64(), 0.0);
/// # Ok::<(), newtonbox_codegen::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Integral {
    /// By axis, in multiples of 1/`unit`. The target has one number for a point and two for a box.
    source: Vec<Vec<Int>>,
    target: Vec<Vec<Int>>,
    unit: Int,
}

/// Coefficients by the exponents of x and y on each axis, or by `[kind, 0]` on the axes done.
type Weights = BTreeMap<[[usize; 2]; 3], Int>;

/// By the exponents of x and y on one axis: the weight of each [kind](axis::by_kind).
type Expansions = BTreeMap<[usize; 2], Vec<Int>>;

/// What stays the same for all corners of one integral.
struct Job {
    /// By axis and breakpoint.
    expansions: Vec<BTreeMap<Int, Expansions>>,
    /// The highest power of the offset by axis, and in all.
    degrees: [usize; 3],
    total: usize,
}

impl Integral {
    /// The highest total degree of a polynomial.
    pub const MAX_DEGREE: u32 = crate::error::MAX_DEGREE;

    /// ∫ P G dy over `source`, with x at `point`.
    ///
    /// # Errors
    /// [`Error::Dimensions`] and [`Error::ReversedBounds`].
    pub fn at_point(source: &[[Rational; 2]], point: &[Rational]) -> Result<Self, Error> {
        Self::new(source, point.chunks(1).collect())
    }

    /// ∫∫ P G dy dx, with y in `source` and x in `target`.
    ///
    /// # Errors
    /// [`Error::Dimensions`] and [`Error::ReversedBounds`].
    pub fn between(source: &[[Rational; 2]], target: &[[Rational; 2]]) -> Result<Self, Error> {
        Self::new(source, target.iter().map(|bounds| &bounds[..]).collect())
    }

    fn new(source: &[[Rational; 2]], target: Vec<&[Rational]>) -> Result<Self, Error> {
        if source.len() != target.len() || !(2..=3).contains(&source.len()) {
            return Err(Error::Dimensions { source: source.len(), target: target.len() });
        }
        let source: Vec<_> = source.iter().map(|bounds| &bounds[..]).collect();
        let mut axes = source.iter().zip(Variable::Y).chain(target.iter().zip(Variable::X));
        if let Some((_, variable)) = axes.find(|(bounds, _)| !bounds.is_sorted()) {
            return Err(Error::ReversedBounds { variable });
        }
        let unit = Int::common_denominator(source.iter().chain(&target).copied().flatten());
        let scale = |bounds: &[Rational]| bounds.iter().map(|x| unit.numerator_of(x)).collect();
        let [source, target] = [source, target].map(|axes| axes.into_iter().map(scale).collect());
        Ok(Self { source, target, unit })
    }

    /// The integral.
    ///
    /// # Errors
    /// [`Error::DegreeTooHigh`], and [`Error::ThirdAxis`] in 2D.
    pub fn value(&self, polynomial: &Polynomial) -> Result<Real, Error> {
        self.integrate(polynomial, &[])
    }

    /// The derivatives of [`Self::value`] as the point or the target box moves along each axis.
    /// The polynomial stays where it is.
    ///
    /// # Errors
    /// As for [`Self::value`].
    pub fn gradient(&self, polynomial: &Polynomial) -> Result<Vec<Real>, Error> {
        let components = self.force(polynomial)?.into_iter().zip(Variable::X);
        components.map(|(force, x)| Ok(force + self.value(&polynomial.differentiate(x))?)).collect()
    }

    /// The integral of P ∇ₓG: the gradient if the target carries its weight along as it moves.
    /// For a polynomial without x the two are the same.
    ///
    /// # Errors
    /// As for [`Self::value`].
    pub fn force(&self, polynomial: &Polynomial) -> Result<Vec<Real>, Error> {
        (0..self.source.len()).map(|axis| self.integrate(polynomial, &[axis])).collect()
    }

    /// The second derivatives of [`Self::value`] as the point or the target box moves: xx, xy, xz, yy,
    /// yz, zz, or in 2D xx, xy, yy. The polynomial stays where it is.
    ///
    /// A point on a face gets the limit from the high side of that axis. On an edge or a corner where the
    /// polynomial is not zero, the components that have no limit are `None`.
    ///
    /// # Errors
    /// As for [`Self::value`].
    pub fn hessian(&self, polynomial: &Polynomial) -> Result<Vec<Option<Real>>, Error> {
        let (dim, singular) = (self.source.len(), self.singular_axes(polynomial));
        let component = |[i, j]: [usize; 2]| {
            let [along_i, along_j] = [i, j].map(|axis| polynomial.differentiate(Variable::X[axis]));
            let terms = [
                self.integrate(polynomial, &[i, j])?,
                self.integrate(&along_i, &[j])?,
                self.integrate(&along_j, &[i])?,
                self.value(&along_i.differentiate(Variable::X[j]))?,
            ];
            Ok((!(singular.contains(&i) && singular.contains(&j))).then(|| terms.into_iter().sum()))
        };
        (0..dim).flat_map(|i| (i..dim).map(move |j| [i, j])).map(component).collect()
    }

    /// Those across the edge or corner that the point is on, unless the density is zero there.
    fn singular_axes(&self, polynomial: &Polynomial) -> Vec<usize> {
        let axes = || self.source.iter().zip(&self.target);
        let is_on =
            axes().all(|(y, x)| x.len() == 1 && y[0] < y[1] && y[0] <= x[0] && x[0] <= y[1]);
        let at = |i: usize| {
            self.target.get(i % 3).map_or_else(Rational::zero, |x| x[0].over(&self.unit))
        };
        let ends = axes().enumerate().filter(|(_, (y, x))| y.contains(&x[0])).map(|(axis, _)| axis);
        let is_edge = is_on && ends.clone().count() > 1;
        let is_singular = is_edge && !polynomial.evaluate(&std::array::from_fn(at)).is_zero();
        ends.filter(|_| is_singular).collect()
    }

    /// The kernel is differentiated along each of `derivatives`.
    fn integrate(&self, polynomial: &Polynomial, derivatives: &[usize]) -> Result<Real, Error> {
        let dim = self.source.len();
        let degree = polynomial.degree();
        if degree > Self::MAX_DEGREE {
            return Err(Error::DegreeTooHigh { degree });
        }
        if dim == 2 && polynomial.degree_in(&[Variable::X3, Variable::Y3]) > 0 {
            return Err(Error::ThirdAxis);
        }

        // Clear the denominators, and make the polynomial homogeneous with powers of the unit.
        let mut denominator = Int::common_denominator(polynomial.monomials().map(|(_, c)| c));
        let units = self.unit.powers(degree as usize);
        let weights = polynomial.monomials().map(|(exponents, coefficient)| {
            let missing = degree - exponents.iter().sum::<u32>();
            let key = [0, 1, 2].map(|axis| [axis, 3 + axis].map(|i| exponents[i] as usize));
            (key, denominator.numerator_of(coefficient) * &units[missing as usize])
        });
        let weights: Weights = weights.collect();

        // A target box adds one to the degree on each axis.
        let raise = self.target[0].len() - 1;
        let total = degree as usize + raise * dim;
        let degrees = [0, 1, 2].map(|axis| {
            polynomial.degree_in(&[Variable::X[axis], Variable::Y[axis]]) as usize + raise
        });
        let mut job = Job { expansions: vec![BTreeMap::new(); dim], degrees, total };
        for (axis, by_breakpoint) in job.expansions.iter_mut().enumerate() {
            let scale = Int::factorial(raise * degrees[axis]);
            let derivatives = derivatives.iter().filter(|&&along| along == axis).count();
            let distinct: BTreeSet<_> = weights.keys().map(|k| k[axis]).collect();
            for exponents in distinct {
                let drops = axis::drops(&self.source[axis], &self.target[axis], exponents, &scale);
                for (breakpoint, drop) in drops {
                    let weight = axis::by_kind(drop, &breakpoint, derivatives);
                    by_breakpoint.entry(breakpoint).or_default().insert(exponents, weight);
                }
            }
            denominator = denominator * scale;
        }

        // The power of length in the result: the volume and the kernel give 2 in 3D and 2D alike.
        let lengths = total + 2 - derivatives.len();
        let denominator = denominator * Corner::denominator(total) * self.unit.pow(lengths as u32);
        Ok(self.sum_over_corners(&job, &weights, &[]).over(&denominator))
    }

    /// Sums over the breakpoints of the axes that `position` does not fix yet.
    fn sum_over_corners(&self, job: &Job, weights: &Weights, position: &[Int]) -> Real {
        let axis = position.len();
        if weights.is_empty() {
            return Real::default();
        }
        let Some(breakpoints) = job.expansions.get(axis) else {
            let kinds = |key: &[[usize; 2]; 3]| {
                [key[0][0], key[1][0], if axis == 2 { axis::POWERS } else { key[2][0] }]
            };
            let monomials = weights.iter().map(|(key, c)| (kinds(key), c.clone()));
            let (second, mut others): (Vec<_>, Vec<_>) =
                monomials.partition(|(kinds, _)| second::is_second(kinds));
            others.iter_mut().for_each(|(kinds, _)| *kinds = kinds.map(|kind| kind - axis::DELTA));
            let corner = Corner::new(position, &self.unit, job.degrees, job.total);
            let mut factors = corner.factors(&others);
            corner.add_second(&second, &mut factors);
            return corner
                .functions
                .into_iter()
                .zip(factors)
                .map(|(f, factor)| f.times(&factor))
                .sum();
        };
        let at_breakpoint = |(breakpoint, by_exponents): (&Int, &Expansions)| {
            let mut next = Weights::new();
            for (mut key, coefficient) in weights.iter().map(|(&key, c)| (key, c)) {
                let by_kind = by_exponents[&key[axis]].iter().enumerate();
                for (kind, weight) in by_kind.filter(|(_, weight)| !weight.is_zero()) {
                    key[axis] = [kind, 0];
                    *next.entry(key).or_default() += coefficient * weight;
                }
            }
            self.sum_over_corners(
                job,
                &next,
                &[position, std::slice::from_ref(breakpoint)].concat(),
            )
        };
        breakpoints.iter().map(at_breakpoint).sum()
    }
}
