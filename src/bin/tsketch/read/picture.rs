//! PNG and JPEG pictures, and what all pictures share.

use std::io::Cursor;

use tsketch::DType;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::reading::Reading;
use crate::element::{BATCH, Encoding, narrow, widen};
use crate::failure::{Failure, Result, ensure, sound};
use crate::grid::Grid;
use crate::memory::{DEFLATE_EXPANSION, Memory, check_claim};
use crate::units::product;
use crate::volume::Volume;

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
        let (grid, (transposed, flips)) = (volume.grid.along(2, 0..channels), upright(orientation));
        let grid = if transposed { grid.permuted(&[1, 0, 2]) } else { grid };
        volume.grid = flips.iter().fold(grid, |grid, &axis| grid.flipped(axis));
        Self { volume, rgb }
    }

    /// The picture as a frame of a sequence, which without `--all-axes` is one slice.
    pub fn into_frame(self, reading: &Reading) -> Result<Volume> {
        let Volume { bytes, grid, dtype, gap, .. } = &self.volume;
        if !takes_luma(grid.shape[2], self.rgb && gap.is_none(), reading)? {
            return Ok(self.volume);
        }
        let (bytes, grid) = luma(bytes, grid, *dtype, reading.memory)?;
        Ok(Volume { bytes: std::sync::Arc::new(bytes), grid, ..self.volume })
    }
}

/// What turns a picture of this `orientation` upright: whether to transpose it, and the axes to flip then.
pub fn upright(orientation: u32) -> (bool, &'static [usize]) {
    let flips: &[usize] = match orientation {
        2 | 6 => &[1],
        3 | 7 => &[0, 1],
        4 | 8 => &[0],
        _ => &[],
    };
    ((5..=8).contains(&orientation), flips)
}

/// Whether a frame with this many `channels` is to give its luma.
pub fn takes_luma(channels: usize, rgb: bool, reading: &Reading) -> Result<bool> {
    if channels == 1 || reading.all_axes {
        return Ok(false);
    }
    ensure!(
        rgb,
        Input,
        "each frame has {channels} bands, which makes four dimensions; give --all-axes to keep them"
    );
    reading.note(
        "its chroma is dropped: each colour frame gives its luma as one slice; --all-axes keeps colour",
    );
    Ok(true)
}

/// The luma of ITU-R BT.601, from red, green and blue along the last axis of `grid`.
pub fn luma(bytes: &[u8], grid: &Grid, dtype: DType, memory: Memory) -> Result<(Vec<u8>, Grid)> {
    let last = grid.shape.len() - 1;
    let plane = Grid::row_major(&[&grid.shape[..last], &[1]].concat(), grid.size);
    let mut planes = memory.zeroed(3 * plane.bytes())?;
    for (channel, target) in planes.chunks_mut(plane.bytes()).enumerate() {
        grid.clone().along(last, channel..channel + 1).copy(bytes, &plane, target);
    }
    let mut colours = [[0.0; BATCH]; 3];
    for start in (0..plane.bytes()).step_by(BATCH * grid.size) {
        for (values, plane) in colours.iter_mut().zip(planes.chunks(plane.bytes())) {
            widen(dtype, &plane[start..], values);
        }
        let [red, green, blue] = &mut colours;
        for ((red, green), blue) in red.iter_mut().zip(green).zip(blue) {
            *red = *green + 0.299 * (*red - *green) + 0.114 * (*blue - *green);
        }
        narrow(dtype, red, &mut planes[start..plane.bytes()]);
    }
    planes.truncate(plane.bytes());
    Ok((planes, plane))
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
    let volume = Volume::decode(bytes, &Grid::row_major(&shape, dtype.size()), Encoding::plain(dtype, true))?;
    let orientation = orientation(reader.info().exif_metadata.as_deref(), reading);
    Ok(Picture::new(volume, if rgb { 3 } else { 1 }, rgb, orientation, reading))
}

pub fn jpeg(file: &[u8], reading: &Reading) -> Result<Picture> {
    check_process(file)?;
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
    let volume = Volume::decode(bytes, &Grid::row_major(&shape, 1), Encoding::plain(DType::Uint8, false))?;
    Ok(Picture::new(volume, shape[2], rgb, orientation(decoder.exif().map(Vec::as_slice), reading), reading))
}

/// Each marker of a JPEG, and the bytes after it.
fn markers(mut rest: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let at = rest.iter().position(|&byte| byte == 0xff)?;
        let (&marker, after) = rest[at + 1..].split_first()?;
        let skip = match (marker, after) {
            // A segment with a length may hold a thumbnail, which has markers of its own.
            (0xc0..=0xcf | 0xda..=0xfe, &[high, low, ..]) => 2 + usize::from(u16::from_be_bytes([high, low])),
            _ => 1,
        };
        rest = rest.get(at + skip..).unwrap_or_default();
        Some((marker, after))
    })
}

/// Even in strict mode the decoder takes a JPEG that lacks its last blocks, so look for the end marker.
fn check_end(file: &[u8]) -> Result<()> {
    sound!(markers(file).any(|(marker, _)| marker == 0xd9), "it has no end marker");
    Ok(())
}

/// Names the kinds of JPEG that the decoder would call damaged.
pub fn check_process(file: &[u8]) -> Result<()> {
    let is_frame = |marker| matches!(marker, 0xc0..=0xcf | 0xf7) && ![0xc4, 0xc8, 0xcc].contains(&marker);
    let kind = match markers(file).find(|(marker, _)| is_frame(*marker)) {
        Some((0xc3 | 0xcb, _)) => "a lossless JPEG",
        Some((0xf7, _)) => "JPEG-LS",
        Some((_, [_, _, 12, ..])) => "a 12-bit JPEG",
        Some((0xc9 | 0xca, _)) => "a JPEG with arithmetic coding",
        Some((0xc5.., _)) => "a hierarchical JPEG",
        _ => return Ok(()),
    };
    let way_out = "convert it in Python: numpy.save('a.npy', imagecodecs.imread(FILE))";
    Err(Failure::unsupported(format!("it is {kind}"), way_out))
}
