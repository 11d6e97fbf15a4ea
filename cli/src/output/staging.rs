//! Temporary files, and their move into place: all of them or none.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use anyhow::{Context, Result};
use tempfile::{Builder, TempPath};

/// The temporary files that a sudden exit, which runs no destructors, must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove_all(paths: &[PathBuf]) {
    for path in paths {
        let _ = fs::remove_file(path);
    }
}

/// Removes the temporary files before a sudden exit. It does not wait, since the calling thread
/// may hold the lock.
pub fn abandon() {
    if let Ok(paths) = UNFINISHED.try_lock() {
        remove_all(&paths);
    }
}

/// Removes the temporary files and exits, but not while files are being moved.
pub fn exit_interrupted() {
    let paths = unfinished();
    remove_all(&paths);
    std::process::exit(130);
}

/// Lets `make` create a file beside the target, under a name that is free.
fn temporary_beside<T>(
    target: &Path,
    unfinished: &mut Vec<PathBuf>,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let folder = target.parent().unwrap_or(target);
    let temporary = Builder::new().prefix(".newtonbox-").suffix(".tmp").make_in(folder, make)?;
    unfinished.push(temporary.path().to_owned());
    Ok(temporary.into_parts())
}

/// A temporary file and its target. Dropping it removes the temporary file.
pub struct Staged {
    temporary: TempPath,
    target: PathBuf,
}

impl Staged {
    pub(super) fn create(target: &Path) -> io::Result<(Self, File)> {
        // Made like any other file, it gets the permissions that the user's mask allows.
        let (file, temporary) =
            temporary_beside(target, &mut unfinished(), |path| File::create_new(path))?;
        Ok((Self { temporary, target: target.to_owned() }, file))
    }
}

/// A target, and the file that it held before, if any.
struct Replaced {
    target: PathBuf,
    old: Option<TempPath>,
}

impl Replaced {
    fn keep_old(target: &Path, unfinished: &mut Vec<PathBuf>) -> io::Result<Self> {
        // A second link leaves the target in place, but not every file system has links.
        let keep = |path: &Path| match fs::hard_link(target, path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => fs::rename(target, path),
            result => result,
        };
        let old = target.is_file().then(|| temporary_beside(target, unfinished, keep));
        Ok(Self { target: target.to_owned(), old: old.transpose()?.map(|((), path)| path) })
    }

    fn undo(self) -> Result<()> {
        let Some(mut old) = self.old else {
            let _ = fs::remove_file(&self.target);
            return Ok(());
        };
        fs::rename(&old, &self.target).with_context(|| {
            old.disable_cleanup(true);
            format!("the old {} is now {}", self.target.display(), old.display())
        })
    }
}

/// Moves the files into place and then reports. If either fails, the old files are put back.
pub fn commit(files: Vec<Staged>, report: impl FnOnce() -> Result<()>) -> Result<()> {
    let mut replaced = Vec::new();
    let Err(mut error) = replace(files, &mut replaced).and_then(|()| report()) else {
        return Ok(());
    };
    let _held = unfinished();
    for stuck in replaced.into_iter().filter_map(|file| file.undo().err()) {
        error = error.context(format!("{stuck:#}"));
    }
    Err(error)
}

fn replace(files: Vec<Staged>, replaced: &mut Vec<Replaced>) -> Result<()> {
    let mut unfinished = unfinished();
    for Staged { temporary, target } in files {
        let failed = || format!("cannot replace {}", target.display());
        replaced.push(Replaced::keep_old(&target, &mut unfinished).with_context(failed)?);
        temporary.persist(&target).map_err(|failure| failure.error).with_context(failed)?;
    }
    Ok(())
}
