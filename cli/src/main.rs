//! The `newtonbox` command.

mod allocator;
mod demo;
mod flavour;
mod formats;
mod grid;
mod integrate;
mod memory;
mod options;
mod output;
mod particles;
mod plot;
mod prisms;
mod progress;
mod quantity;
mod results;
mod solve;
mod stations;
mod summary;
mod tables;

use std::{
    fmt,
    io::{self, Write},
    process::ExitCode,
};

use clap::{Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: allocator::Budgeted = allocator::Budgeted::new();

const EXAMPLES: &str = "\
Examples:
  newtonbox solve density.cube -o potential.cube --plot slices.png
  newtonbox solve rho.npy --spacing 0.1 -o u.npy
  newtonbox solve CHGCAR -o LOCPOT --scale 180.95128
  newtonbox prisms model.csv --at stations.csv -o g.csv --plot map.png
  newtonbox particles stars.csv -o pull.csv --width 0.05
  newtonbox demo peaks --degree 7
  newtonbox integrate --source 0:1,0:1,0:1 --target 0:1,0:1,0:1 --digits 30";

/// Newton potentials in 3D and 2D: in free space, periodic or between walls
#[derive(Parser)]
#[command(name = "newtonbox", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve -Laplace(u) = f for a file, with the kernel 1/(4 pi r) (2D: ln(1/r)/(2 pi))
    Solve(Box<solve::Arguments>),
    /// Evaluate the potential of a list of boxes at points, with the same kernel
    Prisms(prisms::Arguments),
    /// Spread weighted points onto cells, and give the potential and force at each
    Particles(particles::Arguments),
    /// Solve a problem whose potential is known, and report the error and the time
    Demo(demo::Arguments),
    /// Integrate a polynomial against 1/r (2D: ln(1/r)) over a box or a pair of boxes
    Integrate(integrate::Arguments),
}

/// A mistake on the command line, which ends with exit status 2.
#[derive(Debug)]
pub struct UsageError(pub String);

impl fmt::Display for UsageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

fn main() -> ExitCode {
    ALLOCATOR.limit_to(newtonbox::available_memory().unwrap_or(u64::MAX));
    output::survive_size_limit();
    let result = match Cli::parse().command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Prisms(arguments) => prisms::run(&arguments),
        Command::Particles(arguments) => particles::run(&arguments),
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Integrate(arguments) => integrate::run(&arguments),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    // If standard error is closed, the exit status still tells.
    let _ = writeln!(io::stderr(), "error: {error:#}");
    ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
}
