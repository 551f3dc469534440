//! What a rank works with while it makes and checks parts of either shape.

use super::formula::GivenFormula;
use super::workspace::Workspace;
use crate::certify::checker::OutsideCheckers;
use crate::cluster::{Cluster, Role};
use crate::options::Shape;
use crate::storage::Scratch;

#[derive(Clone, Copy)]
pub(crate) struct PartContext<'a> {
    pub cluster: &'a Cluster,
    /// Without them, the parts are only written.
    pub checkers: Option<&'a OutsideCheckers<'a>>,
    pub threads: usize,
    /// The rank's budget in bytes.
    pub memory: u64,
    pub scratch: &'a Scratch,
    /// The shape and the number of parts that the user has asked for.
    pub shape: Option<Shape>,
    pub parts: Option<usize>,
    /// Whether the parts become a certificate.
    pub keeps: bool,
    pub root: Role<&'a Root>,
}

/// What only the root has.
pub(crate) struct Root {
    pub workspace: Workspace,
    pub formula: GivenFormula,
}
