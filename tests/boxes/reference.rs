//! Independently computed and published values.

use newtonbox::Degree;
use newtonbox::boxes::{Cuboid, Term, interaction, interaction_gradient, interaction_hessian};

fn cuboid<const DIM: usize>(text: &str) -> Cuboid<DIM> {
    let bounds: Vec<f64> = text.split([',', ':']).map(|x| x.parse().unwrap()).collect();
    let [low, high] = [0, 1].map(|side| std::array::from_fn(|axis| bounds[2 * axis + side]));
    Cuboid::new(low, high).unwrap()
}

fn monomial<const DIM: usize>(text: &str) -> Term<DIM> {
    let mut term = Term::ONE;
    for (variable, exponent) in text.split('*').filter_map(|factor| factor.split_once('^')) {
        let exponents = if variable.starts_with('x') { &mut term.x } else { &mut term.y };
        exponents[variable[1..].parse::<usize>().unwrap() - 1] = exponent.parse().unwrap();
    }
    term
}

/// The row's value, unless its degree is not built.
fn compute<const DIM: usize>(row: &[&str]) -> Option<f64> {
    let (source, term) = (cuboid::<DIM>(row[2]), monomial::<DIM>(row[4]));
    Degree::new(term.x.iter().sum::<usize>().max(term.y.iter().sum())).ok()?;
    if row[1] == "pair" {
        return Some(interaction(&cuboid(row[3]), &source, &[term]).unwrap());
    }
    let point: Vec<f64> = row[3].split(',').map(|x| x.parse().unwrap()).collect();
    let point = point.try_into().unwrap();
    Some(match row[1].strip_prefix("d/dx") {
        Some(axis) => source.gradient(point, &[term]).unwrap()[axis.parse::<usize>().unwrap() - 1],
        None => source.potential(point, &[term]).unwrap(),
    })
}

#[test]
fn every_row_of_a_built_degree_is_within_1e_13_of_its_scale() {
    let (mut checked, mut worst) = (0, 0.0f64);
    for line in include_str!("../data/integrals.tsv").lines().skip(1) {
        let row: Vec<_> = line.split('\t').collect();
        let is_planar = row[2].split(',').count() == 2;
        let Some(found) = (if is_planar { compute::<2>(&row) } else { compute::<3>(&row) }) else {
            continue;
        };
        let [value, scale] = [row[5], row[6]].map(|x| x.parse::<f64>().unwrap());
        let error = (found - value).abs() / scale;
        assert!(error <= 1e-13, "{found:e} errs by {error:e} in {line}");
        (checked, worst) = (checked + 1, worst.max(error));
    }
    println!("{checked} rows, worst error {worst:.1e} of the scale");
    assert!(checked == 220 || checked > 0 && Degree::new(11).is_err());
}

#[test]
fn published_values_have_14_digits() {
    let one = [Term::ONE];
    let cube = cuboid::<3>("0:1,0:1,0:1");
    let needles = interaction(&cuboid("0:1,0:1,0:100"), &cuboid("0:1,0:100,0:1"), &one);
    let force = interaction_gradient(&cube, &cuboid("1:2,0:1,0:1"), &one);
    let field = cuboid("-1:1,-1:1,-1:1").gradient([0.0, 0.0, -1.0], &one);
    for (found, published) in [
        (needles.unwrap(), "181.43931117544219248665837"),
        (interaction(&cube, &cube, &one).unwrap(), "1.8823126443896601601056"),
        (force.unwrap()[0], "0.9259812605572914280934"),
        (field.unwrap()[2] / 8.0, "0.6492241445645912647124"),
    ] {
        let error = (found / published.parse::<f64>().unwrap() - 1.0).abs();
        println!("{found} errs by {error:.1e}");
        assert!(error < 1e-14, "{found} for {published}");
    }
}

#[test]
fn demagnetising_factors_have_12_digits() {
    let film = cuboid::<3>("0:500e-9,0:125e-9,0:3e-9");
    let hessian = interaction_hessian(&film, &film, &[Term::ONE]).unwrap();
    for (axis, published) in
        [0.009179670364539, 0.038176123052828, 0.952644206582633].into_iter().enumerate()
    {
        let factor = hessian[axis][axis] / (-4.0 * std::f64::consts::PI * 187_500e-27);
        assert!((factor / published - 1.0).abs() < 1e-12, "{factor} for {published}");
    }
}
