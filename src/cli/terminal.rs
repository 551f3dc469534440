//! Keeps binary proofs off a terminal.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::ArgMatches;

pub const BINARY_TO_TERMINAL: &str =
    "standard output is a terminal, and the proof is binary: give --text, redirect it, or name a file with -o";

pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Whether the command of these `arguments` would write a binary proof to a terminal.
pub fn gets_binary(arguments: &ArgMatches) -> bool {
    let Some((_, command)) = arguments.subcommand() else { return false };
    let is_binary = matches!(command.try_get_one("text"), Ok(Some(false)));
    let output = command.try_get_one::<PathBuf>("output").ok().flatten();
    // Open MPI collects each rank's output through a terminal of its own, wherever that goes in the end.
    let is_collected = std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some();
    is_binary && output.is_some_and(|path| is_standard_output(path)) && io::stdout().is_terminal() && !is_collected
}
