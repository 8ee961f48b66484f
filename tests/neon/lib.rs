//! The CPU engine's own sources, with just enough around them to run their tests.
#![allow(dead_code, unused_imports)]

#[path = "../../src/circuit/mod.rs"]
mod circuit;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/text/words.rs"]
mod text;

#[path = "../../src/engine"]
mod engine {
    mod batch;
    mod cpu;
    mod seam;
    mod spikes;
    mod state;
    mod stretch;

    use seam::{Engine, OnSpikes};
    use spikes::Spikes;
    use state::Field;
    use stretch::{Stretch, Tallies, Tallying, Watch};
}

mod machine {
    pub fn thread_pool(threads: usize) -> crate::error::Result<rayon::ThreadPool> {
        Ok(rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap())
    }
}
