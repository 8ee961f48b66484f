//! Pools of worker threads.

use std::cell::Cell;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

thread_local! {
    static POOLS_STARTED: Cell<u64> = const { Cell::new(0) };
}

pub(crate) fn thread_pool(threads: usize) -> Result<ThreadPool> {
    POOLS_STARTED.set(POOLS_STARTED.get() + 1);
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}; lower --threads")))
}

/// By the calling thread.
pub(crate) fn pools_started() -> u64 {
    POOLS_STARTED.get()
}
