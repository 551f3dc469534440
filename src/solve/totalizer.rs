//! Encodes a cardinality constraint as a totalizer, and picks counters to split on by the rule of
//! Battleman, Reeves and Heule, "Problem Partitioning via Proof Prefixes".

use crate::clause::{Cnf, Lit};
use crate::error::{Error, Result};
use crate::formats::AtLeast;

const MAX_CLAUSES: usize = 1 << 28;

/// A binary tree whose nodes count, in unary, the true literals below them.
pub(crate) struct Totalizer {
    inputs: usize,
    /// The bound of the encoded form, at-least or at-most. Nodes count up to one more.
    bound: usize,
    /// By depth, the root's being 0, then from left to right: each node's counters.
    nodes: Vec<Vec<Vec<Lit>>>,
}

impl Totalizer {
    /// Adds the constraint to `cnf`. One that plain clauses express gets no totalizer.
    pub fn encode(cnf: &mut Cnf, constraint: &AtLeast) -> Result<Option<Self>> {
        let lits = &constraint.lits;
        let least = constraint.bound.max(0) as usize;
        match least {
            0 => {}
            _ if least > lits.len() => cnf.clauses.push(&[]),
            1 => cnf.clauses.push(lits),
            _ if least == lits.len() => {
                for &lit in lits {
                    cnf.clauses.push(&[lit]);
                }
            }
            _ => return Self::build(cnf, lits, least).map(Some),
        }
        Ok(None)
    }

    fn build(cnf: &mut Cnf, lits: &[Lit], least: usize) -> Result<Self> {
        let is_at_most = lits.len() - least < least;
        let bound = if is_at_most { lits.len() - least } else { least };
        if cnf.clauses.len() + max_clauses(lits.len(), bound + 1) > MAX_CLAUSES {
            return Err(Error::malformed(format!(
                "a bound of {least} on {} literals is past the limit of {MAX_CLAUSES} clauses",
                lits.len()
            )));
        }
        let mut totalizer = Self { inputs: lits.len(), bound, nodes: Vec::new() };
        let counted: Vec<Lit> = lits.iter().map(|&lit| if is_at_most { !lit } else { lit }).collect();
        let root = totalizer.node(cnf, &counted, 0);
        cnf.clauses.push(&[if is_at_most { !root[bound] } else { root[bound - 1] }]);
        Ok(totalizer)
    }

    /// Counter `i`, from 0, holds exactly if more than `i` of `lits` do. Both directions are
    /// encoded, so that either side of a split on a counter tells the solver something.
    fn node(&mut self, cnf: &mut Cnf, lits: &[Lit], depth: usize) -> Vec<Lit> {
        self.nodes.resize_with(self.nodes.len().max(depth + 1), Vec::new);
        let mut counters = lits.to_vec();
        if lits.len() > 1 {
            let (left, right) = lits.split_at(lits.len().div_ceil(2));
            let left = self.node(cnf, left, depth + 1);
            let right = self.node(cnf, right, depth + 1);
            counters = (0..lits.len().min(self.bound + 1)).map(|_| cnf.fresh_variable().positive()).collect();
            encode_sum(cnf, &left, &right, &counters);
        }
        self.nodes[depth].push(counters.clone());
        counters
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// One counter of each node from `start` down, in the order in which they are split on.
    pub fn splitting_counters(&self, start: usize) -> impl Iterator<Item = Counter> {
        self.nodes.iter().enumerate().skip(start).flat_map(move |(depth, nodes)| {
            let mut nodes: Vec<_> = (1..).zip(nodes).collect();
            nodes.sort_by_key(|(_, counters)| std::cmp::Reverse(counters.len()));
            nodes.into_iter().map(move |(node, counters)| {
                let count = (self.bound * counters.len() / self.inputs + node % 2).clamp(1, counters.len());
                Counter { lit: counters[count - 1], depth, node, count }
            })
        })
    }

    /// The start from which `wanted` counters fill whole depths, or come closest to that.
    pub fn default_start(&self, wanted: usize) -> usize {
        let left_over = |start: &usize| {
            let mut left = wanted;
            for nodes in &self.nodes[*start..] {
                if nodes.len() > left {
                    break;
                }
                left -= nodes.len();
            }
            left
        };
        (1..self.nodes.len()).min_by_key(left_over).unwrap_or(1)
    }
}

/// Adds the clauses by which the unary number `sum` is `left` plus `right`, as far as it has counters.
fn encode_sum(cnf: &mut Cnf, left: &[Lit], right: &[Lit], sum: &[Lit]) {
    // "At least 0" is true and "more than all" is false. Neither has a literal, and the clauses need none.
    let at_least = |counters: &[Lit], count: usize| counters.get(count.checked_sub(1)?).copied();
    let fewer_than = |counters: &[Lit], count: usize| at_least(counters, count).map(|lit| !lit);
    let mut add = |lits: [Option<Lit>; 3]| cnf.clauses.push_all(lits.into_iter().flatten());
    for i in 0..=left.len() {
        for j in 0..=right.len() {
            if let Some(reached) = at_least(sum, i + j) {
                add([fewer_than(left, i), fewer_than(right, j), Some(reached)]);
            }
            if let Some(not_exceeded) = fewer_than(sum, i + j + 1) {
                add([at_least(left, i + 1), at_least(right, j + 1), Some(not_exceeded)]);
            }
        }
    }
}

/// A counter holds if at least `count` literals below the `node`th node of its `depth` do.
pub(crate) struct Counter {
    pub lit: Lit,
    pub depth: usize,
    pub node: usize,
    pub count: usize,
}

/// An upper bound on the clauses of a tree over this number of `inputs`, whose nodes count up to `cut`.
fn max_clauses(inputs: usize, cut: usize) -> usize {
    let half = inputs.div_ceil(2);
    if inputs < 2 { 0 } else { 2 * (half.min(cut) + 1).pow(2) + 2 * max_clauses(half, cut) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::Var;

    fn totalizer(cnf: &mut Cnf, lits: Vec<Lit>, bound: i64) -> Option<Totalizer> {
        Totalizer::encode(cnf, &AtLeast { bound, lits }).unwrap()
    }

    #[test]
    fn picks_the_counters_of_the_papers_example() {
        // At most 7 of 16 literals.
        let mut cnf = Cnf { variables: Var::new(16), ..Cnf::default() };
        let totalizer = totalizer(&mut cnf, (1..=16).map(|number| !Var::new(number).positive()).collect(), 9).unwrap();
        let counters = totalizer.splitting_counters(totalizer.default_start(6)).take(6);
        let picked: Vec<_> = counters.map(|counter| (counter.depth, counter.node, counter.count)).collect();
        assert_eq!(picked, [(1, 1, 4), (1, 2, 3), (2, 1, 2), (2, 2, 1), (2, 3, 2), (2, 4, 1)]);
        assert_eq!(totalizer.default_start(12), 2);
    }

    /// The values that unit propagation gives all variables, or `None` at a conflict.
    fn propagate(cnf: &Cnf, inputs: u32, assignment: u32) -> Option<Vec<bool>> {
        let mut values: Vec<_> = (0..=cnf.variables.get())
            .map(|number| (number <= inputs).then_some(assignment << 1 >> number & 1 == 1))
            .collect();
        for _ in 0..2 {
            for lits in cnf.clauses.iter() {
                let open: Vec<_> =
                    lits.iter().filter(|&&lit| values[lit.var().index()] != Some(lit.is_negative())).collect();
                if open.iter().all(|lit| Some(lit) == open.first()) {
                    let unit = **open.first()?;
                    values[unit.var().index()] = Some(!unit.is_negative());
                }
            }
        }
        Some(values.into_iter().map(|value| value.expect("the inputs define every counter")).collect())
    }

    #[test]
    fn agrees_with_counting_for_every_bound_and_assignment() {
        let mut random = fastrand::Rng::with_seed(8);
        for (size, bound) in (0..=9).flat_map(|size| (-1..=size + 2).map(move |bound| (size, bound))) {
            // Literals repeat and oppose one another.
            let lits: Vec<Lit> = (0..size).map(|_| Lit::from_code(random.u32(2..14))).collect();
            let mut cnf = Cnf { variables: Var::new(6), ..Cnf::default() };
            let totalizer = totalizer(&mut cnf, lits.clone(), bound);
            assert!(totalizer.is_none_or(|totalizer| totalizer.bound as i64 == bound.min(size - bound)));
            for assignment in 0..64 {
                let count = lits
                    .iter()
                    .filter(|&&lit| assignment << 1 >> lit.var().get() & 1 != u32::from(lit.is_negative()))
                    .count();
                assert_eq!(
                    propagate(&cnf, 6, assignment).is_some(),
                    count as i64 >= bound,
                    "{bound} of {lits:?} under {assignment:b}"
                );
            }
        }
    }
}
