//! A bounded pipe from one thread to another.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use super::cancel::{Cancel, guard};
use super::threads::{both, spawn};
use crate::error::{Error, Result};

/// The consumer's end of a [`pipe`].
pub(crate) struct PipeEnd<T> {
    /// `None` is the producer's word that it has succeeded.
    items: Receiver<Option<T>>,
    has_ended: bool,
}

/// Runs `produce` on a thread of its own, at most `capacity` items ahead of `consume`. The producer's
/// argument passes an item on, and drops it once the consumer has returned.
pub(crate) fn pipe<T: Send, Produced: Send, Consumed>(
    cancel: &dyn Cancel,
    capacity: usize,
    produce: impl FnOnce(&(dyn Fn(T) + Sync)) -> Result<Produced> + Send,
    consume: impl FnOnce(PipeEnd<T>) -> Result<Consumed>,
) -> Result<(Produced, Consumed)> {
    let (sender, items) = mpsc::sync_channel(capacity);
    thread::scope(|scope| {
        let producer = spawn(cancel, scope, move || {
            // A failure is on record before the consumer sees the pipe break.
            let produced = guard(cancel, || produce(&|item| _ = sender.send(Some(item))))?;
            let _ = sender.send(None);
            Ok(produced)
        });
        let consumed = guard(cancel, || consume(PipeEnd { items, has_ended: false }));
        both(producer.join(), consumed)
    })
}

impl<T> PipeEnd<T> {
    /// `None` after the last item. The producer's failure is an error, and never passes for the end.
    pub fn receive(&mut self) -> Result<Option<T>> {
        if self.has_ended {
            return Ok(None);
        }
        let item = self.items.recv().map_err(|_| Error::halted())?;
        self.has_ended = item.is_none();
        Ok(item)
    }
}

impl PipeEnd<Vec<u8>> {
    pub fn into_reader(self) -> impl Read + Send {
        PipeReader { pipe: self, current: io::Cursor::default() }
    }
}

struct PipeReader {
    pipe: PipeEnd<Vec<u8>>,
    current: io::Cursor<Vec<u8>>,
}

impl Read for PipeReader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            let Some(chunk) = self.pipe.receive().map_err(io::Error::other)? else { return Ok(0) };
            self.current = io::Cursor::new(chunk);
        }
        self.current.read(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::cancel::CancelFlag;

    #[test]
    fn carries_all_bytes_and_a_failure_is_no_end() {
        for fails in [false, true] {
            let produce = |send: &(dyn Fn(Vec<u8>) + Sync)| {
                for len in 0..50 {
                    send(vec![7; len]);
                }
                if fails { Err(Error::system("the cause")) } else { Ok(()) }
            };
            let mut read = None;
            let outcome = pipe(&CancelFlag::default(), 2, produce, |end| {
                read = end.into_reader().read_to_end(&mut Vec::new()).ok();
                Ok(())
            });
            assert_eq!((outcome.is_err(), read), (fails, (!fails).then_some(49 * 50 / 2)));
        }
    }
}
