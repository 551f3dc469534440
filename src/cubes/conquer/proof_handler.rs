//! What stays of a cube's proof: the proof itself, trimmed if that pays, or a checker's word for it.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;
use std::{env, fs};

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::clause::Cnf;
use crate::cubes::folder::CubeName;
use crate::cubes::folder::journal::CheckerId;
use crate::cubes::folder::layout::{LRAT, Layout, PACKED_DRAT, PACKED_LRAT, sync_folder};
use crate::cubes::solver_command::write_formula;
use crate::definitions::{DefinitionsAs, Rewriter, Rewritten, count_definitions};
use crate::emit::LemmaStack;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Dialect, ProofReader};
use crate::options::{DeletionRule, ProofOutput};
use crate::storage::{Input, Output, file_size, sha256};
use crate::trim::{self, Needed, TrimContext};

/// The embedded solver's proof needs no check, and a smaller one has too little to save.
const MIN_TRIMMED: u64 = 1 << 16;
const MIN_COMPRESSED: u64 = 1 << 20;

/// A smaller proof is found again in less time than it takes to guard it against a power loss.
const MIN_SYNCED: u64 = 1 << 20;

/// Trimming adds deletions to DRAT, so that pays only if it drops more than one in this number of lemmas.
const LEMMAS_PER_DROPPED_ONE: u64 = 10;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct CheckResult {
    pub check_seconds: f64,
    /// The size of the proof that is kept.
    pub bytes: u64,
    /// That of one that is not.
    pub discarded_bytes: Option<u64>,
    /// Who has confirmed a proof that is discarded.
    pub checker: Option<CheckerId>,
}

/// Checks and stores the proofs of one rank. [`separate_fault`] tells whose fault an error is.
pub(super) struct ProofHandler<'a> {
    plan: &'a Plan<'a>,
    layout: Layout<'a>,
    /// `None` unless proofs are discarded.
    checker_id: Option<CheckerId>,
}

impl<'a> ProofHandler<'a> {
    pub fn new(plan: &'a Plan<'a>, layout: Layout<'a>) -> Self {
        let checker_id = plan.discards.then(|| plan.checker.map_or_else(own_id, |checker| checker.id()));
        Self { plan, layout, checker_id }
    }

    /// Checks that `proof` refutes `cnf`, and writes nothing to the folder.
    pub fn check(&self, cnf: &Cnf, proof: &Path, threads: usize) -> Result<CheckResult> {
        let start = Instant::now();
        let trimming = TrimContext { threads, restates_repeats: true, ..self.trimming(cnf) };
        let mut reader = ProofReader::open(proof, None)?;
        match self.plan.checker {
            None => trim::check(&trimming, &mut reader)?,
            Some(checker) => {
                let folder = self.plan.scratch.folder()?;
                let [formula, lrat] = ["cube.cnf", "cube.lrat"].map(|name| folder.path().join(name));
                let (mut needed, mut lemmas) = self.find_needed(&trimming, &mut reader)?;
                let mut cnf = Cow::Borrowed(cnf);
                if needed.rule.has_candidates() && !checker.knows_rat()? {
                    let rewritten = self.reduce_to_rup(&cnf, &needed, &mut lemmas, threads)?;
                    cnf.to_mut().define(&rewritten.definitions);
                    let trimming = TrimContext { threads, ..self.trimming(&cnf) };
                    (needed, lemmas) =
                        self.find_needed(&trimming, &mut rewritten.reader()?).map_err(Rewritten::own_fault)?;
                }
                write_trimmed(&TrimContext { threads, ..self.trimming(&cnf) }, &needed, &mut lemmas, &lrat)?;
                write_formula(&formula, &cnf, &[])?;
                checker.confirm_refutation(&cnf, &formula, &lrat)?;
            }
        }
        Ok(CheckResult {
            check_seconds: start.elapsed().as_secs_f64(),
            bytes: 0,
            discarded_bytes: self.plan.discards.then(|| file_size(proof)),
            checker: self.checker_id.clone(),
        })
    }

    fn reduce_to_rup(&self, cnf: &Cnf, needed: &Needed, lemmas: &mut LemmaStack, threads: usize) -> Result<Rewritten> {
        let Plan { cluster, scratch, .. } = *self.plan;
        lemmas.keep_for_rewind()?;
        let style = DefinitionsAs::Inputs { max_count: count_definitions(cnf.variables, lemmas)? };
        lemmas.rewind();
        Rewriter { cluster, cnf, used_inputs: &needed.used_inputs, style, threads, scratch }.rewrite(lemmas)
    }

    /// Puts a new `proof` from scratch space into the folder too, where it outlasts a job that ends during its check.
    /// Returns its path there, unless that is needless or impossible. The check goes on either way.
    pub fn secure(&self, cube: &CubeName, proof: &Path) -> Option<PathBuf> {
        let put = || {
            let target = self.layout.unchecked_path_of(cube)?;
            match fs::hard_link(proof, &target) {
                Ok(()) => Ok(Some(target)),
                // Another job is at the same point with this cube.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(None),
                Err(_) => copy(proof, &target).map(|()| Some(target)),
            }
        };
        self.plan.is_kept.then(put)?.unwrap_or_else(|error| {
            tracing::warn!("the proof of cube {cube} is lost if the job ends during its check: {error}");
            None
        })
    }

    /// For a proof of this size that the embedded solver has put into the folder already.
    pub fn is_worth_trimming(&self, bytes: u64) -> bool {
        self.plan.is_kept && bytes >= MIN_TRIMMED
    }

    /// Checks that `proof` refutes `cnf`, and moves it into the folder. DRAT stays DRAT, which is several times smaller.
    pub fn keep(&self, cube: &CubeName, cnf: &Cnf, proof: &Path, threads: usize) -> Result<CheckResult> {
        let start = Instant::now();
        let mut reader = ProofReader::open(proof, None)?;
        let is_drat = reader.dialect() == Dialect::Drat;
        let trimming = TrimContext { threads, restates_repeats: !is_drat, ..self.trimming(cnf) };
        let (needed, mut lemmas) = self.find_needed(&trimming, &mut reader)?;

        let is_worth_packing = self.plan.compresses() && self.plan.is_kept && file_size(proof) >= MIN_COMPRESSED;
        let suffix = match (is_drat, is_worth_packing) {
            (true, _) => PACKED_DRAT,
            (false, true) => PACKED_LRAT,
            (false, false) => LRAT,
        };
        let target = self.layout.path_of(cube, suffix)?;
        // Once it is trimmed, a RAT step on an input variable may rest on the deletion of a unit, which DRAT ignores.
        let drops_enough = needed.lemma_count < reader.additions - reader.additions / LEMMAS_PER_DROPPED_ONE;
        // A proof that needs its deletions ignored gets right ones, so that no later check needs the option.
        let has_wrong_deletions = self.plan.deletion_rule == DeletionRule::Ignore;
        if !is_drat || (drops_enough || has_wrong_deletions) && !needed.has_rat_on_inputs {
            write_trimmed(&trimming, &needed, &mut lemmas, &target)?;
        } else {
            copy(proof, &target)?;
        }
        if target != proof {
            if self.plan.is_kept && file_size(proof) >= MIN_SYNCED {
                sync(&target)?;
            }
            // Another job on the same cube may have removed it. If it stays, it is still a proof.
            let _ = fs::remove_file(proof);
        }
        Ok(CheckResult {
            check_seconds: start.elapsed().as_secs_f64(),
            bytes: file_size(&target),
            ..CheckResult::default()
        })
    }

    fn trimming<'t>(&'t self, cnf: &'t Cnf) -> TrimContext<'t> {
        let trimming = TrimContext::new(self.plan.cluster, &cnf.clauses).sharing(self.plan.resources);
        TrimContext {
            variables: cnf.variables,
            deletion_rule: self.plan.deletion_rule,
            scratch: Some(self.plan.scratch.path()),
            ..trimming
        }
    }

    fn find_needed(&self, trimming: &TrimContext, reader: &mut ProofReader) -> Result<(Needed, LemmaStack)> {
        let mut lemmas = LemmaStack::new(self.plan.scratch)?;
        let needed = trim::needed_lemmas(trimming, reader, false, |batch| lemmas.push(batch))?;
        Ok((needed, lemmas))
    }
}

/// The inner error is the fault of the `proof`, and the outer one the job's.
pub(super) fn separate_fault<T>(checked: Result<T>, proof: &Path) -> Result<Result<T>> {
    match checked {
        Err(error) if matches!(error.kind(), ErrorKind::NoProof | ErrorKind::BadInput) => Ok(Err(error)),
        Err(error) if error.kind() == ErrorKind::System && has_damaged_compression(proof) => Ok(Err(error)),
        checked => checked.map(Ok),
    }
}

/// Whether the system reads the file without an error, and its bytes cannot be unpacked. Both look alike to a reader.
fn has_damaged_compression(proof: &Path) -> bool {
    struct Watched(fs::File, Arc<AtomicBool>);

    impl Read for Watched {
        fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
            self.0.read(bytes).inspect_err(|_| self.1.store(true, Relaxed))
        }
    }

    let Ok(file) = fs::File::open(proof) else { return false };
    let has_read_error = Arc::new(AtomicBool::new(false));
    let input = Input::of_stream("a proof", Watched(file, Arc::clone(&has_read_error)));
    let unpacks = input.is_ok_and(|mut input| io::copy(&mut input.stream, &mut io::sink()).is_ok());
    !unpacks && !has_read_error.load(Relaxed)
}

fn own_id() -> CheckerId {
    let program = env::current_exe().ok();
    CheckerId {
        command: vec!["proofloom".into(), env!("CARGO_PKG_VERSION").into()],
        sha256: program.and_then(|path| sha256(&path).ok()).unwrap_or_default(),
        is_outside: false,
    }
}

/// The `target`'s suffixes choose the format and the compression.
fn write_trimmed(trimming: &TrimContext, needed: &Needed, lemmas: &mut LemmaStack, target: &Path) -> Result<()> {
    let mut output = Output::create(target)?;
    needed.write(trimming, lemmas, &ProofOutput::new(target), &mut output)?;
    output.commit()
}

fn sync(path: &Path) -> Result<()> {
    fs::File::open(path)
        .and_then(|file| file.sync_data())
        .map_err(|error| Error::io("write", path.display(), &error))?;
    path.parent().map_or(Ok(()), sync_folder)
}

fn copy(source: &Path, target: &Path) -> Result<()> {
    let Input { name, mut stream, .. } = Input::open(source)?;
    let mut output = Output::create(target)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        match stream.read(&mut buffer).map_err(|error| Error::io("read", &name, &error))? {
            0 => return output.commit(),
            len => output.write(&buffer[..len])?,
        }
    }
}
