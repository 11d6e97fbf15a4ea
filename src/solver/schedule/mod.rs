//! Writes the solve on a tree as a program.

mod blocks;
mod footprint;
mod layout;
mod passes;
mod storage;

pub(crate) use footprint::Footprint;
pub(super) use storage::Charged;

use super::machine::Program;
use super::machine::memory::Address;
use crate::operators::{Matrices, Tier};
use crate::{Error, Tree};
use layout::Layout;
use storage::Storage;

/// `tiers` has, by depth, that of the exchanges there and of the expansions one level down.
pub(super) fn write<const DIM: usize>(
    operators: &Matrices<DIM>,
    tree: &Tree<DIM>,
    tiers: Vec<Tier>,
    charged: Charged,
) -> Result<Program, Error> {
    const LIMIT: usize = usize::MAX >> (u64::BITS - Address::OFFSET_BITS + 1);
    let mut program = Program::default();
    if !tree.is_empty() {
        let layout = Layout::new(tree, blocks::cheapest(operators, tree, &tiers))?;
        Storage::new(operators, tree, layout, tiers, charged, &mut program)?.write(&mut program)?;
    }
    let potential_len = tree.len().saturating_mul(operators.target.len());
    if program.workspace.max(potential_len) > LIMIT {
        return Err(Error::TooLarge { what: "unknowns", limit: LIMIT });
    }
    program.addresses.shrink_to_fit();
    if cfg!(debug_assertions) {
        program.assert_sound(potential_len, operators.target.len())?;
    }
    Ok(program)
}
