//! Makes one LRAT proof of a folder, in the root's scratch space, for `trim`.

use std::path::{Path, PathBuf};

use super::input_kind::InputKind;
use super::stitch::{StitchOptions, stitch_formula};
use crate::assemble::{self, FormulaSource, Request};
use crate::cascade::{Cascade, Totals};
use crate::certify::{OwnChecker, Recheck, Stored};
use crate::clause::{Clauses, Cnf};
use crate::cluster::{Cluster, Role};
use crate::cubes::Known;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::{Assembly, DeletionRule, ProofOutput, Resources};
use crate::storage::{Output, Scratch};

/// A folder that `check` takes, with what it takes to read it.
pub(super) struct ProofFolder<'a> {
    pub cluster: &'a Cluster,
    pub kind: InputKind,
    pub formula: &'a Path,
    pub path: &'a PathBuf,
    pub cubes: Option<&'a Path>,
    pub deletion_rule: DeletionRule,
    /// Whether a cascade must give the same proof in every job.
    pub is_reproducible: bool,
    pub scratch: &'a Scratch,
    pub resources: &'a Resources,
}

/// What the ranks have read.
pub(super) struct Joined {
    pub cnf: Role<Cnf>,
    /// Only the root knows them, and only of a cascade.
    pub totals: Totals,
    certificate: Option<Stored>,
}

impl ProofFolder<'_> {
    /// Writes the proof to `target` on the root. It may still be wrong.
    ///
    /// Collective.
    pub fn join(&self, target: &Path) -> Result<Joined> {
        let Self { cluster, resources, .. } = *self;
        let threads = cluster.threads_alone(resources);
        let mut certificate = None;
        if self.kind == InputKind::Certificate {
            certificate = Some(cluster.collective(|| Stored::open(cluster, self.path, self.formula, threads))?);
        }
        // The given formula may be a pipe, which is read only once.
        let formula = certificate.as_ref().map_or(self.formula.to_owned(), Stored::formula_path);
        let mut cubes_in_formula = Clauses::default();
        let cnf = cluster.collective(|| {
            cluster.role(|| {
                let problem = Problem::read_clauses(&formula, threads)?;
                cubes_in_formula = problem.cubes;
                Ok(problem.cnf)
            })
        })?;
        if self.kind == InputKind::Cascade {
            let totals = match self.cascade(&cnf).write_joined(target)? {
                Role::Root(totals) => totals,
                Role::Worker => Totals::default(),
            };
            return Ok(Joined { cnf, totals, certificate });
        }
        if self.kind == InputKind::Run {
            let assembly = Assembly::new(ProofOutput::new(target));
            let formula = FormulaSource::InMemory(cnf.as_ref().map(|cnf| cnf.clauses.clone()));
            assemble::assemble(cluster, &self.request(), &assembly, formula, None)?;
            return Ok(Joined { cnf, totals: Totals::default(), certificate });
        }
        cluster.collective(|| {
            let output = cluster.role(|| Output::create(target))?;
            if let Some(stored) = &certificate {
                return cluster.on_root_with(output, |mut output| {
                    stored.join_parts(cnf.as_ref().on_root(), &mut output)?;
                    output.commit()
                });
            }
            let mut options = StitchOptions::new(self.formula, self.path, ProofOutput::new(target));
            options.strict_deletions = self.deletion_rule == DeletionRule::Strict;
            options.ignore_deletions = self.deletion_rule == DeletionRule::Ignore;
            options.resources = resources.clone();
            let known = Known::agree(cluster, self.cubes, self.path, cubes_in_formula)?;
            stitch_formula(cluster, &options, &cnf.clone().broadcast(cluster)?, known, output).map(drop)
        })?;
        Ok(Joined { cnf, totals: Totals::default(), certificate })
    }

    /// The `rejection` of the joined proof names a scratch file. A check of the folder names the step where it lies.
    ///
    /// Collective.
    pub fn locate_rejection(&self, joined: Joined, rejection: Error) -> Error {
        let Self { cluster, resources, .. } = *self;
        let checked = match (&joined.certificate, self.kind) {
            (Some(stored), _) => cluster.collective(|| {
                let checker = &OwnChecker { cluster, threads: 1 };
                let scratch = &cluster.scratch(resources, None);
                stored.check(&Recheck { cluster, checker, threads: cluster.threads(resources), scratch }).map(drop)
            }),
            (None, InputKind::Run) => assemble::verify(
                cluster,
                &self.request(),
                FormulaSource::InMemory(joined.cnf.map(|cnf| cnf.clauses)),
                None,
            )
            .map(drop),
            (None, InputKind::Cascade) => self.cascade(&joined.cnf).verify().map(drop),
            (None, _) => Ok(()),
        };
        let folder = self.path.display();
        checked
            .err()
            .unwrap_or_else(|| Error::system(format!("{folder} holds, but cannot be made one proof: {rejection}")))
    }

    fn cascade<'a>(&'a self, cnf: &'a Role<Cnf>) -> Cascade<'a> {
        let Self {
            cluster,
            path: folder,
            formula: formula_path,
            deletion_rule,
            is_reproducible,
            resources,
            scratch,
            ..
        } = *self;
        let formula = cnf.as_ref().map(|cnf| &cnf.clauses);
        Cascade { cluster, folder, formula, formula_path, deletion_rule, is_reproducible, resources, scratch }
    }

    fn request(&self) -> Request<'_> {
        Request { formula: self.formula, partials: std::slice::from_ref(self.path), resources: self.resources }
    }
}
