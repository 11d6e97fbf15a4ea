//! Splitting leaves so that no group touches a leaf larger than itself.

use super::topology::{Node, Place, Topology};
use crate::{Error, cancel};

/// Gets a leaf that is to be split, and the group that it will be. Returns the number of its first
/// child, which the others follow, or refuses with `None`.
pub(crate) type Divide<'a> = dyn FnMut(usize, usize) -> Result<Option<usize>, Error> + 'a;

impl<const DIM: usize> Topology<DIM> {
    /// Splits the leaves above `place`, each after the larger ones that it touches. Returns whether
    /// `divide` allowed all of that.
    pub fn reach(&mut self, place: Place<DIM>, divide: &mut Divide<'_>) -> Result<bool, Error> {
        let (mut parent, mut slot) = self.descend(0, place);
        while let Node::Leaf(leaf) = self.child(parent, slot)
            && self.places[parent].depth + 1 < place.depth
        {
            cancel::check_at(self.groups())?;
            if !self.balance_around(self.places[parent].child(slot), divide)? {
                return Ok(false);
            }
            let Some(first) = divide(leaf, self.groups())? else { return Ok(false) };
            let group = self.open(parent, slot)?;
            (0..1 << DIM).for_each(|slot| self.set(group, slot, Node::Leaf(first + slot)));
            (parent, slot) = self.descend(group, place);
        }
        Ok(true)
    }

    /// Splits the leaves that touch `place` and are larger.
    pub fn balance_around(
        &mut self,
        place: Place<DIM>,
        divide: &mut Divide<'_>,
    ) -> Result<bool, Error> {
        place
            .outward(self.periods)
            .try_fold(true, |done, beside| Ok(done && self.reach(beside, divide)?))
    }
}
