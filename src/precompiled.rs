//! Compiles code that is generic in the dimension once, in this crate, and not in every caller.

use std::any::Any;

/// The one of two values, for 2D and for 3D, that has the type `T`.
pub(crate) fn either<T: Any>(plane: &'static dyn Any, space: &'static dyn Any) -> &'static T {
    plane.downcast_ref().or(space.downcast_ref()).expect("newtonbox works in 2D and 3D")
}

/// A function with this signature, in which `DIM` is that of the caller. A static is not generic, so
/// what it points to is compiled where it stands.
macro_rules! precompiled {
    ($function:expr => $signature:ty) => {{
        type Pointer<const DIM: usize> = $signature;
        #[cfg(not(test))]
        let function: Pointer<DIM> = {
            static PLANE: Pointer<2> = $function;
            static SPACE: Pointer<3> = $function;
            *$crate::precompiled::either(&PLANE, &SPACE)
        };
        // The unit tests have no callers, and use little of it.
        #[cfg(test)]
        let function: Pointer<DIM> = $function;
        function
    }};
}

pub(crate) use precompiled;
