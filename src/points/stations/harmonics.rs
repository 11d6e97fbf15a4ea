//! The basis of the expansions: the [solid harmonics](crate::basis::solid), real and scaled so that
//! rotations are orthogonal matrices. They go by degree and then by parity, so a lower order is a prefix.

use super::tensor::Tensor;
use crate::basis::mirror;
use crate::basis::monomials::Monomials;
use crate::basis::solid::{Harmonic, Solid};
use crate::numeric::{Dense, Kernel, dot};
use std::ops::Range;

pub(super) struct Harmonics {
    pub dim: usize,
    pub order: usize,
    pub functions: Vec<Harmonic>,
    /// Each function over its solid harmonic.
    pub norms: Vec<f64>,
    /// By degree and parity: the first function, and the functions' coefficients for the monomials of that kind.
    blocks: Vec<(usize, Dense)>,
    /// By exponents, in C order: a monomial's place if those go by block.
    places: Vec<u16>,
}

pub(super) fn factorials(last: usize) -> Vec<f64> {
    let next = |product: &mut f64, k: usize| Some(std::mem::replace(product, *product * k as f64));
    (1..=last + 1).scan(1.0, next).collect()
}

/// The coefficients of (1 + t)ᵖ (1 − t)^q, which are exact up to p + q = 120.
fn krawtchouk(p: usize, q: usize) -> Vec<f64> {
    let (sum, difference) = ((p + q) as i128, p as i128 - q as i128);
    let next = |(previous, current): &mut (i128, i128), k: i128| {
        let next = (difference * *current - (sum - k + 1) * *previous) / (k + 1);
        *previous = std::mem::replace(current, next);
        Some(*previous as f64)
    };
    (0..=sum).scan((0, 1), next).collect()
}

fn alternating(k: usize) -> f64 {
    mirror::sign(k % 2)
}

impl Harmonics {
    pub fn new(dim: usize, order: usize) -> Self {
        let mut functions = Solid::new(dim, order).functions;
        functions.retain(|f| f.m > 0 || !f.imaginary);
        functions.sort_by_key(|f| (f.n, f.parity()));
        let factorials = factorials(2 * order);
        let norm = |&Harmonic { n, m, .. }| match dim {
            2 => factorials[n] * 2f64.powi(n as i32),
            _ => (factorials[n + m] * factorials[n - m] * if m > 0 { 2.0 } else { 1.0 }).sqrt(),
        };
        let norms: Vec<f64> = functions.iter().map(norm).collect();

        // With w = x + iy, Υₙᵐ = Σ (−1)ᵏ wᵐ⁺ᵏ conj(w)ᵏ zᶜ / (2ᵐ⁺²ᵏ (m + k)! k! c!), where c = n − m − 2k.
        let products: Vec<Vec<_>> =
            (0..=order).map(|s| (0..=s / 2).map(|k| krawtchouk(s - k, k)).collect()).collect();
        let coefficient = |i: usize, [a, b, c]: [usize; 3]| {
            let Some(k) = (a + b).checked_sub(functions[i].m).map(|twice| twice / 2) else {
                return 0.0;
            };
            let divisor = factorials[a + b - k] * factorials[k] * factorials[c];
            norms[i] * alternating(k + b / 2) * 0.5f64.powi((a + b) as i32) * products[a + b][k][b]
                / divisor
        };
        let kind = |&[a, b, c]: &[usize; 3]| (a + b + c, mirror::parity([a, b, c]));
        let mut monomials = Vec::from_iter(Monomials { dim, degree: order }.exponents());
        monomials.sort_by_key(kind);
        let mut places = vec![0; (order + 1).pow(3)];
        for (place, [a, b, c]) in monomials.iter().enumerate() {
            places[(a * (order + 1) + b) * (order + 1) + c] = place as u16;
        }
        let block = |alike: &[[usize; 3]]| {
            let first = functions.partition_point(|f| (f.n, f.parity()) < kind(&alike[0]));
            let count =
                functions[first..].partition_point(|f| (f.n, f.parity()) == kind(&alike[0]));
            (first, Dense::from_fn(count, alike.len(), |i, j| coefficient(first + i, alike[j])))
        };
        let blocks = monomials.chunk_by(|a, b| kind(a) == kind(b)).map(block).collect();
        Self { dim, order, functions, norms, blocks, places }
    }

    /// The number of functions up to an order.
    #[inline]
    pub fn len(&self, order: usize) -> usize {
        if self.dim == 2 { 2 * order + 1 } else { (order + 1) * (order + 1) }
    }

    #[inline]
    pub fn layer(&self, n: usize) -> Range<usize> {
        n.checked_sub(1).map_or(0, |below| self.len(below))..self.len(n)
    }

    /// The blocks up to an order, each with its part of `numbers`.
    fn blocks<'a>(
        &self,
        order: usize,
        mut numbers: &'a mut [f64],
    ) -> impl Iterator<Item = (usize, &Dense, &'a mut [f64])> {
        let own = self.blocks.iter().take_while(move |(first, _)| *first < self.len(order));
        own.map(move |(first, block)| {
            (*first, block, numbers.split_off_mut(..block.width).unwrap_or_default())
        })
    }

    /// Calls `body` with each row of a tensor's powers, and with their places.
    #[inline(always)]
    fn for_each_row(&self, tensor: &Tensor, mut body: impl FnMut(Range<usize>, &[u16])) {
        let (mut first, side) = (0, self.order + 1);
        for a in 0..tensor.lens[0] {
            for b in 0..tensor.len_along(1, a) {
                let len = tensor.len_along(2, a + b);
                body(first..first + len, &self.places[(a * side + b) * side..][..len]);
                first += len;
            }
        }
    }

    /// An expansion as the coefficients of a tensor's powers.
    pub fn to_powers(
        &self,
        (kernel, tensor): (Kernel, &Tensor),
        expansion: &[f64],
        powers: &mut [f64],
        scratch: &mut [f64],
    ) {
        for (first, block, own) in self.blocks(tensor.degree, scratch) {
            kernel.combine(own, &expansion[first..][..block.height], &block.entries, block.width);
        }
        self.for_each_row(tensor, |row, places| {
            powers[row]
                .iter_mut()
                .zip(places)
                .for_each(|(to, &place)| *to = scratch[usize::from(place)]);
        });
    }

    /// The transpose: adds the moments of the powers to those of the functions.
    pub fn add_moments(
        &self,
        (kernel, tensor): (Kernel, &Tensor),
        powers: &[f64],
        moments: &mut [f64],
        scratch: &mut [f64],
    ) {
        self.for_each_row(tensor, |row, places| {
            powers[row]
                .iter()
                .zip(places)
                .for_each(|(&from, &place)| scratch[usize::from(place)] = from);
        });
        kernel.vectorise(
            #[inline(always)]
            || {
                for (first, block, own) in self.blocks(tensor.degree, scratch) {
                    for (moment, row) in
                        moments[first..].iter_mut().zip(block.entries.chunks(block.width))
                    {
                        *moment += dot(row, own);
                    }
                }
            },
        );
    }

    /// Entry (i, j) of the matrix that swaps x and z in the functions of degree `n`. It is its own inverse.
    ///
    /// Σ Υₙᵐ sⁿ⁺ᵐ tⁿ⁻ᵐ = (w s²/2 + z s t − conj(w) t²/2)ⁿ/n!, in which the swap takes s and t to (s ± t)/√2.
    pub fn swap(&self, n: usize) -> impl Fn(usize, usize) -> f64 {
        let (functions, norms) = (&self.functions[self.layer(n)], &self.norms[self.layer(n)]);
        let products = Vec::from_iter((0..=2 * n).map(|p| krawtchouk(p, 2 * n - p)));
        move |i, j| {
            let (Harmonic { m, imaginary, .. }, k) = (functions[i], functions[j].m);
            let image = alternating(k + usize::from(imaginary)) * f64::from(k > 0);
            let sum = products[n + k][n - m] + image * products[n - k][n - m];
            sum * 0.5f64.powi(n as i32) * norms[i] / norms[j]
        }
    }

    /// Entry (i, j) takes moment j to local coefficient i a unit further along z, or along x in the plane.
    /// It holds for functions that are alike but for their degree. The plane's logarithm is left out.
    pub fn across(&self) -> impl Fn(usize, usize) -> f64 {
        let factorials = factorials(2 * self.order);
        move |i, j| {
            let (Harmonic { n: to, m, imaginary }, from) = (self.functions[i], self.functions[j].n);
            match (self.dim, to + from) {
                (2, 0) => 0.0,
                (2, sum) => {
                    alternating(to + usize::from(imaginary)) * factorials[sum - 1]
                        / (factorials[to] * factorials[from])
                }
                (_, sum) => {
                    alternating(to + m) * factorials[sum] * if m > 0 { 2.0 } else { 1.0 }
                        / (self.norms[i] * self.norms[j])
                }
            }
        }
    }

    /// What a translation along the axis never mixes.
    pub fn kind(&self, function: usize) -> usize {
        let Harmonic { m, imaginary, .. } = self.functions[function];
        2 * m * (self.dim - 2) + usize::from(imaginary)
    }
}
