//! Explains a failure by the likely mistake behind it.

use std::path::Path;

use crate::cluster::Cluster;
use crate::error::{ErrorKind, Result};
use crate::formats::Problem;

/// Runs a `command` that takes a `formula` and then a `proof`. Where it fails because the `proof` is
/// a formula, the root's message says that.
pub(super) fn hint_if_swapped<T>(
    cluster: &Cluster,
    formula: &Path,
    proof: &Path,
    command: impl FnOnce() -> Result<T>,
) -> Result<T> {
    command().map_err(|error| {
        if !cluster.is_root() || error.kind() == ErrorKind::NoProof || !Problem::has_header(proof) {
            return error;
        }
        let advice = if Problem::has_header(formula) { "" } else { ", and the formula comes first: are they swapped?" };
        error.remark(format_args!("{} is a formula{advice}", proof.display()))
    })
}
