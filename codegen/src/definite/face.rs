//! The antiderivatives of monomials times the kernel within one face, as exact numbers.
//!
//! These are the paper's recurrences with the corner's integer coordinates put in at once, so they
//! run on four integers instead of on polynomials. h is the coordinate across the face, u and v
//! are those within it.

use crate::number::{Int, Real};

/// The factors of the four functions that [`functions`] lists.
pub(super) type Factors = [Int; 4];

/// R, artanh(u/R), artanh(v/R) and arctan(uv/(hR)) in 3D; 1, ln(R/unit), 0 and arctan(u/h) in 2D.
///
/// Only second derivatives give a singular one a factor. For them it has its finite part as h falls to 0.
pub(super) fn functions(position: &[&Int], unit: &Int) -> [Real; 4] {
    let (square, one): (Int, _) = (position.iter().map(|x| x.square()).sum(), &Int::from(1));
    let logarithm = || Real::ln_sqrt(&square, &unit.square()).unwrap_or_default();
    let artanh =
        |x: &Int| Real::artanh(x, &square).unwrap_or_else(|| logarithm().times(&x.signum()));
    let arctan = |x: &Int, h: &Int, square: &Int| {
        let right_angle =
            || Real::arctan(&x.signum(), one, one).unwrap_or_default().times(&2.into());
        Real::arctan(x, h, square).unwrap_or_else(right_angle)
    };
    match *position {
        [h, u, v] => [Real::sqrt(&square), artanh(u), artanh(v), arctan(&(u * v), h, &square)],
        _ => [Real::one(), logarithm(), Real::default(), arctan(position[1], position[0], one)],
    }
}

/// `scale` times S[b][c] = ∬ uᵇ vᶜ/R du dv, for b and c up to `degrees` and b + c up to `total`.
///
/// With T[b][c] = ∬ uᵇ vᶜ R, by parts and by the divergence theorem,
///
/// ```text
///             S[0][0] = u artanh(v/R) + v artanh(u/R) - h arctan(uv/(hR))
///             S[b][c] = uᵇ⁻¹ ∫ vᶜ R dv - (b - 1) T[b-2][c]
/// (b + c + 3) T[b][c] = uᵇ⁺¹ ∫ vᶜ R dv + vᶜ⁺¹ ∫ uᵇ R du + h² S[b][c]
/// ```
pub(super) fn in_space(
    [h, u, v]: [&Int; 3],
    degrees: [usize; 2],
    total: usize,
    scale: &Int,
) -> Vec<Vec<Factors>> {
    let (u_powers, v_powers) = (u.powers(degrees[0] + 1), v.powers(degrees[1] + 1));
    let h_square = h.square();
    let along_u = edge(&u_powers, &(&h_square + v.square()), scale, 1);
    let along_v = edge(&v_powers, &(&h_square + u.square()), scale, 2);
    let mut s: Vec<Vec<Factors>> = Vec::new();
    for b in 0..=degrees[0].min(total) {
        s.push(Vec::new());
        for c in 0..=degrees[1].min(total - b) {
            let t = |b: usize, c: usize, i: usize| {
                let edges = &u_powers[b + 1] * &along_v[c][i] + &v_powers[c + 1] * &along_u[b][i];
                (edges + &h_square * &s[b][c][i]) / (b + c + 3)
            };
            let entry = match (b, c) {
                (0, 0) => [Int::default(), v * scale, u * scale, -h * scale],
                (0, 1) => along_u[0].clone(),
                (1, _) => along_v[c].clone(),
                (0, _) => each(|i| &v_powers[c - 1] * &along_u[0][i] - t(0, c - 2, i) * (c - 1)),
                _ => each(|i| &u_powers[b - 1] * &along_v[c][i] - t(b - 2, c, i) * (b - 1)),
            };
            s[b].push(entry);
        }
    }
    s
}

/// `scale` times ∫ uⁿ/R du, where R² = u² + `across` and artanh(u/R) is function number `artanh`.
///
/// ```text
/// n ∫ uⁿ/R = uⁿ⁻¹ R - (n - 1) across ∫ uⁿ⁻²/R
/// ```
pub(super) fn over_r(powers: &[Int], across: &Int, scale: &Int, artanh: usize) -> Vec<Factors> {
    let mut over_r = vec![only(artanh, scale.clone()), only(0, scale.clone())];
    for n in 2..powers.len() - 1 {
        let end = only(0, &powers[n - 1] * scale);
        over_r.push(each(|i| (&end[i] - across * &over_r[n - 2][i] * (n - 1)) / n));
    }
    over_r
}

/// The same for ∫ uⁿ R du, by (n + 2) ∫ uⁿ R = uⁿ⁺¹ R + across ∫ uⁿ/R.
fn edge(powers: &[Int], across: &Int, scale: &Int, artanh: usize) -> Vec<Factors> {
    let over_r = over_r(powers, across, scale, artanh);
    let times_r = |n: usize| {
        let end = only(0, &powers[n + 1] * scale);
        each(|i| (&end[i] + across * &over_r[n][i]) / (n + 2))
    };
    (0..powers.len() - 1).map(times_r).collect()
}

/// `scale` times S[b][0] = ∫ uᵇ ln(1/R) du, for b up to `degree`.
///
/// ```text
/// (b + 1) S[b][0] = ∫ uᵇ⁺²/R² - uᵇ⁺¹ ln R
///      ∫ uᵇ⁺²/R² = uᵇ⁺¹/(b + 1) - h² ∫ uᵇ/R²
/// ```
pub(super) fn in_plane([h, u]: [&Int; 2], degree: usize, scale: &Int) -> Vec<Vec<Factors>> {
    let (powers, h_square, zero) = (u.powers(degree + 1), h.square(), Int::default);
    // h² ∫ uᵇ/R², for the next even and the next odd b.
    let mut lower =
        [[zero(), zero(), zero(), h * scale], [zero(), &h_square * scale, zero(), zero()]];
    let entry = |b: usize| {
        let mut sum = each(|i| -&lower[b % 2][i]);
        sum[0] += &powers[b + 1] * scale / (b + 1);
        lower[b % 2] = each(|i| &sum[i] * &h_square);
        sum[1] -= &powers[b + 1] * scale;
        vec![sum.map(|factor| factor / (b + 1))]
    };
    (0..=degree).map(entry).collect()
}

pub(super) fn only(function: usize, factor: Int) -> Factors {
    each(|i| if i == function { factor.clone() } else { Int::default() })
}

pub(super) fn each(factor: impl FnMut(usize) -> Int) -> Factors {
    std::array::from_fn(factor)
}
