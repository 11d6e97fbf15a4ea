//! The tables of the direct sums, and the limits of each of their methods.

use super::block::BLOCK;
use super::multipoles::Multipoles;
use super::series::{DEGREES, Series};
use crate::base::fitted;
use crate::basis::jet::SLOTS;
use crate::basis::legendre::Gauss;
use crate::basis::monomials::Monomials;
use crate::numeric::Kernel;
use crate::numeric::lanes::MOST_LANES;
use crate::points::cell_basis::CellBasis;

/// A polynomial's closed form rounds differently when it is transposed, so it never cancels by more than
/// this in `f64`, however loose the tolerance.
const MOST_CANCELLATION: f64 = 1e8;

pub(super) struct Near {
    pub kernel: Kernel,
    pub series: Series,
    /// By series, the least square of the distance: over that of the longest half side, plus so many times
    /// those of the others.
    pub distances: [[f64; 2]; DEGREES.len()],
    /// The most that a closed form may have in `f64` and in double-double.
    pub cancellations: [f64; 2],
    /// A constant box's unit of length, over half its longest side. It changes nothing but the rounding.
    pub unit: f64,
    /// For polynomials, if there are enough stations to pay for it.
    pub multipoles: Option<Multipoles>,
    pub basis: CellBasis,
    /// Horner's scheme, repeated, expands a polynomial about a station: an axis and two monomials a step.
    pub shift: Vec<[usize; 3]>,
    /// Exact for a mode.
    pub rule: Gauss,
}

impl Near {
    pub fn new(
        kernel: Kernel,
        modes: Monomials,
        derivatives: usize,
        tolerance: f64,
        unit: f64,
    ) -> Self {
        let distance = |degree: usize| {
            let steepness = ((2 * degree + 3) as f64).powi(i32::from(derivatives == 2));
            let own =
                (steepness / (fitted::series_share() * tolerance)).powf(1.0 / (degree + 1) as f64);
            [own, own * fitted::short_sides() * degree as f64]
        };
        let plain = 2.0 * fitted::closed_form_share() * tolerance / f64::EPSILON;
        let mut shift = Vec::new();
        for axis in 0..modes.dim {
            modes.for_each_line(axis, |line| {
                let rounds = (0..line.len() - 1).flat_map(|done| line[done..].windows(2).rev());
                shift.extend(rounds.map(|pair| [axis, pair[0], pair[1]]));
            });
        }
        Self {
            kernel,
            series: Series::new(modes.dim),
            distances: DEGREES.map(distance),
            cancellations: [
                if modes.degree == 0 { plain } else { plain.min(MOST_CANCELLATION) },
                0.1 * plain / f64::EPSILON,
            ],
            unit,
            multipoles: None,
            basis: CellBasis::new(modes),
            shift,
            rule: Gauss::new(modes.degree / 2 + 1),
        }
    }

    pub fn scratch_len(&self) -> usize {
        let terms = self.multipoles.as_ref().map_or(0, Multipoles::scratch_len);
        MOST_LANES * (BLOCK * SLOTS + self.basis.exponents.len() + terms)
    }
}
