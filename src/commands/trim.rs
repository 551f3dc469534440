//! Trims LRAT, DRAT or a folder to the lemmas that its refutation needs.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::check::open_with;
use super::input_kind::InputKind;
use super::mistakes::hint_if_swapped;
use super::one_proof::ProofFolder;
use super::same_job::JobDescription;
use super::stats_file::StatsFile;
use super::stitch::TrimSummary;
use crate::cascade::files_of_cascade;
use crate::clause::{Clauses, Cnf};
use crate::cluster::{Cluster, Role};
use crate::definitions::{DefinitionsAs, Rewriter, Rewritten};
use crate::emit::{self, LemmaStack};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Problem, ProofReader, writer};
use crate::options::{DeletionRule, Format, ProofOutput, Resources};
use crate::report::VERIFIED;
use crate::storage::{Output, Scratch, vet_outputs};
use crate::trim::{Needed, TrimContext, needed_lemmas, with_help_of_other_ranks};

/// What [`trim`] reads and writes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrimOptions {
    /// The formula, in DIMACS.
    pub formula: PathBuf,
    /// A proof in LRAT, LSR, DRAT or DSR, or a folder that [`check`](crate::check()) takes.
    pub proof: PathBuf,
    /// The proof's format. By default its content decides.
    pub format: Option<Format>,
    /// The cubes, where a folder's proofs are named by number.
    pub cubes: Option<PathBuf>,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// In DRAT, honour no deletion.
    pub ignore_deletions: bool,
    /// Merge all equal clauses, and trim once more.
    pub dedup: bool,
    /// The trimmed proof. With an empty path none is written, for when only the core is wanted.
    pub output: ProofOutput,
    /// Where to write the input clauses that the proof uses.
    pub core: Option<PathBuf>,
    /// Where to write the verdict and the statistics, as JSON. They are written after a rejection too.
    pub stats: Option<PathBuf>,
    /// With `dedup`, the needed lemmas are held in memory, whatever the budget.
    pub resources: Resources,
}

impl TrimOptions {
    /// Trims `proof` of `formula` into `output`.
    pub fn new(formula: impl Into<PathBuf>, proof: impl Into<PathBuf>, output: ProofOutput) -> Self {
        Self {
            formula: formula.into(),
            proof: proof.into(),
            format: None,
            cubes: None,
            strict_deletions: false,
            ignore_deletions: false,
            dedup: false,
            output,
            core: None,
            stats: None,
            resources: Resources::default(),
        }
    }

    fn deletion_rule(&self) -> Result<DeletionRule> {
        DeletionRule::of_options(self.strict_deletions, self.ignore_deletions)
    }
}

/// Checks a proof from its empty clause backwards, and writes what that needs.
///
/// Collective.
pub fn trim(cluster: &Cluster, options: &TrimOptions) -> std::result::Result<TrimSummary, Error> {
    let _reservation = JobDescription::new("trim")
        .option("format", options.format)
        .option("strict-deletions", options.strict_deletions)
        .option("ignore-deletions", options.ignore_deletions)
        .option("dedup", options.dedup)
        .proof_output(Some(&options.output))
        .output("core", options.core.as_deref())
        .output("stats", options.stats.as_deref())
        .input("formula", &options.formula)
        .input("proof", &options.proof)
        .cubes(options.cubes.as_deref())
        .require_on_all_ranks(cluster)?;
    let outputs = [proof_path(options), options.core.as_deref()];
    let inputs = [Some(options.formula.as_path()), Some(&options.proof), options.cubes.as_deref()];
    let stats = StatsFile::prepare(cluster, options.stats.as_deref(), &outputs, &inputs)?;
    let trimmed = hint_if_swapped(cluster, &options.formula, &options.proof, || trim_any(cluster, options, false));
    let lines_kept = stats.record_rejection(trimmed)?.kept;
    stats.record(Some(VERIFIED), |stats| stats.lines_kept = lines_kept)?;
    Ok(TrimSummary { lines_kept })
}

fn proof_path(options: &TrimOptions) -> Option<&Path> {
    Some(options.output.path.as_path()).filter(|path| !path.as_os_str().is_empty())
}

/// The trimmed proof's file, and its lemmas, which are found last to first.
struct PendingProof {
    output: Output,
    lemmas: LemmaStack,
}

/// The root's files, which are made before the work starts.
struct Outputs {
    proof: Option<PendingProof>,
    core: Option<Output>,
    scratch: Scratch,
}

/// The numbers of additions in the output, and in a cascade that it was made of.
#[derive(Serialize, Deserialize)]
pub(super) struct Lines {
    pub read: u64,
    pub kept: u64,
}

/// For an assembly, a cascade `is_reproducible`.
///
/// Collective.
pub(super) fn trim_any(cluster: &Cluster, options: &TrimOptions, is_reproducible: bool) -> Result<Lines> {
    let TrimOptions { formula, proof, resources, .. } = options;
    let (kind, outputs) = cluster
        .collective(|| Ok((InputKind::agree(cluster, proof)?, cluster.role(|| create_outputs(cluster, options))?)))?;
    if options.cubes.is_some() && kind != InputKind::Cubes {
        let why = format!("`options.cubes` is for a folder of cubes' proofs, which {} is not", proof.display());
        return Err(Error::malformed(why));
    }
    if kind == InputKind::Proof {
        return on_root_with_help(cluster, resources, || {
            let read_formula = |_| Problem::read_clauses(formula, cluster.threads_alone(resources));
            let (problem, reader) = open_with(formula, proof, options.format, read_formula)?;
            let kept = trim_proof(cluster, options, &problem.cnf, proof, reader, outputs.on_root())?;
            Ok(Lines { read: 0, kept })
        });
    }
    let scratch_folder = cluster.collective(|| outputs.as_ref().try_map(|outputs| outputs.scratch.folder()))?;
    let path = match &scratch_folder {
        Role::Root(folder) => folder.path().join("joined.lrat"),
        Role::Worker => "joined.lrat".into(),
    };
    let folder = ProofFolder {
        cluster,
        kind,
        formula,
        path: proof,
        cubes: options.cubes.as_deref(),
        deletion_rule: options.deletion_rule()?,
        is_reproducible,
        scratch: &cluster.scratch(resources, proof_path(options)),
        resources,
    };
    let joined = folder.join(&path)?;
    let trimmed = on_root_with_help(cluster, resources, || {
        let format = if joined.totals.has_witness { Format::Lsr } else { Format::Lrat };
        let reader = ProofReader::open(&path, Some(format))?;
        let kept = trim_proof(cluster, options, joined.cnf.as_ref().on_root(), &path, reader, outputs.on_root())?;
        Ok(Lines { read: joined.totals.lines_read, kept })
    });
    trimmed.map_err(
        |error| if error.kind() == ErrorKind::NoProof { folder.locate_rejection(joined, error) } else { error },
    )
}

/// Collective.
fn on_root_with_help(cluster: &Cluster, resources: &Resources, lead: impl FnOnce() -> Result<Lines>) -> Result<Lines> {
    cluster.collective(|| with_help_of_other_ranks(cluster, resources, lead)?.broadcast(cluster))
}

fn create_outputs(cluster: &Cluster, options: &TrimOptions) -> Result<Outputs> {
    emit::validate(&options.output)?;
    let proof_path = proof_path(options);
    let paths: Vec<&Path> = [proof_path, options.core.as_deref()].into_iter().flatten().collect();
    let mut inputs = vec![options.formula.clone(), options.proof.clone()];
    inputs.extend(options.cubes.clone());
    inputs.extend(fs::read_dir(&options.proof).into_iter().flatten().flatten().map(|entry| entry.path()));
    inputs.extend(files_of_cascade(&options.proof)?);
    vet_outputs(&paths, &inputs.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let threads = cluster.threads_alone(&options.resources);
    let scratch = cluster.scratch(&options.resources, proof_path);
    let mut proof = None;
    if let Some(path) = proof_path {
        let output = Output::create(path)?.on_threads(threads);
        let lemmas = LemmaStack::new(&scratch)?;
        proof = Some(PendingProof { output, lemmas });
    }
    let mut core = None;
    if let Some(path) = &options.core {
        core = Some(Output::create(path)?.on_threads(threads));
    }
    Ok(Outputs { proof, core, scratch })
}

fn trim_proof(
    cluster: &Cluster,
    options: &TrimOptions,
    cnf: &Cnf,
    path: &Path,
    mut reader: ProofReader,
    Outputs { mut proof, mut core, scratch }: Outputs,
) -> Result<u64> {
    let formula = &cnf.clauses;
    let threads = cluster.threads_alone(&options.resources);
    let trimming = TrimContext {
        deletion_rule: options.deletion_rule()?,
        restates_repeats: !options.output.is_drat(),
        ..TrimContext::new(cluster, formula).on_all_ranks(path, &reader, &options.resources, &scratch)
    };
    let mut needed = reader.try_readings(&scratch, |reader| {
        let Some(PendingProof { lemmas, .. }) = &mut proof else {
            return needed_lemmas(&trimming, reader, options.dedup, |_| Ok(()));
        };
        // An earlier reading may have left some.
        *lemmas = LemmaStack::new(&scratch)?;
        let needed = needed_lemmas(&trimming, reader, options.dedup, |batch| lemmas.push(batch))?;
        // Whoever names the output for PR would rather hear of a substitution than get definitions.
        if options.output.has_witnesses() {
            options.output.require_room_for(needed.rule)?;
        }
        Ok(needed)
    })?;
    reader.drain(cluster)?;

    if let Some(PendingProof { output, lemmas }) = &mut proof {
        let trimming = TrimContext { threads, ..trimming };
        if needed.rule.has_witness() && !options.output.has_witnesses() {
            tracing::info!("the output has no witnesses, so the {} steps become definitions", needed.rule.name());
            let style = DefinitionsAs::RatSteps;
            let rewriter =
                Rewriter { cluster, cnf, used_inputs: &needed.used_inputs, style, threads, scratch: &scratch };
            let rewritten = rewriter.rewrite(lemmas)?;
            *lemmas = LemmaStack::new(&scratch)?;
            needed = needed_lemmas(&trimming, &mut rewritten.reader()?, false, |batch| lemmas.push(batch))
                .map_err(Rewritten::own_fault)?;
        }
        needed.write(&trimming, lemmas, &options.output, output)?;
    }
    let Needed { lemma_count, used_inputs, .. } = needed;
    let core_size = used_inputs.iter().filter(|is_used| **is_used).count();
    tracing::info!("kept {lemma_count} lines, which use {core_size} of {} input clauses", formula.len());
    if let Some(core) = &mut core {
        let mut clauses = Clauses::default();
        for (lits, &is_used) in formula.iter().zip(&used_inputs) {
            if is_used {
                clauses.push(lits);
            }
        }
        writer::dimacs(core, &Cnf { variables: cnf.variables, clauses })?;
    }
    Output::commit_all([core, proof.map(|proof| proof.output)].into_iter().flatten())?;
    Ok(lemma_count)
}
