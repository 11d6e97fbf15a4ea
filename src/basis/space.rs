//! What the numbers stored for one cell mean.

use super::legendre::{self, Gauss};
use super::mirror;
use super::rules::Rules;
use crate::modes;
use crate::numeric::{Dense, Kernel, Sparse};

/// Functionals on a cell, each a product of one factor per axis.
#[derive(Clone, Debug)]
pub(crate) struct Space<const DIM: usize> {
    pub modes: Vec<[usize; DIM]>,
    pub parities: Vec<usize>,
    /// The highest factor.
    pub degree: usize,
    /// Whether factor 1 is the mean derivative, per cell side, and not a Legendre coefficient.
    pub slopes: bool,
}

impl<const DIM: usize> Space<DIM> {
    pub fn polynomials(degree: usize) -> Self {
        Self::new(degree, false)
    }

    pub fn gradient_means() -> Self {
        Self::new(1, true)
    }

    fn new(degree: usize, slopes: bool) -> Self {
        let modes: Vec<_> = modes::up_to(degree).skip(slopes.into()).collect();
        Self { parities: modes.iter().map(|&m| mirror::parity(m)).collect(), modes, degree, slopes }
    }

    pub fn len(&self) -> usize {
        self.modes.len()
    }

    /// Entry `[k][j]`: how much of the uppermost child's mode `j` there is in the parent's mode `k`.
    pub fn restriction(&self) -> Dense {
        let half = legendre::upper_half(self.degree);
        Dense::from_fn(self.len(), self.len(), |k, j| match self.slopes {
            true => 2.0 * f64::from(k == j),
            false => (0..DIM).map(|axis| half[self.modes[k][axis]][self.modes[j][axis]]).product(),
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

    /// The factors on [-1, 1], exact for polynomials up to `degree`.
    pub(crate) fn rules(&self, degree: usize) -> Rules {
        let gauss = Gauss::new((degree + self.degree) / 2 + 1);
        let ends = if self.slopes { &[-1.0, 1.0][..] } else { &[] };
        let nodes = [&gauss.nodes, ends].concat();
        let mut weights = Dense::zeros(nodes.len(), self.degree + 1);
        for (node, (t, weight)) in gauss.iter().enumerate() {
            legendre::values(t, &mut weights[node][..self.legendre_factors()]);
            weights[node].iter_mut().for_each(|value| *value *= weight);
        }
        for (node, &end) in (gauss.nodes.len()..).zip(ends) {
            weights[node][1] = end;
        }
        Rules { nodes, weights }
    }

    pub fn legendre_factors(&self) -> usize {
        if self.slopes { 1 } else { self.degree + 1 }
    }
}
