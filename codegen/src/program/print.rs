//! Prints the stages as Rust.
//!
//! Each stage up to the built degree becomes a straight-line function on SIMD lanes. Every stage
//! also becomes a table, which the runtime steps through in double-double arithmetic: there an
//! instruction is some fifteen machine operations, so unrolling would gain little. Both forms
//! round alike.

use super::graph::{ORDERS, Op};
use super::schedule::{Register, Stage};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

/// Higher degrees are compiled for vector instruction sets only, which saves a third of the time,
/// and their Hessians not at all.
const SCALAR_DEGREE: usize = 3;

/// A function `name` that runs a stage if it is unrolled, and a table `NAME` of all stages.
pub(super) fn print(name: &str, stages: &[Stage], unrolled_degree: usize) -> TokenStream {
    let (mut functions, mut arms) = (TokenStream::new(), TokenStream::new());
    for (number, stage) in stages.iter().enumerate().take(ORDERS * (unrolled_degree + 1)) {
        let (degree, order) = (number / ORDERS, number % ORDERS);
        if order == 2 && degree > SCALAR_DEGREE {
            continue;
        }
        let kind = ["values", "gradients", "hessians"][order];
        let function = format_ident!("{name}_{kind}_{degree}");
        let doc = format!(" The {kind} of degree {degree}: {}.", operation_count(stage));
        let guard = (degree > SCALAR_DEGREE).then(|| quote!(if const { Pack::<S>::LANES > 1 }));
        let (len, number) = (integer(stage.registers), integer(number));
        let statements = statements(stage);
        functions.extend(quote! {
            #[doc = #doc]
            #[inline(never)]
            fn #function<S: Simd>(s: S, r: &mut [Pack<S>]) {
                let r: &mut [Pack<S>; #len] = r.first_chunk_mut().expect("enough registers");
                s.vectorize(once(#[inline(always)] move || { #statements }))
            }
        });
        arms.extend(quote!(#number #guard => #function(s, r),));
    }
    let rows = stages.iter().map(|stage| {
        let (first_output, registers) = (integer(stage.first_output), integer(stage.registers));
        let code: Vec<u8> = stage.instructions.iter().flat_map(|&(t, op)| encode(t, op)).collect();
        let code = Literal::byte_string(&code);
        quote!(Stage { first_output: #first_output, registers: #registers, code: #code })
    });
    let (table, name) = (format_ident!("{}", name.to_uppercase()), format_ident!("{name}"));
    let count = integer(stages.len());
    quote! {
        #functions

        #[inline(always)]
        fn #name<S: Simd>(s: S, stage: usize, r: &mut [Pack<S>]) -> bool {
            match stage {
                #arms
                _ => return false,
            }
            true
        }

        static #table: [Stage; #count] = [#(#rows),*];
    }
}

fn integer(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn operation_count(stage: &Stage) -> String {
    let (mut sums, mut products, mut fused) = (0, 0, 0);
    for (_, op) in &stage.instructions {
        match op {
            Op::Add(..) | Op::Sub(..) => sums += 1,
            Op::Mul(..) => products += 1,
            Op::MulAdd(..) | Op::NegMulAdd(..) => fused += 1,
            Op::Input(_) | Op::Ratio(..) => {}
        }
    }
    format!("{sums} additions, {products} multiplications, {fused} fused multiply-adds")
}

/// The stage's statements. A kept register is read at most once, which spares the compiler from
/// proving that for thousands of them.
fn statements(stage: &Stage) -> TokenStream {
    let mut tokens = TokenStream::new();
    let mut is_local = vec![false; stage.registers];
    let local = |register: Register| format_ident!("v{}", register.number());
    for &(target, op) in &stage.instructions {
        op.for_each(|register| {
            if !std::mem::replace(&mut is_local[register.number()], true) {
                let (name, number) = (local(register), integer(register.number()));
                tokens.extend(quote!(let #name = r[#number].1;));
            }
        });
        let value = match op.map(local) {
            Op::Input(_) => unreachable!("inputs are not scheduled"),
            Op::Ratio(numerator, denominator) => {
                let value = Literal::f64_unsuffixed(numerator as f64 / denominator as f64);
                quote!(s.splat_f64s(#value))
            }
            Op::Add(a, b) => quote!(s.add_f64s(#a, #b)),
            Op::Sub(a, b) => quote!(s.sub_f64s(#a, #b)),
            Op::Mul(a, b) => quote!(s.mul_f64s(#a, #b)),
            Op::MulAdd(a, b, c) => quote!(s.mul_add_e_f64s(#a, #b, #c)),
            Op::NegMulAdd(a, b, c) => quote!(s.negate_mul_add_e_f64s(#a, #b, #c)),
        };
        let (name, number) = (local(target), integer(target.number()));
        is_local[target.number()] = true;
        tokens.extend(quote!(let #name = #value;));
        if let Register::Kept(_) = target {
            tokens.extend(quote!(r[#number].1 = #name;));
        }
    }
    tokens
}

/// Five little-endian 16-bit words: the operation, the target and three operands.
fn encode(target: Register, op: Op<Register>) -> impl Iterator<Item = u8> {
    let (operation, a, b, c) = match op.map(Register::number) {
        Op::Input(_) => unreachable!("inputs are not scheduled"),
        Op::MulAdd(a, b, c) => (0, a, b, c),
        Op::NegMulAdd(a, b, c) => (1, a, b, c),
        Op::Mul(a, b) => (2, a, b, 0),
        Op::Add(a, b) => (3, a, b, 0),
        Op::Sub(a, b) => (4, a, b, 0),
        Op::Ratio(numerator, denominator) => (5, numerator, denominator, 0),
    };
    let word = |value| u16::try_from(value).expect("registers fit 16 bits").to_le_bytes();
    [operation, target.number(), a, b, c].into_iter().flat_map(word)
}
