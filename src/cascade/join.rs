//! Gives the needed lemmas of all steps common IDs, which makes them one proof of the first formula.
//!
//! That proof has no deletions, and its groups are in any order. It is meant for `trim`, which takes only needed
//! clauses as candidates. Those are the clauses that each step has groups for.

use rustc_hash::FxHashSet;

use super::store::LemmaStore;
use crate::clause::{ClauseId, Clauses, Hint};
use crate::error::Result;
use crate::formats::writer::Encoding;

/// What one step adds to the proof. Its IDs count the clauses of its formula, and then its lemmas.
pub(super) struct StoredStep {
    pub input_count: u64,
    pub lemmas: LemmaStore,
    /// The clauses of its formula that it needs: their indices, ascending, and their literals.
    pub needed_indices: Vec<usize>,
    pub needed: Clauses,
    /// For each clause that the next step needs, its ID here. A tautology has none.
    pub goal_ids: Vec<Option<ClauseId>>,
}

/// From one step's IDs to the common ones.
struct Renaming {
    /// By the index of each clause of the step's formula. Those that it does not need have `NONE`.
    inputs: Vec<ClauseId>,
    /// The last ID that was given out before the step's lemmas.
    base: ClauseId,
}

impl Renaming {
    fn of(&self, id: ClauseId) -> ClauseId {
        let renamed = match self.inputs.get(id.index()) {
            Some(&input) => input,
            None => self.base + (id.get() - self.inputs.len() as u64),
        };
        assert!(renamed != ClauseId::NONE, "a step names only the clauses that it needs");
        renamed
    }
}

/// Gives `sink` the proof in binary, for `steps` that are first to last.
pub(super) fn join(steps: &[StoredStep], mut sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut last_id = ClauseId::new(steps[0].input_count);
    // The common IDs of the clauses that the next step needs.
    let mut given: Vec<Option<ClauseId>> =
        steps[0].needed_indices.iter().map(|&index| Some(ClauseId::from_index(index))).collect();
    let mut out = Vec::new();
    for step in steps {
        assert_eq!(given.len(), step.needed_indices.len(), "each needed clause was a goal of the step before");
        let mut inputs = vec![ClauseId::NONE; step.input_count as usize];
        let mut taken = FxHashSet::default();
        for ((&index, lits), &id) in step.needed_indices.iter().zip(step.needed.iter()).zip(&given) {
            if let Some(id) = id
                && taken.insert(id)
            {
                inputs[index] = id;
                continue;
            }
            // A tautology is derived here, and so is a clause that is listed again: each listing may have its own group.
            last_id = last_id + 1;
            inputs[index] = last_id;
            let mut distinct = lits.to_vec();
            distinct.sort_unstable();
            distinct.dedup();
            out.clear();
            Encoding::Binary.lrat_addition(&mut out, last_id, &distinct, id.map(Hint::of).as_slice());
            sink(&out)?;
        }
        let renaming = Renaming { inputs, base: last_id };
        step.lemmas.for_each(|lemma| {
            for hint in &mut lemma.hints {
                *hint = hint.with_id(renaming.of(hint.id()));
            }
            last_id = renaming.of(lemma.id);
            out.clear();
            Encoding::Binary.lrat_addition(&mut out, last_id, &lemma.lits, &lemma.hints);
            sink(&out)
        })?;
        given = step.goal_ids.iter().map(|id| id.map(|id| renaming.of(id))).collect();
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cascade::store::Reverser;
    use crate::clause::lits;
    use crate::storage::Scratch;

    type PlainLemma<'a> = (u64, &'a [i64], &'a [i64]);

    fn hints(numbers: &[i64]) -> Vec<Hint> {
        let hint = |&number: &i64| match ClauseId::new(number.unsigned_abs()) {
            id if number < 0 => Hint::candidate(id),
            id => Hint::of(id),
        };
        numbers.iter().map(hint).collect()
    }

    fn step(input_count: u64, needed: &[(usize, &[i64])], lemmas: &[PlainLemma], goal_ids: &[u64]) -> StoredStep {
        let mut reverser = Reverser::new(&Scratch::new(None, None)).unwrap();
        for &(id, numbers, hinted) in lemmas.iter().rev() {
            reverser.push(ClauseId::new(id), &lits(numbers), &hints(hinted)).unwrap();
        }
        StoredStep {
            input_count,
            lemmas: LemmaStore::Reversed(reverser),
            needed_indices: needed.iter().map(|&(index, _)| index).collect(),
            needed: needed.iter().map(|(_, numbers)| lits(numbers)).collect(),
            goal_ids: goal_ids.iter().map(|&id| Some(ClauseId::new(id))).collect(),
        }
    }

    #[test]
    fn hints_and_groups_follow_their_clauses_and_a_second_listing_gets_a_copy() {
        let first = step(4, &[(0, &[1, 2]), (1, &[1, -2]), (3, &[-1, 3])], &[(7, &[1], &[1, 2])], &[4, 7, 4]);
        let second = step(9, &[(1, &[3, -1]), (2, &[1]), (8, &[3, 3, -1])], &[(11, &[-3], &[3, -2, -9, -11])], &[]);
        let mut joined = Vec::new();
        let sink = |bytes: &[u8]| {
            joined.extend_from_slice(bytes);
            Ok(())
        };
        join(&[first, second], sink).unwrap();
        let mut expected = Vec::new();
        let lemmas: [PlainLemma; 3] = [(7, &[1], &[1, 2]), (8, &[-1, 3], &[4]), (10, &[-3], &[7, -4, -8, -10])];
        for (id, numbers, hinted) in lemmas {
            Encoding::Binary.lrat_addition(&mut expected, ClauseId::new(id), &lits(numbers), &hints(hinted));
        }
        assert_eq!(joined, expected);
    }
}
