//! What a source stands for, and with that what is computed from it.

use crate::{Boundary, Error, Side};
use std::fmt;
use std::str::FromStr;

/// What a source is. As text it is `density`, `vorticity` or `magnetisation`.
///
/// | Source | Components | Result | At a Dirichlet wall | At a Neumann wall |
/// |---|---|---|---|---|
/// | A density f | 1 | u = G * f and its derivatives | u = 0 | ∂u/∂n = 0 |
/// | A vorticity ω | 3, or 1 in 2D | The velocity ∇ × (G * ω) | No flow crosses it | Refused |
/// | A magnetisation M | 3, or 2 in 2D | The field H = ∇(∇ · (G * M)) | H is normal to it | H + M does not cross it |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// A scalar with a potential.
    #[default]
    Density,
    /// The curl of a flow.
    Vorticity,
    /// Magnetic moment per volume. The field has its unit.
    Magnetisation,
}

impl Quantity {
    const NAMES: [(Self, &str); 4] = [
        (Self::Density, "density"),
        (Self::Vorticity, "vorticity"),
        (Self::Magnetisation, "magnetisation"),
        (Self::Magnetisation, "magnetization"),
    ];

    /// The number of a source's components in `dim` dimensions.
    pub fn components(self, dim: usize) -> usize {
        if self == Self::Density || (self == Self::Vorticity && dim == 2) { 1 } else { dim }
    }

    /// The axis that a component of a vector points along. Vorticity stands across the plane.
    pub(crate) fn direction(self, dim: usize, component: usize) -> usize {
        if self.components(dim) < dim { 2 } else { component }
    }

    /// Those of one component's potential. A wall gives the normal component the other sign.
    pub(crate) fn boundaries<const AXES: usize>(
        self,
        (dim, component): (usize, usize),
        boundaries: [Boundary; AXES],
    ) -> [Boundary; AXES] {
        let other = |side| match side {
            Side::Free => Side::Free,
            Side::Dirichlet => Side::Neumann,
            Side::Neumann => Side::Dirichlet,
        };
        let is_normal = |axis| self != Self::Density && axis == self.direction(dim, component);
        std::array::from_fn(|axis| match boundaries[axis] {
            Boundary::Sides(low, high) if is_normal(axis) => {
                Boundary::Sides(other(low), other(high))
            }
            same => same,
        })
    }

    /// Which of u, ∇u and the Hessian are computed, if the options ask for those that are `wanted`.
    pub(crate) fn orders(self, wanted: [bool; 3]) -> Result<[bool; 3], Error> {
        match (self, wanted) {
            (Self::Density, [false, false, false]) => {
                Err(Error::Unsupported("neither u nor any of its derivatives is wanted"))
            }
            (Self::Density, _) => Ok(wanted),
            (_, [_, false, false]) => Ok(std::array::from_fn(|order| order == self as usize)),
            _ => Err(Error::Unsupported(
                "a gradient or a Hessian needs a density; for those of a vector's potentials, \
                 solve its components as densities",
            )),
        }
    }

    pub(crate) fn check_boundaries(self, boundaries: &[Boundary]) -> Result<(), Error> {
        let is_open = |boundary: &Boundary| {
            matches!(
                boundary,
                Boundary::Sides(Side::Neumann, _) | Boundary::Sides(_, Side::Neumann)
            )
        };
        if self == Self::Vorticity && boundaries.iter().any(is_open) {
            return Err(Error::Unsupported(
                "a flow would cross a neumann wall; dirichlet is the wall that it does not cross",
            ));
        }
        Ok(())
    }
}

impl FromStr for Quantity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::NAMES.iter().find(|(_, name)| text.trim().eq_ignore_ascii_case(name));
        let refusal = Error::Unsupported("a quantity is density, vorticity or magnetisation");
        found.map(|&(quantity, _)| quantity).ok_or(refusal)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].1)
    }
}
