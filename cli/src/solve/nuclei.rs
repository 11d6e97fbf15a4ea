//! `--nuclei`: the electrostatic potential of nuclei and electrons, in atomic units.

use std::f64::consts::PI;

use anyhow::{Result, bail};
use newtonbox::{
    Boundary, Degree, Quantity,
    boxes::{self, Cuboid},
};
use rayon::prelude::*;

use super::{
    job::Job,
    screening::{Charge, Screening},
    solved::Solved,
};
use crate::{
    UsageError,
    grid::{Density, Kind, dot, length},
    results::Results,
    summary::{Summary, counted, significant},
};

/// In bohr. Cube files round their positions to six decimals, which adds up over a hundred steps.
const ON_A_NUCLEUS: f64 = 1e-4;
/// The net charge that is put down to the grid without a note.
const NEGLIGIBLE_CHARGE: f64 = 0.01;
/// The share of the tolerance that the electrons' term gets at first, and the least tolerance.
const FIRST_MARGIN: f64 = 1e-2;
const TIGHTEST: f64 = 1e-12;
/// What the sum cannot show of the guessed error of u on the grid: dipoles, and charges that cancel.
/// The test of a core prints the estimate over the true error.
const UNCOUNTED_SHARE: f64 = 0.15;
const CHUNK: usize = 1 << 10;
/// The axes of a Hessian's components.
const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];

pub struct Nuclei {
    list: Vec<Charge>,
    /// `None` in free space.
    screening: Option<Screening>,
    /// How many charges are atomic numbers.
    numbered: usize,
    /// -1 if the file holds the electrons' charge, which is negative, and not their number.
    sign: f64,
    /// How many samples, and how many points of the table, lie on a nucleus.
    samples_hit: usize,
    points_hit: usize,
}

impl Nuclei {
    /// The nuclei of a file, if it can be an electron density.
    pub fn of(&Job { density, boundaries, tolerance, hessian, .. }: &Job<'_>) -> Result<Self> {
        let Density { grid, kind, values, labels, .. } = density;
        let step = grid.spacing();
        let is_slanted = |[a, b]: [usize; 2]| {
            dot(grid.axes[a], grid.axes[b]).abs() > tolerance * step[a] * step[b]
        };
        let is_bounded = boundaries != [Boundary::FREE; 3];
        let obstacles = [
            (labels.is_periodic, "the charges of the nuclei or ions, which a VASP file lacks"),
            (labels.atoms.is_empty(), "a cube file that lists its atoms"),
            (labels.field.is_some(), "a density, but this file holds orbitals"),
            (grid.dim() != 3, "a 3D grid"),
            (*kind == Kind::Coefficients, "samples or averages"),
            (*kind == Kind::Averages && hessian, "samples for --hessian: use --data samples"),
            (*kind == Kind::Averages && is_bounded, "free space for averages: use --data samples"),
            (
                *kind == Kind::Averages && [[0, 1], [1, 2], [2, 0]].into_iter().any(is_slanted),
                "axes at right angles for averages: use --data samples",
            ),
        ];
        if let Some((_, need)) = obstacles.into_iter().find(|&(applies, _)| applies) {
            bail!(UsageError(format!("--nuclei needs {need}")));
        }
        let atoms = labels.atoms.iter();
        let list = atoms.clone().map(|atom| {
            (if atom.charge == 0.0 { atom.number as f64 } else { atom.charge }, atom.position)
        });
        let (sum, total) =
            values.iter().fold((0.0, 0.0), |(sum, total), f| (sum + f, total + f.abs()));
        let list: Vec<_> = list.collect();
        Ok(Self {
            screening: is_bounded.then(|| Screening::new(grid, boundaries, &list)).transpose()?,
            list,
            numbered: atoms.filter(|atom| atom.charge == 0.0).count(),
            sign: if sum < -0.9 * total { -1.0 } else { 1.0 },
            samples_hit: 0,
            points_hit: 0,
        })
    }

    /// The electrostatic potential, with the electrons' Hartree energy. The results on the grid
    /// are left unfinished unless `on_grid`.
    ///
    /// The two terms cancel, so that of the electrons is solved as much tighter as that needs.
    pub fn solve(&mut self, mut job: Job<'_>, on_grid: bool) -> Result<Solved> {
        let asked = job.tolerance;
        job.tolerance = (FIRST_MARGIN * asked).max(TIGHTEST);
        loop {
            let mut solved = job.solve()?;
            solved.scale(-4.0 * PI * self.sign, Quantity::Density)?;
            solved.energy *= -self.sign;
            let electrons = solved.norms();
            self.add_to(&mut solved, &job, on_grid)?;
            let totals = solved.norms();
            Self::judge_by_the_count(&mut solved);
            let estimates = solved
                .on_grid
                .approximations
                .iter_mut()
                .chain(&mut solved.at_points.approximations);
            let mut needed = job.tolerance;
            for ((estimate, term), total) in estimates.zip(electrons).zip(totals) {
                let cancellation = term / total.max(f64::MIN_POSITIVE);
                let error = estimate.unwrap_or(job.tolerance) * cancellation;
                // No tolerance helps an output that the solver already doubts.
                if error > asked && estimate.is_none() {
                    needed = needed.min((0.5 * asked / cancellation).max(TIGHTEST));
                }
                *estimate = (error > asked).then_some(error.min(1.0));
            }
            if needed == job.tolerance {
                return Ok(solved);
            }
            job.tolerance = needed;
        }
    }

    /// Samples that miss a cusp mostly err in its charge, which the solver can only guess. But there
    /// is a whole number of electrons, so the sum shows that part of the error.
    fn judge_by_the_count(solved: &mut Solved) {
        let charge = solved.totals[0];
        let miscount = (charge - charge.round()).abs() / charge.abs().max(1.0);
        let [on_grid, derivatives @ ..] = &mut solved.on_grid.approximations;
        *on_grid = on_grid.map(|guess| miscount.hypot(UNCOUNTED_SHARE * guess));
        for estimate in solved.at_points.approximations.iter_mut().chain(derivatives).flatten() {
            *estimate = estimate.max(miscount);
        }
    }

    fn add_to(&mut self, solved: &mut Solved, job: &Job<'_>, on_grid: bool) -> Result<()> {
        self.screening.iter().try_for_each(|screening| screening.add_gaussians(job, solved))?;
        let points = job.points.as_chunks::<3>().0;
        self.points_hit = in_chunks(&mut solved.at_points, |start, parts| {
            Ok(self.add_at(&points[start..], [0.0; 2], parts))
        })?;
        if !on_grid {
            return Ok(());
        }
        let Density { grid, kind, .. } = job.density;
        // The means over a ball with the volume of a cell.
        let volume = grid.cell_volume();
        let inner = [1.5 / (volume * 0.75 / PI).cbrt(), -4.0 * PI / volume];
        self.samples_hit = in_chunks(&mut solved.on_grid, |start, parts| {
            let centres: Vec<_> =
                (start..start + parts[0].len()).map(|cell| grid.centre(cell)).collect();
            if *kind == Kind::Samples {
                return Ok(self.add_at(&centres, inner, parts));
            }
            let [values, gradients, _] = parts;
            self.add_means(job, &centres, values, gradients.as_chunks_mut().0).map(|()| 0)
        })?;
        Ok(())
    }

    /// Adds the nuclei's field at points, with `inner` for 1/r and its Laplacian on a nucleus, and
    /// counts those there.
    fn add_at(
        &self,
        points: &[[f64; 3]],
        inner: [f64; 2],
        [values, gradients, hessians]: [&mut [f64]; 3],
    ) -> usize {
        let (mut hit, screening) = (0, self.screening.as_ref());
        let (gradients, hessians) =
            (gradients.as_chunks_mut::<3>().0, hessians.as_chunks_mut::<6>().0);
        for (i, (point, value)) in points.iter().zip(values).enumerate() {
            let (point, mut is_hit) = (screening.map_or(*point, |own| own.wrapped(*point)), false);
            for &(charge, position) in screening.map_or(&self.list, |own| &own.charges) {
                let offset = [0, 1, 2].map(|axis| point[axis] - position[axis]);
                let distance = dot(offset, offset).sqrt();
                let bends = hessians.get_mut(i).into_iter().flatten().zip(PAIRS);
                if distance < ON_A_NUCLEUS {
                    *value += charge * (inner[0] - screening.map_or(0.0, Screening::peak));
                    let bend = charge * (inner[1] + screening.map_or(0.0, Screening::height)) / 3.0;
                    bends.for_each(|(sum, [a, b])| *sum += bend * f64::from(a == b));
                    is_hit = true;
                    continue;
                }
                let [own, fall, laplacian] = screening
                    .map_or([distance.recip(), distance.powi(-2), 0.0], |own| own.rest(distance));
                *value += charge * own;
                for (slope, offset) in gradients.get_mut(i).into_iter().flatten().zip(offset) {
                    *slope -= charge * fall * offset / distance;
                }
                for (sum, [a, b]) in bends {
                    let (across, along) =
                        (fall / distance, offset[a] / distance * offset[b] / distance);
                    *sum +=
                        charge * ((3.0 * across + laplacian) * along - across * f64::from(a == b));
                }
            }
            hit += usize::from(is_hit);
        }
        hit
    }

    /// Adds the nuclei's mean field over cells: that of a nucleus spread over a cell, at their centres.
    fn add_means(
        &self,
        job: &Job<'_>,
        centres: &[[f64; 3]],
        values: &mut [f64],
        gradients: &mut [[f64; 3]],
    ) -> Result<()> {
        let grid = &job.density.grid;
        let frame = grid.axes.map(|axis| axis.map(|x| x / length(axis)));
        let half = grid.spacing().map(|step| step / 2.0);
        let cell = Cuboid::new(half.map(|x| -x), half)?;
        let (mut means, mut slopes) = (vec![0.0; values.len()], vec![[0.0; 3]; gradients.len()]);
        for &(charge, position) in &self.list {
            let in_frame = |centre: &[f64; 3]| {
                frame.map(|axis| dot(axis, [0, 1, 2].map(|i| centre[i] - position[i])))
            };
            let offsets: Vec<_> = centres.iter().map(in_frame).collect();
            let coefficients = [charge / grid.cell_volume()];
            let spread = boxes::Density::new(cell, Degree::of::<0>(), &coefficients)?
                .simd(job.options.simd());
            if gradients.is_empty() {
                spread.potential(&offsets, &mut means)?;
            } else {
                spread.potential_and_gradient(&offsets, &mut means, &mut slopes)?;
            }
            values.iter_mut().zip(&means).for_each(|(value, mean)| *value += mean);
            for (gradient, &slope) in gradients.iter_mut().zip(&slopes) {
                (0..3).for_each(|i| gradient[i] += dot(slope, frame.map(|axis| axis[i])));
            }
        }
        Ok(())
    }

    /// Compares the nuclei with the electrons, of which the file holds `charge`.
    pub fn summarise(&self, charge: f64, summary: &mut Summary) {
        let nuclear: f64 = self.list.iter().map(|(charge, _)| charge).sum();
        let (electrons, atoms) = (self.sign * charge, counted(self.list.len(), "atom"));
        let [shown_nuclear, shown_electrons] = [nuclear, electrons].map(|x| significant(x, 7));
        let net = significant(nuclear - electrons, 3);
        summary
            .line("nuclei", format!("{atoms} with the charge {shown_nuclear}, net charge {net}"));
        summary.entry("nuclear_charge", nuclear);
        summary.entry("net_charge", nuclear - electrons);
        let notes = [
            (
                self.numbered > 0,
                format!(
                    "Z is the atomic number for {} whose charge column is 0",
                    counted(self.numbered, "atom")
                ),
            ),
            (
                self.sign < 0.0,
                "the values are negative, so they are taken as the electrons' charge".to_owned(),
            ),
            (
                (nuclear - electrons).abs() > NEGLIGIBLE_CHARGE,
                format!(
                    "the electrons add up to {shown_electrons}, but the nuclei to {shown_nuclear}. Unless \
                     this is an ion, the potential is off: the grid may be too coarse for the cores or too \
                     small, or with pseudopotentials the charge column must hold the valence charges"
                ),
            ),
            (
                self.samples_hit > 0,
                format!(
                    "at {} on a nucleus, its own term is its mean over a ball of a cell's volume",
                    counted(self.samples_hit, "sample")
                ),
            ),
            (
                self.points_hit > 0,
                format!(
                    "at {} on a nucleus, its own term is left out",
                    counted(self.points_hit, "point")
                ),
            ),
        ];
        notes.into_iter().filter(|(applies, _)| *applies).for_each(|(_, note)| summary.note(note));
    }
}

/// Sums what `work` gives for stretches of the results, in parallel.
fn in_chunks(
    results: &mut Results,
    work: impl Fn(usize, [&mut [f64]; 3]) -> Result<usize> + Sync,
) -> Result<usize> {
    let chunks = results.chunks(results.arrays[0].len(), CHUNK).enumerate().par_bridge();
    chunks.map(|(chunk, parts)| work(chunk * CHUNK, parts)).sum()
}
