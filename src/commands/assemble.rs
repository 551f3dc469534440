//! Assembles a clause-sharing run into one proof.

use std::path::{Path, PathBuf};

use super::input_kind::cascade_among;
use super::mistakes::hint_if_swapped;
use super::same_job::JobDescription;
use super::stats_file::StatsFile;
use super::trim::{Lines, TrimOptions, trim_any};
use crate::assemble::{self, FormulaSource, Request};
use crate::cluster::Cluster;
use crate::error::Error;
use crate::options::{Assembly, ProofOutput, Resources};
use crate::report::VERIFIED;

/// What [`assemble`] reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AssembleOptions {
    /// The formula, in DIMACS. Only rank 0 reads it.
    pub formula: PathBuf,
    /// Partial proofs, or folders with them, or the folder of a cascade. A rank may see all, some or none.
    pub partials: Vec<PathBuf>,
    /// What is written, and how.
    pub assembly: Assembly,
    /// What each rank may use.
    pub resources: Resources,
}

impl AssembleOptions {
    /// Assembles the run in `partials` into `output`.
    pub fn new(
        formula: impl Into<PathBuf>,
        partials: impl IntoIterator<Item = impl Into<PathBuf>>,
        output: ProofOutput,
    ) -> Self {
        let partials = partials.into_iter().map(Into::into).collect();
        Self { formula: formula.into(), partials, assembly: Assembly::new(output), resources: Resources::default() }
    }
}

/// What [`assemble`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AssembleSummary {
    /// The additions in the partial proofs.
    pub lines_read: u64,
    /// The additions in the output.
    pub lines_kept: u64,
}

/// Prunes and merges the partial proofs of a clause-sharing run into one proof, or the steps of a cascade.
///
/// Collective.
pub fn assemble(cluster: &Cluster, options: &AssembleOptions) -> Result<AssembleSummary, Error> {
    let _reservation = JobDescription::new("assemble")
        .assembly(Some(&options.assembly))
        .input("formula", &options.formula)
        .require_on_all_ranks(cluster)?;
    let AssembleOptions { formula, partials, assembly, resources } = options;
    if let Some(folder) = cluster.collective(|| cascade_among(cluster, partials))? {
        return assemble_cascade(cluster, options, folder);
    }
    let last = partials.last().map_or(Path::new(""), PathBuf::as_path);
    // The assembly writes its own statistics, unless its check rejects the proof.
    let inputs: Vec<Option<&Path>> = partials.iter().chain([formula]).map(|path| Some(path.as_path())).collect();
    let stats_path = assembly.stats.as_deref().filter(|_| assembly.check);
    let stats = StatsFile::prepare(cluster, stats_path, &[Some(&assembly.output.path)], &inputs)?;
    let counts = stats.record_rejection(hint_if_swapped(cluster, formula, last, || {
        let verdict = assembly.check.then_some(VERIFIED);
        assemble::assemble(cluster, &Request { formula, partials, resources }, assembly, FormulaSource::File, verdict)
    }))?;
    counts.advise_check(cluster);
    Ok(AssembleSummary { lines_read: counts.read, lines_kept: counts.kept })
}

/// Finding the hints of its steps is checking them, so a cascade is trimmed, and checked whatever the options.
///
/// Collective.
fn assemble_cascade(cluster: &Cluster, options: &AssembleOptions, folder: &Path) -> Result<AssembleSummary, Error> {
    let AssembleOptions { formula, assembly, resources, .. } = options;
    if assembly.keep_ids {
        return Err(Error::malformed(
            "each step of a cascade has IDs of its own, so `options.assembly.keep_ids` cannot hold",
        ));
    }
    let inputs = [Some(formula.as_path()), Some(folder)];
    let stats = StatsFile::prepare(cluster, assembly.stats.as_deref(), &[Some(&assembly.output.path)], &inputs)?;
    let mut trimming = TrimOptions::new(formula, folder, assembly.output.clone());
    trimming.dedup = assembly.dedup;
    trimming.resources = resources.clone();
    let Lines { read, kept } = stats.record_rejection(trim_any(cluster, &trimming, true))?;
    stats.record(assembly.check.then_some(VERIFIED), |stats| {
        stats.lines_read = read;
        stats.lines_kept = kept;
    })?;
    Ok(AssembleSummary { lines_read: read, lines_kept: kept })
}
