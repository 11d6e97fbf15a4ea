//! No call allocates, and the stack stays within the documented size.

use crate::built_degrees;
use crate::counting::allocations;
use newtonbox::boxes::{
    Cuboid, Density, Term, interaction, interaction_gradient, interaction_hessian,
};
use newtonbox::{Simd, modes};

fn every_call<const DIM: usize>() {
    let degree = built_degrees().last().unwrap();
    let count = modes::count::<DIM>(degree.get());
    let (coefficients, mut values) = (vec![1.0; count], vec![0.0; count]);
    let mut gradients = vec![[0.0; DIM]; count];
    let powers = std::array::from_fn(|axis| if axis == 0 { degree.get() } else { 0 });
    let terms = [Term { coefficient: 1.0, x: powers, y: powers }];
    let points = [0.0, 0.3, 2.0, 30.0, 1e8].map(|x| [x; DIM]);
    let cube = Cuboid::new([-1.0; DIM], [1.0; DIM]).unwrap();
    let needle = Cuboid::new([0.0; DIM], std::array::from_fn(|i| if i == 0 { 1.0 } else { 1e-6 }));
    let requests = allocations(|| {
        for source in [cube, needle.unwrap()] {
            for point in points {
                source.gradient(point, &terms).unwrap();
                source.hessian(point, &terms).unwrap();
                source
                    .monomial_potentials_and_gradients(degree, point, &mut values, &mut gradients)
                    .unwrap();
            }
            for simd in Simd::available() {
                let density = Density::new(source, degree, &coefficients).unwrap().simd(simd);
                density
                    .potential_and_gradient(&points, &mut [0.0; 5], &mut [[0.0; DIM]; 5])
                    .unwrap();
            }
            let density = Density::new(source, degree, &coefficients).unwrap();
            density.hessian(&points, &mut [0.0; 30][..5 * DIM * (DIM + 1) / 2]).unwrap();
            interaction(&cube, &source, &terms).unwrap();
        }
        interaction_gradient(&cube, &cube, &terms).unwrap();
        interaction_hessian(&cube, &cube, &[Term { x: [0; DIM], ..terms[0] }]).unwrap();
    });
    assert_eq!(requests, 0);
}

#[test]
fn calls_need_no_heap_and_under_a_megabyte_of_stack() {
    let calls = || (every_call::<2>(), every_call::<3>());
    std::thread::Builder::new().stack_size(900_000).spawn(calls).unwrap().join().unwrap();
}
