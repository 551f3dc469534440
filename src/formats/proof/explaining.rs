//! Words the errors about a proof as a whole, with what its reader has seen.

use super::dialect::Dialect;
use super::reader::{ProofReader, Witnesses};
use super::{foreign, solver_output};
use crate::error::{Cause, Error, Result};

const WITNESSES_UNSUPPORTED: &str =
    "PR and SR steps are not supported here: only in a single solver's whole proof, or in a cascade";

impl ProofReader {
    /// The error for a proof that ends without a refutation.
    pub fn no_refutation(&self) -> Error {
        let why = if self.is_satisfiable {
            solver_output::SATISFIABLE
        } else if self.offset() == 0 {
            "the file is empty"
        } else {
            "the proof ends without deriving the empty clause"
        };
        Error::rejected(format!("{}: {why}", self.origin.name)).in_file(Some(&self.origin.name))
    }

    /// Fails if a step was read with the solver's log among its literals.
    pub fn require_no_log_in_steps(&self) -> Result<()> {
        match self.garbled_position {
            Some(position) => Err(self.origin.error(Cause::Malformed, position, solver_output::INSIDE_STEP)),
            None => Ok(()),
        }
    }

    /// Adds to an error about this proof what the reader knows: that the solver's log has garbled
    /// it, or that it may be of another format.
    pub fn explain(&self, error: Error) -> Error {
        if self.is_satisfiable && error.cause() == Cause::Rejected && error.position().is_none() {
            return error;
        }
        if self.resembles_tracecheck && matches!(error.cause(), Cause::Rejected | Cause::Underived | Cause::Malformed) {
            let name = &self.origin.name;
            return Error::malformed(format!("{name}: {}", foreign::TRACECHECK)).in_file(Some(name));
        }
        // A refutation may do without the garbled step, so only a failure from there on is blamed on it.
        if matches!(error.cause(), Cause::Rejected | Cause::Malformed)
            && let Err(garbled) = self.require_no_log_in_steps()
            && error.position().is_none_or(|bad| garbled.position() <= Some(bad))
        {
            return garbled;
        }
        if !self.is_guessed || self.offset() == 0 || matches!(error.cause(), Cause::System | Cause::Halted) {
            return self.suspect_witness(error);
        }
        self.suspect_witness(error).remark(format_args!("the file was read as {}", self.format_name()))
    }

    /// As in "binary LRAT".
    pub fn format_name(&self) -> String {
        let has_met_witness = self.reads_witnesses() && self.repeats.first.is_some();
        let name = match self.dialect {
            Dialect::Lrat if has_met_witness => "LSR",
            Dialect::Drat if has_met_witness => "DSR",
            other => other.name(),
        };
        format!("{} {name}", if self.origin.binary { "binary" } else { "text" })
    }

    /// A repeated pivot is legal, so only a rejection shows that it began a witness.
    fn suspect_witness(&self, error: Error) -> Error {
        let obstacle = match self.witnesses {
            Witnesses::Read | Witnesses::TriedApart => return error,
            Witnesses::RuledOut => format!("`options.format` says {}", self.dialect.name()),
            Witnesses::Unsupported if self.dialect == Dialect::Pdrat => "PDRAT has no PR or SR steps".into(),
            Witnesses::Unsupported => WITNESSES_UNSUPPORTED.into(),
        };
        let Some(position) = self.repeats.first_like_witness else { return error };
        // How far a checker has read past the bad step must not matter.
        if error.cause() != Cause::Rejected || error.position().is_some_and(|bad| bad < position) {
            return error;
        }
        let why = format!("this step seems to carry a witness, and {obstacle} ({error})");
        self.origin.error(Cause::Malformed, position, why)
    }
}
