//! Samples a function in many cells, and turns the samples into Legendre coefficients.

use super::source::{Sampler, sample};
use crate::base::team::lock;
use crate::basis::legendre::{self, Gauss};
use crate::basis::mirror::{flatten, unflatten};
use crate::numeric::{Kernel, LANES, Magnitudes, Panel, Scaling, Sparse};
use crate::{Error, Source, modes};
use std::array::from_fn;
use std::sync::Mutex;

/// A cell's number, low corner and side.
pub(crate) type Placed<const DIM: usize> = (usize, ([f64; DIM], f64));
/// Gets a cell's number, its coefficients and the values at its probes, on any thread.
type Take<'a> = &'a (dyn Fn(usize, &[f64], &[f64]) + Sync);

/// Interpolates at the points of a tensor Gauss rule, one axis at a time.
pub(crate) struct Interpolator<const DIM: usize> {
    kernel: Kernel,
    /// In the unit cell: the rule's `len` points, and then the probes.
    nodes: Vec<[f64; DIM]>,
    len: usize,
    /// One transform per axis. The last puts the modes in order.
    transforms: Vec<Sparse>,
}

struct Scratch<const DIM: usize> {
    panels: [Panel; 2],
    points: Vec<[f64; DIM]>,
    values: Vec<f64>,
}

/// The modes with exponents below `order`: as usual those of a total degree below it, and then the
/// others by their highest exponent.
pub(crate) fn tensor_modes<const DIM: usize>(order: usize) -> Vec<[usize; DIM]> {
    let mut modes = Vec::from_iter((0..order.pow(DIM as u32)).map(|i| unflatten(i, order)));
    modes.sort_by_cached_key(|&mode: &[usize; DIM]| {
        let is_beyond = mode.iter().sum::<usize>() >= order;
        (mode.into_iter().max().filter(|_| is_beyond), modes::index(mode))
    });
    modes
}

impl<const DIM: usize> Interpolator<DIM> {
    /// With `order` points per axis. The coefficients are those of the [`tensor_modes`].
    pub fn new(kernel: Kernel, order: usize, probes: &[[f64; DIM]]) -> Self {
        let (gauss, len) = (Gauss::new(order), order.pow(DIM as u32));
        let mut weights = vec![vec![0.0; order]; order];
        for ((t, weight), row) in gauss.iter().zip(&mut weights) {
            legendre::values(t, row);
            row.iter_mut().for_each(|value| *value *= weight);
        }
        let tensor: Vec<[usize; DIM]> = (0..len).map(|i| unflatten(i, order)).collect();
        let graded = tensor_modes(order);
        let transform = |axis: usize| {
            let rows = if axis + 1 == DIM { &graded } else { &tensor };
            let line = |index: &[usize; DIM]| {
                flatten::<DIM>(from_fn(|a| if a == axis { 0 } else { index[a] }), order)
            };
            let [to, from] = [rows, &tensor].map(|list| list.iter().map(line).collect::<Vec<_>>());
            Sparse::new(kernel, &to, &from, |i, j| weights[tensor[j][axis]][rows[i][axis]])
        };
        let nodes = tensor.iter().map(|i| i.map(|i| 0.5 + 0.5 * gauss.nodes[i]));
        let nodes = nodes.chain(probes.iter().copied()).collect();
        Self { kernel, nodes, len, transforms: (0..DIM).map(transform).collect() }
    }

    /// Samples `f` in `cells`. No number depends on the threads.
    pub fn run(
        &self,
        f: &mut Sampler<'_, DIM>,
        cells: &mut dyn Iterator<Item = Placed<DIM>>,
        take: Take<'_>,
    ) -> Result<(), Error> {
        let new = |_| Scratch {
            panels: from_fn(|_| Panel::new(self.len)),
            points: vec![],
            values: vec![],
        };
        let mut scratch = Vec::from_iter((0..f.threads()).map(new));
        // What is negligible follows from the rounds before, which grow from a single batch.
        let (seen, mut round) = (Mutex::new(Magnitudes::NONE), Vec::from_iter(cells.take(LANES)));
        while !round.is_empty() {
            let before = *lock(&seen);
            f.for_each(round.chunks(LANES), &mut scratch, |batch, f, scratch| {
                let magnitudes = self.interpolate(f, batch, before, scratch)?;
                lock(&seen).include(magnitudes);
                for (cell, numbers) in batch.iter().zip(scratch.values.chunks(self.nodes.len())) {
                    take(cell.0, &numbers[..self.len], &numbers[self.len..]);
                }
                Ok(())
            })?;
            round = cells.take((4 * round.len()).min(1 << 14)).collect();
        }
        Ok(())
    }

    /// Leaves each cell's numbers in `values`, and adds the range of its samples to `seen`.
    fn interpolate(
        &self,
        f: &mut dyn Source<DIM>,
        batch: &[Placed<DIM>],
        mut seen: Magnitudes,
        Scratch { panels, points, values }: &mut Scratch<DIM>,
    ) -> Result<Magnitudes, Error> {
        points.clear();
        for &(_, (low, side)) in batch {
            points.extend(self.nodes.iter().map(|t| from_fn(|a| low[a] + side * t[a])));
        }
        seen.include(sample(self.kernel, f, points, values)?);
        let scaling = seen.scaling_if_needed().map(Scaling::sparing);
        if let Some(scaling) = scaling {
            self.kernel.vectorise(
                #[inline(always)]
                || values.iter_mut().for_each(|value| *value = scaling.apply(*value)),
            );
        }
        if self.len > 0 {
            let [mut from, mut to] = panels.each_mut().map(Panel::rows);
            let mut cells = values.chunks(self.nodes.len());
            self.kernel.load(&[from_fn(|_| cells.next().unwrap_or_default())], from);
            for transform in &self.transforms {
                transform.multiply(from, to, false);
                std::mem::swap(&mut from, &mut to);
            }
            let mut cells = values.chunks_mut(self.nodes.len());
            self.kernel.store(from, &mut [from_fn(|_| cells.next().unwrap_or_default())]);
        }
        scaling.inspect(|scaling| scaling.restore_all(values));
        Ok(seen)
    }
}
