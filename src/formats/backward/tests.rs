//! The backward reader against the forward one, and its fast path against its plain one.

use proptest::collection::vec;

use super::block::{Block, ReadAt};
use super::prefetch::Prefetch;
use super::reader::BackwardReader;
use super::strided::Expected;
use crate::clause::ClauseId;
use crate::formats::samples::{for_all, misleading_step, reader_of};
use crate::formats::{Dialect, EncodedStep, Kind, Origin, framing, varint};

#[derive(Debug, PartialEq)]
struct OwnedStep {
    kind: Kind,
    id: ClauseId,
    lits: Vec<u8>,
    hints: Vec<u8>,
    position: u64,
}

fn owned(EncodedStep { kind, id, lits, hints, position }: EncodedStep) -> OwnedStep {
    OwnedStep { kind, id, lits: lits.to_vec(), hints: hints.to_vec(), position }
}

fn origin() -> Origin {
    Origin { name: "p".into(), binary: true }
}

fn read_at(file: &[u8]) -> impl ReadAt {
    move |buffer: &mut [u8], offset: u64| {
        buffer.copy_from_slice(&file[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

/// The whole steps of `file`, from the last to the first.
fn reversed_steps(file: &[u8]) -> Vec<OwnedStep> {
    let mut reader = reader_of(file.to_vec(), Dialect::Partial);
    let mut steps = Vec::new();
    while let Ok(Some(step)) = reader.next_encoded() {
        steps.push(owned(step));
    }
    steps.reverse();
    steps
}

fn read_up_to(count: usize, reader: &mut BackwardReader<impl ReadAt>, steps: &mut Vec<OwnedStep>) {
    for _ in 0..count {
        steps.extend(reader.previous().unwrap().map(owned));
    }
}

/// The file is cut anywhere, and read in blocks of a few bytes by readers that take turns.
#[test]
fn backwards_is_the_reverse_of_forwards() {
    let cases = (vec(misleading_step(), 0..40), 0..30usize, 1..9usize, 1..9usize);
    for_all(cases, |(steps, lost_bytes, first_read, steps_in_a_turn)| {
        let mut file = steps.concat();
        file.truncate(file.len().saturating_sub(lost_bytes));
        let expected = reversed_steps(&file);
        assert!(lost_bytes > 0 || expected.len() == steps.len());

        let origin = origin();
        let mut block = Block::default();
        let mut reader =
            BackwardReader::new(read_at(&file), &origin, &mut block, file.len() as u64, 0).with_first_read(first_read);
        reader.drop_cut_step().unwrap();
        let mut end = reader.position();
        let mut found = Vec::new();
        while end > 0 {
            let mut reader =
                BackwardReader::new(read_at(&file), &origin, &mut block, end, 0).with_first_read(first_read);
            read_up_to(steps_in_a_turn, &mut reader, &mut found);
            end = reader.position();
        }
        assert_eq!(found, expected);
    });
}

/// Each reader hands its block on, with one step too many read, and some blocks are fetched ahead.
#[test]
fn readers_that_resume_lose_no_step() {
    let cases = (vec(misleading_step(), 0..40), 0..5usize, 3..25usize, 1..9usize);
    for_all(cases, |(steps, fetches, block_bytes, steps_in_a_turn)| {
        let file = steps.concat();
        let origin = origin();
        let mut block = Block::default();
        let mut end = file.len() as u64;
        let prefetch = Prefetch::new(end, block_bytes, 3);
        let mut found = Vec::new();
        while end > 0 {
            for _ in 0..fetches {
                prefetch.fetch(read_at(&file));
            }
            let mut reader = BackwardReader::resuming(read_at(&file), &origin, &mut block, end, &prefetch);
            read_up_to(steps_in_a_turn, &mut reader, &mut found);
            end = reader.position();
            reader.previous().unwrap();
            drop(reader);
            prefetch.pause(&mut block, end);
        }
        assert_eq!(found, reversed_steps(&file));
    });
}

/// Most additions get the next ID of a series, which passes from two bytes to three.
#[test]
fn a_series_has_just_what_previous_would_give() {
    let cases = (vec((misleading_step(), 0..6), 0..60), 1..1u64 << 16, 1..300u64, 1..300usize);
    for_all(cases, |(steps, mut id, stride, first_read)| {
        let mut file = Vec::new();
        for (step, choice) in steps {
            if step[0] == framing::ADD && choice > 0 {
                let (_, id_len) = varint::first(&step[1..]).unwrap();
                id += stride;
                file.push(framing::ADD);
                varint::push(&mut file, 2 * id);
                file.extend_from_slice(&step[1 + id_len..]);
            } else {
                file.extend(step);
            }
        }

        let origin = origin();
        let mut block = Block::default();
        let mut reader =
            BackwardReader::new(read_at(&file), &origin, &mut block, file.len() as u64, 0).with_first_read(first_read);
        let mut found = Vec::new();
        while let Some(step) = reader.previous().unwrap().map(owned) {
            let first = ClauseId::new(step.id.get().saturating_sub(stride));
            let count = (step.id.get().saturating_sub(1) / stride).min(7);
            found.push(step);
            let series = reader.series(Expected { first, stride, count });
            found.extend((0..series.len()).map(|index| owned(series.addition(index))));
            reader.pass(series.len());
        }
        assert_eq!(found, reversed_steps(&file));
    });
}
