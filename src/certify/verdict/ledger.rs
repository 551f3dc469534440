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
//! **If all parts' formulas are unsatisfiable, so are the inputs.** Suppose that they have a model. The last
//! line is the empty clause, so the model falsifies some line. Take the first such line, and the part that
//! exports it. Make that part's guards true up to this line, and false after it. No guard is a variable of
//! the inputs or of a line, so the model stays. Then every clause of the part's formula holds:
//!
//! - The first guard is true and the last is false, and the input clauses hold in any model.
//! - A line that is imported before this one is true, and one that is imported after it has a false guard.
//! - Before this line `g+1` is true, at it every `-l` is true, and after it `g` is false.
//!
//! So that part cannot have been refuted. The argument needs four facts, which this file makes sure of:
//! each line of both files is one whole clause, no variable is above the header's, the last line is the
//! empty clause, and every line's part was refuted with the same two files. Nothing else matters: not
//! which clauses a part imports, and not how its proof was found.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::formula::{MAX_VARIABLE, is_clause, lines, parse_number, words};
use super::inputs::Inputs;

pub(crate) struct Ledger<'a> {
    inputs: &'a Inputs<'a>,
    text: &'a [u8],
    /// Each line's clause.
    clauses: Vec<&'a [u8]>,
    /// For each part, the indices of the lines that it exports, ascending.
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

/// What another rank has refuted, and with which formula and ledger.
#[derive(Serialize, Deserialize)]
pub(crate) struct Report {
    fingerprint: [u8; 32],
    refuted: Vec<Refuted>,
}

impl<'a> Ledger<'a> {
    pub fn validate(inputs: &'a Inputs<'a>, text: &'a [u8], parts: usize) -> Result<Self, String> {
        let mut ledger = Self { inputs, text, clauses: Vec::new(), exported: vec![Vec::new(); parts] };
        for (index, range) in lines(text).enumerate() {
            let line = text[range].trim_ascii_start();
            let (exporter, clause) = line.split_at(words(line).next().map_or(0, <[u8]>::len));
            let Some(part) = parse_number(exporter).filter(|&part| part < parts as u64) else {
                return Err(format!("line {} does not start with one of the {parts} parts", index + 1));
            };
            if !is_clause(clause, inputs.variables()) {
                return Err(format!("line {} is not one clause over {} variables", index + 1, inputs.variables()));
            }
            ledger.clauses.push(clause.trim_ascii_start());
            ledger.exported[part as usize].push(index);
        }
        if ledger.clauses.last().is_none_or(|last| words(last).count() > 1) {
            return Err("its last line is not the empty clause".into());
        }
        if !Self::has_room_for_guards(inputs, ledger.clauses.len()) {
            return Err(format!("its guards are past the limit of {MAX_VARIABLE} variables"));
        }
        Ok(ledger)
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
        words(self.clauses[index]).take_while(|word| *word != b"0")
    }

    /// `uses` counts the input clauses from 1, and the ledger's lines after them.
    pub fn part_formula(&self, part: usize, uses: &[u64]) -> PartFormula {
        let first_guard = self.inputs.variables() + 1;
        let mut dimacs = Vec::with_capacity(2 * self.text.len());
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
            match index.checked_sub(self.inputs.clause_count()) {
                None => last_id = add_clause(&[self.inputs.clause(index, &mut buffer)]),
                Some(line) => indices.push(line),
            }
        }
        indices.retain(|&index| index < self.clauses.len());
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
                last_id = add_clause(&[format!("-{guard} ").as_bytes(), self.clauses[index]]);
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
        Report { fingerprint: self.fingerprint(), refuted }
    }

    /// Succeeds only if the formula is unsatisfiable: each part is refuted, here or by one of the `others`.
    pub fn conclude(&self, mut refuted: Vec<Refuted>, others: Vec<Report>) -> Result<(), String> {
        if !others.is_empty() {
            let own = self.fingerprint();
            for report in others {
                if report.fingerprint != own {
                    return Err("the ranks do not have the same formula and ledger".into());
                }
                refuted.extend(report.refuted);
            }
        }
        let mut parts: Vec<usize> = refuted.into_iter().map(|Refuted(part)| part).collect();
        parts.sort_unstable();
        if parts.into_iter().eq(0..self.exported.len()) { Ok(()) } else { Err("a part was not checked".into()) }
    }

    fn fingerprint(&self) -> [u8; 32] {
        Sha256::new_with_prefix(self.inputs.fingerprint()).chain_update(self.text).finalize().into()
    }
}
