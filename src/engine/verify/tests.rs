use super::*;
use crate::circuit::ArithmeticChoice::{self, Float, Integer};
use crate::engine::gpu::GpuSettings;
use crate::engine::tests::{drawn, gpu, odd_network};

/// The findings that fail with the shaders so edited.
fn failures(arithmetic: ArithmeticChoice, edit_source: fn(String) -> String) -> Vec<String> {
    let network = drawn(&odd_network(), arithmetic);
    let mut device = gpu(&network, SEED, |settings| GpuSettings { edit_source, ..settings });
    let findings = compare(&network, &mut device, 1).unwrap();
    findings.into_iter().filter(|finding| !finding.passes()).map(|finding| finding.what).collect()
}

#[test]
fn the_gpu_agrees_with_the_cpu() {
    for arithmetic in [Integer, Float] {
        assert_eq!(failures(arithmetic, |source| source), [""; 0]);
    }
}

#[test]
fn a_broken_shader_is_caught_and_located() {
    macro_rules! assert_caught {
        ($arithmetic:expr, $from:literal => $to:literal, $symptom:literal) => {
            let failures = failures($arithmetic, |source| source.replace($from, $to));
            assert!(failures.iter().any(|what| what.contains($symptom)), "{}: {failures:?}", $to);
        };
    }
    assert_caught!(Float, "0.5077219" => "0.52", "granule_voltage");
    assert_caught!(Float, "0x915F77F5u" => "0x915F77F7u", "input");
    assert_caught!(Float, "weights[first_weight(zone) + cell_of_slab]" => "weights[0]", "output");
    assert_caught!(Integer, "+ 0x4000" => "+ 0x3000", "output after");
    assert_caught!(Integer, "0x6409u" => "0x640Bu", "granule_ampa after 2 ms");
    assert_caught!(Integer, "- order_lag - order_window" => "- order_window - 1u", "pairs_0 after");
}
