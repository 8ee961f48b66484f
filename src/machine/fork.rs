//! A fork copies no threads, so a child that used what has some would wait for ever.

use std::ops::{Deref, DerefMut};

use crate::error::{Error, Result};

/// A value whose threads, if it has any, exist only in the process that made it.
pub(crate) struct ProcessBound<T> {
    /// Taken only as it is dropped.
    value: Option<T>,
    owner: Option<u32>,
}

impl<T> ProcessBound<T> {
    pub fn new(value: T, has_threads: bool) -> Self {
        Self { value: Some(value), owner: has_threads.then(std::process::id) }
    }

    /// Refuses in a forked child. The message goes on from `what_happened`.
    pub fn check(&self, what_happened: &str) -> Result<()> {
        if !self.is_orphan() {
            return Ok(());
        }
        Err(Error::Failed(format!(
            "{what_happened} before this process was forked, and a fork copies none of its \
             threads; start workers with `spawn`, as multiprocessing.get_context(\"spawn\") does"
        )))
    }

    fn is_orphan(&self) -> bool {
        self.owner.is_some_and(|owner| owner != std::process::id())
    }

    /// As a child would find it.
    #[cfg(test)]
    pub fn pretend_fork(&mut self) {
        self.owner = self.owner.map(|owner| owner + 1);
    }
}

impl<T> Deref for ProcessBound<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("it is not dropped yet")
    }
}

impl<T> DerefMut for ProcessBound<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("it is not dropped yet")
    }
}

impl<T> Drop for ProcessBound<T> {
    fn drop(&mut self) {
        if self.is_orphan() {
            // Dropping it would wait for the threads too.
            std::mem::forget(self.value.take());
        }
    }
}
