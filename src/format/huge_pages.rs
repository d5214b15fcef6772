//! Asks Linux to read and map an archive in pages of 2 MiB, which makes a random fetch from a large one a fifth shorter.
//!
//! Each fault then reads megabytes. That pays only if they stay in memory, so the archive must be small beside it.

use std::sync::OnceLock;

use memmap2::{Advice, Mmap};

const HUGE_PAGE: usize = 2 << 20;
/// The archive may take one part in this many of the memory.
const SHARE: u64 = 8;

pub(super) fn advise(map: &Mmap) {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    let measure = || memory(|path| std::fs::read_to_string(path).ok());
    if map.len() >= HUGE_PAGE && map.len() as u64 <= MEMORY.get_or_init(measure) / SHARE {
        // A kernel without huge pages refuses, and the map works as before.
        let _ = map.advise(Advice::HugePage);
    }
}

/// The bytes of the machine, or of the container if that has fewer; 0 if the system does not say.
fn memory(read: impl Fn(&str) -> Option<String>) -> u64 {
    let number = |text: &str| text.split_whitespace().next()?.parse::<u64>().ok();
    let kibibytes = read("/proc/meminfo").and_then(|text| number(text.split_once("MemTotal:")?.1));
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    limits
        .into_iter()
        .filter_map(|path| number(&read(path)?))
        .fold(kibibytes.unwrap_or(0).saturating_mul(1024), u64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_container_s_limit_counts_where_it_is_below_the_machine_s_memory() {
        for (limit, expected) in [(None, 8192), (Some("max\n"), 8192), (Some("4096\n"), 4096), (Some("99999\n"), 8192)]
        {
            let read =
                |path: &str| if path == "/proc/meminfo" { Some("MemTotal:  8 kB\nMemFree: 1 kB\n") } else { limit };
            assert_eq!(memory(|path| read(path).map(String::from)), expected);
        }
        assert_eq!(memory(|_| None), 0);
    }
}
