//! From weights at the points to sums in the prisms.

use anyhow::Result;

use super::{
    Arguments,
    survey::{Survey, source_columns},
};
use crate::{
    memory,
    options::timed,
    progress::{Progress, Stage},
    quantity::Output,
    results::{CANCELLATION, Results, report_approximations},
    summary::{Summary, counted},
    tables::Physics,
};

const WHAT: &str = "the adjoint";

/// The names of the sums' columns, which are those of a source, and the sums.
pub fn compute<const DIM: usize>(
    survey: &Survey<'_>,
    progress: &Progress,
    summary: &mut Summary,
) -> Result<(Vec<String>, Results)> {
    let &Arguments { physics: Physics { quantity, scale, .. }, ref options, .. } = survey.arguments;
    progress.enter(Stage::Planning);
    let (plan, setup_seconds) = timed(|| survey.request::<DIM>().builder().build(survey.bodies()))?;
    let weights = all_weights(survey)?;
    let mut sums = memory::filled(0.0, plan.source_len(), WHAT)?;
    let mut workspace =
        memory::filled(0.0, plan.workspace_len(rayon::current_num_threads()), WHAT)?;
    let (report, solve_seconds) = options
        .repeated(progress, || Ok(plan.adjoint_parallel(&weights, &mut sums, &mut workspace)?))?;
    let mut results = Results { arrays: [sums, Vec::new(), Vec::new()], ..Results::default() };
    results.scale(scale, report.undefined > 0)?;

    let points = survey.points.rows();
    summary.line("points", format!("{points} with weights for {}", survey.weighted.join(", ")));
    summary.entry("points", points);
    summary.entry("weights", survey.weighted.clone());
    summary.entry("undefined_prisms", report.undefined);
    summary.times(setup_seconds, solve_seconds);
    let estimate = (("approximation", "the sums".into()), report.approximation);
    report_approximations(summary, [estimate], CANCELLATION);
    if report.undefined > 0 {
        let prisms = counted(report.undefined, "prism");
        summary.note(format!(
            "for {prisms} with a weighted point on an edge or corner, the sums have no limit and are NaN"
        ));
    }
    let columns = source_columns(quantity, &survey.axes);
    Ok((columns.into_iter().map(|column| column.name).collect(), results))
}

/// The table's weights, and 0 for the other components of their outputs.
fn all_weights(Survey { axes, points, outputs, weighted, .. }: &Survey<'_>) -> Result<Vec<f64>> {
    let names = Output::header(outputs, axes);
    let places = Vec::from_iter((0..names.len()).filter(|&place| weighted.contains(&names[place])));
    let mut weights = memory::filled(0.0, points.rows() * names.len(), WHAT)?;
    for (all, given) in weights.chunks_mut(names.len()).zip(points.values.chunks(places.len())) {
        places.iter().zip(given).for_each(|(&place, &weight)| all[place] = weight);
    }
    Ok(weights)
}
