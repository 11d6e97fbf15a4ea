//! The batch call.

use super::cuboid::Cuboid;
use crate::base::error::{check_finite, check_length, check_overflow, check_points};
use crate::basis::monomials::Monomials;
use crate::integrals::batch::Batch;
use crate::numeric::Kernel;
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
