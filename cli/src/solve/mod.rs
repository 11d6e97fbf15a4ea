//! `newtonbox solve`: from a file to its potential.

mod nuclei;
mod outputs;
mod picture;
mod report;
mod routes;
mod screening;

use std::path::PathBuf;

use anyhow::Result;
use newtonbox::{Boundary, Degree};

use crate::{
    formats::{
        self, OvfRequest, Request,
        points::{self, TableRequest},
    },
    grid::Density,
    options::{self, Options, timed},
    output::Staged,
    progress::{Progress, Stage},
    summary::Summary,
};
use nuclei::Nuclei;
use outputs::Outputs;
use routes::{Engine, Job};

const EXAMPLES: &str = "\
Examples:
  The Hartree potential of an electron density, in atomic units, with a picture:
    newtonbox solve density.cube -o hartree.cube --scale 12.566370614359172 --plot slices.png
  The electrostatic potential of its nuclei and electrons:
    newtonbox solve density.cube -o esp.cube --nuclei
  The Hartree potential of a crystal, in electron volts (the scale is e / epsilon_0 in V angstrom):
    newtonbox solve CHGCAR -o LOCPOT --scale 180.95128
  A channel, periodic along x and y:
    newtonbox solve rho.npy --spacing 0.1 --boundary periodic,periodic,dirichlet -o u.npy
  Cell averages from numpy, for ParaView, with the field:
    newtonbox solve rho.npy --spacing 0.1 -o u.vti --gradient grad.vti
  Gravity in SI units (the scale is -4 pi G) at survey points:
    newtonbox solve rock.npy --spacing 50,50,10 --scale -8.38717e-10 --at stations.csv -o g.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The density f: a .npy, Gaussian cube, VTK .vti, OVF or VASP file, plain or gzipped
    input: PathBuf,
    /// The potential u, as .npy, .cube, .vti or .ovf by its extension, or LOCPOT; CSV with --at
    #[arg(short, long)]
    output: PathBuf,
    /// Also write the gradient of u, with the components on the last axis
    #[arg(long, value_name = "FILE")]
    gradient: Option<PathBuf>,
    /// Evaluate u and its gradient at the points of this table
    #[arg(long, value_name = "POINTS.csv")]
    at: Option<PathBuf>,
    /// For an electron density with atoms: the electrostatic potential of both, in atomic units
    #[arg(long)]
    nuclei: bool,
    /// Multiply u, its gradient and the energy, for physical units
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = options::finite)]
    #[arg(allow_hyphen_values = true)]
    scale: f64,
    /// How an array is solved
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// Accepted, but without effect: arrays are solved as they are
    #[arg(long, value_name = "D", value_parser = options::degree, hide = true)]
    degree: Option<Degree>,
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    table: TableRequest,
    #[command(flatten)]
    ovf: OvfRequest,
    #[command(flatten)]
    options: Options,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let outputs = Outputs::new(arguments)?;
    arguments.options.in_pool(|| solve(arguments, &outputs))
}

/// By array axis. Notes it if they come from the format.
fn boundaries(
    Density { grid, labels, .. }: &mut Density,
    options: &Options,
) -> Result<[Boundary; 3]> {
    let given = options.boundaries(grid.dim())?;
    if given.is_none() && labels.is_periodic {
        labels.notes.push("every axis is periodic, as in VASP; --boundary overrides this".into());
    }
    let usual = if labels.is_periodic { Boundary::Periodic } else { Boundary::FREE };
    let mut all = [Boundary::FREE; 3];
    grid.live_axes().zip(given.unwrap_or(vec![usual; 3])).for_each(|(axis, own)| all[axis] = own);
    Ok(all)
}

fn solve(arguments: &Arguments, outputs: &Outputs<'_>) -> Result<(Summary, Vec<Staged>)> {
    let progress = &Progress::start(&Stage::SOLVE);
    progress.enter(Stage::Reading);
    let (mut density, read_seconds) =
        timed(|| formats::read(&arguments.input, &arguments.request))?;
    outputs.check(&density)?;
    let boundaries = boundaries(&mut density, &arguments.options)?;
    let table = arguments.at.as_deref().map(|path| points::read(path, &density, &arguments.table));
    let table = &table.transpose()?.unwrap_or_default();
    let points = &table.coordinates;
    let nuclei =
        arguments.nuclei.then(|| Nuclei::of(&density, boundaries, arguments.options.tolerance));
    let mut nuclei = nuclei.transpose()?;

    let Arguments { engine, options, gradient, scale, .. } = arguments;
    let gradient = gradient.is_some();
    let (engine, tolerance) = (*engine, options.tolerance);
    let job = Job {
        density: &density,
        boundaries,
        points,
        engine,
        gradient,
        tolerance,
        options,
        progress,
    };
    let on_grid = points.is_empty() || gradient || outputs.picture.is_some();
    let mut solved = match &mut nuclei {
        Some(nuclei) => nuclei.solve(job, on_grid)?,
        None => job.solve()?,
    };
    solved.scale(*scale)?;

    let mut summary = report::summarise(&density, boundaries, &solved);
    if !points.is_empty() {
        table.summarise(&mut summary);
    }
    if let Some(nuclei) = &nuclei {
        nuclei.summarise(solved.charge, &mut summary);
    }
    progress.enter(Stage::Writing);
    let (files, write_seconds) = timed(|| outputs.write(&density, table, &solved, &mut summary))?;
    summary.entry("scale", *scale);
    summary.entry("read_seconds", read_seconds);
    summary.entry("write_seconds", write_seconds);
    Ok((summary, files))
}
