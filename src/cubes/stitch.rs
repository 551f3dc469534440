//! Stitches the cubes' proofs into one, after Nair, Chattopadhyay, Wu, Ozdemir and Barrett,
//! "Proof-Stitch". Each cube is checked and trimmed on its own, and never again as part of more.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::folder::{Folder, Known};
use super::lift::{Lifter, Piece};
use super::manifest::Manifest;
use super::seam::Pieces;
use super::{cover, is_contradictory, show};
use crate::TrimSummary;
use crate::clause::Cnf;
use crate::cluster::Cluster;
use crate::emit::{self, Style};
use crate::error::{Cause, Error, Failure, Result};
use crate::formats::Problem;
use crate::options::{Format, ProofOutput, Resources};
use crate::report::{Progress, Unit};
use crate::storage::{Output, refuse_overwriting};
use crate::trim::Trimming;

/// Which cubes' proofs are trimmed in DRAT output. LRAT output is always trimmed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum StitchTrim {
    /// All.
    Always,
    /// None.
    Never,
    /// Those whose lemmas, with the cube's literals, are longer than this on average.
    LongerThan(f64),
}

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
    /// The stitched proof.
    pub output: ProofOutput,
    /// [`StitchTrim::Always`] by default.
    pub trim: StitchTrim,
    /// Each thread holds one cube's proof in memory, whatever the budget.
    pub resources: Resources,
}

impl StitchOptions {
    /// Stitches the `proofs` of the cubes of `formula` into `output`.
    pub fn new(formula: impl Into<PathBuf>, proofs: impl Into<PathBuf>, output: ProofOutput) -> Self {
        let (formula, proofs) = (formula.into(), proofs.into());
        Self {
            formula,
            proofs,
            cubes: None,
            strict_deletions: false,
            output,
            trim: StitchTrim::Always,
            resources: Resources::default(),
        }
    }
}

/// Checks each cube's proof and that the cubes cover everything, and writes one refutation. The
/// error names every cube whose proof is missing or bad.
pub fn stitch(cluster: &Cluster, options: &StitchOptions) -> std::result::Result<TrimSummary, Error> {
    cluster.together(|| {
        let (output, problem) = cluster.is_root().then(|| open(options)).transpose()?.unzip();
        let (cnf, in_formula) = problem.map(|problem| (problem.cnf, problem.cubes)).unzip();
        let listed = match &options.cubes {
            Some(path) => cluster.is_root().then(|| Problem::read_cubes(path)).transpose()?,
            None => Manifest::agree(cluster, &options.proofs)?.map(|manifest| manifest.cubes()),
        };
        let known = listed.map_or(Known::InFormula(in_formula.unwrap_or_default()), Known::Listed);
        stitch_formula(cluster, options, &cluster.broadcast(cnf)?, known, output)
    })
}

/// Refuses options that cannot work, before the work starts.
pub(super) fn validate(options: &StitchOptions) -> Result<()> {
    emit::validate(&options.output)?;
    if options.trim != StitchTrim::Always && options.output.format != Some(Format::Drat) {
        return Err(Error::malformed("--trim is for --to drat: LRAT output is always trimmed"));
    }
    let manifest = Manifest::path(&options.proofs);
    let inputs: Vec<&Path> = [Some(&options.formula), options.cubes.as_ref(), Some(&manifest)]
        .into_iter()
        .flatten()
        .map(PathBuf::as_path)
        .collect();
    refuse_overwriting(&[&options.output.path], &inputs)?;
    Output::probe(&options.output.path)
}

fn open(options: &StitchOptions) -> Result<(Output, Problem)> {
    validate(options)?;
    Ok((Output::create(&options.output.path)?, Problem::read_clauses(&options.formula)?))
}

/// Only the root has `cubes` and `output`.
pub(super) fn stitch_formula(
    cluster: &Cluster,
    options: &StitchOptions,
    cnf: &Cnf,
    cubes: Known,
    output: Option<Output>,
) -> Result<TrimSummary> {
    let folder = Folder::agree(cluster, &options.proofs, cubes)?;
    let cubes = &folder.cubes;
    let variables = cnf.variables.max(cubes.max_variable());
    let trimming = Trimming {
        variables,
        restates_repeats: options.output.format != Some(Format::Drat),
        strict_deletions: options.strict_deletions,
        ..Trimming::new(cluster, &cnf.clauses)
    };
    let mut pieces = None;
    if cluster.is_root() {
        refuse_overwriting(
            &[&options.output.path],
            &folder.proofs.iter().map(|(_, path)| path.as_path()).collect::<Vec<_>>(),
        )?;
        pieces = Some(Pieces::new(&cluster.scratch(&options.resources, Some(&options.output.path)), cubes.len())?);
    }
    let threads = cluster.threads(&options.resources);
    let faults = lift_all(&Lifter { trimming, cubes, trim: options.trim }, &folder, threads, pieces.as_mut())?;
    let written = pieces.zip(output).map(|(pieces, mut output)| {
        require_all(&trimming, &folder, &pieces, faults, &options.proofs)?;
        let mut seam = pieces.join(&trimming, cubes, options.output.format == Some(Format::Drat))?;
        let mut style = Style::new(&options.output, cnf.clauses.len() as u64);
        if seam.has_rat {
            style = style.with_rat_steps(None);
        } else if options.output.deletions.is_none() {
            style = style.without_drat_deletions_from(seam.thinned_from);
        }
        let lines =
            style.write(cluster, cluster.threads_alone(&options.resources), &mut seam, |bytes| output.write(bytes))?;
        output.commit()?;
        tracing::info!("kept {lines} lines, which rest on {} of {} cubes", seam.cubes_used, cubes.len());
        Ok(lines)
    });
    Ok(TrimSummary { lines_kept: cluster.broadcast(written.transpose()?)? })
}

/// Fills the root's `pieces`, and returns the errors there, by cube.
fn lift_all(
    lifter: &Lifter,
    folder: &Folder,
    threads: usize,
    mut pieces: Option<&mut Pieces>,
) -> Result<BTreeMap<usize, Error>> {
    let cluster = lifter.trimming.cluster;
    let paths: FxHashMap<usize, &Path> = folder.proofs.iter().map(|(index, path)| (*index, path.as_path())).collect();
    let offered = folder
        .proofs
        .iter()
        .map(|(index, _)| *index)
        .filter(|&index| !is_contradictory(folder.cubes.get(index)))
        .collect();
    let progress = Progress::new(cluster, "stitching", folder.cubes.len() as u64, Unit::Count("cubes"));
    let mut faults = BTreeMap::new();
    let lift = |index| Ok(lifter.piece(index, paths[&index]).map_err(|error| error.0));
    cluster.share_out(offered, threads, lift, |index, outcome: std::result::Result<Piece, Box<Failure>>| {
        progress.add(1);
        match (outcome, &mut pieces) {
            (Ok(piece), Some(pieces)) => pieces.insert(index, piece)?,
            (Ok(_), None) => {}
            (Err(failure), _) => _ = faults.insert(index, Error(failure)),
        }
        Ok(())
    })?;
    Ok(faults)
}

/// Reports every gap, and every missing or bad proof, so that one rerun is enough.
fn require_all(
    trimming: &Trimming,
    folder: &Folder,
    pieces: &Pieces,
    mut faults: BTreeMap<usize, Error>,
    path: &Path,
) -> Result<()> {
    let gaps = cover::gaps(trimming, &folder.cubes)?;
    let mut errors: Vec<Error> = gaps.iter().map(|gap| gap_error(gap)).collect();
    for index in
        (0..folder.cubes.len()).filter(|&index| !pieces.has(index) && !is_contradictory(folder.cubes.get(index)))
    {
        let missing = || {
            Error::malformed(format!("its proof is missing: {} has no {index}.lrat, .drat or .proof", path.display()))
        };
        errors.push(faults.remove(&index).unwrap_or_else(missing).within(folder.describe(index)));
    }
    if errors.len() <= 1 {
        return errors.pop().map_or(Ok(()), Err);
    }
    let cause = errors.iter().map(Error::cause).find(|cause| *cause != Cause::Rejected).unwrap_or(Cause::Rejected);
    let lines: Vec<String> = errors.iter().map(Error::to_string).collect();
    Err(Error::new(cause, format!("{} faults in {}:\n  {}", errors.len(), path.display(), lines.join("\n  "))))
}

pub(super) fn gap_error(gap: &[crate::clause::Lit]) -> Error {
    Error::rejected(format!("the cubes leave a gap: none covers the assignment {}", show(gap)))
}
