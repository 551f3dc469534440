//! What the tests share. Nothing here uses the product's code, except to call it.

#[cfg_attr(not(feature = "solver"), allow(dead_code))]
pub mod formulas;
pub mod judge;
pub mod plain;
pub mod program;
pub mod redundancy;
pub mod ring;
pub mod simulation;
pub mod steps;
pub mod symmetric;

use std::fs;
use std::path::{Path, PathBuf};

pub use program::Sandbox;

/// The numbers of ranks to try where any will do. 0 is without a launcher.
pub const ALONE_AND_RANKS: &[usize] = if cfg!(feature = "mpi") { &[0, 3] } else { &[0] };

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// Unpacks `.xz` files on the way.
pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else if let Some(name) = entry.file_name().to_str().unwrap().strip_suffix(".xz") {
            fs::write(to.join(name), liblzma::decode_all(fs::File::open(entry.path()).unwrap()).unwrap()).unwrap();
        } else {
            fs::write(to.join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap();
        }
    }
}

/// One generator for each seed below `count`, times `PROOFLOOM_TEST_ROUNDS`. A failing test's last
/// line of output is its seed.
pub fn seeds(count: u64) -> impl Iterator<Item = fastrand::Rng> {
    let rounds: u64 = std::env::var("PROOFLOOM_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    (0..count * rounds).inspect(|seed| println!("seed {seed}")).map(fastrand::Rng::with_seed)
}
