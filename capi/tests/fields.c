// Tests the C interface for derivatives, several densities and vector fields.

#include "checks.h"

enum { ALL = NEWTONBOX_POTENTIAL + NEWTONBOX_GRADIENT + NEWTONBOX_HESSIAN };

static const size_t SHAPE[3] = {4, 4, 4};
// The unit cube with itself, and the force between two that share a face, with the kernel 1/r.
static const double SELF = 1.88231264438966016, FORCE = 0.92598126055729143;

static newtonbox_plan *plan_for(const newtonbox_tree *tree, int dim, int degree, int output, int wanted) {
    newtonbox_operators *operators;
    newtonbox_plan *plan;
    OK(newtonbox_operators_for(dim, degree, 1e-10, output, wanted, &operators));
    OK(newtonbox_plan_new(operators, tree, &plan));
    newtonbox_operators_free(operators);
    return plan;
}

static void several_densities_get_their_derivatives_without_allocating(void) {
    newtonbox_tree *tree;
    newtonbox_pool *pool;
    OK(newtonbox_tree_dense(3, ORIGIN, 0.5, (size_t[]){4, 2, 2}, &tree));
    OK(newtonbox_pool_new(2, &pool));
    newtonbox_plan *plan = plan_for(tree, 3, 0, NEWTONBOX_MEANS, ALL);
    EXPECT(newtonbox_plan_potential_len(plan) == 160);

    // A unit cube of density 1, and the one to its right with 2.
    double f[2][16], both[16][2], energy = 7, sums[2][10] = {{0}};
    for (int i = 0; i < 16; i++) both[i][0] = f[0][i] = i < 8, both[i][1] = f[1][i] = 2 * (i >= 8);
    size_t len = newtonbox_plan_workspace_len(plan, pool), lens[2] = {160, 160};
    double *work = dirty(len), *apart[2] = {dirty(160), dirty(160)}, *mixed = dirty(320), *single = dirty(160);
    const double *sources[2] = {f[0], f[1]}, *interleaved = both[0];
    long before = allocations;
    OK(newtonbox_plan_apply_many(plan, NULL, 1, &interleaved, &(size_t){32}, 2, apart, lens, work, len, &energy, NULL));
    EXPECT(allocations == before && energy == 0);
    OK(newtonbox_plan_apply_many(plan, pool, 2, sources, (size_t[]){16, 16}, 1, &mixed, &(size_t){320}, work, len, NULL, NULL));
    OK(newtonbox_plan_apply(plan, NULL, f[1], 16, single, 160, work, len));
    EXPECT(!memcmp(single, apart[1], 160 * sizeof *single));
    for (int i = 0; i < 32; i++) {
        const double *cell = apart[i % 2] + 10 * (i / 2);
        EXPECT(!memcmp(cell, mixed + 10 * i, 10 * sizeof *cell));
        EXPECT(fabs(cell[4] + cell[7] + cell[9] + f[i % 2][i / 2]) < 1e-10);
        for (int k = 0; k < 10 && i < 16; k++) sums[i % 2][k] += cell[k] / 8;
    }
    CLOSE(4 * PI * sums[0][0], SELF);
    CLOSE(sums[0][9], -1.0 / 3);
    CLOSE(4 * PI * sums[1][1], 2 * FORCE);

#define APPLY(count, sources, source_lens, results) \
    newtonbox_plan_apply_many(plan, NULL, count, sources, source_lens, 2, results, lens, work, len, NULL, NULL)
    const size_t halves[2] = {16, 16}, uneven[2] = {15, 17};
    double *twice[2] = {single, single}, *missing[2] = {single, NULL};
    REFUSED(APPLY(1, sources, halves, apart), WRONG_LENGTH, "result");
    REFUSED(APPLY(2, sources, uneven, apart), WRONG_LENGTH, "15");
    REFUSED(APPLY(2, sources, halves, twice), INVALID_ARGUMENT, "a result overlaps a result");
    REFUSED(APPLY(2, sources, halves, missing), INVALID_ARGUMENT, "a result is null");
    REFUSED(APPLY(2, sources, NULL, apart), INVALID_ARGUMENT, "source_lens is null");
    REFUSED(APPLY(NEWTONBOX_MAX_ARRAYS + 1, sources, halves, apart), TOO_LARGE, "64");
    f[1][3] = NAN;
    REFUSED(APPLY(2, sources, halves, apart), NOT_FINITE, "19");
#undef APPLY

    // The longest lists.
    const double *many[NEWTONBOX_MAX_ARRAYS];
    double *results[NEWTONBOX_MAX_ARRAYS], *block = dirty(160 * NEWTONBOX_MAX_ARRAYS), estimate;
    size_t sizes[2][NEWTONBOX_MAX_ARRAYS];
    for (int i = 0; i < NEWTONBOX_MAX_ARRAYS; i++) many[i] = f[0], results[i] = block + 160 * i, sizes[0][i] = 16, sizes[1][i] = 160;
    OK(newtonbox_plan_apply_many(plan, NULL, 64, many, sizes[0], 64, results, sizes[1], work, len, &energy, &estimate));
    EXPECT(!memcmp(results[63], apart[0], 160 * sizeof *block));
    free(work), free(apart[0]), free(apart[1]), free(mixed), free(single), free(block);
    newtonbox_plan_free(plan), newtonbox_pool_free(pool), newtonbox_tree_free(tree);
}

// psi = sin(pi x) sin(pi y) is the stream function of this vorticity in the walled unit square.
static int taylor_green(void *context, size_t count, const double *points, double *values) {
    (void)context;
    for (size_t i = 0; i < count; i++) values[i] = 2 * PI * PI * sin(PI * points[2 * i]) * sin(PI * points[2 * i + 1]);
    return 0;
}

static void a_vortex_between_walls(void) {
    enum { DEGREE = 10, LEN = 16 * 66, POINTS = 300 };
    const int walls[4] = {NEWTONBOX_DIRICHLET, NEWTONBOX_DIRICHLET, NEWTONBOX_DIRICHLET, NEWTONBOX_DIRICHLET};
    const int open[4] = {NEWTONBOX_NEUMANN, NEWTONBOX_FREE, NEWTONBOX_FREE, NEWTONBOX_FREE};
    const double high[2] = {1, 1}, sx = sin(0.3 * PI), cx = cos(0.3 * PI), sy = sin(0.6 * PI), cy = cos(0.6 * PI);
    double omega[LEN], points[POINTS][2], found[POINTS][5], energy, estimate = 7;
    for (int i = 0; i < POINTS; i++) points[i][0] = 0.3, points[i][1] = 0.6;
    newtonbox_tree *cells, *tree;
    newtonbox_operators *operators;
    newtonbox_plan *plan;
    OK(newtonbox_tree_dense(2, ORIGIN, 0.25, SHAPE, &cells));
    OK(newtonbox_tree_with_boundaries(cells, walls, ORIGIN, high, &tree));
    OK(newtonbox_tree_project(tree, DEGREE, taylor_green, NULL, omega, LEN));
    OK(newtonbox_operators_for(2, DEGREE, 1e-10, NEWTONBOX_POLYNOMIALS, NEWTONBOX_VELOCITY, &operators));
    OK(newtonbox_plan_for_source(operators, tree, omega, LEN, &plan));

    const double *source = omega;
    size_t source_len = LEN, len = newtonbox_plan_potential_len(plan), room = newtonbox_plan_workspace_len(plan, NULL);
    double *v = dirty(len), *work = dirty(room);
    EXPECT(len == 2 * 16 * newtonbox_mode_count(2, DEGREE + 1));
    REFUSED(newtonbox_plan_apply(plan, NULL, omega, LEN, v, len, work, room), INVALID_ARGUMENT, "apply_many");
    OK(newtonbox_plan_apply_many(plan, NULL, 1, &source, &source_len, 1, &v, &len, work, room, &energy, &estimate));
    CLOSE(energy, PI * PI / 4);
    EXPECT(estimate == 0);
    OK(newtonbox_field_evaluate_result(plan, v, len, 1, points[0], found[0], 2));
    CLOSE(found[0][0], PI * sx * cy);
    CLOSE(found[0][1], -PI * cx * sy);
    free(v), free(work), newtonbox_plan_free(plan);

    plan = plan_for(tree, 2, DEGREE, NEWTONBOX_POLYNOMIALS, NEWTONBOX_GRADIENT + NEWTONBOX_HESSIAN);
    v = dirty(len = newtonbox_plan_potential_len(plan)), work = dirty(room = newtonbox_plan_workspace_len(plan, NULL));
    OK(newtonbox_plan_apply(plan, NULL, omega, LEN, v, len, work, room));
    OK(newtonbox_field_evaluate_result(plan, v, len, POINTS, points[0], (double *)found, 5 * POINTS));
    const double exact[5] = {PI * cx * sy, PI * sx * cy, -PI * PI * sx * sy, PI * PI * cx * cy, -PI * PI * sx * sy};
    for (int k = 0; k < 5; k++) CLOSE(found[POINTS - 1][k], exact[k]);
    REFUSED(newtonbox_field_evaluate_result(plan, v, len, 1, points[0], found[0], 4), WRONG_LENGTH, "5 is needed");
    points[290][0] = 5;
    REFUSED(newtonbox_field_evaluate_result(plan, v, len, POINTS, points[0], (double *)found, 5 * POINTS), INVALID_ARGUMENT, "point 290");
    free(v), free(work), newtonbox_plan_free(plan);

    newtonbox_point_plan *anywhere;
    size_t undefined = 7;
    OK(newtonbox_point_plan_for(tree, DEGREE, 1e-10, NEWTONBOX_VELOCITY, &anywhere));
    work = dirty(room = newtonbox_point_plan_workspace_len(anywhere));
    OK(newtonbox_point_plan_field(anywhere, 1, &source, &source_len, work, room, 1, (double[]){1, 0.6}, found[0], &undefined, NULL));
    EXPECT(fabs(found[0][0]) < 1e-10 && undefined == 0);
    CLOSE(found[0][1], PI * sy);
    REFUSED(newtonbox_point_plan_evaluate(anywhere, omega, LEN, work, room, 1, high, found[0], NULL), INVALID_ARGUMENT, "plan_field");
    free(work), newtonbox_point_plan_free(anywhere), newtonbox_tree_free(tree);

    OK(newtonbox_tree_with_boundaries(cells, open, ORIGIN, high, &tree));
    REFUSED(newtonbox_plan_new(operators, tree, &plan), INVALID_ARGUMENT, "neumann");
    REFUSED(newtonbox_point_plan_for(tree, 0, 1e-6, NEWTONBOX_VELOCITY, &anywhere), INVALID_ARGUMENT, "neumann");
    newtonbox_operators_free(operators), newtonbox_tree_free(tree), newtonbox_tree_free(cells);
}

static void points_in_a_cube_and_on_its_edge(void) {
    // The centre, the centre of the top face, and a point on an edge along x.
    const double points[9] = {0.5, 0.5, 0.5, 0.5, 0.5, 1, 0.3, 1, 1}, one = 1;
    double f[64], zero[64] = {0}, hessians[3][6], bare[3][6], fields[3][3], value, estimate = 7;
    size_t undefined = 7, room;
    for (int i = 0; i < 64; i++) f[i] = 1;
    OK(newtonbox_box_hessian(3, UNIT, 0, &one, 1, 3, points, (double *)bare, &undefined));
    EXPECT(undefined == 1 && isnan(bare[2][4]));
    CLOSE(bare[0][3], -4 * PI / 3);
    // Just above a face, this is the solid angle that the opposite one leaves uncovered.
    CLOSE(bare[1][5], 2 * PI - 4 * asin(0.2));

    newtonbox_tree *tree;
    newtonbox_point_plan *plan;
    OK(newtonbox_tree_dense(3, ORIGIN, 0.25, SHAPE, &tree));
    OK(newtonbox_point_plan_new(tree, 0, 1e-10, &plan));
    double *work = dirty(room = newtonbox_point_plan_workspace_len(plan));
    long before = allocations;
    OK(newtonbox_point_plan_derivatives(plan, f, 64, work, room, 3, points, NULL, NULL, (double *)hessians, &undefined));
    EXPECT(allocations == before && undefined == 1 && isnan(hessians[2][4]));
    for (int i = 0; i < 2; i++) CLOSE(4 * PI * hessians[i][5], bare[i][5]);
    OK(newtonbox_point_plan_derivatives(plan, f, 64, work, room, 1, points + 3, &value, fields[0], hessians[0], &undefined));
    EXPECT(undefined == 0);
    CLOSE(-PI * fields[0][2], 0.64922414456459126);
    REFUSED(newtonbox_point_plan_derivatives(plan, f, 64, work, room, 1, points, NULL, NULL, hessians[0], NULL), INVALID_ARGUMENT, "undefined is null");
    REFUSED(newtonbox_point_plan_evaluate(plan, f, 64, work, room, 1, points, NULL, NULL), INVALID_ARGUMENT, "values is null");

    const double *m[3] = {zero, zero, f};
    const size_t lens[3] = {64, 64, 64};
#define FIELD(count) newtonbox_point_plan_field(plan, count, m, lens, work, room, 3, points, (double *)fields, &undefined, &estimate)
    REFUSED(FIELD(3), INVALID_ARGUMENT, "not made for a vector");
    free(work), newtonbox_point_plan_free(plan);
    OK(newtonbox_point_plan_for(tree, 0, 1e-10, NEWTONBOX_MAGNETIC_FIELD, &plan));
    work = dirty(room = newtonbox_point_plan_workspace_len(plan));
    before = allocations;
    OK(FIELD(3));
    EXPECT(allocations == before && undefined == 1 && estimate == 0 && isnan(fields[2][1]));
    for (int i = 0; i < 2; i++) CLOSE(4 * PI * fields[i][2], bare[i][5]);
    REFUSED(FIELD(2), WRONG_LENGTH, "192 is needed");
#undef FIELD
    free(work), newtonbox_point_plan_free(plan), newtonbox_tree_free(tree);
}

static newtonbox_lattice_plan *array_plan_for(int engine, int wanted) {
    newtonbox_lattice_options *options;
    newtonbox_lattice_plan *plan;
    const double axes[9] = {0.25, 0, 0, 0, 0.25, 0, 0, 0, 0.25};
    OK(newtonbox_lattice_options_new(3, NULL, axes, SHAPE, NEWTONBOX_AVERAGES, 1e-10, 1, &options));
    OK(newtonbox_lattice_options_engine(options, engine, 1));
    REFUSED(newtonbox_lattice_options_wanted(options, 0), INVALID_ARGUMENT, "wanted is 0");
    OK(newtonbox_lattice_options_wanted(options, wanted));
    OK(newtonbox_lattice_options_plan(options, &plan));
    newtonbox_lattice_options_free(options);
    return plan;
}

static void a_magnetised_array(int engine, const newtonbox_pool *pool) {
    newtonbox_lattice_plan *plan = array_plan_for(engine, NEWTONBOX_MAGNETIC_FIELD);
    size_t len = newtonbox_lattice_plan_workspace_len(plan, pool), undefined = 7, whole = 192, lens[3] = {64, 64, 64};
    double m[192] = {0}, *h[3] = {dirty(64), dirty(64), dirty(64)}, *work = dirty(len), fields[6], mean = 0;
    double totals[3], backgrounds[3] = {7, 7, 7}, energy, estimates[3] = {7, 7, 7};
    const double *source = m, points[6] = {0.5, 0.5, 0.5, 0.3, 1, 1};
    for (int i = 0; i < 64; i++) m[3 * i + 2] = 3;
    long before = allocations;
    OK(newtonbox_lattice_plan_apply_many(plan, pool, 1, 1, &source, &whole, 3, h, lens, work, len, totals, backgrounds, &energy, estimates));
    EXPECT(pool || allocations == before);
    EXPECT(totals[0] == 0 && totals[2] == 3 && backgrounds[2] == 0 && estimates[0] + estimates[1] + estimates[2] == 0);
    for (int i = 0; i < 64; i++) mean += h[2][i] / 64;
    CLOSE(mean, -1.0);
    CLOSE(energy, 1.5);
    OK(newtonbox_lattice_plan_field_at(plan, pool, 192, m, 2, points, fields, &undefined, NULL));
    EXPECT(undefined == 1 && isnan(fields[4]));
    CLOSE(fields[2], -1.0);

    REFUSED(newtonbox_lattice_plan_apply_many(plan, pool, 1, 1, &source, &whole, 2, h, lens, work, len, NULL, NULL, NULL, NULL), WRONG_LENGTH, "192 is needed");
    REFUSED(newtonbox_lattice_plan_apply_many(plan, pool, -1, 1, &source, &whole, 3, h, lens, work, len, NULL, NULL, NULL, NULL), TOO_LARGE, "64");
    REFUSED(newtonbox_lattice_plan_solve(plan, pool, 64, m, h[0], NULL, NULL, NULL, NULL), INVALID_ARGUMENT, "apply_many");
    REFUSED(newtonbox_lattice_plan_potential_at(plan, pool, 192, m, 1, points, fields, NULL, NULL), INVALID_ARGUMENT, "field_at");
    free(h[0]), free(h[1]), free(h[2]), free(work), newtonbox_lattice_plan_free(plan);
}

static void the_hessians_of_two_arrays(int engine, const newtonbox_pool *pool) {
    newtonbox_lattice_plan *plan = array_plan_for(engine, NEWTONBOX_POTENTIAL + NEWTONBOX_HESSIAN);
    size_t len = newtonbox_lattice_plan_workspace_len(plan, pool), undefined = 7;
    double f[2][64], u[64], first[64][6], second[64][7], *work = dirty(len), totals[2][3], energies[2], gradient[3];
    const double *sources[2] = {f[0], f[1]}, top[3] = {0.5, 0.5, 1};
    double *results[3] = {u, (double *)first, (double *)second};
    const size_t source_lens[2] = {64, 64}, lens[3] = {64, 6 * 64, 7 * 64};
    for (int i = 0; i < 64; i++) f[0][i] = 1, f[1][i] = 1 + 7 * i % 11;
    OK(newtonbox_lattice_plan_apply_many(plan, pool, 2, 2, sources, source_lens, 3, results, lens, work, len, (double *)totals, NULL, energies, NULL));
    CLOSE(8 * PI * energies[0], SELF);
    double sum = 0, product = 0;
    for (int i = 0; i < 64; i++) {
        CLOSE(first[i][0] + first[i][3] + first[i][5], -1.0);
        CLOSE(second[i][1] + second[i][4] + second[i][6], -f[1][i]);
        sum += f[1][i] / 64, product += f[1][i] * second[i][0] / 128;
    }
    CLOSE(totals[1][0], sum);
    CLOSE(energies[1], product);
    OK(newtonbox_lattice_plan_derivatives_at(plan, pool, 64, f[0], 1, top, NULL, gradient, first[0], &undefined, NULL));
    EXPECT(undefined == 0);
    CLOSE(-PI * gradient[2], 0.64922414456459126);
    CLOSE(4 * PI * first[0][5], 2 * PI - 4 * asin(0.2));
    REFUSED(newtonbox_lattice_plan_apply(plan, pool, 64, f[0], u, NULL, work, len, NULL, NULL, NULL), INVALID_ARGUMENT, "apply_many");
    REFUSED(newtonbox_lattice_plan_field_at(plan, pool, 64, f[0], 1, top, gradient, &undefined, NULL), INVALID_ARGUMENT, "not made for a vector");
    newtonbox_lattice_plan_free(plan);

    plan = array_plan_for(NEWTONBOX_FFT, NEWTONBOX_GRADIENT);
    REFUSED(newtonbox_lattice_plan_apply_many(plan, pool, 1, 1, sources, source_lens, 1, results + 1, &(size_t){192}, work, len, NULL, NULL, energies, NULL),
            INVALID_ARGUMENT, "energies need");
    free(work), newtonbox_lattice_plan_free(plan);
}

static void a_film_has_aharonis_demagnetising_factors(void) {
    const double film[6] = {0, 500, 0, 125, 0, 3}, weight = -1 / (4 * PI * 500 * 125 * 3);
    const int powers[6] = {0};
    double tensor[6];
    OK(newtonbox_box_interaction_hessian(3, film, film, 1, &weight, powers, tensor));
    CLOSE(tensor[0], 0.009179670364539);
    CLOSE(tensor[3], 0.038176123052828);
    CLOSE(tensor[5], 0.952644206582633);
    REFUSED(newtonbox_box_interaction_hessian(3, film, film, 1, &weight, powers, NULL), INVALID_ARGUMENT, "hessian is null");
}

static void what_is_wanted_must_make_sense(void) {
    const int bad[4] = {0, -1, NEWTONBOX_VELOCITY + NEWTONBOX_GRADIENT, 32};
    newtonbox_operators *operators;
    for (int i = 0; i < 4; i++)
        REFUSED(newtonbox_operators_for(3, 0, 1e-6, NEWTONBOX_MEANS, bad[i], &operators), INVALID_ARGUMENT, "wanted is");
    REFUSED(newtonbox_operators_for(3, 0, 1e-6, NEWTONBOX_GRADIENT_MEANS, ALL, &operators), INVALID_ARGUMENT, "NEWTONBOX_MEANS");
    EXPECT(operators == NULL);
}

int main(void) {
    several_densities_get_their_derivatives_without_allocating();
    a_vortex_between_walls();
    points_in_a_cube_and_on_its_edge();
    newtonbox_pool *pool;
    OK(newtonbox_pool_new(2, &pool));
    for (int engine = NEWTONBOX_FFT; engine <= NEWTONBOX_FMM; engine++) {
        a_magnetised_array(engine, engine == NEWTONBOX_FFT ? NULL : pool);
        the_hessians_of_two_arrays(engine, engine == NEWTONBOX_FFT ? pool : NULL);
    }
    newtonbox_pool_free(pool);
    a_film_has_aharonis_demagnetising_factors();
    what_is_wanted_must_make_sense();
    return summary();
}
