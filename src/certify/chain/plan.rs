//! Chooses where to cut, so that the checker takes about as long for every part.
//!
//! Costs are in the time that cake_lpr takes for a hint, about 0.4 microseconds. A part pays for its
//! lemmas, for reading its formula, and for reading and finding its goal.

use crate::certify::files::MAX_PARTS;
use crate::certify::store::BatchStore;
use crate::clause::Clauses;
use crate::cluster::Cluster;
use crate::emit::LastUse;
use crate::error::Result;
use crate::parallel::Cancel;

const LEMMA_COST: f64 = 6.0;
/// For each literal of a formula, and each of its clauses.
const READING_COST: f64 = 1.7;
const GOAL_COST: f64 = 2.3;
/// Below about a second, a proof is not worth cutting.
const SMALL_PROOF: f64 = 2.5e6;
/// About 250 MB of LRAT. Larger parts would make the first checkers wait, and fill the scratch disk.
const MAX_PART_COST: f64 = 8e7;
/// How much faster cutting is than checking.
const CUTTING_SPEED: f64 = 20.0;

/// The fewest points that a cut is chosen from, unless the proof has fewer lemmas.
const MIN_POINTS: usize = 1 << 12;

pub(super) struct Plan {
    /// For each part, how many lemmas there are up to its end.
    pub ends: Vec<u64>,
    /// For each input clause, how many lemmas there are up to its last use. 0 if it is not used.
    pub input_lifetimes: Vec<u64>,
}

/// A point between two lemmas, where the proof may be cut.
#[derive(Clone, Copy, Default)]
struct CutPoint {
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
        lemmas: &BatchStore,
        parts: Option<usize>,
        checkers: usize,
    ) -> Result<Self> {
        let mut plan = Self { ends: Vec::new(), input_lifetimes: vec![0; formula.len()] };
        let mut points = plan.survey(cluster, lemmas, MIN_POINTS.max(8 * parts.unwrap_or(checkers)))?;
        plan.carry_inputs(formula, &mut points);
        let cuts = match parts {
            Some(parts) => balance(&points, parts),
            None => fastest(&points, checkers),
        };
        plan.ends = cuts[1..].iter().map(|&cut| points[cut].lemmas).collect();
        assert!(plan.ends.is_sorted_by(|end, next| end < next), "no part is empty");
        assert_eq!(plan.ends.last(), Some(&lemmas.lemma_count()), "the last part ends with the proof");
        Ok(plan)
    }

    pub fn parts(&self) -> usize {
        self.ends.len()
    }

    /// Walks through the lemmas once. The points are about evenly spaced, and the last is the end.
    fn survey(&mut self, cluster: &Cluster, lemmas: &BatchStore, fewest: usize) -> Result<Vec<CutPoint>> {
        let mut points = vec![CutPoint::default()];
        let mut here = CutPoint::default();
        let mut spacing = 0.0;
        let mut live_lemmas = 0u64;
        let mut literals = 0;
        for index in 0..lemmas.entries().len() {
            cluster.check_cancelled()?;
            let batch = lemmas.load_listed(index)?;
            literals += batch.lits().iter().filter(|&&byte| byte < 0x80).count() as u64;
            let clause_size = 1.0 + literals as f64 / (here.lemmas + batch.lemma_count() as u64) as f64;
            for lemma in batch.lemmas() {
                here.lemmas += 1;
                here.work += LEMMA_COST + lemma.hints.len() as f64;
                live_lemmas += 1;
                for antecedent in lemma.introduced.map(|index| batch.antecedent(index)) {
                    match self.input_lifetimes.get_mut((antecedent.hint.id().get() as usize).wrapping_sub(1)) {
                        Some(lifetime) => *lifetime = here.lemmas,
                        None if antecedent.last_use == LastUse::Yes => live_lemmas = live_lemmas.saturating_sub(1),
                        None => {}
                    }
                }
                if here.work >= points[points.len() - 1].work + spacing {
                    points.push(CutPoint { carried: live_lemmas as f64 * clause_size, ..here });
                }
                if points.len() > 2 * fewest {
                    points = points.into_iter().step_by(2).collect();
                    spacing = here.work / fewest as f64;
                }
            }
        }
        points.retain(|point| point.lemmas < here.lemmas);
        points.push(here);
        Ok(points)
    }

    /// The first part reads the whole formula, and a later one the input clauses that are still used.
    fn carry_inputs(&self, formula: &Clauses, points: &mut [CutPoint]) {
        let mut dying = vec![0.0; points.len()];
        for (lits, &lifetime) in formula.iter().zip(&self.input_lifetimes) {
            dying[points.partition_point(|point| point.lemmas < lifetime)] += lits.len() as f64 + 1.0;
        }
        let mut carried = 0.0;
        for (point, dying) in points.iter_mut().zip(dying).rev() {
            point.carried += carried;
            carried += dying;
        }
        points[0].carried = carried;
    }
}

fn cost(from: CutPoint, to: CutPoint) -> f64 {
    READING_COST * from.carried + to.work - from.work + GOAL_COST * to.carried
}

/// Cuts, as indices of `points` from the first to the last, such that no part costs more than `limit`
/// unless it cannot be shorter.
fn cut_within(points: &[CutPoint], limit: f64) -> Vec<usize> {
    let mut cuts = vec![0];
    while let Some(&start) = cuts.last().filter(|&&start| start + 1 < points.len()) {
        let reach = start + points[start..].partition_point(|point| point.work - points[start].work <= limit);
        cuts.push((start + 1..reach).rfind(|&end| cost(points[start], points[end]) <= limit).unwrap_or(start + 1));
    }
    cuts
}

/// The cuts into this number of `parts` whose costliest part is cheapest.
fn balance(points: &[CutPoint], parts: usize) -> Vec<usize> {
    let mut too_low = 0.0;
    let mut enough = cost(points[0], points[points.len() - 1]) + 1.0;
    for _ in 0..32 {
        let limit = (too_low + enough) / 2.0;
        if cut_within(points, limit).len() <= parts + 1 {
            enough = limit;
        } else {
            too_low = limit;
        }
    }
    let mut cuts = cut_within(points, enough);
    // Where reading the formulas costs most, fewer parts would do as well as those asked for.
    while cuts.len() <= parts.min(points.len() - 1) {
        let halves = cuts.windows(2).filter(|pair| pair[1] - pair[0] > 1).map(|pair| pair[0].midpoint(pair[1]));
        let halves: Vec<usize> = halves.take(parts + 1 - cuts.len()).collect();
        cuts.extend(halves);
        cuts.sort_unstable();
    }
    cuts
}

/// Tries ever more parts, and takes more only where that saves a tenth of the time.
fn fastest(points: &[CutPoint], checkers: usize) -> Vec<usize> {
    let work = points[points.len() - 1].work;
    let time = |cuts: &[usize]| {
        let costs = cuts.windows(2).map(|pair| cost(points[pair[0]], points[pair[1]]));
        let waves = (cuts.len() - 1).div_ceil(checkers) as f64;
        waves * costs.fold(0.0, f64::max) + work / waves / CUTTING_SPEED
    };
    let fewest = (work / MAX_PART_COST).ceil() as usize;
    let fewest = if fewest > checkers { fewest.next_multiple_of(checkers) } else { fewest };
    let mut best = balance(points, fewest.min(MAX_PARTS));
    let counts = (1..=16).map(|power| 1 << power).filter(|&count| count < checkers).chain([
        checkers,
        2 * checkers,
        4 * checkers,
    ]);
    for count in counts.filter(|&count| count > fewest && count <= MAX_PARTS && work >= SMALL_PROOF) {
        let cuts = balance(points, count);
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
    fn even(work: f64, first_formula: f64, carried: f64) -> Vec<CutPoint> {
        let mut points: Vec<_> =
            (0..=1000).map(|lemmas| CutPoint { lemmas, work: work * lemmas as f64, carried }).collect();
        points[0].carried = first_formula;
        points[1000].carried = 0.0;
        points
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
