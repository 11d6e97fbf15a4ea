//! Pixels, text in a built-in font, and PNG output.

use std::io::Write;

use anyhow::Result;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

pub type Colour = [u8; 3];

pub const INK: Colour = [40, 40, 40];
pub const TEXT_HEIGHT: usize = FONT_SIZE.val();
pub const CHARACTER_WIDTH: usize = get_raster_width(FontWeight::Regular, FONT_SIZE);
const FONT_SIZE: RasterHeight = RasterHeight::Size20;

/// Which part of a text lies at the given position.
#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Centre,
    Right,
}

/// A white picture whose y runs downwards. What is drawn outside it is dropped.
pub struct Canvas {
    width: usize,
    pub(super) pixels: Vec<Colour>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, pixels: vec![[255; 3]; width * height] }
    }

    /// This picture with another below it, both centred.
    pub fn above(&self, lower: &Self) -> Self {
        let width = self.width.max(lower.width);
        let mut pixels = Vec::new();
        for row in [self, lower].into_iter().flat_map(|part| part.pixels.chunks(part.width)) {
            let start = pixels.len();
            pixels.resize(start + width, [255; 3]);
            pixels[start + (width - row.len()) / 2..][..row.len()].copy_from_slice(row);
        }
        Self { width, pixels }
    }

    fn blend(&mut self, [x, y]: [usize; 2], colour: Colour, opacity: u8) {
        if let Some(pixel) = self.pixels.get_mut(y * self.width + x).filter(|_| x < self.width) {
            let share = u16::from(opacity);
            for (old, new) in pixel.iter_mut().zip(colour) {
                *old = ((u16::from(*old) * (255 - share) + u16::from(new) * share) / 255) as u8;
            }
        }
    }

    pub fn fill(&mut self, [left, top]: [usize; 2], [width, height]: [usize; 2], colour: Colour) {
        for y in top..top + height {
            (left..left + width).for_each(|x| self.blend([x, y], colour, 255));
        }
    }

    /// Draws a thin line with smooth edges.
    pub fn line(&mut self, from: [f64; 2], to: [f64; 2], colour: Colour) {
        const REACH: f64 = 1.15;
        let [columns, rows] = [0, 1]
            .map(|d| (from[d].min(to[d]) - REACH) as usize..=(from[d].max(to[d]) + REACH) as usize);
        let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
        for pixel in rows.flat_map(|y| columns.clone().map(move |x| [x, y])) {
            let [x, y] = [0, 1].map(|d| pixel[d] as f64 - from[d]);
            let along = ((x * dx + y * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
            let distance = (x - along * dx).hypot(y - along * dy);
            self.blend(pixel, colour, (255.0 * (REACH - distance)) as u8);
        }
    }

    /// Draws a line just outside a rectangle.
    pub fn frame(&mut self, [left, top]: [usize; 2], [width, height]: [usize; 2]) {
        for y in [top - 1, top + height] {
            self.fill([left - 1, y], [width + 2, 1], INK);
        }
        for x in [left - 1, left + width] {
            self.fill([x, top], [1, height], INK);
        }
    }

    /// Draws ASCII text, centred vertically on `y`.
    pub fn text(&mut self, [x, y]: [usize; 2], align: Align, text: &str) {
        let width = text.len() * CHARACTER_WIDTH;
        let left = x.saturating_sub(width * align as usize / 2);
        self.glyphs(text, |along, down| [left + along, (y + down).saturating_sub(TEXT_HEIGHT / 2)]);
    }

    /// Draws ASCII text that reads upwards, centred on a position.
    pub fn upright_text(&mut self, [x, y]: [usize; 2], text: &str) {
        let bottom = y + text.len() * CHARACTER_WIDTH / 2;
        self.glyphs(text, |along, down| {
            [(x + down).saturating_sub(TEXT_HEIGHT / 2), bottom.saturating_sub(along)]
        });
    }

    fn glyphs(&mut self, text: &str, place: impl Fn(usize, usize) -> [usize; 2]) {
        for (position, character) in text.chars().enumerate() {
            let Some(glyph) = get_raster(character, FontWeight::Regular, FONT_SIZE) else {
                continue;
            };
            for (down, row) in glyph.raster().iter().enumerate() {
                for (along, &opacity) in row.iter().enumerate() {
                    self.blend(place(position * CHARACTER_WIDTH + along, down), INK, opacity);
                }
            }
        }
    }

    pub fn write_png(&self, out: &mut dyn Write) -> Result<()> {
        let height = self.pixels.len() / self.width;
        let mut encoder = png::Encoder::new(out, self.width.try_into()?, height.try_into()?);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}
