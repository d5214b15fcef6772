//! Asks Linux to read and map an archive in pages of 2 MiB, which makes a random fetch from a large one a fifth shorter.
//!
//! Each fault then reads megabytes. That pays only if they stay in memory, so all the open archives together must be
//! small beside it.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use memmap2::{Advice, Mmap};

const HUGE_PAGE: usize = 2 << 20;
/// The archives may take one part in this many of the memory.
const SHARE: u64 = 8;

/// The maps of this process, each with its length.
struct Maps(Vec<(Weak<Mmap>, u64)>);

impl Maps {
    /// Returns the advice that the new map calls for, and on which maps.
    fn add(&mut self, map: &Arc<Mmap>, room: u64) -> (Advice, &[(Weak<Mmap>, u64)]) {
        self.0.retain(|(map, _)| map.strong_count() > 0);
        let (earlier, before) = (self.0.len(), self.0.iter().map(|(_, len)| len).sum::<u64>());
        self.0.push((Arc::downgrade(map), map.len() as u64));
        if before + map.len() as u64 <= room {
            (Advice::HugePage, &self.0[earlier..])
        } else {
            (Advice::NoHugePage, &self.0[..if before <= room { earlier } else { 0 }])
        }
    }
}

pub(super) fn advise(map: &Arc<Mmap>) {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    static MAPS: Mutex<Maps> = Mutex::new(Maps(Vec::new()));
    // It never waits: after a fork, the thread that holds the lock may be gone.
    if map.len() >= HUGE_PAGE
        && let Ok(mut maps) = MAPS.try_lock()
    {
        let room = MEMORY.get_or_init(|| memory(|path| std::fs::read_to_string(path).ok())) / SHARE;
        let (advice, maps) = maps.add(map, room);
        // A kernel without huge pages refuses, and the map works as before.
        maps.iter().filter_map(|(map, _)| map.upgrade()).for_each(|map| drop(map.advise(advice)));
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
    fn huge_pages_are_given_up_while_the_open_maps_are_too_large_together() {
        let (mut maps, mut open) = (Maps(Vec::new()), Vec::new());
        let mut add = |open: &mut Vec<Arc<Mmap>>| {
            open.push(memmap2::MmapMut::map_anon(4096).unwrap().make_read_only().unwrap().into());
            let (advice, advised) = maps.add(open.last().unwrap(), 10_000);
            (advice == Advice::HugePage, advised.len())
        };
        assert_eq!([(); 4].map(|()| add(&mut open)), [(true, 1), (true, 1), (false, 2), (false, 0)]);
        open.clear();
        assert_eq!(add(&mut open), (true, 1));
    }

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
