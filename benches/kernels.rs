//! The engines' kernels alone: `cargo bench --bench kernels`. An item is one cell's step.

use divan::Bencher;
use divan::counter::ItemsCount;
use flocculus::unstable::{Kernel, instruction_sets};

const STEPS: usize = 200;
const PUBLISHED: [usize; 2] = [32, 32];

fn main() {
    divan::main();
}

fn time(bencher: Bencher, kernel: flocculus::Result<Kernel>) {
    let mut kernel = kernel.unwrap();
    kernel.advance(STEPS).unwrap();
    bencher
        .counter(ItemsCount::new(STEPS * kernel.cells()))
        .bench_local(|| kernel.advance(STEPS).unwrap());
}

#[divan::bench(args = instruction_sets(), max_time = 2)]
fn cpu_by_instruction_set(bencher: Bencher, name: &str) {
    time(bencher, Kernel::on_cpu(PUBLISHED, true, 1, Some(name)));
}

#[divan::bench(args = [1, 2, 4, 8], max_time = 2)]
fn cpu_by_threads(bencher: Bencher, threads: usize) {
    time(bencher, Kernel::on_cpu(PUBLISHED, true, threads, None));
}

/// From the second-level cache to main memory.
#[divan::bench(args = [8, 32, 96, 192], max_time = 2)]
fn cpu_by_grid_side(bencher: Bencher, side: usize) {
    time(bencher, Kernel::on_cpu([side, side], true, 1, None));
}

#[divan::bench(args = ["integer", "float"], max_time = 2)]
fn cpu_by_arithmetic(bencher: Bencher, arithmetic: &str) {
    time(bencher, Kernel::on_cpu(PUBLISHED, arithmetic == "integer", 1, None));
}

#[divan::bench(args = ["integer software", "float software", "integer hardware", "float hardware"], max_time = 3)]
fn gpu_by_arithmetic_and_shape(bencher: Bencher, kind: &str) {
    time(
        bencher,
        Kernel::on_gpu(PUBLISHED, kind.starts_with("integer"), kind.ends_with("hardware")),
    );
}
