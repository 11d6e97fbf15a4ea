//! A plan without its dimension as a type: the components, the scaling, and the check of each result.
//!
//! The sum's errors are small beside each part of a result, but the parts may cancel. So a second, tighter
//! sum for a few of the stations measures the error.

use super::outputs::Outputs;
use super::pass::Pass;
use super::scene::{Boxes, End, Station};
use super::sum::{Purpose, Sum};
use crate::base::error::{check_finite, check_length};
use crate::base::team::Team;
use crate::basis::jet::{self, Jet};
use crate::numeric::{ALIGNMENT, Kernel, Scaling, aligned, compensated_sum, dot, norm};
use crate::points::TIGHTEST;
use crate::{Boundary, Error, cancel};
use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::Arc;

/// The most stations that are checked, and the check's tolerance over the sum's.
const SAMPLES: usize = 32;
const CHECK_SHARE: f64 = 0.1;

/// All that stays the same if a sum is made tighter.
#[derive(Clone)]
pub(super) struct Setting {
    pub kernel: Kernel,
    pub boxes: Arc<Boxes>,
    /// The caller's. Boxes beyond them are holes.
    pub bodies: usize,
    pub is_filled: bool,
    pub outputs: Outputs,
}

impl Setting {
    pub fn source_len(&self) -> usize {
        self.bodies * self.outputs.components() * self.boxes.modes.len()
    }
}

pub(super) struct Engine {
    pub setting: Setting,
    pub stations: usize,
    /// By component.
    boundaries: Vec<[Boundary; 3]>,
    /// For all stations and for the samples. There are none without a box or a station.
    sums: Vec<Sum>,
    samples: Vec<u32>,
    /// By mode, the axes in which it is odd.
    parities: Vec<usize>,
}

/// What a run finds beside its results.
#[derive(Clone, Copy, Default)]
pub(crate) struct Findings {
    pub undefined: usize,
    /// By order, the norms of the error and of the result, in a unit of their own.
    pub norms: [[f64; 2]; 3],
}

impl Findings {
    /// Those of the order with the largest relative error.
    pub fn worst(&self) -> [f64; 2] {
        let relative = |&[error, norm]: &[f64; 2]| if error > 0.0 { error / norm } else { 0.0 };
        self.norms
            .into_iter()
            .max_by(|a, b| relative(a).total_cmp(&relative(b)))
            .unwrap_or_default()
    }
}

/// The workspace, by use.
struct Rooms<'a> {
    coefficients: &'a mut [f64],
    readings: &'a mut [f64],
    buffer: &'a mut [f64],
    sums: &'a mut [f64],
    team: Team<'a, f64>,
}

impl Engine {
    pub fn new(
        setting: Setting,
        stations: Vec<Station>,
        tolerance: f64,
        has_adjoint: bool,
    ) -> Result<Self, Error> {
        let Setting { kernel, ref boxes, outputs, .. } = setting;
        let (dim, count) = (boxes.shape.dim, stations.len());
        let own = |component| {
            outputs
                .quantity
                .boundaries((dim, component), boxes.domain.axes.map(|axis| axis.boundary))
        };
        let boundaries = Vec::from_iter((0..outputs.components()).map(own));
        let (mut sums, mut samples) = (Vec::new(), Vec::new());
        if count > 0 && boxes.len() > 0 {
            let purpose = Purpose {
                kernel,
                derivatives: outputs.derivatives(),
                tolerance,
                boundaries: &boundaries,
                has_adjoint,
                is_check: false,
            };
            let sum = Sum::new(boxes, stations, purpose)?;
            // One from each stretch of the stations, at places that follow no pattern of theirs.
            let wanted = SAMPLES.min(count);
            let sample = |i: usize| {
                let [first, end] = [i, i + 1].map(|i| i * count / wanted);
                sum.sorted()
                    [first + ((0.618_034 * (i + 1) as f64).fract() * (end - first) as f64) as usize]
            };
            samples.extend((0..wanted).map(sample));
            let stations = samples.iter().map(|&id| sum.stations[id as usize]).collect();
            let tolerance = (CHECK_SHARE * tolerance).max(0.1 * TIGHTEST);
            sums = vec![
                sum,
                Sum::new(
                    boxes,
                    stations,
                    Purpose { tolerance, has_adjoint: false, is_check: true, ..purpose },
                )?,
            ];
        }
        let parities =
            boxes.modes.exponents().map(|mode| (0..3).map(|a| (mode[a] % 2) << a).sum()).collect();
        Ok(Self { setting, stations: count, boundaries, sums, samples, parities })
    }

    pub fn into_stations(self) -> Vec<Station> {
        self.sums.into_iter().next().map_or(Vec::new(), |sum| sum.stations)
    }

    pub fn result_len(&self) -> usize {
        self.stations * self.setting.outputs.stride()
    }

    /// Those of the [`Rooms`], the last for each thread.
    fn lens(&self) -> [usize; 5] {
        let (Setting { boxes, outputs, .. }, modes) = (&self.setting, self.parities.len());
        let most =
            |len: &dyn Fn(&Sum) -> usize| self.sums.iter().map(len).fold(ALIGNMENT, usize::max);
        let lens = [
            boxes.len() * modes,
            (self.stations + self.samples.len()) * outputs.components() * outputs.reading_len(),
            Pass::buffer_len(modes).max(Pass::buffer_len(outputs.reading_len())),
            most(&Sum::workspace_len),
            most(&|sum| sum.scratch_len(boxes)),
        ];
        lens.map(|len| len.next_multiple_of(ALIGNMENT))
    }

    pub fn workspace_len(&self, threads: usize) -> usize {
        let [shared @ .., own] = self.lens();
        own.saturating_mul(threads.max(1)).saturating_add(shared.iter().sum::<usize>() + ALIGNMENT)
    }

    fn rooms<'a>(&self, threads: usize, workspace: &'a mut [f64]) -> Result<Rooms<'a>, Error> {
        let (least, [shared @ .., own]) = (self.workspace_len(1), self.lens());
        check_length("workspace", least, workspace.len().min(least))?;
        let threads = threads.min(1 + (workspace.len() - least) / own);
        let mut rest = aligned(workspace);
        let [coefficients, readings, buffer, sums] =
            shared.map(|len| rest.split_off_mut(..len).unwrap_or_default());
        Ok(Rooms {
            coefficients,
            readings,
            buffer,
            sums,
            team: Team { scratch: &mut rest[..threads * own], threads },
        })
    }

    fn scaling(&self, what: &'static str, values: &[f64]) -> Result<Scaling, Error> {
        let magnitudes = self.setting.kernel.magnitudes(values);
        if magnitudes.largest.is_finite() { Ok(()) } else { check_finite(what, values) }
            .map(|()| magnitudes.scaling())
    }

    /// What each of the caller's components adds to one along the boxes' own axes, with the kernel's factor.
    fn mixing(&self, component: usize) -> [f64; 3] {
        let shape = &self.setting.boxes.shape;
        let shares =
            if self.boundaries.len() == 1 { [1.0, 0.0, 0.0] } else { shape.frame[component] };
        shares.map(|share| share / (2.0 * PI * (shape.dim - 1) as f64))
    }

    /// If a component has a background and the cells fill the box: each one's share of that.
    fn background(&self, component: usize) -> Option<impl Iterator<Item = f64> + Clone> {
        let Setting { boxes, is_filled, .. } = &self.setting;
        let (dim, whole) = (boxes.shape.dim, boxes.domain.volume());
        let volume = move |bounds: &[[f64; 2]; 3]| {
            bounds[..dim].iter().map(|[low, high]| high - low).product::<f64>() / whole
        };
        let has_background =
            self.boundaries[component][..dim].iter().all(|boundary| boundary.keeps_charge());
        (*is_filled && has_background).then(|| boxes.bounds.iter().map(volume))
    }

    /// The sign of a mode in an image.
    #[inline(always)]
    fn signs(&self, sign: f64, mirrored: usize) -> impl Iterator<Item = f64> {
        self.parities.iter().map(move |odd| {
            if (odd & mirrored).count_ones().is_multiple_of(2) { sign } else { -sign }
        })
    }

    pub fn apply(
        &self,
        (threads, progress): (usize, &dyn Fn(usize)),
        source: &[f64],
        result: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Findings, Error> {
        check_length("source", self.setting.source_len(), source.len())?;
        check_length("result", self.result_len(), result.len())?;
        let (rooms, scaling) = (self.rooms(threads, workspace)?, self.scaling("source", source)?);
        let Setting { kernel, boxes, outputs, .. } = &self.setting;
        let (modes, components, width) =
            (self.parities.len(), self.boundaries.len(), outputs.reading_len());
        rooms.readings.fill(0.0);
        for (component, boundaries) in self.boundaries.iter().enumerate() {
            let (coefficients, mixing) =
                (&mut rooms.coefficients[..boxes.len() * modes], self.mixing(component));
            coefficients.fill(0.0);
            for (own, &number) in coefficients.chunks_mut(modes).zip(&boxes.numbers) {
                let all = source.get(number as usize * components * modes..).unwrap_or_default();
                for (from, share) in all.chunks(modes).zip(&mixing[..components]) {
                    own.iter_mut()
                        .zip(from)
                        .for_each(|(to, &from)| *to += share * scaling.apply(from));
                }
            }
            if let Some(shares) = self.background(component) {
                let mean = compensated_sum(
                    shares.zip(coefficients.iter().step_by(modes)).map(|(share, f)| share * f),
                );
                coefficients.iter_mut().step_by(modes).for_each(|f| *f -= mean);
            }
            for (sum, first) in self.sums.iter().zip([0, self.stations]) {
                let (scene, coefficients) = (sum.scene(boxes), &*coefficients);
                let numbers = |id: u32, to: &mut [f64]| {
                    let (own, sign, mirrored) = scene.images.original(boundaries, id);
                    let terms = coefficients[own * modes..].iter().zip(self.signs(sign, mirrored));
                    to.iter_mut().zip(terms).for_each(|(to, (from, sign))| *to = sign * from);
                };
                let add = &mut |id: u32, terms: &[f64]| {
                    let sums = &mut rooms.readings
                        [((first + id as usize) * components + component) * width..];
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                };
                let team = Team { scratch: &mut *rooms.team.scratch, threads: rooms.team.threads };
                let mut pass = Pass {
                    kernel: *kernel,
                    scene,
                    from: End::Boxes,
                    numbers: &numbers,
                    add,
                    width,
                    team,
                    buffer: rooms.buffer,
                };
                // Each component does its share of every station.
                let count = std::cell::Cell::new(component * self.stations);
                let done = |more: usize| {
                    let before = count.replace(count.get() + more);
                    progress(
                        usize::from(first == 0) * (count.get() / components - before / components),
                    );
                };
                sum.run(component, &mut pass, rooms.sums, &done)?;
            }
        }
        self.finish(rooms.readings, scaling, result)
    }

    /// Writes the results, and compares those of the samples.
    fn finish(
        &self,
        readings: &[f64],
        scaling: Scaling,
        result: &mut [f64],
    ) -> Result<Findings, Error> {
        let outputs = &self.setting.outputs;
        let (stride, width, components) =
            (outputs.stride(), outputs.reading_len(), outputs.components());
        check_finite("", readings).map_err(|_| Error::Overflow)?;
        let store = |station: usize, numbers: &mut [f64]| {
            outputs.store(
                |component| &readings[(station * components + component) * width..][..width],
                numbers,
            )
        };
        let mut findings = Findings::default();
        let mut include = |numbers: &mut [f64], which: usize, factor: f64| {
            for (own, norms) in outputs.split(numbers).into_iter().zip(&mut findings.norms) {
                own.iter_mut().filter(|x| x.is_nan()).for_each(|x| *x = 0.0);
                norms[which] = norm(&[norms[which], factor * norm(own)]);
            }
        };
        let mut undefined = 0;
        for (station, numbers) in result.chunks_mut(stride).enumerate() {
            cancel::check_at(station)?;
            undefined += usize::from(store(station, numbers));
            include(&mut from_fn::<_, 10, _>(|i| numbers.get(i).copied().unwrap_or(0.0)), 1, 1.0);
        }
        for (i, &station) in self.samples.iter().enumerate() {
            let mut errors = Jet::default();
            store(self.stations + i, &mut errors[..stride]);
            errors
                .iter_mut()
                .zip(&result[station as usize * stride..][..stride])
                .for_each(|(error, x)| *error -= x);
            include(&mut errors, 0, (self.stations as f64 / self.samples.len() as f64).sqrt());
        }
        restore(scaling, result).map(|()| Findings { undefined, ..findings })
    }

    /// Returns the bodies whose sums have no limit.
    pub fn adjoint(
        &self,
        threads: usize,
        weights: &[f64],
        sums: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<usize, Error> {
        check_length("weights", self.result_len(), weights.len())?;
        check_length("sums", self.setting.source_len(), sums.len())?;
        let (rooms, scaling) = (self.rooms(threads, workspace)?, self.scaling("weights", weights)?);
        let Setting { kernel, boxes, outputs, .. } = &self.setting;
        let (modes, components, stride) =
            (self.parities.len(), self.boundaries.len(), outputs.stride());
        let slots = jet::of_order(outputs.derivatives()).end;
        sums.fill(0.0);
        let Some(sum) = self.sums.first() else { return Ok(0) };
        for (component, boundaries) in self.boundaries.iter().enumerate() {
            let columns = outputs.columns(component);
            for (jet, weights) in rooms.readings.chunks_mut(slots).zip(weights.chunks(stride)) {
                let own: Jet =
                    from_fn(|i| weights.get(i).map_or(0.0, |&weight| scaling.apply(weight)));
                jet.iter_mut().zip(&columns).for_each(|(slot, column)| *slot = dot(column, &own));
            }
            let (scene, coefficients) =
                (sum.scene(boxes), &mut rooms.coefficients[..boxes.len() * modes]);
            coefficients.fill(0.0);
            let numbers = |id: u32, to: &mut [f64]| {
                to.copy_from_slice(&rooms.readings[id as usize * slots..][..slots])
            };
            let add = &mut |id: u32, terms: &[f64]| {
                let (own, sign, mirrored) = scene.images.original(boundaries, id);
                let terms = terms.iter().zip(self.signs(sign, mirrored));
                coefficients[own * modes..]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, (term, sign))| *sum += sign * term);
            };
            let team = Team { scratch: &mut *rooms.team.scratch, threads: rooms.team.threads };
            let mut pass = Pass {
                kernel: *kernel,
                scene,
                from: End::Stations,
                numbers: &numbers,
                add,
                width: modes,
                team,
                buffer: rooms.buffer,
            };
            sum.run(component, &mut pass, rooms.sums, &|_| {})?;
            if let Some(shares) = self.background(component) {
                let total = compensated_sum(coefficients.iter().step_by(modes).copied());
                coefficients
                    .iter_mut()
                    .step_by(modes)
                    .zip(shares)
                    .for_each(|(sum, share)| *sum -= share * total);
            }
            let mixing = self.mixing(component);
            for (own, &number) in coefficients.chunks(modes).zip(&boxes.numbers) {
                let all = sums.get_mut(number as usize * components * modes..).unwrap_or_default();
                for (to, share) in all
                    .chunks_mut(modes)
                    .zip(&mixing[..components])
                    .filter(|(_, share)| **share != 0.0)
                {
                    to.iter_mut().zip(own).for_each(|(to, from)| *to += share * from);
                }
            }
        }
        let undefined =
            sums.chunks(components * modes).filter(|own| own.iter().any(|x| x.is_nan())).count();
        if undefined > 0 && outputs.derivatives() < 2 {
            return Err(Error::Overflow);
        }
        restore(scaling, sums).map(|()| undefined)
    }
}

fn restore(scaling: Scaling, results: &mut [f64]) -> Result<(), Error> {
    scaling.restore_all(results);
    if results.iter().any(|x| x.is_infinite()) { Err(Error::Overflow) } else { Ok(()) }
}
