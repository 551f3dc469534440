//! Reports the gaps that cubes leave, and their missing and bad proofs.

use std::collections::BTreeMap;
use std::path::Path;

use super::cover;
use super::cube::is_contradictory;
use super::folder::Folder;
use super::manifest::Manifest;
use crate::clause::Lit;
use crate::error::{Cause, Error, Result};
use crate::trim::Trimming;

const MOST_NAMED: usize = 8;

/// Counts every fault, so that one rerun is enough, and names the first few. `bad` has the errors
/// of the proofs that were tried, by cube.
pub(super) fn require_all_refuted(
    trimming: &Trimming,
    folder: &Folder,
    is_refuted: impl Fn(usize) -> bool,
    mut bad: BTreeMap<usize, Error>,
    path: &Path,
) -> Result<()> {
    let gaps = cover::gaps(trimming, &folder.cubes)?;
    let open: Vec<usize> = (0..folder.cubes.len())
        .filter(|&index| !is_refuted(index) && !is_contradictory(folder.cubes.get(index)))
        .collect();
    let (count, missing) = (gaps.len() + open.len(), open.len() - bad.len());
    let cause = bad.values().map(Error::cause).find(|cause| *cause != Cause::Rejected);
    let cause = cause.unwrap_or(if missing > 0 { Cause::Malformed } else { Cause::Rejected });
    let summary = format!(
        "{count} faults in {} (gaps: {}, bad proofs: {}, missing proofs: {missing})",
        path.display(),
        gaps.len(),
        bad.len()
    );

    // Bad proofs come before missing ones, of which an interrupted run leaves many.
    let (tried, untried): (Vec<usize>, Vec<usize>) = open.into_iter().partition(|index| bad.contains_key(index));
    let of_cube = |index: usize| {
        let missing = || {
            Error::malformed(format!("its proof is missing: {} has no {index}.lrat, .drat or .proof", path.display()))
        };
        bad.remove(&index).unwrap_or_else(missing).within(folder.describe(index))
    };
    let errors = gaps.iter().map(|gap| cover::gap_error(gap)).chain(tried.into_iter().chain(untried).map(of_cube));
    let mut named: Vec<Error> = errors.take(MOST_NAMED).collect();
    let error = if count > 1 {
        let more = (count > MOST_NAMED).then(|| format!("and {} more", count - MOST_NAMED));
        let lines: Vec<String> = named.iter().map(Error::to_string).chain(more).collect();
        Error::new(cause, format!("{summary}:\n  {}", lines.join("\n  ")))
    } else if let Some(only) = named.pop() {
        only
    } else {
        return Ok(());
    };
    let may_be_a_number = |cube: &[Lit]| matches!(cube, [lit] if !lit.is_negative());
    if !folder.is_numbered && folder.cubes.iter().all(may_be_a_number) {
        return Err(error.remark("a file's name was read as a literal: if it is a cube's number, give --cubes"));
    }
    let is_conquered = count > gaps.len() && Manifest::path(path).exists();
    Err(if is_conquered {
        error.remark("run `conquer` again, which solves only the cubes that are left")
    } else {
        error
    })
}
