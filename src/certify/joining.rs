//! Joins the parts of a certificate into one LRAT proof again. Nothing is checked here.
//!
//! A clause in a part's formula is known by its literals: it is an input clause, or a lemma of another part. A part
//! goes on until it needs one that has not come yet. A ledger's guards are left out, with all steps about them.
//! Its definitions come first, as RAT steps on their new variables.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Clauses, Cnf, Definition, Hint, Lit, Var, as_set};
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::formats::{Kind, ProofReader, Step};
use crate::options::Format;
use crate::storage::Output;

pub(super) struct Joining {
    /// The last variable that is no guard.
    variables: Var,
    /// The clauses of all parts' formulas, each with its ID in the joined proof once it has one.
    known: FxHashMap<Vec<Lit>, Option<ClauseId>>,
    parts: Vec<StoredPart>,
}

struct StoredPart {
    /// By its ID in the part, what each clause stands for.
    clauses: FxHashMap<ClauseId, Meaning>,
    /// The lemmas that are not joined yet, last to first.
    lemmas: Vec<Step>,
}

enum Meaning {
    Guard,
    /// A key of `known`.
    Imported(Vec<Lit>),
    Lemma(ClauseId),
}

impl Joining {
    pub fn new(variables: Var) -> Self {
        Self { variables, known: FxHashMap::default(), parts: Vec::new() }
    }

    pub fn add_part(&mut self, formula: &Clauses, proof: &Path) -> Result<()> {
        let mut part = StoredPart { clauses: FxHashMap::default(), lemmas: Vec::new() };
        for (id, lits) in ClauseId::all().zip(formula.iter()) {
            let mut clause = as_set(lits);
            clause.retain(|lit| lit.var() <= self.variables);
            let meaning = if self.sets_a_guard(lits) || clause.is_empty() && !lits.is_empty() {
                Meaning::Guard
            } else {
                self.known.insert(clause.clone(), None);
                Meaning::Imported(clause)
            };
            part.clauses.insert(id, meaning);
        }
        let mut reader = ProofReader::open(proof, Some(Format::Lrat))?;
        let mut step = Step::default();
        while reader.read(&mut step)? {
            if step.kind == Kind::Add {
                part.lemmas.push(step.clone());
            }
        }
        part.lemmas.reverse();
        self.parts.push(part);
        Ok(())
    }

    /// Writes the lemmas up to the first empty clause, or as far as the parts fit together.
    pub fn write(
        mut self,
        formula: &Cnf,
        definitions: impl IntoIterator<Item = Definition>,
        output: &mut Output,
    ) -> Result<()> {
        for (id, lits) in ClauseId::all().zip(formula.clauses.iter()) {
            self.note(lits, id);
        }
        let mut parts = std::mem::take(&mut self.parts);
        let mut last_id = ClauseId::new(formula.clauses.len() as u64);
        let mut bytes = Vec::new();
        for (variable, definition) in (formula.variables.get() + 1..).zip(definitions) {
            for mut lits in definition.clauses(Var::new(variable)) {
                if self.known.contains_key(&as_set(&lits)) {
                    // The pivot comes first. All its candidates are blocked, so the step needs no hints.
                    lits.rotate_right(1);
                    last_id = last_id + 1;
                    bytes.clear();
                    Encoding::Binary.lrat_addition(&mut bytes, last_id, &lits, &[]);
                    output.write(&bytes)?;
                    self.note(&lits, last_id);
                }
            }
        }
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for part in &mut parts {
                while let Some(hints) = part.lemmas.last().and_then(|lemma| self.hints_of(lemma, part)) {
                    let Step { id, lits, hints: own_hints, .. } =
                        part.lemmas.pop().expect("it has just been looked at");
                    has_moved = true;
                    if hints.is_empty() && !own_hints.is_empty() {
                        part.clauses.insert(id, Meaning::Guard);
                        continue;
                    }
                    last_id = last_id + 1;
                    bytes.clear();
                    Encoding::Binary.lrat_addition(&mut bytes, last_id, &lits, &hints);
                    output.write(&bytes)?;
                    if lits.is_empty() {
                        return Ok(());
                    }
                    self.note(&lits, last_id);
                    part.clauses.insert(id, Meaning::Lemma(last_id));
                }
            }
        }
        Ok(())
    }

    fn sets_a_guard(&self, lits: &[Lit]) -> bool {
        lits.iter().any(|lit| lit.var() > self.variables && !lit.is_negative())
    }

    fn note(&mut self, lits: &[Lit], id: ClauseId) {
        if let Some(known) = self.known.get_mut(&as_set(lits)) {
            *known = Some(id);
        }
    }

    /// `None` while a clause that it needs has not come. A step about guards is left without any.
    fn hints_of(&self, lemma: &Step, part: &StoredPart) -> Option<Vec<Hint>> {
        let mut hints = Vec::new();
        // The proof's own new variables share their numbers with the guards, but its lemmas rest on no guard.
        let is_guard = |hint: &Hint| matches!(part.clauses.get(&hint.id()), Some(Meaning::Guard));
        if lemma.lits.len() == 1 && self.sets_a_guard(&lemma.lits) && lemma.hints.iter().any(is_guard) {
            return Some(hints);
        }
        for hint in &lemma.hints {
            match part.clauses.get(&hint.id())? {
                Meaning::Guard => {}
                Meaning::Imported(clause) => hints.push(hint.with_id(self.known[clause]?)),
                Meaning::Lemma(id) => hints.push(hint.with_id(*id)),
            }
        }
        Some(hints)
    }
}
