//! Turns the dimension, which C gives at run time, into the constant `DIM`.

pub(crate) enum ByDimension<Plane, Space> {
    Plane(Plane),
    Space(Space),
}

/// Evaluates `$body` with `DIM` set to `$dim`.
macro_rules! in_dimension {
    ($dim:expr => $body:expr) => {
        match $dim {
            2 => $crate::dimension::ByDimension::Plane(with_dim!(2, $body)),
            3 => $crate::dimension::ByDimension::Space(with_dim!(3, $body)),
            dim => {
                return Err($crate::status::Failure::invalid(format!("dim is {dim}, not 2 or 3")))
            }
        }
    };
}

/// Evaluates `$body` with the content of `$value` as `$name`, and `DIM` set to its dimension.
macro_rules! open {
    ($value:expr, $name:pat => $body:expr) => {
        match $value {
            $crate::dimension::ByDimension::Plane($name) => with_dim!(2, $body),
            $crate::dimension::ByDimension::Space($name) => with_dim!(3, $body),
        }
    };
}

/// Like `open!`, but wraps the result again.
macro_rules! derive {
    ($value:expr, $name:pat => $body:expr) => {
        match $value {
            $crate::dimension::ByDimension::Plane($name) => {
                $crate::dimension::ByDimension::Plane($body)
            }
            $crate::dimension::ByDimension::Space($name) => {
                $crate::dimension::ByDimension::Space($body)
            }
        }
    };
}

macro_rules! with_dim {
    ($dim:literal, $body:expr) => {{
        #[allow(dead_code)]
        const DIM: usize = $dim;
        $body
    }};
}
