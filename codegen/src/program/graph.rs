//! The expression graph that the passes hand on.

/// A position in [`Graph::nodes`].
pub(super) type Id = usize;

/// An operation on operands of type `T`: nodes before scheduling, registers after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op<T> {
    /// What the caller put in this register.
    Input(usize),
    /// A numerator and a denominator.
    Ratio(usize, usize),
    Add(T, T),
    Sub(T, T),
    Mul(T, T),
    /// a b + c
    MulAdd(T, T, T),
    /// c − a b
    NegMulAdd(T, T, T),
}

impl<T: Copy> Op<T> {
    pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> Op<U> {
        match self {
            Self::Input(register) => Op::Input(register),
            Self::Ratio(numerator, denominator) => Op::Ratio(numerator, denominator),
            Self::Add(a, b) => Op::Add(f(a), f(b)),
            Self::Sub(a, b) => Op::Sub(f(a), f(b)),
            Self::Mul(a, b) => Op::Mul(f(a), f(b)),
            Self::MulAdd(a, b, c) => Op::MulAdd(f(a), f(b), f(c)),
            Self::NegMulAdd(a, b, c) => Op::NegMulAdd(f(a), f(b), f(c)),
        }
    }

    pub fn for_each(self, f: impl FnMut(T)) {
        self.map(f);
    }
}

/// The values, the gradients and the Hessians.
pub(super) const ORDERS: usize = 3;

#[derive(Default)]
pub(super) struct Graph {
    /// Operands come before their users.
    pub nodes: Vec<Op<Id>>,
    pub inputs: usize,
    /// For each total degree and each of the [`ORDERS`]: the results by component, then by monomial.
    pub outputs: Vec<Vec<Id>>,
}

impl Graph {
    pub fn push(&mut self, op: Op<Id>) -> Id {
        self.nodes.push(op);
        self.nodes.len() - 1
    }
}
