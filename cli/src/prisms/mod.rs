//! `newtonbox prisms`: from a list of boxes to their field at points, or back.

mod adjoint;
mod forward;
mod survey;

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::{
    UsageError,
    formats::points::TableRequest,
    options::{Options, timed},
    output::Staged,
    progress::{Progress, Stage},
    summary::Summary,
    tables::{Files, Physics},
};
use survey::Survey;

const EXAMPLES: &str = "\
Examples:
  Gravity in SI units (the scale is -4 pi G), with a map:
    newtonbox prisms model.csv --at stations.csv -o g.csv --scale -8.38717e-10 --plot map.png
  The magnetic field in nanotesla, from the columns M_x,M_y,M_z in A/m:
    newtonbox prisms model.csv --at stations.csv -o b.csv --quantity magnetisation --scale 1256.637
  The gradient of a misfit for each prism, from residuals in a column du_dz:
    newtonbox prisms model.csv --at residuals.csv -o step.csv --adjoint --scale -8.38717e-10";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("boundary", |flag| flag.hide(true)))]
#[command(mut_arg("plot", |flag| flag.help("Draw a map of each column of the results")))]
#[command(mut_arg("quantity", |flag| flag.help(
    "What the prisms hold: density, magnetisation (columns M_x,M_y,M_z; gives the field H) or \
     vorticity (w_x,w_y,w_z, or w in 2D; gives the velocity)"
)))]
pub struct Arguments {
    /// A table with the header x_low,x_high,y_low,y_high,z_low,z_high,density or
    /// west,east,south,north,bottom,top,density, in any order. Without one of the axes it is 2D
    #[arg(value_name = "PRISMS.csv")]
    prisms: PathBuf,
    /// The table of the points
    #[arg(long, value_name = "POINTS.csv")]
    at: PathBuf,
    /// The table of u and its gradient, or of the vector field, at the points
    #[arg(short, long, value_name = "OUTPUT.csv")]
    output: PathBuf,
    #[command(flatten)]
    physics: Physics,
    /// Apply the transpose: from weights at the points, in any columns that are named like the
    /// results, to a row for each prism
    #[arg(long)]
    adjoint: bool,
    /// The prisms' columns by name or by position from 1: the low and high bound of each axis in turn,
    /// then the source [default: as the header says]
    #[arg(long, value_name = "LIST", value_delimiter = ',', action = clap::ArgAction::Set)]
    prism_columns: Option<Vec<String>>,
    #[command(flatten)]
    table: TableRequest,
    #[command(flatten)]
    options: Options,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { prisms, at, output, physics, options, .. } = arguments;
    physics.check()?;
    ensure!(
        !options.is_bounded(),
        UsageError("prisms lie in free space; for --boundary, put them on a grid and solve".into())
    );
    let files = Files::new(&[prisms, at], output, options)?;
    options.in_pool(|| solve(arguments, &files))
}

fn solve(arguments: &Arguments, files: &Files) -> Result<(Summary, Vec<Staged>)> {
    let progress =
        &Progress::start(if arguments.adjoint { &Stage::ADJOINT } else { &Stage::PRISMS });
    progress.enter(Stage::Reading);
    let (survey, read_seconds) = timed(|| Survey::read(arguments))?;
    let mut summary = survey.summarise();
    let compute = match (arguments.adjoint, survey.axes.len()) {
        (false, 2) => forward::compute::<2>,
        (false, _) => forward::compute::<3>,
        (true, 2) => adjoint::compute::<2>,
        (true, _) => adjoint::compute::<3>,
    };
    let Survey { axes, prisms, points, .. } = &survey;
    let (names, results) = compute(&survey, progress, &mut summary)
        .map_err(|error| points.blame(prisms.blame(error)))?;
    prisms.summarise(&mut summary);
    points.summarise(&mut summary);
    summary.entry("read_seconds", read_seconds);
    let rows = if arguments.adjoint { prisms } else { points };
    let staged = files.stage((rows, axes), (&names, &results.arrays), progress, &mut summary)?;
    Ok((summary, staged))
}
