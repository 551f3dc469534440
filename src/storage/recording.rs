//! Keeps what is read from a pipe, so that it can be read once more.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use super::scratch::Scratch;
use super::spill_file::SpillFile;
use crate::error::{Error, Result};
use crate::parallel::lock;

/// A short proof then never meets the disk.
const BYTES_IN_MEMORY: u64 = 1 << 20;

pub(crate) struct Recording(Arc<Mutex<Recorder>>);

struct Recorder {
    stream: Box<dyn Read + Send>,
    /// All that was read so far, or why that is no longer kept. Only a second reading needs to hear of it.
    bytes: Result<SpillFile>,
    max_bytes: u64,
    /// How the stream has ended, which must be the same for both readers.
    end: Option<std::result::Result<(), (io::ErrorKind, String)>>,
}

impl Recording {
    /// Returns the stream to read in place of `stream`. Past `max_bytes` the recording is given up.
    pub fn start(stream: Box<dyn Read + Send>, scratch: &Scratch, max_bytes: u64) -> (Self, impl Read + Send + use<>) {
        let bytes = Ok(SpillFile::new(BYTES_IN_MEMORY, scratch));
        let recorder = Arc::new(Mutex::new(Recorder { stream, bytes, max_bytes, end: None }));
        (Self(Arc::clone(&recorder)), FirstReading(recorder))
    }

    /// The stream from its start. The first reader must not be used any more.
    pub fn replay(self) -> Result<impl Read + Send + use<>> {
        let bytes = std::mem::replace(&mut lock(&self.0).bytes, Err(Error::halted()))?;
        Ok(SecondReading { bytes, offset: 0, recorder: self.0 })
    }
}

impl Recorder {
    fn read_stream(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &self.end {
            Some(Ok(())) => return Ok(0),
            Some(Err((kind, message))) => return Err(io::Error::new(*kind, message.clone())),
            None => {}
        }
        let read = self.stream.read(buffer);
        self.end = match &read {
            Ok(0) if !buffer.is_empty() => Some(Ok(())),
            Err(error) if error.kind() != io::ErrorKind::Interrupted => Some(Err((error.kind(), error.to_string()))),
            _ => None,
        };
        read
    }

    fn keep(&mut self, new_bytes: &[u8]) {
        let Ok(bytes) = &mut self.bytes else { return };
        if bytes.len() + new_bytes.len() as u64 > self.max_bytes {
            let why = format!("only the first {} MiB of this pipe can be read again", self.max_bytes >> 20);
            self.bytes = Err(Error::malformed(why));
        } else if let Err(error) = bytes.append(new_bytes) {
            self.bytes = Err(error);
        }
    }
}

struct FirstReading(Arc<Mutex<Recorder>>);

impl Read for FirstReading {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut recorder = lock(&self.0);
        let len = recorder.read_stream(buffer)?;
        recorder.keep(&buffer[..len]);
        Ok(len)
    }
}

struct SecondReading {
    bytes: SpillFile,
    offset: u64,
    recorder: Arc<Mutex<Recorder>>,
}

impl Read for SecondReading {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.offset == self.bytes.len() {
            return lock(&self.recorder).read_stream(buffer);
        }
        let len = (self.bytes.len() - self.offset).min(buffer.len() as u64) as usize;
        self.bytes.read_at(&mut buffer[..len], self.offset).map_err(io::Error::other)?;
        self.offset += len as u64;
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn replay_after(read_len: usize, max_bytes: u64) -> Result<bool> {
        let all: Vec<u8> = (0..3 * BYTES_IN_MEMORY).map(|index| (index % 251) as u8).collect();
        let stream = Box::new(io::Cursor::new(all.clone()));
        let (recording, mut first) = Recording::start(stream, &Scratch::new(None, None), max_bytes);
        for piece in vec![0; read_len].chunks_mut(1 << 16) {
            first.read_exact(piece).unwrap();
        }
        let mut again = Vec::new();
        recording.replay()?.read_to_end(&mut again).unwrap();
        Ok(again == all)
    }

    #[test]
    fn the_second_reading_has_all_bytes_unless_the_first_went_past_the_limit() {
        for read_len in [0, 5, 2 << 20] {
            assert!(replay_after(read_len, 2 << 20).unwrap());
        }
        assert!(replay_after(1 + (2 << 20), 2 << 20).unwrap_err().to_string().contains("first 2 MiB"));
    }
}
