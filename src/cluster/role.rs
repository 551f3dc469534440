//! What only the root has: its outputs, and the inputs that it alone reads.

use super::ranks::Cluster;
use super::wire::Message;
use crate::error::Result;

/// A rank's part in a job for which the root holds a `T`.
pub(crate) enum Role<T> {
    Root(T),
    Worker,
}

#[cfg(feature = "solver")]
impl<T> Role<T> {
    pub fn as_ref(&self) -> Role<&T> {
        match self {
            Self::Root(held) => Role::Root(held),
            Self::Worker => Role::Worker,
        }
    }

    pub fn as_mut(&mut self) -> Role<&mut T> {
        match self {
            Self::Root(held) => Role::Root(held),
            Self::Worker => Role::Worker,
        }
    }
}

impl Cluster {
    /// Runs `prepare` on the root alone, which keeps the result. No message is sent.
    pub(crate) fn role<T>(&self, prepare: impl FnOnce() -> Result<T>) -> Result<Role<T>> {
        if self.is_root() { Ok(Role::Root(prepare()?)) } else { Ok(Role::Worker) }
    }

    /// Runs `job` on what the root holds, and gives every rank its result.
    pub(crate) fn on_root_with<T, R: Message>(&self, role: Role<T>, job: impl FnOnce(T) -> Result<R>) -> Result<R> {
        assert_eq!(matches!(role, Role::Root(_)), self.is_root(), "a role stays on its rank");
        match role {
            Role::Root(held) => self.broadcast(Some(job(held)?)),
            Role::Worker => self.broadcast(None),
        }
    }
}
