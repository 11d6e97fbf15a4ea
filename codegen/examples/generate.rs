//! Writes what newtonbox's build script generates into a directory, and reports the time.
//!
//! `cargo run -p newtonbox-codegen --example generate -- DEGREE DIRECTORY`

use std::{env, error::Error, fs, path::Path, time::Instant};

fn main() -> Result<(), Box<dyn Error>> {
    let [degree, directory] = &env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: generate DEGREE DIRECTORY".into());
    };
    fs::create_dir_all(directory)?;
    let start = Instant::now();
    newtonbox_codegen::generate(degree.parse()?, Path::new(directory))?;
    println!("degree {degree}: {:.2} s", start.elapsed().as_secs_f64());
    Ok(())
}
