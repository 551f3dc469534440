//! The cover, which proves that the cubes leave no gap by refuting the clauses that exclude them.

use std::ops::Range;
use std::time::Duration;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::cube::{is_contradictory, negation, negations, show};
use crate::clause::{ClauseId, Clauses, Hint, Lists, Lit, Var};
use crate::error::{Error, Result};
use crate::trim::{Derivation, TrimContext};

/// How long a solver may look for a gap where no verdict depends on the answer.
const QUICK: Duration = Duration::from_secs(2);

pub(super) enum Cover<'a> {
    /// Its premises are the cubes' clauses, in order.
    Proven(Derivation<'a>),
    /// Partial assignments under which no cube holds.
    Gaps(Vec<Vec<Lit>>),
}

/// The lemmas of a cover, first to last, until a derivation takes them in and has them checked.
#[derive(Serialize, Deserialize)]
pub(super) struct CoverLemmas {
    /// That of the last premise, or of the last lemma.
    last_id: ClauseId,
    lits: Clauses,
    hints: Lists<Hint>,
}

impl CoverLemmas {
    pub fn after(last_premise: ClauseId) -> Self {
        Self { last_id: last_premise, lits: Clauses::default(), hints: Lists::default() }
    }

    pub fn push(&mut self, lits: &[Lit], hints: impl IntoIterator<Item = Hint>) -> ClauseId {
        self.last_id = self.last_id + 1;
        self.lits.push(lits);
        self.hints.push_all(hints);
        let hints = self.hints.get(self.hints.len() - 1);
        assert!(hints.iter().all(|hint| hint.id() < self.last_id), "a lemma rests on earlier clauses");
        self.last_id
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[Lit], &[Hint])> {
        self.lits.iter().zip(self.hints.iter())
    }
}

#[cfg(feature = "solver")]
impl crate::solve::Observer for CoverLemmas {
    fn derived(&mut self, lemma: crate::solve::Derived) -> Result<ClauseId> {
        Ok(self.push(lemma.lits, lemma.hints.iter().copied()))
    }
}

/// The assignments that `cubes` leave out: all of them for a decision tree, else one.
pub(super) fn gaps(trimming: &TrimContext, cubes: &Clauses) -> Result<Vec<Vec<Lit>>> {
    Ok(prove(trimming, cubes, &negations(cubes))?.into_gaps())
}

/// As [`gaps`], or `None` if they take long to find.
pub(super) fn gaps_if_quick(trimming: &TrimContext, cubes: &Clauses) -> Result<Option<Vec<Vec<Lit>>>> {
    Ok(try_to_prove(trimming, cubes, &negations(cubes), Some(QUICK))?.map(Cover::into_gaps))
}

impl Cover<'_> {
    fn into_gaps(self) -> Vec<Vec<Lit>> {
        match self {
            Self::Proven(_) => Vec::new(),
            Self::Gaps(gaps) => gaps,
        }
    }
}

pub(super) fn gap_error(gap: &[Lit]) -> Error {
    Error::rejected(format!("the cubes leave a gap: none covers the assignment {}", show(gap)))
}

/// `clauses` has, for each cube, its negation or a part of that. Where one is empty, it is the
/// proof, and the derivation is of no use.
pub(super) fn prove<'a>(trimming: &TrimContext<'a>, cubes: &Clauses, clauses: &Clauses) -> Result<Cover<'a>> {
    try_to_prove(trimming, cubes, clauses, None)?.ok_or_else(Error::halted)
}

/// `None` if a solver is needed, and it stops: after its `patience`, or because the job is cancelled.
fn try_to_prove<'a>(
    trimming: &TrimContext<'a>,
    cubes: &Clauses,
    clauses: &Clauses,
    patience: Option<Duration>,
) -> Result<Option<Cover<'a>>> {
    assert_eq!(clauses.len(), cubes.len(), "each cube has one clause");
    let mut derivation = with_premises(trimming, clauses)?;
    match along_the_tree(&mut derivation, cubes, 0..cubes.len(), &[])? {
        Tree::Refuted(clause) => {
            assert!(derivation.lits(clause).is_empty(), "the root of the tree has no decision to negate");
            Ok(Some(Cover::Proven(derivation)))
        }
        Tree::Gaps(gaps) => Ok(Some(Cover::Gaps(gaps))),
        Tree::Irregular => by_solving(trimming, with_premises(trimming, clauses)?, cubes, patience),
    }
}

pub(super) fn with_premises<'a>(trimming: &TrimContext<'a>, clauses: &Clauses) -> Result<Derivation<'a>> {
    let mut derivation = Derivation::new(trimming);
    for lits in clauses.iter() {
        derivation.premise(lits)?;
    }
    Ok(derivation)
}

/// A step of the depth-first walk through a decision tree, which may be too deep for recursion.
enum WalkStep {
    /// Visits the cubes that agree with the first `depth` decisions, of which `decision` is the last.
    Visit { members: Vec<usize>, depth: usize, decision: Option<Lit> },
    /// Resolves the last two results, which are for this literal and for its negation.
    Resolve(Lit),
}

pub(super) enum Tree {
    /// By this clause, which is the negation of the tree's root, or a part of that.
    Refuted(ClauseId),
    Gaps(Vec<Vec<Lit>>),
    /// The cubes are no decision tree.
    Irregular,
}

/// Resolves the clauses of some of the `cubes` from the leaves up, if they are a decision tree below the cube `root`.
/// The last premises of the `derivation` are the clauses of all cubes.
pub(super) fn along_the_tree(
    derivation: &mut Derivation,
    cubes: &Clauses,
    leaves: Range<usize>,
    root: &[Lit],
) -> Result<Tree> {
    let first_premise = derivation.first_lemma() - cubes.len() as u64;
    let distinct_lit_counts: Vec<usize> = leaves.clone().map(|index| negation(cubes.get(index)).len()).collect();
    let members = leaves.clone().filter(|&index| !is_contradictory(cubes.get(index))).collect();
    let mut decided = FxHashSet::default();
    let mut path: Vec<Lit> = root.iter().copied().filter(|lit| decided.insert(lit.var())).collect();
    let mut steps = vec![WalkStep::Visit { members, depth: path.len(), decision: None }];
    // For each finished subtree, the clause that refutes it, or `None` if it has a gap.
    let mut results: Vec<Option<ClauseId>> = Vec::new();
    let mut gaps = Vec::new();
    while let Some(step) = steps.pop() {
        match step {
            WalkStep::Visit { members, depth, decision } => {
                if let Some(decision) = decision {
                    for undone in path.drain(depth - 1..) {
                        decided.remove(&undone.var());
                    }
                    path.push(decision);
                    decided.insert(decision.var());
                }
                if members.is_empty() {
                    gaps.push(path.clone());
                    results.push(None);
                } else if let Some(&leaf) =
                    members.iter().find(|&&index| distinct_lit_counts[index - leaves.start] == depth)
                {
                    results.push(Some(first_premise + leaf as u64));
                } else if let Some(Branch { lit, with, without }) = branch(cubes, &members, depth, &decided) {
                    steps.push(WalkStep::Resolve(lit));
                    steps.push(WalkStep::Visit { members: without, depth: depth + 1, decision: Some(!lit) });
                    steps.push(WalkStep::Visit { members: with, depth: depth + 1, decision: Some(lit) });
                } else {
                    return Ok(Tree::Irregular);
                }
            }
            WalkStep::Resolve(lit) => {
                let without = results.pop().expect("both sides were visited");
                let with = results.pop().expect("both sides were visited");
                let (Some(with), Some(without)) = (with, without) else {
                    results.push(None);
                    continue;
                };
                let resolvent = resolve(derivation, lit, with, without)?;
                results.push(Some(resolvent));
                if derivation.lits(resolvent).is_empty() {
                    break;
                }
            }
        }
    }
    Ok(match results.pop() {
        Some(Some(clause)) if gaps.is_empty() => Tree::Refuted(clause),
        _ => Tree::Gaps(gaps),
    })
}

/// A decision, with the cubes that have `lit` and those that have its negation.
struct Branch {
    lit: Lit,
    with: Vec<usize>,
    without: Vec<usize>,
}

/// Branches on an undecided variable that is in all of `members`, if there is one.
fn branch(cubes: &Clauses, members: &[usize], depth: usize, decided: &FxHashSet<Var>) -> Option<Branch> {
    // Cubes mostly list their decisions in order, so the search starts at `depth`.
    let from_depth = |index: usize| {
        let (before, after) = cubes.get(index).split_at(depth);
        after.iter().chain(before).copied()
    };
    let branch_on = |lit: Lit| {
        let mut branch = Branch { lit, with: Vec::new(), without: Vec::new() };
        for &index in members {
            let found = from_depth(index).find(|other| other.var() == lit.var())?;
            if found == lit {
                branch.with.push(index);
            } else {
                branch.without.push(index);
            }
        }
        Some(branch)
    };
    from_depth(members[0]).filter(|lit| !decided.contains(&lit.var())).find_map(branch_on)
}

/// The resolvent of the clauses that refute the sides `with` and `without` the decision `lit`.
fn resolve(derivation: &mut Derivation, lit: Lit, with: ClauseId, without: ClauseId) -> Result<ClauseId> {
    // A side whose clause does not mention the decision makes the other side needless.
    if !derivation.lits(with).contains(&!lit) {
        return Ok(with);
    }
    if !derivation.lits(without).contains(&lit) {
        return Ok(without);
    }
    let mut lits = [derivation.lits(with), derivation.lits(without)].concat();
    lits.retain(|&other| other.var() != lit.var());
    lits.sort_unstable();
    lits.dedup();
    derivation.lemma(&lits, &[Hint::of(with), Hint::of(without)])
}

/// Has the embedded solver refute the premises of `derivation`. A model of them is a gap.
#[cfg(feature = "solver")]
fn by_solving<'a>(
    trimming: &TrimContext,
    mut derivation: Derivation<'a>,
    cubes: &Clauses,
    patience: Option<Duration>,
) -> Result<Option<Cover<'a>>> {
    use crate::parallel::Cancel;
    use crate::solve::{Deadline, Engine, Verdict};

    let lemmas = CoverLemmas::after(derivation.last_id());
    let deadline = Deadline::after(patience);
    let mut engine =
        Engine::new(lemmas, &[], |_| deadline.has_passed() || trimming.cluster.check_cancelled().is_err())?;
    let first_premise = derivation.first_lemma() - cubes.len() as u64;
    for id in first_premise.through(derivation.last_id()) {
        engine.add(id, derivation.lits(id))?;
    }
    match engine.solve()? {
        Verdict::Satisfiable(values) => {
            let variables: std::collections::BTreeSet<Var> = cubes.iter().flatten().map(|&lit| lit.var()).collect();
            let literal = |var: Var| var.lit(values.get(var.index() - 1) != Some(&true));
            let holds = |lit: &Lit| literal(lit.var()) == *lit;
            assert!(!cubes.iter().any(|cube| cube.iter().all(holds)), "no cube holds in a gap");
            Ok(Some(Cover::Gaps(vec![variables.into_iter().map(literal).collect()])))
        }
        Verdict::Unsatisfiable => {
            for (lits, hints) in engine.observer().iter() {
                derivation.lemma(lits, hints)?;
            }
            require_refutation(trimming, &derivation)?;
            Ok(Some(Cover::Proven(derivation)))
        }
        Verdict::Stopped => Ok(None),
    }
}

/// Checks the solver's lemmas, since a verdict on proofs must not take a solver's word.
#[cfg(feature = "solver")]
fn require_refutation(trimming: &TrimContext, derivation: &Derivation) -> Result<()> {
    let goal = derivation.last_id();
    if goal < derivation.first_lemma() || !derivation.lits(goal).is_empty() {
        return Err(Error::system("internal error: the embedded solver's cover has no empty clause"));
    }
    crate::trim::trim_derivation(trimming, derivation, &mut |_| Ok(()))
}

#[cfg(not(feature = "solver"))]
fn by_solving<'a>(
    _: &TrimContext,
    _: Derivation<'a>,
    _: &Clauses,
    patience: Option<Duration>,
) -> Result<Option<Cover<'a>>> {
    if patience.is_some() {
        return Ok(None);
    }
    Err(Error::malformed(
        "the cubes are no decision tree, and only a build with the `solver` feature can prove that they cover everything",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;
    use crate::cluster::Cluster;

    fn cubes_of(lists: &[&[i64]]) -> Clauses {
        lists.iter().map(|list| lits(list)).collect()
    }

    fn gaps_of(cubes: &Clauses) -> Vec<Vec<Lit>> {
        gaps(&TrimContext::new(&Cluster::alone(), &Clauses::default()), cubes).unwrap()
    }

    #[test]
    fn a_tree_tells_all_of_its_gaps() {
        let tree: [&[i64]; 4] = [&[1, 2], &[-2, 1, 1], &[-1, 3], &[-1, -3]];
        assert!(gaps_of(&cubes_of(&tree)).is_empty() && gaps_of(&cubes_of(&[&[]])).is_empty());
        assert_eq!(gaps_of(&cubes_of(&tree[1..3])), [lits(&[1, 2]), lits(&[-1, -3])]);
        // A contradictory cube closes no gap.
        assert_eq!(gaps_of(&cubes_of(&[&[1], &[-1, 1]])), [lits(&[-1])]);
    }

    #[cfg(feature = "solver")]
    #[test]
    fn random_cubes_leave_a_gap_just_if_an_assignment_escapes_them() {
        const VARIABLES: u32 = 4;
        let mut random = fastrand::Rng::with_seed(1);
        let mut complete = 0;
        for _ in 0..500 {
            let lit = |random: &mut fastrand::Rng| Var::new(random.u32(1..=VARIABLES)).lit(random.bool());
            let count = random.usize(1..12);
            let cubes: Clauses =
                (0..count).map(|_| (0..random.usize(1..4)).map(|_| lit(&mut random)).collect::<Vec<_>>()).collect();
            let holds = |cube: &[Lit], bits: u32| {
                cube.iter().all(|lit| (bits >> lit.var().get() & 1 == 1) != lit.is_negative())
            };
            let escapes = |bits: u32| !cubes.iter().any(|cube| holds(cube, bits));
            let assignments = || 0..2 << VARIABLES;
            let gaps = gaps_of(&cubes);
            assert_eq!(gaps.is_empty(), !assignments().any(escapes));
            assert!(gaps.iter().all(|gap| assignments().filter(|&bits| holds(gap, bits)).all(escapes)));
            complete += usize::from(gaps.is_empty());
        }
        assert!((50..450).contains(&complete), "{complete}");
    }

    #[cfg(feature = "solver")]
    #[test]
    fn the_solver_is_not_believed() {
        let (cluster, no_formula) = (Cluster::alone(), Clauses::default());
        let trimming = TrimContext::new(&cluster, &no_formula);
        let is_believed = |lemma: &[i64], hints: &[u64]| {
            let mut derivation = with_premises(&trimming, &cubes_of(&[&[1], &[-1, 2], &[-2]])).unwrap();
            let hints: Vec<Hint> = hints.iter().map(|&id| Hint::of(ClauseId::new(id))).collect();
            derivation.lemma(&lits(lemma), &hints).unwrap();
            require_refutation(&trimming, &derivation).is_ok()
        };
        assert!(is_believed(&[], &[1, 2, 3]));
        assert!(!is_believed(&[], &[1, 3]) && !is_believed(&[2], &[1, 2]));
    }
}
