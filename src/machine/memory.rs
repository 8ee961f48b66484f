//! How much memory this process may take, and which limit says so.

use std::fs;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Threads' stacks and the allocator's arenas take address space beside what is asked for.
const MOST_RESERVED_BYTES: u64 = 256 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Available {
    pub bytes: u64,
    /// Completes "1 GB is available ...".
    pub limit: &'static str,
}

/// Under the tightest limit. `None` where the system does not say.
pub(crate) fn available_memory() -> Option<Available> {
    let ram = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let free = System::new_with_specifics(ram).ok().map(|system| system.available_memory());
    let free = free.filter(|bytes| *bytes > 0);
    let machine = free.map(|bytes| Available { bytes, limit: "on this machine" });
    machine.into_iter().chain(tightest_limit("/".as_ref())).min()
}

pub(crate) fn available_bytes() -> Option<u64> {
    available_memory().map(|available| available.bytes)
}

/// Of those that Linux sets for this process, whose files lie under `root`.
fn tightest_limit(root: &Path) -> Option<Available> {
    let limits = [
        (
            left_in_cgroups(root),
            "under the memory limit of this job or container (Slurm's --mem raises it)",
        ),
        (
            left_under_ulimit(root, "Max address space", "VmSize:"),
            "under the limit on address space (`ulimit -v` raises it)",
        ),
        (
            left_under_ulimit(root, "Max data size", "VmData:"),
            "under the limit on data (`ulimit -d` raises it)",
        ),
    ];
    limits.into_iter().filter_map(|(bytes, limit)| Some(Available { bytes: bytes?, limit })).min()
}

/// A job's limit is on a group above the process's own, and a container sees only the groups from
/// its own down, so every level that is there counts.
fn left_in_cgroups(root: &Path) -> Option<u64> {
    let left_in_hierarchy = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, used) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max", "anon "),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ")
            }
            _ => return None,
        };
        let left_in_group = |group: &Path| {
            let folder = root.join(mount).join(group);
            // The page cache counts against the limit too, but gives way.
            let used = number_after(used, &folder.join("memory.stat")).unwrap_or(0);
            Some(number_after("", &folder.join(limit))?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(left_in_group).min()
    };
    let membership = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    membership.lines().filter_map(left_in_hierarchy).min()
}

fn left_under_ulimit(root: &Path, limit: &str, used_kib: &str) -> Option<u64> {
    let limit = number_after(limit, &root.join("proc/self/limits"))?;
    let used = 1024 * number_after(used_kib, &root.join("proc/self/status"))?;
    let left = limit.saturating_sub(used);
    Some(left - (left / 3).min(MOST_RESERVED_BYTES))
}

/// `None` for `max` and `unlimited` too.
fn number_after(label: &str, file: &Path) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::machine::tree_of;

    fn left(files: &[(&str, &str)]) -> Option<u64> {
        tightest_limit(tree_of(files).path()).map(|available| available.bytes)
    }

    #[test]
    fn a_jobs_limit_binds_from_above_the_processs_own_group() {
        let version_2 = [
            ("proc/self/cgroup", "0::/slurm/job_7/step_batch/task_0\n"),
            ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "4000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.stat", "anon_thp 1\nanon 500\nfile 3000\n"),
            ("sys/fs/cgroup/slurm/job_7/step_batch/memory.max", "max\n"),
        ];
        assert_eq!(left(&version_2), Some(3500));
        let version_1 = [
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/slurm/job_7/step_0\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "4000\n"),
        ];
        assert_eq!(left(&version_1), Some(4000));
    }

    #[test]
    fn a_container_sees_its_limit_at_the_root() {
        let membership = ("proc/self/cgroup", "0::/docker/abc\n");
        assert_eq!(left(&[membership, ("sys/fs/cgroup/memory.max", "4000\n")]), Some(4000));
        assert_eq!(left(&[membership, ("sys/fs/cgroup/memory.max", "max\n")]), None);
    }
}
