//! Read-ahead for a file that is read from its end, where the kernel's own does nothing.

use std::fs::File;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The kernel cuts a request down to what its disk takes at once, which is at least this much.
const REQUEST_BYTES: u64 = 1 << 17;

pub(crate) struct ReadAhead {
    distance: u64,
    /// The bytes from this offset on were requested or read already.
    asked_from: AtomicU64,
}

impl ReadAhead {
    /// Keeps between one and two times `distance` bytes on their way into the page cache.
    pub fn new(distance: u64) -> Self {
        Self { distance, asked_from: AtomicU64::new(u64::MAX) }
    }

    /// Requests the bytes before `offset`, where the last read has started.
    pub fn before(&self, file: &File, offset: u64) {
        let end = self.asked_from.load(Relaxed).min(offset);
        if end <= offset.saturating_sub(self.distance) {
            return;
        }
        let start = offset.saturating_sub(2 * self.distance);
        self.asked_from.store(start, Relaxed);
        for request_start in (start..end).step_by(REQUEST_BYTES as usize) {
            request(file, request_start, REQUEST_BYTES.min(end - request_start));
        }
    }
}

/// Asks the kernel to bring a range into the page cache. That is only advice, so a failure changes nothing.
fn request(_file: &File, _start: u64, _len: u64) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(_file, _start, std::num::NonZeroU64::new(_len), rustix::fs::Advice::WillNeed);
}
