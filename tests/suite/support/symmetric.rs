//! Small formulas with a planted symmetry, and random proofs of them whose lemmas have witnesses.

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;

use super::formulas::{Clause, random_clause};
use super::plain::{Portfolio, apply_dsr, failing_images, is_rup, is_satisfiable, refute};
use super::redundancy::{Lemma, Value, Witness};
use super::steps::{Drat, Lrat};

/// Lemmas may use two more.
const VARIABLES: i64 = 6;

pub struct Case {
    pub formula: Vec<Clause>,
    pub steps: Vec<Drat>,
    /// Whether deletions of unit and reason clauses take effect.
    pub strict: bool,
}

pub fn addition(lits: Clause) -> Drat {
    Drat { deletes: false, solver: 0, lits }
}

fn random_lit(random: &mut Rng) -> i64 {
    let variables = if random.usize(..8) == 0 { VARIABLES + 2 } else { VARIABLES };
    random_clause(random, variables, 1)[0]
}

/// Swaps, flips and cycles, and now and then a map that is no permutation.
fn random_symmetry(random: &mut Rng) -> Witness {
    let mut variables: Vec<i64> = (1..=VARIABLES).collect();
    random.shuffle(&mut variables);
    let mut symmetry = Witness::default();
    let cycle_len = [1, 2, 2, 2, 3][random.usize(..5)];
    for cycle in variables[..random.usize(2..=variables.len())].chunks(cycle_len) {
        let sign = if cycle.len() == 1 || random.usize(..4) == 0 { -1 } else { 1 };
        for (&from, &to) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            symmetry.send(from, Value::Literal(sign * to));
        }
    }
    if random.usize(..4) == 0 {
        symmetry.send(variables[0], Value::Literal(variables[2]));
    }
    symmetry
}

/// It has the image of each of its clauses. Some of them repeat a literal, are tautologies or occur twice.
fn symmetric_formula(random: &mut Rng, symmetry: &Witness) -> Vec<Clause> {
    let (mut formula, count) = (Vec::new(), random.usize(14..36));
    while formula.len() < count {
        let len = if random.usize(..40) == 0 { 1 } else { [2, 3, 3, 3, 3, 3, 3, 4][random.usize(..8)] };
        let mut clause = random_clause(random, VARIABLES, len);
        let is_odd = clause.iter().map(|lit| lit.abs()).collect::<BTreeSet<_>>().len() < len;
        if is_odd && random.usize(..6) > 0 {
            continue;
        }
        let mut orbit = BTreeSet::new();
        while orbit.insert(BTreeSet::from_iter(clause.clone())) {
            formula.push(clause.clone());
            clause = symmetry.image(&clause).unwrap();
        }
    }
    random.shuffle(&mut formula);
    formula
}

/// In any order, and with either sign on the left of a pair. The pivot cannot become false.
fn spell(random: &mut Rng, clause: &[i64], witness: &Witness) -> Clause {
    let pivot = clause[0];
    let mut variables: Vec<i64> = witness.0.keys().copied().filter(|&variable| variable != pivot.abs()).collect();
    variables.push(pivot.abs());
    random.shuffle(&mut variables);
    let (mut assignment, mut pairs) = (Vec::new(), Vec::new());
    for variable in variables {
        let lit = if random.usize(..4) == 0 { -variable } else { variable };
        match witness.value(lit) {
            Value::Literal(to) => pairs.extend([lit, to]),
            _ if variable == pivot.abs() => {}
            Value::True => assignment.push(lit),
            Value::False => assignment.push(-lit),
        }
    }
    let separator = if pairs.is_empty() && random.usize(..8) > 0 { &[][..] } else { &[pivot] };
    [clause, &[pivot], &assignment, separator, &pairs].concat()
}

/// Valid or not. Most break the symmetry in one of the usual ways.
fn random_lemma(random: &mut Rng, symmetry: &Witness) -> Clause {
    let mut witness = if random.usize(..3) > 0 { symmetry.clone() } else { Witness::default() };
    let pivot = random_lit(random);
    let mut clause = vec![pivot];
    if let Value::Literal(to) = witness.value(pivot)
        && random.usize(..4) > 0
    {
        clause.push(-to);
    }
    clause.extend((0..[0, 0, 1, 1, 2][random.usize(..5)]).map(|_| random_lit(random)));
    if random.bool() {
        for &lit in &clause.clone()[1..] {
            witness.send(lit, Value::True);
        }
    }
    for _ in 0..[0, 0, 1, 2][random.usize(..4)] {
        let value = if random.bool() { Value::True } else { Value::Literal(random_lit(random)) };
        witness.send(random_lit(random), value);
    }
    if random.bool() || witness.value(pivot) == Value::False {
        witness.send(pivot, Value::True);
    }
    clause.retain(|&lit| lit != pivot);
    clause.insert(0, pivot);
    if random.usize(..10) == 0 { clause } else { spell(random, &clause, &witness) }
}

impl Case {
    /// The steps end with the empty clause if they make the formula unsatisfiable. With `may_cheat`, they try to do so
    /// by a lemma of which just one image fails. All others are valid.
    pub fn random(random: &mut Rng, may_cheat: bool) -> Self {
        let symmetry = random_symmetry(random);
        let (formula, strict) = loop {
            let formula = symmetric_formula(random, &symmetry);
            if !is_rup(&formula, &[]) && (may_cheat || !is_satisfiable(&formula) || random.usize(..8) == 0) {
                break (formula, random.bool());
            }
        };
        let (mut portfolio, mut steps) = (Portfolio::new(&formula, [0], strict), Vec::new());
        for _ in 0..random.usize(5..40) {
            let live = &portfolio.formulas[0];
            if random.usize(..8) == 0 {
                let short = random.choose_multiple(live.iter(), 4).into_iter().min_by_key(|clause| clause.len());
                let (deletion, mut next) =
                    (Drat { deletes: true, ..addition(short.unwrap().clone()) }, portfolio.clone());
                next.apply(&deletion);
                if is_satisfiable(&next.formulas[0]) == is_satisfiable(live) {
                    portfolio = next;
                    steps.push(deletion);
                }
                continue;
            }
            let step = addition(random_lemma(random, &symmetry));
            let lemma = Lemma::read(&step.lits).unwrap();
            if is_rup(live, &lemma.clause) && random.usize(..8) > 0 {
                continue;
            }
            if apply_dsr(&mut portfolio, &step) {
                steps.push(step);
            } else if may_cheat && failing_images(&portfolio.formulas[0], &lemma).nth(1).is_none() {
                portfolio.formulas[0].push(lemma.clause);
                steps.push(step);
            }
            if is_rup(&portfolio.formulas[0], &[]) {
                break;
            }
        }
        if !is_satisfiable(&portfolio.formulas[0]) {
            refute(random, &mut portfolio.formulas[0], &[], &mut |lits| steps.push(addition(lits)));
        }
        Self { formula, steps, strict }
    }

    /// Gives some variables the largest numbers that there are.
    pub fn spread_variables(&mut self) {
        let lists = self.formula.iter_mut().chain(self.steps.iter_mut().map(|step| &mut step.lits));
        for lit in lists.flatten().filter(|lit| lit.abs() % 2 == 1) {
            *lit = lit.signum() * (i64::from(i32::MAX) + 1 - lit.abs());
        }
    }

    /// The steps as LSR in no portable shape: with idle hints, with groups in any order, and with only some of the
    /// headers that nothing needs. A step that fails gets the hints that there are.
    pub fn with_hints(&self, random: &mut Rng) -> Vec<Lrat> {
        let mut portfolio = Portfolio::new(&self.formula, [0], self.strict);
        let mut ids: Vec<i64> = (1..=self.formula.len() as i64).collect();
        let mut steps = Vec::new();
        for (step, id) in self.steps.iter().zip(ids.len() as i64 + 1..) {
            let before = portfolio.formulas[0].clone();
            if step.deletes {
                portfolio.apply(step);
                let gone = (0..before.len()).find(|&index| portfolio.formulas[0].get(index) != Some(&before[index]));
                steps.extend(gone.map(|index| Lrat::Delete(vec![ids.remove(index)])));
                continue;
            }
            let lemma = Lemma::read(&step.lits).unwrap();
            let live: Vec<_> = ids.iter().copied().zip(&before).collect();
            steps.push(Lrat::Add { id, lits: step.lits.clone(), hints: hints_for(random, &live, id, &lemma) });
            portfolio.formulas[0].push(lemma.clause);
            ids.push(id);
        }
        steps
    }
}

fn hints_for(random: &mut Rng, live: &[(i64, &Clause)], id: i64, lemma: &Lemma) -> Vec<i64> {
    let mut falsified: HashSet<i64> = lemma.clause.iter().copied().collect();
    if is_rup(&live.iter().map(|&(_, clause)| clause.clone()).collect::<Vec<_>>(), &lemma.clause) {
        return trail(live, &mut falsified);
    }
    let leading = if random.bool() { trail(live, &mut falsified) } else { Vec::new() };
    let mut groups = Vec::new();
    for (candidate, image) in lemma.obligations(live.iter().copied(), id) {
        let hints = trail(live, &mut falsified.iter().copied().chain(image).collect());
        if !hints.is_empty() || random.bool() {
            groups.push([vec![-candidate], hints].concat());
        }
    }
    if let Some(witness) = &lemma.witness {
        let satisfied = live.iter().filter(|(_, clause)| witness.image(clause).is_none() && random.bool());
        groups.extend(satisfied.map(|(id, _)| vec![-id]));
    }
    random.shuffle(&mut groups);
    [leading, groups.concat()].concat()
}

/// The clauses that become unit, up to a conflict if there is one.
fn trail(live: &[(i64, &Clause)], falsified: &mut HashSet<i64>) -> Vec<i64> {
    let mut hints = Vec::new();
    let mut is_conflict = falsified.iter().any(|lit| falsified.contains(&-lit));
    while !is_conflict {
        let next = live.iter().find_map(|&(id, clause)| {
            let mut open = clause.iter().filter(|lit| !falsified.contains(lit));
            let unit = open.next();
            unit.is_none_or(|unit| !falsified.contains(&-unit) && open.all(|lit| lit == unit)).then_some((id, unit))
        });
        let Some((id, unit)) = next else { break };
        hints.push(id);
        falsified.extend(unit.map(|unit| -unit));
        is_conflict = unit.is_none();
    }
    hints
}
