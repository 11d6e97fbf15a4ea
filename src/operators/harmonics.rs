//! The basis of multipole and local expansions: harmonic polynomials, orthogonal on the cube.
//!
//! Only the moments of a source against harmonic functions reach its far field, and a far field is
//! harmonic, so one basis serves both ways. Made orthogonal on the cube's surface, it converges by
//! 0.38 per degree where the Taylor series has 0.76, and every function keeps a parity.

use super::permutation::Permutation;
use super::surface::{Fit, first_alike, octant, orthonormalise};
use crate::basis::mirror::{self, permuted};
use crate::basis::monomials::padded;
use crate::basis::solid::Solid;
use crate::basis::space::Space;
use crate::numeric::{Dense, Kernel, Sparse, dot};
use std::array::from_fn;

/// Harmonic polynomials on [-1, 1]^DIM, sorted by parity and then degree. The first one is 1.
pub(super) struct Harmonics<const DIM: usize> {
    kernel: Kernel,
    solid: Solid,
    pub parities: Vec<usize>,
    degrees: Vec<usize>,
    /// From the solid harmonics to the basis.
    mixing: Sparse,
    /// By function and point of the octant: its weighted values, as a unit vector.
    units: Dense,
    pub fit: Fit<DIM>,
}

/// The solid harmonics, by point.
fn tabulate<const DIM: usize>(solid: &Solid, points: &[[f64; DIM]]) -> Dense {
    let mut values = Dense::zeros(points.len(), solid.len());
    points.iter().enumerate().for_each(|(i, point)| solid.evaluate(padded(point), &mut values[i]));
    values
}

impl<const DIM: usize> Harmonics<DIM> {
    pub fn new(kernel: Kernel, order: usize) -> Self {
        let (solid, (points, roots)) = (Solid::new(DIM, order), octant::<DIM>(order));
        let kind = |&i: &usize| (solid.functions[i].parity(), solid.functions[i].n);
        // For m = 0 there is no imaginary part.
        let is_real = |&i: &usize| solid.functions[i].m > 0 || !solid.functions[i].imaginary;
        let mut sorted: Vec<usize> = (0..solid.len()).filter(is_real).collect();
        sorted.sort_by_key(kind);
        let (parities, degrees): (Vec<_>, Vec<_>) = sorted.iter().map(kind).unzip();
        let (mut slots, mut labels) = (vec![0; solid.len()], vec![usize::MAX; solid.len()]);
        for (slot, &i) in sorted.iter().enumerate() {
            (slots[i], labels[i]) = (slot, parities[slot]);
        }
        let values = tabulate(&solid, &points);
        let values = Dense::from_fn(sorted.len(), points.len(), |i, p| values[p][sorted[i]]);
        let units = orthonormalise(kernel, &values, &roots, &parities);
        // By Euler's identity this makes the mean square in the volume about 1, so that errors of
        // the translations are measured as errors of the potential are.
        let sizes: Vec<f64> =
            degrees.iter().map(|n| ((2 * n + DIM) as f64 / DIM as f64).sqrt()).collect();
        let firsts: Vec<usize> = (0..sorted.len()).map(|i| first_alike(&parities, i)).collect();
        let all = ((0..sorted.len()).collect(), parities.clone());
        Self {
            mixing: Sparse::new(kernel, &parities, &labels, |i, j| {
                sizes[i] * units[i][points.len() + slots[j] - firsts[i]]
            }),
            fit: Fit::new(kernel, all, &points, |i, p| units[i][p] * roots[p] / sizes[i]),
            kernel,
            solid,
            parities,
            degrees,
            units,
        }
    }

    pub fn len(&self) -> usize {
        self.parities.len()
    }

    pub fn order(&self) -> usize {
        self.solid.order
    }

    /// The fit of the functions up to a lower `order`, on fewer points.
    pub fn coarse_fit(&self, order: usize) -> Fit<DIM> {
        let functions: Vec<usize> = (0..self.len()).filter(|&i| self.degrees[i] <= order).collect();
        let parities: Vec<usize> = functions.iter().map(|&i| self.parities[i]).collect();
        let (points, roots) = octant::<DIM>(order);
        let all = tabulate(&self.solid, &points).transposed().mapped_by(&self.mixing);
        let values = Dense::from_fn(functions.len(), points.len(), |i, p| all[functions[i]][p]);
        // The functions are not quite orthogonal on these points.
        let units = orthonormalise(self.kernel, &values, &roots, &parities);
        let firsts: Vec<usize> = (0..parities.len()).map(|i| first_alike(&parities, i)).collect();
        let share = |i: usize, unit: usize| units[unit][points.len() + i - firsts[i]];
        let duals = units.mapped_by(&Sparse::new(self.kernel, &parities, &parities, share));
        Fit::new(self.kernel, (functions, parities), &points, |i, p| duals[i][p] * roots[p])
    }

    /// Entry `[i][j]`: the coefficient of the uppermost child's function `j` in function `i`.
    pub fn in_child(&self, child: &Self) -> Dense {
        let points = Vec::from_iter(child.fit.surface.iter().map(|x| x.map(|t| 0.5 + 0.5 * t)));
        let values = tabulate(&self.solid, &points);
        let solids = child.fit.apply(self.solid.len(), |columns, rows| {
            for (p, row) in rows.iter_mut().enumerate() {
                row[..columns.len()].copy_from_slice(&values[p][columns.clone()]);
            }
        });
        let shift = solids.transposed().mapped_by(&self.mixing);
        let entry = |i, j| if child.degrees[j] <= self.degrees[i] { shift[i][j] } else { 0.0 };
        Dense::from_fn(self.len(), child.len(), entry)
    }

    /// The orthogonal matrix P with φ(x[axes[0]], x[axes[1]], …) = P φ(x).
    pub fn permutation(&self, axes: [usize; DIM]) -> Permutation {
        let points = &self.fit.surface[..self.fit.surface.len() >> DIM];
        // Permuting the axes only reorders the octant's points.
        let sorted = |axes: [usize; DIM]| {
            let mut order: Vec<usize> = (0..points.len()).collect();
            order.sort_unstable_by_key(|&p| axes.map(|axis| points[p][axis].to_bits()));
            order
        };
        let (from, to) = (sorted(from_fn(|axis| axis)), sorted(axes));
        let label = |i: usize, parity: usize| (self.degrees[i] << DIM) | parity;
        let rows: Vec<_> =
            (0..self.len()).map(|i| label(i, permuted(self.parities[i], axes))).collect();
        let columns: Vec<_> = (0..self.len()).map(|j| label(j, self.parities[j])).collect();
        let mut turned = vec![0.0; points.len()];
        let row = |i: usize| {
            from.iter().zip(&to).for_each(|(&from, &to)| turned[to] = self.units[i][from]);
            let alike = (0..self.len()).filter(|&j| columns[j] == rows[i]);
            alike.map(|j| (j, dot(&turned, &self.units[j][..points.len()]))).collect()
        };
        Permutation { entries: (0..self.len()).map(row).collect(), labels: [rows, columns] }
    }

    /// The rows `functions` of a permutation that follows the reflection of `flipped`, and their
    /// transpose.
    pub fn turn(
        &self,
        permutation: &Permutation,
        flipped: usize,
        functions: &[usize],
    ) -> [Sparse; 2] {
        let Permutation { entries, labels: [rows, columns] } = permutation;
        let rows: Vec<usize> = functions.iter().map(|&i| rows[i]).collect();
        let entry = |i: usize, j: usize| {
            let row = &entries[functions[i]];
            mirror::sign(self.parities[j] & flipped) * row[j - row[0].0].1
        };
        [
            Sparse::new(self.kernel, &rows, columns, entry),
            Sparse::new(self.kernel, columns, &rows, |j, i| entry(i, j)),
        ]
    }

    /// Entry `[i][t]`: functional `t` of function `i`, in the cube of half side `radius` at `centre`.
    pub fn seen_by(&self, space: &Space<DIM>, centre: [f64; DIM], radius: f64) -> Dense {
        let place = |t: [f64; DIM]| padded(&from_fn::<_, DIM, _>(|a| centre[a] + radius * t[a]));
        self.solid.seen_by(space, &place, 2.0 * radius).mapped_by(&self.mixing)
    }
}
