//! The invariants that the solver's `unsafe` rests on.

use super::memory::Address;
use super::program::{Program, Step};
use crate::{Cell, Degree, Operators, Output, Plan, Tree};
use std::collections::BTreeSet;

/// Asserts that within a stage, whatever one job writes is touched by no other, and written once.
fn assert_jobs_are_independent(program: &Program) {
    for (_, jobs) in &program.stages {
        let (mut reads, mut writes) = (Vec::new(), Vec::<(Address, Address, usize)>::new());
        for (job, step) in
            jobs.clone().flat_map(|j| program.steps_of(j).iter().map(move |s| (j, s)))
        {
            let (list, pieces) = match *step {
                Step::Load(_, pieces) => (&mut reads, pieces),
                Step::Store(pieces) => (&mut writes, pieces),
                _ => continue,
            };
            let starts = program.addresses_of(pieces).iter().flatten().filter(|a| a.is_some());
            list.extend(starts.map(|&start| (start, start.plus(pieces.len), job)));
        }
        writes.sort();
        assert!(writes.windows(2).all(|pair| pair[0].1 <= pair[1].0));
        for (start, end, job) in reads {
            let later = &writes[writes.partition_point(|write| write.1 <= start)..];
            assert!(later.iter().take_while(|write| write.0 < end).all(|write| write.2 == job));
        }
    }
}

/// Asserts that no output is read before it is written, and that all of the potential is written.
fn assert_writes_come_first(program: &Program, potential_len: usize) {
    let mut written = BTreeSet::new();
    for step in &program.steps {
        let (Step::Load(_, pieces) | Step::Store(pieces)) = *step else { continue };
        let starts = program.addresses_of(pieces).iter().flatten();
        let outputs = starts.filter(|&&start| start.is_some() && start >= Address::POTENTIAL);
        let mut numbers = outputs.flat_map(|start| (0..pieces.len).map(|i| start.plus(i)));
        match step {
            Step::Store(_) => written.extend(numbers),
            _ => assert!(numbers.all(|number| written.contains(&number))),
        }
    }
    assert_eq!(written.range(..Address::WORKSPACE).count(), potential_len);
}

fn check_plan<const DIM: usize>(tree: &Tree<DIM>, degree: Degree, output: Output) {
    let operators = Operators::builder(degree).tolerance(1e-3).output(output).build().unwrap();
    let plan = Plan::new(&operators, tree).unwrap();
    assert_jobs_are_independent(&plan.program);
    assert_writes_come_first(&plan.program, plan.potential_len());
}

fn check_random_trees<const DIM: usize>() {
    let mut rng = fastrand::Rng::with_seed(DIM as u64);
    let highest = (0..4).rev().find_map(|degree| Degree::new(degree).ok()).unwrap();
    for round in 0..12 {
        let mut cells = vec![Cell::<DIM> { level: 0, index: [-1; DIM] }];
        for _ in 0..10 * round {
            let parent = cells.swap_remove(rng.usize(cells.len() * (round % 4) / 4..cells.len()));
            let kept = (0..1 << DIM).filter(|&slot| slot == 1 || rng.f64() < 0.8);
            cells.extend(kept.map(|slot| Cell {
                level: parent.level + 1,
                index: std::array::from_fn(|axis| 2 * parent.index[axis] + ((slot >> axis) & 1)),
            }));
        }
        let adaptive = Tree::from_leaves([0.0; DIM], 1.0, &cells).unwrap();
        let dense = Tree::dense([0.0; DIM], 1.0, [(); DIM].map(|()| rng.usize(1..30))).unwrap();
        for tree in [adaptive, dense] {
            check_plan(&tree, Degree::of::<0>(), Output::Means);
            check_plan(&tree, highest, Output::Polynomials);
        }
    }
}

#[test]
fn jobs_of_a_stage_are_independent_and_read_only_what_is_written() {
    check_random_trees::<2>();
    check_random_trees::<3>();
}
