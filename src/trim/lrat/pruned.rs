//! Holds the batches of a pruned proof, and gives each the clauses that it is the last to use.
//!
//! A check that goes backwards needs a clause from its last use on, long before it comes to the lemma. So one quick
//! walk forwards, which reads no hints, carries each lemma's literals to its last use. It also numbers the lemmas.

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::derivation::UNKNOWN;
use super::lemma_decoder::LemmaDecoder;
use super::premises::Premises;
use super::prune::Kept;
use crate::clause::{ClauseId, Lit};
use crate::emit::{Batch, LastUse};
use crate::error::Result;
use crate::parallel::Cancel;
use crate::storage::SpillFile;
use crate::storage::{Extent, Scratch};

pub(super) struct PrunedProof {
    batches: SpillFile,
    carried: SpillFile,
    /// Last to first.
    entries: Vec<Entry>,
    memory: u64,
    scratch: Scratch,
}

/// Where the parts of a batch are.
#[derive(Default)]
struct Entry {
    batch: Extent,
    later_additions: Extent,
    carried_headers: Extent,
    carried_lits: Extent,
}

/// A stack of clauses. Its top belongs to the batch's first antecedent that is a last use, and so on.
#[derive(Default)]
pub(super) struct LastUsed {
    headers: Vec<Header>,
    lits: Vec<Lit>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    new_id: u32,
    len: u32,
}

impl LastUsed {
    fn push(&mut self, new_id: ClauseId, lits: &[Lit]) {
        self.headers.push(Header { new_id: new_id.get() as u32, len: lits.len() as u32 });
        self.lits.extend_from_slice(lits);
    }

    /// The new ID and the literals of the next clause. The ID is `UNKNOWN` if no such lemma was live.
    #[inline]
    pub fn pop<T: for<'a> From<&'a [Lit]>>(&mut self) -> (ClauseId, T) {
        let Header { new_id, len } = self.headers.pop().expect("each last use has its clause");
        let start = self.lits.len() - len as usize;
        let lits = self.lits[start..].into();
        self.lits.truncate(start);
        (ClauseId::new(new_id.into()), lits)
    }

    pub fn is_empty(&self) -> bool {
        self.headers.is_empty()
    }
}

/// One lemma of a [`PrunedProof`]. Both indices count from the last one back.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub batch: usize,
    pub lemma: usize,
}

impl PrunedProof {
    /// It takes a part of the budget of `memory` bytes.
    pub fn new(memory: u64, scratch: &Scratch) -> Self {
        let (batches, carried) = (SpillFile::new(memory / 8, scratch), SpillFile::new(memory / 16, scratch));
        Self { batches, carried, entries: Vec::new(), memory, scratch: scratch.clone() }
    }

    pub fn push(&mut self, kept: Kept) -> Result<()> {
        match kept {
            Kept::Restart => *self = Self::new(self.memory, &self.scratch),
            Kept::Batch(batch, later_additions) => self.entries.push(Entry {
                batch: self.batches.append(batch.bytes())?,
                later_additions: self.batches.append(&later_additions)?,
                ..Entry::default()
            }),
        }
        Ok(())
    }

    pub fn batch_count(&self) -> usize {
        self.entries.len()
    }

    pub fn batch(&self, index: usize) -> Result<Batch> {
        Ok(Batch::split_all(self.batches.read(self.entries[index].batch)?).remove(0))
    }

    pub fn last_used(&self, index: usize) -> Result<LastUsed> {
        let Entry { carried_headers, carried_lits, .. } = self.entries[index];
        Ok(LastUsed { headers: self.carried.read(carried_headers)?, lits: self.carried.read(carried_lits)? })
    }

    /// How many additions of the file follow a lemma.
    pub fn later_additions(&self, place: Place) -> Result<u64> {
        Ok(self.batches.read(self.entries[place.batch].later_additions)?[place.lemma])
    }

    /// The lemmas get the IDs that follow those of the `premises`. It stops at one whose literals are malformed, and
    /// returns its place and its fault.
    pub fn carry_to_last_uses(
        &mut self,
        premises: &Premises,
        decoder: &mut LemmaDecoder,
        cancel: &dyn Cancel,
    ) -> Result<Option<(Place, String)>> {
        let mut live: FxHashMap<ClauseId, (ClauseId, Box<[Lit]>)> = FxHashMap::default();
        let mut last_id = premises.derivation.last_id();
        for index in (0..self.entries.len()).rev() {
            cancel.check_cancelled()?;
            let batch = self.batch(index)?;
            let mut last_used = LastUsed::default();
            for (lemma, from_end) in batch.lemmas().zip((0..batch.lemma_count()).rev()) {
                for antecedent in lemma.introduced.clone().rev().map(|index| batch.antecedent(index)) {
                    if antecedent.last_use == LastUse::Yes {
                        let (new_id, lits) = live.remove(&antecedent.hint.id()).unwrap_or((UNKNOWN, Box::default()));
                        last_used.push(new_id, &lits);
                    }
                }
                if let Err(why) = decoder.decode(&batch.lits()[lemma.lits.clone()]) {
                    return Ok(Some((Place { batch: index, lemma: from_end }, why)));
                }
                last_id = last_id + 1;
                let only_hint = if lemma.hints.len() == 1 { batch.hints_of(&lemma).next() } else { None };
                let new_id = only_hint.and_then(|hint| premises.restated_by(&decoder.lits, hint)).unwrap_or(last_id);
                live.insert(lemma.id, (new_id, decoder.lits[..].into()));
            }
            self.entries[index].carried_headers = self.carried.append(&last_used.headers)?;
            self.entries[index].carried_lits = self.carried.append(&last_used.lits)?;
        }
        Ok(None)
    }
}
