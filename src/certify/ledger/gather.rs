//! Brings the files of a certificate together on the root.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::compile::Compiled;
use crate::certify::files::{Hashes, proof_name, uses_name};
use crate::cluster::{Cluster, ROOT, receive_blocks, receive_file, send_blocks, send_file};
use crate::error::{Error, Result};
use crate::storage::sha256;

const BLOCK_BYTES: usize = 1 << 20;

/// The ranks send their own lines in turn. The root writes each block straight to where it belongs in the file.
///
/// Collective.
pub(super) fn ledger(cluster: &Cluster, compiled: &Compiled, path: &Path) -> Result<()> {
    let own = compiled.own.text.as_bytes();
    if !cluster.is_root() {
        let mut blocks = own.chunks(BLOCK_BYTES);
        return send_blocks(cluster, ROOT, || Ok(blocks.next().unwrap_or_default().to_vec()));
    }
    let failure = |error| Error::io("write", path.display(), &error);
    let file = File::create(path).map_err(failure)?;
    for (rank, extents) in compiled.extents.iter().enumerate() {
        let mut filling = Filling { file: &file, extents, filled: 0 };
        match rank {
            ROOT => filling.write(own).map_err(failure)?,
            _ => receive_blocks(cluster, rank, |block| filling.write(&block).map_err(failure))?,
        }
        assert!(filling.extents.is_empty(), "a rank sends the lines that it has outlined");
    }
    Ok(())
}

/// Fills some extents of a file, one after the other.
struct Filling<'a> {
    file: &'a File,
    extents: &'a [Range<u64>],
    /// The bytes of the first extent that are written.
    filled: u64,
}

impl Filling<'_> {
    fn write(&mut self, mut bytes: &[u8]) -> std::io::Result<()> {
        while !bytes.is_empty() {
            let (start, end) = (self.extents[0].start + self.filled, self.extents[0].end);
            let (fitting, rest) = bytes.split_at(bytes.len().min((end - start) as usize));
            self.file.write_all_at(fitting, start)?;
            self.filled += fitting.len() as u64;
            if start + fitting.len() as u64 == end {
                (self.extents, self.filled) = (&self.extents[1..], 0);
            }
            bytes = rest;
        }
        Ok(())
    }
}

/// Each rank hashes its own parts' files, and then sends them in turn. The root gets all hashes.
///
/// Collective.
pub(super) fn files_of_parts(cluster: &Cluster, folder: &Path, counts: &[usize]) -> Result<Hashes> {
    let names_of = |rank: usize| {
        let first: usize = counts[..rank].iter().sum();
        (first..first + counts[rank]).flat_map(|part| [uses_name(part), proof_name(part)])
    };
    let mut hashes = Hashes::new();
    for name in names_of(cluster.rank()) {
        hashes.insert(name.clone(), sha256(&folder.join(name))?);
    }
    if cluster.is_root() {
        for rank in 1..cluster.size() {
            for name in names_of(rank) {
                receive_file(cluster, rank, &folder.join(name))?;
            }
        }
    } else {
        for name in names_of(cluster.rank()) {
            send_file(cluster, ROOT, &folder.join(name))?;
        }
    }
    Ok(cluster.gather(hashes)?.into_iter().flatten().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_any_size_fill_the_extents_in_turn() {
        for size in 1..=7 {
            let file = tempfile::tempfile().unwrap();
            let mut filling = Filling { file: &file, extents: &[1..4, 5..6, 8..11], filled: 0 };
            b"abcdefg".chunks(size).for_each(|block| filling.write(block).unwrap());
            let mut written = [0; 11];
            file.read_exact_at(&mut written, 0).unwrap();
            assert!(filling.extents.is_empty() && written == *b"\0abc\0d\0\0efg");
        }
    }
}
