//! Opens a file, a pipe or standard input, and undoes its compression and text encoding.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::compression::{Compression, without_compression_suffix};
use super::decompressor::Decompressor;
use crate::error::{Error, Result};

type Stream = Box<dyn Read + Send>;

/// How many bytes tell a compression or a text encoding.
const MARK_BYTES: u64 = 6;

/// A stream of plain bytes, and its name for messages.
pub(crate) struct Input {
    pub name: String,
    pub stream: Stream,
    /// Whether a byte-order mark was removed, and maybe UTF-16 decoded.
    pub is_transcoded: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let (name, raw): (String, io::Result<Stream>) = if is_standard_stream(path) {
            ("standard input".into(), Ok(Box::new(io::stdin())))
        } else {
            (path.display().to_string(), File::open(path).map(|file| Box::new(file) as Stream))
        };
        match raw.and_then(decompress).and_then(decode_text) {
            Ok((stream, is_transcoded)) => Ok(Self { name, stream, is_transcoded }),
            Err(error) => Err(Error::io("read", name, &error)),
        }
    }

    /// Bytes that are plain already.
    pub fn plain(name: impl Into<String>, stream: impl Read + Send + 'static) -> Self {
        Self { name: name.into(), stream: Box::new(stream), is_transcoded: false }
    }
}

/// Raises the soft limit on open files to the hard one, and returns the limit that then holds.
pub(crate) fn raise_open_file_limit() -> usize {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    getrlimit(Resource::Nofile).current.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The suffix that says what a file holds, in lower case: the last one, or the one before a compression's.
pub(crate) fn content_suffix(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    without_compression_suffix(&name).rsplit_once('.').map_or("", |(_, suffix)| suffix).to_owned()
}

/// How many bytes `Input` will give for `path`, or 0 where that cannot be known.
pub(crate) fn plain_size(path: &Path) -> u64 {
    let size =
        path.metadata().ok().filter(|found| found.is_file() && !is_standard_stream(path)).map(|found| found.len());
    let is_plain = || File::open(path).and_then(|file| peek(Box::new(file))).is_ok_and(|(start, _)| !is_packed(&start));
    size.filter(|_| is_plain()).unwrap_or(0)
}

/// Whether a file that starts so is read as other bytes than it holds.
pub(crate) fn is_packed(start: &[u8]) -> bool {
    Compression::of_first_bytes(start).is_some() || has_byte_order_mark(start)
}

fn has_byte_order_mark(start: &[u8]) -> bool {
    matches!(start, [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
}

/// The first bytes, and the whole stream again: a pipe cannot be rewound.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(MARK_BYTES).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

fn decompress(stream: Stream) -> io::Result<Stream> {
    let (start, stream) = peek(stream)?;
    Ok(match Compression::of_first_bytes(&start) {
        Some(compression) => Box::new(Decompressor::new(compression, stream)?),
        None => stream,
    })
}

/// Also answers whether there was anything to decode.
fn decode_text(stream: Stream) -> io::Result<(Stream, bool)> {
    let (start, stream) = peek(stream)?;
    if !has_byte_order_mark(&start) {
        return Ok((stream, false));
    }
    Ok((Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(stream)), true))
}
