//! From a source to the results at the stations.

use super::engine::{Engine, Findings, Setting, restore};
use super::pass::Pass;
use super::scene::End;
use crate::base::error::{check_length, check_overflow};
use crate::base::team::Team;
use crate::basis::jet::Jet;
use crate::numeric::{Scaling, compensated_sum};
use crate::{Error, cancel};
use std::sync::atomic::{AtomicUsize, Ordering};

impl Engine {
    pub fn apply(
        &self,
        (threads, progress): (usize, &(dyn Fn(usize) + Sync)),
        source: &[f64],
        result: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Findings, Error> {
        check_length("source", self.setting.source_len(), source.len())?;
        check_length("result", self.setting.result_len(), result.len())?;
        let (rooms, scaling) = (self.rooms(threads, workspace)?, self.scaling("source", source)?);
        let Setting { kernel, boxes, stations, outputs, .. } = &self.setting;
        let (modes, components, width) =
            (boxes.modes.len(), outputs.components(), outputs.reading_len());
        rooms.readings.fill(0.0);
        // Each component does its share of every station.
        let count = AtomicUsize::new(0);
        let done = |more: usize| {
            let before = count.fetch_add(more, Ordering::Relaxed);
            progress((before + more) / components - before / components);
        };
        for (component, boundaries) in self.boundaries.iter().enumerate() {
            let coefficients = &mut rooms.coefficients[..boxes.len() * modes];
            self.take(component, (source, scaling), coefficients);
            for ((sum, scene), first) in self.sums(End::Boxes).zip([0, stations.places.len()]) {
                let numbers = &|id: u32, to: &mut [f64]| {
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
                    numbers,
                    add,
                    width,
                    team,
                    buffer: rooms.buffer,
                };
                sum.run(
                    component,
                    &mut pass,
                    rooms.sums,
                    if first == 0 { &done } else { &|_| {} },
                )?;
            }
        }
        if boxes.len() == 0 {
            progress(stations.places.len());
        }
        let findings = self.store(rooms.readings, result)?;
        restore(scaling, result).map(|()| findings)
    }

    /// One component of the caller's source, as the sums read it.
    fn take(
        &self,
        component: usize,
        (source, scaling): (&[f64], Scaling),
        coefficients: &mut [f64],
    ) {
        let (boxes, components) = (&self.setting.boxes, self.boundaries.len());
        let (modes, mixing) = (boxes.modes.len(), self.mixing(component));
        coefficients.fill(0.0);
        for (own, &number) in coefficients.chunks_mut(modes).zip(&boxes.numbers) {
            let all = source.get(number as usize * components * modes..).unwrap_or_default();
            for (from, share) in all.chunks(modes).zip(&mixing[..components]) {
                own.iter_mut().zip(from).for_each(|(to, &from)| *to += share * scaling.apply(from));
            }
        }
        if let Some(shares) = self.background(component) {
            let means = coefficients.iter().step_by(modes);
            let mean = compensated_sum(shares.zip(means).map(|(share, f)| share * f));
            coefficients.iter_mut().step_by(modes).for_each(|f| *f -= mean);
        }
    }

    /// Writes the results, and compares those of the sample.
    fn store(&self, readings: &[f64], result: &mut [f64]) -> Result<Findings, Error> {
        let (Setting { stations, outputs, .. }, sampled) =
            (&self.setting, &self.sampled_stations.1);
        let (stride, width, components) =
            (outputs.stride(), outputs.reading_len(), outputs.components());
        check_overflow(readings)?;
        let store = |station: usize, numbers: &mut [f64]| {
            outputs.store(|own| &readings[(station * components + own) * width..][..width], numbers)
        };
        let (mut findings, count) = (Findings::default(), stations.numbers.len());
        let mut include = |numbers: &mut [f64], which: usize, factor: f64| {
            let [values, slopes, bends] = outputs.split(numbers).map(|own| &*own);
            for (norm, own) in
                [values, slopes, bends].into_iter().chain(slopes.chunks(1)).enumerate()
            {
                findings.include((norm, which), factor, own.iter().copied());
            }
        };
        let mut undefined = 0;
        for (station, &number) in stations.numbers.iter().enumerate() {
            cancel::check_at(station)?;
            let numbers = &mut result[number as usize * stride..][..stride];
            undefined += usize::from(store(station, numbers));
            include(numbers, 1, 1.0);
        }
        for (i, &station) in sampled.iter().enumerate() {
            let (mut errors, number) =
                (Jet::default(), stations.numbers[station as usize] as usize);
            store(count + i, &mut errors[..stride]);
            errors.iter_mut().zip(&result[number * stride..]).for_each(|(error, x)| *error -= x);
            include(&mut errors, 0, (count as f64 / sampled.len() as f64).sqrt());
        }
        Ok(Findings { undefined, ..findings })
    }
}
