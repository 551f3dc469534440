//! A value that threads use one at a time, in the order of their tickets.

use std::ops::{Deref, DerefMut};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::cancel::Cancel;
use super::waiting::wait_briefly_until;
use crate::error::Result;

/// Tickets count from 0, and each must be used once.
pub(crate) struct Turns<T> {
    state: Mutex<State<T>>,
    turned: Condvar,
}

struct State<T> {
    ticket: usize,
    value: T,
}

/// Dropping it gives the next ticket its turn.
pub(crate) struct Turn<'a, T> {
    state: MutexGuard<'a, State<T>>,
    turned: &'a Condvar,
}

impl<T> Turns<T> {
    pub fn new(value: T) -> Self {
        Self { state: Mutex::new(State { ticket: 0, value }), turned: Condvar::new() }
    }

    pub fn into_inner(self) -> T {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).value
    }

    pub fn wait(&self, cancel: &dyn Cancel, ticket: usize) -> Result<Turn<'_, T>> {
        let state = wait_briefly_until(cancel, &self.state, &self.turned, |state| state.ticket == ticket)?;
        Ok(Turn { state, turned: &self.turned })
    }
}

impl<T> Deref for Turn<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.state.value
    }
}

impl<T> DerefMut for Turn<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.state.value
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        self.state.ticket += 1;
        self.turned.notify_all();
    }
}
