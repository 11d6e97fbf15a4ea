//! The generator's programs, and the two ways to run them.

use crate::numeric::lanes::{Doubled, Pack, Real, once};
use pulp::Simd;

include!(concat!(env!("OUT_DIR"), "/closed_forms.rs"));

/// Stage 3n gives the integrals of degree n. The next two give their gradients and their Hessians,
/// component by component.
pub(crate) struct Stage {
    pub first_output: usize,
    /// How many registers this stage needs, and those before it of no higher order.
    pub registers: usize,
    /// For each instruction five little-endian 16-bit words: operation, target and operands.
    code: &'static [u8],
}

#[inline(always)]
pub(crate) fn stages(dim: usize) -> &'static [Stage] {
    if dim == 2 { &PLANE } else { &SPACE }
}

/// An arithmetic that can run the programs.
pub(crate) trait Run: Real {
    fn run(dim: usize, stage: usize, registers: &mut [Self]);
}

impl<S: Simd> Run for Pack<S> {
    #[inline(always)]
    fn run(dim: usize, stage: usize, registers: &mut [Self]) {
        let simd = registers[0].0;
        if !(if dim == 2 { plane(simd, stage, registers) } else { space(simd, stage, registers) }) {
            interpret(dim, stage, registers);
        }
    }
}

impl<S: Simd> Run for Doubled<S> {
    #[inline(always)]
    fn run(dim: usize, stage: usize, registers: &mut [Self]) {
        interpret(dim, stage, registers);
    }
}

#[inline(always)]
fn interpret<R: Real>(dim: usize, stage: usize, r: &mut [R]) {
    let simd = r[0].simd();
    for words in stages(dim)[stage].code.as_chunks::<2>().0.as_chunks::<5>().0 {
        let word = |i: usize| usize::from(u16::from_le_bytes(words[i]));
        let (a, b, c) = (word(2), word(3), word(4));
        r[word(1)] = match word(0) {
            0 => r[a].mul_add(r[b], r[c]),
            1 => r[a].neg_mul_add(r[b], r[c]),
            2 => r[a] * r[b],
            3 => r[a] + r[b],
            4 => r[a] - r[b],
            _ => R::splat(simd, a as f64) / R::splat(simd, b as f64),
        };
    }
}
