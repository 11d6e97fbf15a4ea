//! `newtonbox solve`: from a file to its potential.

mod nuclei;
mod picture;
mod report;
mod routes;
mod screening;

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use newtonbox::{Boundary, Degree};

use crate::{
    UsageError,
    formats::{
        self, Array, Format, Request,
        points::{self, Table, TableRequest},
    },
    grid::{Density, Kind},
    options::{self, Options, timed},
    output::{Destination, Staged},
    progress::{Progress, Stage},
    summary::Summary,
};
use nuclei::Nuclei;
use routes::{Engine, Job, Solved};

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
    /// The density f: a .npy, Gaussian cube, VTK .vti or VASP file, plain or gzipped
    input: PathBuf,
    /// The potential u, as .npy, .cube or .vti by its extension, or LOCPOT; CSV with --at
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
    options: Options,
}

/// The files to write, all found to be writable and distinct.
struct Outputs {
    /// It has no format if it is the table for `--at`.
    main: (Destination, Option<Format>),
    gradient: Option<(Destination, Format)>,
    picture: Option<Destination>,
    /// Whether the potential includes that of point charges.
    has_poles: bool,
}

impl Outputs {
    fn new(arguments: &Arguments) -> Result<Self> {
        let Arguments { input, output, gradient, at, options, .. } = arguments;
        let misnamed = |path: &Path, rule| UsageError(format!("{}: {rule}", path.display()));
        let format = |path: &Path| {
            Format::of(path).ok_or_else(|| {
                misnamed(
                    path,
                    "the name must end in .npy, .cube or .vti, or start with LOCPOT or CHGCAR",
                )
            })
        };
        if at.is_some() && Format::of(output).is_some_and(|format| !format.is_vasp()) {
            bail!(misnamed(output, "with --at the output is a table, so name it .csv"));
        }
        let main_format = at.is_none().then(|| format(output)).transpose()?;
        let gradient_format = gradient.as_deref().map(format).transpose()?;
        if let Some(path) =
            gradient.as_deref().filter(|_| gradient_format.is_some_and(Format::is_vasp))
        {
            bail!(misnamed(path, "a VASP file holds no vectors: write .npy, .cube or .vti"));
        }
        let picture = options.plot_destination()?;
        let main = Destination::new(output)?;
        let gradient = gradient.as_deref().map(Destination::new).transpose()?;

        let inputs = [Some(input), at.as_ref()].into_iter().flatten();
        let mut taken: Vec<PathBuf> =
            inputs.filter_map(|path| fs::canonicalize(path).ok()).collect();
        let destinations = [Some(&main), gradient.as_ref(), picture.as_ref()];
        for target in destinations.into_iter().flatten().filter_map(Destination::target) {
            if taken.iter().any(|path| path == target) {
                bail!(misnamed(target, "an output would replace an input or another output"));
            }
            taken.push(target.to_owned());
        }
        Ok(Self {
            main: (main, main_format),
            gradient: gradient.zip(gradient_format),
            picture,
            has_poles: arguments.nuclei,
        })
    }

    fn write(
        &self,
        density: &Density,
        table: &Table,
        solved: &Solved,
        summary: &mut Summary,
    ) -> Result<Vec<Staged>> {
        let Density { grid, labels, kind, .. } = density;
        let mut stage = |to: &Destination, format: Format, quantity, values: &[f64], components| {
            let per_cell = values.len() / grid.cells() / Option::unwrap_or(components, 1);
            let modes = (*kind == Kind::Coefficients).then_some(per_cell);
            let inner = &modes.into_iter().chain(components).collect::<Vec<_>>();
            let array = &Array { quantity, grid, inner, values, labels };
            format.caveats(array).for_each(|note| summary.note(note));
            to.stage(|out| format.write(out, array))
        };
        let at = &solved.at_points;
        let mut files = vec![match &self.main {
            (to, Some(format)) => stage(to, *format, "potential", &solved.potential, None)?,
            (to, None) => to.stage(|out| table.write(out, &at.values, &at.gradients))?,
        }];
        if let Some((to, format)) = &self.gradient {
            files.push(stage(to, *format, "gradient", &solved.gradient, Some(grid.dim()))?);
        }
        if let Some(to) = &self.picture {
            let canvas = picture::draw(density, &solved.potential, self.has_poles)?;
            files.push(to.stage(|out| canvas.write_png(out))?);
        }
        Ok(files.into_iter().flatten().collect())
    }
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

fn solve(arguments: &Arguments, outputs: &Outputs) -> Result<(Summary, Vec<Staged>)> {
    let progress = &Progress::start(&Stage::SOLVE);
    progress.enter(Stage::Reading);
    let (mut density, read_seconds) =
        timed(|| formats::read(&arguments.input, &arguments.request))?;
    if outputs.main.1.is_some_and(Format::is_vasp)
        && (density.grid.dim() == 2 || density.kind == Kind::Coefficients)
    {
        bail!(UsageError("a VASP file holds only 3D samples or averages".into()));
    }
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
