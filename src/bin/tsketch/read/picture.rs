//! PNG and JPEG pictures, and what all pictures share.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tsketch::DType;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Reading;
use crate::element::{self, Encoding};
use crate::failure::{Failure, Result, ensure};
use crate::units::product;
use crate::volume::{DEFLATE_EXPANSION, Grid, Volume, check_claim};

/// A JPEG spends at least one bit on each block of 8 x 8 pixels.
const JPEG_PIXELS_PER_BYTE: usize = 512;

pub struct Picture {
    pub volume: Volume,
    /// Whether its three slices are red, green and blue.
    pub rgb: bool,
}

impl Picture {
    /// Drops all but `channels`, and turns the picture upright by its EXIF `orientation`.
    pub fn new(mut volume: Volume, channels: usize, rgb: bool, orientation: u32, reading: &Reading) -> Self {
        if volume.grid.shape[2] > channels {
            reading.note("its alpha channel is dropped");
        }
        let grid = volume.grid.slices(0..channels);
        let grid = if (5..=8).contains(&orientation) { grid.permuted([1, 0, 2]) } else { grid };
        volume.grid = match orientation {
            2 | 6 => grid.flipped(1),
            3 | 7 => grid.flipped(0).flipped(1),
            4 | 8 => grid.flipped(0),
            _ => grid,
        };
        Self { volume, rgb }
    }

    /// The picture as one slice of a sequence: the luma of ITU-R BT.601 if it is in colour.
    pub fn into_frame(self, reading: &Reading) -> Result<Volume> {
        let (view, [rows, cols, channels]) = (self.volume.view(), self.volume.grid.shape);
        if channels == 1 {
            return Ok(self.volume);
        }
        ensure!(
            self.rgb,
            Input,
            "each frame has {channels} bands, which makes four dimensions; \
             save one band or one frame by itself"
        );
        reading.note("its chroma is dropped: each colour frame gives its luma as one slice");
        let mut bytes = reading.memory.zeroed(rows * cols * view.grid.size)?;
        let pixels = (0..rows).flat_map(|i| (0..cols).map(move |j| (i, j)));
        for (luma, (i, j)) in bytes.chunks_exact_mut(view.grid.size).zip(pixels) {
            let [red, green, blue] = [0, 1, 2].map(|t| element::get(view.dtype, view.element([i, j, t])));
            element::put(view.dtype, green + 0.299 * (red - green) + 0.114 * (blue - green), luma);
        }
        Ok(Volume::decoded(bytes, self.volume.encoding, [rows, cols, 1], Grid::BY_FRAMES))
    }
}

/// Runs a decoder. One that panics has met a damaged file.
pub fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(Failure::damaged("the decoder gave up")))
}

fn orientation(exif: Option<&[u8]>, reading: &Reading) -> u32 {
    let Some(exif) = exif else { return 1 };
    let parsed = exif::Reader::new().continue_on_error(true).read_raw(exif.to_vec());
    let Ok(exif) = parsed.or_else(|error| error.distill_partial_result(|_| ())) else {
        reading.note("its EXIF data is damaged, so no orientation is applied");
        return 1;
    };
    exif.get_field(exif::Tag::Orientation, exif::In::PRIMARY)
        .and_then(|field| field.value.get_uint(0))
        .unwrap_or(1)
}

pub fn png(file: &[u8], reading: &Reading) -> Result<Picture> {
    let mut decoder = png::Decoder::new(Cursor::new(file));
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let info = decoder.read_header_info().map_err(Failure::damaged)?;
    let (rows, cols) = (info.height as usize, info.width as usize);
    check_claim(product(&[rows, cols, info.bits_per_pixel()]) / 8, file.len(), DEFLATE_EXPANSION)?;
    let mut reader = decoder.read_info().map_err(Failure::damaged)?;
    ensure!(
        reader.info().animation_control.is_none_or(|animation| animation.num_frames <= 1),
        Input,
        "it is an animated PNG; turn it into Y4M with ffmpeg, or into a folder of frames"
    );
    let (colour, depth) = reader.output_color_type();
    let dtype = if depth == png::BitDepth::Sixteen { DType::Uint16 } else { DType::Uint8 };
    let (shape, rgb) = ([rows, cols, colour.samples()], colour.samples() >= 3);
    let mut bytes = reading.memory.picture(product(&[product(&shape), dtype.size()]))?;
    reader.next_frame(&mut bytes).and_then(|_| reader.finish()).map_err(Failure::damaged)?;
    let volume = Volume::decode(bytes, Encoding::plain(dtype, true), shape, Grid::BY_PIXELS)?;
    let orientation = orientation(reader.info().exif_metadata.as_deref(), reading);
    Ok(Picture::new(volume, if rgb { 3 } else { 1 }, rgb, orientation, reading))
}

pub fn jpeg(file: &[u8], reading: &Reading) -> Result<Picture> {
    // Without strict mode the decoder paints what is missing grey.
    let options =
        DecoderOptions::default().set_strict_mode(true).set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
    decoder.decode_headers().map_err(Failure::damaged)?;
    let info = decoder.info().ok_or_else(|| Failure::damaged("it has no frame"))?;
    let (rows, cols, rgb) = (usize::from(info.height), usize::from(info.width), info.components > 1);
    check_claim(rows * cols, file.len(), JPEG_PIXELS_PER_BYTE)?;
    check_end(file)?;
    if info.components == 4 {
        reading.note("its CMYK colours are converted to RGB");
    }
    decoder.set_options(options.jpeg_set_out_colorspace(if rgb {
        ColorSpace::RGB
    } else {
        ColorSpace::Luma
    }));
    let shape = [rows, cols, if rgb { 3 } else { 1 }];
    let mut bytes = reading.memory.picture(product(&shape))?;
    decoder.decode_into(&mut bytes).map_err(Failure::damaged)?;
    let volume = Volume::decoded(bytes, Encoding::plain(DType::Uint8, false), shape, Grid::BY_PIXELS);
    Ok(Picture::new(volume, shape[2], rgb, orientation(decoder.exif().map(Vec::as_slice), reading), reading))
}

/// Even in strict mode the decoder takes a JPEG that lacks its last blocks, so look for the end marker.
fn check_end(file: &[u8]) -> Result<()> {
    let mut rest = file;
    while let Some(at) = rest.iter().position(|&byte| byte == 0xff) {
        let skip = match rest[at + 1..] {
            [0xd9, ..] => return Ok(()),
            // A segment with a length may hold a thumbnail, which has an end marker of its own.
            [0xc0..=0xcf | 0xda..=0xfe, high, low, ..] => 2 + usize::from(u16::from_be_bytes([high, low])),
            _ => 1,
        };
        rest = rest.get(at + skip..).unwrap_or_default();
    }
    Err(Failure::damaged("it has no end marker"))
}
