//! A ledger of parts.

mod pack;
