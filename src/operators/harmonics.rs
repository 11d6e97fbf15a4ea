//! The basis of multipole and local expansions: harmonic polynomials, orthogonal on the cube.
//!
//! Only the moments of a source against harmonic functions reach its far field, and a far field is
//! harmonic, so one basis serves both ways. Made orthogonal on the cube's surface, it converges by
//! 0.38 per degree where the Taylor series has 0.76, and every function keeps a parity.

use super::Cache;
use super::quadrature::green;
use super::space::Space;
use crate::Error;
use crate::kernel::{Kernel, Sparse, dot};
use crate::legendre::Gauss;
use crate::linalg::{Dense, by_panels};
use crate::mirror::{self, flatten, unflatten};
use std::array::from_fn;
use std::sync::Arc;

/// Harmonic polynomials on [-1, 1]^DIM, sorted by parity and then degree. The first one is 1.
pub(super) struct Harmonics<const DIM: usize> {
    kernel: Kernel,
    solid: Solid<DIM>,
    pub parities: Vec<usize>,
    degrees: Vec<usize>,
    /// From the solid harmonics to the basis.
    mixing: Sparse,
    /// Gauss points on the surface: those with positive coordinates, then their mirror images.
    surface: Vec<[f64; DIM]>,
    /// From the fold of values on the surface to the coefficients of the closest polynomial.
    fitting: Sparse,
    permutations: Cache<[usize; DIM], [Sparse; 2]>,
}

/// The real solid harmonics up to a degree, not normalised.
struct Solid<const DIM: usize> {
    order: usize,
    /// Where each function goes, in the order of [`Solid::kinds`].
    slots: Vec<usize>,
}

impl<const DIM: usize> Solid<DIM> {
    /// The parity and degree of each function, in the order in which they are computed.
    fn kinds(order: usize) -> Vec<(usize, usize)> {
        let mut kinds = Vec::new();
        for m in 0..=order {
            for degree in m..=if DIM == 3 { order } else { m } {
                let cosine = (m % 2) | (((degree - m) % 2) << 2);
                kinds.push((cosine, degree));
                kinds.extend((m > 0).then_some((cosine ^ 0b11, degree)));
            }
        }
        kinds
    }

    /// (x + iy)^m Π_l, with (l - m) Π_l = (2l - 1) z Π_{l-1} - (l + m - 1) r² Π_{l-2} and Π_m = 1.
    fn evaluate(&self, point: [f64; DIM], values: &mut [f64]) {
        let (x, y, z) = (point[0], point[1], point[DIM - 1]);
        let squared = dot(&point, &point);
        let (mut cosine, mut sine, mut next) = (1.0, 0.0, 0);
        for m in 0..=self.order {
            let (mut previous, mut current) = (0.0, 1.0);
            for l in m + 1..=1 + if DIM == 3 { self.order } else { m } {
                for part in [cosine, sine].into_iter().take(m + 1) {
                    values[self.slots[next]] = part * current;
                    next += 1;
                }
                let sum =
                    (2 * l - 1) as f64 * z * current - (l + m - 1) as f64 * squared * previous;
                (previous, current) = (current, sum * (1.0 / (l - m) as f64));
            }
            (cosine, sine) = (cosine * x - sine * y, cosine * y + sine * x);
        }
    }

    fn at(&self, points: impl ExactSizeIterator<Item = [f64; DIM]>) -> Dense {
        let mut values = Dense::zeros(points.len(), self.slots.len());
        points.enumerate().for_each(|(i, point)| self.evaluate(point, &mut values[i]));
        values
    }
}

/// The points with positive coordinates of a Gauss rule on the surface, and the roots of their
/// weights, which sum to 1.
fn octant<const DIM: usize>(order: usize) -> (Vec<[f64; DIM]>, Vec<f64>) {
    // A face of a cube needs fewer points per axis than an edge: the harmonics are so few.
    let half = if DIM == 3 { (order * 7 + 30) / 20 + 1 } else { order / 2 + 2 };
    let gauss = Gauss::new(2 * half);
    let point = |normal: usize, flat: usize| {
        let mut index = unflatten::<DIM>(flat, half).map(|i| half + i);
        let weight: f64 = index[1..].iter().map(|&i| 2.0 * gauss.weights[i]).product();
        index.swap(0, normal);
        let position = from_fn(|a| if a == normal { 1.0 } else { gauss.nodes[index[a]] });
        (position, (weight / DIM as f64).sqrt())
    };
    let per_face = half.pow(DIM as u32 - 1);
    (0..DIM * per_face).map(|i| point(i / per_face, i % per_face)).unzip()
}

impl<const DIM: usize> Harmonics<DIM> {
    pub fn new(kernel: Kernel, order: usize) -> Self {
        let kinds = Solid::<DIM>::kinds(order);
        let mut sorted: Vec<usize> = (0..kinds.len()).collect();
        sorted.sort_by_key(|&i| kinds[i]);
        let mut slots = vec![0; kinds.len()];
        sorted.iter().enumerate().for_each(|(slot, &i)| slots[i] = slot);
        let (parities, degrees): (Vec<_>, Vec<_>) = sorted.iter().map(|&i| kinds[i]).unzip();
        let (solid, len) = (Solid { order, slots }, kinds.len());

        // Gram–Schmidt within each parity, on the values and on the coefficients alike.
        let (points, roots) = octant::<DIM>(order);
        let values = solid.at(points.iter().copied());
        let mut units: Vec<Vec<f64>> = Vec::new();
        let mut mixing: Vec<Vec<f64>> = Vec::new();
        for i in 0..len {
            let mut unit: Vec<f64> = (0..points.len()).map(|p| roots[p] * values[p][i]).collect();
            let mut row: Vec<f64> = (0..=i).map(|j| f64::from(j == i)).collect();
            let first = parities.partition_point(|&parity| parity < parities[i]);
            for j in (first..i).chain(first..i) {
                let part = kernel.deflate(&mut unit, &units[j]);
                row[first..].iter_mut().zip(&mixing[j][first..]).for_each(|(r, m)| *r -= part * m);
            }
            let length = dot(&unit, &unit).sqrt();
            units.push(unit.into_iter().map(|value| value / length).collect());
            mixing.push(row.into_iter().map(|value| value / length).collect());
        }
        // By Euler's identity this makes the mean square in the volume about 1, so that errors of
        // the translations are measured as errors of the potential are.
        let size = |i: usize| ((2 * degrees[i] + DIM) as f64 / DIM as f64).sqrt();
        let images = 1 << DIM;
        let image = |i: usize| {
            from_fn(|a| mirror::sign((i / points.len()) & (1 << a)) * points[i % points.len()][a])
        };
        let even = vec![0; points.len()];
        Self {
            mixing: Sparse::new(kernel, &parities, &parities, |i, j| {
                mixing[i].get(j).map_or(0.0, |value| value * size(i))
            }),
            fitting: mirror::from_images(kernel, (&parities, &even), images - 1, |i, p| {
                units[i][p] * roots[p] / (size(i) * images as f64)
            }),
            surface: (0..images * points.len()).map(image).collect(),
            permutations: Cache::default(),
            kernel,
            solid,
            parities,
            degrees,
        }
    }

    pub fn len(&self) -> usize {
        self.parities.len()
    }

    /// The coefficients, as columns, of `count` functions given by `value(surface point, function)`.
    fn fit(&self, count: usize, value: impl Fn(usize, usize) -> f64) -> Dense {
        by_panels((self.len(), self.surface.len(), count), value, |values, coefficients| {
            self.kernel.fold(values, 1 << DIM);
            self.fitting.multiply(values, coefficients, false);
        })
    }

    /// Entry `[i][j]`: the coefficient of `inner`'s function `j` in this function `i` of `map(x)`.
    fn pulled_back(&self, inner: &Self, map: impl Fn([f64; DIM]) -> [f64; DIM]) -> Dense {
        let values = self.solid.at(inner.surface.iter().map(|&point| map(point)));
        inner.fit(self.len(), |p, i| values[p][i]).transposed().mapped_by(&self.mixing)
    }

    /// Entry `[i][j]`: the coefficient of the uppermost child's function `j` in function `i`.
    pub fn in_child(&self, child: &Self) -> Dense {
        let shift = self.pulled_back(child, |point| point.map(|t| 0.5 + 0.5 * t));
        let entry = |i, j| if child.degrees[j] <= self.degrees[i] { shift[i][j] } else { 0.0 };
        Dense::from_fn(self.len(), child.len(), entry)
    }

    /// The orthogonal matrix P with φ(x[axes[0]], x[axes[1]], …) = P φ(x), and its transpose.
    pub fn permutation(&self, axes: [usize; DIM]) -> Result<Arc<[Sparse; 2]>, Error> {
        self.permutations.get(axes, || Ok(self.fit_permutation(axes)))
    }

    fn fit_permutation(&self, axes: [usize; DIM]) -> [Sparse; 2] {
        let matrix = self.pulled_back(self, |point| axes.map(|axis| point[axis]));
        let label = |i: usize, parity: usize| (self.degrees[i] << DIM) | parity;
        let rows: Vec<_> =
            (0..self.len()).map(|i| label(i, permuted(self.parities[i], axes))).collect();
        let columns: Vec<_> = (0..self.len()).map(|j| label(j, self.parities[j])).collect();
        [
            Sparse::new(self.kernel, &rows, &columns, |i, j| matrix[i][j]),
            Sparse::new(self.kernel, &columns, &rows, |j, i| matrix[i][j]),
        ]
    }

    /// From the moments of the unit cube `offset` away to the local expansion of their potential,
    /// without the entries below `floor`.
    pub fn translation(&self, offset: [usize; DIM], floor: f64) -> Sparse {
        let sources: Vec<[f64; DIM]> =
            self.surface.iter().map(|y| from_fn(|a| y[a] + 2.0 * offset[a] as f64)).collect();
        let half = self.fit(sources.len(), |x, y| {
            let (x, y) = (self.surface[x], sources[y]);
            green::<DIM>(0.25 * (0..DIM).map(|a| (x[a] - y[a]) * (x[a] - y[a])).sum::<f64>())
        });
        let transposed = self.fit(self.len(), |y, i| half[i][y]);
        let aligned = mirror::axes_where::<DIM>(|axis| offset[axis] == 0);
        let labels: Vec<usize> = self.parities.iter().map(|parity| parity & aligned).collect();
        Sparse::new(self.kernel, &labels, &labels, |i, j| {
            Some(transposed[j][i]).filter(|value| value.abs() > floor).unwrap_or(0.0)
        })
    }

    /// Entry `[i][t]`: functional `t` of function `i`, in the cube of half side `radius` at `centre`.
    pub fn seen_by(&self, space: &Space<DIM>, centre: [f64; DIM], radius: f64) -> Dense {
        let sums = space.rules(self.solid.order).apply(self.len(), |t: [f64; DIM], values| {
            self.solid.evaluate(from_fn(|a| centre[a] + radius * t[a]), values);
        });
        let entry = |i, t: usize| sums[flatten(space.modes[t], space.degree + 1)][i];
        let mut seen = Dense::from_fn(self.len(), space.len(), entry).mapped_by(&self.mixing);
        for (i, &degree) in self.degrees.iter().enumerate() {
            let beyond = space.modes.partition_point(|mode| mode.iter().sum::<usize>() <= degree);
            seen[i][beyond..].fill(0.0);
        }
        seen
    }
}

/// The set that has `axes[a]` for each member `a` of `set`.
pub(super) fn permuted<const DIM: usize>(set: usize, axes: [usize; DIM]) -> usize {
    (0..DIM).map(|a| mirror::bit(set, a) << axes[a]).sum()
}
