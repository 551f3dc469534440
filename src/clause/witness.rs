//! The witness of a step that is not RUP: a substitution that repairs any model which falsifies the step's lemma.
//!
//! RAT is the witness that makes the lemma's first literal true, PR has only constants, and SR also sends variables
//! to literals.

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::lit::{Lit, Var};
use super::literals::as_set;

/// Sends a literal to another or to a constant, and its negation to the opposite. A witness is stored as a list of
/// these, and that of RAT as an empty one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Mapping {
    pub from: Lit,
    /// A literal, [`Lit::TRUE`] or [`Lit::FALSE`].
    pub to: Lit,
}

impl Mapping {
    pub fn making_true(lit: Lit) -> Self {
        Self { from: lit, to: Lit::TRUE }
    }

    /// The same mapping, from the other literal of its variable.
    pub fn negated(self) -> Self {
        Self { from: !self.from, to: !self.to }
    }

    /// The literal that it makes true, if it maps to a constant.
    pub fn true_lit(self) -> Option<Lit> {
        [self, self.negated()].into_iter().find(|mapping| mapping.to == Lit::TRUE).map(|mapping| mapping.from)
    }

    /// The same mapping with both variables renamed. A constant stays.
    pub fn renamed(self, mut rename: impl FnMut(Lit) -> Lit) -> Self {
        Self { from: rename(self.from), to: if self.true_lit().is_some() { self.to } else { rename(self.to) } }
    }
}

/// What a witness makes of a clause.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduct {
    Unchanged,
    Satisfied,
    /// It is changed, and not satisfied.
    Reduced,
}

/// A witness has a table if it moves at least one in this many of the table's variables.
const MAX_SPARSENESS: usize = 64;

/// A witness, ready to be applied.
pub(crate) struct Witness {
    /// For each variable that it moves, the image of the positive literal.
    images: FxHashMap<Var, Lit>,
    /// The same by the index of a literal, up to the last variable that moves. It is empty where few of those move.
    /// It saves 8% of the check of a proof with many symmetries.
    table: Vec<Lit>,
}

impl Witness {
    /// The witness of `lemma`, which is not empty. A later mapping of a variable overrides an earlier one.
    pub fn new(lemma: &[Lit], mappings: &[Mapping]) -> Self {
        let of_rat = [Mapping::making_true(lemma[0])];
        let mappings = if mappings.is_empty() { &of_rat } else { mappings };
        let positive = mappings.iter().map(|&each| if each.from.is_negative() { each.negated() } else { each });
        let mut images: FxHashMap<Var, Lit> = positive.map(|mapping| (mapping.from.var(), mapping.to)).collect();
        images.retain(|variable, image| variable.positive() != *image);
        let largest = images.keys().copied().max().unwrap_or_default();
        let mut table = Vec::new();
        if largest.index() <= MAX_SPARSENESS * images.len() {
            table.extend((0..=largest.lit(true).code()).map(Lit::from_code));
            for (variable, &image) in &images {
                table[variable.positive().index()] = image;
                table[variable.lit(true).index()] = !image;
            }
        }
        Self { images, table }
    }

    #[inline]
    pub fn image_of(&self, lit: Lit) -> Lit {
        if !self.table.is_empty() {
            return self.table.get(lit.index()).copied().unwrap_or(lit);
        }
        match self.images.get(&lit.var()) {
            Some(&image) if lit.is_negative() => !image,
            Some(&image) => image,
            None => lit,
        }
    }

    /// Fills `image` with what is left of a clause, unless that is satisfied.
    #[inline]
    pub fn reduce(&self, clause: impl IntoIterator<Item = Lit>, image: &mut Vec<Lit>) -> Reduct {
        image.clear();
        let mut reduct = Reduct::Unchanged;
        for lit in clause {
            let new_lit = self.image_of(lit);
            if new_lit == Lit::TRUE {
                return Reduct::Satisfied;
            }
            if new_lit != lit {
                reduct = Reduct::Reduced;
            }
            if new_lit != Lit::FALSE {
                image.push(new_lit);
            }
        }
        reduct
    }

    /// Whether `lit` becomes false or another literal. A clause with such a literal is *touched*.
    #[inline]
    pub fn touches(&self, lit: Lit) -> bool {
        ![lit, Lit::TRUE].contains(&self.image_of(lit))
    }

    /// The literals that it touches.
    pub fn touched_lits(&self) -> impl Iterator<Item = Lit> {
        let moved = self.images.keys().flat_map(|variable| [variable.positive(), !variable.positive()]);
        moved.filter(|&lit| self.touches(lit))
    }

    /// One mapping from the positive literal of each variable that it moves, in ascending order.
    pub fn mappings(&self) -> Vec<Mapping> {
        let mapping = |(variable, &to): (&Var, &Lit)| Mapping { from: variable.positive(), to };
        let mut mappings: Vec<Mapping> = self.images.iter().map(mapping).collect();
        mappings.sort_unstable();
        mappings
    }
}

/// Brings a step into the form that most checkers take: if at all possible, the first literal of `lemma` becomes true.
///
/// A witness is applied only where its lemma is false. So a variable that goes to one of the lemma's may go to its
/// value, and one that has its value already need not move. No clause becomes a candidate by that, and all hints
/// still hold.
pub(crate) fn normalise_witness(lemma: &mut [Lit], mappings: &mut Vec<Mapping>) {
    if mappings.is_empty() {
        return;
    }
    let false_lits = as_set(lemma);
    let evaluated = |lit: Lit| match (false_lits.binary_search(&lit), false_lits.binary_search(&!lit)) {
        (Ok(_), _) => Lit::FALSE,
        (_, Ok(_)) => Lit::TRUE,
        _ => lit,
    };
    *mappings = Witness::new(lemma, mappings).mappings();
    for mapping in &mut *mappings {
        mapping.to = evaluated(mapping.to);
    }
    mappings.retain(|mapping| mapping.to != evaluated(mapping.from));

    let witness = Witness::new(lemma, mappings);
    let made_true = lemma.iter().position(|&lit| witness.image_of(lit) == Lit::TRUE);
    if let Some(pivot) = made_true.or_else(|| lemma.iter().position(|&lit| witness.touches(lit))) {
        lemma[..=pivot].rotate_right(1);
    }
    if matches!(mappings[..], [only] if only.true_lit() == Some(lemma[0])) {
        mappings.clear();
    }
}

/// Mappings from DIMACS numbers, with 0 for true.
#[cfg(test)]
pub(crate) fn mappings(pairs: &[(i64, i64)]) -> Vec<Mapping> {
    let lit = |number| Lit::from_dimacs(number).unwrap_or(Lit::TRUE);
    pairs.iter().map(|&(from, to)| Mapping { from: lit(from), to: lit(to) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;

    fn reduced(witness: &Witness, clause: &[i64]) -> (Reduct, Vec<Lit>) {
        let mut image = Vec::new();
        (witness.reduce(lits(clause), &mut image), image)
    }

    #[test]
    fn rat_makes_the_first_literal_true() {
        let witness = Witness::new(&lits(&[-2, 1]), &[]);
        assert_eq!(witness.touched_lits().collect::<Vec<_>>(), lits(&[2]));
        assert_eq!(reduced(&witness, &[1, 2, 3]), (Reduct::Reduced, lits(&[1, 3])));
        assert_eq!(reduced(&witness, &[1, 3]), (Reduct::Unchanged, lits(&[1, 3])));
        assert_eq!(reduced(&witness, &[2, -2]).0, Reduct::Satisfied);
    }

    #[test]
    fn all_variables_move_at_once_and_a_later_mapping_overrides() {
        let witness = Witness::new(&lits(&[1]), &mappings(&[(1, 0), (5, 0), (1, 2), (-2, -1), (3, -3), (5, 5)]));
        assert_eq!(reduced(&witness, &[1, -2, 3, 4]), (Reduct::Reduced, lits(&[2, -1, -3, 4])));
        assert_eq!(reduced(&witness, &[5]).0, Reduct::Unchanged);
        assert_eq!(witness.mappings(), mappings(&[(1, 2), (2, 1), (3, -3)]));
    }

    #[test]
    fn the_images_are_the_same_with_a_table_and_without() {
        for (far, has_table) in [(4, true), (1000, false)] {
            let witness = Witness::new(&lits(&[1]), &mappings(&[(-1, 0), (-3, far), (far, 2)]));
            assert_eq!(!witness.table.is_empty(), has_table);
            assert_eq!(reduced(&witness, &[1, 2, 3, -far, far + 1]).1, lits(&[2, -far, -2, far + 1]));
            assert_eq!(reduced(&witness, &[2, -1]).0, Reduct::Satisfied);
        }
    }

    fn normalised(lemma: &[i64], pairs: &[(i64, i64)]) -> (Vec<Lit>, Vec<Option<Lit>>) {
        let (mut lemma, mut mappings) = (lits(lemma), mappings(pairs));
        normalise_witness(&mut lemma, &mut mappings);
        (lemma, mappings.into_iter().map(Mapping::true_lit).collect())
    }

    #[test]
    fn the_normal_form_makes_its_pivot_true_where_a_literal_can_be() {
        let [one, two] = [-1, 2].map(|number| Some(lits(&[number])[0]));
        assert_eq!(normalised(&[3, -1, 2], &[(1, 2), (2, 1)]), (lits(&[-1, 3, 2]), vec![one, two]));
        assert_eq!(normalised(&[1, 2, 3], &[(-1, 0), (2, 0)]), (lits(&[2, 1, 3]), vec![]));
        assert_eq!(normalised(&[3, 1], &[(1, 2)]), (lits(&[1, 3]), vec![None]));
    }

    #[test]
    fn the_normal_form_does_the_same_to_every_assignment_that_falsifies_the_lemma() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut any_lit = || Var::new(random.u32(0..=5)).lit(random.bool());
        for _ in 0..2000 {
            let lemma: Vec<Lit> = [(); 3].map(|()| any_lit()).into_iter().filter(|lit| lit.var().get() > 0).collect();
            let mut given = [(); 4].map(|()| Mapping { from: any_lit(), to: any_lit() }).to_vec();
            given.retain(|mapping| mapping.from.var().get() > 0);
            let (mut new_lemma, mut normal) = (lemma.clone(), given.clone());
            if lemma.is_empty() {
                continue;
            }
            normalise_witness(&mut new_lemma, &mut normal);
            assert_eq!(as_set(&lemma), as_set(&new_lemma));
            let (before, after) = (Witness::new(&lemma, &given), Witness::new(&new_lemma, &normal));
            for values in (0..64).step_by(2) {
                let is_true = |lit: Lit| (values >> lit.var().get() & 1 == 1) != lit.is_negative();
                let repaired = |witness: &Witness| {
                    lits(&[1, 2, 3, 4, 5]).into_iter().map(|lit| is_true(witness.image_of(lit))).collect::<Vec<_>>()
                };
                // A witness that changes nothing here is of no use, and becomes that of RAT.
                let is_idle = repaired(&before) == lits(&[1, 2, 3, 4, 5]).into_iter().map(is_true).collect::<Vec<_>>();
                assert!(lemma.iter().any(|&lit| is_true(lit)) || is_idle || repaired(&before) == repaired(&after));
            }
        }
    }
}
