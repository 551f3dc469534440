//! Moves bytes and files between ranks, with only a few blocks under way at a time.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::mailbox::{Channel, ROOT};
use super::ranks::Cluster;
use super::wire;
use crate::error::{Error, Result};
use crate::parallel::{self, lock};
use crate::storage::{Scratch, Temporary};

const BLOCK_BYTES: u64 = 1 << 20;
const BLOCKS_UNDER_WAY: usize = 8;

/// Sends the blocks that `next` gives, up to the first empty one. The receiver acknowledges each.
pub(crate) fn send_blocks(cluster: &Cluster, to: usize, mut next: impl FnMut() -> Result<Vec<u8>>) -> Result<()> {
    let mut under_way = 0;
    let mut has_ended = false;
    while !has_ended || under_way > 0 {
        if has_ended || under_way == BLOCKS_UNDER_WAY {
            cluster.receive(to, Channel::Credit)?;
            under_way -= 1;
        } else {
            let block = next()?;
            has_ended = block.is_empty();
            cluster.send(to, Channel::Lemmas, block);
            under_way += 1;
        }
    }
    Ok(())
}

pub(crate) fn receive_blocks(
    cluster: &Cluster,
    from: usize,
    mut take: impl FnMut(Vec<u8>) -> Result<()>,
) -> Result<()> {
    loop {
        let block = cluster.receive(from, Channel::Lemmas)?;
        cluster.send(from, Channel::Credit, Vec::new());
        if block.is_empty() {
            return Ok(());
        }
        take(block)?;
    }
}

pub(crate) fn send_file(cluster: &Cluster, to: usize, path: &Path) -> Result<()> {
    let failure = |error| Error::io("read", path.display(), &error);
    let file = File::open(path).map_err(failure)?;
    send_blocks(cluster, to, || {
        let mut block = Vec::new();
        (&file).take(BLOCK_BYTES).read_to_end(&mut block).map_err(failure)?;
        Ok(block)
    })
}

pub(crate) fn receive_file(cluster: &Cluster, from: usize, path: &Path) -> Result<()> {
    let failure = |error| Error::io("write", path.display(), &error);
    let mut file = File::create(path).map_err(failure)?;
    receive_blocks(cluster, from, |block| file.write_all(&block).map_err(failure))
}

/// The files of a folder that the root has, for the threads of any rank.
pub(crate) struct RootFiles<'a> {
    cluster: &'a Cluster,
    /// The folder, if this rank sees it.
    folder: Option<&'a Path>,
    scratch: &'a Scratch,
    /// The root's answers tell no thread from another, so one thread at a time asks.
    asking: Mutex<()>,
}

/// Some files on this rank's disk. Copies go when this is dropped.
pub(crate) struct Fetched {
    pub paths: Vec<PathBuf>,
    _copies: Option<Temporary>,
}

impl<'a> RootFiles<'a> {
    /// Runs `work` on every rank, while the root answers requests. The root must see the `folder`.
    ///
    /// Collective.
    pub fn serve<T>(
        cluster: &'a Cluster,
        folder: Option<&'a Path>,
        scratch: &'a Scratch,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let files = Self { cluster, folder, scratch, asking: Mutex::new(()) };
        if cluster.is_root() {
            let (worked, ()) = parallel::side_by_side(cluster, || work(&files), || files.answer_requests())?;
            return Ok(worked);
        }
        let worked = work(&files)?;
        files.request(None);
        Ok(worked)
    }

    /// `None` is a rank's last request.
    fn request(&self, name: Option<&str>) {
        self.cluster.send(ROOT, Channel::Direct, wire::encode(&name));
    }

    fn answer_requests(&self) -> Result<()> {
        let folder = self.folder.expect("the root has the files");
        let mut ranks_at_work = self.cluster.size() - 1;
        while ranks_at_work > 0 {
            let (rank, request) = self.cluster.receive_from_any(Channel::Direct)?;
            match wire::decode::<Option<String>>(&request)? {
                Some(name) => send_file(self.cluster, rank, &folder.join(name))?,
                None => ranks_at_work -= 1,
            }
        }
        Ok(())
    }

    pub fn fetch(&self, names: &[String]) -> Result<Fetched> {
        let paths_in = |folder: &Path| names.iter().map(|name| folder.join(name)).collect::<Vec<_>>();
        if let Some(folder) = self.folder {
            return Ok(Fetched { paths: paths_in(folder), _copies: None });
        }
        let copies = self.scratch.folder()?;
        let paths = paths_in(copies.path());
        let _asking = lock(&self.asking);
        for (name, path) in names.iter().zip(&paths) {
            self.request(Some(name));
            receive_file(self.cluster, ROOT, path)?;
        }
        Ok(Fetched { paths, _copies: Some(copies) })
    }
}
