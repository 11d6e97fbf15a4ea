//! Removes identities, shares equal subexpressions and fuses products into sums.
//!
//! Every rule looks at one node and its operands, never at its users. A result is therefore
//! rounded the same way whichever higher degrees the graph holds.

use super::graph::{Graph, Id, Op};
use std::collections::HashMap;

const ZERO: Op<Id> = Op::Ratio(0, 1);
const ONE: Op<Id> = Op::Ratio(1, 1);

enum Rewrite {
    Existing(Id),
    New(Op<Id>),
}

pub(super) fn simplify(graph: &Graph) -> Graph {
    let mut simple = Graph { inputs: graph.inputs, ..Graph::default() };
    let mut shared = HashMap::new();
    let mut renamed: Vec<Id> = Vec::with_capacity(graph.nodes.len());
    for op in &graph.nodes {
        renamed.push(match rewrite(op.map(|id| renamed[id]), &simple.nodes) {
            Rewrite::Existing(id) => id,
            Rewrite::New(op) => *shared.entry(op).or_insert_with(|| simple.push(op)),
        });
    }
    let rename = |ids: &Vec<Id>| ids.iter().map(|&id| renamed[id]).collect();
    simple.outputs = graph.outputs.iter().map(rename).collect();
    simple
}

fn rewrite(op: Op<Id>, nodes: &[Op<Id>]) -> Rewrite {
    use Rewrite::{Existing, New};
    match (op, op.map(|id| nodes[id])) {
        (Op::Mul(id, _), Op::Mul(ZERO, _) | Op::Mul(_, ONE))
        | (Op::Mul(_, id), Op::Mul(_, ZERO) | Op::Mul(ONE, _))
        | (Op::Add(_, id), Op::Add(ZERO, _))
        | (Op::Add(id, _) | Op::Sub(id, _), Op::Add(_, ZERO) | Op::Sub(_, ZERO)) => Existing(id),
        (Op::Add(c, _), Op::Add(_, Op::Mul(a, b))) => New(Op::MulAdd(a, b, c)),
        (Op::Sub(c, _), Op::Sub(_, Op::Mul(a, b))) => New(Op::NegMulAdd(a, b, c)),
        _ => New(op),
    }
}
