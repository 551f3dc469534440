//! Read-ahead for a file that is read from its end, where the kernel's own does nothing.

use std::fs::File;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The kernel cuts a request down to what its disk takes at once, which is at least this much.
const PIECE_BYTES: u64 = 1 << 17;

pub(crate) struct ReadAhead {
    distance: u64,
    /// All from here on was asked for, or read.
    asked_from: AtomicU64,
}

impl ReadAhead {
    /// Keeps between one and two times `distance` bytes on their way into the page cache.
    pub fn new(distance: u64) -> Self {
        Self { distance, asked_from: AtomicU64::new(u64::MAX) }
    }

    /// To be called after a read that started `at` this offset.
    pub fn before(&self, file: &File, at: u64) {
        let end = self.asked_from.load(Relaxed).min(at);
        if end > at.saturating_sub(self.distance) {
            let start = at.saturating_sub(2 * self.distance);
            self.asked_from.store(start, Relaxed);
            (start..end).step_by(PIECE_BYTES as usize).for_each(|piece| ask(file, piece, PIECE_BYTES.min(end - piece)));
        }
    }
}

/// It is only advice, so a failure changes nothing.
fn ask(_file: &File, _start: u64, _len: u64) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(_file, _start, std::num::NonZeroU64::new(_len), rustix::fs::Advice::WillNeed);
}
