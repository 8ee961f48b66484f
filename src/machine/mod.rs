//! What the computer has to give: memory and threads.

mod memory;
mod threads;

pub(crate) use memory::available_bytes;
pub(crate) use threads::thread_pool;
