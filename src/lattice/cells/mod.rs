//! An array as cubic cells: exactly where its own cells split into cubes, and else by projection.
//! The multipole engine takes the first kind, and callers who ask for a plan's tree get either.

mod cubes;
mod placement;
mod stencil;
mod transfer;

pub(super) use cubes::Cubes;

use super::{Data, Lattice};
use crate::base::error::check_finite;
use crate::base::memory::try_filled;
use crate::{Degree, Error, Tree};
use placement::Placement;
use std::borrow::Cow;
use transfer::Transfer;

/// In the coordinates of the lattice's frame.
pub(super) struct Covering<const DIM: usize> {
    pub tree: Tree<DIM>,
    filling: Filling<DIM>,
}

enum Filling<const DIM: usize> {
    Split(Cubes<DIM>),
    Projected(Transfer<DIM>),
    /// The tree could not be made, and is empty.
    Failed(Error),
}

impl<const DIM: usize> Covering<DIM> {
    pub fn new(
        lattice: &Lattice<DIM>,
        data: Data,
        degree: Degree,
        cubes: Option<Cubes<DIM>>,
    ) -> Self {
        let made = || match cubes {
            Some(cubes) => {
                Ok((Tree::dense([0.0; DIM], cubes.side, cubes.shape)?, Filling::Split(cubes)))
            }
            None => {
                let (transfer, tree) = Transfer::new(Placement::new(lattice, data, degree)?)?;
                Ok((tree, Filling::Projected(transfer)))
            }
        };
        // The result is kept, so it must not be that of one cancelled call.
        crate::cancel::when(
            || false,
            || {
                let (tree, filling) =
                    made().unwrap_or_else(|error| (Tree::empty(), Filling::Failed(error)));
                Self { tree, filling }
            },
        )
    }

    pub fn source<'a>(&self, values: &'a [f64]) -> Result<Cow<'a, [f64]>, Error> {
        match &self.filling {
            Filling::Split(cubes) if !cubes.is_split() => Ok(Cow::Borrowed(values)),
            Filling::Split(cubes) => {
                let mut source = try_filled(0.0, cubes.len())?;
                cubes.spread(1, |cell| [values[cell]], &mut source);
                Ok(Cow::Owned(source))
            }
            Filling::Projected(transfer) => {
                let source = transfer.spread(values)?;
                check_finite("the source", &source).map_err(|_| Error::Overflow)?;
                Ok(Cow::Owned(source))
            }
            Filling::Failed(error) => Err(error.clone()),
        }
    }
}
