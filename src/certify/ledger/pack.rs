//! Puts a rank's batches into parts of about equal cost.
//!
//! A solver's lemmas mostly name one another, so they make a part with few lines in the ledger. Whole
//! solvers are therefore packed, longest first into the emptiest part, and only one that dominates is cut.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::emit::BatchKind;

/// A cut solver costs about this factor more, since each stretch reads the clauses that are live across it.
const CUTTING_COST: f64 = 1.1;
/// How many further stretches are tried, beyond those without which some part would be empty or far too large.
const CUTS_TRIED: usize = 32;

struct Solver {
    /// The indices of its batches, in the order of the proof.
    batches: Vec<usize>,
    cost: u64,
    stretches: usize,
}

impl Solver {
    fn stretch_cost(&self) -> u64 {
        if self.stretches == 1 { self.cost } else { (self.cost as f64 * CUTTING_COST) as u64 / self.stretches as u64 }
    }
}

/// `batches` has each one's solver and cost, in the order of the proof. Returns their indices by part, also
/// in that order. There must be at least as many batches as `parts`.
pub(super) fn pack(batches: &[(BatchKind, u64)], parts: usize) -> Vec<Vec<usize>> {
    assert!(parts <= batches.len() && (parts > 0 || batches.is_empty()));
    if parts == 0 {
        return Vec::new();
    }
    let mut by_kind: BTreeMap<BatchKind, Solver> = BTreeMap::new();
    for (index, &(kind, cost)) in batches.iter().enumerate() {
        let solver = by_kind.entry(kind).or_insert(Solver { batches: Vec::new(), cost: 0, stretches: 1 });
        solver.batches.push(index);
        solver.cost += cost;
    }
    let mut solvers: Vec<Solver> = by_kind.into_values().collect();
    choose_stretches(&mut solvers, parts);

    let stretches: Vec<&[usize]> = solvers.iter().flat_map(|solver| stretch(solver, batches)).collect();
    let costs: Vec<u64> = stretches.iter().map(|stretch| stretch.iter().map(|&index| batches[index].1).sum()).collect();
    let mut packed = vec![Vec::new(); parts];
    for (stretch, part) in stretches.into_iter().zip(longest_first(&costs, parts).0) {
        packed[part].extend_from_slice(stretch);
    }
    for part in &mut packed {
        part.sort_unstable();
    }
    packed
}

/// Cuts the solver with the largest stretches once more, again and again, and keeps the best state.
fn choose_stretches(solvers: &mut [Solver], parts: usize) {
    let average = solvers.iter().map(|solver| solver.cost).sum::<u64>() / parts as u64;
    let mut largest: BinaryHeap<(u64, usize)> = solvers.iter().map(Solver::stretch_cost).zip(0..).collect();
    let mut stretch_count = solvers.len();
    // Returns the solver that it has cut, if its stretches were above `limit`.
    let mut cut_largest = |solvers: &mut [Solver], limit: u64| {
        while let Some(&(cost, index)) = largest.peek().filter(|(cost, _)| *cost >= limit) {
            debug_assert_eq!(cost, solvers[index].stretch_cost());
            largest.pop();
            if solvers[index].stretches < solvers[index].batches.len() {
                solvers[index].stretches += 1;
                largest.push((solvers[index].stretch_cost(), index));
                return Some(index);
            }
        }
        None
    };
    while cut_largest(solvers, if stretch_count < parts { 0 } else { 2 * average }).is_some() {
        stretch_count += 1;
    }

    let slowest_part = |solvers: &[Solver]| {
        let costs = solvers.iter().flat_map(|solver| std::iter::repeat_n(solver.stretch_cost(), solver.stretches));
        longest_first(&costs.collect::<Vec<_>>(), parts).1
    };
    let mut best = slowest_part(solvers);
    let mut since_best = Vec::new();
    for _ in 0..CUTS_TRIED {
        let Some(index) = cut_largest(solvers, average / 2) else { break };
        since_best.push(index);
        let slowest = slowest_part(solvers);
        if slowest < best - best / 20 {
            best = slowest;
            since_best.clear();
        }
    }
    for index in since_best {
        solvers[index].stretches -= 1;
    }
}

/// Cuts a solver's batches into its stretches, which are about equal and never empty.
fn stretch<'a>(solver: &'a Solver, batches: &[(BatchKind, u64)]) -> Vec<&'a [usize]> {
    let mut stretches = Vec::new();
    let mut rest = &solver.batches[..];
    let mut rest_cost = solver.cost;
    for left in (2..=solver.stretches).rev() {
        let wanted = rest_cost / left as u64;
        let mut len = 1;
        let mut cost = batches[rest[0]].1;
        while rest.len() - len >= left && cost + batches[rest[len]].1 / 2 < wanted {
            cost += batches[rest[len]].1;
            len += 1;
        }
        stretches.push(&rest[..len]);
        rest = &rest[len..];
        rest_cost -= cost;
    }
    stretches.push(rest);
    stretches
}

/// Graham's rule: the part for each of `costs`, and the cost of the fullest part.
fn longest_first(costs: &[u64], parts: usize) -> (Vec<usize>, u64) {
    let mut order: Vec<usize> = (0..costs.len()).collect();
    order.sort_by_key(|&index| Reverse(costs[index]));
    let mut emptiest: BinaryHeap<Reverse<(u64, usize)>> = (0..parts).map(|part| Reverse((0, part))).collect();
    let mut chosen = vec![0; costs.len()];
    let mut fullest = 0;
    for index in order {
        let mut top = emptiest.peek_mut().expect("there is a part");
        let Reverse((cost, part)) = &mut *top;
        *cost += costs[index];
        chosen[index] = *part;
        fullest = fullest.max(*cost);
    }
    (chosen, fullest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For solvers with these numbers of equal batches: how many batches of each solver each part gets.
    fn packed(sizes: &[usize], parts: usize) -> Vec<Vec<usize>> {
        let solver_of: Vec<usize> = sizes.iter().enumerate().flat_map(|(solver, &size)| vec![solver; size]).collect();
        let batch = |&solver: &usize| (BatchKind::Lemmas { solver_index: solver as u32 }, 1000);
        let packed = pack(&solver_of.iter().map(batch).collect::<Vec<_>>(), parts);
        let count = |part: &[usize], solver| part.iter().filter(|&&index| solver_of[index] == solver).count();
        packed.iter().map(|part| (0..sizes.len()).map(|solver| count(part, solver)).collect()).collect()
    }

    #[test]
    fn small_solvers_are_grouped_and_only_a_dominant_one_is_stretchd() {
        assert_eq!(packed(&[51, 20, 15, 14], 2), [[51, 0, 0, 0], [0, 20, 15, 14]]);
        assert_eq!(packed(&[80, 10, 10], 2), [[40, 10, 0], [40, 0, 10]]);
        assert_eq!(packed(&[9], 3), [[3], [3], [3]]);
    }

    #[test]
    fn every_batch_is_in_one_part_and_no_part_is_empty() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let batch =
                |_| (BatchKind::Lemmas { solver_index: random.u32(..5) }, 1 + (random.u64(..9999) >> random.u32(..12)));
            let batches: Vec<_> = (0..20).map(batch).collect();
            let packed = pack(&batches, random.usize(1..=20));
            assert!(packed.iter().all(|part| !part.is_empty() && part.is_sorted()));
            let mut all = packed.concat();
            all.sort_unstable();
            assert!(all.into_iter().eq(0..20));
        }
    }
}
