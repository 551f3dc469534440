//! What the system says of the node: its name, cores and memory.

use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use rustix::time::ClockId;

use crate::storage::own_status;

pub(super) fn usable_cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Equal for ranks that compete for the same cores: the host, and the cores allowed there.
pub(super) fn core_set() -> String {
    format!("{} {}", host(), own_status("Cpus_allowed:"))
}

/// The most memory that this process has had, in bytes.
pub(crate) fn peak_memory() -> u64 {
    own_status("VmHWM:").trim_end_matches("kB").trim().parse::<u64>().unwrap_or(0) << 10
}

pub(super) fn host() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// The node's memory in bytes, or the least limit of this process's control groups if that is less.
pub(super) fn usable_memory() -> u64 {
    let node = rustix::system::sysinfo();
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit_files = groups.lines().flat_map(|line| {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => return Vec::new(),
        };
        Path::new(group).ancestors().map(|group| format!("{root}{}/{file}", group.display())).collect()
    });
    let limits = limit_files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok());
    limits.fold(node.totalram as u64 * u64::from(node.mem_unit), u64::min)
}

pub(super) fn processor_time(clock: ClockId) -> Duration {
    rustix::time::clock_gettime(clock).try_into().unwrap_or_default()
}
