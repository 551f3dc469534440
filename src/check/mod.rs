//! Checks, trims and converts whole proofs.

mod assignment;
mod convert;
mod derivation;
mod diagnosis;
mod drat;
mod literals;
mod lrat;
mod replay;
mod tidy;
mod trim;
mod usage;

use std::path::{Path, PathBuf};

pub(crate) use assignment::{Assignment, Effect};
pub use convert::{ConvertOptions, convert};
pub(crate) use derivation::Derivation;
pub(crate) use replay::Replay;
pub(crate) use tidy::tidy;
pub use trim::{TrimOptions, TrimSummary, trim};
pub(crate) use trim::{Trimming, elaborate};

use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Clauses, Dialect, Lit, Problem, ProofReader, dimacs};
use crate::options::{Format, Resources};
use crate::report::{Progress, Unit};
use crate::storage::{is_standard_stream, plain_size};

/// A failure among so many first lemmas suggests that the proof is not for this formula.
const EARLY_LEMMAS: usize = 10;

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
            let (formula, reader) = open(&options.formula, &options.proof, options.format)?;
            let checking = Checking {
                derivation: options.derivation,
                strict_deletions: options.strict_deletions,
                threads: cluster.threads_alone(&options.resources),
                progress: Some(plain_size(&options.proof)),
            };
            let refuted = verify(cluster, &formula.cnf.clauses, reader, &checking)?;
            if !refuted {
                tracing::warn!("every step follows, but none refutes the formula");
            }
            Ok(refuted)
        })
    })?;
    Ok(CheckSummary { refuted })
}

pub(crate) struct Checking {
    pub derivation: bool,
    pub strict_deletions: bool,
    pub threads: usize,
    /// Show progress, towards this many bytes if it is not 0.
    pub progress: Option<u64>,
}

/// Answers whether the formula is refuted, which it is unless a derivation is asked for.
pub(crate) fn verify(
    cluster: &Cluster,
    formula: &Clauses,
    mut reader: ProofReader,
    checking: &Checking,
) -> Result<bool> {
    let progress = || match checking.progress {
        Some(bytes) => Progress::new(cluster, "checking", bytes, Unit::Bytes),
        None => Progress::hidden(),
    };
    let refuted = match reader.dialect() {
        Dialect::Lrat | Dialect::Partial => lrat::check(cluster, formula, &mut reader, checking, &progress()),
        Dialect::Drat if !checking.derivation => {
            let (strict_deletions, shows_progress) = (checking.strict_deletions, checking.progress.is_some());
            let trimming = Trimming { strict_deletions, shows_progress, ..Trimming::new(cluster, formula) };
            drat::check_backwards(&trimming, &mut reader, None).map(|()| true)
        }
        Dialect::Drat | Dialect::Pdrat => drat::check_forwards(cluster, formula, &mut reader, checking, &progress()),
    };
    match refuted {
        Ok(false) if !checking.derivation => Err(reader.no_refutation()),
        other => other,
    }
    .map_err(|error| reader.explain(error))
}

fn open(formula: &Path, proof: &Path, format: Option<Format>) -> Result<(Problem, ProofReader)> {
    if is_standard_stream(formula) && is_standard_stream(proof) {
        return Err(Error::malformed("the formula and the proof cannot both be standard input"));
    }
    Ok((Problem::read_clauses(formula)?, ProofReader::open(proof, format)?))
}

/// A clause for a message, cut short if it is long.
fn show(lits: &[Lit]) -> String {
    if lits.is_empty() { "the empty clause".into() } else { format!("the clause ({})", show_literals(lits)) }
}

fn show_literals(lits: &[Lit]) -> String {
    let shown: Vec<_> = lits.iter().take(12).map(|&lit| dimacs(lit).to_string()).collect();
    shown.join(" ") + if lits.len() > shown.len() { " ..." } else { "" }
}
