//! What the routes of one certification share. `sources` lists them.

use std::path::Path;

use super::context::PartContext;
use super::record::Certified;
use super::store::BatchStore;
use crate::certify::ledger;
use crate::certify::verdict::Formula;
use crate::clause::Modulus;
use crate::cluster::Role;
use crate::emit::{LemmaStack, Source};
use crate::error::{Error, Result};
use crate::options::{DeletionRule, Resources};

pub(crate) struct Job<'a> {
    pub context: PartContext<'a>,
    pub formula_path: &'a Path,
    /// A file or a folder.
    pub proof_path: &'a Path,
    pub resources: &'a Resources,
    pub deletion_rule: DeletionRule,
}

impl Job<'_> {
    /// Collective.
    pub(super) fn certify_by_ledger(&self, lemmas: &mut BatchStore, stride: Modulus) -> Result<Option<Certified>> {
        let cluster = self.context.cluster;
        let received;
        let formula = match self.context.root {
            Role::Root(root) => {
                let formula = root.formula.for_ledger()?;
                cluster.broadcast_bytes(Some(formula.text()))?;
                formula
            }
            Role::Worker => {
                received = Formula::validate(cluster.broadcast_bytes(None)?.expect("this is not the root"))
                    .map_err(|why| Error::system(format!("internal error in the root's formula: {why}")))?;
                &received
            }
        };
        ledger::certify(&self.context, formula, lemmas, stride)
    }

    pub(super) fn new_store(&self) -> Result<BatchStore> {
        BatchStore::new(self.context.scratch, self.resources)
    }

    /// A store of the lemmas that the root has on its `stack`. That of any other rank is empty.
    pub(super) fn store_of(&self, stack: Role<LemmaStack>) -> Result<BatchStore> {
        let mut store = self.new_store()?;
        if let Role::Root(mut stack) = stack {
            while let Some(batch) = stack.next()? {
                store.push(batch)?;
            }
        }
        Ok(store)
    }
}
