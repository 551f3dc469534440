//! The fast ways to read a proof forwards, against the plain reader.

use proptest::collection::vec;
use proptest::prelude::*;

use super::dialect::Dialect;
use super::parsed_chunk::{Ending, ParsedChunk};
use super::step::Step;
use crate::clause::{ClauseId, Hint, Lit};
use crate::formats::samples::{for_all, lrat_step, misleading_step, reader_of};
use crate::formats::{Kind, framing, varint};

#[test]
fn a_skim_ends_where_an_addition_starts() {
    for_all((vec(misleading_step(), 0..60), 1..400usize), |(steps, len)| {
        let mut reader = reader_of(steps.concat(), Dialect::Partial);
        let end = reader.skim(|bytes| (len < bytes.len()).then_some(len));
        if reader.offset() == 0 {
            return;
        }
        let position = reader.next_encoded().unwrap().unwrap().position;
        assert!(reader.offset() <= end);
        let mut addition_starts = Vec::new();
        let mut start = 0;
        for step in steps {
            if step[0] == framing::ADD {
                addition_starts.push(start);
            }
            start += step.len() as u64;
        }
        assert!(addition_starts.contains(&position));
    });
}

#[derive(Debug, PartialEq)]
struct Lemma {
    deleted_before: Vec<Hint>,
    id: ClauseId,
    position: u64,
    lits: Vec<Lit>,
    encoded_hints: Vec<u8>,
}

/// The lemmas up to the first fault, and whether there is none.
fn read_step_by_step(file: Vec<u8>) -> (Vec<Lemma>, bool) {
    let mut reader = reader_of(file, Dialect::Lrat);
    let mut step = Step::default();
    let mut lemmas = Vec::new();
    let mut deleted = Vec::new();
    loop {
        let mut encoded_hints = Vec::new();
        match reader.read_deferring_hints(&mut step, &mut encoded_hints) {
            Ok(true) if step.kind == Kind::Delete => deleted.extend_from_slice(&step.hints),
            Ok(true) if encoded_hints.last().is_none_or(|&byte| varint::is_last_byte(byte)) => {
                let deleted_before = std::mem::take(&mut deleted);
                let lits = step.lits.clone();
                lemmas.push(Lemma { deleted_before, id: step.id, position: step.position, lits, encoded_hints });
            }
            Ok(false) => return (lemmas, true),
            Ok(true) | Err(_) => return (lemmas, false),
        }
    }
}

fn read_in_chunks(file: Vec<u8>, chunk_bytes: usize) -> (Vec<Lemma>, bool) {
    let mut reader = reader_of(file, Dialect::Lrat);
    let mut chunk = ParsedChunk::new(false);
    let mut lemmas = Vec::new();
    let mut deleted = Vec::new();
    while chunk.ending.is_none() {
        chunk.load(&mut reader, chunk_bytes);
        chunk.parse(reader.origin());
        for (index, (addition, more_deleted, lits)) in chunk.steps().enumerate() {
            deleted.extend_from_slice(more_deleted);
            lemmas.push(Lemma {
                deleted_before: std::mem::take(&mut deleted),
                id: addition.id,
                position: addition.position,
                lits: lits.to_vec(),
                encoded_hints: chunk.encoded_hints(index).to_vec(),
            });
        }
        deleted.extend_from_slice(chunk.last_deleted());
    }
    (lemmas, matches!(chunk.ending, Some(Ending::EndOfFile)))
}

/// Some steps are malformed, and one byte may be anything.
#[test]
fn chunks_hold_the_steps_that_the_reader_gives() {
    let steps = vec(prop_oneof![30 => lrat_step(), 1 => misleading_step()], 0..40);
    for_all((steps, 0..2000usize, any::<u8>(), 1..600usize), |(steps, damaged, noise, chunk_bytes)| {
        let mut file = steps.concat();
        if let Some(byte) = file.get_mut(damaged) {
            *byte = noise;
        }
        assert_eq!(read_in_chunks(file.clone(), chunk_bytes), read_step_by_step(file));
    });
}
