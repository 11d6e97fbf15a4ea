// Prints the potentials that python/tests/test_agreement.py compares across the front ends.

#include <stdio.h>

#include "newtonbox.h"

static int solve(int data, double hx, double hy, double hz) {
    const double axes[9] = {hx, 0, 0, 0, hy, 0, 0, 0, hz};
    const size_t shape[3] = {9, 8, 7};
    double f[504], u[504];
    for (int i = 0; i < 504; i++) f[i] = 7 * i % 11 - 4;
    newtonbox_lattice_plan *plan;
    int status = newtonbox_lattice_plan_new(3, axes, shape, data, 7, 1e-8, 0, &plan);
    if (!status) status = newtonbox_lattice_plan_solve(plan, NULL, 504, f, u, NULL, NULL, NULL, NULL);
    for (int i = 0; i < 504 && !status; i++) printf("%.17e\n", u[i]);
    newtonbox_lattice_plan_free(plan);
    return status;
}

int main(void) {
    return solve(NEWTONBOX_AVERAGES, 0.3, 0.3, 0.3) || solve(NEWTONBOX_SAMPLES, 1.0, 1.3, 0.8);
}
