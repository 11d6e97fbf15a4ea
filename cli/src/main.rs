//! The `newtonbox` command.

mod integrate;

use std::{fmt, process::ExitCode};

use clap::{Parser, Subcommand};

/// Newton potentials in free space.
#[derive(Parser)]
#[command(name = "newtonbox", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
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
    let result = match Cli::parse().command {
        Command::Integrate(arguments) => integrate::run(&arguments),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
}
