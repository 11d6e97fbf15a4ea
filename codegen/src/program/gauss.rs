//! Gauss–Legendre rules as constants, for the boxes on which the kernel is smooth.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

const MOST_NODES: usize = 24;

/// `GAUSS[n]` holds the n nodes in [0, 1], each with its weight.
pub(super) fn table() -> TokenStream {
    let rules = (0..=MOST_NODES).map(|n| {
        let nodes = (0..n).map(|i| {
            let [node, weight] = node(n, i).map(Literal::f64_unsuffixed);
            quote!([#node, #weight])
        });
        quote!(&[#(#nodes),*])
    });
    quote!(pub(super) static GAUSS: &[&[[f64; 2]]] = &[#(#rules),*];)
}

/// Bisects, using only operations that every platform rounds alike. The signs of P₀(t), …, Pₙ(t)
/// change once for each root of Pₙ above t.
fn node(n: usize, i: usize) -> [f64; 2] {
    let (mut low, mut high, mut christoffel) = (-1.0, 1.0, 0.0);
    for _ in 0..56 {
        let t: f64 = 0.5 * (low + high);
        let (mut previous, mut current, mut roots_above) = (0.0, 1.0, 0);
        christoffel = 0.0;
        for k in (0..n).map(|k| k as f64) {
            christoffel += (2.0 * k + 1.0) * current * current;
            let next = ((2.0 * k + 1.0) * t * current - k * previous) / (k + 1.0);
            roots_above += usize::from((next < 0.0) != (current < 0.0));
            (previous, current) = (current, next);
        }
        *(if roots_above >= n - i { &mut low } else { &mut high }) = t;
    }
    [0.5 + 0.25 * (low + high), 1.0 / christoffel]
}
