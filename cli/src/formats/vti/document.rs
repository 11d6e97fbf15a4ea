//! The XML of a .vti file: its geometry, and where its arrays are.

use std::{collections::BTreeSet, str::FromStr};

use anyhow::{Context, Result, anyhow, bail, ensure};
use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use crate::formats::{
    scalar::{Class, Scalar},
    text::quoted,
    value_count,
};

const MAX_COMPONENTS: usize = 1 << 12;
const MAX_FIELDS: usize = 1 << 16;
const MAX_DEPTH: usize = 64;

/// The first and last point index along each axis.
pub type Extent = [[i32; 2]; 3];

/// The number of points or cells along each axis. An axis with one point has one layer of cells.
pub fn shape(extent: Extent, cell_data: bool) -> [usize; 3] {
    extent.map(|[low, high]| {
        let steps = high.abs_diff(low) as usize;
        if cell_data { steps.max(1) } else { steps.saturating_add(1) }
    })
}

#[derive(Default)]
pub struct Document<'a> {
    pub big_endian: bool,
    /// The size of the byte counts before binary data.
    pub header_size: usize,
    pub compressor: String,
    pub extent: Extent,
    pub origin: [f64; 3],
    pub spacing: [f64; 3],
    /// A row-major matrix whose columns are the directions of the axes.
    pub direction: [f64; 9],
    /// Those that are not empty.
    pub pieces: Vec<Piece<'a>>,
    /// The name of the active scalars, if they are not numbers.
    pub unread_scalars: Option<String>,
    /// What follows the underscore that opens the appended data, and where arrays start in it.
    appended: Option<&'a [u8]>,
    offsets: BTreeSet<usize>,
    pub appended_is_raw: bool,
}

pub struct Piece<'a> {
    pub extent: Extent,
    pub arrays: Vec<DataArray<'a>>,
}

impl Piece<'_> {
    /// How many numbers one of its arrays must hold.
    pub fn value_count(&self, array: &DataArray<'_>) -> Result<usize> {
        value_count(&[value_count(&shape(self.extent, array.cell_data))?, array.components])
    }
}

pub struct DataArray<'a> {
    pub name: String,
    pub cell_data: bool,
    /// Whether the file marks it as its scalars, and as its vectors.
    pub active: bool,
    pub active_vectors: bool,
    pub scalar: Scalar,
    pub components: usize,
    pub storage: Storage,
    /// The stretches of text between its tags.
    pub text: Vec<&'a [u8]>,
}

pub enum Storage {
    Ascii,
    Base64,
    Appended { offset: usize },
}

impl<'a> Document<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let (mut document, mut reader) = (Self::default(), Reader::from_reader(bytes));
        document.walk(&mut reader, bytes).with_context(|| {
            let before = bytes.iter().take(reader.buffer_position() as usize);
            format!("line {}", 1 + before.filter(|&&byte| byte == b'\n').count())
        })?;
        Ok(document)
    }

    /// What the first part of a file describes, up to its end or its first fault.
    pub fn parse_start(bytes: &'a [u8]) -> Self {
        let mut document = Self::default();
        let _ = document.walk(&mut Reader::from_reader(bytes), bytes);
        document
    }

    /// The appended data from an array's offset up to the next array's.
    pub fn appended_at(&self, offset: usize) -> Result<&'a [u8]> {
        let appended = self.appended.context("the file has no appended data")?;
        let next = self.offsets.range(offset.saturating_add(1)..).next();
        let end = next.map_or(appended.len(), |&next| next.min(appended.len()));
        appended.get(offset..end).context("its offset is past the end of the file")
    }

    fn walk(&mut self, reader: &mut Reader<&'a [u8]>, bytes: &'a [u8]) -> Result<()> {
        reader.config_mut().expand_empty_elements = true;
        let mut path: Vec<Vec<u8>> = Vec::new();
        let mut marked = [None, None];
        // The depth of the array whose text is being collected.
        let mut collecting = None;
        let (mut fields, mut in_empty_piece) = (0, false);
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| {
                anyhow!("the XML is truncated or malformed: {}", shortened(&error))
            })?;
            let end = reader.buffer_position() as usize;
            match event {
                Event::Start(element) => {
                    let tag = Tag(&element);
                    match (path.last().map(Vec::as_slice), element.name().as_ref()) {
                        (None, _) => self.read_root(&tag)?,
                        (Some(b"VTKFile"), b"ImageData") => self.read_geometry(&tag)?,
                        (Some(b"VTKFile"), b"AppendedData") => {
                            return self.find_appended(&tag, &bytes[end..]);
                        }
                        (Some(b"ImageData"), b"Piece") => {
                            let extent = tag.extent("Extent")?;
                            (fields, in_empty_piece) = (0, is_empty(extent));
                            if !in_empty_piece {
                                self.pieces.push(Piece { extent, arrays: Vec::new() });
                            }
                        }
                        (Some(b"Piece"), _) => {
                            marked = [tag.text("Scalars")?, tag.text("Vectors")?]
                        }
                        (Some(section @ (b"PointData" | b"CellData")), b"DataArray")
                            if !in_empty_piece =>
                        {
                            let array = self.read_array(&tag, section == b"CellData", &marked)?;
                            if let (Some(array), Some(piece)) = (array, self.pieces.last_mut()) {
                                fields += array.components;
                                ensure!(fields <= MAX_FIELDS, "more than {MAX_FIELDS} fields");
                                piece.arrays.push(array);
                                collecting = Some(path.len() + 1);
                            }
                        }
                        _ => {}
                    }
                    ensure!(path.len() < MAX_DEPTH, "more than {MAX_DEPTH} levels of elements");
                    path.push(element.name().as_ref().to_vec());
                }
                Event::Text(_) if collecting == Some(path.len()) => {
                    let array = self.pieces.last_mut().and_then(|piece| piece.arrays.last_mut());
                    array.into_iter().for_each(|array| array.text.push(&bytes[start..end]));
                }
                Event::End(_) if path.len() <= 1 => return Ok(()),
                Event::End(_) => {
                    collecting = collecting.filter(|&depth| depth < path.len());
                    path.pop();
                }
                Event::Eof if path.is_empty() => bail!("this is not a VTK XML file"),
                Event::Eof => bail!("the file is truncated: it ends before </VTKFile>"),
                _ => {}
            }
        }
    }

    fn read_root(&mut self, tag: &Tag<'_>) -> Result<()> {
        ensure!(tag.0.name().as_ref() == b"VTKFile", "this is not a VTK XML file");
        tag.one_of("type", &["ImageData"])?;
        self.big_endian = tag.one_of("byte_order", &["LittleEndian", "BigEndian"])? == 1;
        self.header_size = 4 << tag.one_of("header_type", &["UInt32", "UInt64"])?;
        self.compressor = tag.text("compressor")?.unwrap_or_default();
        Ok(())
    }

    fn read_geometry(&mut self, tag: &Tag<'_>) -> Result<()> {
        const IDENTITY: [f64; 9] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
        self.extent = tag.extent("WholeExtent")?;
        ensure!(!is_empty(self.extent), "the WholeExtent is empty");
        self.origin = tag.numbers("Origin")?.unwrap_or([0.0; 3]);
        self.spacing = tag.numbers("Spacing")?.unwrap_or([1.0; 3]);
        self.direction = tag.numbers("Direction")?.unwrap_or(IDENTITY);
        Ok(())
    }

    /// An array, unless it holds strings or bits.
    fn read_array(
        &mut self,
        tag: &Tag<'_>,
        cell_data: bool,
        marked: &[Option<String>; 2],
    ) -> Result<Option<DataArray<'a>>> {
        let name = tag.text("Name")?.unwrap_or_default();
        let type_name = tag.text("type")?.context("<DataArray> has no type")?;
        let [active, active_vectors] = marked.each_ref().map(|own| own.as_ref() == Some(&name));
        if matches!(&*type_name, "String" | "Bit") {
            if active {
                self.unread_scalars = Some(name);
            }
            return Ok(None);
        }
        let scalar = [("Int", Class::Signed), ("UInt", Class::Unsigned), ("Float", Class::Float)]
            .into_iter()
            .find_map(|(prefix, class)| {
                let bits = type_name.strip_prefix(prefix)?;
                let size = 1 << ["8", "16", "32", "64"].iter().position(|&known| known == bits)?;
                Scalar::new(class, size, self.big_endian)
            })
            .with_context(|| format!("the type {} is unknown", quoted(type_name.as_bytes())))?;
        let [components] = tag.numbers("NumberOfComponents")?.unwrap_or([1]);
        ensure!(
            (1..=MAX_COMPONENTS).contains(&components),
            "NumberOfComponents is {components}, not 1 to {MAX_COMPONENTS}"
        );
        let storage = match tag.one_of("format", &["ascii", "binary", "appended"])? {
            0 => Storage::Ascii,
            1 => Storage::Base64,
            _ => {
                let [offset] = tag.numbers("offset")?.context("an appended array has no offset")?;
                self.offsets.insert(offset);
                Storage::Appended { offset }
            }
        };
        let text = Vec::new();
        Ok(Some(DataArray {
            name,
            cell_data,
            active,
            active_vectors,
            scalar,
            components,
            storage,
            text,
        }))
    }

    /// Raw data are not XML, so parsing ends here.
    fn find_appended(&mut self, tag: &Tag<'_>, rest: &'a [u8]) -> Result<()> {
        self.appended_is_raw = tag.one_of("encoding", &["base64", "raw"])? == 1;
        let last = |tag: &[u8]| {
            let mut near_end = rest.windows(tag.len()).enumerate().rev().take(4096);
            near_end.find_map(|(start, window)| (window == tag).then_some(start))
        };
        // The closing tags must not pass as the end of an array that is too short.
        let end = last(b"</AppendedData>").unwrap_or(rest.len());
        self.appended = rest[..end].trim_ascii_start().strip_prefix(b"_");
        ensure!(last(b"</VTKFile>").is_some(), "the file is truncated: it ends before </VTKFile>");
        Ok(())
    }
}

fn is_empty(extent: Extent) -> bool {
    extent.iter().any(|[low, high]| low > high)
}

fn shortened(error: &quick_xml::Error) -> String {
    error.to_string().chars().take(120).collect()
}

struct Tag<'a>(&'a BytesStart<'a>);

impl Tag<'_> {
    fn text(&self, key: &str) -> Result<Option<String>> {
        let malformed = |error: &dyn std::fmt::Display| anyhow!("malformed attribute: {error}");
        let attribute = self.0.try_get_attribute(key).map_err(|error| malformed(&error))?;
        Ok(attribute.map(|attribute| {
            let raw = String::from_utf8_lossy(&attribute.value);
            // Some versions of VTK write an ampersand as it is.
            quick_xml::escape::unescape(&raw).map_or_else(|_| raw.to_string(), String::from)
        }))
    }

    /// The position of an attribute's value among the known ones. The first is the default.
    fn one_of(&self, key: &str, known: &[&str]) -> Result<usize> {
        let Some(value) = self.text(key)? else { return Ok(0) };
        known.iter().position(|name| name.eq_ignore_ascii_case(&value)).with_context(|| {
            format!("{key} is {}, but must be {}", quoted(value.as_bytes()), known.join(" or "))
        })
    }

    fn numbers<T: FromStr, const N: usize>(&self, key: &str) -> Result<Option<[T; N]>> {
        let Some(value) = self.text(key)? else { return Ok(None) };
        let numbers: Option<Vec<T>> = value.split_whitespace().map(|n| n.parse().ok()).collect();
        let numbers = numbers.and_then(|numbers| numbers.try_into().ok());
        numbers.map(Some).with_context(|| {
            format!("{key} is {}, but must be {N} numbers within range", quoted(value.as_bytes()))
        })
    }

    fn extent(&self, key: &str) -> Result<Extent> {
        let [x0, x1, y0, y1, z0, z1] = self.numbers(key)?.with_context(|| format!("no {key}"))?;
        Ok([[x0, x1], [y0, y1], [z0, z1]])
    }
}
