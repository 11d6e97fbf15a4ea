//! Threads. The library starts none but those of a pool.

use std::ffi::c_int;
use std::thread::{self, JoinHandle};

use crate::call::{Call, Scalar};
use crate::status::{Failure, NEWTONBOX_TOO_LARGE};

/// Worker threads. A call that takes a pool runs on the calling thread if the pool is NULL, and its
/// result does not depend on the number of threads.
pub struct Pool {
    // Fields are dropped in order: the first tells the threads to end, and the second waits.
    pub(crate) threads: rayon::ThreadPool,
    _workers: Workers,
}

struct Workers {
    handles: Vec<JoinHandle<()>>,
    process: u32,
}

impl Drop for Workers {
    fn drop(&mut self) {
        for handle in self.handles.drain(..) {
            if std::process::id() == self.process {
                // A panic in a job went to the call that it served.
                let _ = handle.join();
            } else {
                // A forked child has the handles, but not the threads.
                std::mem::forget(handle);
            }
        }
    }
}

impl Pool {
    fn start(threads: usize) -> Result<Self, rayon::ThreadPoolBuildError> {
        let mut workers = Workers { handles: Vec::new(), process: std::process::id() };
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
                workers.handles.push(thread::Builder::new().spawn(|| worker.run())?);
                Ok(())
            });
        Ok(Self { threads: builder.build()?, _workers: workers })
    }
}

pub(crate) fn thread_count(pool: Option<&Pool>) -> usize {
    pool.map_or(1, |pool| pool.threads.current_num_threads())
}

/// Runs `work` in the pool, or else on this thread, and tells it how many threads it has.
pub(crate) fn run_on<T: Send>(pool: Option<&Pool>, work: impl FnOnce(usize) -> T + Send) -> T {
    match pool {
        Some(Pool { threads, .. }) => threads.install(|| work(threads.current_num_threads())),
        None => work(1),
    }
}

/// Starts `threads` workers, at most 1024; 0 means one for each core.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_pool_new(threads: c_int, pool: Scalar<*mut Pool>) -> c_int {
    unsafe { Call::begin() }.create(pool, |_| {
        if !(0..=1024).contains(&threads) {
            return Err(Failure::invalid(format!(
                "threads is {threads}, but must be from 0 to 1024"
            )));
        }
        Pool::start(threads as usize).map_err(|error| Failure {
            status: NEWTONBOX_TOO_LARGE,
            message: format!("cannot start the threads: {error}"),
        })
    })
}

/// Ends the workers, and returns when they are gone. Like every newtonbox_*_free, it accepts NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_pool_free(pool: Option<Box<Pool>>) {
    drop(pool);
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    static ENDED: AtomicUsize = AtomicUsize::new(0);

    /// Dropped as the last thing that its thread does.
    struct SlowFarewell;

    impl Drop for SlowFarewell {
        fn drop(&mut self) {
            thread::sleep(std::time::Duration::from_millis(50));
            ENDED.fetch_add(1, SeqCst);
        }
    }

    #[test]
    fn freeing_waits_for_the_threads() {
        thread_local!(static FAREWELL: SlowFarewell = const { SlowFarewell });
        let pool = Pool::start(3).unwrap();
        pool.threads.broadcast(|_| FAREWELL.with(|_| ()));
        newtonbox_pool_free(Some(Box::new(pool)));
        assert_eq!(ENDED.load(SeqCst), 3);
    }
}
