//! A step's needed lemmas in scratch space, as binary LRAT with the step's own IDs.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use crate::clause::{ClauseId, Hint, Lists, Lit};
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, Kind, ProofReader, Scanner, Step};
use crate::options::Format;
use crate::storage::{Extent, Input, Scratch, ScratchFile, Temporary};

const BLOCK_BYTES: usize = 1 << 18;

pub(super) enum LemmaStore {
    /// The proof of a run, in a folder of its own.
    Assembled(Temporary),
    Reversed(Reverser),
}

impl LemmaStore {
    /// Where a run's proof lies in its `folder`.
    pub fn assembled_proof(folder: &Path) -> PathBuf {
        folder.join("run.lrat")
    }

    /// Gives `take` each lemma, first to last. A witness stands among the literals, and nothing else reads like one.
    pub fn for_each(&self, mut take: impl FnMut(&mut Step) -> Result<()>) -> Result<()> {
        match self {
            Self::Assembled(folder) => {
                let reader = ProofReader::open(&Self::assembled_proof(folder.path()), Some(Format::Lrat))?;
                for_each_addition(reader, |lemma| {
                    drop_repeats_of_pivot(&mut lemma.lits);
                    take(lemma)
                })
            }
            Self::Reversed(reverser) => reverser.for_each(take),
        }
    }
}

fn for_each_addition(mut reader: ProofReader, mut take: impl FnMut(&mut Step) -> Result<()>) -> Result<()> {
    let mut step = Step::default();
    while reader.read(&mut step)? {
        if step.kind == Kind::Add {
            take(&mut step)?;
        }
    }
    Ok(())
}

/// A solver's lemma may repeat its first literal, which beside steps with witnesses would start one.
fn drop_repeats_of_pivot(lits: &mut Vec<Lit>) {
    if let [pivot, rest @ ..] = &lits[..]
        && rest.contains(pivot)
    {
        *lits = [pivot].into_iter().chain(rest.iter().filter(|lit| *lit != pivot)).copied().collect();
    }
}

/// Takes lemmas last to first, and gives them back first to last.
pub(super) struct Reverser {
    file: ScratchFile,
    /// Last to first, while the lemmas within a block are first to last.
    blocks: Vec<Extent>,
    /// The encoded lemmas that are in no block yet, last to first.
    pending: Lists<u8>,
    pending_bytes: usize,
    encoded: Vec<u8>,
}

impl Reverser {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        let file = scratch.file()?;
        Ok(Self { file, blocks: Vec::new(), pending: Lists::default(), pending_bytes: 0, encoded: Vec::new() })
    }

    pub fn push(&mut self, id: ClauseId, lits: &[Lit], hints: &[Hint]) -> Result<()> {
        self.encoded.clear();
        Encoding::Binary.lrat_addition(&mut self.encoded, id, lits, hints);
        self.pending.push(&self.encoded);
        self.pending_bytes += self.encoded.len();
        if self.pending_bytes >= BLOCK_BYTES {
            let block = self.pending_block();
            self.blocks.push(self.file.append(&block)?);
            self.pending.clear();
            self.pending_bytes = 0;
        }
        Ok(())
    }

    fn pending_block(&self) -> Vec<u8> {
        let mut block = Vec::with_capacity(self.pending_bytes);
        for index in (0..self.pending.len()).rev() {
            block.extend_from_slice(self.pending.get(index));
        }
        block
    }

    fn for_each(&self, mut take: impl FnMut(&mut Step) -> Result<()>) -> Result<()> {
        let mut take_block = |block: Vec<u8>| {
            let scanner = Scanner::new(Input::plain("a scratch file", Cursor::new(block)));
            for_each_addition(ProofReader::with_encoding(scanner, Dialect::Lrat, true), &mut take)
        };
        take_block(self.pending_block())?;
        for &extent in self.blocks.iter().rev() {
            let mut block = Vec::new();
            self.file.read(extent, &mut block)?;
            take_block(block)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;

    #[test]
    fn lemmas_come_back_in_order_across_blocks() {
        let lemma = |id: u64| (ClauseId::new(id), lits(&[id as i64, -1]), vec![Hint::of(ClauseId::new(id - 1))]);
        let mut reverser = Reverser::new(&Scratch::new(None, None)).unwrap();
        for (id, lits, hints) in (2..60_000).rev().map(lemma) {
            reverser.push(id, &lits, &hints).unwrap();
        }
        assert!(reverser.blocks.len() > 1 && reverser.pending_bytes > 0);
        let mut expected = (2..60_000).map(lemma);
        let take = |step: &mut Step| {
            assert_eq!(Some((step.id, step.lits.clone(), step.hints.clone())), expected.next());
            Ok(())
        };
        reverser.for_each(take).unwrap();
        assert!(expected.next().is_none());
    }

    #[test]
    fn only_the_pivot_loses_its_repeats() {
        let mut repeating = lits(&[1, 2, 1, 2, -1, 1]);
        drop_repeats_of_pivot(&mut repeating);
        assert_eq!(repeating, lits(&[1, 2, 2, -1]));
    }
}
