//! Runs that meet a limit or a fault of their surroundings.

use crate::*;

/// A folder with an input and an old output.
fn with_old_output(name: &str) -> Folder {
    let folder = Folder::new(name);
    folder.save("f.npy", &[20, 20], &[1.0; 400]);
    folder.write("u.npy", "precious");
    folder
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.names(), ["f.npy", "u.npy"]);
    assert_eq!(folder.read("u.npy"), b"precious");
}

#[cfg(unix)]
#[test]
fn a_file_size_limit_leaves_nothing_behind() {
    let folder = with_old_output("size-limit");
    // The first limit stops the potential, and the second only the gradient.
    for (blocks, name) in [(1, "u.npy"), (8, "g.cube")] {
        let line = "solve f.npy --spacing 1 -o u.npy --gradient g.cube";
        let output = folder.shell(&format!("ulimit -f {blocks}"), line).output().unwrap();
        assert_fails(&output, 1, &format!("cannot write {name}"));
        assert_untouched(&folder);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_summary_that_cannot_be_printed_replaces_nothing() {
    let folder = with_old_output("full");
    for line in [
        "solve f.npy --spacing 1 -o u.npy --gradient g.npy",
        "demo mollifier --dim 2 --level 2 --plot slices.png",
    ] {
        let output = folder.shell("exec >/dev/full", line).output().unwrap();
        assert_fails(&output, 1, "cannot print the summary");
        assert_untouched(&folder);
    }
}

/// The input is a pipe, which holds the command after it has tried its outputs.
#[cfg(unix)]
#[test]
fn an_output_that_cannot_be_moved_into_place_takes_the_others_back() {
    use std::{io::Write, process::Stdio};

    let folder = with_old_output("taken-back");
    let pipe = folder.0.join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut command = folder.command("solve pipe --spacing 1 -o u.npy --gradient g.npy");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut input = fs::OpenOptions::new().write(true).open(&pipe).unwrap();
    fs::create_dir(folder.0.join("g.npy")).unwrap();
    input.write_all(&folder.read("f.npy")).unwrap();
    drop(input);
    assert_fails(&child.wait_with_output().unwrap(), 1, "cannot replace");
    fs::remove_dir(folder.0.join("g.npy")).unwrap();
    fs::remove_file(pipe).unwrap();
    assert_untouched(&folder);
}

#[cfg(unix)]
#[test]
fn a_new_output_has_the_usual_permissions_and_no_temporary_twin() {
    use std::os::unix::fs::PermissionsExt;

    let folder = with_old_output("mask");
    let line = "solve f.npy --spacing 1 -o u.npy --gradient g.npy";
    assert!(folder.shell("umask 027", line).output().unwrap().status.success());
    assert_eq!(folder.names(), ["f.npy", "g.npy", "u.npy"]);
    assert_eq!(fs::metadata(folder.0.join("g.npy")).unwrap().permissions().mode() & 0o777, 0o640);
}
