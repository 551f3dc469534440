//! The working formulas of a portfolio's solvers, and unit propagation over one of them.
//!
//! The solvers share the input clauses, with their watches. That is possible because the
//! assignment starts from nothing whenever the solver changes, and any watches fit that.

use hashbrown::HashTable;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::literals::{Literals, hash};
use crate::formats::{Clauses, Lit, variable};

/// An index into the clauses. The input's come first.
type ClauseRef = usize;

const NO_REASON: ClauseRef = usize::MAX;

/// Clauses, as propagation and look-up find them.
#[derive(Default)]
struct Index {
    /// With a literal of the clause that, while true, saves reading it.
    watches: FxHashMap<Lit, Vec<(ClauseRef, Lit)>>,
    short: Vec<ClauseRef>,
    by_hash: HashTable<ClauseRef>,
    /// Made when a RAT step first asks.
    occurrences: Option<FxHashMap<Lit, FxHashSet<ClauseRef>>>,
}

#[derive(Default)]
struct Solver {
    lemmas: Index,
    deleted_inputs: FxHashSet<ClauseRef>,
}

pub(super) struct Portfolio {
    /// Holds the clause that the methods below call "loaded".
    pub literals: Literals,
    key: u64,
    /// The first two literals of each are watched.
    clauses: Vec<Box<[Lit]>>,
    free: Vec<ClauseRef>,
    inputs: Index,
    input_count: usize,
    solvers: Vec<Solver>,
    current: usize,
    truth: Vec<bool>,
    reasons: Vec<ClauseRef>,
    trail: Vec<Lit>,
    propagated: usize,
    /// Whether the current formula's units conflict. `None` where the trail must be made anew.
    conflicting: Option<bool>,
}

impl Portfolio {
    pub fn new(formula: &Clauses) -> Self {
        let literals = Literals::new(formula.max_variable(), formula.len());
        let (clauses, free, inputs, solvers, truth, reasons, trail) = Default::default();
        let mut portfolio = Self {
            literals,
            key: 0,
            clauses,
            free,
            inputs,
            input_count: formula.len(),
            solvers,
            current: 0,
            truth,
            reasons,
            trail,
            propagated: 0,
            conflicting: None,
        };
        for lits in formula.iter() {
            portfolio.load(lits);
            portfolio.clauses.push(portfolio.literals.clause[..].into());
            portfolio.inputs.insert(portfolio.clauses.len() - 1, &portfolio.clauses);
        }
        portfolio
    }

    pub fn load(&mut self, lits: &[Lit]) {
        self.key = hash(self.literals.load(lits));
        self.truth.resize(self.literals.count(), false);
        self.reasons.resize(self.literals.count() / 2, NO_REASON);
    }

    /// Solvers are numbered from 0 without gaps.
    pub fn select(&mut self, solver: usize) {
        if solver == self.solvers.len() {
            self.solvers.push(Solver::default());
        }
        if std::mem::replace(&mut self.current, solver) != solver {
            self.conflicting = None;
        }
    }

    pub fn input_has_loaded(&self) -> bool {
        self.inputs.by_hash.find(self.key, |&clause| self.literals.matches(&self.clauses[clause])).is_some()
    }

    /// A solver's copies of the loaded clause.
    pub fn copies(&self, solver: usize) -> impl Iterator<Item = ClauseRef> {
        let Solver { lemmas, deleted_inputs } = &self.solvers[solver];
        let inputs = self.inputs.by_hash.iter_hash(self.key).filter(|clause| !deleted_inputs.contains(clause));
        lemmas
            .by_hash
            .iter_hash(self.key)
            .chain(inputs)
            .copied()
            .filter(|&clause| self.literals.matches(&self.clauses[clause]))
    }

    /// Adds the loaded clause to the current formula.
    pub fn add(&mut self) {
        let mut lits: Box<[Lit]> = self.literals.clause[..].into();
        lits.sort_by_key(|&lit| self.is_false(lit));
        let is_unit = lits.get(1).is_none_or(|&second| self.is_false(second));
        let clause = self.free.pop().unwrap_or(self.clauses.len());
        match self.clauses.get_mut(clause) {
            Some(vacant) => *vacant = lits,
            None => self.clauses.push(lits),
        }
        self.solvers[self.current].lemmas.insert(clause, &self.clauses);
        if is_unit && self.conflicting == Some(false) {
            self.conflicting = Some(self.imply(clause) || self.propagate());
        }
    }

    /// Deletes a copy of the loaded clause from the current formula, and answers whether it had
    /// one. Unless `strict`, a unit or a reason stays.
    pub fn delete(&mut self, strict: bool) -> bool {
        // What conflicts stays so while reasons do.
        if !strict && self.settle() {
            return true;
        }
        let Some(clause) = self.copies(self.current).min_by_key(|&clause| self.is_reason(clause)) else { return false };
        if !strict && (self.is_reason(clause) || self.clauses[clause].len() < 2) {
            return true;
        }
        if self.is_reason(clause) || self.conflicting == Some(true) {
            self.conflicting = None;
        }
        let solver = &mut self.solvers[self.current];
        if clause < self.input_count {
            solver.deleted_inputs.insert(clause);
        } else {
            solver.lemmas.remove(clause, &std::mem::take(&mut self.clauses[clause]));
            self.free.push(clause);
        }
        true
    }

    /// Whether the current formula's units conflict.
    pub fn settle(&mut self) -> bool {
        if let Some(conflicting) = self.conflicting {
            return conflicting;
        }
        self.undo(0);
        let Solver { lemmas, deleted_inputs } = &self.solvers[self.current];
        let short: Vec<_> = self
            .inputs
            .short
            .iter()
            .filter(|clause| !deleted_inputs.contains(clause))
            .chain(&lemmas.short)
            .copied()
            .collect();
        let conflicting = short.into_iter().any(|clause| self.imply(clause)) || self.propagate();
        *self.conflicting.insert(conflicting)
    }

    /// Whether the loaded clause is an asymmetric tautology of the current formula.
    pub fn is_implied(&mut self) -> bool {
        self.settle() || self.assuming(self.literals.clause.clone(), |_| false)
    }

    /// Whether the loaded clause, which is not implied, is RAT on its first literal.
    pub fn is_rat(&mut self) -> bool {
        let Some(resolved) = self.literals.clause.first().map(|pivot| pivot ^ 1) else { return false };
        let Solver { lemmas, deleted_inputs } = &mut self.solvers[self.current];
        let inputs = self.inputs.containing(resolved, &self.clauses).filter(|clause| !deleted_inputs.contains(clause));
        let candidates: Vec<_> = inputs.chain(lemmas.containing(resolved, &self.clauses)).collect();
        self.assuming(self.literals.clause.clone(), |this| {
            candidates.into_iter().all(|clause| {
                let others = this.clauses[clause].iter().copied().filter(|&lit| lit != resolved).collect();
                this.assuming(others, |_| false)
            })
        })
    }

    /// Whether making `lits` false gives a conflict, or else `otherwise` holds then.
    fn assuming(&mut self, lits: Vec<Lit>, otherwise: impl FnOnce(&mut Self) -> bool) -> bool {
        let level = self.trail.len();
        let holds = lits.into_iter().any(|lit| self.assign(lit ^ 1, NO_REASON)) || self.propagate() || otherwise(self);
        self.undo(level);
        holds
    }

    fn is_false(&self, lit: Lit) -> bool {
        self.truth[lit as usize ^ 1]
    }

    fn is_reason(&self, clause: ClauseRef) -> bool {
        self.clauses[clause]
            .iter()
            .take(2)
            .any(|&lit| self.truth[lit as usize] && self.reasons[variable(lit) as usize] == clause)
    }

    /// Answers whether the literal is false already.
    fn assign(&mut self, lit: Lit, reason: ClauseRef) -> bool {
        if !self.truth[lit as usize] && !self.is_false(lit) {
            self.truth[lit as usize] = true;
            self.reasons[variable(lit) as usize] = reason;
            self.trail.push(lit);
        }
        self.is_false(lit)
    }

    /// Assigns a clause's first literal, and answers whether the clause is a conflict.
    fn imply(&mut self, clause: ClauseRef) -> bool {
        self.clauses[clause].first().copied().is_none_or(|lit| self.assign(lit, clause))
    }

    fn undo(&mut self, level: usize) {
        self.trail.drain(level..).for_each(|lit| self.truth[lit as usize] = false);
        self.propagated = level;
    }

    /// Answers whether there is a conflict.
    fn propagate(&mut self) -> bool {
        let (mut inputs, mut solver) =
            (std::mem::take(&mut self.inputs), std::mem::take(&mut self.solvers[self.current]));
        let mut conflict = false;
        while let Some(&lit) = self.trail.get(self.propagated).filter(|_| !conflict) {
            self.propagated += 1;
            conflict = self.visit(&mut inputs, lit ^ 1, |clause| solver.deleted_inputs.contains(&clause))
                || self.visit(&mut solver.lemmas, lit ^ 1, |_| false);
        }
        (self.inputs, self.solvers[self.current]) = (inputs, solver);
        conflict
    }

    fn visit(&mut self, index: &mut Index, falsified: Lit, is_deleted: impl Fn(ClauseRef) -> bool) -> bool {
        let Some(mut watches) = index.watches.get_mut(&falsified).map(std::mem::take) else { return false };
        let mut conflict = false;
        watches.retain_mut(|(clause, blocker)| {
            if conflict || self.truth[*blocker as usize] || is_deleted(*clause) {
                return true;
            }
            let lits = &mut self.clauses[*clause];
            *blocker = lits[0] ^ lits[1] ^ falsified;
            (lits[0], lits[1]) = (*blocker, falsified);
            if self.truth[*blocker as usize] {
                return true;
            }
            let Some(open) = (2..lits.len()).find(|&place| !self.truth[lits[place] as usize ^ 1]) else {
                conflict = self.imply(*clause);
                return true;
            };
            lits.swap(1, open);
            index.watches.entry(lits[1]).or_default().push((*clause, *blocker));
            false
        });
        index.watches.insert(falsified, watches);
        conflict
    }
}

impl Index {
    fn insert(&mut self, clause: ClauseRef, clauses: &[Box<[Lit]>]) {
        let lits = &clauses[clause];
        self.by_hash.insert_unique(hash(lits), clause, |&other| hash(&clauses[other]));
        if let [first, second, ..] = **lits {
            self.watches.entry(first).or_default().push((clause, second));
            self.watches.entry(second).or_default().push((clause, first));
        } else {
            self.short.push(clause);
        }
        if let Some(occurrences) = &mut self.occurrences {
            lits.iter().for_each(|&lit| _ = occurrences.entry(lit).or_default().insert(clause));
        }
    }

    fn remove(&mut self, clause: ClauseRef, lits: &[Lit]) {
        let _ = self.by_hash.find_entry(hash(lits), |&other| other == clause).map(|entry| entry.remove());
        if let [first, second, ..] = *lits {
            [first, second]
                .into_iter()
                .for_each(|lit| self.watches.entry(lit).or_default().retain(|(other, _)| *other != clause));
        } else {
            self.short.retain(|&other| other != clause);
        }
        if let Some(occurrences) = &mut self.occurrences {
            lits.iter().for_each(|&lit| _ = occurrences.entry(lit).or_default().remove(&clause));
        }
    }

    fn containing(&mut self, lit: Lit, clauses: &[Box<[Lit]>]) -> impl Iterator<Item = ClauseRef> {
        let occurrences = self.occurrences.get_or_insert_with(|| {
            let mut occurrences: FxHashMap<Lit, FxHashSet<ClauseRef>> = FxHashMap::default();
            for &clause in &self.by_hash {
                clauses[clause].iter().for_each(|&lit| _ = occurrences.entry(lit).or_default().insert(clause));
            }
            occurrences
        });
        occurrences.get(&lit).into_iter().flatten().copied()
    }
}
