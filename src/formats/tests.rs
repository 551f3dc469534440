//! The fast readers and decoders, each against its plain twin.

use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::simd::short_varints;
use super::{
    BackwardReader, Block, Dialect, EncodedStep, Ending, Expected, Kind, Origin, ParsedChunk, Prefetch, Problem,
    ProofReader, Scanner, Step, varint,
};
use crate::clause::{ClauseId, Clauses, Hint, Lit, lits};
use crate::storage::Input;

type Owned = (Kind, ClauseId, Vec<u8>, Vec<u8>, u64);

fn owned(encoded: EncodedStep) -> Owned {
    (encoded.kind, encoded.id, encoded.lits.to_vec(), encoded.hints.to_vec(), encoded.position)
}

/// Mostly codes whose first or only byte is a tag.
fn code() -> impl Strategy<Value = u64> {
    prop_oneof![4 => prop::sample::select(b"aaadi".map(u64::from).to_vec()), 1 => 2..20_000u64, 1 => 2..u64::MAX]
}

fn step() -> impl Strategy<Value = Vec<u8>> {
    let list = || prop::collection::vec(code(), 0..4);
    (prop::sample::select(&b"aaadi"[..]), code(), list(), list()).prop_map(|(tag, id, first, second)| {
        let mut bytes = vec![tag];
        let numbers = match tag {
            b'a' => [&[id & !1], &first[..], &[0], &second].concat(),
            b'i' => [&[id & !1], &first[..]].concat(),
            _ => first,
        };
        numbers.into_iter().chain([0]).for_each(|code| varint::push(&mut bytes, code));
        bytes
    })
}

/// A well-formed step, whose lists may be longer than a window.
fn lrat_step() -> impl Strategy<Value = Vec<u8>> {
    let list = || prop::collection::vec(1..20_000u64, 0..20);
    (any::<bool>(), 1..1u64 << 40, list(), list()).prop_map(|(adds, id, lits, ids)| {
        let mut bytes = vec![if adds { b'a' } else { b'd' }];
        let head = [2 * id].into_iter().chain(lits.into_iter().map(|lit| lit + 1)).chain([0]).filter(|_| adds);
        head.chain(ids.into_iter().map(|id| 2 * id)).chain([0]).for_each(|code| varint::push(&mut bytes, code));
        bytes
    })
}

fn reader_of(bytes: Vec<u8>, dialect: Dialect) -> ProofReader {
    ProofReader::with_encoding(Scanner::new(Input::plain("p", Cursor::new(bytes))), dialect, true)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// The file is cut anywhere, and read in blocks of a few bytes by readers that take turns.
    #[test]
    fn backwards_is_the_reverse_of_forwards(steps in prop::collection::vec(step(), 0..40), lost in 0..30usize, block in 1..9usize, turn in 1..9usize) {
        let mut bytes = steps.concat();
        bytes.truncate(bytes.len().saturating_sub(lost));
        let mut forward = reader_of(bytes.clone(), Dialect::Partial);
        let expected: Vec<Owned> = std::iter::from_fn(|| forward.next_encoded().ok()?.map(owned)).collect();
        prop_assert!(lost > 0 || expected.len() == steps.len());

        let (origin, mut buffer) = (Origin { name: "p".into(), binary: true }, Block::default());
        let read_at = |block: &mut [u8], at: u64| {
            block.copy_from_slice(&bytes[at as usize..][..block.len()]);
            Ok(())
        };
        let mut reader = BackwardReader::new(read_at, &origin, &mut buffer, bytes.len() as u64, 0).with_first_read(block);
        reader.drop_cut_step().unwrap();
        let whole = reader.position();
        let (mut end, mut found) = (whole, Vec::new());
        while end > 0 {
            let mut reader = BackwardReader::new(read_at, &origin, &mut buffer, end, 0).with_first_read(block);
            found.extend(std::iter::from_fn(|| reader.previous().unwrap().map(owned)).take(turn));
            end = reader.position();
        }
        found.reverse();
        prop_assert_eq!(&found, &expected);

        // Each reader now hands its block on, with one step too many read, and some blocks are fetched ahead.
        let (prefetch, mut kept) = (Prefetch::new(whole, 3 * block, 3), Block::default());
        (end, found) = (whole, Vec::new());
        while end > 0 {
            (0..lost % 5).for_each(|_| _ = prefetch.fetch(read_at));
            let mut reader = BackwardReader::resuming(read_at, &origin, &mut kept, end, &prefetch);
            found.extend(std::iter::from_fn(|| reader.previous().unwrap().map(owned)).take(turn));
            end = reader.position();
            reader.previous().unwrap();
            prefetch.pause(&mut kept, end);
        }
        found.reverse();
        prop_assert_eq!(found, expected);
    }

    #[test]
    fn a_series_has_just_what_previous_would_give(steps in prop::collection::vec((step(), 0..6), 0..60), last in 1..1u64 << 16, stride in 1..300u64, block in 1..300usize) {
        // Most additions get the next ID of a series, which passes from two bytes to three.
        let mut next = last;
        let mut in_series = |(step, choice): &(Vec<u8>, i32)| {
            let Some((_, len)) = varint::first(&step[1..]).filter(|_| step[0] == b'a' && *choice > 0) else { return step.clone() };
            let mut bytes = vec![b'a'];
            next += stride;
            varint::push(&mut bytes, 2 * next);
            [&bytes, &step[1 + len..]].concat()
        };
        let bytes: Vec<u8> = steps.iter().flat_map(&mut in_series).collect();
        let (origin, mut buffer) = (Origin { name: "p".into(), binary: true }, Block::default());
        let read_at = |block: &mut [u8], at: u64| {
            block.copy_from_slice(&bytes[at as usize..][..block.len()]);
            Ok(())
        };
        let [plain, fast] = [0, 7].map(|most| {
            let mut reader = BackwardReader::new(read_at, &origin, &mut buffer, bytes.len() as u64, 0).with_first_read(block);
            let mut seen = Vec::new();
            while let Some(step) = reader.previous().unwrap().map(owned) {
                let count = (step.1.get().saturating_sub(1) / stride).min(most);
                let series = reader.series(Expected { first: ClauseId::new(step.1.get().saturating_sub(stride)), stride, count });
                seen.extend([step].into_iter().chain((0..series.len()).map(|index| owned(series.addition(index)))));
                reader.pass(series.len());
            }
            seen
        });
        prop_assert_eq!(fast, plain);
    }

    #[test]
    fn a_skim_ends_where_an_addition_starts(steps in prop::collection::vec(step(), 0..60), len in 1..400usize) {
        let mut reader = reader_of(steps.concat(), Dialect::Partial);
        let end = reader.skim(|bytes| Some(len).filter(|&len| len < bytes.len()));
        if reader.offset() > 0 {
            let position = reader.next_encoded().unwrap().unwrap().position;
            prop_assert!(reader.offset() <= end);
            let starts = steps.iter().scan(0, |end, step| Some((std::mem::replace(end, *end + step.len() as u64), step[0])));
            prop_assert!(starts.into_iter().any(|start| start == (position, b'a')));
        }
    }

    /// Some steps are malformed, and one byte may be anything.
    #[test]
    fn passages_hold_the_steps_that_the_reader_gives(steps in prop::collection::vec(prop_oneof![30 => lrat_step(), 1 => step()], 0..40), noise in any::<(usize, u8)>(), len in 1..600usize) {
        let mut bytes = steps.concat();
        bytes.get_mut(noise.0 % 2000).into_iter().for_each(|byte| *byte = noise.1);
        let (mut reader, mut step, mut hints) = (reader_of(bytes.clone(), Dialect::Lrat), Step::default(), Vec::new());
        let (mut expected, mut deleted) = (Vec::new(), Vec::new());
        let is_clean = loop {
            match reader.read_deferring_hints(&mut step, &mut hints) {
                Ok(true) if step.kind == Kind::Delete => deleted.extend_from_slice(&step.hints),
                Ok(true) if hints.last().is_none_or(|&byte| byte < 0x80) => {
                    expected.push((std::mem::take(&mut deleted), step.id, step.position, step.lits.clone(), std::mem::take(&mut hints)));
                }
                last => break matches!(last, Ok(false)),
            }
        };
        let (mut reader, mut passage, mut found) = (reader_of(bytes, Dialect::Lrat), ParsedChunk::new(false), Vec::new());
        deleted.clear();
        while passage.ending.is_none() {
            passage.load(&mut reader, len);
            passage.parse(reader.origin());
            for (index, (addition, more, lits)) in passage.steps().enumerate() {
                let deleted = [&std::mem::take(&mut deleted), more].concat();
                found.push((deleted, addition.id, addition.position, lits.to_vec(), passage.encoded_hints(index).to_vec()));
            }
            deleted.extend_from_slice(passage.last_deleted());
        }
        prop_assert_eq!((found, matches!(passage.ending, Some(Ending::EndOfFile))), (expected, is_clean));
    }

    #[test]
    fn lists_decode_to_their_codes(codes in prop::collection::vec((any::<u64>(), 0..64u32), 0..60), widest in prop::sample::select(vec![0, 36, 43])) {
        let codes: Vec<u64> = codes.into_iter().map(|(code, shift)| code >> shift.max(widest)).collect();
        let (mut bytes, mut decoded) = (Vec::new(), vec![Hint::from_code(7)]);
        codes.iter().for_each(|&code| varint::push(&mut bytes, code));
        prop_assert!(varint::decode(&bytes, &mut decoded).is_some());
        prop_assert_eq!(decoded, codes.into_iter().map(Hint::from_code).collect::<Vec<_>>());
    }

    #[test]
    fn a_cell_holds_what_a_push_writes(code in any::<u64>(), shift in 15..64u32) {
        let (cell, mut bytes) = (varint::cell(code >> shift), Vec::new());
        varint::push(&mut bytes, code >> shift);
        prop_assert_eq!(&cell[..varint::cell_len(cell)], bytes);
prop_assert!(code >> shift >> 28 > 0 || varint::short_cell((code >> shift) as u32) == cell);
    }

    #[test]
    fn the_vector_decoder_agrees_with_its_safe_twin(bytes in prop::collection::vec(prop_oneof![3 => 0..128u8, 2 => 128..=255u8], 0..70)) {
        let (mut fast, mut plain, mut narrow) = (Vec::<Hint>::new(), Vec::<Hint>::new(), Vec::<Lit>::new());
        if short_varints::decode(&bytes, &mut fast) {
            prop_assert!(varint::decode_one_by_one(&bytes, &mut plain).is_some());
            prop_assert!(short_varints::decode(&bytes, &mut narrow));
            prop_assert!(narrow.iter().map(|lit| u64::from(lit.code())).eq(plain.iter().map(|hint| hint.code())));
            prop_assert_eq!(fast, plain);
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn the_vector_decoder_applies_where_the_processor_has_it() {
    let bytes = [0x81, 2, 3, 0x84, 0x85, 0x86, 7, 8, 9];
    for len in [0, 2, 3, 7, 9] {
        assert_eq!(short_varints::decode(&bytes[..len], &mut Vec::<Hint>::new()), crate::processor::has_avx2());
    }
}

/// Many pieces long, with a few lines that only the full parser takes.
#[test]
fn a_long_formula_is_the_same_on_any_threads_and_its_faults_have_their_lines() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut text, mut clauses) = (String::from("p cnf 99999 100000\n"), Clauses::default());
    for _ in 0..100_000 {
        let clause: Vec<i64> =
            (0..random.usize(..6)).map(|_| random.i64(1..100_000) * [1, -1][random.usize(..2)]).collect();
        clause.iter().for_each(|lit| text += &format!("{lit}{}", if random.usize(..20) == 0 { "\n" } else { " " }));
        text += ["0\nc remark 1 0\n", "0\u{a0}\n", "0\r\n"].get(random.usize(..60_000)).unwrap_or(&"0\n");
        clauses.push(&lits(&clause));
    }
    let parse = |text: &str, threads| Problem::parse_clauses(Input::plain("f", Cursor::new(text.to_owned())), threads);
    for threads in [1, 2, 5] {
        assert!(parse(&text, threads).unwrap().cnf.clauses == clauses);
        let (before, after) = text.split_at(text[..random.usize(100..text.len())].rfind('\n').unwrap() + 1);
        let error = parse(&format!("{before}100000 {after}"), threads).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("f, line {}: the header declares 99999 var", before.lines().count() + 1)),
            "{error}"
        );
    }
}
