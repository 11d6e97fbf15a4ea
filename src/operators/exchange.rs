//! The far field between two neighbouring groups of siblings, as one operator of low rank.
//!
//! It holds all the multipole-to-local translations between their children that do not touch.
//! Followed by the reflection that swaps the two groups it is symmetric, so its dominant eigenvectors
//! say both what a group has to send and what the receiver does with it. Mirror images share them.

use super::harmonics::{Harmonics, permuted};
use super::quadrature::log_shift;
use crate::kernel::{Kernel, Panel, Row, Sparse};
use crate::linalg::{Eigenpairs, by_panels, dominant_eigenpairs};
use crate::mirror::{self, bit, sign};
use crate::{Error, cancel};
use std::array::from_fn;
use std::collections::BTreeMap;

/// The mean potential of a unit cell in itself, in 3D and roughly in 2D: errors are relative to it.
const SELF_TERM: f64 = 0.15;

/// The eigenpairs, acting on the fold of the children, for the neighbours that are offset along the
/// first axis, the first two, and so on. See [`for_class`] for the others.
pub(super) fn compress<const DIM: usize>(
    kernel: Kernel,
    harmonics: &Harmonics<DIM>,
    accuracy: f64,
) -> Result<Vec<Eigenpairs>, Error> {
    let error = accuracy * SELF_TERM;
    let mut translator = Translator {
        kernel,
        harmonics,
        floor: error / 100.0,
        translations: BTreeMap::new(),
        panels: from_fn(|_| Panel::new(harmonics.len())),
    };
    let parities = mirror::folded(&harmonics.parities, (1 << DIM) - 1);
    let compress = |class: usize| {
        let labels: Vec<usize> = parities.iter().map(|parity| parity & !class).collect();
        // A fold there and back is 2^DIM times the identity.
        dominant_eigenpairs(kernel, &labels, error / f64::from(1 << DIM), |input, output| {
            flip(input, &parities, class);
            translator.between_groups(class, input, output)
        })
    };
    (1..=DIM).map(|axes| (1 << axes) - 1).map(compress).collect()
}

/// The eigenpairs for a class: those of the model with as many axes, turned.
pub(super) fn for_class<const DIM: usize>(
    harmonics: &Harmonics<DIM>,
    models: &[Eigenpairs],
    class: usize,
) -> Result<Eigenpairs, Error> {
    let (model, axes) =
        (&models[class.count_ones() as usize - 1], descending(from_fn(|a| bit(class, a))));
    let (len, vectors) = (harmonics.len(), &model.vectors);
    let [_, turn_back] = &*harmonics.permutation(axes)?;
    let shape = (vectors.height, vectors.height, vectors.width);
    let turn = |input: &mut [Row], output: &mut [Row]| {
        for (part, input) in input.chunks(len).enumerate() {
            turn_back.multiply(input, &mut output[permuted(part, axes) * len..][..len], false);
        }
    };
    Ok(Eigenpairs {
        values: model.values.clone(),
        vectors: by_panels(shape, |i, k| vectors[i][k], turn),
        labels: model.labels.iter().map(|&label| permuted(label, axes)).collect(),
    })
}

/// Mirrors `rows` along `axes`.
fn flip(rows: &mut [Row], parities: &[usize], axes: usize) {
    for (row, parity) in rows.iter_mut().zip(parities) {
        let sign = sign(parity & axes);
        *row = row.map(|value| sign * value);
    }
}

/// The axes, by descending size.
fn descending<const DIM: usize>(sizes: [usize; DIM]) -> [usize; DIM] {
    let mut axes = from_fn(|axis| axis);
    axes.sort_by_key(|&axis| std::cmp::Reverse(sizes[axis]));
    axes
}

/// Translates between cubes. Offsets that differ by a symmetry of the cube share a matrix.
struct Translator<'a, const DIM: usize> {
    kernel: Kernel,
    harmonics: &'a Harmonics<DIM>,
    floor: f64,
    translations: BTreeMap<[usize; DIM], Sparse>,
    panels: [Panel; 2],
}

impl<const DIM: usize> Translator<'_, DIM> {
    fn add(&mut self, offset: [i32; DIM], moments: &[Row], local: &mut [Row]) -> Result<(), Error> {
        cancel::check()?;
        let (harmonics, floor) = (self.harmonics, self.floor);
        let negative = mirror::axes_where::<DIM>(|axis| offset[axis] < 0);
        let sizes = offset.map(|o| o.unsigned_abs() as usize);
        let axes = descending(sizes);
        let sorted = axes.map(|axis| sizes[axis]);
        let [turn, turn_back] = &*harmonics.permutation(axes)?;
        let translation =
            self.translations.entry(sorted).or_insert_with(|| harmonics.translation(sorted, floor));
        let [a, b] = self.panels.each_mut().map(Panel::rows);
        a.copy_from_slice(moments);
        flip(a, &harmonics.parities, negative);
        turn.multiply(a, b, false);
        translation.multiply(b, a, false);
        flip(local, &harmonics.parities, negative);
        turn_back.multiply(a, local, true);
        flip(local, &harmonics.parities, negative);
        Ok(())
    }

    /// From the fold of the moments in the neighbour of `class` to the rows whose fold are the
    /// children's local expansions.
    fn between_groups(
        &mut self,
        class: usize,
        moments: &mut [Row],
        locals: &mut [Row],
    ) -> Result<(), Error> {
        let (len, children) = (self.harmonics.len(), 1 << DIM);
        self.kernel.fold(moments, children);
        locals.fill(Row::default());
        for (target, local) in locals.chunks_mut(len).enumerate() {
            for (source, moments) in moments.chunks(len).enumerate() {
                let offset: [i32; DIM] = from_fn(|a| {
                    (2 * bit(class, a) + bit(target, a)) as i32 - bit(source, a) as i32
                });
                if offset.iter().any(|o| o.abs() > 1) {
                    self.add(offset, moments, local)?;
                }
                // Everything between these groups, touching or not, is reckoned in a unit half as long.
                local[0] = from_fn(|l| local[0][l] + log_shift::<DIM>(2.0) * moments[0][l]);
            }
        }
        self.kernel.fold(locals, children);
        self.kernel.scale(locals, &from_fn(|_| 1.0 / (children * children) as f64));
        Ok(())
    }
}
