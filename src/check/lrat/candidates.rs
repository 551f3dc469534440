//! Finds the live clauses that a step's witness touches, for threads that check different steps.

use super::database::Database;
use super::index::Slot;
use crate::check::Occurrences;
use crate::clause::Witness;

/// The lists are filled only as steps ask, so a proof by RUP alone does not pay for them.
#[derive(Default)]
pub(super) struct CandidateLists {
    inputs: Occurrences<Slot>,
    lemmas: Occurrences<Slot>,
    /// The first slot that is not listed yet.
    unlisted: Slot,
    /// The generation of the database in which the lemmas have these slots.
    generation: u64,
    /// The first slot of each chunk that is entered and not yet checked.
    open_chunks: Vec<Slot>,
}

impl CandidateLists {
    /// Keeps the clauses listed that are live for the lemmas from `first` on, until `close_chunk`.
    pub fn open_chunk(&mut self, first: Slot) {
        self.open_chunks.push(first);
    }

    pub fn close_chunk(&mut self, first: Slot) {
        let index = self.open_chunks.iter().position(|&open| open == first).expect("the chunk is open");
        self.open_chunks.swap_remove(index);
    }

    /// Includes each clause that `witness` touches and that is live for `lemma`. Others may be among them, and repeats.
    pub fn listed_for(&mut self, database: &Database, witness: &Witness, lemma: Slot) -> Vec<Slot> {
        let earliest = self.open_chunks.iter().copied().min().expect("the lemma's chunk is open");
        assert!(earliest <= lemma, "the lemma's chunk is open");
        self.list_up_to(database, lemma);
        let may_be_live = |slot, _| database.entry(slot).deleted_at > earliest;
        let mut slots = self.inputs.listed_under(witness.touched_lits(), may_be_live);
        slots.append(&mut self.lemmas.listed_under(witness.touched_lits(), may_be_live));
        slots
    }

    fn list_up_to(&mut self, database: &Database, end: Slot) {
        if self.generation != database.generation() {
            self.generation = database.generation();
            self.lemmas = Occurrences::default();
            self.unlisted = self.unlisted.min(database.input_count());
        }
        for slot in self.unlisted..end {
            let lists = if slot < database.input_count() { &mut self.inputs } else { &mut self.lemmas };
            lists.insert(slot, database.each_lit(database.entry(slot)));
        }
        self.unlisted = self.unlisted.max(end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::lrat::database::Capacity;
    use crate::check::lrat::entry::Entry;
    use crate::clause::{ClauseId, lits};
    use crate::parallel::Turn;

    fn ids(lists: &mut CandidateLists, database: &Database, lemma: Slot) -> Vec<u64> {
        let slots = lists.listed_for(database, &Witness::new(&lits(&[-1]), &[]), lemma);
        slots.into_iter().map(|slot| database.id(slot).get()).collect()
    }

    #[test]
    fn candidates_are_found_in_their_new_slots_after_a_collection() {
        let mut database = Database::of(&[lits(&[1, 2])].into_iter().collect());
        let turn = Turn::by_exclusive_access(&mut database);
        let mut lists = CandidateLists::default();
        for (id, lemma, deleted, expected) in
            [(2, [3], 9, &[1][..]), (3, [1], 2, &[1, 3]), (4, [1], 1, &[3, 4]), (5, [3], 3, &[4])]
        {
            let id = ClauseId::new(id);
            database.make_room(Capacity { lemmas: 1, blocks: 0 }, id).unwrap();
            assert!(database.add(&turn, id, Entry::pack(&lits(&lemma), &mut Vec::new()), 0));
            database.delete(&turn, ClauseId::new(deleted));
            lists.open_chunk(database.now());
            assert_eq!(ids(&mut lists, &database, database.now()), expected);
            lists.close_chunk(database.now());
        }
    }

    #[test]
    fn a_deleted_clause_stays_listed_until_the_earlier_chunks_are_checked() {
        let mut database = Database::of(&[lits(&[1, 2])].into_iter().collect());
        let turn = Turn::by_exclusive_access(&mut database);
        database.make_room(Capacity { lemmas: 2, blocks: 0 }, ClauseId::new(2)).unwrap();
        let mut lists = CandidateLists::default();
        for id in [2, 3].map(ClauseId::new) {
            lists.open_chunk(database.now());
            assert!(database.add(&turn, id, Entry::pack(&lits(&[3]), &mut Vec::new()), 0));
            database.delete(&turn, ClauseId::new(1));
        }
        assert_eq!(ids(&mut lists, &database, 2), [1]);
        assert_eq!(ids(&mut lists, &database, 1), [1]);
        lists.close_chunk(1);
        assert!(ids(&mut lists, &database, 2).is_empty());
    }
}
