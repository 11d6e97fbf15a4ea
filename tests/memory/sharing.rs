//! Operators share their matrices, and no result shows who computed them.

use crate::counting::{peak, take_turn};
use newtonbox::{Degree, Operators, Output, Plan, Tree};

fn operators(output: Output, tolerance: f64) -> Operators<3> {
    Operators::builder(Degree::of::<0>()).output(output).tolerance(tolerance).build().unwrap()
}

fn plan(operators: &Operators<3>) -> Plan<3> {
    Plan::new(operators, &Tree::dense([0.0; 3], 0.1, [20, 5, 9]).unwrap()).unwrap()
}

fn solution(plan: &Plan<3>) -> Vec<f64> {
    plan.solve(&Vec::from_iter((0..900).map(|i| f64::from(i * i).sin()))).unwrap()
}

#[test]
fn matrices_are_shared_while_any_operators_hold_them() {
    let _turn = take_turn();
    let options = [(Output::Polynomials, 1e-7), (Output::Means, 1e-7), (Output::Means, 1.3e-7)];
    let cold = options.map(|(output, tolerance)| {
        let (bytes, plan) = peak(|| plan(&operators(output, tolerance)));
        (bytes, solution(&plan))
    });
    let holder = operators(Output::Polynomials, 1e-7);
    let (again, _) = peak(|| plan(&holder));
    assert!(again > cold[0].0 * 9 / 10, "dropped operators have left their matrices behind");
    // The same options need no new matrix, and the others only some.
    for (((output, tolerance), (alone, expected)), share) in
        options.into_iter().zip(cold).zip([0.1, 0.9, 0.9])
    {
        let (bytes, plan) = peak(|| plan(&operators(output, tolerance)));
        println!("{output:?} at {tolerance:e}: {bytes} bytes, and {alone} alone");
        assert!((bytes as f64) < share * alone as f64);
        assert_eq!(solution(&plan), expected);
    }
}

#[test]
#[cfg(feature = "rayon")]
fn threads_compute_the_same_bits_and_never_wait_for_themselves() {
    use rayon::prelude::*;

    let _turn = take_turn();
    let expected = solution(&plan(&operators(Output::Means, 1e-4)));
    for threads in [2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let solve = |parallel: bool| {
            let serial = operators(Output::Means, 1e-4);
            assert_eq!(
                solution(&plan(&if parallel { serial.parallel() } else { serial })),
                expected
            );
        };
        pool.install(|| solve(true));
        pool.install(|| (0..24).into_par_iter().with_max_len(1).for_each(|i| solve(i % 3 > 0)));
    }
}
