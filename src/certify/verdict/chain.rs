//! All of Proofloom that a verdict on a chain rests on, apart from running the checker.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// A checker has confirmed that a formula is unsatisfiable if a goal is, or without a goal outright. These
/// are the SHA-256 of the files that it was given.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Link {
    pub formula: String,
    pub goal: Option<String>,
}

/// Succeeds only if `links` lead from the formula with this SHA-256 to a refutation.
pub(crate) fn follow_chain(formula: &str, links: &[Link]) -> Result<()> {
    let mut open = Some(formula);
    for (part, link) in links.iter().enumerate() {
        if open != Some(&link.formula) {
            return Err(Error::system(format!(
                "the chain is broken at part {part}: was a file changed during the check?"
            )));
        }
        open = link.goal.as_deref();
    }
    match open {
        Some(_) => Err(Error::system("the chain ends without a refutation")),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each link is two letters: its formula, and its goal or a dot.
    fn is_whole(links: &str) -> bool {
        let link =
            |word: &str| Link { formula: word[..1].into(), goal: Some(word[1..].into()).filter(|goal| goal != ".") };
        follow_chain("a", &links.split_whitespace().map(link).collect::<Vec<_>>()).is_ok()
    }

    #[test]
    fn only_a_whole_chain_counts() {
        assert!(is_whole("ab bc c.") && is_whole("a."));
        for broken in ["", "bc c.", "ab c.", "ab bc", "bc ab c.", "a. b."] {
            assert!(!is_whole(broken), "{broken}");
        }
    }
}
