//! The far field between two neighbouring groups of siblings, as one operator of low rank.
//!
//! It holds all the multipole-to-local translations between their children that do not touch.
//! Followed by the reflection that swaps the two groups it is symmetric, so its dominant eigenvectors
//! say both what a group has to send and what the receiver does with it. Mirror images and
//! rotations share them.

use super::harmonics::Harmonics;
use super::interaction::log_shift;
use super::permutation::Permutation;
use super::surface::Fit;
use crate::base::fitted;
use crate::base::team::Team;
use crate::basis::mirror::{self, bit, permuted, sign, unflatten};
use crate::numeric::{
    Dense, Eigenpairs, Eigenvalue, Kernel, LANES, Panel, Row, Sparse, Symmetry, dominant_eigenpairs,
};
use crate::{Error, cancel};
use std::array::from_fn;
use std::sync::Arc;

/// The mean potential of a unit cell in itself, in 3D and roughly in 2D: errors are relative to it.
const SELF_TERM: f64 = 0.15;

pub(super) struct Exchange<const DIM: usize> {
    harmonics: Arc<Harmonics<DIM>>,
    permutations: Vec<([usize; DIM], Permutation)>,
    /// The eigenpairs, acting on the fold of the children, for one neighbour across a face, an edge
    /// and a corner. The others are these, turned.
    models: Vec<Eigenpairs>,
}

/// The least eigenvalue that matters. A fold there and back is 2^DIM times the identity.
fn threshold<const DIM: usize>(accuracy: f64) -> f64 {
    accuracy * SELF_TERM / f64::from(1 << DIM)
}

/// The class with so many axes that the others are turned into.
pub(super) fn model_class<const DIM: usize>(axes: usize) -> usize {
    if axes == 1 { 1 << (DIM - 1) } else { (1 << axes) - 1 }
}

impl<const DIM: usize> Exchange<DIM> {
    /// It serves this `accuracy` and every looser one.
    pub fn new(
        kernel: Kernel,
        harmonics: Arc<Harmonics<DIM>>,
        accuracy: f64,
        mut team: Team<'_, ()>,
    ) -> Result<Self, Error> {
        let all_axes = (0..DIM.pow(DIM as u32)).map(|flat| unflatten::<DIM>(flat, DIM));
        let all_axes: Vec<_> =
            all_axes.filter(|axes| (0..DIM).all(|a| axes.contains(&a))).collect();
        let permutation = |i: usize| Ok((all_axes[i], harmonics.permutation(all_axes[i])));
        let permutations = team.make_each(all_axes.len(), permutation)?;
        let mut exchange = Self { harmonics, permutations, models: Vec::new() };

        let translations = translations(&exchange, accuracy * SELF_TERM / 100.0, &mut team)?;
        let parities = mirror::folded(&exchange.harmonics.parities, (1 << DIM) - 1);
        // The corner takes longest, so it begins.
        let mut models = team.make_each(DIM, |aligned_axes| {
            let class = model_class::<DIM>(DIM - aligned_axes);
            let symmetries = exchange.symmetries(&parities, class);
            let mut translator = Translator::new(kernel, &exchange, &translations, class);
            dominant_eigenpairs(
                kernel,
                &symmetries,
                threshold::<DIM>(accuracy),
                &mut |input, output| {
                    let odd = input
                        .iter_mut()
                        .zip(&parities)
                        .filter(|(_, parity)| sign(*parity & class) < 0.0);
                    odd.for_each(|(row, _)| *row = row.map(|value| -value));
                    translator.apply(input, output)
                },
            )
        })?;
        models.reverse();
        exchange.models = models;
        Ok(exchange)
    }

    /// The models' classes are chosen so that swapping the first two axes keeps them, where it can.
    fn symmetries(&self, parities: &[usize], class: usize) -> Vec<Symmetry> {
        let swap = swap::<DIM>();
        let len = self.harmonics.len();
        let row = |(i, parity): (usize, &usize)| {
            let label = parity & !class;
            if [label, class].iter().any(|&set| permuted(set, swap) != set) {
                return Symmetry { label, twin: i, sign: 1.0 };
            }
            let (function, sign) = self.permutation(swap).image(i % len);
            Symmetry { label, twin: permuted(i / len, swap) * len + function, sign }
        };
        parities.iter().enumerate().map(row).collect()
    }

    pub fn permutation(&self, axes: [usize; DIM]) -> &Permutation {
        &self.permutations[self.permutations.partition_point(|(other, _)| *other < axes)].1
    }

    /// The eigenvalues that `accuracy` needs for a class with so many `axes`, one for each number of
    /// a message, and all vectors.
    pub fn model(&self, axes: usize, accuracy: f64) -> (Vec<Eigenvalue>, &Dense) {
        let Eigenpairs { values, vectors } = &self.models[axes - 1];
        let needed = values.iter().filter(|k| k.value.abs() > threshold::<DIM>(accuracy));
        (needed.copied().collect(), vectors)
    }
}

/// The axes of an offset in its translation's frame: by descending size, but two equal ones first.
fn frame<const DIM: usize>(sizes: [usize; DIM]) -> [usize; DIM] {
    let mut axes = from_fn(|axis| axis);
    let is_alone = |axis: usize| sizes.iter().filter(|&&size| size == sizes[axis]).count() == 1;
    axes.sort_by_key(|&axis| (is_alone(axis), std::cmp::Reverse(sizes[axis])));
    axes
}

/// The first two axes change places.
fn swap<const DIM: usize>() -> [usize; DIM] {
    from_fn(|axis| if axis < 2 { 1 - axis } else { axis })
}

/// Between two cubes. Offsets that differ by a symmetry of the cube share it.
struct Translation<const DIM: usize> {
    /// In its [`frame`], and not negative.
    offset: [usize; DIM],
    /// The harmonics that it acts on.
    functions: Vec<usize>,
    matrix: Sparse,
}

/// The order at which the translation over `offset` errs far less than that between the closest
/// cubes does at `order`. The terms fall at a known rate there, and elsewhere by as much less as
/// the source is farther from the target's centre.
fn order_for<const DIM: usize>(offset: [usize; DIM], order: usize) -> usize {
    let (closest, margin) = (fitted::convergence(), 0.1f64);
    let squared: usize = offset.iter().map(|&o| (2 * o).saturating_sub(1).pow(2)).sum();
    let fall = closest * 3.0 / (squared as f64).sqrt();
    order.min(((order as f64 * closest.ln() + margin.ln()) / fall.ln()).ceil() as usize)
}

/// All translations between the children of neighbours, without the entries below `floor`.
fn translations<const DIM: usize>(
    exchange: &Exchange<DIM>,
    floor: f64,
    team: &mut Team<'_, ()>,
) -> Result<Vec<Translation<DIM>>, Error> {
    let harmonics = &exchange.harmonics;
    let offsets = (0..1 << (2 * DIM)).map(|flat| unflatten::<DIM>(flat, 4));
    let mut offsets: Vec<_> =
        offsets.filter(|&o| o.iter().any(|&o| o > 1) && frame(o).is_sorted()).collect();
    let order = |offset| order_for(offset, harmonics.order());
    // The costly ones begin, so that the threads end together.
    offsets.sort_by_key(|&offset| std::cmp::Reverse(order(offset)));
    let lower = (0..harmonics.order()).rev().filter(|&n| offsets.iter().any(|&o| order(o) == n));
    let lower: Vec<usize> = lower.collect();
    let fits = team.make_each(lower.len(), |i| Ok(harmonics.coarse_fit(lower[i])))?;
    team.make_each(offsets.len(), |i| {
        let coarse = lower.iter().position(|&n| n == order(offsets[i]));
        let fit: &Fit<DIM> = coarse.map_or(&harmonics.fit, |number| &fits[number]);
        let matrix = fit.translation(offsets[i], exchange.permutation(swap()), floor);
        Ok(Translation { offset: offsets[i], functions: fit.functions.clone(), matrix })
    })
}

/// The pairs of children that are one offset apart.
struct Route<'a> {
    /// The target and the source.
    pairs: Vec<(usize, usize)>,
    translation: &'a Sparse,
    /// To the translation's frame, and back.
    turns: [Sparse; 2],
}

/// Translates from the neighbour of one class to a group.
struct Translator<'a, const DIM: usize> {
    kernel: Kernel,
    routes: Vec<Route<'a>>,
    panels: [Panel; 2],
}

impl<'a, const DIM: usize> Translator<'a, DIM> {
    const CHILDREN: usize = 1 << DIM;

    fn new(
        kernel: Kernel,
        exchange: &Exchange<DIM>,
        translations: &'a [Translation<DIM>],
        class: usize,
    ) -> Self {
        let offset = |&(target, source): &(usize, usize)| -> [i32; DIM] {
            from_fn(|a| (2 * bit(class, a) + bit(target, a)) as i32 - bit(source, a) as i32)
        };
        let mut pairs: Vec<_> =
            (0..1 << (2 * DIM)).map(|i| (i >> DIM, i % Self::CHILDREN)).collect();
        pairs.sort_by_key(offset);
        let route = |pairs: &[(usize, usize)]| {
            let offset = offset(&pairs[0]);
            let sizes = offset.map(|o| o.unsigned_abs() as usize);
            let (axes, flipped) = (frame(sizes), mirror::axes_where::<DIM>(|a| offset[a] < 0));
            // Children that touch have none.
            let Translation { functions, matrix, .. } =
                translations.iter().find(|other| other.offset == axes.map(|axis| sizes[axis]))?;
            let turns = exchange.harmonics.turn(exchange.permutation(axes), flipped, functions);
            Some(Route { pairs: pairs.to_vec(), translation: matrix, turns })
        };
        let routes = pairs.chunk_by(|a, b| offset(a) == offset(b)).filter_map(route).collect();
        Self { kernel, routes, panels: from_fn(|_| Panel::new(exchange.harmonics.len())) }
    }

    /// From the fold of the neighbour's moments to the rows whose fold are the local expansions.
    fn apply(&mut self, moments: &mut [Row], locals: &mut [Row]) -> Result<(), Error> {
        let (len, [turned, translated]) =
            (moments.len() >> DIM, self.panels.each_mut().map(Panel::rows));
        // Everything between these groups, touching or not, is reckoned in a unit half as long.
        let shift = moments[0].map(|mean| log_shift::<DIM>(2.0) * Self::CHILDREN as f64 * mean);
        locals.fill(Row::default());
        locals.iter_mut().step_by(len).for_each(|mean| *mean = shift);
        self.kernel.fold(moments, Self::CHILDREN);
        for Route { pairs, translation, turns: [turn, turn_back] } in &self.routes {
            cancel::check()?;
            for &(target, source) in pairs {
                turn.multiply(&moments[source * len..][..len], turned, false);
                translation.multiply(turned, translated, false);
                turn_back.multiply(translated, &mut locals[target * len..][..len], true);
            }
        }
        self.kernel.fold(locals, Self::CHILDREN);
        self.kernel.scale(locals, &[1.0 / (Self::CHILDREN * Self::CHILDREN) as f64; LANES]);
        Ok(())
    }
}
