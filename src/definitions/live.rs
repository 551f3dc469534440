//! The clauses that a later step uses, with their literals as the proof has them and the IDs of their latest forms.

use rustc_hash::FxHashMap;

use crate::check::Occurrences;
use crate::clause::{ClauseId, Clauses, Lit, Mapping};

/// The lists are not worth a sweep while they have fewer entries.
const MIN_ROOM: usize = 1 << 16;

struct LiveLemma {
    new_id: ClauseId,
    lits: Vec<Lit>,
}

pub(super) struct LiveClauses<'a> {
    formula: &'a Clauses,
    /// By the index of an input clause. `NONE` stands for one that is not live.
    input_ids: Vec<ClauseId>,
    lemmas: FxHashMap<ClauseId, LiveLemma>,
    occurrences: Occurrences<ClauseId>,
    /// The clauses that are not among the occurrences yet. Most lemmas are gone before a step asks.
    unlisted: Vec<ClauseId>,
    /// How many more entries may come before the dead clauses are swept out.
    room: usize,
}

impl<'a> LiveClauses<'a> {
    pub fn new(formula: &'a Clauses, is_used: &[bool]) -> Self {
        let input_ids: Vec<ClauseId> =
            ClauseId::all().zip(is_used).map(|(id, &is_used)| if is_used { id } else { ClauseId::NONE }).collect();
        let unlisted = input_ids.iter().copied().filter(|&id| id != ClauseId::NONE).collect();
        Self {
            formula,
            input_ids,
            lemmas: FxHashMap::default(),
            occurrences: Occurrences::default(),
            unlisted,
            room: MIN_ROOM,
        }
    }

    /// The new ID and the literals of a live clause.
    #[inline]
    pub fn get(&self, id: ClauseId) -> (ClauseId, &[Lit]) {
        match self.input_ids.get(id.index()) {
            Some(&new_id) => (new_id, self.formula.get(id.index())),
            None => (self.lemmas[&id].new_id, &self.lemmas[&id].lits),
        }
    }

    #[inline]
    pub fn new_id(&self, id: ClauseId) -> ClauseId {
        let new_id = self.input_ids.get(id.index()).copied().unwrap_or_else(|| self.lemmas[&id].new_id);
        debug_assert!(new_id != ClauseId::NONE, "a hint names a live clause");
        new_id
    }

    pub fn contains(&self, id: ClauseId) -> bool {
        is_live(&self.input_ids, &self.lemmas, id)
    }

    pub fn set_new_id(&mut self, id: ClauseId, new_id: ClauseId) {
        match self.input_ids.get_mut(id.index()) {
            Some(input) => *input = new_id,
            None => self.lemmas.get_mut(&id).expect("the lemma is live").new_id = new_id,
        }
    }

    pub fn insert(&mut self, id: ClauseId, new_id: ClauseId, lits: Vec<Lit>) {
        self.lemmas.insert(id, LiveLemma { new_id, lits });
        self.unlisted.push(id);
        if self.unlisted.len() > 2 * (self.input_ids.len() + self.lemmas.len()) {
            self.unlisted.retain(|&id| is_live(&self.input_ids, &self.lemmas, id));
        }
    }

    pub fn remove(&mut self, id: ClauseId) {
        match self.input_ids.get_mut(id.index()) {
            Some(input) => *input = ClauseId::NONE,
            None => _ = self.lemmas.remove(&id),
        }
    }

    /// The live clauses with a variable that one of `mappings` moves, in ascending order.
    pub fn with_moved_variable(&mut self, mappings: &[Mapping]) -> Vec<ClauseId> {
        let Self { formula, input_ids, lemmas, occurrences, unlisted, room } = self;
        let is_live = |id| is_live(input_ids, lemmas, id);
        for id in unlisted.drain(..).filter(|&id| is_live(id)) {
            let lits = lemmas.get(&id).map_or_else(|| formula.get(id.index()), |lemma| &lemma.lits[..]);
            occurrences.insert(id, lits.iter().copied());
            *room = room.saturating_sub(lits.len());
        }
        if *room == 0 {
            *room = MIN_ROOM + occurrences.retain(is_live);
        }
        let moved = mappings.iter().flat_map(|mapping| [mapping.from, !mapping.from]);
        let mut ids = occurrences.listed_under(moved, |id, _| is_live(id));
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}

#[inline]
fn is_live(input_ids: &[ClauseId], lemmas: &FxHashMap<ClauseId, LiveLemma>, id: ClauseId) -> bool {
    input_ids.get(id.index()).map_or_else(|| lemmas.contains_key(&id), |&new_id| new_id != ClauseId::NONE)
}
