//! `newtonbox demo`: problems with a known solution.

mod problems;

use anyhow::Result;
use clap::value_parser;
use newtonbox::{Boundary, Degree, Field, Operators, Plan, Quantity, Refinement, modes};

use crate::{
    grid::diagonal,
    options::{self, Options, timed},
    output::{Destination, Staged},
    plot::{self, Region},
    progress::{Progress, Stage},
    summary::{Summary, significant},
};
use problems::Problem;

const EXAMPLES: &str = "\
Examples:
  newtonbox demo mollifier --level 4
  newtonbox demo peaks --degree 7 --tolerance 1e-8 --plot peaks.png
  newtonbox demo peaks --degree 7 --boundary periodic,periodic,dirichlet
  newtonbox demo mollifier --dim 2 --degree 9 --tolerance 1e-9 --json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The problem to solve
    problem: Problem,
    /// The total degree of the source in a cell, from 0 to 11
    #[arg(long, value_name = "D", default_value = "3", value_parser = options::degree)]
    degree: Degree,
    /// The number of dimensions
    #[arg(long, value_name = "2|3", default_value_t = 3, value_parser = value_parser!(u8).range(2..=3))]
    dim: u8,
    /// Use a uniform grid with h = 2^-K [default: an adaptive tree]
    #[arg(long, value_name = "K", value_parser = value_parser!(u8).range(0..=30))]
    level: Option<u8>,
    #[command(flatten)]
    options: Options,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let picture = arguments.options.plot_destination()?;
    let solve = if arguments.dim == 2 { solve::<2> } else { solve::<3> };
    arguments.options.in_pool(|| solve(arguments, picture.as_ref()))
}

fn solve<const DIM: usize>(
    arguments: &Arguments,
    picture: Option<&Destination>,
) -> Result<(Summary, Vec<Staged>)> {
    let &Arguments { problem, degree, ref options, .. } = arguments;
    let (progress, mut summary) = (Progress::start(&Stage::SOLVE), Summary::default());
    let given = options.boundaries(DIM)?;
    let boundaries =
        std::array::from_fn(|axis| given.as_ref().map_or(Boundary::FREE, |all| all[axis]));
    progress.enter(Stage::Planning);
    let ((plan, source), setup_seconds) =
        timed(|| discretise::<DIM>(arguments, boundaries, &mut summary))?;
    let tree = plan.tree();
    let (potential, _, solve_seconds) = options.apply(&plan, &source, &progress)?;

    progress.enter(Stage::Evaluating);
    let f = Field::new(tree, degree.get(), &source)?;
    let u = Field::new(tree, degree.get() + 2, &potential)?;
    // u vanishes at the sides, so boundaries change it only where they take off its mean.
    let integral = problem.integral::<DIM>();
    let mean = tree.background(integral);
    let (source_error, error) = rayon::join(
        || f.distance(|point: [f64; DIM]| problem.at(point).1),
        || u.distance(|point: [f64; DIM]| problem.at(point).0 - mean),
    );
    let (source_error, error) = (source_error?, error?);
    let relative_error = error / (problem.norm::<DIM>().powi(2) - mean * integral).sqrt();
    let mut files = Vec::new();
    if let Some(picture) = picture {
        progress.enter(Stage::Writing);
        let fields = [&f, &u].map(std::slice::from_ref);
        let canvas = plot::draw_fields(&region::<DIM>(problem), Quantity::Density, fields)?;
        files.extend(picture.stage(|out| canvas.write_png(out))?);
    }

    let (name, cells, unknowns) = (problem.name(), tree.len(), source.len());
    let grid = arguments.level.map_or("adaptive".to_owned(), |level| format!("h = 2^-{level}"));
    summary.line("problem", format!("{name} in {DIM}D"));
    let degree = degree.get();
    summary.line("grid", format!("{grid}, {cells} cells of degree {degree}, {unknowns} unknowns"));
    let [in_f, in_u, relative] = [source_error, error, relative_error].map(|e| significant(e, 4));
    summary.line("error", format!("{in_u} in u ({relative} relative), {in_f} in f, as L2 norms"));
    summary.boundaries(&boundaries, f.background());
    summary.quantity("charge", f.integral());
    summary.quantity("energy", f.energy(&u)?);
    summary.times(setup_seconds, solve_seconds);
    summary.entry("problem", name);
    summary.entry("level", arguments.level);
    for (key, count) in [("dim", DIM), ("degree", degree), ("cells", cells), ("unknowns", unknowns)]
    {
        summary.entry(key, count);
    }
    for (key, value) in
        [("source_error", source_error), ("error", error), ("relative_error", relative_error)]
    {
        summary.entry(key, value);
    }
    Ok((summary, files))
}

/// The plan, and the source's coefficients on its tree.
fn discretise<const DIM: usize>(
    arguments: &Arguments,
    boundaries: [Boundary; DIM],
    summary: &mut Summary,
) -> Result<(Plan<DIM>, Vec<f64>)> {
    let &Arguments { problem, degree, ref options, .. } = arguments;
    let builder = Operators::builder(degree).tolerance(options.tolerance);
    let operators = builder.simd(options.simd()).build()?.parallel();
    let f = move |point: [f64; DIM]| problem.at(point).1;
    let Some(level) = arguments.level else {
        let (low, side) = problem.domain();
        let refinement = Refinement::new([low; DIM], side, degree).boundaries(boundaries);
        let refined =
            refinement.tolerance(options.tolerance).operators(&operators).build_parallel(f)?;
        summary.entry("tolerance_met", refined.tolerance_met);
        summary.entry("estimated_error", refined.estimated_error);
        if !refined.tolerance_met {
            let advice = "refinement ended at its depth or cell limit; try a higher --degree";
            summary.note(format!("the tolerance was not met: {advice}"));
        }
        return Ok((refined.plan, refined.source));
    };
    const LEAST_WORKSPACE: usize = 32;
    let numbers = modes::count::<DIM>(degree.get()) + modes::count::<DIM>(degree.get() + 2);
    let bytes = (size_of::<f64>() * (numbers + LEAST_WORKSPACE)) as u64;
    let tree = problem.uniform_tree(level, boundaries, bytes)?;
    let source = tree.project_parallel(degree.get(), f)?;
    summary.entry("tolerance_met", None::<bool>);
    Ok((Plan::for_source(&operators, &tree, &source)?, source))
}

fn region<const DIM: usize>(problem: Problem) -> Region {
    let (low, side) = problem.domain();
    Region {
        corner: [low; 3],
        edges: diagonal([side; 3]),
        flat: (DIM == 2).then_some(2),
        cuts: problem.cuts().map(|cut| (cut - low) / side),
    }
}
