//! Writes a RUP step, and picks its hints from clauses that are offered in a fitting order.

use super::gates::{Gate, Gates};
use super::live::LiveClauses;
use crate::clause::{ClauseId, Clauses, Hint, Lit, Var};
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::trim::{ClauseTable, HintReplay};

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Deriver {
    replay: HintReplay,
    pub offered: Offered,
    pub new_clause: Vec<Lit>,
    hints: Vec<Hint>,
}

/// The clauses that may serve as a lemma's hints, in their order. The replay knows them by their places here.
#[derive(Default)]
pub(super) struct Offered {
    ids: Vec<ClauseId>,
    clauses: Clauses,
    pub largest_variable: Var,
}

impl ClauseTable for Offered {
    #[inline]
    fn lits(&self, place: ClauseId) -> &[Lit] {
        self.clauses.get(place.index())
    }

    fn largest_variable(&self) -> Var {
        self.largest_variable
    }
}

impl Offered {
    #[inline]
    pub fn push(&mut self, id: ClauseId, lits: impl IntoIterator<Item = Lit>) {
        self.ids.push(id);
        self.clauses.push_all(lits);
    }

    #[inline]
    pub fn push_gate(&mut self, gate: &Gate, condition: bool, false_lit: Lit) {
        let (id, lits) = gate.clause(condition, false_lit);
        self.push(id, lits);
    }

    #[inline]
    pub fn push_live(&mut self, gates: &Gates, live: &LiveClauses, id: ClauseId) {
        let (new_id, lits) = live.get(id);
        self.push(new_id, lits.iter().map(|&lit| gates.current(lit)));
    }
}

impl Deriver {
    /// Writes `new_clause` with those of the offered clauses that its conflict rests on, and takes the offer back.
    pub fn write(&mut self, id: ClauseId, out: &mut Vec<u8>) -> Result<()> {
        let Self { replay, offered, new_clause, hints } = self;
        let places = (0..offered.ids.len()).map(|index| Hint::of(ClauseId::from_index(index)));
        let is_refuted = replay.start(new_clause, offered.largest_variable) && {
            let conflict = replay.propagate(offered, id, places)?;
            replay.analyse(offered, conflict, 0);
            conflict.is_some()
        };
        if !is_refuted {
            return Err(Error::system(format!("internal error: lemma {id} does not follow from the definitions")));
        }
        hints.clear();
        hints.extend(replay.hints.iter().map(|place| Hint::of(offered.ids[place.id().index()])));
        Encoding::Binary.lrat_addition(out, id, &replay.lits, hints);
        offered.ids.clear();
        offered.clauses.clear();
        Ok(())
    }
}
