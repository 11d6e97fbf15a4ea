//! The basis of multipole and local expansions: harmonic polynomials, orthogonal on the cube.
//!
//! Only the moments of a source against harmonic functions reach its far field, and a far field is
//! harmonic, so one basis serves both ways. Made orthogonal on the cube's surface, it converges by
//! 0.38 per degree where the Taylor series has 0.76, and every function keeps a parity.

use super::quadrature::green;
use super::space::Space;
use crate::kernel::{Kernel, Panel, Row, Sparse, dot};
use crate::legendre::Gauss;
use crate::linalg::Dense;
use crate::mirror::{self, flatten, unflatten};
use std::array::from_fn;
use std::ops::Range;

/// Harmonic polynomials on [-1, 1]^DIM, sorted by parity and then degree. The first one is 1.
pub(super) struct Harmonics<const DIM: usize> {
    kernel: Kernel,
    solid: Solid<DIM>,
    pub parities: Vec<usize>,
    degrees: Vec<usize>,
    /// From the solid harmonics to the basis.
    mixing: Sparse,
    /// By function and point of the octant: its weighted values, as a unit vector.
    units: Dense,
    pub fit: Fit<DIM>,
}

/// Finds the closest polynomial up to some degree from values on the surface.
pub(super) struct Fit<const DIM: usize> {
    kernel: Kernel,
    /// The functions up to that degree, and their parities.
    pub functions: Vec<usize>,
    pub parities: Vec<usize>,
    /// Gauss points: those of the octant, then their mirror images.
    surface: Vec<[f64; DIM]>,
    /// From the fold of the values to the coefficients.
    matrix: Sparse,
}

/// A permutation of the axes, which mixes only functions of one degree and parity.
pub(super) struct Permutation {
    /// By row, a run of columns with their entries.
    entries: Vec<Vec<(usize, f64)>>,
    /// Of the rows and of the columns.
    labels: [Vec<usize>; 2],
}

impl Permutation {
    /// The function that one becomes, and its sign. Only swapping the first two axes is so simple.
    pub fn image(&self, function: usize) -> (usize, f64) {
        let unit = self.entries[function].iter().find(|(_, entry)| entry.abs() > 0.99);
        unit.map(|&(other, entry)| (other, entry.signum())).expect("the swap keeps the z axis")
    }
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

/// Gram–Schmidt within each parity on the functions that `values` holds by point, weighted with
/// `roots`. Each row of the result has a unit vector, and then its coefficients in the functions from
/// the first of its parity on.
fn orthonormalise(kernel: Kernel, values: &Dense, roots: &[f64], parities: &[usize]) -> Dense {
    let (points, longest) = (roots.len(), parities.chunk_by(|a, b| a == b).map(<[_]>::len).max());
    let mut rows = Dense::zeros(parities.len(), points + longest.unwrap_or(0));
    let (mut weights, mut sum) = (Vec::new(), vec![0.0; rows.width]);
    for i in 0..parities.len() {
        let first = first_alike(parities, i);
        (0..points).for_each(|p| rows[i][p] = roots[p] * values[i][p]);
        rows[i][points + i - first] = 1.0;
        // One sweep leaves the rounding errors of a much longer vector behind.
        for _ in 0..2 {
            weights.clear();
            weights.resize(i + 1 - first, 1.0);
            kernel.vectorise(
                #[inline(always)]
                || {
                    for (weight, j) in weights.iter_mut().zip(first..i) {
                        *weight = -dot(&rows[i][..points], &rows[j][..points]);
                    }
                },
            );
            kernel.combine(&mut sum, &weights, &rows.entries[first * rows.width..], rows.width);
            let factor = dot(&sum[..points], &sum[..points]).sqrt().recip();
            rows[i].iter_mut().zip(&sum).for_each(|(entry, sum)| *entry = factor * sum);
        }
    }
    rows
}

fn first_alike(parities: &[usize], function: usize) -> usize {
    parities.partition_point(|&parity| parity < parities[function])
}

impl<const DIM: usize> Fit<DIM> {
    /// `dual(i, p)` is the weight of the octant's point `p` in the coefficient of `functions[i]`.
    fn new(
        kernel: Kernel,
        (functions, parities): (Vec<usize>, Vec<usize>),
        points: &[[f64; DIM]],
        dual: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let (images, even) = (1 << DIM, vec![0; points.len()]);
        let image = |i: usize| {
            from_fn(|a| mirror::sign((i / points.len()) & (1 << a)) * points[i % points.len()][a])
        };
        let entry = |i, p| dual(i, p) * (1.0 / images as f64);
        Self {
            matrix: mirror::from_images(kernel, (&parities, &even), images - 1, entry),
            surface: (0..images * points.len()).map(image).collect(),
            kernel,
            functions,
            parities,
        }
    }

    /// The coefficients, as columns, of `count` functions. `sample` sets the lanes of one row for
    /// each point of the surface to the values of some of them.
    fn apply(&self, count: usize, mut sample: impl FnMut(Range<usize>, &mut [Row])) -> Dense {
        let mut values = Panel::new(self.surface.len());
        Dense::by_panels(self.functions.len(), count, &mut |columns, coefficients| {
            sample(columns, values.rows());
            self.kernel.fold(values.rows(), 1 << DIM);
            self.matrix.multiply(values.read(), coefficients, false);
        })
    }

    /// From the moments of the unit cube `offset` away to the local expansion of their potential,
    /// without the entries below `floor`.
    pub fn translation(&self, offset: [usize; DIM], floor: f64) -> Sparse {
        // Mirroring a source along an axis without offset only changes signs.
        let aligned = mirror::axes_where::<DIM>(|axis| offset[axis] == 0);
        let (images, points) = (
            Vec::from_iter(mirror::subsets(((1 << DIM) - 1) & !aligned)),
            self.surface.len() >> DIM,
        );
        let sources = images.iter().flat_map(|image| &self.surface[image * points..][..points]);
        let sources: Vec<[f64; DIM]> = sources.copied().collect();
        let half = self.apply(sources.len(), |columns, rows| {
            let lanes: [Row; DIM] = from_fn(|a| {
                from_fn(|lane| {
                    sources[columns.start + lane % columns.len()][a] + 2.0 * offset[a] as f64
                })
            });
            self.kernel.vectorise(
                #[inline(always)]
                || {
                    for (row, x) in rows.iter_mut().zip(&self.surface) {
                        for (lane, value) in row.iter_mut().enumerate() {
                            let mut squared = 0.0;
                            for a in 0..DIM {
                                squared += (x[a] - lanes[a][lane]) * (x[a] - lanes[a][lane]);
                            }
                            *value = green::<DIM>(0.25 * squared);
                        }
                    }
                },
            );
        });
        let transposed = self.apply(half.height, |functions, rows| {
            for (image, rows) in rows.chunks_mut(points).enumerate() {
                let first = points * images.partition_point(|&other| other < image & !aligned);
                for (lane, i) in functions.clone().enumerate() {
                    let sign = mirror::sign(self.parities[i] & image & aligned);
                    rows.iter_mut()
                        .zip(&half[i][first..])
                        .for_each(|(row, x)| row[lane] = sign * x);
                }
            }
        });
        let labels: Vec<usize> = self.parities.iter().map(|parity| parity & aligned).collect();
        Sparse::new(self.kernel, &labels, &labels, |i, j| {
            Some(transposed[j][i]).filter(|value| value.abs() > floor).unwrap_or(0.0)
        })
    }
}

impl<const DIM: usize> Harmonics<DIM> {
    pub fn new(kernel: Kernel, order: usize) -> Self {
        let kinds = Solid::<DIM>::kinds(order);
        let mut sorted: Vec<usize> = (0..kinds.len()).collect();
        sorted.sort_by_key(|&i| kinds[i]);
        let mut slots = vec![0; kinds.len()];
        sorted.iter().enumerate().for_each(|(slot, &i)| slots[i] = slot);
        let (parities, degrees): (Vec<_>, Vec<_>) = sorted.iter().map(|&i| kinds[i]).unzip();
        let (solid, (points, roots)) = (Solid { order, slots }, octant::<DIM>(order));
        let values = solid.at(points.iter().copied()).transposed();
        let units = orthonormalise(kernel, &values, &roots, &parities);
        // By Euler's identity this makes the mean square in the volume about 1, so that errors of
        // the translations are measured as errors of the potential are.
        let sizes: Vec<f64> =
            degrees.iter().map(|n| ((2 * n + DIM) as f64 / DIM as f64).sqrt()).collect();
        let firsts: Vec<usize> = (0..kinds.len()).map(|i| first_alike(&parities, i)).collect();
        let all = ((0..kinds.len()).collect(), parities.clone());
        Self {
            mixing: Sparse::new(kernel, &parities, &parities, |i, j| {
                sizes[i] * units[i][points.len() + j - firsts[i]]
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
        let all = self.solid.at(points.iter().copied()).transposed().mapped_by(&self.mixing);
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
        let values = self.solid.at(child.fit.surface.iter().map(|x| x.map(|t| 0.5 + 0.5 * t)));
        let solids = child.fit.apply(self.len(), |columns, rows| {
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
