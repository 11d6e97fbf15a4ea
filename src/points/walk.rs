//! The walk down the tree for one point, which opens every node that is too near for its moments.

use super::Prepared;
use super::cells::{CellMoments, ClosedForms, Method, Queue};
use super::curve::visit_in_order;
use super::hierarchy::{Cube, Kept};
use super::multipole::{Expansions, Truncation, Views};
use super::reading::Reading;
use crate::base::fitted;
use crate::basis::domain::Coordinate;
use crate::basis::jet::{self, Jet, PAIRS};
use crate::basis::monomials::padded;
use crate::integrals::shape::{REMOTE, STEP_ASIDE};
use crate::numeric::lanes::MOST_LANES;
use crate::numeric::scratch::with_scratch;
use crate::tree::topology::{Family, Node};
use std::array::from_fn;
use std::convert::Infallible;
use std::f64::consts::PI;

/// Hands `take` the number of each point, which has been checked, and the `derivatives` up to that order.
pub(super) fn evaluate(
    prepared: Prepared,
    derivatives: usize,
    points: &[f64],
    take: &mut dyn FnMut(usize, Reading),
) {
    let plan = prepared.plan;
    let (dim, modes) = (plan.modes.dim, plan.modes.len());
    with_scratch(<[f64; MOST_LANES]>::default, modes + plan.moments.len() + 1, &mut |scratch| {
        let rows = scratch.len() - 1;
        let scratch = scratch.as_flattened_mut();
        let skipped = scratch.as_ptr().align_offset(size_of::<[f64; MOST_LANES]>()).min(MOST_LANES);
        let (coefficients, moments) =
            scratch[skipped..].as_chunks_mut().0[..rows].split_at_mut(modes);
        let (truncation, queues) = (&plan.truncations[derivatives / 2], [Queue::EMPTY; 3]);
        let (position, found) = Default::default();
        let mut walk = Walk {
            prepared,
            derivatives,
            truncation,
            position,
            found,
            queues,
            coefficients,
            moments,
        };
        visit_in_order(dim, points, &mut |index| {
            take(index, walk.read(padded(&points[index * dim..][..dim])))
        });
    });
}

struct Walk<'a> {
    prepared: Prepared<'a>,
    derivatives: usize,
    truncation: &'a Truncation,
    /// The point in cells of level 0, in two parts: a small cell may lie far from the origin.
    position: [Coordinate; 3],
    found: Reading,
    /// By method.
    queues: [Queue; 3],
    coefficients: &'a mut [[f64; MOST_LANES]],
    moments: &'a mut [[f64; MOST_LANES]],
}

impl Walk<'_> {
    fn read(&mut self, point: [f64; 3]) -> Reading {
        let Prepared { plan, source, proxies, .. } = self.prepared;
        let (domain, factor) = (&plan.domain, 0.5 / (PI * (plan.modes.dim - 1) as f64));
        let is_near = |position: &[Coordinate; 3]| position.iter().all(|[x, _]| x.abs() <= REMOTE);
        let Some(mut position) =
            plan.shape.position_in(domain, plan.origin, plan.shift(), point).filter(is_near)
        else {
            return Reading {
                jet: self.remote_field(point).map(|sum| factor * sum),
                ..Reading::default()
            };
        };
        let (shape, order) = (&plan.shape, self.derivatives);
        if order == 2 {
            position = shape.beside_faces((domain, plan.finest), [plan.origin, point], position);
        }
        let (near, distant) = match &plan.proxies {
            Some(grid) => grid.field((plan.kernel, shape, order), (domain, position), proxies),
            None => (domain.copies_near(position, |_| f64::INFINITY), Jet::default()),
        };
        let walk = |position| Ok::<_, Infallible>(self.bare_field(position));
        let Ok(Reading { jet, jumps, size }) =
            Reading::with_images((shape, domain, order), near, position, walk);
        let restore = |value: f64| source.scaling.restore(value);
        Reading {
            jet: from_fn(|i| restore(factor * jet[i] + distant[i])),
            jumps: jumps.map(restore),
            size: restore(size),
        }
    }

    /// That of the scaled source in free space, with the bare kernel.
    fn bare_field(&mut self, position: [Coordinate; 3]) -> Reading {
        let plan = self.prepared.plan;
        (self.position, self.found) = (position, Reading::default());
        self.visit(&plan.hierarchy.top_family, plan.hierarchy.top, plan.hierarchy.top_cube);
        for method in [Method::Expansion, Method::Plain, Method::Doubled] {
            self.flush(method);
        }
        let jet =
            jet::turned(self.found.jet, self.derivatives, |vector| plan.shape.for_caller(vector));
        Reading { jet, ..self.found }
    }

    fn remote_field(&self, point: [f64; 3]) -> Jet {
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
        let direction = [x, y, z].map(|x| x / length);
        let bend =
            |[i, j]: [usize; 2]| f64::from(dim) * direction[i] * direction[j] - f64::from(i == j);
        from_fn(|slot| match jet::order(slot) {
            0 => value,
            1 => -slope * direction[slot - 1],
            _ => 0.25 * slope / length * bend(PAIRS[slot - 4]),
        })
    }

    fn visit(&mut self, family: &Family, kept: Kept, parent: Cube) {
        let Prepared { plan, families, moments, .. } = self.prepared;
        let (dim, truncation) = (plan.modes.dim, self.truncation);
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
                Node::Leaf(number) => {
                    self.add_cell((number, || parent.child(slot)), [along_edges, offset], half)
                }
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
                derivatives: self.derivatives,
                views: &views,
                sums: &mut self.found.jet,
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

    /// The sides of a cell from the point, in its own edges. Cells that share a side agree on it to the
    /// last bit. A cell that touches the point is noted.
    fn ends(&mut self, number: usize, cube: Cube, along_edges: [f64; 3]) -> [[f64; 2]; 3] {
        let (Prepared { plan, source, .. }, side) = (self.prepared, 2.0 * cube.half);
        let ends: [[f64; 2]; 3] = from_fn(|axis| match self.position[axis] {
            _ if axis == plan.modes.dim => [-0.5 * side, 0.5 * side],
            [high, low] => [0.0, side].map(|by| (cube.low[axis] + by - high) - low),
        });
        let is_zero = |end: f64| f64::from(end.abs() <= STEP_ASIDE);
        if ends.iter().all(|&[low, high]| low <= STEP_ASIDE && high >= -STEP_ASIDE) {
            let [density, size] =
                plan.cells.basis.density(along_edges, |mode| source.get(number, mode));
            self.found.touch(ends.map(|[low, high]| is_zero(low) - is_zero(high)), density, size);
        }
        ends.map(|ends| ends.map(|end| end / side))
    }

    #[inline]
    fn add_cell(
        &mut self,
        (number, cube): (usize, impl Fn() -> Cube),
        [along_edges, offset]: [[f64; 3]; 2],
        half: f64,
    ) {
        let Prepared { plan, source, .. } = self.prepared;
        let share = if self.derivatives == 2 { fitted::hessian_share() } else { 1.0 };
        let method =
            plan.cells.method((self.truncation, share), offset, |mode| source.get(number, mode));
        let is_near = self.derivatives == 2 && method != Method::Expansion;
        let ends = is_near.then(|| self.ends(number, cube(), along_edges));
        if let (Method::Quadrature, Some(quadrature)) = (method, &plan.cells.quadrature) {
            let low = along_edges.map(|x| -0.5 * (x + 1.0));
            let field = quadrature.field(plan.kernel, low, 2.0 * half);
            let hessian = ends.into_iter().flat_map(|ends| plan.shape.hessian(ends));
            let terms = self.found.jet.iter_mut().zip(field.into_iter().chain(hessian));
            return terms.for_each(|(sum, term)| *sum += source.get(number, 0) * term);
        }
        let queue = &mut self.queues[method as usize];
        queue.numbers[queue.len] = number;
        queue.views.set(queue.len, offset, half);
        for (axis, ends) in ends.into_iter().flatten().enumerate() {
            let lanes = queue.ends[axis].iter_mut().zip(ends);
            lanes.for_each(|(lanes, end)| {
                lanes[queue.len] = 2.0 * plan.shape.edges[axis][axis] * end
            });
        }
        queue.len += 1;
        if queue.len == MOST_LANES {
            self.flush(method);
        }
    }

    fn flush(&mut self, method: Method) {
        let (prepared, plan, derivatives) = (self.prepared, self.prepared.plan, self.derivatives);
        let (queue, sums) = (&self.queues[method as usize], &mut self.found.jet);
        if queue.len == 0 {
            return;
        }
        if method == Method::Expansion {
            let views = &queue.views;
            let distances = (0..queue.len).map(|i| views.offsets.iter().map(|x| x[i] * x[i]).sum());
            let nearest = distances.fold(f64::INFINITY, f64::min);
            let order = self.truncation.order_for(plan.cells.radius_squared / nearest);
            let (coefficients, moments) = (&mut *self.coefficients, &mut *self.moments);
            plan.kernel.dispatch(CellMoments { prepared, queue, order, coefficients, moments });
            let (basis, moments, stride) = (&plan.moments, self.moments.as_flattened(), MOST_LANES);
            plan.kernel.dispatch(Expansions {
                basis,
                moments,
                stride,
                order,
                derivatives,
                views,
                sums,
            });
        } else {
            let doubled = method == Method::Doubled;
            plan.kernel.dispatch(ClosedForms { prepared, queue, doubled, derivatives, sums });
        }
        let queue = &mut self.queues[method as usize];
        (queue.len, queue.views) = (0, Views::NONE);
    }
}
