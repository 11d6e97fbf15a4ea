//! `newtonbox particles`: from weighted points to the field that each of them feels.

mod mesh;

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::value_parser;
use newtonbox::{Degree, Quantity};

use crate::{
    UsageError,
    formats::points::{Table, TableFile, Value, Wanted},
    grid::AXES,
    options::{self, Options, timed},
    output::Staged,
    progress::{Progress, Stage},
    quantity::Output,
    summary::{Summary, counted, joined},
    tables::{Files, Physics},
};

const EXAMPLES: &str = "\
Examples:
  Stars with G = 1, where du_dx, du_dy and du_dz are the acceleration:
    newtonbox particles stars.csv -o pull.csv --width 0.05 --scale 12.566370614
  Charges in a periodic box:
    newtonbox particles ions.csv -o field.csv --width 1 --boundary periodic --box 0:20
  The velocities of vortices, from the columns x,y,circulation:
    newtonbox particles vortices.csv -o v.csv --width 0.1 --quantity vorticity --plot map.png";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("boundary", |flag| flag.help(
    "For all axes or for each: free, periodic, dirichlet, neumann, or LOW:HIGH [default: free]"
)))]
#[command(mut_arg("plot", |flag| flag.help("Draw a map of each column of the results")))]
#[command(mut_arg("quantity", |flag| flag.help(
    "What the particles carry: density, magnetisation (columns m_x,m_y,m_z; gives the field H) or \
     vorticity (circulation in 2D, or w_x,w_y,w_z; gives the velocity)"
)))]
pub struct Arguments {
    /// A table with the header x,y,z,weight (or mass, or charge), in any order. Without one of the axes
    /// it is 2D
    #[arg(value_name = "PARTICLES.csv")]
    particles: PathBuf,
    /// The table of u and its gradient, or of the vector field, as each particle feels them
    #[arg(short, long, value_name = "OUTPUT.csv")]
    output: PathBuf,
    /// The whole width of a particle
    #[arg(long, value_name = "W", value_parser = options::spacing, allow_hyphen_values = true)]
    width: f64,
    /// The order of its B-spline: 1 is a uniform cube, 2 a tent, 4 the cubic spline, and 8 the highest
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u8).range(1..=8))]
    order: u8,
    /// The side of the cells [default: half the width, or less so that it divides the box]
    #[arg(long, value_name = "H", value_parser = options::spacing, allow_hyphen_values = true)]
    spacing: Option<f64>,
    /// The degree of the polynomials in the cells
    #[arg(long, value_name = "D", default_value = "3", value_parser = options::degree)]
    degree: Degree,
    /// The sides that --boundary needs, for all axes or for each
    #[arg(long = "box", value_name = "LOW:HIGH[,...]", value_delimiter = ',', value_parser = interval)]
    #[arg(action = clap::ArgAction::Set, allow_hyphen_values = true)]
    sides: Option<Vec<[f64; 2]>>,
    #[command(flatten)]
    physics: Physics,
    /// The columns of the coordinates, by name or by position from 1 [default: as the header says]
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',', action = clap::ArgAction::Set)]
    columns: Option<Vec<String>>,
    /// The columns of the weights, by name, or with --columns also by position
    #[arg(long, value_name = "LIST", value_delimiter = ',', action = clap::ArgAction::Set)]
    weights: Option<Vec<String>>,
    /// Copy the table's other columns, such as names and velocities, to the end of each row of the output
    #[arg(long)]
    keep_columns: bool,
    #[command(flatten)]
    options: Options,
}

fn interval(text: &str) -> Result<[f64; 2], &'static str> {
    let (low, high) = text.split_once(':').ok_or("must be LOW:HIGH")?;
    let sides = [options::finite(low)?, options::finite(high)?];
    (sides[0] < sides[1]).then_some(sides).ok_or("LOW must be below HIGH")
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { particles, output, physics, sides, options, .. } = arguments;
    physics.check()?;
    ensure!(
        options.is_bounded() == sides.is_some(),
        UsageError("--box and a --boundary other than free need each other".into())
    );
    let files = Files::new(&[particles], output, options)?;
    options.in_pool(|| solve(arguments, &files))
}

/// The table, and the coordinates that it has.
fn read(arguments: &Arguments) -> Result<(Table, Vec<usize>)> {
    let weight = match arguments.physics.quantity {
        Quantity::Vorticity => Value::new("w", &["circulation", "gamma", "strength", "weight"]),
        Quantity::Magnetisation => Value::new("m", &["moment", "weight"]),
        _ => Value::new("weight", &["mass", "charge", "q"]),
    };
    let file = TableFile::open(&arguments.particles)?;
    let mut wanted = file.with_own_axes(|axes| Wanted {
        columns: arguments.columns.as_deref(),
        noun: "particle",
        owner: "the list of particles",
        ..Wanted::points(axes)
    });
    let (dim, quantity) = (wanted.axes.len(), arguments.physics.quantity);
    ensure!(
        wanted.columns.is_none_or(|columns| columns.len() == dim),
        UsageError("--columns takes 2 or 3 coordinates, and --weights the rest".into())
    );
    let count = quantity.components(dim);
    wanted.values = match &arguments.weights {
        Some(names) if names.len() != count => {
            let (given, needed) = (counted(names.len(), "column"), format!("{dim}D has {count}"));
            bail!(UsageError(format!("--weights has {given}, but a {quantity} in {needed}")))
        }
        Some(names) => names.iter().map(|name| Value::new(name.trim(), &[])).collect(),
        None if count == 1 => vec![weight],
        None => wanted.axes.iter().map(|&axis| weight.component(axis)).collect(),
    };
    let all = wanted.columns.zip(arguments.weights.as_deref()).map(|(a, b)| [a, b].concat());
    let flag = "--columns with --weights";
    let wanted = Wanted { columns: all.as_deref().or(wanted.columns), flag, ..wanted };
    Ok((file.read(&wanted, arguments.keep_columns)?, wanted.axes))
}

fn solve(arguments: &Arguments, files: &Files) -> Result<(Summary, Vec<Staged>)> {
    let progress = &Progress::start(&Stage::SOLVE);
    progress.enter(Stage::Reading);
    let ((particles, axes), read_seconds) = timed(|| read(arguments))?;
    let (mut summary, names) = (Summary::default(), Vec::from_iter(axes.iter().map(|&a| AXES[a])));
    summary.line("points", format!("{} in {}", particles.rows(), joined(&names, ", ")));
    summary.entry("particles", particles.rows());
    summary.entry("dim", axes.len());
    summary.entry("axes", names);
    summary.entry("units", particles.unit);
    let outputs =
        Output::at_points(arguments.physics.quantity, arguments.physics.second_derivatives);
    let compute = if axes.len() == 2 { mesh::compute::<2> } else { mesh::compute::<3> };
    let arrays = [compute(arguments, &particles, progress, &mut summary)
        .map_err(|error| particles.blame(error))?];
    particles.summarise(&mut summary);
    summary.entry("read_seconds", read_seconds);
    let names = Output::header(&outputs, &axes);
    let staged = files.stage((&particles, &axes), (&names, &arrays), progress, &mut summary)?;
    Ok((summary, staged))
}
