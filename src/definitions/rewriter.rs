//! Goes through a trimmed proof, and writes it with definitions to a scratch file.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use rustc_hash::FxHashSet;

use super::deriver::Deriver;
use super::extension::{Extension, Opening};
use super::gates::{DefinitionsAs, Gates, require_room};
use super::live::LiveClauses;
use super::step::{IDS_PER_CLAUSE, Step, StepGates};
use crate::check::redundancy::Subject;
use crate::clause::{ClauseId, Cnf, Definition, GroupedHints, Hint, Lit, Mapping, Rule, Var, Witness};
use crate::cluster::Cluster;
use crate::emit::{Batch, PackedLemma, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::writer::Encoding;
use crate::formats::{ProofReader, decode_literals, split_witness};
use crate::options::Format;
use crate::parallel::{self, Cancel};
use crate::storage::{Scratch, Temporary};

/// The steps go to the file in pieces of at least this size.
const WRITE_BYTES: usize = 1 << 18;

/// Deriving this many clauses outweighs the start of a thread. The tests take short shares.
const CLAUSES_PER_SHARE: usize = if cfg!(test) { 2 } else { 256 };

/// Rewrites a refutation as `trim` gives it: checked, with normal hints and witnesses, and with all last uses marked.
pub(crate) struct Rewriter<'a> {
    pub cluster: &'a Cluster,
    pub cnf: &'a Cnf,
    /// For each input clause, whether the proof uses it.
    pub used_inputs: &'a [bool],
    pub style: DefinitionsAs,
    pub threads: usize,
    pub scratch: &'a Scratch,
}

/// A proof in binary LRAT without deletions. It may have lemmas that nothing needs.
pub(crate) struct Rewritten {
    folder: Temporary,
    /// Empty if they are steps of the proof.
    pub definitions: Vec<Definition>,
}

impl Rewritten {
    pub fn path(&self) -> PathBuf {
        self.folder.path().join("with-definitions.lrat")
    }

    pub fn reader(&self) -> Result<ProofReader> {
        ProofReader::open(&self.path(), Some(Format::Lrat))
    }

    /// The user's proof was checked before it was rewritten, so a rejection of the result does not blame it.
    pub fn own_fault(error: Error) -> Error {
        match error.kind() {
            ErrorKind::NoProof => Error::system(format!("the proof holds, but not its form with definitions: {error}")),
            _ => error,
        }
    }
}

/// A lemma of a batch, decoded.
#[derive(Default)]
struct Decoded {
    lits: Vec<Lit>,
    witness: Vec<Mapping>,
    hints: Vec<Hint>,
    bytes: Vec<u8>,
}

impl Decoded {
    fn load(&mut self, batch: &Batch, lemma: &PackedLemma, witness: &[u8]) -> Result<Rule> {
        self.bytes.clear();
        self.bytes.extend(batch.lits()[lemma.lits.clone()].iter().chain(witness));
        decode_literals(&self.bytes, &mut self.lits)
            .and_then(|()| split_witness(&mut self.lits, &mut self.witness))
            .map_err(|why| Error::system(format!("internal error in lemma {}: {why}", lemma.id)))?;
        self.hints.clear();
        self.hints.extend(batch.hints_of(lemma));
        Ok(Rule::claimed(&self.lits, &self.witness, self.hints.iter().copied()))
    }

    /// The literals of the lemma and of its witness.
    fn named_lits(&self) -> impl Iterator<Item = Lit> {
        let of_witness = self.witness.iter().flat_map(|mapping| [mapping.from, mapping.to]);
        self.lits.iter().copied().chain(of_witness)
    }
}

/// At least as many definitions as these `lemmas` need. It fails if there is no room for their variables.
pub(crate) fn count_definitions(formula_variables: Var, lemmas: &mut impl Source) -> Result<u64> {
    let mut decoded = Decoded::default();
    let mut new_variables = FxHashSet::default();
    let mut count = 0;
    while let Some(batch) = lemmas.next()? {
        for (lemma, witness) in batch.lemmas().zip(batch.witnesses()) {
            if decoded.load(&batch, &lemma, witness)?.has_candidates() {
                count += (decoded.lits.len() - 1 + decoded.witness.len().max(1)) as u64;
            }
            new_variables.extend(decoded.named_lits().map(Lit::var).filter(|&variable| variable > formula_variables));
        }
    }
    count += new_variables.len() as u64;
    require_room(formula_variables, count).map(|()| count)
}

impl Rewriter<'_> {
    pub fn rewrite(&self, lemmas: &mut impl Source) -> Result<Rewritten> {
        let mut rewritten = Rewritten { folder: self.scratch.folder()?, definitions: Vec::new() };
        let path = rewritten.path();
        let cannot_write = |error| Error::io("write", path.display(), &error);
        let mut file = File::create(&path).map_err(cannot_write)?;
        let mut pass = Pass {
            cluster: self.cluster,
            gates: Gates::new(self.style, self.cnf.variables, self.cnf.clauses.len() as u64),
            live: LiveClauses::new(&self.cnf.clauses, self.used_inputs),
            shares: (0..self.threads).map(|_| Share::default()).collect(),
            opening: Opening::new(),
            extension: None,
            out: Vec::new(),
            write: &mut |bytes| file.write_all(bytes).map_err(cannot_write),
        };
        let mut decoded = Decoded::default();
        while let Some(batch) = lemmas.next()? {
            for (lemma, witness) in batch.lemmas().zip(batch.witnesses()) {
                let rule = decoded.load(&batch, &lemma, witness)?;
                pass.rewrite(lemma.id, rule, &mut decoded, batch.last_used_by(&lemma))?;
                if pass.out.len() >= WRITE_BYTES {
                    pass.flush()?;
                }
            }
        }
        debug_assert!(pass.opening.is_empty(), "the empty clause comes last");
        pass.flush()?;
        rewritten.definitions = pass.gates.definitions;
        Ok(rewritten)
    }
}

struct Pass<'a> {
    cluster: &'a Cluster,
    gates: Gates,
    live: LiveClauses<'a>,
    shares: Vec<Share>,
    /// These lemmas wait until it is known what their new variable is to mean.
    opening: Opening,
    /// The latest run of RAT steps on a new variable, while its gates hold.
    extension: Option<Extension>,
    out: Vec<u8>,
    write: &'a mut (dyn FnMut(&[u8]) -> Result<()> + Send),
}

/// Some of a step's clauses, which one thread derives.
#[derive(Default)]
struct Share {
    /// Their indices among the step's.
    indices: std::ops::Range<usize>,
    deriver: Deriver,
    out: Vec<u8>,
}

impl Pass<'_> {
    fn flush(&mut self) -> Result<()> {
        self.cluster.check_cancelled()?;
        (self.write)(&self.out)?;
        self.out.clear();
        Ok(())
    }

    /// The step is the last to use the clauses `last_used`.
    fn rewrite(
        &mut self,
        id: ClauseId,
        rule: Rule,
        step: &mut Decoded,
        last_used: impl Iterator<Item = ClauseId>,
    ) -> Result<()> {
        let may_open = rule == Rule::Rat && step.hints.is_empty() && step.lits.len() > 1;
        if self.opening.first().is_some_and(|(_, first)| !may_open || first[0] != step.lits[0]) {
            let (opening, deriver) = (std::mem::take(&mut self.opening), &mut self.shares[0].deriver);
            self.extension = Some(Extension::define(opening, &mut self.gates, &mut self.live, deriver, &mut self.out)?);
        }
        if may_open && self.gates.is_new(step.lits[0].var()) {
            debug_assert!(!step.lits[1..].contains(&step.lits[0]), "a trimmed lemma repeats no literal");
            step.lits[1..].iter().try_for_each(|&lit| self.gates.introduce(lit, &mut self.out))?;
            self.opening.push((id, step.lits.clone()));
            return Ok(());
        }
        step.named_lits().try_for_each(|lit| self.gates.introduce(lit, &mut self.out))?;
        let last_used: Vec<ClauseId> = last_used.collect();
        let new_id = match &self.extension {
            _ if !rule.has_candidates() => self.rename_step(step),
            Some(extension) if rule == Rule::Rat && extension.covers(step.lits[0], &self.live) => {
                let (hints, deriver) = (&GroupedHints::new(&step.hints), &mut self.shares[0].deriver);
                extension.derive(&step.lits, hints, &mut self.gates, &self.live, deriver, &mut self.out)?
            }
            _ => {
                self.extension = None;
                self.replace_step(id, step, &last_used.iter().copied().collect())?
            }
        };
        last_used.into_iter().for_each(|id| self.live.remove(id));
        self.live.insert(id, new_id, step.lits.clone());
        Ok(())
    }

    /// Returns the new ID of a RUP step.
    fn rename_step(&mut self, step: &mut Decoded) -> ClauseId {
        let id = self.gates.take_ids(1);
        let lits: Vec<Lit> = step.lits.iter().map(|&lit| self.gates.current(lit)).collect();
        for hint in &mut step.hints {
            *hint = Hint::of(self.live.new_id(hint.id()));
        }
        Encoding::Binary.lrat_addition(&mut self.out, id, &lits, &step.hints);
        id
    }

    /// Returns the new ID of the lemma. The clauses that it is the last to use need not be derived again.
    fn replace_step(&mut self, id: ClauseId, step: &Decoded, last_used: &FxHashSet<ClauseId>) -> Result<ClauseId> {
        let witness = &Witness::new(&step.lits, &step.witness);
        let mut surviving = self.live.with_moved_variable(&witness.mappings());
        surviving.retain(|id| !last_used.contains(id));
        let surviving_lits = surviving.iter().flat_map(|&id| self.live.get(id).1).copied();
        let own_gates = &StepGates::define(&mut self.gates, &step.lits, witness, surviving_lits, &mut self.out)?;
        let first_id = self.gates.take_ids(IDS_PER_CLAUSE * (surviving.len() as u64 + 1));
        let first_id_of = |index: usize| first_id + IDS_PER_CLAUSE * index as u64;

        let hints = &GroupedHints::new(&step.hints);
        let Self { cluster, gates, live, shares, out, write, .. } = self;
        let step = Step { id, lemma: &step.lits, witness, hints, own_gates, gates, live };
        let threads = (surviving.len() / CLAUSES_PER_SHARE).clamp(1, shares.len());
        let mut starts = (0..surviving.len()).step_by(CLAUSES_PER_SHARE);
        parallel::pipeline(
            *cluster,
            &mut shares[..threads],
            |share| {
                Ok(starts
                    .next()
                    .map(|start| share.indices = start..surviving.len().min(start + CLAUSES_PER_SHARE))
                    .is_some())
            },
            |Share { indices, deriver, out }| {
                indices.try_for_each(|index| {
                    deriver.derive(&step, Subject::Candidate(surviving[index]), first_id_of(index), out)
                })
            },
            |share| {
                out.append(&mut share.out);
                if out.len() >= WRITE_BYTES { write(out).map(|()| out.clear()) } else { Ok(()) }
            },
        )?;
        shares[0].deriver.derive(&step, Subject::Lemma, first_id_of(surviving.len()), out)?;

        for (index, &id) in surviving.iter().enumerate() {
            live.set_new_id(id, first_id_of(index + 1) - 1);
        }
        for (&variable, gate) in &own_gates.successors {
            gates.replace(variable, gate.variable);
        }
        Ok(first_id_of(surviving.len() + 1) - 1)
    }
}
