//! Sets of needed IDs by epoch, which spill to disk past a limit. The frontier and the backlog are such sets.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::cluster::wire;
use crate::error::Result;
use crate::partials::AlignedId;
use crate::storage::{Extent, Scratch, ScratchFile};

/// Distinct IDs in ascending order. They are delta-encoded, which makes their varints short.
#[derive(Serialize, Deserialize)]
pub(crate) struct SortedIds(Vec<u64>);

impl SortedIds {
    pub fn of(mut ids: Vec<AlignedId>) -> Self {
        ids.sort_unstable();
        ids.dedup();
        let mut distances = Vec::with_capacity(ids.len());
        let mut previous = AlignedId::NONE;
        for id in ids {
            distances.push(id.get() - previous.get());
            previous = id;
        }
        Self(distances)
    }

    pub fn iter(&self) -> impl Iterator<Item = AlignedId> {
        self.0.iter().scan(AlignedId::NONE, |id, &distance| {
            *id = AlignedId::new(id.get() + distance);
            Some(*id)
        })
    }
}

/// Some of a bucket's IDs on disk.
#[derive(Serialize, Deserialize)]
struct Spill {
    /// The bucket's spill before this one.
    previous: Option<Extent>,
    ids: SortedIds,
}

pub(crate) struct Buckets<'a> {
    /// By epoch, the IDs that are in memory.
    in_memory: Vec<Vec<AlignedId>>,
    in_memory_count: usize,
    limit: usize,
    /// Each bucket's last spill. The spills form a linked list on disk, so memory does not grow with their number.
    spilled: FxHashMap<usize, Extent>,
    scratch: &'a Scratch,
    file: Option<ScratchFile>,
}

impl<'a> Buckets<'a> {
    /// At most `limit` IDs stay in memory.
    pub fn new(scratch: &'a Scratch, epochs: usize, limit: usize) -> Self {
        Self {
            in_memory: vec![Vec::new(); epochs],
            in_memory_count: 0,
            limit,
            spilled: FxHashMap::default(),
            scratch,
            file: None,
        }
    }

    pub fn spilled_bytes(&self) -> u64 {
        self.file.as_ref().map_or(0, ScratchFile::len)
    }

    #[inline]
    pub fn insert(&mut self, epoch: usize, id: AlignedId) -> Result<()> {
        self.in_memory[epoch].push(id);
        self.in_memory_count += 1;
        if self.in_memory_count > self.limit { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(self.scratch.file()?),
        };
        for (epoch, in_memory) in self.in_memory.iter_mut().enumerate() {
            let ids = std::mem::take(in_memory);
            if ids.is_empty() {
                continue;
            }
            let spill = Spill { previous: self.spilled.get(&epoch).copied(), ids: SortedIds::of(ids) };
            self.spilled.insert(epoch, file.append(&wire::encode(&spill))?);
        }
        self.in_memory_count = 0;
        Ok(())
    }

    /// Empties an epoch's bucket into `take`. An ID can come more than once.
    pub fn drain(&mut self, epoch: usize, mut take: impl FnMut(AlignedId)) -> Result<()> {
        let in_memory = std::mem::take(&mut self.in_memory[epoch]);
        self.in_memory_count -= in_memory.len();
        for id in in_memory {
            take(id);
        }
        let mut next = self.spilled.remove(&epoch);
        let mut bytes = Vec::new();
        while let Some(extent) = next {
            let file = self.file.as_ref().expect("a spill has made the file");
            file.read(extent, &mut bytes)?;
            file.release(extent);
            let Spill { previous, ids } = wire::decode(&bytes)?;
            for id in ids.iter() {
                take(id);
            }
            next = previous;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn spills_and_gives_back_every_id_at_offsets_past_four_gibibytes() {
        let scratch = Scratch::new(None, None);
        let mut buckets = Buckets::new(&scratch, 7, 50);
        buckets.file.insert(scratch.file().unwrap()).skip((1 << 32) - 1000);
        let mut random = fastrand::Rng::with_seed(1);
        let mut expected = vec![BTreeSet::new(); 7];
        for _ in 0..3000 {
            let epoch = random.usize(..7);
            let id = AlignedId::new(random.u64(1..1 << 63) >> random.u32(..60));
            buckets.insert(epoch, id).unwrap();
            expected[epoch].insert(id);
        }
        assert!(buckets.spilled_bytes() > 1 << 32);
        for (epoch, expected) in expected.iter().enumerate().rev() {
            let mut found = BTreeSet::new();
            buckets.drain(epoch, |id| _ = found.insert(id)).unwrap();
            assert_eq!(found, *expected);
        }
    }
}
