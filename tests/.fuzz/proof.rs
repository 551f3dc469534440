//! The proof readers and the checkers behind them: no bytes refute a satisfiable formula.

#![no_main]

use proofloom::{Cluster, ProofOutput, TrimOptions};
use proofloom_fuzz::{Folder, SATISFIABLE, UNSATISFIABLE, one_thread, succeeds};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = Folder::with(&[("sat", SATISFIABLE.as_bytes()), ("unsat", UNSATISFIABLE.as_bytes()), ("p", bytes)]);
    assert!(!folder.check("sat", "p"));
    let mut options = TrimOptions::new(folder.path("unsat"), folder.path("p"), ProofOutput::new(folder.path("out")));
    (options.strict_deletions, options.resources) = (bytes.len().is_multiple_of(2), one_thread());
    if succeeds(proofloom::trim(&Cluster::alone(), &options)) {
        assert!(folder.check("unsat", "out"));
    }
});
