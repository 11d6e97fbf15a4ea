//! Direct sums over all cells, by quadrature that shares nothing with the closed forms.
//!
//! Both kernels are integrals of Gaussians, which separate by axis:
//! 1/r = (2/√π) ∫ exp(−s²r²) ds and ln(1/r) = ∫ (exp(−s²r²) − exp(−s²)) ds/s.
//! The trapezoidal rule in ln s converges to rounding for every r at once.

use crate::{Fields, kernel_factor};
use newtonbox::{Tree, modes};
use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::PI;

const STEP: f64 = 0.125;
/// The values of ln s over `STEP`, for lengths in half-sides.
const SCALES: std::ops::Range<i32> = -336..296;
const NODES: usize = 40;

/// For one scale, by degree: ∫ √(2k+1) Pₖ(t) exp(−s²(x − t)²) dt, and its two derivatives in x.
type Integrals = [[f64; 3]; 12];

fn legendre(t: f64) -> impl Iterator<Item = f64> {
    (0..).scan((0.0, 1.0), move |(previous, current), k| {
        let k = f64::from(k);
        let next = ((2.0 * k + 1.0) * t * *current - k * *previous) / (k + 1.0);
        *previous = std::mem::replace(current, next);
        Some(*previous)
    })
}

fn gauss_rule() -> [(f64, f64); NODES] {
    from_fn(|i| {
        let (mut t, mut slope) = ((PI * (i as f64 + 0.75) / (NODES as f64 + 0.5)).cos(), 1.0);
        for _ in 0..8 {
            let p: Vec<f64> = legendre(t).take(NODES + 1).collect();
            slope = NODES as f64 * (p[NODES - 1] - t * p[NODES]) / ((1.0 - t) * (1.0 + t));
            t -= p[NODES] / slope;
        }
        (t, 2.0 / ((1.0 - t) * (1.0 + t) * slope * slope))
    })
}

fn axis_integrals(rule: &[(f64, f64)], x: f64, degree: usize) -> Vec<Integrals> {
    let at_scale = |s: f64| {
        let mut sums = [[0.0; 3]; 12];
        // A wide Gaussian is 1 plus a small rest, and the 1 integrates exactly.
        let phase = s * (x.abs() + 1.0);
        let is_wide = phase < 1.0;
        sums[0][0] = if is_wide { 2.0 } else { 0.0 };
        if phase < 1e-9 {
            return sums;
        }
        let (low, high) = ((-1.0 - x).max(-6.2 / s), (1.0 - x).min(6.2 / s));
        // The derivative by parts, since that of a narrow Gaussian would cancel.
        let ends = [-1.0, 1.0].map(|end| (-(s * (end - x)).powi(2)).exp());
        let by_parts = s > 1.0;
        for &(node, weight) in rule.iter().filter(|_| low < high) {
            let offset = 0.5 * (low + high) + 0.5 * (high - low) * node;
            let (weight, exponent) = (0.5 * (high - low) * weight, -(s * offset).powi(2));
            let value = if is_wide { exponent.exp_m1() } else { exponent.exp() };
            let rate = (value + f64::from(is_wide)) * 2.0 * s * s;
            let terms = [value, rate * offset, rate * (-2.0 * exponent - 1.0)];
            for (sum, p) in sums[..=degree].iter_mut().zip(legendre(x + offset)) {
                *sum = from_fn(|d| sum[d] + weight * p * terms[d]);
            }
        }
        let slopes = [0, 1].map(|i| 2.0 * s * s * ([-1.0, 1.0][i] - x) * ends[i]);
        for (k, d) in (0..=degree).filter(|_| by_parts).flat_map(|k| [(k, 0), (k, 1)]) {
            let inner = (0..k).rev().step_by(2).map(|j| (2 * j + 1) as f64 * sums[j][d]);
            let [low, high] = [ends, slopes][d];
            sums[k][d + 1] = inner.sum::<f64>() - high + low * (-1f64).powi(k as i32);
        }
        from_fn(|k| sums[k].map(|sum| sum * ((2 * k + 1) as f64).sqrt()))
    };
    SCALES.map(|k| at_scale((f64::from(k) * STEP).exp())).collect()
}

/// By mode, the potential and its derivatives for [−1, 1]^DIM with the bare kernel.
fn mode_fields<const DIM: usize>(axes: [&[Integrals]; DIM], degree: usize) -> Vec<[f64; 10]> {
    let modes: Vec<_> = modes::up_to::<DIM>(degree).collect();
    let (mut fields, derivatives) =
        (vec![[0.0; 10]; modes.len()], Vec::from_iter(modes::up_to::<DIM>(2)));
    for (i, k) in SCALES.enumerate() {
        let s = (f64::from(k) * STEP).exp();
        let weight = if DIM == 2 { STEP } else { STEP * s * 2.0 / PI.sqrt() };
        if DIM == 2 {
            fields[0][0] -= weight * 4.0 * (-s * s).exp();
        }
        if axes.iter().any(|axis| axis[i][0] == [0.0; 3]) {
            continue;
        }
        let is_flat =
            axes.iter().all(|axis| axis[i][0] == [2.0, 0.0, 0.0] && axis[i][1] == [0.0; 3]);
        for (field, mode) in
            fields.iter_mut().zip(&modes).take(if is_flat { 1 } else { modes.len() })
        {
            for (sum, derivative) in field.iter_mut().zip(&derivatives) {
                let factor = |a: usize| axes[a][i][mode[a]][derivative[a]];
                *sum += weight * (0..DIM).map(factor).product::<f64>();
            }
        }
    }
    fields
}

/// The fields and Hessians of several densities. The points should be exact in the cells' own coordinates.
/// A Hessian means nothing on an edge.
pub fn direct_sums<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: usize,
    sources: &[Vec<f64>],
    points: &[[f64; DIM]],
) -> Vec<(Fields<DIM>, Vec<f64>)> {
    let (rule, count) = (gauss_rule(), modes::count::<DIM>(degree));
    let (fields, len) =
        ((vec![0.0; points.len()], vec![[0.0; DIM]; points.len()]), DIM * (DIM + 1) / 2);
    let mut sums = vec![(fields, vec![0.0; len * points.len()]); sources.len()];
    let mut known = HashMap::new();
    for (index, point) in points.iter().enumerate() {
        for (number, cell) in tree.cells().enumerate() {
            let (low, side) = tree.bounds(cell);
            let half = 0.5 * side;
            let local: [f64; DIM] = from_fn(|a| (point[a] - low[a]) / half - 1.0);
            for x in local {
                known.entry(x.to_bits()).or_insert_with(|| axis_integrals(&rule, x, degree));
            }
            let mut fields = mode_fields(local.map(|x| &known[&x.to_bits()][..]), degree);
            if DIM == 2 {
                fields[0][0] -= 4.0 * half.ln();
            }
            // On a face the integrals give the mean of both sides.
            for a in
                (0..DIM).filter(|&a| local[a].abs() == 1.0 && local.iter().all(|x| x.abs() <= 1.0))
            {
                let twice = modes::index::<DIM>(from_fn(|b| 2 * usize::from(a == b)));
                for (field, mode) in fields.iter_mut().zip(modes::up_to::<DIM>(degree)) {
                    let factor = |b: usize| {
                        legendre(local[b]).nth(mode[b]).unwrap() * ((2 * mode[b] + 1) as f64).sqrt()
                    };
                    field[twice] +=
                        0.5 * local[a] * (0..DIM).map(factor).product::<f64>() / kernel_factor(DIM);
                }
            }
            for (((values, gradients), hessians), source) in sums.iter_mut().zip(sources) {
                for (field, coefficient) in fields.iter().zip(&source[number * count..]) {
                    let factor = coefficient * half * kernel_factor(DIM);
                    values[index] += factor * half * field[0];
                    gradients[index]
                        .iter_mut()
                        .zip(&field[1..])
                        .for_each(|(g, f)| *g += factor * f);
                    let own = hessians[len * index..][..len].iter_mut();
                    own.zip(&field[1 + DIM..]).for_each(|(h, f)| *h += factor / half * f);
                }
            }
        }
    }
    sums
}
