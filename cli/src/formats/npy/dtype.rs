//! The spellings of NumPy's real types.

use std::ffi::c_long;

use anyhow::{Context, Result, bail};

use super::literal::Literal;
use crate::formats::{
    scalar::{
        Class::{self, Boolean, Float, Signed, Unsigned},
        Scalar,
    },
    text::quoted,
};

/// The spellings that state no size. Like NumPy, we take this machine's.
const C_TYPES: [(&[&str], Class, usize); 17] = [
    (&["?", "bool", "bool_"], Boolean, 1),
    (&["b", "byte"], Signed, 1),
    (&["B", "ubyte"], Unsigned, 1),
    (&["h", "short"], Signed, 2),
    (&["H", "ushort"], Unsigned, 2),
    (&["i", "intc"], Signed, 4),
    (&["I", "uintc"], Unsigned, 4),
    (&["l", "long"], Signed, size_of::<c_long>()),
    (&["L", "ulong"], Unsigned, size_of::<c_long>()),
    (&["q", "longlong"], Signed, 8),
    (&["Q", "ulonglong"], Unsigned, 8),
    (&["n", "p", "int", "int_", "intp", "int0"], Signed, size_of::<isize>()),
    (&["N", "P", "uint", "uintp", "uint0"], Unsigned, size_of::<usize>()),
    (&["e", "half"], Float, 2),
    (&["f", "single"], Float, 4),
    (&["d", "double", "float", "float_"], Float, 8),
    (&["g", "longdouble", "longfloat"], Float, LONG_DOUBLE),
];

const LONG_DOUBLE: usize = if cfg!(any(
    windows,
    target_arch = "arm",
    all(target_vendor = "apple", target_arch = "aarch64")
)) {
    8
} else if cfg!(target_arch = "x86") {
    12
} else {
    16
};

/// The letter that a size in bytes follows, and the name that a size in bits follows.
const SIZED: [(&str, &str, Class); 4] =
    [("b", "bool", Boolean), ("i", "int", Signed), ("u", "uint", Unsigned), ("f", "float", Float)];

pub fn scalar(descr: &Literal<'_>) -> Result<Scalar> {
    match descr {
        Literal::Text(name) => named(name),
        Literal::Tuple(parts) => match &parts[..] {
            [inner, Literal::Tuple(shape)] if shape.is_empty() => scalar(inner),
            _ => bail!("each element is an array: save them as one more axis"),
        },
        Literal::List | Literal::Dictionary(_) => {
            bail!("the array holds records, not real numbers: save one of their fields")
        }
        Literal::Word(_) => bail!("the header's 'descr' is malformed"),
    }
}

fn named(name: &str) -> Result<Scalar> {
    let code = name.strip_prefix(['<', '>', '|', '=']).unwrap_or(name);
    let big_endian =
        name.starts_with('>') || (cfg!(target_endian = "big") && !name.starts_with('<'));
    if code.starts_with(['F', 'D', 'G']) || (code.starts_with('c') && code.len() > 1) {
        bail!("the array is complex: solve its real and imaginary parts separately");
    }
    let scalar =
        class_and_size(code).and_then(|(class, size)| Scalar::new(class, size, big_endian));
    scalar.with_context(|| {
        format!("the type {} is neither real nor integer", quoted(name.as_bytes()))
    })
}

fn class_and_size(code: &str) -> Option<(Class, usize)> {
    if let Some(&(_, class, size)) = C_TYPES.iter().find(|(names, ..)| names.contains(&code)) {
        return Some((class, size));
    }
    let (stem, size) = code.split_at(code.find(|c: char| c.is_ascii_digit())?);
    let size: usize = size.parse().ok()?;
    SIZED.into_iter().find_map(|(letter, word, class)| match stem {
        _ if stem == letter => Some((class, size)),
        _ if stem == word && size.is_multiple_of(8) => Some((class, size / 8)),
        _ => None,
    })
}
