//! One thread's fast path, which confirms plain RUP steps and leaves all others in doubt.
//!
//! Most hints are short clauses that were hints a moment ago. So a worker numbers the hints of
//! many steps, and then copies each new clause into a table of its own: those look-ups do not wait
//! for one another, as they would between propagations. Eight literals are then weighed at once,
//! without a branch.

use std::ops::Range;

use super::database::{Clause, Database};
use super::rule;
use crate::clause::{Assignment, Dictionary, Hint, Lit, Var};
use crate::formats::varint;

/// Past so many clauses, the table has outgrown the processor's cache, and starts again.
const MOST_COPIES: usize = 1 << 14;

/// A literal that is not false weighs this much more than its code. A clause's weight therefore
/// tells whether it has none, one or several such literals, and which one.
const OPEN: u64 = 1 << 33;

/// The weights take eight bytes for each literal, so a formula with more goes without them.
const MOST_WEIGHED: Var = Var::new(1 << 18);

pub(super) struct Added {
    pub clause: Clause,
    /// Its index in the chunk.
    pub step: usize,
    pub hints: Range<usize>,
}

struct Copied {
    /// The first eight literals, in pairs, which halves the registers that they take.
    first: [u64; 4],
    clause: Clause,
    is_longer: bool,
}

pub(super) struct Worker {
    round: u64,
    dictionary: Dictionary,
    /// By number in the dictionary.
    copies: Vec<Copied>,
    /// The numbered hints of a task's steps, and where each step's end.
    numbers: Vec<u32>,
    ends: Vec<usize>,
    codes: Vec<Hint>,
    /// By literal. The length is a power of two.
    weights: Vec<u64>,
    assignment: Assignment,
}

impl Worker {
    pub fn new() -> Self {
        let (copies, numbers, ends, codes) = Default::default();
        Self {
            round: 0,
            dictionary: Dictionary::new(),
            copies,
            numbers,
            ends,
            codes,
            weights: vec![0],
            assignment: Assignment::default(),
        }
    }

    /// Those of `steps` that it cannot confirm. Their ranges refer to the encoded `hints`.
    pub fn unconfirmed<'a>(&mut self, database: &Database, steps: &'a [Added], hints: &[u8]) -> Vec<&'a Added> {
        if database.largest_variable >= MOST_WEIGHED {
            self.assignment.reserve(database.largest_variable);
            let is_doubted = |step: &&Added| {
                varint::decode(&hints[step.hints.clone()], &mut self.codes).is_none()
                    || !rule::is_rup(database, &mut self.assignment, step.clause, &self.codes)
            };
            return steps.iter().filter(is_doubted).collect();
        }
        if std::mem::replace(&mut self.round, database.round()) != self.round || self.copies.len() > MOST_COPIES {
            self.dictionary.clear();
            self.copies.clear();
        }
        let literals = (database.largest_variable.lit_count() as u64).next_power_of_two();
        self.weights.extend((self.weights.len() as u64..literals).map(|lit| OPEN + lit));
        self.numbers.clear();
        self.ends.clear();
        for step in steps {
            // Without hints, a step is left in doubt.
            if varint::decode(&hints[step.hints.clone()], &mut self.codes).is_some() {
                self.dictionary.number(&self.codes, &mut self.numbers);
            }
            self.ends.push(self.numbers.len());
        }
        self.copy_new_clauses(database);
        let mut start = 0;
        let doubted = steps.iter().zip(&self.ends).filter(|&(step, &end)| {
            let numbers = &mut self.numbers[std::mem::replace(&mut start, end)..end];
            numbers.is_empty() || !refutes(database, step.clause, numbers, &self.copies, &mut self.weights)
        });
        doubted.map(|(step, _)| step).collect()
    }

    fn copy_new_clauses(&mut self, database: &Database) {
        let known = self.copies.len();
        self.copies.extend(self.dictionary.hints()[known..].iter().map(|&code| {
            // The default is never live.
            let clause = database.find(code.id()).filter(|_| !code.is_candidate()).unwrap_or_default();
            Copied { first: [0; 4], clause, is_longer: false }
        }));
        for copied in &mut self.copies[known..] {
            let fours = database.fours(copied.clause);
            let four = |index: usize| *fours.get(index).unwrap_or(&[Lit::PADDING; 4]);
            let ([a, b, c, d], [e, f, g, h]) = (four(0), four(1));
            let pair = |low: Lit, high: Lit| u64::from(low.code()) | u64::from(high.code()) << 32;
            (copied.first, copied.is_longer) = ([pair(a, b), pair(c, d), pair(e, f), pair(g, h)], fours.len() > 2);
        }
    }
}

/// Whether negating `lemma` and propagating `hints` in turn gives a conflict. Each hint is
/// overwritten with the literal that it made false.
#[inline(never)]
fn refutes(database: &Database, lemma: Clause, hints: &mut [u32], copies: &[Copied], weights: &mut [u64]) -> bool {
    // No literal is past the mask, which only spares the compiler's checks and splits a pair.
    let mask = weights.len() - 1;
    let weights = &mut weights[..=mask];
    // A tautology has a variable false both ways, which is harmless: it holds anyway.
    database.fours(lemma).iter().for_each(|four| four.iter().for_each(|&lit| weights[lit.index() & mask] = 0));
    let (mut is_refuted, mut done) = (false, 0);
    // Some processors start no load before the addresses of all earlier stores are known, and the
    // store below is known late. So each turn loads the next clause, and the number after that.
    let load = |number: u32| {
        let copied = &copies[number as usize];
        (copied.first, copied.is_longer | !copied.clause.is_live_at(lemma))
    };
    let number_at = |hints: &[u32], index: usize| hints[index.min(hints.len() - 1)];
    let (mut next, mut number_after) = (load(number_at(hints, 0)), number_at(hints, 1));
    while done < hints.len() {
        let (pairs, is_unusual) = std::mem::replace(&mut next, load(number_after));
        number_after = number_at(hints, done + 2);
        let weigh = |lit: u64| weights[lit as usize & mask];
        let weigh_pair = |pair: u64| weigh(pair) + weigh(pair >> 32);
        let mut weight = weigh_pair(pairs[0]) + weigh_pair(pairs[1]) + weigh_pair(pairs[2]) + weigh_pair(pairs[3]);
        if is_unusual {
            let clause = copies[hints[done] as usize].clause;
            if !clause.is_live_at(lemma) {
                break;
            }
            let weigh_four = |four: &[Lit; 4]| four.iter().map(|&lit| weigh(lit.code().into())).sum::<u64>();
            weight += database.fours(clause)[2..].iter().map(weigh_four).sum::<u64>();
        }
        if weight / OPEN == 1 {
            weights[(weight as usize ^ 1) & mask] = 0;
            hints[done] = (!Lit::from_code(weight as u32)).code();
        } else if weight == 0 {
            is_refuted = true;
            break;
        } else {
            hints[done] = Lit::PADDING.code();
        }
        done += 1;
    }
    let mut reopen = |lit: &Lit| weights[lit.index() & mask] = OPEN + u64::from(lit.code());
    hints[..done].iter().for_each(|&code| reopen(&Lit::from_code(code)));
    database.fours(lemma).iter().for_each(|four| four.iter().for_each(&mut reopen));
    weights[Lit::PADDING.index()] = 0;
    is_refuted
}
