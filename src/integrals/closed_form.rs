//! Feeds the generated programs.
//!
//! Coordinates are centred on the point and scaled so that the box is of about unit size.

use super::generated::{Run, stages};
use crate::basis::monomials::Monomials;
use crate::numeric::elementary::{PI, atan2, ln_ratio};
use crate::numeric::lanes::{Pack, Real, once};
use crate::numeric::scratch::with_scratch;
use pulp::Simd;

/// Bounds nearer to zero are moved here. That changes no digit, since the integrals are
/// continuous, and it keeps every logarithm and angle finite.
const NEAREST: f64 = 1e-40;

#[inline(always)]
pub(crate) fn register_count(monomials: Monomials) -> usize {
    stages(monomials.dim)[2 * monomials.degree + 1].registers
}

/// Calls `body` with room for the coefficients and the registers of [`field`].
#[inline(never)]
pub(crate) fn with_space<R: Real>(
    simd: R::Simd,
    monomials: Monomials,
    mut body: impl FnMut(&mut [R], &mut [R]),
) {
    let zero = || R::zero(simd);
    with_scratch(zero, monomials.len() + register_count(monomials), &mut |scratch| {
        let (coefficients, registers) = scratch.split_at_mut(monomials.len());
        simd.vectorize(once(
            #[inline(always)]
            || body(coefficients, registers),
        ));
    });
}

/// Writes the programs' inputs, in the order that the generator documents.
#[inline(always)]
pub(crate) fn load<R: Real>(dim: usize, bounds: &[[R; 2]; 3], registers: &mut [R]) {
    let simd = bounds[0][0].simd();
    let (x, rest) = registers.split_at_mut(2 * dim);
    let (corners, rest) = rest.split_at_mut(1 << dim);
    let (angles, edges) = rest.split_at_mut(2 * dim);
    let (mut squares, mut sizes) = ([R::splat(simd, 0.0); 6], [R::splat(simd, 0.0); 6]);
    for (i, x) in x.iter_mut().enumerate() {
        let bound = bounds[i / 2][i % 2];
        *x = R::select(bound.abs().is_below(NEAREST), R::splat(simd, NEAREST), bound);
        (squares[i], sizes[i]) = (*x * *x, x.abs());
    }
    for (i, corner) in corners.iter_mut().enumerate() {
        let planar = squares[i & 1] + squares[2 + (i >> 1 & 1)];
        *corner = if dim == 2 {
            ln_ratio(planar, R::splat(simd, 1.0)).scaled(Pack::splat(simd, 0.5))
        } else {
            (planar + squares[4 + (i >> 2)]).sqrt()
        };
    }
    // A face's angle is a signed sum of arctangents: the argument of one complex product.
    for (face, angle) in angles.iter_mut().enumerate() {
        let (axis, height) = (face / 2, sizes[face]);
        let mut wraps_below = Pack::splat(simd, -2.0);
        let turn = if dim == 2 {
            quotient([height, x[3 - 2 * axis]], [height, x[2 - 2 * axis]])
        } else {
            let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
            let mut halves = [[height; 2]; 2];
            for (side, half) in halves.iter_mut().enumerate() {
                let (corner, y) = ((face % 2) << axis | side << u, x[2 * u + side]);
                let upper = [height * corners[corner | 1 << v], y * x[2 * v + 1]];
                *half = quotient(upper, [height * corners[corner], y * x[2 * v]]);
            }
            // Two halves that add up, one of them obtuse, may come close to a full turn.
            let obtuse = simd.or_m64s(halves[0][0].is_below(0.0), halves[1][0].is_below(0.0));
            let wide = simd.and_m64s(obtuse, (x[2 * u] * x[2 * u + 1]).is_below(0.0));
            wraps_below = Pack::select(wide, Pack::splat(simd, 1.0), wraps_below);
            quotient(halves[1], halves[0])
        };
        let principal = atan2(turn[1], turn[0]);
        let wrapped = principal + R::constant(simd, [2.0 * PI[0], 2.0 * PI[1]]);
        *angle = height * R::select(principal.rounded().less(wraps_below), wrapped, principal);
    }
    if dim == 2 {
        return;
    }
    // [artanh(Z/R)] from |Z| + R, which never cancels.
    for (edge, logarithm) in edges[..12].iter_mut().enumerate() {
        let (axis, side_u, side_v) = (edge / 4, edge >> 1 & 1, edge & 1);
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        let corner = side_u << u | side_v << v;
        let lower = sizes[2 * axis] + corners[corner];
        let upper = sizes[2 * axis + 1] + corners[corner | 1 << axis];
        let distance_squared = squares[2 * u + side_u] + squares[2 * v + side_v];
        let (starts_behind, ends_behind) =
            (x[2 * axis].is_below(0.0), x[2 * axis + 1].is_below(0.0));
        let a = R::select(ends_behind, lower, R::select(starts_behind, lower * upper, upper));
        let b = R::select(ends_behind, upper, R::select(starts_behind, distance_squared, lower));
        *logarithm = ln_ratio(a, b);
    }
}

/// A complex number with the argument of a/b.
#[inline(always)]
fn quotient<R: Real>(a: [R; 2], b: [R; 2]) -> [R; 2] {
    [a[0].mul_add(b[0], a[1] * b[1]), a[0].neg_mul_add(b[1], a[1] * b[0])]
}

/// Runs the loaded program. `take(component, first, integrals)` gets runs of monomials from
/// position `first`; component 0 is the potential, and the gradient's follow.
#[inline(always)]
pub(crate) fn run<R: Run>(
    monomials: Monomials,
    gradient: bool,
    registers: &mut [R],
    mut take: impl FnMut(usize, usize, &[R]),
) {
    let dim = monomials.dim;
    for stage in (0..2 * monomials.degree + 2).step_by(if gradient { 1 } else { 2 }) {
        R::run(dim, stage, registers);
        let layer = monomials.layer(stage / 2);
        let outputs = &registers[stages(dim)[stage].first_output..];
        for (i, component) in if stage % 2 == 0 { 0..1 } else { 1..dim + 1 }.enumerate() {
            take(component, layer.start, &outputs[i * layer.len()..][..layer.len()]);
        }
    }
}

/// The potential and gradient on each lane, for a density given by monomial coefficients in the
/// coordinates of `bounds` and `point`. The coefficients are overwritten.
#[inline(always)]
pub(crate) fn field<R: Run>(
    monomials: Monomials,
    gradient: bool,
    bounds: &[[f64; 2]; 3],
    point: &[Pack<R::Simd>; 3],
    coefficients: &mut [R],
    registers: &mut [R],
) -> [Pack<R::Simd>; 4] {
    let simd = point[0].0;
    let zero = R::splat(simd, 0.0);
    let mut centred = [[zero; 2]; 3];
    for axis in 0..monomials.dim {
        let x = R::exactly(point[axis]);
        centred[axis] = [R::splat(simd, bounds[axis][0]) - x, R::splat(simd, bounds[axis][1]) - x];
        // Horner's scheme, repeated, expands the density about the point.
        monomials.for_each_line(
            axis,
            #[inline(always)]
            |line| {
                for done in 0..line.len() - 1 {
                    for pair in line[done..].windows(2).rev() {
                        let (lower, higher) = (pair[0], pair[1]);
                        coefficients[lower] = x.mul_add(coefficients[higher], coefficients[lower]);
                    }
                }
            },
        );
    }
    load(monomials.dim, &centred, registers);
    let mut sums = [zero; 4];
    run(
        monomials,
        gradient,
        registers,
        #[inline(always)]
        |component, first, integrals| {
            let mut sum = sums[component];
            for (&integral, &coefficient) in integrals.iter().zip(&coefficients[first..]) {
                sum = integral.mul_add(coefficient, sum);
            }
            sums[component] = sum;
        },
    );
    [sums[0].rounded(), sums[1].rounded(), sums[2].rounded(), sums[3].rounded()]
}
