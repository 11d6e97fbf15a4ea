//! The integrals of all monomials, as they are summed up box by box.

use crate::basis::monomials::Monomials;
use crate::numeric::Kernel;
use std::ops::Range;

/// Running sums of ∫ tᵃ ramp G over boxes, for every monomial tᵃ.
pub(crate) struct Moments<'a> {
    pub kernel: Kernel,
    pub monomials: Monomials,
    /// The values, gradients and Hessians, by monomial and then component. Each is empty if it is not
    /// wanted, and Hessians come alone.
    pub sums: [&'a mut [f64]; 3],
}

/// The components of the derivatives of one order. They are numbered like the modes in `dim` dimensions.
#[inline(always)]
pub(crate) fn components(dim: usize, order: usize) -> Range<usize> {
    let first = |order: usize| [0, 1, 1 + dim, 1 + dim + dim * (dim + 1) / 2][order];
    first(order)..first(order + 1)
}

impl<'a> Moments<'a> {
    pub fn of_order(
        kernel: Kernel,
        monomials: Monomials,
        order: usize,
        own: &'a mut [f64],
    ) -> Self {
        let mut sums: [&mut [f64]; 3] = Default::default();
        sums[order] = own;
        Self { kernel, monomials, sums }
    }

    #[inline(always)]
    pub fn wanted(&self) -> [bool; 3] {
        [!self.sums[0].is_empty(), !self.sums[1].is_empty(), !self.sums[2].is_empty()]
    }

    #[inline(always)]
    pub fn highest_order(&self) -> usize {
        self.wanted().iter().rposition(|&wanted| wanted).unwrap_or(0)
    }

    #[inline(always)]
    pub fn components(&self) -> Range<usize> {
        let (dim, highest) = (self.monomials.dim, self.highest_order());
        components(dim, if self.sums[0].is_empty() { highest } else { 0 }).start
            ..components(dim, highest).end
    }

    #[inline(always)]
    pub fn order_of(&self, component: usize) -> usize {
        usize::from(component > 0) + usize::from(component > self.monomials.dim)
    }

    #[inline(always)]
    pub fn entry(&mut self, component: usize, monomial: usize) -> &mut f64 {
        let order = self.order_of(component);
        let own = components(self.monomials.dim, order);
        &mut self.sums[order][monomial * own.len() + component - own.start]
    }
}
