//! The far-field matrices, in the form in which the passes apply them.
//!
//! Moments are means over a node, and potentials are in units of its side squared, so that no
//! matrix depends on the level.

use super::cache::Name;
use super::exchange::Exchange;
use super::harmonics::Harmonics;
use super::leaf::Block;
use super::quadrature::log_shift;
use super::{Inner, Space, Tier};
use crate::kernel::Sparse;
use crate::linalg::Dense;
use crate::{Error, cancel, mirror};
use std::borrow::Cow;
use std::sync::Arc;

/// What the passes read and write for the children of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Children<const DIM: usize> {
    /// Their multipole and local expansions.
    Expansions,
    /// The leaves' own numbers, which at low degree are fewer.
    Leaves(Block<DIM>),
    /// The coefficients of a cell that stands in for the group of its halves.
    Unsplit,
}

/// Between a node's expansions and what lies below it.
pub(crate) struct Shifts {
    pub up: Arc<Sparse>,
    pub down: Arc<Sparse>,
    /// From a group's own mean, for the logarithm's change of unit among its children.
    pub own_charge: Option<Arc<Sparse>>,
}

/// The two halves of the exchange with one class of neighbours.
pub(crate) struct Channel {
    /// To the rows whose fold are the messages for the mirror images.
    pub send: Arc<Sparse>,
    /// From the fold of the messages from the mirror images.
    pub receive: Arc<Sparse>,
}

/// One side, source or target, of some children as the harmonics see it.
struct Side {
    parities: Vec<usize>,
    /// Harmonics by numbers; `None` if they are the same.
    seen: Option<Dense>,
}

impl<const DIM: usize> Inner<DIM> {
    const ALL: usize = (1 << DIM) - 1;

    fn harmonics(&self, tier: Tier) -> Result<Arc<Harmonics<DIM>>, Error> {
        self.cached(Name::Harmonics(tier.order()), &|| {
            Ok(Harmonics::new(self.kernel, tier.order()))
        })
    }

    /// The source's side, then the target's.
    fn sides(&self, tier: Tier, children: Children<DIM>) -> Result<Arc<[Side; 2]>, Error> {
        let block = match children {
            Children::Expansions => None,
            Children::Leaves(block) => Some(block),
            Children::Unsplit => Some(Block::CELL),
        };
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
            Ok(Shifts { up: Arc::new(up), down: Arc::new(down), own_charge: None })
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
            })
        })
    }

    fn exchange(&self, tier: Tier) -> Result<Arc<Exchange<DIM>>, Error> {
        self.cached(Name::Exchange(tier.order()), &|| {
            let accuracy = tier.tightest_alike().accuracy();
            Exchange::new(self.kernel, self.harmonics(tier)?, accuracy, self.team())
        })
    }

    /// The length of a message, for the classes from 1 on.
    pub fn message_lens(&self, tier: Tier) -> Result<Vec<usize>, Error> {
        let exchange = self.exchange(tier)?;
        Ok((1..=Self::ALL)
            .map(|class| exchange.eigenvalues(class, tier.accuracy()).len())
            .collect())
    }

    /// The channels for the classes from 1 on.
    pub fn channels(
        &self,
        tier: Tier,
        children: Children<DIM>,
    ) -> Result<Arc<Vec<Channel>>, Error> {
        self.cached(Name::Channels(tier, children), &|| {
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
            self.team().make_each(Self::ALL, |number| {
                let class = number + 1;
                let (values, vectors) =
                    (exchange.eigenvalues(class, tier.accuracy()), exchange.vectors(class));
                let labels: Vec<usize> = values.iter().map(|value| value.label).collect();
                let [sent, received] = [&to_source, &to_target].map(|maps| {
                    let vectors = Cow::Borrowed(&*vectors);
                    maps.iter().fold(vectors, |vectors, map| Cow::Owned(vectors.mapped_by(map)))
                });
                let (sent, received): (&Dense, &Dense) = (&sent, &received);
                let signs: Vec<f64> =
                    source.iter().map(|parity| mirror::sign(parity & class)).collect();
                cancel::check()?;
                let send = mirror::to_images(kernel, (&labels, &source), class, |k, s| {
                    signs[s] * sent[s][values[k].column]
                });
                let receive = mirror::from_images(kernel, (&target, &labels), class, |t, k| {
                    values[k].value * received[t][values[k].column]
                });
                Ok(Channel { send: Arc::new(send), receive: Arc::new(receive) })
            })
        })
    }
}

impl Side {
    fn at(&self, harmonic: usize, number: usize) -> f64 {
        self.seen.as_ref().map_or(f64::from(harmonic == number), |seen| seen[harmonic][number])
    }

    /// From harmonics to this side's numbers, in each part of the fold of the children.
    fn in_each_part<const DIM: usize>(
        &self,
        operators: &Inner<DIM>,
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
