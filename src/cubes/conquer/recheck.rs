//! Checks the proofs that earlier jobs have left.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;
use std::{fs, io};

use super::attempt::Worker;
use super::job_log::JobLog;
use crate::cluster::Role;
use crate::cubes::checking::try_proofs;
use crate::cubes::faults::CheckedProofs;
use crate::cubes::folder::layout::{ProofName, set_aside, unless_gone};
use crate::error::{Error, ErrorKind, Result};
use crate::parallel::lock;
use crate::report::{Progress, Unit};
use crate::storage::Input;

/// A bad proof is set aside, and a good one goes if the plan discards.
pub(super) fn recheck(worker: &Worker, indices: &[usize], log: Role<&Mutex<JobLog>>) -> Result<()> {
    let Worker { plan, folder, .. } = *worker;
    let mut proofs = folder.proofs.clone();
    proofs.retain(|(index, _)| indices.binary_search(index).is_ok());
    let progress = Progress::new(plan.cluster, "rechecking", indices.len() as u64, Unit::Count("cubes"));
    let check = |index, proof: &Path, threads| match worker.check_stored(index, proof, threads) {
        // A checker that does not work, or a full disk, is no reason to doubt a proof that can be read.
        Err(error) if error.kind() == ErrorKind::System && is_readable(proof) => Err(error),
        checked => Ok(checked),
    };
    let note = |index, check| lock(log.on_root()).note_refuted(folder, index, 0.0, check);
    let CheckedProofs { refuted, bad } = try_proofs(plan.cluster, &proofs, plan.threads, progress, check, note)?;

    let (refuted, bad): (BTreeSet<usize>, BTreeSet<usize>) = plan.cluster.on_root_with(log, |log| {
        let mut log = lock(log);
        for (&index, fault) in &bad {
            let name = folder.name(index);
            log.warn(format!("cube {name} will be solved again: {fault}"));
            log.results.bad_proofs.insert(name);
        }
        log.journal.sync()?;
        Ok((refuted, bad.into_keys().collect()))
    })?;
    for (index, path) in proofs {
        let name = path.strip_prefix(plan.folder).ok().and_then(Path::to_str);
        if !name.and_then(ProofName::of).is_some_and(|name| name.is_own()) {
            continue;
        }
        if bad.contains(&index) {
            set_aside(&path)?;
        } else if plan.discards && refuted.contains(&index) {
            unless_gone(fs::remove_file(&path)).map_err(|error| Error::io("remove", path.display(), &error))?;
        }
    }
    // A new proof must not appear while another rank still clears its name.
    plan.cluster.barrier()
}

fn is_readable(proof: &Path) -> bool {
    Input::open(proof).is_ok_and(|mut input| io::copy(&mut input.stream, &mut io::sink()).is_ok())
}
