//! Checks the proofs that earlier jobs have left.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;
use std::{fs, io};

use super::attempt::Worker;
use super::job_log::JobLog;
use super::proof_handler::separate_fault;
use crate::cluster::Role;
use crate::cubes::checking::try_proofs;
use crate::cubes::folder::layout::{ProofName, Source, set_aside, unless_gone};
use crate::error::{Error, Result};
use crate::parallel::{Cancel, lock, unwrap_lock};
use crate::report::{Progress, Unit};

/// A bad proof is set aside, and a good one goes if the plan discards. An error that is not the proof's fault, such as
/// one in reading it, leaves that proof as it is. It ends the job once the others are checked.
///
/// Collective.
pub(super) fn recheck(worker: &Worker, indices: &[usize], log: Role<&Mutex<JobLog>>) -> Result<()> {
    assert!(indices.is_sorted(), "the indices are searched");
    let Worker { plan, folder, journal, .. } = *worker;
    let source_of = |path: &Path| {
        let name = path.strip_prefix(plan.folder).ok().and_then(Path::to_str).and_then(ProofName::of);
        name.map_or(Source::OtherTool, |name| name.source)
    };
    let mut proofs = folder.proofs.clone();
    proofs.retain(|(index, _)| indices.binary_search(index).is_ok());
    let progress = Progress::new(plan.cluster, "rechecking", indices.len() as u64, Unit::Count("cubes"));
    let trouble = Mutex::new(None);
    let check = |index, proof: &Path, threads| {
        let checked = worker.check_stored(index, proof, source_of(proof) == Source::Unchecked, threads);
        match separate_fault(checked, proof) {
            Ok(verdict) => Ok(verdict.map(Some)),
            Err(error) => {
                plan.cluster.check_cancelled()?;
                // Another job may have dealt with the proof meanwhile, which the next round will show.
                if !fs::symlink_metadata(proof).is_err_and(|error| error.kind() == io::ErrorKind::NotFound) {
                    let remark = format!("{} is left as it is", proof.display());
                    lock(&trouble).get_or_insert(error.within(folder.describe(index)).remark(remark));
                }
                Ok(Ok(None))
            }
        }
    };
    let mut refuted = BTreeSet::new();
    let note = |index, check: Option<_>| {
        let Some(check) = check else { return Ok(()) };
        refuted.insert(index);
        lock(log.on_root()).note_refuted(folder, index, 0.0, check)
    };
    let bad = try_proofs(plan.cluster, &proofs, plan.threads, progress, check, note)?.bad;

    let (refuted, bad): (BTreeSet<usize>, BTreeSet<usize>) = plan.cluster.on_root_with(log, |log| {
        let mut log = lock(log);
        for (&index, fault) in &bad {
            let name = folder.name(index);
            log.warn(format!("cube {name} will be solved again: {fault}"));
            log.results.bad_proofs.insert(name);
        }
        // No proof goes before its receipt is safe.
        journal.sync()?;
        Ok((refuted, bad.into_keys().collect()))
    })?;
    for (index, path) in proofs.iter().filter(|(_, path)| source_of(path) != Source::OtherTool) {
        if bad.contains(index) {
            set_aside(path)?;
        } else if plan.discards && refuted.contains(index) {
            unless_gone(fs::remove_file(path)).map_err(|error| Error::io("remove", path.display(), &error))?;
        }
    }
    // A new proof must not appear while another rank still clears its name.
    plan.cluster.barrier()?;
    unwrap_lock(trouble).map_or(Ok(()), Err)
}
