//! Tasks that are finished before the main pass, against the main pass alone and a plain check of the hints.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;
use std::sync::OnceLock;

use fastrand::Rng;

use super::forward::read_to_end;
use super::main_pass::{Speculation, go_back};
use super::queue::TaskQueue;
use crate::backward::{Goals, Lemma, TrimContext};
use crate::clause::{ClauseId, Clauses, lits};
use crate::cluster::Cluster;
use crate::formats::{Dialect, ProofReader, Scanner};
use crate::options::DeletionRule;
use crate::storage::Input;

type Clause = Vec<i64>;
/// Each needed lemma's literals and hints, by its ID.
type Refutation = BTreeMap<i64, (Clause, Vec<i64>)>;

const VARIABLES: i64 = 7;

fn random_clause(random: &mut Rng, len: usize, variables: i64) -> Clause {
    let mut all: Clause = (1..=variables).map(|variable| if random.bool() { variable } else { -variable }).collect();
    random.shuffle(&mut all);
    all[..len].to_vec()
}

/// Whether unit propagation finds a conflict once `lits` are false.
fn is_rup(clauses: &[Clause], lits: &[i64]) -> bool {
    let mut falsified: BTreeSet<i64> = lits.iter().copied().collect();
    while !falsified.iter().any(|lit| falsified.contains(&-lit)) {
        let open = |clause: &Clause| clause.iter().copied().filter(|lit| !falsified.contains(lit)).collect::<Clause>();
        let is_new = |open: &Clause| open.len() <= 1 && !open.iter().any(|lit| falsified.contains(&-lit));
        match clauses.iter().map(open).find(is_new).as_deref() {
            None => return false,
            Some([]) => return true,
            Some(unit) => falsified.insert(-unit[0]),
        };
    }
    true
}

fn is_rat(clauses: &[Clause], lemma: &[i64]) -> bool {
    let resolvent =
        |clause: &Clause| [lemma, &clause.iter().copied().filter(|&lit| lit != -lemma[0]).collect::<Clause>()].concat();
    clauses.iter().filter(|clause| clause.contains(&-lemma[0])).all(|clause| is_rup(clauses, &resolvent(clause)))
}

/// Random steps up to a conflict, with RAT steps and fresh variables. With `faults`, some do not follow.
fn random_proof(random: &mut Rng, formula: &[Clause], faults: bool) -> String {
    let mut clauses = formula.to_vec();
    let mut text = String::new();
    let line = |lits: &[i64]| lits.iter().map(|lit| format!("{lit} ")).collect::<String>() + "0\n";
    for round in 0..300 {
        if is_rup(&clauses, &[]) {
            break;
        }
        let len = random.usize(1 + usize::from(round < 120)..5 - usize::from(round > 60));
        let lemma = random_clause(random, len, VARIABLES + 2);
        if is_rup(&clauses, &lemma) || is_rat(&clauses, &lemma) || faults && random.usize(..25) == 0 {
            text += &line(&lemma);
            clauses.push(lemma);
        }
        if random.usize(..3) == 0 && clauses.len() > formula.len() {
            let first = if random.usize(..30) == 0 { 0 } else { formula.len() };
            text += &format!("d {}", line(&clauses.remove(random.usize(first..clauses.len()))));
        }
    }
    text
}

/// The outcome where the tasks that `is_speculated` are finished beforehand, and the others are still under way.
fn check(
    context: &TrimContext,
    proof: &str,
    mut is_speculated: impl FnMut() -> bool,
) -> Result<(Refutation, Speculation), String> {
    let input = Input::plain("proof", Cursor::new(proof.as_bytes().to_vec()));
    let mut reader = ProofReader::with_encoding(Scanner::new(input), Dialect::Drat, false);
    let queue = TaskQueue::new(context, true);
    let post = |segment, live: &super::live::LiveClauses| {
        queue.post(segment, Some(live.snapshot(queue.shared_inputs().lists)))
    };
    let end = read_to_end(context, &mut reader, post).map_err(|error| error.to_string())?;
    let mut taken = 0;
    while taken < queue.segment_count() {
        let task = queue.take_task(u64::MAX).unwrap().unwrap();
        taken = task.segments.end;
        if is_speculated() {
            queue
                .finish_task(task.speculate(context.cluster, queue.shared_inputs(), || false).unwrap().unwrap())
                .unwrap();
        }
    }
    let mut refutation = Refutation::new();
    let mut keep = |lemma: Lemma| {
        let lits = lemma.lits.iter().map(|lit| lit.dimacs().into()).collect();
        let hints = lemma.hints.iter().map(|hint| hint.id().get() as i64 * if hint.is_candidate() { -1 } else { 1 });
        refutation.insert(lemma.id.get() as i64, (lits, hints.collect()));
        Ok(())
    };
    let speculation =
        go_back(context, &queue, reader.origin(), end, Some(&mut keep)).map_err(|error| error.to_string())?;
    Ok((refutation, speculation))
}

/// Demands that each lemma follows from its hints, where the RAT candidates are the clauses that are used later.
/// Returns the number of RAT steps.
fn judge(formula: &[Clause], refutation: &Refutation) -> usize {
    let clause = |id: i64| formula.get(id as usize - 1).unwrap_or_else(|| &refutation[&id].0).clone();
    let follows = |hints: &[i64], lits: &[i64]| is_rup(&hints.iter().map(|&id| clause(id)).collect::<Vec<_>>(), lits);
    let mut used = BTreeSet::new();
    let mut rat_steps = 0;
    assert!(refutation.last_key_value().unwrap().1.0.is_empty());
    for (&id, (lits, hints)) in refutation.iter().rev() {
        assert!((lits.is_empty() || used.remove(&id)) && hints.iter().all(|hint| hint.abs() < id));
        used.extend(hints.iter().filter(|&&hint| hint > 0));
        if hints.first().is_some_and(|&hint| hint > 0) {
            assert!(follows(hints, lits));
            continue;
        }
        rat_steps += 1;
        let groups: Vec<&[i64]> = hints.chunk_by(|_, &next| next > 0).collect();
        let candidates = used.iter().copied().filter(|&id| clause(id).contains(&-lits[0]));
        assert!(candidates.eq(groups.iter().map(|group| -group[0])));
        for group in groups {
            let others = clause(-group[0]).into_iter().filter(|&lit| lit != -lits[0]);
            assert!(follows(&group[1..], &others.chain(lits.iter().copied()).collect::<Clause>()));
        }
    }
    assert!(used.iter().all(|&id| id as usize <= formula.len()));
    rat_steps
}

fn clauses_of(formula: &[Clause]) -> Clauses {
    formula.iter().map(|clause| lits(clause)).collect()
}

#[test]
fn speculation_that_rests_on_a_bad_lemma_is_dropped() {
    // The second lemma follows from the first, which is bad, and also from the first two clauses. The units 6 to 9
    // need those, so the main pass prefers them. A worker knows nothing of that.
    let mut formula: Vec<Clause> = vec![vec![3, 4], vec![-4, 1, 2], vec![-1, 5]];
    formula.extend(
        [[6, -3], [6, -4], [7, 4], [7, -1], [7, -2], [9, 1], [9, -5], [8, -1], [8, -2], [8, -3]].map(Vec::from),
    );
    formula.extend([[10, 11], [10, -11], [-10, 11], [-10, -11]].map(|[one, other]| vec![-6, -7, -8, -9, one, other]));
    let proof = "1 2 0\n1 2 3 0\nd 1 2 0\n6 0\n7 0\n9 0\nd 3 4 0\nd -4 1 2 0\n8 0\n10 0\n";
    let cluster = Cluster::alone();
    let clauses = clauses_of(&formula);
    let context = TrimContext { memory: 0, ..TrimContext::new(&cluster, &clauses) };
    let mut is_first_task = true;
    let (refutation, speculation) = check(&context, proof, || std::mem::take(&mut is_first_task)).unwrap();
    assert!(speculation == Speculation::Dropped);
    judge(&formula, &refutation);
}

#[test]
fn a_derivation_gives_just_what_its_live_goals_need() {
    let cluster = Cluster::alone();
    let formula = clauses_of(&[vec![1, 2], vec![1, -2], vec![-1, 3, 4]]);
    let clauses = clauses_of(&[vec![4, 3, 4], vec![1], vec![5, -5], vec![4, -1, 3], vec![1, 2]]);
    let ids = OnceLock::new();
    let on_end = |found: &[Option<ClauseId>]| {
        ids.set(found.iter().map(|id| id.map(ClauseId::get)).collect::<Vec<_>>()).unwrap();
        Ok(())
    };
    let context = TrimContext {
        goals: Some(Goals { clauses: &clauses, on_end: &on_end }),
        ..TrimContext::new(&cluster, &formula)
    };
    let (lemmas, _) = check(&context, "1 0\n-3 6 0\n3 4 0\n5 -5 0\nd 1 2 0\n", || false).unwrap();
    assert_eq!(ids.get().unwrap(), &[Some(6), Some(4), None, Some(3), None]);
    assert_eq!(lemmas.into_keys().collect::<Vec<_>>(), [4, 6]);
}

#[test]
fn speculation_verifies_what_one_thread_does_and_rejects_with_its_words() {
    let cluster = Cluster::alone();
    let [mut verified, mut rejected, mut rat_steps, mut differing] = [0; 4];
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let formula: Vec<Clause> =
            (0..random.usize(25..50)).map(|_| random_clause(&mut random, 3, VARIABLES)).collect();
        let proof = random_proof(&mut random, &formula, seed % 2 == 0);
        let clauses = clauses_of(&formula);
        let memory = [0, 1 << 13][random.usize(..2)];
        let context = TrimContext {
            memory,
            deletion_rule: DeletionRule::new(random.bool()),
            ..TrimContext::new(&cluster, &clauses)
        };
        let alone = check(&context, &proof, || false);
        let share = random.usize(2..=4);
        match check(&context, &proof, || random.usize(..4) < share) {
            Ok((refutation, _)) => {
                rat_steps += judge(&formula, &refutation);
                differing += usize::from(!alone.is_ok_and(|(lone, _)| lone == refutation));
                verified += 1;
            }
            Err(why) => {
                rejected += usize::from(why.contains("not RUP"));
                assert_eq!(alone.err(), Some(why), "seed {seed}");
            }
        }
    }
    assert!(
        verified > 50 && rejected > 10 && rat_steps > 5 && differing > 5,
        "{verified} {rejected} {rat_steps} {differing}"
    );
}
