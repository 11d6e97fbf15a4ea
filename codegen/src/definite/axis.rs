//! One axis of a definite integral, as a weight on the offset z = x - y.
//!
//! Integrating xᵐ yⁿ along the line x - y = z leaves a piecewise polynomial C(z). Then ∫ G C dz is
//! a sum over the breakpoints, of the antiderivative of G times the drop of C there.

use std::collections::BTreeMap;

use crate::number::Int;

/// Polynomials in z, lowest power first, by breakpoint: the piece on the left minus that on the right.
pub(crate) type Drops = BTreeMap<Int, Vec<Int>>;

/// The drops for a source interval and a target, which is a point or an interval.
///
/// They are multiplied by `scale`. For an interval, all numbers up to m + n + 1 must divide it.
pub(crate) fn drops(source: &[Int], target: &[Int], [m, n]: [usize; 2], scale: &Int) -> Drops {
    let mut drops = Drops::new();
    for (i, y) in source.iter().enumerate() {
        for (j, x) in target.iter().enumerate() {
            let (x_powers, y_powers) = (x.powers(m + n + 1), y.powers(m + n + 1));
            let drop = drops.entry(x - y).or_insert_with(|| vec![Int::default(); m + n + 2]);
            // (t - z)ⁿ, expanded in the target's coordinate t.
            for k in 0..=n {
                let factor = (Int::binomial(n, k) * scale).alternate(n - k + i + j);
                if target.len() == 1 {
                    drop[n - k] += factor * &x_powers[m + k];
                    continue;
                }
                // ∫ tᵐ⁺ᵏ dt from x to y + z.
                let power = m + k + 1;
                let mut term = factor / power;
                drop[n - k] -= &term * &x_powers[power];
                for p in 0..=power {
                    drop[n - k + p] += &term * &y_powers[power - p];
                    term = term * (power - p) / (p + 1);
                }
            }
        }
    }
    drops
}

/// The kinds of weight at a breakpoint: one that takes the kernel's slope there, one that takes its
/// value, and then the powers of the offset.
pub(super) const DOUBLET: usize = 0;
pub(super) const DELTA: usize = 1;
pub(super) const POWERS: usize = 2;

/// The weight of each kind for a drop at `breakpoint`. Up to two `derivatives` of the kernel along
/// this axis go to C, by parts.
pub(super) fn by_kind(drop: Vec<Int>, breakpoint: &Int, derivatives: usize) -> Vec<Int> {
    let mut weights = [vec![Int::default(); POWERS], drop].concat();
    for _ in 0..derivatives {
        weights.remove(DOUBLET);
        let drop = &mut weights[DELTA..];
        let step = drop.iter().rfold(Int::default(), |sum, factor| sum * breakpoint + factor);
        drop.iter_mut().enumerate().for_each(|(power, factor)| *factor = -(&*factor * power));
        drop[0] = step;
    }
    weights
}
