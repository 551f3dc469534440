//! Derives the clauses that outlive one RAT, PR or SR step for the successors of their variables.

use rustc_hash::FxHashMap;

use super::deriver::{Deriver, Offered};
use super::gates::{Gate, Gates};
use super::live::LiveClauses;
use crate::check::redundancy::Subject;
use crate::clause::{ClauseId, Definition, GroupedHints, Lit, Var, Witness};
use crate::error::Result;

/// A clause takes this many IDs: one for the case in which the lemma is true, and then its own.
pub(super) const IDS_PER_CLAUSE: u64 = 2;

/// The gates of one step.
pub(super) struct StepGates {
    /// True just where the lemma is.
    condition: Lit,
    /// Each adds one literal to the disjunction, which ends as `condition`.
    disjunction: Vec<Gate>,
    /// By the variable of the proof.
    pub successors: FxHashMap<Var, Gate>,
}

impl StepGates {
    /// Only the variables that are in `lemma` or among `surviving_lits` get a successor. Any steps go to `out`.
    pub fn define(
        gates: &mut Gates,
        lemma: &[Lit],
        witness: &Witness,
        surviving_lits: impl Iterator<Item = Lit>,
        out: &mut Vec<u8>,
    ) -> Result<Self> {
        let (condition, disjunction) = gates.define_disjunction(lemma, out)?;
        let mut successors = FxHashMap::default();
        for moved in lemma.iter().copied().chain(surviving_lits).map(|lit| lit.var().positive()) {
            let image = witness.image_of(moved);
            if image != moved && !successors.contains_key(&moved.var()) {
                // The condition is false where the image counts, so it serves as the constants.
                let otherwise = match image {
                    Lit::TRUE => !condition,
                    Lit::FALSE => condition,
                    _ => gates.current(image),
                };
                successors.insert(
                    moved.var(),
                    gates.define(Definition { condition, then: gates.current(moved), otherwise }, out)?,
                );
            }
        }
        Ok(Self { condition, disjunction, successors })
    }
}

/// All that the derivations of one step read. They do not depend on one another.
pub(super) struct Step<'a> {
    pub id: ClauseId,
    pub lemma: &'a [Lit],
    pub witness: &'a Witness,
    pub hints: &'a GroupedHints<'a>,
    pub own_gates: &'a StepGates,
    /// As before the step.
    pub gates: &'a Gates,
    pub live: &'a LiveClauses<'a>,
}

impl Offered {
    /// With the successors of `lits` false, these make the old literals false, or else their images.
    #[inline]
    fn push_successors(&mut self, step: &Step, condition: bool, lits: &[Lit]) {
        for &lit in lits {
            if let Some(gate) = step.own_gates.successors.get(&lit.var()) {
                self.push_gate(gate, condition, lit.with_var(gate.variable));
            }
        }
    }
}

impl Deriver {
    /// Appends the steps for one clause to `out`. They have the IDs from `first_id` on, and the last is the clause's.
    pub fn derive(
        &mut self,
        step: &Step,
        subject: Subject<ClauseId>,
        first_id: ClauseId,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let StepGates { condition, disjunction, successors } = step.own_gates;
        let lits = subject.map(|id| step.live.get(id).1).or(step.lemma);
        let successor = |lit: Lit| {
            successors.get(&lit.var()).map_or_else(|| step.gates.current(lit), |gate| lit.with_var(gate.variable))
        };
        self.offered.largest_variable = step.gates.largest_variable();
        self.new_clause.clear();
        self.new_clause.extend(lits.iter().copied().map(successor));

        // Where the lemma is true, each successor is its variable. A literal that the witness makes true can be false
        // only there, so such a clause needs no second case.
        let made_true = lits.iter().find(|&&lit| step.witness.image_of(lit) == Lit::TRUE);
        match made_true {
            Some(&lit) => self.offered.push_successors(step, false, &[lit]),
            None => self.new_clause.push(!*condition),
        }
        self.offered.push_successors(step, true, lits);
        match subject {
            Subject::Candidate(id) => self.offered.push_live(step.gates, step.live, id),
            Subject::Lemma => {
                disjunction.iter().for_each(|gate| self.offered.push_gate(gate, false, !gate.variable.positive()))
            }
        }
        let own_id = first_id + (IDS_PER_CLAUSE - 1);
        if made_true.is_some() {
            return self.write(own_id, out);
        }
        self.write(first_id, out)?;

        // Otherwise the lemma and the clause's image are false, which the step's own hints refute.
        self.offered.push(first_id, self.new_clause.iter().copied());
        self.new_clause.pop();
        for gate in disjunction.iter().rev() {
            self.offered.push_gate(gate, true, gate.variable.positive());
            self.offered.push_gate(gate, false, gate.variable.positive());
        }
        self.offered.push_successors(step, false, lits);
        for hint in step.hints.common.iter().chain(step.hints.of(subject.or(step.id))) {
            self.offered.push_live(step.gates, step.live, hint.id());
        }
        self.write(own_id, out)
    }
}
