//! Reads a binary partial proof from its last step to its first.
//!
//! Zero bytes cut the file into lists. An addition is two lists, a head that starts with `a` and
//! the hints; a deletion or an import is one. Since each tag is also a hint, a list that starts
//! with `d` or `i` can be either. A list that does not start with `a` is no head, so a step ends
//! with it. The lists that start with `a` after it are therefore head, hints, head and so on,
//! and their number settles what comes next.

use super::block::{Block, ReadAt};
use super::prefetch::Prefetch;
use super::strided::{Expected, StridedSteps};
use crate::clause::ClauseId;
use crate::error::{Cause, Error, Result};
use crate::formats::framing::{self, Kind, MAX_STEP_BYTES, TOO_LONG, split_id};
use crate::formats::proof::origin::Origin;
use crate::formats::proof::step::EncodedStep;

const SMALLEST_READ: usize = 1 << 12;
/// Unless the caller allows more.
const LARGEST_READ: usize = 1 << 17;

pub(crate) struct BackwardReader<'a, R> {
    read_at: R,
    origin: &'a Origin,
    block: &'a mut Block,
    /// If there is one, it decides how much is read.
    prefetch: Option<&'a Prefetch>,
    next_read: usize,
    largest_read: usize,
    /// How much was read so far.
    fetched: usize,
}

impl<'a, R: ReadAt> BackwardReader<'a, R> {
    /// Reads the steps before `end`, which is where one ends. The caller expects to want about
    /// `expected` bytes.
    pub fn new(read_at: R, origin: &'a Origin, block: &'a mut Block, end: u64, expected: u64) -> Self {
        block.restart_at(end);
        let next_read = expected.clamp(SMALLEST_READ as u64, usize::MAX as u64) as usize;
        Self { read_at, origin, block, prefetch: None, next_read, largest_read: LARGEST_READ, fetched: 0 }
    }

    /// Goes on at `end` with the `block` that the last reader has left. Since `end`, that one has read at most one step.
    pub fn resuming(read_at: R, origin: &'a Origin, block: &'a mut Block, end: u64, prefetch: &'a Prefetch) -> Self {
        if block.bytes.is_empty() {
            block.restart_at(end)
        } else {
            block.give_back(end)
        }
        let (next_read, largest_read) = (SMALLEST_READ, LARGEST_READ);
        Self { read_at, origin, block, prefetch: Some(prefetch), next_read, largest_read, fetched: 0 }
    }

    pub fn reading_up_to(self, bytes: usize) -> Self {
        Self { largest_read: bytes.max(LARGEST_READ), ..self }
    }

    #[cfg(test)]
    pub fn with_first_read(self, next_read: usize) -> Self {
        Self { next_read, ..self }
    }

    /// Where the next step ends.
    pub fn position(&self) -> u64 {
        self.block.end()
    }

    /// For an `end` that is just the file's: drops a last step that is unfinished.
    pub fn drop_cut_step(&mut self) -> Result<()> {
        if self.position() == 0 {
            return Ok(());
        }
        let end = self.list_start(self.position())?;
        self.block.unread = (end - self.block.base) as usize;
        if self.ends_with_head(end)? {
            let head = self.list_start(end - 1)?;
            self.block.unread = (head - self.block.base) as usize;
        }
        // A text of any kind, or garbage, would pass for one long unfinished step.
        match self.block.bytes.get(self.block.unread) {
            Some(&tag) if self.position() == 0 && framing::kind_of_tag(tag).is_none() => {
                Err(self.malformed(0, "no step starts here"))
            }
            _ => Ok(()),
        }
    }

    #[inline(always)]
    pub fn previous(&mut self) -> Result<Option<EncodedStep<'_>>> {
        let Some(end) = self.position().checked_sub(1) else { return Ok(None) };
        let last = self.list_start(end)?;
        let tag = self.block.bytes[(last - self.block.base) as usize];
        let kind = match framing::kind_of_tag(tag) {
            Some(kind) if framing::may_be_whole_step(tag) && !self.ends_with_head(last)? => kind,
            _ => Kind::Add,
        };
        let position = match kind {
            Kind::Add if last == 0 => return Err(self.malformed(0, "no step starts here")),
            Kind::Add => self.list_start(last - 1)?,
            _ => last,
        };
        let [start, last, end] = [position, last, end].map(|offset| (offset - self.block.base) as usize);
        self.block.unread = start;
        let mut encoded = EncodedStep { kind, id: ClauseId::NONE, lits: &[], hints: &[], position };
        let head_end = match kind {
            Kind::Delete => return Ok(Some(EncodedStep { hints: &self.block.bytes[start + 1..end], ..encoded })),
            Kind::Import => end,
            Kind::Add if self.block.bytes[start] == framing::ADD && self.block.bytes[last - 2] < 0x80 => {
                encoded.hints = &self.block.bytes[last..end];
                last - 1
            }
            Kind::Add => return Err(self.malformed(position, "the step here is corrupt, or has no hints")),
        };
        let split = split_id(&self.block.bytes[start + 1..], head_end - start - 1);
        (encoded.id, encoded.lits) = split.map_err(|why| self.malformed(position, why))?;
        Ok(Some(encoded))
    }

    /// The additions that `previous` would give next, for as long as they have the `expected` IDs and
    /// are at hand. They count as read once `pass` is called.
    #[inline(always)]
    pub fn series(&self, expected: Expected) -> StridedSteps<'_> {
        let is_indexed = self.block.zeros.last().is_some_and(|&end| end as usize + 1 == self.block.unread);
        StridedSteps::find(
            &self.block.bytes,
            self.block.base,
            if is_indexed { &self.block.zeros } else { &[] },
            expected,
        )
    }

    /// Passes over a series of `len` additions.
    #[inline(always)]
    pub fn pass(&mut self, len: usize) {
        if len > 0 {
            let Block { zeros, unread, .. } = self.block;
            zeros.truncate(zeros.len() - 2 * len);
            *unread = zeros[zeros.len() - 1] as usize + 1;
        }
    }

    fn malformed(&self, position: u64, why: &str) -> Error {
        self.origin.error(Cause::Malformed, position, why)
    }

    /// The offset after the last zero before `end`, with all from there on in the buffer. No later call may have a larger `end`.
    #[inline(always)]
    fn list_start(&mut self, end: u64) -> Result<u64> {
        loop {
            while let Some(zero) = self.block.zeros.last().map(|&index| self.block.base + u64::from(index)) {
                if zero < end {
                    return Ok(zero + 1);
                }
                self.block.zeros.pop();
            }
            if !self.block.index_more() {
                if self.block.base == 0 {
                    return Ok(0);
                }
                self.read_more()?;
            }
        }
    }

    #[cold]
    fn read_more(&mut self) -> Result<()> {
        if self.block.unread > MAX_STEP_BYTES {
            return Err(self.malformed(self.block.base, TOO_LONG));
        }
        let read = if let Some(prefetch) = self.prefetch {
            prefetch.extend(self.block, &self.read_at)
        } else {
            let len = self.block.base.min(self.next_read.min(self.largest_read).max(self.block.unread) as u64) as usize;
            self.fetched = self.fetched.saturating_add(len);
            // What the caller does not want is read again by the next one, so reads grow slowly.
            self.next_read = (self.fetched / 4).max((2 * len).min(8 * SMALLEST_READ));
            self.block.read_in(len, &self.read_at)
        };
        read.map_err(|error| Error::io("read", &self.origin.name, &error))
    }

    /// Whether the list that ends just before `end` is a head.
    fn ends_with_head(&self, end: u64) -> Result<bool> {
        // The run of lists can be of any length, so what is not buffered is read and forgotten.
        let mut block = Vec::new();
        let (mut bytes, mut base) = (&self.block.bytes[..(end - self.block.base) as usize], self.block.base);
        let (mut odd, mut following) = (false, None);
        loop {
            for zero in memchr::memrchr_iter(0, bytes) {
                match bytes.get(zero + 1).copied().or(following) {
                    Some(framing::ADD) => odd = !odd,
                    Some(_) => return Ok(odd),
                    None => {}
                }
            }
            following = bytes.first().copied().or(following);
            if base == 0 {
                return Ok(odd != (following == Some(framing::ADD)));
            }
            block.resize(base.min(self.next_read.min(SMALLEST_READ) as u64) as usize, 0);
            base -= block.len() as u64;
            (self.read_at)(&mut block, base).map_err(|error| Error::io("read", &self.origin.name, &error))?;
            bytes = &block;
        }
    }
}
