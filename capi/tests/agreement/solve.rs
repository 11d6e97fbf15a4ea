//! Prints the potentials that python/tests/test_agreement.py compares across the front ends.

use newtonbox::lattice::{Data, Lattice, LatticePlan};
use newtonbox::{Degree, Error};

fn main() -> Result<(), Error> {
    let f: Vec<_> = (0..504).map(|i| f64::from(7 * i % 11 - 4)).collect();
    for (data, spacing) in [(Data::Averages, [0.3; 3]), (Data::Samples, [1.0, 1.3, 0.8])] {
        let lattice = Lattice::aligned([0.0; 3], spacing, [9, 8, 7])?;
        let plan =
            LatticePlan::builder(&lattice, data, Degree::of::<7>()).tolerance(1e-8).build()?;
        plan.solve(&f)?.potential.iter().for_each(|u| println!("{u:e}"));
    }
    Ok(())
}
