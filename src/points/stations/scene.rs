//! The boxes that hold the source, their near images, and the stations.
//!
//! All stand in *grid* coordinates: cells of level 0 for a tree or an array, and the caller's own for
//! prisms. No difference of two loses a digit that the caller had.

use crate::base::memory::{self, try_reserve};
use crate::basis::domain::{Coordinate, Domain};
use crate::basis::mirror;
use crate::basis::monomials::Monomials;
use crate::integrals::shape::Shape;
use crate::points::curve::sorted;
use crate::{Boundary, Error, cancel};
use std::array::from_fn;

/// By axis, the low and the high end. In 2D the third are zero.
pub(super) type Bounds = [[f64; 2]; 3];
pub(super) type Station = [Coordinate; 3];

pub(super) const NOWHERE: Bounds = [[f64::INFINITY, f64::NEG_INFINITY]; 3];

#[inline(always)]
pub(super) fn hull(a: &Bounds, b: &Bounds) -> Bounds {
    from_fn(|axis| [lesser(a[axis][0], b[axis][0]), greater(a[axis][1], b[axis][1])])
}

#[inline(always)]
pub(super) fn clipped(a: &Bounds, b: &Bounds) -> Bounds {
    from_fn(|axis| [greater(a[axis][0], b[axis][0]), lesser(a[axis][1], b[axis][1])])
}

/// Nothing here is NaN, which makes these single instructions.
#[inline(always)]
pub(super) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn middle([low, high]: [f64; 2]) -> f64 {
    0.5 * low + 0.5 * high
}

/// The boxes that are not empty, in an order that keeps neighbours together.
pub(super) struct Boxes {
    pub shape: Shape,
    /// The length of a grid unit along each axis. In 2D the third is zero.
    pub scales: [f64; 3],
    pub domain: Domain,
    pub modes: Monomials,
    pub bounds: Vec<Bounds>,
    /// Each one's place in the caller's list.
    pub numbers: Vec<u32>,
    pub hull: Bounds,
    /// How far a station has stepped aside from a face.
    pub step: f64,
}

pub(super) fn check_count(what: &'static str, count: usize) -> Result<(), Error> {
    let limit = u32::MAX as usize;
    if count > limit { Err(Error::TooLarge { what, limit }) } else { Ok(()) }
}

/// Some of `all`, and their numbers.
fn picked<T: Copy>(all: &[T], order: &[usize]) -> Result<(Vec<T>, Vec<u32>), Error> {
    let (mut own, mut numbers) = (Vec::new(), Vec::new());
    try_reserve(&mut own, order.len()).and(try_reserve(&mut numbers, order.len()))?;
    own.extend(order.iter().map(|&number| all[number]));
    numbers.extend(order.iter().map(|&number| number as u32));
    Ok((own, numbers))
}

impl Boxes {
    pub fn new(
        (shape, domain, degree): (Shape, Domain, usize),
        (count, bounds_of): (usize, &dyn Fn(usize) -> Bounds),
        step: f64,
    ) -> Result<Self, Error> {
        check_count("bodies", count)?;
        memory::require(count as u64 * 120)?;
        let (dim, mut all) = (shape.dim, Vec::new());
        try_reserve(&mut all, count)?;
        for number in 0..count {
            cancel::check_at(number)?;
            all.push(bounds_of(number));
        }
        let is_filled = |bounds: &&Bounds| bounds[..dim].iter().all(|[low, high]| low < high);
        let whole = all.iter().filter(is_filled).copied().reduce(|whole, own| hull(&whole, &own));
        let scales = from_fn(|a| if a < dim { shape.edges[a][a] * shape.unit } else { 0.0 });
        let mut boxes = Self {
            modes: Monomials { dim, degree },
            hull: whole.unwrap_or_default(),
            bounds: Vec::new(),
            numbers: Vec::new(),
            shape,
            scales,
            domain,
            step,
        };
        let centre =
            |number: usize| Some(&all[number]).filter(is_filled).map(|own| own.map(middle));
        (boxes.bounds, boxes.numbers) =
            picked(&all, &sorted(count, Some(boxes.least_cube().0), &centre)?)?;
        Ok(boxes)
    }

    pub fn len(&self) -> usize {
        self.bounds.len()
    }

    /// Some of them, numbered by their places here.
    pub fn subset(&self, places: &[u32]) -> Self {
        let bounds = places.iter().map(|&place| self.bounds[place as usize]).collect();
        Self { bounds, numbers: places.to_vec(), ..*self }
    }

    /// A cube around all, whose halves and quarters lie on the cells' faces if they can. Also its side.
    pub fn least_cube(&self) -> (Bounds, f64) {
        let extents = (0..3).map(|a| (self.hull[a][1] - self.hull[a][0]) * self.scales[a]);
        let unit = self.scales.into_iter().fold(0.0, f64::max);
        let extent = extents.fold(0.0, f64::max) / unit;
        let side = unit * if extent > 0.0 { extent.log2().ceil().exp2() } else { 1.0 };
        let along = |a: usize| if a < self.shape.dim { side / self.scales[a] } else { 0.0 };
        (from_fn(|a| [self.hull[a][0], self.hull[a][1].max(self.hull[a][0] + along(a))]), side)
    }

    /// From one place to another, in the caller's units.
    #[inline(always)]
    pub fn offset(&self, from: [f64; 3], to: [f64; 3]) -> [f64; 3] {
        from_fn(|axis| (to[axis] - from[axis]) * self.scales[axis])
    }
}

/// In an order that keeps neighbours together.
pub(super) struct Stations {
    pub places: Vec<Station>,
    /// Each one's position in the caller's list.
    pub numbers: Vec<u32>,
}

impl Stations {
    pub fn new(all: &[Station]) -> Result<Self, Error> {
        let order = sorted(all.len(), None, &|number| Some(all[number].map(|[x, _]| x)))?;
        picked(all, &order).map(|(places, numbers)| Self { places, numbers })
    }
}

/// One copy of all the boxes.
#[derive(Clone, Copy)]
struct Image {
    copies: [i64; 3],
    /// The axes along which it is mirrored.
    mirrored: usize,
    shifts: [f64; 3],
}

/// The boxes with their near images. A box's *id* holds its image above its own position; the first
/// image is the original.
pub(super) struct Images {
    images: Vec<Image>,
    bits: u32,
}

impl Images {
    /// `near` has the first and the last copy along each axis.
    pub fn new(boxes: &Boxes, near: [[i64; 2]; 3]) -> Result<Self, Error> {
        let bits = boxes.len().next_power_of_two().trailing_zeros();
        let count: usize = near.iter().map(|[first, last]| (last - first + 1) as usize).product();
        check_count("cells in the near images of the box", count.saturating_mul(1 << bits))?;
        let mut images = Vec::new();
        try_reserve(&mut images, count)?;
        let [along_x, along_y, along_z] = near.map(|[first, last]| first..=last);
        for (i, j) in along_x.flat_map(|i| along_y.clone().map(move |j| (i, j))) {
            for copies in along_z.clone().map(|k| [i, j, k]) {
                let axes = &boxes.domain.axes;
                let mirrors: [bool; 3] = from_fn(|a| axes[a].boundary.mirrors(copies[a]));
                let shifts = from_fn(|a| match mirrors[a] {
                    true => 2.0 * axes[a].low + (copies[a] + 1) as f64 * axes[a].len,
                    false => copies[a] as f64 * axes[a].len,
                });
                let mirrored = mirror::axes_where::<3>(|a| mirrors[a]);
                images.push(Image { copies, mirrored, shifts });
            }
        }
        images.sort_by_key(|image| image.copies != [0; 3]);
        Ok(Self { images, bits })
    }

    pub fn count(&self) -> usize {
        self.images.len()
    }

    pub fn ids(&self, boxes: &Boxes) -> impl Iterator<Item = u32> {
        let (bits, len) = (self.bits, boxes.len() as u64);
        let all = move |image: u64| (0..len).map(move |own| (image << bits | own) as u32);
        (0..self.count() as u64).flat_map(all)
    }

    #[inline(always)]
    fn split(&self, id: u32) -> (usize, usize) {
        ((u64::from(id) >> self.bits) as usize, (u64::from(id) & ((1 << self.bits) - 1)) as usize)
    }

    #[inline(always)]
    pub fn bounds(&self, boxes: &Boxes, id: u32) -> Bounds {
        match self.split(id) {
            (0, own) => boxes.bounds[own],
            (image, own) => self.images[image].of(&boxes.bounds[own]),
        }
    }

    pub fn hull(&self, boxes: &Boxes) -> Bounds {
        self.images.iter().fold(NOWHERE, |whole, image| hull(&whole, &image.of(&boxes.hull)))
    }

    /// The original of a box, the sign of its image, and the axes along which that is mirrored.
    #[inline(always)]
    pub fn original(&self, boundaries: &[Boundary; 3], id: u32) -> (usize, f64, usize) {
        match self.split(id) {
            (0, own) => (own, 1.0, 0),
            (image, own) => {
                let Image { copies, mirrored, .. } = self.images[image];
                (own, (0..3).map(|a| boundaries[a].sign(copies[a])).product(), mirrored)
            }
        }
    }
}

impl Image {
    #[inline(always)]
    fn of(&self, bounds: &Bounds) -> Bounds {
        from_fn(|axis| match (bounds[axis], self.shifts[axis]) {
            ([low, high], shift) if self.mirrored >> axis & 1 == 1 => [shift - high, shift - low],
            ([low, high], shift) => [low + shift, high + shift],
        })
    }
}

/// All that the parts of a sum see.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub boxes: &'a Boxes,
    pub images: &'a Images,
    pub stations: &'a [Station],
    /// The highest order of the derivatives at the stations.
    pub derivatives: usize,
}

impl Scene<'_> {
    #[inline(always)]
    pub fn bounds(&self, id: u32) -> Bounds {
        self.images.bounds(self.boxes, id)
    }
}

/// The two ends of a sum. One has the numbers that go in, and the other those that come out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// Their numbers are modes.
    Boxes,
    /// Their numbers are the slots of a jet, in 2D too.
    Stations,
}

impl End {
    pub fn other(self) -> Self {
        if self == Self::Boxes { Self::Stations } else { Self::Boxes }
    }

    pub fn modes(self, scene: &Scene) -> Monomials {
        match self {
            Self::Boxes => scene.boxes.modes,
            Self::Stations => Monomials { dim: 3, degree: scene.derivatives },
        }
    }
}

/// Writes the numbers of the box or the station with an id.
pub(super) type Numbers<'a> = &'a (dyn Fn(u32, &mut [f64]) + Sync);
