//! Ends long calls early.
//!
//! Building trees and plans, solving, projecting and refining ask at short intervals whether to go
//! on. A cancelled call returns [`Error::Cancelled`] once all its threads have stopped. Its outputs
//! hold nothing of use, but every tree, operator and plan is as good as before.
//!
//! ```
//! use newtonbox::{Degree, Error, Operators, Plan, Tree, cancel};
//! use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
//!
//! static STOP: AtomicBool = AtomicBool::new(false);
//!
//! let tree = Tree::dense([0.0; 2], 0.1, [10, 10])?;
//! let operators = Operators::builder(Degree::of::<0>()).build()?;
//! STOP.store(true, Relaxed); // from a signal handler, say
//! let plan = cancel::when(|| STOP.load(Relaxed), || Plan::new(&operators, &tree));
//! assert_eq!(plan.err(), Some(Error::Cancelled));
//! assert!(Plan::new(&operators, &tree).is_ok());
//! # Ok::<(), Error>(())
//! ```

use crate::Error;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::Arc;

type Condition = Option<Arc<dyn Fn() -> bool + Send + Sync>>;

thread_local! {
    // Empty when its thread ends, so it needs no destructor. Registering one would allocate.
    static CURRENT: Cell<ManuallyDrop<Condition>> = const { Cell::new(ManuallyDrop::new(None)) };
}

/// Runs `work`, and cancels the calls that it makes on this thread when `stop` returns true.
///
/// `stop` is called very often, also from the threads of a parallel solve, so it should be as cheap
/// as reading a flag or a clock. Within a nested `when`, only the innermost `stop` counts.
pub fn when<T>(stop: impl Fn() -> bool + Send + Sync + 'static, work: impl FnOnce() -> T) -> T {
    under(Some(Arc::new(stop)), |_| work())
}

/// Lets a long loop of your own end as the library's do. It allocates nothing.
///
/// # Errors
/// [`Error::Cancelled`] within a [`when`] whose `stop` returns true.
pub fn check() -> Result<(), Error> {
    // `stop` may itself call the library.
    let stopped = under(None, |current| current.as_ref().is_some_and(|stop| stop()));
    if stopped { Err(Error::Cancelled) } else { Ok(()) }
}

/// [`check`] for a loop whose steps take less than a microsecond or so.
#[inline]
pub(crate) fn check_at(step: usize) -> Result<(), Error> {
    if step.is_multiple_of(1024) { check() } else { Ok(()) }
}

/// `rayon::join`, with both halves under this thread's condition. It allocates nothing.
#[cfg(feature = "rayon")]
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    // While it waits, this thread may take up the work of other callers, which must not be cancelled.
    under(None, |current| {
        rayon::join(|| under(current.clone(), |_| first()), || under(current.clone(), |_| second()))
    })
}

/// Runs `work` with `condition` in force, and shows it the one that this has replaced.
fn under<T>(condition: Condition, work: impl FnOnce(&Condition) -> T) -> T {
    struct Restore(Condition);

    impl Drop for Restore {
        fn drop(&mut self) {
            swap(self.0.take());
        }
    }

    work(&Restore(swap(condition)).0)
}

fn swap(condition: Condition) -> Condition {
    ManuallyDrop::into_inner(CURRENT.replace(ManuallyDrop::new(condition)))
}
