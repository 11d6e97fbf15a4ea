// Solves for a Gaussian on an adaptive tree, and checks the result against the closed form.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "newtonbox.h"

static void check(int status) {
    if (status != NEWTONBOX_OK) {
        fprintf(stderr, "newtonbox: %s\n", newtonbox_last_error());
        exit(1);
    }
}

static void expect(const char *what, double found, double exact, double tolerance) {
    printf("%-20s %.12f (exact %.12f)\n", what, found, exact);
    if (!(fabs(found - exact) <= tolerance * fabs(exact))) exit(1);
}

// exp(-r^2 / s^2), with s as the context.
static int gaussian(void *context, size_t count, const double *points, double *values) {
    const double s = *(const double *)context;
    for (size_t i = 0; i < count; i++) {
        const double *x = points + 3 * i;
        values[i] = exp(-(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]) / (s * s));
    }
    return 0;
}

int main(void) {
    const int dim = 3, degree = 7;
    const double pi = acos(-1.0), tolerance = 1e-8, low[3] = {-1, -1, -1};
    double s = 0.2;

    newtonbox_tree *tree;
    newtonbox_operators *operators;
    newtonbox_plan *plan;
    check(newtonbox_tree_refine(dim, low, 2.0, degree, tolerance, -1, -1, 0, 0, NULL, gaussian, &s,
                                &tree));
    check(newtonbox_operators_new(dim, degree, tolerance, NEWTONBOX_POLYNOMIALS, &operators));
    check(newtonbox_plan_new(operators, tree, &plan));

    const size_t f_len = newtonbox_plan_source_len(plan);
    const size_t u_len = newtonbox_plan_potential_len(plan);
    const size_t work_len = newtonbox_plan_workspace_len(plan, NULL);
    double *f = (double *)malloc(f_len * sizeof(double));
    double *u = (double *)malloc(u_len * sizeof(double));
    double *work = (double *)malloc(work_len * sizeof(double));
    check(newtonbox_tree_refined_source(tree, f, f_len, NULL, NULL));

    // This is the call for a time loop: it allocates nothing.
    check(newtonbox_plan_apply(plan, NULL, f, f_len, u, u_len, work, work_len));

    const double r = 0.3, point[3] = {r / 3, 2 * r / 3, -2 * r / 3}, total = pow(sqrt(pi) * s, 3);
    double value, charge, energy;
    check(newtonbox_field_evaluate(tree, degree + 2, u, u_len, 1, point, &value, NULL));
    check(newtonbox_field_totals(tree, degree, f, f_len, u, u_len, &charge, &energy));
    expect("potential at r = 0.3", value, total * erf(r / s) / (4 * pi * r), 1e-7);
    expect("charge", charge, total, 1e-7);
    expect("energy", energy, total * total / (4 * pi * s * sqrt(2 * pi)), 1e-7);

    // Box integrals use the bare kernel 1/r.
    const double cube[6] = {0, 1, 0, 1, 0, 1}, one = 1;
    const int powers[6] = {0};
    check(newtonbox_box_interaction(dim, cube, cube, 1, &one, powers, &value, NULL));
    expect("cube with itself", value, 1.88231264438966016, 1e-13);

    free(f);
    free(u);
    free(work);
    newtonbox_plan_free(plan);
    newtonbox_operators_free(operators);
    newtonbox_tree_free(tree);
    return 0;
}
