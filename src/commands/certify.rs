//! Gets a formally verified checker's verdict on a proof, a run or a folder of cubes.

use std::path::{Path, PathBuf};

use super::check::refuse_two_standard_inputs;
use super::input_kind::InputKind;
use super::mistakes::hint_if_swapped;
use super::same_job::JobDescription;
use crate::assemble::{self, Request};
use crate::certify::{self, Chain, Checker, MOST_PARTS, PlainLrat, Plan, Workers, Workspace};
use crate::check::{self, Checking};
use crate::clause::Cnf;
use crate::cluster::Cluster;
use crate::cubes::{Known, Stitching};
use crate::emit::{LemmaStack, Packer};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Dialect, Problem, ProofReader};
use crate::options::{Format, Resources, StitchTrim};
use crate::report::Progress;
use crate::storage::Scratch;
use crate::trim::{Trimming, elaborate};

/// What [`certify`] certifies, and with which checker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CertifyOptions {
    /// The formula, in DIMACS or iCNF. Only rank 0 reads it.
    pub formula: PathBuf,
    /// A proof in LRAT or DRAT, or a folder that [`assemble`](crate::assemble()) or [`stitch`](crate::stitch) takes.
    pub proof: PathBuf,
    /// A single proof's format. By default its content decides.
    pub format: Option<Format>,
    /// The cubes, where a folder's proofs are named by number.
    pub cubes: Option<PathBuf>,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// The folder in which to keep the certificate.
    pub output: Option<PathBuf>,
    /// The checker and its arguments, `cake_lpr` by default. `None` only cuts, and needs an `output`.
    pub checker: Option<Vec<String>>,
    /// By default, from the proof's size and the job's threads. There are never more parts than lemmas.
    pub parts: Option<usize>,
    /// The bytes that a rank's checkers may take together. By default three quarters of the rank's
    /// share of its node's memory.
    pub checker_memory: Option<u64>,
    /// Each thread runs one checker. The budget is that of an assembly.
    pub resources: Resources,
}

impl CertifyOptions {
    /// Has cake_lpr verify that `proof` refutes `formula`.
    pub fn new(formula: impl Into<PathBuf>, proof: impl Into<PathBuf>) -> Self {
        Self {
            formula: formula.into(),
            proof: proof.into(),
            format: None,
            cubes: None,
            strict_deletions: false,
            output: None,
            checker: Some(vec!["cake_lpr".into()]),
            parts: None,
            checker_memory: None,
            resources: Resources::default(),
        }
    }

    fn validate(&self) -> Result<()> {
        if self.checker.is_none() && self.output.is_none() {
            return Err(Error::malformed("without a checker the proof is only cut: give -o to keep the parts"));
        }
        if let Some(parts) = self.parts.filter(|parts| !(1..=MOST_PARTS).contains(parts)) {
            return Err(Error::malformed(format!("{parts} parts are not between 1 and the limit of {MOST_PARTS}")));
        }
        refuse_two_standard_inputs(&self.formula, &self.proof)
    }
}

/// What [`certify`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CertifySummary {
    /// Whether the checker confirmed that the formula is unsatisfiable. False only without a checker.
    pub verified: bool,
    /// The length of the chain.
    pub parts: usize,
}

/// Cuts a proof into a chain of parts, and runs a verified checker on them on all threads of all
/// ranks. A rejection is an error of the kind [`NoProof`](crate::ErrorKind::NoProof).
pub fn certify(cluster: &Cluster, options: &CertifyOptions) -> std::result::Result<CertifySummary, Error> {
    JobDescription::new("certify")
        .option("format", options.format)
        .option("strict-deletions", options.strict_deletions)
        .option("parts", options.parts)
        .option("output", options.output.is_some())
        .program("checker", options.checker.as_deref())
        .input("formula", &options.formula)
        .input("proof", &options.proof)
        .cubes(options.cubes.as_deref())
        .require_on_all_ranks(cluster)?;
    hint_if_swapped(cluster, &options.formula, &options.proof, || cut_and_check(cluster, options))
}

fn cut_and_check(cluster: &Cluster, options: &CertifyOptions) -> Result<CertifySummary> {
    let Prepared { workers, workspace, problem, resources, input } =
        cluster.collective(|| prepare(cluster, options))?;
    let mut plain_proof = None;
    let lemmas = match input {
        InputKind::Proof => cluster.collective(|| {
            let Some(problem) = &problem else { return Ok(None) };
            let (lemmas, proof) = from_proof(cluster, options, &problem.cnf, &resources)?;
            plain_proof = proof;
            Ok(Some(lemmas))
        }),
        InputKind::Run => from_run(cluster, options, problem.as_ref(), &resources),
        InputKind::Cubes => cluster.collective(|| from_cubes(cluster, options, problem.as_ref(), &resources)),
    }?;
    let check_chain = |lemmas: Option<LemmaStack>| {
        let threads = cluster.threads(&resources);
        let checkers = cluster.all_reduce(threads, |one, other| one + other)?;
        let chain = match (&workspace, &problem, lemmas) {
            (Some(workspace), Some(Problem { cnf, .. }), Some(mut lemmas)) => {
                let plan = Plan::new(cluster, &cnf.clauses, &mut lemmas, options.parts, checkers)?;
                tracing::info!("parts: {}, threads of all ranks: {checkers}", plan.parts());
                Some(Chain { workspace, cnf, lemmas, plan, threads })
            }
            _ => None,
        };
        certify::run(cluster, chain, workers.as_ref())
    };
    let parts = match cluster.collective(|| check_chain(lemmas)) {
        Err(rejection) if rejection.kind() == ErrorKind::NoProof => cluster.collective(|| {
            if !cluster.broadcast(Some(plain_proof.is_some()))? {
                return Err(rejection);
            }
            match (&plain_proof, &problem) {
                (Some(proof), Some(problem)) => {
                    check_chain(Some(second_look(cluster, &problem.cnf, proof, rejection, &resources)?))
                }
                _ => check_chain(None),
            }
        })?,
        checked => checked?,
    };
    Ok(CertifySummary { verified: workers.is_some(), parts })
}

/// Finds out whether the checker's `rejection` is the proof's fault. It is not where the proof is LPR, or
/// has a RAT step that looks like RUP. If our own check passes, this returns the lemmas in the portable shape.
fn second_look(
    cluster: &Cluster,
    cnf: &Cnf,
    proof: &PlainLrat,
    rejection: Error,
    resources: &Resources,
) -> Result<LemmaStack> {
    let threads = cluster.threads_alone(resources);
    let checking =
        Checking { cluster, derivation: false, strict_deletions: false, threads, progress: Progress::hidden() };
    if let Err(failed) = check::forwards(&checking, &cnf.clauses, &mut proof.reader()?) {
        return Err(proof.blame(rejection, failed));
    }
    tracing::warn!("{rejection}; but the proof passes our own check, so it is trimmed and tried again");
    trimmed(&Trimming::new(cluster, &cnf.clauses), &mut proof.reader()?, &cluster.scratch(resources, None))
}

struct Prepared<'a> {
    workers: Option<Workers<'a>>,
    /// Only the root has these two.
    workspace: Option<Workspace>,
    problem: Option<Problem>,
    /// With the root's scratch space beside the certificate, unless another is chosen.
    resources: Resources,
    input: InputKind,
}

/// Tries the checker, the output and the scratch space before any work, and then reads the formula.
fn prepare<'a>(cluster: &'a Cluster, options: &CertifyOptions) -> Result<Prepared<'a>> {
    options.validate()?;
    let checker = options.checker.as_deref().map(Checker::find).transpose()?;
    let inputs: Vec<&Path> =
        [Some(&*options.formula), Some(&options.proof), options.cubes.as_deref()].into_iter().flatten().collect();
    let new_workspace =
        || Workspace::new(options.output.as_deref(), &inputs, &cluster.scratch(&options.resources, None));
    let mut workspace = cluster.is_root().then(new_workspace).transpose()?;
    let mut resources = options.resources.clone();
    resources.scratch = resources.scratch.or_else(|| Some(workspace.as_ref()?.beside_target()?.to_owned()));
    let (scratch, threads) = (cluster.scratch(&resources, None), cluster.threads(&resources));
    scratch.file()?;
    let workers =
        checker.map(|checker| Workers::new(cluster, checker, threads, options.checker_memory, scratch)).transpose()?;
    let input = InputKind::agree(cluster, &options.proof)?;
    let problem = workspace.as_mut().map(|workspace| workspace.read_formula(&options.formula, threads)).transpose()?;
    Ok(Prepared { workers, workspace, problem, resources, input })
}

/// Also returns an LRAT proof, whose hints are passed on unchecked.
fn from_proof(
    cluster: &Cluster,
    options: &CertifyOptions,
    cnf: &Cnf,
    resources: &Resources,
) -> Result<(LemmaStack, Option<PlainLrat>)> {
    let mut reader = ProofReader::open(&options.proof, options.format)?;
    let scratch = cluster.scratch(resources, None);
    if reader.dialect() == Dialect::Lrat {
        let (lemmas, proof) = PlainLrat::prune(cluster, &cnf.clauses, &options.proof, reader, &scratch)?;
        return Ok((lemmas, Some(proof)));
    }
    let trimming = Trimming { strict_deletions: options.strict_deletions, ..Trimming::new(cluster, &cnf.clauses) };
    Ok((trimmed(&Trimming { shows_progress: true, ..trimming }, &mut reader, &scratch)?, None))
}

fn trimmed(trimming: &Trimming, reader: &mut ProofReader, scratch: &Scratch) -> Result<LemmaStack> {
    let mut lemmas = LemmaStack::new(scratch)?;
    let mut packer = Packer::new(trimming.formula.len(), |batch| lemmas.push(batch));
    elaborate(trimming, reader, &mut |lemma| packer.push(lemma.id, lemma.lits, lemma.hints, |id| id))?;
    packer.finish().map(|_| lemmas)
}

fn from_run(
    cluster: &Cluster,
    options: &CertifyOptions,
    problem: Option<&Problem>,
    resources: &Resources,
) -> Result<Option<LemmaStack>> {
    let request = Request { formula: &options.formula, partials: std::slice::from_ref(&options.proof), resources };
    assemble::needed_lemmas(cluster, &request, problem.map(|problem| problem.cnf.clauses.len() as u64))
}

fn from_cubes(
    cluster: &Cluster,
    options: &CertifyOptions,
    problem: Option<&Problem>,
    resources: &Resources,
) -> Result<Option<LemmaStack>> {
    let in_formula = problem.map(|problem| problem.cubes.clone()).unwrap_or_default();
    let cubes = Known::agree(cluster, options.cubes.as_deref(), &options.proof, in_formula)?;
    let cnf = &cluster.broadcast(problem.map(|problem| problem.cnf.clone()))?;
    let (proofs, strict_deletions) = (&*options.proof, options.strict_deletions);
    let stitching =
        Stitching { cluster, cnf, proofs, strict_deletions, trim: StitchTrim::Always, output: None, resources };
    stitching.lemmas(cubes, &cluster.scratch(resources, None))
}
