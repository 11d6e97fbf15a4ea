//! The moments of a node: ∫ f Υₙᵐ from its centre, with half its longest edge as the unit of length.

use crate::basis::mirror::sign;
use crate::basis::monomials::padded;
use crate::basis::solid::{Harmonic, Solid};
use crate::basis::space::Space;
use crate::integrals::shape::Shape;
use crate::numeric::Dense;

pub(super) struct MomentBasis {
    pub solid: Solid,
    /// The largest term that a unit moment gives at unit distance.
    pub weights: Vec<f64>,
    /// By moment and mode of a cell.
    pub of_modes: Dense,
    /// The kinds of the moments and of the modes. Mirroring the shape never mixes two kinds.
    pub kinds: [Vec<usize>; 2],
}

/// What is left of a parity in a shape. A sheared one is only symmetric through its centre.
pub(super) fn kind(shape: &Shape, parity: usize) -> usize {
    if shape.sheared { parity.count_ones() as usize % 2 } else { parity }
}

impl MomentBasis {
    /// `extent` is 1, or 0 for cells that have all their charge at the centre.
    pub fn new<const DIM: usize>(
        order: usize,
        space: &Space<DIM>,
        shape: &Shape,
        extent: f64,
    ) -> Self {
        let solid = Solid::new(DIM, order);
        let factorial = |k: usize| (1..=k).fold(1.0, |product, i| product * i as f64);
        let weight = |&Harmonic { n, m, .. }| match (DIM, m) {
            (2, _) => 2f64.powi(n as i32) * factorial(n.saturating_sub(1)),
            (_, 0) => factorial(n),
            _ => (2.0 * factorial(n - m) * factorial(n + m)).sqrt(),
        };
        let weights: Vec<f64> = solid.functions.iter().map(weight).collect();
        let means = solid.seen_by(space, &|t| shape.vector(padded(&t.map(|t| extent * t))), 2.0);
        let radius = shape.radius();
        let of_modes = Dense::from_fn(solid.len(), space.len(), |i, mode| {
            // Symmetry makes most of them zero, but for rounding.
            let rounding = 8.0 * f64::EPSILON * radius.powi(solid.functions[i].n as i32);
            let counts = weights[i] * means[i][mode].abs() > rounding;
            if counts { shape.volume * f64::from(1 << DIM) * means[i][mode] } else { 0.0 }
        });
        let kinds = [solid.functions.iter().map(|f| f.parity()).collect(), space.parities.clone()]
            .map(|parities| parities.into_iter().map(|parity| kind(shape, parity)).collect());
        Self { solid, weights, of_modes, kinds }
    }

    pub fn len(&self) -> usize {
        self.solid.len()
    }

    /// Entry `[i][j]`: the share in moment `i` of a node of moment `j` of the child in `slot`.
    /// Harmonics add as Υₙᵐ(a + b) = Σ Υₖˡ(a) Υₙ₋ₖᵐ⁻ˡ(b), with Υₙ⁻ᵐ = (−1)ᵐ conj Υₙᵐ.
    pub fn shift(&self, shape: &Shape, slot: usize) -> Dense {
        let Solid { dim, order, ref functions } = self.solid;
        let corner = [0, 1, 2].map(|axis| f64::from(axis < dim) * sign(slot & (1 << axis)));
        let mut values = vec![0.0; self.len()];
        self.solid.evaluate(shape.vector(corner), &mut values);
        let mirrored =
            |[re, im]: [f64; 2], m: usize| if m.is_multiple_of(2) { [re, -im] } else { [-re, im] };
        // By n, and m + 2 order.
        let mut at_centre = vec![vec![[0.0; 2]; 4 * order + 1]; order + 1];
        for (&Harmonic { n, m, .. }, &value) in
            functions.iter().step_by(2).zip(values.as_chunks().0)
        {
            (at_centre[n][2 * order - m], at_centre[n][2 * order + m]) =
                (mirrored(value, m), value);
        }
        Dense::from_fn(self.len(), self.len(), |i, j| {
            let (parent, child) = (functions[i], functions[j]);
            let Some(n) = parent.n.checked_sub(child.n) else { return 0.0 };
            let unit = if child.imaginary { [0.0, 1.0] } else { [1.0, 0.0] };
            let term = |a: [f64; 2], b: [f64; 2]| match parent.imaginary {
                true => a[0] * b[1] + a[1] * b[0],
                false => a[0] * b[0] - a[1] * b[1],
            };
            let (row, middle) = (&at_centre[n], 2 * order + parent.m);
            let image =
                f64::from(child.m > 0) * term(mirrored(unit, child.m), row[middle + child.m]);
            (term(unit, row[middle - child.m]) + image) / (1u64 << (parent.n + dim)) as f64
        })
    }
}
