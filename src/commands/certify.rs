//! Gets a formally verified checker's verdict on a proof, a run, a folder of cubes or a certificate.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::check::refuse_two_standard_inputs;
use super::input_kind::InputKind;
use super::mistakes::hint_if_swapped;
use super::same_job::JobDescription;
use super::stats_file::StatsFile;
use crate::certify::{
    Confirmation, GivenFormula, Job, MAX_PARTS, OutsideCheckers, PartContext, Program, ProofSource, Recheck, Record,
    Root, Stored, Workspace,
};
use crate::cluster::{Cluster, Role};
use crate::error::{Error, Result};
use crate::options::{DeletionRule, Format, Resources, Shape};
use crate::report::{RankCounts, UsedChecker, VERIFIED};
use crate::storage::Scratch;

/// What [`certify`] certifies, and with which checker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CertifyOptions {
    /// The formula, in DIMACS or iCNF. Only rank 0 reads it.
    pub formula: PathBuf,
    /// A proof in LRAT, LSR, DRAT or DSR, a folder that [`assemble`](crate::assemble()) or [`stitch`](crate::stitch) takes, or
    /// a certificate.
    pub proof: PathBuf,
    /// A single proof's format. By default its content decides.
    pub format: Option<Format>,
    /// The cubes, where a folder's proofs are named by number.
    pub cubes: Option<PathBuf>,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// In DRAT, honour no deletion.
    pub ignore_deletions: bool,
    /// The folder in which to keep the certificate.
    pub output: Option<PathBuf>,
    /// The checker and its arguments. `None` only cuts, and needs an `output`. By default `cake_lpr`, or `lrat_isa`
    /// where `PATH` has only that.
    pub checker: Option<Vec<String>>,
    /// By default a ledger. But a chain for an `output`, unless the proof needs witnesses or the checker cannot follow one.
    pub shape: Option<Shape>,
    /// By default, from the proof's size and the job's threads. There are never more parts than lemmas.
    pub parts: Option<usize>,
    /// The bytes that a rank's checkers may take together. By default three quarters of the rank's
    /// share of its node's memory.
    pub checker_memory: Option<u64>,
    /// Where to write the verdict and the statistics, as JSON. They are written after a rejection too.
    pub stats: Option<PathBuf>,
    /// Each thread runs one checker. The budget is that of an assembly.
    pub resources: Resources,
}

impl CertifyOptions {
    /// Has a verified checker confirm that `proof` refutes `formula`.
    pub fn new(formula: impl Into<PathBuf>, proof: impl Into<PathBuf>) -> Self {
        Self {
            formula: formula.into(),
            proof: proof.into(),
            format: None,
            cubes: None,
            strict_deletions: false,
            ignore_deletions: false,
            output: None,
            checker: Some(vec![Program::default_name().into()]),
            shape: None,
            parts: None,
            checker_memory: None,
            stats: None,
            resources: Resources::default(),
        }
    }

    fn deletion_rule(&self) -> Result<DeletionRule> {
        DeletionRule::of_options(self.strict_deletions, self.ignore_deletions)
    }

    fn validate(&self) -> Result<()> {
        self.deletion_rule()?;
        if self.checker.is_none() && self.output.is_none() {
            return Err(Error::malformed(
                "without a checker the proof is only cut: give `options.output` to keep the parts",
            ));
        }
        if let Some(parts) = self.parts.filter(|parts| !(1..=MAX_PARTS).contains(parts)) {
            return Err(Error::malformed(format!("{parts} parts are not between 1 and the limit of {MAX_PARTS}")));
        }
        refuse_two_standard_inputs(&self.formula, &self.proof)
    }

    fn refuse_flags_for_cutting(&self) -> Result<()> {
        let flags = [
            (self.output.is_some(), "`options.output`"),
            (self.parts.is_some(), "`options.parts`"),
            (self.shape.is_some(), "`options.shape`"),
        ];
        match flags.into_iter().find(|&(is_given, _)| is_given) {
            Some((_, flag)) => Err(Error::malformed(format!(
                "{} is a certificate, which is checked as it is: leave out {flag}",
                self.proof.display()
            ))),
            None => Ok(()),
        }
    }
}

/// What [`certify`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CertifySummary {
    /// Whether the checker confirmed that the formula is unsatisfiable. False only without a checker.
    pub verified: bool,
    /// Into how many parts the proof was cut.
    pub parts: usize,
}

/// Cuts a proof into parts, and runs a verified checker on them on all threads of all ranks.
/// A rejection is an error of the kind [`NoProof`](crate::ErrorKind::NoProof).
///
/// Collective.
pub fn certify(cluster: &Cluster, options: &CertifyOptions) -> std::result::Result<CertifySummary, Error> {
    let _reservation = JobDescription::new("certify")
        .option("format", options.format)
        .option("strict-deletions", options.strict_deletions)
        .option("ignore-deletions", options.ignore_deletions)
        .option("parts", options.parts)
        .option("shape", options.shape)
        .option("output", options.output.is_some())
        .program("checker", options.checker.as_deref())
        .output("stats", options.stats.as_deref())
        .input("formula", &options.formula)
        .input("proof", &options.proof)
        .cubes(options.cubes.as_deref())
        .require_on_all_ranks(cluster)?;
    let inputs = [Some(options.formula.as_path()), Some(&options.proof), options.cubes.as_deref()];
    let stats = StatsFile::prepare(cluster, options.stats.as_deref(), &[], &inputs)?;
    let mut by_rank = Vec::new();
    let certified =
        hint_if_swapped(cluster, &options.formula, &options.proof, || cut_and_check(cluster, options, &mut by_rank));
    let summary = if options.checker.is_some() { stats.record_rejection(certified)? } else { certified? };
    stats.record(summary.verified.then_some(VERIFIED), |stats| {
        stats.by_rank = by_rank;
        stats.parts = Some(summary.parts);
        stats.checker = options.checker.clone().map(|command| UsedChecker { command });
    })?;
    Ok(summary)
}

/// Collective.
fn cut_and_check(cluster: &Cluster, options: &CertifyOptions, counts: &mut Vec<RankCounts>) -> Result<CertifySummary> {
    let start = Instant::now();
    let (program, input) = cluster.collective(|| {
        options.validate()?;
        let program = options.checker.as_deref().map(Program::find).transpose()?;
        Ok((program, InputKind::agree(cluster, &options.proof)?))
    })?;
    let program = program.as_ref();
    let new_parts = |source| check_new_parts(cluster, options, program, source);
    let Outcome { confirmations, may_have_rat, by_rank } = match input {
        InputKind::Proof => new_parts(ProofSource::File(options.format))?,
        InputKind::Run => new_parts(ProofSource::Run)?,
        InputKind::Cubes => new_parts(ProofSource::Cubes(options.cubes.as_deref()))?,
        InputKind::Certificate => cluster.collective(|| check_again(cluster, options, program))?,
        InputKind::Cascade => new_parts(ProofSource::Cascade)?,
    };
    if let Some(program) = program.filter(|_| cluster.is_root()) {
        log_times(program, &confirmations, start);
        if program.is_cake_lpr() && !may_have_rat {
            tracing::info!(
                "the checker lrat_isa is several times as fast. It is verified down to LLVM IR and so also trusts \
                 the LLVM compiler, while cake_lpr is verified down to machine code"
            );
        }
    }
    *counts = by_rank;
    let parts = cluster.collective(|| cluster.on_root(|| Ok(confirmations.len())))?;
    Ok(CertifySummary { verified: program.is_some(), parts })
}

/// It is empty on all ranks but the root.
#[derive(Default)]
struct Outcome {
    confirmations: Vec<Confirmation>,
    may_have_rat: bool,
    by_rank: Vec<RankCounts>,
}

/// Collective.
fn check_new_parts(
    cluster: &Cluster,
    options: &CertifyOptions,
    program: Option<&Program>,
    source: ProofSource,
) -> Result<Outcome> {
    let Prepared { checkers, root, resources, scratch } = cluster.collective(|| prepare(cluster, options, program))?;
    let context = PartContext {
        cluster,
        checkers: checkers.as_ref(),
        threads: cluster.threads(&resources),
        memory: resources.memory,
        scratch: &scratch,
        shape: options.shape,
        parts: options.parts,
        keeps: options.output.is_some(),
        root: root.as_ref(),
    };
    let job = Job {
        context,
        formula_path: &options.formula,
        proof_path: &options.proof,
        resources: &resources,
        deletion_rule: options.deletion_rule()?,
    };
    let certified = job.certify(source)?;
    cluster.collective(|| {
        let Role::Root(root) = &root else { return Ok(Outcome::default()) };
        let certified = certified.expect("the root gets the outcome");
        if context.keeps {
            root.workspace.finish(&Record::new(&certified, program))?;
        }
        Ok(Outcome {
            confirmations: certified.confirmations,
            may_have_rat: certified.rule.has_candidates(),
            by_rank: certified.by_rank,
        })
    })
}

/// Collective.
fn check_again(cluster: &Cluster, options: &CertifyOptions, program: Option<&Program>) -> Result<Outcome> {
    options.refuse_flags_for_cutting()?;
    let program = program.expect("without an output, there is a checker");
    let scratch = tried_scratch(cluster, &options.resources)?;
    let threads = cluster.threads(&options.resources);
    let checkers = OutsideCheckers::new(cluster, program.clone(), threads, options.checker_memory, scratch.clone())?;
    let stored = Stored::open(cluster, &options.proof, &options.formula, threads)?;
    if stored.shape == Shape::Chain && stored.parts > 1 && !checkers.follows_chains()? && checkers.works()? {
        return Err(Error::malformed(format!(
            "{} is a chain, which the checker {} cannot follow: use cake_lpr v1.0.0",
            options.proof.display(),
            program.name()
        )));
    }
    let confirmations = stored.check(&Recheck { cluster, checker: &checkers, threads, scratch: &scratch })?;
    Ok(Outcome { confirmations, may_have_rat: stored.shape == Shape::Chain, by_rank: Vec::new() })
}

fn log_times(checker: &Program, confirmations: &[Confirmation], start: Instant) {
    let seconds = || confirmations.iter().map(|part| part.seconds);
    tracing::info!(
        "{} confirmed every part, in {:.2} s together and {:.2} s for the slowest; the verdict took {:.2} s",
        checker.name(),
        seconds().sum::<f64>(),
        seconds().fold(0.0, f64::max),
        start.elapsed().as_secs_f64()
    );
}

struct Prepared<'a> {
    checkers: Option<OutsideCheckers<'a>>,
    root: Role<Root>,
    /// With the root's scratch space beside the certificate, unless another is chosen.
    resources: Resources,
    scratch: Scratch,
}

/// Tries the output and the scratch space before any work, and then opens the formula.
///
/// Collective.
fn prepare<'a>(cluster: &'a Cluster, options: &CertifyOptions, program: Option<&Program>) -> Result<Prepared<'a>> {
    let mut resources = options.resources.clone();
    let mut inputs: Vec<&Path> = vec![&options.formula, &options.proof];
    inputs.extend(options.cubes.as_deref());
    let workspace =
        cluster.role(|| Workspace::new(options.output.as_deref(), &inputs, &cluster.scratch(&resources, None)))?;
    if let Role::Root(workspace) = &workspace {
        resources.scratch = resources.scratch.or(workspace.beside_target().map(Path::to_owned));
    }
    let scratch = tried_scratch(cluster, &resources)?;
    let threads = cluster.threads(&resources);
    let with_memory =
        |program| OutsideCheckers::new(cluster, program, threads, options.checker_memory, scratch.clone());
    let checkers = program.cloned().map(with_memory).transpose()?;
    let root = workspace.try_map(|workspace| {
        let threads = cluster.threads_alone(&resources);
        Ok(Root { formula: GivenFormula::open(&options.formula, workspace.temporary_folder(), threads)?, workspace })
    })?;
    Ok(Prepared { checkers, root, resources, scratch })
}

fn tried_scratch(cluster: &Cluster, resources: &Resources) -> Result<Scratch> {
    let scratch = cluster.scratch(resources, None);
    scratch.file()?;
    Ok(scratch)
}
