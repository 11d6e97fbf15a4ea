//! Where the expansions of each link and each leaf may be cut off.

use super::octree::{Node, Octree};
use super::scene::{Boxes, greater};
use crate::base::fitted;
use crate::base::memory::{self, try_filled, try_reserve};
use crate::numeric::{dot, norm};
use crate::{Error, cancel};
use std::array::from_fn;

pub(super) const HIGHEST_ORDER: usize = 42;

pub(super) struct Orders {
    dim: usize,
    /// By order, the largest square of radius over distance that it serves.
    limits: [f64; HIGHEST_ORDER + 1],
    /// Every expansion goes this far, so that a source whose low moments vanish keeps its digits.
    lowest: usize,
}

/// The orders of one partition.
pub(super) struct Cuts {
    pub links: Vec<u8>,
    /// By tree and node: that of its own expansion, or `None` if no link is above it.
    pub nodes: [Vec<Option<u8>>; 2],
    /// Whether more than a few stray links need more than there is.
    pub is_short: bool,
}

impl Orders {
    pub fn new(dim: usize, degree: usize, derivatives: usize, tolerance: f64) -> Self {
        let error =
            tolerance * if dim == 2 { fitted::link_share_2d() } else { fitted::link_share_3d() };
        let steepness = if derivatives == 2 { fitted::hessian_steepness() } else { 1.0 };
        let limit = |order: usize| {
            let (terms, derivatives) = ((order + 1) as f64, derivatives.max(1) as f64);
            (error / terms.powf(steepness)).powf(2.0 / (terms - derivatives).max(1.0))
        };
        let mut orders = Self { dim, limits: from_fn(limit), lowest: 0 };
        orders.lowest = derivatives + (degree + 2).max(4).max(orders.order(0.01));
        orders
    }

    fn order(&self, ratio_squared: f64) -> usize {
        self.lowest
            + self.limits[self.lowest..HIGHEST_ORDER]
                .partition_point(|&limit| limit < ratio_squared)
    }

    /// That of two full cubes with `reach` others between them.
    pub fn closest(&self, reach: usize) -> usize {
        self.order(self.dim as f64 / ((2 * reach + 1) as f64).powi(2))
    }

    /// Either expansion converges like its radius over the distance to the other's contents. The terms
    /// that are high in both fall like the square of both radii over the distance of the centres.
    pub fn cuts(
        &self,
        boxes: &Boxes,
        trees: &[Octree; 2],
        links: &[[u32; 2]],
    ) -> Result<Cuts, Error> {
        memory::require(20 * links.len() as u64)?;
        // For each node: the square of the distance from its centre to the nearest contents that it meets,
        // and the highest order of its own links.
        let [first, second] =
            trees.each_ref().map(|tree| try_filled((f64::INFINITY, 0), tree.nodes.len()));
        let (mut needs, mut orders, mut highest) = ([first?, second?], Vec::new(), 0);
        // The squares of the errors of the links that no order serves, over what is allowed.
        let mut excess = 0.0;
        try_reserve(&mut orders, links.len())?;
        for (step, link) in links.iter().enumerate() {
            cancel::check_at(step)?;
            let nodes: [&Node; 2] = from_fn(|tree| &trees[tree].nodes[link[tree] as usize]);
            let offset = boxes.offset(nodes[0].centre, nodes[1].centre);
            let both = (nodes[0].radii[1] + nodes[1].radii[1]).powi(2) / dot(&offset, &offset);
            let mut ratio = both * both;
            for tree in 0..2 {
                let (Node { centre, radii, .. }, other) = (nodes[tree], &nodes[1 - tree].contents);
                let gap = |a: usize| {
                    greater(greater(other[a][0] - centre[a], centre[a] - other[a][1]), 0.0)
                };
                let squared: f64 =
                    (0..3).map(|axis| (gap(axis) * boxes.scales[axis]).powi(2)).sum();
                let least = &mut needs[tree][link[tree] as usize].0;
                (*least, ratio) = (least.min(squared), greater(ratio, radii[0].powi(2) / squared));
            }
            let order = self.order(ratio) as u8;
            for (needs, &node) in needs.iter_mut().zip(link) {
                needs[node as usize].1 = order.max(needs[node as usize].1);
            }
            orders.push(order);
            highest = order.max(highest);
            if ratio > self.limits[HIGHEST_ORDER] {
                excess += (ratio / self.limits[HIGHEST_ORDER]).powi(HIGHEST_ORDER as i32);
            }
        }
        let nodes = from_fn(|tree: usize| {
            let (nodes, needs) = (&trees[tree].nodes, &mut needs[tree]);
            let order = |(number, node): (usize, &Node)| {
                if let Some(parent) = nodes.get(node.parent as usize) {
                    let aside = norm(&boxes.offset(parent.centre, node.centre));
                    let inherited = (needs[node.parent as usize].0.sqrt() - aside).powi(2);
                    needs[number].0 = needs[number].0.min(inherited);
                }
                let (clearance, own) = needs[number];
                let order = self.order(node.radii[0].powi(2) / clearance) as u8;
                clearance.is_finite().then_some(order.clamp(own, highest))
            };
            nodes.iter().enumerate().map(order).collect()
        });
        Ok(Cuts { links: orders, nodes, is_short: excess > 1e-3 * links.len() as f64 })
    }
}
