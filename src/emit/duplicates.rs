//! Drops each lemma that has the literals of a live one, and lets later hints name that one.
//!
//! Equal lemmas form a class. Its first member stands for all, and is deleted after the last use of
//! any. This is the rule of Mallob's `-compact-proof=2`. It is sound for RUP steps only.

use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use super::batch::Source;
use super::batch::{Batch, LastUse, PackedLemma};
use super::write::corrupt_literals;
use crate::clause::{ClauseId, Hint, Lit, clause_hash, is_same_clause};
use crate::error::Result;
use crate::formats::varint;

#[derive(Default)]
struct Class {
    first: ClauseId,
    lits: Vec<Lit>,
    hash: u64,
    /// How many members are not past their last use.
    members: u64,
}

pub(crate) struct WithoutDuplicates<'a, S> {
    source: &'a mut S,
    pub dropped: u64,
    /// The lists below hold indices into this one.
    classes: Vec<Class>,
    unused: Vec<u32>,
    by_literals: HashTable<u32>,
    by_member: FxHashMap<ClauseId, u32>,
    /// For each dropped lemma that is still used, the first of its class.
    replaced: FxHashMap<ClauseId, ClauseId>,
    /// Deletions that followed dropped lemmas, and wait for the next one that is kept.
    postponed: Vec<Hint>,
    lits: Vec<Lit>,
}

impl<'a, S: Source> WithoutDuplicates<'a, S> {
    pub fn new(source: &'a mut S) -> Self {
        let (classes, unused, by_literals, by_member, replaced, postponed, lits) = Default::default();
        Self { source, dropped: 0, classes, unused, by_literals, by_member, replaced, postponed, lits }
    }

    /// Puts a lemma into its class, and answers whether it is the first there.
    fn enter(&mut self, id: ClauseId, encoded_lits: &[u8]) -> Result<bool> {
        varint::decode(encoded_lits, &mut self.lits).ok_or_else(|| corrupt_literals(id))?;
        let (hash, classes) = (clause_hash(&self.lits), &mut self.classes);
        let is_equal = |&index: &u32| {
            let class: &Class = &classes[index as usize];
            class.hash == hash && is_same_clause(&class.lits, &self.lits)
        };
        if let Some(&index) = self.by_literals.find(hash, is_equal) {
            classes[index as usize].members += 1;
            self.by_member.insert(id, index);
            self.replaced.insert(id, classes[index as usize].first);
            self.dropped += 1;
            return Ok(false);
        }
        let index = self.unused.pop().unwrap_or_else(|| {
            classes.push(Class::default());
            classes.len() as u32 - 1
        });
        let class = &mut classes[index as usize];
        (class.first, class.hash, class.members) = (id, hash, 1);
        class.lits.clone_from(&self.lits);
        self.by_literals.insert_unique(hash, index, |&index| classes[index as usize].hash);
        self.by_member.insert(id, index);
        Ok(true)
    }

    /// Notes a clause's last use, and answers whether its class ends with that.
    fn leave(&mut self, id: ClauseId) -> bool {
        // An input clause has no class.
        let Some(index) = self.by_member.remove(&id) else { return true };
        let class = &mut self.classes[index as usize];
        class.members -= 1;
        if class.first != id {
            self.replaced.remove(&id);
        }
        if class.members == 0 {
            if let Ok(entry) = self.by_literals.find_entry(class.hash, |&other| other == index) {
                entry.remove();
            }
            self.unused.push(index);
        }
        class.members == 0
    }

    /// Redirects the antecedents that `lemma` is the batch's last to use.
    fn redirect(&mut self, batch: &mut Batch, lemma: &PackedLemma) {
        for index in lemma.introduced.clone() {
            let antecedent = batch.antecedent(index);
            let id = antecedent.hint.id();
            if let Some(&first) = self.replaced.get(&id) {
                batch.set_hint(index, Hint::of(first));
            }
            if antecedent.last_use == LastUse::Yes && !self.leave(id) {
                batch.set_last_use(index, LastUse::No);
            }
        }
    }
}

impl<S: Source> Source for WithoutDuplicates<'_, S> {
    fn next(&mut self) -> Result<Option<Batch>> {
        while let Some(mut batch) = self.source.next()? {
            let mut kept = Vec::with_capacity(batch.lemma_count());
            for lemma in batch.lemmas().collect::<Vec<_>>() {
                let is_first = self.enter(lemma.id, &batch.lits()[lemma.lits.clone()])?;
                self.redirect(&mut batch, &lemma);
                kept.extend(is_first.then_some(lemma));
            }
            if let Some(rest) = batch.keeping(&kept, &mut self.postponed) {
                return Ok(Some(rest));
            }
        }
        Ok(None)
    }
}
