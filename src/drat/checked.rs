//! Checked lemmas with their hints, last to first, and how the needed ones are picked from those of a worker.

use bytemuck::{Pod, Zeroable};

use super::groups::FAILED;
use super::records;
use super::segment::{SegmentHeader, id_word};
use crate::backward::{Lemma, NeededClauses};
use crate::clause::{ClauseId, CompactHint, GroupedHints, Hint, Lit, Mapping};

pub(super) struct CheckedLemma<'a> {
    record: LemmaRecord,
    lits: &'a [Lit],
    witness: &'a [Mapping],
    hints: &'a [CompactHint],
}

impl<'a> CheckedLemma<'a> {
    fn id(&self) -> ClauseId {
        ClauseId::new(self.record.id.into())
    }

    /// Replaces `hints` by the lemma's.
    pub fn copy_hints(&self, hints: &mut Vec<Hint>) {
        hints.clear();
        hints.extend(self.hints.iter().map(|&hint| Hint::from(hint)));
    }

    pub fn with_hints(&self, hints: &'a [Hint]) -> Lemma<'a> {
        match self.record.has_groups {
            0 => Lemma::rup(self.id(), self.lits, hints),
            _ => Lemma::redundant(self.id(), self.lits, hints, self.witness),
        }
    }
}

/// The first words of a lemma. Its literals, its witness and its hints follow.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LemmaRecord {
    id: u32,
    has_groups: u32,
    lit_count: u32,
    mapping_count: u32,
    hint_count: u32,
}

pub(super) fn push_checked(checked: &mut Vec<u32>, Lemma { id, lits, hints, rule, witness }: Lemma) {
    let record = LemmaRecord {
        id: id_word(id),
        has_groups: rule.has_candidates().into(),
        lit_count: lits.len() as u32,
        mapping_count: witness.len() as u32,
        hint_count: u32::try_from(hints.len()).expect("a lemma's hints fit in memory"),
    };
    records::push(checked, record);
    records::push_all(checked, lits);
    records::push_all(checked, witness);
    checked.extend(hints.iter().map(|&hint| bytemuck::cast::<CompactHint, u32>(hint.into())));
}

pub(super) fn read_checked(mut words: &[u32]) -> impl Iterator<Item = CheckedLemma<'_>> {
    std::iter::from_fn(move || {
        if words.is_empty() {
            return None;
        }
        let record: LemmaRecord = records::take_first(&mut words, 1)[0];
        Some(CheckedLemma {
            record,
            lits: records::take_first(&mut words, record.lit_count as usize),
            witness: records::take_first(&mut words, record.mapping_count as usize),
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
        let Some(lemma) = checked.find(|lemma| lemma.id() == id) else { return false };
        lemma.copy_hints(&mut hints);
        if !lemma.with_hints(&hints).rule.has_candidates() {
            for hint in &hints {
                needed.insert(hint.id());
            }
        } else if !pick_groups(&mut hints, needed) {
            return false;
        }
        keep(lemma.with_hints(&hints));
    }
    true
}

/// A worker has a group for every live clause that is touched, but only those of needed clauses count, as does the
/// lemma's own. A hint of one may have a group too. Leaves those groups in `hints`, and answers whether all hold.
fn pick_groups(hints: &mut Vec<Hint>, needed: &mut NeededClauses) -> bool {
    let groups = GroupedHints::new(hints);
    assert!(groups.common.is_empty(), "each group of a search stands alone");
    let mut unread: Vec<ClauseId> = groups.candidates().filter(|&id| needed.contains(id)).collect();
    while let Some(candidate) = unread.pop() {
        for &hint in groups.of(candidate) {
            if hint == FAILED {
                return false;
            }
            if needed.insert(hint.id()) {
                unread.push(hint.id());
            }
        }
    }
    let mut is_picked = false;
    hints.retain(|hint| {
        if hint.is_candidate() {
            is_picked = needed.contains(hint.id());
        }
        is_picked
    });
    true
}
