//! Lets the threads of the other ranks speculate on a proof that only the root reads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;

use serde::{Deserialize, Serialize};

use super::queue::TaskQueue;
use super::speculation::{Task, TaskResult, memory_limit};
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
    Start,
    Stop,
    Leave,
}

/// What the root hears from another rank.
#[derive(Serialize, Deserialize)]
enum Request {
    /// A thread wants a task that takes at most `memory_limit` bytes. Unless it is new, it has sent its last results.
    Task { memory_limit: u64, is_new: bool },
    /// All threads of the rank have stopped.
    Stopped,
}

/// A task for any waiting thread of a rank. That thread takes over the limit, so that the one without a limit, which
/// must stay to the end, never leaves in another's place.
#[derive(Serialize, Deserialize)]
struct Reply {
    task: Option<Task>,
    memory_limit: u64,
}

/// Runs `lead` on the root, while the other ranks help with any DRAT that it checks.
///
/// Collective.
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
    while wire::decode::<Order>(&cluster.receive(ROOT, Channel::Direct)?)? == Order::Start {
        let (formula, variables): (Clauses, Var) = cluster.broadcast(None)?;
        let inputs = SharedInputs { formula: &formula, lists: &InputLists::new(&formula, variables) };
        let has_stopped = AtomicBool::new(false);
        let await_stop = || cluster.receive(ROOT, Channel::Direct).map(|_| has_stopped.store(true, Relaxed));
        let mut limits: Vec<u64> =
            (0..cluster.threads(resources)).map(|index| memory_limit(resources.memory, index)).collect();
        let work = || {
            parallel::each_thread(cluster, &mut limits, |&mut limit| {
                speculate_for_root(cluster, inputs, limit, &has_stopped)
            })
        };
        parallel::side_by_side(cluster, work, await_stop)?;
        cluster.send(ROOT, Channel::Request, wire::encode(&Request::Stopped));
    }
    Ok(Role::Worker)
}

fn order_all(cluster: &Cluster, order: &Order) {
    for rank in 1..cluster.size() {
        cluster.send(rank, Channel::Direct, wire::encode(order));
    }
}

fn speculate_for_root(
    cluster: &Cluster,
    inputs: SharedInputs,
    mut memory_limit: u64,
    has_stopped: &AtomicBool,
) -> Result<()> {
    let mut is_new = true;
    loop {
        cluster.send(ROOT, Channel::Request, wire::encode(&Request::Task { memory_limit, is_new }));
        let reply: Reply = wire::decode(&cluster.receive(ROOT, Channel::Task)?)?;
        memory_limit = reply.memory_limit;
        let Some(task) = reply.task else { return Ok(()) };
        let result = task.speculate(cluster, inputs, || has_stopped.load(Relaxed))?;
        cluster.send(ROOT, Channel::Lemmas, wire::encode(&result));
        is_new = false;
    }
}

/// Collective: the other ranks answer from [`with_help_of_other_ranks`].
pub(super) fn start_other_ranks(context: &TrimContext, queue: &TaskQueue) -> Result<()> {
    let formula = if queue.shares_inputs() { context.formula } else { &Clauses::default() };
    order_all(context.cluster, &Order::Start);
    context.cluster.broadcast_bytes(Some(&wire::encode(&(formula, context.variables)))).map(drop)
}

/// The root's side, from their start until the queue is closed and they are stopped.
pub(super) fn serve_other_ranks(cluster: &Cluster, queue: &TaskQueue) -> Result<()> {
    // Results must be taken in while an idle thread waits for its next task.
    let (idle, idle_threads) = mpsc::channel();
    let take_results = move || {
        let mut working_ranks = cluster.size() - 1;
        while working_ranks > 0 {
            let (rank, request) = cluster.receive_from_any(Channel::Request)?;
            let Request::Task { memory_limit, is_new } = wire::decode(&request)? else {
                working_ranks -= 1;
                continue;
            };
            if is_new {
                queue.count_worker();
            } else if let Some(result) = wire::decode::<Option<TaskResult>>(&cluster.receive(rank, Channel::Lemmas)?)? {
                queue.finish_task(result)?;
            }
            // Only a failure ends the other thread early, and that cancels this one too.
            let _ = idle.send((rank, memory_limit));
        }
        Ok(())
    };
    let hand_out = move || {
        for (rank, memory_limit) in idle_threads {
            let task = queue.take_task(memory_limit)?;
            cluster.send(rank, Channel::Task, wire::encode(&Reply { task, memory_limit }));
        }
        Ok(())
    };
    parallel::side_by_side(cluster, take_results, hand_out).map(drop)
}

pub(super) fn stop_other_ranks(cluster: &Cluster) {
    order_all(cluster, &Order::Stop);
}
