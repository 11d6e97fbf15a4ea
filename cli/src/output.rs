//! Output files that replace their predecessors only when all of them are complete.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, Once, PoisonError},
};

use anyhow::{Context, Result, ensure};
use flate2::{Compression, write::GzEncoder};

/// The temporary files that an interrupt must remove.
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

fn clean_up_on_interrupt() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        keeping_ignored_signals(|| {
            // Without a handler an interrupt still spares the outputs, and only leaves a temporary file.
            let _ = ctrlc::set_handler(|| {
                let paths = unfinished();
                remove_all(&paths);
                std::process::exit(130);
            });
        });
    });
}

/// A signal that the parent ignores, as under nohup or in a background job, must stay ignored.
#[cfg(unix)]
fn keeping_ignored_signals(install: impl FnOnce()) {
    let signals = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
    // SAFETY: a null action only reads the current one, into plain data that may be all zeros.
    let ignored = signals.map(|signal| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    });
    install();
    for (signal, _) in signals.into_iter().zip(ignored).filter(|(_, ignored)| *ignored) {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

#[cfg(not(unix))]
fn keeping_ignored_signals(install: impl FnOnce()) {
    install();
}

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

    /// The file that will be replaced or made, without links.
    pub fn target(&self) -> Option<&Path> {
        self.target.as_deref()
    }

    /// Writes the contents beside the target, through gzip if the name ends in `.gz`.
    pub fn stage(&self, contents: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Staged> {
        clean_up_on_interrupt();
        let write = || -> Result<Staged> {
            let (staged, file) = match &self.target {
                Some(target) => Staged::create(target)?,
                None => (Staged(None), open_in_place(&self.given)?),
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

/// A temporary file and its target. Dropping it removes the temporary file.
pub struct Staged(Option<(PathBuf, PathBuf)>);

impl Staged {
    fn create(target: &Path) -> io::Result<(Self, File)> {
        let mut paths = unfinished();
        let mut attempt = 0;
        loop {
            let name = format!(".newtonbox-{}-{attempt}.tmp", std::process::id());
            let temporary = target.with_file_name(name);
            match File::create_new(&temporary) {
                Ok(file) => {
                    paths.push(temporary.clone());
                    return Ok((Self(Some((temporary, target.to_owned()))), file));
                }
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                Err(error) => return Err(error),
            }
        }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if let Some((temporary, _)) = &self.0 {
            let _ = fs::remove_file(temporary);
            unfinished().retain(|path| path != temporary);
        }
    }
}

/// Moves the files into place. An interrupt waits until all are there.
pub fn commit(files: &[Staged]) -> Result<()> {
    let _held = unfinished();
    for (temporary, target) in files.iter().filter_map(|file| file.0.as_ref()) {
        fs::rename(temporary, target)
            .with_context(|| format!("cannot replace {}", target.display()))?;
    }
    Ok(())
}
