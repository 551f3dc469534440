//! The root hands out parts as they are written, and sends their files to the ranks that check them.
//!
//! All that happens reaches the root as an [`Event`]. It answers `Idle` on `Channel::Task`, with a
//! part or with `None` once all are handed out, and `Read` on `Channel::Direct`. It gives the cutter
//! a credit for each checked part, which keeps the unchecked parts from filling the disk.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::cutter::Part;
use super::verdict::Link;
use crate::certify::files::{formula_name, proof_name};
use crate::certify::memory::Allowance;
use crate::cluster::{Channel, Cluster, ROOT, wire};
use crate::error::{Error, Result};
use crate::report::{Progress, Unit};

/// The most bytes of a file in one message.
pub(crate) const PIECE_BYTES: u64 = 1 << 22;

#[derive(Serialize, Deserialize)]
pub(crate) enum Event {
    Written(Part),
    /// A thread wants a part.
    Idle,
    Read {
        name: String,
        offset: u64,
    },
    Checked {
        part: usize,
        link: Link,
        allowance: Allowance,
    },
}

impl Event {
    pub fn send(&self, cluster: &Cluster) {
        cluster.send(ROOT, Channel::Request, wire::encode(self));
    }
}

/// Announces a written part, and waits while there is one in reserve for each of the `checkers`.
pub(crate) fn offer(cluster: &Cluster, part: Part, checkers: usize) -> Result<()> {
    Event::Written(part).send(cluster);
    if part.number + 1 >= 2 * checkers && !part.is_last {
        cluster.receive(ROOT, Channel::Credit)?;
    }
    Ok(())
}

/// Serves so many `checkers` until all `parts` are checked, and returns their links in order, and the
/// memory that was enough for each.
pub(crate) fn serve(
    cluster: &Cluster,
    folder: &Path,
    parts: usize,
    mut checkers: usize,
    keeps_files: bool,
) -> Result<(Vec<Link>, Allowance)> {
    let progress = Progress::new(cluster, "certifying", parts as u64, Unit::Count("parts"));
    let (mut written, mut idle, mut handed_out) = (VecDeque::new(), VecDeque::new(), 0);
    let mut links: Vec<Option<Link>> = vec![None; parts];
    let mut enough = Allowance::SMALLEST;
    while checkers > 0 {
        let (rank, bytes) = cluster.receive_from_any(Channel::Request)?;
        match wire::decode(&bytes)? {
            Event::Written(part) => written.push_back(part),
            Event::Idle => idle.push_back(rank),
            Event::Read { name, offset } => {
                cluster.send(rank, Channel::Direct, read_piece(&folder.join(name), offset)?)
            }
            Event::Checked { part, link, allowance } => {
                enough = enough.max(allowance);
                tracing::debug!("part {part} took {:.2} s on rank {rank}", link.seconds);
                links[part] = Some(link);
                progress.add(1);
                cluster.send(ROOT, Channel::Credit, Vec::new());
                if !keeps_files {
                    remove_checked(folder, &links, part);
                }
            }
        }
        while (!written.is_empty() || handed_out == parts)
            && let Some(rank) = idle.pop_front()
        {
            let part = written.pop_front();
            cluster.send(rank, Channel::Task, wire::encode(&part));
            if part.is_some() { handed_out += 1 } else { checkers -= 1 }
        }
    }
    Ok((links.into_iter().flatten().collect(), enough))
}

fn read_piece(path: &Path, offset: u64) -> Result<Vec<u8>> {
    let mut piece = Vec::new();
    let read = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.take(PIECE_BYTES).read_to_end(&mut piece))
    });
    read.map_err(|error| Error::io("read", path.display(), &error)).map(|_| piece)
}

/// Removes the proof of `part`, and each of its formulas that no neighbour still needs. The first formula
/// stays, since the proof may be cut again.
fn remove_checked(folder: &Path, links: &[Option<Link>], part: usize) {
    let is_checked = |part: usize| links.get(part).is_none_or(Option::is_some);
    let formulas = [part, part + 1].into_iter().filter(|&next| next > 0 && is_checked(next) && is_checked(next - 1));
    // What cannot be removed now goes with the folder.
    formulas.map(formula_name).chain([proof_name(part)]).for_each(|name| _ = fs::remove_file(folder.join(name)));
}
