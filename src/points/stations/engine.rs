//! A plan without its dimension as a type: its sums, its workspace and its components.
//!
//! The sum's errors are small beside each part of a result, but the parts may cancel. So a second, tighter
//! sum for a sample of the results measures the error.

use super::outputs::Outputs;
use super::pass::Pass;
use super::scene::{Boxes, End, Scene, Station, Stations};
use super::sum::{Ends, Purpose, Sum};
use crate::base::error::{check_finite, check_length};
use crate::base::team::Team;
use crate::basis::mirror;
use crate::numeric::{ALIGNMENT, Kernel, Scaling, aligned, norm};
use crate::points::TIGHTEST;
use crate::{Boundary, Error};
use std::f64::consts::PI;

/// The most stations or boxes that are checked, and the check's tolerance over the sum's.
const SAMPLES: usize = 32;
const CHECK_SHARE: f64 = 0.1;

/// All that stays the same if a sum is made tighter.
pub(super) struct Setting {
    pub kernel: Kernel,
    pub boxes: Boxes,
    pub stations: Stations,
    /// The caller's. Boxes beyond them are holes.
    pub bodies: usize,
    pub is_filled: bool,
    pub outputs: Outputs,
}

impl Setting {
    pub fn source_len(&self) -> usize {
        self.bodies * self.outputs.components() * self.boxes.modes.len()
    }

    pub fn result_len(&self) -> usize {
        self.stations.places.len() * self.outputs.stride()
    }
}

pub(super) struct Engine {
    pub setting: Setting,
    /// By component.
    pub boundaries: Vec<[Boundary; 3]>,
    /// The whole sum, the check of some stations, and that of some boxes if there is an adjoint. There are
    /// none without a box or a station.
    sums: Vec<Sum>,
    /// The stations that are checked, with their positions among all.
    pub sampled_stations: (Vec<Station>, Vec<u32>),
    pub sampled_boxes: Boxes,
    /// By mode, the axes in which it is odd.
    parities: Vec<usize>,
}

/// One from each stretch of so many, at places that follow no pattern of theirs.
fn sample(count: usize) -> Vec<u32> {
    let wanted = SAMPLES.min(count);
    let one = |i: usize| {
        let [first, end] = [i, i + 1].map(|i| i * count / wanted);
        (first + ((0.618_034 * (i + 1) as f64).fract() * (end - first) as f64) as usize) as u32
    };
    (0..wanted).map(one).collect()
}

/// What a run finds beside its results.
#[derive(Clone, Copy, Default)]
pub(crate) struct Findings {
    pub undefined: usize,
    /// By order and then by component of ∇u, the norms of the error and of the result, in a unit of their own.
    pub norms: [[f64; 2]; 6],
}

impl Findings {
    /// Includes some numbers, but for NaN, in the error or the result of one of the norms.
    pub fn include(
        &mut self,
        (order, which): (usize, usize),
        factor: f64,
        numbers: impl Iterator<Item = f64> + Clone,
    ) {
        let defined = numbers.filter(|x| !x.is_nan());
        let own = match defined.clone().map(|x| x * x).sum::<f64>() {
            squares if (1e-280..1e280).contains(&squares) => squares.sqrt(),
            _ => defined.fold(0.0, f64::hypot),
        };
        self.norms[order][which] = norm(&[self.norms[order][which], factor * own]);
    }

    /// Those with the largest relative error. A component of ∇u counts as at least `least` of the whole,
    /// so with 1 only the orders do.
    pub fn worst(&self, least: f64) -> [f64; 2] {
        let (orders, components) = self.norms.split_at(3);
        let components =
            components.iter().map(|&[error, norm]| [error, norm.max(least * orders[1][1])]);
        let relative = |&[error, norm]: &[f64; 2]| if error > 0.0 { error / norm } else { 0.0 };
        let all = components.chain(orders.iter().copied());
        all.max_by(|a, b| relative(a).total_cmp(&relative(b))).unwrap_or_default()
    }
}

/// The workspace, by use.
pub(super) struct Rooms<'a> {
    /// For the boxes and for the stations, each followed by their sample's.
    pub coefficients: &'a mut [f64],
    pub readings: &'a mut [f64],
    pub buffer: &'a mut [f64],
    pub sums: &'a mut [f64],
    pub team: Team<'a, f64>,
}

impl Engine {
    pub fn new(setting: Setting, tolerance: f64, has_adjoint: bool) -> Result<Self, Error> {
        let Setting { kernel, ref boxes, stations: Stations { ref places, .. }, outputs, .. } =
            setting;
        let walls = boxes.domain.axes.map(|axis| axis.boundary);
        let own = |component| outputs.quantity.boundaries((boxes.shape.dim, component), walls);
        let (boundaries, sampled) =
            (Vec::from_iter((0..outputs.components()).map(own)), sample(places.len()));
        let count =
            if places.is_empty() || boxes.len() == 0 { 0 } else { 2 + usize::from(has_adjoint) };
        let mut engine = Self {
            boundaries,
            sums: Vec::new(),
            sampled_stations: (sampled.iter().map(|&i| places[i as usize]).collect(), sampled),
            sampled_boxes: boxes.subset(&sample(boxes.len())),
            parities: boxes.modes.exponents().map(mirror::parity).collect(),
            setting,
        };
        let sum = |number: usize| {
            let purpose = Purpose {
                kernel,
                derivatives: outputs.derivatives(),
                tolerance: if number == 0 {
                    tolerance
                } else {
                    (CHECK_SHARE * tolerance).max(0.1 * TIGHTEST)
                },
                boundaries: &engine.boundaries,
                has_adjoint: has_adjoint && number != 1,
                is_check: number > 0,
            };
            Sum::new(engine.ends(number), purpose)
        };
        engine.sums = (0..count).map(sum).collect::<Result<_, _>>()?;
        Ok(engine)
    }

    fn ends(&self, sum: usize) -> Ends<'_> {
        let Setting { boxes, stations, .. } = &self.setting;
        (
            if sum == 2 { &self.sampled_boxes } else { boxes },
            if sum == 1 { &self.sampled_stations.0 } else { &stations.places },
        )
    }

    /// The whole sum and then the check of the results at the end that is not `from`, each with its scene.
    pub fn sums(&self, from: End) -> impl Iterator<Item = (&Sum, Scene<'_>)> {
        let own =
            |number: usize| self.sums.get(number).map(|sum| (sum, sum.scene(self.ends(number))));
        [0, 1 + from as usize].into_iter().filter_map(own)
    }

    /// Those of the [`Rooms`], the last for each thread.
    fn lens(&self) -> [usize; 5] {
        let (Setting { boxes, stations, outputs, .. }, modes) =
            (&self.setting, self.parities.len());
        let most = |len: &dyn Fn(usize) -> usize| {
            (0..self.sums.len()).map(len).fold(ALIGNMENT, usize::max)
        };
        let lens = [
            (boxes.len() + SAMPLES) * modes,
            (stations.places.len() + SAMPLES) * outputs.components() * outputs.reading_len(),
            Pass::buffer_len(modes).max(Pass::buffer_len(outputs.reading_len())),
            most(&|sum| self.sums[sum].workspace_len()),
            most(&|sum| self.sums[sum].scratch_len(self.ends(sum))),
        ];
        lens.map(|len| len.next_multiple_of(ALIGNMENT))
    }

    pub fn workspace_len(&self, threads: usize) -> usize {
        let [shared @ .., own] = self.lens();
        own.saturating_mul(threads.max(1)).saturating_add(shared.iter().sum::<usize>() + ALIGNMENT)
    }

    pub fn rooms<'a>(&self, threads: usize, workspace: &'a mut [f64]) -> Result<Rooms<'a>, Error> {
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

    pub fn scaling(&self, what: &'static str, values: &[f64]) -> Result<Scaling, Error> {
        let magnitudes = self.setting.kernel.magnitudes(values);
        if magnitudes.largest.is_finite() { Ok(()) } else { check_finite(what, values) }
            .map(|()| magnitudes.scaling())
    }

    /// What each of the caller's components adds to one along the boxes' own axes, with the kernel's factor.
    pub fn mixing(&self, component: usize) -> [f64; 3] {
        let shape = &self.setting.boxes.shape;
        let shares =
            if self.boundaries.len() == 1 { [1.0, 0.0, 0.0] } else { shape.frame[component] };
        shares.map(|share| share * self.kernel_factor())
    }

    pub fn kernel_factor(&self) -> f64 {
        0.5 / (PI * (self.setting.boxes.shape.dim - 1) as f64)
    }

    /// If a component has a background and the cells fill the box: each one's share of that.
    pub fn background(&self, component: usize) -> Option<impl Iterator<Item = f64> + Clone> {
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
    pub fn signs(&self, sign: f64, mirrored: usize) -> impl Iterator<Item = f64> {
        self.parities.iter().map(move |odd| sign * mirror::sign(odd & mirrored))
    }
}

pub(super) fn restore(scaling: Scaling, results: &mut [f64]) -> Result<(), Error> {
    scaling.restore_all(results);
    if results.iter().any(|x| x.is_infinite()) { Err(Error::Overflow) } else { Ok(()) }
}
