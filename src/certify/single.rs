//! Takes a single proof on the root to a verdict. Every source that is no ledger of its own ends here.

use std::path::Path;

use super::context::{PartContext, Root};
use super::job::Job;
use super::record::Certified;
use super::shape;
use super::store::BatchStore;
use crate::certify::chain;
use crate::certify::proof::{PlainLrat, Pruned, Pruning};
use crate::check::{self, CheckContext};
use crate::clause::{Modulus, Rule};
use crate::cluster::Role;
use crate::definitions::{DefinitionsAs, Rewriter, Rewritten, count_definitions};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Dialect, ProofReader};
use crate::options::{DeletionRule, Format, Shape};
use crate::report::Progress;
use crate::trim::{self, Needed, TrimContext};

/// The needed lemmas of a proof, in its order.
enum Found {
    /// With the hints as the proof has them.
    Pruned(Pruned, Box<PlainLrat>),
    /// Our own check has found or normalised their hints.
    Checked(BatchStore, Needed),
}

impl Found {
    fn rule(&self) -> Rule {
        match self {
            Self::Pruned(pruned, _) => pruned.rule,
            Self::Checked(_, needed) => needed.rule,
        }
    }
}

impl Job<'_> {
    /// Only the root needs to know the `path`.
    ///
    /// Collective.
    pub(super) fn certify_file(&self, path: Role<&Path>, format: Option<Format>) -> Result<Option<Certified>> {
        let PartContext { cluster, root, .. } = self.context;
        let find = || {
            let mut reader = ProofReader::open(path.on_root(), format)?;
            if reader.dialect() == Dialect::Lrat && !reader.seems_to_have_witnesses() {
                return self.prune(root.on_root(), reader);
            }
            let checked = self.check(root.on_root(), &mut reader)?;
            reader.drain(cluster).map(|()| checked)
        };
        let found = cluster.collective(|| trim::with_help_of_other_ranks(cluster, self.resources, find))?;
        let mut unchecked = None;
        let rejection = match cluster.collective(|| self.certify_found(found, &mut unchecked)) {
            Err(error) if error.kind() == ErrorKind::NoProof => error,
            outcome => return outcome,
        };
        cluster.collective(|| {
            let checked = root.try_map(|root| match unchecked {
                Some(proof) => self.recheck(root, &proof, rejection),
                None => Err(rejection),
            })?;
            self.certify_found(checked, &mut None)
        })
    }

    /// Leaves the proof in `unchecked` if the checker gets its hints as they are.
    ///
    /// Collective.
    fn certify_found(&self, found: Role<Found>, unchecked: &mut Option<PlainLrat>) -> Result<Option<Certified>> {
        let PartContext { cluster, root, .. } = self.context;
        let shape = shape::choose(&self.context, found.as_ref().map(Found::rule).broadcast(cluster)?)?;
        let mut lemmas = match found {
            Role::Root(found) if shape == Shape::Ledger && found.rule().has_candidates() => {
                self.reduce_to_rup(root.on_root(), found)?
            }
            Role::Root(Found::Pruned(pruned, proof)) => {
                *unchecked = Some(*proof);
                pruned.lemmas
            }
            Role::Root(Found::Checked(lemmas, _)) => lemmas,
            Role::Worker => self.new_store()?,
        };
        match shape {
            Shape::Chain => chain::certify(&self.context, &lemmas),
            Shape::Ledger => self.certify_by_ledger(&mut lemmas, Modulus::new(1)),
        }
    }

    /// Replaces the steps that are not RUP by definitions, which join the root's formula.
    fn reduce_to_rup(&self, root: &Root, found: Found) -> Result<BatchStore> {
        let PartContext { cluster, scratch, .. } = self.context;
        let (lemmas, needed) = match found {
            Found::Pruned(_, proof) => {
                return self.reduce_to_rup(root, proof.check_again(|reader| self.check(root, reader))?);
            }
            Found::Checked(lemmas, needed) if needed.rule == Rule::Rup => return Ok(lemmas),
            Found::Checked(lemmas, needed) => (lemmas, needed),
        };
        let cnf = &root.formula.problem()?.cnf;
        let style = DefinitionsAs::Inputs { max_count: count_definitions(cnf.variables, &mut lemmas.in_order())? };
        let threads = cluster.threads_alone(self.resources);
        let rewriter = Rewriter { cluster, cnf, used_inputs: &needed.used_inputs, style, threads, scratch };
        let rewritten = rewriter.rewrite(&mut lemmas.in_order())?;
        drop(lemmas);
        tracing::info!("{} definitions replace the {} steps", rewritten.definitions.len(), needed.rule.name());
        root.formula.define(&rewritten.definitions)?;
        match self.prune(root, rewritten.reader()?).map_err(Rewritten::own_fault)? {
            Found::Pruned(Pruned { lemmas, .. }, _) | Found::Checked(lemmas, _) => Ok(lemmas),
        }
    }

    /// Finds out whether the checker's `rejection` is the proof's fault. It is not where the proof has a witness or a
    /// RAT step that looks like RUP. If our own check passes, this returns the lemmas in the portable shape.
    fn recheck(&self, root: &Root, proof: &PlainLrat, rejection: Error) -> Result<Found> {
        let PartContext { cluster, scratch, .. } = self.context;
        let threads = cluster.threads_alone(self.resources);
        let deletion_rule = DeletionRule::default();
        let context = CheckContext { cluster, derivation: false, deletion_rule, threads, progress: Progress::hidden() };
        let inputs = root.formula.inputs()?;
        if let Err(failed) = proof.reader().try_readings(scratch, |reader| check::forwards(&context, inputs, reader)) {
            return Err(proof.blame(rejection, failed));
        }
        tracing::warn!("{rejection}; but the proof passes our own check, so it is trimmed and tried again");
        self.check(root, &mut proof.reader())
    }

    fn prune(&self, root: &Root, reader: ProofReader) -> Result<Found> {
        let pruning = Pruning {
            cluster: self.context.cluster,
            input_count: root.formula.input_count(),
            allows_direct_inputs: !root.formula.definitions().is_empty()
                || shape::expected(&self.context) == Shape::Ledger,
            scratch: self.context.scratch,
            resources: self.resources,
        };
        let (pruned, proof) = PlainLrat::prune(&pruning, &root.formula, reader)?;
        Ok(Found::Pruned(pruned, Box::new(proof)))
    }

    /// For DRAT, the other ranks must be helping.
    fn check(&self, root: &Root, reader: &mut ProofReader) -> Result<Found> {
        let PartContext { cluster, scratch, .. } = self.context;
        let context =
            TrimContext { deletion_rule: self.deletion_rule, ..TrimContext::new(cluster, root.formula.inputs()?) };
        let context = context.on_all_ranks(self.proof_path, reader, self.resources, scratch);
        reader.try_readings(scratch, |reader| {
            let mut lemmas = self.new_store()?;
            let needed = trim::needed_lemmas(&context, reader, false, |batch| lemmas.push(batch))?;
            lemmas.reverse();
            Ok(Found::Checked(lemmas, needed))
        })
    }
}
