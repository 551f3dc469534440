//! Cuts a binary LRAT proof, from its end, into stretches of whole steps, so that several threads can read them and
//! find their steps. Literals and hints stay encoded.

use std::ops::Range;

use super::block::{Block, ReadAt};
use super::reader::BackwardReader;
use crate::clause::{ClauseId, Hint};
use crate::error::{Cause, Error, Result};
use crate::formats::framing::{self, Kind, split_id};
use crate::formats::proof::origin::Origin;
use crate::formats::proof::step::EncodedStep;
use crate::formats::simd::zeros::append_zeros;
use crate::formats::varint;

#[derive(Default)]
pub(crate) struct Stretch {
    /// Where it is in the file.
    pub range: Range<u64>,
    bytes: Vec<u8>,
    zeros: Vec<u32>,
    additions: Vec<Addition>,
    deleted: Vec<ClauseId>,
}

/// The other fields are indices of bytes.
struct Addition {
    id: ClauseId,
    /// How many clauses the stretch deletes before it.
    deleted_before: u32,
    start: u32,
    lits_start: u32,
    lits_end: u32,
    hints_end: u32,
}

impl Stretch {
    /// The last offset up to `offset` at which a step ends, or else 0.
    pub fn step_end(read_at: impl ReadAt, origin: &Origin, offset: u64) -> Result<u64> {
        let mut block = Block::default();
        let mut reader = BackwardReader::new(read_at, origin, &mut block, offset, 0);
        reader.drop_cut_step()?;
        Ok(reader.position())
    }

    /// Reads the steps in `range`. Unless it `decodes_deletions`, it passes over those.
    pub fn read(&mut self, read_at: impl ReadAt, origin: &Origin, decodes_deletions: bool) -> Result<()> {
        self.bytes.resize((self.range.end - self.range.start) as usize, 0);
        read_at(&mut self.bytes, self.range.start).map_err(|error| Error::io("read", &origin.name, &error))?;
        self.zeros.clear();
        append_zeros(&self.bytes, 0, &mut self.zeros);
        self.additions.clear();
        self.deleted.clear();
        self.find_steps(decodes_deletions).map_err(|start| {
            origin.error(Cause::Malformed, self.range.start + start as u64, "this is no well-formed step of LRAT")
        })
    }

    /// An error is the start of a malformed step.
    fn find_steps(&mut self, decodes_deletions: bool) -> std::result::Result<(), usize> {
        let Self { bytes, zeros, additions, deleted, .. } = self;
        let mut zeros = zeros.iter().map(|&zero| zero as usize);
        let mut start = 0;
        while let Some(mut end) = zeros.next() {
            match bytes[start] {
                framing::ADD if varint::is_last_byte(bytes[end - 1]) => {
                    let (id, lits) = split_id(&bytes[start + 1..], end - start - 1).map_err(|_| start)?;
                    let lits_end = end;
                    end = zeros.next().ok_or(start)?;
                    additions.push(Addition {
                        id,
                        deleted_before: deleted.len() as u32,
                        start: start as u32,
                        lits_start: (lits_end - lits.len()) as u32,
                        lits_end: lits_end as u32,
                        hints_end: end as u32,
                    });
                }
                framing::DELETE if decodes_deletions => {
                    let mut next = start + 1;
                    while next < end {
                        let (code, len) = varint::first(&bytes[next..]).ok_or(start)?;
                        next += len;
                        if Hint::from_code(code).is_candidate() || next > end {
                            return Err(start);
                        }
                        deleted.push(Hint::from_code(code).id());
                    }
                }
                framing::DELETE => {}
                _ => return Err(start),
            }
            start = end + 1;
        }
        if start == bytes.len() { Ok(()) } else { Err(start) }
    }

    /// The additions from the last to the first, each with the clauses that are deleted just after it.
    #[inline]
    pub fn last_to_first(&self) -> impl Iterator<Item = (EncodedStep<'_>, &[ClauseId])> {
        let mut deleted = &self.deleted[..];
        self.additions.iter().rev().map(move |addition| {
            let Addition { id, deleted_before, start, lits_start, lits_end, hints_end } = *addition;
            let deleted_after;
            (deleted, deleted_after) = deleted.split_at(deleted_before as usize);
            let lits = &self.bytes[lits_start as usize..lits_end as usize];
            let hints = &self.bytes[lits_end as usize + 1..hints_end as usize];
            let position = self.range.start + u64::from(start);
            (EncodedStep { kind: Kind::Add, id, lits, hints, position }, deleted_after)
        })
    }

    /// The clauses that are deleted before the first addition.
    pub fn first_deleted(&self) -> &[ClauseId] {
        &self.deleted[..self.additions.first().map_or(self.deleted.len(), |first| first.deleted_before as usize)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;
    use crate::formats::writer::Encoding;

    /// The steps last to first: an addition by its ID and position, and a deleted clause by its ID.
    fn read_in_stretches(bytes: &[u8], len: u64) -> Result<Vec<(ClauseId, Option<u64>)>> {
        let origin = &Origin { name: "proof".into(), binary: true };
        let read_at = |out: &mut [u8], at: u64| {
            out.copy_from_slice(&bytes[at as usize..][..out.len()]);
            Ok(())
        };
        let (mut stretch, mut steps) = (Stretch::default(), Vec::new());
        let mut end = Stretch::step_end(read_at, origin, bytes.len() as u64)?;
        while end > 0 {
            stretch.range = Stretch::step_end(read_at, origin, end.saturating_sub(len))?..end;
            end = stretch.range.start;
            stretch.read(read_at, origin, true)?;
            for (step, deleted) in stretch.last_to_first() {
                steps.extend(deleted.iter().rev().map(|&id| (id, None)));
                steps.push((step.id, Some(step.position)));
            }
            steps.extend(stretch.first_deleted().iter().rev().map(|&id| (id, None)));
        }
        Ok(steps)
    }

    #[test]
    fn stretches_of_any_length_have_all_steps_though_hints_look_like_tags() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut bytes, mut expected) = (Vec::new(), Vec::new());
        for _ in 0..300 {
            let id = ClauseId::new(1 + (random.u64(..1 << 62) >> random.u32(..62)));
            if random.bool() {
                expected.push((id, Some(bytes.len() as u64)));
                let hints = [Hint::from_code(b"adi\x02"[random.usize(..4)].into())];
                Encoding::Binary.lrat_addition(&mut bytes, id, &lits(&[-48, 300]), &hints[..random.usize(..2)]);
            } else {
                expected.extend([(id, None), (id + 1, None)]);
                Encoding::Binary.lrat_deletion(&mut bytes, id, &[Hint::of(id), Hint::of(id + 1)]);
            }
        }
        expected.reverse();
        bytes.extend(b"a\x02\0\x04");
        for len in [1, 7, 100, 1 << 20] {
            assert_eq!(read_in_stretches(&bytes, len).unwrap(), expected);
        }
        for malformed in [&b"d\x03\0"[..], b"d\x82\0", b"i\x02\0", b"a\x02\x84\0\0", b"a\x03\0\0", b"c\nd\x02\0"] {
            assert!(read_in_stretches(&[b"d\x02\0", malformed].concat(), 100).is_err(), "{malformed:?}");
        }
    }
}
