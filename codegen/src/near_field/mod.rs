//! The near-field interaction matrices for h = 1, with 1/(4π) or 1/(2π), correctly rounded: those
//! of u, and of its first and second derivatives.
//!
//! An entry is the tensor of `moments` contracted with one of `pairs` on each axis. The kernel is
//! symmetric in the axes, so only descending sequences of pairs are computed and stored. The
//! contraction is exact, which makes the error bound a product of norms, and an entry is accepted
//! only if both ends of its interval round to the same `f64`, or if it holds 0 and is below 2⁻¹²⁸.

mod moments;
mod pairs;

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::number::{Int, Real};
use moments::Moments;
use pairs::Pair;

/// The entries of one derivative in one dimension. A row holds those that differ in the last pair only.
#[derive(Default)]
struct Table {
    row_starts: Vec<usize>,
    values: Vec<f64>,
}

struct Contraction {
    moments: Moments,
    /// The fixed-point precision of the moments and of `pi`.
    bits: usize,
    /// Bounds on 4π in 3D and 2π in 2D.
    pi: [Int; 2],
}

/// For each table, the derivatives along each axis: u, ∂z, ∂z∂z and ∂x∂y. The plane lacks the first axis,
/// and for ∂x∂y the last.
const DERIVATIVES: [[usize; 3]; 4] = [[0, 0, 0], [0, 0, 1], [0, 0, 2], [1, 1, 0]];

/// The Rust that `near_tables.rs` includes, and the name and content of each binary file it names.
pub(crate) fn generate(max_degree: usize) -> (TokenStream, Vec<(String, Vec<u8>)>) {
    let pairs = [0, 1, 2].map(|derivatives| Pair::all(max_degree, derivatives));
    let (ids, side) = (pairs.iter().map(|pairs| numbers(pairs, max_degree)), max_degree + 3);
    let mut code = quote!(static PAIRS: [[[[u8; #side]; #side]; 2]; 3] = [#(#ids),*];);
    let mut files = Vec::new();
    for dim in [2, 3] {
        let contraction = Contraction::new(dim, 2 * max_degree + 2);
        let tables = DERIVATIVES.iter().enumerate().map(|(number, derivatives)| {
            let first = if derivatives[0] > 0 { 0 } else { 3 - dim };
            let lists = Vec::from_iter(derivatives[first..][..dim].iter().map(|&d| &pairs[d][..]));
            let budget = 2 * max_degree + 2 - derivatives.iter().sum::<usize>();
            let (mut table, tensor) = (Table::default(), &contraction.moments.values);
            contraction.fill(&mut table, tensor, (&[], &lists), lists[0].len(), Some(budget));
            let file = format!("near_{dim}d_{number}.bin");
            let row_starts = table.row_starts.into_iter().map(Literal::usize_unsuffixed);
            files.push((
                file.clone(),
                table.values.into_iter().flat_map(f64::to_le_bytes).collect(),
            ));
            quote!(Table {
                row_starts: &[#(#row_starts),*],
                values: &AlignedBytes(*include_bytes!(#file)),
            })
        });
        let name = quote::format_ident!("TABLES_{dim}D");
        code.extend(quote!(static #name: [Table; 4] = [#(#tables),*];));
    }
    (code, files)
}

/// The position of each pair, by whether the cells are neighbours and by the two degrees.
fn numbers(pairs: &[Pair], max_degree: usize) -> TokenStream {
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
    quote!([#(#ids),*])
}

impl Contraction {
    /// For the entries whose target and source degrees add up to at most `degree`.
    fn new(dim: usize, degree: usize) -> Self {
        // Cancellation costs under 12 bits per degree, which leaves far more than 53.
        let bits = 192 + 12 * degree;
        let quarter_pi = Real::arctan(&1.into(), &1.into(), &1.into()).expect("arctan 1 is finite");
        let (centre, radius) = quarter_pi.enclose(bits);
        let pi = [&centre - &radius, centre + radius].map(|bound| bound << (dim + 1));
        Self { moments: Moments::new(dim, degree + dim, bits), bits, pi }
    }

    /// Appends the rows that go on from the pairs `chosen` with one of the first `count` of the next list.
    ///
    /// `tensor` has the axes that are left, each with one of `lists`. `budget` is the degree that is
    /// left, if any.
    fn fill(
        &self,
        table: &mut Table,
        tensor: &[Int],
        (chosen, lists): (&[&Pair], &[&[Pair]]),
        count: usize,
        budget: Option<usize>,
    ) {
        let (pairs, later) = (lists[0], &lists[1..]);
        let is_same = |list: &&[Pair]| std::ptr::eq(*list, pairs);
        if later.is_empty() {
            table.row_starts.push(table.values.len());
        }
        for (id, pair) in pairs[..count].iter().enumerate() {
            let budget = budget.and_then(|budget| budget.checked_sub(pair.degree()));
            let chosen = [chosen, &[pair]].concat();
            // Later pairs of the same list have no higher degree than this one.
            let most = if later.iter().all(is_same) { pair.degree() } else { usize::MAX };
            let rest = budget.map(|left| self.contract(tensor, pair, left.min(most)));
            match (rest, later.first()) {
                (Some(sum), None) => table.values.push(self.round(&sum[0], &chosen)),
                (None, None) => break,
                (rest, Some(next)) => {
                    let count = if is_same(next) { id + 1 } else { next.len() };
                    self.fill(table, &rest.unwrap_or_default(), (&chosen, later), count, budget);
                }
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
        let high = bound(sum.abs() + &error, &(&root + Int::from(1)), &self.pi[0]);
        // The trace of the Hessian makes zeros that parity does not.
        if sum.abs() <= error && high < 0.5f64.powi(128) {
            return 0.0;
        }
        let low = bound(sum.abs() - &error, &root, &self.pi[1]);
        assert!(low == high, "{} bits leave an entry between {low:e} and {high:e}", self.bits);
        if sum.is_negative() { -low } else { low }
    }
}
