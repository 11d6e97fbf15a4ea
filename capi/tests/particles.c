// Tests the C interface for particles.

#include "checks.h"

enum { WANTED = NEWTONBOX_POTENTIAL + NEWTONBOX_GRADIENT };

// The unit cube with itself, and the force between two that share a face, with the kernel 1/r.
static const double SELF = 1.88231264438966016, FORCE = 0.92598126055729143;
static const double CUBES[2][3] = {{0.5, 0.5, 0.5}, {1.5, 0.5, 0.5}};

static void two_cubes_on_their_own_tree(const newtonbox_pool *pool) {
    newtonbox_tree *tree;
    newtonbox_operators *operators;
    newtonbox_plan *solver;
    newtonbox_particle_plan *plan;
    OK(newtonbox_tree_of_particles(3, 2, *CUBES, 1, 1, 0.5, NULL, NULL, NULL, &tree));
    OK(newtonbox_particle_plan_on_tree(tree, 0, 1, 1, WANTED, &plan));
    OK(newtonbox_operators_for(3, 0, 1e-10, NEWTONBOX_MEANS, WANTED, &operators));
    OK(newtonbox_plan_new(operators, tree, &solver));
    EXPECT(newtonbox_particle_plan_source_len(plan) == 16 && newtonbox_particle_plan_stride(plan) == 4);

    size_t len = 64, room = newtonbox_plan_workspace_len(solver, NULL);
    double f[16], result[64], found[2][4], *workspace = dirty(room);
    long before = allocations;
    OK(newtonbox_particle_plan_spread(plan, pool, 2, *CUBES, (double[]){4 * PI, 0}, f, 16));
    OK(newtonbox_plan_apply(solver, NULL, f, 16, result, len, workspace, room));
    OK(newtonbox_particle_plan_read(plan, pool, 2, *CUBES, 1, (const double *[]){result}, &len, *found));
    EXPECT(pool || allocations == before);
    CLOSE(found[0][0], SELF);
    CLOSE(found[1][1], -FORCE);
    EXPECT(fabs(found[0][1]) < 1e-10);

    double beside[6] = {0.5, 0.5, 0.5, 1.6, 0.5, 0.5};
    REFUSED(newtonbox_particle_plan_spread(plan, pool, 2, beside, UNIT, f, 16), INVALID_ARGUMENT, "particle 1 ");
    REFUSED(newtonbox_particle_plan_spread(plan, pool, 2, *CUBES, UNIT, f, 15), WRONG_LENGTH, "source");
    REFUSED(newtonbox_particle_plan_spread(plan, pool, 2, *CUBES, f, f, 16), INVALID_ARGUMENT, "overlaps");
    REFUSED(newtonbox_particle_plan_read(plan, pool, 2, *CUBES, 0, NULL, NULL, *found), WRONG_LENGTH, "result");
    newtonbox_particle_plan_free(plan);
    REFUSED(newtonbox_particle_plan_on_tree(tree, 0, 9, 1, WANTED, &plan), INVALID_ARGUMENT, "order");
    EXPECT(plan == NULL && newtonbox_particle_plan_stride(plan) == 0);
    free(workspace);
    newtonbox_plan_free(solver);
    newtonbox_operators_free(operators);
    newtonbox_tree_free(tree);
}

static void a_magnet_wraps_and_is_mirrored(void) {
    const int sides[4] = {NEWTONBOX_PERIODIC, NEWTONBOX_PERIODIC, NEWTONBOX_NEUMANN, NEWTONBOX_FREE};
    const double at[2] = {0, 0.25}, axes[4] = {1, 0, 0, 1};
    newtonbox_tree *tree;
    newtonbox_particle_plan *plans[2];
    OK(newtonbox_tree_of_particles(2, 1, at, 1, 1, 1, sides, ORIGIN, (double[]){2, 0}, &tree));
    OK(newtonbox_particle_plan_on_tree(tree, 0, 1, 1, NEWTONBOX_MAGNETIC_FIELD, &plans[0]));
    OK(newtonbox_particle_plan_on_array(2, NULL, axes, (size_t[]){2, 1}, NEWTONBOX_AVERAGES, sides, 2,
                                        NEWTONBOX_MAGNETIC_FIELD, &plans[1]));
    for (int i = 0; i < 2; i++) {
        // A quarter of it lies behind the wall, whose image turns the normal component.
        double m[2][2], found[2];
        OK(newtonbox_particle_plan_spread(plans[i], NULL, 1, at, (double[]){2, 4}, *m, 4));
        for (int k = 0; k < 4; k++) CLOSE(m[k / 2][k % 2], 1.0);
        OK(newtonbox_particle_plan_read(plans[i], NULL, 1, at, 2, (const double *[]){m[0], m[1]}, (size_t[]){2, 2}, found));
        CLOSE(found[0], 1.0);
        CLOSE(found[1], 0.5);
        newtonbox_particle_plan_free(plans[i]);
    }
    newtonbox_tree_free(tree);
}

int main(void) {
    two_cubes_on_their_own_tree(NULL);
    newtonbox_pool *pool;
    OK(newtonbox_pool_new(2, &pool));
    two_cubes_on_their_own_tree(pool);
    newtonbox_pool_free(pool);
    a_magnet_wraps_and_is_mirrored();
    return summary();
}
