//! Between the constant `DIM` and a dimension that is known only at run time.

use std::any::Any;

/// The one of two values, for 2D and for 3D, that has the type `T`.
pub(crate) fn either<T: Any>(plane: &'static dyn Any, space: &'static dyn Any) -> &'static T {
    plane.downcast_ref().or(space.downcast_ref()).expect("newtonbox works in 2D and 3D")
}

/// A function with this signature, in which `DIM` is that of the caller. A static is not generic, so
/// what it points to is compiled once, in this crate, and not in every caller.
macro_rules! precompiled {
    ($function:expr => $signature:ty) => {{
        type Pointer<const DIM: usize> = $signature;
        #[cfg(not(test))]
        let function: Pointer<DIM> = {
            static PLANE: Pointer<2> = $function;
            static SPACE: Pointer<3> = $function;
            *$crate::base::dimension::either(&PLANE, &SPACE)
        };
        // The unit tests have no callers, and use little of it.
        #[cfg(test)]
        let function: Pointer<DIM> = $function;
        function
    }};
}

pub(crate) use precompiled;

/// A value of either dimension, for this project's front ends. Not part of the stable interface.
#[doc(hidden)]
pub enum ByDimension<Plane, Space> {
    Plane(Plane),
    Space(Space),
}

/// Evaluates `$body` with `DIM` set to `$dim`, or with `DIM` and `$name` taken from a
/// [`ByDimension`]. After `map`, the result is one too. Not part of the stable interface.
#[doc(hidden)]
#[macro_export]
macro_rules! by_dimension {
    (map $dim:expr => $body:expr) => {
        $crate::by_dimension!(map &match $dim {
            2 => $crate::ByDimension::Plane(()),
            3 => $crate::ByDimension::Space(()),
            dim => Err($crate::Error::OutOfRange { what: "dim", value: dim as f64, allowed: "2 or 3" })?,
        }, _ => $body)
    };
    (map $value:expr, $name:pat => $body:expr) => {
        $crate::by_dimension!(@ $value, $name => $crate::ByDimension::Plane($body), $crate::ByDimension::Space($body))
    };
    (@ $value:expr, $name:pat => $plane:expr, $space:expr) => {
        match $value {
            #[allow(dead_code)]
            $crate::ByDimension::Plane($name) => { const DIM: usize = 2; $plane }
            #[allow(dead_code)]
            $crate::ByDimension::Space($name) => { const DIM: usize = 3; $space }
        }
    };
    ($value:expr, $name:pat => $body:expr) => {
        $crate::by_dimension!(@ $value, $name => $body, $body)
    };
}
