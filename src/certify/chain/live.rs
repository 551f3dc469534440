//! The clauses that later lemmas use, with their IDs in the current part.

use rustc_hash::FxHashMap;

use crate::check::Occurrences;
use crate::clause::{ClauseId, Clauses, Lit, Var, Witness, max_variable};
use crate::formats::writer::Encoding;

/// The occurrence lists last for at least this number of new entries.
const MIN_ROOM: usize = 1 << 16;

struct LiveLemma {
    new_id: ClauseId,
    lits: Box<[Lit]>,
}

pub(super) struct LiveClauses<'a> {
    formula: &'a Clauses,
    /// Each input clause's ID in the current part, or `NONE` once it is not live.
    input_ids: Vec<ClauseId>,
    /// The indices of the input clauses that were live at the last cut.
    inputs: Vec<usize>,
    /// By their IDs in the proof. The copy of an input clause without its repeats is here too.
    lemmas: FxHashMap<ClauseId, LiveLemma>,
    /// The last ID in the current part.
    pub last_id: ClauseId,
    pub largest_variable: Var,
    /// By literal, the clauses that may hold it. It is made when a RAT step asks, and given up once
    /// `room` more entries were added, so that those of dead clauses do not pile up.
    occurrences: Occurrences<ClauseId>,
    room: usize,
}

impl<'a> LiveClauses<'a> {
    pub fn new(formula: &'a Clauses) -> Self {
        Self {
            formula,
            input_ids: ClauseId::all().take(formula.len()).collect(),
            inputs: (0..formula.len()).collect(),
            lemmas: FxHashMap::default(),
            last_id: ClauseId::new(formula.len() as u64),
            largest_variable: formula.max_variable(),
            occurrences: Occurrences::default(),
            room: 0,
        }
    }

    /// The new ID of the input clause `id`, if it is live as it stands in the formula.
    #[inline]
    pub fn input(&self, id: ClauseId) -> Option<ClauseId> {
        self.input_ids.get((id.get() as usize).wrapping_sub(1)).copied().filter(|&new_id| new_id != ClauseId::NONE)
    }

    /// The new ID and the literals of a live clause.
    #[inline]
    pub fn get(&self, id: ClauseId) -> Option<(ClauseId, &[Lit])> {
        match self.input(id) {
            Some(new_id) => Some((new_id, self.formula.get(id.index()))),
            None => self.lemmas.get(&id).map(|lemma| (lemma.new_id, &lemma.lits[..])),
        }
    }

    /// Returns the new ID.
    pub fn insert(&mut self, id: ClauseId, lits: &[Lit]) -> ClauseId {
        self.last_id = self.last_id + 1;
        self.largest_variable = self.largest_variable.max(max_variable(lits));
        self.lemmas.insert(id, LiveLemma { new_id: self.last_id, lits: lits.into() });
        if self.room > 0 {
            self.occurrences.insert(id, lits.iter().copied());
            self.room = self.room.saturating_sub(lits.len());
        }
        self.last_id
    }

    /// Returns the new ID, if the clause was live.
    #[inline]
    pub fn remove(&mut self, id: ClauseId) -> Option<ClauseId> {
        if let Some(new_id) = self.input(id) {
            self.input_ids[id.index()] = ClauseId::NONE;
            return Some(new_id);
        }
        self.lemmas.remove(&id).map(|lemma| lemma.new_id)
    }

    pub fn lemma_count(&self) -> usize {
        self.lemmas.len()
    }

    /// The IDs in the proof of the live clauses, in the order of their new ones.
    fn ids(&mut self) -> Vec<ClauseId> {
        self.inputs.retain(|&index| self.input_ids[index] != ClauseId::NONE);
        let mut lemmas: Vec<_> = self.lemmas.iter().map(|(id, lemma)| (lemma.new_id, *id)).collect();
        lemmas.sort_unstable();
        self.inputs
            .iter()
            .map(|&index| ClauseId::from_index(index))
            .chain(lemmas.into_iter().map(|(_, id)| id))
            .collect()
    }

    /// The live clauses that `witness` touches, by their IDs in the proof, in the order of their new ones.
    pub fn touched_by(&mut self, witness: &Witness) -> Vec<ClauseId> {
        let mut occurrences = std::mem::take(&mut self.occurrences);
        if self.room == 0 {
            occurrences = Occurrences::default();
            for id in self.ids() {
                let (_, lits) = self.get(id).expect("it is listed as live");
                occurrences.insert(id, lits.iter().copied());
                self.room += lits.len();
            }
            self.room = self.room.max(MIN_ROOM);
        }
        let mut touched =
            occurrences.touched_by(witness, |id, lit| self.get(id).is_some_and(|(_, lits)| lits.contains(&lit)));
        self.occurrences = occurrences;
        touched.sort_unstable_by_key(|&id| self.get(id).map(|(new_id, _)| new_id));
        touched
    }

    /// Numbers the live clauses from 1 for the next part, and appends them to `out` as its formula.
    /// Returns how many literals and clauses that has.
    pub fn cut(&mut self, out: &mut Vec<u8>) -> u64 {
        let ids = self.ids();
        let mut size = 0;
        out.extend_from_slice(format!("p cnf {} {}\n", self.largest_variable, ids.len()).as_bytes());
        self.last_id = ClauseId::new(ids.len() as u64);
        for (new_id, id) in ClauseId::all().zip(ids) {
            let lits = match self.lemmas.get_mut(&id) {
                Some(lemma) => {
                    lemma.new_id = new_id;
                    &lemma.lits[..]
                }
                None => {
                    self.input_ids[id.index()] = new_id;
                    self.formula.get(id.index())
                }
            };
            Encoding::Text.drat_addition(out, lits);
            size += lits.len() as u64 + 1;
        }
        size
    }
}
