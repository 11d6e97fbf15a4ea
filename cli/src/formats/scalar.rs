//! Binary numbers of any real or integer type.

use std::io::{self, Read, Write};

use anyhow::{Result, anyhow};

use crate::memory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Boolean,
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    class: Class,
    pub size: usize,
    big_endian: bool,
}

impl Scalar {
    pub fn new(class: Class, size: usize, big_endian: bool) -> Option<Self> {
        let known = match class {
            Class::Boolean => size == 1,
            Class::Float => matches!(size, 2 | 4 | 8 | 12 | 16),
            _ => matches!(size, 1 | 2 | 4 | 8),
        };
        known.then_some(Self { class, size, big_endian })
    }

    pub fn decode(self, bytes: &[u8]) -> f64 {
        let bits = bits(bytes, self.big_endian);
        match (self.class, self.size) {
            (Class::Boolean, _) => f64::from(bits != 0),
            (Class::Unsigned, _) => bits as u64 as f64,
            (Class::Signed, size) => {
                let unused = 64 - 8 * size;
                ((bits as i64) << unused >> unused) as f64
            }
            (Class::Float, 2) => float(bits, 5, 10),
            (Class::Float, 4) => f32::from_bits(bits as u32).into(),
            (Class::Float, 8) => f64::from_bits(bits as u64),
            // A file does not say which long double it holds: like numpy, take this machine's.
            (Class::Float, 16) if !cfg!(target_arch = "x86_64") => float(bits, 15, 112),
            // The x87 format stores the leading bit, which is dropped here.
            (Class::Float, _) => float((bits >> 64 << 63) | (bits & low_bits(63)), 15, 63),
        }
    }

    /// Appends `count` numbers to `values`, which grows only as they arrive.
    pub fn read(self, source: &mut dyn Read, count: usize, values: &mut Vec<f64>) -> Result<()> {
        const CHUNK: usize = 1 << 13;
        let mut buffer = vec![0; CHUNK.min(count) * self.size];
        for done in (0..count).step_by(CHUNK) {
            let bytes = &mut buffer[..CHUNK.min(count - done) * self.size];
            source.read_exact(bytes).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => {
                    anyhow!("the data are truncated: the header claims {count} values")
                }
                _ => error.into(),
            })?;
            memory::reserve(values, bytes.len() / self.size, "this grid")?;
            values.extend(bytes.chunks_exact(self.size).map(|number| self.decode(number)));
        }
        Ok(())
    }
}

/// Up to 16 bytes as an integer.
pub fn bits(bytes: &[u8], big_endian: bool) -> u128 {
    let append = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

fn low_bits(count: u32) -> u128 {
    (1 << count) - 1
}

/// An IEEE 754 number with the given field widths.
fn float(bits: u128, exponent_bits: u32, fraction_bits: u32) -> f64 {
    let fraction = (bits & low_bits(fraction_bits)) as f64 / (1u128 << fraction_bits) as f64;
    let exponent = (bits >> fraction_bits & low_bits(exponent_bits)) as i32;
    let bias = (1 << (exponent_bits - 1)) - 1;
    let magnitude = match exponent {
        0 => fraction * f64::from(1 - bias).exp2(),
        _ if exponent > 2 * bias && fraction > 0.0 => f64::NAN,
        _ if exponent > 2 * bias => f64::INFINITY,
        _ => (1.0 + fraction) * f64::from(exponent - bias).exp2(),
    };
    if bits >> (exponent_bits + fraction_bits) & 1 == 1 { -magnitude } else { magnitude }
}

/// Writes little-endian doubles.
pub fn write(out: &mut dyn Write, values: &[f64]) -> io::Result<()> {
    values.chunks(1 << 13).try_for_each(|chunk| {
        let bytes: Vec<[u8; 8]> = chunk.iter().map(|value| value.to_le_bytes()).collect();
        out.write_all(bytes.as_flattened())
    })
}
