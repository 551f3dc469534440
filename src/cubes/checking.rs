//! Checks each cube's proof on a rank that sees it, without stitching.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::cube::is_contradictory;
use super::faults::require_all_refuted;
use super::folder::{Folder, Known};
use crate::error::{Error, Failure, Result};
use crate::formats::ProofReader;
use crate::report::{Progress, Unit};
use crate::trim::{self, Trimming};

/// The cubes whose proofs were tried.
#[derive(Default)]
pub(super) struct Checked {
    pub refuted: BTreeSet<usize>,
    pub bad: BTreeMap<usize, Error>,
}

/// Succeeds if the cubes cover everything, and each has a proof in the folder at `path`.
pub(crate) fn verify(trimming: &Trimming, path: &Path, cubes: Known, threads: usize) -> Result<()> {
    let cluster = trimming.cluster;
    let mut folder = Folder::agree(cluster, path, cubes)?;
    folder.proofs.retain(|(index, _)| !is_contradictory(folder.cubes.get(*index)));
    let trimming = Trimming { variables: trimming.variables.max(folder.cubes.max_variable()), ..*trimming };
    let Checked { refuted, bad } = check_proofs(&trimming, &folder, threads, "checking")?;
    cluster.on_root(|| {
        require_all_refuted(&trimming, &folder, |index| refuted.contains(&index), bad, path)?;
        tracing::info!("checked the proofs of {} cubes, and that they cover every assignment", refuted.len());
        Ok(())
    })
}

/// Only the root learns the outcome. No proof leaves its rank.
pub(super) fn check_proofs(
    trimming: &Trimming,
    folder: &Folder,
    threads: usize,
    task: &'static str,
) -> Result<Checked> {
    let cluster = trimming.cluster;
    let paths: BTreeMap<usize, &Path> = folder.proofs.iter().map(|(index, path)| (*index, path.as_path())).collect();
    let check = |index: usize| {
        let trimming = Trimming { cube: folder.cubes.get(index), ..*trimming };
        let checked = ProofReader::open(paths[&index], None).and_then(|mut reader| trim::check(&trimming, &mut reader));
        Ok(checked.err().map(|error| error.0))
    };
    let progress = Progress::new(cluster, task, folder.cubes.len() as u64, Unit::Count("cubes"));
    let (offered, mut checked) = (folder.proofs.iter().map(|(index, _)| *index).collect(), Checked::default());
    cluster.share_out(offered, threads, check, |index, fault: Option<Box<Failure>>| {
        progress.add(1);
        match fault {
            Some(failure) => _ = checked.bad.insert(index, Error(failure)),
            None => _ = checked.refuted.insert(index),
        }
        Ok(())
    })?;
    Ok(checked)
}
