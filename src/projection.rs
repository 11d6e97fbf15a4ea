//! From samples of a function to its Legendre coefficients in each cell.

use crate::error::{Error, try_filled};
use crate::kernel::{Kernel, LANES, Magnitudes, Panel, Scaling, Sparse};
use crate::legendre::{self, Gauss};
use crate::mirror::{flatten, unflatten};
use crate::precompiled::precompiled;
use crate::source::sample;
use crate::{Source, Tree, cancel, modes};
use std::array::from_fn;

/// Interpolates at the points of a tensor Gauss rule, one axis at a time.
pub(crate) struct Interpolator<const DIM: usize> {
    kernel: Kernel,
    /// The rule's points in the unit cell.
    nodes: Vec<[f64; DIM]>,
    /// One transform per axis. The last puts the modes in their usual order.
    transforms: Vec<Sparse>,
    panels: [Panel; 2],
    points: Vec<[f64; DIM]>,
    values: Vec<f64>,
    /// Of all samples so far.
    seen: Magnitudes,
}

impl<const DIM: usize> Interpolator<DIM> {
    /// With `order` points per axis. The coefficients are those of all modes of total degree below
    /// `order` as usual, followed by the rest of the tensor product.
    pub fn new(order: usize) -> Self {
        let (kernel, gauss, len) = (Kernel::best(), Gauss::new(order), order.pow(DIM as u32));
        let mut weights = vec![vec![0.0; order]; order];
        for ((t, weight), row) in gauss.iter().zip(&mut weights) {
            legendre::values(t, row);
            row.iter_mut().for_each(|value| *value *= weight);
        }
        let tensor: Vec<[usize; DIM]> = (0..len).map(|i| unflatten(i, order)).collect();
        let mut graded = tensor.clone();
        graded.sort_by_key(|&mode| modes::index(mode));
        let transform = |axis: usize| {
            let rows = if axis + 1 == DIM { &graded } else { &tensor };
            let line = |index: &[usize; DIM]| {
                flatten::<DIM>(from_fn(|a| if a == axis { 0 } else { index[a] }), order)
            };
            let [to, from] = [rows, &tensor].map(|list| list.iter().map(line).collect::<Vec<_>>());
            Sparse::new(kernel, &to, &from, |i, j| weights[tensor[j][axis]][rows[i][axis]])
        };
        Self {
            kernel,
            nodes: tensor.iter().map(|i| i.map(|i| 0.5 + 0.5 * gauss.nodes[i])).collect(),
            transforms: (0..DIM).map(transform).collect(),
            panels: from_fn(|_| Panel::new(len)),
            points: Vec::new(),
            values: Vec::new(),
            seen: Magnitudes::NONE,
        }
    }

    /// Samples `f` in each cell, given by a key, its low corner and its side, and hands `take` the
    /// key and the coefficients.
    pub fn run<K: Copy>(
        &mut self,
        f: &mut dyn Source<DIM>,
        mut cells: impl Iterator<Item = (K, ([f64; DIM], f64))>,
        mut take: impl FnMut(K, &[f64]),
    ) -> Result<(), Error> {
        let mut keys = Vec::with_capacity(LANES);
        loop {
            keys.clear();
            self.points.clear();
            for (key, (low, side)) in cells.by_ref().take(LANES) {
                keys.push(key);
                self.points.extend(self.nodes.iter().map(|t| from_fn(|a| low[a] + side * t[a])));
            }
            if keys.is_empty() {
                return Ok(());
            }
            cancel::check()?;
            self.seen.include(sample(f, &self.points, &mut self.values)?);
            let scaling = self.seen.scaling_if_needed().map(Scaling::sparing);
            if let Some(scaling) = scaling {
                self.kernel.vectorise(
                    #[inline(always)]
                    || self.values.iter_mut().for_each(|value| *value = scaling.apply(*value)),
                );
            }
            self.transform();
            scaling.inspect(|scaling| scaling.restore_all(&mut self.values));
            keys.iter().zip(self.values.chunks(self.nodes.len())).for_each(|(&k, c)| take(k, c));
        }
    }

    /// Replaces the samples in `values` by coefficients.
    fn transform(&mut self) {
        let [mut from, mut to] = self.panels.each_mut().map(Panel::rows);
        let mut cells = self.values.chunks(self.nodes.len());
        self.kernel.load(&[from_fn(|_| cells.next().unwrap_or_default())], from);
        for transform in &self.transforms {
            transform.multiply(from, to, false);
            std::mem::swap(&mut from, &mut to);
        }
        let mut cells = self.values.chunks_mut(self.nodes.len());
        self.kernel.store(from, &mut [from_fn(|_| cells.next().unwrap_or_default())]);
    }
}

/// The Euclidean norm, without overflow or underflow in the squares.
pub(crate) fn norm(values: &[f64]) -> f64 {
    let squares = crate::kernel::dot(values, values);
    if (1e-280..1e280).contains(&squares) {
        return squares.sqrt();
    }
    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    largest * values.iter().map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}

/// The norm of the modes of the `count` total degrees up to `top`.
pub(crate) fn shells<const DIM: usize>(coefficients: &[f64], top: usize, count: usize) -> f64 {
    let first = top.checked_sub(count).map_or(0, modes::count::<DIM>);
    norm(&coefficients[first..modes::count::<DIM>(top)])
}

/// How a cell's coefficients end, judged from their four highest total degrees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decay {
    /// The norm of the highest two degrees: symmetry can make every other one vanish.
    pub last: f64,
    /// The factor by which the norms fall from degree to degree, at most 1.
    pub rate: f64,
}

impl Decay {
    pub fn of<const DIM: usize>(coefficients: &[f64], degree: usize) -> Self {
        let [last, before] = [degree, degree - 2].map(|top| shells::<DIM>(coefficients, top, 2));
        Self { last, rate: if last < before { (last / before).sqrt() } else { 1.0 } }
    }

    /// Whether the highest degrees hold more than the rounding errors of `coefficients`.
    pub fn is_above_noise(self, coefficients: &[f64]) -> bool {
        self.last > 1e-14 * norm(coefficients)
    }
}

/// Hands `take` the coefficients of `f` in every cell of `tree`, well beyond `degree`.
///
/// A Gauss rule with three points to spare does for most cells. Those whose coefficients do not
/// fall quickly are sampled again with a much finer one.
pub(crate) fn over_integrate<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: usize,
    f: &mut dyn Source<DIM>,
    take: Take<'_>,
) -> Result<(), Error> {
    let run = precompiled!(
        sample_twice => fn(&Tree<DIM>, usize, &mut dyn Source<DIM>, Take<'_>) -> Result<(), Error>
    );
    run(tree, degree, f, take)
}

/// Gets a cell's number, side and coefficients.
type Take<'a> = &'a mut dyn FnMut(usize, f64, &[f64]);

fn sample_twice<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: usize,
    f: &mut dyn Source<DIM>,
    take: Take<'_>,
) -> Result<(), Error> {
    let order = degree + 4;
    let mut rough = Vec::new();
    let cells = tree.cells().map(|cell| tree.bounds(cell)).enumerate();
    Interpolator::new(order).run(f, cells.map(|cell| (cell, cell.1)), |cell, coefficients| {
        let decay = Decay::of::<DIM>(coefficients, order - 1);
        if decay.rate > 0.3 && decay.is_above_noise(coefficients) {
            rough.push(cell);
        } else {
            take(cell.0, cell.1.1, coefficients);
        }
    })?;
    if rough.is_empty() {
        return Ok(());
    }
    let cells = rough.into_iter().map(|cell| (cell, cell.1));
    Interpolator::new(order + 8).run(f, cells, |cell, coefficients| {
        take(cell.0, cell.1.1, coefficients);
    })
}

impl<const DIM: usize> Tree<DIM> {
    /// The L² projection of `f` on polynomials of total degree `degree` in each cell.
    ///
    /// It takes `degree + 4` Gauss points per axis, and `degree + 12` in cells where `f` is rough.
    ///
    /// # Errors
    /// A degree above 13, a value of `f` that is not finite, or too little memory.
    pub fn project(&self, degree: usize, mut f: impl Source<DIM>) -> Result<Vec<f64>, Error> {
        let count = modes::checked_count::<DIM>(degree)?;
        let mut projection = try_filled(0.0, self.len().saturating_mul(count))?;
        over_integrate(self, degree, &mut f, &mut |number, _, coefficients| {
            projection[number * count..][..count].copy_from_slice(&coefficients[..count]);
        })?;
        Ok(projection)
    }
}
