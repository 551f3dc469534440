//! All of Proofloom that a certified verdict rests on.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// One run of the checker that ended with exit code 0.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Link {
    /// The SHA-256 of the formula that it was given, and of the goal if it was given one.
    pub formula: String,
    pub goal: Option<String>,
    /// The lines of its standard output that start with `s `.
    pub answer: Vec<String>,
    pub seconds: f64,
}

impl Link {
    /// Whether the checker confirmed that the formula is unsatisfiable if the goal is, or outright.
    pub fn is_confirmed(&self) -> bool {
        self.answer == [if self.goal.is_some() { "s VERIFIED TRANSFORMATION" } else { "s VERIFIED UNSAT" }]
    }
}

/// Succeeds only if `links` lead from the formula with this SHA-256 to a refutation.
pub(crate) fn follow_chain(formula: &str, links: &[Link]) -> Result<()> {
    let mut open = Some(formula);
    for (part, link) in links.iter().enumerate() {
        if open != Some(&link.formula) || !link.is_confirmed() {
            return Err(Error::system(format!(
                "the chain is broken at part {part}: was a file changed during the check?"
            )));
        }
        open = link.goal.as_deref();
    }
    open.map_or(Ok(()), |_| Err(Error::system("the chain ends without a refutation")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(formula: &str, goal: Option<&str>, answer: &str) -> Link {
        Link {
            formula: formula.into(),
            goal: goal.map(String::from),
            answer: answer.lines().map(String::from).collect(),
            seconds: 0.0,
        }
    }

    #[test]
    fn only_a_whole_chain_of_confirmed_links_counts() {
        let (turns, refutes) = ("s VERIFIED TRANSFORMATION", "s VERIFIED UNSAT");
        let [first, second, last] =
            [link("a", Some("b"), turns), link("b", Some("c"), turns), link("c", None, refutes)];
        assert!(follow_chain("a", &[first.clone(), second.clone(), last.clone()]).is_ok());
        let broken = [
            vec![],
            vec![second.clone(), last.clone()],
            vec![first.clone(), last.clone()],
            vec![first.clone(), second.clone()],
            vec![second.clone(), first.clone(), last.clone()],
            vec![first.clone(), link("b", None, turns)],
            vec![first.clone(), link("b", Some("c"), refutes), last],
            vec![first.clone(), link("b", None, "")],
            vec![first, link("b", None, "s VERIFIED UNSAT\ns NOT VERIFIED")],
        ];
        assert!(broken.iter().all(|links| follow_chain("a", links).is_err()));
    }
}
