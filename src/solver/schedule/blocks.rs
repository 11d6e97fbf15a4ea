//! Chooses how many cells of a uniform grid make one leaf.

use crate::Tree;
use crate::base::fitted;
use crate::operators::{Block, Matrices, Tier};

/// Larger blocks would need matrices that outgrow the caches.
const MOST_ENTRIES: usize = 64 * 640;

/// The block with the least estimated work. Empty places in a block cost as much as cells.
pub(crate) fn cheapest<const DIM: usize>(
    operators: &Matrices<DIM>,
    tree: &Tree<DIM>,
    tiers: &[Tier],
) -> Block<DIM> {
    let (coarsest, finest) = tree.depths();
    if coarsest < finest {
        return Block::CELL;
    }
    let mut nodes = tree.groups_by_depth().to_vec();
    nodes[finest] = tree.len();
    let lens = [operators.source.len(), operators.target.len()];
    for_uniform(lens, &nodes, tiers, tree.brick().root_depth)
}

/// The same from the numbers of a cell's source and result, and the nodes at each depth. A block lies
/// within a root cube.
pub(crate) fn for_uniform<const DIM: usize>(
    lens: [usize; 2],
    nodes: &[usize],
    tiers: &[Tier],
    root_depth: usize,
) -> Block<DIM> {
    let finest = nodes.len() - 1;
    let sizes = |block: Block<DIM>| lens.map(|len| len * block.cells());
    let work = |block: Block<DIM>| {
        let ([inputs, outputs], depth) = (sizes(block), finest - block.height);
        let neighbours = 3usize.pow(DIM as u32);
        let near = neighbours
            * (((inputs * outputs) >> DIM) + fitted::near_move() as usize * (inputs + 8));
        let far = (0..depth).map(|above| {
            let tier = tiers[above];
            let direct = if above + 1 == depth { inputs + outputs } else { usize::MAX };
            let per_number = direct.min(2 * tier.len::<DIM>()) + 2 * fitted::far_move() as usize;
            nodes[above] as f64 * (tier.traffic::<DIM>() * per_number) as f64
        });
        nodes[depth] as f64 * near as f64 + far.sum::<f64>()
    };
    (1..=finest - root_depth.max(1))
        .map(|height| Block { height })
        .take_while(|&block| sizes(block).iter().product::<usize>() <= MOST_ENTRIES)
        .fold(Block::CELL, |best, block| if work(block) < work(best) { block } else { best })
}
