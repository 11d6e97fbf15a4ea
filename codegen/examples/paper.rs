//! Prints the two 50-digit numbers of Kirchhart and Weniger's paper, and its condition number.

use newtonbox_codegen::{Antiderivative, Error, Polynomial, Rational, Real, Term3, Variable};

fn ratio(numerator: i32, denominator: i32) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

fn sixfold(polynomial: Polynomial) -> Antiderivative<Term3> {
    Variable::ALL.into_iter().fold(Antiderivative::kernel_times(polynomial), |f, v| f.integrate(v))
}

fn main() -> Result<(), Error> {
    let [x1, x2, _, _, y2, _] = &Variable::ALL.map(Polynomial::from);
    let polynomial = 16 * x1 * y2.pow(3) + ratio(2, 3) * x1 * x2.pow(2);
    let point = [1234, 1000, 2000, 3000, 4000, 5000].map(|x| ratio(x, 1000));
    println!("Sixfold antiderivative of ({polynomial})/R at (1.234, 1, 2, 3, 4, 5):");
    println!("{}", sixfold(polynomial).evaluate(&point)?.to_decimal(50)?);

    let lengths = Variable::ALL.into_iter().zip([1, 1, 100, 1, 100, 1]);
    let bounds: Vec<_> = lengths.map(|(v, length)| (v, [ratio(0, 1), ratio(length, 1)])).collect();
    let summands = sixfold(1.into()).corner_summands(&bounds, &point)?;
    let condition = Real::condition_number(&summands);
    println!("1/R over [0,1]×[0,1]×[0,100] and [0,1]×[0,100]×[0,1]:");
    println!("{}", summands.into_iter().sum::<Real>().to_decimal(50)?);
    println!("κ = {condition:.1e}");
    Ok(())
}
