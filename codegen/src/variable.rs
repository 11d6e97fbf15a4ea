//! The six coordinates.

use std::fmt;

/// A coordinate of the target `x` or of the source `y`.
///
/// Exponents and points are arrays in the order of [`Variable::ALL`], in 2D too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(missing_docs, reason = "the names are the paper's")]
pub enum Variable {
    X1,
    X2,
    X3,
    Y1,
    Y2,
    Y3,
}

impl Variable {
    /// x1, x2, x3, y1, y2, y3.
    pub const ALL: [Self; 6] = [Self::X1, Self::X2, Self::X3, Self::Y1, Self::Y2, Self::Y3];
    /// The target's coordinates, by axis.
    pub const X: [Self; 3] = [Self::X1, Self::X2, Self::X3];
    /// The source's coordinates, by axis.
    pub const Y: [Self; 3] = [Self::Y1, Self::Y2, Self::Y3];

    pub(crate) fn axis(self) -> usize {
        self as usize % 3
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["x1", "x2", "x3", "y1", "y2", "y3"][*self as usize])
    }
}
