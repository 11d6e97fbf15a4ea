//! Spreads the particles onto the cells that they reach, solves there, and reads the result back.

use std::array::from_fn;

use anyhow::{Result, bail, ensure};
use newtonbox::{
    Boundary, Error, Field, Operators, Plan, Quantity, Tree,
    particles::{ParticlePlan, Shape},
};

use super::Arguments;
use crate::{
    UsageError,
    formats::points::Table,
    memory,
    options::timed,
    progress::{Progress, Stage},
    quantity::Output,
    results::{CANCELLATION, report_approximations},
    summary::{Summary, significant},
    tables::Physics,
};

/// The particles that are read between two updates of the progress bar.
const BATCH: usize = 1 << 16;

/// The scaled results of each particle in turn.
pub fn compute<const DIM: usize>(
    arguments: &Arguments,
    particles: &Table,
    progress: &Progress,
    summary: &mut Summary,
) -> Result<Vec<f64>> {
    let &Arguments { width, order, degree, physics, ref options, .. } = arguments;
    let Physics { quantity, scale, second_derivatives: hessian } = physics;
    let (positions, weights) = (particles.coordinates.as_chunks().0, &particles.values);
    let gradient = quantity == Quantity::Density;
    progress.enter(Stage::Planning);
    let ((plan, solver), setup_seconds) = timed(|| -> Result<_> {
        let shape = Shape::spline(order.into(), width)?;
        let tree = tree::<DIM>(arguments, shape, positions)?;
        let plan = ParticlePlan::builder().quantity(quantity).gradient(gradient).hessian(hessian);
        let operators =
            Operators::builder(degree).simd(options.simd()).tolerance(options.tolerance);
        let operators = operators.quantity(quantity).gradient(gradient).hessian(hessian).build()?;
        Ok((plan.on_tree(&tree, degree.get(), shape)?, Plan::new(&operators.parallel(), &tree)?))
    })?;
    let mut source = memory::filled(0.0, plan.source_len(), "the source")?;
    let mut values = memory::filled(0.0, positions.len() * plan.stride(), "the results")?;
    let ((), spread_seconds) = timed(|| plan.spread_parallel(positions, weights, &mut source))?;
    let (result, report, solve_seconds) = options.apply(&solver, &source, progress)?;
    let finish = progress.count(positions.len(), "particles");
    let mut batches = positions.chunks(BATCH).zip(values.chunks_mut(BATCH * plan.stride()));
    let ((), points_seconds) = timed(|| {
        batches.try_for_each(|(own, values)| {
            plan.read_parallel(own, &[&result], values).map(|()| finish(own.len()))
        })
    })?;
    values.iter_mut().for_each(|value| *value *= scale);
    ensure!(values.iter().all(|value| value.is_finite()), Error::Overflow);

    let (tree, degree) = (solver.tree(), degree.get());
    let component = |number| Field::interleaved(tree, degree, &source, number);
    let sources = (0..plan.components()).map(component).collect::<Result<Vec<_>, _>>()?;
    let (cells, spacing) = (tree.len(), tree.spacing());
    summary.line("shape", format!("a B-spline of order {order}, {} wide", significant(width, 7)));
    summary
        .line("cells", format!("{cells} of side {} and degree {degree}", significant(spacing, 7)));
    for (key, count) in [("order", order.into()), ("cells", cells), ("degree", degree)] {
        summary.entry(key, count);
    }
    for (key, number) in [("width", width), ("spacing", spacing), ("scale", scale)] {
        summary.entry(key, number);
    }
    summary.boundaries(&tree.boundaries(), if gradient { sources[0].background() } else { 0.0 });
    summary.source(quantity, &Vec::from_iter(sources.iter().map(Field::integral)));
    let energy = match report.energy {
        Some(energy) => energy,
        None => sources[0].energy(&solver.field(&result, [0; DIM])?)?,
    };
    let energy = energy * scale * if quantity == Quantity::Vorticity { scale } else { 1.0 };
    ensure!(energy.is_finite(), Error::Overflow);
    summary.quantity("energy", energy);
    summary.times(setup_seconds, solve_seconds);
    summary.entry("spread_seconds", spread_seconds);
    summary.entry("points_seconds", points_seconds);
    let name = ("approximation", Output::of(quantity).symbol().into());
    report_approximations(summary, [(name, report.approximation)], CANCELLATION);
    Ok(values)
}

fn tree<const DIM: usize>(
    Arguments { width, spacing, sides, options, .. }: &Arguments,
    shape: Shape,
    positions: &[[f64; DIM]],
) -> Result<Tree<DIM>> {
    let given = options.boundaries(DIM)?;
    let boundaries = from_fn(|axis| given.as_ref().map_or(Boundary::FREE, |all| all[axis]));
    let sides: [[f64; 2]; DIM] = match sides.as_deref().unwrap_or(&[[0.0; 2]]) {
        &[all] => [all; DIM],
        each if each.len() == DIM => from_fn(|axis| each[axis]),
        each => {
            bail!(UsageError(format!("--box has {} values, but the table is {DIM}D", each.len())))
        }
    };
    let closed = (0..DIM).filter(|&axis| boundaries[axis].free_sides() == [false; 2]);
    let shortest = closed.map(|axis| sides[axis][1] - sides[axis][0]).reduce(f64::min);
    let halved = |len: f64| len / (2.0 * len / width).log2().ceil().max(0.0).exp2();
    let spacing = spacing.unwrap_or(shortest.map_or(0.5 * width, halved));
    let [low, high] = [0, 1].map(|side| sides.map(|own| own[side]));
    Ok(shape.tree_in(positions, spacing, boundaries, low, high)?)
}
