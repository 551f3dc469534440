//! Reads binary proofs from the last step to the first. The `reader` works in a `block` of the file, which
//! `prefetch` can fill ahead of it. `strided` is its fast path. Where several threads read one proof,
//! each takes a `stretch`.

pub(super) mod block;
pub(super) mod prefetch;
pub(super) mod reader;
pub(super) mod stretch;
pub(super) mod strided;
#[cfg(test)]
mod tests;
