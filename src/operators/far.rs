//! The far-field matrices, in the form in which the passes apply them.
//!
//! Moments are means over a node, and potentials are in units of its side squared, so that no
//! matrix depends on the level.

use super::cache::Name;
use super::exchange::{Exchange, model_class};
use super::harmonics::Harmonics;
use super::interaction::log_shift;
use super::leaf::{Block, Children};
use super::{Matrices, Tier};
use crate::basis::mirror;
use crate::basis::space::Space;
use crate::numeric::{Dense, Sparse};
use crate::{Error, cancel};
use std::array::from_fn;
use std::borrow::Cow;
use std::sync::Arc;

/// Between a node's expansions and what lies below it.
pub(crate) struct Shifts {
    pub up: Arc<Sparse>,
    pub down: Arc<Sparse>,
    /// From a group's own mean, for the logarithm's change of unit among its children.
    pub own_charge: Option<Arc<Sparse>>,
    /// Those of the source below, or of each child's.
    pub parities: Arc<[usize]>,
}

/// The exchange with one class of neighbours.
pub(crate) struct Channel {
    pub class: usize,
    /// To the rows whose fold are the messages for the mirror images.
    pub send: Arc<Sparse>,
    /// From the fold of the messages from the mirror images.
    pub receive: Arc<Sparse>,
}

/// A rotation that lets the channels serve other classes: their axis `a` stands for `axes[a]`.
pub(crate) struct Turn<const DIM: usize> {
    pub axes: [usize; DIM],
    /// Of the source before it is sent, and of what is received.
    pub matrices: [Arc<Sparse>; 2],
    /// They receive the derivatives that the turn makes into the wanted ones.
    pub models: Arc<Vec<Channel>>,
}

/// One channel each for a face, an edge and a corner, which needs no turning.
#[derive(Default)]
pub(crate) struct Channels<const DIM: usize> {
    pub models: Arc<Vec<Channel>>,
    pub turns: Vec<Turn<DIM>>,
}

/// One side, source or target, of some children as the harmonics see it.
struct Side {
    parities: Vec<usize>,
    /// Harmonics by numbers; `None` if they are the same.
    seen: Option<Dense>,
}

impl<const DIM: usize> Matrices<DIM> {
    const ALL: usize = (1 << DIM) - 1;

    pub(super) fn harmonics(&self, tier: Tier) -> Result<Arc<Harmonics<DIM>>, Error> {
        self.cached(Name::Harmonics(tier.order()), &|| {
            Ok(Harmonics::new(self.kernel, tier.order()))
        })
    }

    /// The source's side, then the target's.
    fn sides(&self, tier: Tier, children: Children<DIM>) -> Result<Arc<[Side; 2]>, Error> {
        let block = children.block();
        self.cached(Name::Sides(tier.order(), block), &|| {
            let harmonics = self.harmonics(tier)?;
            let Some(block) = block else {
                return Ok(
                    [(); 2].map(|()| Side { parities: harmonics.parities.clone(), seen: None })
                );
            };
            Ok([(&self.source, block.cells()), (&self.target, 1)].map(|(space, shared_by)| {
                let mut seen = block.seeing(&harmonics, space);
                seen.entries.iter_mut().for_each(|entry| *entry /= shared_by as f64);
                Side { parities: block.parities(space), seen: Some(seen) }
            }))
        })
    }

    /// From a leaf to its moments, and from its local expansion to its result.
    pub fn leaf_shifts(&self, tier: Tier, block: Block<DIM>) -> Result<Arc<Shifts>, Error> {
        self.cached(Name::LeafShifts(tier.order(), block), &|| {
            let (own, sides) = (self.harmonics(tier)?, self.sides(tier, Children::Leaves(block))?);
            let [source, target] = &*sides;
            let up =
                Sparse::new(self.kernel, &own.parities, &source.parities, |i, s| source.at(i, s));
            let down =
                Sparse::new(self.kernel, &target.parities, &own.parities, |t, i| target.at(i, t));
            let parities = source.parities[..].into();
            Ok(Shifts { up: Arc::new(up), down: Arc::new(down), own_charge: None, parities })
        })
    }

    /// Between a group's expansions, of the tier `own`, and the fold of its children.
    pub fn group_shifts(
        &self,
        own: Tier,
        tier: Tier,
        children: Children<DIM>,
    ) -> Result<Arc<Shifts>, Error> {
        let orders = [own, tier].map(Tier::order);
        self.cached(Name::GroupShifts(orders, children), &|| {
            let (kernel, own, sides) =
                (self.kernel, self.harmonics(own)?, self.sides(tier, children)?);
            let in_child = || Ok(own.in_child(&*self.harmonics(tier)?));
            let shift: Arc<Dense> = self.cached(Name::InChild(orders), &in_child)?;
            let [up, down] = sides.each_ref().map(|side| match &side.seen {
                Some(seen) => Cow::Owned(shift.times(kernel, seen)),
                None => Cow::Borrowed(&*shift),
            });
            let [source, target] = sides.each_ref().map(|side| &side.parities[..]);
            let mean = |i: usize, s| up[i][s] / (Self::ALL + 1) as f64;
            let spread = |from: &[usize], factor: f64| {
                let entry = |t, i: usize| 4.0 * factor * down[i][t];
                Arc::new(mirror::to_images(kernel, (target, from), Self::ALL, entry))
            };
            Ok(Shifts {
                up: Arc::new(mirror::from_images(kernel, (&own.parities, source), Self::ALL, mean)),
                down: spread(&own.parities, 1.0),
                own_charge: (DIM == 2).then(|| spread(&[0], log_shift::<DIM>(2.0))),
                parities: source.into(),
            })
        })
    }

    fn exchange(&self, tier: Tier) -> Result<Arc<Exchange<DIM>>, Error> {
        self.cached(Name::Exchange(tier.order()), &|| {
            let accuracy = tier.tightest_alike().accuracy();
            Exchange::new(self.kernel, self.harmonics(tier)?, accuracy, self.team())
        })
    }

    /// The length of a message across a face, an edge and a corner.
    pub fn message_lens(&self, tier: Tier) -> Result<Vec<usize>, Error> {
        let exchange = self.exchange(tier)?;
        Ok((1..=DIM).map(|axes| exchange.model(axes, tier.accuracy()).0.len()).collect())
    }

    pub fn channels(
        &self,
        tier: Tier,
        children: Children<DIM>,
    ) -> Result<Arc<Channels<DIM>>, Error> {
        self.cached(Name::Channels(tier, children), &|| {
            let models = self.models(tier, children)?;
            let turns = (1..DIM).map(|by| self.turn(tier, children, from_fn(|a| (a + by) % DIM)));
            Ok(Channels { models, turns: turns.collect::<Result<_, _>>()? })
        })
    }

    fn models(&self, tier: Tier, children: Children<DIM>) -> Result<Arc<Vec<Channel>>, Error> {
        self.cached(Name::Models(tier, children), &|| {
            let (kernel, harmonics) = (self.kernel, self.harmonics(tier)?);
            let (exchange, sides) = (self.exchange(tier)?, self.sides(tier, children)?);
            // The parities of a side's numbers, and the maps that lead to them from the eigenvectors.
            let reach = |side: &Side, space: &Space<DIM>, merge_factor: f64| {
                let mut maps = Vec::from_iter(side.in_each_part(self, &harmonics));
                if children != Children::Unsplit {
                    return (mirror::folded(&side.parities, Self::ALL), maps);
                }
                maps.push(space.merge(kernel, merge_factor));
                (side.parities.clone(), maps)
            };
            let (source, to_source) = reach(&sides[0], &self.source, (Self::ALL + 1) as f64);
            let (target, to_target) = reach(&sides[1], &self.target, 0.25);
            // The receiving halves come first, since they take longer.
            let halves = self.team().make_each(2 * DIM, |number| {
                let (axes, sends) = (1 + number % DIM, number >= DIM);
                let (class, (values, vectors)) =
                    (model_class::<DIM>(axes), exchange.model(axes, tier.accuracy()));
                let labels: Vec<usize> = values.iter().map(|value| value.label).collect();
                let maps = if sends { &to_source } else { &to_target };
                let map = |vectors: Cow<'_, Dense>, map| Cow::Owned(vectors.mapped_by(map));
                let seen = maps.iter().fold(Cow::Borrowed(vectors), map);
                let seen: &Dense = &seen;
                cancel::check()?;
                Ok(Arc::new(if sends {
                    let signs = Vec::from_iter(source.iter().map(|odd| mirror::sign(odd & class)));
                    let entry = |k: usize, s: usize| signs[s] * seen[s][values[k].column];
                    mirror::to_images(kernel, (&labels, &source), class, entry)
                } else {
                    let entry = |t: usize, k: usize| values[k].value * seen[t][values[k].column];
                    mirror::from_images(kernel, (&target, &labels), class, entry)
                }))
            })?;
            let model = |axes: usize| {
                let [receive, send] = [0, DIM].map(|i| Arc::clone(&halves[i + axes - 1]));
                Channel { class: model_class::<DIM>(axes), send, receive }
            };
            Ok((1..=DIM).map(model).collect())
        })
    }

    fn turn(
        &self,
        tier: Tier,
        children: Children<DIM>,
        axes: [usize; DIM],
    ) -> Result<Turn<DIM>, Error> {
        let (exchange, unturned) =
            (self.exchange(tier)?, self.with_slots(self.target.slots.before_turn(&axes)));
        let parts = if children == Children::Unsplit { 1 } else { Self::ALL + 1 };
        let matrix = |spaces: [&Space<DIM>; 2], back: bool| {
            // For each number in the channels' axes, those of the children that make it.
            let rows: Vec<Vec<(usize, f64)>> = match children.block() {
                Some(block) => {
                    block.renumbered(spaces, axes).into_iter().map(|j| vec![(j, 1.0)]).collect()
                }
                None => exchange.permutation(axes).entries.clone(),
            };
            // A row and its columns have the first of those as their label.
            let (len, mut labels) = (rows.len(), [(); 2].map(|()| vec![0; parts * rows.len()]));
            for i in 0..parts * len {
                let first = mirror::permuted(i / len, axes) * len;
                labels[0][i] = first + rows[i % len][0].0;
                rows[i % len].iter().for_each(|&(j, _)| labels[1][first + j] = labels[0][i]);
            }
            let entry = |i: usize, j: usize| rows[i % len][j - labels[0][i]].1;
            Arc::new(match back {
                false => Sparse::new(self.kernel, &labels[0], &labels[1], entry),
                true => Sparse::new(self.kernel, &labels[1], &labels[0], |j, i| entry(i, j)),
            })
        };
        let matrices =
            [matrix([&self.source; 2], false), matrix([&unturned.target, &self.target], true)];
        Ok(Turn { axes, matrices, models: unturned.models(tier, children)? })
    }
}

impl Side {
    fn at(&self, harmonic: usize, number: usize) -> f64 {
        self.seen.as_ref().map_or(f64::from(harmonic == number), |seen| seen[harmonic][number])
    }

    /// From harmonics to this side's numbers, in each part of the fold of the children.
    fn in_each_part<const DIM: usize>(
        &self,
        operators: &Matrices<DIM>,
        harmonics: &Harmonics<DIM>,
    ) -> Option<Sparse> {
        let seen = self.seen.as_ref()?;
        let labels = |parities: &[usize]| -> Vec<usize> {
            (0..1 << DIM).flat_map(|part| parities.iter().map(move |p| (part << DIM) | p)).collect()
        };
        let (rows, columns) = (labels(&self.parities), labels(&harmonics.parities));
        Some(Sparse::new(operators.kernel, &rows, &columns, |t, i| {
            seen[i % seen.height][t % seen.width]
        }))
    }
}
