//! The memory of a plan for constants on a dense block of cells, before anything is built.

use super::blocks;
use crate::Quantity;
use crate::base::fitted;
use crate::basis::jet::Slots;
use crate::basis::mirror::bit;
use crate::operators::Tier;
use crate::solver::accuracy::{component_tolerance, held, lost_digits};
use crate::tree::brick::Brick;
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
    /// For the means of these slots, or of the vector field that is made of them. `share` is that of the
    /// cells with a source.
    pub fn of_constants<const DIM: usize>(
        block: ([usize; DIM], &Brick<DIM>),
        (quantity, slots): (Quantity, Slots),
        tolerance: f64,
        share: f64,
    ) -> Self {
        if quantity == Quantity::Density {
            return Self::of_scalars(block, (1, slots), tolerance, share);
        }
        let slots: Slots = quantity.terms(DIM, 0).map(|term| term.slot).collect();
        let tolerance = component_tolerance(quantity, tolerance, block.1);
        let Self { tree, kept, workspace } =
            Self::of_scalars(block, (quantity.components(DIM), slots), tolerance, share);
        let staged = slots.len() * block.0.iter().product::<usize>();
        Self { tree, kept, workspace: workspace + staged }
    }

    /// For so many programs. They share the far field's matrices, but not those that end in a leaf.
    fn of_scalars<const DIM: usize>(
        (shape, brick): ([usize; DIM], &Brick<DIM>),
        (count, slots): (usize, Slots),
        tolerance: f64,
        share: f64,
    ) -> Self {
        let (outputs, count) = (slots.len(), count as f64);
        let (finest, bounded) = (brick.depths.1, !brick.domain.is_free());
        let first = usize::from(!bounded);
        let nodes: [usize; 33] = from_fn(|depth| dense_nodes(shape, finest.saturating_sub(depth)));
        let mut above = None;
        let tiers: [Tier; 33] = from_fn(|depth| {
            let height = finest.saturating_sub(depth.max(first) + 1);
            let tier = |order| {
                Tier::new::<DIM>(
                    tolerance / 10f64.powf(lost_digits(order)),
                    Tier::height_for(order, height),
                )
            };
            let tier = (0..3)
                .filter(|&order| slots.has_order(order))
                .map(tier)
                .fold(Tier::within(1.0), Tier::max);
            let tier =
                if bounded && depth <= brick.root_depth { tier.among_images() } else { tier };
            let tier = held(above, tier, nodes[depth]);
            *above.insert(tier)
        });
        let block =
            blocks::for_uniform::<DIM>([1, outputs], &nodes[..=finest], &tiers, brick.root_depth);
        let (leaves, cells, neighbours) =
            (finest - block.height, block.cells() as f64, 3f64.powi(DIM as i32));
        let mut workspace = nodes[leaves] as f64 * cells * (share + outputs as f64);
        let mut addresses = nodes[leaves] as f64 * (cells + share * (cells + neighbours) + 3.0);
        // The near field is made from a dense matrix for each class, and then folded.
        let near = cells * cells * outputs as f64;
        let mut operators = 2.0 * count * near * neighbours / f64::from(1 << DIM);
        // The share of the traffic that has channels of its own.
        let unturned = if DIM == 3 { 0.5 } else { 0.7 };
        for depth in 0..leaves {
            let (tier, lens) = (tiers[depth], shape.map(|len| len.div_ceil(1 << (finest - depth))));
            let pairs = |class: usize| -> f64 {
                let free = |a: usize| {
                    brick.boundaries()[a].free_sides().into_iter().filter(|&f| f).count()
                };
                (0..DIM)
                    .map(
                        |a| if bit(class, a) == 1 { 2 * lens[a] - free(a) } else { lens[a] } as f64,
                    )
                    .product()
            };
            if depth < brick.root_depth {
                // Each ghost has its moments, its family, and an entry in a table while they are found.
                workspace += most_ghosts(brick, depth, lens) * (tier.len::<DIM>() + 50) as f64;
            }
            // A message through a face is about half as long again as the mean.
            let weight = |class: usize| 1.95 - 0.45 * f64::from(class.count_ones());
            let messages: f64 = (1..1 << DIM).map(|class| pairs(class) * weight(class)).sum();
            // Larger nodes are more often next to a source.
            let share = (share * (1 << (DIM * (leaves - 1 - depth))) as f64).min(1.0);
            workspace += share * messages * tier.traffic::<DIM>() as f64 / (neighbours - 1.0);
            let direct = depth + 1 == leaves
                && depth >= brick.root_depth
                && (1 + outputs) * block.cells() < 2 * tier.len::<DIM>();
            if !direct {
                workspace += nodes[depth] as f64 * ((tier.len::<DIM>() << DIM) * (4 - DIM)) as f64;
            }
            addresses += 2.0 * (share * messages + (nodes[depth] << DIM) as f64);

            // Each tier has three square matrices and, below the root, its eigenvectors and channels.
            let is_new = f64::from(depth == first || (depth > first && tier != tiers[depth - 1]));
            let len = tier.len::<DIM>() as f64;
            let channels =
                if direct { (1.0 + count * outputs as f64) * cells } else { is_new * 2.0 * len };
            if depth == 0 || tier != tiers[depth - 1] {
                operators += 3.0 * len * len;
            }
            if depth >= first {
                operators +=
                    tier.traffic::<DIM>() as f64 * (is_new * 0.6 * len + unturned * channels);
            }
        }
        let planning =
            ((7 * tiers[0].len::<DIM>().pow(2)) as f64).max(near * f64::from(1 << DIM)) + 5e4;
        if brick.domain.has_background() {
            workspace += nodes[finest] as f64;
        }
        Self {
            tree: 8 * nodes[..finest].iter().sum::<usize>(),
            kept: (fitted::list_room() * (1.5 * count * addresses + operators)) as usize,
            workspace: (fitted::list_room() * workspace.max(planning)) as usize,
        }
    }
}

/// Nodes that start at the same place in a period are alike, but for those at the ends of the near images.
fn most_ghosts<const DIM: usize>(brick: &Brick<DIM>, depth: usize, own: [usize; DIM]) -> f64 {
    let size = brick.roots_at(depth);
    let kinds = |axis: usize| {
        let (boundary, len) = (brick.boundaries()[axis], brick.roots[axis]);
        let period = len * boundary.period().min(2) as i64;
        let [first, last] = brick.near_copies(axis);
        let starts = period >> period.trailing_zeros().min(size.ilog2());
        let kinds = (starts + 2).min((last + 1 - first) * len / size + 2);
        if boundary.is_closed() { kinds as f64 } else { own[axis] as f64 }
    };
    (0..DIM).map(kinds).product()
}
