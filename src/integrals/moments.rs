//! The integrals of all monomials, as they are summed up box by box.

use crate::basis::monomials::Monomials;
use crate::numeric::Kernel;

/// Running sums of ∫ tᵃ ramp G over boxes, for every monomial tᵃ.
pub(crate) struct Moments<'a> {
    pub kernel: Kernel,
    pub monomials: Monomials,
    /// Empty if not wanted.
    pub values: &'a mut [f64],
    /// By monomial, then axis. Empty if not wanted.
    pub gradients: &'a mut [f64],
}

impl Moments<'_> {
    #[inline(always)]
    pub fn has_gradients(&self) -> bool {
        !self.gradients.is_empty()
    }

    /// Component 0 is the value, and the gradient's follow.
    #[inline(always)]
    pub fn components(&self) -> std::ops::Range<usize> {
        let end = if self.has_gradients() { self.monomials.dim + 1 } else { 1 };
        usize::from(self.values.is_empty())..end
    }

    #[inline(always)]
    pub fn entry(&mut self, component: usize, monomial: usize) -> &mut f64 {
        match component {
            0 => &mut self.values[monomial],
            _ => &mut self.gradients[monomial * self.monomials.dim + component - 1],
        }
    }
}
