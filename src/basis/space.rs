//! What the numbers stored for one cell mean.

use super::jet::{self, Slots};
use super::legendre::{self, Gauss};
use super::mirror;
use super::rules::Rules;
use crate::modes;
use crate::numeric::{Dense, Kernel, Sparse};
use std::array::from_fn;
use std::ops::Range;

/// The Legendre coefficients of some derivatives of a function in a cell, one derivative after
/// another. Derivatives are per side of the cell.
#[derive(Clone, Debug)]
pub(crate) struct Space<const DIM: usize> {
    pub slots: Slots,
    /// That of the function. Each derivative has one less, down to 0.
    pub degree: usize,
    /// For each number.
    pub slot_of: Vec<usize>,
    pub modes: Vec<[usize; DIM]>,
    pub parities: Vec<usize>,
}

impl<const DIM: usize> Space<DIM> {
    pub fn polynomials(degree: usize) -> Self {
        Self::new(Slots::VALUE, degree)
    }

    pub fn new(slots: Slots, degree: usize) -> Self {
        let numbers = |slot| {
            modes::up_to(degree.saturating_sub(jet::order(slot))).map(move |mode| (slot, mode))
        };
        let (slot_of, modes): (Vec<_>, Vec<_>) = slots.iter().flat_map(numbers).unzip();
        let parity = |(&slot, &mode)| mirror::parity(mode) ^ mirror::parity(jet::exponents(slot));
        let parities = slot_of.iter().zip(&modes).map(parity).collect();
        Self { slots, degree, slot_of, modes, parities }
    }

    pub fn len(&self) -> usize {
        self.modes.len()
    }

    /// The numbers of some slots.
    pub fn range(&self, slots: Range<usize>) -> Range<usize> {
        let first = |slot: usize| self.slot_of.partition_point(|&other| other < slot);
        first(slots.start)..first(slots.end)
    }

    /// How often a number is differentiated along each axis.
    pub fn derivative(&self, number: usize) -> [usize; DIM] {
        from_fn(|axis| jet::exponents(self.slot_of[number])[axis])
    }

    /// Entry `[k][j]`: how much of the uppermost child's number `j` there is in the parent's `k`.
    pub fn restriction(&self) -> Dense {
        let half = legendre::upper_half(self.degree);
        Dense::from_fn(self.len(), self.len(), |k, j| {
            if self.slot_of[k] != self.slot_of[j] {
                return 0.0;
            }
            let shares = (0..DIM).map(|axis| half[self.modes[k][axis]][self.modes[j][axis]]);
            f64::from(1 << jet::order(self.slot_of[k])) * shares.product::<f64>()
        })
    }

    /// From a polynomial to the rows whose fold are its children.
    pub fn split(&self, kernel: Kernel) -> Sparse {
        let (parities, restriction) = (&self.parities[..], self.restriction());
        mirror::to_images(kernel, (parities, parities), (1 << DIM) - 1, |j, k| restriction[k][j])
    }

    /// From the fold of the children to the sum over them of the parent's modes, times `factor`.
    pub fn merge(&self, kernel: Kernel, factor: f64) -> Sparse {
        let (parities, restriction) = (&self.parities[..], self.restriction());
        mirror::from_images(kernel, (parities, parities), (1 << DIM) - 1, |k, j| {
            factor * restriction[k][j]
        })
    }

    /// The Legendre coefficients on [-1, 1], exact for polynomials up to `degree`.
    pub(crate) fn rules(&self, degree: usize) -> Rules {
        let gauss = Gauss::new((degree + self.degree) / 2 + 1);
        let mut weights = Dense::zeros(gauss.nodes.len(), self.degree + 1);
        for (node, (t, weight)) in gauss.iter().enumerate() {
            legendre::values(t, &mut weights[node]);
            weights[node].iter_mut().for_each(|value| *value *= weight);
        }
        Rules { nodes: gauss.nodes, weights }
    }
}
