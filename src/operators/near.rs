//! The matrices between leaves that touch, from the generated tables.

use super::leaf::Block;
use crate::basis::mirror;
use crate::basis::space::Space;
use crate::numeric::{Dense, Kernel, Sparse};
use std::sync::Arc;

/// For each class, from the fold of those neighbours of the same size to a leaf.
pub(super) fn same_size<const DIM: usize>(
    kernel: Kernel,
    block: Block<DIM>,
    (target, source): (&Space<DIM>, &Space<DIM>),
) -> Vec<Arc<Sparse>> {
    let parities = (&block.parities(target)[..], &block.parities(source)[..]);
    let matrices = block.interactions(kernel, target, source).into_iter().enumerate();
    let folded = |(class, matrix): (usize, Dense)| {
        Arc::new(mirror::from_images(kernel, parities, class, |t, s| matrix[t][s]))
    };
    matrices.map(folded).collect()
}

/// What a tree with cells of several sizes needs. A polynomial restricts exactly to the children,
/// and its coefficients follow exactly from theirs, so no new singular integral comes in.
#[derive(Clone)]
pub(crate) struct Graded {
    /// From a source to the rows whose fold are its children.
    pub split: Arc<Sparse>,
    /// From the fold of the children's results to the parent's.
    pub merge: Arc<Sparse>,
    /// For each class from 1 on: from the fold of the 2^DIM cells of half the size that touch a
    /// cell from that direction, to that cell.
    pub finer: Vec<Arc<Sparse>>,
}

impl Graded {
    pub(super) fn new<const DIM: usize>(
        kernel: Kernel,
        (target, source): (&Space<DIM>, &Space<DIM>),
    ) -> Self {
        let all = (1 << DIM) - 1;
        // The mean over the children, whose potentials come in a unit a quarter as large.
        let factor = 0.25 / (all + 1) as f64;
        let interactions = Block::CELL.interactions(kernel, target, source);
        let (restriction, all_alike) = (target.restriction(), vec![0; target.len()]);
        let up = Sparse::new(kernel, &all_alike, &all_alike, |k, j| factor * restriction[k][j]);
        let finer = |class: usize| {
            let mut sum = Dense::zeros(target.len(), source.len());
            for child in mirror::subsets(all & !class) {
                let signs =
                    Vec::from_iter(target.parities.iter().map(|odd| mirror::sign(child & odd)));
                let mirrored = |t: usize, s: usize| signs[t] * interactions[class | child][t][s];
                let part = Dense::from_fn(sum.height, sum.width, mirrored).mapped_by(&up);
                for (t, sign) in signs.iter().enumerate() {
                    sum[t].iter_mut().zip(&part[t]).for_each(|(sum, part)| *sum += sign * part);
                }
            }
            let parities = (&target.parities[..], &source.parities[..]);
            Arc::new(mirror::from_images(kernel, parities, all, |t, s| sum[t][s]))
        };
        Self {
            split: Arc::new(source.split(kernel)),
            merge: Arc::new(target.merge(kernel, factor)),
            finer: (1..=all).map(finer).collect(),
        }
    }
}
