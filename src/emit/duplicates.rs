//! Drops each lemma that has the literals of a live one, and lets later hints name that one.
//!
//! Equal lemmas form a class. Its first member stands for all, and is deleted after the last use of
//! any. This is the rule of Mallob's `-compact-proof=2`. It is sound for RUP steps only.

use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Hint, Lit, clause_hash, is_same_clause};
use crate::emit::batch::{Antecedent, Batch, LastUse, PackedLemma, Sections, Source};
use crate::emit::write::corrupt_literals;
use crate::error::Result;
use crate::formats::varint;

pub(crate) struct WithoutDuplicates<'a, S> {
    source: &'a mut S,
    /// How many lemmas were dropped so far.
    pub dropped: u64,
    classes: Classes,
    /// The deletions that followed dropped lemmas, and wait for the next lemma that is kept.
    postponed: Vec<Hint>,
    /// Buffers for the current lemma's literals, and for the antecedents that it is the last to use.
    lits: Vec<Lit>,
    last_used: Vec<(usize, ClauseId)>,
}

impl<'a, S: Source> WithoutDuplicates<'a, S> {
    pub fn new(source: &'a mut S) -> Self {
        Self {
            source,
            dropped: 0,
            classes: Classes::default(),
            postponed: Vec::new(),
            lits: Vec::new(),
            last_used: Vec::new(),
        }
    }

    /// Points the antecedents that `lemma` introduces to the first members of their classes. A last use
    /// stays one only if it ends its class.
    fn redirect(&mut self, batch: &mut Batch, lemma: &PackedLemma) {
        for index in lemma.introduced.clone() {
            let Antecedent { hint, last_use } = batch.antecedent(index);
            if let Some(first) = self.classes.replacement_of(hint.id()) {
                batch.set_hint(index, Hint::of(first));
            }
            if last_use == LastUse::Yes {
                self.last_used.push((index, hint.id()));
            }
        }
        // A clause may be listed twice, so it leaves its class only once all entries are redirected.
        for (index, id) in self.last_used.drain(..) {
            if !self.classes.leave(id) {
                batch.set_last_use(index, LastUse::No);
            }
        }
    }

    /// The batch with only the `kept` lemmas, which are given first to last, or `None` without any.
    ///
    /// The deletions after a dropped lemma move to the next kept one. From batch to batch they keep the
    /// order that they would have within one, so that no output depends on where batches end.
    fn keep_only(&mut self, mut batch: Batch, kept: &[PackedLemma]) -> Option<Batch> {
        if kept.len() == batch.lemma_count() && self.postponed.is_empty() {
            return Some(batch);
        }
        let Some(last_kept) = kept.last() else {
            let antecedent_count = batch.antecedent_count();
            self.postponed.splice(..0, take_deletions(&mut batch, antecedent_count));
            return None;
        };
        let trailing_deletions = take_deletions(&mut batch, last_kept.introduced.start);
        let rest = copy_lemmas(&batch, kept, &self.postponed);
        self.postponed = trailing_deletions;
        Some(rest)
    }
}

impl<S: Source> Source for WithoutDuplicates<'_, S> {
    fn next(&mut self) -> Result<Option<Batch>> {
        while let Some(mut batch) = self.source.next()? {
            let lemmas: Vec<PackedLemma> = batch.lemmas().collect();
            let mut kept = Vec::with_capacity(lemmas.len());
            for lemma in lemmas {
                let encoded_lits = &batch.lits()[lemma.lits.clone()];
                varint::decode(encoded_lits, &mut self.lits).ok_or_else(|| corrupt_literals(lemma.id))?;
                let is_first = self.classes.enter(lemma.id, &self.lits);
                self.redirect(&mut batch, &lemma);
                if is_first {
                    kept.push(lemma);
                } else {
                    self.dropped += 1;
                }
            }
            if let Some(rest) = self.keep_only(batch, &kept) {
                return Ok(Some(rest));
            }
        }
        Ok(None)
    }
}

/// Unmarks the last uses among the first `antecedent_count` antecedents, and returns their hints.
fn take_deletions(batch: &mut Batch, antecedent_count: usize) -> Vec<Hint> {
    let mut deletions = Vec::new();
    for index in 0..antecedent_count {
        if let Antecedent { hint, last_use: LastUse::Yes } = batch.antecedent(index) {
            deletions.push(hint);
            batch.set_last_use(index, LastUse::No);
        }
    }
    deletions
}

/// A batch of the `kept` lemmas, the first of which also makes the `earlier_deletions`.
///
/// All antecedents keep their indices. Each kept lemma takes over those of the dropped lemmas before it.
fn copy_lemmas(batch: &Batch, kept: &[PackedLemma], earlier_deletions: &[Hint]) -> Batch {
    let mut sections = Sections::default();
    sections.direct_input_count = batch.direct_input_count();
    let hints = batch.hints().indices;
    let lits = batch.lits();
    for (kept_index, lemma) in kept.iter().enumerate().rev() {
        let is_first = kept_index == 0;
        let end = if is_first { batch.antecedent_count() } else { kept[kept_index - 1].introduced.start };
        for index in sections.antecedents.len()..end {
            sections.antecedents.push(batch.antecedent(index));
        }
        if is_first {
            for &hint in earlier_deletions {
                sections.antecedents.push(Antecedent { hint, last_use: LastUse::Yes });
            }
        }
        for (index, at) in sections.hints.append(lemma.hints.len()).iter_mut().zip(lemma.hints.clone()) {
            *index = hints.get(at) as u32;
        }
        sections.end_lemma(lemma.id, &lits[lemma.lits.clone()]);
    }
    Batch::take_from(&mut sections, batch.key())
}

/// The classes that have a member before its last use.
#[derive(Default)]
struct Classes {
    /// The next three fields hold indices into this one.
    all: Vec<Class>,
    unused: Vec<u32>,
    by_literals: HashTable<u32>,
    by_member: FxHashMap<ClauseId, u32>,
    /// For each dropped lemma that is still used, the first member of its class.
    replacements: FxHashMap<ClauseId, ClauseId>,
}

#[derive(Default)]
struct Class {
    first: ClauseId,
    lits: Vec<Lit>,
    hash: u64,
    /// How many members are not past their last use.
    member_count: u64,
}

impl Classes {
    /// Puts a lemma into its class, and answers whether it is the first there.
    fn enter(&mut self, id: ClauseId, lits: &[Lit]) -> bool {
        let hash = clause_hash(lits);
        let is_equal = |&index: &u32| {
            let class = &self.all[index as usize];
            class.hash == hash && is_same_clause(&class.lits, lits)
        };
        if let Some(&index) = self.by_literals.find(hash, is_equal) {
            let class = &mut self.all[index as usize];
            class.member_count += 1;
            self.by_member.insert(id, index);
            self.replacements.insert(id, class.first);
            return false;
        }
        let index = self.unused.pop().unwrap_or_else(|| {
            self.all.push(Class::default());
            self.all.len() as u32 - 1
        });
        let class = &mut self.all[index as usize];
        class.first = id;
        class.hash = hash;
        class.member_count = 1;
        lits.clone_into(&mut class.lits);
        self.by_literals.insert_unique(hash, index, |&index| self.all[index as usize].hash);
        self.by_member.insert(id, index);
        true
    }

    /// The lemma that stands for a dropped one.
    fn replacement_of(&self, id: ClauseId) -> Option<ClauseId> {
        self.replacements.get(&id).copied()
    }

    /// Notes a clause's last use, and answers whether its class ends with that.
    fn leave(&mut self, id: ClauseId) -> bool {
        // An input clause has no class.
        let Some(index) = self.by_member.remove(&id) else { return true };
        let class = &mut self.all[index as usize];
        if class.first != id {
            self.replacements.remove(&id);
        }
        class.member_count -= 1;
        if class.member_count > 0 {
            return false;
        }
        let entry = self.by_literals.find_entry(class.hash, |&other| other == index);
        entry.expect("a class with members is in the table").remove();
        self.unused.push(index);
        true
    }
}
