//! Reads binary proofs from the last step to the first. The `reader` works in a `block` of the file, which
//! `prefetch` can fill ahead of it. `strided` is its fast path.

pub(super) mod block;
pub(super) mod prefetch;
pub(super) mod reader;
pub(super) mod strided;
#[cfg(test)]
mod tests;
