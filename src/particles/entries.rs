//! Particles on a plain array: each shares its weight among the nearest entries.

use super::axis::{Axis, Coordinate, Fault, Position, coordinate};
use super::components::{Column, Component};
use super::shape::{Pieces, check_order, pieces};
use super::slabs::Slab;
use crate::basis::mirror;
use crate::basis::monomials::padded;
use crate::lattice::{Data, Lattice};
use crate::numeric::{dot, norm};
use crate::{Boundary, Error, cancel};
use std::array::from_fn;

/// Directions whose cosine is below this are at right angles.
const SLACK: f64 = 1e-6;

/// Lengths are in steps of the array.
#[derive(Clone, Debug)]
pub(super) struct Entries<const DIM: usize> {
    pub axes: [Axis; DIM],
    origin: [f64; DIM],
    steps: [[f64; DIM]; DIM],
    /// The inverse of `steps`, transposed.
    reciprocal: [[f64; DIM]; DIM],
    /// How far the origin is from the box's low corner.
    shift: f64,
    inverse_volume: f64,
    order: usize,
    pieces: Pieces,
}

/// The entries that a particle reaches along one axis, with its shares for each kind of mirror.
#[derive(Clone, Copy)]
struct Stencil<const ORDER: usize> {
    entries: [usize; ORDER],
    shares: [[f64; ORDER]; 2],
}

/// The form of a method for the order. Loops this short are several times as fast at a known length.
macro_rules! by_order {
    ($entries:ident, $method:ident) => {
        by_order!($entries, $method, 1 2 3 4 5 6 7 8)
    };
    ($entries:ident, $method:ident, $($order:literal)*) => {
        [$(Self::$method::<$order>),*][$entries.order - 1]
    };
}

impl<const DIM: usize> Entries<DIM> {
    pub fn new(
        lattice: &Lattice<DIM>,
        data: Data,
        boundaries: [Boundary; DIM],
        order: usize,
    ) -> Result<Self, Error> {
        let (origin, steps, shape) = lattice.parts();
        check_order(order)?;
        let is_oblique = |a: usize, b: usize| {
            a != b && dot(&steps[a], &steps[b]).abs() > SLACK * norm(&steps[a]) * norm(&steps[b])
        };
        if (0..DIM).any(|a| boundaries[a].has_wall() && (0..DIM).any(|b| is_oblique(a, b))) {
            return Err(Error::Unsupported("a wall needs an axis at right angles to the others"));
        }
        let rows: [[f64; 3]; 3] = from_fn(|a| steps.get(a).map_or([0.0, 0.0, 1.0], |s| padded(s)));
        let entry = |a: usize, i: usize| rows[a % 3][i % 3];
        let cofactor = |a: usize, i: usize| {
            entry(a + 1, i + 1) * entry(a + 2, i + 2) - entry(a + 1, i + 2) * entry(a + 2, i + 1)
        };
        let volume: f64 = (0..3).map(|i| entry(0, i) * cofactor(0, i)).sum();
        Ok(Self {
            axes: from_fn(|a| Axis { boundary: boundaries[a], low: 0, len: shape[a] as i64 }),
            origin,
            steps,
            reciprocal: from_fn(|a| from_fn(|i| cofactor(a, i) / volume)),
            shift: if data == Data::Samples { 0.5 } else { 0.0 },
            inverse_volume: volume.abs().recip(),
            order,
            pieces: pieces(order),
        })
    }

    pub fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.len as usize).product()
    }

    /// Takes the flips of a component from the coordinates to the array's axes.
    pub fn turn(&self, component: &mut Component) -> Result<(), Error> {
        let flips = std::mem::take(&mut component.flips);
        for (axis, step) in self.steps.iter().enumerate() {
            if flips != 0 && self.axes[axis].boundary.has_wall() {
                let mut along = (0..DIM).filter(|&i| step[i].abs() > SLACK * norm(step));
                let (Some(direction), None) = (along.next(), along.next()) else {
                    return Err(Error::Unsupported(
                        "particles take vectors and derivatives only at walls that stand across a \
                         coordinate axis",
                    ));
                };
                component.flips |= mirror::bit(flips, direction) << axis;
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn coordinate(&self, position: &[f64; DIM], axis: usize) -> Coordinate {
        let mut sum = [self.shift, 16.0 * f64::EPSILON];
        for ((&x, origin), density) in position.iter().zip(self.origin).zip(self.reciprocal[axis]) {
            let term = coordinate(x, origin, density);
            sum = [sum[0] + term[0], sum[1] + term[1]];
        }
        sum
    }

    /// The first entry that a particle reaches along an axis, which may lie beyond the box, and how far
    /// the particle is on its way to leaving that entry.
    #[inline(always)]
    fn start(&self, position: &[f64; DIM], axis: usize) -> Result<(i64, f64), Fault> {
        let (at, own) = (self.coordinate(position, axis), &self.axes[axis]);
        let x = at[0] - self.margin();
        if x >= 0.0 && (x as i64) <= own.len - self.order as i64 {
            return Ok((x as i64, x - (x as i64) as f64));
        }
        self.start_near_side(at, own)
    }

    /// How far a particle must be from a free side.
    #[inline(always)]
    fn margin(&self) -> f64 {
        0.5 * (self.order as i64 - 1) as f64
    }

    fn start_near_side(&self, at: Coordinate, own: &Axis) -> Result<(i64, f64), Fault> {
        let Position { whole, part } = own.place(at)?;
        let [free_below, free_above] = own.boundary.free_sides();
        let x = whole as f64 + part - self.margin();
        // The nearest entry to a point on a wall is the one in the box.
        let ends_above = free_above || (self.order == 1 && own.boundary != Boundary::Periodic);
        let least = if free_below { 0.0 } else { f64::MIN };
        let most = if ends_above { own.len as f64 - 2.0 * self.margin() } else { f64::MAX };
        if x < least - at[1] || x > most + at[1] || least > most {
            return Err(Fault::Uncovered);
        }
        let x = x.clamp(least, most);
        let first = x.floor().min(most - 1.0);
        Ok((first as i64, x - first))
    }

    #[inline(always)]
    fn stencil<const ORDER: usize>(&self, axis: usize, (first, way): (i64, f64)) -> Stencil<ORDER> {
        let Axis { boundary, len, .. } = self.axes[axis];
        let mut stencil = Stencil { entries: [0; ORDER], shares: [[0.0; ORDER]; 2] };
        for j in 0..ORDER {
            let mut share = 0.0;
            for k in (0..ORDER).rev() {
                share = share * (1.0 - way) + self.pieces[k][j];
            }
            stencil.entries[j] = (first + j as i64) as usize;
            (stencil.shares[0][j], stencil.shares[1][j]) = (share, share);
        }
        if first < 0 || first + ORDER as i64 > len {
            let Stencil { entries, shares: [own, other] } = &mut stencil;
            fold(boundary, [first, len], entries, [own, other]);
        }
        stencil
    }

    #[inline(always)]
    fn stencils<const ORDER: usize>(
        &self,
        (particle, position): (usize, &[f64; DIM]),
    ) -> Result<[Stencil<ORDER>; DIM], Error> {
        let mut stencils = [Stencil { entries: [0; ORDER], shares: [[0.0; ORDER]; 2] }; DIM];
        for (axis, stencil) in stencils.iter_mut().enumerate() {
            let start = self.start(position, axis).map_err(|fault| fault.of(particle))?;
            *stencil = self.stencil(axis, start);
        }
        Ok(stencils)
    }

    /// Shows `take` each row of some stencils along the last axis: where it begins in the array, its
    /// other indices, and its share.
    #[inline(always)]
    fn rows<const ORDER: usize>(
        &self,
        stencils: &[Stencil<ORDER>; DIM],
        flips: usize,
        mut take: impl FnMut(usize, [usize; 2], f64),
    ) {
        let [x, y] = [&stencils[0].shares[flips & 1], &stencils[1].shares[flips >> 1 & 1]];
        for (&i, x) in stencils[0].entries.iter().zip(x) {
            let plane = i * self.axes[1].len as usize;
            if DIM == 2 {
                take(plane, [i, 0], *x);
                continue;
            }
            for (&j, y) in stencils[1].entries.iter().zip(y) {
                take((plane + j) * self.axes[DIM - 1].len as usize, [i, j], x * y);
            }
        }
    }

    pub fn spread(
        &self,
        particles: (&[[f64; DIM]], &[f64]),
        components: &[Component],
        slab: Slab,
    ) -> Result<(), Error> {
        by_order!(self, spread_with)(self, particles, components, slab)
    }

    #[allow(unsafe_code)]
    fn spread_with<const ORDER: usize>(
        &self,
        (positions, weights): (&[[f64; DIM]], &[f64]),
        components: &[Component],
        mut slab: Slab,
    ) -> Result<(), Error> {
        let (count, across, last) = (components.len(), slab.axis, DIM - 1);
        for (particle, (position, weights)) in
            positions.iter().zip(weights.chunks(count)).enumerate()
        {
            cancel::check_at(particle)?;
            let (first, _) = self.start(position, across).map_err(|fault| fault.of(particle))?;
            let end = first + ORDER as i64;
            let is_inside = first >= 0 && end <= self.axes[across].len;
            if is_inside && (end <= slab.range.start || first >= slab.range.end) {
                continue;
            }
            let stencils = self.stencils::<ORDER>((particle, position))?;
            for (c, (weight, &Component { flips, .. })) in
                weights.iter().zip(components).enumerate()
            {
                let Stencil { entries, shares } = &stencils[last];
                self.rows(
                    &stencils,
                    flips,
                    #[inline(always)]
                    |row, indices, share| {
                        let density = weight * share * self.inverse_volume;
                        for (&k, z) in entries.iter().zip(&shares[flips >> last & 1]) {
                            let low = if across == last { k } else { indices[across] } as i64;
                            // SAFETY: an entry has one index along each axis.
                            if let Some([sum]) = unsafe { slab.cell(low, (row + k) * count + c, 1) }
                            {
                                *sum += density * z;
                            }
                        }
                    },
                );
            }
        }
        Ok(())
    }

    /// `particles` has the number of the first one.
    pub fn read(
        &self,
        particles: (usize, &[[f64; DIM]]),
        columns: &[Column],
        values: &mut [f64],
    ) -> Result<(), Error> {
        by_order!(self, read_with)(self, particles, columns, values)
    }

    fn read_with<const ORDER: usize>(
        &self,
        (first, positions): (usize, &[[f64; DIM]]),
        columns: &[Column],
        values: &mut [f64],
    ) -> Result<(), Error> {
        for (particle, sums) in (first..).zip(positions).zip(values.chunks_mut(columns.len())) {
            let stencils = self.stencils::<ORDER>(particle)?;
            for (sum, &Column { values, stride, flips, .. }) in sums.iter_mut().zip(columns) {
                let (Stencil { entries, shares }, mut lines) = (&stencils[DIM - 1], [0.0; ORDER]);
                self.rows(
                    &stencils,
                    flips,
                    #[inline(always)]
                    |row, _, share| {
                        for k in 0..ORDER {
                            lines[k] += share * values[(row + entries[k]) * stride];
                        }
                    },
                );
                *sum = 0.0;
                for k in 0..ORDER {
                    *sum += lines[k] * shares[flips >> (DIM - 1) & 1][k];
                }
            }
        }
        Ok(())
    }
}

/// Takes the entries from `first` on into a box of `len`, and gives their shares their images' signs.
fn fold(
    boundary: Boundary,
    [first, len]: [i64; 2],
    entries: &mut [usize],
    shares: [&mut [f64]; 2],
) {
    for (j, entry) in (first..).take(entries.len()).enumerate() {
        let (copy, within) = (entry.div_euclid(len), entry.rem_euclid(len));
        let (sign, is_mirrored) = (boundary.sign(copy), boundary.mirrors(copy));
        entries[j] = if is_mirrored { len - 1 - within } else { within } as usize;
        shares[0][j] *= sign;
        shares[1][j] *= if is_mirrored { -sign } else { sign };
    }
}
