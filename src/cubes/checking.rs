//! Checks each cube's proof on a rank that sees it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::cube::is_contradictory;
use super::faults::{CheckedProofs, require_all_refuted};
use super::unit_order::check_under_cube;
use crate::cluster::Cluster;
use crate::cluster::wire::Message;
use crate::cubes::folder::{Detail, Folder, Known};
use crate::error::{Error, Failure, Result};
use crate::report::{Progress, Unit};
use crate::storage::file_size;
use crate::trim::{self, TrimContext};

/// Succeeds if the cubes leave nothing open, and each has a proof in the folder at `path`.
///
/// Collective.
pub(crate) fn verify(trimming: &TrimContext, path: &Path, cubes: Known, threads: usize) -> Result<()> {
    let cluster = trimming.cluster;
    let folder = Folder::agree(cluster, path, cubes, Detail::Sizes)?;
    let trimming = TrimContext { variables: trimming.variables.max(folder.cubes.max_variable()), ..*trimming };
    let checked = check_proofs(&trimming, &folder, threads)?;
    cluster.on_root(|| {
        let refuted_count = checked.refuted.range(..folder.cover_index()).count();
        require_all_refuted(&trimming, &folder, checked, path)?;
        tracing::info!("checked the proofs of {refuted_count} cubes, and that they cover every assignment");
        Ok(())
    })
}

/// The proofs that this rank sees, but for those of contradictory cubes, which need none.
pub(super) fn proofs_to_check(folder: &Folder) -> Vec<(usize, PathBuf)> {
    let mut proofs = folder.proofs.clone();
    proofs.retain(|&(index, _)| !is_contradictory(folder.literals(index)));
    proofs
}

/// Checks the proofs that the ranks see. Only the root learns the outcome, and no proof leaves its rank.
///
/// Collective.
fn check_proofs(trimming: &TrimContext, folder: &Folder, threads: usize) -> Result<CheckedProofs> {
    let check = |index: usize, proof: &Path, threads| {
        let trimming = if index == folder.cover_index() {
            TrimContext { formula: &folder.cover_formula(trimming.formula), threads, ..*trimming }
        } else {
            TrimContext { cube: folder.cubes.get(index), threads, ..*trimming }
        };
        Ok(check_under_cube(&trimming, proof, trim::check).map(drop))
    };
    let progress = Progress::new(trimming.cluster, "checking", folder.cubes.len() as u64, Unit::Count("cubes"));
    try_proofs(trimming.cluster, &proofs_to_check(folder), threads, progress, check, |_, ()| Ok(()))
}

/// Runs `check` once for each cube of which some rank offers a proof. Its outer error ends the job, and its inner
/// one is the fault of that proof. The root passes each success to `collect`, and alone learns the outcome.
///
/// `check` is also told how many threads to use: a large proof gets its share of them, by its size.
///
/// Collective.
pub(super) fn try_proofs<T: Message>(
    cluster: &Cluster,
    proofs: &[(usize, PathBuf)],
    threads: usize,
    progress: Progress,
    check: impl Fn(usize, &Path, usize) -> Result<Result<T>> + Sync,
    mut collect: impl FnMut(usize, T) -> Result<()> + Send,
) -> Result<CheckedProofs> {
    let paths: BTreeMap<usize, &Path> = proofs.iter().map(|(index, path)| (*index, path.as_path())).collect();
    let offered = proofs.iter().map(|(index, _)| *index).collect();
    let all_bytes: u64 = paths.values().map(|path| file_size(path)).sum();
    let threads_for =
        |path| (threads as f64 * file_size(path) as f64 / all_bytes.max(1) as f64).round().max(1.0) as usize;
    let work = |index: usize| Ok(check(index, paths[&index], threads_for(paths[&index]))?.map_err(|fault| fault.0));
    let mut checked = CheckedProofs::default();
    cluster.share_out(offered, threads, work, |index, outcome: std::result::Result<T, Box<Failure>>| {
        progress.add(1);
        assert!(!checked.refuted.contains(&index) && !checked.bad.contains_key(&index), "a proof is tried once");
        match outcome {
            Ok(result) => {
                collect(index, result)?;
                checked.refuted.insert(index);
            }
            Err(failure) => {
                checked.bad.insert(index, Error(failure));
            }
        }
        Ok(())
    })?;
    Ok(checked)
}
