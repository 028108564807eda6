//! From the samples of a TIFF page to the channels of a picture.

use tsketch::DType;

use super::metadata::Writer;
use super::tags::{Directory, Tag, unsupported};
use crate::element::get;
use crate::failure::{Result, sound};
use crate::grid::Grid;
use crate::memory::Memory;
use crate::read::reading::Reading;

#[derive(Clone)]
enum Change {
    None,
    /// Unsigned grey: all bits are flipped for WhiteIsZero, and fewer than 8 may be stretched to 0..255.
    Grey {
        flip: usize,
        stretch: u8,
    },
    Palette(Vec<[u8; 3]>),
    YCbCr,
}

#[derive(Clone)]
pub struct Colour {
    change: Change,
    /// Without alpha, if that is dropped.
    pub channels: usize,
    pub rgb: bool,
}

impl Colour {
    /// `unsigned_bits` is the depth of samples that are unsigned integers.
    pub fn new(
        tags: &Directory,
        samples: usize,
        unsigned_bits: Option<usize>,
        writer: Writer,
        reading: &Reading,
    ) -> Result<Self> {
        let (photometric, extra) = (tags.number(Tag::Photometric, 1)?, tags.numbers(Tag::ExtraSamples)?);
        let alpha = samples > 1 && matches!(extra[..], [1 | 2]) && !reading.all_axes;
        if alpha {
            reading.note("its alpha channel is dropped; --all-axes keeps it");
        }
        let channels = samples - usize::from(alpha);
        let all_bits = |bits: usize| usize::MAX >> (64 - bits);
        let change = match (photometric, unsigned_bits) {
            (0 | 1, Some(bits)) if channels == 1 && writer == Writer::Other && !reading.raw => {
                let stretch = if matches!(bits, 1 | 2 | 4) { 255 / all_bits(bits) as u8 } else { 1 };
                if stretch > 1 {
                    reading.note(format!(
                        "its {bits}-bit grey is stretched to 0..255; --raw gives the stored numbers"
                    ));
                }
                if photometric == 0 {
                    reading.note("it stores white as zero, and is inverted; --raw gives the stored numbers");
                }
                Change::Grey { flip: if photometric == 0 { all_bits(bits) } else { 0 }, stretch }
            }
            (0, _) if !reading.raw && writer != Writer::Microscopy => {
                reading.note("it is shown with white as zero, but its numbers are read as they are stored");
                Change::None
            }
            (0 | 1, _) => Change::None,
            (2, _) if channels >= 3 => Change::None,
            // Here the indices are the measurements, and the palette only shows them.
            (3, _) if writer == Writer::Microscopy || reading.raw => Change::None,
            (3, _) if samples > 1 || tags.has(Tag::GdalNodata) || super::metadata::has_scale(tags) => {
                reading.note("its palette is passed over, since its numbers stand for more than colours");
                Change::None
            }
            (3, Some(bits @ ..=16)) => Change::Palette(palette(tags, bits)?),
            // A mask has zero where the picture has no data.
            (4, Some(1)) => Change::Grey { flip: 1, stretch: 1 },
            (6, Some(8)) if samples == 3 && is_jfif(tags)? => Change::YCbCr,
            (code, _) => {
                let name = match code {
                    5 => "CMYK".into(),
                    6 => "YCbCr other than JPEG's".into(),
                    8..=10 => "L*a*b*".into(),
                    32803 | 34892 => "those of a camera's raw file".into(),
                    _ => format!("of kind {code} in {samples} samples"),
                };
                return Err(unsupported(format!("its colours are {name}")));
            }
        };
        let channels = if let Change::Palette(_) = change { 3 } else { channels };
        let rgb = channels == 3 && (photometric == 2 || matches!(change, Change::Palette(_) | Change::YCbCr));
        Ok(Self { change, channels, rgb })
    }

    pub fn has_palette(&self) -> bool {
        matches!(self.change, Change::Palette(_))
    }

    /// Changes the dense chunk of `dtype` whose samples are along axis 3.
    pub fn apply(
        &self,
        mut bytes: Vec<u8>,
        grid: Grid,
        dtype: DType,
        memory: Memory,
    ) -> Result<(Vec<u8>, Grid)> {
        match &self.change {
            Change::Grey { flip: flip @ 1.., stretch } | Change::Grey { flip, stretch: stretch @ 2.. } => {
                for element in bytes.chunks_exact_mut(grid.size) {
                    element
                        .iter_mut()
                        .zip(flip.to_le_bytes())
                        .for_each(|(byte, flip)| *byte = (*byte ^ flip).wrapping_mul(*stretch));
                }
            }
            Change::Palette(palette) => {
                let grid = Grid::row_major(&[&grid.shape[..3], &[3]].concat(), 1);
                let mut colours = memory.picture(grid.bytes())?;
                for (pixel, index) in
                    colours.as_chunks_mut().0.iter_mut().zip(bytes.chunks_exact(dtype.size()))
                {
                    *pixel =
                        palette[if let [index] = *index { index.into() } else { get(dtype, index) as usize }];
                }
                return Ok((colours, grid));
            }
            Change::YCbCr => bytes.as_chunks_mut().0.iter_mut().for_each(ycbcr_to_rgb),
            _ => {}
        }
        Ok((bytes, grid))
    }
}

fn palette(tags: &Directory, bits: usize) -> Result<Vec<[u8; 3]>> {
    let numbers = tags.numbers(Tag::ColorMap)?;
    sound!(numbers.len() % 3 == 0 && numbers.len() >= 3 << bits, "its palette has {} numbers", numbers.len());
    // Against the standard, some programs write colours of 8 bits.
    let (shift, count) = (if numbers.iter().all(|&value| value < 256) { 0 } else { 8 }, numbers.len() / 3);
    Ok((0..count)
        .map(|index| [0, 1, 2].map(|channel| (numbers[channel * count + index] >> shift) as u8))
        .collect())
}

/// Whether the page is JPEG, with the weights and the full range of a JPEG file.
fn is_jfif(tags: &Directory) -> Result<bool> {
    let is = |tag: Tag, usual: &[f64]| {
        let given = tags.value(tag).and_then(|value| value.as_rational_slice()).unwrap_or_default();
        given
            .iter()
            .zip(usual)
            .all(|(&[above, below], usual)| (f64::from(above) / f64::from(below) - usual).abs() < 0.002)
    };
    Ok(tags.number(Tag::Compression, 1)? == 7
        && tags.number(Tag::PlanarConfiguration, 1)? == 1
        && is(Tag::YCbCrCoefficients, &[0.299, 0.587, 0.114])
        && is(Tag::ReferenceBlackWhite, &[0.0, 255.0, 128.0, 255.0, 128.0, 255.0]))
}

fn ycbcr_to_rgb(pixel: &mut [u8; 3]) {
    let [luma, blue, red] = [f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0];
    *pixel = [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue]
        .map(|part| (luma + part + 0.5) as u8);
}
