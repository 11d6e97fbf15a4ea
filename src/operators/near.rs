//! The matrices between leaves that touch, from the generated tables.

use super::leaf::Block;
use super::space::Space;
use crate::Error;
use crate::kernel::{Kernel, Sparse};
use crate::linalg::Dense;
use crate::mirror;
use std::sync::Arc;

/// For each class, from the fold of those neighbours of the same size to a leaf.
pub(super) fn same_size<const DIM: usize>(
    kernel: Kernel,
    block: Block<DIM>,
    (target, source): (&Space<DIM>, &Space<DIM>),
) -> Result<Vec<Arc<Sparse>>, Error> {
    let parities = (&block.parities(target)[..], &block.parities(source)[..]);
    let matrices = block.interactions(kernel, target, source)?.into_iter().enumerate();
    let folded = |(class, matrix): (usize, Dense)| {
        Arc::new(mirror::from_images(kernel, parities, class, |t, s| matrix[t][s]))
    };
    Ok(matrices.map(folded).collect())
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
    ) -> Result<Self, Error> {
        let all = (1 << DIM) - 1;
        // The mean over the children, whose potentials come in a unit a quarter as large.
        let factor = 0.25 / (all + 1) as f64;
        let interactions = Block::CELL.interactions(kernel, target, source)?;
        let up = target.restriction();
        let finer = |class: usize| {
            let mut sum = Dense::zeros(target.len(), source.len());
            for child in mirror::subsets(all & !class) {
                let merge = Dense::from_fn(target.len(), target.len(), |k, j| {
                    factor
                        * up[k][j]
                        * mirror::sign(child & (target.parities[k] ^ target.parities[j]))
                });
                let part = merge.times(kernel, &interactions[class | child]);
                sum.entries.iter_mut().zip(part.entries).for_each(|(sum, part)| *sum += part);
            }
            let parities = (&target.parities[..], &source.parities[..]);
            Arc::new(mirror::from_images(kernel, parities, all, |t, s| sum[t][s]))
        };
        Ok(Self {
            split: Arc::new(source.split(kernel)),
            merge: Arc::new(target.merge(kernel, factor)),
            finer: (1..=all).map(finer).collect(),
        })
    }
}
