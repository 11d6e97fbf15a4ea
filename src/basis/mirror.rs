//! The reflections of a cube, which all operators commute with.
//!
//! A set of axes is a bit mask. It names a *mirror image* (the axes that are flipped), a child
//! (the axes along which it is the lower one), a *parity* (the axes along which a function is odd)
//! or a *class* of neighbours (the axes along which they are offset).

use crate::numeric::{Kernel, Sparse};

/// -1 if `axes` has an odd number of members, else 1.
pub(crate) fn sign(axes: usize) -> f64 {
    if axes.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// 1 if `axis` is in `axes`, else 0.
pub(crate) fn bit(axes: usize, axis: usize) -> usize {
    (axes >> axis) & 1
}

/// The axes for which `test` holds.
pub(crate) fn axes_where<const DIM: usize>(test: impl Fn(usize) -> bool) -> usize {
    (0..DIM).map(|axis| usize::from(test(axis)) << axis).sum()
}

/// The set that has `axes[a]` for each member `a` of `set`.
pub(crate) fn permuted<const DIM: usize>(set: usize, axes: [usize; DIM]) -> usize {
    (0..DIM).map(|a| bit(set, a) << axes[a]).sum()
}

/// The subsets of `axes` in ascending order, which is the order of the parts of a fold.
pub(crate) fn subsets(axes: usize) -> impl Iterator<Item = usize> + Clone {
    (0..=axes).filter(move |subset| subset & !axes == 0)
}

/// The offset to the neighbour of `class` in a mirror image.
pub(crate) fn offset<const DIM: usize>(class: usize, image: usize) -> [i32; DIM] {
    std::array::from_fn(|axis| bit(class, axis) as i32 * (1 - 2 * bit(image, axis) as i32))
}

/// The parities of the rows of a fold over the images in `axes` of a vector with `parities`.
pub(crate) fn folded(parities: &[usize], axes: usize) -> Vec<usize> {
    subsets(axes).flat_map(|part| parities.iter().map(move |parity| parity ^ part)).collect()
}

/// The matrix that takes the fold of a source's images in `axes` to one target, given the entries
/// for the unmirrored source. It costs what that one source would.
pub(crate) fn from_images(
    kernel: Kernel,
    (target, source): (&[usize], &[usize]),
    axes: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> Sparse {
    let columns = repeated(source.len(), axes);
    Sparse::new(kernel, target, &folded(source, axes), |i, j| entry(i, columns[j]))
}

/// The matrix that takes one source to rows whose fold is a target's images in `axes`.
pub(crate) fn to_images(
    kernel: Kernel,
    (target, source): (&[usize], &[usize]),
    axes: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> Sparse {
    let rows = repeated(target.len(), axes);
    Sparse::new(kernel, &folded(target, axes), source, |i, j| entry(rows[i], j))
}

/// For each row of a fold, its position within its part.
fn repeated(len: usize, axes: usize) -> Vec<usize> {
    subsets(axes).flat_map(|_| 0..len).collect()
}

/// The parity of a Legendre mode.
pub(crate) fn parity<const DIM: usize>(mode: [usize; DIM]) -> usize {
    axes_where::<DIM>(|axis| mode[axis] % 2 == 1)
}

/// Position `flat` in a C-order array of equal sides.
pub(crate) fn unflatten<const DIM: usize>(flat: usize, side: usize) -> [usize; DIM] {
    std::array::from_fn(|axis| flat / side.pow((DIM - 1 - axis) as u32) % side)
}

/// The inverse of [`unflatten`].
pub(crate) fn flatten<const DIM: usize>(index: [usize; DIM], side: usize) -> usize {
    index.iter().fold(0, |flat, i| flat * side + i)
}

/// How an image differs from its original: the axes along which it is mirrored, and its sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reflection(pub u8);

impl Reflection {
    pub const NONE: Self = Self(0);
    pub const BITS: u32 = 4;
    const NEGATIVE: u8 = 1 << 3;

    pub fn along(axis: usize, mirrored: bool, sign: f64) -> Self {
        Self(u8::from(mirrored) << axis | if sign < 0.0 { Self::NEGATIVE } else { 0 })
    }

    #[inline]
    pub fn then(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }

    #[inline]
    pub fn axes(self) -> usize {
        usize::from(self.0 & !Self::NEGATIVE)
    }

    pub fn sign_only(self) -> Self {
        Self(self.0 & Self::NEGATIVE)
    }

    /// What it does to a function of this parity.
    #[inline]
    pub fn factor(self, parity: usize) -> f64 {
        sign(usize::from(self.0) & (parity | usize::from(Self::NEGATIVE)))
    }
}
