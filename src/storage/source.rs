//! Where an input's bytes come from, for what is done with it after its last step was read.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::parallel::Cancel;

const BLOCK_BYTES: usize = 1 << 16;

pub(crate) enum Source {
    /// A regular file with a name, which can be read again.
    File(PathBuf),
    /// A second handle of a pipe or socket, below any decompression.
    Pipe(File),
    Other,
}

impl Source {
    /// Of `file`, which was opened at `path` unless it is standard input.
    pub(super) fn of(file: &File, path: Option<&Path>) -> io::Result<Self> {
        let kind = file.metadata()?.file_type();
        Ok(match path {
            Some(path) if kind.is_file() => Self::File(path.to_owned()),
            _ if kind.is_fifo() || kind.is_socket() => Self::Pipe(file.try_clone()?),
            _ => Self::Other,
        })
    }

    /// Reads a pipe to its end, so that its writer does not fail.
    pub fn drain(&self, cancel: &dyn Cancel) -> Result<()> {
        match self {
            Self::Pipe(pipe) => drain(cancel, pipe),
            Self::File(_) | Self::Other => Ok(()),
        }
    }
}

/// Discards the rest of `stream`. Nothing rests on those bytes, so a failure to read them is just their end.
pub(crate) fn drain(cancel: &dyn Cancel, mut stream: impl Read) -> Result<()> {
    let mut block = vec![0; BLOCK_BYTES];
    loop {
        cancel.check_cancelled()?;
        match stream.read(&mut block) {
            Ok(1..) => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return Ok(()),
        }
    }
}
