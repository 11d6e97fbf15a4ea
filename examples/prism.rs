//! The potential of a constant box at the points on standard input, and the time that it takes.
//!
//! Input: the low corner, the high corner, then the points, as numbers between white space.
//! Output: the least seconds per point of 20 batch calls, then the potentials (kernel 1/r).

use newtonbox::Degree;
use newtonbox::boxes::{Cuboid, Density};
use std::error::Error;
use std::io::{Write, read_to_string, stdin, stdout};
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let text = read_to_string(stdin())?;
    let numbers = text.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    let ([low, high, points @ ..], []) = numbers.as_chunks::<3>() else {
        return Err("expected two corners and then points, each of three numbers".into());
    };
    let density = Density::new(Cuboid::new(*low, *high)?, Degree::of::<0>(), &[1.0])?;

    let mut values = vec![0.0; points.len()];
    let mut least = f64::INFINITY;
    for _ in 0..20 {
        let start = Instant::now();
        density.potential(points, &mut values)?;
        least = least.min(start.elapsed().as_secs_f64());
    }

    let mut output = stdout().lock();
    writeln!(output, "{:e}", least / points.len().max(1) as f64)?;
    values.iter().try_for_each(|value| writeln!(output, "{value:e}"))?;
    Ok(())
}
