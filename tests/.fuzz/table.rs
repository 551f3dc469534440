//! The reader of Mallob's epoch tables, and the alignment that rests on them.

#![no_main]

use proofloom_fuzz::{Folder, UNSATISFIABLE};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    Folder::with(&[
        ("f.cnf", UNSATISFIABLE.as_bytes()),
        ("proof.0.lrat", b"a\x0c\x02\0\x02\x04\0a\x10\x04\0\x02\x06\0"),
        ("proof.1.lrat", b"a\x0a\x04\0\x02\x06\0a\x0e\0\x0c\x06\x08\0"),
        ("clauseepochs.0", bytes),
    ])
    .assemble();
});
