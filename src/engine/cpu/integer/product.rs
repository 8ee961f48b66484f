//! The product of two fractions, rounded to the nearest, in 16 bits and in 32. The scales keep
//! −1 × −1 out of reach, where instruction sets would differ.

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use fearless_simd::prelude::*;

use crate::engine::cpu::vector::{Halves, Integers};

/// Returns from the caller with the instruction set's own product, if that is the one in use.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! native {
    ($simd:ident, $level:ident, $vector:ident, $raw:ty, |$a:ident, $b:ident| { $($body:tt)* }) => {
        if let fearless_simd::Level::$level(token) = $simd.level() {
            #[allow(unused_imports)]
            use fearless_simd::{$level, $vector};
            fearless_simd::kernel!(
                #[inline(always)]
                fn product(token: $level, $a: $raw, $b: $raw) -> $raw { $($body)* }
            );
            let $a = $vector::from_slice(token, $a.as_slice()).into();
            let $b = $vector::from_slice(token, $b.as_slice()).into();
            let product: $vector<_> = product(token, $a, $b).simd_into(token);
            return SimdBase::from_slice($simd, product.as_slice());
        }
    };
}

/// (a·b + 2¹⁴) >> 15
#[inline(always)]
pub(super) fn narrow<S: Simd>(simd: S, a: Halves<S>, b: Halves<S>) -> Halves<S> {
    #[cfg(target_arch = "x86_64")]
    {
        native!(simd, Avx512, i16x32, __m512i, |a, b| { _mm512_mulhrs_epi16(a, b) });
        native!(simd, Avx2, i16x16, __m256i, |a, b| { _mm256_mulhrs_epi16(a, b) });
        native!(simd, Sse4_2, i16x8, __m128i, |a, b| { _mm_mulhrs_epi16(a, b) });
    }
    #[cfg(target_arch = "aarch64")]
    native!(simd, Neon, i16x8, int16x8_t, |a, b| { vqrdmulhq_s16(a, b) });
    Halves::<S>::from_fn(simd, |lane| {
        ((i32::from(a[lane]) * i32::from(b[lane]) + (1 << 14)) >> 15) as i16
    })
}

/// (a·b + 2³⁰) >> 31
#[inline(always)]
pub(super) fn wide<S: Simd>(simd: S, a: Integers<S>, b: Integers<S>) -> Integers<S> {
    #[cfg(target_arch = "x86_64")]
    native!(simd, Avx512, i32x16, __m512i, |a, b| {
        let half = _mm512_set1_epi64(1 << 30);
        let even = _mm512_add_epi64(_mm512_mul_epi32(a, b), half);
        let odd =
            _mm512_mul_epi32(_mm512_shuffle_epi32::<0xF5>(a), _mm512_shuffle_epi32::<0xF5>(b));
        let odd = _mm512_slli_epi64::<1>(_mm512_add_epi64(odd, half));
        _mm512_mask_blend_epi32(0xAAAA, _mm512_srli_epi64::<31>(even), odd)
    });
    #[cfg(target_arch = "x86_64")]
    native!(simd, Avx2, i32x8, __m256i, |a, b| {
        let half = _mm256_set1_epi64x(1 << 30);
        let even = _mm256_add_epi64(_mm256_mul_epi32(a, b), half);
        let odd =
            _mm256_mul_epi32(_mm256_shuffle_epi32::<0xF5>(a), _mm256_shuffle_epi32::<0xF5>(b));
        let odd = _mm256_add_epi64(odd, half);
        _mm256_blend_epi32::<0xAA>(_mm256_srli_epi64::<31>(even), _mm256_add_epi64(odd, odd))
    });
    #[cfg(target_arch = "aarch64")]
    native!(simd, Neon, i32x4, int32x4_t, |a, b| { vqrdmulhq_s32(a, b) });
    Integers::<S>::from_fn(simd, |lane| {
        ((i64::from(a[lane]) * i64::from(b[lane]) + (1 << 30)) >> 31) as i32
    })
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::circuit::split_mix;
    use crate::engine::cpu::InstructionSet;

    /// The extremes, the ties and random words.
    fn operand(index: usize) -> i32 {
        let edges =
            [0, 1, -1, 1 << 16, 1 << 30, -(1 << 30), i32::MAX, i32::MIN + (1 << 16), i32::MIN];
        edges.get(index % 23).copied().unwrap_or(split_mix(index as u64) as i32)
    }

    fn check<S: Simd>(simd: S, round: usize) {
        let (a, b) = (
            |lane| operand(round + lane),
            |lane| operand(round / 23 + lane).max(i32::MIN + (1 << 16)),
        );
        let exact =
            |a: i32, b: i32, bits: u32| (i64::from(a) * i64::from(b) + (1 << (bits - 1))) >> bits;
        let words = wide(simd, Integers::<S>::from_fn(simd, a), Integers::<S>::from_fn(simd, b));
        for (lane, &found) in words.as_slice().iter().enumerate() {
            assert_eq!(i64::from(found), exact(a(lane), b(lane), 31));
        }
        let upper =
            |of: &dyn Fn(usize) -> i32| Halves::<S>::from_fn(simd, |lane| (of(lane) >> 16) as i16);
        for (lane, &found) in narrow(simd, upper(&a), upper(&b)).as_slice().iter().enumerate() {
            assert_eq!(i64::from(found), exact(a(lane) >> 16, b(lane) >> 16, 15));
        }
    }

    #[test]
    fn every_instruction_set_rounds_alike() {
        for instructions in InstructionSet::available() {
            (0..2000).for_each(|round| dispatch!(instructions.0, simd => check(simd, round)));
        }
    }
}
