//! `newtonbox solve`: from a file to its potential.

mod cubes;
mod job;
mod nuclei;
mod outputs;
mod picture;
mod report;
mod routes;
mod screening;
mod solved;

use std::path::PathBuf;

use anyhow::Result;
use newtonbox::{Boundary, Degree};

use crate::{
    UsageError,
    formats::{
        self, OvfRequest, Request,
        points::{Table, TableFile, TableRequest, Wanted},
    },
    grid::{Density, Unit},
    options::{self, Options, timed},
    output::Staged,
    progress::{Progress, Stage},
    quantity,
    summary::Summary,
};
use job::{Engine, Job};
use nuclei::Nuclei;
use outputs::Outputs;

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
  The demagnetising field of a state from OOMMF or mumax3:
    newtonbox solve m.omf --quantity magnetisation -o h.ohf --plot slices.png
  The velocity of a periodic flow:
    newtonbox solve omega.npy --spacing 0.1 --quantity vorticity --boundary periodic -o v.vti
  Gravity in SI units (the scale is -4 pi G) at survey points:
    newtonbox solve rock.npy --spacing 50,50,10 --scale -8.38717e-10 --at stations.csv -o g.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The source: a .npy, Gaussian cube, VTK .vti, OVF or VASP file, plain or gzipped
    input: PathBuf,
    /// The potential u or the vector field, as .npy, .cube, .vti or .ovf by its extension, or LOCPOT; CSV with --at
    #[arg(short, long)]
    output: PathBuf,
    /// Also write the gradient of u, with the components on the last axis
    #[arg(long, value_name = "FILE")]
    gradient: Option<PathBuf>,
    /// Also write the Hessian of u likewise: xx, xy, xz, yy, yz, zz, or in 2D xx, xy, yy
    #[arg(long, value_name = "FILE")]
    hessian: Option<PathBuf>,
    /// Evaluate u and its gradient, or the vector field, at the points of this table
    #[arg(long, value_name = "POINTS.csv")]
    at: Option<PathBuf>,
    /// Add the Hessian to the table of results
    #[arg(long, requires = "at")]
    second_derivatives: bool,
    /// For an electron density with atoms: the electrostatic potential of both, in atomic units
    #[arg(long)]
    nuclei: bool,
    /// Multiply the results, and with them the energy, for physical units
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

impl Arguments {
    fn check_quantity(&self) -> Result<(), UsageError> {
        let flags = [
            ("--gradient", self.gradient.is_some()),
            ("--hessian", self.hessian.is_some()),
            ("--second-derivatives", self.second_derivatives),
            ("--nuclei", self.nuclei),
        ];
        quantity::require_density(self.request.quantity, &flags)
    }

    fn read_table(&self, density: &Density) -> Result<Table> {
        let Some(path) = &self.at else { return Ok(Table::default()) };
        let wanted = Wanted {
            columns: self.table.columns.as_deref(),
            unit: density.labels.lengths.map(Unit::name).or(density.labels.unit),
            ..Wanted::points(&density.grid.coordinates())
        };
        TableFile::open(path)?.read(&wanted, self.table.keep_columns)
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments.check_quantity()?;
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
    let table = &arguments.read_table(&density)?;
    let points = &table.coordinates;
    let Arguments { engine, options, gradient, hessian, scale, .. } = arguments;
    let (gradient, hessian) = (gradient.is_some(), hessian.is_some());
    let (engine, tolerance) = (*engine, options.tolerance);
    let job = Job {
        density: &density,
        boundaries,
        points,
        engine,
        gradient,
        hessian,
        second_derivatives: arguments.second_derivatives,
        tolerance,
        options,
        progress,
    };
    let mut nuclei = arguments.nuclei.then(|| Nuclei::of(&job)).transpose()?;
    let on_grid = points.is_empty() || gradient || hessian || outputs.picture.is_some();
    let solved = match &mut nuclei {
        Some(nuclei) => nuclei.solve(job, on_grid),
        None => job.solve(),
    };
    let mut solved = solved.map_err(|error| table.blame(error))?;
    solved.scale(*scale, density.quantity)?;

    let mut summary =
        report::summarise(&density, boundaries, &solved, points.len() / density.grid.dim());
    if !points.is_empty() {
        table.summarise(&mut summary);
    }
    if let Some(nuclei) = &nuclei {
        nuclei.summarise(solved.totals[0], &mut summary);
    }
    progress.enter(Stage::Writing);
    let (files, write_seconds) = timed(|| outputs.write(&density, table, &solved, &mut summary))?;
    summary.entry("scale", *scale);
    summary.entry("read_seconds", read_seconds);
    summary.entry("write_seconds", write_seconds);
    Ok((summary, files))
}
