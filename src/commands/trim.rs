//! Trims LRAT or DRAT to the lemmas that its refutation needs.

use std::path::PathBuf;

use super::check::open_with;
use super::mistakes::hint_if_swapped;
use super::same_job::JobDescription;
use crate::clause::Modulus;
use crate::clause::{Clauses, Cnf};
use crate::cluster::Cluster;
use crate::emit::{self, Inputs, LemmaStack, OutputFormat, Packer};
use crate::error::{Error, Result};
use crate::formats::{Problem, writer};
use crate::options::{Format, ProofOutput, Resources};
use crate::storage::{Output, vet_outputs};
use crate::trim::{Trimming, elaborate, elaborate_merging};

/// What [`trim`] reads and writes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrimOptions {
    /// The formula, in DIMACS.
    pub formula: PathBuf,
    /// The proof, in LRAT or DRAT.
    pub proof: PathBuf,
    /// The proof's format. By default its content decides.
    pub format: Option<Format>,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// Merge all equal clauses, and trim once more.
    pub dedup: bool,
    /// The trimmed proof. With an empty path none is written, for when only the core is wanted.
    pub output: ProofOutput,
    /// Where to write the input clauses that the proof uses.
    pub core: Option<PathBuf>,
    /// The input proof is held in memory, whatever the budget.
    pub resources: Resources,
}

impl TrimOptions {
    /// Trims `proof` of `formula` into `output`.
    pub fn new(formula: impl Into<PathBuf>, proof: impl Into<PathBuf>, output: ProofOutput) -> Self {
        let (formula, proof) = (formula.into(), proof.into());
        Self {
            formula,
            proof,
            format: None,
            strict_deletions: false,
            dedup: false,
            output,
            core: None,
            resources: Resources::default(),
        }
    }
}

/// What [`trim`] or [`stitch`](crate::stitch) wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrimSummary {
    /// The additions in the output.
    pub lines_kept: u64,
}

/// Checks a proof from its empty clause backwards, and writes what that needs.
pub fn trim(cluster: &Cluster, options: &TrimOptions) -> std::result::Result<TrimSummary, Error> {
    JobDescription::new("trim")
        .option("format", options.format)
        .option("strict-deletions", options.strict_deletions)
        .option("dedup", options.dedup)
        .proof_output(Some(&options.output))
        .output("core", options.core.as_deref())
        .input("formula", &options.formula)
        .input("proof", &options.proof)
        .require_on_all_ranks(cluster)?;
    let lines_kept = hint_if_swapped(cluster, &options.formula, &options.proof, || {
        cluster.collective(|| cluster.on_root(|| trim_alone(cluster, options)))
    })?;
    Ok(TrimSummary { lines_kept })
}

fn trim_alone(cluster: &Cluster, options: &TrimOptions) -> Result<u64> {
    emit::validate(&options.output)?;
    let proof_path = Some(options.output.path.as_path()).filter(|path| !path.as_os_str().is_empty());
    let outputs: Vec<_> = [proof_path, options.core.as_deref()].into_iter().flatten().collect();
    vet_outputs(&outputs, &[&options.formula, &options.proof])?;
    let threads = cluster.threads_alone(&options.resources);
    let mut output = proof_path.map(Output::create).transpose()?.map(|output| output.on_threads(threads));
    let mut core = options.core.as_deref().map(Output::create).transpose()?.map(|core| core.on_threads(threads));
    let mut stack =
        proof_path.map(|path| LemmaStack::new(&cluster.scratch(&options.resources, Some(path)))).transpose()?;

    let (problem, mut reader) = open_with(&options.formula, &options.proof, options.format, |_| {
        Problem::read_clauses(&options.formula, threads)
    })?;
    let formula = &problem.cnf.clauses;

    let trimming = Trimming {
        strict_deletions: options.strict_deletions,
        restates_repeats: !options.output.is_drat(),
        shows_progress: true,
        threads,
        ..Trimming::new(cluster, formula)
    };
    let mut packer = Packer::new(formula.len(), |batch| stack.as_mut().map_or(Ok(()), |stack| stack.push(batch)));
    let (mut has_rat, mut lemma_count) = (false, 0);
    let find_needed = if options.dedup { elaborate_merging } else { elaborate };
    find_needed(&trimming, &mut reader, &mut |lemma| {
        has_rat |= lemma.is_rat;
        lemma_count += 1;
        packer.push(lemma.id, lemma.lits, lemma.hints, |id| id)
    })?;
    let used = &packer.finish()?[..formula.len()];

    if let Some((output, stack)) = output.as_mut().zip(stack.as_mut()) {
        let mut style = OutputFormat::new(&options.output, formula.len() as u64).with_unique_ids(Modulus::new(1));
        if has_rat {
            style = style.with_rat_steps(Some(Inputs { used, clauses: formula }));
        }
        style.write(cluster, threads, stack, |bytes| output.write(bytes))?;
    }
    let core_size = used.iter().filter(|used| **used).count();
    tracing::info!("kept {lemma_count} lines, which use {core_size} of {} input clauses", formula.len());
    if let Some(core) = &mut core {
        let clauses: Clauses = formula.iter().zip(used).filter(|(_, used)| **used).map(|(lits, _)| lits).collect();
        writer::dimacs(core, &Cnf { variables: problem.cnf.variables, clauses })?;
    }
    Output::commit_all([core, output].into_iter().flatten())?;
    Ok(lemma_count)
}
