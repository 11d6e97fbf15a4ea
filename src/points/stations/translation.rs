//! Moves expansions between any two centres, one on each lane of a panel.
//!
//! Each is rotated so that its step lies along the axis, moved, and rotated back, which takes the cube of
//! the order and not its fourth power. A rotation is two twists about z and two swaps of x and z, so no
//! matrix depends on the step. Every degree keeps its own relative accuracy.

use super::harmonics::Harmonics;
use crate::numeric::lanes::{Pack, Real};
use crate::numeric::{Kernel, LANES, Row, Sparse, norm};
use pulp::{Simd, WithSimd};
use std::array::from_fn;

/// The first two are each other's transposes, and the third is its own for the opposite step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Move {
    /// Moments, from a child to its parent.
    Up,
    /// A local expansion, from a parent to its child.
    Down,
    /// From moments to a local expansion of the same level.
    Across,
}

/// From the parent's centre to the child's, or from the sender's to the receiver's.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    pub offset: [f64; 3],
    /// The unit of length of the larger node's expansions.
    pub side: f64,
}

pub(super) struct Translations {
    pub kernel: Kernel,
    pub harmonics: Harmonics,
    /// By degree.
    swaps: Vec<Sparse>,
    layers: Vec<Layer>,
    /// By order, for those that are used.
    across: Vec<Option<Sparse>>,
    /// The functions of each kind, by rising degree.
    kinds: Vec<Vec<usize>>,
}

/// Where the functions of one degree stand among its rows.
struct Layer {
    /// The one with m = 0.
    axial: Option<usize>,
    /// Each other m, with its two parts.
    pairs: Vec<(usize, [usize; 2])>,
}

/// The powers of a complex number of length 1 on each lane.
type Phases<'a> = &'a [[Row; 2]];

impl Translations {
    pub fn new(kernel: Kernel, harmonics: Harmonics, is_used: impl Fn(usize) -> bool) -> Self {
        let (orders, all) = (0..=harmonics.order, 0..harmonics.functions.len());
        let layer = |n: usize| &harmonics.functions[harmonics.layer(n)];
        let swap = |n: usize| {
            let own = Vec::from_iter(layer(n).iter().map(|f| f.parity()));
            let swapped = Vec::from_iter(own.iter().map(|odd| odd >> 2 | odd & 2 | (odd & 1) << 2));
            Sparse::new(kernel, &own, &swapped, harmonics.swap(n))
        };
        let rows = |n: usize| {
            let find = |m, part| layer(n).iter().position(|f| (f.m, f.imaginary) == (m, part));
            let pairs =
                (1..=n).filter_map(|m| Some((m, [find(m, false)?, find(m, true)?]))).collect();
            Layer { axial: find(0, false), pairs }
        };
        let labels = Vec::from_iter(all.clone().map(|i| harmonics.kind(i)));
        let entry = harmonics.across();
        let across = |order: usize| {
            let labels = &labels[..harmonics.len(order)];
            is_used(order).then(|| Sparse::new(kernel, labels, labels, &entry))
        };
        let across = orders.clone().map(across).collect();
        drop(entry);
        let mut kinds = vec![Vec::new(); 2 * harmonics.order + 2];
        all.for_each(|i| kinds[labels[i]].push(i));
        let swaps = orders.clone().filter(|_| harmonics.dim == 3).map(swap).collect();
        Self { kernel, swaps, layers: orders.map(rows).collect(), across, kinds, harmonics }
    }

    /// The numbers in the longest expansion.
    fn len(&self) -> usize {
        self.harmonics.functions.len()
    }

    pub fn scratch_len(&self) -> usize {
        LANES * (2 * self.len() + 7 * (self.harmonics.order + 1))
    }

    /// Moves up to [`LANES`] expansions, cut off or filled up to `order`. Returns the results one after another.
    pub fn run<'a>(
        &self,
        (kind, order): (Move, usize),
        (steps, expansions): (&[Step], &[&[f64]; LANES]),
        scratch: &'a mut [f64],
    ) -> &'a [f64] {
        let (dim, len, kernel) = (self.harmonics.dim, self.harmonics.len(order), self.kernel);
        let (panel, rest) = scratch.as_chunks_mut::<LANES>().0.split_at_mut(len);
        let (other, rest) = rest.split_at_mut(len);
        let (powers, rest) = rest.split_at_mut(order + 1);
        let (spare, rest) = rest.split_at_mut(2 * order + 1);
        let (first, second) = rest.as_chunks_mut::<2>().0.split_at_mut(order + 1);

        let (mut distances, mut ratios) = (Row::default(), Row::default());
        let mut twists = [[[1.0; LANES], Row::default()]; 2];
        for (lane, &Step { offset: [x, y, z], side }) in steps.iter().enumerate() {
            let (across, distance) = (norm(&[x, y]), norm(&[x, y, z]));
            // The first twist takes the step into the plane x = 0, or in 2D onto the axis.
            let turns =
                [(if dim == 2 { [x, -y] } else { [y, x] }, across), ([z, -across], distance)];
            for (twist, (turn, length)) in twists.iter_mut().zip(turns).filter(|t| t.1.1 > 0.0) {
                [twist[0][lane], twist[1][lane]] = turn.map(|part| part / length);
            }
            distances[lane] = distance;
            ratios[lane] = if kind == Move::Across { side / distance } else { distance / side };
        }
        kernel.dispatch(Powers(twists, [first, &mut second[..=order]]));
        let phases = [&*first, &*second];
        let (one, half) = ([1.0; LANES], [0.5; LANES]);

        let mut spaces = other.as_flattened_mut().chunks_mut(len);
        let whole = expansions.map(|own| match (own.len(), spaces.next()) {
            (1.., Some(space)) if own.len() < len => {
                space[..own.len()].copy_from_slice(own);
                space[own.len()..].fill(0.0);
                &*space
            }
            _ => &own[..own.len().min(len)],
        });
        kernel.load(&[whole], panel);
        let scale = [half, one, ratios][kind as usize];
        kernel.dispatch(Rotation {
            of: self,
            order,
            back: false,
            phases,
            scales: [one, scale],
            panel,
            spare,
        });
        let (moved, free, scales) = match &self.across[order] {
            Some(across) if kind == Move::Across => {
                across.multiply(panel, other, false);
                let factors = distances.map(|d| if dim == 3 && d > 0.0 { d.recip() } else { 1.0 });
                for lane in 0..steps.len() * usize::from(dim == 2) {
                    other[0][lane] -= panel[0][lane] * distances[lane].ln();
                }
                (other, panel, [factors, ratios])
            }
            _ => {
                self.shift(kind, &ratios, powers, panel);
                (panel, other, [one, if kind == Move::Up { one } else { half }])
            }
        };
        kernel.dispatch(Rotation {
            of: self,
            order,
            back: true,
            phases,
            scales,
            panel: moved,
            spare,
        });
        let results = &mut free.as_flattened_mut()[..steps.len() * len];
        let mut lanes = results.chunks_mut(len);
        kernel.store(moved, &mut [from_fn(|_| lanes.next().unwrap_or_default())]);
        results
    }

    /// Υₙᵐ(x + t) = Σ tᵏ/k! Υₙ₋ₖᵐ(x) along z. In the plane, t/2 stands for t and m falls with n.
    fn shift(&self, kind: Move, lengths: &Row, powers: &mut [Row], panel: &mut [Row]) {
        let Harmonics { dim, norms, .. } = &self.harmonics;
        self.kernel.vectorise(
            #[inline(always)]
            || {
                powers[0] = [1.0; LANES];
                for k in 1..powers.len() {
                    let factor = [0.5 * (dim - 1) as f64 / k as f64; LANES];
                    powers[k] = product(&powers[k - 1], &product(lengths, &factor));
                }
                for chain in &self.kinds {
                    // In this order, no row is read after it is written.
                    for done in 0..chain.len() {
                        let own = if kind == Move::Up { chain.len() - 1 - done } else { done };
                        let mut sum = panel[chain[own]];
                        for k in 1..chain.len() - done {
                            let from = chain[if kind == Move::Up { own - k } else { own + k }];
                            let share = norms[from.max(chain[own])] / norms[from.min(chain[own])];
                            for lane in 0..LANES {
                                sum[lane] += share * powers[k][lane] * panel[from][lane];
                            }
                        }
                        panel[chain[own]] = sum;
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn product(a: &Row, b: &Row) -> Row {
    let mut product = *a;
    for lane in 0..LANES {
        product[lane] *= b[lane];
    }
    product
}

#[inline(always)]
fn packs<S: Simd>(row: &mut Row) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(row).0
}

#[inline(always)]
fn pack<S: Simd>(simd: S, row: &Row, part: usize) -> Pack<S> {
    Pack(simd, S::as_simd_f64s(row).0[part])
}

/// Multiplies two rows, as a complex number, by `factors × (cosines + i sign sines)`.
#[inline(always)]
fn twist<S: Simd>(
    simd: S,
    rows: &mut [Row],
    [real, imaginary]: [usize; 2],
    [cosines, sines]: &[Row; 2],
    (factors, sign): (Option<&Row>, Pack<S>),
) {
    for part in 0..LANES / Pack::<S>::LANES {
        let (mut cosine, mut sine) = (pack(simd, cosines, part), pack(simd, sines, part) * sign);
        if let Some(factors) = factors {
            (cosine, sine) = (cosine * pack(simd, factors, part), sine * pack(simd, factors, part));
        }
        let (a, b) = (pack(simd, &rows[real], part), pack(simd, &rows[imaginary], part));
        packs::<S>(&mut rows[real])[part] = b.neg_mul_add(sine, a * cosine).1;
        packs::<S>(&mut rows[imaginary])[part] = b.mul_add(cosine, a * sine).1;
    }
}

/// Fills the phases of both twists.
struct Powers<'a>([[Row; 2]; 2], [&'a mut [[Row; 2]]; 2]);

impl WithSimd for Powers<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (base, powers) in self.0.iter().zip(self.1) {
            let mut power = [[1.0; LANES], Row::default()];
            for own in powers {
                *own = power;
                twist(simd, &mut power, [0, 1], base, (None, Pack::splat(simd, 1.0)));
            }
        }
    }
}

/// Onto the axis, or back. With the two `scales` a and b, degree n is also multiplied by a bⁿ.
struct Rotation<'a> {
    of: &'a Translations,
    order: usize,
    back: bool,
    phases: [Phases<'a>; 2],
    scales: [Row; 2],
    panel: &'a mut [Row],
    spare: &'a mut [Row],
}

impl WithSimd for Rotation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { of, phases: [first, second], scales: [mut factors, ratios], spare, .. } = self;
        let sign = Pack::splat(simd, if self.back { -1.0 } else { 1.0 });
        for (n, Layer { axial, pairs }) in of.layers[..=self.order].iter().enumerate() {
            let rows = &mut self.panel[of.harmonics.layer(n)];
            for is_first in [!self.back, self.back] {
                if is_first {
                    if let Some(axial) = *axial {
                        rows[axial] = product(&rows[axial], &factors);
                    }
                    for &(m, parts) in pairs {
                        twist(simd, rows, parts, &first[m], (Some(&factors), sign));
                    }
                } else if let Some(swap) = of.swaps.get(n).filter(|_| n > 0) {
                    swap.multiply(rows, spare, false);
                    for &(m, parts) in pairs {
                        twist(simd, spare, parts, &second[m], (None, sign));
                    }
                    swap.multiply(spare, rows, false);
                }
            }
            factors = product(&factors, &ratios);
        }
    }
}
