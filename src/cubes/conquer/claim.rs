//! Makes sure that a folder is for this formula and these cubes, on every rank's disk.

use super::plan::Plan;
use crate::cubes::folder::layout::Layout;
use crate::cubes::folder::{Manifest, has_numbered_proofs};
use crate::error::{Error, Result};

/// Returns where the cubes' files go, and the formula's hash.
///
/// Collective.
pub(super) fn claim_folder<'a>(plan: &Plan<'a>) -> Result<(Layout<'a>, String)> {
    let Plan { cluster, folder, .. } = *plan;
    let refusal = |what| Error::malformed(format!("{} was made for {what}; choose another folder", folder.display()));
    let wanted = Manifest::new(&plan.cnf.clauses, plan.cubes);
    let require_fit = |found: Manifest| wanted.difference(&found).map_or(Ok(found), |what| Err(refusal(what)));

    // A job writes its manifest before any proof, so this order holds while another job starts.
    let has_proofs = !Manifest::path(folder).exists() && has_numbered_proofs(folder)?;
    let manifest = match Manifest::agree(cluster, folder)? {
        Some(found) => require_fit(found)?,
        None if has_proofs => return Err(refusal("something else: it has proofs, but no conquer.json")),
        None => wanted.clone(),
    };
    // No rank may claim a folder that another refuses.
    let is_agreed = cluster.all_reduce(Manifest::path(folder).exists(), |one, other| one & other)?;
    let manifest = if is_agreed { manifest } else { require_fit(manifest.write_once(folder)?)? };
    Ok((Layout { folder, has_groups: manifest.has_groups() }, manifest.formula_sha256))
}
