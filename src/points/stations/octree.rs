//! The cubes that hold boxes or stations, and how far their contents reach from their expansions' centres.

use super::scene::{Bounds, Boxes, NOWHERE, Scene, clipped, greater, hull, lesser, middle};
use crate::numeric::{dot, norm};
use crate::points::curve::around;
use std::array::from_fn;
use std::ops::Range;

/// A cube that holds stations, or pieces of boxes.
#[derive(Clone)]
pub(super) struct Node {
    pub cube: Bounds,
    /// In the caller's units, as are the lengths below.
    pub side: f64,
    /// That of its expansions.
    pub centre: [f64; 3],
    /// Around all that it holds.
    pub contents: Bounds,
    /// That whose powers its moments fall like: for the worst of its contents, and for their root mean square.
    pub radii: [f64; 2],
    pub parent: u32,
    /// Among its tree's ids. It is empty unless the node is a leaf.
    pub ids: Range<usize>,
}

/// Level by level, and within a level by parent.
#[derive(Default)]
pub(super) struct Octree {
    pub nodes: Vec<Node>,
    pub levels: Vec<Range<usize>>,
    pub ids: Vec<u32>,
}

/// A node's cube, its side and its parent.
pub(super) type Place = (Bounds, f64, u32);

impl Node {
    /// Its centre moves towards its contents, which keeps the digits of a small cluster. But their sphere
    /// stays within the cube's, or the series of a link could diverge.
    fn around(boxes: &Boxes, contents: Bounds, (cube, side, parent): Place) -> Self {
        let middles = cube.map(middle);
        let centre = |left: f64| {
            from_fn(|a| middle(contents[a]) + left * (middles[a] - middle(contents[a])))
        };
        let is_within = |&centre: &[f64; 3]| {
            let reach =
                norm(&boxes.offset(middles, centre)) + norm(&farthest(boxes, centre, &contents));
            reach <= 0.51 * side * (boxes.shape.dim as f64).sqrt()
        };
        let centre =
            [0.0, 0.25, 0.5, 0.75].map(centre).into_iter().find(is_within).unwrap_or(middles);
        Self { cube, side, centre, contents, radii: [0.0; 2], parent, ids: 0..0 }
    }

    /// With radii for expansions of about this `order`.
    pub fn of_boxes(scene: &Scene, ids: &[u32], place: Place, order: f64) -> Self {
        let (boxes, pieces) =
            (scene.boxes, ids.iter().map(|&id| clipped(&scene.bounds(id), &place.0)));
        let node = Self::around(
            boxes,
            pieces.clone().fold(NOWHERE, |all, piece| hull(&all, &piece)),
            place,
        );
        let steepness = order / ((boxes.modes.degree + 1) as f64).powf(1.5);
        let widest = pieces.fold(0.0, |widest, piece| {
            let corner = farthest(boxes, node.centre, &piece);
            let squared = dot(&corner, &corner);
            // High powers fall steeply from the farthest corner, so only a share of the piece counts.
            let depth = |a: usize| lesser((piece[a][1] - piece[a][0]) * boxes.scales[a], corner[a]);
            let fall = |a: usize| 1.0 + (steepness * depth(a) * corner[a] / squared).powi(2);
            match squared > widest {
                true => {
                    greater(widest, squared * (fall(0) * fall(1) * fall(2)).powf(-order.recip()))
                }
                false => widest,
            }
        });
        Self { radii: [widest.sqrt(); 2], ..node }
    }

    pub fn of_stations(scene: &Scene, ids: &[u32], place: Place, order: f64) -> Self {
        let (boxes, stations) = (scene.boxes, ids.iter().map(|&id| &scene.stations[id as usize]));
        let contents = around(stations.clone().map(|at| at.map(|[x, _]| x)));
        let node = Self::around(boxes, contents, place);
        let squares = stations.map(|at| {
            (0..3)
                .map(|a| (((at[a][0] - node.centre[a]) + at[a][1]) * boxes.scales[a]).powi(2))
                .sum::<f64>()
        });
        let widest = squares.clone().fold(f64::MIN_POSITIVE, greater);
        let powers = squares.map(|squared| greater(squared / widest, 1e-3).powi(order as i32));
        let mean = powers.sum::<f64>() / ids.len() as f64;
        Self { radii: [widest, widest * mean.powf(order.recip())].map(f64::sqrt), ..node }
    }
}

/// From a centre to the farthest corner of a box, in the caller's units and without the signs.
#[inline(always)]
fn farthest(boxes: &Boxes, centre: [f64; 3], bounds: &Bounds) -> [f64; 3] {
    from_fn(|a| greater(centre[a] - bounds[a][0], bounds[a][1] - centre[a]) * boxes.scales[a])
}
