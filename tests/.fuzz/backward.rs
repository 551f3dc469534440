//! The backward reader, on the partial proofs of two solvers. The first byte 0xff parts them.

#![no_main]

use proofloom_fuzz::{Folder, UNSATISFIABLE};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (first, rest) = bytes.split_at(bytes.iter().position(|&byte| byte == 0xff).unwrap_or(bytes.len()));
    let second = rest.get(1..).unwrap_or_default();
    Folder::with(&[("f.cnf", UNSATISFIABLE.as_bytes()), ("proof.0.lrat", first), ("proof.1.lrat", second)]).assemble();
});
