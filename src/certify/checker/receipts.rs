//! The outside checker as the one who gives a campaign its receipts.

use std::path::Path;

use super::memory::PartSize;
use super::outside::OutsideCheckers;
use super::task::{PartProgress, PartTask};
use crate::clause::Cnf;
use crate::cubes::conquer::{CheckerId, VerifiedChecker};
use crate::error::Result;
use crate::storage::file_size;

impl VerifiedChecker for OutsideCheckers<'_> {
    fn id(&self) -> CheckerId {
        CheckerId { command: self.program.command.clone(), sha256: self.program.sha256(), is_outside: true }
    }

    fn confirm_refutation(&self, cnf: &Cnf, formula: &Path, proof: &Path) -> Result<()> {
        let size = PartSize {
            live_size: cnf.clauses.iter().map(|lits| lits.len() as u64 + 1).sum(),
            last_id: cnf.clauses.len() as u64,
            variables: cnf.variables.get().into(),
        };
        let size = size.with_proof_of(file_size(proof));
        let files = [formula.to_owned(), proof.to_owned()];
        self.confirm_or_explain(PartTask::of_files(0, &files, size, &PartProgress::new(&|_| {}))).map(drop)
    }

    fn knows_rat(&self) -> Result<bool> {
        OutsideCheckers::knows_rat(self)
    }
}
