//! Runs an outside solver on one cube. Its model is checked here, and its proof by the caller.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::clause::{Cnf, Lit};
use crate::cubes::solver_command::{GOOD_EXIT_CODES, SolverCommand, write_formula};
use crate::error::{Error, Result};

const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;

/// A message quotes this number of the last bytes that a failed solver has printed.
const LONGEST_QUOTE: u64 = 300;

pub(super) enum Ending {
    /// The value of each variable, from 1. They satisfy the formula.
    Model(Vec<bool>),
    /// The solver claims that this file refutes the formula.
    Proof(PathBuf),
    /// It was stopped, or has given up by itself.
    Stopped,
    /// What went wrong.
    Failed(String),
}

/// All files go to the `folder`.
pub(super) fn solve(
    command: SolverCommand,
    cnf: &Cnf,
    folder: &Path,
    should_stop: impl Fn() -> bool,
) -> Result<Ending> {
    let [formula, proof, out, err] = ["cube.cnf", "proof", "output", "errors"].map(|name| folder.join(name));
    write_formula(&formula, cnf, &[])?;
    let create = |path: &Path| File::create(path).map_err(|error| Error::io("write", path.display(), &error));
    let solver = command.start(&formula, &proof, [create(&out)?.into(), create(&err)?.into()])?;
    let Some(code) = solver.wait_while(|_| Ok(!should_stop()))? else { return Ok(Ending::Stopped) };

    let name = command.name();
    if !GOOD_EXIT_CODES.contains(&code) {
        let how = if code < 0 { "was killed by a signal".into() } else { format!("failed with exit code {code}") };
        let words = last_words(&err).unwrap_or_default();
        let quote = if words.is_empty() { words } else { format!(", and said {words:?}") };
        return Ok(Ending::Failed(format!("the solver {name} {how}{quote}")));
    }
    if code != UNSATISFIABLE {
        let answer = Answer::read(&out, cnf).map_err(|error| Error::io("read", out.display(), &error))?;
        if answer.is_satisfiable || code == SATISFIABLE {
            let holds = |lit: &Lit| answer.values[lit.var().index() - 1] != lit.is_negative();
            return Ok(match cnf.clauses.iter().position(|lits| !lits.iter().any(holds)) {
                Some(index) => Ending::Failed(format!("the model of the solver {name} falsifies clause {}", index + 1)),
                None => Ending::Model(answer.values),
            });
        }
        if answer.is_unknown {
            return Ok(Ending::Stopped);
        }
    }
    let has_own_file = fs::metadata(&proof).is_ok_and(|found| found.len() > 0);
    Ok(Ending::Proof(if has_own_file { proof } else { out }))
}

/// What the `s` and `v` lines say.
struct Answer {
    is_satisfiable: bool,
    is_unknown: bool,
    /// A variable that no line names is false.
    values: Vec<bool>,
}

impl Answer {
    fn read(path: &Path, cnf: &Cnf) -> io::Result<Self> {
        let mut answer = Self { is_satisfiable: false, is_unknown: false, values: vec![false; cnf.variables.index()] };
        for line in BufReader::new(File::open(path)?).split(b'\n') {
            let line = line?;
            // A binary proof on the same stream need not end its last line.
            let line = line.trim_ascii_end();
            answer.is_satisfiable |= line.ends_with(b"s SATISFIABLE");
            answer.is_unknown |= line.ends_with(b"s UNKNOWN") || line == b"c UNKNOWN";
            let Some(literals) = line.strip_prefix(b"v") else { continue };
            for literal in String::from_utf8_lossy(literals).split_whitespace().flat_map(str::parse::<i64>) {
                let index = (literal.unsigned_abs() as usize).wrapping_sub(1);
                if let Some(value) = answer.values.get_mut(index) {
                    *value = literal > 0;
                }
            }
        }
        Ok(answer)
    }
}

fn last_words(path: &Path) -> io::Result<String> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(LONGEST_QUOTE)))?;
    let mut bytes = Vec::new();
    file.take(LONGEST_QUOTE).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).split_whitespace().collect::<Vec<_>>().join(" "))
}
