//! The modes of a cell as monomials, and their values.

use crate::Degree;
use crate::basis::legendre;
use crate::basis::monomials::Monomials;
use crate::numeric::lanes::Real;

const DEGREES: usize = Degree::LIMIT + 1;

/// The conversions cancel too, so they run in the closed form's own precision.
pub(super) struct CellBasis {
    pub modes: Monomials,
    pub exponents: Vec<[usize; 3]>,
    normalisations: Vec<f64>,
    /// Each adds a multiple of one number to another, or multiplies a number by itself.
    steps: Vec<([usize; 2], f64)>,
}

impl CellBasis {
    pub fn new(modes: Monomials) -> Self {
        let normalisation =
            |mode: [usize; 3]| mode.map(|k| (2 * k + 1) as f64).iter().product::<f64>().sqrt();
        let (legendre, mut steps) = (legendre::monomials::<DEGREES>(), Vec::new());
        for axis in 0..modes.dim {
            modes.for_each_line(axis, |line| {
                let terms =
                    (0..line.len()).flat_map(|j| (j..line.len()).step_by(2).map(move |k| (j, k)));
                steps.extend(
                    terms
                        .filter(|&(_, k)| k > 1)
                        .map(|(j, k)| ([line[j], line[k]], legendre[k][j])),
                );
            });
        }
        let normalisations = modes.exponents().map(normalisation).collect();
        Self { modes, exponents: modes.exponents().collect(), normalisations, steps }
    }

    #[inline(always)]
    fn normalise<R: Real>(&self, numbers: &mut [R]) {
        for (number, &factor) in numbers.iter_mut().zip(&self.normalisations) {
            *number = *number * R::splat(number.simd(), factor);
        }
    }

    #[inline(always)]
    fn step<R: Real>(numbers: &mut [R], to: usize, from: usize, factor: f64) {
        let factor = R::splat(numbers[0].simd(), factor);
        numbers[to] = if to == from {
            numbers[from] * factor
        } else {
            numbers[from].mul_add(factor, numbers[to])
        };
    }

    /// From the modes' coefficients to those of the monomials on [-1, 1]³.
    #[inline(always)]
    pub fn to_monomials<R: Real>(&self, coefficients: &mut [R]) {
        self.normalise(coefficients);
        for &([to, from], factor) in &self.steps {
            Self::step(coefficients, to, from, factor);
        }
    }

    /// The transpose: from integrals with the monomials to those with the modes.
    #[inline(always)]
    pub fn to_modes<R: Real>(&self, integrals: &mut [R]) {
        for &([from, to], factor) in self.steps.iter().rev() {
            Self::step(integrals, to, from, factor);
        }
        self.normalise(integrals);
    }

    /// The density at a place in [-1, 1]³, and the sum of its terms' sizes.
    pub fn density(&self, place: [f64; 3], coefficient: impl Fn(usize) -> f64) -> [f64; 2] {
        let mut factors = [[0.0; DEGREES]; 3];
        (0..3).for_each(|axis| {
            legendre::values(place[axis], &mut factors[axis][..=self.modes.degree])
        });
        let terms = self.exponents.iter().enumerate();
        let terms = terms
            .map(|(i, &[a, b, c])| coefficient(i) * factors[0][a] * factors[1][b] * factors[2][c]);
        terms.fold([0.0; 2], |[sum, size], term| [sum + term, size + term.abs()])
    }
}
