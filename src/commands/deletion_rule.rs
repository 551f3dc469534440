//! Turns the two public options for DRAT's deletions into the engines' rule.

use crate::error::{Error, Result};
use crate::options::DeletionRule;

impl DeletionRule {
    /// From the public options of these names.
    pub(super) fn of_options(strict_deletions: bool, ignore_deletions: bool) -> Result<Self> {
        match (strict_deletions, ignore_deletions) {
            (true, true) => {
                Err(Error::malformed("`options.strict_deletions` and `options.ignore_deletions` exclude each other"))
            }
            (false, true) => Ok(Self::Ignore),
            (strict, false) => Ok(Self::new(strict)),
        }
    }
}
