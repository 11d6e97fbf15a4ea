//! What only the Hessian at a point needs at a corner: the kernel along an edge, and the slope of a
//! face's antiderivative across that face.

use super::axis::{DELTA, DOUBLET, POWERS};
use super::corner::Corner;
use super::face::{Factors, each, only, over_r};
use crate::number::Int;

/// Whether these weights, one on each axis, are beyond [`Corner::factors`].
pub(super) fn is_second(weights: &[usize]) -> bool {
    weights.contains(&DOUBLET) || weights.iter().filter(|&&weight| weight == DELTA).count() > 1
}

impl Corner {
    /// Adds such `monomials` to the result of [`Corner::factors`].
    pub(super) fn add_second(&self, monomials: &[([usize; 3], Int)], factors: &mut [Int]) {
        let dim = self.faces.len();
        for axis in 0..dim {
            let [u, v] = [1, 2].map(|step| (axis + step) % dim);
            // Of two deltas, the one that the other follows takes the term.
            let is_own = |weights: &[usize; 3]| match weights[axis] {
                DELTA => weights[u] == DELTA && (dim == 3 || axis == 0),
                weight => weight == DOUBLET,
            };
            let mut own = monomials.iter().filter(|(weights, _)| is_own(weights)).peekable();
            let edges = (dim == 3 && own.peek().is_some()).then(|| self.edges(axis));
            for (weights, coefficient) in own {
                let term = match (&edges, weights[axis]) {
                    (Some([_, along_v]), DELTA) => along_v[weights[v] - POWERS].clone(),
                    (Some(edges), _) => {
                        self.slope(axis, [u, v].map(|i| weights[i] - POWERS), edges)
                    }
                    (None, DELTA) => only(1, -self.factorial.square()),
                    (None, _) => self.planar_slope(axis, weights[u] - POWERS),
                };
                let weight = coefficient * &self.factorial;
                factors[4 * axis..].iter_mut().zip(term).for_each(|(sum, x)| *sum += x * &weight);
            }
        }
    }

    /// ∫ uⁿ/R du and ∫ vⁿ/R dv in the face across an axis.
    fn edges(&self, axis: usize) -> [Vec<Factors>; 2] {
        [1, 2].map(|step| {
            let across = [0, 3 - step].map(|by| self.powers[(axis + by) % 3][1].square());
            let (powers, scale) = (&self.powers[(axis + step) % 3], self.factorial.square());
            over_r(powers, &across.into_iter().sum(), &scale, step)
        })
    }

    /// -h ∬ uᵇ vᶜ/R³ = h uᵇ⁻¹ ∫ vᶜ/R - h (b - 1) S[b-2][c].
    fn slope(&self, axis: usize, exponents: [usize; 2], edges: &[Vec<Factors>; 2]) -> Factors {
        let Some(side) = exponents.iter().position(|&exponent| exponent > 0) else {
            return only(3, -self.factorial.square());
        };
        let (n, mut lower) = (exponents[side], exponents);
        lower[side] = n.saturating_sub(2);
        let (power, face) =
            (&self.powers[(axis + 1 + side) % 3][n - 1], &self.faces[axis][lower[0]][lower[1]]);
        let edge = &edges[1 - side][exponents[1 - side]];
        each(|i| (power * &edge[i] - &face[i] * (n - 1)) * &self.powers[axis][1])
    }

    /// -h ∫ uᵇ/R², by ∫ uᵇ⁺²/R² = uᵇ⁺¹/(b + 1) - h² ∫ uᵇ/R².
    fn planar_slope(&self, axis: usize, exponent: usize) -> Factors {
        let (h, scale) = (&self.powers[axis][1], self.factorial.square());
        let first =
            if exponent.is_multiple_of(2) { only(3, -&scale) } else { only(1, -(h * &scale)) };
        (exponent % 2 + 1..exponent).step_by(2).fold(first, |lower, power| {
            let end = only(0, h * &self.powers[1 - axis][power] * &scale / power);
            each(|i| -(&end[i] + h.square() * &lower[i]))
        })
    }
}
