//! How much memory the page cache could give this process: the machine's, or less under a control group's limit.

use std::path::Path;

/// What a system that does not say is taken to have.
const UNKNOWN: u64 = 2 << 30;

/// The files of one version of control groups.
struct Hierarchy {
    file_system: &'static str,
    /// Its name among the controllers in `/proc/self/cgroup`.
    controller: &'static str,
    limits: &'static [&'static str],
    /// The key in `memory.stat` of what cannot make way for files.
    anonymous: &'static str,
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy { file_system: "cgroup2", controller: "", limits: &["memory.max", "memory.high"], anonymous: "anon" },
    Hierarchy {
        file_system: "cgroup",
        controller: "memory",
        limits: &["memory.limit_in_bytes"],
        anonymous: "total_rss",
    },
];

pub(super) fn available() -> u64 {
    available_from(&|path| std::fs::read_to_string(path).ok())
}

type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// The number after `key`, on the line that begins with it.
fn value(text: &str, key: &str) -> Option<u64> {
    let line = text.lines().find(|line| line.split_whitespace().next() == Some(key))?;
    line.split_whitespace().nth(1)?.parse().ok()
}

fn available_from(read: Read) -> u64 {
    let kibibytes = read("/proc/meminfo".as_ref()).and_then(|text| value(&text, "MemAvailable:"));
    let machine = kibibytes.map_or(UNKNOWN, |kibibytes| kibibytes.saturating_mul(1024));
    HIERARCHIES.iter().filter_map(|hierarchy| hierarchy.free_bytes(read)).fold(machine, u64::min)
}

impl Hierarchy {
    /// The least that this process's group, or any group above it, has left.
    fn free_bytes(&self, read: Read) -> Option<u64> {
        let groups = read("/proc/self/cgroup".as_ref())?;
        let mounts = read("/proc/self/mountinfo".as_ref())?;
        let group = groups.lines().find_map(|line| self.group(line))?;
        let (mounted_group, mount_point) = mounts.lines().find_map(|line| self.mount(line))?;
        // A container sees only its own part of the tree, mounted as the root.
        let below = Path::new(group).strip_prefix(mounted_group).unwrap_or(Path::new(""));
        below.ancestors().filter_map(|group| self.room_in(&Path::new(mount_point).join(group), read)).min()
    }

    /// A line is `number:controllers:group`.
    fn group<'a>(&self, line: &'a str) -> Option<&'a str> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        controllers.split(',').any(|name| name == self.controller).then_some(group)
    }

    /// A line is `id parent device group mount-point ... - file-system source options`.
    fn mount<'a>(&self, line: &'a str) -> Option<(&'a str, &'a str)> {
        let (place, kind) = line.split_once(" - ")?;
        let mut place = place.split(' ');
        let mut kind = kind.split(' ');
        let file_system = kind.next()?;
        let options = kind.nth(1)?;
        let has_memory = self.controller.is_empty() || options.split(',').any(|name| name == self.controller);
        (file_system == self.file_system && has_memory).then_some((place.nth(3)?, place.next()?))
    }

    fn room_in(&self, folder: &Path, read: Read) -> Option<u64> {
        let limit = self.limits.iter().filter_map(|name| read(&folder.join(name))?.trim().parse::<u64>().ok()).min()?;
        let taken = read(&folder.join("memory.stat")).and_then(|text| value(&text, self.anonymous));
        Some(limit.saturating_sub(taken.unwrap_or(0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> u64 {
        let machine = [("/proc/meminfo", "MemTotal: 99 kB\nMemAvailable:  8 kB\n")];
        available_from(&|path| {
            files.iter().chain(&machine).find(|(name, _)| path == Path::new(name)).map(|(_, text)| text.to_string())
        })
    }

    #[test]
    fn the_tightest_limit_of_any_group_above_the_process_counts() {
        let unified = |limits: [&'static str; 3]| {
            available_with(&[
                ("/proc/self/cgroup", "0::/pod/job\n"),
                (
                    "/proc/self/mountinfo",
                    "1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:2 / /cg rw shared:1 - cgroup2 none rw\n",
                ),
                ("/cg/memory.max", limits[0]),
                ("/cg/pod/memory.max", limits[1]),
                ("/cg/pod/memory.stat", "anon_thp 7\nanon 1000\n"),
                ("/cg/pod/job/memory.high", limits[2]),
            ])
        };
        assert_eq!(unified(["max\n", "max\n", "max\n"]), 8192);
        assert_eq!(unified(["99999\n", "max\n", "5000\n"]), 5000);
        assert_eq!(unified(["max\n", "4000\n", "5000\n"]), 3000);
        assert_eq!(unified(["2000\n", "4000\n", "max\n"]), 2000);
    }

    #[test]
    fn a_group_of_version_1_is_found_where_a_container_mounts_it() {
        for (mounted, limit) in [("/", "/cg/memory/box/job"), ("/box", "/cg/memory/job"), ("/other", "/cg/memory")] {
            let mounts = format!(
                "2 1 0:2 / /cg/cpu rw - cgroup cgroup rw,cpu\n3 1 0:3 {mounted} /cg/memory rw - cgroup cgroup rw,memory\n"
            );
            let limit = format!("{limit}/memory.limit_in_bytes");
            let groups = "5:cpu:/\n4:memory:/box/job\n0::/\n";
            let files = [("/proc/self/cgroup", groups), ("/proc/self/mountinfo", &mounts), (&limit, "4096\n")];
            assert_eq!(available_with(&files), 4096, "{mounted}");
        }
        assert_eq!(available_from(&|_| None), UNKNOWN);
    }
}
