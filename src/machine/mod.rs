//! What the computer has to give: memory, threads and GPUs.

mod fork;
pub(crate) mod gpus;
mod memory;
mod threads;

pub(crate) use fork::ProcessBound;
pub(crate) use memory::{available_bytes, available_memory};
pub(crate) use threads::{pools_started, thread_pool};

/// A folder with these files, to stand for `/proc` and its like.
#[cfg(all(test, unix))]
fn tree_of(files: &[(&str, &str)]) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    root
}
