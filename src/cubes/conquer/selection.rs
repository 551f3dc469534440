//! Which of the given cubes a job takes, with all of their pieces: those of its slice, or of a random sample.

use rustc_hash::{FxHashMap, FxHashSet};
use sha2::{Digest, Sha256};

use crate::clause::{Clauses, Lit};
use crate::cubes::cube::{is_contradictory, negation};
use crate::cubes::folder::CubeName;

/// Fewer cubes may share a literal by chance.
const MIN_TELLING_CUBES: usize = 16;

/// Every `count`th given cube from `index` on. The first slice also has the cover.
#[derive(Clone, Copy)]
pub(crate) struct Slice {
    pub index: usize,
    pub count: usize,
}

impl Slice {
    pub(super) fn has(self, cube: &CubeName) -> bool {
        debug_assert!(self.index < self.count, "the options were validated");
        cube.given_number().unwrap_or(0) % self.count == self.index
    }

    pub(super) fn is_whole(self) -> bool {
        self.count == 1
    }

    /// Says why the slice is not like the others, if it is not.
    pub(super) fn flaw(self, cubes: &Clauses) -> Option<String> {
        let Self { index, count } = self;
        if index >= cubes.len() {
            return Some(format!("the slice {index}/{count} has no cube, since there are only {}", cubes.len()));
        }
        if self.is_whole() || count >= cubes.len() {
            return None;
        }
        let why = match self.fixed_literal(cubes) {
            _ if count % 2 == 0 => "an even stride fixes the last split variables".into(),
            Some(lit) => format!("all of its cubes have the literal {lit}"),
            None => return None,
        };
        Some(format!(
            "the slice {index}/{count} is unfair: {why}, so it may be far harder or easier than the others. Take an \
             odd number of slices, best a prime such as 101, or for a random sample `options.sample`"
        ))
    }

    /// One that all cubes of the slice have, and at most half of all cubes.
    fn fixed_literal(self, cubes: &Clauses) -> Option<Lit> {
        let own = || cubes.iter().skip(self.index).step_by(self.count);
        let size = Some(own().count()).filter(|&size| size >= MIN_TELLING_CUBES)?;
        let mut counts: FxHashMap<Lit, usize> = FxHashMap::default();
        for negated in own().flat_map(negation) {
            *counts.entry(!negated).or_default() += 1;
        }
        let is_rare = |lit: &Lit| 2 * cubes.iter().filter(|cube| cube.contains(lit)).count() <= cubes.len();
        own().next()?.iter().copied().filter(|lit| counts[lit] == size).find(is_rare)
    }
}

/// Some given cubes, drawn at random, and the cover.
pub(crate) struct Sample {
    pub seed: u64,
    numbers: FxHashSet<usize>,
}

impl Sample {
    /// Takes the cubes with the smallest hashes, so that anyone can repeat the draw, and a larger sample has all cubes
    /// of a smaller one. A contradictory cube would show nothing.
    pub fn draw(cubes: &Clauses, size: usize, seed: u64) -> Self {
        let hash = |number: usize| <[u8; 32]>::from(Sha256::digest(format!("{seed} {number}")));
        let mut numbers: Vec<usize> = (0..cubes.len()).filter(|&number| !is_contradictory(cubes.get(number))).collect();
        numbers.sort_by_cached_key(|&number| hash(number));
        Self { seed, numbers: numbers.into_iter().take(size).collect() }
    }

    pub(super) fn size(&self) -> usize {
        self.numbers.len()
    }

    pub(super) fn has(&self, cube: &CubeName) -> bool {
        cube.given_number().is_none_or(|number| self.numbers.contains(&number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{Var, lits};
    use crate::cubes::cube::cube_over;

    fn tree(depth: u32) -> Clauses {
        let variables: Vec<Var> = (1..=depth).map(Var::new).collect();
        (0..1 << depth).map(|index| cube_over(&variables, index)).collect()
    }

    #[test]
    fn a_stride_that_fixes_a_variable_is_unfair() {
        let flaw = |index, count, cubes: &Clauses| Slice { index, count }.flaw(cubes).unwrap_or_default();
        assert!(flaw(417, 1000, &tree(13)).contains("even stride") && flaw(9, 11, &tree(3)).contains("no cube"));
        for (index, count) in [(0, 1), (1, 3), (41, 101), (5, 8192)] {
            assert_eq!(flaw(index, count, &tree(13)), "");
        }
        let thirds: Clauses = (0..90).map(|number| lits(&[99, 1 + number % 3])).collect();
        assert!(flaw(1, 3, &thirds).contains("have the literal 2") && flaw(1, 5, &thirds).is_empty());
    }

    #[test]
    fn a_sample_grows_by_its_seed_and_favours_no_cube() {
        let cubes = tree(4);
        let mut draws = [0; 16];
        for seed in 0..400 {
            let [small, large] = [4, 8].map(|size| Sample::draw(&cubes, size, seed).numbers);
            assert!(small.len() == 4 && small.is_subset(&large));
            small.into_iter().for_each(|number| draws[number] += 1);
        }
        assert!(draws.iter().all(|count| (70..130).contains(count)), "{draws:?}");
        assert_eq!(Sample::draw(&[lits(&[1]), lits(&[2, -2])].into_iter().collect(), 5, 0).size(), 1);
    }
}
