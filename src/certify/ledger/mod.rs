//! A ledger of parts.

mod compile;
mod pack;
mod writer;
