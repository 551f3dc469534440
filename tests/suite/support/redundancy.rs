//! Lemmas with a witness, and what substitution redundancy asks of them, straight from the definition.

use std::collections::{BTreeMap, BTreeSet};

use super::formulas::Clause;

/// What a witness makes of a literal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    True,
    False,
    Literal(i64),
}

impl Value {
    fn negated(self) -> Self {
        match self {
            Self::True => Self::False,
            Self::False => Self::True,
            Self::Literal(lit) => Self::Literal(-lit),
        }
    }
}

/// The values of some variables. The others stay as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Witness(pub BTreeMap<i64, Value>);

impl Witness {
    pub fn send(&mut self, lit: i64, value: Value) {
        self.0.insert(lit.abs(), if lit > 0 { value } else { value.negated() });
    }

    pub fn value(&self, lit: i64) -> Value {
        self.0.get(&lit.abs()).map_or(Value::Literal(lit), |&value| if lit > 0 { value } else { value.negated() })
    }

    /// `None` if the witness satisfies the clause.
    pub fn image(&self, clause: &[i64]) -> Option<Clause> {
        let mut image = Vec::new();
        for &lit in clause {
            match self.value(lit) {
                Value::True => return None,
                Value::False => {}
                Value::Literal(lit) => image.push(lit),
            }
        }
        Some(image)
    }

    pub fn touches(&self, clause: &[i64]) -> bool {
        clause.iter().any(|&lit| self.value(lit) != Value::Literal(lit))
    }

    /// Whether a literal becomes false or another literal. cake_lsr wants a group for each such clause, satisfied or not.
    pub fn displaces(&self, clause: &[i64]) -> bool {
        clause.iter().any(|&lit| ![Value::True, Value::Literal(lit)].contains(&self.value(lit)))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lemma {
    pub clause: Clause,
    /// `None` where the first literal is not repeated.
    pub witness: Option<Witness>,
}

/// The clause, the further literals that become true, and the pairs. Copies of the first literal part them.
fn fields(numbers: &[i64]) -> (&[i64], Option<&[i64]>, Option<&[i64]>) {
    let Some((pivot, rest)) = numbers.split_first() else { return (&[], None, None) };
    let mut fields = rest.splitn(3, |number| number == pivot);
    (&numbers[..=fields.next().unwrap().len()], fields.next(), fields.next())
}

impl Lemma {
    /// The reading of DRAT and LRAT.
    pub fn plain(lits: &[i64]) -> Self {
        Self { clause: lits.to_vec(), witness: None }
    }

    /// The reading of DSR and LSR. `None` for half a pair, and for a variable with two values.
    pub fn read(numbers: &[i64]) -> Option<Self> {
        let (clause, Some(assignment), pairs) = fields(numbers) else { return Some(Self::plain(numbers)) };
        let (pairs, []) = pairs.unwrap_or_default().as_chunks() else { return None };
        let mut values: Vec<_> = assignment.iter().map(|&lit| (lit, Value::True)).collect();
        values.extend(pairs.iter().map(|&[from, to]| (from, Value::Literal(to))));
        if pairs.iter().all(|[from, _]| from.abs() != clause[0].abs()) {
            values.push((clause[0], Value::True));
        }
        let mut witness = Witness::default();
        values.iter().for_each(|&(lit, value)| witness.send(lit, value));
        let is_consistent = values.iter().all(|&(lit, value)| witness.value(lit) == value);
        is_consistent.then(|| Self { clause: clause.to_vec(), witness: Some(witness) })
    }

    /// The witness, which for RAT makes the first literal true.
    fn witness_or_pivot(&self) -> Witness {
        self.witness.clone().unwrap_or_else(|| {
            let mut witness = Witness::default();
            witness.send(self.clause[0], Value::True);
            witness
        })
    }

    /// The images that must follow once the lemma is false: of each candidate among `live`, and of the lemma itself,
    /// which gets the key `own`.
    pub fn obligations<'a, K>(&self, live: impl IntoIterator<Item = (K, &'a Clause)>, own: K) -> Vec<(K, Clause)> {
        let witness = self.witness_or_pivot();
        let touched = live.into_iter().filter(|(_, clause)| witness.touches(clause));
        let mut images: Vec<_> = touched.filter_map(|(key, clause)| Some((key, witness.image(clause)?))).collect();
        images.extend(witness.image(&self.clause).map(|image| (own, image)));
        images
    }
}

/// Whether a lemma is spelled so that the most checkers take it.
pub fn is_portable(numbers: &[i64]) -> bool {
    let Some(lemma) = Lemma::read(numbers) else { return false };
    let (Some(witness), (clause, Some(assignment), pairs)) = (lemma.witness, fields(numbers)) else { return true };
    let pivot = clause[0];
    let (pairs, is_pairs_empty) = (pairs.unwrap_or_default().as_chunks::<2>().0, pairs == Some(&[]));
    let mut variables = BTreeSet::new();
    let mut named = assignment.iter().chain(pairs.iter().map(|[from, _]| from));
    // Only an identity can say that the pivot stays.
    !is_pairs_empty
        && named.all(|lit| variables.insert(lit.abs()))
        && pairs.iter().all(|&[from, to]| from > 0 && (from != to || from == pivot.abs()))
        && (witness.value(pivot) == Value::True || witness.image(clause).is_some())
}
