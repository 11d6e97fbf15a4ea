//! Keeps matrices from one plan to the next.

use std::any::Any;
use std::sync::Mutex;

use newtonbox::Operators;

/// Operators share their matrices while they exist, but Python drops a plan when it is done with it.
pub fn keep_for_the_next_plan<const DIM: usize>(operators: &Operators<DIM>) {
    static LATEST: Mutex<Option<Box<dyn Any + Send>>> = Mutex::new(None);
    // Waiting could last for ever in a forked process.
    if let Ok(mut latest) = LATEST.try_lock() {
        *latest = Some(Box::new(operators.clone()));
    }
}
