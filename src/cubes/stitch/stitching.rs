//! Stitches the cubes' proofs into one, after Nair, Chattopadhyay, Wu, Ozdemir and Barrett,
//! "Proof-Stitch". Each cube is checked and trimmed on its own, and never again as part of more.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::cube_proof::{LiftedProof, Lifter};
use super::join::{JoinedProof, LiftedProofs};
use crate::clause::Cnf;
use crate::cluster::Cluster;
use crate::cubes::cube::is_contradictory;
use crate::cubes::faults::require_all_refuted;
use crate::cubes::folder::{Folder, Known};
use crate::emit::{LemmaStack, OutputFormat};
use crate::error::{Error, Failure, Result};
use crate::options::{ProofOutput, Resources, StitchTrim};
use crate::report::{Progress, Unit};
use crate::storage::{Output, Scratch, vet_outputs};
use crate::trim::Trimming;

/// What all ranks know of a stitch.
pub(crate) struct Stitching<'a> {
    pub cluster: &'a Cluster,
    pub cnf: &'a Cnf,
    /// The folder with the cubes' proofs.
    pub proofs: &'a Path,
    pub strict_deletions: bool,
    pub trim: StitchTrim,
    /// `None` where the lemmas are not written.
    pub output: Option<&'a ProofOutput>,
    pub resources: &'a Resources,
}

impl Stitching<'_> {
    /// Returns the number of additions. Only the root has the `output`.
    pub fn write(&self, cubes: Known, output: Option<Output>) -> Result<u64> {
        let (cluster, folder) = (self.cluster, Folder::agree(self.cluster, self.proofs, cubes)?);
        let written = self.join(&folder)?.zip(output).zip(self.output).map(|((mut joined, output), wanted)| {
            let threads = cluster.threads_alone(self.resources);
            let mut output = output.on_threads(threads);
            let mut style = OutputFormat::new(wanted, self.cnf.clauses.len() as u64);
            if joined.has_rat {
                style = style.with_rat_steps(None);
            }
            let lemma_count = style.write(cluster, threads, &mut joined, |bytes| output.write(bytes))?;
            output.commit()?;
            tracing::info!(
                "kept {lemma_count} lines, which rest on {} of {} cubes",
                joined.cubes_used,
                folder.cubes.len()
            );
            Ok(lemma_count)
        });
        cluster.broadcast(written.transpose()?)
    }

    /// Stitches without writing: the root gets the lemmas.
    pub fn lemmas(&self, cubes: Known, scratch: &Scratch) -> Result<Option<LemmaStack>> {
        let folder = Folder::agree(self.cluster, self.proofs, cubes)?;
        self.join(&folder)?.map(|mut joined| LemmaStack::of(&mut joined, scratch)).transpose()
    }

    /// Checks and lifts every cube's proof, and gives the root the lemmas of the whole proof.
    fn join<'f>(&self, folder: &'f Folder) -> Result<Option<JoinedProof<'f>>> {
        let (cluster, cubes, is_drat) = (self.cluster, &folder.cubes, self.output.is_some_and(ProofOutput::is_drat));
        let trimming = Trimming {
            variables: self.cnf.variables.max(cubes.max_variable()),
            restates_repeats: !is_drat,
            strict_deletions: self.strict_deletions,
            ..Trimming::new(cluster, &self.cnf.clauses)
        };
        let mut lifted_proofs = None;
        if cluster.is_root() {
            let inputs: Vec<&Path> = folder.proofs.iter().map(|(_, path)| path.as_path()).collect();
            let output = self.output.map(|output| output.path.as_path());
            vet_outputs(output.as_slice(), &inputs)?;
            lifted_proofs = Some(LiftedProofs::new(&cluster.scratch(self.resources, output), cubes.len())?);
        }
        let lifter = Lifter { trimming, cubes, trim: self.trim };
        let faults = lift_all(&lifter, folder, cluster.threads(self.resources), lifted_proofs.as_mut())?;
        let Some(lifted_proofs) = lifted_proofs else { return Ok(None) };
        require_all_refuted(&trimming, folder, |index| lifted_proofs.has(index), faults, self.proofs)?;
        lifted_proofs.join(&trimming, cubes, is_drat).map(Some)
    }
}

/// Fills the root's `lifted_proofs`, and returns the errors there, by cube.
fn lift_all(
    lifter: &Lifter,
    folder: &Folder,
    threads: usize,
    mut lifted_proofs: Option<&mut LiftedProofs>,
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
    let lift = |index| Ok(lifter.lift(index, paths[&index]).map_err(|error| error.0));
    cluster.share_out(offered, threads, lift, |index, outcome: std::result::Result<LiftedProof, Box<Failure>>| {
        progress.add(1);
        match (outcome, &mut lifted_proofs) {
            (Ok(lifted_proof), Some(lifted_proofs)) => lifted_proofs.insert(index, lifted_proof)?,
            (Ok(_), None) => {}
            (Err(failure), _) => _ = faults.insert(index, Error(failure)),
        }
        Ok(())
    })?;
    Ok(faults)
}
