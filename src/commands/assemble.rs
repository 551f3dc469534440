//! Assembles a clause-sharing run into one proof.

use std::path::{Path, PathBuf};

use super::mistakes::hint_if_swapped;
use super::same_job::JobDescription;
use super::stats_file::StatsFile;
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
    /// Partial proofs, or folders with them. A rank may see all, some or none.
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

/// Prunes and merges the partial proofs of a clause-sharing run into one proof.
///
/// Collective.
pub fn assemble(cluster: &Cluster, options: &AssembleOptions) -> Result<AssembleSummary, Error> {
    let _reservation = JobDescription::new("assemble")
        .assembly(Some(&options.assembly))
        .input("formula", &options.formula)
        .require_on_all_ranks(cluster)?;
    let AssembleOptions { formula, partials, assembly, resources } = options;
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
