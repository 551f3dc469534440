//! Reads a binary partial proof from its last step to its first.
//!
//! Zero bytes cut the file into lists. An addition is two lists, a head that starts with `a` and
//! the hints; a deletion or an import is one. Since each tag is also a hint, a list that starts
//! with `d` or `i` can be either. A list that does not start with `a` is no head, so a step ends
//! with it. The lists that start with `a` after it are therefore head, hints, head and so on,
//! and their number settles what comes next.

use std::io;

use super::origin::Origin;
use super::series::{Expected, Series};
use super::step::{EncodedStep, Kind, MAX_STEP_BYTES, TOO_LONG, split_id};
use super::zeros::find_zeros;
use crate::clause::ClauseId;
use crate::error::{Cause, Error, Result};

const SMALLEST_READ: usize = 1 << 12;
/// Unless the caller allows more.
const LARGEST_READ: usize = 1 << 17;

/// Zeros are found in pieces that stay in the processor's cache until their steps are read.
const INDEXED_BYTES: usize = if cfg!(test) { 150 } else { 1 << 15 };

/// Fills a buffer from an offset of the proof.
pub(crate) trait ReadAt: Fn(&mut [u8], u64) -> io::Result<()> {}

impl<F: Fn(&mut [u8], u64) -> io::Result<()>> ReadAt for F {}

pub(crate) struct BackwardReader<'a, R> {
    read_at: R,
    origin: &'a Origin,
    /// Its first `unread` bytes are those of the file from `base` on.
    buffer: &'a mut Vec<u8>,
    base: u64,
    unread: usize,
    next_read: usize,
    largest_read: usize,
    /// How much was read so far.
    fetched: usize,
    /// Where in the buffer those zeros are that were not passed yet, from `unindexed` on.
    zeros: Vec<u32>,
    unindexed: usize,
}

impl<'a, R: ReadAt> BackwardReader<'a, R> {
    /// Reads the steps before `end`, which is where one ends. The caller expects to want about
    /// `expected` bytes.
    pub fn new(read_at: R, origin: &'a Origin, buffer: &'a mut Vec<u8>, end: u64, expected: u64) -> Self {
        let next_read = expected.clamp(SMALLEST_READ as u64, usize::MAX as u64) as usize;
        Self {
            read_at,
            origin,
            buffer,
            base: end,
            unread: 0,
            next_read,
            largest_read: LARGEST_READ,
            fetched: 0,
            zeros: Vec::new(),
            unindexed: 0,
        }
    }

    pub fn reading_up_to(self, bytes: usize) -> Self {
        Self { largest_read: bytes.max(LARGEST_READ), ..self }
    }

    #[cfg(test)]
    pub(super) fn with_first_read(self, next_read: usize) -> Self {
        Self { next_read, ..self }
    }

    /// Where the next step ends.
    pub fn position(&self) -> u64 {
        self.base + self.unread as u64
    }

    /// For an `end` that is just the file's: drops a last step that is unfinished.
    pub fn drop_cut_step(&mut self) -> Result<()> {
        if self.position() == 0 {
            return Ok(());
        }
        let end = self.list_start(self.position())?;
        self.unread = (end - self.base) as usize;
        if self.ends_with_head(end)? {
            let head = self.list_start(end - 1)?;
            self.unread = (head - self.base) as usize;
        }
        // A text of any kind, or garbage, would pass for one long unfinished step.
        match self.buffer.get(self.unread) {
            Some(tag) if self.position() == 0 && !b"adi".contains(tag) => Err(self.malformed(0, "no step starts here")),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    pub fn previous(&mut self) -> Result<Option<EncodedStep<'_>>> {
        let Some(end) = self.position().checked_sub(1) else { return Ok(None) };
        let last = self.list_start(end)?;
        let tag = self.buffer[(last - self.base) as usize];
        let kind = match tag {
            b'd' if !self.ends_with_head(last)? => Kind::Delete,
            b'i' if !self.ends_with_head(last)? => Kind::Import,
            _ => Kind::Add,
        };
        let place = match kind {
            Kind::Add if last == 0 => return Err(self.malformed(0, "no step starts here")),
            Kind::Add => self.list_start(last - 1)?,
            _ => last,
        };
        let [start, last, end] = [place, last, end].map(|offset| (offset - self.base) as usize);
        self.unread = start;
        let mut encoded = EncodedStep { kind, id: ClauseId::NONE, lits: &[], hints: &[], place };
        let head_end = match kind {
            Kind::Delete => return Ok(Some(EncodedStep { hints: &self.buffer[start + 1..end], ..encoded })),
            Kind::Import => end,
            Kind::Add if self.buffer[start] == b'a' && self.buffer[last - 2] < 0x80 => {
                encoded.hints = &self.buffer[last..end];
                last - 1
            }
            Kind::Add => return Err(self.malformed(place, "the step here is corrupt, or has no hints")),
        };
        let split = split_id(&self.buffer[start + 1..], head_end - start - 1);
        (encoded.id, encoded.lits) = split.map_err(|why| self.malformed(place, why))?;
        Ok(Some(encoded))
    }

    /// The additions that `previous` would give next, for as long as they have the `expected` IDs and
    /// are at hand. They count as read once `pass` is called.
    #[inline(always)]
    pub fn series(&self, expected: Expected) -> Series<'_> {
        let is_indexed = self.zeros.last().is_some_and(|&end| end as usize + 1 == self.unread);
        Series::find(self.buffer, self.base, if is_indexed { &self.zeros } else { &[] }, expected)
    }

    /// Passes over a series of `len` additions.
    #[inline(always)]
    pub fn pass(&mut self, len: usize) {
        if len > 0 {
            self.zeros.truncate(self.zeros.len() - 2 * len);
            self.unread = self.zeros[self.zeros.len() - 1] as usize + 1;
        }
    }

    fn malformed(&self, place: u64, why: &str) -> Error {
        self.origin.error(Cause::Malformed, place, why)
    }

    /// The offset after the last zero before `end`, with all from there on in the buffer. No later call may have a larger `end`.
    #[inline(always)]
    fn list_start(&mut self, end: u64) -> Result<u64> {
        loop {
            while let Some(zero) = self.zeros.last().map(|&index| self.base + u64::from(index)) {
                if zero < end {
                    return Ok(zero + 1);
                }
                self.zeros.pop();
            }
            if self.unindexed > 0 {
                self.index_more();
            } else if self.base == 0 {
                return Ok(0);
            } else {
                self.read_more()?;
            }
        }
    }

    #[cold]
    fn index_more(&mut self) {
        let end = self.unindexed;
        self.unindexed = end.saturating_sub(INDEXED_BYTES);
        find_zeros(&self.buffer[self.unindexed..end], self.unindexed as u32, &mut self.zeros);
    }

    #[cold]
    fn read_more(&mut self) -> Result<()> {
        if self.unread > MAX_STEP_BYTES {
            return Err(self.malformed(self.base, TOO_LONG));
        }
        self.next_read = self.next_read.min(self.largest_read);
        let len = self.base.min(self.next_read.max(self.unread) as u64) as usize;
        if self.buffer.len() < len + self.unread {
            self.buffer.resize(len + self.unread, 0);
        }
        self.buffer.copy_within(..self.unread, len);
        self.base -= len as u64;
        self.unread += len;
        (self.unindexed, self.fetched) = (len, self.fetched.saturating_add(len));
        // What the caller does not want is read again by the next one, so reads grow slowly.
        self.next_read = (self.fetched / 4).max((2 * len).min(8 * SMALLEST_READ));
        (self.read_at)(&mut self.buffer[..len], self.base).map_err(|error| Error::io("read", &self.origin.name, &error))
    }

    /// Whether the list that ends just before `end` is a head.
    fn ends_with_head(&self, end: u64) -> Result<bool> {
        // The run of lists can be of any length, so what is not buffered is read and forgotten.
        let mut block = Vec::new();
        let (mut bytes, mut base) = (&self.buffer[..(end - self.base) as usize], self.base);
        let (mut odd, mut following) = (false, None);
        loop {
            for zero in memchr::memrchr_iter(0, bytes) {
                match bytes.get(zero + 1).copied().or(following) {
                    Some(b'a') => odd = !odd,
                    Some(_) => return Ok(odd),
                    None => {}
                }
            }
            following = bytes.first().copied().or(following);
            if base == 0 {
                return Ok(odd != (following == Some(b'a')));
            }
            block.resize(base.min(self.next_read.min(SMALLEST_READ) as u64) as usize, 0);
            base -= block.len() as u64;
            (self.read_at)(&mut block, base).map_err(|error| Error::io("read", &self.origin.name, &error))?;
            bytes = &block;
        }
    }
}
