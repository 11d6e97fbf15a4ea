//! Divides space into cubes until it is cheaper to sum each one's neighbourhood directly.
//!
//! Stations lead: a cube of them that is divided has its neighbours divided too, and a box is cut where
//! it crosses a cube's side. So cubes only ever meet their own level, whatever the sizes of the boxes.

use super::octree::{Node, Octree};
use super::scene::{Bounds, Scene, clipped, greater, hull, lesser, middle};
use crate::base::memory::{self, try_reserve};
use crate::points::curve::around;
use crate::{Error, cancel};
use std::array::from_fn;
use std::ops::Range;

const NONE: u32 = u32::MAX;
/// However few a leaf of stations and one of boxes hold, they take as long as so many pieces.
const PIECES_PER_LEAF: f64 = 64.0;

/// What a leaf of stations sums directly: all that the boxes have within `region`.
pub(super) struct Neighbourhood {
    pub region: Bounds,
    pub stations: Range<usize>,
    pub boxes: Vec<u32>,
}

pub(super) struct Partition {
    /// Of the boxes, and of the stations.
    pub trees: [Octree; 2],
    /// A node of each that interact through their expansions.
    pub links: Vec<[u32; 2]>,
    pub neighbourhoods: Vec<Neighbourhood>,
}

/// What decides how far to divide. Times are in nanoseconds.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    /// The cubes to each side that a neighbourhood has.
    pub reach: usize,
    /// That of the expansions between the closest cubes.
    pub order: f64,
    pub link: f64,
    /// Of a piece's moments.
    pub piece: f64,
    /// Of any far field at all.
    pub tables: f64,
    /// For a box and a station.
    pub series: f64,
    pub closed_form: f64,
    /// The width of the zone around a station in which that takes over, in sides of a box.
    pub zone: f64,
    /// The largest cube, in sides of a box, whose neighbourhood a closed form keeps its digits in.
    pub largest_cube: f64,
}

/// A node of boxes on the level that is being built.
#[derive(Default)]
struct Source {
    ids: Vec<u32>,
    /// The boxes and the time that dividing would save a station, each by the share of it that lies here.
    count: f64,
    saving: f64,
    /// The pieces that dividing would add, and the children that it would fill.
    cuts: usize,
    filled: u8,
    /// The shortest side of any box that is worth resolving.
    finest: f64,
    /// Whether a box crosses a side.
    is_crossed: bool,
    is_divided: bool,
    children: [u32; 8],
}

/// The same for stations.
struct Target {
    stations: Range<usize>,
    filled: u8,
    /// By axis, the sides of the cubes of its neighbourhood.
    planes: [[f64; 6]; 3],
    /// The sources there, with their places.
    neighbours: Vec<(u32, [u8; 3])>,
}

fn child_cube(cube: &Bounds, slot: usize) -> Bounds {
    from_fn(|a| {
        if slot >> a & 1 == 0 {
            [cube[a][0], middle(cube[a])]
        } else {
            [middle(cube[a]), cube[a][1]]
        }
    })
}

fn slots(mask: u8) -> impl Iterator<Item = usize> {
    (0..8).filter(move |slot| mask >> slot & 1 == 1)
}

struct Builder<'a> {
    scene: Scene<'a>,
    costs: Costs,
    dim: usize,
    made: Partition,
}

impl Partition {
    /// For at least one box and one station.
    pub fn new(scene: Scene, costs: Costs) -> Result<Self, Error> {
        let made = Self { trees: Default::default(), links: vec![], neighbourhoods: vec![] };
        let mut builder = Builder { scene, costs, dim: scene.boxes.shape.dim, made };
        let (mut sources, mut targets) = builder.roots()?;
        while !targets.is_empty() {
            for (tree, len) in builder.made.trees.iter_mut().zip([sources.len(), targets.len()]) {
                tree.levels.push(tree.nodes.len() - len..tree.nodes.len());
            }
            let divided = builder.choose(&mut sources, targets)?;
            let children = builder.divide_sources(&mut sources)?;
            targets = builder.divide_targets(&sources, divided)?;
            sources = children;
        }
        Ok(builder.made)
    }
}

impl Builder<'_> {
    fn roots(&mut self) -> Result<(Vec<Source>, Vec<Target>), Error> {
        let Scene { boxes, images, stations, .. } = self.scene;
        let whole =
            hull(&images.hull(boxes), &around(stations.iter().map(|at| at.map(|[x, _]| x))));
        let (mut cube, mut side) = boxes.least_cube();
        while clipped(&whole, &cube) != whole {
            for ([low, high], [least, _]) in cube.iter_mut().zip(whole) {
                if least < *low { *low -= *high - *low } else { *high += *high - *low }
            }
            side *= 2.0;
        }
        let (count, mut ids) = (images.count() * boxes.len(), Vec::new());
        memory::require(16 * count as u64)?;
        try_reserve(&mut ids, count)
            .and(try_reserve(&mut self.made.trees[1].ids, stations.len()))?;
        ids.extend(images.ids(boxes));
        self.made.trees[1].ids.extend(0..stations.len() as u32);
        let reach = self.costs.reach;
        let plane = |[low, high]: [f64; 2], i: usize| match i as f64 - reach as f64 {
            step if step <= 0.0 => low + step * (high - low),
            step => high + (step - 1.0) * (high - low),
        };
        let planes = cube.map(|ends| from_fn(|i| plane(ends, i)));
        let mut target = self.target(0..stations.len(), planes, (side, NONE))?;
        target.neighbours.push((0, [reach as u8; 3]));
        Ok((vec![self.source(ids, cube, (side, NONE))?], vec![target]))
    }

    fn add_node(&mut self, tree: usize, node: Node) -> Result<(), Error> {
        let nodes = &mut self.made.trees[tree].nodes;
        if nodes.len() == NONE as usize {
            return Err(Error::TooLarge { what: "tree nodes", limit: NONE as usize });
        }
        try_reserve(nodes, 1).map(|()| nodes.push(node))
    }

    /// The children of a cube that a box reaches into.
    #[inline]
    fn reached(&self, bounds: &Bounds, middles: [f64; 3]) -> u8 {
        let along = |(axis, lower): (usize, u8)| {
            let [low, high] = bounds[axis];
            (u8::from(low < middles[axis] || axis >= self.dim) * lower)
                | (u8::from(high > middles[axis]) * !lower)
        };
        along((0, 0x55)) & along((1, 0x33)) & along((2, 0x0f))
    }

    fn source(&mut self, ids: Vec<u32>, cube: Bounds, place: (f64, u32)) -> Result<Source, Error> {
        let (Scene { boxes, .. }, Costs { series, closed_form, zone, .. }) =
            (self.scene, self.costs);
        let node = Node::of_boxes(&self.scene, &ids, (cube, place.0, place.1), self.costs.order);
        let mut source = Source { finest: f64::INFINITY, ..Source::default() };
        let (width, middles) = (node.side * (2 * self.costs.reach + 1) as f64, cube.map(middle));
        for (step, &id) in ids.iter().enumerate() {
            cancel::check_at(step)?;
            let bounds = self.scene.bounds(id);
            let piece = clipped(&bounds, &cube);
            let (mut share, mut shortest, mut longest) = (1.0, f64::INFINITY, 0.0);
            for axis in 0..self.dim {
                let ([low, high], scale) = (piece[axis], boxes.scales[axis]);
                let (own, whole) =
                    ((high - low) * scale, (bounds[axis][1] - bounds[axis][0]) * scale);
                if piece[axis] != bounds[axis] {
                    share *= own / lesser(whole, width);
                    source.is_crossed = true;
                }
                (shortest, longest) = (lesser(shortest, whole), greater(longest, whole));
            }
            source.finest = lesser(source.finest, greater(shortest, 1e-9 * longest));
            // In the children's neighbourhoods, there are fewer boxes but as many in the zone.
            let in_zone = (zone * longest / width).powi(self.dim as i32);
            let spared = lesser(in_zone, 1.0) - lesser(in_zone, 1.0 / f64::from(1 << self.dim));
            source.saving += share * (0.8 * series + closed_form * spared);
            source.count += share;
            let reached = self.reached(&piece, middles);
            source.filled |= reached;
            source.cuts += reached.count_ones() as usize - 1;
        }
        self.add_node(0, node).map(|()| Source { ids, ..source })
    }

    fn slot(&self, station: u32, cube: &Bounds) -> usize {
        let at = &self.scene.stations[station as usize];
        (0..self.dim).map(|axis| usize::from(at[axis][0] >= middle(cube[axis])) << axis).sum()
    }

    fn target(
        &mut self,
        stations: Range<usize>,
        planes: [[f64; 6]; 3],
        place: (f64, u32),
    ) -> Result<Target, Error> {
        let (reach, ids) = (self.costs.reach, &self.made.trees[1].ids[stations.clone()]);
        let cube = planes.map(|planes| [planes[reach], planes[reach + 1]]);
        let node = Node::of_stations(&self.scene, ids, (cube, place.0, place.1), self.costs.order);
        let filled = ids.iter().fold(0, |filled, &id| filled | 1 << self.slot(id, &cube));
        self.add_node(1, node).map(|()| Target { stations, filled, planes, neighbours: vec![] })
    }

    /// Where the current level of a tree begins.
    fn first(&self, tree: usize) -> usize {
        self.made.trees[tree].levels.last().map_or(0, |level| level.start)
    }

    fn is_worth_dividing(&self, sources: &[Source], target: &Target, node: &Node) -> bool {
        let around = || target.neighbours.iter().map(|&(source, _)| &sources[source as usize]);
        let sum = |term: &dyn Fn(&Source) -> f64| around().map(term).sum::<f64>();
        let finest = around().map(|source| source.finest).fold(f64::INFINITY, lesser);
        let has_digits =
            |&[low, high]: &[f64; 2]| high - low > 8.0 * f64::EPSILON * low.abs().max(high.abs());
        if node.side < finest || !node.cube[..self.dim].iter().all(has_digits) {
            return false;
        }
        let children = f64::from(target.filled.count_ones());
        let links = children * sum(&|s| s.filled.count_ones().into());
        let cuts = sum(&|source| source.cuts as f64) / target.neighbours.len() as f64;
        let mut cost =
            links * self.costs.link + (cuts + PIECES_PER_LEAF * children) * self.costs.piece;
        if node.parent == NONE {
            cost += self.costs.tables + sum(&|source| source.count) * self.costs.piece;
        }
        // Fewer boxes than fill a pack take no less time.
        let saved = sum(&|source| source.saving) * (1.0 - 8.0 / sum(&|source| source.count));
        node.side > self.costs.largest_cube * finest || target.stations.len() as f64 * saved > cost
    }

    /// Makes leaves of some targets, and returns the others with their nodes.
    fn choose(
        &mut self,
        sources: &mut [Source],
        targets: Vec<Target>,
    ) -> Result<Vec<(usize, Target)>, Error> {
        let (mut divided, mut unchecked) = (Vec::new(), 0);
        for (number, target) in (self.first(1)..).zip(targets) {
            cancel::check()?;
            if self.is_worth_dividing(sources, &target, &self.made.trees[1].nodes[number]) {
                target.neighbours.iter().for_each(|&(i, _)| sources[i as usize].is_divided = true);
                try_reserve(&mut divided, 1)?;
                divided.push((number, target));
                continue;
            }
            self.made.trees[1].nodes[number].ids = target.stations.clone();
            let neighbourhood = self.neighbourhood(sources, target)?;
            unchecked += 4 * neighbourhood.boxes.len() as u64;
            if unchecked > 1 << 27 {
                memory::require(2 * std::mem::take(&mut unchecked))?;
            }
            try_reserve(&mut self.made.neighbourhoods, 1)?;
            self.made.neighbourhoods.push(neighbourhood);
        }
        Ok(divided)
    }

    fn neighbourhood(&self, sources: &[Source], target: Target) -> Result<Neighbourhood, Error> {
        let Target { stations, planes, neighbours, .. } = target;
        let mut boxes = Vec::new();
        let most = neighbours.iter().map(|&(source, _)| sources[source as usize].ids.len()).sum();
        try_reserve(&mut boxes, most)?;
        for (source, place) in neighbours {
            let Source { ids, is_crossed, .. } = &sources[source as usize];
            // A box counts in the lowest of these cubes that it reaches.
            let begins_here = |&id: &u32| {
                let bounds = self.scene.bounds(id);
                (0..self.dim).all(|a| place[a] == 0 || bounds[a][0] >= planes[a][place[a] as usize])
            };
            match is_crossed {
                true => boxes.extend(ids.iter().copied().filter(begins_here)),
                false => boxes.extend_from_slice(ids),
            }
        }
        boxes.shrink_to_fit();
        let region = planes.map(|planes| [planes[0], planes[2 * self.costs.reach + 1]]);
        Ok(Neighbourhood { region, stations, boxes })
    }

    fn divide_sources(&mut self, sources: &mut [Source]) -> Result<Vec<Source>, Error> {
        let mut children = Vec::new();
        let pieces = sources.iter().map(|source| (source.ids.len() + source.cuts) as u64);
        memory::require(8 * pieces.sum::<u64>())?;
        for (number, source) in (self.first(0)..).zip(sources) {
            let (ids, tree) = (std::mem::take(&mut source.ids), &mut self.made.trees[0]);
            if !source.is_divided {
                try_reserve(&mut tree.ids, ids.len())?;
                tree.nodes[number].ids = tree.ids.len()..tree.ids.len() + ids.len();
                tree.ids.extend(ids);
                continue;
            }
            let Node { cube, side, .. } = tree.nodes[number];
            let (mut lists, middles) = (<[Vec<u32>; 8]>::default(), cube.map(middle));
            for (step, id) in ids.into_iter().enumerate() {
                cancel::check_at(step)?;
                let mut reached = self.reached(&self.scene.bounds(id), middles);
                while reached != 0 {
                    let list = &mut lists[reached.trailing_zeros() as usize];
                    try_reserve(list, 1).map(|()| list.push(id))?;
                    reached &= reached - 1;
                }
            }
            try_reserve(&mut children, 8)?;
            for slot in slots(source.filled) {
                source.children[slot] = children.len() as u32;
                let (ids, cube) = (std::mem::take(&mut lists[slot]), child_cube(&cube, slot));
                children.push(self.source(ids, cube, (0.5 * side, number as u32))?);
            }
        }
        Ok(children)
    }

    fn divide_targets(
        &mut self,
        sources: &[Source],
        divided: Vec<(usize, Target)>,
    ) -> Result<Vec<Target>, Error> {
        let (mut children, mut sorted, reach) = (Vec::new(), Vec::new(), self.costs.reach);
        let first_child = self.made.trees[0].levels.last().map_or(0, |level| level.end) as u32;
        for (number, parent) in divided {
            cancel::check()?;
            let Node { cube, side, .. } = self.made.trees[1].nodes[number];
            let ids = &self.made.trees[1].ids[parent.stations.clone()];
            let mut starts = [parent.stations.start; 9];
            sorted.clear();
            try_reserve(&mut sorted, ids.len())?;
            sorted.extend(ids.iter().map(|&id| (self.slot(id, &cube) as u8, id)));
            let mut counts = [0; 8];
            sorted.iter().for_each(|&(slot, _)| counts[usize::from(slot)] += 1);
            (0..8).for_each(|slot| starts[slot + 1] = starts[slot] + counts[slot]);
            let mut next = starts;
            for &(slot, id) in &sorted {
                self.made.trees[1].ids[next[usize::from(slot)]] = id;
                next[usize::from(slot)] += 1;
            }
            try_reserve(&mut children, 8)?;
            try_reserve(&mut self.made.links, 64 * parent.neighbours.len())?;
            for slot in slots(parent.filled) {
                // In the children's sides, from where the parent's neighbourhood begins to where its does.
                let skipped: [usize; 3] = from_fn(|axis| reach + (slot >> axis & 1));
                let plane = |axis: usize, i: usize| {
                    let (planes, at) = (&parent.planes[axis], skipped[axis] + i);
                    if at % 2 == 0 {
                        planes[at / 2]
                    } else {
                        middle([planes[at / 2], planes[at / 2 + 1]])
                    }
                };
                let planes = from_fn(|axis| from_fn(|i| plane(axis, i)));
                let own = self.made.trees[1].nodes.len() as u32;
                let mut child = self.target(
                    starts[slot]..starts[slot + 1],
                    planes,
                    (0.5 * side, number as u32),
                )?;
                for &(source, place) in &parent.neighbours {
                    let source = &sources[source as usize];
                    for other in slots(source.filled) {
                        let at = |a: usize| 2 * usize::from(place[a]) + (other >> a & 1);
                        let place: [usize; 3] = from_fn(|a| at(a).wrapping_sub(skipped[a]));
                        if place.iter().all(|&at| at <= 2 * reach) {
                            child
                                .neighbours
                                .push((source.children[other], place.map(|at| at as u8)));
                        } else {
                            self.made.links.push([first_child + source.children[other], own]);
                        }
                    }
                }
                children.push(child);
            }
        }
        Ok(children)
    }
}
