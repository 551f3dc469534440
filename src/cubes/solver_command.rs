//! The command of an outside solver, which is started without a shell.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use super::cube::with_units;
use crate::clause::{Cnf, Lit};
use crate::cluster::Child;
use crate::error::{Error, Result};
use crate::formats::writer;
use crate::storage::Output;

/// Solvers exit with 10 or 20 when they have an answer.
pub(super) const GOOD_EXIT_CODES: [i32; 3] = [0, 10, 20];
/// CryptoMiniSat exits with 15 when it gives up, and `timeout` with 124.
pub(super) const GIVING_UP_EXIT_CODES: [i32; 2] = [15, 124];

/// A program and its arguments.
#[derive(Clone, Copy)]
pub(crate) struct SolverCommand<'a>(&'a [String]);

impl<'a> SolverCommand<'a> {
    pub fn new(words: &'a [String]) -> Result<Self> {
        if words.is_empty() { Err(Error::malformed("the solver's command is empty")) } else { Ok(Self(words)) }
    }

    pub fn name(self) -> &'a str {
        &self.0[0]
    }

    /// The solver's standard output and standard error go to `streams`.
    pub(super) fn start(self, formula: &Path, proof: &Path, streams: [Stdio; 2]) -> Result<Child> {
        let [out, err] = streams;
        let mut command = Command::new(self.name());
        command.args(self.arguments(formula, proof)).stdin(Stdio::null()).stdout(out).stderr(err);
        Child::spawn(&mut command).map_err(|error| Error::io("start the solver", self.name(), &error))
    }

    /// `{formula}` and `{proof}` stand for the paths. Without either, both are appended.
    fn arguments(self, formula: &Path, proof: &Path) -> Vec<OsString> {
        let mut arguments = Vec::new();
        let mut names_a_path = false;
        for word in &self.0[1..] {
            let filled =
                word.replace("{formula}", &formula.to_string_lossy()).replace("{proof}", &proof.to_string_lossy());
            names_a_path |= filled != *word;
            arguments.push(filled.into());
        }
        if !names_a_path {
            arguments.extend([formula.into(), proof.into()]);
        }
        arguments
    }
}

/// Writes `cnf` with the units of the `cube` as DIMACS, for an outside solver or checker.
pub(super) fn write_formula(path: &Path, cnf: &Cnf, cube: &[Lit]) -> Result<()> {
    let mut output = Output::create(path)?;
    output.write(format!("p cnf {} {}\n", cnf.variables, cnf.clauses.len() + cube.len()).as_bytes())?;
    writer::lines(&mut output, "", with_units(&cnf.clauses, cube))?;
    output.commit()
}
