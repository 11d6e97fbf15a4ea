//! How many digits the far field gets on each level, and the check that goes with saving some.
//!
//! Translations of accuracy ε between cubes of side h add an error of at most about ε h² ‖f‖ to u. For
//! any source that has to be set against a potential as small as h² ‖f‖ allows. For a smooth one
//! ‖u‖ is far larger, and the small cubes, which are most of the work, can do with fewer digits.
//! Each derivative has one h less, so the Hessian, whose trace is -f, asks the same of every source.

use crate::base::fitted;
use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::basis::jet::{self, Slots};
use crate::basis::space::Space;
use crate::numeric::{Row, Scaling};
use crate::operators::Tier;
use crate::tree::root_volume;
use crate::{Error, Tree};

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

/// What differentiating the far field so many times costs it.
pub(crate) fn lost_digits(order: usize) -> f64 {
    [0.0, fitted::gradient_digits(), fitted::hessian_digits()][order]
}

/// By depth: the tier of the exchanges there, and of the expansions one level down.
pub(super) fn tiers<const DIM: usize>(slots: Slots, tree: &Tree<DIM>, demand: Demand) -> Vec<Tier> {
    let (finest, groups) = (tree.depths().1, tree.groups_by_depth());
    let (holes, is_free) =
        (tree.hole_area().filter(|&area| area > 0.0), tree.brick().domain.is_free());
    let enough = |depth: usize, order: usize| {
        let tolerance = demand.tolerance / 10f64.powf(lost_digits(order));
        // In free space the root has no neighbours, so it needs no tier of its own.
        let children = (depth.max(usize::from(is_free)) + 1).min(finest);
        let side = tree.side_at(children);
        let mut general = Tier::new::<DIM>(tolerance, Tier::height_for(order, finest - children));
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
            1 => fitted::gradient_error_per_level() * side,
            _ => return general,
        };
        Tier::within(SHARE_PER_LEVEL * demand.tolerance * demand.smoothness[order] / error)
            .min(general)
    };
    let mut above: Option<Tier> = None;
    let tier = |depth: usize| {
        let orders = (0..3).filter(|&order| slots.has_order(order));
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

/// That of a derivative of u, for a source of 1 on cells of level 0.
pub(super) fn unit_of<const DIM: usize>(tree: &Tree<DIM>, order: usize) -> f64 {
    tree.spacing().powi(2 - order as i32)
}

/// Measures a source and its results in such units, scaled like the source.
pub(super) struct Gauge<'a, const DIM: usize> {
    pub tree: &'a Tree<DIM>,
    pub scaling: Scaling,
}

impl<const DIM: usize> Gauge<'_, DIM> {
    /// The order that stands for the source.
    pub const SOURCE: usize = 3;

    /// The integral of the product of two piecewise polynomials, each with the order of its derivative.
    pub fn product(
        &self,
        team: &mut Team<'_, Row>,
        factors: [(Strided, usize); 2],
    ) -> Result<f64, Error> {
        let [first, second] = factors.map(|(_, order)| match order {
            Self::SOURCE => (self.scaling, 1.0),
            _ => (self.scaling.keeping_all(), unit_of(self.tree, order).recip()),
        });
        let len = factors[0].0.len.min(factors[1].0.len);
        self.tree.integrate(team, self.tree.len(), |number, _| {
            let [a, b] = factors.map(|(values, _)| values.cell(number)[..len].as_chunks::<8>());
            let term =
                |a: f64, b: f64| (first.1 * first.0.apply(a)) * (second.1 * second.0.apply(b));
            let mut sums = [0.0; 8];
            for (a, b) in a.0.iter().zip(b.0) {
                (0..8).for_each(|i| sums[i] += term(a[i], b[i]));
            }
            sums.into_iter().chain(a.1.iter().zip(b.1).map(|(&a, &b)| term(a, b))).sum()
        })
    }

    /// Takes the product of two derivatives of one order to the caller's units.
    pub fn restore(&self, product: f64, order: usize) -> f64 {
        let root = self
            .scaling
            .restore(unit_of(self.tree, order) * root_volume::<DIM>(self.tree.spacing()));
        product * root * root
    }

    /// ‖u‖ / ‖f‖ and ‖∇u‖ / ‖f‖, or 0 for what the result lacks. It takes only the result's means,
    /// which is quick and errs on the safe side.
    pub fn smoothness(
        &self,
        team: &mut Team<'_, Row>,
        target: &Space<DIM>,
        source: Strided,
        result: Strided,
    ) -> Result<[f64; 2], Error> {
        let (source, mut squares) = (self.product(team, [(source, Self::SOURCE); 2])?, [0.0; 2]);
        for slot in target.slots.iter().filter(|&slot| jet::order(slot) < 2) {
            let (first, order) = (target.range(slot..slot).start, jet::order(slot));
            squares[order] += self.product(team, [(result.within(first..first + 1), order); 2])?;
        }
        let ratio = |order: usize| unit_of(self.tree, order) * (squares[order] / source).sqrt();
        Ok([0, 1].map(|order| if source > 0.0 { ratio(order) } else { f64::INFINITY }))
    }
}
