//! What is found at one point, and which of its second derivatives have a limit there.
//!
//! A point on a face is moved to one side by next to nothing, so every sum is finite. Whether the result
//! depends on the direction of that step shows in the densities of the cells that meet at the point.

use crate::Quantity;
use crate::basis::domain::{Coordinate, Domain};
use crate::basis::jet::{self, Jet, PAIRS, Slots};
use crate::integrals::shape::{Shape, cross, normalised};
use crate::numeric::norm;
use std::array::from_fn;

/// The jumps across the edges along each axis, and then that across the corner.
type Jumps = [f64; 4];

#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    /// In the caller's axes.
    pub jet: Jet,
    /// Each is the share of the density that changes sign with all the axes across that edge or corner.
    pub jumps: Jumps,
    /// That of the densities which the jumps are made of.
    pub size: f64,
}

/// Whether a jump is more than rounding or the tolerance can explain. The logarithm that it brings is
/// below 50 at any other point that `f64` can name.
fn counts(jump: f64, size: f64, tolerance: f64) -> bool {
    jump.abs() > (0.01 * tolerance).max(16.0 * f64::EPSILON) * size
}

/// The caller's axes that are not along an edge, or all for the corner.
fn axes_across(shape: &Shape, edge: usize) -> [bool; 3] {
    let along = shape.edges.get(edge).map_or([1.0; 3], |&edge| shape.for_caller(normalised(edge)));
    from_fn(|i| along[(i + 1) % 3].hypot(along[(i + 2) % 3]) > 8.0 * f64::EPSILON)
}

impl Reading {
    /// Notes a cell that touches the point. Along each axis its side is 1 if it begins there, -1 if it
    /// ends there, and else 0.
    pub fn touch(&mut self, sides: [f64; 3], density: f64, size: f64) {
        for (edge, jump) in self.jumps.iter_mut().enumerate() {
            let share = |axis: usize| {
                if axis == edge { 1.0 - 0.5 * sides[axis].abs() } else { 0.5 * sides[axis] }
            };
            *jump += density * (0..3).map(share).product::<f64>();
        }
        self.size = self.size.max(size);
    }

    /// The sum over some images of `domain` of what `read` gives for the box, up to an order.
    pub fn with_images<E>(
        (shape, domain, order): (&Shape, &Domain, usize),
        [along_x, along_y, along_z]: [[i64; 2]; 3],
        position: [Coordinate; 3],
        mut read: impl FnMut([Coordinate; 3]) -> Result<Self, E>,
    ) -> Result<Self, E> {
        if domain.is_free() {
            return read(position);
        }
        let (mut sums, all) = (Self::default(), |[first, last]: [i64; 2]| first..=last);
        for (i, j) in all(along_x).flat_map(|i| all(along_y).map(move |j| (i, j))) {
            for copies in all(along_z).map(|k| [i, j, k]) {
                let seen =
                    from_fn(|axis| domain.axes[axis].seen_from(copies[axis], position[axis]));
                let (mut sign, Self { mut jet, mut jumps, size }) = (1.0, read(seen)?);
                for (axis, extent) in domain.live().iter().enumerate() {
                    sign *= extent.boundary.sign(copies[axis]);
                    if extent.boundary.mirrors(copies[axis]) {
                        jet = jet::turned(jet, order, |vector| shape.mirrored(axis, vector));
                        jumps =
                            from_fn(|edge| if edge == axis { jumps[edge] } else { -jumps[edge] });
                    }
                }
                let terms = jet.into_iter().chain(jumps);
                sums.jet
                    .iter_mut()
                    .chain(&mut sums.jumps)
                    .zip(terms)
                    .for_each(|(sum, x)| *sum += sign * x);
                sums.size = sums.size.max(size);
            }
        }
        Ok(sums)
    }

    /// Writes this point's u, ∇u and Hessian to those of `results` that are not empty. Returns whether a
    /// second derivative has no limit, and is NaN.
    pub fn store(
        &self,
        (shape, tolerance): (&Shape, f64),
        index: usize,
        results: &mut [&mut [f64]; 3],
    ) -> bool {
        let (mut jet, mut is_singular) = (self.jet, false);
        for edge in (0..4).filter(|&edge| counts(self.jumps[edge], self.size, tolerance)) {
            let across = axes_across(shape, edge);
            let pairs = jet[4..].iter_mut().zip(PAIRS);
            pairs.filter(|(_, [i, j])| across[*i] && across[*j]).for_each(|(x, _)| *x = f64::NAN);
            is_singular = true;
        }
        for (order, result) in
            results.iter_mut().enumerate().filter(|(_, result)| !result.is_empty())
        {
            let slots = Slots::of_order(shape.dim, order);
            result[index * slots.len()..]
                .iter_mut()
                .zip(slots.iter())
                .for_each(|(to, slot)| *to = jet[slot]);
        }
        is_singular
    }
}

/// A vector field at one point, as the components' readings add up to it.
#[derive(Clone, Copy, Default)]
pub(crate) struct VectorReading {
    pub field: [f64; 3],
    /// The norm of all the derivatives that it was taken from.
    pub parts: f64,
    jumps: [[f64; 3]; 4],
    size: f64,
}

impl VectorReading {
    /// Adds the component along one of the shape's own axes.
    pub fn add(
        &mut self,
        (shape, quantity): (&Shape, Quantity),
        component: usize,
        reading: &Reading,
    ) {
        let own = from_fn(|axis| f64::from(axis == quantity.direction(shape.dim, component)));
        let (direction, jet) = (shape.for_caller(own), &reading.jet);
        let term: [f64; 3] = match quantity {
            Quantity::Vorticity => cross([[jet[1], jet[2], jet[3]], direction]),
            _ => from_fn(|i| (0..3).map(|j| jet[jet::second(i, j)] * direction[j]).sum()),
        };
        self.field = from_fn(|i| self.field[i] + term[i]);
        self.parts = self.parts.hypot(norm(&jet[jet::of_order(quantity.order())]));
        self.jumps.iter_mut().zip(reading.jumps).for_each(|(sums, jump)| sums[component] = jump);
        self.size = self.size.max(reading.size);
    }

    /// The field, with NaN where it has no limit. A magnetisation along an edge leaves no poles there.
    pub fn limit(&self, shape: &Shape, tolerance: f64) -> [f64; 3] {
        let mut field = self.field;
        for (edge, jump) in self.jumps.iter().enumerate() {
            let jump =
                shape.edges.get(edge).map_or(*jump, |&along| cross([*jump, normalised(along)]));
            if counts(norm(&jump), self.size, tolerance) {
                let across = axes_across(shape, edge);
                field = from_fn(|i| if across[i] { f64::NAN } else { field[i] });
            }
        }
        field
    }
}
