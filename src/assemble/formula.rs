//! The root's formula. Pruning needs only the number of clauses, so the rest of the file is read meanwhile.
//!
//! Reading it first makes `assemble` up to 10% slower, and storing clauses that need only be counted 3 to 9%.

use std::path::Path;
use std::thread;

use crate::clause::Clauses;
use crate::cluster::{Cluster, Role};
use crate::error::Result;
use crate::formats::Problem;
use crate::parallel;
use crate::storage::is_standard_stream;

/// Where the root gets the formula's clauses.
pub(crate) enum FormulaSource {
    /// From the file that the request names.
    File,
    InMemory(Role<Clauses>),
}

impl FormulaSource {
    /// The root's formula. It calls `read` only for a file.
    pub(super) fn or_read(self, read: impl FnOnce() -> Result<Formula>) -> Result<Formula> {
        match self {
            Self::File => read(),
            Self::InMemory(clauses) => Ok(Formula::InMemory(clauses.on_root())),
        }
    }
}

/// How much the root knows of the formula.
pub(crate) enum Formula {
    /// The number of clauses that the header declares. The rest of the file is still to be read.
    Declared(u64),
    /// The number of clauses in the whole file, which is all that an assembly needs.
    Counted(u64),
    InMemory(Clauses),
}

impl Formula {
    pub(super) fn read_count(path: &Path, threads: usize) -> Result<Self> {
        Ok(Self::Counted(Problem::count_clauses(path, threads)?))
    }

    pub(super) fn read_clauses(path: &Path, threads: usize) -> Result<Self> {
        Ok(Self::InMemory(Problem::read_clauses(path, threads)?.cnf.clauses))
    }

    /// Reads only the header, or calls `read_all` if there is none or the file cannot be read twice.
    pub(super) fn read_header_or(path: &Path, read_all: impl FnOnce() -> Result<Self>) -> Result<Self> {
        match Problem::declared_clauses(path)? {
            Some(count) => Ok(Self::Declared(count)),
            None => read_all(),
        }
    }

    pub(super) fn input_count(&self) -> u64 {
        match self {
            Self::Declared(count) | Self::Counted(count) => *count,
            Self::InMemory(clauses) => clauses.len() as u64,
        }
    }

    pub(super) fn clauses(&self) -> Option<&Clauses> {
        match self {
            Self::Declared(_) | Self::Counted(_) => None,
            Self::InMemory(clauses) => Some(clauses),
        }
    }

    /// Reads the clauses unless they are in memory. `None` if they are gone, because `path` was a pipe.
    pub(super) fn hold(&mut self, path: &Path) -> Result<Option<&Clauses>> {
        if self.clauses().is_none() && !is_standard_stream(path) && path.is_file() {
            *self = Self::read_clauses(path, 1)?;
        }
        Ok(self.clauses())
    }

    /// Moves the clauses out, if they are in memory, and keeps their number.
    pub(super) fn take_clauses(&mut self) -> Option<Clauses> {
        let counted = Self::Counted(self.input_count());
        match std::mem::replace(self, counted) {
            Self::Declared(_) | Self::Counted(_) => None,
            Self::InMemory(clauses) => Some(clauses),
        }
    }
}

/// Runs `prune` on all ranks. If the root's `formula` is only declared, a thread there runs `read_all` meanwhile.
///
/// Collective.
pub(super) fn prune_while_reading<T>(
    cluster: &Cluster,
    mut formula: Role<&mut Formula>,
    read_all: impl FnOnce() -> Result<Formula> + Send,
    prune: impl FnOnce(Role<&mut Formula>) -> Result<T>,
) -> Result<T> {
    thread::scope(|scope| {
        let reader = match formula {
            Role::Root(Formula::Declared(_)) => Some(parallel::spawn(cluster, scope, read_all)),
            _ => None,
        };
        let pruned = prune(formula.as_mut().map(|formula| &mut **formula));
        // A fault of the formula may explain any other, so it is reported even if pruning has failed first.
        cluster.collective(|| {
            let Some(reader) = reader else { return Ok(()) };
            let read = reader.join()?;
            let formula = formula.on_root();
            // `prune` may have needed the clauses, and read them itself.
            if formula.clauses().is_none() {
                *formula = read;
            }
            Ok(())
        })?;
        pruned
    })
}
