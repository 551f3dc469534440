//! Reports the gaps that cubes leave, and their missing and bad proofs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::cover;
use super::cube::is_contradictory;
use crate::clause::Lit;
use crate::cubes::folder::journal::has_receipts;
use crate::cubes::folder::{Folder, Manifest, Model};
use crate::error::{Cause, Error, Result};
use crate::trim::TrimContext;

/// The most faults that a message names.
const MAX_NAMED: usize = 8;

/// The cubes whose proofs were tried, by index.
#[derive(Default)]
pub(super) struct CheckedProofs {
    pub refuted: BTreeSet<usize>,
    pub bad: BTreeMap<usize, Error>,
}

/// Succeeds if each cube of the folder at `path` is refuted or contradictory, and all that they leave open too.
/// The error counts every fault, so that one rerun is enough, and names the first few.
pub(super) fn require_all_refuted(
    trimming: &TrimContext,
    folder: &Folder,
    mut checked: CheckedProofs,
    path: &Path,
) -> Result<()> {
    let cover = folder.cover_index();
    let mut gaps = if checked.refuted.contains(&cover) { Vec::new() } else { cover::gaps(trimming, &folder.cubes)? };
    if gaps.is_empty() {
        checked.bad.remove(&cover);
    } else if checked.bad.contains_key(&cover) {
        gaps.clear();
    }
    let mut missing = Vec::new();
    for (index, cube) in folder.cubes.iter().enumerate() {
        let was_tried = checked.refuted.contains(&index) || checked.bad.contains_key(&index);
        if !was_tried && !is_contradictory(cube) {
            missing.push(index);
        }
    }
    let faults = Faults { gaps, bad: checked.bad, missing };
    if faults.count() == 0 {
        return Ok(());
    }

    let error = faults.to_error(folder, path);
    let is_model = |model: Model| model.values(trimming.formula, trimming.variables.index()).is_some();
    if Model::find(path).is_ok_and(|found| found.is_some_and(is_model)) {
        let model = Model::path(path);
        return Err(error.remark(format_args!("the formula is satisfiable: {} has a model", model.display())));
    }
    let may_be_a_number = |cube: &[Lit]| matches!(cube, [lit] if !lit.is_negative());
    if folder.names.is_empty() && folder.cubes.iter().all(may_be_a_number) {
        return Err(error.remark("a file's name was read as a literal: if it is a cube's number, give `options.cubes`"));
    }
    let lacks_proofs = faults.count() > faults.gaps.len();
    if !faults.missing.is_empty() && has_receipts(path) {
        return Err(
            error.remark("a receipt is no proof: only `conquer` with `options.discard` trusts those in the folder")
        );
    }
    if lacks_proofs && Manifest::path(path).exists() {
        return Err(error.remark("run `conquer` again, which solves only the cubes that are left"));
    }
    if !faults.gaps.is_empty() {
        return Err(error
            .remark("if the formula rules that out, add a proof named cover, as `conquer` does with `options.cover`"));
    }
    Err(error)
}

struct Faults {
    /// Partial assignments under which no cube holds.
    gaps: Vec<Vec<Lit>>,
    bad: BTreeMap<usize, Error>,
    /// The cubes without a proof.
    missing: Vec<usize>,
}

impl Faults {
    fn count(&self) -> usize {
        self.gaps.len() + self.bad.len() + self.missing.len()
    }

    /// "No proof" only if all files are there and well formed.
    fn cause(&self) -> Cause {
        match self.bad.values().map(Error::cause).find(|&cause| cause != Cause::Rejected) {
            Some(cause) => cause,
            None if self.missing.is_empty() => Cause::Rejected,
            None => Cause::Malformed,
        }
    }

    /// Bad proofs come before missing ones, of which an interrupted run leaves many.
    fn first_errors(&self, folder: &Folder, path: &Path) -> Vec<Error> {
        let gaps = self.gaps.iter().map(|gap| cover::gap_error(gap));
        let bad = self.bad.iter().map(|(&index, error)| error.clone().within(folder.describe(index)));
        let missing = self.missing.iter().map(|&index| {
            let name = &folder.names[index];
            let why = format!("its proof is missing: {} has no {name}.lrat, .drat or .proof", path.display());
            Error::malformed(why).within(folder.describe(index))
        });
        gaps.chain(bad).chain(missing).take(MAX_NAMED).collect()
    }

    fn to_error(&self, folder: &Folder, path: &Path) -> Error {
        let count = self.count();
        let mut errors = self.first_errors(folder, path);
        if count == 1 {
            return errors.remove(0);
        }
        let mut message = format!(
            "{count} faults in {} (gaps: {}, bad proofs: {}, missing proofs: {}):",
            path.display(),
            self.gaps.len(),
            self.bad.len(),
            self.missing.len()
        );
        for error in errors {
            message += &format!("\n  {error}");
        }
        if count > MAX_NAMED {
            message += &format!("\n  and {} more", count - MAX_NAMED);
        }
        Error::new(self.cause(), message)
    }
}
