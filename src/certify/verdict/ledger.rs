//! Why a ledger's parts show that a formula is unsatisfiable, and the code that makes sure of it.
//!
//! A ledger lists the clauses that pass between the parts of a proof. Each line `k LITERALS 0` is a
//! clause that part `k` *exports*. A part *imports* some input clauses and some lines, and must refute the
//! formula that [`Ledger::part_formula`] builds from those. With the *guard* `g` at first one above the
//! variables of the [`Inputs`], that has:
//!
//! 1. The unit `g`.
//! 2. The input clauses that the part imports.
//! 3. For each line in order: if the part exports it, `-g g+1 -l` for each of its literals `l`, after which
//!    `g` grows by one. Otherwise, if the part imports it, `-g` and the line's literals.
//! 4. The unit `-g`.
//!
//! No rank need hold all lines: a part's formula is built from those of its rank's [`Shard`], in the order of their
//! *places*. The argument needs these facts:
//!
//! - (a) Every rank has the same inputs.
//! - (b) Each line is one whole clause over their variables, and no two lines of a shard have one place.
//! - (c) The part that exports one of a rank's own lines was refuted on a rank with the very same own lines.
//! - (d) Any other line of a shard is an own line of some rank, with the same literals and the same place.
//! - (e) One of some rank's own lines is the empty clause.
//!
//! **Then the inputs are unsatisfiable.** Suppose that they have a model. By (e) it falsifies an own line. Of all
//! ranks' own lines that it falsifies, take one with the least place. By (d), every line of any shard with a lesser
//! place is true. By (c), a refuted part exports that line. Make its guards true up to this line, and false after it.
//! By (a) and (b), no guard is a variable of the inputs or of a line, so the model stays. Then every clause of the
//! part's formula holds:
//!
//! - The first guard is true and the last is false, and the input clauses hold in any model.
//! - A line that is imported before this one has a lesser place by (b), and so is true. One that is imported after it
//!   has a false guard.
//! - Before this line `g+1` is true, at it every `-l` is true, and after it `g` is false.
//!
//! So that part cannot have been refuted. A [`Shard`] makes sure of (b), and [`Ledger::conclude`] of the others.
//! Nothing else matters: not which clauses a part imports, not who chose the places, and not how a proof was found.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::formula::MAX_VARIABLE;
use super::inputs::{Fingerprint, Inputs};
use super::shard::{Account, Lines, Shard, fit_together};

/// A ledger as one rank knows it. The *index* of a line counts only the lines of its shard.
pub(crate) struct Ledger<'a> {
    shard: Shard<'a>,
    /// For each part, the indices of the own lines that it exports, ascending.
    exported: Vec<Vec<usize>>,
}

/// What one part must refute.
pub(crate) struct PartFormula {
    pub dimacs: Vec<u8>,
    pub variables: u64,
    pub clause_count: u64,
    /// The lines that the part exports or imports, in order: each one's index, and the IDs of its clauses here.
    pub lines: Vec<(usize, Range<u64>)>,
}

/// Shows that a part's formula was refuted. Only [`Ledger::check_part`] makes one.
#[derive(Serialize, Deserialize)]
pub(crate) struct Refuted(usize);

/// What another rank has refuted, and with which inputs and lines.
#[derive(Serialize, Deserialize)]
pub(crate) struct Report {
    inputs: Fingerprint,
    account: Account,
    refuted: Vec<Refuted>,
}

impl<'a> Ledger<'a> {
    pub fn of_shard(shard: Shard<'a>) -> Result<Self, String> {
        if !Self::has_room_for_guards(shard.inputs, shard.lines.len()) {
            return Err(format!("its guards are past the limit of {MAX_VARIABLE} variables"));
        }
        let mut exported = vec![Vec::new(); shard.parts];
        for (index, line) in shard.lines.iter().enumerate() {
            if let Some(part) = line.own_exporter {
                exported[part as usize].push(index);
            }
        }
        Ok(Self { shard, exported })
    }

    /// A stored ledger, of which this rank has all `lines`.
    pub fn whole(inputs: &'a Inputs<'a>, lines: &'a Lines, parts: usize) -> Result<Self, String> {
        let shard = Shard::validate(inputs, lines, parts)?;
        if shard.lines.last().is_none_or(|last| last.literals().next().is_some()) {
            return Err("its last line is not the empty clause".into());
        }
        Self::of_shard(shard)
    }

    pub fn has_room_for_guards(inputs: &Inputs, lines: usize) -> bool {
        inputs.variables().saturating_add(lines as u64) < MAX_VARIABLE
    }

    /// The indices of the lines that a part exports, ascending.
    pub fn exported_by(&self, part: usize) -> &[usize] {
        &self.exported[part]
    }

    /// The literals of the line at `index`, in DIMACS.
    pub fn literals(&self, index: usize) -> impl Iterator<Item = &[u8]> {
        self.shard.lines[index].literals()
    }

    /// `uses` counts the input clauses from 1, and after them the places of lines, from 0 on.
    pub fn part_formula(&self, part: usize, uses: &[u64]) -> PartFormula {
        let inputs = self.shard.inputs;
        let first_guard = inputs.variables() + 1;
        let mut dimacs = Vec::new();
        let mut count = 0;
        let mut add_clause = |words: &[&[u8]]| {
            for word in words {
                dimacs.extend_from_slice(word);
            }
            dimacs.push(b'\n');
            count += 1;
            count
        };

        let mut last_id = add_clause(&[format!("{first_guard} 0").as_bytes()]);
        let mut buffer = Vec::new();
        let mut indices = self.exported[part].clone();
        for index in uses.iter().filter_map(|number| usize::try_from(number.checked_sub(1)?).ok()) {
            match index.checked_sub(inputs.clause_count()) {
                None => last_id = add_clause(&[inputs.clause(index, &mut buffer)]),
                Some(place) => indices.extend(self.shard.index_of(place as u64)),
            }
        }
        indices.sort_unstable();
        indices.dedup();

        let mut guard = first_guard;
        let mut lines = Vec::new();
        for index in indices {
            let first_id = last_id + 1;
            if self.exported[part].binary_search(&index).is_ok() {
                let guards = format!("-{guard} {} ", guard + 1);
                for literal in self.literals(index) {
                    last_id = match literal.strip_prefix(b"-") {
                        Some(variable) => add_clause(&[guards.as_bytes(), variable, b" 0"]),
                        None => add_clause(&[guards.as_bytes(), b"-", literal, b" 0"]),
                    };
                }
                guard += 1;
            } else {
                last_id = add_clause(&[format!("-{guard} ").as_bytes(), self.shard.lines[index].clause()]);
            }
            lines.push((index, first_id..last_id + 1));
        }
        let clause_count = add_clause(&[format!("-{guard} 0").as_bytes()]);
        assert_eq!(guard - first_guard, self.exported[part].len() as u64, "no exported line is left out");
        assert!(guard <= MAX_VARIABLE, "the checker can read every guard");

        dimacs.splice(..0, format!("p cnf {guard} {clause_count}\n").into_bytes());
        PartFormula { dimacs, variables: guard, clause_count, lines }
    }

    /// Builds a part's formula, and has `refute` refute it. That must succeed only on a checker's word.
    pub fn check_part<T, E>(
        &self,
        part: usize,
        uses: &[u64],
        refute: impl FnOnce(&PartFormula) -> Result<T, E>,
    ) -> Result<(Refuted, T), E> {
        Ok((Refuted(part), refute(&self.part_formula(part, uses))?))
    }

    /// For a rank that passes on what it has `refuted`.
    pub fn report(&self, refuted: Vec<Refuted>) -> Report {
        Report { inputs: self.shard.inputs.fingerprint(), account: self.shard.account.clone(), refuted }
    }

    /// Succeeds only if the inputs are unsatisfiable, by what was `refuted` here and by the `others`.
    pub fn conclude(&self, refuted: Vec<Refuted>, others: Vec<Report>) -> Result<(), String> {
        let numbers = |refuted: Vec<Refuted>| refuted.into_iter().map(|Refuted(part)| part).collect();
        let mut ranks = vec![(self.shard.account.clone(), numbers(refuted))];
        let mut own_inputs = None;
        for Report { inputs, account, refuted } in others {
            if inputs != *own_inputs.get_or_insert_with(|| self.shard.inputs.fingerprint()) {
                return Err("the ranks do not have the same formula and definitions".into());
            }
            ranks.push((account, numbers(refuted)));
        }
        fit_together(&ranks, self.shard.parts)
    }
}
