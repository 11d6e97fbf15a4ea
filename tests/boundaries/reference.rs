//! Direct sums over all pairs of boxes and all images, without multipoles, tables or transforms.
//!
//! G is the integral of the heat kernel over time. Along each axis that is a sum over the images while
//! it is narrow, and over the eigenfunctions once it is wide.

use newtonbox::{Boundary, Side, modes};
use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::PI;

/// Along one axis: an interval, or a point if it has no length.
pub type Span = [f64; 2];

fn basis(degree: usize, t: f64) -> Vec<f64> {
    let mut p = vec![1.0, t];
    for k in 1..degree {
        p.push(((2 * k + 1) as f64 * t * p[k] - k as f64 * p[k - 1]) / (k + 1) as f64);
    }
    (0..=degree).map(|k| p[k] * ((2 * k + 1) as f64).sqrt()).collect()
}

/// On [0, 1].
pub fn gauss(n: usize) -> Vec<(f64, f64)> {
    let node = |i: usize| {
        let bound = |shift: f64| (PI * (i as f64 + shift) / (n as f64 + 0.5)).cos();
        let (mut low, mut high) = (bound(1.0), bound(0.5));
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            let same = (basis(n, middle)[n] > 0.0) == (basis(n, low)[n] > 0.0);
            *if same { &mut low } else { &mut high } = middle;
        }
        (0.5 + 0.5 * low, 1.0 / basis(n - 1, low).iter().map(|p| p * p).sum::<f64>())
    };
    (0..n).map(node).collect()
}

/// By time, derivative, the target's degree and the source's. A point has one degree.
type Table = Vec<f64>;

pub struct Reference {
    pub degree: usize,
    has_hessians: bool,
    times: Vec<(f64, f64)>,
    rules: [Vec<(f64, f64)>; 3],
    /// By the two lengths and the offset. Its second half is less the heat kernel's peak.
    free: HashMap<[u64; 3], [Table; 2]>,
}

impl Reference {
    /// For lengths from about 1/1000 to 20.
    pub fn new(degree: usize) -> Self {
        let time = |j: i32| {
            let x = 0.25 * f64::from(j);
            let (early, late) = ((-22.0 - x).exp(), (x - 10.0).exp());
            let time = (x - early + late).exp();
            (time, 0.25 * time * (1.0 + early + late))
        };
        let rules = [14, degree + 2, 30].map(gauss);
        let times = (-105..58).map(time).collect();
        Self { degree, has_hessians: false, times, rules, free: HashMap::new() }
    }

    /// For results that go on to the Hessian. On a face, that is the mean of both sides.
    pub fn with_hessians(degree: usize) -> Self {
        Self { has_hessians: true, ..Self::new(degree) }
    }

    /// The numbers of derivatives and of degrees that a target of this length has.
    fn factors(&self, len: f64) -> [usize; 2] {
        let orders = if self.has_hessians { 3 } else { 1 + usize::from(len == 0.0) };
        [orders, if len > 0.0 { self.degree + 3 } else { 1 }]
    }

    /// From [0, width] to [offset, offset + len], as an integral over z = x - y.
    fn free_table(&self, [len, width, offset]: [f64; 3]) -> [Table; 2] {
        let (degrees, [orders, factors]) = (self.degree + 1, self.factors(len));
        let size = orders * factors * degrees;
        let mut ends = vec![offset - width, offset, offset + len - width, offset + len];
        let graded = (0..96).flat_map(|k| [-1.0, 1.0].map(|sign| sign * 64.0 * 0.6f64.powi(k)));
        ends.extend(graded.chain([0.0]).filter(|z| (offset - width..offset + len).contains(z)));
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let mut tables = [(); 2].map(|()| vec![0.0; self.times.len() * size]);
        let wide = self.times.partition_point(|t| t.0 <= (offset.abs() + len + width).powi(2));
        let own = |y: f64| basis(self.degree, 2.0 * y / width - 1.0);
        for (piece, &(t, weight)) in
            ends.windows(2).flat_map(|p| self.rules[0].iter().map(move |n| (p, n)))
        {
            let (z, weight) =
                (piece[0] + t * (piece[1] - piece[0]), weight * (piece[1] - piece[0]));
            let mut overlap =
                if len > 0.0 { vec![0.0; factors * degrees] } else { own(offset - z) };
            let (low, high) = ((offset - z).max(0.0), (offset + len - z).min(width));
            for &(t, share) in self.rules[1].iter().filter(|_| len > 0.0) {
                let y = low + t * (high - low);
                let (targets, sources) =
                    (basis(self.degree + 2, 2.0 * (y + z - offset) / len - 1.0), own(y));
                for (i, sum) in overlap.iter_mut().enumerate() {
                    *sum +=
                        share * (high - low) / len * targets[i / degrees] * sources[i % degrees];
                }
            }
            self.add_gaussians(&mut tables, wide, z, weight, &overlap);
        }
        // The peak of a wide Gaussian meets only the two means. Rounding would make it meet the others.
        let [whole, rest] = &mut tables;
        for (i, &(time, _)) in self.times.iter().enumerate() {
            let peak = width / (4.0 * PI * time).sqrt();
            let (whole, rest) = (&mut whole[i * size..][..size], &mut rest[i * size..][..size]);
            if i >= wide {
                whole.copy_from_slice(rest);
                whole[0] += peak;
            } else {
                rest.copy_from_slice(whole);
                rest[0] -= peak;
            }
        }
        tables
    }

    /// To the first table, or from the time `wide` on to the second.
    fn add_gaussians(
        &self,
        tables: &mut [Table; 2],
        wide: usize,
        z: f64,
        weight: f64,
        terms: &[f64],
    ) {
        let size = tables[0].len() / self.times.len();
        for (i, &(time, _)) in self.times.iter().enumerate().filter(|(_, t)| z * z < 200.0 * t.0) {
            let (exponent, peak) = (-z * z / (4.0 * time), weight / (4.0 * PI * time).sqrt());
            // The pieces do not resolve the narrowest, whose derivatives would not cancel.
            let (value, rate) = (exponent.exp(), if time > 1e-36 { 0.5 / time } else { 0.0 });
            let [slope, bend] = [-rate * z, rate * (rate * z * z - 1.0)].map(|x| x * value);
            let value = if i < wide { value } else { exponent.exp_m1() };
            let orders = tables[usize::from(i >= wide)][i * size..][..size].chunks_mut(terms.len());
            for (sums, value) in orders.zip([value, slope, bend]) {
                sums.iter_mut().zip(terms).for_each(|(sum, x)| *sum += peak * value * x);
            }
        }
    }

    /// The box is [0, length].
    fn table(
        &mut self,
        (boundary, length): (Boundary, f64),
        target: Span,
        source: Span,
    ) -> [Table; 2] {
        let (len, width, degrees) = (target[1] - target[0], source[1] - source[0], self.degree + 1);
        let [orders, factors] = self.factors(len);
        let size = orders * factors * degrees;
        let mut sums = [(); 2].map(|()| vec![0.0; self.times.len() * size]);
        let is_closed = signs(boundary).iter().all(|&sign| sign != 0.0);
        let narrow = self.times.partition_point(|t| !is_closed || t.0 < 0.02 * length * length);
        for (low, mirrored, sign) in images(boundary, length, source) {
            let key = [len, width, target[0] - low];
            if !self.free.contains_key(&key.map(f64::to_bits)) {
                self.free.insert(key.map(f64::to_bits), self.free_table(key));
            }
            for (sums, table) in sums.iter_mut().zip(&self.free[&key.map(f64::to_bits)]) {
                for (i, (sum, value)) in sums.iter_mut().zip(&table[..narrow * size]).enumerate() {
                    *sum += if mirrored && i % degrees % 2 == 1 { -sign } else { sign } * value;
                }
            }
        }
        for (k, phase, weight) in eigenfunctions(boundary, length).into_iter().filter(|_| is_closed)
        {
            let project = |[low, high]: Span, count: usize, order: usize| -> Vec<f64> {
                let term = |&(t, w): &(f64, f64), j: usize| {
                    let (sine, cosine) = (k * (low + t * (high - low)) - phase).sin_cos();
                    w * basis(j, 2.0 * t - 1.0)[j] * [cosine, -k * sine, -k * k * cosine][order]
                };
                let coefficient = |j| self.rules[2].iter().map(|node| term(node, j)).sum();
                (0..count)
                    .map(|j| if k == 0.0 { f64::from(j + order == 0) } else { coefficient(j) })
                    .collect()
            };
            let targets = Vec::from_iter((0..orders).flat_map(|d| project(target, factors, d)));
            let sources = project(source, degrees, 0);
            for (sums, &(time, _)) in sums[0].chunks_mut(size).zip(&self.times).skip(narrow) {
                let factor =
                    if time * k * k < 60.0 { weight * width * (-time * k * k).exp() } else { 0.0 };
                sums.iter_mut().enumerate().for_each(|(i, sum)| {
                    *sum += factor * targets[i / degrees] * sources[i % degrees]
                });
            }
        }
        sums
    }

    /// For each density, by target: a box's modes up to the degree plus 2, or a point's u and ∇u.
    /// With Hessians, each derivative follows with one degree less.
    pub fn solve<const DIM: usize>(
        &mut self,
        axes: [(Boundary, f64); DIM],
        targets: &[[Span; DIM]],
        (sources, densities): (&[[Span; DIM]], &[Vec<f64>]),
    ) -> Vec<Vec<f64>> {
        let (inputs, degrees) = (Vec::from_iter(modes::up_to::<DIM>(self.degree)), self.degree + 1);
        let open = Vec::from_iter((0..DIM).filter(|&a| signs(axes[a].0).contains(&0.0)));
        let spread = |(boundary, length): (Boundary, f64)| match signs(boundary) {
            [low, high] if low * high == 0.0 => 1.0 + low + high,
            both => f64::from(both == [1.0; 2]) / length,
        };
        let closed = (0..DIM)
            .filter(|a| !open.contains(a))
            .flat_map(|a| eigenfunctions(axes[a].0, axes[a].1));
        let even_time = closed
            .filter(|wave| wave.0 > 0.0)
            .fold(0.0, |time, wave| f64::max(time, 38.0 / (wave.0 * wave.0)));
        let (mut tables, mut results) = (HashMap::new(), vec![Vec::new(); densities.len()]);
        let (times, weights): (Vec<_>, Vec<_>) = self.times.iter().copied().unzip();
        let even = times.partition_point(|&time| time <= even_time);
        let end = if open.is_empty() { even } else { times.len() };
        // What makes the integral converge, as the convention has it.
        let fixed = Vec::from_iter(times.iter().map(|&time| match open.len() {
            0 => 1.0,
            1 if time <= even_time => (4.0 * PI * time).sqrt().recip(),
            2 => (-0.25 / time).exp() / (4.0 * PI * time),
            _ => 0.0,
        }));
        for target in targets {
            let [orders, factors] = self.factors(target[0][1] - target[0][0]);
            let with_modes = |derivative: [usize; DIM]| {
                let own =
                    modes::up_to::<DIM>((factors - 1).saturating_sub(derivative.iter().sum()));
                own.map(move |mode| from_fn::<_, DIM, _>(|a| derivative[a] * factors + mode[a]))
            };
            let outputs = Vec::from_iter(modes::up_to(orders - 1).flat_map(with_modes));
            let mut sums = vec![vec![0.0; outputs.len()]; densities.len()];
            for (number, source) in sources.iter().enumerate() {
                let key = |a: usize| (a, [target[a], source[a]].map(|span| span.map(f64::to_bits)));
                for a in 0..DIM {
                    tables.entry(key(a)).or_insert_with(|| {
                        let both = self.table(axes[a], target[a], source[a]);
                        let size = orders * factors * degrees;
                        let at = |i, j| both[usize::from(i >= even && open == [a])][i * size + j];
                        Vec::from_iter(
                            (0..size).map(|j| Vec::from_iter((0..end).map(|i| at(i, j)))),
                        )
                    });
                }
                let own: [&Vec<Vec<f64>>; DIM] = from_fn(|a| &tables[&key(a)]);
                let mean: f64 =
                    (0..DIM).map(|a| (source[a][1] - source[a][0]) * spread(axes[a])).product();
                for (t, s) in
                    (0..outputs.len()).flat_map(|t| (0..inputs.len()).map(move |s| (t, s)))
                {
                    let rows = from_fn(|a| &own[a][outputs[t][a] * degrees + inputs[s][a]][..]);
                    let less = (if t + s == 0 { mean } else { 0.0 }, &fixed[..]);
                    let entry = integral::<DIM>(&weights[..end], rows, less);
                    sums.iter_mut()
                        .zip(densities)
                        .for_each(|(sums, f)| sums[t] += entry * f[number * inputs.len() + s]);
                }
            }
            results.iter_mut().zip(sums).for_each(|(result, sums)| result.extend(sums));
        }
        results
    }
}

/// The weighted sum of the rows' product less a multiple of `fixed`.
fn integral<const DIM: usize>(
    weights: &[f64],
    rows: [&[f64]; DIM],
    (factor, fixed): (f64, &[f64]),
) -> f64 {
    let terms = weights.iter().zip(fixed).zip(rows[0].iter().zip(rows[1]).zip(rows[DIM - 1]));
    let product = |a: f64, b: f64, c: f64| if DIM == 3 { a * b * c } else { a * b };
    terms
        .map(|((weight, fixed), ((&a, &b), &c))| weight * (product(a, b, c) - factor * fixed))
        .sum()
}

fn signs(boundary: Boundary) -> [f64; 2] {
    let Boundary::Sides(low, high) = boundary else { return [1.0; 2] };
    [low, high].map(|side| f64::from(side == Side::Neumann) - f64::from(side == Side::Dirichlet))
}

/// The low end, whether it is mirrored, and the sign.
fn images(boundary: Boundary, length: f64, [low, high]: Span) -> Vec<(f64, bool, f64)> {
    let [below, above] = signs(boundary);
    let shifts = |reach: i32| (-reach..=reach).map(|j| (f64::from(j) * length, j));
    if boundary == Boundary::Periodic {
        shifts(3).map(|(shift, _)| (low + shift, false, 1.0)).collect()
    } else if below * above == 0.0 {
        let all = [(low, false, 1.0), (-high, true, below), (2.0 * length - high, true, above)];
        all.into_iter().filter(|image| image.2 != 0.0).collect()
    } else {
        let pair = |(shift, j): (f64, i32)| {
            let sign = (below * above).powi(j);
            [(low + 2.0 * shift, false, sign), (2.0 * shift - high, true, sign * below)]
        };
        shifts(2).flat_map(pair).collect()
    }
}

/// cos(kx - phase), and one over the integral of its square.
fn eigenfunctions(boundary: Boundary, length: f64) -> Vec<(f64, f64, f64)> {
    let [below, above] = signs(boundary);
    let wave = |half_turns: f64, is_sine: bool| {
        let weight = if half_turns == 0.0 { 1.0 } else { 2.0 } / length;
        (half_turns * PI / length, if is_sine { 0.5 * PI } else { 0.0 }, weight)
    };
    let all = (0..16).flat_map(|m| [(m, false), (m, true)]);
    if boundary == Boundary::Periodic {
        return all
            .filter(|&(m, is_sine)| m % 2 == 0 && (m > 0 || !is_sine))
            .map(|(m, is_sine)| wave(m.into(), is_sine))
            .collect();
    }
    let first = if below != above { 0.5 } else { f64::from(below < 0.0) };
    (0..16).map(|m| wave(first + f64::from(m), below < 0.0)).collect()
}
