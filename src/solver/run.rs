//! One call of a plan: the checks, a scalar solve for each source or component, and the report.

use super::accuracy::{Gauge, unit_of};
use super::machine::{Entry, Pass};
use super::plan::Plan;
use crate::base::error::{check_length, excess};
use crate::base::strided::{Components, Strided, check_all_finite};
use crate::base::team::Team;
use crate::basis::jet::Term;
use crate::numeric::{ALIGNMENT, LANES, Magnitudes, Row, Scaling, aligned};
use crate::{Error, Quantity};

/// What [`Plan::apply_many`] finds beside the results.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Over the cells: ½∫|v|² for a velocity, and -½∫M·H for a magnetisation. For densities, see
    /// [`Field::energy`](crate::Field::energy).
    pub energy: Option<f64>,
    /// An estimate of a vector field's relative L² error, if that exceeds the tolerance because the
    /// components' fields all but cancel.
    pub approximation: Option<f64>,
}

/// The share of its tolerance that a scalar solve is taken to err by.
const TYPICAL_ERROR: f64 = 0.25;

/// The arrays of a call.
pub(crate) struct Arrays<'a, 'b, T> {
    pub sources: &'a [&'a [f64]],
    pub results: &'a mut [&'b mut [T]],
    pub workspace: &'a mut [T],
}

impl<const DIM: usize> Plan<DIM> {
    /// What a component of the source takes, and what one of the result does.
    pub(super) fn components(&self) -> [Components; 2] {
        let (operators, cells) = (&self.operators().0, self.tree().len());
        let shared_by = if self.is_vector() { operators.target.slots.len() } else { 1 };
        [operators.source.len(), operators.target.len() / shared_by]
            .map(|len| Components { cells, len })
    }

    pub(super) fn is_vector(&self) -> bool {
        self.operators().quantity() != Quantity::Density
    }

    /// The room for a scalar's result, if that cannot go straight to the caller.
    pub(super) fn staged_len(&self) -> usize {
        let staged =
            self.scalars.iter().filter(|s| self.is_vector() || s.tree.len() > self.tree().len());
        staged.map(|scalar| scalar.result_len()).fold(0, usize::max)
    }

    pub(super) fn panel_rows(&self) -> usize {
        self.scalars.iter().map(|scalar| scalar.program.rows.iter().sum()).fold(1, usize::max)
    }

    pub(super) fn run<T: Entry>(
        &self,
        Arrays { sources, results, workspace }: Arrays<T>,
        threads: usize,
        only: Option<Pass>,
    ) -> Result<Report, Error> {
        let ([inputs, outputs], is_vector) = (self.components(), self.is_vector());
        let count = inputs.count("the source", sources, is_vector.then_some(self.scalars.len()))?;
        outputs.count("the result", results, Some(if is_vector { DIM } else { count }))?;
        let least = self.workspace_len(1);
        check_length("the workspace", least, workspace.len().min(least))?;
        if self.tree().is_empty() {
            return Ok(Report { energy: is_vector.then_some(0.0), approximation: None });
        }
        let (rows, spare) = (self.panel_rows(), workspace.len() - least);
        let threads = threads.min(1 + spare / (rows * LANES));
        let unaligned = ALIGNMENT - aligned(T::numbers(&mut workspace[..ALIGNMENT])).len();
        let (panels, shared) = workspace[unaligned..].split_at_mut(threads * rows * LANES);
        let team = &mut Team { scratch: T::numbers(panels).as_chunks_mut().0, threads };
        let (kernel, mut all) = (self.operators().0.kernel, Magnitudes::NONE);
        for source in sources {
            all.include(team.magnitudes(kernel, Strided::whole(source, 1))?);
        }
        if !(all.largest * self.growth()).is_finite() {
            check_all_finite("the source", sources)?;
            return Err(Error::Overflow);
        }
        let own = self.scalars.iter().map(|scalar| scalar.workspace_len()).fold(0, usize::max);
        let (shared, staged) = shared.split_at_mut(own);
        if is_vector {
            return self.vector(team, (sources, all), results, [shared, staged], only);
        }
        // A solve returns its result as numbers, with all that lies between its cells.
        for result in results.iter_mut().filter(|result| result.len() > outputs.cells * outputs.len)
        {
            T::numbers(result);
        }
        let (scalar, mut outcome) = (&self.scalars[0], Ok(Report::default()));
        for number in 0..count {
            let (source, (result, stride)) =
                (inputs.get(sources, number), outputs.get_mut(results, number));
            let magnitudes = if count == 1 { all } else { team.magnitudes(kernel, source)? };
            let input = (source, magnitudes.scaling_if_needed());
            let values = if self.staged_len() > 0 {
                let room = (&mut staged[..scalar.result_len()], outputs.len);
                let found =
                    Strided::whole(scalar.solve(team, input, room, shared, only)?, outputs.len);
                let result = T::numbers(result);
                self.transfer(team, found, (result, stride), |_, found| found)?;
                result
            } else {
                scalar.solve(team, input, (result, stride), shared, only)?
            };
            let result = Strided { values, len: outputs.len, stride };
            if !self.is_smooth_enough(team, magnitudes.scaling(), source, result)? {
                outcome = Err(Error::TooRough);
            }
        }
        outcome
    }

    /// Merges `found` into a result.
    fn transfer(
        &self,
        team: &mut Team<'_, Row>,
        found: Strided,
        (result, stride): (&mut [f64], usize),
        merge: impl Fn(f64, f64) -> f64 + Sync,
    ) -> Result<(), Error> {
        let cells = self.tree().part_len();
        team.for_each(
            result.chunks_mut(cells * stride).zip(found.chunks(cells)),
            |(result, found), _| {
                for (result, found) in result.chunks_mut(stride).zip(found.cells()) {
                    result.iter_mut().zip(found).for_each(|(to, &from)| *to = merge(*to, from));
                }
                Ok(())
            },
        )
    }

    fn is_smooth_enough(
        &self,
        team: &mut Team<'_, Row>,
        scaling: Scaling,
        source: Strided,
        result: Strided,
    ) -> Result<bool, Error> {
        if self.demand.smoothness == [0.0; 2] {
            return Ok(true);
        }
        let found = Gauge { tree: self.tree(), scaling }.smoothness(
            team,
            &self.operators().0.target,
            source,
            result,
        )?;
        Ok((0..2).all(|order| found[order] >= self.demand.smoothness[order]))
    }

    /// Solves for each component, and adds its derivatives to the field.
    fn vector<T: Entry>(
        &self,
        team: &mut Team<'_, Row>,
        (sources, magnitudes): (&[&[f64]], Magnitudes),
        results: &mut [&mut [T]],
        [shared, staged]: [&mut [T]; 2],
        only: Option<Pass>,
    ) -> Result<Report, Error> {
        let ([inputs, outputs], quantity) = (self.components(), self.operators().quantity());
        let mut arrays = results.iter_mut().filter(|result| !result.is_empty());
        let results: &mut [&mut [f64]; DIM] = &mut std::array::from_fn(|_| {
            arrays.next().map_or(&mut [][..], |result| T::numbers(result))
        });
        let (gauge, order) =
            (Gauge { tree: self.tree(), scaling: magnitudes.scaling() }, quantity.order());
        let (mut parts, mut begun) = (0.0, [false; DIM]);
        for (component, scalar) in self.scalars.iter().enumerate() {
            let (input, target) = (
                (inputs.get(sources, component), magnitudes.scaling_if_needed()),
                &scalar.operators.target,
            );
            let room = (&mut staged[..scalar.result_len()], target.len());
            let found =
                Strided::whole(scalar.solve(team, input, room, shared, only)?, target.len());
            if quantity == Quantity::Vorticity && DIM == 3 {
                parts += gauge.product(team, [(found, order); 2])?;
            }
            for Term { slot, axis, sign } in quantity.terms(DIM, component) {
                let (term, result) =
                    (found.within(target.range(slot..slot + 1)), outputs.get_mut(results, axis));
                match std::mem::replace(&mut begun[axis], true) {
                    true => self.transfer(team, term, result, |sum, term| sum + sign * term)?,
                    false => self.transfer(team, term, result, |_, term| sign * term)?,
                }
            }
        }

        // Over the cells, scaled: the squares of the source and of the field, and their product.
        let [mut source, mut field, mut both] = [0.0; 3];
        let results = results.each_ref().map(|result| &**result);
        for axis in 0..DIM {
            let result = (outputs.get(&results, axis), order);
            field += gauge.product(team, [result; 2])?;
            if axis < self.scalars.len() {
                let own = (inputs.get(sources, axis), Gauge::<DIM>::SOURCE);
                source += gauge.product(team, [own; 2])?;
                both += if order == 2 { gauge.product(team, [own, result])? } else { 0.0 };
            }
        }
        let unit = unit_of(self.tree(), order);
        if order == 1 && unit * field.sqrt() < self.demand.smoothness[1] * source.sqrt() {
            return Err(Error::TooRough);
        }
        let (energy, doubtful) =
            if order == 1 { (field, parts) } else { (-both, source / DIM as f64) };
        let energy = gauge.restore(0.5 * energy, order);
        let error = TYPICAL_ERROR * self.demand.tolerance * doubtful.sqrt();
        let approximation = excess(error, field.sqrt(), self.operators().tolerance());
        if energy.is_finite() {
            Ok(Report { energy: Some(energy), approximation })
        } else {
            Err(Error::Overflow)
        }
    }

    /// A bound on every number in a solve, for sources up to 1.
    fn growth(&self) -> f64 {
        let tree = self.tree();
        1e6 * (tree.side_at(0) / tree.side_at(tree.depths().1).min(1.0)).powi(2)
    }
}
