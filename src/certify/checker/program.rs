//! The outside checker as a process: how it is found and started, and how it has ended.

use std::env;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{ChildStdin, Command, Stdio};
use std::time::{Duration, Instant};

use super::memory::{MemoryLimit, Shortage};
use super::task::{PartTask, Proof, ProofSink};
use crate::cluster::{Child, Cluster};
use crate::error::{Error, Result};
use crate::parallel::{self, Cancel};
use crate::storage::{Extent, Scratch, ScratchFile, sha256};

const BETWEEN_PROGRESS_REPORTS: Duration = Duration::from_millis(200);
/// A checker that prints more is not following the protocol.
const MAX_OUTPUT: u64 = 1 << 24;
const MAX_QUOTE: usize = 400;
const GLIBC_SETTINGS: &str = "GLIBC_TUNABLES";
const LRAT_ISA_FAILS: &str = "c ERROR";
const LRAT_TRIM_LACKS_EMPTY_CLAUSE: &str = "c no empty clause found";

#[derive(Clone)]
pub(crate) struct Program {
    pub command: Vec<String>,
    path: PathBuf,
}

/// How one run of the checker is started.
#[derive(Clone, Copy)]
pub(super) struct Launch<'a> {
    pub cluster: &'a Cluster,
    pub scratch: &'a Scratch,
    pub limit: MemoryLimit,
    /// Whether the limit goes into flags too. It always goes into the environment.
    pub with_flags: bool,
}

/// How one run of the checker ended.
pub(super) struct Ended {
    /// The exit code, or -1 after a signal.
    code: i32,
    out: String,
    err: String,
}

impl Program {
    /// cake_lpr, whose verdict trusts less, unless `PATH` has only lrat_isa.
    pub fn default_name() -> &'static str {
        let is_on_path = |name: &str| Self::find(&[name.into()]).is_ok();
        if !is_on_path("cake_lpr") && is_on_path("lrat_isa") { "lrat_isa" } else { "cake_lpr" }
    }

    /// Looks for the command's program as a shell would.
    pub fn find(command: &[String]) -> Result<Self> {
        let name = command.first().ok_or_else(|| Error::malformed("the checker's command is empty"))?;
        let folders = if name.contains('/') {
            vec![PathBuf::new()]
        } else {
            env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
        };
        let mut candidates = folders.into_iter().map(|folder| Path::new(".").join(folder).join(name));
        match candidates.find(|path| is_program(path)) {
            Some(path) => Ok(Self { command: command.to_vec(), path }),
            None => Err(Error::system(format!(
                "cannot find the checker {name}. Build lrat_isa from https://github.com/lammich/lrat_isa, or cake_lpr's \
                 last release, the tag cake_lpr/v1.0.0 of https://github.com/tanyongkiam/cake_lpr, and put it on every \
                 rank's PATH or give `options.checker`. `proofloom::check` needs no other program"
            ))),
        }
    }

    pub fn name(&self) -> &str {
        &self.command[0]
    }

    pub fn is_cake_lpr(&self) -> bool {
        self.path.ends_with("cake_lpr")
    }

    pub fn is_lrat_isa(&self) -> bool {
        self.path.ends_with("lrat_isa")
    }

    /// Only its name tells.
    pub fn is_known_to_be_verified(&self) -> bool {
        self.is_cake_lpr() || self.is_lrat_isa()
    }

    /// It is empty for a program that is executable and not readable.
    pub fn sha256(&self) -> String {
        sha256(&self.path).unwrap_or_default()
    }

    pub(super) fn run(&self, task: PartTask, launch: Launch) -> Result<Ended> {
        assert!(self.is_lrat_isa() || matches!(task.proof, Proof::File(_)), "only lrat_isa is known to read a pipe");
        let out = launch.scratch.file()?;
        let err = launch.scratch.file()?;
        let mut command = self.command_for(task, launch);
        command.stdout(out.reader()?).stderr(err.reader()?);
        let mut child =
            Child::spawn(&mut command).map_err(|error| Error::io("start the checker", self.name(), &error))?;
        let input = child.process.stdin.take();
        // The child goes when the wait ends, however it ends, and that also closes the pipe.
        let wait = || self.wait_for(child, task, launch.cluster, [&out, &err]);
        let code = match (task.proof, input) {
            (Proof::Piped(write), Some(input)) => {
                parallel::side_by_side(launch.cluster, wait, || pipe_in(write, input, task))?.0
            }
            _ => wait()?,
        };
        Ok(Ended { code, out: text(&out)?, err: text(&err)? })
    }

    fn command_for(&self, task: PartTask, launch: Launch) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.command[1..]);
        for (variable, size) in ["CML_HEAP_SIZE", "CML_STACK_SIZE"].into_iter().zip(launch.limit.mebibytes()) {
            command.env(variable, size.to_string());
            // A size that the user has put into the command stays.
            let flag = format!("--{variable}=");
            if launch.with_flags && !self.command.iter().any(|word| word.starts_with(&flag)) {
                command.arg(format!("{flag}{size}"));
            }
        }
        // With huge pages for `malloc`, a verdict from lrat_isa takes 2 to 9% less time.
        if env::var_os(GLIBC_SETTINGS).is_none() {
            command.env(GLIBC_SETTINGS, "glibc.malloc.hugetlb=1");
        }
        command.arg(task.formula);
        match task.proof {
            Proof::File(path) => command.arg(path).stdin(Stdio::null()),
            Proof::Piped(_) => command.arg("/dev/stdin").stdin(Stdio::piped()),
        };
        command.args(task.goal);
        command
    }

    /// Returns the exit code.
    fn wait_for(&self, child: Child, task: PartTask, cluster: &Cluster, outputs: [&ScratchFile; 2]) -> Result<i32> {
        let mut reported = Instant::now();
        let code = child.wait_while(|child| {
            cluster.check_cancelled()?;
            if printed(outputs[0])? + printed(outputs[1])? > MAX_OUTPUT {
                let (name, most) = (self.name(), MAX_OUTPUT >> 20);
                return Err(Error::system(format!("the checker {name} printed more than {most} MiB")));
            }
            if let Proof::File(path) = task.proof
                && reported.elapsed() > BETWEEN_PROGRESS_REPORTS
            {
                task.progress.reach(child.share_read_of(path).unwrap_or(0.0));
                reported = Instant::now();
            }
            Ok(true)
        })?;
        Ok(code.expect("the checker is wanted to its end"))
    }
}

fn pipe_in(write: &dyn Fn(ProofSink) -> Result<()>, mut input: ChildStdin, task: PartTask) -> Result<()> {
    let written = write(&mut |bytes, share| {
        task.progress.reach(share);
        input.write_all(bytes).map_err(|error| Error::io("write", "the checker's input", &error))
    });
    match written {
        // A checker that has its verdict reads no further.
        Err(error) if error.is_closed_pipe() => Ok(()),
        written => written,
    }
}

impl Ended {
    /// The lines of standard output that start with `s `.
    fn answer(&self) -> Vec<&str> {
        self.out.lines().filter(|line| line.starts_with("s ")).collect()
    }

    /// Only the exact line counts, with its exit code and no other `s` line. 20 is lrat-trim's.
    pub fn confirms(&self, task: PartTask) -> bool {
        matches!(
            (task.goal, self.code, &self.answer()[..]),
            (Some(_), 0, ["s VERIFIED TRANSFORMATION"]) | (None, 0, ["s VERIFIED UNSAT"]) | (None, 20, ["s VERIFIED"])
        )
    }

    pub fn shortage(&self) -> Option<Shortage> {
        if self.err.contains("stack space exhausted") {
            Some(Shortage::Stack)
        } else {
            self.err.contains("space exhausted").then_some(Shortage::Heap)
        }
    }

    /// Whether the checker says that the proof is at fault.
    pub fn rejects(&self) -> bool {
        if ["no such file", "parse failed", "lrat-trim: error:"].iter().any(|words| self.err.contains(words)) {
            return false;
        }
        match (self.code, &self.answer()[..]) {
            (0.., ["s NOT VERIFIED"]) => true,
            // cake_lpr complains on standard error.
            (0, []) => !self.err.trim().is_empty() || self.prints(LRAT_TRIM_LACKS_EMPTY_CLAUSE),
            (1, []) => self.prints(LRAT_ISA_FAILS) || self.err.starts_with("lrat-trim: "),
            _ => false,
        }
    }

    /// Whether a failure to read the proof would have given the same words.
    pub fn may_have_failed_to_read(&self) -> bool {
        self.prints(LRAT_ISA_FAILS) || self.prints(LRAT_TRIM_LACKS_EMPTY_CLAUSE) || self.err.contains("at end of proof")
    }

    fn prints(&self, start_of_line: &str) -> bool {
        self.out.lines().any(|line| line.starts_with(start_of_line))
    }

    /// What happened, where that is neither a verdict nor a lack of memory.
    pub fn failure(&self) -> String {
        match self.code {
            0 if self.err.contains("no such file") => "cannot open the files in the scratch folder".into(),
            0 => "did not confirm it".into(),
            -1 => "was killed by a signal".into(),
            code => format!("failed with exit code {code}"),
        }
    }

    pub fn quote(&self) -> String {
        let words: Vec<&str> = self.err.split_whitespace().chain(self.out.split_whitespace()).collect();
        let shown: String = words.join(" ").chars().take(MAX_QUOTE).collect();
        if shown.is_empty() { "said nothing".into() } else { format!("said {shown:?}") }
    }
}

fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.is_file() && found.permissions().mode() & 0o111 != 0)
}

/// How many bytes the checker has written to `file`.
fn printed(file: &ScratchFile) -> Result<u64> {
    let found = file.reader()?.metadata().map_err(|error| Error::io("read", "the checker's output", &error))?;
    Ok(found.len())
}

fn text(file: &ScratchFile) -> Result<String> {
    let mut bytes = Vec::new();
    file.read(Extent { start: 0, len: printed(file)?.min(MAX_OUTPUT) }, &mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
