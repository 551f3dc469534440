//! Random binary proofs for the readers' tests, and a seeded runner for them.

use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use super::framing::{ADD, DELETE, IMPORT};
use super::scanner::Scanner;
use super::varint;
use crate::formats::{Dialect, ProofReader};
use crate::storage::Input;

/// Runs `test` on many values of `strategy`, and panics with the smallest on which it fails.
pub(super) fn for_all<S: Strategy>(strategy: S, test: impl Fn(S::Value)) {
    let config =
        ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap();
}

pub(super) fn reader_of(bytes: Vec<u8>, dialect: Dialect) -> ProofReader {
    ProofReader::with_encoding(Scanner::new(Input::plain("p", Cursor::new(bytes))), dialect, true)
}

/// The bytes of a step, whose lists each get a zero.
fn encoded(tag: u8, lists: &[&[u64]]) -> Vec<u8> {
    let mut bytes = vec![tag];
    for list in lists {
        for &code in *list {
            varint::push(&mut bytes, code);
        }
        bytes.push(0);
    }
    bytes
}

/// Mostly codes whose first or only byte is a tag.
fn misleading_code() -> impl Strategy<Value = u64> {
    let tags = [ADD, ADD, ADD, DELETE, IMPORT].map(u64::from).to_vec();
    prop_oneof![4 => prop::sample::select(tags), 1 => 2..20_000u64, 1 => 2..u64::MAX]
}

/// A step of a partial proof. Its lists are short, and their numbers may make no sense.
pub(super) fn misleading_step() -> impl Strategy<Value = Vec<u8>> {
    let tag = prop::sample::select(vec![ADD, ADD, ADD, DELETE, IMPORT]);
    let list = || prop::collection::vec(misleading_code(), 0..4);
    (tag, misleading_code(), list(), list()).prop_map(|(tag, id, first, second)| {
        let head = [&[id & !1], &first[..]].concat();
        match tag {
            ADD => encoded(tag, &[&head, &second]),
            IMPORT => encoded(tag, &[&head]),
            _ => encoded(tag, &[&first]),
        }
    })
}

/// A well-formed LRAT step, whose lists may be longer than a window.
pub(super) fn lrat_step() -> impl Strategy<Value = Vec<u8>> {
    let lits = prop::collection::vec(2..20_000u64, 0..20);
    let ids = prop::collection::vec((1..20_000u64).prop_map(|id| 2 * id), 0..20);
    (any::<bool>(), 1..1u64 << 40, lits, ids).prop_map(|(is_addition, id, lits, ids)| {
        if is_addition { encoded(ADD, &[&[&[2 * id], &lits[..]].concat(), &ids]) } else { encoded(DELETE, &[&ids]) }
    })
}
