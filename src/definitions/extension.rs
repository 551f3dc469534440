//! A run of RAT steps on one new variable, as bounded variable addition writes it, costs a single definition.
//!
//! The run opens with clauses `p A1`, ..., `p Ak`, of which `p` is the new literal. So let `-p` be the conjunction of the
//! disjunctions `Ai`, and those clauses follow. A RAT step `-p C` then needs no gate: with `p` true and `C` false, its
//! hints show that no `Ai` is false, which makes `p` false.

use super::deriver::{Deriver, Offered};
use super::gates::{Gate, Gates};
use super::live::LiveClauses;
use crate::clause::{ClauseId, Definition, GroupedHints, Lit, is_tautology};
use crate::error::Result;

/// The lemmas that open a run, with their IDs in the proof. All start with the same new literal, and have a further one.
pub(super) type Opening = Vec<(ClauseId, Vec<Lit>)>;

/// One of the `Ai`.
struct Conjunct {
    clause: ClauseId,
    value: Lit,
    disjunction: Vec<Gate>,
}

/// The gates of a run. They hold only until a variable gets a successor.
pub(super) struct Extension {
    /// `p`, as the proof has it.
    pivot: Lit,
    conjuncts: Vec<Conjunct>,
    /// A binary tree in the order of a heap. Node 1 is the root, and the conjuncts are the leaves after these nodes.
    /// In the place of node 0 is the gate that stands for the pivot's variable.
    tree: Vec<Gate>,
}

impl Extension {
    /// Defines the new variable, and makes the lemmas of `opening` live. Any steps go to `out`.
    pub fn define(
        opening: Opening,
        gates: &mut Gates,
        live: &mut LiveClauses,
        deriver: &mut Deriver,
        out: &mut Vec<u8>,
    ) -> Result<Self> {
        let pivot = opening[0].1[0];
        let mut conjuncts = Vec::new();
        for (clause, lits) in &opening {
            debug_assert!(lits[0] == pivot && lits.len() > 1);
            let (value, disjunction) = gates.define_disjunction(&lits[1..], out)?;
            conjuncts.push(Conjunct { clause: *clause, value, disjunction });
        }
        let leaf_count = conjuncts.len();
        let mut values = vec![Lit::TRUE; leaf_count];
        values.extend(conjuncts.iter().map(|conjunct| conjunct.value));
        let mut tree = Vec::new();
        for node in (1..leaf_count).rev() {
            let (left, right) = (values[2 * node], values[2 * node + 1]);
            let gate = gates.define(Definition { condition: left, then: right, otherwise: left }, out)?;
            values[node] = gate.variable.positive();
            tree.push(gate);
        }
        let copy = gates.define(Definition::copy_of(if pivot.is_negative() { values[1] } else { !values[1] }), out)?;
        gates.replace(pivot.var(), copy.variable);
        tree.push(copy);
        tree.reverse();

        deriver.offered.largest_variable = gates.largest_variable();
        for (index, (id, lits)) in opening.into_iter().enumerate() {
            // With `p` false, all nodes down to this lemma's leaf are true.
            let leaf = leaf_count + index;
            for height in (1..=leaf.ilog2() + 1).rev() {
                deriver.offered.push_whole(&tree[leaf >> height]);
            }
            conjuncts[index].disjunction.iter().for_each(|gate| deriver.offered.push_whole(gate));
            deriver.new_clause = lits.iter().map(|&lit| gates.current(lit)).collect();
            let new_id = gates.take_ids(1);
            deriver.write(new_id, out)?;
            live.insert(id, new_id, lits);
        }
        Ok(Self { pivot, conjuncts, tree })
    }

    /// Whether a RAT step on `pivot` has all of the opening clauses as candidates.
    pub fn covers(&self, pivot: Lit, live: &LiveClauses) -> bool {
        pivot == !self.pivot && self.conjuncts.iter().all(|conjunct| live.contains(conjunct.clause))
    }

    /// Derives a RAT lemma that the run [covers](Self::covers), and returns its new ID.
    pub fn derive(
        &self,
        lemma: &[Lit],
        hints: &GroupedHints,
        gates: &mut Gates,
        live: &LiveClauses,
        deriver: &mut Deriver,
        out: &mut Vec<u8>,
    ) -> Result<ClauseId> {
        let lemma: Vec<Lit> = lemma.iter().map(|&lit| gates.current(lit)).collect();
        deriver.offered.largest_variable = gates.largest_variable();
        let mut with_conjuncts = Vec::new();
        for Conjunct { clause, value, disjunction } in &self.conjuncts {
            let mut lits = lemma.clone();
            lits.extend((!lemma.contains(value)).then_some(*value));
            if is_tautology(&lits) {
                continue;
            }
            disjunction.iter().rev().for_each(|gate| deriver.offered.push_whole(gate));
            for hint in hints.common.iter().chain(hints.of(*clause)) {
                deriver.offered.push_live(gates, live, hint.id());
            }
            deriver.new_clause.clone_from(&lits);
            let id = gates.take_ids(1);
            deriver.write(id, out)?;
            with_conjuncts.push((id, lits));
        }
        with_conjuncts.into_iter().for_each(|(id, lits)| deriver.offered.push(id, lits));
        self.tree.iter().rev().for_each(|gate| deriver.offered.push_whole(gate));
        deriver.new_clause = lemma;
        let id = gates.take_ids(1);
        deriver.write(id, out).map(|()| id)
    }
}

impl Offered {
    /// Offers all clauses of `gate` twice, since one of them may have to set its condition for another.
    fn push_whole(&mut self, gate: &Gate) {
        let output = gate.variable.positive();
        for condition in [true, false, true, false] {
            self.push_gate(gate, condition, output);
            self.push_gate(gate, condition, !output);
        }
    }
}
