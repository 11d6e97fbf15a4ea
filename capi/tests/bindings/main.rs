//! Generates the C header and the Fortran module from the Rust source, and checks the files in
//! include/ against them. `UPDATE_BINDINGS=1 cargo test -p newtonbox-capi` rewrites those.

mod c;
mod fortran;
mod interface;

use std::path::Path;

const NOTICE: &str = "Generated from capi/src by capi/tests/bindings: do not edit.";

#[test]
fn the_header_and_the_fortran_module_are_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let interface = interface::read(&root.join("src"));
    for (name, text) in
        [("newtonbox.h", c::header(&interface)), ("newtonbox.f90", fortran::module(&interface))]
    {
        let path = root.join("include").join(name);
        if std::env::var_os("UPDATE_BINDINGS").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        let current = std::fs::read_to_string(&path).unwrap().lines().eq(text.lines());
        assert!(current, "{name} is stale: run this test with UPDATE_BINDINGS=1");
    }
}

/// Breaks a list after a comma wherever the line would pass 96 columns.
fn wrap(head: &str, items: &[String], line_break: &str) -> String {
    let mut text = head.to_owned();
    for (i, item) in items.iter().enumerate() {
        if i > 0 {
            let column = text.len() - text.rfind('\n').unwrap_or(0);
            text += ",";
            text += if column + item.len() > 94 { line_break } else { " " };
        }
        text += item;
    }
    text
}
