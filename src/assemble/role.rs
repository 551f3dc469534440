//! Data that only the root has: the formula, the outputs and the merged lemmas.

use crate::cluster::Cluster;
use crate::cluster::wire::Message;
use crate::error::Result;

/// A rank's role, with what the root alone holds.
pub(super) enum Role<T> {
    Root(T),
    Other,
}

impl<T> Role<T> {
    /// Only the root runs `make`.
    pub fn new(cluster: &Cluster, make: impl FnOnce() -> Result<T>) -> Result<Self> {
        if cluster.is_root() { Ok(Self::Root(make()?)) } else { Ok(Self::Other) }
    }

    /// For a `value` that the root must have, such as the result of a reduction.
    pub fn of(cluster: &Cluster, value: Option<T>) -> Self {
        if cluster.is_root() { Self::Root(value.expect("the root has this value")) } else { Self::Other }
    }

    /// For code that only the root runs.
    #[track_caller]
    pub fn on_root(self) -> T {
        match self {
            Self::Root(value) => value,
            Self::Other => panic!("only the root has this value"),
        }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Role<U> {
        match self {
            Self::Root(value) => Role::Root(change(value)),
            Self::Other => Role::Other,
        }
    }

    pub fn as_mut(&mut self) -> Role<&mut T> {
        match self {
            Self::Root(value) => Role::Root(value),
            Self::Other => Role::Other,
        }
    }

    /// For callers outside this folder, to whom `None` means another rank than the root.
    pub fn into_option(self) -> Option<T> {
        match self {
            Self::Root(value) => Some(value),
            Self::Other => None,
        }
    }

    /// Gives every rank the root's value.
    pub fn broadcast(self, cluster: &Cluster) -> Result<T>
    where
        T: Message,
    {
        cluster.broadcast(self.into_option())
    }
}
