// Tests the C interface for potentials.

#define _POSIX_C_SOURCE 200809L

#include <sys/wait.h>
#include <unistd.h>

#include "checks.h"

static const size_t SHAPE[3] = {8, 8, 8};

// f = x y in 2D. The context holds the value to return.
static int product(void *context, size_t count, const double *points, double *values) {
    for (size_t i = 0; i < count; i++) values[i] = points[2 * i] * points[2 * i + 1];
    return *(int *)context;
}

static int writes_nothing(void *context, size_t count, const double *points, double *values) {
    (void)context, (void)count, (void)points, (void)values;
    return 0;
}

static void apply_allocates_nothing_and_threads_change_nothing(void) {
    newtonbox_tree *tree;
    newtonbox_operators *operators;
    newtonbox_plan *plan;
    newtonbox_pool *pool;
    OK(newtonbox_tree_dense(3, ORIGIN, 0.125, SHAPE, &tree));
    OK(newtonbox_operators_new(3, 0, 1e-10, NEWTONBOX_MEANS, &operators));
    OK(newtonbox_plan_new(operators, tree, &plan));
    newtonbox_operators_free(operators);
    EXPECT(allocations > 0);

    double f[512], u[512], threaded[512], sum = 0;
    for (int i = 0; i < 512; i++) f[i] = 1;
    size_t len = newtonbox_plan_workspace_len(plan, NULL);
    double *work = dirty(len);
    long before = allocations;
    OK(newtonbox_plan_apply(plan, NULL, f, 512, u, 512, work, len));
    EXPECT(allocations == before);
    for (int i = 0; i < 512; i++) sum += u[i];
    CLOSE(4 * PI * sum / 512, 1.88231264438966016);
    free(work);

    OK(newtonbox_pool_new(3, &pool));
    newtonbox_plan_free(plan);
    OK(newtonbox_operators_new(3, 0, 1e-10, NEWTONBOX_MEANS, &operators));
    OK(newtonbox_plan_on_pool(operators, pool, tree, NULL, 0, &plan));
    newtonbox_operators_free(operators);
    newtonbox_tree_free(tree);
    work = dirty(len = newtonbox_plan_workspace_len(plan, pool));
    OK(newtonbox_plan_apply(plan, pool, f, 512, threaded, 512, work, len));
    EXPECT(memcmp(u, threaded, sizeof u) == 0);

    REFUSED(newtonbox_plan_apply(plan, NULL, f, 512, f, 512, work, len), INVALID_ARGUMENT, "overlaps");
    REFUSED(newtonbox_plan_apply(plan, NULL, NULL, 512, u, 512, work, len), INVALID_ARGUMENT, "null");
    REFUSED(newtonbox_plan_apply(NULL, NULL, f, 512, u, 512, work, len), INVALID_ARGUMENT, "plan");
    REFUSED(newtonbox_plan_apply(plan, NULL, f, 511, u, 512, work, len), WRONG_LENGTH, "511");
    REFUSED(newtonbox_plan_apply(plan, NULL, f, -1, u, 512, work, len), INVALID_ARGUMENT, "length");
    f[7] = NAN;
    REFUSED(newtonbox_plan_apply(plan, NULL, f, 512, u, 512, work, len), NOT_FINITE, "7");
    EXPECT(memcmp(u, threaded, sizeof u) == 0);
    free(work);
    newtonbox_pool_free(pool);
    newtonbox_plan_free(plan);
}

static void a_fitted_plan_refuses_a_rough_source(void) {
    enum { SIDE = 64, CELLS = SIDE * SIDE };
    const size_t shape[2] = {SIDE, SIDE};
    static double f[CELLS], u[CELLS];
    double sum = 0;
    newtonbox_tree *tree;
    newtonbox_operators *operators;
    newtonbox_plan *plan;
    for (int i = 0; i < CELLS; i++) f[i] = 1;
    OK(newtonbox_tree_dense(2, ORIGIN, 1.0 / SIDE, shape, &tree));
    OK(newtonbox_operators_new(2, 0, 1e-10, NEWTONBOX_MEANS, &operators));
    REFUSED(newtonbox_plan_for_source(operators, tree, f, 5, &plan), WRONG_LENGTH, "length 5");
    OK(newtonbox_plan_for_source(operators, tree, f, CELLS, &plan));

    size_t len = newtonbox_plan_workspace_len(plan, NULL);
    double *work = dirty(len);
    OK(newtonbox_plan_apply(plan, NULL, f, CELLS, u, CELLS, work, len));
    for (int i = 0; i < CELLS; i++) sum += u[i];
    CLOSE(2 * PI * sum / CELLS, (25 - 4 * PI - 4 * log(2)) / 12);
    for (int i = 0; i < CELLS; i++) f[i] = (i + i / SIDE) % 2 ? 1 : -1;
    REFUSED(newtonbox_plan_apply(plan, NULL, f, CELLS, u, CELLS, work, len), TOO_ROUGH, "rough");
    free(work);
    newtonbox_plan_free(plan);
    newtonbox_operators_free(operators);
    newtonbox_tree_free(tree);
}

static void a_polynomial_in_the_plane(void) {
    const int64_t indices[8] = {1, 1, 0, 1, 0, 0, 1, 0};
    const double point[2] = {0.25, 0.875}, monomials[6] = {0, 0, 0, 0, 1, 0};
    double f[24], slopes[24], low[2], side, value, gradient[2], exact, exact_gradient[2];
    int code = 0;
    newtonbox_tree *tree;
    OK(newtonbox_tree_from_leaves(2, ORIGIN, 0.5, 4, NULL, indices, &tree));
    EXPECT(newtonbox_tree_len(tree) * newtonbox_mode_count(2, 2) == 24);
    OK(newtonbox_tree_bounds(tree, 1, low, &side));
    EXPECT(low[0] == 0 && low[1] == 0.5 && side == 0.5);
    OK(newtonbox_tree_project(tree, 2, product, &code, f, 24));
    newtonbox_pool *pool;
    newtonbox_tree *refined[2];
    double threaded[24];
    int failure = 7;
    OK(newtonbox_pool_new(3, &pool));
    OK(newtonbox_tree_project_on_pool(pool, tree, 2, product, &code, threaded, 24));
    EXPECT(!memcmp(f, threaded, sizeof threaded));
    REFUSED(newtonbox_tree_project_on_pool(pool, tree, 2, product, &failure, threaded, 24), CALLBACK_FAILED, "7");
    for (int i = 0; i < 2; i++)
        OK(newtonbox_tree_refine_on_pool(i ? pool : NULL, 2, ORIGIN, 1, 2, 1e-6, -1, -1, 0, 0, NULL, product, &code, &refined[i]));
    EXPECT(newtonbox_tree_len(refined[0]) > 16 && newtonbox_tree_len(refined[0]) == newtonbox_tree_len(refined[1]));
    for (int i = 0; i < 2; i++) newtonbox_tree_free(refined[i]);
    newtonbox_pool_free(pool);
    OK(newtonbox_field_evaluate(tree, 2, f, 24, 1, point, &value, gradient));
    CLOSE(value, 0.25 * 0.875);
    CLOSE(gradient[0], 0.875);
    OK(newtonbox_field_gradient(tree, 2, f, 24, slopes, 24));
    OK(newtonbox_field_evaluate(tree, 1, slopes + 12, 12, 1, point, &value, NULL));
    CLOSE(value, 0.25);

    const double outside[2] = {3, -1};
    REFUSED(newtonbox_field_evaluate(tree, 2, f, 24, 1, outside, &value, NULL), INVALID_ARGUMENT, "no cell");
    OK(newtonbox_box_potential(2, UNIT, 2, monomials, 6, 1, outside, &exact, exact_gradient));
    newtonbox_point_plan *plan;
    OK(newtonbox_point_plan_new(tree, 2, 1e-11, &plan));
    size_t len = newtonbox_point_plan_workspace_len(plan);
    double *work = dirty(len);
    OK(newtonbox_point_plan_evaluate(plan, f, 24, work, len, 1, outside, &value, gradient));
    CLOSE(2 * PI * value, exact);
    CLOSE(2 * PI * gradient[1], exact_gradient[1]);
    free(work);
    newtonbox_point_plan_free(plan);

    code = 42;
    REFUSED(newtonbox_tree_project(tree, 2, product, &code, f, 24), CALLBACK_FAILED, "42");
    REFUSED(newtonbox_tree_project(tree, 2, writes_nothing, NULL, f, 24), NOT_FINITE, "NaN");
    REFUSED(newtonbox_tree_project(tree, 2, NULL, NULL, f, 24), INVALID_ARGUMENT, "callback");
    REFUSED(newtonbox_tree_bounds(tree, 4, low, &side), INVALID_ARGUMENT, "no cell 4");
    REFUSED(newtonbox_tree_refined_source(tree, f, 24, NULL, NULL), INVALID_ARGUMENT, "refine");
    newtonbox_tree_free(tree);
}

static void boxes_and_lattices_give_the_force_between_cubes(void) {
    const double right[6] = {1, 2, 0, 1, 0, 1}, one = 1, force = 0.92598126055729143;
    int powers[6] = {0};
    double value, gradient[12], u[4], charge, approximation;
    OK(newtonbox_box_interaction(3, UNIT, right, 1, &one, powers, &value, gradient));
    CLOSE(gradient[0], force);
    powers[4] = -1;
    REFUSED(newtonbox_box_interaction(3, UNIT, right, 1, &one, powers, &value, NULL), INVALID_ARGUMENT, "power");

    const double axes[9] = {1, 0, 0, 0, 0.5, 0, 0, 0, 1}, f[4] = {0, 0, 1, 1};
    const size_t shape[3] = {2, 2, 1};
    newtonbox_lattice_plan *plan;
    OK(newtonbox_lattice_plan_new(3, axes, shape, NEWTONBOX_AVERAGES, 7, 1e-10, 1, &plan));
    OK(newtonbox_lattice_plan_solve(plan, NULL, 4, f, u, gradient, &charge, NULL, &approximation));
    CLOSE(4 * PI * gradient[0], force);
    CLOSE(4 * PI * u[0], value);
    EXPECT(charge == 1 && approximation == 0);
    newtonbox_lattice_plan_free(plan);
}

static void an_array_plan_takes_any_cells_and_allocates_nothing(void) {
    // The unit cube at (1, 2, 3), in cells of 1/2 x 1 x 1/3, and one layer of empty ones.
    const double origin[3] = {1, 2, 3}, axes[9] = {0.5, 0, 0, 0, 1, 0, 0, 0, 1.0 / 3};
    const size_t shape[3] = {3, 1, 3};
    double f[9] = {1, 1, 1, 1, 1, 1}, u[9], gradient[27], energy, estimates[2] = {7, 7};
    size_t bytes;
    newtonbox_lattice_options *options;
    newtonbox_lattice_plan *plan;
    OK(newtonbox_lattice_options_new(3, origin, axes, shape, NEWTONBOX_AVERAGES, 1e-10, 1, &options));
    REFUSED(newtonbox_lattice_options_engine(options, 3, 1), INVALID_ARGUMENT, "no engine");
    REFUSED(newtonbox_lattice_options_support(options, 8, f), WRONG_LENGTH, "support");
    OK(newtonbox_lattice_options_support(options, 9, f));
    for (int engine = NEWTONBOX_FFT; engine <= NEWTONBOX_FMM; engine++) {
        OK(newtonbox_lattice_options_engine(options, engine, 1));
        OK(newtonbox_lattice_options_memory(options, &bytes));
        OK(newtonbox_lattice_options_plan(options, &plan));
        size_t len = newtonbox_lattice_plan_workspace_len(plan, NULL);
        double *work = dirty(len);
        EXPECT(newtonbox_lattice_plan_engine(plan) == engine && bytes > sizeof(double) * len);
        long before = allocations;
        OK(newtonbox_lattice_plan_apply(plan, NULL, 9, f, u, gradient, work, len, NULL, &energy, estimates));
        EXPECT(allocations == before && estimates[0] == 0 && estimates[1] == 0);
        CLOSE(8 * PI * energy, 1.88231264438966016);
        REFUSED(newtonbox_lattice_plan_apply(plan, NULL, 9, f, u, NULL, work, len, NULL, NULL, NULL), WRONG_LENGTH,
                "gradient");
        f[8] = 1;
        REFUSED(newtonbox_lattice_plan_apply(plan, NULL, 9, f, u, gradient, work, len, NULL, NULL, NULL),
                INVALID_ARGUMENT, "index 8");
        f[8] = 0;
        OK(newtonbox_lattice_plan_potential_at(plan, NULL, 9, f, 1, origin, u, NULL, estimates));
        CLOSE(4 * PI * u[0], 1.1900386819897768);
        free(work);
        newtonbox_lattice_plan_free(plan);
    }
    newtonbox_lattice_options_free(options);

    OK(newtonbox_lattice_plan_new(3, axes, shape, NEWTONBOX_SAMPLES, 7, 1e-6, 0, &plan));
    OK(newtonbox_lattice_plan_solve(plan, NULL, 9, f, u, NULL, NULL, NULL, estimates));
    EXPECT(estimates[0] > 1e-2);
    newtonbox_lattice_plan_free(plan);
}

// f = 3 + sin(2 pi x) in 2D, whose u is the sine over 4 pi^2 if x is periodic and y has Neumann walls.
static int wave(void *context, size_t count, const double *points, double *values) {
    (void)context;
    for (size_t i = 0; i < count; i++) values[i] = 3 + sin(2 * PI * points[2 * i]);
    return 0;
}

static void boundaries_reach_trees_refinement_arrays_and_points(void) {
    const int sides[4] = {NEWTONBOX_PERIODIC, NEWTONBOX_PERIODIC, NEWTONBOX_NEUMANN, NEWTONBOX_NEUMANN};
    const int lopsided[4] = {NEWTONBOX_PERIODIC, NEWTONBOX_FREE, 0, 0}, unknown[4] = {0, 0, 0, 9};
    const double high[2] = {1, 1}, crest[2] = {-2.75, 1}, behind[2] = {0.5, 1.5}, exact = 0.25 / (PI * PI);
    newtonbox_tree *cells, *trees[2];
    OK(newtonbox_tree_dense(2, ORIGIN, 0.125, SHAPE, &cells));
    REFUSED(newtonbox_tree_with_boundaries(cells, lopsided, ORIGIN, high, trees), INVALID_ARGUMENT, "one side");
    REFUSED(newtonbox_tree_with_boundaries(cells, unknown, ORIGIN, high, trees), INVALID_ARGUMENT, "9 is no");
    REFUSED(newtonbox_tree_with_boundaries(cells, sides, ORIGIN, (double[]){1.1, 1}, trees), INVALID_ARGUMENT, "brick");
    OK(newtonbox_tree_with_boundaries(cells, sides, ORIGIN, high, trees));
    OK(newtonbox_tree_refine_with_boundaries(NULL, sides, 2, ORIGIN, 1, 9, 1e-11, -1, -1, 0, 0, NULL, wave, NULL, trees + 1));
    for (int i = 0; i < 2; i++) {
        newtonbox_point_plan *plan;
        size_t len = 55 * newtonbox_tree_len(trees[i]);
        double *f = dirty(len), value;
        OK(newtonbox_tree_project(trees[i], 9, wave, NULL, f, len));
        OK(newtonbox_point_plan_new(trees[i], 9, 1e-11, &plan));
        size_t room = newtonbox_point_plan_workspace_len(plan);
        double *work = dirty(room);
        OK(newtonbox_point_plan_evaluate(plan, f, len, work, room, 1, crest, &value, NULL));
        CLOSE(value, exact);
        REFUSED(newtonbox_point_plan_evaluate(plan, f, len, work, room, 1, behind, &value, NULL), INVALID_ARGUMENT, "behind a wall");
        CLOSE(newtonbox_tree_background(trees[i], 3), 3.0);
        newtonbox_point_plan_free(plan), newtonbox_tree_free(trees[i]), free(f), free(work);
    }
    EXPECT(newtonbox_tree_background(cells, 3) == 0);
    newtonbox_tree_free(cells);

    newtonbox_lattice_options *options;
    newtonbox_lattice_plan *plan;
    double f[64], u[64], charge;
    for (int i = 0; i < 64; i++) f[i] = 3 + sin(2 * PI * (i / 8) / 8);
    OK(newtonbox_lattice_options_new(2, NULL, (double[]){0.125, 0, 0, 0.25}, SHAPE, NEWTONBOX_SAMPLES, 1e-10, 0, &options));
    OK(newtonbox_lattice_options_boundaries(options, sides));
    OK(newtonbox_lattice_options_plan(options, &plan));
    OK(newtonbox_lattice_plan_solve(plan, NULL, 64, f, u, NULL, &charge, NULL, NULL));
    CLOSE(u[19], exact);
    CLOSE(newtonbox_lattice_plan_background(plan, charge), 3.0);
    newtonbox_lattice_plan_free(plan), newtonbox_lattice_options_free(options);
}

static void single_outputs_must_not_overlap(void) {
    const size_t shape[2] = {1, 2};
    const int powers[4] = {0};
    double f[2] = {1, 2}, u[12] = {0}, x[2] = {7, 7}, axes[4] = {1, 0, 0, 1};
    int code = 0;
    newtonbox_tree *tree;
    newtonbox_lattice_plan *plan;
    OK(newtonbox_tree_dense(2, ORIGIN, 1, shape, &tree));
    REFUSED(newtonbox_tree_bounds(tree, 0, x, x + 1), INVALID_ARGUMENT, "side overlaps low");
    REFUSED(newtonbox_tree_bounds(tree, 0, x, NULL), INVALID_ARGUMENT, "side is null");
    REFUSED(newtonbox_field_totals(tree, 0, f, 2, u, 12, x, x), INVALID_ARGUMENT, "energy overlaps charge");
    REFUSED(newtonbox_field_totals(tree, 0, f, 2, u, 12, f + 1, x), INVALID_ARGUMENT, "charge overlaps source");
    REFUSED(newtonbox_box_interaction(2, UNIT, UNIT, 1, f, powers, f, NULL), INVALID_ARGUMENT, "value overlaps");
    REFUSED(newtonbox_box_interaction(2, UNIT, UNIT, 1, f, powers, x, x), INVALID_ARGUMENT, "overlaps value");
    newtonbox_tree_free(tree);

    OK(newtonbox_lattice_plan_new(2, axes, shape, NEWTONBOX_AVERAGES, 0, 1e-3, 1, &plan));
    REFUSED(newtonbox_lattice_plan_solve(plan, NULL, 2, f, u, NULL, f, NULL, NULL), INVALID_ARGUMENT, "charge overlaps");
    REFUSED(newtonbox_lattice_plan_solve(plan, NULL, 2, f, u, NULL, x, u + 1, NULL), INVALID_ARGUMENT, "energy overlaps");
    REFUSED(newtonbox_lattice_plan_solve(plan, NULL, 2, f, u, u + 2, x, x + 1, u + 5), INVALID_ARGUMENT, "approximation");
    EXPECT(f[0] == 1 && f[1] == 2 && x[0] == 7 && x[1] == 7);
    OK(newtonbox_lattice_plan_solve(plan, NULL, 2, f, u, u + 2, u + 6, u + 7, u + 8));
    EXPECT(u[6] == 3);
    newtonbox_lattice_plan_free(plan);

    OK(newtonbox_tree_refine(2, ORIGIN, 1, 2, 1e-3, -1, -1, 0, 0, NULL, product, &code, &tree));
    size_t len = 6 * newtonbox_tree_len(tree);
    double *source = dirty(len);
    REFUSED(newtonbox_tree_refined_source(tree, source, len, NULL, source), INVALID_ARGUMENT, "overlaps");
    REFUSED(newtonbox_tree_refined_source(tree, source, len, (int *)x + 1, x), INVALID_ARGUMENT, "overlaps");
    OK(newtonbox_tree_refined_source(tree, source, len, &code, x));
    EXPECT(code == 1 && x[0] <= 1e-3);
    free(source);
    newtonbox_tree_free(tree);

    REFUSED(newtonbox_tree_dense(2, axes, 1, shape, (newtonbox_tree **)axes), INVALID_ARGUMENT, "handle");
}

static void a_refused_array_is_not_written(void) {
    const size_t shape[2] = {1, 1};
    double f[3] = {1, 2, 3}, points[2] = {0.5, 0.5}, slopes[3] = {7, 7, 7};
    newtonbox_tree *tree;
    OK(newtonbox_tree_dense(2, ORIGIN, 1, shape, &tree));
    REFUSED(newtonbox_field_gradient(tree, 1, f, 3, slopes, 3), WRONG_LENGTH, "length 3");
    REFUSED(newtonbox_field_evaluate(tree, 1, f, 3, 1, points, slopes, slopes), INVALID_ARGUMENT, "overlaps");
    REFUSED(newtonbox_box_potential(2, UNIT, 1, f, 3, 1, points, points, NULL), INVALID_ARGUMENT, "overlaps");
    EXPECT(slopes[0] == 7 && slopes[2] == 7 && points[0] == 0.5);
    newtonbox_tree_free(tree);
}

static void a_forked_child_can_free_a_pool(void) {
    newtonbox_pool *pool;
    int status = -1;
    OK(newtonbox_pool_new(2, &pool));
    pid_t child = fork();
    if (child == 0) alarm(60);
    newtonbox_pool_free(pool);
    if (child == 0) _exit(0);
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

static void bad_set_up_leaves_null_handles(void) {
    const int64_t twice[4] = {1, 2, 1, 2};
    const size_t huge[3] = {SIZE_MAX, 2, 2};
    newtonbox_tree *tree = (newtonbox_tree *)&tree;
    newtonbox_operators *operators;
    newtonbox_plan *plan;
    newtonbox_pool *pool;
    REFUSED(newtonbox_tree_dense(4, ORIGIN, 1, SHAPE, &tree), INVALID_ARGUMENT, "dim is 4");
    EXPECT(tree == NULL);
    newtonbox_tree_free(tree);
    REFUSED(newtonbox_tree_dense(3, ORIGIN, 1, SHAPE, NULL), INVALID_ARGUMENT, "null");
    REFUSED(newtonbox_tree_dense(3, ORIGIN, -1, SHAPE, &tree), INVALID_ARGUMENT, "spacing");
    REFUSED(newtonbox_tree_dense(3, ORIGIN, 1, huge, &tree), TOO_LARGE, "cells");
    REFUSED(newtonbox_tree_from_leaves(2, ORIGIN, 1, 2, NULL, twice, &tree), INVALID_ARGUMENT, "overlap");
    REFUSED(newtonbox_operators_new(3, 12, 1e-6, 0, &operators), INVALID_ARGUMENT, "degree 12");
    REFUSED(newtonbox_operators_new(3, 3, 0, 0, &operators), INVALID_ARGUMENT, "tolerance");
    REFUSED(newtonbox_pool_new(-1, &pool), INVALID_ARGUMENT, "threads");
    OK(newtonbox_operators_new(2, 1, 1e-3, NEWTONBOX_POLYNOMIALS, &operators));
    OK(newtonbox_tree_dense(3, ORIGIN, 1, SHAPE, &tree));
    REFUSED(newtonbox_plan_new(operators, tree, &plan), INVALID_ARGUMENT, "dimension");
    newtonbox_operators_free(operators);
    newtonbox_tree_free(tree);
}

int main(void) {
    apply_allocates_nothing_and_threads_change_nothing();
    a_fitted_plan_refuses_a_rough_source();
    a_polynomial_in_the_plane();
    boxes_and_lattices_give_the_force_between_cubes();
    an_array_plan_takes_any_cells_and_allocates_nothing();
    boundaries_reach_trees_refinement_arrays_and_points();
    single_outputs_must_not_overlap();
    a_refused_array_is_not_written();
    a_forked_child_can_free_a_pool();
    bad_set_up_leaves_null_handles();
    return summary();
}
