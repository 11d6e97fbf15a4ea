//! Shares work among threads. That itself allocates nothing.

#![allow(unsafe_code)]

use crate::{Error, cancel};
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// No lock here guards anything that a panic could leave half done.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Some threads of the current pool, each with an equal part of `scratch`.
pub(crate) struct Team<'a, T> {
    pub scratch: &'a mut [T],
    pub threads: usize,
}

impl<T: Send> Team<'_, T> {
    /// Calls `work` once for each of `items`, with the scratch of the thread that takes it.
    /// It can be cancelled between items.
    pub fn share(
        &mut self,
        items: Range<usize>,
        work: impl Fn(usize, &mut [T]) + Sync,
    ) -> Result<(), Error> {
        let (len, threads) = (self.scratch.len() / self.threads, self.threads.min(items.len()));
        let next = AtomicUsize::new(items.start);
        // Long runs keep neighbours in one core's cache; they shrink so that all threads end together.
        let run = |first: usize| first + (items.end - first).div_ceil(4 * threads);
        let claim = |first: usize| (first < items.end).then(|| run(first));
        fork(&mut self.scratch[..len * threads], threads, &|scratch| {
            while let Ok(first) = next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim) {
                for item in first..run(first) {
                    cancel::check()?;
                    work(item, scratch);
                }
            }
            Ok(())
        })
    }

    /// The same for items that may be parts of a mutable slice, and for work that may fail.
    pub fn for_each<I: Send>(
        &mut self,
        items: impl Iterator<Item = I> + Send,
        work: impl Fn(I, &mut [T]) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let len = self.scratch.len() / self.threads;
        let threads = self.threads.min(items.size_hint().1.unwrap_or(usize::MAX));
        let items = Mutex::new(items);
        let next = || lock(&items).next();
        fork(&mut self.scratch[..len * threads], threads, &|scratch| {
            std::iter::from_fn(next)
                .try_for_each(|item| cancel::check().and_then(|()| work(item, scratch)))
        })
    }
}

impl Team<'_, ()> {
    pub fn without_scratch(threads: usize) -> Self {
        Self { scratch: &mut [], threads }
    }

    /// What `make` gives for each number below `count`. They are begun in order.
    pub fn make_each<V: Send>(
        &mut self,
        count: usize,
        make: impl Fn(usize) -> Result<V, Error> + Sync,
    ) -> Result<Vec<V>, Error> {
        let mut made: Vec<Option<V>> = (0..count).map(|_| None).collect();
        self.for_each(made.iter_mut().enumerate(), |(number, slot), _| {
            make(number).map(|value| *slot = Some(value))
        })?;
        Ok(made.into_iter().flatten().collect())
    }
}

type Work<'a, T> = dyn Fn(&mut [T]) -> Result<(), Error> + Sync + 'a;

/// Runs `work` on each of the `threads` equal parts of `scratch`.
fn fork<T: Send>(scratch: &mut [T], threads: usize, work: &Work<'_, T>) -> Result<(), Error> {
    #[cfg(feature = "rayon")]
    if threads > 1 {
        let half = threads / 2;
        let (first, second) = scratch.split_at_mut(scratch.len() / threads * half);
        // Of rayon's tools only `join` keeps its tasks on the stack.
        let (first, second) =
            cancel::join(|| fork(first, half, work), || fork(second, threads - half, work));
        return first.and(second);
    }
    if threads > 0 { work(scratch) } else { Ok(()) }
}

/// Runs `work` in the current pool, and tells it the number of threads there. Entering the pool
/// once is cheaper than doing so for every stage.
#[cfg(feature = "rayon")]
pub(crate) fn in_pool<T: Send>(work: impl FnOnce(usize) -> T + Send) -> T {
    cancel::join(|| work(rayon::current_num_threads()), || ()).0
}

/// An array whose parts go to different threads in a pattern that borrowing cannot express.
pub(crate) struct Divided<'a, T> {
    whole: NonNull<[T]>,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the elements are reached only through `part`, whose callers keep the threads apart.
unsafe impl<T: Send> Sync for Divided<'_, T> {}

impl<'a, T> Divided<'a, T> {
    pub fn new(whole: &'a mut [T]) -> Self {
        Self { whole: whole.into(), borrow: PhantomData }
    }

    /// Where the elements are, for a prefetch.
    pub fn address(&self) -> *const T {
        self.whole.cast().as_ptr()
    }

    /// # Safety
    /// Nobody else has these elements while the result lives.
    #[inline(always)]
    pub unsafe fn part(&self, first: usize, len: usize) -> &'a mut [T] {
        assert!(first <= self.whole.len() && len <= self.whole.len() - first);
        // SAFETY: the range is within a slice that is borrowed mutably for 'a.
        unsafe { std::slice::from_raw_parts_mut(self.whole.cast::<T>().as_ptr().add(first), len) }
    }
}
