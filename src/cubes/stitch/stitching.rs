//! Stitches the cubes' proofs into one, after Nair, Chattopadhyay, Wu, Ozdemir and Barrett,
//! "Proof-Stitch". Each cube is checked and trimmed on its own, and never again as part of more.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::conclusion::Conclusion;
use super::cube_proof::{Lifter, Summaries, Summary};
use super::join::{JoinedProof, LiftedProofs};
use super::numbering::{CubeIds, CubeNumbering};
use crate::clause::Cnf;
use crate::cluster::wire::Message;
use crate::cluster::{Cluster, Role};
use crate::cubes::checking::{proofs_to_check, try_proofs};
use crate::cubes::faults::{CheckedProofs, require_all_refuted};
use crate::cubes::folder::{Detail, Folder, Known};
use crate::emit::{Batch, LemmaStack, OutputFormat};
use crate::error::Result;
use crate::options::{DeletionRule, ProofOutput, Resources, StitchTrim};
use crate::report::{Progress, Unit};
use crate::storage::{Output, Scratch, vet_outputs};
use crate::trim::TrimContext;

/// What all ranks know of a stitch.
pub(crate) struct Stitching<'a> {
    pub cluster: &'a Cluster,
    pub cnf: &'a Cnf,
    /// The folder with the cubes' proofs.
    pub proofs: &'a Path,
    pub deletion_rule: DeletionRule,
    pub trim: StitchTrim,
    /// `None` where the lemmas are not written.
    pub output: Option<&'a ProofOutput>,
    pub resources: &'a Resources,
}

impl Stitching<'_> {
    /// Writes the stitched proof to the root's `output`, and returns the number of its additions.
    ///
    /// Collective.
    pub fn write(&self, cubes: Known, output: Role<Output>) -> Result<u64> {
        let cluster = self.cluster;
        let wanted = self.output.expect("a stitch that is written knows its format");
        let folder = Folder::agree(cluster, self.proofs, cubes, Detail::Sizes)?;
        if !cluster.is_root() {
            self.lift_for_root(&folder)?;
        }
        cluster.on_root_with(output, |output| {
            let mut joined = self.lift_and_join(&folder)?;
            let threads = cluster.threads_alone(self.resources);
            let mut output = output.on_threads(threads);
            let mut format = OutputFormat::new(wanted, self.cnf.clauses.len() as u64);
            if joined.has_rat {
                format = format.with_rat_steps(None);
            }
            let lemma_count = format.write(cluster, threads, &mut joined, |bytes| output.write(bytes))?;
            output.commit()?;
            tracing::info!(
                "kept {lemma_count} lines, which rest on {} of {} cubes",
                joined.cubes_used,
                folder.cubes.len()
            );
            Ok(lemma_count)
        })
    }

    /// Stitches without writing: the root gets the lemmas.
    ///
    /// Collective.
    pub fn lemmas(&self, cubes: Known, scratch: &Scratch) -> Result<Role<LemmaStack>> {
        let folder = Folder::agree(self.cluster, self.proofs, cubes, Detail::Sizes)?;
        if !self.cluster.is_root() {
            self.lift_for_root(&folder)?;
            return Ok(Role::Worker);
        }
        let mut joined = self.lift_and_join(&folder)?;
        Ok(Role::Root(LemmaStack::of(&mut joined, scratch)?))
    }

    /// Stitches to LRAT, but leaves each cube's lemmas with `push` on the rank that has checked them. The root's
    /// `push` also gets those of the cover, which counts as one more cube.
    ///
    /// The batches of cube `i` have the key `Key::of_lemmas(0, i)`, come last to first, and have the IDs of
    /// [`CubeIds::Disjoint`]. Those of cubes that turn out not to be needed are pushed too.
    ///
    /// Answers for each cube, and then for the cover, whether the refutation uses its lemmas. A rank lifts no more cubes
    /// once one had a RAT step, and the answer is then `None`, unless all cubes are done and no needed one has any.
    ///
    /// Collective.
    pub fn lift_on_each_rank(
        &self,
        cubes: Known,
        push: &(dyn Fn(Batch) -> Result<()> + Sync),
    ) -> Result<Option<Vec<bool>>> {
        assert!(!self.is_drat() && self.trim == StitchTrim::Always, "the batches are trimmed LRAT");
        let folder = Folder::agree(self.cluster, self.proofs, cubes, Detail::Sizes)?;
        let cube_count = folder.cubes.len();
        let lifter = self.lifter(&folder, CubeIds::Disjoint);
        let push_all = |batches: Vec<Batch>| batches.into_iter().try_for_each(push);
        let has_stopped = AtomicBool::new(false);
        let lift = |index: usize, proof: &Path, threads| {
            if has_stopped.load(Relaxed) {
                return Ok(Ok(None));
            }
            let mut batches = Vec::new();
            let lifted = lifter.lift(index, proof, threads, |batch| batches.push(batch));
            // A failure to push is no fault of the proof, so it ends the job at once.
            if lifted.is_ok() {
                push_all(batches)?;
            }
            if matches!(&lifted, Ok(Summary::Cube(cube)) if cube.has_rat) {
                has_stopped.store(true, Relaxed);
            }
            Ok(lifted.map(Some))
        };
        let mut summaries = Summaries::new(cube_count);
        let mut lacks_cubes = false;
        let checked = self.try_proofs(&folder, lift, |index, summary| {
            match summary {
                Some(summary) => summaries.insert(index, summary),
                None => lacks_cubes = true,
            }
            Ok(())
        })?;

        self.cluster.on_root(|| {
            if lacks_cubes {
                return Ok(None);
            }
            require_all_refuted(&lifter.trimming, &folder, checked, self.proofs)?;
            let conclusion = Conclusion::new(&lifter, &summaries, false)?;
            let mut needed = vec![false; cube_count];
            for &(index, _) in &conclusion.needed {
                needed[index] = true;
            }
            needed.push(!conclusion.cover.is_empty());
            let is_rup = !conclusion.has_rat();
            push_all(conclusion.cover)?;
            Ok(is_rup.then_some(needed))
        })
    }

    /// The root's part: it lifts proofs as the others do, stores those of all ranks, and joins them.
    ///
    /// Collective.
    fn lift_and_join<'a>(&'a self, folder: &'a Folder) -> Result<JoinedProof<'a>> {
        let inputs: Vec<&Path> = folder.proofs.iter().map(|(_, path)| path.as_path()).collect();
        let output = self.output.map(|output| output.path.as_path());
        vet_outputs(output.as_slice(), &inputs)?;
        let mut lifted = LiftedProofs::new(&self.cluster.scratch(self.resources, output), folder.cubes.len())?;
        let lifter = self.lifter(folder, CubeIds::Reused);
        let checked =
            self.lift_and_send(&lifter, folder, |index, (summary, batches)| lifted.insert(index, summary, &batches))?;
        require_all_refuted(&lifter.trimming, folder, checked, self.proofs)?;
        lifted.join(&lifter, self.is_drat())
    }

    /// The part of the other ranks, while the root is in [`Self::lift_and_join`].
    ///
    /// Collective.
    fn lift_for_root(&self, folder: &Folder) -> Result<()> {
        let lifter = self.lifter(folder, CubeIds::Reused);
        self.lift_and_send(&lifter, folder, |_, _| unreachable!("only the root collects"))?;
        Ok(())
    }

    /// Lifts each proof on some rank. The root passes its summary and its batches, back to back, to `collect`.
    ///
    /// Collective.
    fn lift_and_send(
        &self,
        lifter: &Lifter,
        folder: &Folder,
        collect: impl FnMut(usize, (Summary, Vec<u8>)) -> Result<()> + Send,
    ) -> Result<CheckedProofs> {
        let lift = |index: usize, proof: &Path, threads| {
            let mut batches = Vec::new();
            let lifted = lifter.lift(index, proof, threads, |batch| batches.extend_from_slice(batch.bytes()));
            Ok(lifted.map(|summary| (summary, batches)))
        };
        self.try_proofs(folder, lift, collect)
    }

    fn lifter<'a>(&'a self, folder: &'a Folder, ids: CubeIds) -> Lifter<'a> {
        let cubes = &folder.cubes;
        let trimming = TrimContext {
            variables: self.cnf.variables.max(cubes.max_variable()),
            restates_repeats: !self.is_drat(),
            deletion_rule: self.deletion_rule,
            ..TrimContext::new(self.cluster, &self.cnf.clauses).sharing(self.resources)
        };
        let numbering = CubeNumbering { ids, input_count: self.cnf.clauses.len(), cube_count: cubes.len() };
        Lifter { trimming, folder, trim: self.trim, numbering }
    }

    fn is_drat(&self) -> bool {
        self.output.is_some_and(ProofOutput::is_drat)
    }

    /// Collective.
    fn try_proofs<T: Message>(
        &self,
        folder: &Folder,
        lift: impl Fn(usize, &Path, usize) -> Result<Result<T>> + Sync,
        collect: impl FnMut(usize, T) -> Result<()> + Send,
    ) -> Result<CheckedProofs> {
        let progress = Progress::new(self.cluster, "stitching", folder.cubes.len() as u64, Unit::Count("cubes"));
        let threads = self.cluster.threads(self.resources);
        try_proofs(self.cluster, &proofs_to_check(folder), threads, progress, lift, collect)
    }
}
