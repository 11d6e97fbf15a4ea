use crate::*;

#[test]
fn a_refusal_names_its_cause_and_loses_nothing() {
    let folder = Folder::new("refusals");
    folder.save("f.npy", &[2, 2, 2], &[1.0; 8]);
    folder.save("nan.npy", &[1, 2], &[1.0, f64::NAN]);
    folder.save("huge.npy", &[1000, 1000, 1000], &[1.0]);
    folder.save("modes.npy", &[1, 1, 3], &[1.0; 3]);
    folder.write("at.csv", "1,2,3\n4,5\n");
    folder.write("u.npy", "precious");
    let before = folder.names();
    for (line, status, cause) in [
        ("solve f.npy -o u.npy", 2, "--spacing"),
        ("solve f.npy -o u.npy --spacing 0", 2, "positive"),
        ("solve f.npy -o u.npy --spacing -1", 2, "positive"),
        ("solve f.npy -o u.npy --spacing 1,2", 2, "3D"),
        ("solve f.npy -o u.npy --spacing 1 --origin nan,0,0", 2, "finite"),
        ("solve f.npy -o u.npy --spacing 1 --tolerance 1e-13", 2, "1e-12"),
        ("solve f.npy -o u.npy --spacing 1 --threads 0", 2, "--threads"),
        ("solve f.npy -o u.npy --spacing 1 --repeat 0", 2, "--repeat"),
        ("solve f.npy -o u.npy --spacing 1 --dim 2", 2, "one value thick"),
        ("solve f.npy -o u.txt --spacing 1", 2, ".npy, .cube, .vti or .ovf"),
        ("solve f.npy -o u.npy --spacing 1 --plot a.jpg", 2, ".png"),
        ("solve f.npy -o u.npy --spacing 1 --at at.csv", 2, ".csv"),
        ("solve f.npy -o ./f.npy --spacing 1", 2, "would replace"),
        ("solve f.npy -o u.npy --spacing 1 --gradient u.npy", 2, "would replace"),
        ("demo peaks --degree 12", 2, "0 to 11"),
        ("solve missing.npy -o u.npy --spacing 1", 1, "missing.npy"),
        ("solve nan.npy -o u.npy --spacing 1", 1, "[0, 1] is NaN"),
        ("solve huge.npy -o u.npy --spacing 1", 1, "truncated"),
        ("solve f.npy -o u.npy --spacing 1 --data coefficients", 1, "has 2 coefficients"),
        ("solve modes.npy -o u.npy --spacing 1,2 --data coefficients", 1, "equal spacings"),
        ("solve f.npy -o u.npy --spacing 1e10 --scale 1e300", 1, "overflow"),
        ("solve f.npy -o u.csv --spacing 1 --at at.csv", 1, "at.csv: line 2"),
        // The input is bad too, so these show that outputs are tried first.
        ("solve nan.npy -o no/u.npy --spacing 1", 1, "cannot write no/u.npy"),
        ("solve nan.npy -o u.npy --spacing 1 --gradient no/g.npy", 1, "cannot write no/g.npy"),
        ("solve nan.npy -o u.npy --spacing 1 --plot no/a.png", 1, "cannot write no/a.png"),
        ("demo mollifier --level 20", 1, "limit"),
    ] {
        assert_fails(&folder.run(line), status, cause);
        assert_eq!((folder.names(), folder.read("u.npy")), (before.clone(), b"precious".into()));
    }
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new("links");
    folder.save("f.npy", &[1, 1], &[1.0]);
    folder.write("real.npy", "old");
    let (real, link) = (folder.0.join("real.npy"), folder.0.join("link.npy"));
    fs::set_permissions(&real, fs::Permissions::from_mode(0o600)).unwrap();
    symlink("real.npy", &link).unwrap();
    folder.json("solve f.npy --spacing 1 -o link.npy");
    assert!(link.is_symlink() && folder.load("real.npy", &[1, 1])[0] > 0.0);
    assert_eq!(fs::metadata(real).unwrap().permissions().mode() & 0o777, 0o600);
}

#[cfg(unix)]
#[test]
fn a_redirected_standard_output_is_written_in_place() {
    let folder = Folder::new("redirected");
    folder.save("f.npy", &[1, 1], &[1.0]);
    folder.write("at.csv", "7,8");
    let mut log = fs::File::create(folder.0.join("log")).unwrap();
    std::io::Write::write_all(&mut log, b"earlier\n").unwrap();
    let mut command = folder.command("solve f.npy --spacing 1 --at at.csv -o /dev/stdout");
    assert!(command.stdout(log).status().unwrap().success());
    let text = String::from_utf8(folder.read("log")).unwrap();
    assert!(text.starts_with("earlier\nx,y,u,du_dx,du_dy\n7.0,8.0,") && text.contains("energy"));
}

/// The gradient goes to a pipe that nobody reads, which holds the command in mid-write.
#[cfg(unix)]
#[test]
fn an_interrupt_while_writing_keeps_the_old_output() {
    let folder = Folder::new("interrupt");
    folder.save("f.npy", &[1, 1], &[1.0]);
    folder.write("u.npy", "precious");
    assert!(Command::new("mkfifo").arg(folder.0.join("g.npy")).status().unwrap().success());
    // Ignoring one signal, as nohup does, must not cost the clean-up after the others.
    let line = "solve f.npy --spacing 1 -o u.npy --gradient g.npy";
    let mut child = folder.shell("trap '' HUP", line).spawn().unwrap();
    let is_staged = |name: &String| {
        name.ends_with(".tmp") && fs::metadata(folder.0.join(name)).is_ok_and(|file| file.len() > 0)
    };
    while !folder.names().iter().any(is_staged) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let kill = format!("kill -TERM {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let status = child.wait().unwrap();
    assert!(!status.success());
    assert_eq!(folder.read("u.npy"), b"precious");
    assert_eq!(folder.names(), ["f.npy", "g.npy", "u.npy"]);
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_is_a_refusal() {
    let command = env!("CARGO_BIN_EXE_newtonbox");
    // The first is foreseen. The second runs out as its tree grows.
    for flags in ["--level 8", "--dim 2 --degree 0 --tolerance 1e-12"] {
        let script = &format!(r#"ulimit -v 200000 && exec "$0" demo peaks --threads 1 {flags}"#);
        let output = Command::new("sh").args(["-c", script, command]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("not enough memory"));
    }
}
