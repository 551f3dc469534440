//! `model.json`, which keeps the model that a job has found for all later ones.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::cube_name::CubeName;
use crate::clause::{Clauses, Lit};
use crate::error::Result;
use crate::storage::Versioned;

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    version: u32,
    /// Under this cube it was found.
    pub cube: CubeName,
    /// A variable that is not among these is false.
    literals: Vec<i32>,
}

impl Versioned for Model {
    const VERSION: u32 = 1;
    const CONTENT: &str = "model";

    fn version(&self) -> u32 {
        self.version
    }
}

impl Model {
    pub fn path(folder: &Path) -> PathBuf {
        folder.join("model.json")
    }

    pub fn find(folder: &Path) -> Result<Option<Self>> {
        let path = Self::path(folder);
        super::layout::exists(&path)?.then(|| Self::read(&path)).transpose()
    }

    /// The value of each of the first `variable_count` variables, if those satisfy the `formula`.
    pub fn values(&self, formula: &Clauses, variable_count: usize) -> Option<Vec<bool>> {
        let mut values = vec![false; variable_count];
        for &literal in self.literals.iter().filter(|&&literal| literal > 0) {
            if let Some(value) = values.get_mut(literal as usize - 1) {
                *value = true;
            }
        }
        let holds = |lit: &Lit| values.get(lit.var().index() - 1).is_some_and(|&value| value != lit.is_negative());
        formula.iter().all(|lits| lits.iter().any(holds)).then_some(values)
    }

    /// Writes the `values` of the variables from 1, unless the folder has a model already.
    #[cfg(feature = "solver")]
    pub fn write_once(folder: &Path, cube: CubeName, values: &[bool]) -> Result<()> {
        let literals = values.iter().zip(1..).map(|(&value, variable)| if value { variable } else { -variable });
        let model = Self { version: Self::VERSION, cube, literals: literals.collect() };
        crate::storage::write_once(&Self::path(folder), &model.to_json()?).map(drop)
    }
}
