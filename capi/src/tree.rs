//! Trees of cubic cells, and the projection of a source onto them.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use newtonbox::{Batched, ByDimension, Cell, Error, Refinement, by_dimension};

use crate::boundary::boundaries;
use crate::call::{Call, Scalar, fill, natural, required, set, source_degree};
use crate::pool::Pool;
use crate::status::{Failure, NEWTONBOX_CALLBACK_FAILED};

/// Disjoint cubic cells. The cell with a level and an index covers
/// origin + spacing * 2^-level * (index + [0, 1]^dim).
pub struct Tree {
    pub(crate) cells: ByDimension<newtonbox::Tree<2>, newtonbox::Tree<3>>,
    refined: Option<Refined>,
}

impl Tree {
    pub(crate) fn new(cells: ByDimension<newtonbox::Tree<2>, newtonbox::Tree<3>>) -> Self {
        Self { cells, refined: None }
    }
}

struct Refined {
    source: Vec<f64>,
    tolerance_met: bool,
    estimated_error: f64,
}

/// Writes f at `count` points into `values` and returns 0; any other value stops the call. It must
/// not throw or jump out. It runs on the calling thread, or on all threads of a pool at once.
pub type Source = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        count: usize,
        points: *const f64,
        values: *mut f64,
    ) -> c_int,
>;

/// What the caller passes to the callback.
struct Context(*mut c_void);

// SAFETY: other threads see it only in the calls whose callers vouch for that.
unsafe impl Sync for Context {}

type Function<'a, const DIM: usize> = Batched<&'a (dyn Fn(&[[f64; DIM]], &mut [f64]) + Sync)>;

/// Runs `work` with the callback as a closure, in the pool if there is one. A failure reaches `work`
/// as NaN, which stops it.
fn with_source<const DIM: usize, T: Send>(
    (f, context): (Source, *mut c_void),
    pool: Option<&Pool>,
    work: impl FnOnce(Function<'_, DIM>) -> Result<T, Error> + Send,
) -> Result<T, Failure> {
    let (f, context, code) = (required("the callback", f)?, &Context(context), AtomicI32::new(0));
    let source = |points: &[[f64; DIM]], values: &mut [f64]| {
        values.fill(f64::NAN);
        if code.load(Relaxed) == 0 {
            let Context(context) = *{ context };
            // SAFETY: the caller vouches for the function, and both arrays hold the stated count.
            let own =
                unsafe { f(context, points.len(), points.as_ptr().cast(), values.as_mut_ptr()) };
            if own != 0 {
                code.store(own, Relaxed);
                values.fill(f64::NAN);
            }
        }
    };
    let result = match pool {
        Some(pool) => pool.threads.install(|| work(Batched(&source))),
        None => work(Batched(&source)),
    };
    let code = code.into_inner();
    if code != 0 {
        let message = format!("the callback returned {code}");
        return Err(Failure { status: NEWTONBOX_CALLBACK_FAILED, message });
    }
    Ok(result?)
}

/// A full grid, in C order. `origin` (its low corner) and `shape` hold `dim` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_dense(
    dim: c_int,
    origin: *const f64,
    spacing: f64,
    shape: *const usize,
    tree: Scalar<*mut Tree>,
) -> c_int {
    unsafe { Call::begin() }.create(tree, |call| {
        let cells = by_dimension!(map dim => {
            let origin = call.read("origin", origin.cast())?;
            newtonbox::Tree::<DIM>::dense(origin, spacing, call.read("shape", shape.cast())?)?
        });
        Ok(Tree::new(cells))
    })
}

/// Any `count` disjoint cells, in the caller's order, with `dim` numbers of `indices` each.
/// `levels` may be NULL, which puts all on level 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_from_leaves(
    dim: c_int,
    origin: *const f64,
    spacing: f64,
    count: usize,
    levels: *const c_int,
    indices: *const i64,
    tree: Scalar<*mut Tree>,
) -> c_int {
    unsafe { Call::begin() }.create(tree, |call| {
        let cells = by_dimension!(map dim => {
            let origin = call.read("origin", origin.cast())?;
            let indices: &[[i64; DIM]] = call.input("indices", indices.cast(), count)?;
            if levels.is_null() {
                newtonbox::Tree::uniform(origin, spacing, indices)?
            } else {
                let leaves = call.input("levels", levels, count)?.iter().zip(indices);
                let leaves = leaves.map(|(&level, &index)| Ok(Cell { level: natural("a level", level)?, index }));
                newtonbox::Tree::from_leaves(origin, spacing, &leaves.collect::<Result<Vec<_>, Failure>>()?)?
            }
        });
        Ok(Tree::new(cells))
    })
}

/// The same cells in the box from `low` to `high` (`dim` numbers each), with boundaries. Plans on the new
/// tree follow them. The box must be a brick of equal root cubes, at most 1024 along an axis and 65536 in
/// all, whose side is that of the largest cell times a power of two; the cells need not fill it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_with_boundaries(
    cells: Option<&Tree>,
    sides: *const c_int,
    low: *const f64,
    high: *const f64,
    tree: Scalar<*mut Tree>,
) -> c_int {
    unsafe { Call::begin() }.create(tree, |call| {
        let cells = by_dimension!(map &required("cells", cells)?.cells, cells => {
            let (low, high) = (call.read("low", low.cast())?, call.read("high", high.cast())?);
            cells.with_boundaries(boundaries(call, sides)?, low, high)?
        });
        Ok(Tree::new(cells))
    })
}

/// The background that a solve takes off a source with this charge; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_tree_background(tree: Option<&Tree>, charge: f64) -> f64 {
    tree.map_or(0.0, |tree| by_dimension!(&tree.cells, tree => tree.background(charge)))
}

/// Refines the cube with the corner `low` until the relative error in u meets the tolerance.
/// Negative depths and a `max_cells` of 0 mean the defaults. The `hint_count` points in `hints` mark
/// narrow features; `hints` may be NULL if there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_refine(
    dim: c_int,
    low: *const f64,
    side: f64,
    degree: c_int,
    tolerance: f64,
    min_depth: c_int,
    max_depth: c_int,
    max_cells: usize,
    hint_count: usize,
    hints: *const f64,
    f: Source,
    context: *mut c_void,
    tree: Scalar<*mut Tree>,
) -> c_int {
    unsafe {
        newtonbox_tree_refine_on_pool(
            None, dim, low, side, degree, tolerance, min_depth, max_depth, max_cells, hint_count,
            hints, f, context, tree,
        )
    }
}

/// newtonbox_tree_refine, with f called from all threads of a pool. They also do its
/// solves. The result is the same to the last bit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_refine_on_pool(
    pool: Option<&Pool>,
    dim: c_int,
    low: *const f64,
    side: f64,
    degree: c_int,
    tolerance: f64,
    min_depth: c_int,
    max_depth: c_int,
    max_cells: usize,
    hint_count: usize,
    hints: *const f64,
    f: Source,
    context: *mut c_void,
    tree: Scalar<*mut Tree>,
) -> c_int {
    unsafe {
        newtonbox_tree_refine_with_boundaries(
            pool,
            std::ptr::null(),
            dim,
            low,
            side,
            degree,
            tolerance,
            min_depth,
            max_depth,
            max_cells,
            hint_count,
            hints,
            f,
            context,
            tree,
        )
    }
}

/// newtonbox_tree_refine_on_pool, with the cube as the box of these boundaries. `sides` may be NULL for
/// free space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_refine_with_boundaries(
    pool: Option<&Pool>,
    sides: *const c_int,
    dim: c_int,
    low: *const f64,
    side: f64,
    degree: c_int,
    tolerance: f64,
    min_depth: c_int,
    max_depth: c_int,
    max_cells: usize,
    hint_count: usize,
    hints: *const f64,
    f: Source,
    context: *mut c_void,
    tree: Scalar<*mut Tree>,
) -> c_int {
    unsafe { Call::begin() }.create(tree, |call| {
        let refined;
        let cells = by_dimension!(map dim => {
            let low: [f64; DIM] = call.read("low", low.cast())?;
            let mut options = Refinement::new(low, side, source_degree(degree)?)
                .tolerance(tolerance)
                .hints(call.input("hints", hints.cast(), hint_count)?);
            if !sides.is_null() {
                options = options.boundaries(boundaries(call, sides)?);
            }
            if min_depth >= 0 {
                options = options.min_depth(natural("min_depth", min_depth)?);
            }
            if max_depth >= 0 {
                options = options.max_depth(natural("max_depth", max_depth)?);
            }
            if max_cells > 0 {
                options = options.max_cells(max_cells);
            }
            let newtonbox::Refined { tree, source, tolerance_met, estimated_error, .. } =
                with_source::<DIM, _>((f, context), pool, |f| match pool {
                    Some(_) => options.build_parallel(f),
                    None => options.build(f),
                })?;
            refined = Some(Refined { source, tolerance_met, estimated_error });
            tree
        });
        Ok(Tree { cells, refined })
    })
}

/// Copies out what newtonbox_tree_refine found: the source's coefficients, whether it met the
/// tolerance (1 or 0) and its estimate of the relative error. `tolerance_met` may be NULL, and
/// `estimated_error` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_refined_source(
    tree: Option<&Tree>,
    source: *mut f64,
    source_len: usize,
    tolerance_met: Scalar<c_int>,
    estimated_error: Scalar<f64>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let Some(refined) = &required("tree", tree)?.refined else {
            return Err(Failure::invalid("the tree is not from newtonbox_tree_refine".into()));
        };
        let source = call.output("source", source, source_len)?;
        let tolerance_met = call.optional_scalar("tolerance_met", tolerance_met)?;
        let estimated_error = call.optional_scalar("estimated_error", estimated_error)?;
        fill("source", source, &refined.source)?;
        set(tolerance_met, refined.tolerance_met.into());
        set(estimated_error, refined.estimated_error);
        Ok(())
    })
}

/// The L2 projection of f onto polynomials of a total degree in every cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_project(
    tree: Option<&Tree>,
    degree: c_int,
    f: Source,
    context: *mut c_void,
    source: *mut f64,
    source_len: usize,
) -> c_int {
    unsafe { newtonbox_tree_project_on_pool(None, tree, degree, f, context, source, source_len) }
}

/// newtonbox_tree_project, with f called from all threads of a pool. The result is the
/// same to the last bit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_project_on_pool(
    pool: Option<&Pool>,
    tree: Option<&Tree>,
    degree: c_int,
    f: Source,
    context: *mut c_void,
    source: *mut f64,
    source_len: usize,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let degree = natural("degree", degree)?;
        let projected = by_dimension!(&required("tree", tree)?.cells, tree => {
            with_source::<DIM, _>((f, context), pool, |f| match pool {
                Some(_) => tree.project_parallel(degree, f),
                None => tree.project(degree, f),
            })?
        });
        fill("source", call.output("source", source, source_len)?, &projected)
    })
}

/// The number of cells; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_tree_len(tree: Option<&Tree>) -> usize {
    tree.map_or(0, |tree| by_dimension!(&tree.cells, tree => tree.len()))
}

/// The low corner (`dim` numbers) and the side of a cell, counted from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_bounds(
    tree: Option<&Tree>,
    cell: usize,
    low: *mut f64,
    side: Scalar<f64>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        by_dimension!(&required("tree", tree)?.cells, tree => {
            let missing = || Failure::invalid(format!("there is no cell {cell} among {}", tree.len()));
            let (corner, length) = tree.bounds(tree.cell(cell).ok_or_else(missing)?);
            let (low, side) = (call.output("low", low, DIM)?, call.scalar("side", side)?);
            side.write(length);
            fill("low", low, &corner)
        })
    })
}

/// Frees a tree.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_tree_free(tree: Option<Box<Tree>>) {
    drop(tree);
}
