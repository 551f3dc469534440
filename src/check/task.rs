//! What a forward check starts from.

use crate::cluster::Cluster;
use crate::options::DeletionRule;
use crate::report::Progress;

pub(crate) struct CheckContext<'a> {
    pub cluster: &'a Cluster,
    /// Whether to check every step, and ask for no empty clause.
    pub derivation: bool,
    pub deletion_rule: DeletionRule,
    /// How many threads check LRAT. DRAT and PDRAT are checked on one.
    pub threads: usize,
    /// Counts the bytes of the proof.
    pub progress: Progress,
}
