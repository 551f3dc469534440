//! Takes a proof prefix from another solver, which is started without a shell.
//!
//! The solver gets the paths of a formula and of a named pipe. Its DRAT proof may come through
//! that pipe or through its standard output.

use std::ffi::CString;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use super::counting::Prefix;
use crate::clause::{Cnf, Lit};
use crate::cluster::{Child, Cluster};
use crate::cubes::solver_command::{GIVING_UP_EXIT_CODES, GOOD_EXIT_CODES, SolverCommand, write_formula};
use crate::error::{Cause, Error, Result};
use crate::formats::{Kind, ProofReader, Step};
use crate::parallel::Cancel;
use crate::storage::{Input, Scratch};

/// How often to look whether the solver has exited, or the job is cancelled.
const POLL: Duration = Duration::from_millis(5);

pub(super) struct External<'a> {
    pub cluster: &'a Cluster,
    pub command: SolverCommand<'a>,
    pub scratch: &'a Scratch,
}

/// What one of the solver's two streams has given.
struct Reading {
    prefix: Prefix,
    error: Option<Error>,
}

/// A solver, and the handle that keeps its named pipe from ending while it runs.
struct Running {
    solver: Child,
    _pipe_keeper: File,
}

impl External<'_> {
    /// Adds to the `empty` prefix what the solver derives under `cube`.
    pub fn prefix(&self, cnf: &Cnf, cube: &[Lit], empty: Prefix) -> Result<Prefix> {
        let program = self.command.name();
        let folder = self.scratch.folder()?;
        let formula_path = folder.path().join("cube.cnf");
        let pipe_path = folder.path().join("proof.drat");
        write_formula(&formula_path, cnf, cube)?;
        let (pipe_keeper, pipe) =
            open_pipe(&pipe_path).map_err(|error| Error::io("create", pipe_path.display(), &error))?;

        let mut solver = self.command.start(&formula_path, &pipe_path, [Stdio::piped(), Stdio::inherit()])?;
        let stdout = solver.process.stdout.take().expect("standard output is piped");
        let (sender, readings) = mpsc::channel();
        for stream in [pipe, OwnedFd::from(stdout).into()] {
            let name = format!("the proof of {program}");
            let prefix = empty.clone();
            let sender = sender.clone();
            thread::Builder::new()
                .spawn(move || read(name, stream, prefix, &sender))
                .map_err(|error| Error::io("start", "a thread", &error))?;
        }
        drop(sender);
        self.await_prefix(program, Running { solver, _pipe_keeper: pipe_keeper }, &readings, empty.missing)
    }

    /// Waits until a stream has given all `wanted` clauses, or both have ended. The solver is ended on return.
    fn await_prefix(
        &self,
        program: &str,
        running: Running,
        readings: &Receiver<Reading>,
        wanted: u64,
    ) -> Result<Prefix> {
        let mut running = Some(running);
        let mut exit_code = 0;
        let mut incomplete = Vec::new();
        loop {
            self.cluster.check_cancelled()?;
            match readings.recv_timeout(POLL) {
                Ok(reading) if reading.prefix.missing == 0 => return Ok(reading.prefix),
                // A solver's log fails to parse at once. A stream that fails later is a malformed proof.
                Ok(Reading { prefix, error: Some(error) })
                    if prefix.missing < wanted && error.cause() != Cause::Cut =>
                {
                    return Err(error);
                }
                Ok(reading) => incomplete.push(reading),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(Running { solver, .. }) = &running
                && let Some(code) = solver.exit_code()?
            {
                exit_code = code;
                running = None;
            }
        }
        if !GOOD_EXIT_CODES.contains(&exit_code) && !GIVING_UP_EXIT_CODES.contains(&exit_code) {
            return Err(Error::system(format!(
                "the solver {program} failed with exit code {exit_code} before its prefix was complete"
            )));
        }
        // Where neither stream has a clause, an error says more than an empty prefix.
        let longest = incomplete.into_iter().min_by_key(|reading| (reading.prefix.missing, reading.error.is_none()));
        match longest.ok_or_else(|| self.cluster.internal_error())? {
            Reading { prefix, error: Some(error) } if prefix.missing == wanted => Err(error),
            Reading { prefix, .. } => Ok(prefix),
        }
    }
}

/// A handle that keeps the pipe from ending before the solver opens it, and one that reads it.
fn open_pipe(path: &Path) -> io::Result<(File, File)> {
    let name = CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: the name ends with a zero, and outlives the call.
    if unsafe { libc::mkfifo(name.as_ptr(), libc::S_IRUSR | libc::S_IWUSR) } != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok((OpenOptions::new().read(true).write(true).open(path)?, File::open(path)?))
}

/// Sends what `stream` holds of a prefix, and then drains it.
fn read(name: String, stream: File, mut prefix: Prefix, sender: &Sender<Reading>) {
    let rest = stream.try_clone();
    let error = count_lemmas(Input::plain(name, stream), &mut prefix).err();
    // Nobody listens once the other stream has given the prefix.
    let _ = sender.send(Reading { prefix, error });
    // A stream that is no proof must not block the solver.
    let _ = rest.and_then(|mut rest| io::copy(&mut rest, &mut io::sink()));
}

fn count_lemmas(proof: Input, prefix: &mut Prefix) -> Result<()> {
    let mut reader = ProofReader::of_running_solver(proof)?;
    let mut step = Step::default();
    while prefix.missing > 0 && reader.read(&mut step)? {
        if step.kind == Kind::Add {
            prefix.add(&step.lits);
        }
    }
    Ok(())
}
