//! UTF-16 and UTF-32 text, turned into UTF-8 as it is read.

use std::io::{self, Cursor, Read};

use super::scalar::bits;

#[derive(Clone, Copy)]
pub struct Encoding {
    /// The bytes per code unit.
    width: usize,
    big_endian: bool,
}

impl Encoding {
    /// Wide text shows by its byte-order mark, or by the zero halves of ASCII characters.
    pub fn of(start: &[u8]) -> Option<Self> {
        let (width, big_endian) = match start {
            [0xff, 0xfe, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, 1..=255, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, 0, 1..=255, ..] => (2, true),
            _ => return None,
        };
        Some(Self { width, big_endian })
    }

    fn unit(self, bytes: &[u8]) -> u32 {
        bits(bytes, self.big_endian) as u32
    }
}

pub struct Narrowed<R> {
    source: R,
    encoding: Encoding,
    decoded: Cursor<String>,
}

impl<R: Read> Narrowed<R> {
    pub fn new(source: R, encoding: Encoding) -> Self {
        Self { source, encoding, decoded: Cursor::default() }
    }

    fn decode_more(&mut self) -> io::Result<String> {
        const HIGH_SURROGATES: std::ops::Range<u32> = 0xd800..0xdc00;
        let (encoding, width) = (self.encoding, self.encoding.width);
        let mut bytes = Vec::new();
        self.source.by_ref().take(1 << 16).read_to_end(&mut bytes)?;
        let last = bytes.chunks_exact(width).next_back().map(|unit| encoding.unit(unit));
        if last.is_some_and(|unit| HIGH_SURROGATES.contains(&unit)) {
            self.source.by_ref().take(width as u64).read_to_end(&mut bytes)?;
        }
        if !bytes.len().is_multiple_of(width) {
            return Err(io::Error::other(format!("the UTF-{} text is truncated", 8 * width)));
        }
        let units = bytes.chunks_exact(width).map(|unit| encoding.unit(unit));
        let replaced = |c: Option<char>| c.unwrap_or(char::REPLACEMENT_CHARACTER);
        Ok(match width {
            2 => char::decode_utf16(units.map(|u| u as u16)).map(|c| replaced(c.ok())).collect(),
            _ => units.map(|unit| replaced(char::from_u32(unit))).collect(),
        })
    }
}

impl<R: Read> Read for Narrowed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.decoded = Cursor::new(self.decode_more()?);
        }
        self.decoded.read(buffer)
    }
}
