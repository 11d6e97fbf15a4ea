//! The batch call.

use super::cuboid::Cuboid;
use crate::base::error::{check_finite, check_length, check_overflow, check_points};
use crate::basis::jet::{self, PAIRS};
use crate::basis::monomials::Monomials;
use crate::integrals::batch::Batch;
use crate::numeric::Kernel;
use crate::numeric::scratch::with_scratch;
use crate::{Degree, Error, Simd, modes};

/// A polynomial density on a box, for evaluation at many points with SIMD.
///
/// The kernel is the bare one, 1/r or ln(1/r). A point's result does not depend on the others.
///
/// ```
/// use newtonbox::Degree;
/// use newtonbox::boxes::{Cuboid, Density};
///
/// // A cube of edge 2 and mass 1, seen from its centre and from the centre of a face.
/// let cube = Cuboid::new([-1.0; 3], [1.0; 3])?;
/// let density = Density::new(cube, Degree::of::<0>(), &[0.125])?;
/// let (mut values, mut gradients) = ([0.0; 2], [[0.0; 3]; 2]);
/// density.potential_and_gradient(&[[0.0; 3], [1.0, 0.0, 0.0]], &mut values, &mut gradients)?;
/// assert!((gradients[1][0] + 0.649_224_144_564_591).abs() < 1e-13);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Density<'a, const DIM: usize> {
    cuboid: Cuboid<DIM>,
    degree: Degree,
    coefficients: &'a [f64],
    simd: Simd,
}

impl<'a, const DIM: usize> Density<'a, DIM> {
    /// `coefficients` belong to the monomials in the global coordinates, in the order of
    /// [`modes::up_to`], whose entries are here the exponents: 1, y₁, y₂, y₃, y₁², …
    ///
    /// # Errors
    /// There are not [`modes::count`] coefficients, or one is not finite.
    pub fn new(
        cuboid: Cuboid<DIM>,
        degree: Degree,
        coefficients: &'a [f64],
    ) -> Result<Self, Error> {
        check_length("coefficients", modes::count::<DIM>(degree.get()), coefficients.len())?;
        check_finite("coefficients", coefficients)?;
        Ok(Self { cuboid, degree, coefficients, simd: Simd::best() })
    }

    /// Uses this instruction set instead of [`Simd::best`].
    #[must_use]
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// The potential at each point, with the bare kernel.
    ///
    /// # Errors
    /// The lengths differ, a point is not finite, a result overflows, or the processor lacks the
    /// chosen instruction set.
    pub fn potential(&self, points: &[[f64; DIM]], values: &mut [f64]) -> Result<(), Error> {
        self.evaluate(points, values, &mut [])
    }

    /// The potential and its gradient at each point, with the bare kernel.
    ///
    /// # Errors
    /// As for [`potential`](Self::potential).
    pub fn potential_and_gradient(
        &self,
        points: &[[f64; DIM]],
        values: &mut [f64],
        gradients: &mut [[f64; DIM]],
    ) -> Result<(), Error> {
        check_length("gradients", points.len(), gradients.len())?;
        self.evaluate(points, values, gradients.as_flattened_mut())
    }

    /// The [Hessian](Cuboid::hessian) at each point, with the bare kernel: xx, xy, xz, yy, yz, zz, or in
    /// 2D xx, xy, yy. Returns the number of points at which a component has no limit, and is NaN.
    ///
    /// # Errors
    /// As for [`potential`](Self::potential).
    pub fn hessian(&self, points: &[[f64; DIM]], hessians: &mut [f64]) -> Result<usize, Error> {
        let (len, degree) = (jet::hessian_len(DIM), self.degree.get());
        check_length("hessians", len * points.len(), hessians.len())?;
        check_points(points)?;
        let (kernel, mut outcome) = (Kernel::new(self.simd)?, Ok(0));
        let evaluate = |point: [f64; DIM], hessian: &mut [f64], integrals: &mut [f64]| {
            self.cuboid.monomials(kernel, degree, point, [&mut [], &mut [], integrals])?;
            for (component, sum) in hessian.iter_mut().enumerate() {
                let terms =
                    self.coefficients.iter().zip(integrals[component..].iter().step_by(len));
                *sum = terms.filter(|(c, _)| **c != 0.0).map(|(c, integral)| c * integral).sum();
            }
            check_overflow(hessian)?;
            let power = |mode: [usize; DIM]| {
                (0..DIM).map(|a| point[a].powi(mode[a] as i32)).product::<f64>()
            };
            let terms =
                modes::up_to(degree).zip(self.coefficients).map(|(mode, c)| c * power(mode));
            let singular = self.cuboid.singular_axes(point, terms);
            let pairs = hessian.iter_mut().zip(PAIRS.iter().filter(|[_, j]| *j < DIM));
            pairs
                .filter(|(_, [i, j])| singular[*i] && singular[*j])
                .for_each(|(x, _)| *x = f64::NAN);
            Ok(usize::from(singular.contains(&true)))
        };
        with_scratch(f64::default, len * self.coefficients.len(), &mut |integrals| {
            let each = points.iter().zip(hessians.chunks_mut(len));
            outcome = each.map(|(&point, hessian)| evaluate(point, hessian, integrals)).sum();
        });
        outcome
    }

    fn evaluate(
        &self,
        points: &[[f64; DIM]],
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        check_length("values", points.len(), values.len())?;
        check_points(points)?;
        let (kernel, points, coefficients) =
            (Kernel::new(self.simd)?, points.as_flattened(), self.coefficients);
        let monomials = Monomials { dim: DIM, degree: self.degree.get() };
        match self.cuboid.bounds() {
            Some(bounds) => {
                Batch { kernel, monomials, bounds, coefficients, points, values, gradients }.run()
            }
            None => values.iter_mut().chain(&mut *gradients).for_each(|result| *result = 0.0),
        }
        check_overflow(values).and(check_overflow(gradients))
    }
}
