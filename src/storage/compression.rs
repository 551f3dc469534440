//! The compressions that are read and written, and how each is recognised.

use std::path::Path;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Xz,
    /// The format before xz, which Kissat reads and writes.
    Lzma,
    Zstd,
    Bzip2,
}

impl Compression {
    /// The compression of an input, by its magic number.
    pub fn of_first_bytes(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // lzma has no magic number. These are its usual parameters, and the low byte of its dictionary's size.
            [0x5d, 0, ..] => Some(Self::Lzma),
            // pzstd opens with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    /// The compression that the name of an output asks for.
    pub fn of_path(path: &Path) -> Option<Self> {
        Self::of_suffix(path.extension()?.to_str()?)
    }

    fn of_suffix(suffix: &str) -> Option<Self> {
        match suffix {
            "gz" => Some(Self::Gzip),
            "xz" => Some(Self::Xz),
            "lzma" => Some(Self::Lzma),
            "zst" | "zstd" => Some(Self::Zstd),
            "bz2" => Some(Self::Bzip2),
            _ => None,
        }
    }
}

pub(crate) fn without_compression_suffix(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((stem, suffix)) if Compression::of_suffix(suffix).is_some() => stem,
        _ => name,
    }
}
