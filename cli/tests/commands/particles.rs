//! `particles`, against closed forms.

use std::f64::consts::PI;

use super::{Folder, HEADERS, assert_fails, number};

#[test]
fn two_cubes_have_their_known_energy_and_force() {
    // The unit cube with itself, and the force between two that share a face, with the kernel 1/r.
    let (own, force) = (1.882_312_644_389_66, 0.925_981_260_557_29);
    let folder = Folder::new("particles_cubes");
    folder.write("p.csv", "name,mass,z,y,x\na,1,0.5,0.5,0.5\nb,0,0.5,0.5,1.5\n");
    let line = format!("particles p.csv --width 1 --order 1 --degree 0 --scale {}", 4.0 * PI);
    let summary = folder.json(&format!("{line} -o u.csv --threads 3 --plot map.png"));
    let rows = folder.table("u.csv", HEADERS[1]);
    assert_eq!(rows[1][..3], [1.5, 0.5, 0.5]);
    for (found, exact) in [
        (rows[0][3], own),
        (rows[0][4], 0.0),
        (rows[1][4], -force),
        (number(&summary, "energy"), 0.5 * own),
        (number(&summary, "charge"), 1.0),
        (number(&summary, "cells"), 16.0),
    ] {
        assert!((found - exact).abs() < 1e-6, "{found} is not {exact}");
    }
    assert!(folder.colours("map.png") > 1);
    folder.json(&format!("{line} -o all.csv --second-derivatives --keep-columns"));
    let text = String::from_utf8(folder.read("all.csv")).unwrap();
    assert!(text.contains("d2u_dzz,\"name\"\n") && text.ends_with(",\"b\"\n"), "{text}");
}

#[test]
fn a_vortex_in_a_periodic_channel_follows_its_images() {
    let folder = Folder::new("particles_vortex");
    folder.write("p.csv", "x,y,circulation\n-7.1,0.2,2\n");
    let sides = "--boundary periodic,dirichlet:free --box -0.5:0.5,0:1";
    folder.json(&format!("particles p.csv -o v.csv --width 0.05 --quantity vorticity {sides}"));
    // A row of images at a distance d gives Γ coth(πd/L) / 2L.
    let (row, exact) = (&folder.table("v.csv", "x,y,v_x,v_y")[0], 1.0 / (0.4 * PI).tanh());
    assert!((row[2] - exact).abs() < 1e-5 && row[3].abs() < 1e-5, "{row:?}");
    folder.write("bare.csv", "2 0.2 -7.1\n");
    let line = format!("particles bare.csv -o same.csv --width 0.05 --quantity vorticity {sides}");
    folder.json(&format!("{line} --columns 3,2 --weights 1"));
    assert_eq!(folder.read("same.csv"), folder.read("v.csv"));
}

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let folder = Folder::new("particles_bad");
    folder.write("p.csv", "x,y,charge\n0.5,0.5,1\n\n0.5,1.5,1\n");
    for (flags, status, cause) in [
        ("--width 0", 2, "must be positive"),
        ("--width 1 --order 9", 2, "--order"),
        ("--width 1 --boundary periodic", 2, "need each other"),
        ("--width 1 --boundary periodic --box 1:0", 2, "LOW must be below HIGH"),
        ("--width 1 --boundary periodic --box 0:1,0:1,0:1", 2, "--box has 3 values"),
        ("--width 1 --boundary periodic --box 0:1 --spacing 0.3", 1, "no brick"),
        ("--width 1 --boundary dirichlet --box 0:1", 1, "p.csv: line 4"),
        ("--width 1 --spacing 1e-9", 1, "too many cells"),
        ("--width 1 --weights x,y", 2, "--weights has 2 columns"),
        ("--width 1 --weights mass", 1, "no column is mass"),
        ("--width 1 --columns x,y,charge", 2, "column 3 twice"),
        ("--width 1 --columns 1,2,3,4", 2, "2 or 3 coordinates"),
        ("--width 1 --quantity magnetisation", 1, "m_x or m_y"),
    ] {
        assert_fails(&folder.run(&format!("particles p.csv -o u.csv {flags}")), status, cause);
    }
    assert_eq!(folder.names(), ["p.csv"]);
}
