//! How PR and SR proofs write a witness. Copies of a lemma's first literal `p` cut it into up to three fields:
//!
//! | Field | Meaning |
//! |---|---|
//! | `p c2 ... ck` | The clause |
//! | `p t1 ... tm` | These literals become true |
//! | `p a1 b1 a2 b2 ...` | `a1` goes to `b1`, and so on. A pair on the variable of `p` overrides that `p` becomes true |
//!
//! In DRAT and LRAT the same copies are merely repeated literals.

use crate::clause::{Hint, Lit, Mapping, Witness, is_tautology};

/// At most this many literals of a suspected witness are compared with the clause, which keeps the cost linear.
const WITNESS_SAMPLE: usize = 64;

/// The clause, and the rest from the first copy of the pivot on.
#[inline]
fn split_at_repeat(lits: &[Lit]) -> (&[Lit], &[Lit]) {
    let again = lits.iter().skip(1).position(|&lit| lit == lits[0]);
    lits.split_at(again.map_or(lits.len(), |index| index + 1))
}

/// Leaves the clause in `lits`, and replaces `witness` by what follows that.
#[inline]
pub(crate) fn split_witness(lits: &mut Vec<Lit>, witness: &mut Vec<Mapping>) -> Result<(), String> {
    witness.clear();
    let (clause, rest) = split_at_repeat(lits);
    let (true_lits, substitution) = split_at_repeat(rest);
    let (pairs, []) = substitution.get(1..).unwrap_or_default().as_chunks() else {
        return Err(format!("the witness maps literal {} to nothing", lits[lits.len() - 1]));
    };
    witness.extend(true_lits.iter().copied().map(Mapping::making_true));
    witness.extend(pairs.iter().map(|&[from, to]| Mapping { from, to }));
    lits.truncate(clause.len());
    Ok(())
}

/// The reverse of [`split_witness`]. The `mappings` to true come first, and the first of all is the pivot's.
pub(super) fn join_witness(lemma: &[Lit], mappings: &[Mapping]) -> Vec<Lit> {
    assert_eq!(mappings[0], Mapping::making_true(lemma[0]));
    let (to_true, pairs) = mappings.split_at(mappings.partition_point(|mapping| mapping.to == Lit::TRUE));
    let mut lits = lemma.to_vec();
    lits.extend(to_true.iter().map(|mapping| mapping.from));
    if !pairs.is_empty() {
        lits.push(lemma[0]);
        lits.extend(pairs.iter().flat_map(|mapping| [mapping.from, mapping.to]));
    }
    lits
}

/// The fields that follow `lemma` for a witness in normal form, which are none for RAT. Each variable comes once, and
/// each pair starts with a positive literal, since some checkers demand that.
pub(crate) fn spell_witness(lemma: &[Lit], mappings: &[Mapping]) -> Vec<Lit> {
    if mappings.is_empty() {
        return Vec::new();
    }
    let pivot = lemma[0];
    let witness = Witness::new(lemma, mappings);
    assert!(![pivot, Lit::FALSE].contains(&witness.image_of(pivot)), "the normal form moves its pivot");
    let mappings = witness.mappings();
    let other_true_lits = mappings.iter().filter_map(|mapping| mapping.true_lit()).filter(|&lit| lit != pivot);
    let to_true = [pivot].into_iter().chain(other_true_lits).map(Mapping::making_true);
    let pairs = mappings.iter().copied().filter(|mapping| mapping.true_lit().is_none());
    join_witness(lemma, &to_true.chain(pairs).collect::<Vec<_>>()).split_off(lemma.len())
}

/// Whether a step is hard to explain without a witness, so that no solver would have written it as DRAT or LRAT.
pub(super) fn surely_has_witness(lits: &[Lit], hints: &[Hint]) -> bool {
    let (clause, rest) = split_at_repeat(lits);
    let repeats_more = rest.iter().skip(1).take(WITNESS_SAMPLE).any(|lit| clause.contains(lit));
    has_other_literal(clause, rest)
        && (repeats_more || is_tautology(lits) || hints.iter().any(|hint| hint.is_candidate()))
}

fn has_other_literal(clause: &[Lit], rest: &[Lit]) -> bool {
    rest.iter().take(WITNESS_SAMPLE).any(|lit| !clause.contains(lit))
}

/// The positions of the first lemmas whose meaning depends on whether the proof has witnesses.
#[derive(Clone, Copy, Default)]
pub(crate) struct PivotRepeats {
    pub first: Option<u64>,
    /// The first where the repeat is followed by a literal that the clause lacks.
    pub first_like_witness: Option<u64>,
    /// Whether one is a tautology only if it has no witness.
    pub has_tautology: bool,
}

impl PivotRepeats {
    /// Takes a lemma's literals as the file has them. The lemmas may come in any order. Answers whether this
    /// one repeats its pivot.
    #[inline]
    pub fn note(&mut self, lits: &[Lit], position: u64) -> bool {
        let (clause, rest) = split_at_repeat(lits);
        if !rest.is_empty() && (!self.has_tautology || self.first_like_witness.is_none_or(|first| position < first)) {
            self.merge(Self {
                first: Some(position),
                first_like_witness: has_other_literal(clause, rest).then_some(position),
                has_tautology: is_tautology(lits) && !is_tautology(clause),
            });
        }
        !rest.is_empty()
    }

    pub fn merge(&mut self, other: Self) {
        let earlier = |one: Option<u64>, other| one.into_iter().chain(other).min();
        self.first = earlier(self.first, other.first);
        self.first_like_witness = earlier(self.first_like_witness, other.first_like_witness);
        self.has_tautology |= other.has_tautology;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{lits, mappings};

    fn split(numbers: &[i64]) -> Result<(Vec<Lit>, Vec<Mapping>), String> {
        let (mut clause, mut witness) = (lits(numbers), mappings(&[(9, 9)]));
        split_witness(&mut clause, &mut witness).map(|()| (clause, witness))
    }

    #[test]
    fn copies_of_the_pivot_cut_a_lemma_into_fields() {
        assert_eq!(split(&[]), Ok((vec![], vec![])));
        assert_eq!(split(&[1, 2, -1]), Ok((lits(&[1, 2, -1]), vec![])));
        assert_eq!(split(&[1, 2, 1, -3]), Ok((lits(&[1, 2]), mappings(&[(1, 0), (-3, 0)]))));
        assert_eq!(split(&[1, 1, 1, 1, 2, 2, 1]), Ok((lits(&[1]), mappings(&[(1, 0), (1, 2), (2, 1)]))));
        assert_eq!(split(&[1, 1, 1, 2, 3, -4]), Err("the witness maps literal -4 to nothing".into()));
    }

    #[test]
    fn a_witness_is_spelt_with_positive_left_sides_and_each_variable_once() {
        let spelt = |lemma: &[i64], pairs: &[(i64, i64)]| spell_witness(&lits(lemma), &mappings(pairs));
        assert_eq!(spelt(&[-2, 1], &[(3, 0), (-2, 0), (-3, 0)]), lits(&[-2, -3]));
        assert_eq!(spelt(&[1], &[(1, 0), (-3, 2), (4, 4), (5, 0)]), lits(&[1, 5, 1, 3, -2]));
        assert_eq!(spelt(&[-1], &[(-1, 2)]), lits(&[-1, -1, 1, -2]));
    }

    #[test]
    fn the_earliest_repeats_count_in_any_order() {
        let mut repeats = PivotRepeats::default();
        for (lemma, position) in [(&[1, 1, 2][..], 9), (&[1, 2, 1], 3), (&[1, 1, 3], 5), (&[1, 2, 2], 1)] {
            repeats.note(&lits(lemma), position);
        }
        assert_eq!((repeats.first, repeats.first_like_witness), (Some(3), Some(5)));
    }
}
