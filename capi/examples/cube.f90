! Solves for a uniform cube that is given as leaves of two sizes, and checks known values.
module density
  use, intrinsic :: iso_c_binding
  implicit none
contains
  ! The density is a constant, which the context points to.
  function constant(context, count, points, values) bind(c)
    type(c_ptr), value :: context
    integer(c_size_t), value :: count
    real(c_double), intent(in) :: points(3, count)
    real(c_double), intent(out) :: values(count)
    integer(c_int) :: constant
    real(c_double), pointer :: rho
    call c_f_pointer(context, rho)
    values = merge(rho, 0d0, all(points >= 0 .and. points <= 1, dim=1))
    constant = 0
  end function
end module

program cube
  use newtonbox
  use density
  implicit none
  integer(c_int), parameter :: dim = 3, degree = 0
  real(c_double), parameter :: pi = acos(-1d0), origin(dim) = 0
  real(c_double), target :: rho = 2
  integer(c_int) :: levels(15), i
  integer(c_int64_t) :: indices(dim, 15)
  integer(c_size_t) :: f_len, u_len, work_len
  real(c_double), allocatable :: f(:), u(:), work(:)
  real(c_double) :: charge, energy, value(1), gradient(dim)
  type(c_ptr) :: tree, operators, plan

  ! Seven octants of the unit cube, and the eight children of the one at the origin.
  do i = 1, 15
    levels(i) = merge(1, 2, i < 8)
    indices(:, i) = [ibits(i, 0, 1), ibits(i, 1, 1), ibits(i, 2, 1)]
  end do
  call check(newtonbox_tree_from_leaves(dim, origin, 1d0, 15_c_size_t, levels, indices, tree))
  call check(newtonbox_operators_new(dim, degree, 1d-10, NEWTONBOX_POLYNOMIALS, operators))
  call check(newtonbox_plan_new(operators, tree, plan))

  f_len = newtonbox_plan_source_len(plan)
  u_len = newtonbox_plan_potential_len(plan)
  work_len = newtonbox_plan_workspace_len(plan, c_null_ptr)
  allocate (f(f_len), u(u_len), work(work_len))
  call check(newtonbox_tree_project(tree, degree, c_funloc(constant), c_loc(rho), f, f_len))
  call check(newtonbox_plan_apply(plan, c_null_ptr, f, f_len, u, u_len, work, work_len))
  call check(newtonbox_field_totals(tree, degree, f, f_len, u, u_len, charge, energy))
  call expect('charge', charge, rho)
  call expect('energy', energy, rho**2 * 1.88231264438966016d0 / (8 * pi))

  ! Box integrals use the bare kernel 1/r: a cube of edge 2 and mass 1, at the centre of a face.
  call check(newtonbox_box_potential(dim, [-1d0, 1d0, -1d0, 1d0, -1d0, 1d0], 0, [0.125d0], &
                                     1_c_size_t, 1_c_size_t, [1d0, 0d0, 0d0], value, gradient))
  call expect('field ', -gradient(1), 0.64922414456459126d0)

  call as_an_array()
  call between_walls()
  call magnetised()
  call as_prisms()
  call a_particle()

  if (newtonbox_plan_apply(plan, c_null_ptr, f, f_len - 1, u, u_len, work, work_len) &
      /= NEWTONBOX_WRONG_LENGTH) error stop 'a short source was accepted'
  print '(2a)', 'refused as it should be: ', newtonbox_message()

  call newtonbox_plan_free(plan)
  call newtonbox_operators_free(operators)
  call newtonbox_tree_free(tree)

contains

  ! The same cube as a plain array of 2 x 4 x 5 cells.
  subroutine as_an_array()
    real(c_double), parameter :: axes(dim, dim) = reshape([.5d0, 0d0, 0d0, 0d0, .25d0, 0d0, 0d0, 0d0, .2d0], [3, 3])
    real(c_double) :: cells(5, 4, 2), means(5, 4, 2)
    real(c_double), allocatable :: room(:)
    type(c_ptr) :: options, array_plan
    cells = rho
    call check(newtonbox_lattice_options_new(dim, origin, axes, [integer(c_size_t) :: 2, 4, 5], &
                                             NEWTONBOX_AVERAGES, 1d-10, 0, options))
    call check(newtonbox_lattice_options_plan(options, array_plan))
    allocate (room(newtonbox_lattice_plan_workspace_len(array_plan, c_null_ptr)))
    call check(newtonbox_lattice_plan_apply(array_plan, c_null_ptr, size(cells, kind=c_size_t), cells, means, &
                                            workspace=room, workspace_len=size(room, kind=c_size_t)))
    call expect('mean u', sum(means) / size(means), rho * 1.88231264438966016d0 / (4 * pi))
    call newtonbox_lattice_plan_free(array_plan)
    call newtonbox_lattice_options_free(options)
  end subroutine

  ! The same cells with u = 0 on all six sides, at the centre.
  subroutine between_walls()
    integer(c_int), parameter :: sides(2, dim) = NEWTONBOX_DIRICHLET
    real(c_double), allocatable :: room(:)
    type(c_ptr) :: walled, points
    call check(newtonbox_tree_with_boundaries(tree, sides, origin, origin + 1, walled))
    call check(newtonbox_point_plan_new(walled, degree, 1d-11, points))
    allocate (room(newtonbox_point_plan_workspace_len(points)))
    call check(newtonbox_point_plan_evaluate(points, f, f_len, room, size(room, kind=c_size_t), &
                                             1_c_size_t, origin + 0.5d0, value))
    call expect('walled', value(1), rho * 0.0562128298294d0)
    call newtonbox_point_plan_free(points)
    call newtonbox_tree_free(walled)
  end subroutine

  ! The same cells, magnetised along z. The components of M are apart, and those of H interleaved.
  subroutine magnetised()
    real(c_double), target :: zero(15), mz(15), h(dim, 15)
    real(c_double), allocatable :: room(:)
    type(c_ptr) :: magnetic, magnet
    zero = 0
    mz = 3
    call check(newtonbox_operators_for(dim, degree, 1d-10, NEWTONBOX_MEANS, NEWTONBOX_MAGNETIC_FIELD, magnetic))
    call check(newtonbox_plan_new(magnetic, tree, magnet))
    allocate (room(newtonbox_plan_workspace_len(magnet, c_null_ptr)))
    call check(newtonbox_plan_apply_many(magnet, c_null_ptr, &
                                         3_c_size_t, [c_loc(zero), c_loc(zero), c_loc(mz)], [f_len, f_len, f_len], &
                                         1_c_size_t, [c_loc(h)], [size(h, kind=c_size_t)], &
                                         room, size(room, kind=c_size_t), energy))
    call expect('mean H', sum(h(3, :) / 8**levels), -1d0)
    call expect('energy', energy, 1.5d0)
    call newtonbox_plan_free(magnet)
    call newtonbox_operators_free(magnetic)
  end subroutine

  ! A cube of edge 2 and mass 1 as two prisms, seen from the centres of two opposite faces.
  subroutine as_prisms()
    real(c_double), parameter :: prisms(2, dim, 2) = reshape([-1d0, .5d0, -1d0, 1d0, -1d0, 1d0, &
                                                              .5d0, 1d0, -1d0, 1d0, -1d0, 1d0], [2, dim, 2])
    real(c_double), parameter :: stations(dim, 2) = reshape([1, 0, 0, -1, 0, 0], [dim, 2]), densities(2) = 0.125d0
    real(c_double) :: pulls(dim, 2), sums(2)
    real(c_double), allocatable :: room(:)
    integer(c_size_t) :: undefined
    type(c_ptr) :: survey
    call check(newtonbox_station_plan_for_prisms(dim, 2_c_size_t, prisms, 2_c_size_t, stations, &
                                                 1d-11, NEWTONBOX_GRADIENT, survey))
    allocate (room(newtonbox_station_plan_workspace_len(survey, c_null_ptr)))
    call check(newtonbox_station_plan_apply(survey, c_null_ptr, densities, 2_c_size_t, pulls, 6_c_size_t, &
                                            room, size(room, kind=c_size_t), undefined))
    call expect('prisms', 4 * pi * pulls(1, 2), 0.64922414456459126d0)
    ! With the stations' positions as weights, the adjoint gives each prism's share of both pulls.
    call check(newtonbox_station_plan_adjoint(survey, c_null_ptr, stations, 6_c_size_t, sums, 2_c_size_t, &
                                              room, size(room, kind=c_size_t), undefined))
    call expect('shares', -4 * pi * dot_product(sums, densities), 2 * 0.64922414456459126d0)
    call newtonbox_station_plan_free(survey)
  end subroutine

  ! A particle across cells of both sizes keeps its charge.
  subroutine a_particle()
    type(c_ptr) :: particles
    call check(newtonbox_particle_plan_on_tree(tree, degree, 4, 0.6d0, NEWTONBOX_POTENTIAL, particles))
    call check(newtonbox_particle_plan_spread(particles, c_null_ptr, 1_c_size_t, [.4d0, .45d0, .6d0], [7d0], f, f_len))
    call expect('spread', sum(f / 8**levels), 7d0)
    call newtonbox_particle_plan_free(particles)
  end subroutine

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status == NEWTONBOX_OK) return
    print '(2a)', 'newtonbox: ', newtonbox_message()
    error stop
  end subroutine

  subroutine expect(what, found, exact)
    character(*), intent(in) :: what
    real(c_double), intent(in) :: found, exact
    print '(a, f16.12, a, f16.12, a)', what, found, ' (exact', exact, ')'
    if (.not. abs(found - exact) <= 1d-10 * abs(exact)) error stop 'wrong value'
  end subroutine
end program
