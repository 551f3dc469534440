//! Plain checkers for DRAT, DSR and PDRAT, brute force, and random proofs that the checkers accept.

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;

use super::formulas::{Clause, random_clause};
use super::redundancy::Lemma;
use super::steps::Drat;

fn set(lits: &[i64]) -> BTreeSet<i64> {
    lits.iter().copied().collect()
}

pub fn is_satisfiable(formula: &[Clause]) -> bool {
    let variables = formula.iter().flatten().map(|lit| lit.abs()).max().unwrap_or(0);
    let holds = |values: u32, lit: i64| (values >> (lit.abs() - 1) & 1 == 1) == (lit > 0);
    (0..1 << variables).any(|values| formula.iter().all(|clause| clause.iter().any(|&lit| holds(values, lit))))
}

/// The literals that are false after unit propagation, or `None` at a conflict.
pub fn propagate(formula: &[Clause], falsified: &[i64]) -> Option<HashSet<i64>> {
    let mut falsified: HashSet<i64> = falsified.iter().copied().collect();
    if falsified.iter().any(|lit| falsified.contains(&-lit)) {
        return None;
    }
    loop {
        let before = falsified.len();
        for clause in formula {
            let mut open = clause.iter().filter(|lit| !falsified.contains(lit));
            let first = *open.next()?;
            if open.all(|lit| *lit == first) {
                falsified.insert(-first);
            }
        }
        if falsified.len() == before {
            return Some(falsified);
        }
    }
}

pub fn is_rup(formula: &[Clause], lits: &[i64]) -> bool {
    propagate(formula, lits).is_none()
}

/// The images that do not follow where the lemma is false.
pub fn failing_images(formula: &[Clause], lemma: &Lemma) -> impl Iterator<Item = Clause> {
    let images = lemma.obligations(formula.iter().map(|clause| ((), clause)), ()).into_iter().map(|((), image)| image);
    images.filter(|image| !is_rup(formula, &[&lemma.clause[..], image].concat()))
}

fn is_redundant(formula: &[Clause], lemma: &Lemma) -> bool {
    !lemma.clause.is_empty() && failing_images(formula, lemma).next().is_none()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Rule {
    Deletion,
    Rup,
    Import,
    Rat,
}

/// Each solver's formula and melted literals. DRAT uses solver 0.
#[derive(Clone)]
pub struct Portfolio {
    pub formulas: Vec<Vec<Clause>>,
    melted: Vec<HashSet<i64>>,
    strict: bool,
}

impl Portfolio {
    pub fn new(formula: &[Clause], solvers: impl IntoIterator<Item = usize>, strict: bool) -> Self {
        let count = solvers.into_iter().max().unwrap_or(0) + 1;
        Self { formulas: vec![formula.to_vec(); count], melted: vec![HashSet::new(); count], strict }
    }

    /// Takes the step and tells by which rule, if one allows it.
    pub fn apply(&mut self, Drat { deletes, solver, lits }: &Drat) -> Option<Rule> {
        let (formula, wanted) = (&self.formulas[*solver], set(lits));
        if *deletes {
            let is_unit = |falsified: HashSet<i64>| wanted.iter().filter(|lit| !falsified.contains(lit)).count() < 2;
            let copies: Vec<usize> = (0..formula.len()).filter(|&index| set(&formula[index]) == wanted).collect();
            if let Some(&index) = copies.first().filter(|_| self.strict || !propagate(formula, &[]).is_none_or(is_unit))
            {
                self.formulas[*solver].remove(index);
            }
            return Some(Rule::Deletion);
        }
        let sends = |sender: usize| {
            sender != *solver
                && self.formulas[sender].iter().any(|clause| set(clause) == wanted)
                && !lits.iter().any(|lit| self.melted[sender].contains(lit))
        };
        let rule = if is_rup(formula, lits) {
            Rule::Rup
        } else if *solver > 0
            && (1..self.formulas.len()).any(sends)
            && !lits.iter().any(|lit| self.melted[*solver].contains(&-lit))
        {
            Rule::Import
        } else if is_redundant(formula, &Lemma::plain(lits)) {
            self.melted[*solver].insert(lits[0]);
            Rule::Rat
        } else {
            return None;
        };
        self.formulas[*solver].push(lits.clone());
        Some(rule)
    }
}

/// The index of the first step that no rule allows.
pub fn first_bad_step(formula: &[Clause], steps: &[Drat], strict: bool) -> Option<usize> {
    let mut portfolio = Portfolio::new(formula, steps.iter().map(|step| step.solver), strict);
    steps.iter().position(|step| portfolio.apply(step).is_none())
}

/// Takes a step of DSR, if it is a deletion, RUP or substitution redundant.
pub fn apply_dsr(portfolio: &mut Portfolio, step: &Drat) -> bool {
    if step.deletes {
        return portfolio.apply(step).is_some();
    }
    let (formula, Some(lemma)) = (&mut portfolio.formulas[0], Lemma::read(&step.lits)) else { return false };
    let follows = is_rup(formula, &lemma.clause) || is_redundant(formula, &lemma);
    formula.extend(follows.then_some(lemma.clause));
    follows
}

pub fn first_bad_dsr_step(formula: &[Clause], steps: &[Drat], strict: bool) -> Option<usize> {
    let mut portfolio = Portfolio::new(formula, [0], strict);
    steps.iter().position(|step| !apply_dsr(&mut portfolio, step))
}

/// Demands a DRAT refutation whose every step follows.
pub fn assert_drat_refutation(formula: &[Clause], steps: &[Drat], strict: bool) {
    assert_eq!(first_bad_step(formula, steps, strict), None, "{formula:?} {steps:?}");
    assert_eq!(steps.iter().position(|step| step.lits.is_empty() && !step.deletes), Some(steps.len() - 1));
}

/// Small enough for brute force. About half are unsatisfiable.
pub fn small_formula(random: &mut Rng) -> Vec<Clause> {
    let variables = random.i64(3..=6);
    let count = random.usize(3 * variables as usize..8 * variables as usize);
    (0..count)
        .map(|_| random_lits(random, variables, &[1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 4]))
        .collect()
}

pub fn unsatisfiable_formula(random: &mut Rng) -> Vec<Clause> {
    std::iter::repeat_with(|| small_formula(random)).find(|formula| !is_satisfiable(formula)).unwrap()
}

fn random_lits(random: &mut Rng, variables: i64, lengths: &[usize]) -> Clause {
    let len = lengths[random.usize(..lengths.len())];
    random_clause(random, variables, len)
}

/// A step of one of `solvers`, valid or not: a deletion, another's clause, or any clause, maybe
/// with extension variables.
pub fn random_step(random: &mut Rng, portfolio: &Portfolio, solvers: &[usize]) -> Drat {
    let [solver, other] = [(); 2].map(|()| solvers[random.usize(..solvers.len())]);
    let mut clause_of = |solver: usize| random.choice(&portfolio.formulas[solver]).cloned().unwrap_or_default();
    let (own, foreign) = (clause_of(solver), clause_of(other));
    let (deletes, mut lits) = match random.usize(..10) {
        0..4 => (true, own),
        4 => (false, foreign),
        5 => (false, portfolio.formulas[other].last().cloned().unwrap_or_default()),
        _ => (false, random_lits(random, 8, &[1, 2, 2, 3])),
    };
    random.shuffle(&mut lits);
    Drat { deletes, solver, lits }
}

/// Valid steps. If the formula is unsatisfiable, they end with the empty clause.
pub fn random_proof(random: &mut Rng, formula: &[Clause], solvers: &[usize], strict: bool) -> Vec<Drat> {
    let mut portfolio = Portfolio::new(formula, solvers.iter().copied(), strict);
    let refutes = !is_satisfiable(formula);
    let mut steps = Vec::new();
    for _ in 0..random.usize(..60) {
        let (step, mut next) = (random_step(random, &portfolio, solvers), portfolio.clone());
        if !step.lits.is_empty()
            && next.apply(&step).is_some()
            && !(refutes && is_satisfiable(&next.formulas[step.solver]))
        {
            portfolio = next;
            steps.push(step);
        }
    }
    if refutes {
        refute(random, &mut portfolio.formulas[solvers[0]], &[], &mut |lits| {
            steps.push(Drat { deletes: false, solver: solvers[0], lits })
        });
    }
    steps
}

/// Derives `lits` by splitting on variables until unit propagation suffices.
pub fn refute(random: &mut Rng, formula: &mut Vec<Clause>, lits: &[i64], add: &mut impl FnMut(Clause)) {
    if let Some(falsified) = propagate(formula, lits) {
        let open: Clause = formula
            .iter()
            .flatten()
            .copied()
            .filter(|lit| !falsified.contains(lit) && !falsified.contains(&-lit))
            .collect();
        let split = open[random.usize(..open.len())];
        [split, -split].into_iter().for_each(|lit| refute(random, formula, &[&[lit], lits].concat(), add));
    }
    formula.push(lits.to_vec());
    add(lits.to_vec());
}
