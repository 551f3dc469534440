//! The clauses of a propagator, back to back. The first two literals of each are the watched ones.
//!
//! Of the input clauses that it shares with other propagators, it holds only the states.

use rustc_hash::FxHashMap;

use super::shared::{Occurrence, SharedInputs};
use crate::clause::{ClauseId, Lit};

/// A clause's offset in the arena, or `FIRST_SHARED` plus the index of a shared input clause.
pub(crate) type ClauseRef = usize;

const FIRST_SHARED: ClauseRef = 1 << (ClauseRef::BITS - 1);

pub(crate) const NO_REASON: ClauseRef = usize::MAX;

/// The words before a clause's literals. Word 0 holds its length, tier and state, from the low bits up.
const ID: usize = 1;
const HEADER: usize = 2;

const LEN_BITS: u32 = 29;
const LEN_MASK: u32 = (1 << LEN_BITS) - 1;
const STATE_SHIFT: u32 = LEN_BITS + 1;

/// A longer clause has one more word after its literals: where the last search for a watch ended.
/// Going on from there keeps the cost of falsifying it linear (Gent, 2013).
const LONG: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tier {
    Rest,
    Core,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum State {
    /// Not in the formula at present.
    Absent,
    /// In the formula, and reached by propagation.
    Watched,
    /// In the formula, false at the top level, and not watched.
    Parked,
    /// A shared clause for which a copy in the core stands.
    Copied,
}

#[derive(Default)]
pub(crate) struct Arena<'a> {
    words: Vec<u32>,
    /// By length, the clauses that were released, whose words can be used again.
    free: FxHashMap<usize, Vec<ClauseRef>>,
    shared: Option<SharedInputs<'a>>,
    /// By the index of an input clause.
    shared_states: Vec<State>,
}

/// The index of a shared clause in the formula.
pub(super) fn shared_index(clause: ClauseRef) -> Option<usize> {
    clause.checked_sub(FIRST_SHARED)
}

impl Occurrence {
    pub fn clause(self) -> ClauseRef {
        FIRST_SHARED + self.index()
    }
}

impl<'a> Arena<'a> {
    /// All of the `shared` clauses are absent at first.
    pub fn sharing(shared: SharedInputs<'a>) -> Self {
        Self { shared: Some(shared), shared_states: vec![State::Absent; shared.lists.end()], ..Self::default() }
    }

    /// The clause with this ID, if it is a shared one.
    pub fn shared_clause(&self, id: ClauseId) -> Option<ClauseRef> {
        self.shared?.lists.holds(id.index()).then_some(FIRST_SHARED + id.index())
    }

    /// The shared clauses that hold `lit`, in any state.
    #[inline]
    pub(super) fn occurrences(&self, lit: Lit) -> &'a [Occurrence] {
        self.shared.map_or(&[], |shared| shared.lists.occurrences(lit))
    }

    /// The shared clauses that hold `lit`, and are in the formula themselves or as a copy.
    pub fn present_shared_with(&self, lit: Lit) -> impl Iterator<Item = ClauseId> {
        let clauses = self.occurrences(lit).iter().map(|occurrence| occurrence.clause());
        clauses.filter(|&clause| self.state(clause) != State::Absent).map(|clause| self.id(clause))
    }

    /// All shared clauses that are in the formula, themselves or as a copy.
    pub fn present_shared(&self) -> impl Iterator<Item = ClauseRef> {
        (FIRST_SHARED..)
            .zip(&self.shared_states)
            .filter(|(_, state)| **state != State::Absent)
            .map(|(clause, _)| clause)
    }

    /// Makes those shared clauses present whose bits are set, with 32 input clauses to a word. No literal may have a
    /// value yet.
    pub fn set_shared_presence(&mut self, presence: &[u32]) {
        for (states, bits) in self.shared_states.chunks_mut(u32::BITS as usize).zip(presence) {
            for (bit, state) in states.iter_mut().enumerate() {
                *state = if bits >> bit & 1 == 1 { State::Watched } else { State::Absent };
            }
        }
    }

    /// Stores a clause, whose literals are distinct, as absent and outside the core.
    pub fn store(&mut self, id: ClauseId, lits: &[Lit]) -> ClauseRef {
        debug_assert!(lits.len() <= LEN_MASK as usize, "the limit on a step's length keeps it out of the flags");
        let released = self.free.get_mut(&lits.len()).and_then(Vec::pop);
        let clause = released.unwrap_or(self.words.len());
        if released.is_none() {
            self.words.resize(clause + HEADER + lits.len() + usize::from(lits.len() > LONG), 0);
        }
        let header = &mut self.words[clause..][..HEADER];
        header[0] = lits.len() as u32 | flags(Tier::Rest, State::Absent);
        header[ID] = id.get() as u32;
        self.lits_mut(clause).copy_from_slice(lits);
        clause
    }

    /// Lets a later clause take the words of an absent one.
    pub fn release(&mut self, clause: ClauseRef) {
        debug_assert!(self.state(clause) == State::Absent);
        self.free.entry(self.len(clause)).or_default().push(clause);
    }

    pub fn word_count(&self) -> usize {
        self.words.len()
    }

    fn len(&self, clause: ClauseRef) -> usize {
        (self.words[clause] & LEN_MASK) as usize
    }

    pub fn lits(&self, clause: ClauseRef) -> &[Lit] {
        match (shared_index(clause), self.shared) {
            (Some(index), Some(shared)) => shared.formula.get(index),
            _ => bytemuck::cast_slice(&self.words[clause + HEADER..][..self.len(clause)]),
        }
    }

    pub fn lits_mut(&mut self, clause: ClauseRef) -> &mut [Lit] {
        let len = self.len(clause);
        bytemuck::cast_slice_mut(&mut self.words[clause + HEADER..][..len])
    }

    pub fn id(&self, clause: ClauseRef) -> ClauseId {
        match shared_index(clause) {
            Some(index) => ClauseId::from_index(index),
            None => ClauseId::new(self.words[clause + ID].into()),
        }
    }

    pub fn tier(&self, clause: ClauseRef) -> Tier {
        [Tier::Rest, Tier::Core][(self.words[clause] >> LEN_BITS & 1) as usize]
    }

    pub fn state(&self, clause: ClauseRef) -> State {
        match shared_index(clause) {
            Some(index) => self.shared_states[index],
            None => [State::Absent, State::Watched, State::Parked][(self.words[clause] >> STATE_SHIFT) as usize],
        }
    }

    pub fn set_tier(&mut self, clause: ClauseRef, tier: Tier) {
        self.words[clause] = self.len(clause) as u32 | flags(tier, self.state(clause));
    }

    pub fn set_state(&mut self, clause: ClauseRef, state: State) {
        match shared_index(clause) {
            Some(index) => self.shared_states[index] = state,
            None => self.words[clause] = self.len(clause) as u32 | flags(self.tier(clause), state),
        }
    }

    /// Whether a watch of `clause` in this tier's list for `lit` is current, and not a stale one.
    pub fn watches(&self, clause: ClauseRef, tier: Tier, lit: Lit) -> bool {
        self.words[clause] & !LEN_MASK == flags(tier, State::Watched)
            && self.lits(clause).iter().take(2).any(|&watched| watched == lit)
    }

    /// The clause as seen from its watch of `lit`, unless that watch is stale.
    #[inline]
    pub fn watched(&mut self, clause: ClauseRef, tier: Tier, lit: Lit) -> Option<Watched<'_>> {
        let is_current = self.words[clause] & !LEN_MASK == flags(tier, State::Watched);
        let len = self.len(clause);
        let (lits, after) = self.words[clause + HEADER..].split_at_mut(len);
        let lits: &mut [Lit] = bytemuck::cast_slice_mut(lits);
        let first = *lits.first()?;
        let second = lits[len.min(2) - 1];
        // The operators that do not short-circuit make this one branch.
        if is_current & ((first == lit) | (second == lit)) {
            Some(Watched { lits, after, lit, other: lit.other_of([first, second]) })
        } else {
            None
        }
    }
}

fn flags(tier: Tier, state: State) -> u32 {
    (tier as u32) << LEN_BITS | (state as u32) << STATE_SHIFT
}

/// A clause that watches `lit`.
pub(crate) struct Watched<'a> {
    lits: &'a mut [Lit],
    /// The words after the literals. For a long clause, the first is where the last search ended.
    after: &'a mut [u32],
    lit: Lit,
    other: Lit,
}

impl Watched<'_> {
    /// The other watched literal. That of a unit is its own.
    #[inline]
    pub fn other(&self) -> Lit {
        self.other
    }

    /// An unwatched literal that `is_wanted`, after its index.
    #[inline]
    pub fn find_unwatched(&mut self, is_wanted: impl Fn(Lit) -> bool) -> Option<(usize, Lit)> {
        let mut listed = self.lits.iter().copied().enumerate();
        if self.lits.len() <= LONG {
            return listed.skip(2).find(|&(_, lit)| is_wanted(lit));
        }
        let start = (self.after[0] as usize).max(2);
        let later = listed.clone().skip(start).find(|&(_, lit)| is_wanted(lit));
        let found = later.or_else(|| listed.by_ref().take(start).skip(2).find(|&(_, lit)| is_wanted(lit)))?;
        self.after[0] = found.0 as u32;
        Some(found)
    }

    /// Watches the literal at `index` instead of `lit`.
    #[inline]
    pub fn move_watch(&mut self, index: usize) {
        debug_assert!(index >= 2, "the literal is not watched yet");
        let new_watch = self.lits[index];
        self.lits[0] = self.other;
        self.lits[1] = new_watch;
        self.lits[index] = self.lit;
    }
}
