//! Matrices are computed on first use, kept by the operators that used them, and shared with all
//! other operators for as long as any keeps them.

use super::{Block, Children, Matrices, Tier};
use crate::base::dimension::either;
use crate::base::team::lock;
use crate::basis::jet::Slots;
use crate::integrals::distant::DistantImages;
use crate::{Error, Simd, cancel};
use std::any::Any;
use std::process;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, Weak};
use std::time::Duration;

/// The numbers are orders of expansions: where there are two, a parent's and its children's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Name<const DIM: usize> {
    Harmonics(usize),
    InChild([usize; 2]),
    Exchange(usize),
    Sides(usize, Option<Block<DIM>>),
    LeafShifts(usize, Block<DIM>),
    GroupShifts([usize; 2], Children<DIM>),
    Models(Tier, Children<DIM>),
    Channels(Tier, Children<DIM>),
    SameSize(Block<DIM>),
    Graded,
    Outer(usize, DistantImages),
}

impl<const DIM: usize> Name<DIM> {
    fn depends_on_cells(self) -> bool {
        !matches!(
            self,
            Self::Harmonics(_)
                | Self::InChild(_)
                | Self::Exchange(_)
                | Self::Outer(..)
                | Self::Sides(_, None)
                | Self::GroupShifts(_, Children::Expansions)
                | Self::Models(_, Children::Expansions)
                | Self::Channels(_, Children::Expansions)
        )
    }
}

/// All that a value depends on. For cells that is the degrees of source and result, and what the result holds.
type Key<const DIM: usize> = (Name<DIM>, Simd, Option<([usize; 2], Slots)>);
type Value = Arc<dyn Any + Send + Sync>;

/// What some operators keep.
#[derive(Default)]
pub(super) struct Cache<const DIM: usize>(Mutex<Vec<(Key<DIM>, Value)>>);

/// What all operators of a dimension have between them.
struct Shared<const DIM: usize> {
    made: Vec<(Key<DIM>, Weak<dyn Any + Send + Sync>)>,
    /// What single threads are making, and others may wait for. Nobody waits for a pool, whose
    /// threads take up other work, which may be the very call that waits. A forked process has the
    /// list but not the threads, so each entry names its process.
    begun: Vec<(Key<DIM>, u32)>,
}

static PROGRESS: Condvar = Condvar::new();

impl<const DIM: usize> Shared<DIM> {
    const fn new() -> Mutex<Self> {
        Mutex::new(Self { made: Vec::new(), begun: Vec::new() })
    }

    fn lock() -> MutexGuard<'static, Self> {
        static PLANE: Mutex<Shared<2>> = Shared::new();
        static SPACE: Mutex<Shared<3>> = Shared::new();
        lock(either(&PLANE, &SPACE))
    }

    fn find(&self, key: Key<DIM>) -> Option<Value> {
        self.made.iter().filter(|(other, _)| *other == key).find_map(|(_, value)| value.upgrade())
    }

    /// If making the value fails or is cancelled nothing is kept, and the next use tries again.
    fn get(
        key: Key<DIM>,
        alone: bool,
        make: &dyn Fn() -> Result<Value, Error>,
    ) -> Result<Value, Error> {
        const BETWEEN_CHECKS: Duration = Duration::from_millis(20);
        let _begun = loop {
            cancel::check()?;
            let mut shared = Self::lock();
            if let Some(value) = shared.find(key) {
                return Ok(value);
            } else if !shared.begun.contains(&(key, process::id())) {
                break alone.then(|| Begun::new(&mut shared, key));
            }
            drop(PROGRESS.wait_timeout(shared, BETWEEN_CHECKS));
        };
        let value = make()?;
        let mut shared = Self::lock();
        shared.made.retain(|(_, value)| value.strong_count() > 0);
        Ok(shared.find(key).unwrap_or_else(|| {
            shared.made.push((key, Arc::downgrade(&value)));
            value
        }))
    }
}

/// Has others wait for a value until it is dropped.
struct Begun<const DIM: usize>(Key<DIM>);

impl<const DIM: usize> Begun<DIM> {
    fn new(shared: &mut Shared<DIM>, key: Key<DIM>) -> Self {
        shared.begun.push((key, process::id()));
        Self(key)
    }
}

impl<const DIM: usize> Drop for Begun<DIM> {
    fn drop(&mut self) {
        Shared::lock().begun.retain(|(key, _)| *key != self.0);
        PROGRESS.notify_all();
    }
}

impl<const DIM: usize> Matrices<DIM> {
    /// `make` may ask for other values, but never for its own.
    pub(super) fn cached<V: Any + Send + Sync>(
        &self,
        name: Name<DIM>,
        make: &dyn Fn() -> Result<V, Error>,
    ) -> Result<Arc<V>, Error> {
        let value = self.cached_any(name, &|| Ok(Arc::new(make()?)))?;
        Ok(value.downcast().expect("a name has one type"))
    }

    fn cached_any(
        &self,
        name: Name<DIM>,
        make: &dyn Fn() -> Result<Value, Error>,
    ) -> Result<Value, Error> {
        let cells = ([self.source.degree, self.target.degree], self.target.slots);
        let key = (name, self.options.simd, name.depends_on_cells().then_some(cells));
        if let Some((_, value)) = lock(&self.cache.0).iter().find(|(other, _)| *other == key) {
            return Ok(Arc::clone(value));
        }
        let value = Shared::get(key, self.team().threads == 1, make)?;
        lock(&self.cache.0).push((key, Arc::clone(&value)));
        Ok(value)
    }
}
