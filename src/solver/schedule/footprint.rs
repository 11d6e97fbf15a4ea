//! The memory of a plan for constants on a dense block of cells, before anything is built.

use super::blocks;
use crate::base::fitted;
use crate::basis::mirror::bit;
use crate::operators::Tier;
use crate::tree::topology::dense_nodes;
use std::array::from_fn;

/// In `f64`s.
#[derive(Clone, Copy, Default)]
pub(crate) struct Footprint {
    pub tree: usize,
    /// The program and the operators.
    pub kept: usize,
    /// The workspace, or what planning needs for a while if that is more.
    pub workspace: usize,
}

impl Footprint {
    /// `outputs` is the number of results in a cell, and `share` that of the cells with a source.
    pub fn of_constants<const DIM: usize>(
        shape: [usize; DIM],
        outputs: usize,
        tolerance: f64,
        share: f64,
    ) -> Self {
        let finest = shape.into_iter().fold(2, usize::max).next_power_of_two().ilog2() as usize;
        let nodes: [usize; 32] = from_fn(|depth| dense_nodes(shape, finest.saturating_sub(depth)));
        let tiers: [Tier; 32] =
            from_fn(|depth| Tier::new::<DIM>(tolerance, finest.saturating_sub(depth.max(1) + 1)));
        let block = blocks::for_uniform::<DIM>([1, outputs], &nodes[..=finest], &tiers);
        let (leaves, cells, neighbours) =
            (finest - block.height, block.cells() as f64, 3f64.powi(DIM as i32));
        let mut workspace = nodes[leaves] as f64 * cells * (share + outputs as f64);
        let mut addresses = nodes[leaves] as f64 * (cells + share * (cells + neighbours) + 3.0);
        // The near field is made from a dense matrix for each class, and then folded.
        let near = cells * cells * outputs as f64;
        let mut operators = 2.0 * near * neighbours / f64::from(1 << DIM);
        // The share of the traffic that has channels of its own.
        let unturned = if DIM == 3 { 0.5 } else { 0.7 };
        for depth in 0..leaves {
            let (tier, lens) = (tiers[depth], shape.map(|len| len.div_ceil(1 << (finest - depth))));
            let pairs = |class: usize| -> f64 {
                (0..DIM)
                    .map(|a| if bit(class, a) == 1 { 2 * (lens[a] - 1) } else { lens[a] } as f64)
                    .product()
            };
            // A message through a face is about half as long again as the mean.
            let weight = |class: usize| 1.95 - 0.45 * f64::from(class.count_ones());
            let messages: f64 = (1..1 << DIM).map(|class| pairs(class) * weight(class)).sum();
            // Larger nodes are more often next to a source.
            let share = (share * (1 << (DIM * (leaves - 1 - depth))) as f64).min(1.0);
            workspace += share * messages * tier.traffic::<DIM>() as f64 / (neighbours - 1.0);
            let direct =
                depth + 1 == leaves && (1 + outputs) * block.cells() < 2 * tier.len::<DIM>();
            if !direct {
                workspace += nodes[depth] as f64 * ((tier.len::<DIM>() << DIM) * (4 - DIM)) as f64;
            }
            addresses += 2.0 * (share * messages + (nodes[depth] << DIM) as f64);

            // Each tier has three square matrices and, below the root, its eigenvectors and channels.
            let is_new = f64::from(depth == 1 || (depth > 1 && tier != tiers[depth - 1]));
            let len = tier.len::<DIM>() as f64;
            let channels = if direct { (1 + outputs) as f64 * cells } else { is_new * 2.0 * len };
            if depth == 0 || tier != tiers[depth - 1] {
                operators += 3.0 * len * len;
            }
            if depth > 0 {
                operators +=
                    tier.traffic::<DIM>() as f64 * (is_new * 0.6 * len + unturned * channels);
            }
        }
        let planning =
            ((7 * tiers[0].len::<DIM>().pow(2)) as f64).max(near * f64::from(1 << DIM)) + 5e4;
        Self {
            tree: 8 * nodes[..finest].iter().sum::<usize>(),
            kept: (fitted::list_room() * (1.5 * addresses + operators)) as usize,
            workspace: (fitted::list_room() * workspace.max(planning)) as usize,
        }
    }
}
