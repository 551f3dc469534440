//! What a command says on standard output, and its exit code.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use proofloom::{Error, ErrorKind};

use super::terminal::is_standard_output;

const EXIT_NO_PROOF: u8 = 1;
const EXIT_FAILURE: u8 = 2;

#[derive(Default)]
pub struct Reply {
    text: String,
    /// Whether the text goes to the log, and not to standard output.
    is_logged: bool,
    error: Option<Error>,
    /// The exit code without an error.
    code: u8,
}

impl Reply {
    pub fn text(result: Result<String, Error>) -> Self {
        match result {
            Ok(text) => Self { text, ..Self::default() },
            Err(error) => Self { error: Some(error), ..Self::default() },
        }
    }

    pub fn silent<T>(result: Result<T, Error>) -> Self {
        Self::text(result.map(|_| String::new()))
    }

    /// For a command that has checked a proof.
    pub fn verdict<T>(result: Result<T, Error>) -> Self {
        match result {
            Err(error) if error.kind() == ErrorKind::NoProof => {
                Self { text: "s NOT VERIFIED\n".into(), error: Some(error), ..Self::default() }
            }
            other => Self::text(other.map(|_| "s VERIFIED\n".into())),
        }
    }

    #[cfg(feature = "solver")]
    pub fn with_exit_code(self, code: u8) -> Self {
        Self { code, ..self }
    }

    /// Where one of `outputs` is standard output, that carries the file alone, and the text is logged.
    pub fn beside<'a>(mut self, outputs: impl IntoIterator<Item = Option<&'a Path>>) -> Self {
        self.is_logged = outputs.into_iter().flatten().any(is_standard_output);
        self
    }

    /// Every rank gets the exit code, but only the one that `speaks` prints.
    pub fn deliver(self, speaks: bool) -> ExitCode {
        if speaks && let Err(error) = self.print() {
            complain(format_args!("cannot write standard output: {error}"), error.kind() == io::ErrorKind::BrokenPipe);
            return ExitCode::from(EXIT_FAILURE);
        }
        match self.error {
            None => ExitCode::from(self.code),
            Some(error) if error.kind() == ErrorKind::NoProof => ExitCode::from(EXIT_NO_PROOF),
            Some(_) => ExitCode::from(EXIT_FAILURE),
        }
    }

    fn print(&self) -> io::Result<()> {
        if let Some(error) = &self.error {
            complain(error, error.is_closed_pipe());
        }
        if self.is_logged {
            for line in self.text.lines() {
                tracing::info!("{line}");
            }
            return Ok(());
        }
        io::stdout().write_all(self.text.as_bytes())?;
        io::stdout().flush()
    }
}

/// A reader that has seen enough is no news to the user, so only the exit code and `-v` tell of it.
fn complain(message: impl Display, is_closed_pipe: bool) {
    if is_closed_pipe { tracing::debug!("{message}") } else { tracing::error!("{message}") }
}
