//! The lemmas of a proof that are added and not yet deleted.

use rustc_hash::FxHashMap;

use super::id::ClauseId;
use super::lit::Lit;

/// A map from a lemma's ID to its literals. It is a plain hash map, for passes that are not worth a clause arena.
#[derive(Default)]
pub(crate) struct LiveLemmas(FxHashMap<ClauseId, Vec<Lit>>);

impl LiveLemmas {
    /// Adds a lemma. If one with this ID is live, it is replaced and its literals are returned.
    pub fn insert(&mut self, id: ClauseId, lits: Vec<Lit>) -> Option<Vec<Lit>> {
        self.0.insert(id, lits)
    }

    pub fn get(&self, id: ClauseId) -> Option<&[Lit]> {
        self.0.get(&id).map(Vec::as_slice)
    }

    /// Deletes a lemma, and returns its literals if it was live.
    pub fn remove(&mut self, id: ClauseId) -> Option<Vec<Lit>> {
        self.0.remove(&id)
    }
}
