//! Stitches the proofs of cubes into one.

use std::path::{Path, PathBuf};

use super::mistakes::hint_if_swapped;
use super::same_job::JobDescription;
use super::stats_file::StatsFile;
use crate::clause::{Clauses, Cnf};
use crate::cluster::{Cluster, Role};
use crate::cubes::{Known, Manifest, Stitching};
use crate::emit;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::{DeletionRule, ProofOutput, Resources, StitchTrim};
use crate::report::VERIFIED;
use crate::storage::{Output, vet_outputs};

/// What [`stitch`] reads and writes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StitchOptions {
    /// The formula, in DIMACS or iCNF.
    pub formula: PathBuf,
    /// The folder with one DRAT or LRAT proof for each cube.
    pub proofs: PathBuf,
    /// The cubes, where the proofs are named by number.
    pub cubes: Option<PathBuf>,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// In DRAT, honour no deletion.
    pub ignore_deletions: bool,
    /// The stitched proof.
    pub output: ProofOutput,
    /// [`StitchTrim::Always`] by default.
    pub trim: StitchTrim,
    /// Where to write the verdict and the statistics, as JSON. They are written after a rejection too.
    pub stats: Option<PathBuf>,
    /// Each thread holds one cube's proof in memory, whatever the budget.
    pub resources: Resources,
}

impl StitchOptions {
    /// Stitches the `proofs` of the cubes of `formula` into `output`.
    pub fn new(formula: impl Into<PathBuf>, proofs: impl Into<PathBuf>, output: ProofOutput) -> Self {
        Self {
            formula: formula.into(),
            proofs: proofs.into(),
            cubes: None,
            strict_deletions: false,
            ignore_deletions: false,
            output,
            trim: StitchTrim::Always,
            stats: None,
            resources: Resources::default(),
        }
    }
}

/// What [`stitch`] or [`trim`](crate::trim()) wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrimSummary {
    /// The additions in the output.
    pub lines_kept: u64,
}

/// Checks each cube's proof and that the cubes cover everything, and writes one refutation. The
/// error counts the cubes whose proofs are missing or bad, and names the first few.
///
/// Collective.
pub fn stitch(cluster: &Cluster, options: &StitchOptions) -> std::result::Result<TrimSummary, Error> {
    let _reservation = JobDescription::new("stitch")
        .option("strict-deletions", options.strict_deletions)
        .option("ignore-deletions", options.ignore_deletions)
        .option("trim", options.trim)
        .proof_output(Some(&options.output))
        .output("stats", options.stats.as_deref())
        .input("formula", &options.formula)
        .cubes(options.cubes.as_deref())
        .require_on_all_ranks(cluster)?;
    let inputs = [Some(options.formula.as_path()), Some(&options.proofs), options.cubes.as_deref()];
    let stats = StatsFile::prepare(cluster, options.stats.as_deref(), &[Some(&options.output.path)], &inputs)?;
    let summary = stats.record_rejection(hint_if_swapped(cluster, &options.formula, &options.proofs, || {
        cluster.collective(|| read_and_stitch(cluster, options))
    }))?;
    stats.record(Some(VERIFIED), |stats| stats.lines_kept = summary.lines_kept)?;
    Ok(summary)
}

/// Collective.
fn read_and_stitch(cluster: &Cluster, options: &StitchOptions) -> Result<TrimSummary> {
    let output = cluster.role(|| {
        validate(options)?;
        Output::create(&options.output.path)
    })?;
    let mut cubes_in_formula = Clauses::default();
    let cnf = cluster.role(|| {
        let problem = Problem::read_clauses(&options.formula, cluster.threads_alone(&options.resources))?;
        cubes_in_formula = problem.cubes;
        Ok(problem.cnf)
    })?;
    let cubes = Known::agree(cluster, options.cubes.as_deref(), &options.proofs, cubes_in_formula)?;
    let cnf = cluster.on_root_with(cnf, Ok)?;
    stitch_formula(cluster, options, &cnf, cubes, output)
}

/// Refuses options that cannot work, before the work starts.
fn validate(options: &StitchOptions) -> Result<()> {
    emit::validate(&options.output)?;
    if options.trim != StitchTrim::Always && !options.output.is_drat() {
        return Err(Error::malformed("`options.trim` is for DRAT output: LRAT output is always trimmed"));
    }
    try_output(&options.output.path, &options.formula, options.cubes.as_deref(), Some(&options.proofs))
}

/// Finds out now whether `output` can be written, and is none of the inputs.
pub(super) fn try_output(output: &Path, formula: &Path, cubes: Option<&Path>, proofs: Option<&Path>) -> Result<()> {
    let manifest = proofs.map(Manifest::path);
    let mut inputs = vec![formula];
    inputs.extend(cubes);
    inputs.extend(manifest.as_deref());
    vet_outputs(&[output], &inputs)?;
    Output::probe(output)
}

/// Stitches once every rank has the formula.
pub(super) fn stitch_formula(
    cluster: &Cluster,
    options: &StitchOptions,
    cnf: &Cnf,
    cubes: Known,
    output: Role<Output>,
) -> Result<TrimSummary> {
    let StitchOptions { proofs, strict_deletions, ignore_deletions, trim, resources, .. } = options;
    let stitching = Stitching {
        cluster,
        cnf,
        proofs,
        deletion_rule: DeletionRule::of_options(*strict_deletions, *ignore_deletions)?,
        trim: *trim,
        output: Some(&options.output),
        resources,
    };
    Ok(TrimSummary { lines_kept: stitching.write(cubes, output)? })
}
