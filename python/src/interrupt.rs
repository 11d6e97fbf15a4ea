//! Runs work without the GIL, and ends it when a signal handler raises, as that of Ctrl-C does.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use newtonbox::{Error, cancel};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::convert::{Failure, Outcome};

/// The time between looks at the signals. Each takes the GIL, which a busy thread keeps for 5 ms.
const INTERVAL: Duration = Duration::from_millis(100);

struct Signals {
    last_look: Instant,
    raised: Option<PyErr>,
}

impl Signals {
    /// Runs the handlers if that is due. Returns whether one has raised.
    fn poll(&mut self) -> bool {
        if self.raised.is_none() && self.last_look.elapsed() >= INTERVAL {
            self.raised = Python::try_attach(|py| py.check_signals().err()).flatten();
            self.last_look = Instant::now();
        }
        self.raised.is_some()
    }
}

/// Runs `work` on the calling thread, which is the only one that can see the signals.
pub fn on_this_thread<T: Send, E: Into<Failure> + Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> Outcome<T> {
    let signals = Arc::new(Mutex::new(Signals { last_look: Instant::now(), raised: None }));
    let polled = Arc::clone(&signals);
    let stop = move || polled.lock().unwrap_or_else(PoisonError::into_inner).poll();
    let result = py.detach(|| cancel::when(stop, work));
    let raised = signals.lock().unwrap_or_else(PoisonError::into_inner).raised.take();
    raised.map_or_else(|| result.map_err(E::into), |raised| Err(raised.into()))
}

/// Runs `work` on a pool of `threads` threads (0 for all cores), while the calling thread watches
/// the signals. They end with the call, so the process can fork at any other time.
pub fn on_threads<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Outcome<T> {
    on_watched_threads(py, threads, &|| Ok(()), work)
}

/// [`on_threads`], with the calling thread running `watch` between its looks at the signals. An
/// exception from that ends the work.
pub fn on_watched_threads<T: Send>(
    py: Python<'_>,
    threads: usize,
    watch: &(dyn Fn() -> PyResult<()> + Sync),
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Outcome<T> {
    let stop = Arc::new(AtomicBool::new(false));
    let serve = |thread: rayon::ThreadBuilder| {
        let stop = Arc::clone(&stop);
        cancel::when(move || stop.load(Ordering::Relaxed), || thread.run());
    };
    let supervise = |pool: &rayon::ThreadPool| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work())));
            let mut watched = Ok(());
            let result = loop {
                match receiver.recv_timeout(INTERVAL) {
                    Ok(result) => break result,
                    Err(RecvTimeoutError::Timeout) => {
                        watched = watched.and_then(|()| watch());
                        stop.store(watched.is_err() || cancel::check().is_err(), Ordering::Relaxed);
                    }
                    // The work has panicked, and the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => break Err(Error::Cancelled),
                }
            };
            watched?;
            Outcome::Ok(result?)
        })
    };
    on_this_thread(py, || -> Outcome<T> {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let refused = |error| PyRuntimeError::new_err(format!("cannot start threads: {error}"));
        builder.build_scoped(serve, supervise).map_err(refused)?
    })
}
