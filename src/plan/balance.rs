//! Splits cells until no group touches a cell larger than itself.

use crate::cancel;
use crate::error::Error;
use crate::tree::topology::{Link, Node, Topology};
use std::collections::HashMap;

/// The cells that were split. Their children are numbered on from the caller's cells.
#[derive(Default)]
pub(super) struct Splits {
    /// The cell that each of these groups was.
    pub was: HashMap<usize, usize>,
    /// The number of new cells.
    pub added: usize,
}

pub(super) fn balance<const DIM: usize>(
    topology: &mut Topology<DIM>,
    cells: usize,
    depth: usize,
) -> Result<Splits, Error> {
    let mut splits = Splits::default();
    let mut by_depth = vec![Vec::new(); depth];
    topology.groups.iter().enumerate().for_each(|(i, group)| by_depth[group.place.depth].push(i));
    // Splitting makes only shallower groups, which are visited later.
    while let Some(groups) = by_depth.pop() {
        for (step, group) in groups.into_iter().enumerate() {
            cancel::check_at(step)?;
            for place in topology.groups[group].place.outward() {
                let (mut parent, mut slot) = topology.descend(0, place);
                while let Node::Leaf(cell) = topology.child(parent, slot)
                    && topology.groups[parent].place.depth + 1 < place.depth
                {
                    if cells + splits.added + (1 << DIM) > Link::LIMIT {
                        return Err(Error::TooLarge { what: "balanced cells", limit: Link::LIMIT });
                    }
                    let split = topology.open(parent, slot)?;
                    for child in &mut topology.groups[split].children[..1 << DIM] {
                        *child = Link::new(Node::Leaf(cells + splits.added));
                        splits.added += 1;
                    }
                    splits.was.insert(split, cell);
                    by_depth[topology.groups[split].place.depth].push(split);
                    (parent, slot) = topology.descend(split, place);
                }
            }
        }
    }
    Ok(splits)
}
