//! What holds a source, checked and turned into boxes and stations.

use super::scene::{Bounds, Boxes, Stations, check_count};
use crate::base::error::check_points;
use crate::base::memory::{self, try_reserve};
use crate::basis::domain::{Domain, Extent};
use crate::basis::monomials::padded;
use crate::integrals::shape::{STEP_ASIDE, Shape};
use crate::points::geometry::Geometry;
use crate::{Degree, Error, Quantity, Tree, cancel};
use std::array::from_fn;

/// The largest coordinate: of a prism or a station, or for cells in those of level 0.
pub(crate) const FARTHEST: f64 = 1e60;

/// What holds the source of a [`StationPlan`](super::StationPlan).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Bodies<'a, const DIM: usize> {
    /// Boxes of constant density in free space, each with a low and a high bound for every axis. They may
    /// overlap, and an empty one counts as nothing.
    ///
    /// No coordinate may exceed 1e60. A box's longest side must be at least 1e-60, and 1e-20 of any other's.
    Prisms(&'a [[[f64; 2]; DIM]]),
    /// Polynomials of a degree in the cells of a tree, with its boundaries.
    Cells(&'a Tree<DIM>, Degree),
}

/// Boxes, and how to place points among them.
pub(crate) struct Model {
    pub(super) boxes: Boxes,
    pub(super) bodies: usize,
    /// For cells, with the side of the smallest.
    pub(super) grid: Option<(Geometry, f64)>,
    /// Of the tolerance, what images and holes leave to the sum.
    pub(super) share: f64,
}

impl Model {
    pub(super) fn new<const DIM: usize>(
        bodies: Bodies<DIM>,
        quantity: Quantity,
        tolerance: f64,
    ) -> Result<Self, Error> {
        match bodies {
            Bodies::Prisms(prisms) => Self::of_prisms(DIM, prisms.as_flattened()),
            Bodies::Cells(tree, degree) => Self::of_tree(tree, degree, quantity, tolerance),
        }
    }

    fn of_prisms(dim: usize, ends: &[[f64; 2]]) -> Result<Self, Error> {
        let (mut smallest, mut largest) = (f64::INFINITY, 0f64);
        for (prism, ends) in ends.chunks(dim).enumerate() {
            if !ends.as_flattened().iter().all(|end| end.is_finite()) {
                return Err(Error::NotFinite { what: "prisms", index: prism });
            }
            if let Some(axis) = ends.iter().position(|[low, high]| low > high) {
                return Err(Error::ReversedPrism { prism, axis });
            }
            check_range("a prism's bound", ends.as_flattened().iter().copied())?;
            if ends.iter().all(|[low, high]| low < high) {
                let longest = ends.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
                (smallest, largest) = (smallest.min(longest), largest.max(longest));
            }
        }
        if smallest < (1e-20 * largest).max(FARTHEST.recip()) {
            let (what, allowed) =
                ("a prism's longest side", "at least 1e-60, and 1e-20 of any other's");
            return Err(Error::OutOfRange { what, value: smallest, allowed });
        }
        let (bodies, frame) =
            (ends.len() / dim, (Shape::cube(dim, 1.0), Domain::new(dim, |_| Extent::PLAIN), 0));
        let boxes = Boxes::new(
            frame,
            (bodies, &|prism| padded(&ends[prism * dim..][..dim])),
            1e-36 * largest,
        )?;
        Ok(Self { boxes, bodies, grid: None, share: 1.0 })
    }

    fn of_tree<const DIM: usize>(
        tree: &Tree<DIM>,
        degree: Degree,
        quantity: Quantity,
        tolerance: f64,
    ) -> Result<Self, Error> {
        tree.brick().check_tolerance_at_points(tolerance)?;
        quantity.check_boundaries(&tree.boundaries())?;
        // The components differ in their walls, and one with a background may need the holes.
        let components = (0..quantity.components(DIM))
            .map(|own| quantity.boundaries((DIM, own), tree.boundaries()));
        let walls = components.max_by_key(|walls| walls.iter().all(|wall| wall.keeps_charge()));
        let (filled, mut geometry, share) =
            Geometry::of_tree(&tree.with_walls(walls.unwrap_or(tree.boundaries())), tolerance)?;
        geometry
            .domain
            .axes
            .iter_mut()
            .zip(tree.boundaries())
            .for_each(|(axis, own)| axis.boundary = own);
        let bounds = |number: usize| {
            let (low, side) =
                filled.cell(number).map_or(([0.0; DIM], 0.0), |cell| cell.bounds([0.0; DIM], 1.0));
            padded(&low.map(|low| [low, low + side]))
        };
        let boxes = Boxes::new(
            (geometry.shape, geometry.domain, degree.get()),
            (filled.len(), &bounds),
            STEP_ASIDE,
        )?;
        let finest = filled.side_at(filled.depths().1) / filled.spacing();
        Ok(Self { boxes, bodies: tree.len(), grid: Some((geometry, finest)), share })
    }

    /// Right-angled cells in C order, without those that are not `kept`.
    pub(crate) fn of_array(
        geometry: Geometry,
        lens: [usize; 3],
        kept: &dyn Fn(usize) -> bool,
    ) -> Result<Self, Error> {
        let (Geometry { shape, domain, .. }, bodies) = (geometry, lens.iter().product());
        let bounds = |number: usize| -> Bounds {
            let index =
                [number / (lens[1] * lens[2]), number / lens[2] % lens[1], number % lens[2]];
            from_fn(|a| {
                if a < shape.dim && kept(number) {
                    [0, 1].map(|end| (index[a] + end) as f64)
                } else {
                    [0.0; 2]
                }
            })
        };
        let boxes = Boxes::new((shape, domain, 0), (bodies, &bounds), STEP_ASIDE)?;
        let geometry = Geometry { is_filled: boxes.len() == bodies, ..geometry };
        Ok(Self { boxes, bodies, share: geometry.image_share(), grid: Some((geometry, 1.0)) })
    }

    /// For a Hessian, those on a face step aside.
    pub(super) fn stations<const DIM: usize>(
        &self,
        points: &[[f64; DIM]],
        hessian: bool,
    ) -> Result<Stations, Error> {
        check_count("points", points.len())?;
        match &self.grid {
            Some((Geometry { shape, domain, origin, .. }, _)) => {
                shape.check_points(domain, *origin, 0.0, points)
            }
            None => check_points(points),
        }?;
        memory::require(points.len() as u64 * 120)?;
        let (mut stations, step) = (Vec::new(), if hessian { self.boxes.step } else { 0.0 });
        try_reserve(&mut stations, points.len())?;
        for point in points {
            cancel::check_at(stations.len())?;
            let station = match &self.grid {
                Some((Geometry { shape, domain, origin, .. }, finest)) => {
                    let places = [*origin, padded(point)];
                    let position =
                        shape.position_in(domain, *origin, 0.0, places[1]).unwrap_or_default();
                    if hessian {
                        shape.beside_faces((domain, *finest), places, position)
                    } else {
                        position
                    }
                }
                None => padded(&point.map(|x| [x, step])),
            };
            let what = if self.grid.is_some() {
                "a point's distance in cells"
            } else {
                "a point's coordinate"
            };
            check_range(what, station.iter().map(|[x, _]| *x))?;
            stations.push(station);
        }
        Stations::new(&stations)
    }
}

fn check_range(what: &'static str, mut values: impl Iterator<Item = f64>) -> Result<(), Error> {
    let beyond = values.find(|value| value.is_nan() || value.abs() > FARTHEST);
    beyond.map_or(Ok(()), |value| {
        Err(Error::OutOfRange { what, value, allowed: "at most 1e60 in size" })
    })
}
