//! Checks a proof, with the engine that its format needs.

use std::path::{Path, PathBuf};

use crate::check::{self, Checking};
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
            let (formula, reader) =
                open(&options.formula, &options.proof, options.format, cluster.threads_alone(&options.resources))?;
            let refuted = verify(cluster, options, &formula.cnf.clauses, reader)?;
            if !refuted {
                tracing::warn!("every step follows, but none refutes the formula");
            }
            Ok(refuted)
        })
    })?;
    Ok(CheckSummary { refuted })
}

/// Answers whether the formula is refuted, which it is unless a derivation is asked for.
fn verify(cluster: &Cluster, options: &CheckOptions, formula: &Clauses, reader: ProofReader) -> Result<bool> {
    let (derivation, strict_deletions) = (options.derivation, options.strict_deletions);
    if reader.dialect() == Dialect::Drat && !derivation {
        let trimming = Trimming { strict_deletions, shows_progress: true, ..Trimming::new(cluster, formula) };
        return trim::check_drat(&trimming, reader).map(|()| true);
    }
    let progress = Progress::new(cluster, "checking", plain_size(&options.proof), Unit::Bytes);
    let threads = cluster.threads_alone(&options.resources);
    check::forwards(&Checking { cluster, formula, derivation, strict_deletions, threads, progress }, reader)
}

pub(super) fn open(
    formula: &Path,
    proof: &Path,
    format: Option<Format>,
    threads: usize,
) -> Result<(Problem, ProofReader)> {
    refuse_two_standard_inputs(formula, proof)?;
    Ok((Problem::read_clauses(formula, threads)?, ProofReader::open(proof, format)?))
}

pub(super) fn refuse_two_standard_inputs(formula: &Path, proof: &Path) -> Result<()> {
    if is_standard_stream(formula) && is_standard_stream(proof) {
        return Err(Error::malformed("the formula and the proof cannot both be standard input"));
    }
    Ok(())
}
