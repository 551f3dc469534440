//! Checks a proof, a run, a folder of cubes or a certificate, with the engine that it needs.

use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::{HumanBytes, HumanCount};

use super::input_kind::InputKind;
use super::mistakes::hint_if_swapped;
use super::same_job::JobDescription;
use super::stats_file::StatsFile;
use crate::assemble::{self, FormulaSource, Request};
use crate::cascade::{Cascade, Totals};
use crate::certify::{OwnChecker, Recheck, Stored};
use crate::check::{self, CheckContext, Database};
use crate::clause::Clauses;
use crate::cluster::{Cluster, Role, peak_memory};
use crate::cubes::{self, Known};
use crate::error::{Error, Result};
use crate::formats::{Dialect, Problem, ProofReader};
use crate::options::{DeletionRule, Format, Resources};
use crate::report::{Progress, Unit, VERIFIED};
use crate::storage::{is_standard_stream, plain_size};
use crate::trim::{self, TrimContext};

/// What [`check`] checks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The formula, in DIMACS or iCNF. Only rank 0 reads it.
    pub formula: PathBuf,
    /// A proof, a certificate, or a folder that [`assemble`](crate::assemble()) or [`stitch`](crate::stitch) takes.
    pub proof: PathBuf,
    /// A single proof's format. By default its content decides.
    pub format: Option<Format>,
    /// Check every step, and ask for no empty clause.
    pub derivation: bool,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// In DRAT, honour no deletion.
    pub ignore_deletions: bool,
    /// The cubes, where a folder's proofs are named by number.
    pub cubes: Option<PathBuf>,
    /// Where to write the verdict and the statistics, as JSON. They are written after a rejection too.
    pub stats: Option<PathBuf>,
    /// A checker keeps its live clauses in memory. The budget is for a run's lines, and for DRAT.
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
            ignore_deletions: false,
            cubes: None,
            stats: None,
            resources: Resources::default(),
        }
    }

    fn deletion_rule(&self) -> Result<DeletionRule> {
        DeletionRule::of_options(self.strict_deletions, self.ignore_deletions)
    }

    fn refuse_unfit(&self, kind: InputKind) -> Result<()> {
        let flags = [
            (self.derivation, "`options.derivation`", InputKind::Proof, "a single proof"),
            (self.cubes.is_some(), "`options.cubes`", InputKind::Cubes, "a folder of cubes' proofs"),
        ];
        match flags.into_iter().find(|&(is_given, _, fitting, _)| is_given && fitting != kind) {
            Some((_, flag, _, fitting)) => {
                Err(Error::malformed(format!("{flag} is for {fitting}, which {} is not", self.proof.display())))
            }
            None => Ok(()),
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

/// Checks an LRAT, LSR or PDRAT proof on rank 0, and a DRAT or DSR proof or a folder on all ranks. A
/// rejection is an error of the kind [`NoProof`](crate::ErrorKind::NoProof).
///
/// Collective.
pub fn check(cluster: &Cluster, options: &CheckOptions) -> std::result::Result<CheckSummary, Error> {
    let _reservation = JobDescription::new("check")
        .option("format", options.format)
        .option("derivation", options.derivation)
        .option("strict-deletions", options.strict_deletions)
        .option("ignore-deletions", options.ignore_deletions)
        .output("stats", options.stats.as_deref())
        .input("formula", &options.formula)
        .input("proof", &options.proof)
        .cubes(options.cubes.as_deref())
        .require_on_all_ranks(cluster)?;
    let inputs = [Some(options.formula.as_path()), Some(&options.proof), options.cubes.as_deref()];
    let stats = StatsFile::prepare(cluster, options.stats.as_deref(), &[], &inputs)?;
    let verified = hint_if_swapped(cluster, &options.formula, &options.proof, || verify(cluster, options, &stats));
    stats.record_rejection(verified)
}

/// Collective.
fn verify(cluster: &Cluster, options: &CheckOptions, stats: &StatsFile) -> Result<CheckSummary> {
    let start = Instant::now();
    let kind = cluster.collective(|| {
        let kind = InputKind::agree(cluster, &options.proof)?;
        options.refuse_unfit(kind).map(|()| kind)
    })?;
    let mut totals = Totals::default();
    let refuted = match kind {
        InputKind::Proof => cluster.collective(|| {
            trim::with_help_of_other_ranks(cluster, &options.resources, || {
                verify_proof(cluster, options, &mut totals.lines_read)
            })?
            .broadcast(cluster)
        })?,
        InputKind::Run => verify_run(cluster, options).map(|()| true)?,
        InputKind::Cascade => verify_cascade(cluster, options, &mut totals).map(|()| true)?,
        InputKind::Cubes => cluster.collective(|| verify_cubes(cluster, options)).map(|()| true)?,
        InputKind::Certificate => cluster.collective(|| verify_certificate(cluster, options)).map(|()| true)?,
    };
    // The check of a run has written more than the verdict.
    if kind != InputKind::Run {
        stats.record(Some(VERIFIED), |stats| {
            stats.lines_read = totals.lines_read;
            stats.lines_kept = totals.lines_kept;
            stats.by_rank = totals.by_rank;
        })?;
    }
    log_cost(cluster, kind, start)?;
    if !refuted && cluster.is_root() {
        tracing::warn!("every step follows, but none refutes the formula");
    }
    Ok(CheckSummary { refuted })
}

/// Collective.
fn log_cost(cluster: &Cluster, kind: InputKind, start: Instant) -> Result<()> {
    let peak = cluster.collective(|| cluster.all_reduce(peak_memory(), u64::max))?;
    let what = match kind {
        InputKind::Proof => "the proof",
        InputKind::Run => "the run's partial LRAT proofs",
        InputKind::Cascade => "the cascade",
        InputKind::Cubes => "the cubes",
        InputKind::Certificate => "the certificate",
    };
    if cluster.is_root() {
        let (seconds, whose) = (start.elapsed().as_secs_f64(), if cluster.size() > 1 { " on one rank" } else { "" });
        tracing::info!("checked {what} in {seconds:.2} s, with a peak memory of {}{whose}", HumanBytes(peak));
    }
    Ok(())
}

/// Collective.
fn verify_run(cluster: &Cluster, options: &CheckOptions) -> Result<()> {
    let CheckOptions { formula, proof, stats, resources, .. } = options;
    assemble::verify(
        cluster,
        &Request { formula, partials: std::slice::from_ref(proof), resources },
        FormulaSource::File,
        stats.as_deref(),
    )
    .map(drop)
}

/// Only the root gets the `totals`.
///
/// Collective.
fn verify_cascade(cluster: &Cluster, options: &CheckOptions, totals: &mut Totals) -> Result<()> {
    let CheckOptions { formula: formula_path, proof: folder, resources, .. } = options;
    let read = || Problem::read_clauses(formula_path, cluster.threads_alone(resources));
    let problem = cluster.collective(|| cluster.role(read))?;
    let cascade = Cascade {
        cluster,
        folder,
        formula: problem.as_ref().map(|problem| &problem.cnf.clauses),
        formula_path,
        deletion_rule: options.deletion_rule()?,
        is_reproducible: false,
        resources,
        scratch: &cluster.scratch(resources, None),
    };
    if let Role::Root(found) = cascade.verify()? {
        *totals = found;
    }
    Ok(())
}

/// Collective.
fn verify_cubes(cluster: &Cluster, options: &CheckOptions) -> Result<()> {
    let read = || Problem::read_clauses(&options.formula, cluster.threads_alone(&options.resources));
    let (cnf, in_formula) =
        cluster.is_root().then(read).transpose()?.map(|problem| (problem.cnf, problem.cubes)).unzip();
    let known = Known::agree(cluster, options.cubes.as_deref(), &options.proof, in_formula.unwrap_or_default())?;
    let cnf = cluster.broadcast(cnf)?;
    let trimming = TrimContext {
        deletion_rule: options.deletion_rule()?,
        ..TrimContext::new(cluster, &cnf.clauses).sharing(&options.resources)
    };
    cubes::verify(&trimming, &options.proof, known, cluster.threads(&options.resources))
}

/// Collective.
fn verify_certificate(cluster: &Cluster, options: &CheckOptions) -> Result<()> {
    let threads = cluster.threads(&options.resources);
    let stored = Stored::open(cluster, &options.proof, &options.formula, threads)?;
    let checker = &OwnChecker { cluster, threads: (threads / stored.parts).max(1) };
    stored.check(&Recheck { cluster, checker, threads, scratch: &cluster.scratch(&options.resources, None) }).map(drop)
}

/// Answers whether the formula is refuted, which it is unless a derivation is asked for.
fn verify_proof(cluster: &Cluster, options: &CheckOptions, lines_read: &mut u64) -> Result<bool> {
    let CheckOptions { formula, proof, format, .. } = options;
    let derivation = options.derivation;
    let deletion_rule = options.deletion_rule()?;
    let threads = cluster.threads_alone(&options.resources);
    let checking = || {
        let progress = Progress::new(cluster, "checking", plain_size(proof), Unit::Bytes);
        CheckContext { cluster, derivation, deletion_rule, threads, progress }
    };
    let (mut database, mut clauses) =
        (Database::expecting(plain_size(formula) + plain_size(proof)), Clauses::default());
    let (is_in_database, mut reader) = open_with(formula, proof, *format, |dialect| {
        // The LRAT checker keeps the clauses in its own way, and a second copy would cost much.
        let is_lrat = dialect == Some(Dialect::Lrat);
        let take = |more: &Clauses| if is_lrat { database.add_inputs(more) } else { clauses.append(more) };
        Problem::stream_clauses(formula, threads, take).map(|()| is_lrat)
    })?;
    let scratch = cluster.scratch(&options.resources, None);
    let refuted = reader.try_readings(&scratch, |reader| {
        if is_in_database {
            check::lrat_forwards(&checking(), &mut database, reader)
        } else if reader.dialect() == Dialect::Drat && !derivation {
            let context = TrimContext { deletion_rule, ..TrimContext::new(cluster, &clauses) };
            trim::check(&context.on_all_ranks(proof, reader, &options.resources, &scratch), reader).map(|()| true)
        } else {
            check::forwards(&checking(), &clauses, reader)
        }
    })?;
    reader.drain(cluster)?;
    tracing::info!("read {} with {} addition steps", reader.format_name(), HumanCount(reader.additions));
    *lines_read = reader.additions;
    Ok(refuted)
}

/// Opens the proof, and has `read_formula` read the formula, with the proof's dialect if that is
/// known by then. An error of the formula comes first.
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
    let reader = ProofReader::open(proof, format);
    let dialect = reader.as_ref().ok().map(ProofReader::dialect);
    Ok((read_formula(dialect)?, reader?))
}

pub(super) fn refuse_two_standard_inputs(formula: &Path, proof: &Path) -> Result<()> {
    if is_standard_stream(formula) && is_standard_stream(proof) {
        return Err(Error::malformed("the formula and the proof cannot both be standard input"));
    }
    Ok(())
}
