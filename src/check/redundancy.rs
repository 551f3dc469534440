//! The one rule for RAT, PR and SR steps, for checks that follow hints and for those that search.
//!
//! A clause is a *candidate* if the lemma's witness changes it and does not satisfy it. The lemma is redundant if, with
//! the lemma false, no candidate's image can be false, and neither can the lemma's own. For if a model of the live
//! clauses falsifies the lemma, it then satisfies all images. So the witness turns it into a model of the live clauses
//! and the lemma.

use crate::clause::{Lit, Reduct, Witness};

/// Whose image is to be refuted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Subject<Clause> {
    Lemma,
    Candidate(Clause),
}

impl<Clause> Subject<Clause> {
    pub fn map<Other>(self, convert: impl FnOnce(Clause) -> Other) -> Subject<Other> {
        match self {
            Self::Lemma => Subject::Lemma,
            Self::Candidate(clause) => Subject::Candidate(convert(clause)),
        }
    }

    /// The candidate, or else the `lemma`. A group of hints starts with this clause's ID.
    pub fn or(self, lemma: Clause) -> Clause {
        match self {
            Self::Lemma => lemma,
            Self::Candidate(clause) => clause,
        }
    }
}

/// Shows that images cannot be false. All literals of the lemma are false while it is used.
pub(crate) trait Refuter {
    /// What it knows a live clause by.
    type Clause: Copy;
    type Failure;

    fn lits(&self, clause: Self::Clause) -> impl Iterator<Item = Lit>;

    /// Succeeds if making `image` false as well is impossible, or propagates to a conflict.
    fn refute(&mut self, subject: Subject<Self::Clause>, image: &[Lit]) -> Result<(), Self::Failure>;

    /// Hears of a clause that is touched and yet satisfied. Some checkers want those listed too.
    fn note_satisfied(&mut self, _clause: Self::Clause) {}
}

/// A refuter that also finds the clauses which a witness touches.
pub(crate) trait Candidates: Refuter + Sized {
    /// The touched clauses among those that count, and that it has not given for this lemma yet. Going forwards, all
    /// live clauses count. Going backwards only the needed ones do, and each refutation may add to them.
    fn next_touched(&mut self, witness: &Witness) -> Vec<Self::Clause>;

    /// Must amount to [`refute_images`]. It may hand parts of `clauses` to that on several threads.
    fn refute_all(&mut self, witness: &Witness, clauses: &[Self::Clause]) -> Result<(), Self::Failure> {
        refute_images(self, witness, clauses)
    }
}

/// Checks a lemma that is not RUP.
pub(crate) fn check_redundant<C: Candidates>(
    formula: &mut C,
    lemma: &[Lit],
    witness: &Witness,
) -> Result<(), C::Failure> {
    assert!(!lemma.is_empty(), "no witness makes the empty clause redundant");
    let mut image = Vec::new();
    // Being unchanged does not excuse the lemma, since it is not live yet.
    if witness.reduce(lemma.iter().copied(), &mut image) != Reduct::Satisfied {
        formula.refute(Subject::Lemma, &image)?;
    }
    loop {
        let touched = formula.next_touched(witness);
        if touched.is_empty() {
            return Ok(());
        }
        formula.refute_all(witness, &touched)?;
    }
}

/// Refutes the image of each candidate among `clauses`.
pub(crate) fn refute_images<R: Refuter>(
    refuter: &mut R,
    witness: &Witness,
    clauses: &[R::Clause],
) -> Result<(), R::Failure> {
    let mut image = Vec::new();
    for &clause in clauses {
        match witness.reduce(refuter.lits(clause), &mut image) {
            Reduct::Unchanged => {}
            Reduct::Satisfied => refuter.note_satisfied(clause),
            Reduct::Reduced => refuter.refute(Subject::Candidate(clause), &image)?,
        }
    }
    Ok(())
}

/// A part of this many touched clauses outweighs the start of a thread. The tests take short ones.
pub(crate) const CLAUSES_PER_SHARE: usize = if cfg!(test) { 2 } else { 1 << 13 };

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{Mapping, Var};

    const VARIABLES: u32 = 4;

    /// Refutes by trying all assignments, and gives one touched clause at a time.
    struct Exhaustive<'a> {
        clauses: &'a [Vec<Lit>],
        lemma: &'a [Lit],
        given: usize,
    }

    fn satisfies(values: u32, clause: &[Lit]) -> bool {
        clause.iter().any(|lit| (values >> lit.var().get() & 1 == 1) != lit.is_negative())
    }

    fn models(clauses: &[Vec<Lit>]) -> impl Iterator<Item = u32> {
        (0..2 << VARIABLES).step_by(2).filter(|&values| clauses.iter().all(|clause| satisfies(values, clause)))
    }

    impl Refuter for Exhaustive<'_> {
        type Clause = usize;
        type Failure = ();

        fn lits(&self, clause: usize) -> impl Iterator<Item = Lit> {
            self.clauses[clause].iter().copied()
        }

        fn refute(&mut self, _: Subject<usize>, image: &[Lit]) -> Result<(), ()> {
            let holds = models(self.clauses).all(|values| satisfies(values, self.lemma) || satisfies(values, image));
            holds.then_some(()).ok_or(())
        }
    }

    impl Candidates for Exhaustive<'_> {
        fn next_touched(&mut self, witness: &Witness) -> Vec<usize> {
            let is_touched = |&index: &usize| witness.touched_lits().any(|lit| self.clauses[index].contains(&lit));
            let next = (self.given..self.clauses.len()).find(is_touched);
            self.given = next.map_or(self.given, |index| index + 1);
            next.into_iter().collect()
        }
    }

    #[test]
    fn a_redundant_lemma_leaves_a_satisfiable_formula_a_model() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut lit = |lowest| Var::new(random.u32(lowest..=VARIABLES)).lit(random.bool());
        let mut excluding_count = 0;
        for round in 0..5000 {
            let mut clauses: Vec<Vec<Lit>> = (0..round % 7).map(|_| vec![lit(1), lit(1)]).collect();
            let lemma: Vec<Lit> = (0..1 + round % 2).map(|_| lit(1)).collect();
            let mappings: Vec<Mapping> = (0..round % 5).map(|_| Mapping { from: lit(1), to: lit(0) }).collect();
            let mut formula = Exhaustive { clauses: &clauses, lemma: &lemma, given: 0 };
            if check_redundant(&mut formula, &lemma, &Witness::new(&lemma, &mappings)).is_ok() {
                let before = models(&clauses).count();
                clauses.push(lemma);
                let after = models(&clauses).count();
                assert!(after > 0 || before == 0, "{clauses:?} {mappings:?}");
                excluding_count += usize::from(after < before);
            }
        }
        assert!(excluding_count > 300, "{excluding_count}");
    }
}
