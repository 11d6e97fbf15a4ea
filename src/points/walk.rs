//! The walk down the tree for one point, which opens every node that is too near for its moments.

use super::Prepared;
use super::cells::{CellMoments, ClosedForms, Method, Queue};
use super::hierarchy::{Cube, Kept};
use super::multipole::{Expansions, Views};
use crate::basis::domain::Coordinate;
use crate::basis::monomials::padded;
use crate::integrals::shape::REMOTE;
use crate::numeric::lanes::MOST_LANES;
use crate::numeric::scratch::with_scratch;
use crate::tree::topology::{Family, Node};
use std::convert::Infallible;
use std::f64::consts::PI;

pub(super) fn evaluate(
    prepared: Prepared,
    points: &[f64],
    values: &mut [f64],
    gradients: &mut [f64],
) {
    let plan = prepared.plan;
    let (dim, modes) = (plan.modes.dim, plan.modes.len());
    with_scratch(<[f64; MOST_LANES]>::default, modes + plan.moments.len() + 1, &mut |scratch| {
        let rows = scratch.len() - 1;
        let scratch = scratch.as_flattened_mut();
        let skipped = scratch.as_ptr().align_offset(size_of::<[f64; MOST_LANES]>()).min(MOST_LANES);
        let (coefficients, moments) =
            scratch[skipped..].as_chunks_mut().0[..rows].split_at_mut(modes);
        let (gradient, queues) = (!gradients.is_empty(), [Queue::EMPTY; 3]);
        let (position, sums) = Default::default();
        let mut walk = Walk { prepared, gradient, position, sums, queues, coefficients, moments };
        for (index, point) in points.chunks_exact(dim).enumerate() {
            let [value, slopes @ ..] = walk.field(padded(point));
            values[index] = value;
            if gradient {
                gradients[index * dim..][..dim].copy_from_slice(&slopes[..dim]);
            }
        }
    });
}

struct Walk<'a> {
    prepared: Prepared<'a>,
    gradient: bool,
    /// The point in cells of level 0, in two parts: a small cell may lie far from the origin.
    position: [Coordinate; 3],
    sums: [f64; 4],
    /// By method.
    queues: [Queue; 3],
    coefficients: &'a mut [[f64; MOST_LANES]],
    moments: &'a mut [[f64; MOST_LANES]],
}

impl Walk<'_> {
    /// The potential and gradient at a point that has been checked.
    fn field(&mut self, point: [f64; 3]) -> [f64; 4] {
        let Prepared { plan, source, proxies, .. } = self.prepared;
        let (domain, factor) = (&plan.domain, 0.5 / (PI * (plan.modes.dim - 1) as f64));
        let is_near = |position: &[Coordinate; 3]| position.iter().all(|[x, _]| x.abs() <= REMOTE);
        let Some(position) =
            plan.shape.position_in(domain, plan.origin, plan.shift(), point).filter(is_near)
        else {
            return self.remote_field(point).map(|sum| factor * sum);
        };
        let (near, distant) = match &plan.proxies {
            Some(grid) => grid.field((plan.kernel, &plan.shape), (domain, position), proxies),
            None => (domain.copies_near(position, |_| f64::INFINITY), [0.0; 4]),
        };
        let walk = |position| Ok::<_, Infallible>(self.bare_field(position));
        let Ok(sums) = plan.shape.with_images(domain, near, position, walk);
        std::array::from_fn(|i| source.scaling.restore(factor * sums[i] + distant[i]))
    }

    /// That of the scaled source in free space, with the bare kernel.
    fn bare_field(&mut self, position: [Coordinate; 3]) -> [f64; 4] {
        let plan = self.prepared.plan;
        (self.position, self.sums) = (position, [0.0; 4]);
        self.visit(&plan.hierarchy.top_family, plan.hierarchy.top, plan.hierarchy.top_cube);
        for method in [Method::Expansion, Method::Plain, Method::Doubled] {
            self.flush(method);
        }
        let [value, slopes @ ..] = self.sums;
        let [x, y, z] = plan.shape.for_caller(slopes);
        [value, x, y, z]
    }

    fn remote_field(&self, point: [f64; 3]) -> [f64; 4] {
        let plan = self.prepared.plan;
        let (dim, hierarchy) = (plan.modes.dim as i32, &plan.hierarchy);
        let half = 0.5 * hierarchy.top_cube.half * plan.shape.unit;
        let charge = self.prepared.moments[hierarchy.top.block + 1] * half.powi(dim);
        let charge = self.prepared.source.scaling.restore(charge);
        // A quarter of the offset is sure to have a finite length.
        let [x, y, z] = [0, 1, 2].map(|axis| 0.25 * point[axis] - 0.25 * plan.origin[axis]);
        let length = x.hypot(y).hypot(z);
        let over_distance = 0.25 * charge / length;
        let (value, slope) = match dim {
            2 => (-charge * (length.ln() + 4f64.ln()), over_distance),
            _ => (over_distance, 0.25 * over_distance / length),
        };
        [value, -slope * (x / length), -slope * (y / length), -slope * (z / length)]
    }

    fn visit(&mut self, family: &Family, kept: Kept, parent: Cube) {
        let Prepared { plan, families, moments, .. } = self.prepared;
        let (dim, truncation) = (plan.modes.dim, &plan.truncation);
        let (half, per_half) = (0.5 * parent.half * plan.shape.unit, 2.0 / parent.half);
        // By axis, for the upper and the lower child.
        let mut offsets = [[0.0; 2]; 3];
        for (axis, offsets) in offsets[..dim].iter_mut().enumerate() {
            let ([high, low], corner) = (self.position[axis], parent.low[axis]);
            *offsets = [corner + parent.half, corner].map(|x| ((high - x) + low) * per_half - 1.0);
        }
        let (mut views, mut lane, mut slowest, mut opened) = (Views::NONE, 0, 0.0, 0u8);
        for (slot, child) in family.iter().enumerate() {
            let along_edges =
                [offsets[0][slot & 1], offsets[1][slot >> 1 & 1], offsets[2][slot >> 2]];
            let offset = plan.shape.vector(along_edges);
            match child.node() {
                Node::Empty => {}
                Node::Leaf(number) => self.add_cell(number, [along_edges, offset], half),
                Node::Group(_) if !kept.has(slot) => opened |= 1 << slot,
                Node::Group(_) => {
                    let radius_squared = moments[kept.block + lane];
                    let distance_squared = offset.iter().map(|x| x * x).sum();
                    if truncation.converges(truncation.order, radius_squared, distance_squared) {
                        views.set(lane, offset, half);
                        slowest = (radius_squared / distance_squared).max(slowest);
                    } else {
                        opened |= 1 << slot;
                    }
                    lane += 1;
                }
            }
        }
        if slowest > 0.0 {
            // Outside the whole tree there is nothing else to do, so every term is affordable.
            let is_root = std::ptr::eq(family, &plan.hierarchy.top_family);
            plan.kernel.dispatch(Expansions {
                basis: &plan.moments,
                moments: &moments[kept.block + lane..],
                stride: lane,
                order: if is_root { truncation.order } else { truncation.order_for(slowest) },
                gradient: self.gradient,
                views: &views,
                sums: &mut self.sums,
            });
        }
        while opened != 0 {
            let slot = opened.trailing_zeros() as usize;
            opened &= opened - 1;
            if let Node::Group(group) = family[slot].node() {
                self.visit(&families[group], plan.hierarchy.kept[group], parent.child(slot));
            }
        }
    }

    #[inline]
    fn add_cell(&mut self, number: usize, [along_edges, offset]: [[f64; 3]; 2], half: f64) {
        let Prepared { plan, source, .. } = self.prepared;
        let first = number * self.coefficients.len();
        let method = plan.cells.method(&plan.truncation, offset, |mode| source.get(first + mode));
        if let (Method::Quadrature, Some(quadrature)) = (method, &plan.cells.quadrature) {
            let low = along_edges.map(|x| -0.5 * (x + 1.0));
            let field = quadrature.field(plan.kernel, low, 2.0 * half);
            let terms = self.sums.iter_mut().zip(field);
            return terms.for_each(|(sum, term)| *sum += source.get(first) * term);
        }
        let queue = &mut self.queues[method as usize];
        queue.numbers[queue.len] = number;
        queue.views.set(queue.len, offset, half);
        queue.len += 1;
        if queue.len == MOST_LANES {
            self.flush(method);
        }
    }

    fn flush(&mut self, method: Method) {
        let (prepared, plan, gradient) = (self.prepared, self.prepared.plan, self.gradient);
        let (queue, sums) = (&self.queues[method as usize], &mut self.sums);
        if queue.len == 0 {
            return;
        }
        if method == Method::Expansion {
            let views = &queue.views;
            let distances = (0..queue.len).map(|i| views.offsets.iter().map(|x| x[i] * x[i]).sum());
            let nearest = distances.fold(f64::INFINITY, f64::min);
            let order = plan.truncation.order_for(plan.cells.radius_squared / nearest);
            let (coefficients, moments) = (&mut *self.coefficients, &mut *self.moments);
            plan.kernel.dispatch(CellMoments { prepared, queue, order, coefficients, moments });
            let (basis, moments, stride) = (&plan.moments, self.moments.as_flattened(), MOST_LANES);
            plan.kernel.dispatch(Expansions {
                basis,
                moments,
                stride,
                order,
                gradient,
                views,
                sums,
            });
        } else {
            let doubled = method == Method::Doubled;
            plan.kernel.dispatch(ClosedForms { prepared, queue, doubled, gradient, sums });
        }
        self.queues[method as usize] = Queue::EMPTY;
    }
}
