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
use crate::formats::varint;

const SMALLEST_READ: usize = 1 << 12;
/// No read is longer, unless one step is or the caller allows it with `reading_up_to`.
const LARGEST_READ: usize = 1 << 17;

pub(crate) struct BackwardReader<'a, R> {
    read_at: R,
    origin: &'a Origin,
    block: &'a mut Block,
    /// If there is one, it decides how much is read.
    prefetch: Option<&'a Prefetch>,
    /// How many bytes to read next from the file.
    next_read: usize,
    largest_read: usize,
    /// How many bytes were read from the file so far.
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

    /// Goes on at `end` with the `block` that the last reader has left. That one may have read one step past
    /// `end`, which `Block::give_back` asserts.
    pub fn resuming(read_at: R, origin: &'a Origin, block: &'a mut Block, end: u64, prefetch: &'a Prefetch) -> Self {
        if block.bytes.is_empty() {
            block.restart_at(end)
        } else {
            block.give_back(end)
        }
        Self {
            read_at,
            origin,
            block,
            prefetch: Some(prefetch),
            next_read: SMALLEST_READ,
            largest_read: LARGEST_READ,
            fetched: 0,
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
        self.block.end()
    }

    /// Drops a last step that is unfinished. It is for a reader that starts where the file ends.
    pub fn drop_cut_step(&mut self) -> Result<()> {
        if self.position() == 0 {
            return Ok(());
        }
        let end = self.list_start(self.position())?;
        self.block.unread = self.block.index_of(end);
        if self.ends_with_head(end)? {
            let head = self.list_start(end - 1)?;
            self.block.unread = self.block.index_of(head);
        }
        // A text of any kind, or garbage, would pass for one long unfinished step.
        match self.block.bytes.get(self.block.unread) {
            Some(&tag) if self.position() == 0 && framing::kind_of_tag(tag).is_none() => {
                Err(self.malformed(0, "no step starts here"))
            }
            _ => Ok(()),
        }
    }

    /// Reads the step that ends at `position`, unless the file starts there.
    #[inline]
    pub fn previous(&mut self) -> Result<Option<EncodedStep<'_>>> {
        let Some(last_zero) = self.position().checked_sub(1) else { return Ok(None) };
        let last_list = self.list_start(last_zero)?;
        let first_byte = self.block.bytes[self.block.index_of(last_list)];
        let kind = match framing::kind_of_tag(first_byte) {
            Some(kind) if framing::may_be_whole_step(first_byte) && !self.ends_with_head(last_list)? => kind,
            _ => Kind::Add,
        };
        let position = match kind {
            Kind::Add if last_list == 0 => return Err(self.malformed(0, "no step starts here")),
            Kind::Add => self.list_start(last_list - 1)?,
            Kind::Delete | Kind::Import => last_list,
        };

        // No more bytes are read in, so indices into the block stay valid from here on.
        let start = self.block.index_of(position);
        let last_list = self.block.index_of(last_list);
        let end = self.block.index_of(last_zero);
        self.block.unread = start;
        let bytes = &self.block.bytes;
        let mut encoded = EncodedStep { kind, id: ClauseId::NONE, lits: &[], hints: &[], position };
        let head_end = match kind {
            Kind::Delete => return Ok(Some(EncodedStep { hints: &bytes[start + 1..end], ..encoded })),
            Kind::Import => end,
            Kind::Add if bytes[start] == framing::ADD && varint::is_last_byte(bytes[last_list - 2]) => {
                encoded.hints = &bytes[last_list..end];
                last_list - 1
            }
            Kind::Add => return Err(self.malformed(position, "the step here is corrupt, or has no hints")),
        };
        let split = split_id(&bytes[start + 1..], head_end - start - 1);
        (encoded.id, encoded.lits) = split.map_err(|why| self.malformed(position, why))?;
        Ok(Some(encoded))
    }

    /// The additions that `previous` would give next, for as long as they have the `expected` IDs and
    /// their zeros are indexed. They count as read once `pass` is called.
    #[inline]
    pub fn series(&self, expected: Expected) -> StridedSteps<'_> {
        let zeros = if self.is_next_step_indexed() { &self.block.zeros[..] } else { &[] };
        StridedSteps::find(&self.block.bytes, self.block.base, zeros, expected)
    }

    /// Passes over the first `len` additions of the `series` that was asked for last.
    #[inline]
    pub fn pass(&mut self, len: usize) {
        if len > 0 {
            debug_assert!(self.is_next_step_indexed() && 2 * len < self.block.zeros.len(), "a series is this long");
            let Block { zeros, unread, .. } = self.block;
            zeros.truncate(zeros.len() - 2 * len);
            *unread = zeros[zeros.len() - 1] as usize + 1;
        }
    }

    /// Whether the last of the block's zeros is the one that ends the next step.
    #[inline]
    fn is_next_step_indexed(&self) -> bool {
        self.block.zeros.last().is_some_and(|&zero| zero as usize + 1 == self.block.unread)
    }

    fn malformed(&self, position: u64, why: &str) -> Error {
        self.origin.error(Cause::Malformed, position, why)
    }

    /// The offset after the last zero before `end`. The block then has all bytes from there to `end`.
    #[inline]
    fn list_start(&mut self, end: u64) -> Result<u64> {
        let start = self.pass_zeros_from(end)?;
        debug_assert!(
            !self.block.bytes[self.block.index_of(start)..self.block.index_of(end)].contains(&0),
            "no earlier call had a smaller `end`, and so has dropped a zero of this list"
        );
        Ok(start)
    }

    /// Drops the zeros from `end` on, and reads until it knows one before. Returns the offset after that one.
    #[inline]
    fn pass_zeros_from(&mut self, end: u64) -> Result<u64> {
        loop {
            while let Some(&index) = self.block.zeros.last() {
                let zero = self.block.base + u64::from(index);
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
            // The unread bytes are copied, so a very long step at least doubles them with each read.
            let wanted = self.next_read.min(self.largest_read).max(self.block.unread);
            let len = self.block.base.min(wanted as u64) as usize;
            self.fetched = self.fetched.saturating_add(len);
            // What the caller does not want is read again by the next one, so reads grow slowly.
            self.next_read = (self.fetched / 4).max((2 * len).min(8 * SMALLEST_READ));
            self.block.read_in(len, &self.read_at)
        };
        read.map_err(|error| Error::io("read", &self.origin.name, &error))
    }

    /// Whether the list that ends just before `end` is a head: whether an odd number of lists in a row
    /// start with `a`, from that one back.
    fn ends_with_head(&self, end: u64) -> Result<bool> {
        // The row can be of any length, so what is not in the block is read and forgotten.
        let mut buffer = Vec::new();
        let mut bytes = &self.block.bytes[..self.block.index_of(end)];
        let mut base = self.block.base;
        let mut is_odd = false;
        // The byte that follows `bytes`, once that is before `end`.
        let mut following = None;
        loop {
            for zero in memchr::memrchr_iter(0, bytes) {
                match bytes.get(zero + 1).copied().or(following) {
                    Some(framing::ADD) => is_odd = !is_odd,
                    Some(_) => return Ok(is_odd),
                    None => {}
                }
            }
            following = bytes.first().copied().or(following);
            if base == 0 {
                // The file's first list has no zero before it.
                return Ok(is_odd != (following == Some(framing::ADD)));
            }
            buffer.resize(base.min(self.next_read.min(SMALLEST_READ) as u64) as usize, 0);
            base -= buffer.len() as u64;
            (self.read_at)(&mut buffer, base).map_err(|error| Error::io("read", &self.origin.name, &error))?;
            bytes = &buffer;
        }
    }
}
