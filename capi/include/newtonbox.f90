! Generated from capi/src by capi/tests/bindings: do not edit.
!
! The interface of newtonbox.h, which documents every call. A handle is a type(c_ptr), and an
! argument that may be NULL is optional. A C array [a][b] is the Fortran array (b, a).
module newtonbox
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: NEWTONBOX_OK = 0
  integer(c_int), parameter :: NEWTONBOX_INVALID_ARGUMENT = 1
  integer(c_int), parameter :: NEWTONBOX_WRONG_LENGTH = 2
  integer(c_int), parameter :: NEWTONBOX_NOT_FINITE = 3
  integer(c_int), parameter :: NEWTONBOX_TOO_LARGE = 4
  integer(c_int), parameter :: NEWTONBOX_CALLBACK_FAILED = 5
  integer(c_int), parameter :: NEWTONBOX_INTERNAL_ERROR = 6
  integer(c_int), parameter :: NEWTONBOX_TOO_ROUGH = 7
  integer(c_int), parameter :: NEWTONBOX_FREE = 0
  integer(c_int), parameter :: NEWTONBOX_PERIODIC = 1
  integer(c_int), parameter :: NEWTONBOX_DIRICHLET = 2
  integer(c_int), parameter :: NEWTONBOX_NEUMANN = 3
  integer(c_int), parameter :: NEWTONBOX_POTENTIAL = 1
  integer(c_int), parameter :: NEWTONBOX_GRADIENT = 2
  integer(c_int), parameter :: NEWTONBOX_HESSIAN = 4
  integer(c_int), parameter :: NEWTONBOX_VELOCITY = 8
  integer(c_int), parameter :: NEWTONBOX_MAGNETIC_FIELD = 16
  integer(c_int), parameter :: NEWTONBOX_MAX_ARRAYS = 64
  integer(c_int), parameter :: NEWTONBOX_POLYNOMIALS = 0
  integer(c_int), parameter :: NEWTONBOX_MEANS = 1
  integer(c_int), parameter :: NEWTONBOX_GRADIENT_MEANS = 2
  integer(c_int), parameter :: NEWTONBOX_AVERAGES = 0
  integer(c_int), parameter :: NEWTONBOX_SAMPLES = 1
  integer(c_int), parameter :: NEWTONBOX_AUTO = 0
  integer(c_int), parameter :: NEWTONBOX_FFT = 1
  integer(c_int), parameter :: NEWTONBOX_FMM = 2

  abstract interface
    function newtonbox_source(context, count, points, values) bind(c)
      import
      type(c_ptr), value :: context
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: values(*)
      integer(c_int) :: newtonbox_source
    end function
  end interface

  interface
    function newtonbox_last_error() bind(c)
      import
      type(c_ptr) :: newtonbox_last_error
    end function

    function newtonbox_tree_dense(dim, origin, spacing, shape, tree) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: origin(*)
      real(c_double), value :: spacing
      integer(c_size_t), intent(in) :: shape(*)
      type(c_ptr), intent(out) :: tree
      integer(c_int) :: newtonbox_tree_dense
    end function

    function newtonbox_tree_from_leaves(dim, origin, spacing, count, levels, indices, tree) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: origin(*)
      real(c_double), value :: spacing
      integer(c_size_t), value :: count
      integer(c_int), intent(in), optional :: levels(*)
      integer(c_int64_t), intent(in) :: indices(*)
      type(c_ptr), intent(out) :: tree
      integer(c_int) :: newtonbox_tree_from_leaves
    end function

    function newtonbox_tree_with_boundaries(cells, sides, low, high, tree) bind(c)
      import
      type(c_ptr), value :: cells
      integer(c_int), intent(in) :: sides(*)
      real(c_double), intent(in) :: low(*)
      real(c_double), intent(in) :: high(*)
      type(c_ptr), intent(out) :: tree
      integer(c_int) :: newtonbox_tree_with_boundaries
    end function

    function newtonbox_tree_background(tree, charge) bind(c)
      import
      type(c_ptr), value :: tree
      real(c_double), value :: charge
      real(c_double) :: newtonbox_tree_background
    end function

    function newtonbox_tree_refine(dim, low, side, degree, tolerance, min_depth, max_depth, &
        max_cells, hint_count, hints, f, context, tree) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: low(*)
      real(c_double), value :: side
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      integer(c_int), value :: min_depth
      integer(c_int), value :: max_depth
      integer(c_size_t), value :: max_cells
      integer(c_size_t), value :: hint_count
      real(c_double), intent(in), optional :: hints(*)
      type(c_funptr), value :: f
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: tree
      integer(c_int) :: newtonbox_tree_refine
    end function

    function newtonbox_tree_refine_on_pool(pool, dim, low, side, degree, tolerance, min_depth, &
        max_depth, max_cells, hint_count, hints, f, context, tree) bind(c)
      import
      type(c_ptr), value :: pool
      integer(c_int), value :: dim
      real(c_double), intent(in) :: low(*)
      real(c_double), value :: side
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      integer(c_int), value :: min_depth
      integer(c_int), value :: max_depth
      integer(c_size_t), value :: max_cells
      integer(c_size_t), value :: hint_count
      real(c_double), intent(in) :: hints(*)
      type(c_funptr), value :: f
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: tree
      integer(c_int) :: newtonbox_tree_refine_on_pool
    end function

    function newtonbox_tree_refine_with_boundaries(pool, sides, dim, low, side, degree, &
        tolerance, min_depth, max_depth, max_cells, hint_count, hints, f, context, tree) bind(c)
      import
      type(c_ptr), value :: pool
      integer(c_int), intent(in), optional :: sides(*)
      integer(c_int), value :: dim
      real(c_double), intent(in) :: low(*)
      real(c_double), value :: side
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      integer(c_int), value :: min_depth
      integer(c_int), value :: max_depth
      integer(c_size_t), value :: max_cells
      integer(c_size_t), value :: hint_count
      real(c_double), intent(in) :: hints(*)
      type(c_funptr), value :: f
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: tree
      integer(c_int) :: newtonbox_tree_refine_with_boundaries
    end function

    function newtonbox_tree_refined_source(tree, source, source_len, tolerance_met, &
        estimated_error) bind(c)
      import
      type(c_ptr), value :: tree
      real(c_double), intent(out) :: source(*)
      integer(c_size_t), value :: source_len
      integer(c_int), intent(out), optional :: tolerance_met
      real(c_double), intent(out), optional :: estimated_error
      integer(c_int) :: newtonbox_tree_refined_source
    end function

    function newtonbox_tree_project(tree, degree, f, context, source, source_len) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      type(c_funptr), value :: f
      type(c_ptr), value :: context
      real(c_double), intent(out) :: source(*)
      integer(c_size_t), value :: source_len
      integer(c_int) :: newtonbox_tree_project
    end function

    function newtonbox_tree_project_on_pool(pool, tree, degree, f, context, source, source_len) bind(c)
      import
      type(c_ptr), value :: pool
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      type(c_funptr), value :: f
      type(c_ptr), value :: context
      real(c_double), intent(out) :: source(*)
      integer(c_size_t), value :: source_len
      integer(c_int) :: newtonbox_tree_project_on_pool
    end function

    function newtonbox_tree_len(tree) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_size_t) :: newtonbox_tree_len
    end function

    function newtonbox_tree_bounds(tree, cell, low, side) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_size_t), value :: cell
      real(c_double), intent(out) :: low(*)
      real(c_double), intent(out) :: side
      integer(c_int) :: newtonbox_tree_bounds
    end function

    subroutine newtonbox_tree_free(tree) bind(c)
      import
      type(c_ptr), value :: tree
    end subroutine

    function newtonbox_operators_new(dim, degree, tolerance, output, operators) bind(c)
      import
      integer(c_int), value :: dim
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      integer(c_int), value :: output
      type(c_ptr), intent(out) :: operators
      integer(c_int) :: newtonbox_operators_new
    end function

    function newtonbox_operators_for(dim, degree, tolerance, output, wanted, operators) bind(c)
      import
      integer(c_int), value :: dim
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      integer(c_int), value :: output
      integer(c_int), value :: wanted
      type(c_ptr), intent(out) :: operators
      integer(c_int) :: newtonbox_operators_for
    end function

    subroutine newtonbox_operators_free(operators) bind(c)
      import
      type(c_ptr), value :: operators
    end subroutine

    function newtonbox_plan_new(operators, tree, plan) bind(c)
      import
      type(c_ptr), value :: operators
      type(c_ptr), value :: tree
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_plan_new
    end function

    function newtonbox_plan_for_source(operators, tree, typical, typical_len, plan) bind(c)
      import
      type(c_ptr), value :: operators
      type(c_ptr), value :: tree
      real(c_double), intent(in) :: typical(*)
      integer(c_size_t), value :: typical_len
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_plan_for_source
    end function

    function newtonbox_plan_on_pool(operators, pool, tree, typical, typical_len, plan) bind(c)
      import
      type(c_ptr), value :: operators
      type(c_ptr), value :: pool
      type(c_ptr), value :: tree
      real(c_double), intent(in) :: typical(*)
      integer(c_size_t), value :: typical_len
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_plan_on_pool
    end function

    function newtonbox_plan_source_len(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t) :: newtonbox_plan_source_len
    end function

    function newtonbox_plan_potential_len(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t) :: newtonbox_plan_potential_len
    end function

    function newtonbox_plan_workspace_len(plan, pool) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t) :: newtonbox_plan_workspace_len
    end function

    function newtonbox_plan_apply(plan, pool, source, source_len, potential, potential_len, &
        workspace, workspace_len) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      real(c_double), intent(in) :: source(*)
      integer(c_size_t), value :: source_len
      real(c_double), intent(out) :: potential(*)
      integer(c_size_t), value :: potential_len
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      integer(c_int) :: newtonbox_plan_apply
    end function

    function newtonbox_plan_apply_many(plan, pool, source_count, sources, source_lens, &
        result_count, results, result_lens, workspace, workspace_len, energy, approximation) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: source_count
      type(c_ptr), intent(in) :: sources(*)
      integer(c_size_t), intent(in) :: source_lens(*)
      integer(c_size_t), value :: result_count
      type(c_ptr), intent(in) :: results(*)
      integer(c_size_t), intent(in) :: result_lens(*)
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      real(c_double), intent(out), optional :: energy
      real(c_double), intent(out), optional :: approximation
      integer(c_int) :: newtonbox_plan_apply_many
    end function

    subroutine newtonbox_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    function newtonbox_pool_new(threads, pool) bind(c)
      import
      integer(c_int), value :: threads
      type(c_ptr), intent(out) :: pool
      integer(c_int) :: newtonbox_pool_new
    end function

    subroutine newtonbox_pool_free(pool) bind(c)
      import
      type(c_ptr), value :: pool
    end subroutine

    function newtonbox_mode_count(dim, degree) bind(c)
      import
      integer(c_int), value :: dim
      integer(c_int), value :: degree
      integer(c_size_t) :: newtonbox_mode_count
    end function

    function newtonbox_field_evaluate(tree, degree, coefficients, coefficients_len, count, &
        points, values, gradients) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      real(c_double), intent(in) :: coefficients(*)
      integer(c_size_t), value :: coefficients_len
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out), optional :: values(*)
      real(c_double), intent(out), optional :: gradients(*)
      integer(c_int) :: newtonbox_field_evaluate
    end function

    function newtonbox_field_evaluate_result(plan, result, result_len, count, points, values, &
        values_len) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(in) :: result(*)
      integer(c_size_t), value :: result_len
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: values(*)
      integer(c_size_t), value :: values_len
      integer(c_int) :: newtonbox_field_evaluate_result
    end function

    function newtonbox_field_gradient(tree, degree, coefficients, coefficients_len, gradient, &
        gradient_len) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      real(c_double), intent(in) :: coefficients(*)
      integer(c_size_t), value :: coefficients_len
      real(c_double), intent(out) :: gradient(*)
      integer(c_size_t), value :: gradient_len
      integer(c_int) :: newtonbox_field_gradient
    end function

    function newtonbox_field_totals(tree, degree, source, source_len, potential, potential_len, &
        charge, energy) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      real(c_double), intent(in) :: source(*)
      integer(c_size_t), value :: source_len
      real(c_double), intent(in) :: potential(*)
      integer(c_size_t), value :: potential_len
      real(c_double), intent(out) :: charge
      real(c_double), intent(out) :: energy
      integer(c_int) :: newtonbox_field_totals
    end function

    function newtonbox_point_plan_new(tree, degree, tolerance, plan) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_point_plan_new
    end function

    function newtonbox_point_plan_for(tree, degree, tolerance, wanted, plan) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      integer(c_int), value :: wanted
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_point_plan_for
    end function

    function newtonbox_point_plan_workspace_len(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t) :: newtonbox_point_plan_workspace_len
    end function

    function newtonbox_point_plan_evaluate(plan, source, source_len, workspace, workspace_len, &
        count, points, values, gradients) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(in) :: source(*)
      integer(c_size_t), value :: source_len
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: values(*)
      real(c_double), intent(out), optional :: gradients(*)
      integer(c_int) :: newtonbox_point_plan_evaluate
    end function

    function newtonbox_point_plan_derivatives(plan, source, source_len, workspace, &
        workspace_len, count, points, values, gradients, hessians, undefined) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(in) :: source(*)
      integer(c_size_t), value :: source_len
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out), optional :: values(*)
      real(c_double), intent(out), optional :: gradients(*)
      real(c_double), intent(out), optional :: hessians(*)
      integer(c_size_t), intent(out) :: undefined
      integer(c_int) :: newtonbox_point_plan_derivatives
    end function

    function newtonbox_point_plan_field(plan, source_count, sources, source_lens, workspace, &
        workspace_len, count, points, fields, undefined, approximation) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t), value :: source_count
      type(c_ptr), intent(in) :: sources(*)
      integer(c_size_t), intent(in) :: source_lens(*)
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: fields(*)
      integer(c_size_t), intent(out) :: undefined
      real(c_double), intent(out), optional :: approximation
      integer(c_int) :: newtonbox_point_plan_field
    end function

    subroutine newtonbox_point_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    function newtonbox_lattice_options_new(dim, origin, axes, shape, data, tolerance, gradient, &
        options) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: origin(*)
      real(c_double), intent(in) :: axes(*)
      integer(c_size_t), intent(in) :: shape(*)
      integer(c_int), value :: data
      real(c_double), value :: tolerance
      integer(c_int), value :: gradient
      type(c_ptr), intent(out) :: options
      integer(c_int) :: newtonbox_lattice_options_new
    end function

    function newtonbox_lattice_options_wanted(options, wanted) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: wanted
      integer(c_int) :: newtonbox_lattice_options_wanted
    end function

    function newtonbox_lattice_options_engine(options, engine, solves) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: engine
      integer(c_size_t), value :: solves
      integer(c_int) :: newtonbox_lattice_options_engine
    end function

    function newtonbox_lattice_options_boundaries(options, sides) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), intent(in) :: sides(*)
      integer(c_int) :: newtonbox_lattice_options_boundaries
    end function

    function newtonbox_lattice_options_support(options, count, mask) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: mask(*)
      integer(c_int) :: newtonbox_lattice_options_support
    end function

    function newtonbox_lattice_options_memory(options, bytes) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_size_t), intent(out) :: bytes
      integer(c_int) :: newtonbox_lattice_options_memory
    end function

    function newtonbox_lattice_options_plan(options, plan) bind(c)
      import
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_lattice_options_plan
    end function

    subroutine newtonbox_lattice_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine

    function newtonbox_lattice_plan_new(dim, axes, shape, data, degree, tolerance, gradient, &
        plan) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: axes(*)
      integer(c_size_t), intent(in) :: shape(*)
      integer(c_int), value :: data
      integer(c_int), value :: degree
      real(c_double), value :: tolerance
      integer(c_int), value :: gradient
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_lattice_plan_new
    end function

    function newtonbox_lattice_plan_engine(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_int) :: newtonbox_lattice_plan_engine
    end function

    function newtonbox_lattice_plan_background(plan, charge) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), value :: charge
      real(c_double) :: newtonbox_lattice_plan_background
    end function

    function newtonbox_lattice_plan_workspace_len(plan, pool) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t) :: newtonbox_lattice_plan_workspace_len
    end function

    function newtonbox_lattice_plan_apply(plan, pool, count, values, potential, gradient, &
        workspace, workspace_len, charge, energy, approximations) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: values(*)
      real(c_double), intent(out) :: potential(*)
      real(c_double), intent(out), optional :: gradient(*)
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      real(c_double), intent(out), optional :: charge
      real(c_double), intent(out), optional :: energy
      real(c_double), intent(out), optional :: approximations(*)
      integer(c_int) :: newtonbox_lattice_plan_apply
    end function

    function newtonbox_lattice_plan_apply_many(plan, pool, count, source_count, sources, &
        source_lens, result_count, results, result_lens, workspace, workspace_len, totals, &
        backgrounds, energies, approximations) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      integer(c_size_t), value :: source_count
      type(c_ptr), intent(in) :: sources(*)
      integer(c_size_t), intent(in) :: source_lens(*)
      integer(c_size_t), value :: result_count
      type(c_ptr), intent(in) :: results(*)
      integer(c_size_t), intent(in) :: result_lens(*)
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      real(c_double), intent(out), optional :: totals(*)
      real(c_double), intent(out), optional :: backgrounds(*)
      real(c_double), intent(out), optional :: energies(*)
      real(c_double), intent(out), optional :: approximations(*)
      integer(c_int) :: newtonbox_lattice_plan_apply_many
    end function

    function newtonbox_lattice_plan_solve(plan, pool, count, values, potential, gradient, &
        charge, energy, approximation) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: values(*)
      real(c_double), intent(out) :: potential(*)
      real(c_double), intent(out), optional :: gradient(*)
      real(c_double), intent(out), optional :: charge
      real(c_double), intent(out), optional :: energy
      real(c_double), intent(out), optional :: approximation
      integer(c_int) :: newtonbox_lattice_plan_solve
    end function

    subroutine newtonbox_lattice_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    function newtonbox_lattice_plan_potential_at(plan, pool, count, values, point_count, points, &
        potential, gradients, approximations) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: point_count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: potential(*)
      real(c_double), intent(out), optional :: gradients(*)
      real(c_double), intent(out), optional :: approximations(*)
      integer(c_int) :: newtonbox_lattice_plan_potential_at
    end function

    function newtonbox_lattice_plan_derivatives_at(plan, pool, count, values, point_count, &
        points, potential, gradients, hessians, undefined, approximations) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: point_count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out), optional :: potential(*)
      real(c_double), intent(out), optional :: gradients(*)
      real(c_double), intent(out) :: hessians(*)
      integer(c_size_t), intent(out) :: undefined
      real(c_double), intent(out), optional :: approximations(*)
      integer(c_int) :: newtonbox_lattice_plan_derivatives_at
    end function

    function newtonbox_lattice_plan_field_at(plan, pool, count, values, point_count, points, &
        fields, undefined, approximation) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: point_count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: fields(*)
      integer(c_size_t), intent(out) :: undefined
      real(c_double), intent(out), optional :: approximation
      integer(c_int) :: newtonbox_lattice_plan_field_at
    end function

    function newtonbox_tree_of_particles(dim, count, positions, order, width, spacing, sides, &
        low, high, tree) bind(c)
      import
      integer(c_int), value :: dim
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: positions(*)
      integer(c_int), value :: order
      real(c_double), value :: width
      real(c_double), value :: spacing
      integer(c_int), intent(in), optional :: sides(*)
      real(c_double), intent(in), optional :: low(*)
      real(c_double), intent(in), optional :: high(*)
      type(c_ptr), intent(out) :: tree
      integer(c_int) :: newtonbox_tree_of_particles
    end function

    function newtonbox_particle_plan_on_tree(tree, degree, order, width, wanted, plan) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      integer(c_int), value :: order
      real(c_double), value :: width
      integer(c_int), value :: wanted
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_particle_plan_on_tree
    end function

    function newtonbox_particle_plan_on_array(dim, origin, axes, shape, data, sides, order, &
        wanted, plan) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in), optional :: origin(*)
      real(c_double), intent(in) :: axes(*)
      integer(c_size_t), intent(in) :: shape(*)
      integer(c_int), value :: data
      integer(c_int), intent(in), optional :: sides(*)
      integer(c_int), value :: order
      integer(c_int), value :: wanted
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_particle_plan_on_array
    end function

    function newtonbox_particle_plan_source_len(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t) :: newtonbox_particle_plan_source_len
    end function

    function newtonbox_particle_plan_stride(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t) :: newtonbox_particle_plan_stride
    end function

    function newtonbox_particle_plan_spread(plan, pool, count, positions, weights, source, &
        source_len) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: positions(*)
      real(c_double), intent(in) :: weights(*)
      real(c_double), intent(out) :: source(*)
      integer(c_size_t), value :: source_len
      integer(c_int) :: newtonbox_particle_plan_spread
    end function

    function newtonbox_particle_plan_read(plan, pool, count, positions, source_count, sources, &
        source_lens, values) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: positions(*)
      integer(c_size_t), value :: source_count
      type(c_ptr), intent(in) :: sources(*)
      integer(c_size_t), intent(in) :: source_lens(*)
      real(c_double), intent(out) :: values(*)
      integer(c_int) :: newtonbox_particle_plan_read
    end function

    subroutine newtonbox_particle_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    function newtonbox_station_plan_for_prisms(dim, prism_count, prisms, point_count, points, &
        tolerance, wanted, plan) bind(c)
      import
      integer(c_int), value :: dim
      integer(c_size_t), value :: prism_count
      real(c_double), intent(in) :: prisms(*)
      integer(c_size_t), value :: point_count
      real(c_double), intent(in) :: points(*)
      real(c_double), value :: tolerance
      integer(c_int), value :: wanted
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_station_plan_for_prisms
    end function

    function newtonbox_station_plan_for_tree(tree, degree, point_count, points, tolerance, &
        wanted, plan) bind(c)
      import
      type(c_ptr), value :: tree
      integer(c_int), value :: degree
      integer(c_size_t), value :: point_count
      real(c_double), intent(in) :: points(*)
      real(c_double), value :: tolerance
      integer(c_int), value :: wanted
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_station_plan_for_tree
    end function

    function newtonbox_station_plan_for_lattice(lattice, point_count, points, tolerance, wanted, &
        plan) bind(c)
      import
      type(c_ptr), value :: lattice
      integer(c_size_t), value :: point_count
      real(c_double), intent(in) :: points(*)
      real(c_double), value :: tolerance
      integer(c_int), value :: wanted
      type(c_ptr), intent(out) :: plan
      integer(c_int) :: newtonbox_station_plan_for_lattice
    end function

    function newtonbox_station_plan_source_len(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t) :: newtonbox_station_plan_source_len
    end function

    function newtonbox_station_plan_result_len(plan) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t) :: newtonbox_station_plan_result_len
    end function

    function newtonbox_station_plan_workspace_len(plan, pool) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      integer(c_size_t) :: newtonbox_station_plan_workspace_len
    end function

    function newtonbox_station_plan_apply(plan, pool, source, source_len, result, result_len, &
        workspace, workspace_len, undefined, approximation) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      real(c_double), intent(in) :: source(*)
      integer(c_size_t), value :: source_len
      real(c_double), intent(out) :: result(*)
      integer(c_size_t), value :: result_len
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      integer(c_size_t), intent(out) :: undefined
      real(c_double), intent(out), optional :: approximation
      integer(c_int) :: newtonbox_station_plan_apply
    end function

    function newtonbox_station_plan_adjoint(plan, pool, weights, weights_len, sums, sums_len, &
        workspace, workspace_len, undefined, approximation) bind(c)
      import
      type(c_ptr), value :: plan
      type(c_ptr), value :: pool
      real(c_double), intent(in) :: weights(*)
      integer(c_size_t), value :: weights_len
      real(c_double), intent(out) :: sums(*)
      integer(c_size_t), value :: sums_len
      real(c_double), intent(out) :: workspace(*)
      integer(c_size_t), value :: workspace_len
      integer(c_size_t), intent(out) :: undefined
      real(c_double), intent(out), optional :: approximation
      integer(c_int) :: newtonbox_station_plan_adjoint
    end function

    subroutine newtonbox_station_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    function newtonbox_box_potential(dim, source, degree, coefficients, coefficients_len, count, &
        points, values, gradients) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: source(*)
      integer(c_int), value :: degree
      real(c_double), intent(in) :: coefficients(*)
      integer(c_size_t), value :: coefficients_len
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: values(*)
      real(c_double), intent(out), optional :: gradients(*)
      integer(c_int) :: newtonbox_box_potential
    end function

    function newtonbox_box_hessian(dim, source, degree, coefficients, coefficients_len, count, &
        points, hessians, undefined) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: source(*)
      integer(c_int), value :: degree
      real(c_double), intent(in) :: coefficients(*)
      integer(c_size_t), value :: coefficients_len
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: hessians(*)
      integer(c_size_t), intent(out) :: undefined
      integer(c_int) :: newtonbox_box_hessian
    end function

    function newtonbox_box_interaction(dim, target, source, term_count, coefficients, powers, &
        value, gradient) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: target(*)
      real(c_double), intent(in) :: source(*)
      integer(c_size_t), value :: term_count
      real(c_double), intent(in) :: coefficients(*)
      integer(c_int), intent(in) :: powers(*)
      real(c_double), intent(out) :: value
      real(c_double), intent(out), optional :: gradient(*)
      integer(c_int) :: newtonbox_box_interaction
    end function

    function newtonbox_box_interaction_hessian(dim, target, source, term_count, coefficients, &
        powers, hessian) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: target(*)
      real(c_double), intent(in) :: source(*)
      integer(c_size_t), value :: term_count
      real(c_double), intent(in) :: coefficients(*)
      integer(c_int), intent(in) :: powers(*)
      real(c_double), intent(out) :: hessian(*)
      integer(c_int) :: newtonbox_box_interaction_hessian
    end function
  end interface

contains

  ! newtonbox_last_error() as a Fortran string.
  function newtonbox_message() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    call c_f_pointer(newtonbox_last_error(), letters, [huge(i)])
    message = ''
    i = 1
    do while (letters(i) /= c_null_char)
      message = message // letters(i)
      i = i + 1
    end do
  end function
end module
