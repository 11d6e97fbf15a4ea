//! Output files that replace their predecessors only when all of them are complete.

mod signals;
mod staging;

use std::{
    fs::{self, File, OpenOptions},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use flate2::{Compression, write::GzEncoder};

use crate::UsageError;
pub use signals::survive_size_limit;
pub use staging::{Staged, abandon, commit};

/// A path that was found to be writable.
pub struct Destination {
    given: PathBuf,
    /// The file behind any links; `None` for a device or pipe, which is written in place.
    target: Option<PathBuf>,
}

impl Destination {
    /// Tries the path out, and leaves nothing behind.
    pub fn new(path: &Path) -> Result<Self> {
        let target = probe(path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { given: path.to_owned(), target })
    }

    /// Writes the contents beside the target, through gzip if the name ends in `.gz`. A device or
    /// pipe gets them at once, which leaves nothing to commit.
    pub fn stage(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<Option<Staged>> {
        signals::clean_up_on_interrupt();
        let write = || -> Result<Option<Staged>> {
            let (staged, file) = match &self.target {
                Some(target) => {
                    Staged::create(target).map(|(staged, file)| (Some(staged), file))?
                }
                None => (None, open_in_place(&self.given)?),
            };
            if self.given.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz")) {
                let mut out = BufWriter::new(GzEncoder::new(&file, Compression::fast()));
                contents(&mut out)?;
                out.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
            } else {
                let mut out = BufWriter::with_capacity(1 << 16, &file);
                contents(&mut out)?;
                out.flush()?;
            }
            if let Some(target) = &self.target {
                if let Ok(old) = fs::metadata(target) {
                    // Some file systems have no permissions to copy.
                    let _ = file.set_permissions(old.permissions());
                }
                file.sync_all()?;
            }
            Ok(staged)
        };
        write().with_context(|| format!("cannot write {}", self.given.display()))
    }
}

/// Refuses outputs that would replace an input or each other.
pub fn check_distinct<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a Destination>,
) -> Result<(), UsageError> {
    let mut taken =
        Vec::from_iter(inputs.into_iter().filter_map(|path| fs::canonicalize(path).ok()));
    for target in outputs.into_iter().filter_map(|output| output.target.as_ref()) {
        if taken.contains(target) {
            let rule = "an output would replace an input or another output";
            return Err(UsageError(format!("{}: {rule}", target.display())));
        }
        taken.push(target.clone());
    }
    Ok(())
}

fn open_in_place(path: &Path) -> io::Result<File> {
    // Opened anew, a redirected standard output would get a second position, and the summary would
    // overwrite the data.
    #[cfg(unix)]
    if ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name)) {
        return std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(File::from);
    }
    OpenOptions::new().append(true).open(path)
}

fn probe(path: &Path) -> Result<Option<PathBuf>> {
    let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    ensure!(!names_folder && !path.is_dir(), "it is a directory");
    let streams = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    let is_stream = streams.iter().any(|name| path.starts_with(name));
    let target = match fs::metadata(path) {
        Ok(metadata) if is_stream || !metadata.is_file() => return Ok(None),
        Ok(_) => {
            OpenOptions::new().append(true).open(path)?;
            fs::canonicalize(path)?
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let path = std::path::absolute(path)?;
            let (folder, name) = path.parent().zip(path.file_name()).context("it names no file")?;
            if let Ok(link) = fs::read_link(&path) {
                return probe(&folder.join(link));
            }
            fs::canonicalize(folder).context("its directory is missing")?.join(name)
        }
        Err(error) => return Err(error.into()),
    };
    Staged::create(&target)?;
    Ok(Some(target))
}
