//! Makes one LRAT proof of a folder, in the root's scratch space, for `trim`.

use std::path::{Path, PathBuf};

use super::input_kind::InputKind;
use super::stitch::{StitchOptions, stitch_formula};
use crate::assemble::{self, FormulaSource, Request};
use crate::certify::{OwnChecker, Recheck, Stored};
use crate::clause::{Clauses, Cnf};
use crate::cluster::{Cluster, Role};
use crate::cubes::Known;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::{Assembly, ProofOutput, Resources};
use crate::storage::Output;

/// A folder that `check` takes, with what it takes to read it.
pub(super) struct ProofFolder<'a> {
    pub cluster: &'a Cluster,
    pub kind: InputKind,
    pub formula: &'a Path,
    pub path: &'a PathBuf,
    pub cubes: Option<&'a Path>,
    pub strict_deletions: bool,
    pub resources: &'a Resources,
}

/// What the ranks have read.
pub(super) struct Joined {
    pub cnf: Role<Cnf>,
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
        if self.kind == InputKind::Run {
            let assembly = Assembly::new(ProofOutput::new(target));
            let formula = FormulaSource::InMemory(cnf.as_ref().map(|cnf| cnf.clauses.clone()));
            assemble::assemble(cluster, &self.request(), &assembly, formula, None)?;
            return Ok(Joined { cnf, certificate });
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
            options.strict_deletions = self.strict_deletions;
            options.resources = resources.clone();
            let known = Known::agree(cluster, self.cubes, self.path, cubes_in_formula)?;
            stitch_formula(cluster, &options, &cnf.clone().broadcast(cluster)?, known, output).map(drop)
        })?;
        Ok(Joined { cnf, certificate })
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
            (None, _) => Ok(()),
        };
        let folder = self.path.display();
        checked
            .err()
            .unwrap_or_else(|| Error::system(format!("{folder} holds, but cannot be made one proof: {rejection}")))
    }

    fn request(&self) -> Request<'_> {
        Request { formula: self.formula, partials: std::slice::from_ref(self.path), resources: self.resources }
    }
}
