//! Takes each kind of source to its needed lemmas. These are all the routes:
//!
//! | Source | For a ledger | For a chain |
//! |---|---|---|
//! | LRAT | The root prunes it | The same |
//! | LSR | The root checks it, and keeps the hints | The same, if no witness is needed |
//! | DRAT, DSR | All ranks check it, and the root keeps the hints | The same, if no witness is needed |
//! | A run | Each rank prunes its own solvers | All ranks assemble it for the root |
//! | A run of one solver | The root writes it out, and takes it as LRAT | As any run |
//! | Cubes | Each rank lifts its own cubes. With RAT steps, they are stitched and taken as LRAT | All ranks stitch them for the root |
//! | A cascade | Its steps are joined on the root, and taken as LRAT or LSR | The same |
//!
//! For a ledger, the root then replaces any RAT, PR and SR steps by definitions (`single`).
//!
//! A rejection may be tried again in two places. A part of a ledger is tidied (`ledger/part`). After that, an LRAT
//! proof gets our own check, and if it passes it is trimmed and cut anew (`single`).
//! A certificate as the input needs no job: see `stored`.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread;

use super::context::PartContext;
use super::files::PartFile;
use super::job::Job;
use super::record::Certified;
use super::shape;
use super::store::BatchStore;
use crate::assemble::{self, PrunedRun, Request};
use crate::cascade::Cascade;
use crate::certify::chain;
use crate::clause::{Clauses, Modulus, Rule};
use crate::cluster::Role;
use crate::cubes::{Known, Stitching};
use crate::emit::{BatchKind, OutputFormat};
use crate::error::{ErrorKind, Result};
use crate::options::{Format, Shape, StitchTrim};
use crate::parallel::{self, lock, unwrap_lock};

/// What lies at a job's `proof_path`.
#[derive(Clone, Copy)]
pub(crate) enum ProofSource<'a> {
    File(Option<Format>),
    Run,
    /// With the file of the cubes, if their proofs are named by number.
    Cubes(Option<&'a Path>),
    Cascade,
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
                ProofSource::File(format) => self.certify_file(root.map(|_| self.proof_path), format),
                ProofSource::Run => self.certify_run(),
                ProofSource::Cubes(cubes) => self.certify_cubes(cubes),
                ProofSource::Cascade => self.certify_cascade(),
            };
            // A fault of the formula may explain any other, so it is reported even if it was not the first.
            cluster.collective(|| reader.try_map(|reader| reader.join()))?;
            outcome
        })
    }

    /// Collective.
    fn certify_run(&self) -> Result<Option<Certified>> {
        let PartContext { cluster, root, .. } = self.context;
        let partials = [self.proof_path.to_owned()];
        let request = Request { formula: self.formula_path, partials: &partials, resources: self.resources };
        let input_count = root.map(|root| root.formula.clause_count);
        if cluster.collective(|| shape::choose(&self.context, Rule::Rup))? == Shape::Chain {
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
        let path = self.joined_path();
        let mut file = cluster.collective(|| path.as_ref().try_map(|path| PartFile::create(path, false)))?;
        let problem = cluster.collective(|| root.try_map(|root| root.formula.problem()))?;
        let clauses = problem.map(|problem| &problem.cnf.clauses);
        let write = |bytes: &[u8]| file.as_mut().on_root().write(bytes);
        assemble::write_single_solver_proof(cluster, request, clauses, write)?;
        self.certify_file(path.as_ref().map(PathBuf::as_path), Some(Format::Lrat))
    }

    /// Where the root makes one proof of a folder.
    fn joined_path(&self) -> Role<PathBuf> {
        self.context.root.map(|root| root.workspace.temporary_folder().join("joined.lrat"))
    }

    /// Collective.
    fn certify_cascade(&self) -> Result<Option<Certified>> {
        let Self { formula_path, proof_path: folder, resources, deletion_rule, .. } = *self;
        let PartContext { cluster, root, scratch, .. } = self.context;
        let formula = cluster.collective(|| root.try_map(|root| root.formula.inputs()))?;
        let cascade = Cascade {
            cluster,
            folder,
            formula,
            formula_path,
            deletion_rule,
            is_reproducible: false,
            resources,
            scratch,
        };
        let path = self.joined_path();
        let target = if cluster.is_root() { path.as_ref().on_root() } else { Path::new("") };
        let has_witness = matches!(cascade.write_joined(target)?, Role::Root(totals) if totals.has_witness);
        match self.certify_file(
            path.as_ref().map(PathBuf::as_path),
            Some(if has_witness { Format::Lsr } else { Format::Lrat }),
        ) {
            // The rejection names a scratch file. A check of the folder names the step where it lies.
            Err(rejection) if rejection.kind() == ErrorKind::NoProof => {
                Err(cascade.verify().err().unwrap_or(rejection))
            }
            outcome => outcome,
        }
    }

    /// Collective.
    fn certify_cubes(&self, cubes: Option<&Path>) -> Result<Option<Certified>> {
        let folder = self.proof_path;
        let PartContext { cluster, root, scratch, .. } = self.context;
        let path = self.joined_path();
        // Without an outcome, the cubes are stitched into that file.
        let outcome = cluster.collective(|| {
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
            let mut shape = shape::choose(&self.context, Rule::Rup)?;
            if shape == Shape::Ledger {
                let lemmas = Mutex::new(self.new_store()?);
                let push = |batch| lock(&lemmas).push(batch);
                if let Some(needed) = stitching.lift_on_each_rank(known()?, &push)? {
                    let mut lemmas = unwrap_lock(lemmas);
                    lemmas.retain(|_, entry| match entry.key.kind {
                        BatchKind::Lemmas { solver_index: cube } => needed[cube as usize],
                        _ => unreachable!("a cube's batches hold lemmas"),
                    });
                    return self.certify_by_ledger(&mut lemmas, Modulus::new(1)).map(Some);
                }
                shape = shape::choose(&self.context, Rule::Rat)?;
            }
            let stitched = stitching.lemmas(known()?, scratch)?;
            if shape == Shape::Chain {
                return chain::certify(&self.context, &self.store_of(stitched)?).map(Some);
            }
            if let Role::Root(mut lemmas) = stitched {
                let mut file = PartFile::create(path.as_ref().on_root(), false)?;
                let threads = cluster.threads_alone(self.resources);
                OutputFormat::plain(cnf.clauses.len() as u64)
                    .write(cluster, threads, &mut lemmas, |bytes| file.write(bytes))?;
            }
            Ok(None)
        })?;
        outcome.map_or_else(|| self.certify_file(path.as_ref().map(PathBuf::as_path), Some(Format::Lrat)), Ok)
    }
}
