//! Straight-line programs for the closed forms.
//!
//! A program takes a box in coordinates centred on the point, with the roots, logarithms and
//! angles of its corners, edges and faces. It gives ∫ XᵃYᵇZᶜ G for every monomial, with
//! gradients and Hessians, in stages by total degree. Each pass has a file:
//!
//! | Pass | In | Out |
//! |---|---|---|
//! | [`build`] | a dimension and a degree | the recurrences as an expression graph |
//! | [`simplify`] | the graph | one without identities or repeats, with fused multiply-adds |
//! | [`schedule`] | that graph | instructions on registers, stage by stage |
//! | [`print`] | the instructions | Rust functions and instruction tables |

mod build;
mod gauss;
mod graph;
mod print;
mod schedule;
mod simplify;

use proc_macro2::TokenStream;

/// The contents of `closed_forms.rs` for a build with this highest degree.
pub(crate) fn generate(max_degree: usize) -> TokenStream {
    let mut tokens = gauss::table();
    for (name, dim) in [("plane", 2), ("space", 3)] {
        // A pair of boxes has a weight on each, and a linear overlap length on every axis.
        let graph = simplify::simplify(&build::build(dim, 2 * max_degree + 3));
        let stages = schedule::schedule(&graph);
        tokens.extend(print::print(name, &stages, max_degree));
    }
    tokens
}
