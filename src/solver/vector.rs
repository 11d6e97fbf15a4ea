//! A vector field, as the sum of what a scalar solve gives for each component of its source.

use super::gauge::{Gauge, SOURCE};
use super::machine::{Entry, Pass};
use super::plan::Plan;
use crate::base::error::excess;
use crate::base::fitted;
use crate::base::strided::{Components, Strided};
use crate::base::team::Team;
use crate::basis::jet::Term;
use crate::numeric::{Magnitudes, Row};
use crate::{Error, Quantity};
use std::array::from_fn;

/// What [`Plan::apply_many`] finds beside the results.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Over the cells: ½∫|v|² for a velocity, and -½∫M·H for a magnetisation. For densities, see
    /// [`Field::energy`](crate::Field::energy).
    pub energy: Option<f64>,
    /// An estimate of the relative L² error of a vector field or of the [means](crate::Output::Means) of ∇u,
    /// if that exceeds the tolerance because they all but cancel. Among densities, the largest counts.
    pub approximation: Option<f64>,
}

impl<const DIM: usize> Plan<DIM> {
    pub(super) fn vector<T: Entry>(
        &self,
        team: &mut Team<'_, Row>,
        (sources, magnitudes): (&[&[f64]], Magnitudes),
        results: &mut [&mut [T]],
        [shared, staged]: [&mut [T]; 2],
        only: Option<Pass>,
    ) -> Result<Report, Error> {
        let ([inputs, _], operators) = (self.components(), self.operators());
        let mut arrays = results.iter_mut().filter(|result| !result.is_empty());
        let results =
            &mut from_fn(|_| arrays.next().map_or(&mut [][..], |result| T::numbers(result)));
        let gauge =
            Gauge { tree: self.tree(), kernel: operators.0.kernel, scaling: magnitudes.scaling() };
        let mut sums = [0.0; 4];
        for (component, scalar) in self.scalars.iter().enumerate() {
            let input = (inputs.get(sources, component), magnitudes.scaling_if_needed());
            let len = scalar.operators.target.len();
            let found = scalar.solve(
                team,
                input,
                (&mut staged[..scalar.result_len()], len),
                shared,
                only,
            )?;
            let own =
                self.add(team, &gauge, (component, Strided::whole(found, len)), sources, results)?;
            sums = from_fn(|i| sums[i] + own[i]);
        }

        let ([parts, source, field, both], order) = (sums, operators.quantity().order());
        if order == 1
            && gauge.unit(order) * field.sqrt() < self.demand.smoothness[1] * source.sqrt()
        {
            return Err(Error::TooRough);
        }
        // A Hessian's trace is its source, so that gives its size.
        let (energy, error) = match order {
            1 => (field, fitted::velocity_error() * parts.sqrt()),
            _ => (-both, fitted::magnetic_error() * source.sqrt()),
        };
        let energy = Some(gauge.restore(0.5 * energy, order)).filter(|energy| energy.is_finite());
        let least = self.least_error() / gauge.unit(order) * source.sqrt();
        let error = (self.demand.tolerance * error).max(least);
        let approximation = excess(error, field.sqrt(), operators.tolerance());
        energy.map(|_| Report { energy, approximation }).ok_or(Error::Overflow)
    }

    /// Adds what was `found` for one component to the field, and takes what it can of the integrals while
    /// the numbers are at hand: the squares of what was found, of the source and of the field, and the
    /// product of the last two.
    fn add(
        &self,
        team: &mut Team<'_, Row>,
        gauge: &Gauge<DIM>,
        (component, found): (usize, Strided),
        sources: &[&[f64]],
        results: &mut [&mut [f64]; DIM],
    ) -> Result<[f64; 4], Error> {
        let ([inputs, outputs], quantity, tree) =
            (self.components(), self.operators().quantity(), self.tree());
        let (order, last) = (quantity.order(), self.scalars.len() - 1);
        let adds_to = |other: usize, axis| quantity.terms(DIM, other).any(|term| term.axis == axis);
        let terms: [_; DIM] = from_fn(|number| {
            let Term { slot, axis, sign } = quantity.terms(DIM, component).nth(number)?;
            let found =
                found.within(self.scalars[component].operators.target.range(slot..slot + 1));
            let stages = [0..component, component + 1..last + 1];
            Some((
                found,
                axis,
                sign,
                stages.map(|mut others| others.any(|other| adds_to(other, axis))),
            ))
        });
        let may_cancel = quantity == Quantity::Vorticity && last > 0;
        let needs_source =
            order == 2 || self.demand.smoothness[1] > 0.0 || self.least_error() > 0.0;
        let mut chunks = results.each_mut().map(|array| {
            let len = array.len() / tree.len() * tree.part_len();
            array.chunks_mut(len.max(1))
        });
        let parts =
            std::iter::repeat_with(|| chunks.each_mut().map(|all| all.next().unwrap_or_default()));
        tree.sum_parts(team, tree.len(), parts, |part, mut arrays| {
            let (mut sums, first) = ([0.0; 4], part.start);
            let places: [_; DIM] =
                from_fn(|axis| Components { cells: part.len(), ..outputs }.locate(&arrays, axis));
            gauge.in_batches(part, |cells, volumes| {
                let source = |component| (inputs.get(sources, component).from(cells.start), SOURCE);
                if may_cancel {
                    sums[0] += gauge.product(volumes, [(found.from(cells.start), order); 2]);
                }
                if needs_source {
                    sums[1] += gauge.product(volumes, [source(component); 2]);
                }
                for &(found, axis, sign, [is_begun, goes_on]) in terms.iter().flatten() {
                    let [array, start, stride] = places[axis];
                    let values = &mut arrays[array][start + (cells.start - first) * stride..];
                    let (found, count) = (found.from(cells.start), cells.len());
                    match is_begun {
                        true => found.merge(count, (values, stride), |sum, term| sum + sign * term),
                        false => found.merge(count, (values, stride), |_, term| sign * term),
                    }
                    let field = (Strided { values, len: outputs.len, stride }, order);
                    if !goes_on {
                        sums[2] += gauge.product(volumes, [field; 2]);
                    }
                    if !goes_on && order == 2 {
                        sums[3] += gauge.product(volumes, [source(axis), field]);
                    }
                }
            });
            sums
        })
    }
}
