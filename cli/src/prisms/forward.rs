//! From the prisms' source to the results at the points.

use anyhow::Result;

use super::{Arguments, survey::Survey};
use crate::{
    progress::Progress,
    quantity::Output,
    results::{CANCELLATION, Results, report_approximations},
    stations,
    summary::Summary,
    tables::Physics,
};

/// The names of the results' columns, and the results.
pub fn compute<const DIM: usize>(
    survey: &Survey<'_>,
    progress: &Progress,
    summary: &mut Summary,
) -> Result<(Vec<String>, Results)> {
    let &Arguments { physics: Physics { quantity, scale, .. }, ref options, .. } = survey.arguments;
    let (request, source) = (survey.request::<DIM>(), &survey.prisms.values);
    let ((mut results, undefined), seconds) =
        options.fastest(|| request.evaluate(survey.bodies(), source, progress))?;
    results.scale(scale, undefined > 0)?;

    let mut totals = vec![0.0; quantity.components(DIM)];
    for (bounds, values) in survey.boxes().zip(source.chunks(totals.len())) {
        let volume: f64 = bounds.iter().map(|[low, high]| high - low).product();
        totals.iter_mut().zip(values).for_each(|(total, value)| *total += volume * value);
    }
    summary.source(quantity, &totals);
    // It would take the integrals over all pairs of prisms.
    summary.entry("energy", None::<f64>);
    stations::summarise(summary, request.points.len(), seconds, undefined);
    // One call plans and evaluates.
    summary.entry("setup_seconds", 0.0);
    summary.entry("solve_seconds", seconds);
    let names = stations::approximation_names(quantity);
    report_approximations(summary, names.into_iter().zip(results.approximations), CANCELLATION);
    stations::note_undefined(summary, quantity, undefined);
    Ok((Output::header(&survey.outputs, &survey.axes), results))
}
