//! The formula reader: any bytes give a formula or a clean error.

#![no_main]

use proofloom_fuzz::Folder;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    Folder::with(&[("f.cnf", bytes), ("p", b"5 1 0 1 2 0\n6 0 5 3 4 0\n")]).check("f.cnf", "p");
});
