//! A run of lines, last to first, in the form in which they travel and wait on disk.
//!
//! Hints repeat heavily, so a batch lists each hinted clause once, as a *name*, and its hints are
//! indices of names. Deletions and renumbering then cost something for each name, and a hint
//! costs one look-up in a small table. Names are in the order in which the lines bring them up, so
//! the deletions after a line are among the names that it introduced.

use std::ops::Range;

use crate::error::Result;
use crate::storage::{Extent, ScratchFile};

/// What becomes of a name after the line that introduces it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Fate {
    /// A later line uses it.
    Keep,
    Delete,
    /// Only the root can tell whether a later line uses it.
    Ask,
}

/// Batches are merged from the largest key down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub epoch: u32,
    /// From 1. Lane 0 is the mark that ends an epoch.
    pub lane: u32,
}

/// Six `u32`: epoch, lane, and the numbers of names, lines, hints and bytes of literals. Then the
/// names as `u64` codes, their fates, the lines, the hints and the literals.
#[derive(Default)]
pub(crate) struct Batch(Vec<u8>);

const HEADER_BYTES: usize = 24;

/// An ID as `u64`, then the numbers of literal bytes, hints and new names as `u32`.
pub(super) const LINE_BYTES: usize = 20;

/// Up to so many names, a hint takes two bytes, and else four.
const NARROW_NAMES: usize = 1 << 16;

/// Where a line's parts are in its batch.
pub(crate) struct Line {
    pub id: u64,
    pub lits: Range<usize>,
    pub hints: Range<usize>,
    pub introduced: Range<usize>,
}

pub(super) enum Hints<'a> {
    Narrow(&'a [[u8; 2]]),
    Wide(&'a [[u8; 4]]),
}

/// The sections of a batch, while it is built.
#[derive(Default)]
pub(super) struct Sections {
    pub names: Vec<[u8; 8]>,
    pub fates: Vec<u8>,
    pub lines: Vec<[u8; LINE_BYTES]>,
    pub hints: Vec<u32>,
    pub lits: Vec<u8>,
}

impl Sections {
    pub fn push_line(&mut self, id: u64, lit_bytes: usize, hints: usize, introduced: usize) {
        let mut line = [0; LINE_BYTES];
        line[..8].copy_from_slice(&id.to_le_bytes());
        for (field, count) in line[8..].as_chunks_mut().0.iter_mut().zip([lit_bytes, hints, introduced]) {
            *field = (count as u32).to_le_bytes();
        }
        self.lines.push(line);
    }

    pub fn bytes(&self) -> usize {
        size(self.names.len(), self.lines.len(), self.hints.len(), self.lits.len())
    }

    pub fn take(&mut self, key: Key) -> Batch {
        // With room for the length that `Reversal` appends.
        let mut bytes = Vec::with_capacity(self.bytes() + size_of::<u64>());
        let counts = [self.names.len(), self.lines.len(), self.hints.len(), self.lits.len()].map(|count| count as u32);
        bytes.extend([key.epoch, key.lane].into_iter().chain(counts).flat_map(u32::to_le_bytes));
        bytes.extend_from_slice(self.names.as_flattened());
        bytes.extend_from_slice(&self.fates);
        bytes.extend_from_slice(self.lines.as_flattened());
        if self.names.len() <= NARROW_NAMES {
            bytes.extend(self.hints.iter().flat_map(|&index| (index as u16).to_le_bytes()));
        } else {
            bytes.extend(self.hints.iter().flat_map(|index| index.to_le_bytes()));
        }
        bytes.extend_from_slice(&self.lits);
        self.names.clear();
        self.fates.clear();
        self.lines.clear();
        self.hints.clear();
        self.lits.clear();
        Batch(bytes)
    }
}

fn size(names: usize, lines: usize, hints: usize, lit_bytes: usize) -> usize {
    HEADER_BYTES + 9 * names + LINE_BYTES * lines + hints * if names <= NARROW_NAMES { 2 } else { 4 } + lit_bytes
}

fn word(bytes: &[u8], index: usize) -> usize {
    u32::from_le_bytes(bytes.as_chunks().0[index]) as usize
}

impl Batch {
    pub fn end_of(epoch: u32) -> Self {
        Sections::default().take(Key { epoch, lane: 0 })
    }

    /// The batches that stand back to back in `bytes`.
    pub fn split_all(bytes: Vec<u8>) -> Vec<Self> {
        let first_len = |bytes: &[u8]| size(word(bytes, 2), word(bytes, 3), word(bytes, 4), word(bytes, 5));
        let (mut batches, mut rest) = (Vec::new(), &bytes[..]);
        while !rest.is_empty() {
            if first_len(rest) == bytes.len() {
                return vec![Self(bytes)];
            }
            let (batch, others) = rest.split_at(first_len(rest));
            batches.push(Self(batch.to_vec()));
            rest = others;
        }
        batches
    }

    pub fn read(file: &ScratchFile, extent: Extent) -> Result<Self> {
        let mut bytes = Vec::new();
        file.read(extent, &mut bytes)?;
        Ok(Self(bytes))
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn key(&self) -> Key {
        Key { epoch: word(&self.0, 0) as u32, lane: word(&self.0, 1) as u32 }
    }

    pub fn ends_epoch(&self) -> bool {
        self.key().lane == 0
    }

    fn name_count(&self) -> usize {
        word(&self.0, 2)
    }

    pub fn line_count(&self) -> usize {
        word(&self.0, 3)
    }

    pub fn names(&self) -> &[[u8; 8]] {
        self.0[HEADER_BYTES..][..8 * self.name_count()].as_chunks().0
    }

    pub(super) fn fates(&self) -> &[u8] {
        &self.0[HEADER_BYTES + 8 * self.name_count()..][..self.name_count()]
    }

    pub fn name(&self, index: usize) -> (u64, Fate) {
        (
            u64::from_le_bytes(self.names()[index]),
            [Fate::Keep, Fate::Delete, Fate::Ask][usize::from(self.fates()[index])],
        )
    }

    /// Settles each open fate, in the order of the names, by whether this is the ID's last use.
    pub fn settle(&mut self, mut is_last_use: impl FnMut(u64) -> bool) {
        let count = self.name_count();
        let (names, rest) = self.0[HEADER_BYTES..].split_at_mut(8 * count);
        for (name, fate) in names.as_chunks().0.iter().zip(rest).filter(|(_, fate)| **fate == Fate::Ask as u8) {
            *fate = if is_last_use(u64::from_le_bytes(*name) >> 1) { Fate::Delete } else { Fate::Keep } as u8;
        }
    }

    fn lines_start(&self) -> usize {
        HEADER_BYTES + 9 * self.name_count()
    }

    pub fn lits(&self) -> &[u8] {
        &self.0[self.0.len() - word(&self.0, 5)..]
    }

    pub(super) fn hints(&self) -> Hints<'_> {
        let bytes = &self.0[self.lines_start() + LINE_BYTES * self.line_count()..self.0.len() - self.lits().len()];
        if self.name_count() <= NARROW_NAMES {
            Hints::Narrow(bytes.as_chunks().0)
        } else {
            Hints::Wide(bytes.as_chunks().0)
        }
    }

    pub(super) fn hint_count(&self) -> usize {
        word(&self.0, 4)
    }

    /// The codes of a line's hints.
    pub fn hints_of(&self, line: &Line) -> impl Iterator<Item = u64> {
        let (hints, names) = (self.hints(), self.names());
        line.hints.clone().map(move |at| {
            u64::from_le_bytes(match hints {
                Hints::Narrow(hints) => names[usize::from(u16::from_le_bytes(hints[at]))],
                Hints::Wide(hints) => names[u32::from_le_bytes(hints[at]) as usize],
            })
        })
    }

    /// First to last, which is the reverse of how they were added.
    pub fn lines(&self) -> impl Iterator<Item = Line> {
        let mut ends = [self.lits().len(), self.hint_count(), self.name_count()];
        let lines = &self.0[self.lines_start()..].as_chunks::<LINE_BYTES>().0[..self.line_count()];
        lines.iter().rev().map(move |line| {
            let [lits, hints, introduced] = [0, 1, 2].map(|field| {
                let end = ends[field];
                ends[field] -= word(line, 2 + field);
                ends[field]..end
            });
            Line { id: u64::from_le_bytes(line.as_chunks().0[0]), lits, hints, introduced }
        })
    }
}
