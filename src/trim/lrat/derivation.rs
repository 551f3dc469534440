//! An LRAT proof in memory, with its clauses numbered densely.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::clause::{Clauses, Lit, has_repeat, positive};
use crate::error::{Cause, Error, Result};
use crate::formats::{Kind, Origin, ProofReader, Step};
use crate::trim::task::{Trimming, next_id};

/// Stands for a hint that names no live clause, which is an error only in a step that is needed.
pub(super) const UNKNOWN: u32 = 0;

/// IDs count the formula's clauses, the premises and the lemmas. The last lemma is the goal.
pub(crate) struct Derivation<'a> {
    formula: &'a Clauses,
    /// Premises and lemmas.
    clauses: Clauses,
    premises: usize,
    /// Codes, for each of `clauses`.
    hints: Clauses,
    largest_literal: Lit,
    source: Option<Source>,
}

/// What a message needs to know of the file.
struct Source {
    origin: Origin,
    /// For each lemma, its ID there and its place.
    lemmas: Vec<(u64, u64)>,
    /// How many lemmas at the start only restate an input clause without its repeats.
    restated: u32,
    /// By lemma, its first unknown hint.
    unknown: FxHashMap<u32, u64>,
}

impl<'a> Derivation<'a> {
    pub fn new(trimming: &Trimming<'a>) -> Self {
        let (formula, largest_literal) = (trimming.formula, positive(trimming.variables));
        Self {
            formula,
            clauses: Clauses::default(),
            premises: 0,
            hints: Clauses::default(),
            largest_literal,
            source: None,
        }
    }

    /// Adds a clause that needs no derivation. All come before the first lemma.
    pub fn premise(&mut self, lits: &[Lit]) -> Result<u32> {
        self.premises += 1;
        self.lemma(lits, &[])
    }

    pub fn lemma(&mut self, lits: &[Lit], hints: &[u32]) -> Result<u32> {
        let id = next_id(self.last_id() as usize)?;
        self.clauses.push(lits);
        self.hints.push(hints);
        self.largest_literal = lits.iter().copied().fold(self.largest_literal, Lit::max);
        Ok(id)
    }

    /// Reads up to the first empty clause.
    pub fn read(trimming: &Trimming<'a>, reader: &mut ProofReader) -> Result<Self> {
        let mut derivation = Self::new(trimming);
        trimming.cube.iter().try_for_each(|&lit| derivation.premise(&[lit]).map(drop))?;
        let mut source =
            Source { origin: reader.origin().clone(), lemmas: Vec::new(), restated: 0, unknown: FxHashMap::default() };
        let mut live = LiveIds::new(next_id(derivation.last_id() as usize)?);
        for (id, lits) in (1..).zip(trimming.formula.iter()) {
            if trimming.restates_repeats && has_repeat(lits) {
                live.set(id.into(), derivation.lemma(lits, &[id << 1])?);
                source.lemmas.push((id.into(), 0));
                source.restated += 1;
            }
        }
        let restated = derivation.first_lemma()..=derivation.last_id();
        let (mut step, mut hints) = (Step::default(), Vec::new());
        loop {
            trimming.cluster.proceed()?;
            if !reader.read(&mut step)? {
                let empty = (1..).zip(trimming.formula.iter()).find(|(_, lits)| lits.is_empty());
                let (id, _) = empty.ok_or_else(|| reader.no_refutation())?;
                derivation.lemma(&[], &[id << 1])?;
                break;
            }
            if step.kind == Kind::Delete {
                step.hints.iter().for_each(|code| live.set(code >> 1, UNKNOWN));
                continue;
            }
            hints.clear();
            hints.extend(step.hints.iter().map(|&code| live.get(code >> 1) << 1 | code as u32 & 1));
            // A proof that restates the clause itself needs no second copy.
            if let [hint] = hints[..]
                && hint & 1 == 0
                && restated.contains(&(hint >> 1))
                && live.get(step.id) == UNKNOWN
                && FxHashSet::from_iter(&step.lits) == FxHashSet::from_iter(derivation.lits(hint >> 1))
            {
                live.set(step.id, hint >> 1);
                continue;
            }
            let id = derivation.lemma(&step.lits, &hints)?;
            if hints.contains(&UNKNOWN) {
                source.unknown.extend(
                    step.hints.iter().zip(&hints).find(|(_, hint)| **hint == UNKNOWN).map(|(code, _)| (id, code >> 1)),
                );
            }
            if live.get(step.id) != UNKNOWN {
                return Err(source.origin.error(
                    Cause::Rejected,
                    step.place,
                    format!("the ID {} is taken by a live clause", step.id),
                ));
            }
            live.set(step.id, id);
            source.lemmas.push((step.id, step.place));
            if step.lits.is_empty() {
                break;
            }
        }
        Ok(Self { source: Some(source), ..derivation })
    }

    pub fn first_lemma(&self) -> u32 {
        (self.formula.len() + self.premises) as u32 + 1
    }

    pub fn last_id(&self) -> u32 {
        (self.formula.len() + self.clauses.len()) as u32
    }

    pub fn largest_literal(&self) -> Lit {
        self.largest_literal
    }

    #[inline]
    pub fn lits(&self, id: u32) -> &[Lit] {
        let index = id as usize - 1;
        let (clauses, first) =
            if index < self.formula.len() { (self.formula, 0) } else { (&self.clauses, self.formula.len()) };
        clauses.get(index - first)
    }

    pub(super) fn hints(&self, id: u32) -> &[u32] {
        self.hints.get(id as usize - 1 - self.formula.len())
    }

    /// The lemma's ID and place in its file.
    fn locate(&self, id: u32) -> Option<(u64, u64)> {
        self.source.as_ref()?.lemmas.get(id.checked_sub(self.first_lemma())? as usize).copied()
    }

    pub(super) fn is_in_file(&self, lemma: u32) -> bool {
        self.source.as_ref().is_some_and(|source| lemma >= self.first_lemma() + source.restated)
    }

    pub(super) fn id_in_file(&self, id: u32) -> u64 {
        self.locate(id).map_or(id.into(), |(id, _)| id)
    }

    pub(super) fn unknown_hint(&self, lemma: u32) -> Error {
        let hint = self.source.as_ref().and_then(|source| source.unknown.get(&lemma)).copied().unwrap_or_default();
        self.rejection(lemma, &format!("hint {hint} is not a live clause"))
    }

    pub(super) fn rejection(&self, lemma: u32, why: &str) -> Error {
        match (&self.source, self.locate(lemma)) {
            (Some(source), Some((id, place))) => {
                source.origin.error(Cause::Rejected, place, format!("clause {id} does not follow: {why}"))
            }
            _ => Error::system(format!("internal error: lemma {lemma} of a rewritten proof does not follow: {why}")),
        }
    }
}

/// From a file's IDs to dense ones: a table while the file's are dense enough, else a hash map.
struct LiveIds {
    table: Vec<u32>,
    beyond: FxHashMap<u64, u32>,
}

impl LiveIds {
    fn new(first_lemma: u32) -> Self {
        Self { table: (0..first_lemma).collect(), beyond: FxHashMap::default() }
    }

    #[inline]
    fn get(&self, id: u64) -> u32 {
        self.table.get(id as usize).or_else(|| self.beyond.get(&id)).copied().unwrap_or(UNKNOWN)
    }

    fn set(&mut self, id: u64, dense: u32) {
        if self.beyond.is_empty() && (self.table.len() as u64..16 * u64::from(dense)).contains(&id) {
            self.table.resize(id as usize + 1, UNKNOWN);
        }
        match self.table.get_mut(id as usize) {
            Some(entry) => *entry = dense,
            None if dense == UNKNOWN => _ = self.beyond.remove(&id),
            None => _ = self.beyond.insert(id, dense),
        }
    }
}
