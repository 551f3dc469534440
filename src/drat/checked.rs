//! Checked lemmas with their hints, last to first, and how the needed ones are picked from those of a worker.

use bytemuck::{Pod, Zeroable};

use super::backward::FAILED;
use super::records;
use super::segment::{SegmentHeader, id_word};
use crate::backward::{Lemma, NeededClauses};
use crate::clause::{ClauseId, Hint, Lit};

pub(super) struct CheckedLemma<'a> {
    pub id: ClauseId,
    pub is_rat: bool,
    pub lits: &'a [Lit],
    hints: &'a [u32],
}

fn hint_of(word: u32) -> Hint {
    Hint::from_code(word.into())
}

impl CheckedLemma<'_> {
    pub fn hints(&self) -> impl Iterator<Item = Hint> {
        self.hints.iter().copied().map(hint_of)
    }
}

/// The first words of a lemma. Its literals and its hints follow.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LemmaRecord {
    id: u32,
    is_rat: u32,
    lit_count: u32,
    hint_count: u32,
}

pub(super) fn push_checked(checked: &mut Vec<u32>, Lemma { id, lits, hints, is_rat }: Lemma) {
    let hint_count = u32::try_from(hints.len()).expect("a lemma's hints fit in memory");
    let lit_count = lits.len() as u32;
    records::push(checked, LemmaRecord { id: id_word(id), is_rat: is_rat.into(), lit_count, hint_count });
    records::push_all(checked, lits);
    checked.extend(hints.iter().map(|hint| hint.code() as u32));
}

pub(super) fn read_checked(mut words: &[u32]) -> impl Iterator<Item = CheckedLemma<'_>> {
    std::iter::from_fn(move || {
        if words.is_empty() {
            return None;
        }
        let record: LemmaRecord = records::take_first(&mut words, 1)[0];
        Some(CheckedLemma {
            id: ClauseId::new(record.id.into()),
            is_rat: record.is_rat != 0,
            lits: records::take_first(&mut words, record.lit_count as usize),
            hints: records::take_first(&mut words, record.hint_count as usize),
        })
    })
}

/// Gives `keep` the needed lemmas among the `checked` ones of some segments, and adds what they rest on to `needed`.
/// Answers whether every needed lemma of those segments follows.
pub(super) fn pick_needed(
    checked: &[u32],
    header: SegmentHeader,
    needed: &mut NeededClauses,
    mut keep: impl FnMut(Lemma),
) -> bool {
    let mut checked = read_checked(checked);
    let mut hints = Vec::new();
    for id in (header.first_id.get()..header.end_id.get()).rev().map(ClauseId::new) {
        if !needed.contains(id) {
            continue;
        }
        let Some(lemma) = checked.find(|lemma| lemma.id == id) else { return false };
        hints.clear();
        if !lemma.is_rat {
            hints.extend(lemma.hints());
            for hint in &hints {
                needed.insert_unlisted(hint.id());
            }
        } else if !pick_rat_groups(&lemma, needed, &mut hints) {
            return false;
        }
        keep(Lemma { id, lits: lemma.lits, hints: &hints, is_rat: lemma.is_rat });
    }
    true
}

/// A worker has tried every live clause as a candidate, but only the needed ones count. What one of them rests on
/// may be a candidate too. Answers whether all of their resolvents follow.
fn pick_rat_groups(lemma: &CheckedLemma, needed: &mut NeededClauses, hints: &mut Vec<Hint>) -> bool {
    let groups: Vec<&[u32]> = lemma.hints.chunk_by(|_, &next| !hint_of(next).is_candidate()).collect();
    let mut is_picked = vec![false; groups.len()];
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (group, is_picked) in groups.iter().zip(&mut is_picked) {
            if *is_picked || !needed.contains(hint_of(group[0]).id()) {
                continue;
            }
            *is_picked = true;
            has_grown = true;
            for &word in &group[1..] {
                if hint_of(word) == FAILED {
                    return false;
                }
                needed.insert_unlisted(hint_of(word).id());
            }
        }
    }
    for (group, is_picked) in groups.into_iter().zip(is_picked) {
        if is_picked {
            hints.extend(group.iter().copied().map(hint_of));
        }
    }
    true
}
