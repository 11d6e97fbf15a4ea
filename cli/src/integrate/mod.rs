//! `newtonbox integrate`.

mod float;
mod geometry;
mod polynomial;
mod scanner;

use std::io::{self, Write};

use anyhow::{Context, Result};
use clap::{ArgGroup, value_parser};
use newtonbox_codegen::{Integral, Polynomial};

use crate::progress::{Progress, Stage};
use geometry::{Geometry, Target};

const MAX_DIGITS: i64 = 10_000;
/// As an `f64` prints it.
const UNDEFINED: &str = "NaN";

#[derive(clap::Args)]
#[command(group(ArgGroup::new("where").required(true).args(["target", "at"])))]
#[command(after_help = after_help())]
pub struct Arguments {
    /// The box that y runs over: lo:hi,lo:hi[,lo:hi], in decimals or fractions
    #[arg(long, value_name = "BOX", allow_hyphen_values = true)]
    source: String,
    /// The box that x runs over
    #[arg(long, value_name = "BOX", allow_hyphen_values = true)]
    target: Option<String>,
    /// The point x: x1,x2[,x3]
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    at: Option<String>,
    /// The weight, in x1, x2, x3, y1, y2, y3 with + - * / ^ and parentheses
    #[arg(long, value_name = "P", default_value = "1", allow_hyphen_values = true)]
    polynomial: String,
    /// Print the derivatives as the point or the target box moves and the polynomial stays
    #[arg(long)]
    gradient: bool,
    /// Print the second derivatives likewise: xx, xy, xz, yy, yz, zz, or in 2D xx, xy, yy
    #[arg(long, conflicts_with = "gradient")]
    hessian: bool,
    /// Take the input exactly and print N correct significant digits [default: compute in f64]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_DIGITS))]
    #[arg(allow_negative_numbers = true)]
    digits: Option<u32>,
}

fn after_help() -> String {
    format!(
        "The kernel is bare: 1/|x - y| in 3D, ln(1/|x - y|) in 2D.

Limits:
  degree    {} in x and {0} in y; with --digits, {} in all
  terms     {} once multiplied out
  nesting   {} parentheses
  numbers   {} digits above and below the fraction bar
  --digits  {MAX_DIGITS}

Examples:
  newtonbox integrate --source 0:1,0:1,0:1 --target 0:1,0:1,0:1 --digits 40
  newtonbox integrate --source -1:1,-1:1,-1:1 --at 1,0,0 --polynomial 1/8 --gradient
  newtonbox integrate --source 0:500,0:125,0:3 --target 0:500,0:125,0:3 --hessian
  newtonbox integrate --source 0:1,0:1/3 --at 0.5,2 --polynomial '16*x1*y2^3 + 2/3*y1'",
        newtonbox::Degree::LIMIT,
        polynomial::MAX_DEGREE,
        polynomial::MAX_TERMS,
        polynomial::MAX_NESTING,
        scanner::MAX_NUMBER_DIGITS,
    )
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let is_exact = arguments.digits.is_some();
    let geometry = Geometry::parse(arguments, is_exact)?;
    let polynomial = polynomial::parse(&arguments.polynomial, geometry.source.len(), is_exact)?;
    let order = usize::from(arguments.gradient) + 2 * usize::from(arguments.hessian);
    let numbers = match arguments.digits {
        Some(digits) => exact(&geometry, &polynomial, order, digits as usize)?,
        None => float::integrate(&geometry, &polynomial, order)?,
    };
    if numbers.iter().any(|number| number == UNDEFINED) {
        // If standard error is closed, the NaN still tells.
        let note =
            "the point is on an edge or corner, where the components that are NaN have no limit";
        let _ = writeln!(io::stderr(), "note: {note}");
    }
    writeln!(io::stdout(), "{}", numbers.join(" ")).context("cannot write to standard output")
}

fn exact(
    Geometry { source, target }: &Geometry,
    polynomial: &Polynomial,
    order: usize,
    digits: usize,
) -> Result<Vec<String>> {
    let progress = Progress::start(&Stage::EXACT_INTEGRAL);
    progress.enter(Stage::Integrating);
    let integral = match target {
        Target::Point(point) => Integral::at_point(source, point)?,
        Target::Box(target) => Integral::between(source, target)?,
    };
    let values = match order {
        0 => vec![Some(integral.value(polynomial)?)],
        1 => integral.gradient(polynomial)?.into_iter().map(Some).collect(),
        _ => integral.hessian(polynomial)?,
    };
    progress.enter(Stage::Digits);
    let decimals = values.iter().map(|value| match value {
        Some(value) => Ok(value.to_decimal(digits)?.to_string()),
        None => Ok(UNDEFINED.to_owned()),
    });
    decimals.inspect(|_| progress.advance(values.len())).collect()
}
