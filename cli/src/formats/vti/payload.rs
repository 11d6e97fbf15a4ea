//! The numbers of a VTK array: as text, or as bytes after a header of byte counts.

use std::io::{self, Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::read::ZlibDecoder;

use super::document::{DataArray, Document, Storage};
use crate::{
    formats::{
        input::MAX_DEFLATE_RATIO,
        require_memory_for, scalar,
        text::{numbers_in, quoted},
    },
    memory,
};

/// The `count` numbers of an array, in the file's order.
pub fn read(document: &Document<'_>, array: &DataArray<'_>, count: usize) -> Result<Vec<f64>> {
    let (bytes, raw) = match array.storage {
        Storage::Ascii => return read_ascii(&array.text, count),
        Storage::Base64 => {
            let text = array.text.iter().find(|text| !text.trim_ascii().is_empty());
            (text.copied().unwrap_or_default(), false)
        }
        Storage::Appended { offset } => {
            let appended = document.appended.context("the file has no appended data")?;
            let bytes = appended.get(offset..).context("its offset is past the end of the file")?;
            (
                if document.appended_is_raw { before_closing_tag(bytes) } else { bytes },
                document.appended_is_raw,
            )
        }
    };
    let stream: Box<dyn Read> = match raw {
        true => Box::new(bytes),
        false => Box::new(Base64 { text: bytes, decoded: Cursor::default() }),
    };
    let mut binary = Binary { document, stream, most: bytes.len() as u64 };
    let expected = count as u64 * array.scalar.size as u64;
    let mut values = Vec::new();
    if document.compressor.is_empty() {
        check_size(binary.count()?, expected, binary.most)?;
        require_memory_for(count)?;
        memory::reserve(&mut values, count, "this grid")?;
        array.scalar.read(&mut binary.stream, count, &mut values)?;
    } else {
        let plain = binary.decompress(expected, count)?;
        memory::reserve(&mut values, count, "this grid")?;
        array.scalar.read(&mut plain.as_slice(), count, &mut values)?;
    }
    Ok(values)
}

/// Keeps the closing tags from passing as the end of an array that is too short.
fn before_closing_tag(bytes: &[u8]) -> &[u8] {
    const TAG: &[u8] = b"</AppendedData>";
    &bytes[..bytes.windows(TAG.len()).rposition(|window| window == TAG).unwrap_or(bytes.len())]
}

fn check_size(claimed: u64, expected: u64, most: u64) -> Result<()> {
    ensure!(claimed == expected, "it has {claimed} bytes, but the extent needs {expected}");
    ensure!(claimed <= most, "the data are truncated: the header claims {claimed} bytes");
    Ok(())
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
    stream: Box<dyn Read + 'a>,
    /// An upper bound on the stream's length.
    most: u64,
}

impl Binary<'_> {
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

    /// The header holds the number of blocks, their size, the size of the last one if it is
    /// shorter, and then the compressed size of each.
    fn decompress(&mut self, expected: u64, values: usize) -> Result<Vec<u8>> {
        let zlib = match &*self.document.compressor {
            "vtkZLibDataCompressor" => true,
            "vtkLZ4DataCompressor" => false,
            other => bail!("{} is not supported: save with zlib", quoted(other.as_bytes())),
        };
        let (blocks, size, last) = (self.count()?, self.count()?, self.count()?);
        let last = if last == 0 { size } else { last };
        let claimed =
            blocks.checked_sub(1).map_or(0, |n| n.saturating_mul(size).saturating_add(last));
        // LZ4 expands less than deflate can.
        check_size(claimed, expected, self.most.saturating_mul(MAX_DEFLATE_RATIO))?;
        require_memory_for(values)?;
        let lengths = (0..blocks).map(|_| self.count()).collect::<Result<Vec<_>>>()?;
        let mut plain = Vec::new();
        for (length, block) in lengths.into_iter().zip(1..) {
            let packed = self.bytes(length)?;
            let size = if block == blocks { last } else { size };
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
