//! Runs the generator for the highest degree that a Cargo feature turns on.

use std::{env, io, path::Path};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=NEWTONBOX_FITTING");
    println!("cargo::rustc-check-cfg=cfg(fitting)");
    if env::var_os("NEWTONBOX_FITTING").is_some() {
        println!("cargo::rustc-cfg=fitting");
    }
    let is_on = |degree: &usize| env::var_os(format!("CARGO_FEATURE_DEGREE_{degree}")).is_some();
    let max_degree = (1..).take_while(is_on).count();
    let directory = env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    newtonbox_codegen::generate(max_degree, Path::new(&directory))
}
