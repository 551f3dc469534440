//! Takes a proof, a run or cubes to their needed lemmas, and those to a verdict. These are all the routes:
//!
//! | Source | For a ledger | For a chain |
//! |---|---|---|
//! | LRAT | The root prunes it | The same |
//! | DRAT | All ranks check it, and the root keeps the hints | The same |
//! | A run | Each rank prunes its own solvers | All ranks assemble it for the root |
//! | A run of one solver | The root writes it out, and takes it as LRAT | As any run |
//! | Cubes | Each rank lifts its own cubes. RAT steps lead to the chain | All ranks stitch them for the root |
//!
//! A rejection may be tried again in two places. A part of a ledger is tidied (`ledger/part`). After that, an LRAT
//! proof gets our own check, and if it passes it is trimmed and cut anew (`Job::recheck`).
//! A certificate as the input needs no job: see `stored`.

use std::path::Path;
use std::sync::Mutex;
use std::thread;

use super::context::{PartContext, Root};
use super::files::PartFile;
use super::record::Certified;
use super::shape;
use super::store::BatchStore;
use crate::assemble::{self, PrunedRun, Request};
use crate::certify::chain;
use crate::certify::ledger;
use crate::certify::proof::{PlainLrat, Pruned, Pruning};
use crate::certify::verdict::Formula;
use crate::check::{self, CheckContext};
use crate::clause::{Clauses, Modulus};
use crate::cluster::Role;
use crate::cubes::{Known, Stitching};
use crate::emit::{BatchKind, LemmaStack, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Dialect, ProofReader};
use crate::options::{DeletionRule, Format, Resources, Shape, StitchTrim};
use crate::parallel::{self, lock, unwrap_lock};
use crate::report::Progress;
use crate::trim::{self, TrimContext};

/// What lies at a job's `proof_path`.
#[derive(Clone, Copy)]
pub(crate) enum ProofSource<'a> {
    File(Option<Format>),
    Run,
    /// With the file of the cubes, if their proofs are named by number.
    Cubes(Option<&'a Path>),
}

pub(crate) struct Job<'a> {
    pub context: PartContext<'a>,
    pub formula_path: &'a Path,
    /// A file or a folder.
    pub proof_path: &'a Path,
    pub resources: &'a Resources,
    pub deletion_rule: DeletionRule,
}

impl Job<'_> {
    /// Only the root gets the outcome. A thread of its own reads the formula meanwhile.
    ///
    /// Collective.
    pub fn certify(&self, source: ProofSource) -> Result<Option<Certified>> {
        let PartContext { cluster, root, .. } = self.context;
        let expected = shape::expected(&self.context);
        thread::scope(|scope| {
            let reader = root.map(|root| parallel::spawn(cluster, scope, move || root.formula.read_for(expected)));
            let outcome = match source {
                ProofSource::File(format) => self.certify_proof(format),
                ProofSource::Run => self.certify_run(),
                ProofSource::Cubes(cubes) => self.certify_cubes(cubes),
            };
            // A fault of the formula may explain any other, so it is reported even if it was not the first.
            cluster.collective(|| reader.try_map(|reader| reader.join()))?;
            outcome
        })
    }

    /// Collective.
    fn certify_proof(&self, format: Option<Format>) -> Result<Option<Certified>> {
        let path = self.proof_path;
        self.certify_on_root(|root| {
            let mut reader = ProofReader::open(path, format)?;
            if reader.dialect() != Dialect::Lrat {
                let trimmed = self.trim(root, &mut reader)?;
                reader.drain(self.context.cluster)?;
                return Ok((trimmed, None));
            }
            self.prune(root, path, reader)
        })
    }

    /// Collective.
    fn certify_run(&self) -> Result<Option<Certified>> {
        let PartContext { cluster, root, .. } = self.context;
        let partials = [self.proof_path.to_owned()];
        let request = Request { formula: self.formula_path, partials: &partials, resources: self.resources };
        let input_count = root.map(|root| root.formula.clause_count);
        if cluster.collective(|| shape::choose(&self.context, false))? == Shape::Chain {
            let lemmas = assemble::needed_lemmas(cluster, &request, input_count)?;
            return cluster.collective(|| chain::certify(&self.context, &self.store_of(lemmas)?));
        }
        let input_count = cluster.collective(|| input_count.broadcast(cluster))?;
        match assemble::prune_on_each_rank(cluster, &request, input_count, || self.new_store(), BatchStore::push)? {
            PrunedRun::OnEachRank(mut lemmas, stride) => {
                cluster.collective(|| self.certify_by_ledger(&mut lemmas, stride)).map_err(|error| match error.kind() {
                    ErrorKind::NoProof => error.remark("`proofloom::check` on the run names the step"),
                    _ => error,
                })
            }
            PrunedRun::SingleSolver => self.certify_single_solver(&request),
        }
    }

    /// Such a run may have RAT steps, so it is written out and taken as a single proof.
    ///
    /// Collective.
    fn certify_single_solver(&self, request: &Request) -> Result<Option<Certified>> {
        let PartContext { cluster, root, .. } = self.context;
        let path_on = |root: &Root| root.workspace.temporary_folder().join("assembled.lrat");
        let mut file = cluster.collective(|| root.try_map(|root| PartFile::create(&path_on(root), false)))?;
        let problem = cluster.collective(|| root.try_map(|root| root.formula.problem()))?;
        let clauses = problem.map(|problem| &problem.cnf.clauses);
        let write = |bytes: &[u8]| file.as_mut().on_root().write(bytes);
        assemble::write_single_solver_proof(cluster, request, clauses, write)?;
        self.certify_on_root(|root| {
            self.prune(root, &path_on(root), ProofReader::open(&path_on(root), Some(Format::Lrat))?)
        })
    }

    /// Collective.
    fn certify_cubes(&self, cubes: Option<&Path>) -> Result<Option<Certified>> {
        let folder = self.proof_path;
        let PartContext { cluster, root, scratch, .. } = self.context;
        cluster.collective(|| {
            let problem = root.try_map(|root| root.formula.problem())?;
            let in_formula = || match problem {
                Role::Root(given) => given.cubes.clone(),
                Role::Worker => Clauses::default(),
            };
            let known = || Known::agree(cluster, cubes, folder, in_formula());
            let cnf = problem.map(|given| given.cnf.clone()).broadcast(cluster)?;
            let stitching = Stitching {
                cluster,
                cnf: &cnf,
                proofs: folder,
                deletion_rule: self.deletion_rule,
                trim: StitchTrim::Always,
                output: None,
                resources: self.resources,
            };
            if shape::choose(&self.context, false)? == Shape::Ledger {
                let lemmas = Mutex::new(self.new_store()?);
                // A chain lifts all cubes again, so the first RAT step decides for it. Only a checker that cannot
                // follow one waits to see whether that cube is needed.
                let stops_at_rat = self.context.shape.is_none() && shape::is_chain_followed(&self.context)?;
                let push = |batch| lock(&lemmas).push(batch);
                if let Some(lifted) = stitching.lift_on_each_rank(known()?, stops_at_rat, &push)?
                    && shape::choose(&self.context, lifted.has_rat)? == Shape::Ledger
                {
                    let mut lemmas = unwrap_lock(lemmas);
                    lemmas.retain(|_, entry| match entry.key.kind {
                        BatchKind::Lemmas { solver_index: cube } => lifted.needed[cube as usize],
                        _ => unreachable!("a cube's batches hold lemmas"),
                    });
                    return self.certify_by_ledger(&mut lemmas, Modulus::new(1));
                }
            }
            chain::certify(&self.context, &self.store_of(stitching.lemmas(known()?, scratch)?)?)
        })
    }

    /// Certifies the lemmas that the root finds in a single proof. `find` also returns the proof if it has
    /// passed the hints on unchecked, and then a rejection is followed by a recheck.
    ///
    /// Collective.
    fn certify_on_root(
        &self,
        find: impl FnOnce(&Root) -> Result<(Pruned, Option<PlainLrat>)>,
    ) -> Result<Option<Certified>> {
        let PartContext { cluster, root, .. } = self.context;
        let mut found =
            cluster.collective(|| trim::with_help_of_other_ranks(cluster, self.resources, || find(root.on_root())))?;
        let unchecked = found.as_mut().map(|(_, unchecked)| unchecked.take());
        let rejection = match cluster.collective(|| self.certify_pruned(found.map(|(pruned, _)| pruned))) {
            Err(error) if error.kind() == ErrorKind::NoProof => error,
            outcome => return outcome,
        };
        cluster.collective(|| {
            let trimmed = trim::with_help_of_other_ranks(cluster, self.resources, || match unchecked.on_root() {
                Some(proof) => self.recheck(root.on_root(), &proof, rejection),
                None => Err(rejection),
            })?;
            self.certify_pruned(trimmed)
        })
    }

    /// Collective.
    fn certify_pruned(&self, pruned: Role<Pruned>) -> Result<Option<Certified>> {
        let has_rat = pruned.as_ref().map(|pruned| pruned.has_rat).broadcast(self.context.cluster)?;
        let mut lemmas = match pruned {
            Role::Root(pruned) => pruned.lemmas,
            Role::Worker => self.new_store()?,
        };
        match shape::choose(&self.context, has_rat)? {
            Shape::Chain => chain::certify(&self.context, &lemmas),
            Shape::Ledger => self.certify_by_ledger(&mut lemmas, Modulus::new(1)),
        }
    }

    /// Finds out whether the checker's `rejection` is the proof's fault. It is not where the proof is LPR, or
    /// has a RAT step that looks like RUP. If our own check passes, this returns the lemmas in the portable shape.
    fn recheck(&self, root: &Root, proof: &PlainLrat, rejection: Error) -> Result<Pruned> {
        let cluster = self.context.cluster;
        let threads = cluster.threads_alone(self.resources);
        let checking = CheckContext {
            cluster,
            derivation: false,
            deletion_rule: DeletionRule::default(),
            threads,
            progress: Progress::hidden(),
        };
        if let Err(failed) = check::forwards(&checking, root.formula.inputs()?, &mut proof.reader()?) {
            return Err(proof.blame(rejection, failed));
        }
        tracing::warn!("{rejection}; but the proof passes our own check, so it is trimmed and tried again");
        self.trim(root, &mut proof.reader()?)
    }

    fn prune(&self, root: &Root, path: &Path, reader: ProofReader) -> Result<(Pruned, Option<PlainLrat>)> {
        let pruning = Pruning {
            cluster: self.context.cluster,
            input_count: root.formula.input_count(),
            allows_direct_inputs: shape::expected(&self.context) == Shape::Ledger,
            scratch: self.context.scratch,
            resources: self.resources,
        };
        let (pruned, proof) = PlainLrat::prune(&pruning, &root.formula, path, reader)?;
        Ok((pruned, Some(proof)))
    }

    /// Checks a proof, which finds or tidies its hints.
    fn trim(&self, root: &Root, reader: &mut ProofReader) -> Result<Pruned> {
        let PartContext { cluster, scratch, .. } = self.context;
        let trimming = TrimContext {
            deletion_rule: self.deletion_rule,
            ..TrimContext::new(cluster, root.formula.inputs()?).on_all_ranks(
                self.proof_path,
                reader,
                self.resources,
                scratch,
            )
        };
        let mut lemmas = self.new_store()?;
        let needed = trim::needed_lemmas(&trimming, reader, false, |batch| lemmas.push(batch))?;
        lemmas.reverse();
        Ok(Pruned { lemmas, has_rat: needed.rule.has_candidates() })
    }

    /// Collective.
    fn certify_by_ledger(&self, lemmas: &mut BatchStore, stride: Modulus) -> Result<Option<Certified>> {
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

    fn new_store(&self) -> Result<BatchStore> {
        BatchStore::new(self.context.scratch, self.resources)
    }

    /// A store of the lemmas that the root has on its `stack`. That of any other rank is empty.
    fn store_of(&self, stack: Role<LemmaStack>) -> Result<BatchStore> {
        let mut store = self.new_store()?;
        if let Role::Root(mut stack) = stack {
            while let Some(batch) = stack.next()? {
                store.push(batch)?;
            }
        }
        Ok(store)
    }
}
