//! The name of a cube in a grid that can be halved again and again.

/// The cube from `origin + h·index` to `origin + h·(index + 1)`, with `h = spacing / 2^level`.
///
/// A [`Tree`](crate::Tree) takes levels up to 50 and indices up to ±2⁵², as long as all its cells
/// lie within 2⁶⁰ sides of the smallest one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell<const DIM: usize> {
    /// How often the tree's spacing is halved.
    pub level: u8,
    /// The position along each axis, in cells of this level.
    pub index: [i64; DIM],
}

impl<const DIM: usize> Cell<DIM> {
    /// In cells of level 0.
    #[inline]
    pub(crate) fn volume(self) -> f64 {
        f64::from_bits((1023 - DIM as u64 * u64::from(self.level)) << 52)
    }

    pub(crate) const MAX_LEVEL: u8 = 50;
    pub(crate) const MAX_INDEX: u64 = 1 << 52;

    /// The low corner and the side.
    pub(crate) fn bounds(self, origin: [f64; DIM], spacing: f64) -> ([f64; DIM], f64) {
        let side = spacing * 0.5f64.powi(self.level.into());
        (std::array::from_fn(|axis| origin[axis] + self.index[axis] as f64 * side), side)
    }
}
