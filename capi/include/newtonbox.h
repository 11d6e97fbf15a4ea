// Generated from capi/src by capi/tests/bindings: do not edit.
//
// Newton potentials: u = G * f with -Laplace(u) = f, in free space, periodic or between walls.
//
// The solver's kernel G is 1/(4 pi r) in 3D and ln(1/r)/(2 pi) in 2D. Box integrals use the bare
// kernels 1/r and ln(1/r).
//
// A call that returns int returns a status, and newtonbox_last_error() then names the cause of a
// failure. A handle is made by the call that takes its address, is NULL after a failure, and may be
// freed while objects made from it live on. Plans and trees are immutable, so threads can share them.
//
// Every array must hold as many elements as its description says, and nothing else may change it
// during the call. Arrays are in C order: points are [point][axis], and coefficients [cell][mode].
// Null pointers, wrong lengths and outputs that overlap another input or output are refused, be
// they arrays or single numbers. No output needs initial values, and after a failure none holds a
// result unless its call says so.

#ifndef NEWTONBOX_H
#define NEWTONBOX_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct newtonbox_tree newtonbox_tree;
typedef struct newtonbox_operators newtonbox_operators;
typedef struct newtonbox_plan newtonbox_plan;
typedef struct newtonbox_pool newtonbox_pool;
typedef struct newtonbox_point_plan newtonbox_point_plan;
typedef struct newtonbox_lattice_options newtonbox_lattice_options;
typedef struct newtonbox_lattice_plan newtonbox_lattice_plan;
typedef struct newtonbox_particle_plan newtonbox_particle_plan;
typedef struct newtonbox_station_plan newtonbox_station_plan;

// ------------------------------------------------------------------------------------------------
// Status codes and messages.

// Success.
#define NEWTONBOX_OK 0

// A null pointer, a number out of range, or arguments that do not go together.
#define NEWTONBOX_INVALID_ARGUMENT 1

// An array has the wrong length.
#define NEWTONBOX_WRONG_LENGTH 2

// NaN or an infinity in the input, or a result that overflows.
#define NEWTONBOX_NOT_FINITE 3

// A size beyond a limit, or memory or threads that the system refused.
#define NEWTONBOX_TOO_LARGE 4

// The source callback returned a non-zero value.
#define NEWTONBOX_CALLBACK_FAILED 5

// A fault in the library.
#define NEWTONBOX_INTERNAL_ERROR 6

// The source is too rough for a plan from newtonbox_plan_for_source.
#define NEWTONBOX_TOO_ROUGH 7

// The cause of this thread's latest failure, valid until its next one. Never NULL.
const char *newtonbox_last_error(void);

// ------------------------------------------------------------------------------------------------
// Boundaries. A `sides` argument holds two of these for each axis: the low side, then the high one.
// If every side is periodic or a Neumann wall, the mean of f is taken off it as a background, and u has
// the mean 0. Points wrap around a periodic axis, and none may lie behind a wall.

// Side: empty space.
#define NEWTONBOX_FREE 0

// Side: the box repeats. Both sides of an axis must say so.
#define NEWTONBOX_PERIODIC 1

// Side: a wall on which u = 0.
#define NEWTONBOX_DIRICHLET 2

// Side: a wall on which the normal derivative of u is 0.
#define NEWTONBOX_NEUMANN 3

// ------------------------------------------------------------------------------------------------
// Trees of cubic cells, and the projection of a source onto them.

// Disjoint cubic cells. The cell with a level and an index covers
// origin + spacing * 2^-level * (index + [0, 1]^dim).
struct newtonbox_tree;

// Writes f at `count` points into `values` and returns 0; any other value stops the call. It must
// not throw or jump out. It runs on the calling thread, or on all threads of a pool at once.
typedef int (*newtonbox_source)(void *context, size_t count, const double *points,
    double *values);

// A full grid, in C order. `origin` (its low corner) and `shape` hold `dim` numbers.
int newtonbox_tree_dense(int dim, const double *origin, double spacing, const size_t *shape,
    newtonbox_tree **tree);

// Any `count` disjoint cells, in the caller's order, with `dim` numbers of `indices` each.
// `levels` may be NULL, which puts all on level 0.
int newtonbox_tree_from_leaves(int dim, const double *origin, double spacing, size_t count,
    const int *levels, const int64_t *indices, newtonbox_tree **tree);

// The same cells in the box from `low` to `high` (`dim` numbers each), with boundaries. Plans on the new
// tree follow them. The box must be a brick of equal root cubes, at most 1024 along an axis and 65536 in
// all, whose side is that of the largest cell times a power of two; the cells need not fill it.
int newtonbox_tree_with_boundaries(const newtonbox_tree *cells, const int *sides,
    const double *low, const double *high, newtonbox_tree **tree);

// The background that a solve takes off a source with this charge; 0 for NULL.
double newtonbox_tree_background(const newtonbox_tree *tree, double charge);

// Refines the cube with the corner `low` until the relative error in u meets the tolerance.
// Negative depths and a `max_cells` of 0 mean the defaults. The `hint_count` points in `hints` mark
// narrow features; `hints` may be NULL if there are none.
int newtonbox_tree_refine(int dim, const double *low, double side, int degree, double tolerance,
    int min_depth, int max_depth, size_t max_cells, size_t hint_count, const double *hints,
    newtonbox_source f, void *context, newtonbox_tree **tree);

// newtonbox_tree_refine, with f called from all threads of a pool. They also do its
// solves. The result is the same to the last bit.
int newtonbox_tree_refine_on_pool(const newtonbox_pool *pool, int dim, const double *low,
    double side, int degree, double tolerance, int min_depth, int max_depth, size_t max_cells,
    size_t hint_count, const double *hints, newtonbox_source f, void *context,
    newtonbox_tree **tree);

// newtonbox_tree_refine_on_pool, with the cube as the box of these boundaries. `sides` may be NULL for
// free space.
int newtonbox_tree_refine_with_boundaries(const newtonbox_pool *pool, const int *sides, int dim,
    const double *low, double side, int degree, double tolerance, int min_depth, int max_depth,
    size_t max_cells, size_t hint_count, const double *hints, newtonbox_source f, void *context,
    newtonbox_tree **tree);

// Copies out what newtonbox_tree_refine found: the source's coefficients, whether it met the
// tolerance (1 or 0) and its estimate of the relative error. `tolerance_met` may be NULL, and
// `estimated_error` may be NULL.
int newtonbox_tree_refined_source(const newtonbox_tree *tree, double *source, size_t source_len,
    int *tolerance_met, double *estimated_error);

// The L2 projection of f onto polynomials of a total degree in every cell.
int newtonbox_tree_project(const newtonbox_tree *tree, int degree, newtonbox_source f,
    void *context, double *source, size_t source_len);

// newtonbox_tree_project, with f called from all threads of a pool. The result is the
// same to the last bit.
int newtonbox_tree_project_on_pool(const newtonbox_pool *pool, const newtonbox_tree *tree,
    int degree, newtonbox_source f, void *context, double *source, size_t source_len);

// The number of cells; 0 for NULL.
size_t newtonbox_tree_len(const newtonbox_tree *tree);

// The low corner (`dim` numbers) and the side of a cell, counted from 0.
int newtonbox_tree_bounds(const newtonbox_tree *tree, size_t cell, double *low, double *side);

// Frees a tree.
void newtonbox_tree_free(newtonbox_tree *tree);

// ------------------------------------------------------------------------------------------------
// Derivatives and vector fields. A `wanted` argument is a sum of the first three constants, or one
// of the last two alone. A Hessian is xx, xy, xz, yy, yz, zz, or in 2D xx, xy, yy.
//
// At a point on a face where the source jumps, a Hessian or a magnetic field is the limit from the
// high side of that axis. On an edge or corner, a component that has no limit is NaN, and the
// argument `undefined` gets the number of such points.
//
// Several densities, or the components of a vector, are passed as a list: the number of arrays, their
// addresses and their lengths. An array holds one component, or several that are interleaved within
// each cell; its length tells which. So components may be apart on one side of a call and interleaved
// on the other, and no source is copied.

// Wanted: the potential u of a density.
#define NEWTONBOX_POTENTIAL 1

// Wanted: the gradient of u.
#define NEWTONBOX_GRADIENT 2

// Wanted: the Hessian of u.
#define NEWTONBOX_HESSIAN 4

// Wanted: the velocity curl(G * w) of a vorticity w, which has 3 components, or 1 in 2D. No flow
// crosses a Dirichlet wall, and a Neumann wall is refused.
#define NEWTONBOX_VELOCITY 8

// Wanted: the field H = grad(div(G * M)) of a magnetisation M. H is normal to a Dirichlet wall, and
// H + M does not cross a Neumann wall.
#define NEWTONBOX_MAGNETIC_FIELD 16

// The most arrays in a list.
#define NEWTONBOX_MAX_ARRAYS 64

// ------------------------------------------------------------------------------------------------
// The solver, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

// Output: the potential's coefficients up to degree + 2.
#define NEWTONBOX_POLYNOMIALS 0

// Output: the potential's mean in each cell.
#define NEWTONBOX_MEANS 1

// Output: the gradient's `dim` means in each cell, for degree 0.
#define NEWTONBOX_GRADIENT_MEANS 2

// The tables for one degree and tolerance, which any number of plans can share.
struct newtonbox_operators;

// The solver for one tree.
struct newtonbox_plan;

// Operators for sources of a degree from 0 to 11 and a tolerance from 1e-12 to 1e-3.
int newtonbox_operators_new(int dim, int degree, double tolerance, int output,
    newtonbox_operators **operators);

// newtonbox_operators_new for derivatives or a vector field, each to the tolerance relative to its own
// norm. A density's result holds in each cell the coefficients of u (of degree + 2), of each component
// of the gradient (degree + 1) and of each of the Hessian (degree), as far as they are wanted. A velocity
// has `dim` components of degree + 1, and a magnetic field `dim` of degree. With NEWTONBOX_MEANS, each
// of these is one number.
int newtonbox_operators_for(int dim, int degree, double tolerance, int output, int wanted,
    newtonbox_operators **operators);

// Frees operators.
void newtonbox_operators_free(newtonbox_operators *operators);

// Plans the solve on a tree, for any source.
int newtonbox_plan_new(const newtonbox_operators *operators, const newtonbox_tree *tree,
    newtonbox_plan **plan);

// Plans the solve for sources about as smooth as `typical`, which on smooth ones takes about half
// the time. If a source is so much rougher that the tolerance is at risk, newtonbox_plan_apply
// writes the less accurate potential and returns NEWTONBOX_TOO_ROUGH. A vector's components are
// interleaved in `typical`.
int newtonbox_plan_for_source(const newtonbox_operators *operators, const newtonbox_tree *tree,
    const double *typical, size_t typical_len, newtonbox_plan **plan);

// newtonbox_plan_for_source, or newtonbox_plan_new if `typical_len` is 0, with the tables that are
// still missing computed on a pool. The plan is the same to the last bit.
int newtonbox_plan_on_pool(const newtonbox_operators *operators, const newtonbox_pool *pool,
    const newtonbox_tree *tree, const double *typical, size_t typical_len,
    newtonbox_plan **plan);

// The length of a source, with all components of a vector; 0 for NULL.
size_t newtonbox_plan_source_len(const newtonbox_plan *plan);

// The length of one source's result, with all that is wanted; 0 for NULL.
size_t newtonbox_plan_potential_len(const newtonbox_plan *plan);

// The length of the workspace for applying the plan with this pool; 0 for a NULL plan.
size_t newtonbox_plan_workspace_len(const newtonbox_plan *plan, const newtonbox_pool *pool);

// Solves for one density. The workspace needs no initial values. The solve allocates nothing, but a
// pool's queue takes a small block once in 63 calls.
int newtonbox_plan_apply(const newtonbox_plan *plan, const newtonbox_pool *pool,
    const double *source, size_t source_len, double *potential, size_t potential_len,
    double *workspace, size_t workspace_len);

// newtonbox_plan_apply for a list of densities, each with its result, or for the components of a
// vector and of its field. Interleaved arrays are [cell][component][mode].
//
// For a vector, `energy` is half the integral over the cells of |v|^2 or of -M.H, else 0. `approximation`
// is 0 if the field meets the tolerance. If the components' fields all but cancel, it is an estimate of
// the relative error; for densities, that of the means of a gradient. `energy` may be NULL and `approximation` may be NULL.
int newtonbox_plan_apply_many(const newtonbox_plan *plan, const newtonbox_pool *pool,
    size_t source_count, const double *const *sources, const size_t *source_lens,
    size_t result_count, double *const *results, const size_t *result_lens, double *workspace,
    size_t workspace_len, double *energy, double *approximation);

// Frees a plan.
void newtonbox_plan_free(newtonbox_plan *plan);

// ------------------------------------------------------------------------------------------------
// Threads. The library starts none but those of a pool.

// Worker threads. A call that takes a pool runs on the calling thread if the pool is NULL, and its
// result does not depend on the number of threads.
struct newtonbox_pool;

// Starts `threads` workers, at most 1024; 0 means one for each core.
int newtonbox_pool_new(int threads, newtonbox_pool **pool);

// Ends the workers, and returns when they are gone. Like every newtonbox_*_free, it accepts NULL.
void newtonbox_pool_free(newtonbox_pool *pool);

// ------------------------------------------------------------------------------------------------
// Piecewise polynomials on a tree: a source of some degree, or its potential of degree + 2.

// The number of coefficients in a cell; 0 for a negative degree or a `dim` other than 2 or 3.
size_t newtonbox_mode_count(int dim, int degree);

// The polynomials' values and gradients at `count` points, which must lie in cells. `values` may
// be NULL, and `gradients` may be NULL.
int newtonbox_field_evaluate(const newtonbox_tree *tree, int degree, const double *coefficients,
    size_t coefficients_len, size_t count, const double *points, double *values,
    double *gradients);

// All components of one source's interleaved `result` at `count` points, which must lie in cells.
// `values` is [point][component], with the components in the order of the result.
int newtonbox_field_evaluate_result(const newtonbox_plan *plan, const double *result,
    size_t result_len, size_t count, const double *points, double *values, size_t values_len);

// The gradient as polynomials of degree - 1 (0 stays 0), laid out as [axis][cell][mode].
int newtonbox_field_gradient(const newtonbox_tree *tree, int degree, const double *coefficients,
    size_t coefficients_len, double *gradient, size_t gradient_len);

// The charge (the integral of f) and the energy (half the integral of f u), for a source of
// `degree` and its potential of degree + 2.
int newtonbox_field_totals(const newtonbox_tree *tree, int degree, const double *source,
    size_t source_len, const double *potential, size_t potential_len, double *charge,
    double *energy);

// ------------------------------------------------------------------------------------------------
// Results at any points, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

// Evaluation inside the cells of a tree, between them or far outside.
struct newtonbox_point_plan;

// Plans the evaluation for densities of a degree, to a tolerance from 1e-12 to 1e-3.
int newtonbox_point_plan_new(const newtonbox_tree *tree, int degree, double tolerance,
    newtonbox_point_plan **plan);

// The same for a vector field. Every plan for densities gives u, the gradient and the Hessian.
int newtonbox_point_plan_for(const newtonbox_tree *tree, int degree, double tolerance,
    int wanted, newtonbox_point_plan **plan);

// The length of the workspace; 0 for NULL.
size_t newtonbox_point_plan_workspace_len(const newtonbox_point_plan *plan);

// u and its gradient at `count` points, without allocating. Each call makes one pass over the
// source, so give it many points at once. `gradients` may be NULL.
int newtonbox_point_plan_evaluate(const newtonbox_point_plan *plan, const double *source,
    size_t source_len, double *workspace, size_t workspace_len, size_t count,
    const double *points, double *values, double *gradients);

// The same for any of u, the gradient and the Hessian, in one pass. `values` may be NULL,
// `gradients` may be NULL and `hessians` may be NULL.
int newtonbox_point_plan_derivatives(const newtonbox_point_plan *plan, const double *source,
    size_t source_len, double *workspace, size_t workspace_len, size_t count,
    const double *points, double *values, double *gradients, double *hessians,
    size_t *undefined);

// The same for the velocity or the magnetic field of a list of components. `fields` is [point][axis].
// `approximation` is as for newtonbox_plan_apply_many, and `approximation` may be NULL.
int newtonbox_point_plan_field(const newtonbox_point_plan *plan, size_t source_count,
    const double *const *sources, const size_t *source_lens, double *workspace,
    size_t workspace_len, size_t count, const double *points, double *fields, size_t *undefined,
    double *approximation);

// Frees a point plan.
void newtonbox_point_plan_free(newtonbox_point_plan *plan);

// ------------------------------------------------------------------------------------------------
// Plain arrays on any lattice, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

// Data: constant cells in, cell means out.
#define NEWTONBOX_AVERAGES 0

// Data: point values of a smooth function in, point values out.
#define NEWTONBOX_SAMPLES 1

// Engine: whichever is estimated to take less time.
#define NEWTONBOX_AUTO 0

// Engine: a convolution with the exact kernel of the cells, for any array.
#define NEWTONBOX_FFT 1

// Engine: the fast multipole method, for averages on cells that are cubes or split into cubes.
#define NEWTONBOX_FMM 2

// The options of a lattice plan. Unlike other handles it changes, so one thread sets it at a time.
struct newtonbox_lattice_options;

// The solver for arrays of one kind on one lattice.
struct newtonbox_lattice_plan;

// The options for arrays of `shape` (`dim` numbers), in C order. `origin` is the first cell's low
// corner or the first sample's position, and `origin` may be NULL for 0. `axes` holds the step from
// one entry to the next along each array axis, as [array axis][coordinate]. A non-zero `gradient`
// prepares for gradients.
int newtonbox_lattice_options_new(int dim, const double *origin, const double *axes,
    const size_t *shape, int data, double tolerance, int gradient,
    newtonbox_lattice_options **options);

// Chooses the results, whatever `gradient` was. Components are along the coordinates, however the
// lattice is turned. All but u with or without its gradient needs newtonbox_lattice_plan_apply_many.
int newtonbox_lattice_options_wanted(newtonbox_lattice_options *options, int wanted);

// Chooses the engine. NEWTONBOX_AUTO, the default, weighs the set-up against about `solves` solves.
int newtonbox_lattice_options_engine(newtonbox_lattice_options *options, int engine,
    size_t solves);

// Sets the boundaries along the array's axes. The box is the union of the cells, and samples stand at
// their cells' centres. A wall needs an axis at right angles to the others. On a sheared lattice, an
// axis can be periodic or have two walls only for samples with at least two periodic axes.
int newtonbox_lattice_options_boundaries(newtonbox_lattice_options *options, const int *sides);

// Promises that every array will be zero wherever the `count` values of `mask` are, which makes a
// mostly empty one cheaper. The results still cover all entries, and a solve checks the promise.
// For a vector too, `mask` has one value for each entry.
int newtonbox_lattice_options_support(newtonbox_lattice_options *options, size_t count,
    const double *mask);

// The bytes that the plan, a workspace and the results take: at least that, and at most twice.
int newtonbox_lattice_options_memory(const newtonbox_lattice_options *options, size_t *bytes);

// Makes the plan, or refuses at once if it cannot fit in memory.
int newtonbox_lattice_options_plan(const newtonbox_lattice_options *options,
    newtonbox_lattice_plan **plan);

// Frees options.
void newtonbox_lattice_options_free(newtonbox_lattice_options *options);

// The plan of newtonbox_lattice_options_new with the origin 0, in one call. `degree` must be from
// 0 to 11, and has no effect.
int newtonbox_lattice_plan_new(int dim, const double *axes, const size_t *shape, int data,
    int degree, double tolerance, int gradient, newtonbox_lattice_plan **plan);

// The engine in use; NEWTONBOX_AUTO only for NULL.
int newtonbox_lattice_plan_engine(const newtonbox_lattice_plan *plan);

// The background that a solve takes off an array with this charge; 0 for NULL.
double newtonbox_lattice_plan_background(const newtonbox_lattice_plan *plan, double charge);

// The length of the workspace for applying the plan with this pool; 0 for a NULL plan.
size_t newtonbox_lattice_plan_workspace_len(const newtonbox_lattice_plan *plan,
    const newtonbox_pool *pool);

// Solves for `count` values, and allocates as little as newtonbox_plan_apply does. `potential` gets
// as many. `gradient` gets `dim` times as many, with the components last; `gradient` may be NULL if
// the plan is not for gradients. The two `approximations` are 0 where u and the gradient meet the
// tolerance, and else estimates of their relative errors, as for samples that the grid does not
// resolve. `charge` may be NULL, `energy` may be NULL and `approximations` may be NULL.
int newtonbox_lattice_plan_apply(const newtonbox_lattice_plan *plan, const newtonbox_pool *pool,
    size_t count, const double *values, double *potential, double *gradient, double *workspace,
    size_t workspace_len, double *charge, double *energy, double *approximations);

// newtonbox_lattice_plan_apply for all that is wanted, and for `count` densities or vectors, at most
// NEWTONBOX_MAX_ARRAYS. Interleaved arrays have their components last. A density's result has u, the
// gradient and the Hessian, as far as they are wanted, and the next one's follows.
//
// `totals` and `backgrounds` are [count][3]: the integral of each component and what was taken off it,
// followed by zeros. `energies` gets half the integral of f u, |v|^2 or -M.H; a density's needs u.
// `approximations` is [count][3]: for u or a vector field, for the gradient and for the Hessian.
// `totals` may be NULL, `backgrounds` may be NULL, `energies` may be NULL and
// `approximations` may be NULL.
int newtonbox_lattice_plan_apply_many(const newtonbox_lattice_plan *plan,
    const newtonbox_pool *pool, size_t count, size_t source_count, const double *const *sources,
    const size_t *source_lens, size_t result_count, double *const *results,
    const size_t *result_lens, double *workspace, size_t workspace_len, double *totals,
    double *backgrounds, double *energies, double *approximations);

// newtonbox_lattice_plan_apply with a workspace that the plan allocates and keeps. `approximation`
// is the larger estimate among the results that are asked for. `gradient` may be NULL, `charge` may be
// NULL, `energy` may be NULL and `approximation` may be NULL.
int newtonbox_lattice_plan_solve(const newtonbox_lattice_plan *plan, const newtonbox_pool *pool,
    size_t count, const double *values, double *potential, double *gradient, double *charge,
    double *energy, double *approximation);

// Frees a lattice plan.
void newtonbox_lattice_plan_free(newtonbox_lattice_plan *plan);

// ------------------------------------------------------------------------------------------------
// The results of plain arrays at any points, with the solver's kernel.

// u and its gradient at `point_count` points, in the cells or outside, for `count` values. Each call
// allocates and passes over the array, so give it all points at once. `approximations` is as for
// newtonbox_lattice_plan_apply. `gradients` may be NULL and `approximations` may be NULL.
int newtonbox_lattice_plan_potential_at(const newtonbox_lattice_plan *plan,
    const newtonbox_pool *pool, size_t count, const double *values, size_t point_count,
    const double *points, double *potential, double *gradients, double *approximations);

// The same with the Hessian, whatever the plan wants on the array, and with three `approximations`.
// `potential` may be NULL, `gradients` may be NULL and `approximations` may be NULL.
int newtonbox_lattice_plan_derivatives_at(const newtonbox_lattice_plan *plan,
    const newtonbox_pool *pool, size_t count, const double *values, size_t point_count,
    const double *points, double *potential, double *gradients, double *hessians,
    size_t *undefined, double *approximations);

// The same for a velocity or a magnetic field. The `count` values hold the source with its components
// last, and `fields` is [point][axis]. `approximation` may be NULL.
int newtonbox_lattice_plan_field_at(const newtonbox_lattice_plan *plan,
    const newtonbox_pool *pool, size_t count, const double *values, size_t point_count,
    const double *points, double *fields, size_t *undefined, double *approximation);

// ------------------------------------------------------------------------------------------------
// Particles: weighted points that are spread onto a tree or an array, and read results back with the
// same shape. With the gradient that a plan computes, none exerts a force on itself. The shape is a
// B-spline of an `order` from 1 to 8 along each axis. It wraps around a periodic axis, and a wall
// mirrors it. One that reaches where there is no cell is refused, and the message names it, from 0.

// Carries weights from any particles to one tree or array, and results back.
struct newtonbox_particle_plan;

// The cells of side `spacing` that `count` particles reach, whose shapes are `width` wide in all. The
// box is as for newtonbox_tree_with_boundaries, and the grid begins at its sides. For free space and a
// grid with a corner at 0, `sides` may be NULL, and then `low` may be NULL and `high` may be NULL.
int newtonbox_tree_of_particles(int dim, size_t count, const double *positions, int order,
    double width, double spacing, const int *sides, const double *low, const double *high,
    newtonbox_tree **tree);

// For sources of a `degree` on a tree. A particle becomes the exact projection of its shape, which is
// `width` wide in all. `wanted` is that of the operators.
int newtonbox_particle_plan_on_tree(const newtonbox_tree *tree, int degree, int order,
    double width, int wanted, newtonbox_particle_plan **plan);

// For an array, given as for its lattice options. A particle is shared among `order` entries along each
// axis: 1 is the nearest grid point, 2 the cloud in cell, and 3 the triangular shaped cloud. `origin` may
// be NULL for 0, and `sides` may be NULL for free space.
int newtonbox_particle_plan_on_array(int dim, const double *origin, const double *axes,
    const size_t *shape, int data, const int *sides, int order, int wanted,
    newtonbox_particle_plan **plan);

// The length of a source, with a vector's components interleaved; 0 for NULL.
size_t newtonbox_particle_plan_source_len(const newtonbox_particle_plan *plan);

// The numbers that a particle reads: the wanted ones of u, the gradient and the Hessian in turn, or
// the components of a vector field; 0 for NULL.
size_t newtonbox_particle_plan_stride(const newtonbox_particle_plan *plan);

// Writes the density of `count` particles, and allocates as little as newtonbox_plan_apply does.
// `weights` has one number for each particle, or for a vector is [particle][component].
int newtonbox_particle_plan_spread(const newtonbox_particle_plan *plan,
    const newtonbox_pool *pool, size_t count, const double *positions, const double *weights,
    double *source, size_t source_len);

// The transpose: the mean of a result over each particle. `sources` is the list of arrays that the
// solver has filled, on a tree for sources of the plan's degree, and `values` is [particle][stride].
int newtonbox_particle_plan_read(const newtonbox_particle_plan *plan, const newtonbox_pool *pool,
    size_t count, const double *positions, size_t source_count, const double *const *sources,
    const size_t *source_lens, double *values);

// Frees a particle plan.
void newtonbox_particle_plan_free(newtonbox_particle_plan *plan);

// ------------------------------------------------------------------------------------------------
// Fixed points, planned once: the results there of prisms, of a tree's cells or of an array, with
// the kernel 1/(4 pi r) or ln(1/r)/(2 pi), and the adjoint of that map.
//
// A source is [body][component][mode], where prisms and an array's cells have one mode. A result is
// [point][number]: those of u, the gradient and the Hessian that are wanted, in turn, or a vector field.

// The map from a source to its results at fixed points. It keeps none of the caller's arrays.
struct newtonbox_station_plan;

// Plans for axis-aligned boxes in free space, each with a constant source, to a tolerance from 1e-12
// to 1e-3. `prisms` is [prism][axis][low, high]. They may overlap, leave gaps and have any sizes. An
// empty one counts as nothing, and a reversed one is refused.
int newtonbox_station_plan_for_prisms(int dim, size_t prism_count, const double *prisms,
    size_t point_count, const double *points, double tolerance, int wanted,
    newtonbox_station_plan **plan);

// The same for sources of a degree on a tree, with its boundaries.
int newtonbox_station_plan_for_tree(const newtonbox_tree *tree, int degree, size_t point_count,
    const double *points, double tolerance, int wanted, newtonbox_station_plan **plan);

// The same for an array of averages in right-angled cells, with its boundaries. `wanted` must be for
// the same kind of source as the array's plan is.
int newtonbox_station_plan_for_lattice(const newtonbox_lattice_plan *lattice, size_t point_count,
    const double *points, double tolerance, int wanted, newtonbox_station_plan **plan);

// The length of a source, with all components of a vector; 0 for NULL.
size_t newtonbox_station_plan_source_len(const newtonbox_station_plan *plan);

// The length of a result, with all that is wanted at all points; 0 for NULL.
size_t newtonbox_station_plan_result_len(const newtonbox_station_plan *plan);

// The length of the workspace for the plan or its adjoint with this pool; 0 for a NULL plan.
size_t newtonbox_station_plan_workspace_len(const newtonbox_station_plan *plan,
    const newtonbox_pool *pool);

// The results of one source. It allocates as little as newtonbox_plan_apply does. `approximation` is 0
// if they meet the tolerance, and else their relative error, as where the source's parts all but
// cancel; 1 means that no digit is right. `approximation` may be NULL.
int newtonbox_station_plan_apply(const newtonbox_station_plan *plan, const newtonbox_pool *pool,
    const double *source, size_t source_len, double *result, size_t result_len,
    double *workspace, size_t workspace_len, size_t *undefined, double *approximation);

// The transpose of newtonbox_station_plan_apply as a matrix: `weights` is laid out like a result, and
// `sums` like a source. Here `undefined` counts the bodies whose sums are NaN. `approximation` is the
// sums' relative error if it exceeds the tolerance, and else 0. `approximation` may be NULL.
int newtonbox_station_plan_adjoint(const newtonbox_station_plan *plan,
    const newtonbox_pool *pool, const double *weights, size_t weights_len, double *sums,
    size_t sums_len, double *workspace, size_t workspace_len, size_t *undefined,
    double *approximation);

// Frees a station plan.
void newtonbox_station_plan_free(newtonbox_station_plan *plan);

// ------------------------------------------------------------------------------------------------
// Integrals of the bare kernels 1/r and ln(1/r) over axis-aligned boxes. A box is given as
// [axis][low, high]. y runs over the source box; x is the point, or runs over the target box.

// The potential and its gradient at `count` points, without allocating. The density has the
// monomial coefficients of 1, y1, y2, y3, y1^2, y1 y2, ... up to `degree`, in the order of the
// modes. `gradients` may be NULL.
int newtonbox_box_potential(int dim, const double *source, int degree,
    const double *coefficients, size_t coefficients_len, size_t count, const double *points,
    double *values, double *gradients);

// The Hessian of newtonbox_box_potential at `count` points, as [point][component].
int newtonbox_box_hessian(int dim, const double *source, int degree, const double *coefficients,
    size_t coefficients_len, size_t count, const double *points, double *hessians,
    size_t *undefined);

// The double integral over two boxes, and its gradient (`dim` numbers) as the target moves. The
// weight is a sum of `term_count` terms, each a coefficient times powers of the coordinates, given
// as [term][x, y][axis]. `gradient` may be NULL.
int newtonbox_box_interaction(int dim, const double *target, const double *source,
    size_t term_count, const double *coefficients, const int *powers, double *value,
    double *gradient);

// The Hessian of newtonbox_box_interaction as the target moves. For two equal boxes of volume V and
// the weight 1, it is -4 pi V times the demagnetisation tensor, and keeps its digits at any distance.
int newtonbox_box_interaction_hessian(int dim, const double *target, const double *source,
    size_t term_count, const double *coefficients, const int *powers, double *hessian);

#ifdef __cplusplus
}
#endif

#endif
