//! Exact Newton-potential integrals over boxes, and the build-time generator of newtonbox.
