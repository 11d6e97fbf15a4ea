//! The numbers of a VTK array: as text, or as bytes after a header of byte counts.

use std::{
    collections::BTreeSet,
    io::{self, Cursor, Read},
};

use anyhow::{Context, Result, bail, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::read::ZlibDecoder;

use super::document::{DataArray, Document, Storage};
use crate::{
    formats::{
        input::{MAX_BYTES_PER_VALUE, MAX_DEFLATE_RATIO},
        require_memory_for, scalar,
        text::{numbers_in, quoted},
    },
    memory,
};

/// The `count` numbers of an array, in the file's order.
pub fn read(document: &Document<'_>, array: &DataArray<'_>, count: usize) -> Result<Vec<f64>> {
    if matches!(array.storage, Storage::Ascii) {
        return read_ascii(&array.text, count);
    }
    let mut binary = Binary::open(document, array)?;
    let expected = count as u64 * array.scalar.size as u64;
    let blocks = binary.header(expected)?;
    // LZ4 expands less than deflate can.
    let ratio = if blocks.is_some() { MAX_DEFLATE_RATIO } else { 1 };
    let most = (binary.stored.len() as u64).saturating_mul(ratio);
    ensure!(expected <= most, "the data are truncated: the header claims {expected} bytes");
    require_memory_for(count)?;
    if let Some(blocks) = blocks {
        binary.stream = Box::new(Cursor::new(binary.decompress(blocks)?));
    }
    let mut values = Vec::new();
    memory::reserve(&mut values, count, "this grid")?;
    array.scalar.read(&mut binary.stream, count, &mut values)?;
    Ok(values)
}

/// How many bytes of a file's first part are the numbers that its extents call for.
pub fn data_in(document: &Document<'_>) -> usize {
    let (mut total, mut offsets) = (0, BTreeSet::new());
    for piece in &document.pieces {
        for array in &piece.arrays {
            let count = piece.value_count(array).unwrap_or(0);
            total += match array.storage {
                Storage::Ascii => ascii_data_in(&array.text, count),
                Storage::Appended { offset } if !offsets.insert(offset) => 0,
                _ => binary_data_in(document, array, count).unwrap_or(0),
            };
        }
    }
    total
}

fn ascii_data_in(text: &[&[u8]], count: usize) -> usize {
    let (mut total, mut pending, mut words) = (0, 0, 0);
    for word in text.iter().flat_map(|text| text.split(u8::is_ascii_whitespace)) {
        if words == count || numbers_in(word, |_| Ok(())).is_err() {
            break;
        }
        pending += word.len() + 1;
        if !word.is_empty() {
            (total, pending, words) = (total + pending.min(MAX_BYTES_PER_VALUE), 0, words + 1);
        }
    }
    total
}

fn binary_data_in(document: &Document<'_>, array: &DataArray<'_>, count: usize) -> Result<usize> {
    let mut binary = Binary::open(document, array)?;
    let expected = count as u64 * array.scalar.size as u64;
    let mut length = expected;
    if let Some(Blocks { count, .. }) = binary.header(expected)? {
        let lengths = (0..count).map_while(|_| binary.count().ok());
        length = lengths.fold(8 * count, u64::saturating_add).min(2 * expected);
    }
    if binary.is_raw {
        return Ok(binary.stored.len().min(usize::try_from(length)?));
    }
    let symbols = binary.stored.iter().filter(|byte| !byte.is_ascii_whitespace()).count();
    let symbols = symbols.min(usize::try_from(length.div_ceil(3) * 4)?);
    // A half as much again allows for line breaks and indentation.
    Ok(binary.stored.len().min(symbols + symbols / 2))
}

fn read_ascii(text: &[&[u8]], count: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    for word in text.iter().flat_map(|text| text.split(u8::is_ascii_whitespace)) {
        let position = values.len() + 1;
        let take = |value| {
            ensure!(values.len() < count, "the extent needs only {count} values");
            memory::reserve(&mut values, 1, "this grid")?;
            values.push(value);
            Ok(())
        };
        numbers_in(word, take).with_context(|| format!("value {position}"))?;
    }
    ensure!(values.len() == count, "it has {} values, but the extent needs {count}", values.len());
    Ok(values)
}

struct Binary<'a> {
    document: &'a Document<'a>,
    /// The part of the file that the stream reads.
    stored: &'a [u8],
    is_raw: bool,
    stream: Box<dyn Read + 'a>,
}

/// The number of compressed blocks, and the bytes that they expand to.
struct Blocks {
    count: u64,
    size: u64,
    last_size: u64,
}

impl<'a> Binary<'a> {
    fn open(document: &'a Document<'_>, array: &'a DataArray<'_>) -> Result<Self> {
        let (stored, is_raw) = if let Storage::Appended { offset } = array.storage {
            (document.appended_at(offset)?, document.appended_is_raw)
        } else {
            let text = array.text.iter().find(|text| !text.trim_ascii().is_empty());
            (text.copied().unwrap_or_default(), false)
        };
        let stream: Box<dyn Read> = match is_raw {
            true => Box::new(stored),
            false => Box::new(Base64 { text: stored, decoded: Cursor::default() }),
        };
        Ok(Self { document, stored, is_raw, stream })
    }

    fn bytes(&mut self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.stream.by_ref().take(count).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 == count, "the data are truncated");
        Ok(bytes)
    }

    fn count(&mut self) -> Result<u64> {
        let bytes = self.bytes(self.document.header_size as u64)?;
        Ok(scalar::bits(&bytes, self.document.big_endian) as u64)
    }

    /// Reads the counts that give the array's length. Before compressed data these are the number
    /// of blocks, their size and the size of the last one if it is shorter.
    fn header(&mut self, expected: u64) -> Result<Option<Blocks>> {
        let (mut claimed, mut blocks) = (self.count()?, None);
        if !self.document.compressor.is_empty() {
            let (count, size, last) = (claimed, self.count()?, self.count()?);
            ensure!(size > 0 || count <= 1, "its blocks have the size 0");
            let last_size = if last == 0 { size } else { last };
            claimed = count
                .checked_sub(1)
                .map_or(0, |n| n.saturating_mul(size).saturating_add(last_size));
            blocks = Some(Blocks { count, size, last_size });
        }
        ensure!(claimed == expected, "it has {claimed} bytes, but the extent needs {expected}");
        Ok(blocks)
    }

    /// The compressed size of each block comes first.
    fn decompress(&mut self, Blocks { count: blocks, size, last_size }: Blocks) -> Result<Vec<u8>> {
        let zlib = match &*self.document.compressor {
            "vtkZLibDataCompressor" => true,
            "vtkLZ4DataCompressor" => false,
            other => bail!("{} is not supported: save with zlib", quoted(other.as_bytes())),
        };
        let lengths = (0..blocks).map(|_| self.count()).collect::<Result<Vec<_>>>()?;
        let mut plain = Vec::new();
        for (length, block) in lengths.into_iter().zip(1..) {
            let packed = self.bytes(length)?;
            let size = if block == blocks { last_size } else { size };
            let damaged = || format!("compressed block {block} is damaged");
            ensure!(size <= length.saturating_mul(MAX_DEFLATE_RATIO), damaged());
            let (start, size) = (plain.len(), usize::try_from(size)?);
            memory::reserve(&mut plain, size, "this grid")?;
            plain.resize(start + size, 0);
            let target = &mut plain[start..];
            let intact = if zlib {
                // Reading past the end makes zlib compare its checksum.
                let mut decoder = ZlibDecoder::new(packed.as_slice());
                decoder.read_exact(target).is_ok() && matches!(decoder.read(&mut [0]), Ok(0))
            } else {
                lz4_flex::block::decompress_into(&packed, target).is_ok_and(|count| count == size)
            };
            ensure!(intact, damaged());
        }
        Ok(plain)
    }
}

/// A decoder for base64 with white space, and with padding between a header and its data.
struct Base64<'a> {
    text: &'a [u8],
    decoded: Cursor<Vec<u8>>,
}

impl Read for Base64<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            let wanted = 4 * buffer.len().div_ceil(3).min(1 << 14);
            let mut symbols = Vec::with_capacity(wanted);
            while let [symbol, rest @ ..] = self.text
                && *symbol != b'<'
                && symbols.len() < wanted
                && !(symbols.len().is_multiple_of(4) && symbols.last() == Some(&b'='))
            {
                if !symbol.is_ascii_whitespace() {
                    symbols.push(*symbol);
                }
                self.text = rest;
            }
            let damaged = |_| io::Error::other("the base64 text is truncated or damaged");
            self.decoded = Cursor::new(STANDARD.decode(symbols).map_err(damaged)?);
        }
        self.decoded.read(buffer)
    }
}
