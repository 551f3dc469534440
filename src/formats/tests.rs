//! The backward reader and the vector decoder, each against its plain twin.

use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{BackwardReader, Dialect, EncodedStep, Kind, Origin, ProofReader, Scanner, varint, vector};
use crate::clause::{ClauseId, Hint, Lit};
use crate::storage::Input;

type Owned = (Kind, ClauseId, Vec<u8>, Vec<u8>, u64);

fn owned(encoded: EncodedStep) -> Owned {
    (encoded.kind, encoded.id, encoded.lits.to_vec(), encoded.hints.to_vec(), encoded.place)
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

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// The file is cut anywhere, and read in blocks of a few bytes by readers that take turns.
    #[test]
    fn backwards_is_the_reverse_of_forwards(steps in prop::collection::vec(step(), 0..40), lost in 0..30usize, block in 1..9usize, turn in 1..9usize) {
        let mut bytes = steps.concat();
        bytes.truncate(bytes.len().saturating_sub(lost));
        let mut forward = ProofReader::with_encoding(Scanner::new(Input::plain("p", Cursor::new(bytes.clone()))), Dialect::Partial, true);
        let expected: Vec<Owned> = std::iter::from_fn(|| forward.next_encoded().ok()?.map(owned)).collect();
        prop_assert!(lost > 0 || expected.len() == steps.len());

        let (origin, mut buffer) = (Origin { name: "p".into(), binary: true }, Vec::new());
        let read_at = |block: &mut [u8], at: u64| {
            block.copy_from_slice(&bytes[at as usize..][..block.len()]);
            Ok(())
        };
        let mut reader = BackwardReader::new(read_at, &origin, &mut buffer, bytes.len() as u64, 0).with_first_read(block);
        reader.drop_cut_step().unwrap();
        let (mut end, mut found) = (reader.position(), Vec::new());
        while end > 0 {
            let mut reader = BackwardReader::new(read_at, &origin, &mut buffer, end, 0).with_first_read(block);
            found.extend(std::iter::from_fn(|| reader.previous().unwrap().map(owned)).take(turn));
            end = reader.position();
        }
        found.reverse();
        prop_assert_eq!(found, expected);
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
        prop_assert_eq!(&cell[..cell[7].into()], bytes);
    }

    #[test]
    fn the_vector_decoder_agrees_with_its_safe_twin(bytes in prop::collection::vec(prop_oneof![3 => 0..128u8, 2 => 128..=255u8], 0..70)) {
        let (mut fast, mut plain, mut narrow) = (Vec::<Hint>::new(), Vec::<Hint>::new(), Vec::<Lit>::new());
        if vector::decode(&bytes, &mut fast) {
            prop_assert!(varint::decode_one_by_one(&bytes, &mut plain).is_some());
            prop_assert!(vector::decode(&bytes, &mut narrow));
            prop_assert!(narrow.iter().map(|lit| u64::from(lit.code())).eq(plain.iter().map(|hint| hint.code())));
            prop_assert_eq!(fast, plain);
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn the_vector_decoder_applies_where_the_processor_has_it() {
    assert_eq!(
        vector::decode(&[0x81, 2, 3, 0x84, 0x85, 0x86, 7, 8, 9], &mut Vec::<Hint>::new()),
        is_x86_feature_detected!("avx2")
    );
}
