//! The bare kernel over a sheared cell, which has no closed form here: Gauss rules on pieces that
//! shrink towards the point.

use super::gauss;
use super::generated::GAUSS;
use super::shape::Shape;
use crate::numeric::lanes::{Pack, Real};
use crate::numeric::{Kernel, dot};
use pulp::{Simd, WithSimd};
use std::array::from_fn;

/// A piece gets a rule once the point is this many of its longest edges away.
const SEPARATION: f64 = 0.7;

pub(crate) struct Quadrature {
    shape: Shape,
    lengths: [f64; 3],
    heights: [f64; 3],
    /// By number of nodes, the least distance in edges from which they are enough.
    distances: Vec<f64>,
    /// A piece that is shorter than this adds nothing.
    negligible: f64,
}

/// The integrals of the kernel and of its gradient, with each of the cell's corners as the weight:
/// the trilinear function that is 1 there. Bit d of the index is set at the high end of edge d.
pub(crate) type ByCorner = [[f64; 4]; 8];

/// Part of a cell, in edges from the point.
#[derive(Clone, Copy)]
struct Piece {
    low: [f64; 3],
    size: [f64; 3],
}

impl Quadrature {
    pub fn new(shape: &Shape, accuracy: f64) -> Self {
        // With n nodes the error falls as ρ^(2 - 2n) or faster, where ρ is the sum of the half-axes
        // of the ellipse that reaches the point, in half-edges. One power is for the weight, and one
        // for the gradient along a short edge.
        let distance = |nodes: usize| {
            let radius = accuracy.powf(-0.5 / nodes.saturating_sub(1) as f64);
            0.25 * (radius - radius.recip())
        };
        let heights: [f64; 3] = from_fn(|axis| shape.height(axis));
        Self {
            shape: *shape,
            lengths: from_fn(|axis| if axis < shape.dim { shape.length(axis) } else { 0.0 }),
            heights,
            distances: (0..GAUSS.len() - 1).map(distance).collect(),
            negligible: 0.1 * accuracy * heights.into_iter().fold(1.0, f64::min),
        }
    }

    /// For the cell whose low corner is `low` edges from the point, in the shape's unit.
    pub fn by_corner(&self, kernel: Kernel, mut low: [f64; 3]) -> ByCorner {
        let mut size = [1.0; 3];
        if self.shape.dim == 2 {
            (low[2], size[2]) = (0.0, 0.0);
        }
        let mut sums = ByCorner::default();
        self.add(kernel, low, Piece { low, size }, &mut sums);
        sums
    }

    /// The potential and gradient of such a cell if its longest edge is `unit`.
    pub fn field(&self, kernel: Kernel, low: [f64; 3], unit: f64) -> [f64; 4] {
        let sums = self.by_corner(kernel, low);
        let mut field: [f64; 4] = from_fn(|i| unit * sums.iter().map(|sum| sum[i]).sum::<f64>());
        field[0] *= unit;
        if self.shape.dim == 2 {
            field[0] -= self.shape.volume * unit * unit * unit.ln();
        }
        field
    }

    fn add(&self, kernel: Kernel, corner: [f64; 3], piece: Piece, sums: &mut ByCorner) {
        let lengths: [f64; 3] = from_fn(|axis| piece.size[axis] * self.lengths[axis]);
        let longest = (1..3).fold(0, |best, d| if lengths[d] > lengths[best] { d } else { best });
        let distance = self.least_distance(piece);
        if distance >= SEPARATION * lengths[longest] {
            let rules = lengths.map(|length| {
                let too_few = |least: &&f64| length > 0.0 && distance < **least * length;
                GAUSS[self.distances.iter().take_while(too_few).count().max(1)]
            });
            kernel.dispatch(Rule { shape: &self.shape, corner, piece, rules, sums });
        } else if lengths[longest] > self.negligible {
            let mut half = piece;
            half.size[longest] *= 0.5;
            self.add(kernel, corner, half, sums);
            half.low[longest] += half.size[longest];
            self.add(kernel, corner, half, sums);
        }
    }

    /// The widest gap to the point along the faces' normals and the line to the centre.
    fn least_distance(&self, Piece { low, size }: Piece) -> f64 {
        let centre = self.shape.vector(from_fn(|d| low[d] + 0.5 * size[d]));
        let extent: f64 = (0..3).map(|d| size[d] * dot(&centre, &self.shape.edges[d]).abs()).sum();
        let squared = dot(&centre, &centre);
        let gaps = (0..3).map(|d| low[d].max(-low[d] - size[d]) * self.heights[d]);
        gaps.fold((squared - 0.5 * extent) / squared.sqrt(), f64::max)
    }
}

/// A tensor-product rule, summed one axis at a time. The lanes hold nodes of the first axis.
struct Rule<'a> {
    shape: &'a Shape,
    corner: [f64; 3],
    piece: Piece,
    rules: [&'static [[f64; 2]]; 3],
    sums: &'a mut ByCorner,
}

impl Rule<'_> {
    /// A node's position, and its weights for the low and the high corner.
    #[inline(always)]
    fn node(&self, axis: usize, [fraction, weight]: [f64; 2]) -> (f64, [f64; 2]) {
        let (low, size) = (self.piece.low[axis], self.piece.size[axis]);
        let weight = if axis < self.shape.dim { weight * size } else { weight };
        let share = (low - self.corner[axis]) + fraction * size;
        (low + fraction * size, [weight * (1.0 - share), weight * share])
    }
}

impl WithSimd for Rule<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (zero, edge) = (Pack::splat(simd, 0.0), self.shape.edges[0]);
        for nodes in self.rules[0].chunks(Pack::<S>::LANES) {
            let (mut along, mut weights) = (zero, [zero; 2]);
            for lane in 0..Pack::<S>::LANES {
                let (position, ends) = self.node(0, nodes.get(lane).copied().unwrap_or([0.5, 0.0]));
                along.lanes_mut()[lane] = position;
                [weights[0].lanes_mut()[lane], weights[1].lanes_mut()[lane]] = ends;
            }
            let mut planes = [[zero; 4]; 4];
            for &outer in self.rules[2] {
                let (third, outer_weights) = self.node(2, outer);
                let mut lines = [[zero; 4]; 2];
                for &inner in self.rules[1] {
                    let (second, inner_weights) = self.node(1, inner);
                    let start = self.shape.vector([0.0, second, third]);
                    let field = gauss::field_on_line((self.shape.dim, 1), start, edge, along);
                    let field = [field[0], field[1], field[2], field[3]];
                    for (line, weight) in lines.iter_mut().zip(inner_weights) {
                        add_multiple(line, field, weight);
                    }
                }
                for (ends, plane) in planes.iter_mut().enumerate() {
                    add_multiple(plane, lines[ends % 2], outer_weights[ends / 2]);
                }
            }
            for (ends, sums) in self.sums.iter_mut().enumerate() {
                for (sum, plane) in sums.iter_mut().zip(planes[ends / 2]) {
                    *sum += self.shape.volume * (plane * weights[ends % 2]).sum();
                }
            }
        }
    }
}

#[inline(always)]
fn add_multiple<S: Simd>(sums: &mut [Pack<S>; 4], terms: [Pack<S>; 4], weight: f64) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = term.mul_add(Pack::splat(term.0, weight), *sum);
    }
}
