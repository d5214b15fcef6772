//! Gives every store memory pages of the same size. Huge pages make a fetch from a large store up to a fifth shorter.
//!
//! On Linux, tunstore's map and its dictionary are in huge pages where the system allows. Elsewhere these calls do nothing.
#![allow(unsafe_code)]

/// Call it before any store is built. The peers' arrays then come from the heap, and none from a map of its own.
pub fn prepare(is_small: bool) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these change only where later memory comes from, and how it is mapped.
    unsafe {
        libc::mallopt(libc::M_MMAP_MAX, 0);
        libc::prctl(libc::PR_SET_THP_DISABLE, libc::c_ulong::from(is_small), 0, 0, 0);
    }
}

/// Moves the heap into huge pages, unless small ones were asked for. That includes the peers' dictionaries.
pub fn collapse_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for page in heap().unwrap_or_default().step_by(HUGE_PAGE) {
        // SAFETY: the advice changes how the range is mapped, and not what it holds.
        unsafe { libc::madvise(page as *mut libc::c_void, HUGE_PAGE, libc::MADV_COLLAPSE) };
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
const HUGE_PAGE: usize = 2 << 20;

/// The addresses of the heap, from its first whole huge page.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn heap() -> Option<std::ops::Range<usize>> {
    let maps = std::fs::read_to_string("/proc/self/maps").ok()?;
    let line = maps.lines().find(|line| line.ends_with("[heap]"))?;
    let mut addresses = line.split([' ', '-']).map(|hex| usize::from_str_radix(hex, 16).ok());
    let start = addresses.next()??;
    let end = addresses.next()??;
    Some(start.next_multiple_of(HUGE_PAGE)..end)
}
