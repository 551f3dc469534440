//! Chooses where to cut, so that the checker takes about as long for every part.
//!
//! Costs are in the time that cake_lpr takes for a hint, about 0.4 microseconds. A part pays for its
//! lemmas, for reading its formula, and for reading and finding its goal.

use crate::clause::Clauses;
use crate::cluster::Cluster;
use crate::emit::{LastUse, LemmaStack, Source};
use crate::error::Result;
use crate::parallel::Cancel;

pub(crate) const MOST_PARTS: usize = 1 << 16;

const LEMMA_COST: f64 = 6.0;
/// For each literal of a formula, and each of its clauses.
const READING_COST: f64 = 1.7;
const GOAL_COST: f64 = 2.3;
/// Below about a second, a proof is not worth cutting.
const SMALL_PROOF: f64 = 2.5e6;
/// About 250 MB of LRAT. Larger parts would make the first checkers wait, and fill the scratch disk.
const LARGEST_PART: f64 = 8e7;
/// How much faster cutting is than checking.
const CUTTING_SPEED: f64 = 20.0;

/// The fewest places that a cut is chosen from, unless the proof has fewer lemmas.
const FEWEST_PLACES: usize = 1 << 12;

pub(crate) struct Plan {
    /// For each part, how many lemmas there are up to its end.
    pub(crate) ends: Vec<u64>,
    /// For each input clause, how many lemmas there are up to its last use. 0 if it is not used.
    pub(crate) input_lifetimes: Vec<u64>,
}

/// A place between two lemmas.
#[derive(Clone, Copy, Default)]
struct Place {
    lemmas: u64,
    /// The cost of all lemmas before it.
    work: f64,
    /// The literals and clauses that a cut here carries over.
    carried: f64,
}

impl Plan {
    /// Without a number of `parts`, it takes the one with which `checkers` at once would finish first.
    pub fn new(
        cluster: &Cluster,
        formula: &Clauses,
        lemmas: &mut LemmaStack,
        parts: Option<usize>,
        checkers: usize,
    ) -> Result<Self> {
        let mut plan = Self { ends: Vec::new(), input_lifetimes: vec![0; formula.len()] };
        let mut places = plan.survey(cluster, lemmas, FEWEST_PLACES.max(8 * parts.unwrap_or(checkers)))?;
        plan.carry_inputs(formula, &mut places);
        let cuts = match parts {
            Some(parts) => balance(&places, parts),
            None => fastest(&places, checkers),
        };
        plan.ends = cuts[1..].iter().map(|&cut| places[cut].lemmas).collect();
        Ok(plan)
    }

    pub fn parts(&self) -> usize {
        self.ends.len()
    }

    /// Walks through the lemmas once. The places are about evenly spaced, and the last is the end.
    fn survey(&mut self, cluster: &Cluster, lemmas: &mut LemmaStack, fewest: usize) -> Result<Vec<Place>> {
        let (mut places, mut here, mut spacing) = (vec![Place::default()], Place::default(), 0.0);
        let (mut live, mut literals) = (0u64, 0);
        lemmas.keep_for_rewind()?;
        while let Some(batch) = lemmas.next()? {
            cluster.check_cancelled()?;
            assert_eq!(batch.direct_input_count(), 0, "the batches of a chain list their input clauses");
            literals += batch.lits().iter().filter(|&&byte| byte < 0x80).count() as u64;
            let clause_size = 1.0 + literals as f64 / (here.lemmas + batch.lemma_count() as u64) as f64;
            for lemma in batch.lemmas() {
                (here.lemmas, live) = (here.lemmas + 1, live + 1);
                here.work += LEMMA_COST + lemma.hints.len() as f64;

                for antecedent in lemma.introduced.map(|index| batch.antecedent(index)) {
                    match self.input_lifetimes.get_mut((antecedent.hint.id().get() as usize).wrapping_sub(1)) {
                        Some(lifetime) => *lifetime = here.lemmas,
                        None => live = live.saturating_sub(u64::from(antecedent.last_use == LastUse::Yes)),
                    }
                }
                if here.work >= places[places.len() - 1].work + spacing {
                    places.push(Place { carried: live as f64 * clause_size, ..here });
                }
                if places.len() > 2 * fewest {
                    places = places.into_iter().step_by(2).collect();
                    spacing = here.work / fewest as f64;
                }
            }
        }
        lemmas.rewind();
        places.retain(|place| place.lemmas < here.lemmas);
        places.push(here);
        Ok(places)
    }

    /// The first part reads the whole formula, and a later one the input clauses that are still used.
    fn carry_inputs(&self, formula: &Clauses, places: &mut [Place]) {
        let mut dying = vec![0.0; places.len()];
        for (lits, &lifetime) in formula.iter().zip(&self.input_lifetimes) {
            dying[places.partition_point(|place| place.lemmas < lifetime)] += lits.len() as f64 + 1.0;
        }
        let mut carried = 0.0;
        for (place, dying) in places.iter_mut().zip(dying).rev() {
            place.carried += carried;
            carried += dying;
        }
        places[0].carried = carried;
    }
}

fn cost(from: Place, to: Place) -> f64 {
    READING_COST * from.carried + to.work - from.work + GOAL_COST * to.carried
}

/// Cuts, as indices of `places` from the first to the last, such that no part costs more than `limit`
/// unless it cannot be shorter.
fn cut_within(places: &[Place], limit: f64) -> Vec<usize> {
    let mut cuts = vec![0];
    while let Some(&start) = cuts.last().filter(|&&start| start + 1 < places.len()) {
        let reach = start + places[start..].partition_point(|place| place.work - places[start].work <= limit);
        cuts.push((start + 1..reach).rfind(|&end| cost(places[start], places[end]) <= limit).unwrap_or(start + 1));
    }
    cuts
}

/// The cuts into so many `parts` whose costliest part is cheapest.
fn balance(places: &[Place], parts: usize) -> Vec<usize> {
    let (mut too_low, mut enough) = (0.0, cost(places[0], places[places.len() - 1]) + 1.0);
    for _ in 0..32 {
        let limit = (too_low + enough) / 2.0;
        *if cut_within(places, limit).len() <= parts + 1 { &mut enough } else { &mut too_low } = limit;
    }
    let mut cuts = cut_within(places, enough);
    // Where reading the formulas costs most, fewer parts would do as well as those asked for.
    while cuts.len() <= parts.min(places.len() - 1) {
        let halves = cuts.windows(2).filter(|pair| pair[1] - pair[0] > 1).map(|pair| pair[0].midpoint(pair[1]));
        let halves: Vec<usize> = halves.take(parts + 1 - cuts.len()).collect();
        cuts.extend(halves);
        cuts.sort_unstable();
    }
    cuts
}

/// Tries ever more parts, and takes more only where that saves a tenth of the time.
fn fastest(places: &[Place], checkers: usize) -> Vec<usize> {
    let work = places[places.len() - 1].work;
    let time = |cuts: &[usize]| {
        let costs = cuts.windows(2).map(|pair| cost(places[pair[0]], places[pair[1]]));
        let waves = (cuts.len() - 1).div_ceil(checkers) as f64;
        waves * costs.fold(0.0, f64::max) + work / waves / CUTTING_SPEED
    };
    let fewest = (work / LARGEST_PART).ceil() as usize;
    let fewest = if fewest > checkers { fewest.next_multiple_of(checkers) } else { fewest };
    let mut best = balance(places, fewest.min(MOST_PARTS));
    let counts = (1..=16).map(|power| 1 << power).filter(|&count| count < checkers).chain([
        checkers,
        2 * checkers,
        4 * checkers,
    ]);
    for count in counts.filter(|&count| count > fewest && count <= MOST_PARTS && work >= SMALL_PROOF) {
        let cuts = balance(places, count);
        if time(&cuts) < 0.9 * time(&best) {
            best = cuts;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A proof of 1,000 lemmas that each cost `work`, with the same amount `carried` over every cut.
    fn even(work: f64, first_formula: f64, carried: f64) -> Vec<Place> {
        let mut places: Vec<_> =
            (0..=1000).map(|lemmas| Place { lemmas, work: work * lemmas as f64, carried }).collect();
        (places[0].carried, places[1000].carried) = (first_formula, 0.0);
        places
    }

    #[test]
    fn a_part_with_a_larger_formula_gets_fewer_lemmas() {
        assert_eq!(balance(&even(1.0, 0.0, 0.0), 4), [0, 250, 500, 750, 1000]);
        assert_eq!(balance(&even(READING_COST, 200.0, 0.0), 4), [0, 100, 400, 700, 1000]);
        assert_eq!([7, 1000, 5000].map(|parts| balance(&even(1.0, 1e6, 1e3), parts).len() - 1), [7, 1000, 1000]);
    }

    #[test]
    fn a_proof_is_cut_only_as_far_as_that_pays() {
        let parts = |work, carried, checkers| fastest(&even(work, carried, carried), checkers).len() - 1;
        assert_eq!([parts(100.0, 0.0, 64), parts(1e4, 1e7, 64), parts(1e4, 10.0, 1)], [1, 1, 1]);
        assert_eq!([parts(1e4, 1e4, 2), parts(1e5, 1e4, 50), parts(1e6, 1e4, 2)], [2, 200, 14]);
    }
}
