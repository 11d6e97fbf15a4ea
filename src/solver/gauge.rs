//! Norms and products of a source and its results, in units in which they cannot overflow.

use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::basis::jet;
use crate::basis::space::Space;
use crate::numeric::{Kernel, Row, Scaling};
use crate::tree::root_volume;
use crate::{Error, Tree};
use std::ops::Range;

/// So many cells stay in the first cache while several sums are taken over them.
const BATCH: usize = 32;

/// The order of derivative that stands for the source.
pub(super) const SOURCE: usize = 3;

/// Measures in the units of a source of about 1 on cells of level 0.
pub(super) struct Gauge<'a, const DIM: usize> {
    pub tree: &'a Tree<DIM>,
    pub kernel: Kernel,
    pub scaling: Scaling,
}

impl<const DIM: usize> Gauge<'_, DIM> {
    /// That of a derivative of u.
    pub fn unit(&self, order: usize) -> f64 {
        self.tree.spacing().powi(2 - order as i32)
    }

    /// Hands `work` the cells of one of the tree's parts, a few at a time, with their volumes.
    pub fn in_batches(&self, part: Range<usize>, mut work: impl FnMut(Range<usize>, &[f64])) {
        let (coarsest, finest) = self.tree.depths();
        let mut volumes = [0.0; BATCH];
        for first in part.clone().step_by(BATCH) {
            let cells = first..part.end.min(first + BATCH);
            if coarsest < finest || first == part.start {
                let levels = cells.clone().flat_map(|number| self.tree.cell(number));
                volumes.iter_mut().zip(levels).for_each(|(volume, cell)| *volume = cell.volume());
            }
            work(cells.clone(), &volumes[..cells.len()]);
        }
    }

    /// The integral of the product of two polynomials over a batch, each with the order of its derivative.
    pub fn product(&self, volumes: &[f64], factors: [(Strided, usize); 2]) -> f64 {
        let [first, second] = factors.map(|(_, order)| match order {
            SOURCE => (self.scaling, 1.0),
            _ => (self.scaling.keeping_all(), self.unit(order).recip()),
        });
        let [(a, _), (b, _)] = factors;
        let term = |a: f64, b: f64| (first.1 * first.0.apply(a)) * (second.1 * second.0.apply(b));
        let (len, cells) = (a.len.min(b.len), volumes.iter().enumerate());
        if len == 1 {
            return cells
                .map(|(i, v)| v * term(a.values[i * a.stride], b.values[i * b.stride]))
                .sum();
        }
        self.kernel.vectorise(
            #[inline(always)]
            || {
                let (mut sums, mut rest) = ([0.0; 4], 0.0);
                for (i, volume) in cells {
                    let (a, b) =
                        (a.cell(i)[..len].as_chunks::<4>(), b.cell(i)[..len].as_chunks::<4>());
                    let mut own = [0.0; 4];
                    for (a, b) in a.0.iter().zip(b.0) {
                        (0..4).for_each(|k| own[k] += term(a[k], b[k]));
                    }
                    (0..4).for_each(|k| sums[k] += volume * own[k]);
                    rest += volume * a.1.iter().zip(b.1).map(|(&a, &b)| term(a, b)).sum::<f64>();
                }
                sums.into_iter().sum::<f64>() + rest
            },
        )
    }

    /// Takes the product of two derivatives of one order to the caller's units.
    pub fn restore(&self, product: f64, order: usize) -> f64 {
        let root = self.scaling.restore(self.unit(order) * root_volume::<DIM>(self.tree.spacing()));
        product * root * root
    }

    /// ‖u‖ / ‖f‖ and ‖∇u‖ / ‖f‖, or 0 for what the result lacks. It takes only the result's means,
    /// which is quick and errs on the safe side.
    pub fn smoothness(
        &self,
        team: &mut Team<'_, Row>,
        target: &Space<DIM>,
        source: Strided,
        result: Strided,
    ) -> Result<[f64; 2], Error> {
        let means: [_; 4] = std::array::from_fn(|slot| {
            let first = target.range(slot..slot).start;
            target.slots.has(slot).then(|| (result.within(first..first + 1), jet::order(slot)))
        });
        let squares =
            self.tree.sum_parts(team, self.tree.len(), std::iter::repeat(()), |part, ()| {
                let mut squares = [0.0; SOURCE + 1];
                self.in_batches(part, |cells, volumes| {
                    for &(values, order) in means.iter().flatten().chain([&(source, SOURCE)]) {
                        squares[order] +=
                            self.product(volumes, [(values.from(cells.start), order); 2]);
                    }
                });
                squares
            })?;
        let ratio = |order: usize| self.unit(order) * (squares[order] / squares[SOURCE]).sqrt();
        Ok([0, 1].map(|order| if squares[SOURCE] > 0.0 { ratio(order) } else { f64::INFINITY }))
    }
}
