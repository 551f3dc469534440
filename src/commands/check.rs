//! Checks a proof, with the engine that its format needs.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use crate::check::{self, Checking, Database};
use crate::clause::Clauses;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Dialect, Problem, ProofReader};
use crate::options::{Format, Resources};
use crate::report::{Progress, Unit};
use crate::storage::{is_standard_stream, plain_size};
use crate::trim::{self, Trimming};

/// What [`check`] checks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The formula, in DIMACS.
    pub formula: PathBuf,
    /// The proof.
    pub proof: PathBuf,
    /// The proof's format. By default its content decides.
    pub format: Option<Format>,
    /// Check every step, and ask for no empty clause.
    pub derivation: bool,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// Only the threads matter: a checker keeps its clauses in memory.
    pub resources: Resources,
}

impl CheckOptions {
    /// Checks that `proof` refutes `formula`.
    pub fn new(formula: impl Into<PathBuf>, proof: impl Into<PathBuf>) -> Self {
        let (formula, proof) = (formula.into(), proof.into());
        Self {
            formula,
            proof,
            format: None,
            derivation: false,
            strict_deletions: false,
            resources: Resources::default(),
        }
    }
}

/// What [`check`] verified.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckSummary {
    /// Whether the formula is refuted. Only a derivation can pass without that.
    pub refuted: bool,
}

/// Checks an LRAT, DRAT or PDRAT proof. A rejection is an error of the kind
/// [`NoProof`](crate::ErrorKind::NoProof).
pub fn check(cluster: &Cluster, options: &CheckOptions) -> std::result::Result<CheckSummary, Error> {
    let refuted = cluster.together(|| {
        cluster.on_root(|| {
            let refuted = verify(cluster, options)?;
            if !refuted {
                tracing::warn!("every step follows, but none refutes the formula");
            }
            Ok(refuted)
        })
    })?;
    Ok(CheckSummary { refuted })
}

/// Answers whether the formula is refuted, which it is unless a derivation is asked for.
fn verify(cluster: &Cluster, options: &CheckOptions) -> Result<bool> {
    let CheckOptions { formula, proof, format, .. } = options;
    let (derivation, strict_deletions) = (options.derivation, options.strict_deletions);
    let threads = cluster.threads_alone(&options.resources);
    let checking = || {
        let progress = Progress::new(cluster, "checking", plain_size(proof), Unit::Bytes);
        Checking { cluster, derivation, strict_deletions, threads, progress }
    };
    let (mut database, mut clauses) =
        (Database::expecting(plain_size(formula) + plain_size(proof)), Clauses::default());
    let (is_in_database, reader) = open_with(formula, proof, *format, |dialect| {
        // The LRAT checker keeps the clauses in its own way, and a second copy would cost much.
        let is_lrat = dialect == Some(Dialect::Lrat);
        let take = |more: &Clauses| if is_lrat { database.add_inputs(more) } else { clauses.append(more) };
        Problem::stream_clauses(formula, threads, take).map(|()| is_lrat)
    })?;
    if is_in_database {
        check::lrat_forwards(&checking(), database, reader)
    } else if reader.dialect() == Dialect::Drat && !derivation {
        let trimming = Trimming { strict_deletions, shows_progress: true, ..Trimming::new(cluster, &clauses) };
        trim::check_drat(&trimming, reader).map(|()| true)
    } else {
        check::forwards(&checking(), &clauses, reader)
    }
}

/// Opens the proof, and has `read_formula` read the formula, with the proof's dialect if that is
/// known by then. A compressed proof is unpacked meanwhile. An error of the formula comes first.
pub(super) fn open_with<T>(
    formula: &Path,
    proof: &Path,
    format: Option<Format>,
    read_formula: impl FnOnce(Option<Dialect>) -> Result<T>,
) -> Result<(T, ProofReader)> {
    refuse_two_standard_inputs(formula, proof)?;
    // Whoever fills a pipe may start only when the formula has been read.
    if is_standard_stream(proof) || !proof.is_file() {
        return Ok((read_formula(None)?, ProofReader::open(proof, format)?));
    }
    let (mut reader, has_formula) = (ProofReader::open(proof, format), AtomicBool::new(false));
    let dialect = reader.as_ref().ok().map(ProofReader::dialect);
    let read = thread::scope(|scope| {
        if let Some(reader) = reader.as_mut().ok().filter(|_| plain_size(proof) == 0) {
            let _ = thread::Builder::new().spawn_scoped(scope, || reader.read_ahead(|| !has_formula.load(Relaxed)));
        }
        let read = read_formula(dialect);
        has_formula.store(true, Relaxed);
        read
    });
    Ok((read?, reader?))
}

pub(super) fn refuse_two_standard_inputs(formula: &Path, proof: &Path) -> Result<()> {
    if is_standard_stream(formula) && is_standard_stream(proof) {
        return Err(Error::malformed("the formula and the proof cannot both be standard input"));
    }
    Ok(())
}
