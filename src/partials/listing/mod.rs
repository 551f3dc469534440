//! Which files a run has: each rank has its own `search`, and all `discover` who reads which.

pub(super) mod discover;
pub(super) mod search;
