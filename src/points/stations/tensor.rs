//! Between boxes or stations, one on each lane, and products of polynomials along the axes.
//!
//! A mode of a box and a derivative at a station both act on each axis apart. *Spreading* gives the
//! moments of their numbers, and *gathering*, its transpose, what they see of a polynomial.

use super::scene::{Bounds, End, Numbers, Scene, clipped};
use crate::Degree;
use crate::basis::legendre::Gauss;
use crate::basis::monomials::Monomials;
use crate::modes;
use crate::numeric::lanes::{MOST_LANES, Pack, Real};
use pulp::{Simd, WithSimd, bytemuck};

pub(super) const MOST_MODES: usize = modes::count::<3>(Degree::LIMIT);
/// So many share each turn of the short inner loops.
const PACKS: usize = 4;
type Group<S> = [<S as Simd>::f64s; PACKS];

const DEGREES: usize = Degree::LIMIT + 1;

/// Polynomials in (x − centre) × factors, in C order of their degrees along the axes.
#[derive(Clone, Copy)]
pub(super) struct Tensor {
    /// Else they are powers.
    pub is_chebyshev: bool,
    pub lens: [usize; 3],
    /// The highest total degree.
    pub degree: usize,
    pub centre: [f64; 3],
    pub factors: [f64; 3],
}

impl Tensor {
    #[inline(always)]
    pub fn len_along(&self, axis: usize, used: usize) -> usize {
        self.lens[axis].min(self.degree + 1 - used)
    }

    pub fn len(&self) -> usize {
        let plane = |a: usize| (0..self.len_along(1, a)).map(move |b| self.len_along(2, a + b));
        (0..self.lens[0]).flat_map(plane).sum()
    }

    /// For numbers up to a degree.
    pub fn scratch_len(&self, degree: usize) -> usize {
        let tables = (degree + 1) * self.lens.iter().sum::<usize>();
        let rows = tables + modes::count::<3>(degree) + (degree + 1).pow(2);
        MOST_LANES * (self.len() + PACKS * rows)
    }
}

/// Stations, or what boxes have within a region.
#[derive(Clone, Copy)]
pub(super) struct Items<'a> {
    pub scene: Scene<'a>,
    pub end: End,
    pub ids: &'a [u32],
    pub region: &'a Bounds,
    /// Exact for a mode times a polynomial of the tensor.
    pub rule: &'a Gauss,
}

pub(super) enum Transfer<'a> {
    /// Sets the moments.
    Spread(Numbers<'a>, &'a mut [f64]),
    /// From the coefficients. Sets the start of each item's run of so many numbers.
    Gather(&'a [f64], &'a mut [f64], usize),
}

pub(super) struct Contraction<'a> {
    pub tensor: &'a Tensor,
    pub items: Items<'a>,
    pub transfer: Transfer<'a>,
    pub scratch: &'a mut [f64],
}

impl WithSimd for Contraction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tensor, items, mut transfer, scratch } = self;
        let (modes, zero) = (items.end.modes(&items.scene), simd.splat_f64s(0.0));
        let degrees = modes.degree + 1;
        let len = if let Transfer::Spread(_, moments) = &transfer { moments.len() } else { 0 };
        let (sums, rest) = S::as_mut_simd_f64s(scratch).0.split_at_mut(len);
        let (numbers, rest) = rest.as_chunks_mut::<PACKS>().0.split_at_mut(modes.len());
        let (plane, rest) = rest.split_at_mut(degrees * degrees);
        let (x, rest) = rest.split_at_mut(degrees * tensor.lens[0]);
        let (y, rest) = rest.split_at_mut(degrees * tensor.lens[1]);
        let z = &mut rest[..degrees * tensor.lens[2]];
        sums.fill(zero);
        let (mut own, lanes) = ([0.0; MOST_MODES], PACKS * Pack::<S>::LANES);
        for (group, ids) in items.ids.chunks(lanes).enumerate() {
            for rows in [&mut *numbers, &mut *x, &mut *y, &mut *z] {
                rows.fill([zero; PACKS]);
            }
            for (pack, ids) in ids.chunks(Pack::<S>::LANES).enumerate() {
                tabulate(simd, (tensor, &items), (pack, ids), [&mut *x, &mut *y, &mut *z]);
            }
            let factors = Factors { simd, tensor, modes, tables: [&*x, &*y, &*z] };
            match &mut transfer {
                Transfer::Spread(read, _) => {
                    let all: &mut [f64] = bytemuck::cast_slice_mut(numbers.as_flattened_mut());
                    for (lane, &id) in ids.iter().enumerate() {
                        read(id, &mut own[..modes.len()]);
                        all[lane..]
                            .iter_mut()
                            .step_by(lanes)
                            .zip(&own)
                            .for_each(|(to, from)| *to = *from);
                    }
                    factors.spread(numbers, plane, sums);
                }
                Transfer::Gather(coefficients, results, width) => {
                    factors.gather(coefficients, plane, numbers);
                    let all: &[f64] = bytemuck::cast_slice(numbers.as_flattened());
                    let results = results[group * lanes * *width..].chunks_mut(*width);
                    for (lane, result) in results.take(ids.len()).enumerate() {
                        result
                            .iter_mut()
                            .zip(all[lane..].iter().step_by(lanes))
                            .for_each(|(to, from)| *to = *from);
                    }
                }
            }
        }
        if let Transfer::Spread(_, moments) = transfer {
            for (moment, &sum) in moments.iter_mut().zip(&*sums) {
                *moment = simd.reduce_sum_f64s(sum);
            }
        }
    }
}

/// By axis, degree of the item's number and degree of the polynomial: what the one makes of the other.
#[inline(always)]
fn tabulate<S: Simd>(
    simd: S,
    (tensor, items): (&Tensor, &Items),
    (pack, ids): (usize, &[u32]),
    tables: [&mut [Group<S>]; 3],
) {
    let (scene, zero, one) = (&items.scene, Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
    // The piece: its start from the centre, its width, its start within its box, and the width of that.
    let mut lanes = [[zero; 4]; 3];
    for lane in 0..Pack::<S>::LANES {
        let id = ids[lane.min(ids.len() - 1)];
        let bounds = if items.end == End::Boxes { scene.bounds(id) } else { Bounds::default() };
        let piece = clipped(&bounds, items.region);
        for axis in 0..scene.boxes.shape.dim {
            let (centre, [low, high], [first, last]) =
                (tensor.centre[axis], piece[axis], bounds[axis]);
            let values = match items.end {
                End::Boxes => [low - centre, high - low, low - first, last - first],
                End::Stations => {
                    let [x, rest] = scene.stations[id as usize][axis];
                    [(x - centre) + rest, 0.0, 0.0, 0.0]
                }
            };
            for (own, value) in lanes[axis].iter_mut().zip(values) {
                own.lanes_mut()[lane] = value;
            }
        }
    }
    for (axis, table) in tables.into_iter().enumerate() {
        if axis == scene.boxes.shape.dim {
            table[0][pack] = one.1;
            continue;
        }
        let (len, factor) = (tensor.lens[axis], Pack::splat(simd, tensor.factors[axis]));
        let ([start, width, within, whole], scale) = (lanes[axis], scene.boxes.scales[axis]);
        if items.end == End::Stations {
            derivatives(
                tensor,
                start * factor,
                tensor.factors[axis] / scale,
                (table.chunks_mut(len), pack),
            );
            continue;
        }
        let (degree, per_box) = (scene.boxes.modes.degree, Pack::splat(simd, 2.0) / whole);
        if degree == 0 && !tensor.is_chebyshev {
            // Σ lowⁱ highᵃ⁻ⁱ is the difference of the next powers over the width, without cancellation.
            let (low, high) = (start * factor, (start + width) * factor);
            let (mut power, mut sum) = (width * Pack::splat(simd, scale), zero);
            for (a, row) in table.iter_mut().enumerate() {
                (sum, power) = (sum.mul_add(high, power), power * low);
                row[pack] = (sum * Pack::splat(simd, 1.0 / (a + 1) as f64)).1;
            }
            continue;
        }
        let mut weights = [zero; DEGREES];
        for (t, weight) in items.rule.iter() {
            let step = width * Pack::splat(simd, 0.5 + 0.5 * t);
            let (x, own) = ((start + step) * factor, (within + step).mul_add(per_box, -one));
            legendre(own, width * Pack::splat(simd, weight * scale), &mut weights[..=degree]);
            for (row, &weight) in table.chunks_mut(len).zip(&weights) {
                let (mut previous, mut current) = (weight * x, weight);
                for sum in row {
                    sum[pack] = simd.add_f64s(sum[pack], current.1);
                    let next = if tensor.is_chebyshev {
                        (x + x).mul_add(current, -previous)
                    } else {
                        x * current
                    };
                    (previous, current) = (current, next);
                }
            }
        }
    }
}

/// The basis functions at `t`, times a factor.
#[inline(always)]
pub(super) fn legendre<S: Simd>(t: Pack<S>, factor: Pack<S>, values: &mut [Pack<S>]) {
    let (simd, mut previous, mut current) = (t.0, t, factor);
    values[0] = factor;
    for (k, value) in values.iter_mut().enumerate().skip(1) {
        let share = Pack::splat(simd, (k - 1) as f64 / k as f64);
        (previous, current) = (current, share.mul_add(t * current - previous, t * current));
        *value = current * Pack::splat(simd, ((2 * k + 1) as f64).sqrt());
    }
}

/// The polynomials at `x` and their derivatives, one to a row, where x grows by `slope` per unit.
#[inline(always)]
fn derivatives<'a, S: Simd>(
    tensor: &Tensor,
    x: Pack<S>,
    slope: f64,
    (rows, pack): (impl Iterator<Item = &'a mut [Group<S>]>, usize),
) {
    let (simd, zero) = (x.0, Pack::splat(x.0, 0.0));
    let mut lower: Option<&[Group<S>]> = None;
    for (order, row) in rows.enumerate() {
        let (rate, mut previous) = (Pack::splat(simd, order as f64 * slope), zero);
        row[0][pack] = simd.splat_f64s(f64::from(order == 0));
        for a in 1..row.len() {
            let (current, below) =
                (Pack(simd, row[a - 1][pack]), lower.map_or(zero.1, |lower| lower[a - 1][pack]));
            let raised = x.mul_add(current, rate * Pack(simd, below));
            row[a][pack] =
                if tensor.is_chebyshev && a > 1 { raised + raised - previous } else { raised }.1;
            previous = current;
        }
        lower = Some(row);
    }
}

#[derive(Clone, Copy)]
struct Factors<'a, S: Simd> {
    simd: S,
    tensor: &'a Tensor,
    modes: Monomials,
    tables: [&'a [Group<S>]; 3],
}

impl<S: Simd> Factors<'_, S> {
    /// Calls `body` with each mode, its degree along x, and its place in the plane of the other two.
    #[inline(always)]
    fn for_each_mode(&self, mut body: impl FnMut(usize, usize, usize)) {
        let (degree, mut mode) = (self.modes.degree, 0);
        for n in 0..degree + 1 {
            for rest in 0..n + 1 {
                for l in 0..rest.min(self.modes.degree_on(2)) + 1 {
                    body(mode, n - rest, l * (degree + 1) + rest - l);
                    mode += 1;
                }
            }
        }
    }

    /// sum += a × b
    #[inline(always)]
    fn add(&self, sum: &mut Group<S>, a: &Group<S>, b: &Group<S>) {
        for pack in 0..PACKS {
            sum[pack] = self.simd.mul_add_e_f64s(a[pack], b[pack], sum[pack]);
        }
    }

    #[inline(always)]
    fn spread(&self, numbers: &[Group<S>], plane: &mut [Group<S>], mut sums: &mut [S::f64s]) {
        let Self { simd, tensor, tables: [x, y, z], .. } = *self;
        let (degrees, zero) = (self.modes.degree + 1, [simd.splat_f64s(0.0); PACKS]);
        for a in 0..tensor.lens[0] {
            plane.fill(zero);
            self.for_each_mode(
                #[inline(always)]
                |mode, j, place| {
                    self.add(&mut plane[place], &numbers[mode], &x[j * tensor.lens[0] + a])
                },
            );
            for b in 0..tensor.len_along(1, a) {
                let row;
                (row, sums) = sums.split_at_mut(tensor.len_along(2, a + b));
                for l in 0..self.modes.degree_on(2) + 1 {
                    let mut line = zero;
                    for k in 0..degrees - l {
                        self.add(&mut line, &plane[l * degrees + k], &y[k * tensor.lens[1] + b]);
                    }
                    for (sum, factors) in row.iter_mut().zip(&z[l * tensor.lens[2]..]) {
                        let mut own = *sum;
                        for pack in 0..PACKS {
                            own = simd.mul_add_e_f64s(line[pack], factors[pack], own);
                        }
                        *sum = own;
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn gather(&self, mut coefficients: &[f64], plane: &mut [Group<S>], numbers: &mut [Group<S>]) {
        let Self { simd, tensor, tables: [x, y, z], .. } = *self;
        let (degrees, zero) = (self.modes.degree + 1, [simd.splat_f64s(0.0); PACKS]);
        for a in 0..tensor.lens[0] {
            plane.fill(zero);
            for b in 0..tensor.len_along(1, a) {
                let row;
                (row, coefficients) = coefficients.split_at(tensor.len_along(2, a + b));
                for l in 0..self.modes.degree_on(2) + 1 {
                    let mut line = zero;
                    for (&coefficient, factors) in row.iter().zip(&z[l * tensor.lens[2]..]) {
                        self.add(&mut line, &[simd.splat_f64s(coefficient); PACKS], factors);
                    }
                    for k in 0..degrees - l {
                        self.add(&mut plane[l * degrees + k], &line, &y[k * tensor.lens[1] + b]);
                    }
                }
            }
            self.for_each_mode(
                #[inline(always)]
                |mode, j, place| {
                    self.add(&mut numbers[mode], &plane[place], &x[j * tensor.lens[0] + a])
                },
            );
        }
    }
}
