//! Threads. The library starts none but those of a pool.

use std::ffi::c_int;

use crate::call::create;
use crate::status::{Failure, NEWTONBOX_TOO_LARGE};

/// Worker threads. A call that takes a pool runs on the calling thread if the pool is NULL, and its
/// result does not depend on the number of threads.
pub struct Pool(pub(crate) rayon::ThreadPool);

/// Starts `threads` workers, at most 1024; 0 means one for each core.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_pool_new(threads: c_int, pool: Option<&mut *mut Pool>) -> c_int {
    create(pool, || {
        if !(0..=1024).contains(&threads) {
            return Err(Failure::invalid(format!(
                "threads is {threads}, but must be from 0 to 1024"
            )));
        }
        let started = rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build();
        started.map(Pool).map_err(|error| Failure {
            status: NEWTONBOX_TOO_LARGE,
            message: format!("cannot start the threads: {error}"),
        })
    })
}

/// Ends the workers. Like every newtonbox_*_free, it accepts NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_pool_free(pool: Option<Box<Pool>>) {
    drop(pool);
}
