//! Gets one part of a ledger confirmed.
//!
//! Solvers' hints are nearly always tidy, so they are passed on as they are. A part is tidied only after the
//! checker has rejected it, or to keep it, since a certificate must suit every checker.

use std::fs;
use std::path::Path;

use super::survey::Part;
use super::writer::WriteContext;
use crate::certify::checker::{Confirmation, MemoryLimit, PartChecker, PartProgress, PartSize, PartTask, Proof};
use crate::certify::context::PartContext;
use crate::certify::files::{PartFile, formula_name, proof_name, uses_name, write_file};
use crate::certify::verdict::{PartFormula, Refuted};
use crate::clause::Modulus;
use crate::emit::{LemmaStack, OutputFormat};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Problem, ProofReader};
use crate::options::Format;
use crate::trim::{self, TrimContext};

/// Tidying takes at most about this multiple of the bytes of the part's file, which is when all its lemmas stay live.
const TIDYING_MEMORY: u64 = 3;

const BYTES_PER_HINT: u64 = 3;

/// What the threads of a rank share while they check its parts.
pub(super) struct PartCheck<'a> {
    pub context: &'a PartContext<'a>,
    pub writing: WriteContext<'a>,
    /// Where the parts' files go. Those of a certificate stay there.
    pub folder: &'a Path,
}

impl PartCheck<'_> {
    /// Without a checker the part is only written, and so is not shown to be refuted.
    pub fn run(&self, part: &Part, uses: &[u64], progress: &PartProgress) -> Result<(Option<Refuted>, Confirmation)> {
        if self.context.keeps {
            let lines: String = uses.iter().map(|number| format!("{number}\n")).collect();
            write_file(&self.folder.join(uses_name(part.number)), lines.as_bytes())?;
        }
        let formula_path = self.folder.join(formula_name(part.number));
        let proof_path = self.folder.join(proof_name(part.number));
        let (refuted, confirmation) = self.writing.ledger.check_part(part.number, uses, |formula| {
            write_file(&formula_path, &formula.dimacs)?;
            let mut size = size_of_formula(formula);
            size.live_size += part.peak_size;
            size.last_id += part.lemma_count + formula.lines.len() as u64;
            let task = PartTask {
                number: part.number,
                formula: &formula_path,
                proof: Proof::File(&proof_path),
                goal: None,
                size,
                progress,
            };
            self.refute(part, formula, task, &proof_path)
        })?;
        fs::remove_file(&formula_path).map_err(|error| Error::io("remove", formula_path.display(), &error))?;
        if !self.context.keeps {
            // A proof that was piped has no file.
            let _ = fs::remove_file(&proof_path);
        }
        Ok((self.context.checkers.and(Some(refuted)), confirmation))
    }

    fn refute(&self, part: &Part, formula: &PartFormula, task: PartTask, proof: &Path) -> Result<Confirmation> {
        let write_proof = || {
            let mut file = PartFile::create(proof, false)?;
            self.writing.write(part, formula, &mut |bytes, _| file.write(bytes))
        };
        let Some(checkers) = self.context.checkers else {
            write_proof()?;
            if !self.tidy(task.formula, proof)? {
                return Err(Error::rejected(format!("part {}: a lemma does not follow from its hints", part.number)));
            }
            task.progress.reach(1.0);
            return Ok(Confirmation { seconds: 0.0, limit: MemoryLimit::for_part(task.size, 0) });
        };
        if self.context.keeps {
            // If that fails, the checker gets the part as it is, and judges.
            write_proof()?;
            self.tidy(task.formula, proof)?;
            return checkers.confirm(task);
        }
        let first_attempt = if checkers.reads_pipes() && part.cost >= self.min_piped_cost() {
            checkers.try_to_confirm(PartTask {
                proof: Proof::Piped(&|sink| self.writing.write(part, formula, sink)),
                ..task
            })
        } else {
            write_proof()?;
            checkers.try_to_confirm(task)
        };
        match first_attempt {
            Err(rejection) if rejection.kind() == ErrorKind::NoProof => {
                write_proof()?;
                if !self.tidy(task.formula, proof)? {
                    return Err(rejection);
                }
                tracing::debug!("{rejection}; it is tried again with tidy hints");
                checkers.confirm(task)
            }
            other => other,
        }
    }

    /// A file is up to 15% faster, since a writer beside the checker spoils its cache. So a pipe feeds only the
    /// parts whose files would together exceed the memory budget, and so might have to meet the disk.
    fn min_piped_cost(&self) -> u64 {
        self.context.memory / self.context.threads as u64 / BYTES_PER_HINT
    }

    /// Rewrites a part's `proof` in the portable shape. Answers false, and leaves it, unless every needed lemma is RUP.
    fn tidy(&self, formula: &Path, proof: &Path) -> Result<bool> {
        let PartContext { cluster, scratch, checkers, memory, threads, .. } = *self.context;
        let tidy = || {
            let clauses = Problem::read_clauses(formula, 1)?.cnf.clauses;
            let trimming = TrimContext {
                restates_repeats: true,
                memory: memory / threads as u64,
                scratch: Some(scratch.path()),
                ..TrimContext::new(cluster, &clauses)
            };
            let mut lemmas = LemmaStack::new(scratch)?;
            let mut reader = ProofReader::open(proof, Some(Format::Lrat))?;
            match trim::needed_lemmas(&trimming, &mut reader, false, |batch| lemmas.push(batch)) {
                Ok(needed) if !needed.rule.has_candidates() => {}
                Err(error) if error.kind() == ErrorKind::System => return Err(error),
                _ => return Ok(false),
            }
            let mut file = PartFile::create(proof, false)?;
            let format = OutputFormat::plain(clauses.len() as u64).with_unique_ids(Modulus::new(1));
            format.write(cluster, 1, &mut lemmas, |bytes| file.write(bytes))?;
            Ok(true)
        };
        match checkers {
            Some(checkers) => checkers.memory.within(cluster, TIDYING_MEMORY * crate::storage::plain_size(proof), tidy),
            None => tidy(),
        }
    }
}

pub(crate) fn size_of_formula(formula: &PartFormula) -> PartSize {
    // A space follows each literal.
    let literals = memchr::memchr_iter(b' ', &formula.dimacs).count() as u64;
    PartSize { live_size: literals + formula.clause_count, last_id: formula.clause_count, variables: formula.variables }
}
