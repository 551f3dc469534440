//! How many of the given-up cubes a job splits, so that the splitting does not run away where it does not help.
//!
//! Each refutation earns some splits. Without any, the job only probes: it splits a few cubes in each round, and stops
//! once many more variables have not made a piece easy enough.

/// Each split adds a folder to the paths of its pieces, and those must stay within what file systems take.
pub(super) const MAX_SPLITS: usize = 200;

const SPLITS_PER_REFUTATION: usize = 8;
/// A probe makes this number of pieces, or one for each thread if that is more.
const PIECES_PER_PROBE: usize = 32;
pub(super) const MAX_FRUITLESS_VARIABLES: u32 = 16;

#[derive(Default)]
pub(super) struct SplitBudget {
    /// The cubes that the job's solvers have refuted since it last split.
    refutations: usize,
    /// The depths of all rounds of splitting since the last refutation.
    fruitless_variables: u32,
}

impl SplitBudget {
    pub fn note_refutation(&mut self) {
        self.refutations += 1;
        self.fruitless_variables = 0;
    }

    pub fn note_splitting(&mut self, depth: u32) {
        self.refutations = 0;
        self.fruitless_variables += depth;
    }

    pub fn is_used_up(&self) -> bool {
        self.fruitless_variables >= MAX_FRUITLESS_VARIABLES
    }

    /// Those of the `cubes` to split now on `depth` variables. They are sorted by how often they were split before.
    pub fn choose(&self, mut cubes: Vec<usize>, depth: u32, threads: usize) -> Vec<usize> {
        let probe = PIECES_PER_PROBE.max(threads).div_ceil(1 << depth).max(2);
        let count = if self.is_used_up() { 0 } else { probe.max(SPLITS_PER_REFUTATION * self.refutations) };
        // The deepest cubes are the likeliest to yield. The shallowest give all others their turn.
        if let Some(surplus) = cubes.len().checked_sub(count) {
            cubes.drain(count / 2..count / 2 + surplus);
        }
        cubes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refutations_earn_splits_and_without_any_the_probing_ends() {
        let mut budget = SplitBudget::default();
        let choose = |budget: &SplitBudget| budget.choose((0..100).collect(), 4, 1);
        for _ in 0..4 {
            assert_eq!(choose(&budget), [0, 99]);
            budget.note_splitting(4);
        }
        assert!(budget.is_used_up() && choose(&budget).is_empty());
        budget.note_refutation();
        assert_eq!(choose(&budget), [0, 1, 2, 3, 96, 97, 98, 99]);
        (0..12).for_each(|_| budget.note_refutation());
        assert_eq!(choose(&budget).len(), 100);
        assert_eq!(SplitBudget::default().choose((0..100).collect(), 4, 640).len(), 40);
    }
}
