//! What a command says on standard output, and its exit code.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use proofloom::{Error, ErrorKind};

#[derive(Default)]
pub struct Reply {
    text: String,
    is_logged: bool,
    error: Option<Error>,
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
                Self { text: "s NOT VERIFIED\n".into(), error: Some(error), is_logged: false }
            }
            other => Self::text(other.map(|_| "s VERIFIED\n".into())),
        }
    }

    /// Where one of `outputs` is standard output, that carries the file alone, and the text is logged.
    pub fn beside<'a>(mut self, outputs: impl IntoIterator<Item = Option<&'a Path>>) -> Self {
        self.is_logged =
            outputs.into_iter().flatten().any(|path| path == Path::new("-") || path == Path::new("/dev/stdout"));
        self
    }

    pub fn deliver(self, speaks: bool) -> ExitCode {
        if speaks {
            self.error.iter().for_each(|error| tracing::error!("{error}"));
            if self.is_logged {
                self.text.lines().for_each(|line| tracing::info!("{line}"));
            } else if let Err(error) = io::stdout().write_all(self.text.as_bytes()).and_then(|()| io::stdout().flush())
            {
                tracing::error!("cannot write standard output: {error}");
                return ExitCode::from(2);
            }
        }
        ExitCode::from(self.error.map_or(0, |error| if error.kind() == ErrorKind::NoProof { 1 } else { 2 }))
    }
}
