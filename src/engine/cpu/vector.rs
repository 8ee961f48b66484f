//! Vectors of the instruction set's own width, and memory aligned for them.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

pub(super) type Floats<S> = <S as Simd>::f32s;
pub(super) type Words<S> = <S as Simd>::u32s;
pub(super) type Integers<S> = <S as Simd>::i32s;
/// Two to a word, the lower half first.
pub(super) type Halves<S> = <S as Simd>::i16s;

/// The widest vector, and one cache line.
pub(super) const MOST_LANES: usize = 16;

#[inline(always)]
pub(super) fn lanes<S: Simd>(_: S) -> usize {
    Floats::<S>::LEN
}

/// Vector number `index` of a slice, taken as any type.
#[inline(always)]
pub(super) fn load<S: Simd, V: SimdBase<S, ByteVector = S::u8s>>(
    simd: S,
    words: &[u32],
    index: usize,
) -> V {
    Words::<S>::from_slice(simd, &words[index * lanes(simd)..][..lanes(simd)]).bitcast()
}

#[inline(always)]
pub(super) fn store<S: Simd, V: SimdBase<S, ByteVector = S::u8s>>(
    simd: S,
    words: &mut [u32],
    index: usize,
    vector: V,
) {
    vector.bitcast::<Words<S>>().store_slice(&mut words[index * lanes(simd)..][..lanes(simd)]);
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "no safe prefetch is stable"))]
pub(super) fn prefetch(address: *const u32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch neither reads nor faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The positions of the set bits, in ascending order.
#[inline(always)]
pub(in crate::engine) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct InstructionSet(pub(super) Level);

impl InstructionSet {
    /// The best that this CPU has.
    pub fn detect() -> Self {
        Self(Level::new())
    }

    /// All that this CPU has, best first.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        let mut levels = vec![best];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            levels.extend(best.as_avx2().map(Level::Avx2));
            levels.extend(best.as_sse4_2().map(Level::Sse4_2));
            levels.extend(best.as_sse2().map(Level::Sse2));
        }
        levels.push(Level::fallback());
        levels.dedup_by_key(|level| std::mem::discriminant(level));
        levels.into_iter().map(Self).collect()
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(_) => "AVX-512",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(_) => "AVX2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse4_2(_) => "SSE4.2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse2(_) => "SSE2",
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "NEON",
            _ => "portable",
        }
    }

    pub(super) fn lanes(self) -> usize {
        dispatch!(self.0, simd => lanes(simd))
    }
}

#[repr(C, align(64))]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
struct Line([u32; MOST_LANES]);

/// Words in whole cache lines, so that no vector straddles two.
#[derive(Debug, Clone)]
pub(super) struct Aligned(Box<[Line]>);

impl Aligned {
    /// At least `length` words.
    pub fn filled(value: u32, length: usize) -> Self {
        Self(vec![Line([value; MOST_LANES]); length.div_ceil(MOST_LANES)].into())
    }
}

impl Deref for Aligned {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
