//! What a file's numbers stand for, and the results that are computed from them.

use crate::grid::{AXES, Grid};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Quantity {
    /// A scalar f, which gives the potential u
    #[default]
    Density,
    /// A vector, or in 2D a scalar, which gives the velocity
    Vorticity,
    /// A vector M, which gives the field H
    #[value(alias = "magnetization")]
    Magnetisation,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Density => "density",
            Self::Vorticity => "vorticity",
            Self::Magnetisation => "magnetisation",
        }
    }

    /// In ASCII, for pictures.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Density => "f",
            Self::Vorticity => "w",
            Self::Magnetisation => "M",
        }
    }

    pub fn components(self, dim: usize) -> usize {
        match (self, dim) {
            (Self::Density, _) | (Self::Vorticity, 2) => 1,
            _ => dim,
        }
    }

    /// The main result.
    pub fn output(self) -> Output {
        match self {
            Self::Density => Output::Potential,
            Self::Vorticity => Output::Velocity,
            Self::Magnetisation => Output::Field,
        }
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

    /// Such as `x` or `xy`. A scalar has one, which is empty.
    pub fn components(self, grid: &Grid) -> Vec<String> {
        let pairs = |a| grid.live_axes().filter(move |&b| b >= a).map(move |b| [a, b]);
        match self {
            Self::Potential => vec![String::new()],
            Self::Hessian => grid
                .live_axes()
                .flat_map(pairs)
                .map(|pair| pair.map(|a| AXES[a]).concat())
                .collect(),
            _ => grid.live_axes().map(|axis| AXES[axis].to_owned()).collect(),
        }
    }
}
