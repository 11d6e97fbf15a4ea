//! Lets one class hold an object of either dimension.

pub enum Either<Plane, Space> {
    Plane(Plane),
    Space(Space),
}

/// Calls a function that is generic over the dimension, and wraps its result.
macro_rules! create {
    ($dim:expr, $function:ident $arguments:tt) => {
        match $dim {
            2 => $function::<2> $arguments.map($crate::dimension::Either::Plane),
            3 => $function::<3> $arguments.map($crate::dimension::Either::Space),
            _ => Err(newtonbox::Error::Unsupported("the dimension must be 2 or 3").into()),
        }
    };
}

/// Evaluates `$body` with the content of `$value` as `$name`.
macro_rules! either {
    ($value:expr, $name:pat => $body:expr) => {
        match $value {
            $crate::dimension::Either::Plane($name) => $body,
            $crate::dimension::Either::Space($name) => $body,
        }
    };
}
