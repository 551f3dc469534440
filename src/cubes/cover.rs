//! Proves that the cubes cover every assignment, by refuting the clauses that exclude them.

use rustc_hash::FxHashSet;

use super::cube::{is_contradictory, negation, show};
use crate::clause::{ClauseId, Clauses, Hint, Lit, Var};
use crate::error::{Error, Result};
use crate::parallel::Cancel;
use crate::trim::{Derivation, Trimming};

pub(super) enum Cover<'a> {
    /// Its premises are the cubes' clauses, in order.
    Proven(Derivation<'a>),
    /// Partial assignments that no cube covers.
    Gaps(Vec<Vec<Lit>>),
}

/// The assignments that `cubes` leave out: all of them for a decision tree, else one.
pub(super) fn gaps(trimming: &Trimming, cubes: &Clauses) -> Result<Vec<Vec<Lit>>> {
    Ok(match prove(trimming, cubes, &cubes.iter().map(negation).collect())? {
        Cover::Proven(_) => Vec::new(),
        Cover::Gaps(gaps) => gaps,
    })
}

pub(super) fn gap_error(gap: &[Lit]) -> Error {
    Error::rejected(format!("the cubes leave a gap: none covers the assignment {}", show(gap)))
}

/// `clauses` has, for each cube, its negation or a part of that. Where one is empty, it is the
/// proof, and the derivation is of no use.
pub(super) fn prove<'a>(trimming: &Trimming<'a>, cubes: &Clauses, clauses: &Clauses) -> Result<Cover<'a>> {
    let premises = || {
        let mut derivation = Derivation::new(trimming);
        clauses.iter().try_for_each(|lits| derivation.premise(lits).map(drop)).map(|()| derivation)
    };
    match along_the_tree(premises()?, cubes)? {
        Some(cover) => Ok(cover),
        None => by_solving(trimming, premises()?, cubes),
    }
}

enum Task {
    /// The cubes that agree with the first `depth` decisions, of which `decision` is the last.
    Visit { members: Vec<usize>, depth: usize, decision: Option<Lit> },
    /// Resolves the last two results, which are for this literal and for its negation.
    Join(Lit),
}

/// `None` if the cubes are no decision tree.
fn along_the_tree<'a>(mut derivation: Derivation<'a>, cubes: &Clauses) -> Result<Option<Cover<'a>>> {
    let first_premise = derivation.first_lemma() - cubes.len() as u64;
    let sizes: Vec<usize> = cubes.iter().map(|cube| negation(cube).len()).collect();
    let members = (0..cubes.len()).filter(|&index| !is_contradictory(cubes.get(index))).collect();
    let mut tasks = vec![Task::Visit { members, depth: 0, decision: None }];
    let (mut path, mut decided) = (Vec::<Lit>::new(), FxHashSet::default());
    let (mut results, mut gaps) = (Vec::new(), Vec::new());
    while let Some(task) = tasks.pop() {
        match task {
            Task::Visit { members, depth, decision } => {
                path.drain(depth.saturating_sub(1)..).for_each(|lit| _ = decided.remove(&lit.var()));
                path.extend(decision);
                decided.extend(decision.map(Lit::var));
                if members.is_empty() {
                    gaps.push(path.clone());
                    results.push(None);
                } else if let Some(&leaf) = members.iter().find(|&&index| sizes[index] == depth) {
                    results.push(Some(first_premise + leaf as u64));
                } else if let Some((lit, sides)) = branch(cubes, &members, depth, &decided) {
                    tasks.push(Task::Join(lit));
                    for (members, lit) in sides.into_iter().zip([lit, !lit]).rev() {
                        tasks.push(Task::Visit { members, depth: depth + 1, decision: Some(lit) });
                    }
                } else {
                    return Ok(None);
                }
            }
            Task::Join(lit) => {
                let (without, with) = (results.pop().flatten(), results.pop().flatten());
                let joined = with
                    .zip(without)
                    .map(|(with, without)| resolve(&mut derivation, lit, with, without))
                    .transpose()?;
                if joined.is_some_and(|id| derivation.lits(id).is_empty()) {
                    break;
                }
                results.push(joined);
            }
        }
    }
    Ok(Some(if gaps.is_empty() { Cover::Proven(derivation) } else { Cover::Gaps(gaps) }))
}

/// An undecided literal whose variable is in all of `members`, and those with it and with its negation.
fn branch(
    cubes: &Clauses,
    members: &[usize],
    depth: usize,
    decided: &FxHashSet<Var>,
) -> Option<(Lit, [Vec<usize>; 2])> {
    // Cubes mostly list their decisions in order, so the search starts at `depth`.
    let from_depth = |index: usize| cubes.get(index)[depth..].iter().chain(&cubes.get(index)[..depth]).copied();
    from_depth(members[0]).filter(|&lit| !decided.contains(&lit.var())).find_map(|lit| {
        let mut sides = [Vec::new(), Vec::new()];
        for &index in members {
            let found = from_depth(index).find(|&other| other.var() == lit.var())?;
            sides[usize::from(found != lit)].push(index);
        }
        Some((lit, sides))
    })
}

/// A side whose clause does not mention the decision makes the other side needless.
fn resolve(derivation: &mut Derivation, lit: Lit, with: ClauseId, without: ClauseId) -> Result<ClauseId> {
    if let Some((id, _)) =
        [(with, !lit), (without, lit)].into_iter().find(|(id, lit)| !derivation.lits(*id).contains(lit))
    {
        return Ok(id);
    }
    let mut lits = [derivation.lits(with), derivation.lits(without)].concat();
    lits.retain(|&other| other.var() != lit.var());
    lits.sort_unstable();
    lits.dedup();
    derivation.lemma(&lits, &[Hint::of(with), Hint::of(without)])
}

#[cfg(feature = "solver")]
fn by_solving<'a>(trimming: &Trimming, mut derivation: Derivation<'a>, cubes: &Clauses) -> Result<Cover<'a>> {
    use crate::solve::{Derived, Engine, Observer, Verdict};

    struct Recorder {
        last_id: ClauseId,
        lits: Clauses,
        hints: crate::clause::Lists<Hint>,
    }

    impl Observer for Recorder {
        fn derived(&mut self, lemma: Derived) -> Result<ClauseId> {
            self.lits.push(lemma.lits);
            self.hints.push(lemma.hints);
            self.last_id = self.last_id + 1;
            Ok(self.last_id)
        }
    }

    let recorder = Recorder { last_id: derivation.last_id(), lits: Default::default(), hints: Default::default() };
    let mut engine = Engine::new(recorder, &[], |_| trimming.cluster.check_cancelled().is_err())?;
    for id in (derivation.first_lemma() - cubes.len() as u64).through(derivation.last_id()) {
        engine.add(id, derivation.lits(id))?;
    }
    match engine.solve()? {
        Verdict::Satisfiable(values) => {
            let variables: std::collections::BTreeSet<Var> = cubes.iter().flatten().map(|&lit| lit.var()).collect();
            let literal = |var: Var| var.lit(values.get(var.index() - 1) != Some(&true));
            Ok(Cover::Gaps(vec![variables.into_iter().map(literal).collect()]))
        }
        Verdict::Unsatisfiable => {
            let recorder = engine.observer();
            recorder
                .lits
                .iter()
                .zip(recorder.hints.iter())
                .try_for_each(|(lits, hints)| derivation.lemma(lits, hints).map(drop))?;
            Ok(Cover::Proven(derivation))
        }
        Verdict::Stopped => Err(Error::halted()),
    }
}

#[cfg(not(feature = "solver"))]
fn by_solving<'a>(_: &Trimming, _: Derivation<'a>, _: &Clauses) -> Result<Cover<'a>> {
    Err(Error::malformed(
        "the cubes are no decision tree, and only a build with the `solver` feature can prove that they cover everything",
    ))
}
