//! The Rust half of `benches/stepping.py`: prints the µs a step of `okr` takes, stepped by hand.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use flocculus::stepping::{Network, Population};
use flocculus::{Backend, RunOptions, Scenario};

const PERIOD_MS: usize = 2000;

fn main() -> flocculus::Result<()> {
    let mut numbers = std::env::args().filter_map(|word| word.parse().ok());
    let (cycles, call_ms) = (numbers.next().unwrap_or(10), numbers.next().unwrap_or(10));
    let mut options = RunOptions::default();
    options.backend = Backend::Cpu;
    options.threads = numbers.next().and_then(std::num::NonZeroUsize::new);

    let level = |time| (1.0 - (TAU * time as f64 / PERIOD_MS as f64).cos()) / 2.0;
    let [mossy, climbing] =
        [30.0, 3.0].map(|peak| Vec::from_iter((0..PERIOD_MS).map(|time| peak * level(time))));
    let mut network = Network::new(&Scenario::load("okr", &[])?, &options)?;
    let started = Instant::now();
    for _ in 0..cycles {
        for (mossy, climbing) in mossy.chunks(call_ms).zip(climbing.chunks(call_ms)) {
            black_box(network.advance(mossy.len(), mossy, climbing)?.of(Population::Purkinje));
        }
        network.learn()?;
    }
    println!("{}", 1e6 * started.elapsed().as_secs_f64() / network.time_ms() as f64);
    Ok(())
}
