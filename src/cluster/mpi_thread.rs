//! The one thread that calls MPI: it carries messages between the ranks' mailboxes.
//!
//! It polls and sleeps, because a blocking MPI call spins on a core that the work needs.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, PoisonError, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use rustix::time::ClockId;

use super::mailbox::{Envelope, Mailbox, TAGS, Tag};
use super::node::processor_time;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::remove_temporary_files;

/// MPI counts in 32 bits, so a long message travels in fragments.
const FRAGMENT_BYTES: usize = 1 << 26;
/// This bit marks the tags of all fragments but the last.
const MORE_FOLLOWS: Tag = TAGS;
const _: () = assert!(TAGS.is_power_of_two() && 2 * TAGS <= 1 << 15, "every MPI allows tags below 2^15");

/// The sleep between polls backs off exponentially, within these bounds, while no message comes or goes.
const SHORTEST_NAP: Duration = Duration::from_micros(20);
const LONGEST_NAP: Duration = Duration::from_millis(1);

/// How long the ranks may take to wind down after a failure.
const GRACE: Duration = Duration::from_secs(5);

pub(crate) fn library() -> String {
    let version = mpi::environment::library_version().unwrap_or_default();
    version.split([',', '\n', '\0']).next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

pub(super) fn start() -> Result<(Arc<Mailbox>, JoinHandle<()>)> {
    let (started, start) = mpsc::channel();
    let thread = thread::spawn(move || {
        let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else { return };
        let world = universe.world();
        let mailbox = Arc::new(Mailbox::new(world.rank() as usize, world.size() as usize));
        let _ = started.send(Arc::clone(&mailbox));
        let mut mpi_thread =
            MpiThread { world: &world, mailbox: &mailbox, fragments: HashMap::new(), nap: SHORTEST_NAP };
        // Unwinding would finalise MPI, which waits for the other ranks for ever.
        if catch_unwind(AssertUnwindSafe(|| mpi_thread.run())).is_err() {
            abort(&world, 2);
        }
    });
    let mailbox = start.recv().map_err(|_| Error::system("MPI was initialised before in this process"))?;
    Ok((mailbox, thread))
}

/// Ends all ranks. The launcher sends the other ranks a signal, on which they clean up too.
fn abort(world: &SimpleCommunicator, exit_code: i32) -> ! {
    remove_temporary_files();
    world.abort(exit_code)
}

struct MpiThread<'a> {
    world: &'a SimpleCommunicator,
    mailbox: &'a Mailbox,
    /// The start of a long message, by sender.
    fragments: HashMap<usize, Vec<u8>>,
    nap: Duration,
}

impl MpiThread<'_> {
    fn run(&mut self) {
        loop {
            self.receive_all();
            let spent = processor_time(ClockId::ThreadCPUTime);
            let mut state = self.mailbox.state();
            state.polling_time = spent;
            if state.outbox.is_empty() {
                if state.is_closed {
                    break;
                }
                state = self
                    .mailbox
                    .outbox_filled
                    .wait_timeout(state, self.next_nap())
                    .unwrap_or_else(PoisonError::into_inner)
                    .0;
            }
            let envelopes = std::mem::take(&mut state.outbox);
            drop(state);
            self.send_all(&envelopes);
        }
        // Others may still be sending what a failed job no longer wants.
        let mut barrier = self.world.immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            self.idle();
        }
        self.receive_all();
    }

    fn send_all(&mut self, envelopes: &[Envelope]) {
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for Envelope { to, tag, bytes } in envelopes {
                let count = bytes.len().div_ceil(FRAGMENT_BYTES).max(1);
                for index in 0..count {
                    let fragment = &bytes[index * FRAGMENT_BYTES..bytes.len().min((index + 1) * FRAGMENT_BYTES)];
                    let tag = if index + 1 < count { tag | MORE_FOLLOWS } else { *tag };
                    let receiver = self.world.process_at_rank(*to as i32);
                    requests.push(receiver.immediate_send_with_tag(scope, fragment, tag as i32));
                }
                self.nap = SHORTEST_NAP;
            }
            for mut request in requests {
                while let Err(pending) = request.test() {
                    request = pending;
                    self.idle();
                }
            }
        });
    }

    fn idle(&mut self) {
        self.receive_all();
        thread::sleep(self.next_nap());
    }

    fn next_nap(&mut self) -> Duration {
        self.nap = (self.nap + self.nap / 4).min(LONGEST_NAP);
        self.nap
    }

    fn receive_all(&mut self) {
        let anyone = self.world.any_process();
        // Open MPI looks for a match first and at the network after, so ask twice.
        while let Some(probed) = anyone.immediate_matched_probe().or_else(|| anyone.immediate_matched_probe()) {
            let (fragment, status) = mpi::point_to_point::MatchedReceiveVec::matched_receive_vec::<u8>(probed);
            let from = status.source_rank() as usize;
            let tag = status.tag() as Tag;
            let bytes = match self.fragments.remove(&from) {
                Some(mut start) => {
                    start.extend(fragment);
                    start
                }
                None => fragment,
            };
            if tag & MORE_FOLLOWS == 0 {
                self.mailbox.deliver(from, tag, bytes);
            } else {
                self.fragments.insert(from, bytes);
            }
            self.nap = SHORTEST_NAP;
        }
        self.abort_if_stuck();
    }

    /// Ends a job that has not wound down after a failure: a rank may hang in a read that nothing interrupts.
    fn abort_if_stuck(&self) {
        if let Some((error, since)) = &self.mailbox.state().failure
            && since.elapsed() > GRACE
        {
            tracing::error!("{error}");
            abort(self.world, if error.kind() == ErrorKind::NoProof { 1 } else { 2 });
        }
    }
}
