//! What Linux says of this process.

/// The text after `key` in the process's status. It is empty where the system has none.
pub(crate) fn own_status(key: &str) -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find_map(|line| line.strip_prefix(key)).unwrap_or_default().trim().to_owned()
}
