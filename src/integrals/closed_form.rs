//! Feeds the generated programs.
//!
//! Coordinates are centred on the point and scaled so that the box is of about unit size.

use super::generated::{Run, stages};
use super::moments::components;
use crate::basis::jet::{SLOTS, Slots};
use crate::basis::monomials::Monomials;
use crate::numeric::elementary::{self, PI, ln_ratio, ln_ratios};
use crate::numeric::lanes::{Pack, Real, once};
use crate::numeric::scratch::with_scratch;
use pulp::Simd;

/// Bounds nearer to zero are moved here, which keeps every logarithm and angle finite. That changes no
/// digit of a value or gradient, since those are continuous. A Hessian must have no such bound.
pub(crate) const NEAREST: f64 = 1e-40;

/// For derivatives up to an `order`.
#[inline(always)]
pub(crate) fn register_count(monomials: Monomials, order: usize) -> usize {
    stages(monomials.dim)[3 * monomials.degree + order].registers
}

/// Calls `body` with room for the coefficients and the registers of [`field`].
#[inline(never)]
pub(crate) fn with_space<R: Real>(
    simd: R::Simd,
    (monomials, order): (Monomials, usize),
    mut body: impl FnMut(&mut [R], &mut [R]),
) {
    let zero = || R::zero(simd);
    with_scratch(zero, monomials.len() + register_count(monomials, order), &mut |scratch| {
        let (coefficients, registers) = scratch.split_at_mut(monomials.len());
        simd.vectorize(once(
            #[inline(always)]
            || body(coefficients, registers),
        ));
    });
}

/// Writes the programs' inputs, in the order that the generator documents. It is long, so all share it.
#[inline(never)]
pub(crate) fn load<R: Real>(dim: usize, bounds: &[[R; 2]; 3], registers: &mut [R]) {
    bounds[0][0].simd().vectorize(once(
        #[inline(always)]
        || {
            if dim == 2 {
                load_in::<R, 4>(bounds, registers)
            } else {
                load_in::<R, 6>(bounds, registers)
            }
        },
    ));
}

#[inline(always)]
fn load_in<R: Real, const FACES: usize>(bounds: &[[R; 2]; 3], registers: &mut [R]) {
    let (simd, dim) = (bounds[0][0].simd(), FACES / 2);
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
    let (mut turns, mut wraps_below) = ([[sizes[0]; 2]; FACES], [Pack::splat(simd, -2.0); FACES]);
    for (face, turn) in turns.iter_mut().enumerate() {
        let (axis, height) = (face / 2, sizes[face]);
        *turn = if dim == 2 {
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
            wraps_below[face] = Pack::select(wide, Pack::splat(simd, 1.0), wraps_below[face]);
            quotient(halves[1], halves[0])
        };
    }
    for (face, &principal) in elementary::angles(&turns).iter().enumerate() {
        let wrapped = principal + R::constant(simd, [2.0 * PI[0], 2.0 * PI[1]]);
        let size = R::select(principal.rounded().less(wraps_below[face]), wrapped, principal);
        angles[face] = R::select(x[face].is_below(0.0), -size, size);
    }
    if dim == 2 {
        return;
    }
    // [artanh(Z/R)] from |Z| + R, which never cancels.
    let mut ratios = [[sizes[0]; 2]; 12];
    for (edge, ratio) in ratios.iter_mut().enumerate() {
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
        *ratio = [a, b];
    }
    edges[..12].copy_from_slice(&ln_ratios(ratios));
}

/// A complex number with the argument of a/b.
#[inline(always)]
fn quotient<R: Real>(a: [R; 2], b: [R; 2]) -> [R; 2] {
    [a[0].mul_add(b[0], a[1] * b[1]), a[0].neg_mul_add(b[1], a[1] * b[0])]
}

/// Runs the loaded program for the values, and for the gradients and Hessians if those are `wanted`.
/// `take(component, first, integrals)` gets runs of monomials from position `first`.
#[inline(always)]
pub(crate) fn run<R: Run>(
    monomials: Monomials,
    wanted: [bool; 3],
    registers: &mut [R],
    mut take: impl FnMut(usize, usize, &[R]),
) {
    let dim = monomials.dim;
    for degree in 0..=monomials.degree {
        let layer = monomials.layer(degree);
        for order in (0..3).filter(|&order| order == 0 || wanted[order]) {
            R::run(dim, 3 * degree + order, registers);
            let outputs = &registers[stages(dim)[3 * degree + order].first_output..];
            for (i, component) in components(dim, order).enumerate().filter(|_| wanted[order]) {
                take(component, layer.start, &outputs[i * layer.len()..][..layer.len()]);
            }
        }
    }
}

/// The bounds as each lane's point sees them.
#[inline(always)]
pub(crate) fn centred<R: Real>(bounds: &[[f64; 2]; 3], point: &[Pack<R::Simd>; 3]) -> [[R; 2]; 3] {
    let simd = point[0].0;
    let mut centred = [[R::splat(simd, 0.0); 2]; 3];
    for axis in 0..3 {
        let x = R::exactly(point[axis]);
        centred[axis] = [R::splat(simd, bounds[axis][0]) - x, R::splat(simd, bounds[axis][1]) - x];
    }
    centred
}

/// The potential and its derivatives up to an order on each lane, for a density given by monomial
/// coefficients in the coordinates of `point`. The coefficients are overwritten.
#[inline(always)]
pub(crate) fn field<R: Run>(
    (monomials, order): (Monomials, usize),
    centred: &[[R; 2]; 3],
    point: &[Pack<R::Simd>; 3],
    coefficients: &mut [R],
    registers: &mut [R],
) -> [Pack<R::Simd>; SLOTS] {
    let simd = point[0].0;
    for (axis, &x) in point[..monomials.dim].iter().enumerate() {
        let x = R::exactly(x);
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
    load(monomials.dim, centred, registers);
    let mut sums = [R::splat(simd, 0.0); SLOTS];
    run(
        monomials,
        [true, order > 0, order > 1],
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
    let mut field = [Pack::splat(simd, 0.0); SLOTS];
    for (slot, sum) in Slots::up_to(monomials.dim, order).iter().zip(&sums) {
        field[slot] = sum.rounded();
    }
    field
}
