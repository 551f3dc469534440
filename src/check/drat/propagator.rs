//! Unit propagation with watched literals that prefers core clauses: those known to be needed.

use crate::formats::{Lit, variable};

/// A clause's offset in the arena.
pub(super) type ClauseRef = usize;

pub(super) const NO_REASON: ClauseRef = usize::MAX;

/// The words before a clause's literals. Its first two literals are the watched ones.
const LEN: usize = 0;
const ID: usize = 1;
const PIVOT: usize = 2;
const HEADER: usize = 3;

const TRUE: i8 = 1;
const FALSE: i8 = -1;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Watch {
    clause: ClauseRef,
    /// While this literal is true, the clause need not be read.
    blocker: Lit,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tier {
    Core,
    Rest,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Implication {
    pub reason: ClauseRef,
    /// On the trail.
    pub position: usize,
}

#[derive(Default)]
pub(super) struct Propagator {
    arena: Vec<u32>,
    /// By tier and literal.
    watches: [Vec<Vec<Watch>>; 2],
    /// The attached clauses that are too short to watch.
    short: Vec<ClauseRef>,
    values: Vec<i8>,
    /// By variable.
    pub implications: Vec<Implication>,
    trail: Vec<Lit>,
    /// By tier, how much of the trail is propagated.
    heads: [usize; 2],
}

/// Why a visit of a watch list ended.
enum Visit {
    Done,
    Conflict(ClauseRef),
    /// Something was implied, so the core has its turn before the list goes on from here.
    Paused(usize),
}

impl Propagator {
    pub fn reserve(&mut self, literals: usize) {
        if self.values.len() < literals {
            self.values.resize(literals, 0);
            self.implications.resize(literals / 2, Implication::default());
            self.watches.iter_mut().for_each(|tier| tier.resize_with(literals, Vec::new));
        }
    }

    pub fn store(&mut self, id: u32, lits: &[Lit]) -> ClauseRef {
        let clause = self.arena.len();
        self.arena.extend([lits.len() as u32, id, lits.first().copied().unwrap_or(0)]);
        self.arena.extend_from_slice(lits);
        clause
    }

    pub fn lits(&self, clause: ClauseRef) -> &[Lit] {
        &self.arena[clause + HEADER..][..self.arena[clause + LEN] as usize]
    }

    pub fn id(&self, clause: ClauseRef) -> u32 {
        self.arena[clause + ID]
    }

    /// The literal that was first when the clause was stored.
    pub fn pivot(&self, clause: ClauseRef) -> Lit {
        self.arena[clause + PIVOT]
    }

    pub fn is_true(&self, lit: Lit) -> bool {
        self.values[lit as usize] == TRUE
    }

    pub fn is_false(&self, lit: Lit) -> bool {
        self.values[lit as usize] == FALSE
    }

    pub fn implication(&self, lit: Lit) -> Implication {
        self.implications[variable(lit) as usize]
    }

    pub fn is_reason(&self, clause: ClauseRef) -> bool {
        self.lits(clause).iter().take(2).any(|&lit| self.is_true(lit) && self.implication(lit).reason == clause)
    }

    pub fn level(&self) -> usize {
        self.trail.len()
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit, reason: ClauseRef) {
        self.values[lit as usize] = TRUE;
        self.values[lit as usize ^ 1] = FALSE;
        self.implications[variable(lit) as usize] = Implication { reason, position: self.trail.len() };
        self.trail.push(lit);
    }

    /// Goes back to a level that was fully propagated.
    pub fn undo(&mut self, level: usize) {
        for lit in self.trail.drain(level..) {
            self.values[lit as usize] = 0;
            self.values[lit as usize ^ 1] = 0;
        }
        self.heads = [level; 2];
    }

    /// Watches the two literals that an `undo` frees first, and tells whether at most one is not
    /// false. That one is then the clause's first.
    pub fn attach(&mut self, clause: ClauseRef, tier: Tier) -> bool {
        let len = self.lits(clause).len();
        if len < 2 {
            self.short.push(clause);
            return true;
        }
        for place in 0..2 {
            let lits = self.lits(clause);
            let open = (place..len).find(|&index| !self.is_false(lits[index]));
            let best = open.or_else(|| (place..len).max_by_key(|&index| self.implication(lits[index]).position));
            self.arena.swap(clause + HEADER + place, clause + HEADER + best.unwrap_or(place));
        }
        self.watch(clause, tier);
        self.is_false(self.lits(clause)[1])
    }

    fn watch(&mut self, clause: ClauseRef, tier: Tier) {
        let (first, second) = (self.lits(clause)[0], self.lits(clause)[1]);
        self.watches[tier as usize][first as usize].push(Watch { clause, blocker: second });
        self.watches[tier as usize][second as usize].push(Watch { clause, blocker: first });
    }

    pub fn detach(&mut self, clause: ClauseRef, tier: Tier) {
        let [first, second, ..] = *self.lits(clause) else {
            self.short
                .iter()
                .rposition(|&other| other == clause)
                .into_iter()
                .for_each(|index| _ = self.short.swap_remove(index));
            return;
        };
        for lit in [first, second] {
            let watches = &mut self.watches[tier as usize][lit as usize];
            if let Some(index) = watches.iter().rposition(|watch| { watch.clause } == clause) {
                watches.swap_remove(index);
            }
        }
    }

    pub fn promote(&mut self, clause: ClauseRef) {
        if self.lits(clause).len() >= 2 {
            self.detach(clause, Tier::Rest);
            self.watch(clause, Tier::Core);
        }
    }

    /// Implies the first literal of a clause whose others are false. Returns a conflict.
    pub fn imply(&mut self, clause: ClauseRef) -> Option<ClauseRef> {
        match self.lits(clause).first() {
            Some(&lit) if self.is_true(lit) => None,
            Some(&lit) if !self.is_false(lit) => {
                self.assign(lit, clause);
                None
            }
            _ => Some(clause),
        }
    }

    /// Propagates from nothing but the attached clauses. Returns a conflict.
    pub fn restart(&mut self) -> Option<ClauseRef> {
        self.undo(0);
        (0..self.short.len()).find_map(|index| self.imply(self.short[index])).or_else(|| self.propagate())
    }

    /// Returns a conflict.
    pub fn propagate(&mut self) -> Option<ClauseRef> {
        let mut resume = 0;
        loop {
            while let Some(&lit) = self.trail.get(self.heads[Tier::Core as usize]) {
                self.heads[Tier::Core as usize] += 1;
                if let Visit::Conflict(clause) = self.visit::<true>(lit ^ 1, 0) {
                    return Some(clause);
                }
            }
            let &lit = self.trail.get(self.heads[Tier::Rest as usize])?;
            match self.visit::<false>(lit ^ 1, resume) {
                Visit::Conflict(clause) => return Some(clause),
                Visit::Paused(next) => resume = next,
                Visit::Done => {
                    self.heads[Tier::Rest as usize] += 1;
                    resume = 0;
                }
            }
        }
    }

    /// Visits the clauses that watch a literal that became false.
    #[inline]
    fn visit<const CORE: bool>(&mut self, falsified: Lit, mut next: usize) -> Visit {
        let tier = if CORE { Tier::Core } else { Tier::Rest } as usize;
        let mut watches = std::mem::take(&mut self.watches[tier][falsified as usize]);
        let mut outcome = Visit::Done;
        while let Some(watch) = watches.get_mut(next) {
            next += 1;
            let values = &self.values[..];
            if values[watch.blocker as usize] == TRUE {
                continue;
            }
            let clause = watch.clause;
            let len = self.arena[clause + LEN] as usize;
            let [first, second, rest @ ..] = &mut self.arena[clause + HEADER..][..len] else { continue };
            let other = *first ^ *second ^ falsified;
            watch.blocker = other;
            if values[other as usize] == TRUE {
                continue;
            }
            if let Some(open) = rest.iter_mut().find(|lit| values[**lit as usize] != FALSE) {
                if values[*open as usize] == TRUE {
                    watch.blocker = *open;
                    continue;
                }
                (*first, *second, *open) = (other, *open, falsified);
                next -= 1;
                self.watches[tier][*second as usize].push(watches.swap_remove(next));
            } else if values[other as usize] == FALSE {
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
        self.watches[tier][falsified as usize] = watches;
        outcome
    }
}
