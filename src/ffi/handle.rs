//! Objects that C owns by pointer.

use std::ptr;
use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError, TryLockResult};

use super::arguments::slot;
use super::boundary::{guard, tsketch_status};
use crate::error::{Result, fail};

/// Stores a new handle in `out`, which is null after a failure. `out` must be null or writable.
pub(super) unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Result<T>) -> tsketch_status {
    guard(|| {
        let out = slot("out", out)?.write(ptr::null_mut());
        *out = Box::into_raw(Box::new(make()?));
        Ok(())
    })
}

/// `handle` must be null, or come from `create` and not be used again.
pub(super) unsafe fn destroy<T>(handle: *mut T) {
    if !handle.is_null() {
        drop(Box::from_raw(handle));
    }
}

/// An object that calls change. A call that would race with another is refused: waiting could last for
/// ever, in a progress callback or after `fork`.
pub(super) struct Exclusive<T>(RwLock<T>);

impl<T> Exclusive<T> {
    pub fn new(value: T) -> Self {
        Self(RwLock::new(value))
    }

    pub fn read(&self) -> Result<RwLockReadGuard<'_, T>> {
        entered(self.0.try_read())
    }

    pub fn write(&self) -> Result<RwLockWriteGuard<'_, T>> {
        entered(self.0.try_write())
    }
}

fn entered<G>(attempt: TryLockResult<G>) -> Result<G> {
    match attempt {
        Ok(guard) => Ok(guard),
        Err(TryLockError::WouldBlock) => {
            fail!(Value, "the object is in use by another call; take turns, or give each thread its own")
        }
        Err(TryLockError::Poisoned(_)) => {
            fail!(Internal, "an earlier fault has left the object half changed")
        }
    }
}
