//! Brings a file to the disk while it is still being written, so that little is left to wait for at its end.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

const BYTES_BETWEEN_SYNCS: usize = 2 << 20;

pub(super) struct Syncer {
    file: Arc<File>,
    unsynced: usize,
    running: Option<JoinHandle<io::Result<()>>>,
}

impl Syncer {
    pub fn new(file: Arc<File>) -> Self {
        Self { file, unsynced: 0, running: None }
    }

    /// Counts bytes that were written, and starts a sync once there are enough. It never waits for the disk.
    pub fn note_written(&mut self, bytes: usize) -> io::Result<()> {
        self.unsynced = self.unsynced.saturating_add(bytes);
        if self.unsynced >= BYTES_BETWEEN_SYNCS && self.running.as_ref().is_none_or(JoinHandle::is_finished) {
            self.join()?;
            self.unsynced = 0;
            let file = Arc::clone(&self.file);
            // If no thread can be started, the last sync does the work.
            self.running = thread::Builder::new().spawn(move || file.sync_data()).ok();
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.join()?;
        self.file.sync_data()
    }

    /// The system reports a failed write to one sync only, so no result may be dropped.
    fn join(&mut self) -> io::Result<()> {
        match self.running.take() {
            Some(sync) => sync.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::OwnedFd;

    use super::*;

    #[test]
    fn the_failure_of_an_early_sync_is_reported() {
        // A pipe cannot be synced.
        let mut syncer = Syncer::new(Arc::new(OwnedFd::from(io::pipe().unwrap().1).into()));
        assert!(syncer.note_written(BYTES_BETWEEN_SYNCS).is_ok());
        assert!(syncer.join().is_err());
    }
}
