//! Mallob's epoch tables, the aligned IDs that they define, and the signs that tables are left over or lost.

pub(super) mod aligned_id;
pub(super) mod epochs;
pub(super) mod leftovers;
pub(super) mod lost;
pub(super) mod number_lines;
pub(super) mod table;
