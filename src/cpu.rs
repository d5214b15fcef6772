//! What depends on the processor: the features that the decoders use, and the cache hint that batch reads rest on.

#[cfg(target_arch = "x86_64")]
pub(crate) fn has_avx2_and_bmi() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2")
}

#[cfg(target_arch = "x86_64")]
pub(crate) fn has_avx512_compress() -> bool {
    let has_avx512 = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw");
    has_avx512 && is_x86_feature_detected!("avx512vbmi2") && is_x86_feature_detected!("popcnt") && has_avx2_and_bmi()
}

/// Asks for the cache line of `bytes[at]`. Any `at` is harmless.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], at: usize) {
    prefetch_address(bytes.as_ptr().wrapping_add(at));
}

/// As [`prefetch`], for a line that may not be wanted, and should not push others out of the cache.
#[inline(always)]
pub(crate) fn prefetch_briefly(bytes: &[u8], at: usize) {
    hint::<false>(bytes.as_ptr().wrapping_add(at));
}

#[inline(always)]
pub(crate) fn prefetch_address(address: *const u8) {
    hint::<true>(address);
}

#[inline(always)]
#[allow(unsafe_code)]
fn hint<const KEEP: bool>(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults and reads nothing that the program can see; every x86-64 has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_NTA, _MM_HINT_T0, _mm_prefetch};
        if KEEP { _mm_prefetch::<_MM_HINT_T0>(address.cast()) } else { _mm_prefetch::<_MM_HINT_NTA>(address.cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
