//! The calls into the library for coefficients. Files have a cell's components last, and the library
//! its modes.

use std::borrow::Cow;

use anyhow::{Context, Result, ensure};
use newtonbox::{Boundary, Degree, Field, Operators, Plan, Tree, modes, points::Bodies};

use super::{
    job::{Engine, Job},
    solved::Solved,
};
use crate::{
    UsageError,
    grid::{Anchor, Density, Grid},
    memory,
    options::timed,
    quantity::Output,
    stations,
    summary::joined,
};

pub fn solve<const DIM: usize>(job: &Job<'_>) -> Result<Solved> {
    let Density { grid, quantity, values, .. } = job.density;
    ensure!(
        job.engine != Engine::Fft,
        UsageError("--engine fft takes averages and samples, but not coefficients".into())
    );
    let (degree, components) = (degree_with::<DIM>(job.density.modes())?, job.density.components());
    let wanted = [
        (Output::of(*quantity), true),
        (Output::Gradient, job.gradient),
        (Output::Hessian, job.hessian),
    ];
    let shapes = wanted.map(|(output, is_wanted)| {
        let modes = modes::count::<DIM>(degree + 2 - output.order());
        [usize::from(is_wanted) * output.components(&grid.coordinates()).len(), modes]
    });
    let stride: usize = shapes.iter().map(|[components, modes]| components * modes).sum();
    let copies = if stride == shapes[0][1] { 1 } else { 2 };
    memory::require_numbers(grid.cells() as u64 * (copies * stride) as u64, "the solve")?;
    let source_degree = Degree::new(degree)?;
    let (plan, setup_seconds) = timed(|| plan::<DIM>(job, source_degree))?;
    let tree = plan.tree();
    let source = &modes_last(values, tree.len(), components)?;
    let (result, report, solve_seconds) = job.options.apply(&plan, source, job.progress)?;

    let mut solved = Solved {
        engine: Engine::Fmm,
        cells: tree.len(),
        degree,
        setup_seconds,
        solve_seconds,
        ..Solved::default()
    };
    for component in 0..components {
        let f = Field::interleaved(tree, degree, source, component)?;
        (solved.totals[component], solved.backgrounds[component]) = (f.integral(), f.background());
    }
    solved.energy = match report.energy {
        Some(energy) => energy,
        None => Field::new(tree, degree, source)?.energy(&plan.field(&result, [0; DIM])?)?,
    };
    solved.on_grid.approximations[0] = report.approximation;
    if copies == 1 {
        solved.on_grid.arrays[0] = result;
    } else {
        let mut start = 0;
        for (array, shape) in solved.on_grid.arrays.iter_mut().zip(shapes) {
            *array = transposed(result.chunks(stride).map(|cell| &cell[start..]), shape)?;
            start += shape[0] * shape[1];
        }
    }
    if !job.points.is_empty() {
        let (points, bodies) = (job.points.as_chunks().0, Bodies::Cells(tree, source_degree));
        let outputs = &Output::at_points(*quantity, job.second_derivatives);
        let request =
            stations::Request { points, quantity: *quantity, outputs, options: job.options };
        ((solved.at_points, solved.undefined), solved.points_seconds) =
            timed(|| request.evaluate(bodies, source, job.progress))?;
    }
    Ok(solved)
}

fn plan<const DIM: usize>(job: &Job<'_>, degree: Degree) -> Result<Plan<DIM>> {
    let grid = &job.density.grid;
    let mut tree = tree::<DIM>(grid)?;
    if job.boundaries != [Boundary::FREE; 3] {
        let (low, shape): ([f64; DIM], [usize; DIM]) = (tree.origin(), grid.live(grid.shape));
        let high = std::array::from_fn(|axis| low[axis] + shape[axis] as f64 * tree.spacing());
        tree = tree.with_boundaries(grid.live(job.boundaries), low, high)?;
    }
    let builder = Operators::<DIM>::builder(degree)
        .simd(job.options.simd())
        .tolerance(job.tolerance)
        .quantity(job.density.quantity)
        .gradient(job.gradient)
        .hessian(job.hessian);
    Ok(Plan::new(&builder.build()?.parallel(), &tree)?)
}

/// The total degree that has this many modes.
pub fn degree_with<const DIM: usize>(count: usize) -> Result<usize> {
    let counts = (0..=Degree::LIMIT).map(modes::count::<DIM>);
    counts.clone().position(|modes| modes == count).with_context(|| {
        let counts = joined(counts, ", ");
        format!("a cell has {count} coefficients, but in {DIM}D the degrees have {counts} modes")
    })
}

/// That of a grid whose cells are cubes.
pub fn tree<const DIM: usize>(grid: &Grid) -> Result<Tree<DIM>> {
    let spacing: [f64; DIM] = grid.live(grid.spacing());
    ensure!(
        grid.is_aligned() && spacing.iter().all(|h| (h / spacing[0] - 1.0).abs() < 1e-14),
        "coefficients need equal spacings along the coordinate axes"
    );
    Ok(Tree::dense(grid.live(grid.first(Anchor::Corner)), spacing[0], grid.live(grid.shape))?)
}

/// A file's coefficients in the library's order.
pub fn modes_last(values: &[f64], cells: usize, components: usize) -> Result<Cow<'_, [f64]>> {
    let per_cell = values.len() / cells;
    if components == 1 {
        return Ok(values.into());
    }
    Ok(transposed(values.chunks(per_cell), [per_cell / components, components])?.into())
}

/// The transposes of the matrices that the cells start with.
fn transposed<'a>(
    cells: impl ExactSizeIterator<Item = &'a [f64]>,
    [rows, columns]: [usize; 2],
) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    memory::reserve(&mut values, cells.len() * rows * columns, "the solve")?;
    for cell in cells {
        values.extend((0..rows * columns).map(|i| cell[i % rows * columns + i / rows]));
    }
    Ok(values)
}
