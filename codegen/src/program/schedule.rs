//! Orders the nodes into stages and gives each a register.
//!
//! A stage computes, depth first, what its outputs need and earlier stages have not. Each degree
//! has three: its values, gradients and Hessians. A caller may skip the last two kinds, so they
//! leave nothing behind. Values that later stages read keep their registers for good;
//! temporaries lie above those and are reused after their last reader.

use super::graph::{Graph, Id, ORDERS, Op};

#[derive(Clone, Copy)]
pub(super) enum Register {
    Kept(usize),
    Temporary(usize),
}

impl Register {
    pub fn number(self) -> usize {
        let (Self::Kept(number) | Self::Temporary(number)) = self;
        number
    }
}

pub(super) struct Stage {
    pub instructions: Vec<(Register, Op<Register>)>,
    /// The outputs fill consecutive registers from this one.
    pub first_output: usize,
    /// How many registers this stage needs, and those before it of no higher order.
    pub registers: usize,
}

pub(super) fn schedule(graph: &Graph) -> Vec<Stage> {
    let (orders, read_later) = order(graph);
    let input = |op: &Op<Id>| if let Op::Input(n) = *op { Some(Register::Kept(n)) } else { None };
    let mut place: Vec<_> = graph.nodes.iter().map(input).collect();
    let mut readers = vec![0usize; graph.nodes.len()];
    let (mut kept, mut registers) = (graph.inputs, [0; ORDERS]);
    let mut stages = Vec::new();
    for (stage, (order, outputs)) in orders.iter().zip(&graph.outputs).enumerate() {
        let (first_output, mut next) = (kept, kept);
        for &id in order {
            place[id] = None;
            graph.nodes[id].for_each(|operand| readers[operand] += 1);
        }
        let lasting = order.iter().filter(|&&id| stage % ORDERS == 0 && read_later[id]);
        for (position, &id) in outputs.iter().chain(lasting).enumerate() {
            if place[id].is_none() {
                place[id] = Some(Register::Kept(next));
                next += 1;
            } else {
                assert!(position >= outputs.len(), "every output is new in its stage");
            }
        }
        if stage % ORDERS == 0 {
            kept = next;
        }
        let (mut free, mut instructions) = (Vec::new(), Vec::with_capacity(order.len()));
        for &id in order {
            let op = graph.nodes[id].map(|operand| {
                let register = place[operand].expect("operands come first");
                readers[operand] -= 1;
                if let (Register::Temporary(number), 0) = (register, readers[operand]) {
                    free.push(number);
                }
                register
            });
            let target = *place[id].get_or_insert_with(|| {
                Register::Temporary(free.pop().unwrap_or_else(|| {
                    next += 1;
                    next - 1
                }))
            });
            instructions.push((target, op));
        }
        registers[stage % ORDERS..].iter_mut().for_each(|most| *most = next.max(*most));
        stages.push(Stage { instructions, first_output, registers: registers[stage % ORDERS] });
    }
    stages
}

/// The nodes that each stage computes, and whether a node is read outside its stage.
fn order(graph: &Graph) -> (Vec<Vec<Id>>, Vec<bool>) {
    let (count, outputs) = (graph.nodes.len(), &graph.outputs);
    let mut walk = Walk { graph, home: vec![None; count], read_later: vec![false; count] };
    let mut orders = vec![Vec::new(); outputs.len()];
    for (stage, (order, outputs)) in orders.iter_mut().zip(outputs).enumerate() {
        outputs.iter().for_each(|&id| walk.visit(id, stage, order));
    }
    (orders, walk.read_later)
}

struct Walk<'a> {
    graph: &'a Graph,
    /// The last stage that computed each node.
    home: Vec<Option<usize>>,
    read_later: Vec<bool>,
}

impl Walk<'_> {
    fn visit(&mut self, id: Id, stage: usize, order: &mut Vec<Id>) {
        let op = self.graph.nodes[id];
        match (op, self.home[id]) {
            (Op::Input(_), _) => {}
            (_, Some(home)) if home == stage => {}
            // A constant is cheaper to make again than to keep.
            (_, Some(home)) if home % ORDERS == 0 && !matches!(op, Op::Ratio(..)) => {
                self.read_later[id] = true;
            }
            _ => {
                op.for_each(|operand| self.visit(operand, stage, order));
                self.home[id] = Some(stage);
                order.push(id);
            }
        }
    }
}
