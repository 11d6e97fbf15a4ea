//! Gauss points on the surface of the cube, and fitting harmonics to values there.

use super::interaction::green;
use super::permutation::Permutation;
use crate::base::fitted;
use crate::basis::legendre::Gauss;
use crate::basis::mirror::{self, unflatten};
use crate::numeric::{Dense, Kernel, Panel, Row, Sparse, dot};
use std::array::from_fn;
use std::collections::HashMap;
use std::ops::Range;

/// Finds the closest polynomial up to some degree from values on the surface.
pub(super) struct Fit<const DIM: usize> {
    kernel: Kernel,
    /// The functions up to that degree, and their parities.
    pub functions: Vec<usize>,
    pub parities: Vec<usize>,
    /// Gauss points: those of the octant, then their mirror images.
    pub surface: Vec<[f64; DIM]>,
    /// From the fold of the values to the coefficients.
    matrix: Sparse,
}

/// The points with positive coordinates of a Gauss rule on the surface, and the roots of their
/// weights, which sum to 1.
pub(super) fn octant<const DIM: usize>(order: usize) -> (Vec<[f64; DIM]>, Vec<f64>) {
    // A face of a cube needs fewer points per axis than an edge: the harmonics are so few.
    let half = if DIM == 3 {
        (fitted::surface_points() * order as f64 + 2.501) as usize
    } else {
        order / 2 + 2
    };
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
pub(super) fn orthonormalise(
    kernel: Kernel,
    values: &Dense,
    roots: &[f64],
    parities: &[usize],
) -> Dense {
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

pub(super) fn first_alike(parities: &[usize], function: usize) -> usize {
    parities.partition_point(|&parity| parity < parities[function])
}

impl<const DIM: usize> Fit<DIM> {
    /// `dual(i, p)` is the weight of the octant's point `p` in the coefficient of `functions[i]`.
    pub fn new(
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
    pub fn apply(&self, count: usize, mut sample: impl FnMut(Range<usize>, &mut [Row])) -> Dense {
        let mut values = Panel::new(self.surface.len());
        Dense::by_panels(self.functions.len(), count, &mut |columns, coefficients| {
            sample(columns, values.rows());
            self.kernel.fold(values.rows(), 1 << DIM);
            self.matrix.multiply(values.read(), coefficients, false);
        })
    }

    /// From the moments of the unit cube `offset` away to the local expansion of their potential,
    /// without the entries below `floor`. `swap` is that of the first two axes.
    pub fn translation(&self, offset: [usize; DIM], swap: &Permutation, floor: f64) -> Sparse {
        // Sources that a symmetry of the offset takes to each other have the same numbers.
        let aligned = mirror::axes_where::<DIM>(|axis| offset[axis] == 0);
        let (mut sources, mut columns) = (Vec::new(), HashMap::new());
        let model = |point: &[f64; DIM]| {
            let flipped = aligned & mirror::axes_where::<DIM>(|axis| point[axis] < 0.0);
            let mut model: [f64; DIM] = from_fn(|a| mirror::sign(flipped & (1 << a)) * point[a]);
            let is_swapped = offset[0] == offset[1] && model[0] > model[1];
            model.swap(0, usize::from(is_swapped));
            let column = *columns.entry(model.map(f64::to_bits)).or_insert(sources.len());
            sources.extend((column == sources.len()).then_some(model));
            (column, flipped, usize::from(is_swapped))
        };
        let models = Vec::from_iter(self.surface.iter().map(model));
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
            for (lane, i) in functions.enumerate() {
                let (twin, sign) = swap.image(self.functions[i]);
                let twin = self.functions.partition_point(|&other| other < twin);
                let signs: [_; 8] = from_fn(|flipped| mirror::sign(self.parities[i] & flipped));
                let numbers = [(&half[i], 1.0), (&half[twin], sign)];
                for (row, &(column, flipped, swapped)) in rows.iter_mut().zip(&models) {
                    row[lane] = signs[flipped] * numbers[swapped].1 * numbers[swapped].0[column];
                }
            }
        });
        let labels: Vec<usize> = self.parities.iter().map(|parity| parity & aligned).collect();
        Sparse::new(self.kernel, &labels, &labels, |i, j| {
            Some(transposed[j][i]).filter(|value| value.abs() > floor).unwrap_or(0.0)
        })
    }
}
