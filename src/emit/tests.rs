//! Takes random proofs through batches, and compares the results with those of plain code.

use std::collections::{HashMap, HashSet, VecDeque};

use super::batch::HintIndices;
use super::*;
use crate::clause::{ClauseId, Clauses, Hint, Lit, Modulus, Var};
use crate::cluster::Cluster;
use crate::collections::Buffer;
use crate::error::Result;
use crate::formats::varint;
use crate::formats::writer::Encoding;
use crate::options::Format;

#[derive(Clone, Debug, PartialEq)]
struct Lemma {
    id: ClauseId,
    lits: Vec<Lit>,
    hints: Vec<Hint>,
    /// The clauses that no later lemma uses, in the order of their deletion.
    last_used: Vec<ClauseId>,
}

/// What a random proof is like. Its hints name live clauses, but derive nothing.
#[derive(Clone, Copy, Debug)]
struct Shape {
    input_count: u64,
    first_id: u64,
    stride: u64,
    lemma_count: usize,
    most_hints: usize,
    variables: u32,
    has_candidates: bool,
    /// Whether the builder may have direct inputs. Most hints are then to input clauses.
    has_direct_inputs: bool,
    batch_bytes: usize,
}

const SMALL: Shape = Shape {
    input_count: 50,
    first_id: 51,
    stride: 3,
    lemma_count: 300,
    most_hints: 90,
    variables: 1 << 20,
    has_candidates: true,
    has_direct_inputs: false,
    batch_bytes: 3000,
};

/// Formulas for which the indices of direct inputs are narrow, wide, and as large as they get.
const DIRECT: [Shape; 3] = [direct(1 << 14), direct(1 << 20), direct((1 << 27) - 1)];

/// Enough antecedents in one batch to make its indices wide.
const WIDE: Shape = Shape {
    input_count: 1 << 24,
    first_id: 1 << 25,
    lemma_count: 40,
    most_hints: 10_000,
    batch_bytes: 1 << 30,
    ..SMALL
};

/// Enough for several windows of the LRAT writer.
const LONG: Shape = Shape { lemma_count: 30_000, most_hints: 8, batch_bytes: 50_000, ..SMALL };

const fn direct(input_count: u64) -> Shape {
    Shape { input_count, first_id: input_count + 1, has_direct_inputs: true, ..SMALL }
}

/// IDs that pass each bound at which hints take another way: of short varints, of compact hints, and of each
/// width of tokens in text and binary.
fn shapes() -> Vec<Shape> {
    let mut shapes = vec![SMALL, Shape { batch_bytes: 0, ..SMALL }, WIDE];
    shapes.extend(DIRECT);
    for bound in [100_000, 1 << 27, 1 << 31, 10u64.pow(13), 1 << 48, 1 << 49, ClauseId::MAX.get() - 1000] {
        shapes.push(Shape { first_id: bound - 400, ..SMALL });
        shapes.push(Shape { input_count: bound - 100, first_id: bound - 99, ..SMALL });
    }
    shapes.push(Shape { first_id: 1 << 50, ..direct(1 << 20) });
    shapes
}

impl Shape {
    /// The last lemma is the empty clause.
    fn proof(&self, seed: u64) -> Vec<Lemma> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut lemmas: Vec<Lemma> = Vec::new();
        for index in 0..self.lemma_count {
            let lit_count = if index + 1 == self.lemma_count { 0 } else { random.usize(1..4) };
            let lits = (0..lit_count).map(|_| Var::new(random.u32(1..=self.variables)).lit(random.bool())).collect();
            let hints = (0..random.usize(..=self.most_hints)).map(|_| self.hint(&mut random, &lemmas)).collect();
            let id = ClauseId::new(self.first_id + index as u64 * self.stride);
            lemmas.push(Lemma { id, lits, hints, last_used: Vec::new() });
        }
        let mut used = HashSet::new();
        for lemma in lemmas.iter_mut().rev() {
            for hint in &lemma.hints {
                if self.is_deleted(hint.id()) && used.insert(hint.id()) {
                    lemma.last_used.push(hint.id());
                }
            }
        }
        lemmas
    }

    fn hint(&self, random: &mut fastrand::Rng, earlier: &[Lemma]) -> Hint {
        let input_percent = if self.has_direct_inputs { 85 } else { 50 };
        let id = if earlier.is_empty() || random.u8(..100) < input_percent {
            // The first and the last input clause are the likeliest to be off by one.
            ClauseId::new([1, self.input_count, random.u64(1..=self.input_count)][random.usize(..8).min(2)])
        } else {
            let distance = random.usize(..earlier.len()) >> random.u32(..8);
            earlier[earlier.len() - 1 - distance].id
        };
        if self.has_candidates && random.u8(..20) == 0 { Hint::candidate(id) } else { Hint::of(id) }
    }

    fn is_deleted(&self, id: ClauseId) -> bool {
        !(self.has_direct_inputs && id.is_input(self.input_count))
    }

    fn builder(&self) -> BatchBuilder {
        let builder = BatchBuilder::new(self.batch_bytes);
        if self.has_direct_inputs { builder.with_direct_inputs(self.input_count) } else { builder }
    }

    /// The batches, in the order of the proof. Some lemmas are pushed with encoded hints, and some with decoded ones.
    fn pack(&self, lemmas: &[Lemma]) -> Batches {
        let mut builder = self.builder();
        let mut used = HashSet::new();
        let mut batches = VecDeque::new();
        for (index, lemma) in lemmas.iter().enumerate().rev() {
            let describe = |hint: Hint| {
                let is_last = self.is_deleted(hint.id()) && used.insert(hint.id());
                Ok(Antecedent { hint, last_use: if is_last { LastUse::Yes } else { LastUse::No } })
            };
            let lits = encoded(&lemma.lits);
            if index % 3 == 0 {
                builder.push(lemma.id, &lits, &lemma.hints, describe).unwrap();
            } else {
                assert!(builder.push_encoded(lemma.id, &lits, &encoded(&lemma.hints), describe).unwrap());
            }
            if builder.is_full() || index == 0 {
                batches.push_front(builder.take(Key::LONE).unwrap());
            }
        }
        Batches(batches)
    }
}

fn encoded(numbers: &[impl varint::Coded]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &number in numbers {
        Encoding::Binary.number(&mut bytes, number);
    }
    bytes
}

struct Batches(VecDeque<Batch>);

impl Source for Batches {
    fn next(&mut self) -> Result<Option<Batch>> {
        Ok(self.0.pop_front())
    }
}

fn unpack(source: &mut impl Source) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    while let Some(batch) = source.next().unwrap() {
        for lemma in batch.lemmas() {
            let mut lits = Vec::new();
            varint::decode(&batch.lits()[lemma.lits.clone()], &mut lits).unwrap();
            let hints = batch.hints_of(&lemma).collect();
            lemmas.push(Lemma { id: lemma.id, lits, hints, last_used: batch.last_used_by(&lemma).collect() });
        }
    }
    lemmas
}

/// The proof as `formats::writer` writes it, step by step.
fn plain_lrat(
    lemmas: &[Lemma],
    format: &OutputFormat,
    input_count: u64,
    keeps_ids: bool,
    deletes_inputs: bool,
) -> Vec<u8> {
    let mut out = Vec::new();
    let mut new_ids = HashMap::new();
    for (index, lemma) in lemmas.iter().enumerate() {
        let id = if keeps_ids { lemma.id } else { ClauseId::new(input_count + 1 + index as u64) };
        new_ids.insert(lemma.id, id);
        let new_id = |old: ClauseId| if old.is_input(input_count) { old } else { new_ids[&old] };
        let hints: Vec<Hint> = lemma.hints.iter().map(|hint| hint.with_id(new_id(hint.id()))).collect();
        format.encoding.lrat_addition(&mut out, id, &lemma.lits, &hints);
        let deleted = lemma.last_used.iter().filter(|old| deletes_inputs || !old.is_input(input_count));
        let deleted: Vec<Hint> = deleted.map(|&old| Hint::of(new_id(old))).collect();
        if !deleted.is_empty() && !lemma.lits.is_empty() {
            format.encoding.lrat_deletion(&mut out, id, &deleted);
        }
    }
    out
}

fn lrat_format<'a>(shape: &Shape, encoding: Encoding) -> OutputFormat<'a> {
    let mut format = OutputFormat::plain(shape.input_count);
    format.encoding = encoding;
    format
}

fn written(format: &OutputFormat, threads: usize, mut batches: Batches) -> Result<Vec<u8>> {
    let lemma_count: usize = batches.0.iter().map(Batch::lemma_count).sum();
    let mut out = Vec::new();
    let addition_count = format.write(&Cluster::alone(), threads, &mut batches, |bytes| {
        out.extend_from_slice(bytes);
        Ok(())
    })?;
    assert_eq!(addition_count, lemma_count as u64);
    Ok(out)
}

#[test]
fn batches_give_back_lemmas_hints_and_last_uses() {
    let mut modes = HashSet::new();
    for shape in shapes() {
        let lemmas = shape.proof(1);
        let mut bytes = Vec::new();
        for batch in shape.pack(&lemmas).0 {
            modes.insert((matches!(batch.hints().indices, HintIndices::Wide(_)), batch.direct_input_count() > 0));
            bytes.extend_from_slice(batch.bytes());
        }
        assert!(unpack(&mut Batches(Batch::split_all(bytes).into())) == lemmas, "{shape:?}");
    }
    assert_eq!(modes.len(), 4, "narrow and wide indices are both tried with and without direct inputs");
}

#[test]
fn only_formulas_of_a_middle_size_have_direct_inputs() {
    for (input_count, is_direct) in [((1 << 14) - 1, false), (1 << 14, true), ((1 << 27) - 1, true), (1 << 27, false)] {
        let shape = direct(input_count);
        let batches = shape.pack(&shape.proof(2));
        assert_eq!(batches.0.iter().any(|batch| batch.direct_input_count() > 0), is_direct, "{input_count}");
    }
}

#[test]
fn repacking_into_other_batches_changes_no_lemma() {
    for shape in [SMALL, DIRECT[1], Shape { first_id: 1 << 49, ..SMALL }] {
        let lemmas = shape.proof(3);
        let mut builder = Shape { batch_bytes: 7000, ..shape }.builder();
        let mut repacked = Vec::new();
        for batch in shape.pack(&lemmas).0.iter().rev() {
            for lemma in batch.lemmas().collect::<Vec<_>>().iter().rev() {
                builder.repack(batch, lemma).unwrap();
                if builder.is_full() {
                    repacked.extend(builder.take(Key::LONE));
                }
            }
        }
        repacked.extend(builder.take(Key::LONE));
        assert!(unpack(&mut Batches(repacked.into_iter().rev().collect())) == lemmas, "{shape:?}");
    }
}

#[test]
fn malformed_hints_add_no_lemma() {
    let mut builder = BatchBuilder::new(BATCH_BYTES);
    let describe = |hint| Ok(Antecedent { hint, last_use: LastUse::No });
    assert!(!builder.push_encoded(ClauseId::new(9), &[2], &[4, 0x80], describe).unwrap());
    assert!(builder.take(Key::LONE).is_none());
}

#[test]
fn a_batch_keeps_its_key() {
    let kinds = [BatchKind::EndOfEpoch, BatchKind::Lemmas { solver_index: 0 }, BatchKind::Retired, BatchKind::Imported];
    for kind in kinds {
        let key = Key { epoch: u32::MAX, kind };
        assert_eq!(Batch::naming(key, [ClauseId::MAX].into_iter()).key(), key);
    }
}

#[test]
fn the_encoder_writes_what_the_plain_writer_does() {
    for shape in shapes() {
        let lemmas = shape.proof(4);
        let batches = shape.pack(&lemmas);
        let mut encoder = BatchEncoder::default();
        for encoding in [Encoding::Binary, Encoding::Text] {
            let format = lrat_format(&shape, encoding).keeping_ids(true);
            let mut out = Buffer::default();
            for batch in &batches.0 {
                let hints: Vec<Hint> = batch.antecedent_hints().collect();
                let last_used = &mut Vec::new();
                batch.select(LastUse::Yes, last_used);
                let renumbered = Renumbered { batch, first_id: ClauseId::NONE, new_hints: &hints, last_used };
                encoder.encode(&format, &renumbered, &mut out).unwrap();
            }
            assert!(out.items() == plain_lrat(&lemmas, &format, shape.input_count, true, false), "{shape:?}");
        }
    }
}

#[test]
fn the_lrat_writer_renumbers_as_a_plain_map_does_on_any_threads() {
    for shape in shapes().into_iter().chain([LONG]) {
        let lemmas = shape.proof(5);
        // Between them, these rename in turn, in parallel and never.
        for (encoding, threads, has_unique_ids, keeps_ids) in [
            (Encoding::Binary, 1, true, false),
            (Encoding::Binary, 2, true, false),
            (Encoding::Text, 3, true, false),
            (Encoding::Text, 3, false, false),
            (Encoding::Binary, 3, true, true),
        ] {
            let mut format = lrat_format(&shape, encoding).keeping_ids(keeps_ids);
            if has_unique_ids {
                format = format.with_unique_ids(Modulus::new(shape.stride));
            }
            let expected = plain_lrat(&lemmas, &format, shape.input_count, keeps_ids, false);
            assert!(written(&format, threads, shape.pack(&lemmas)).unwrap() == expected, "{shape:?} on {threads}");
        }
    }
}

#[test]
fn with_rat_steps_input_clauses_are_deleted_too() {
    let shape = Shape { input_count: 40_000, first_id: 50_000, ..SMALL };
    let lemmas = shape.proof(6);
    let mut used = vec![false; shape.input_count as usize];
    for hint in lemmas.iter().flat_map(|lemma| &lemma.hints) {
        if hint.id().is_input(shape.input_count) {
            used[hint.id().index()] = true;
        }
    }
    let unused = (0..used.len()).filter(|&index| !used[index]);
    let unused: Vec<Hint> = unused.map(|index| Hint::of(ClauseId::from_index(index))).collect();
    let clauses = Clauses::default();
    for encoding in [Encoding::Binary, Encoding::Text] {
        let format = lrat_format(&shape, encoding).with_rat_steps(Some(Inputs { used: &used, clauses: &clauses }));
        let mut expected = Vec::new();
        encoding.lrat_deletion(&mut expected, ClauseId::new(shape.input_count), &unused);
        expected.extend(plain_lrat(&lemmas, &format, shape.input_count, false, true));
        assert!(written(&format, 2, shape.pack(&lemmas)).unwrap() == expected);
    }
}

#[test]
fn drat_is_written_as_the_plain_writer_does_and_pdrat_is_refused() {
    let lemmas = SMALL.proof(7);
    let mut expected = Vec::new();
    for lemma in &lemmas {
        Encoding::Text.drat_addition(&mut expected, &lemma.lits);
        for id in &lemma.last_used {
            if let Some(deleted) = lemmas.iter().find(|other| other.id == *id)
                && !lemma.lits.is_empty()
            {
                Encoding::Text.drat_deletion(&mut expected, &deleted.lits);
            }
        }
    }
    let mut format = lrat_format(&SMALL, Encoding::Text);
    format.format = Format::Drat;
    assert!(written(&format, 1, SMALL.pack(&lemmas)).unwrap() == expected);
    format.format = Format::Pdrat;
    assert!(written(&format, 1, SMALL.pack(&lemmas)).unwrap_err().to_string().contains("PDRAT"));
}

#[test]
fn a_hint_to_an_unknown_lemma_is_told_and_left_as_it_is() {
    let hint = |id| Hint::candidate(ClauseId::new(id));
    let mut numbering = Numbering::new(10, Modulus::new(1));
    let clauses = [40, 30, 20].map(|id| (ClauseId::new(id), &[][..]));
    numbering.enter(&Batch::of_clauses(Key::LONE, clauses.into_iter()));
    numbering.retire(&[ClauseId::new(30)]);

    let mut hints = [10, 20, 30, 40, 50].map(hint).repeat(30);
    let mut missing = Vec::new();
    numbering.try_rename(&mut hints, |index| missing.push(index));
    assert_eq!(hints, [10, 11, 30, 13, 50].map(hint).repeat(30));
    assert!(missing.into_iter().eq((0..150).filter(|index| matches!(index % 5, 2 | 4))));
    assert!(numbering.rename(&mut [20, 30, 50].map(hint)).unwrap_err().to_string().contains("clause 30 "));
}

/// Mallob's rule, lemma by lemma. The order of the deletions after one lemma is left open.
fn plain_deduplication(lemmas: &[Lemma]) -> Vec<Lemma> {
    // For each live lemma, its sorted literals and the lemma that stands for it.
    let mut live: HashMap<ClauseId, (Vec<Lit>, ClauseId)> = HashMap::new();
    let mut kept = Vec::new();
    let mut deletions = Vec::new();
    for lemma in lemmas {
        let mut sorted = lemma.lits.clone();
        sorted.sort_unstable();
        let first = live.values().find(|(lits, _)| *lits == sorted).map_or(lemma.id, |(_, first)| *first);
        live.insert(lemma.id, (sorted, first));
        let first_of = |id: ClauseId| live.get(&id).map_or(id, |(_, first)| *first);
        let hints = lemma.hints.iter().map(|hint| Hint::of(first_of(hint.id()))).collect();
        for id in &lemma.last_used {
            match live.remove(id) {
                Some((_, first)) if live.values().any(|(_, other)| *other == first) => {}
                Some((_, first)) => deletions.push(first),
                None => deletions.push(*id),
            }
        }
        if first == lemma.id {
            deletions.sort_unstable();
            kept.push(Lemma { hints, last_used: std::mem::take(&mut deletions), ..lemma.clone() });
        }
    }
    kept
}

/// Lemmas repeat their hints here, so batches list some clauses twice.
#[test]
fn deduplication_follows_the_plain_rule_wherever_batches_end() {
    for base in [SMALL, DIRECT[0], DIRECT[1]] {
        let base = Shape { variables: 3, most_hints: 12, has_candidates: false, lemma_count: 600, ..base };
        let lemmas = base.proof(8);
        let expected = plain_deduplication(&lemmas);
        assert!((50..lemmas.len() - 50).contains(&expected.len()));

        let mut results = Vec::new();
        for batch_bytes in [0, 300, 5000, 1 << 30] {
            let mut batches = Shape { batch_bytes, ..base }.pack(&lemmas);
            let mut distinct = WithoutDuplicates::new(&mut batches);
            results.push(unpack(&mut distinct));
            assert_eq!(distinct.dropped as usize, lemmas.len() - expected.len());
        }
        assert!(results.iter().all(|result| *result == results[0]), "{base:?}");
        for lemma in &mut results[0] {
            lemma.last_used.sort_unstable();
        }
        assert!(results[0] == expected, "{base:?}");
    }
}

#[test]
fn a_relay_passes_on_every_batch() {
    let lemmas = SMALL.proof(9);
    let mut relayed = Vec::new();
    let consume = |mut relay: Relay| {
        relayed = unpack(&mut relay);
        Ok(())
    };
    Relay::run(&Cluster::alone(), &mut SMALL.pack(&lemmas), consume).unwrap();
    assert!(relayed == lemmas);
}
