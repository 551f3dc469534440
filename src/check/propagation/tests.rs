//! The propagator's top level against plain unit propagation, while clauses come and go.

use rustc_hash::FxHashSet;

use super::{ClauseLoader, ClauseRef, Propagator};
use crate::clause::{ClauseId, Lit, Var, lits};

const VARIABLES: u32 = 40;

/// The true literals, or `None` at a conflict.
fn plain_top_level(clauses: &[Vec<Lit>]) -> Option<FxHashSet<Lit>> {
    let mut truth = FxHashSet::default();
    loop {
        let before = truth.len();
        for clause in clauses {
            match clause.iter().filter(|&&lit| !truth.contains(&!lit)).collect::<Vec<_>>()[..] {
                [] => return None,
                [&unit] => _ = truth.insert(unit),
                _ => {}
            }
        }
        if truth.len() == before {
            return Some(truth);
        }
    }
}

#[test]
fn the_top_level_follows_additions_and_deletions() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut propagator = Propagator::default();
        let mut live: Vec<ClauseRef> = Vec::new();
        let mut loader = ClauseLoader::new(Var::new(VARIABLES), 1000);
        propagator.reserve(loader.count());
        for _ in 0..300 {
            if random.usize(..80) < live.len() {
                let clause = live.swap_remove(random.usize(..live.len()));
                propagator.remove(clause);
                propagator.arena.release(clause);
            } else {
                let len = random.choice([1, 2, 2, 2, 2, 2, 3, 3, 60]).unwrap();
                // The literals of a long clause have one sign, so that it is no tautology.
                let variables = if len > 3 { VARIABLES } else { 14 };
                let lits: Vec<Lit> =
                    (0..len).map(|_| Var::new(random.u32(1..=variables)).lit(len > 3 || random.bool())).collect();
                let clause = propagator.arena.store(ClauseId::NONE, loader.load(&lits));
                propagator.insert(clause);
                live.push(clause);
                if random.bool() {
                    propagator.promote(live[random.usize(..live.len())]);
                }
            }
            let expected =
                plain_top_level(&live.iter().map(|&clause| propagator.arena.lits(clause).to_vec()).collect::<Vec<_>>());
            let all = (1..=VARIABLES).flat_map(|number| [false, true].map(|sign| Var::new(number).lit(sign)));
            let found = propagator.settle(drop).is_none().then(|| all.filter(|&lit| propagator.is_true(lit)).collect());
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}

#[test]
fn a_loader_drops_repeats_and_numbers_large_variables_densely() {
    let mut loader = ClauseLoader::new(Var::MAX, 1);
    assert_eq!(loader.load(&lits(&[2, -2_000_000_000, 2, 77, -2_000_000_000])), lits(&[2, -5, 6]));
    assert!(
        loader.matches(&lits(&[6, 2, -5])) && !loader.matches(&lits(&[6, 2, 5])) && !loader.matches(&lits(&[6, 2]))
    );
    assert_eq!([loader.outer(lits(&[5])[0]), loader.outer(lits(&[-2])[0])][..], lits(&[2_000_000_000, -2]));
}
