//! What only the root has: its outputs, and the inputs that it alone reads.

use super::ranks::Cluster;
use super::wire::Message;
use crate::error::Result;

/// A rank's part in a job for which the root holds a `T`.
#[derive(Clone, Copy)]
pub(crate) enum Role<T> {
    Root(T),
    Worker,
}

impl<T> Role<T> {
    pub fn as_ref(&self) -> Role<&T> {
        match self {
            Self::Root(value) => Role::Root(value),
            Self::Worker => Role::Worker,
        }
    }

    pub fn as_mut(&mut self) -> Role<&mut T> {
        match self {
            Self::Root(value) => Role::Root(value),
            Self::Worker => Role::Worker,
        }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Role<U> {
        match self {
            Self::Root(value) => Role::Root(change(value)),
            Self::Worker => Role::Worker,
        }
    }

    pub fn try_map<U>(self, change: impl FnOnce(T) -> Result<U>) -> Result<Role<U>> {
        match self {
            Self::Root(value) => Ok(Role::Root(change(value)?)),
            Self::Worker => Ok(Role::Worker),
        }
    }

    /// For code that only the root runs.
    #[track_caller]
    pub fn on_root(self) -> T {
        match self {
            Self::Root(value) => value,
            Self::Worker => panic!("only the root has this value"),
        }
    }

    /// Gives every rank the root's value.
    ///
    /// Collective.
    pub fn broadcast(self, cluster: &Cluster) -> Result<T>
    where
        T: Message,
    {
        assert_eq!(matches!(self, Self::Root(_)), cluster.is_root(), "a role stays on its rank");
        match self {
            Self::Root(value) => cluster.broadcast(Some(value)),
            Self::Worker => cluster.broadcast(None),
        }
    }
}

impl Cluster {
    /// Runs `prepare` on the root alone, which keeps the result. No message is sent.
    pub(crate) fn role<T>(&self, prepare: impl FnOnce() -> Result<T>) -> Result<Role<T>> {
        if self.is_root() { Ok(Role::Root(prepare()?)) } else { Ok(Role::Worker) }
    }

    /// For a `value` that the root must have, such as the result of a reduction.
    pub(crate) fn role_of<T>(&self, value: Option<T>) -> Role<T> {
        if self.is_root() { Role::Root(value.expect("the root has this value")) } else { Role::Worker }
    }

    /// Runs `job` on what the root holds, and gives every rank its result.
    ///
    /// Collective.
    pub(crate) fn on_root_with<T, R: Message>(&self, role: Role<T>, job: impl FnOnce(T) -> Result<R>) -> Result<R> {
        role.try_map(job)?.broadcast(self)
    }
}
