//! The bytes of an input file, with gzip, byte-order marks and UTF-16 or UTF-32 undone.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;

use super::wide::{Encoding, Narrowed};
use crate::memory;

/// No deflate stream expands by more than this.
pub const MAX_DEFLATE_RATIO: u64 = 1032;
/// The most bytes of a gzip stream or a pipe that may be something other than data. A plain file
/// needs no such limit, since the work of reading it is bounded by its length.
pub const MAX_FILLER: usize = 16 << 20;
/// The most bytes of text, with the blanks before it, that count as one value's data.
pub const MAX_BYTES_PER_VALUE: usize = 256;

pub struct Input {
    reader: BufReader<Box<dyn Read>>,
    start: Vec<u8>,
    pub size: Size,
    /// Whether the text began with a byte-order mark.
    pub has_bom: bool,
}

/// What is known of an input's length before it is read.
#[derive(Clone, Copy)]
pub struct Size {
    most: u64,
    exact: bool,
    /// Whether this is a gzip stream or a pipe.
    pub streamed: bool,
}

impl Size {
    pub fn check_filler(self, bytes: usize) -> Result<()> {
        ensure!(
            bytes <= MAX_FILLER || !self.streamed,
            "blanks and other text that is not data exceed the limit of {} MiB for a gzip stream or \
             a pipe; a plain file has no such limit",
            MAX_FILLER >> 20
        );
        Ok(())
    }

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
        if let Some(encoding) = Encoding::of(&input.start) {
            let size = Size { most: input.size.most.saturating_mul(2), exact: false, ..input.size };
            input = Self { size, ..Self::plain(Narrowed::new(input.reader, encoding), None)? };
        }
        while input.start.starts_with("\u{feff}".as_bytes()) {
            input.reader.read_exact(&mut [0; 3])?;
            input.start.drain(..3);
            input.has_bom = true;
        }
        Ok(input)
    }

    fn plain(mut source: impl Read + 'static, length: Option<u64>) -> Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(1024).read_to_end(&mut start)?;
        let whole: Box<dyn Read> = Box::new(Cursor::new(start.clone()).chain(source));
        let reader = BufReader::with_capacity(1 << 16, whole);
        let size = Size {
            most: length.unwrap_or(u64::MAX),
            exact: length.is_some(),
            streamed: length.is_none(),
        };
        Ok(Self { reader, start, size, has_bom: false })
    }

    /// The first bytes, by which a format is recognised.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    pub fn reader(&mut self) -> &mut BufReader<Box<dyn Read>> {
        &mut self.reader
    }

    /// All of the input. `data_in` counts the bytes of data in a first part of it, which keeps a
    /// stream within the limit on filler.
    pub fn into_bytes(mut self, data_in: impl Fn(&[u8]) -> usize) -> Result<Vec<u8>> {
        let (mut bytes, mut next_check) = (Vec::new(), MAX_FILLER);
        if self.size.exact {
            memory::reserve(&mut bytes, usize::try_from(self.size.most)?, "this file")?;
        }
        loop {
            let chunk = self.reader.fill_buf()?;
            let count = chunk.len();
            memory::reserve(&mut bytes, count, "this file")?;
            bytes.extend_from_slice(chunk);
            self.reader.consume(count);
            if count == 0 {
                return Ok(bytes);
            }
            if self.size.streamed && bytes.len() > next_check {
                self.size.check_filler(bytes.len().saturating_sub(data_in(&bytes)))?;
                // Growing steps keep the cost of all checks in proportion to the length.
                next_check = bytes.len().saturating_mul(2);
            }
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
