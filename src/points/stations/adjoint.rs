//! From weights at the stations back to the bodies: each step of the forward run, transposed.

use super::engine::{Engine, Findings, Setting, restore};
use super::pass::Pass;
use super::scene::End;
use crate::Error;
use crate::base::error::check_length;
use crate::base::team::Team;
use crate::basis::jet::{self, Jet};
use crate::numeric::{compensated_sum, dot};
use std::array::from_fn;

impl Engine {
    /// The norms that it finds stand first.
    pub fn adjoint(
        &self,
        threads: usize,
        weights: &[f64],
        sums: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Findings, Error> {
        check_length("weights", self.setting.result_len(), weights.len())?;
        check_length("sums", self.setting.source_len(), sums.len())?;
        let (rooms, scaling) = (self.rooms(threads, workspace)?, self.scaling("weights", weights)?);
        let Setting { kernel, boxes, stations, outputs, .. } = &self.setting;
        let (modes, stride, slots) =
            (boxes.modes.len(), outputs.stride(), jet::of_order(outputs.derivatives()).end);
        let (mut findings, sampled) = (Findings::default(), &self.sampled_boxes.numbers);
        sums.fill(0.0);
        for (component, boundaries) in self.boundaries.iter().enumerate() {
            let columns = outputs.columns(component);
            for (jet, &number) in rooms.readings.chunks_mut(slots).zip(&stations.numbers) {
                let weights = &weights[number as usize * stride..][..stride];
                let own: Jet =
                    from_fn(|i| weights.get(i).map_or(0.0, |&weight| scaling.apply(weight)));
                jet.iter_mut().zip(&columns).for_each(|(slot, column)| *slot = dot(column, &own));
            }
            rooms.coefficients.fill(0.0);
            for ((sum, scene), first) in self.sums(End::Stations).zip([0, boxes.len()]) {
                let numbers = &|id: u32, to: &mut [f64]| {
                    to.copy_from_slice(&rooms.readings[id as usize * slots..][..slots])
                };
                let add = &mut |id: u32, terms: &[f64]| {
                    let (own, sign, mirrored) = scene.images.original(boundaries, id);
                    let sums = rooms.coefficients[(first + own) * modes..].iter_mut();
                    sums.zip(terms.iter().zip(self.signs(sign, mirrored)))
                        .for_each(|(sum, (term, sign))| *sum += sign * term);
                };
                let team = Team { scratch: &mut *rooms.team.scratch, threads: rooms.team.threads };
                let mut pass = Pass {
                    kernel: *kernel,
                    scene,
                    from: End::Stations,
                    numbers,
                    add,
                    width: modes,
                    team,
                    buffer: rooms.buffer,
                };
                sum.run(component, &mut pass, rooms.sums, &|_| {})?;
            }
            let (coefficients, checks) = rooms.coefficients.split_at_mut(boxes.len() * modes);
            let factor = (boxes.len() as f64 / sampled.len() as f64).sqrt() * self.kernel_factor();
            for (check, &place) in checks.chunks(modes).zip(sampled) {
                let errors =
                    check.iter().zip(&coefficients[place as usize * modes..]).map(|(a, b)| a - b);
                findings.include((0, 0), factor, errors);
            }
            self.give(component, coefficients, sums);
        }
        findings.include((0, 1), 1.0, sums.iter().copied());
        let bodies = sums.chunks(outputs.components() * modes);
        findings.undefined = bodies.filter(|own| own.iter().any(|x| x.is_nan())).count();
        if findings.undefined > 0 && outputs.derivatives() < 2 {
            return Err(Error::Overflow);
        }
        restore(scaling, sums).map(|()| findings)
    }

    /// Adds what a sum found for one component to the caller's.
    fn give(&self, component: usize, coefficients: &mut [f64], sums: &mut [f64]) {
        let (boxes, components) = (&self.setting.boxes, self.boundaries.len());
        let (modes, mixing) = (boxes.modes.len(), self.mixing(component));
        if let Some(shares) = self.background(component) {
            let total = compensated_sum(coefficients.iter().step_by(modes).copied());
            coefficients
                .iter_mut()
                .step_by(modes)
                .zip(shares)
                .for_each(|(sum, share)| *sum -= share * total);
        }
        for (own, &number) in coefficients.chunks(modes).zip(&boxes.numbers) {
            let all = sums.get_mut(number as usize * components * modes..).unwrap_or_default();
            for (to, share) in
                all.chunks_mut(modes).zip(&mixing[..components]).filter(|(_, share)| **share != 0.0)
            {
                to.iter_mut().zip(own).for_each(|(to, from)| *to += share * from);
            }
        }
    }
}
