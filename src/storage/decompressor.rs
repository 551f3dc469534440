//! Undoes a compression.

use std::io::{self, BufRead, BufReader, Read};

use super::compression::Compression;

/// The largest window that `zstd --long` can choose is 2^31 bytes.
const ZSTD_WINDOW_LOG: u32 = 31;
const BUFFER_BYTES: usize = 1 << 16;

/// Reads all members of a compressed file. Tapes and `dd` pad a file with zeros, so zeros may
/// follow any member.
pub(super) struct Decompressor<R: Read> {
    compression: Compression,
    /// `None` after the last member.
    member: Option<Member<BufReader<R>>>,
}

impl<R: Read> Decompressor<R> {
    pub fn new(compression: Compression, compressed: R) -> io::Result<Self> {
        let member = Member::new(compression, BufReader::with_capacity(BUFFER_BYTES, compressed))?;
        Ok(Self { compression, member: Some(member) })
    }
}

impl<R: Read> Read for Decompressor<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            let Some(member) = &mut self.member else { return Ok(0) };
            let len = member.read(bytes)?;
            if len > 0 || bytes.is_empty() {
                return Ok(len);
            }
            if let Some(mut rest) = self.member.take().map(Member::into_rest)
                && skip_padding(&mut rest)?
            {
                self.member = Some(Member::new(self.compression, rest)?);
            }
        }
    }
}

/// Skips zero bytes, and answers whether anything follows them.
fn skip_padding(compressed: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = match compressed.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            filled => filled?,
        };
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        compressed.consume(zeros);
    }
}

/// A decoder for one compressed stream, which leaves the bytes after it unread.
enum Member<R: BufRead> {
    Gzip(flate2::bufread::GzDecoder<R>),
    /// For lzma too.
    Xz(liblzma::bufread::XzDecoder<R>),
    Zstd(zstd::Decoder<'static, R>),
    Bzip2(bzip2::bufread::BzDecoder<R>),
}

impl<R: BufRead> Member<R> {
    fn new(compression: Compression, compressed: R) -> io::Result<Self> {
        Ok(match compression {
            Compression::Gzip => Self::Gzip(flate2::bufread::GzDecoder::new(compressed)),
            Compression::Xz => Self::Xz(liblzma::bufread::XzDecoder::new(compressed)),
            Compression::Lzma => {
                let decoder = liblzma::stream::Stream::new_lzma_decoder(u64::MAX)?;
                Self::Xz(liblzma::bufread::XzDecoder::new_stream(compressed, decoder))
            }
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(compressed)?.single_frame();
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Self::Zstd(decoder)
            }
            Compression::Bzip2 => Self::Bzip2(bzip2::bufread::BzDecoder::new(compressed)),
        })
    }

    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(bytes),
            Self::Xz(decoder) => decoder.read(bytes),
            Self::Zstd(decoder) => decoder.read(bytes),
            Self::Bzip2(decoder) => decoder.read(bytes),
        }
    }

    fn into_rest(self) -> R {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
            Self::Bzip2(decoder) => decoder.into_inner(),
        }
    }
}
