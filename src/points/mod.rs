//! The potential at arbitrary points.
