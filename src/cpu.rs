//! What depends on the processor: the features that the kernels use, and the cache hint that batch reads rest on.

/// `TUNSTORE_KERNELS` can hold them back, to `avx2` or to `portable`, so that one machine can measure them all.
#[cfg(target_arch = "x86_64")]
fn is_allowed_beyond(level: &str) -> bool {
    static GIVEN: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    crate::lazy::get_or_make(&GIVEN, || std::env::var("TUNSTORE_KERNELS").unwrap_or_default()) != level
}

#[cfg(target_arch = "x86_64")]
pub(crate) fn has_avx2_and_bmi() -> bool {
    let has_bmi = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
    has_bmi && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") && is_allowed_beyond("portable")
}

#[cfg(target_arch = "x86_64")]
pub(crate) fn has_avx512_compress() -> bool {
    let has_avx512 = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw");
    has_avx512 && is_x86_feature_detected!("avx512vbmi2") && has_avx2_and_bmi() && is_allowed_beyond("avx2")
}

#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn has_avx512_compress() -> bool {
    false
}

/// Runs portable code, compiled a second time for the features that this processor has. Only what is inlined into
/// `work` gains.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn with_features<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if has_avx2_and_bmi() {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has those features.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// Asks for the cache line of `bytes[at]`. Any `at` is harmless.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], at: usize) {
    prefetch_address(bytes.as_ptr().wrapping_add(at));
}

#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch_address(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults and reads nothing that the program can see; every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
