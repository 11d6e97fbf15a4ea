//! The results that are computed from each kind of source.

use newtonbox::Quantity;

use crate::{UsageError, grid::AXES};

/// Refuses, for a vector source, the first of these flags that is given.
pub fn require_density(quantity: Quantity, flags: &[(&str, bool)]) -> Result<(), UsageError> {
    match flags.iter().find(|&&(_, is_given)| is_given && quantity != Quantity::Density) {
        Some((flag, _)) => Err(UsageError(format!("{flag} needs a density, and not a {quantity}"))),
        None => Ok(()),
    }
}

/// A source's, in ASCII.
pub fn symbol(quantity: Quantity) -> &'static str {
    match quantity {
        Quantity::Vorticity => "w",
        Quantity::Magnetisation => "M",
        _ => "f",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Potential,
    Gradient,
    Hessian,
    Velocity,
    Field,
}

impl Output {
    /// The main result for a source.
    pub fn of(quantity: Quantity) -> Self {
        match quantity {
            Quantity::Vorticity => Self::Velocity,
            Quantity::Magnetisation => Self::Field,
            _ => Self::Potential,
        }
    }

    /// How often a potential is differentiated to give it.
    pub fn order(self) -> usize {
        match self {
            Self::Potential => 0,
            Self::Gradient | Self::Velocity => 1,
            Self::Hessian | Self::Field => 2,
        }
    }

    /// Its place among the results: u or the vector field, then ∇u, then the Hessian.
    pub fn slot(self) -> usize {
        match self {
            Self::Gradient => 1,
            Self::Hessian => 2,
            _ => 0,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Potential => "potential",
            Self::Gradient => "gradient",
            Self::Hessian => "hessian",
            Self::Velocity => "velocity",
            Self::Field => "field",
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Potential => "u",
            Self::Gradient => "du",
            Self::Hessian => "d2u",
            Self::Velocity => "v",
            Self::Field => "H",
        }
    }

    pub fn is_vector(self) -> bool {
        !matches!(self, Self::Potential | Self::Hessian)
    }

    /// What a table of results holds for a source.
    pub fn at_points(quantity: Quantity, second_derivatives: bool) -> Vec<Self> {
        let gradient = (quantity == Quantity::Density).then_some(Self::Gradient);
        let hessian = second_derivatives.then_some(Self::Hessian);
        [Some(Self::of(quantity)), gradient, hessian].into_iter().flatten().collect()
    }

    /// The names of all their columns.
    pub fn header(outputs: &[Self], axes: &[usize]) -> Vec<String> {
        outputs.iter().flat_map(|own| own.columns(axes)).collect()
    }

    /// The names of its components in a table.
    pub fn columns(self, axes: &[usize]) -> impl Iterator<Item = String> + use<> {
        let link = match self {
            Self::Potential => "",
            Self::Gradient | Self::Hessian => "_d",
            Self::Velocity | Self::Field => "_",
        };
        self.components(axes).into_iter().map(move |own| format!("{}{link}{own}", self.symbol()))
    }

    /// Such as `x` or `xy`. A scalar has one, which is empty.
    pub fn components(self, axes: &[usize]) -> Vec<String> {
        let pairs = |a| axes.iter().filter(move |&b| b >= a).map(move |b| [*a, *b]);
        match self {
            Self::Potential => vec![String::new()],
            Self::Hessian => {
                axes.iter().flat_map(pairs).map(|pair| pair.map(|a| AXES[a]).concat()).collect()
            }
            _ => axes.iter().map(|&axis| AXES[axis].to_owned()).collect(),
        }
    }
}
