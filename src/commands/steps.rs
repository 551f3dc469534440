//! Reads the steps of a proof as data.

use std::fmt;
use std::io::Read;

use super::checker::NAMELESS;
use crate::clause::{Lit, Witness, to_dimacs};
use crate::error::{Error, Result};
use crate::formats::{self, Dialect, Kind, ProofReader};
use crate::options::Format;
use crate::storage::Input;

/// One step of a proof. Literals are as in DIMACS.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Adds a lemma.
    Add {
        /// Only LRAT has IDs.
        id: Option<u64>,
        /// The first is the pivot of a RAT step.
        literals: Vec<i32>,
        /// In LRAT, the IDs of the clauses that it rests on. A negative one starts the hints for that RAT candidate.
        hints: Vec<i64>,
    },
    /// In LSR and DSR, adds a lemma that has a witness.
    #[non_exhaustive]
    AddWithWitness {
        /// Only LSR has IDs.
        id: Option<u64>,
        /// The clause, without the witness.
        literals: Vec<i32>,
        /// The literals that the witness makes true.
        assignment: Vec<i32>,
        /// Each variable that the witness sends to a literal, with that literal. None of them is in `assignment`.
        substitution: Vec<(i32, i32)>,
        /// As for [`Step::Add`]. Minus the lemma's own ID starts the hints for its own image.
        hints: Vec<i64>,
    },
    /// In DRAT, deletes the clause with these literals.
    DeleteClause(Vec<i32>),
    /// In LRAT, deletes the clauses with these IDs.
    DeleteIds(Vec<u64>),
}

/// The steps of a proof in LRAT, LSR, DRAT or DSR, which may be text or binary, and compressed. Nothing is checked, and no step
/// follows an error.
pub struct Steps {
    /// `None` after an error.
    reader: Option<ProofReader>,
    step: formats::Step,
}

impl Steps {
    /// Without a `format`, the proof's content decides. It is then read with witnesses only if its first megabyte
    /// plainly has one, since a lemma of DRAT or LRAT may repeat its first literal too.
    pub fn new(proof: impl Read + Send + 'static, format: Option<Format>) -> std::result::Result<Self, Error> {
        let opened = Input::of_stream(NAMELESS, proof).and_then(|input| ProofReader::of_input(input, format, None));
        let mut reader = opened.map_err(|error| error.in_file(None))?;
        if reader.dialect() == Dialect::Pdrat {
            return Err(Error::malformed("the steps of PDRAT can be checked, but not read"));
        }
        reader.settle_reading();
        Ok(Self { reader: Some(reader), step: formats::Step::default() })
    }

    fn read(&mut self) -> Result<Option<Step>> {
        let Self { reader: Some(reader), step } = self else { return Ok(None) };
        if !reader.read(step)? {
            return Ok(None);
        }
        reader.require_no_log_in_steps()?;
        let is_lrat = reader.dialect() == Dialect::Lrat;
        let id = is_lrat.then_some(step.id.get());
        let hints = || step.hints.iter().map(|hint| formats::varint::signed(hint.code())).collect();
        Ok(Some(match step.kind {
            Kind::Delete if is_lrat => Step::DeleteIds(step.hints.iter().map(|hint| hint.id().get()).collect()),
            Kind::Delete => Step::DeleteClause(to_dimacs(&step.lits)),
            _ if step.witness.is_empty() => Step::Add { id, literals: to_dimacs(&step.lits), hints: hints() },
            _ => {
                let mappings = Witness::new(&step.lits, &step.witness).mappings();
                let pairs = mappings.iter().filter(|mapping| mapping.true_lit().is_none());
                Step::AddWithWitness {
                    id,
                    literals: to_dimacs(&step.lits),
                    assignment: mappings.iter().filter_map(|mapping| mapping.true_lit()).map(Lit::dimacs).collect(),
                    substitution: pairs.map(|mapping| (mapping.from.dimacs(), mapping.to.dimacs())).collect(),
                    hints: hints(),
                }
            }
        }))
    }
}

impl Iterator for Steps {
    type Item = std::result::Result<Step, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let read = self.read();
        if read.is_err() {
            self.reader = None;
        }
        read.map_err(|error| error.in_file(None)).transpose()
    }
}

impl fmt::Debug for Steps {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Steps").finish_non_exhaustive()
    }
}
