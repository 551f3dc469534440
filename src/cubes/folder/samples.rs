//! `samples/SIZE-SEED.json`, which says that a random sample of the cubes was drawn, and whether it has passed.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::layout::files_in;
use crate::error::Result;
use crate::storage::Versioned;

const SAMPLES: &str = "samples";

#[derive(Serialize, Deserialize)]
pub(crate) struct SampleRecord {
    version: u32,
    pub size: usize,
    pub seed: u64,
    pub passed: bool,
}

impl Versioned for SampleRecord {
    const VERSION: u32 = 1;
    const CONTENT: &str = "record of a sample";

    fn version(&self) -> u32 {
        self.version
    }
}

impl SampleRecord {
    /// No verdict rests on these, so a file that is none is only a warning.
    pub fn read_all(folder: &Path) -> Result<Vec<Self>> {
        let read = |path: &PathBuf| Self::read(path).inspect_err(|error| tracing::warn!("{error}; it is ignored")).ok();
        Ok(files_in(&folder.join(SAMPLES), ".json")?.iter().filter_map(read).collect())
    }

    /// A sample that has passed stays so.
    #[cfg(feature = "solver")]
    pub fn write(folder: &Path, size: usize, seed: u64, passed: bool) -> Result<()> {
        super::layout::create_folder(&folder.join(SAMPLES))?;
        let path = folder.join(SAMPLES).join(format!("{size}-{seed}.json"));
        let json = Self { version: Self::VERSION, size, seed, passed }.to_json()?;
        if !passed {
            return crate::storage::write_once(&path, &json).map(drop);
        }
        let mut output = crate::storage::Output::create(&path)?;
        output.write(&json)?;
        output.commit()
    }
}
