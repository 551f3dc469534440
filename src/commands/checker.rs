//! Checks a proof from any reader, against clauses in memory.

use std::io::Read;

use crate::check::{self, CheckContext};
use crate::clause::{Clauses, Lit, Var};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Dialect, ProofReader};
use crate::options::{DeletionRule, Format, Resources};
use crate::parallel;
use crate::report::{Progress, Unit};
use crate::storage::{Input, drain};
use crate::trim::{self, TrimContext};

/// What messages call a proof that is no file.
pub(super) const NAMELESS: &str = "the proof";

/// A formula in memory, against which proofs are checked. The [crate's page](crate) has examples.
///
/// A proof may be text or binary, and compressed. It is checked on the threads of the rank that is given it.
/// After a success it is read to its end, so that a solver at the other end of a pipe does not fail.
#[derive(Clone, Debug)]
pub struct Checker {
    formula: Clauses,
    /// The proofs' format. By default their content decides.
    pub format: Option<Format>,
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// In DRAT, honour no deletion.
    pub ignore_deletions: bool,
    /// The budget and the scratch space are for DRAT.
    pub resources: Resources,
}

impl Checker {
    /// For `clauses` of DIMACS literals, without their final zeros. In LRAT, they have the IDs from 1 on.
    pub fn new(clauses: impl IntoIterator<Item = impl AsRef<[i32]>>) -> std::result::Result<Self, Error> {
        let mut formula = Clauses::default();
        let mut lits = Vec::new();
        for clause in clauses {
            lits.clear();
            for &number in clause.as_ref() {
                lits.push(Lit::from_dimacs(number.into()).ok_or_else(|| no_literal(number, formula.len()))?);
            }
            formula.push(&lits);
        }
        Ok(Self {
            formula,
            format: None,
            strict_deletions: false,
            ignore_deletions: false,
            resources: Resources::default(),
        })
    }

    /// Succeeds if `proof`, in LRAT, LSR, DRAT, DSR or PDRAT, refutes the formula. A rejection is an error of the kind
    /// [`NoProof`](crate::ErrorKind::NoProof).
    ///
    /// Collective.
    pub fn check(&self, cluster: &Cluster, proof: impl Read) -> std::result::Result<(), Error> {
        self.with_reader(cluster, proof, |trimming, reader| {
            if reader.dialect() == Dialect::Drat {
                return trim::check(trimming, reader);
            }
            let TrimContext { deletion_rule, threads, .. } = *trimming;
            let progress = Progress::new(cluster, "checking", 0, Unit::Bytes);
            let checking = CheckContext { cluster, derivation: false, deletion_rule, threads, progress };
            check::forwards(&checking, &self.formula, reader).map(drop)
        })
    }

    /// Checks the steps that a refutation in any format but PDRAT needs, and returns the indices of the clauses that those
    /// use, from 0 and ascending. These clauses are unsatisfiable by themselves.
    ///
    /// Collective.
    pub fn core(&self, cluster: &Cluster, proof: impl Read) -> std::result::Result<Vec<usize>, Error> {
        self.with_reader(cluster, proof, |trimming, reader| {
            let is_used = trim::needed_lemmas(trimming, reader, false, |_| Ok(()))?.used_inputs;
            Ok((0..is_used.len()).filter(|&index| is_used[index]).collect())
        })
    }

    /// Collective.
    fn with_reader<T: Send>(
        &self,
        cluster: &Cluster,
        mut proof: impl Read,
        work: impl Fn(&TrimContext, &mut ProofReader) -> Result<T> + Send,
    ) -> Result<T> {
        let trimming = TrimContext {
            deletion_rule: DeletionRule::of_options(self.strict_deletions, self.ignore_deletions)?,
            shows_progress: true,
            threads: cluster.threads(&self.resources),
            memory: self.resources.memory,
            scratch: self.resources.scratch.as_deref(),
            ..TrimContext::new(cluster, &self.formula)
        };
        let consume = move |stream| {
            let mut reader = ProofReader::of_input(Input::of_stream(NAMELESS, stream)?, self.format, None)?;
            reader.try_readings(&cluster.scratch(&self.resources, None), |reader| work(&trimming, reader))
        };
        let _reservation = cluster.reserve();
        let check_and_drain = || {
            let verified = parallel::lend(cluster, &mut proof, consume)?;
            drain(cluster, proof).map(|()| verified)
        };
        cluster.collective(check_and_drain).map_err(|error| error.in_file(None))
    }
}

fn no_literal(number: i32, index: usize) -> Error {
    Error::malformed(format!("the clause at index {index} holds {number}, and variables go from 1 to {}", Var::MAX))
}
