//! The readers of DSR and LSR and the checkers behind them, on a formula with symmetries.

#![no_main]

use std::io::Cursor;

use proofloom::{Cluster, ConvertOptions, ProofOutput, Steps, TrimOptions};
use proofloom_fuzz::{Folder, one_thread, succeeds};

/// Four pigeons in three holes, but for the last clause.
const PIGEONS: &str = "p cnf 12 22\n1 2 3 0 4 5 6 0 7 8 9 0 10 11 12 0\n\
    -4 -1 0 -7 -1 0 -7 -4 0 -10 -1 0 -10 -4 0 -10 -7 0\n\
    -5 -2 0 -8 -2 0 -8 -5 0 -11 -2 0 -11 -5 0 -11 -8 0\n\
    -6 -3 0 -9 -3 0 -9 -6 0 -12 -3 0 -12 -6 0\n";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [satisfiable, unsatisfiable] = ["12 -9 0\n", "-12 -9 0\n"].map(|last| format!("{PIGEONS}{last}"));
    let folder = Folder::with(&[("sat", satisfiable.as_bytes()), ("unsat", unsatisfiable.as_bytes()), ("p", bytes)]);
    assert!(!folder.check("sat", "p"));
    let steps = Steps::new(Cursor::new(bytes.to_vec()), None);
    succeeds(steps.and_then(|mut steps| steps.try_for_each(|step| step.map(drop))));
    let converting = ConvertOptions::new(folder.path("p"), ProofOutput::new(folder.path("converted.dsr")));
    succeeds(proofloom::convert(&Cluster::alone(), &converting));
    let mut options =
        TrimOptions::new(folder.path("unsat"), folder.path("p"), ProofOutput::new(folder.path("out.lsr")));
    (options.strict_deletions, options.resources) = (bytes.len().is_multiple_of(2), one_thread());
    if succeeds(proofloom::trim(&Cluster::alone(), &options)) {
        assert!(folder.check("unsat", "out.lsr"));
    }
});
