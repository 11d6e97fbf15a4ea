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

#[test]
fn a_small_gzip_file_of_gigabytes_meets_a_stated_limit() {
    use std::io::Write;

    let folder = with_old_output("expanding");
    for (filler, limit) in [(b'\n', "the limit"), (b'7', "the limit of 1 MiB")] {
        let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        member.write_all(&vec![filler; 1 << 20]).unwrap();
        let four_gibibytes = member.finish().unwrap().repeat(1 << 12);
        for (name, line) in [
            ("f.cube.gz", "solve f.cube.gz -o u.npy"),
            ("f.vti.gz", "solve f.vti.gz -o u.npy"),
            ("at.csv.gz", "solve f.npy --spacing 1 --at at.csv.gz -o u.csv"),
        ] {
            folder.write(name, &four_gibibytes);
            assert_fails(
                &folder.run(line),
                1,
                if name == "f.vti.gz" { "the limit of 16 MiB" } else { limit },
            );
            fs::remove_file(folder.0.join(name)).unwrap();
            assert_untouched(&folder);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_long_integral_shows_progress_on_a_terminal() {
    use std::{io::Read, os::fd::FromRawFd, ptr};

    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: the call fills in two new descriptors, each of which then gets one owner.
    let (mut screen, terminal) = unsafe {
        assert_eq!(
            libc::openpty(&mut screen, &mut terminal, ptr::null_mut(), ptr::null(), ptr::null()),
            0
        );
        (fs::File::from_raw_fd(screen), fs::File::from_raw_fd(terminal))
    };
    let line = "integrate --source 0:1.1,0:1.3,0:1.7 --target 0.1:2,0.2:3,0.3:5 --digits 10000";
    let mut child = Folder::new("progress")
        .command(line)
        .env("TERM", "xterm")
        .stderr(terminal)
        .spawn()
        .unwrap();
    let (mut shown, mut buffer) = (String::new(), [0; 256]);
    while !shown.contains("computing digits")
        && let Ok(count @ 1..) = screen.read(&mut buffer)
    {
        shown += &String::from_utf8_lossy(&buffer[..count]);
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(shown.contains("computing digits"), "{shown}");
}
