//! Lets the threads of the other ranks guess segments of a proof that only the root reads.
//!
//! A task and its findings are words, which the two ends of their range of segments follow.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;

use serde::{Deserialize, Serialize};

use super::board::Board;
use super::guess::{Task, allowance};
use super::segment::Words;
use crate::backward::TrimContext;
use crate::check::propagation::{InputLists, SharedInputs};
use crate::clause::{Clauses, Var};
use crate::cluster::{Channel, Cluster, ROOT, Role, wire};
use crate::error::Result;
use crate::options::Resources;
use crate::parallel;

/// What the root tells a whole rank.
#[derive(PartialEq, Serialize, Deserialize)]
enum Order {
    /// A broadcast of the formula follows, which is empty unless the threads share it.
    StartGuessing,
    StopGuessing,
    Leave,
}

/// What the root hears from another rank.
#[derive(Serialize, Deserialize)]
enum Request {
    /// A thread wants a task that takes at most so many bytes. Unless it is new, it has sent findings.
    Task { allowance: u64, is_new: bool },
    /// All threads of the rank have stopped.
    Stopped,
}

/// Runs `lead` on the root, while the other ranks help with any DRAT that it checks.
pub(crate) fn with_help_of_other_ranks<T>(
    cluster: &Cluster,
    resources: &Resources,
    lead: impl FnOnce() -> Result<T>,
) -> Result<Role<T>> {
    if cluster.is_root() {
        let result = lead()?;
        order_all(cluster, &Order::Leave);
        return Ok(Role::Root(result));
    }
    while wire::decode::<Order>(&cluster.receive(ROOT, Channel::Direct)?)? == Order::StartGuessing {
        let (formula, variables): (Clauses, Var) = cluster.broadcast(None)?;
        let inputs = SharedInputs { formula: &formula, lists: &InputLists::new(&formula, variables) };
        let has_stopped = AtomicBool::new(false);
        let await_stop = || cluster.receive(ROOT, Channel::Direct).map(|_| has_stopped.store(true, Relaxed));
        let mut limits: Vec<u64> =
            (0..cluster.threads(resources)).map(|index| allowance(resources.memory, index)).collect();
        let guess = || {
            parallel::each_thread(cluster, &mut limits, |&mut limit| {
                guess_for_root(cluster, inputs, limit, &has_stopped)
            })
        };
        parallel::side_by_side(cluster, guess, await_stop)?;
        cluster.send(ROOT, Channel::Request, wire::encode(&Request::Stopped));
    }
    Ok(Role::Worker)
}

fn order_all(cluster: &Cluster, order: &Order) {
    for rank in 1..cluster.size() {
        cluster.send(rank, Channel::Direct, wire::encode(order));
    }
}

/// An empty message stands for no task, and for no findings.
fn pack(message: Option<(Range<usize>, Words)>) -> Vec<u8> {
    let Some((segments, mut words)) = message else { return Vec::new() };
    words.extend([segments.start as u32, segments.end as u32]);
    bytemuck::cast_slice(&words).to_vec()
}

fn unpack(bytes: &[u8]) -> Option<(Range<usize>, Words)> {
    let mut words: Words = bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect();
    let end = words.pop()? as usize;
    Some((words.pop()? as usize..end, words))
}

fn guess_for_root(cluster: &Cluster, inputs: SharedInputs, allowance: u64, has_stopped: &AtomicBool) -> Result<()> {
    let mut is_new = true;
    loop {
        cluster.send(ROOT, Channel::Request, wire::encode(&Request::Task { allowance, is_new }));
        let Some((segments, words)) = unpack(&cluster.receive(ROOT, Channel::Task)?) else { return Ok(()) };
        let findings = Task(words).guess(cluster, inputs, || has_stopped.load(Relaxed))?;
        cluster.send(ROOT, Channel::Lemmas, pack(findings.map(|findings| (segments, findings))));
        is_new = false;
    }
}

pub(super) fn start_other_ranks(trimming: &TrimContext, board: &Board) -> Result<()> {
    let formula = if board.shares_inputs() { trimming.formula } else { &Clauses::default() };
    order_all(trimming.cluster, &Order::StartGuessing);
    trimming.cluster.broadcast_bytes(Some(&wire::encode(&(formula, trimming.variables)))).map(drop)
}

/// The root's side, from their start until the board is closed and they are stopped.
pub(super) fn serve_other_ranks(cluster: &Cluster, board: &Board) -> Result<()> {
    // Findings must be taken in while an idle thread waits for its next task.
    let (idle, idle_threads) = mpsc::channel();
    let take_findings = move || {
        let mut guessing_ranks = cluster.size() - 1;
        while guessing_ranks > 0 {
            let (rank, request) = cluster.receive_from_any(Channel::Request)?;
            let Request::Task { allowance, is_new } = wire::decode(&request)? else {
                guessing_ranks -= 1;
                continue;
            };
            if is_new {
                board.count_guesser();
            } else if let Some((segments, findings)) = unpack(&cluster.receive(rank, Channel::Lemmas)?) {
                board.finish_task(segments, findings)?;
            }
            // Only a failure ends the other thread early, and that cancels this one too.
            let _ = idle.send((rank, allowance));
        }
        Ok(())
    };
    let hand_out = move || {
        for (rank, allowance) in idle_threads {
            let task = board.take_task(allowance)?;
            cluster.send(rank, Channel::Task, pack(task.map(|(segments, Task(words))| (segments, words))));
        }
        Ok(())
    };
    parallel::side_by_side(cluster, take_findings, hand_out).map(drop)
}

pub(super) fn stop_other_ranks(cluster: &Cluster) {
    order_all(cluster, &Order::StopGuessing);
}
