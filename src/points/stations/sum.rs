//! The field of one scalar in the boxes at some stations, with the bare kernel, and its transpose.

use super::block::BLOCK;
use super::direct::DirectSum;
use super::distant::{Distant, Division};
use super::far::Far;
use super::multipoles::Multipoles;
use super::near::Near;
use super::octree::Octree;
use super::orders::Orders;
use super::partition::{Costs, Neighbourhood, Partition};
use super::pass::Pass;
use super::scene::{Boxes, End, Images, Scene, Station};
use crate::base::fitted;
use crate::basis::monomials::Monomials;
use crate::numeric::{ALIGNMENT, Kernel};
use crate::{Boundary, Error};

/// Fewer than these take less time in closed forms than the tables of the multipoles do.
const FEW_PAIRS: usize = 20_000;

/// What a sum is made for.
#[derive(Clone, Copy)]
pub(super) struct Purpose<'a> {
    pub kernel: Kernel,
    pub derivatives: usize,
    pub tolerance: f64,
    /// Those of each component.
    pub boundaries: &'a [[Boundary; 3]],
    pub has_adjoint: bool,
    pub is_check: bool,
}

/// Those that a sum was made for.
pub(super) type Ends<'a> = (&'a Boxes, &'a [Station]);

pub(super) struct Sum {
    images: Images,
    derivatives: usize,
    trees: [Octree; 2],
    neighbourhoods: Vec<Neighbourhood>,
    near: Near,
    far: Option<Far>,
    distant: Option<Distant>,
}

/// Rough times with eight lanes. Only their ratios count.
fn costs(modes: Monomials, orders: &Orders, near: &Near, reach: usize) -> Costs {
    let Monomials { dim, degree } = modes;
    let highest = orders.closest(reach);
    let terms = 0.7 * (highest + 1) as f64;
    let len = if dim == 2 { 2.0 * terms } else { terms * terms };
    let growth = if dim == 2 { fitted::mode_growth_2d() } else { fitted::mode_growth_3d() };
    // In a neighbourhood of cubes that are so many boxes wide.
    let cancellation = |width: f64, degree: usize| {
        let farthest = (reach + 1) as f64 * width * (dim as f64).sqrt();
        farthest.powi(dim as i32) * (2.0 * growth * farthest).powi(degree as i32)
    };
    let widths = (1..60).map(|doublings| 2f64.powi(doublings));
    let widest =
        widths.take_while(|&width| cancellation(width, degree) < near.cancellations[1]).last();
    let slowed = if cancellation(1.0, degree.min(2)) > near.cancellations[0] { 6.0 } else { 1.0 };
    let cycles = fitted::closed_form_cycles() + (modes.len() * (40 + 3 * degree)) as f64;
    let closed_form = slowed * cycles * [0.01, 0.03][dim - 2];
    let [own, short] = near.distances[near.distances.len() - 1];
    let (series, reach_of_series) = match near.multipoles.as_ref().map(Multipoles::reach_and_terms)
    {
        Some([reach, terms]) => (4.0 + 0.05 * terms, reach),
        None if degree > 0 => (closed_form, 0.0),
        None => (0.25 * (highest as f64).max(8.0).powf(0.7), 0.5 * (own + 2.0 * short).sqrt()),
    };
    Costs {
        reach,
        order: highest as f64,
        link: fitted::link_time() * (150.0 + len * (0.4 + 0.05 * terms)),
        piece: 60.0 + 0.06 * ((degree + 1) * Monomials { dim, degree: highest }.len()) as f64,
        tables: 20.0 * len * terms * terms,
        series,
        closed_form,
        zone: 2.0 * reach_of_series + 1.0,
        largest_cube: if degree == 0 { f64::INFINITY } else { widest.unwrap_or(1.0) },
    }
}

impl Sum {
    /// For at least one box and one station.
    pub fn new((boxes, stations): Ends, purpose: Purpose) -> Result<Self, Error> {
        let Purpose { kernel, derivatives, tolerance, .. } = purpose;
        let orders = Orders::new(boxes.shape.dim, boxes.modes.degree, derivatives, tolerance);
        // A check must not repeat the errors of the sum: neither its coarse choices nor its rounding.
        let (share, unit) = if purpose.is_check { (1e-4f64, 1.1) } else { (1.0, 1.0) };
        let mut near =
            Near::new(kernel, boxes.modes, derivatives, (share * tolerance).max(1e-16), unit);
        if boxes.modes.degree > 0 && boxes.len() * stations.len() >= FEW_PAIRS {
            let tolerance = (share.sqrt() * tolerance).max(1e-16);
            near.multipoles = Some(Multipoles::new(boxes.modes, derivatives, tolerance));
        }
        let costs = |reach| costs(boxes.modes, &orders, &near, reach);
        let mut reach =
            if orders.closest(1) > fitted::most_order_at_one() as usize { 2 } else { 1 };
        let accuracy = (fitted::distant_share() * tolerance).max(f64::EPSILON);
        let share = boxes.len() as f64 / (boxes.len() + 2 * stations.len() + 3000) as f64;
        let division = Division::new(boxes, accuracy, 20.0 * costs(reach).piece * share)?;
        let images = Images::new(boxes, division.near)?;
        let scene = Scene { boxes, images: &images, stations, derivatives };
        let (Partition { trees, links, neighbourhoods }, cuts) = loop {
            let partition = Partition::new(scene, costs(reach))?;
            let cuts = orders.cuts(boxes, &partition.trees, &partition.links)?;
            if !cuts.is_short || reach == 2 {
                break (partition, cuts);
            }
            reach += 1;
        };
        let far = Far::new((kernel, &scene), (&trees, links), cuts, purpose.has_adjoint)?;
        let distant = Distant::new((kernel, &scene), &division, purpose.boundaries)?;
        Ok(Self { images, derivatives, trees, neighbourhoods, near, far, distant })
    }

    pub fn scene<'a>(&'a self, (boxes, stations): Ends<'a>) -> Scene<'a> {
        Scene { boxes, images: &self.images, stations, derivatives: self.derivatives }
    }

    pub fn workspace_len(&self) -> usize {
        let far = self.far.as_ref().map_or(0, Far::workspace_len);
        far.max(self.distant.as_ref().map_or(0, Distant::workspace_len))
    }

    /// For each thread.
    pub fn scratch_len(&self, ends: Ends) -> usize {
        let scene = &self.scene(ends);
        let far = self.far.as_ref().map_or(0, |far| far.scratch_len(scene));
        let distant = self.distant.as_ref().map_or(0, |distant| distant.scratch_len(scene));
        self.near.scratch_len().max(far).max(distant).next_multiple_of(ALIGNMENT)
    }

    /// Tells `done` each number of items whose direct sums are complete.
    pub fn run(
        &self,
        component: usize,
        pass: &mut Pass,
        workspace: &mut [f64],
        done: &(dyn Fn(usize) + Sync),
    ) -> Result<(), Error> {
        self.far.iter().try_for_each(|far| far.run(&self.trees, pass, workspace))?;
        self.distant.iter().try_for_each(|distant| distant.run(component, pass, workspace))?;
        let Pass { kernel, scene, from, numbers, width, .. } = *pass;
        // Even a few stations go to several threads.
        let job_len = match from {
            End::Boxes => (scene.stations.len() / 8).clamp(16, BLOCK),
            End::Stations => Pass::job_len(width),
        };
        let ends = |number: usize| {
            let Neighbourhood { boxes, stations, .. } = &self.neighbourhoods[number];
            [&boxes[..], &self.trees[End::Stations as usize].ids[stations.clone()]]
        };
        let mut jobs = (0..self.neighbourhoods.len()).flat_map(|number| {
            ends(number)[from.other() as usize].chunks(job_len).map(move |ids| (number, ids))
        });
        let work = |(number, ids): (usize, &[u32]), results: &mut [f64], scratch: &mut [f64]| {
            let ([all, others], region) = (ends(number), &self.neighbourhoods[number].region);
            let (boxes, stations) = if from == End::Boxes { (all, ids) } else { (ids, others) };
            let (near, scene) = (&self.near, &scene);
            kernel.dispatch(DirectSum {
                near,
                scene,
                region,
                boxes,
                stations,
                from,
                numbers,
                results,
                width,
                scratch,
            })?;
            done(ids.len());
            Ok(())
        };
        pass.collect(&mut jobs, &work)
    }
}
