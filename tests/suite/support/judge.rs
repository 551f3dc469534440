//! A plain checker of LRAT and LSR, which also measures how far a proof is from the portable shape.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::formulas::Clause;
use super::redundancy::{Lemma, Witness, is_portable};
use super::steps::Lrat;

#[derive(Debug, Default, PartialEq)]
pub struct Shape {
    pub additions: usize,
    /// Additions that are RAT, and not RUP.
    pub rat_steps: usize,
    /// Additions that rest on their witness.
    pub witness_steps: usize,
    /// Derived clauses that no hint names.
    pub unused: usize,
    /// Derived clauses that are not deleted right after their last use.
    pub late: usize,
    /// Additions whose ID is not the next one.
    pub gaps: usize,
    /// Hints that are unit on a literal which they repeat. cake_lpr rejects them.
    pub repeats: usize,
    /// All else that some checker refuses: idle or trailing hints, repeated literals, tautologies,
    /// unlisted or unsorted candidates, needless deletions, steps after the empty clause, a
    /// witness that is needless or oddly spelled.
    pub loose: usize,
}

#[derive(Default)]
struct Judge {
    live: BTreeMap<i64, Clause>,
    /// For each live derived clause, how many additions there were at its last use.
    last_use: BTreeMap<i64, Option<usize>>,
    shape: Shape,
}

/// The proof's shape if it refutes the formula, or else the index of the step that fails.
pub fn judge(formula: &[Clause], steps: &[Lrat]) -> Result<Shape, usize> {
    judge_towards(formula, steps, None)
}

/// With a `goal`, the proof may instead end with all of its clauses live.
pub fn judge_towards(formula: &[Clause], steps: &[Lrat], goal: Option<&[Clause]>) -> Result<Shape, usize> {
    follow(formula, steps, goal, false)
}

/// Like [`judge`], but a repeated first literal starts a witness.
pub fn judge_lsr(formula: &[Clause], steps: &[Lrat]) -> Result<Shape, usize> {
    let mut shape = follow(formula, steps, None, true)?;
    let lemmas: Vec<&Clause> =
        steps.iter().filter_map(|step| if let Lrat::Add { lits, .. } = step { Some(lits) } else { None }).collect();
    // lsr-check refuses a witness with a variable above those of all clauses so far. So a proof may open with a unit
    // on a larger variable than all others, if there is one.
    let outruns = |lemmas: &[&Clause]| {
        let mut largest = largest_variable(formula);
        lemmas.iter().any(|lits| {
            largest = largest.max(largest_variable(&Lemma::read(lits).map(|lemma| lemma.clause)));
            largest_variable([*lits]) > largest
        })
    };
    shape.loose += usize::from(outruns(&lemmas) && largest_variable(lemmas.iter().copied()) < i32::MAX.into());
    if !outruns(&lemmas) && outruns(&lemmas[1..]) && lemmas[0].len() == 1 {
        shape.unused = shape.unused.saturating_sub(1);
    }
    Ok(shape)
}

fn largest_variable<'a>(clauses: impl IntoIterator<Item = &'a Clause>) -> i64 {
    clauses.into_iter().flatten().map(|lit| lit.abs()).max().unwrap_or(0)
}

fn follow(formula: &[Clause], steps: &[Lrat], goal: Option<&[Clause]>, is_lsr: bool) -> Result<Shape, usize> {
    let mut judge = Judge { live: (1..).zip(formula.iter().cloned()).collect(), ..Judge::default() };
    for (index, step) in steps.iter().enumerate() {
        match step {
            Lrat::Delete(ids) => {
                judge.shape.loose += usize::from(ids.is_empty());
                ids.iter().for_each(|&id| judge.delete(id));
            }
            Lrat::Add { id, lits, hints } => {
                judge.shape.additions += 1;
                judge.shape.gaps += usize::from(*id as usize != formula.len() + judge.shape.additions);
                judge.shape.loose += usize::from(is_lsr && !is_portable(lits));
                let lemma = if is_lsr { Lemma::read(lits).ok_or(index)? } else { Lemma::plain(lits) };
                if judge.live.contains_key(id) || judge.follows(*id, &lemma, hints) != Some(true) {
                    return Err(index);
                }
                if lits.is_empty() {
                    judge.shape.loose += steps.len() - index - 1;
                    judge.last_use.keys().copied().collect::<Vec<_>>().into_iter().for_each(|id| judge.delete(id));
                    return Ok(judge.shape);
                }
                judge.live.insert(*id, lemma.clause);
                judge.last_use.insert(*id, None);
            }
        }
    }
    let set = |clause: &Clause| clause.iter().copied().collect::<BTreeSet<i64>>();
    let live: HashSet<_> = judge.live.values().map(set).collect();
    let is_reached = goal.is_some_and(|goal| goal.iter().all(|clause| live.contains(&set(clause))));
    if is_reached { Ok(judge.shape) } else { Err(steps.len()) }
}

impl Judge {
    fn delete(&mut self, id: i64) {
        self.shape.loose += usize::from(self.live.remove(&id).is_none());
        match self.last_use.remove(&id) {
            Some(None) => self.shape.unused += 1,
            Some(Some(used)) if used < self.shape.additions => self.shape.late += 1,
            _ => {}
        }
    }

    fn use_clause(&mut self, id: i64) -> Option<Clause> {
        self.last_use.entry(id).and_modify(|used| *used = Some(self.shape.additions));
        self.live.get(&id).cloned()
    }

    /// `None` if a hint is not live.
    fn conflicts(&mut self, falsified: &mut HashSet<i64>, hints: &[i64]) -> Option<bool> {
        for (index, &hint) in hints.iter().enumerate() {
            let open: Clause = self.use_clause(hint)?.into_iter().filter(|lit| !falsified.contains(lit)).collect();
            if open.is_empty() {
                self.shape.loose += hints.len() - index - 1;
                return Some(true);
            }
            let propagates = open.iter().all(|lit| *lit == open[0]) && falsified.insert(-open[0]);
            self.shape.repeats += usize::from(propagates && open.len() > 1);
            self.shape.loose += usize::from(!propagates);
        }
        Some(false)
    }

    fn follows(&mut self, id: i64, lemma: &Lemma, hints: &[i64]) -> Option<bool> {
        let lits = &lemma.clause;
        let mut falsified: HashSet<i64> = lits.iter().copied().collect();
        let is_tautology = lits.iter().any(|lit| falsified.contains(&-lit));
        self.shape.loose += lits.len() - falsified.len() + usize::from(is_tautology);
        let mut groups: Vec<&[i64]> = hints.chunk_by(|_, next| *next > 0).collect();
        let common = if hints.first().is_some_and(|hint| *hint > 0) { groups.remove(0) } else { &[] };
        if is_tautology || self.conflicts(&mut falsified, common)? {
            self.shape.loose += groups.len() + usize::from(lemma.witness.is_some());
            return Some(true);
        }
        if let Some(witness) = &lemma.witness {
            self.shape.witness_steps += 1;
            self.shape.loose += usize::from(!self.has_portable_headers(id, witness, &groups));
            return self.images_follow(id, lemma, &falsified, &groups);
        }
        let pivot = *lits.first()?;
        self.shape.rat_steps += 1;
        let is_candidate = |clause: &Clause| clause.contains(&-pivot) && !clause.contains(&pivot);
        let candidates: Vec<i64> =
            self.live.iter().filter(|(_, clause)| is_candidate(clause)).map(|(id, _)| *id).collect();
        self.shape.loose += usize::from(!groups.iter().map(|group| -group[0]).eq(candidates.iter().copied()));
        for id in candidates {
            let mut falsified = falsified.clone();
            let others: Clause = self.use_clause(id)?.into_iter().filter(|&lit| lit != -pivot).collect();
            falsified.extend(&others);
            let group = groups.iter().rfind(|group| group[0] == -id).map_or(&[][..], |group| &group[1..]);
            if !others.iter().any(|lit| falsified.contains(&-lit)) && !self.conflicts(&mut falsified, group)? {
                return Some(false);
            }
        }
        Some(true)
    }

    fn has_portable_headers(&self, own: i64, witness: &Witness, groups: &[&[i64]]) -> bool {
        let headers: Vec<i64> = groups.iter().map(|group| -group[0]).collect();
        headers.is_sorted_by(|earlier, later| earlier < later)
            && headers.iter().all(|id| *id == own || self.live.get(id).is_some_and(|clause| witness.touches(clause)))
            && self.live.iter().all(|(id, clause)| !witness.displaces(clause) || headers.binary_search(id).is_ok())
    }

    fn images_follow(&mut self, own: i64, lemma: &Lemma, common: &HashSet<i64>, groups: &[&[i64]]) -> Option<bool> {
        let mut groups: BTreeMap<i64, &[i64]> = groups.iter().map(|group| (-group[0], &group[1..])).collect();
        for (id, image) in lemma.obligations(self.live.iter().map(|(id, clause)| (*id, clause)), own) {
            let mut falsified = common.clone();
            falsified.extend(&image);
            self.shape.loose += usize::from(id == own && !groups.contains_key(&own));
            let can_be_false = !image.iter().any(|lit| falsified.contains(&-lit));
            if can_be_false && !self.conflicts(&mut falsified, groups.remove(&id).unwrap_or_default())? {
                return Some(false);
            }
        }
        self.shape.loose += groups.values().map(|idle| idle.len()).sum::<usize>();
        Some(true)
    }
}
