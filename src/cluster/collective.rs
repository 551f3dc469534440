//! The tree of ranks, and what all ranks do with it at once.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::mailbox::Channel;
use super::ranks::Cluster;
use super::wire::{self, Message};
use crate::error::Result;
use crate::storage::View;

const COLLECTIVE_FAN_IN: usize = 8;

/// A rank's neighbours when the ranks form a heap.
pub(crate) struct Tree {
    pub parent: Option<usize>,
    pub children: Range<usize>,
}

/// What each rank sees. Ranks with the same view share one survey.
pub(crate) struct Surveys<T> {
    /// By rank, the index of its survey.
    pub indices: Vec<usize>,
    pub distinct: Vec<T>,
}

impl<T> Surveys<T> {
    pub fn of(&self, rank: usize) -> &T {
        &self.distinct[self.indices[rank]]
    }
}

impl Cluster {
    pub(crate) fn tree(&self, fan_in: usize) -> Tree {
        let fan_in = fan_in.clamp(1, self.size());
        let first = (self.rank() * fan_in + 1).min(self.size());
        Tree {
            parent: self.rank().checked_sub(1).map(|rank| rank / fan_in),
            children: first..self.size().min(first + fan_in),
        }
    }

    /// The root's `value`, on every rank. The values of the others do not count.
    ///
    /// Collective.
    pub(crate) fn broadcast<T: Message>(&self, value: Option<T>) -> Result<T> {
        let tree = self.tree(COLLECTIVE_FAN_IN);
        let pass_on =
            |bytes: &Arc<Vec<u8>>| self.mailbox.send_to_each(tree.children.clone(), Channel::Collective, bytes);
        let Some(parent) = tree.parent else {
            let value = value.expect("the root has the value that it broadcasts");
            if self.size() > 1 {
                pass_on(&Arc::new(wire::encode(&value)));
            }
            return Ok(value);
        };
        let bytes = Arc::new(self.receive(parent, Channel::Collective)?);
        pass_on(&bytes);
        wire::decode(&bytes)
    }

    /// As [`Self::broadcast`], without encoding. Only the other ranks get the bytes.
    ///
    /// Collective.
    pub(crate) fn broadcast_bytes(&self, of_root: Option<&[u8]>) -> Result<Option<Vec<u8>>> {
        let tree = self.tree(COLLECTIVE_FAN_IN);
        let received = tree.parent.map(|parent| self.receive(parent, Channel::Collective)).transpose()?;
        if !tree.children.is_empty() {
            let bytes = received.as_deref().or(of_root).expect("the root has the bytes");
            self.mailbox.send_to_each(tree.children, Channel::Collective, &Arc::new(bytes.to_vec()));
        }
        Ok(received)
    }

    /// All ranks' values combined, on the root.
    ///
    /// Collective.
    pub(crate) fn reduce<T: Message>(&self, mut value: T, combine: impl Fn(T, T) -> T) -> Result<Option<T>> {
        let tree = self.tree(COLLECTIVE_FAN_IN);
        for child in tree.children {
            value = combine(value, wire::decode(&self.receive(child, Channel::Collective)?)?);
        }
        let Some(parent) = tree.parent else { return Ok(Some(value)) };
        self.send(parent, Channel::Collective, wire::encode(&value));
        Ok(None)
    }

    /// Collective.
    pub(crate) fn all_reduce<T: Message>(&self, value: T, combine: impl Fn(T, T) -> T) -> Result<T> {
        self.broadcast(self.reduce(value, combine)?)
    }

    /// Collective.
    pub(crate) fn barrier(&self) -> Result<()> {
        self.all_reduce((), |(), ()| ())
    }

    /// Sends each of `messages` straight to its rank, and returns those for this rank, by sender.
    /// All ranks' `status` is combined on the way.
    ///
    /// Collective.
    pub(crate) fn exchange<T: Message, S: Message>(
        &self,
        messages: &BTreeMap<usize, T>,
        status: S,
        combine: impl Fn(S, S) -> S,
    ) -> Result<(BTreeMap<usize, T>, S)> {
        // By rank, how many messages it gets.
        let counts: BTreeMap<usize, usize> = messages.keys().map(|&rank| (rank, 1)).collect();
        let (counts, status) =
            self.all_reduce((counts, status), |(mut counts, status), (more_counts, other_status)| {
                for (rank, count) in more_counts {
                    *counts.entry(rank).or_default() += count;
                }
                (counts, combine(status, other_status))
            })?;
        // No message of the next exchange can overtake these: it waits for this rank's next counts.
        for (&rank, message) in messages {
            self.send(rank, Channel::Exchange, wire::encode(message));
        }
        let mut received = BTreeMap::new();
        for _ in 0..counts.get(&self.rank()).copied().unwrap_or(0) {
            let (from, bytes) = self.receive_from_any(Channel::Exchange)?;
            received.insert(from, wire::decode(&bytes)?);
        }
        Ok((received, status))
    }

    /// Each rank's value, by rank, on the root.
    ///
    /// Collective.
    pub(crate) fn gather<T: Message>(&self, value: T) -> Result<Option<Vec<T>>> {
        let gathered = self.reduce(vec![(self.rank(), value)], |mut all, more| {
            all.extend(more);
            all
        })?;
        Ok(gathered.map(|mut all| {
            all.sort_by_key(|(rank, _)| *rank);
            all.into_iter().map(|(_, value)| value).collect()
        }))
    }

    /// Collective.
    pub(crate) fn all_gather<T: Message>(&self, value: T) -> Result<Vec<T>> {
        self.broadcast(self.gather(value)?)
    }

    /// Runs `survey` on only the first rank with each `view`, and gives every rank all results.
    ///
    /// Collective.
    pub(crate) fn survey_once<T: Message>(
        &self,
        view: &View,
        survey: impl FnOnce() -> Result<T>,
    ) -> Result<Surveys<T>> {
        // The distinct views are numbered in the order of their first ranks.
        let mut numbers = BTreeMap::new();
        let number = |fingerprint| {
            let next = numbers.len();
            *numbers.entry(fingerprint).or_insert(next)
        };
        let indices = self.gather(view.fingerprint())?.map(|all| all.into_iter().map(number).collect());
        let indices: Vec<usize> = self.broadcast(indices)?;
        let is_first = !indices[..self.rank()].contains(&indices[self.rank()]);
        let own = if is_first { vec![survey()?] } else { Vec::new() };
        let distinct = self.all_concat(own)?;
        Ok(Surveys { indices, distinct })
    }

    /// All ranks' items, by rank, on every rank.
    ///
    /// Collective.
    pub(crate) fn all_concat<T: Message>(&self, items: Vec<T>) -> Result<Vec<T>> {
        Ok(self.all_gather(items)?.into_iter().flatten().collect())
    }
}
