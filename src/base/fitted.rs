//! Every constant that was fitted and not derived. `bench/fit NAME` fits one again, as the last line
//! of its comment says:
//!
//! - *Least* or *most* for some tests: it finds the value at which they begin to fail. The one here
//!   keeps a margin from that, for the sources that the tests lack.
//! - *Fastest* for a command: it times that with other values. No result's accuracy depends on these.

macro_rules! fitted {
    ($($(#[$comment:meta])* $name:ident = $value:literal;)*) => {$(
        $(#[$comment])*
        #[inline(always)]
        pub(crate) fn $name() -> f64 {
            // Only the build that `bench/fit` makes can take another value.
            #[cfg(fitting)]
            static TRIAL: std::sync::LazyLock<Option<f64>> = std::sync::LazyLock::new(|| {
                std::env::var(concat!("NEWTONBOX_FIT_", stringify!($name))).ok()?.parse().ok()
            });
            #[cfg(fitting)]
            if let Some(value) = *TRIAL {
                return value;
            }
            $value
        }
    )*};
}

fitted! {
    /// The most cancellation that leaves a closed form in plain `f64` an error of 3e-14, in 2D.
    /// Most for `boxes halves_add_up`.
    plain_limit_2d = 60.0;
    /// The same in 3D. Most for `boxes halves_add_up`.
    plain_limit_3d = 150.0;

    /// The digits beyond the tolerance that a translation between the smallest cubes gets, in 3D.
    /// Least for `solver large_grids corner_dipole`.
    spare_digits = 1.4;
    /// The same for cubes 8 times as large. Least for `solver large_grids corner_dipole`.
    spare_digits_at_8 = 1.9;
    /// The same for 16 times. Least for `solver corner_dipole`.
    spare_digits_at_16 = 2.4;
    /// The same for 32 times. Least for `solver corner_dipole`.
    spare_digits_at_32 = 3.1;
    /// The same from 64 to 256. Least for `solver corner_dipole`.
    spare_digits_from_64 = 3.8;
    /// The same from 512 to 16,384. Least for `solver corner_dipole`.
    spare_digits_from_512 = 4.95;
    /// What they all grow by with each digit that the tolerance has less than 6.
    /// Least for `solver corner_dipole`.
    spare_digits_if_loose = 0.17;
    /// What the root cubes and the nodes above them get on top if there are images, whose errors add
    /// while their potentials cancel. Least for `boundaries in_a_corner nearly_cancel`.
    image_digits = 0.65;
    /// The spare digits of the smallest squares. Least for `solver met_in_2d`.
    spare_digits_2d = 1.6;
    /// What two levels add to them: a factor of four, and a little since the levels' errors add.
    /// Least for `solver corner_dipole`.
    spare_growth_2d = 0.62;
    /// What differentiating the far field costs it, in digits for each degree of u.
    /// Least for `solver derivatives`.
    digits_per_degree = 0.05;
    /// What it costs the means of ∇u, which all but cancel for a checkerboard.
    /// Least for `solver gradient_means derivatives`.
    gradient_mean_digits = 1.0;
    /// What differentiating twice costs on top of those for the degree. Least for `solver derivatives`.
    hessian_digits = 0.9;
    /// The accuracy that a Hessian's translations need beyond those, over the tolerance. Its worst cases
    /// take `NEWTONBOX_ROUNDS`. Most for `boundaries checkerboards`.
    hessian_accuracy = 0.145;
    /// The levels above the smallest cubes up to which a gradient's spare digits grow.
    /// Least for `solver derivatives`.
    gradient_height = 4.0;
    /// The factor by which the translation between the closest cubes falls with each order.
    /// Least for `solver every_instruction_set`.
    convergence = 0.38;
    /// The orders that it is ahead of that fall. Most for `solver every_instruction_set`.
    orders_ahead = 5.8;
    /// The orders per digit while the fall is still faster. Least for `solver met_in_2d neutral_peak`.
    early_orders = 1.75;
    /// The Gauss points per order on half the edge of a cube's face. Least for `solver fitted_plans`.
    surface_points = 0.35;
    /// The error of one level in units of ε h² ‖f‖. Least for `solver fitted_plans`.
    error_per_level = 0.6;
    /// That in ∇u, in units of ε h ‖f‖ and before the digits that differentiating costs, in 3D.
    /// Least for `solver fitted_gradients`.
    gradient_error_3d = 1.2;
    /// The same in 2D. Least for `solver fitted_gradients`.
    gradient_error_2d = 1.8;
    /// The most that a velocity errs by, over the tolerance times the norm of the gradients that make it.
    /// Least for `solver parts_cancel`.
    velocity_error = 0.7;
    /// The same for a magnetic field, over its components' tolerance times ‖M‖. Least for `solver parts_cancel`.
    magnetic_error = 0.25;
    /// With a background: a level's accuracy over the tolerance, in units of its holes' area over its own.
    /// Most for `boundaries nearly_uniform`.
    hole_share = 0.03;
    /// Roughly, a group's messages together over the square of the digits, in 3D.
    /// Least for `memory multipole_engine`.
    traffic_3d = 60.0;
    /// The same over the digits, in 2D. Least for `memory multipole_engine`.
    traffic_2d = 20.0;
    /// The room that a plan's growing lists keep. Least for `memory multipole_engine`.
    list_room = 1.33;
    /// Moving a number to or from a panel within the caches, in multiply-adds.
    /// Fastest for `demo mollifier --degree 1 --level 5`.
    near_move = 6.0;
    /// The same beyond the caches. Fastest for `demo mollifier --degree 1 --level 5`.
    far_move = 25.0;

    /// Projection samples a cell again if its coefficients fall by less than this per degree.
    /// Most for `solver samples_a_cell_again`.
    rough_fall = 0.3;
    /// How much more than its highest modes a narrow peak may hide between the first samples.
    /// Least for `solver promised_peaks`.
    hidden_spike = 30.0;
    /// How far smooth data may be from its interpolant next to a face, over its last coefficients.
    /// Most for `solver jumps_and_kinks`.
    miss_per_face = 2.5;
    /// The margin on the error that a parent's samples had, per unit of that error over its last
    /// coefficients. Least for `solver jumps_and_kinks`.
    kink_margin = 100.0;
    /// How much more slowly the coefficients of u may go on falling than they began.
    /// Least for `solver a_constant_is_refined narrow_peaks`.
    tail_fall = 1.5;
    /// The power of the degree by which they fall next to a kink. Least for `solver jumps_and_kinks`.
    tail_power = 4.5;

    /// At points: a constant cube's moments fall like the powers of this fraction of its radius.
    /// Least for `points sweep`.
    cell_radius = 0.8;
    /// What is added for each degree, since high modes have small potentials beside their moments.
    /// Least for `points sweep`.
    radius_per_degree = 0.02;
    /// A node's moments are never trusted to fall faster than this. Least for `points sweep block`.
    least_radius = 0.6;
    /// One expansion's share of the tolerance in 2D: many errors add, and potentials may cancel.
    /// Most for `points sweep`.
    expansion_share_2d = 0.005;
    /// The same in 3D, where a term reaches its bound in few directions. Most for `points sweep`.
    expansion_share_3d = 0.1;
    /// The tolerance of expansions and closed forms for a Hessian, over that for u. Most for `points sweep block`.
    hessian_share = 0.05;
    /// One closed form's share. Most for `points sweep`.
    closed_form_share = 0.05;
    /// A Legendre mode's cancellation per degree, over the distance to the farthest corner, in 2D.
    /// Least for `points sweep`.
    mode_growth_2d = 2.2;
    /// The same in 3D. Least for `points sweep`.
    mode_growth_3d = 1.6;
    /// The order is chosen for terms that fall by this factor.
    /// Fastest for `solve ARRAY --spacing 1 --at POINTS`.
    term_fall = 0.36;
    /// The cycles that a closed form takes for a pack of constant cells.
    /// Fastest for `solve ARRAY --spacing 1 --at POINTS`.
    closed_form_cycles = 800.0;
    /// With images: the tree code's tolerance over the one asked for, since their fields cancel.
    /// Most for `boundaries points_meet`.
    image_share = 0.1;
    /// The accuracy of the distant images over the tree code's tolerance. Most for `boundaries points_meet`.
    distant_share = 1e-3;
    /// The proxies that cost as much as one walk.
    /// Fastest for `solve ARRAY --spacing 1 --at POINTS --boundary periodic`.
    proxies_per_walk = 3000.0;

    /// At stations: what one link may err by at the worst corner, over the tolerance, in 3D.
    /// Most for `points stations`.
    link_share_3d = 12.0;
    /// The same in 2D. Most for `points stations`.
    link_share_2d = 0.5;
    /// The power of the order by which a Hessian's terms exceed those of u. Least for `points stations`.
    hessian_steepness = 2.7;
    /// A polynomial's multipole at stations, over the tolerance of one in the tree code. Most for `points stations`.
    multipole_share = 10.0;
    /// What the series of one box may err by, over the tolerance. Most for `points stations`.
    series_share = 1.0;
    /// The share of the squares of its shorter sides in that of the radius that this series falls with,
    /// for each of its degrees. Least for `points stations`.
    short_sides = 0.05;
    /// Beyond this order, linked cubes keep two others between them.
    /// Fastest for `solve ARRAY --spacing 1 --at MANY --tolerance 1e-9`.
    most_order_at_one = 36.0;
    /// The time of a link, over its count of operations. Fastest for `solve ARRAY --spacing 1 --at MANY`.
    link_time = 1.0;
    /// The points for each constant cell from which the multipole method beats walks down their tree.
    /// Fastest for `solve ARRAY --spacing 1 --at SOME`.
    points_per_cell = 0.15;

    /// On arrays: rounding errors over their root mean squares, in units of ε.
    /// Least for `lattice extreme_cells`.
    rounding = 4.0;
    /// The accuracy of a sheared kernel, over the tolerance. Most for `lattice sheared_cells_m`.
    sheared_share = 1e-4;
    /// The multipole engine's tolerance for ∇u, over that for each component.
    /// Most for `lattice both_engines`.
    gradient_share = 0.25;
    /// The images of samples in frequency fade as exp(-this × spacings): 2π, or less where f varies.
    /// Most for `lattice as_accurate_at_any_point`.
    image_fading = 4.0;
    /// The images of a cusp along all axes can add up in step, and its squared error by this.
    /// Least for `lattice a_cusp_gets`.
    cusp_images = 4.0;
}

// What the engines take on one thread of a Zen 3, in nanoseconds: in 2D and 3D, for the set-up and for
// a solve. Only their ratio matters. `bench/run --only engines` fits them.

/// For each entry of the padded array.
pub(crate) const FFT_COSTS: [[f64; 2]; 2] = [[17.0, 13.0], [5.8, 8.6]];
/// At six digits: for the operators, each cube, and each cube with a source.
pub(crate) const MULTIPOLE_COSTS: [[[f64; 3]; 2]; 2] =
    [[[1.4e7, 94.0, 21.0], [0.0, 14.0, 35.0]], [[2.5e8, 76.0, 14.0], [3.9e6, 23.0, 160.0]]];
