//! How many digits the far field gets on each level, and the check that goes with saving some.
//!
//! Translations of accuracy ε between cubes of side h add an error of at most about ε h² ‖f‖. For
//! any source that has to be set against a potential as small as h² ‖f‖ allows. For a smooth one
//! ‖u‖ is far larger, and the small cubes, which are most of the work, can do with fewer digits.

use crate::base::fitted;
use crate::base::team::Team;
use crate::numeric::{Row, Scaling, norm};
use crate::operators::Tier;
use crate::tree::root_volume;
use crate::{Error, Operators, Output, Tree};
use std::sync::atomic::{AtomicU64, Ordering};

/// The share of the tolerance that one level may take. Their errors are nearly orthogonal.
const SHARE_PER_LEVEL: f64 = 0.5;
const MANY_GROUPS: usize = 256;

/// By depth: the tier of the exchanges there, and of the expansions one level down. They hold for
/// every source whose ‖u‖ / ‖f‖ is at least `smoothness`, which may be 0.
pub(super) fn tiers<const DIM: usize>(
    operators: &Operators<DIM>,
    tree: &Tree<DIM>,
    tolerance: f64,
    smoothness: f64,
) -> Vec<Tier> {
    let lost =
        if operators.output() == Output::GradientMeans { fitted::gradient_digits() } else { 0.0 };
    let tolerance = tolerance / 10f64.powf(lost);
    let (finest, groups) = (tree.depths().1, tree.groups_by_depth());
    let (holes, is_free) =
        (tree.hole_area().filter(|&area| area > 0.0), tree.brick().domain.is_free());
    let mut above: Option<Tier> = None;
    let tier = |depth: usize| {
        // In free space the root has no neighbours, so it needs no tier of its own.
        let children = (depth.max(usize::from(is_free)) + 1).min(finest);
        let area = tree.side_at(children).powi(2);
        let mut general = Tier::new::<DIM>(tolerance, finest - children);
        if !is_free && depth <= tree.brick().root_depth {
            general = general.among_images();
        }
        if let Some(holes) = holes {
            // Of a uniform source and its background, only the potential of the holes is left.
            general = general.max(Tier::within(fitted::hole_share() * tolerance * holes / area));
        }
        let error = fitted::error_per_level() * area;
        let saving = Tier::within(SHARE_PER_LEVEL * tolerance * smoothness / error);
        let tier = held(above, saving.min(general), groups[depth]);
        *above.insert(tier)
    };
    (0..=finest).map(tier).collect()
}

/// Another tier is another set of matrices to compute and keep, so it has to save real work.
pub(super) fn held(above: Option<Tier>, enough: Tier, groups: usize) -> Tier {
    let least_gain = if groups >= MANY_GROUPS { 0.0 } else { 1.25 };
    above.filter(|above| above.digits() < enough.digits() + least_gain).unwrap_or(enough)
}

/// ‖u‖ / ‖f‖, an area. It takes only the means of u, which is quick and errs on the safe side.
pub(super) fn smoothness<const DIM: usize>(
    team: &mut Team<'_, Row>,
    tree: &Tree<DIM>,
    scaling: Scaling,
    source: &[f64],
    potential: &[f64],
) -> Result<f64, Error> {
    const CHUNK: usize = 256;
    let [inputs, outputs] = [source, potential].map(|numbers| numbers.len() / tree.len().max(1));
    let totals = [(); 2].map(|()| AtomicU64::new(0));
    team.share(0..tree.len().div_ceil(CHUNK), |chunk, _| {
        let mut parts = [[0.0; CHUNK]; 2];
        for (i, number) in (chunk * CHUNK..tree.len()).take(CHUNK).enumerate() {
            let level = tree.cell(number).map_or(0, |cell| cell.level);
            let weight = root_volume::<DIM>(1.0 / (1u64 << level) as f64);
            parts[0][i] = weight * scaling.squares(&source[number * inputs..][..inputs]).sqrt();
            parts[1][i] = weight * (scaling.factor() * potential[number * outputs]);
        }
        for (total, part) in totals.iter().zip(parts.map(|part| norm(&part))) {
            let add = |sum: u64| Some(f64::from_bits(sum).hypot(part).to_bits());
            let _ = total.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add);
        }
    })?;
    let [f, u] = totals.map(|total| f64::from_bits(total.into_inner()));
    Ok(if f > 0.0 { u / f } else { f64::INFINITY })
}
