//! Takes a proof prefix from another solver, which is started without a shell.
//!
//! The solver gets the paths of a formula and of a named pipe. Its DRAT proof may come through
//! that pipe or through its standard output.

use std::ffi::OsString;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use rustix::fs::{CWD, FileType, Mode};

use super::tally::Prefix;
use crate::clause::{Cnf, Lit};
use crate::cluster::{Child, Cluster};
use crate::error::{Cause, Error, Result};
use crate::formats::{Kind, ProofReader, Step, writer};
use crate::parallel::Cancel;
use crate::storage::{Input, Output, Scratch};

const POLL: Duration = Duration::from_millis(5);

pub(super) struct External<'a> {
    pub cluster: &'a Cluster,
    pub command: &'a [String],
    pub scratch: &'a Scratch,
}

/// What one of the solver's two streams held.
struct Reading {
    prefix: Prefix,
    error: Option<Error>,
}

impl External<'_> {
    pub fn prefix(&self, cnf: &Cnf, cube: &[Lit], empty: Prefix) -> Result<Prefix> {
        let program = self.command.first().ok_or_else(|| Error::malformed("the solver's command is empty"))?;
        let folder = self.scratch.folder()?;
        let (formula, pipe) = (folder.path().join("cube.cnf"), folder.path().join("proof.drat"));
        let mut output = Output::create(&formula)?;
        output.write(format!("p cnf {} {}\n", cnf.variables, cnf.clauses.len() + cube.len()).as_bytes())?;
        writer::lines(&mut output, "", cnf.clauses.iter().chain(cube.chunks(1)))?;
        output.commit()?;
        let (keeper, proof) = open_pipe(&pipe).map_err(|error| Error::io("create", pipe.display(), &error))?;

        let mut command = Command::new(program);
        command.args(self.arguments(&formula, &pipe)).stdin(Stdio::null()).stdout(Stdio::piped());
        let mut solver = Child::spawn(&mut command).map_err(|error| Error::io("start the solver", program, &error))?;
        let (sender, readings) = mpsc::channel();
        for stream in
            [Some(proof), solver.process.stdout.take().map(|stdout| OwnedFd::from(stdout).into())].into_iter().flatten()
        {
            let (name, empty, sender) = (format!("the proof of {program}"), empty.clone(), sender.clone());
            thread::Builder::new()
                .spawn(move || read(name, stream, empty, &sender))
                .map_err(|error| Error::io("start", "a thread", &error))?;
        }
        drop(sender);

        let (mut ended, mut running, mut exit_code) = (Vec::<Reading>::new(), Some((solver, keeper)), 0);
        loop {
            self.cluster.check_cancelled()?;
            match readings.recv_timeout(POLL) {
                Ok(reading) if reading.prefix.missing == 0 => return Ok(reading.prefix),
                // Chatter on standard output fails at once. A proof that fails has begun first.
                Ok(Reading { prefix, error: Some(error) })
                    if prefix.missing < empty.missing && error.cause() != Cause::Cut =>
                {
                    return Err(error);
                }
                Ok(reading) => ended.push(reading),
                Err(mpsc::RecvTimeoutError::Disconnected) => break,
                Err(mpsc::RecvTimeoutError::Timeout) => {}
            }
            if let Some(code) = running.as_ref().and_then(|(solver, _)| solver.exit_code()) {
                (running, exit_code) = (None, code);
            }
        }
        // Solvers exit with 10 or 20 when they have an answer.
        if !matches!(exit_code, 0 | 10 | 20) {
            return Err(Error::system(format!(
                "the solver {program} failed with exit code {exit_code} before its prefix was complete"
            )));
        }
        match ended.into_iter().min_by_key(|reading| (reading.prefix.missing, reading.error.is_none())) {
            Some(Reading { prefix, error: Some(error) }) if prefix.missing == empty.missing => Err(error),
            longest => Ok(longest.map_or(empty, |reading| reading.prefix)),
        }
    }

    /// `{formula}` and `{proof}` stand for the paths. Without either, both are appended.
    fn arguments(&self, formula: &Path, proof: &Path) -> Vec<OsString> {
        let given = &self.command[1..];
        let fill = |word: &String| {
            word.replace("{formula}", &formula.to_string_lossy()).replace("{proof}", &proof.to_string_lossy())
        };
        let appended = given.iter().all(|word| fill(word) == *word).then_some([formula.into(), proof.into()]);
        given.iter().map(|word| fill(word).into()).chain(appended.into_iter().flatten()).collect()
    }
}

/// A handle that keeps the pipe from ending before the solver opens it, and one that reads it.
fn open_pipe(path: &Path) -> io::Result<(File, File)> {
    rustix::fs::mknodat(CWD, path, FileType::Fifo, Mode::RUSR | Mode::WUSR, 0)?;
    Ok((OpenOptions::new().read(true).write(true).open(path)?, File::open(path)?))
}

fn read(name: String, stream: File, mut prefix: Prefix, sender: &Sender<Reading>) {
    let rest = stream.try_clone();
    let error = ProofReader::of_running_solver(Input::plain(name, stream))
        .and_then(|mut reader| {
            let mut step = Step::default();
            while prefix.missing > 0 && reader.read(&mut step)? {
                if step.kind == Kind::Add {
                    prefix.add(&step.lits);
                }
            }
            Ok(())
        })
        .err();
    // Nobody listens once the other stream has given the prefix.
    let _ = sender.send(Reading { prefix, error });
    // A stream that is no proof must not block the solver.
    let _ = rest.and_then(|mut rest| io::copy(&mut rest, &mut io::sink()));
}
