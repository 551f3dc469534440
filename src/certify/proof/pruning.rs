//! Stores the lemmas that an LRAT proof's empty clause needs, and keeps the proof for a check after a rejection.

use super::renumber::with_ascending_ids;
use crate::certify::formula::GivenFormula;
use crate::certify::store::BatchStore;
use crate::clause::Rule;
use crate::cluster::Cluster;
use crate::error::{Cause, Error, ErrorKind, Result};
use crate::formats::ProofReader;
use crate::options::Resources;
use crate::parallel;
use crate::storage::Scratch;
use crate::trim::{Kept, PlainProof, Pruner};

const BATCHES_UNDER_WAY: usize = 64;

/// A proof's needed lemmas, in its order and with ascending IDs.
pub(crate) struct Pruned {
    pub lemmas: BatchStore,
    /// RAT if the hints of a lemma look so.
    pub rule: Rule,
}

pub(crate) struct Pruning<'a> {
    pub cluster: &'a Cluster,
    pub input_count: u64,
    /// Direct inputs suit a ledger, while a chain would have to list them again.
    pub allows_direct_inputs: bool,
    pub scratch: &'a Scratch,
    pub resources: &'a Resources,
}

/// A proof that can be read once more.
pub(crate) struct PlainLrat {
    plain: PlainProof,
    /// The reader of the user's file. If `plain` is a copy, this has read it.
    original: ProofReader,
}

impl PlainLrat {
    /// Returns the proof too, for a check after a rejection. `reader` has not read a step.
    /// A second thread stores the batches, which takes a quarter off the time.
    pub fn prune(pruning: &Pruning, formula: &GivenFormula, mut reader: ProofReader) -> Result<(Pruned, Self)> {
        let Pruning { cluster, input_count, allows_direct_inputs, scratch, resources } = *pruning;
        let pruner = Pruner {
            cluster,
            input_count,
            allows_direct_inputs,
            honours_deletions: false,
            goals: None,
            keeps_all: false,
            shows_progress: true,
            threads: cluster.threads_alone(resources),
            memory: resources.memory,
            scratch,
        };
        let prune = |send: &(dyn Fn(Kept) + Sync)| {
            let inputs = || formula.inputs();
            let sink = |kept| {
                send(kept);
                Ok(())
            };
            pruner.prune(&mut reader, inputs, sink).map_err(|error| reader.explain(error))
        };
        let new_store = || BatchStore::new(scratch, resources);
        let ((plain, findings), mut lemmas) = parallel::pipe(cluster, BATCHES_UNDER_WAY, prune, |mut kept| {
            let mut lemmas = new_store()?;
            while let Some(item) = kept.receive()? {
                match item {
                    Kept::Restart => lemmas = new_store()?,
                    Kept::Batch(batch, _) => lemmas.push(batch)?,
                }
            }
            Ok(lemmas)
        })?;
        reader.drain(cluster)?;
        lemmas.reverse();
        if !findings.has_ascending_ids {
            lemmas = with_ascending_ids(&lemmas, input_count, new_store()?)?;
        }
        Ok((
            Pruned { lemmas, rule: if findings.has_rat { Rule::Rat } else { Rule::Rup } },
            Self { plain, original: reader },
        ))
    }

    /// Reads the proof from its first step.
    pub fn reader(&self) -> ProofReader {
        self.plain.reader().named_as(&self.original)
    }

    /// Has `check` read the user's file, or else the copy of a pipe.
    pub fn check_again<T>(&self, check: impl FnOnce(&mut ProofReader) -> Result<T>) -> Result<T> {
        if let Some(reader) = self.original.reopen() {
            return check(&mut reader?);
        }
        let rejection = Error::rejected(format!("{}: a step does not follow", self.original.origin().name));
        check(&mut self.reader()).map_err(|failed| match failed.kind() {
            ErrorKind::NoProof => self.blame(rejection, failed),
            _ => failed,
        })
    }

    /// What to report when the checker has made this `rejection`, and our own check of `reader` has `failed`.
    pub fn blame(&self, rejection: Error, failed: Error) -> Error {
        match failed.cause() {
            Cause::System | Cause::Halted => failed,
            // The positions and IDs of a copy would mean nothing to the user.
            _ if self.plain.is_copy() => self.original.explain(rejection.remark("`proofloom::check` names the step")),
            Cause::Rejected => rejection.remark(failed),
            _ => failed,
        }
    }
}
