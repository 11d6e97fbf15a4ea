//! The antiderivative of a polynomial in the offsets times the kernel, at one corner.
//!
//! Xᵃ Yᵇ Zᶜ/R is homogeneous, so the divergence theorem reduces it to the three faces:
//!
//! ```text
//! (a + b + c + 2) ∭ Xᵃ Yᵇ Zᶜ/R = Xᵃ⁺¹ ∬ Yᵇ Zᶜ/R + Yᵇ⁺¹ ∬ Xᵃ Zᶜ/R + Zᶜ⁺¹ ∬ Xᵃ Yᵇ/R
//! ```
//!
//! The same holds for Xᵃ Yᵇ ln(1/R) in 2D, with ∬ Xᵃ Yᵇ added on the right.

use std::collections::BTreeMap;

use super::face::{self, Factors};
use crate::number::{Int, Real};

/// What is integrated along each axis: a + 1 for the power a of the offset. 0 is a delta function
/// at the corner, for one axis at most. The third is 1 in 2D.
pub(crate) type Slots = [usize; 3];

pub(crate) struct Corner {
    /// By axis: the powers of the coordinate, and the antiderivatives in the face across that axis.
    pub(super) powers: Vec<Vec<Int>>,
    pub(super) faces: Vec<Vec<Vec<Factors>>>,
    pub(super) factorial: Int,
    /// What [`Self::factors`] refers to.
    pub functions: Vec<Real>,
}

impl Corner {
    /// Prepares for powers up to `degrees` by axis and `total` in all. `unit` is the length 1, which
    /// matters to the logarithm.
    pub fn new(position: &[Int], unit: &Int, degrees: [usize; 3], total: usize) -> Self {
        let dim = position.len();
        let factorial = Int::factorial(total + 3);
        // Each face recurrence divides by two runs of distinct numbers, so it stays in integers.
        let scale = factorial.square();
        let (mut faces, mut functions) = (Vec::new(), Vec::new());
        for axis in 0..dim {
            let (j, k) = ((axis + 1) % dim, (axis + 2) % dim);
            let local = [axis, j, k].map(|i| &position[i]);
            functions.extend(face::functions(&local[..dim], unit));
            faces.push(match dim {
                3 => face::in_space(local, [degrees[j], degrees[k]], total, &scale),
                _ => face::in_plane([local[0], local[1]], degrees[j], &scale),
            });
        }
        let powers = position.iter().zip(degrees).map(|(x, n)| x.powers(n + 1)).collect();
        Self { powers, faces, factorial, functions }
    }

    /// The denominator of [`Self::factors`].
    pub fn denominator(total: usize) -> Int {
        Int::factorial(total + 3).pow(3)
    }

    /// The factor of each of [`Self::functions`], for monomials in ascending order.
    pub fn factors(&self, monomials: &[(Slots, Int)]) -> Vec<Int> {
        let dim = self.faces.len();
        let weighted = monomials.iter().map(|(slots, coefficient)| {
            let divisor = if slots.contains(&0) { 1 } else { slots.iter().sum::<usize>() - 1 };
            (slots, &self.factorial / divisor * coefficient)
        });
        let weighted: Vec<_> = weighted.collect();
        let mut factors = vec![Int::default(); 4 * dim];
        for (axis, powers) in self.powers.iter().enumerate() {
            // Horner's rule across the face, for each monomial within it.
            let mut sums = BTreeMap::new();
            for (slots, weight) in weighted.iter().rev() {
                let (b, c) =
                    (slots[(axis + 1) % dim], slots[if dim == 3 { (axis + 2) % 3 } else { 2 }]);
                if b > 0 && c > 0 {
                    let (sum, power) =
                        sums.entry((b - 1, c - 1)).or_insert((Int::default(), slots[axis]));
                    *sum = &*sum * &powers[*power - slots[axis]] + weight;
                    *power = slots[axis];
                }
            }
            for ((b, c), (sum, power)) in sums {
                let sum = sum * &powers[power];
                for (factor, entry) in factors[4 * axis..].iter_mut().zip(&self.faces[axis][b][c]) {
                    *factor += &sum * entry;
                }
            }
        }
        if dim == 2 {
            let scale = self.factorial.square();
            for (&[a, b, _], weight) in
                weighted.into_iter().filter(|(slots, _)| !slots.contains(&0))
            {
                factors[0] += &scale / (a * b) * weight * &self.powers[0][a] * &self.powers[1][b];
            }
        }
        factors
    }
}
