// Tests the C interface for fixed points: prisms, trees and arrays, and the adjoint.

#include "checks.h"

enum { ALL = NEWTONBOX_POTENTIAL + NEWTONBOX_GRADIENT + NEWTONBOX_HESSIAN, SIDE = 6, CELLS = 216, POINTS = 300 };

static const size_t SHAPE[3] = {SIDE, SIDE, SIDE};
static const double AXES[9] = {0.25, 0, 0, 0, 0.25, 0, 0, 0, 0.25};

static double *noise(size_t len, double low, double high) {
    static unsigned long long state = 1;
    double *values = dirty(len);
    for (size_t i = 0; i < len; i++) {
        state = state * 6364136223846793005ull + 1442695040888963407ull;
        values[i] = low + (high - low) * (double)(state >> 11) / 9007199254740992.0;
    }
    return values;
}

static double dot(const double *a, const double *b, size_t len) {
    double sum = 0;
    for (size_t i = 0; i < len; i++) sum += a[i] * b[i];
    return sum;
}

// The result of a source. On the way, checks the adjoint, the pool and that nothing is allocated.
static double *applied(newtonbox_station_plan *plan, const newtonbox_pool *pool, const double *f) {
    size_t n = newtonbox_station_plan_source_len(plan), m = newtonbox_station_plan_result_len(plan);
    size_t len = newtonbox_station_plan_workspace_len(plan, pool), undefined[2] = {7, 7};
    double *work = dirty(len), *result = dirty(m), *sums = dirty(n), *again = dirty(m + n);
    double *weights = noise(m, 0, 1), approximation = 7;
    long before = allocations;
    OK(newtonbox_station_plan_apply(plan, NULL, f, n, result, m, work, len, undefined, &approximation));
    OK(newtonbox_station_plan_adjoint(plan, NULL, weights, m, sums, n, work, len, undefined + 1, NULL));
    EXPECT(allocations == before && undefined[0] + undefined[1] == 0 && approximation == 0);
    EXPECT(fabs(dot(result, weights, m) - dot(f, sums, n)) <= 1e-13 * sqrt(dot(result, result, m) * dot(weights, weights, m)));
    OK(newtonbox_station_plan_apply(plan, pool, f, n, again, m, work, len, undefined, NULL));
    OK(newtonbox_station_plan_adjoint(plan, pool, weights, m, again + m, n, work, len, undefined, NULL));
    EXPECT(!memcmp(again, result, m * sizeof *again) && !memcmp(again + m, sums, n * sizeof *again));
    free(work), free(sums), free(again), free(weights);
    newtonbox_station_plan_free(plan);
    return result;
}

static void the_same_cells_as_prisms_as_a_tree_and_as_an_array(const newtonbox_pool *pool) {
    static double prisms[CELLS][3][2], exact[POINTS][4], u[POINTS], gradients[POINTS][3];
    double *f = noise(CELLS, 1, 2), *points = noise(3 * POINTS, -0.5, 2);
    for (int cell = 0; cell < CELLS; cell++) {
        const int index[3] = {cell / SIDE / SIDE, cell / SIDE % SIDE, cell % SIDE};
        for (int k = 0; k < 6; k++) prisms[cell][k / 2][k % 2] = 0.25 * (index[k / 2] + k % 2);
        if (newtonbox_box_potential(3, prisms[cell][0], 0, f + cell, 1, POINTS, points, u, gradients[0])) EXPECT(0);
        for (int k = 0; k < 4 * POINTS; k++) exact[k / 4][k % 4] += (k % 4 ? gradients[k / 4][k % 4 - 1] : u[k / 4]) / (4 * PI);
    }
    newtonbox_tree *tree;
    newtonbox_lattice_plan *array;
    newtonbox_station_plan *plans[3];
    const int wanted = NEWTONBOX_POTENTIAL + NEWTONBOX_GRADIENT;
    OK(newtonbox_tree_dense(3, ORIGIN, 0.25, SHAPE, &tree));
    OK(newtonbox_lattice_plan_new(3, AXES, SHAPE, NEWTONBOX_AVERAGES, 0, 1e-3, 0, &array));
    OK(newtonbox_station_plan_for_prisms(3, CELLS, prisms[0][0], POINTS, points, 1e-8, wanted, plans));
    OK(newtonbox_station_plan_for_tree(tree, 0, POINTS, points, 1e-8, wanted, plans + 1));
    OK(newtonbox_station_plan_for_lattice(array, POINTS, points, 1e-8, wanted, plans + 2));
    newtonbox_tree_free(tree);
    newtonbox_lattice_plan_free(array);
    free(memset(points, 0xff, 3 * POINTS * sizeof *points));
    for (int kind = 0; kind < 3; kind++) {
        EXPECT(newtonbox_station_plan_source_len(plans[kind]) == CELLS);
        EXPECT(newtonbox_station_plan_result_len(plans[kind]) == 4 * POINTS);
        double *found = applied(plans[kind], pool, f), error[2] = {0}, norm[2] = {0};
        for (int k = 0; k < 4 * POINTS; k++) {
            error[k % 4 > 0] += pow(found[k] - exact[k / 4][k % 4], 2);
            norm[k % 4 > 0] += pow(exact[k / 4][k % 4], 2);
        }
        EXPECT(error[0] <= 1e-16 * norm[0] && error[1] <= 1e-16 * norm[1]);
        free(found);
    }
    free(f);
}

static void vectors_the_plane_and_walls(const newtonbox_pool *pool) {
    // At the centre of a magnetised cube, H = -M/3, and at that of a square -M/2.
    const double centre[3] = {0.5, 0.5, 0.5}, m[3] = {3, -6, 12};
    newtonbox_station_plan *plan;
    for (int dim = 2; dim <= 3; dim++) {
        OK(newtonbox_station_plan_for_prisms(dim, 1, UNIT, 1, centre, 1e-10, NEWTONBOX_MAGNETIC_FIELD, &plan));
        double *h = applied(plan, pool, m);
        for (int axis = 0; axis < dim; axis++) CLOSE(h[axis], -m[axis] / dim);
        free(h);
    }
    // The unit square with f = 1 and u = 0 on its sides, in cells of degree 1.
    const int sides[4] = {NEWTONBOX_DIRICHLET, NEWTONBOX_DIRICHLET, NEWTONBOX_DIRICHLET, NEWTONBOX_DIRICHLET};
    newtonbox_tree *tree, *walled;
    OK(newtonbox_tree_dense(2, ORIGIN, 0.5, (size_t[]){2, 2}, &tree));
    OK(newtonbox_tree_with_boundaries(tree, sides, ORIGIN, (double[]){1, 1}, &walled));
    OK(newtonbox_station_plan_for_tree(walled, 1, 1, centre, 1e-10, NEWTONBOX_POTENTIAL, &plan));
    double *u = applied(plan, pool, (double[]){1, 0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0});
    CLOSE(u[0], 0.0736713532815138);
    REFUSED(newtonbox_station_plan_for_tree(walled, 1, 1, m, 1e-6, ALL, &plan), INVALID_ARGUMENT, "wall");
    free(u);
    newtonbox_tree_free(tree);
    newtonbox_tree_free(walled);
}

static void weights_that_cancel(void) {
    const double points[4][3] = {{0.3, 2, 0.7}, {2, 3, 1}, {2, 3, 1}, {2, 3, 1}}, one = 1;
    double sum, exact, gradient[3], approximation;
    newtonbox_station_plan *plan;
    OK(newtonbox_box_potential(3, UNIT, 0, &one, 1, 1, *points, &exact, gradient));
    OK(newtonbox_station_plan_for_prisms(3, 1, UNIT, 4, *points, 1e-6, NEWTONBOX_POTENTIAL, &plan));
    size_t len = newtonbox_station_plan_workspace_len(plan, NULL), undefined;
    double *work = dirty(len), weights[4] = {4e-14 * PI, 1, -0.375, -0.625};
    OK(newtonbox_station_plan_adjoint(plan, NULL, weights, 4, &sum, 1, work, len, &undefined, &approximation));
    EXPECT(approximation > 1e-6 && approximation < 0.1 && fabs(1e14 * sum / exact - 1) < 5 * approximation);
    weights[1] = 2;
    OK(newtonbox_station_plan_adjoint(plan, NULL, weights, 4, &sum, 1, work, len, &undefined, &approximation));
    EXPECT(approximation == 0);
    newtonbox_station_plan_free(plan);
    free(work);
}

static void an_edge_and_bad_input(void) {
    double prisms[2][6] = {{0, 1, 0, 1, 0, 1}, {2, 3, 2, 3, 2, 3}}, edge[3] = {0.5, 1, 1}, f[2] = {1, 2};
    double result[10], weights[10] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1}, sums[2];
    newtonbox_station_plan *plan;
#define PLAN(dim, wanted) newtonbox_station_plan_for_prisms(dim, 2, prisms[0], 1, edge, 1e-6, wanted, &plan)
    OK(PLAN(3, ALL));
    size_t len = newtonbox_station_plan_workspace_len(plan, NULL), undefined;
    double *work = dirty(len);
    OK(newtonbox_station_plan_apply(plan, NULL, f, 2, result, 10, work, len, &undefined, NULL));
    EXPECT(undefined == 1 && isnan(result[8]) && isfinite(result[4]));
    OK(newtonbox_station_plan_adjoint(plan, NULL, weights, 10, sums, 2, work, len, &undefined, NULL));
    EXPECT(undefined == 1 && isnan(sums[0]) && isfinite(sums[1]));

    REFUSED(newtonbox_station_plan_apply(plan, NULL, f, 1, result, 10, work, len, &undefined, NULL), WRONG_LENGTH, "source");
    REFUSED(newtonbox_station_plan_apply(plan, NULL, f, 2, result, 10, work, len - 1, &undefined, NULL), WRONG_LENGTH, "workspace");
    REFUSED(newtonbox_station_plan_apply(NULL, NULL, f, 2, result, 10, work, len, &undefined, NULL), INVALID_ARGUMENT, "plan is null");
    REFUSED(newtonbox_station_plan_adjoint(plan, NULL, weights, 9, sums, 2, work, len, &undefined, NULL), WRONG_LENGTH, "weights");
    REFUSED(newtonbox_station_plan_adjoint(plan, NULL, weights, 10, weights, 2, work, len, &undefined, NULL), INVALID_ARGUMENT, "sums overlaps weights");
    weights[3] = NAN;
    REFUSED(newtonbox_station_plan_adjoint(plan, NULL, weights, 10, sums, 2, work, len, &undefined, NULL), NOT_FINITE, "index 3");
    newtonbox_station_plan_free(plan);
    free(work);

    REFUSED(PLAN(4, ALL), INVALID_ARGUMENT, "2 or 3");
    REFUSED(PLAN(3, 0), INVALID_ARGUMENT, "wanted is");
    prisms[1][3] = 1;
    REFUSED(PLAN(3, ALL), INVALID_ARGUMENT, "prism");
    prisms[1][3] = INFINITY;
    REFUSED(PLAN(3, ALL), NOT_FINITE, "index 1");
#undef PLAN
    newtonbox_lattice_plan *samples;
    OK(newtonbox_lattice_plan_new(3, AXES, SHAPE, NEWTONBOX_SAMPLES, 0, 1e-3, 0, &samples));
    REFUSED(newtonbox_station_plan_for_lattice(samples, 1, edge, 1e-6, ALL, &plan), INVALID_ARGUMENT, "averages");
    REFUSED(newtonbox_station_plan_for_lattice(samples, 1, edge, 1e-6, NEWTONBOX_VELOCITY, &plan), INVALID_ARGUMENT, "another source");
    newtonbox_lattice_plan_free(samples);
    EXPECT(plan == NULL && newtonbox_station_plan_source_len(plan) + newtonbox_station_plan_result_len(plan) == 0);
}

int main(void) {
    newtonbox_pool *pool;
    OK(newtonbox_pool_new(2, &pool));
    the_same_cells_as_prisms_as_a_tree_and_as_an_array(pool);
    vectors_the_plane_and_walls(pool);
    newtonbox_pool_free(pool);
    weights_that_cancel();
    an_edge_and_bad_input();
    return summary();
}
