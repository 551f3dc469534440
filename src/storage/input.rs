//! Opens a file, a pipe or standard input, and undoes its compression and text encoding.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use rustix::process::{Resource, getrlimit};

use super::compression::{Compression, without_compression_suffix};
use super::containers;
use super::decompressor::Decompressor;
use super::source::Source;
use crate::error::{Error, Result};

type Stream = Box<dyn Read + Send>;

/// How many bytes tell a compression or a text encoding.
const MARK_BYTES: usize = 6;

/// A stream of plain bytes, and its name for messages.
pub(crate) struct Input {
    pub name: String,
    pub stream: Stream,
    /// Whether a byte-order mark was removed, and maybe UTF-16 decoded.
    pub is_transcoded: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self::open_with_source(path)?.0)
    }

    pub fn open_with_source(path: &Path) -> Result<(Self, Source)> {
        let name = if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() };
        let (stream, source) = open_raw(path).map_err(|error| cannot_read(&name, &error))?;
        Ok((Self::unpack(name, stream)?, source))
    }

    /// As [`Self::open`], for bytes from anywhere.
    pub fn of_stream(name: &str, stream: impl Read + Send + 'static) -> Result<Self> {
        Self::unpack(name.into(), Box::new(stream))
    }

    fn unpack(name: String, stream: Stream) -> Result<Self> {
        let (start, stream) = decompress(stream).and_then(peek).map_err(|error| cannot_read(&name, &error))?;
        if let Some(what) = containers::refusal(&start) {
            return Err(Error::malformed(format!("{name}: this is {what}")).in_file(Some(&name)));
        }
        let is_transcoded = has_byte_order_mark(&start);
        Ok(Self { name, stream: if is_transcoded { decode_text(stream) } else { stream }, is_transcoded })
    }

    /// An input whose bytes need no decompressing or decoding.
    pub fn plain(name: impl Into<String>, stream: impl Read + Send + 'static) -> Self {
        Self { name: name.into(), stream: Box::new(stream), is_transcoded: false }
    }

    /// The plain bytes at the `start` of a longer input. Reading past them fails.
    pub fn cut_short(name: impl Into<String>, start: Vec<u8>) -> Self {
        Self::plain(name, Cursor::new(start).chain(Failing(io::ErrorKind::UnexpectedEof.into())))
    }
}

/// How many files this process may have open.
pub(crate) fn open_file_limit() -> usize {
    getrlimit(Resource::Nofile).current.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The suffix that says what a file holds, in lower case: the last one, or the one before a compression's.
pub(crate) fn content_suffix(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    match without_compression_suffix(&name).rsplit_once('.') {
        Some((_, suffix)) => suffix.to_owned(),
        None => String::new(),
    }
}

/// How many bytes `Input` will give for `path`, or 0 where that cannot be known.
pub(crate) fn plain_size(path: &Path) -> u64 {
    let Ok(found) = path.metadata() else { return 0 };
    // Peeking into a pipe would take bytes out of it.
    if !found.is_file() || is_standard_stream(path) {
        return 0;
    }
    match File::open(path).and_then(|file| peek(Box::new(file))) {
        Ok((start, _)) if !is_packed(&start) => found.len(),
        _ => 0,
    }
}

/// The bytes that a file takes as it lies, or 0 if that cannot be told. It is for estimates.
pub(crate) fn file_size(path: &Path) -> u64 {
    path.metadata().map_or(0, |found| found.len())
}

/// Whether a file with these first bytes is compressed, is an archive or has a byte-order mark, so that `Input` does
/// not give the bytes that the file holds.
pub(crate) fn is_packed(start: &[u8]) -> bool {
    Compression::of_first_bytes(start).is_some() || containers::refusal(start).is_some() || has_byte_order_mark(start)
}

fn has_byte_order_mark(start: &[u8]) -> bool {
    matches!(start, [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
}

fn cannot_read(name: &str, error: &io::Error) -> Error {
    Error::io("read", name, error).in_file(Some(name))
}

fn open_raw(path: &Path) -> io::Result<(Stream, Source)> {
    if is_standard_stream(path) {
        if io::stdin().is_terminal() {
            tracing::warn!("reading standard input from the terminal: Ctrl-D ends it");
        }
        let handle = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        return Ok((Box::new(io::stdin()), Source::of(&handle, None)?));
    }
    let file = File::open(path)?;
    let source = Source::of(&file, Some(path))?;
    Ok((Box::new(file), source))
}

/// The first bytes, and the whole stream again: a pipe cannot be rewound.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    let rest: Stream = match stream.by_ref().take(containers::TELLING_BYTES as u64).read_to_end(&mut start) {
        // A terminal that is read past its end would wait for a second Ctrl-D.
        Ok(len) if len < containers::TELLING_BYTES => Box::new(io::empty()),
        Ok(_) => stream,
        Err(error) if start.len() < MARK_BYTES => return Err(error),
        // The steps before the failure may be all that is needed.
        Err(error) => Box::new(Failing(error)),
    };
    Ok((start.clone(), Box::new(Cursor::new(start).chain(rest))))
}

/// A stream whose every read fails with this error.
struct Failing(io::Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }
}

fn decompress(stream: Stream) -> io::Result<Stream> {
    let (start, stream) = peek(stream)?;
    Ok(match Compression::of_first_bytes(&start) {
        Some(compression) => Box::new(Decompressor::new(compression, stream)?),
        None => stream,
    })
}

/// Removes a byte-order mark and turns UTF-16 into UTF-8.
fn decode_text(stream: Stream) -> Stream {
    Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(stream))
}
