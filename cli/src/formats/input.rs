//! The bytes of an input file, with gzip, byte-order marks and UTF-16 or UTF-32 undone.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;

use crate::memory;

/// No deflate stream expands by more than this.
pub const MAX_DEFLATE_RATIO: u64 = 1032;

pub struct Input {
    reader: BufReader<Box<dyn Read>>,
    start: Vec<u8>,
    pub size: Size,
}

/// What is known of an input's length before it is read.
#[derive(Clone, Copy)]
pub struct Size {
    most: u64,
    exact: bool,
}

impl Size {
    /// An empty vector for the `kept` values that a header promises in at least `bytes` bytes.
    /// It has room for them only if the file is known to be that long.
    pub fn vector_for(self, kept: usize, bytes: u64) -> Result<Vec<f64>> {
        ensure!(
            bytes <= self.most,
            "the file is truncated: its header claims at least {bytes} bytes, but it holds {}{}",
            if self.exact { "" } else { "at most " },
            self.most
        );
        super::require_memory_for(kept)?;
        let mut values = Vec::new();
        memory::reserve(&mut values, if self.exact { kept } else { 0 }, "this grid")?;
        Ok(values)
    }
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).context("cannot open the file")?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "this is a directory");
        Self::new(file, metadata.is_file().then_some(metadata.len()))
    }

    pub fn new(source: impl Read + 'static, length: Option<u64>) -> Result<Self> {
        let mut input = Self::plain(source, length)?;
        if input.start.starts_with(&[0x1f, 0x8b, 8]) {
            let most = input.size.most.saturating_mul(MAX_DEFLATE_RATIO);
            input = Self::plain(Gzip(MultiGzDecoder::new(input.reader)), None)?;
            input.size.most = most;
        }
        if let Some((width, big_endian)) = wide_encoding(&input.start) {
            let text = narrow(&input.into_bytes()?, width, big_endian)?;
            let length = text.len() as u64;
            input = Self::plain(Cursor::new(text), Some(length))?;
        }
        while input.start.starts_with("\u{feff}".as_bytes()) {
            input.reader.read_exact(&mut [0; 3])?;
            input.start.drain(..3);
        }
        Ok(input)
    }

    fn plain(mut source: impl Read + 'static, length: Option<u64>) -> Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(256).read_to_end(&mut start)?;
        let whole: Box<dyn Read> = Box::new(Cursor::new(start.clone()).chain(source));
        let reader = BufReader::with_capacity(1 << 16, whole);
        let size = Size { most: length.unwrap_or(u64::MAX), exact: length.is_some() };
        Ok(Self { reader, start, size })
    }

    /// The first bytes, by which a format is recognised.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    pub fn reader(&mut self) -> &mut BufReader<Box<dyn Read>> {
        &mut self.reader
    }

    pub fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if self.size.exact {
            memory::reserve(&mut bytes, usize::try_from(self.size.most)?, "this file")?;
        }
        loop {
            let chunk = self.reader.fill_buf()?;
            let count = chunk.len();
            if count == 0 {
                return Ok(bytes);
            }
            memory::reserve(&mut bytes, count, "this file")?;
            bytes.extend_from_slice(chunk);
            self.reader.consume(count);
        }
    }
}

/// A decoder whose errors say that they come from gzip.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            io::Error::other(format!("the gzip stream is truncated or damaged ({error})"))
        })
    }
}

/// The bytes per code unit and the byte order of UTF-16 or UTF-32 text, which shows by its
/// byte-order mark or by the zero halves of ASCII characters.
fn wide_encoding(start: &[u8]) -> Option<(usize, bool)> {
    match start {
        [0xff, 0xfe, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xfe, 0xff, ..] => Some((4, true)),
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, 1..=255, 0, ..] => Some((2, false)),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, 0, 1..=255, ..] => Some((2, true)),
        _ => None,
    }
}

fn narrow(bytes: &[u8], width: usize, big_endian: bool) -> Result<String> {
    ensure!(bytes.len().is_multiple_of(width), "the UTF-{} text is truncated", 8 * width);
    memory::require(bytes.len() as u64, "this file")?;
    let units = bytes.chunks_exact(width).map(|unit| super::scalar::bits(unit, big_endian) as u32);
    let replaced = |c: Option<char>| c.unwrap_or(char::REPLACEMENT_CHARACTER);
    Ok(match width {
        2 => char::decode_utf16(units.map(|unit| unit as u16)).map(|c| replaced(c.ok())).collect(),
        _ => units.map(|unit| replaced(char::from_u32(unit))).collect(),
    })
}
