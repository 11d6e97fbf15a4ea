//! The near-field interaction matrices for h = 1, with 1/(4π) or 1/(2π), correctly rounded.
//!
//! An entry is the tensor of `moments` contracted with one of `pairs` on each axis. The kernel is
//! symmetric in the axes, so only descending sequences of pairs are computed and stored. The
//! contraction is exact, which makes the error bound a product of norms, and an entry is accepted
//! only if both ends of its interval round to the same `f64`.

mod moments;
mod pairs;

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::number::{Int, Real};
use moments::Moments;
use pairs::Pair;

/// The entries in one dimension. A row holds those that differ in the last pair only.
#[derive(Default)]
struct Table {
    row_starts: Vec<usize>,
    values: Vec<f64>,
}

struct Contraction<'a> {
    pairs: &'a [Pair],
    moments: &'a Moments,
    /// The fixed-point precision of the moments and of `pi`.
    bits: usize,
    /// Bounds on 4π in 3D and 2π in 2D.
    pi: [Int; 2],
}

/// The Rust that `near_tables.rs` includes, and the name and content of each binary file it names.
pub(crate) fn generate(max_degree: usize) -> (TokenStream, [(String, Vec<u8>); 2]) {
    let pairs = Pair::all(max_degree);
    let ids = [false, true].map(|is_neighbour| {
        let by_target = (0..=max_degree + 2).map(|l| {
            let by_source = (0..=max_degree + 2).map(|k| {
                let key = (is_neighbour, l.max(k), l.min(k));
                let id = pairs.iter().position(|p| (p.is_neighbour, p.target, p.source) == key);
                Literal::usize_unsuffixed(id.unwrap_or(u8::MAX.into()))
            });
            quote!([#(#by_source),*])
        });
        quote!([#(#by_target),*])
    });
    let side = max_degree + 3;
    let mut code = quote!(static PAIRS: [[[u8; #side]; #side]; 2] = [#(#ids),*];);
    let files = [2, 3].map(|dim| {
        let Table { row_starts, values } = Table::new(&pairs, dim, 2 * max_degree + 2);
        let (name, file) = (quote::format_ident!("TABLE_{dim}D"), format!("near_{dim}d.bin"));
        let row_starts = row_starts.into_iter().map(Literal::usize_unsuffixed);
        code.extend(quote! {
            static #name: Table = Table {
                row_starts: &[#(#row_starts),*],
                values: &AlignedBytes(*include_bytes!(#file)),
            };
        });
        (file, values.into_iter().flat_map(f64::to_le_bytes).collect())
    });
    (code, files)
}

impl Table {
    /// The entries whose target and source degrees add up to at most `degree`.
    fn new(pairs: &[Pair], dim: usize, degree: usize) -> Self {
        // Cancellation costs under 12 bits per degree, which leaves far more than 53.
        let bits = 192 + 12 * degree;
        let moments = Moments::new(dim, degree + dim, bits);
        let quarter_pi = Real::arctan(&1.into(), &1.into(), &1.into()).expect("arctan 1 is finite");
        let (centre, radius) = quarter_pi.enclose(bits);
        let pi = [&centre - &radius, centre + radius].map(|bound| bound << (dim + 1));
        let mut table = Self::default();
        let contraction = Contraction { pairs, moments: &moments, bits, pi };
        contraction.fill(&mut table, &moments.values, &[], pairs.len(), Some(degree), dim);
        table
    }
}

impl Contraction<'_> {
    /// Appends the rows that go on from the pairs `chosen` with one of the first `count` pairs.
    ///
    /// `tensor` has the `axes` that are left, and `budget` is the degree that is left, if any.
    fn fill(
        &self,
        table: &mut Table,
        tensor: &[Int],
        chosen: &[&Pair],
        count: usize,
        budget: Option<usize>,
        axes: usize,
    ) {
        if axes == 1 {
            table.row_starts.push(table.values.len());
        }
        for (id, pair) in self.pairs[..count].iter().enumerate() {
            let budget = budget.and_then(|budget| budget.checked_sub(pair.degree()));
            let chosen = [chosen, &[pair]].concat();
            // Later pairs have no higher degree than this one.
            let rest = budget.map(|left| self.contract(tensor, pair, left.min(pair.degree())));
            match rest {
                Some(sum) if axes == 1 => table.values.push(self.round(&sum[0], &chosen)),
                None if axes == 1 => break,
                _ => self.fill(table, &rest.unwrap_or_default(), &chosen, id + 1, budget, axes - 1),
            }
        }
    }

    /// Contracts the first axis, where later pairs up to `degree` will read the result.
    fn contract(&self, tensor: &[Int], pair: &Pair, degree: usize) -> Vec<Int> {
        let width = self.moments.width;
        let stride = tensor.len() / width;
        let last = moments::position(degree + 1, 2);
        let mut result = vec![Int::default(); stride];
        for (weight, slice) in pair.weights.iter().zip(tensor.chunks(stride)) {
            if weight.is_zero() {
                continue;
            }
            for (sums, row) in result.chunks_mut(width).zip(slice.chunks(width)).take(last + 1) {
                for (sum, value) in sums.iter_mut().zip(row).take(last + 1) {
                    *sum += weight * value;
                }
            }
        }
        result
    }

    /// Normalises a contracted sum and rounds it.
    fn round(&self, sum: &Int, pairs: &[&Pair]) -> f64 {
        let error = pairs.iter().fold(self.moments.error.clone(), |error, pair| error * &pair.norm);
        let denominator =
            pairs.iter().fold(Int::from(1), |product, pair| product * &pair.denominator);
        let square: usize = pairs.iter().map(|p| (2 * p.target + 1) * (2 * p.source + 1)).product();
        const ROOT_BITS: usize = 128;
        let root = (Int::from(square as i64) << (2 * ROOT_BITS)).sqrt();
        let bound = |magnitude: Int, root: &Int, pi: &Int| {
            (magnitude * root).nearest_f64(&((&denominator * pi) << ROOT_BITS))
        };
        let low = bound(sum.abs() - &error, &root, &self.pi[1]);
        let high = bound(sum.abs() + &error, &(root + Int::from(1)), &self.pi[0]);
        assert!(low == high, "{} bits leave an entry between {low:e} and {high:e}", self.bits);
        if sum.is_negative() { -low } else { low }
    }
}
