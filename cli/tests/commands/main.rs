//! `solve`, `prisms`, `particles` and `demo`, run as a user runs them.

mod boundaries;
mod demo;
mod failure;
mod fields;
mod guards;
mod inputs;
mod nuclei;
mod particles;
mod prisms;
mod release;
mod solve;
mod tables;

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;

/// The headers of the tables of results in 2D and 3D.
const HEADERS: [&str; 2] = ["x,y,u,du_dx,du_dy", "x,y,z,u,du_dx,du_dy,du_dz"];

/// An empty folder in which the command runs.
struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Self {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("commands").join(name);
        let _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    /// A folder with the files of one in `tests/data`.
    fn with_data(name: &str, data: &str) -> Self {
        let folder = Self::new(name);
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(data);
        for entry in fs::read_dir(source).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.0.join(entry.file_name())).unwrap();
        }
        folder
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_newtonbox"));
        command.current_dir(&self.0).args(line.split_whitespace());
        command
    }

    fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// Runs the command from a shell, after the shell's own `setup`.
    #[cfg(unix)]
    fn shell(&self, setup: &str, line: &str) -> Command {
        let mut command = Command::new("sh");
        let script = format!(r#"{setup}; exec "$0" {line}"#);
        command.current_dir(&self.0).args(["-c", &script, env!("CARGO_BIN_EXE_newtonbox")]);
        command
    }

    /// The summary of a run that succeeds and says nothing on standard error.
    #[track_caller]
    fn json(&self, line: &str) -> Value {
        let output = self.run(&format!("{line} --json"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && message.is_empty(), "{line}: {message}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn save(&self, name: &str, shape: &[usize], values: &[f64]) {
        let shape = format!("{shape:?}").replace('[', "(").replace(']', ")");
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}}}\n");
        let mut bytes =
            [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat();
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        self.write(name, bytes);
    }

    /// The values of a .npy file, which must have this shape.
    #[track_caller]
    fn load(&self, name: &str, shape: &[usize]) -> Vec<f64> {
        let bytes = self.read(name);
        let (header, data) = bytes.split_at(10 + usize::from(bytes[8]));
        let tuple = format!("{shape:?}").replace('[', "(").replace(']', ")");
        let header = String::from_utf8_lossy(header);
        assert!(header.contains(&tuple), "{header}");
        assert_eq!(data.len(), 8 * shape.iter().product::<usize>());
        data.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number)).collect()
    }

    /// The rows of a CSV file, which must have this header.
    #[track_caller]
    fn table(&self, name: &str, header: &str) -> Vec<Vec<f64>> {
        let text = String::from_utf8(self.read(name)).unwrap();
        assert_eq!(text.lines().next(), Some(header));
        let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        text.lines().skip(1).map(row).collect()
    }

    /// Those of a PNG file that are not grey, from the top.
    fn coloured_pixels(&self, name: &str) -> Vec<[u8; 3]> {
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(self.read(name))).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        bytes.as_chunks().0.iter().copied().filter(|[red, _, blue]| red != blue).collect()
    }

    /// The number of different colours in a PNG file.
    fn colours(&self, name: &str) -> usize {
        std::collections::BTreeSet::from_iter(self.coloured_pixels(name)).len()
    }
}

#[track_caller]
fn number(summary: &Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap_or_else(|| panic!("no {key} in {summary}"))
}

fn has_note(summary: &Value, remark: &str) -> bool {
    summary["notes"].as_array().unwrap().iter().any(|note| note.as_str().unwrap().contains(remark))
}

#[track_caller]
fn assert_fails(output: &Output, status: i32, cause: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{cause}: {message}");
    assert!(message.contains(cause) && output.stdout.is_empty(), "{cause}: {message}");
}

#[track_caller]
fn assert_close(found: f64, expected: f64, allowed: f64) {
    assert!((found - expected).abs() <= allowed, "{found} is not within {allowed:e} of {expected}");
}
