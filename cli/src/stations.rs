//! What the commands that evaluate at points share: the call into the library, and its report.

use std::path::Path;

use anyhow::Result;
use newtonbox::{
    Quantity,
    points::{Bodies, StationPlan, StationPlanBuilder},
};

use crate::{
    UsageError,
    formats::Format,
    memory,
    options::Options,
    progress::Progress,
    quantity::Output,
    results::Results,
    summary::{Summary, counted, significant},
};

pub struct Request<'a, const DIM: usize> {
    pub points: &'a [[f64; DIM]],
    pub quantity: Quantity,
    pub outputs: &'a [Output],
    pub options: &'a Options,
}

impl<'a, const DIM: usize> Request<'a, DIM> {
    pub fn builder(&self) -> StationPlanBuilder<'a, DIM> {
        let [main, gradient, hessian] = self.widths().map(|width| width > 0);
        StationPlan::builder(self.points)
            .tolerance(self.options.tolerance)
            .simd(self.options.simd())
            .quantity(self.quantity)
            .potential(main)
            .gradient(gradient)
            .hessian(hessian)
            .parallel()
    }

    /// How many numbers each of the results has at a point.
    fn widths(&self) -> [usize; 3] {
        let mut widths = [0; 3];
        for output in self.outputs {
            widths[output.slot()] = output.components(&[0, 1, 2][..DIM]).len();
        }
        widths
    }

    /// The results, and at how many points they are undefined.
    pub fn evaluate(
        &self,
        bodies: Bodies<'_, DIM>,
        source: &[f64],
        progress: &Progress,
    ) -> Result<(Results, usize)> {
        let (count, widths) = (self.points.len(), self.widths());
        let len = count as u64 * widths.iter().sum::<usize>() as u64;
        memory::require_numbers(2 * len, "the evaluation at points")?;
        let finish = progress.count(count, "points");
        let (values, report) = self.builder().progress(&finish).evaluate(bodies, source)?;
        let mut results = Results::interleaved(values, widths)?;
        // The library gives one estimate, which is that of the worst.
        results.approximations = widths.map(|width| report.approximation.filter(|_| width > 0));
        Ok((results, report.undefined))
    }
}

pub fn check_table_name(output: &Path) -> Result<(), UsageError> {
    if Format::of(output).is_some_and(|format| !format.is_vasp()) {
        let rule = "with --at the output is a table, so name it .csv";
        return Err(UsageError(format!("{}: {rule}", output.display())));
    }
    Ok(())
}

pub fn summarise(summary: &mut Summary, points: usize, seconds: f64, undefined: usize) {
    summary.line("points", format!("{points} in {} s", significant(seconds, 3)));
    summary.entry("points", points);
    summary.entry("points_seconds", seconds);
    summary.entry("undefined_points", undefined);
}

/// The key and the name of each result's estimated error.
pub fn approximation_names(quantity: Quantity) -> [(&'static str, String); 3] {
    [
        ("points_approximation", format!("{} at the points", Output::of(quantity).symbol())),
        ("points_gradient_approximation", "its gradient there".into()),
        ("points_hessian_approximation", "its Hessian there".into()),
    ]
}

pub fn note_undefined(summary: &mut Summary, quantity: Quantity, undefined: usize) {
    if undefined > 0 {
        let what = if quantity == Quantity::Density { "the Hessian" } else { "the field" };
        let points = counted(undefined, "point");
        summary.note(format!(
            "at {points} on an edge or corner of the source, components of {what} have no limit and are NaN"
        ));
    }
}
