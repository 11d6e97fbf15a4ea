//! The direct sums between the stations of a leaf and the boxes of its neighbourhood.

use super::block::{AtStations, BLOCK, Block};
use super::constants::Constants;
use super::near::Near;
use super::pieces::{Pieces, is_singular};
use super::polynomials::Polynomials;
use super::scene::{Bounds, End, Numbers, Scene, Station};
use super::tensor::MOST_MODES;
use crate::basis::jet::{self, SLOTS};
use crate::numeric::lanes::{Pack, Real, once};
use crate::points::reading::Reading;
use crate::{Error, cancel};
use pulp::{Simd, WithSimd};

/// From the numbers at one end to the results at the other, of which there are `width` to an item.
/// At most a [`BLOCK`] of stations gets results. With a Hessian, theirs go on with a [`Reading`]'s notes.
pub(super) struct DirectSum<'a> {
    pub near: &'a Near,
    pub scene: &'a Scene<'a>,
    pub region: &'a Bounds,
    pub boxes: &'a [u32],
    pub stations: &'a [u32],
    pub from: End,
    pub numbers: Numbers<'a>,
    pub results: &'a mut [f64],
    pub width: usize,
    pub scratch: &'a mut [f64],
}

impl WithSimd for DirectSum<'_> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        let (scene, scratch) = (self.scene, std::mem::take(&mut self.scratch));
        let (modes, rest) = S::as_mut_simd_f64s(scratch).0.split_at_mut(scene.boxes.modes.len());
        let (sums, terms) = rest.split_at_mut(BLOCK * SLOTS);
        let width = if scene.derivatives == 2 { SLOTS } else { 4 };
        let (zero, slots) = (simd.splat_f64s(0.0), jet::of_order(scene.derivatives).end);
        let (mut constants, mut own) = (Constants::new(simd, self.near, scene), [0.0; MOST_MODES]);
        let mut weights = [0.0; BLOCK * SLOTS];
        for ids in self.stations.chunks(BLOCK) {
            for (i, &id) in ids.iter().enumerate().filter(|_| self.from == End::Stations) {
                (self.numbers)(id, &mut weights[i * width..][..slots]);
            }
            let (block, sums) = (Block::new(scene, ids), &mut sums[..width * ids.len()]);
            sums.fill(zero);
            for (pack, boxes) in self.boxes.chunks(Pack::<S>::LANES).enumerate() {
                cancel::check_at(4 * pack)?;
                let pieces = Pieces::new(simd, scene, self.region, boxes);
                modes.fill(zero);
                for (lane, &id) in boxes.iter().enumerate().filter(|_| self.from == End::Boxes) {
                    (self.numbers)(id, &mut own[..modes.len()]);
                    for (mode, &number) in own[..modes.len()].iter().enumerate() {
                        pulp::bytemuck::cast_slice_mut(modes)[mode * Pack::<S>::LANES + lane] =
                            number;
                    }
                }
                let mut nearest = block.all();
                if let [mode] = modes {
                    let densities = if self.from == End::Boxes {
                        Pack(simd, *mode)
                    } else {
                        Pack::splat(simd, 1.0)
                    };
                    nearest = constants.add(&pieces, densities, &block, sums);
                    for (sum, &weight) in
                        sums.iter_mut().zip(&weights).filter(|_| self.from == End::Stations)
                    {
                        *mode = simd.mul_add_e_f64s(
                            std::mem::replace(sum, zero),
                            simd.splat_f64s(weight),
                            *mode,
                        );
                    }
                } else {
                    let numbers = match self.from {
                        End::Boxes => AtStations::Sums(sums, width),
                        End::Stations => AtStations::Weights(&weights, width),
                    };
                    simd.vectorize(once(
                        #[inline(always)]
                        || {
                            Polynomials::new(simd, self.near, scene, &pieces).add(
                                [modes, terms],
                                block.stations(),
                                numbers,
                            )
                        },
                    ));
                }
                let (first, lanes) = (pack * Pack::<S>::LANES, pulp::bytemuck::cast_slice(modes));
                if scene.derivatives == 2 {
                    for i in nearest {
                        self.note_touches(
                            (&pieces, first, lanes),
                            (i, &block.stations()[i], &weights[i * width..]),
                        );
                    }
                }
                for lane in 0..boxes.len() * usize::from(self.from == End::Stations) {
                    let results = self.results[(first + lane) * self.width..].iter_mut();
                    let terms = lanes[lane..].iter().step_by(Pack::<S>::LANES);
                    results.zip(terms).for_each(|(result, term)| *result += term);
                }
            }
            for i in 0..ids.len() * usize::from(self.from == End::Boxes) {
                for slot in 0..slots {
                    self.results[i * self.width + slot] =
                        simd.reduce_sum_f64s(sums[i * width + slot]);
                }
            }
        }
        Ok(())
    }
}

impl DirectSum<'_> {
    /// `modes` has a lane for each of the pieces, which are the boxes from `first` on.
    #[inline(never)]
    fn note_touches<S: Simd>(
        &mut self,
        (pieces, first, modes): (&Pieces<S>, usize, &[f64]),
        (number, station, weights): (usize, &Station, &[f64]),
    ) {
        for lane in 0..pieces.len {
            let Some(sides) = pieces.sides(self.scene, lane, station) else { continue };
            if self.from == End::Stations {
                if is_singular(sides, weights) {
                    self.results[(first + lane) * self.width..][..self.width].fill(f64::NAN);
                }
                continue;
            }
            let place =
                std::array::from_fn(|axis| match (pieces.boxes[lane][axis], station[axis]) {
                    ([low, high], [x, rest]) if low < high => {
                        2.0 * ((x - low) + rest) / (high - low) - 1.0
                    }
                    _ => 0.0,
                });
            let [density, size] =
                self.near.basis.density(place, |mode| modes[mode * Pack::<S>::LANES + lane]);
            let (mut reading, notes) =
                (Reading::default(), &mut self.results[number * self.width..]);
            reading.touch(sides, density, size);
            notes[SLOTS..].iter_mut().zip(reading.jumps).for_each(|(sum, jump)| *sum += jump);
            notes[SLOTS + 4] = size.max(notes[SLOTS + 4]);
        }
    }
}
