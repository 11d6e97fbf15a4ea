//! The error of the fast box integrals against the exact path, by distance.
//!
//! Each line has a degree D, a point, the exact potential there of y₁ᴰ on [−1, 1]³, that of the
//! constant 1, and the fast potential of y₁ᴰ.

use newtonbox::Degree;
use newtonbox::boxes::{Cuboid, Term};
use newtonbox_codegen::{Integral, Polynomial, Rational, Variable};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let cube = Cuboid::new([-1.0; 3], [1.0; 3])?;
    let bounds = [[-1, 1]; 3].map(|ends| ends.map(|end| Rational::from_integer(end.into())));
    let mut rng = fastrand::Rng::with_seed(1);
    for degree in [0, 3, 7, 11].into_iter().filter(|&degree| Degree::new(degree).is_ok()) {
        for step in -20..=160 {
            let distance = 10f64.powf(f64::from(step) / 20.0);
            let point = [distance, distance * rng.f64(), distance * rng.f64()];
            let exact_point = point.map(|x| Rational::from_float(x).expect("the point is finite"));
            let integral = Integral::at_point(&bounds, &exact_point)?;
            let exact = integral.value(&Polynomial::from(Variable::Y1).pow(degree as u32))?;
            let scale = integral.value(&Polynomial::from(1))?;
            let fast = cube.potential(point, &[Term { y: [degree, 0, 0], ..Term::ONE }])?;
            let [x, y, z] = point;
            println!(
                "{degree} {x:e} {y:e} {z:e} {:e} {:e} {fast:e}",
                exact.to_f64(),
                scale.to_f64()
            );
        }
    }
    Ok(())
}
