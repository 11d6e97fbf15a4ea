//! How many digits the far field gets on each level.
//!
//! Translations of accuracy ε between cubes of side h add an error of at most about ε h² ‖f‖ to u. For
//! any source that has to be set against a potential as small as h² ‖f‖ allows. For a smooth one
//! ‖u‖ is far larger, and the small cubes, which are most of the work, can do with fewer digits.
//! Each derivative has one h less, so the Hessian, whose trace is -f, asks the same of every source.

use crate::base::fitted;
use crate::basis::space::Space;
use crate::operators::Tier;
use crate::tree::brick::Brick;
use crate::{Quantity, Tree};

/// The share of the tolerance that one level may take. Their errors are nearly orthogonal.
const SHARE_PER_LEVEL: f64 = 0.5;
const MANY_GROUPS: usize = 256;

/// What a plan has to meet.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub tolerance: f64,
    /// The least ‖u‖ / ‖f‖ and ‖∇u‖ / ‖f‖ that it is for.
    pub smoothness: [f64; 2],
}

impl Demand {
    pub fn any(tolerance: f64) -> Self {
        Self { tolerance, smoothness: [0.0; 2] }
    }
}

/// The field of a magnetisation is often far smaller than its source, so it gets a digit to spare.
pub(super) fn component_tolerance<const DIM: usize>(
    quantity: Quantity,
    tolerance: f64,
    brick: &Brick<DIM>,
) -> f64 {
    match quantity {
        Quantity::Magnetisation => (0.1 * tolerance).max(brick.least_tolerance()),
        _ => tolerance,
    }
}

/// What differentiating the far field so many times costs the means.
pub(crate) fn lost_digits(order: usize) -> f64 {
    [0.0, fitted::gradient_mean_digits(), fitted::hessian_digits()][order]
}

/// The same where u has this degree. A higher one resolves more of the error in a cube's corners.
fn lost_at_degree(order: usize, degree: usize) -> f64 {
    let resolved = fitted::digits_per_degree() * degree as f64;
    match order {
        1 if degree > 0 => resolved,
        2 => lost_digits(order) + resolved,
        _ => lost_digits(order),
    }
}

/// By depth: the tier of the exchanges there, and of the expansions one level down.
pub(super) fn tiers<const DIM: usize>(
    target: &Space<DIM>,
    tree: &Tree<DIM>,
    demand: Demand,
) -> Vec<Tier> {
    let (finest, groups) = (tree.depths().1, tree.groups_by_depth());
    let (holes, is_free) =
        (tree.hole_area().filter(|&area| area > 0.0), tree.brick().domain.is_free());
    let enough = |depth: usize, order: usize| {
        let loss = 10f64.powf(lost_at_degree(order, target.degree));
        let tolerance = demand.tolerance / loss;
        // In free space the root has no neighbours, so it needs no tier of its own.
        let children = (depth.max(usize::from(is_free)) + 1).min(finest);
        let side = tree.side_at(children);
        let mut general = Tier::new::<DIM>(tolerance, Tier::height_for(order, finest - children));
        if order == 2 && general.accuracy() > fitted::hessian_accuracy() * tolerance {
            // Close to 1e-12 the spare digits run out, which a high degree cannot afford.
            general = Tier::within(0.5 * fitted::hessian_accuracy() * tolerance);
        }
        if !is_free && depth <= tree.brick().root_depth {
            general = general.among_images();
        }
        if let Some(holes) = holes {
            // Of a uniform source and its background, only the potential of the holes is left.
            general =
                general.max(Tier::within(fitted::hole_share() * tolerance * holes / (side * side)));
        }
        let error = match order {
            0 => fitted::error_per_level() * side * side,
            1 if DIM == 3 => fitted::gradient_error_3d() * loss * side,
            1 => fitted::gradient_error_2d() * loss * side,
            _ => return general,
        };
        Tier::within(SHARE_PER_LEVEL * demand.tolerance * demand.smoothness[order] / error)
            .min(general)
    };
    let mut above: Option<Tier> = None;
    let tier = |depth: usize| {
        let orders = (0..3).filter(|&order| target.slots.has_order(order));
        let enough = orders.map(|order| enough(depth, order)).fold(Tier::within(1.0), Tier::max);
        *above.insert(held(above, enough, groups[depth]))
    };
    (0..=finest).map(tier).collect()
}

/// Another tier is another set of matrices to compute and keep, so it has to save real work.
pub(super) fn held(above: Option<Tier>, enough: Tier, groups: usize) -> Tier {
    let least_gain = if groups >= MANY_GROUPS { 0.0 } else { 1.25 };
    above.filter(|above| above.digits() < enough.digits() + least_gain).unwrap_or(enough)
}
