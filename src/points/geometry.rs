//! Where cells lie, and what their images ask of the accuracy.

use crate::base::fitted;
use crate::basis::domain::Domain;
use crate::basis::monomials::padded;
use crate::integrals::shape::Shape;
use crate::{Error, Tree};

/// Only the indices of a tree's cells count.
#[derive(Clone, Copy)]
pub(crate) struct Geometry {
    pub origin: [f64; 3],
    pub shape: Shape,
    /// In cells of level 0.
    pub domain: Domain,
    pub is_filled: bool,
}

impl Geometry {
    /// With the cells to sum over, which may go on through the holes, and their sum's share of the tolerance.
    pub fn of_tree<const DIM: usize>(
        tree: &Tree<DIM>,
        tolerance: f64,
    ) -> Result<(Tree<DIM>, Self, f64), Error> {
        let tree = tree.filled_for(tolerance)?;
        let (domain, holes) = (tree.brick().domain, tree.hole_area());
        let (origin, shape) = (padded(&tree.origin()), Shape::cube(DIM, tree.spacing()));
        let geometry = Self { origin, shape, domain, is_filled: holes == Some(0.0) };
        // Of a uniform source and its background, only the potential of the holes is left.
        let box_area = tree.side_at(tree.brick().top_depth).powi(2);
        let left = holes.filter(|&area| area > 0.0).map_or(1.0, |area| area / box_area);
        Ok((tree, geometry, geometry.image_share() * left))
    }

    pub fn image_share(&self) -> f64 {
        if self.domain.is_free() { 1.0 } else { fitted::image_share() }
    }
}
