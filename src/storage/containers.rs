//! Files that stand where a formula or a proof should, and are known by their first bytes.

use super::compression::Compression;

/// Where the header of a tar archive has its magic number, and where that ends.
const TAR_MAGIC: std::ops::Range<usize> = 257..265;

/// How many bytes `refusal` needs.
pub(super) const TELLING_BYTES: usize = TAR_MAGIC.end;

/// What a file is that starts so once it is decompressed, and what to do with it. `None` for any other file.
pub(super) fn refusal(start: &[u8]) -> Option<&'static str> {
    let starts_with =
        |magic: &str| start.get(..magic.len()).is_some_and(|own| own.eq_ignore_ascii_case(magic.as_bytes()));
    Some(match start {
        _ if matches!(start.get(TAR_MAGIC), Some(b"ustar\x0000" | b"ustar  \0")) => "a tar archive: unpack it first",
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => "a zip archive: unpack it first",
        [b'7', b'z', 0xbc, 0xaf, ..] => "a 7z archive: unpack it first",
        [b'R', b'a', b'r', b'!', ..] => "a RAR archive: unpack it first",
        [0x04, 0x22, 0x4d, 0x18, ..] => "compressed with lz4, which is not supported: unpack it first",
        [b'L', b'Z', b'I', b'P', ..] => "compressed with lzip, which is not supported: unpack it first",
        [0x1f, 0x9d, ..] => "compressed with `compress`, which is not supported: unpack it first",
        _ if Compression::of_first_bytes(start).is_some() => "compressed twice: unpack it once",
        _ if starts_with("version https://git-lfs") => {
            "a pointer of Git LFS, not the file: fetch that with `git lfs pull`"
        }
        _ if starts_with("<!doctype html") || starts_with("<html") => "a web page, as a failed download leaves it",
        _ => return None,
    })
}
