//! Unit propagation with watched literals that prefers core clauses: those known to be needed.
//!
//! The *top level* is what the clauses imply without assumptions. It is kept up to date as clauses
//! come and go, at a cost that follows what changes and not the size of the formula. For that, one
//! invariant holds there: if a watched literal is false, the clause's other watched literal is true.
//!
//! Shared input clauses have no watches, and are outside the core. One that joins the core is copied.
//! None is ever removed.

use rustc_hash::FxHashMap;

use super::arena::{Arena, ClauseRef, NO_REASON, State, Tier, shared_index};
use super::shared::SharedInputs;
use crate::clause::Lit;

const TRUE: i8 = 1;
const FALSE: i8 = -1;
const UNASSIGNED: i8 = 0;

/// A longer watch list is not searched for a clause that leaves. Propagation drops the stale watch, or
/// else a sweep.
const LONGEST_SEARCH: usize = 1024;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Watch {
    clause: ClauseRef,
    /// While this literal is true, the clause need not be read.
    blocker: Lit,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Implication {
    pub reason: ClauseRef,
    /// The index on a trail that is never cleared. So the other literals of the reason have smaller ones.
    pub position: usize,
}

/// An implied literal. The position tells whether it is still the same assignment of it.
struct Dependent {
    lit: Lit,
    position: usize,
}

#[derive(Default)]
pub(crate) struct Propagator<'a> {
    pub arena: Arena<'a>,
    /// By tier and literal. A unit clause is in its one literal's list.
    watches: [Vec<Vec<Watch>>; 2],
    /// By literal, `TRUE`, `FALSE` or `UNASSIGNED`.
    values: Vec<i8>,
    /// Why and when each assigned variable got its value.
    implications: Vec<Implication>,
    /// The literals that became true since the top level was last settled.
    trail: Vec<Lit>,
    /// The position of the trail's first literal.
    trail_start: usize,
    /// By tier, how much of the trail is propagated.
    heads: [usize; 2],
    /// By false literal of the top level, the literals whose reasons hold it.
    dependents: FxHashMap<Lit, Vec<Dependent>>,
    /// Clauses that were false at the top level. They wait here, unwatched, while they are.
    parked: Vec<ClauseRef>,
    /// How many watches were left stale since the last sweep.
    stale_watches: usize,
}

/// Why a visit of a watch list ended.
enum Visit {
    Done,
    Conflict(ClauseRef),
    /// Something was implied, so the core has its turn before the list goes on from here.
    Paused(usize),
}

impl<'a> Propagator<'a> {
    pub fn sharing(inputs: SharedInputs<'a>) -> Self {
        Self { arena: Arena::sharing(inputs), ..Self::default() }
    }

    /// Makes room for the literals below `literals`.
    pub fn reserve(&mut self, literals: usize) {
        if self.values.len() < literals {
            self.values.resize(literals, UNASSIGNED);
            self.implications.resize(literals / 2, Implication::default());
            for lists in &mut self.watches {
                lists.resize_with(literals, Vec::new);
            }
        }
    }

    pub fn is_true(&self, lit: Lit) -> bool {
        self.values[lit.index()] == TRUE
    }

    pub fn is_false(&self, lit: Lit) -> bool {
        self.values[lit.index()] == FALSE
    }

    pub fn implication(&self, lit: Lit) -> Implication {
        self.implications[lit.var().index()]
    }

    /// The literal whose reason is `clause`, if there is one.
    pub fn implied_by(&self, clause: ClauseRef) -> Option<Lit> {
        let watched_count = if shared_index(clause).is_some() { usize::MAX } else { 2 };
        let watched = self.arena.lits(clause).iter().take(watched_count);
        watched.copied().find(|&lit| self.is_true(lit) && self.implication(lit).reason == clause)
    }

    pub fn trail(&self) -> &[Lit] {
        &self.trail
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit, reason: ClauseRef) {
        debug_assert_eq!(self.values[lit.index()], UNASSIGNED, "a variable is assigned once");
        self.values[lit.index()] = TRUE;
        self.values[(!lit).index()] = FALSE;
        let position = self.trail_start + self.trail.len();
        self.implications[lit.var().index()] = Implication { reason, position };
        self.trail.push(lit);
    }

    fn unassign(&mut self, lit: Lit) {
        self.values[lit.index()] = UNASSIGNED;
        self.values[(!lit).index()] = UNASSIGNED;
    }

    /// Cuts the trail back to a length at which it was fully propagated. 0 is the top level.
    pub fn backtrack(&mut self, len: usize) {
        for index in len..self.trail.len() {
            self.unassign(self.trail[index]);
        }
        self.trail.truncate(len);
        self.heads = [len; 2];
    }

    /// Adds a stored clause at the top level. `settle` must follow before any assumption.
    pub fn insert(&mut self, clause: ClauseRef) {
        if self.attach(clause).is_some() {
            self.park(clause);
        }
        // A unit is the best reason: it shortens later hints, and frees the old reason for deletion.
        if let [unit] = *self.arena.lits(clause)
            && self.is_true(unit)
        {
            self.implications[unit.var().index()].reason = clause;
        }
    }

    /// Watches the two literals that backtracking frees first, and implies the only one that is
    /// not false. Returns the clause if it is a conflict.
    pub fn attach(&mut self, clause: ClauseRef) -> Option<ClauseRef> {
        if shared_index(clause).is_some() {
            self.arena.set_state(clause, State::Watched);
            return self.apply_shared(clause);
        }
        let len = self.arena.lits(clause).len();
        for watched in 0..len.min(2) {
            let lits = self.arena.lits(clause);
            let best = (watched..len)
                .find(|&index| !self.is_false(lits[index]))
                .or_else(|| (watched..len).max_by_key(|&index| self.implication(lits[index]).position))
                .expect("the range is not empty");
            self.arena.lits_mut(clause).swap(watched, best);
        }
        self.watch(clause);
        let lits = self.arena.lits(clause);
        let first = match lits.first() {
            Some(&first) if !self.is_false(first) => first,
            _ => return Some(clause),
        };
        if !self.is_true(first) && lits.get(1).is_none_or(|&second| self.is_false(second)) {
            self.assign(first, clause);
        }
        None
    }

    /// Implies the only literal of a shared clause that is not false. Returns the clause if it is a conflict.
    fn apply_shared(&mut self, clause: ClauseRef) -> Option<ClauseRef> {
        let mut open = self.arena.lits(clause).iter().copied().filter(|&lit| !self.is_false(lit));
        match (open.next(), open.next()) {
            (None, _) => return Some(clause),
            (Some(unit), None) if !self.is_true(unit) => self.assign(unit, clause),
            _ => {}
        }
        None
    }

    fn watch(&mut self, clause: ClauseRef) {
        self.arena.set_state(clause, State::Watched);
        let lists = &mut self.watches[self.arena.tier(clause) as usize];
        match *self.arena.lits(clause) {
            [] => {}
            [unit] => lists[unit.index()].push(Watch { clause, blocker: unit }),
            [first, second, ..] => {
                lists[first.index()].push(Watch { clause, blocker: second });
                lists[second.index()].push(Watch { clause, blocker: first });
            }
        }
    }

    fn detach(&mut self, clause: ClauseRef) {
        self.arena.set_state(clause, State::Absent);
        if shared_index(clause).is_some() {
            return;
        }
        for &lit in self.arena.lits(clause).iter().take(2) {
            let watches = &mut self.watches[self.arena.tier(clause) as usize][lit.index()];
            if watches.len() > LONGEST_SEARCH {
                self.stale_watches += 1;
            } else if let Some(index) = watches.iter().rposition(|watch| { watch.clause } == clause) {
                watches.swap_remove(index);
            }
        }
        // A sweep takes about this number of steps, so its cost for each stale watch is constant.
        if self.stale_watches > self.values.len() + self.arena.word_count() / 2 {
            self.sweep_long_lists();
        }
    }

    /// Without this, a literal that never becomes false would keep a watch of every clause that it ever had.
    fn sweep_long_lists(&mut self) {
        self.stale_watches = 0;
        for tier in [Tier::Rest, Tier::Core] {
            for (watches, code) in self.watches[tier as usize].iter_mut().zip(0..) {
                if watches.len() > LONGEST_SEARCH {
                    watches.retain(|watch| self.arena.watches(watch.clause, tier, Lit::from_code(code)));
                    watches.shrink_to(2 * watches.len());
                }
            }
        }
    }

    fn park(&mut self, clause: ClauseRef) {
        self.detach(clause);
        self.arena.set_state(clause, State::Parked);
        self.parked.push(clause);
    }

    /// Moves a clause into the core.
    pub fn promote(&mut self, clause: ClauseRef) {
        if shared_index(clause).is_some() {
            return self.copy_into_core(clause);
        }
        let is_watched = self.arena.state(clause) == State::Watched;
        if is_watched {
            self.detach(clause);
        }
        self.arena.set_tier(clause, Tier::Core);
        if is_watched {
            self.watch(clause);
        }
    }

    /// The shared clause must be a conflict, or else imply nothing new.
    fn copy_into_core(&mut self, shared: ClauseRef) {
        let lits = self.arena.lits(shared).to_vec();
        let copy = self.arena.store(self.arena.id(shared), &lits);
        self.arena.set_tier(copy, Tier::Core);
        if let Some(implied) = self.implied_by(shared) {
            self.implications[implied.var().index()].reason = copy;
        }
        match self.arena.state(shared) {
            State::Watched => _ = self.attach(copy),
            State::Parked => self.park(copy),
            State::Absent | State::Copied => panic!("only a present clause joins the core, and only once"),
        }
        self.arena.set_state(shared, State::Copied);
    }

    /// Takes a clause out at the settled top level, with all that rests on it alone. `settle` must
    /// follow before any assumption.
    pub fn remove(&mut self, clause: ClauseRef) {
        debug_assert!(self.trail.is_empty(), "the top level is settled");
        assert!(shared_index(clause).is_none(), "a shared clause may have a copy, which would stay");
        self.detach(clause);
        let Some(implied) = self.implied_by(clause) else { return };
        match self.other_reason(implied) {
            Some(reason) => self.set_reason(implied, reason),
            None => self.retract(implied),
        }
    }

    /// The clauses that watch `lit`. A shared clause counts as watching all of its literals.
    fn watchers(&self, lit: Lit) -> impl Iterator<Item = ClauseRef> {
        let own = [Tier::Core, Tier::Rest].into_iter().flat_map(move |tier| {
            let listed = self.watches[tier as usize][lit.index()].iter().map(|watch| watch.clause);
            listed.filter(move |&clause| self.arena.watches(clause, tier, lit))
        });
        let shared = self.arena.occurrences(lit).iter().map(|occurrence| occurrence.clause());
        own.chain(shared.filter(|&clause| self.arena.state(clause) == State::Watched))
    }

    /// A clause that implies the true `lit` from literals that were false before it.
    fn other_reason(&self, lit: Lit) -> Option<ClauseRef> {
        let position = self.implication(lit).position;
        let is_earlier = |other: Lit| self.is_false(other) && self.implication(other).position < position;
        self.watchers(lit)
            .find(|&clause| self.arena.lits(clause).iter().all(|&other| other == lit || is_earlier(other)))
    }

    fn set_reason(&mut self, lit: Lit, reason: ClauseRef) {
        self.implications[lit.var().index()].reason = reason;
        let position = self.implication(lit).position;
        for &other in self.arena.lits(reason) {
            if other != lit {
                self.dependents.entry(other).or_default().push(Dependent { lit, position });
            }
        }
    }

    /// Unassigns `root` and all that was implied with its help, and restores the watches' invariant.
    fn retract(&mut self, root: Lit) {
        self.unassign(root);
        let mut retracted = vec![root];
        let mut next = 0;
        while let Some(&lit) = retracted.get(next) {
            next += 1;
            for Dependent { lit: dependent, position } in self.dependents.remove(&!lit).unwrap_or_default() {
                let implication = self.implication(dependent);
                if self.is_true(dependent)
                    && implication.position == position
                    && self.arena.lits(implication.reason).len() > 1
                {
                    self.unassign(dependent);
                    retracted.push(dependent);
                }
            }
        }
        let may_be_unit = |clause: &ClauseRef| match *self.arena.lits(*clause) {
            [first, second, ..] if shared_index(*clause).is_none() => self.is_false(first) || self.is_false(second),
            _ => true,
        };
        let mut affected: Vec<_> = retracted.iter().flat_map(|&lit| self.watchers(lit)).filter(may_be_unit).collect();
        affected.sort_unstable();
        affected.dedup();
        for clause in affected {
            self.detach(clause);
            self.insert(clause);
        }
    }

    /// Propagates at the top level. Returns a clause that is false there, and tells `on_true` each
    /// literal that became true.
    pub fn settle(&mut self, mut on_true: impl FnMut(Lit)) -> Option<ClauseRef> {
        loop {
            while let Some(conflict) = self.propagate_at::<true>() {
                self.park(conflict);
            }
            for lit in std::mem::take(&mut self.trail) {
                self.set_reason(lit, self.implication(lit).reason);
                self.trail_start += 1;
                on_true(lit);
            }
            self.heads = [0; 2];
            let &clause = self.parked.last()?;
            let is_parked = self.arena.state(clause) == State::Parked;
            if is_parked && self.arena.lits(clause).iter().all(|&lit| self.is_false(lit)) {
                return Some(clause);
            }
            self.parked.pop();
            if is_parked {
                self.insert(clause);
            }
        }
    }

    /// Makes those of `lits` false that are not yet. None may be true or opposite to another.
    pub fn assume_false(&mut self, lits: &[Lit]) {
        for &lit in lits {
            if !self.is_false(lit) {
                self.assign(!lit, NO_REASON);
            }
        }
    }

    /// Propagates under assumptions. Returns a conflict.
    pub fn propagate(&mut self) -> Option<ClauseRef> {
        self.propagate_at::<false>()
    }

    /// Propagates core first: the other clauses get to imply one literal whenever the core has none left.
    /// After a conflict, the literal that led to it is still to be propagated.
    fn propagate_at<const TOP_LEVEL: bool>(&mut self) -> Option<ClauseRef> {
        let mut resume = 0;
        loop {
            while let Some(&lit) = self.trail.get(self.heads[Tier::Core as usize]) {
                if let Visit::Conflict(clause) = self.visit::<true, TOP_LEVEL>(!lit, 0) {
                    return Some(clause);
                }
                self.heads[Tier::Core as usize] += 1;
            }
            let &lit = self.trail.get(self.heads[Tier::Rest as usize])?;
            match self.visit_rest::<TOP_LEVEL>(!lit, resume) {
                Visit::Conflict(clause) => return Some(clause),
                Visit::Paused(next) => resume = next,
                Visit::Done => {
                    self.heads[Tier::Rest as usize] += 1;
                    resume = 0;
                }
            }
        }
    }

    /// Visits the shared clauses that hold a literal that became false, and then its watches outside the core.
    /// `next` counts through both lists.
    #[inline]
    fn visit_rest<const TOP_LEVEL: bool>(&mut self, falsified: Lit, mut next: usize) -> Visit {
        let occurrences = self.arena.occurrences(falsified);
        while let Some(&occurrence) = occurrences.get(next) {
            next += 1;
            let [one, other] = occurrence.next.map(|lit| self.values[lit.index()]);
            // The sum is negative only if one of the two is false, and neither is true.
            if one + other >= 0 || self.arena.state(occurrence.clause()) != State::Watched {
                continue;
            }
            let assigned_count = self.trail.len();
            if occurrence.is_whole() && one != other {
                self.assign(occurrence.next[usize::from(one == FALSE)], occurrence.clause());
            } else if let Some(conflict) = self.apply_shared(occurrence.clause()) {
                return Visit::Conflict(conflict);
            }
            if self.trail.len() > assigned_count {
                return Visit::Paused(next);
            }
        }
        match self.visit::<false, TOP_LEVEL>(falsified, next - occurrences.len()) {
            Visit::Paused(next) => Visit::Paused(occurrences.len() + next),
            outcome => outcome,
        }
    }

    /// Visits the clauses that watch a literal that became false. At the top level, a true literal
    /// excuses a clause only if it is watched, so that `retract` finds the clause again.
    #[inline]
    fn visit<const CORE: bool, const TOP_LEVEL: bool>(&mut self, falsified: Lit, mut next: usize) -> Visit {
        let tier = if CORE { Tier::Core } else { Tier::Rest };
        let mut watches = std::mem::take(&mut self.watches[tier as usize][falsified.index()]);
        let mut outcome = Visit::Done;
        while let Some(watch) = watches.get_mut(next) {
            next += 1;
            let values = &self.values[..];
            let clause = watch.clause;
            if !TOP_LEVEL && values[watch.blocker.index()] == TRUE {
                continue;
            }
            let Some(mut watched) = self.arena.watched(clause, tier, falsified) else {
                next -= 1;
                watches.swap_remove(next);
                continue;
            };
            let other = watched.other();
            watch.blocker = other;
            if values[other.index()] == TRUE {
                continue;
            }
            if let Some((index, open)) = watched.find_unwatched(|lit| values[lit.index()] != FALSE) {
                if !TOP_LEVEL && values[open.index()] == TRUE {
                    watch.blocker = open;
                    continue;
                }
                watched.move_watch(index);
                next -= 1;
                self.watches[tier as usize][open.index()].push(watches.swap_remove(next));
            } else if values[other.index()] == FALSE {
                outcome = Visit::Conflict(clause);
                break;
            } else {
                self.assign(other, clause);
                if !CORE {
                    outcome = Visit::Paused(next);
                    break;
                }
            }
        }
        self.watches[tier as usize][falsified.index()] = watches;
        outcome
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::clause::{ClauseId, Var};

    #[test]
    fn a_long_list_loses_its_stale_watches_and_keeps_the_others() {
        const LIVE: u32 = 2000;
        let lit = |number: u32| Var::new(number).positive();
        let mut propagator = Propagator::default();
        propagator.reserve(Var::new(3 * LIVE).lit_count());
        let mut live = VecDeque::new();
        // Each round has a literal of its own, which all of its clauses watch.
        for round in 1..=40 {
            for other in LIVE..2 * LIVE {
                live.push_back(propagator.arena.store(ClauseId::NONE, &[lit(round), lit(other)]));
                propagator.insert(live[live.len() - 1]);
                if round > 1 {
                    let oldest = live.pop_front().unwrap();
                    propagator.remove(oldest);
                    propagator.arena.release(oldest);
                }
            }
        }
        assert!(propagator.watches.iter().flatten().map(Vec::len).sum::<usize>() < 12 * LIVE as usize);
        propagator.assume_false(&[lit(40)]);
        assert!(propagator.propagate().is_none() && (LIVE..2 * LIVE).all(|other| propagator.is_true(lit(other))));
    }
}
