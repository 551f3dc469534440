//! One solver's partial proof: how it is opened and sampled, and which IDs it owns.

pub(super) mod local;
pub(super) mod owners;
pub(super) mod partial;
pub(super) mod sample;
pub(super) mod stage;
