//! BMP pictures.
//!
//! A grey BMP is one with a grey palette, which the crates for this format do not tell.

use tsketch::DType;

use super::picture::Picture;
use super::reading::Reading;
use crate::element::Encoding;
use crate::failure::{Failure, Result, sound};
use crate::grid::Grid;
use crate::memory::check_claim;
use crate::units::product;
use crate::volume::Volume;

const FILE_HEADER: usize = 14;
/// The length of the oldest header, that of OS/2, whose fields are shorter.
const CORE: usize = 12;
/// Two bytes of run-length code give at most this many pixels, unless they skip some.
const LONGEST_RUN: usize = 255;

/// The little-endian number of `len` bytes at `at`; 0 beyond the end.
fn number(bytes: &[u8], at: usize, len: usize) -> usize {
    bytes
        .get(at..at + len)
        .unwrap_or_default()
        .iter()
        .rev()
        .fold(0, |number, &byte| number << 8 | usize::from(byte))
}

pub fn is_bmp(start: &[u8]) -> bool {
    start.starts_with(b"BM") && [CORE, 40, 52, 56, 64, 108, 124].contains(&number(start, FILE_HEADER, 4))
}

pub fn decode(file: &[u8], reading: &Reading) -> Result<Picture> {
    let (start, header) = (number(file, 10, 4), number(file, FILE_HEADER, 4));
    sound!((FILE_HEADER + header..=file.len()).contains(&start), "its pixels start at byte {start}");
    let field = |at: usize| number(file, at, 4);
    let (cols, height, bits, compression) = match header {
        CORE => (number(file, 18, 2), number(file, 20, 2) as i32, number(file, 24, 2), 0),
        _ => (field(18), field(22) as i32, number(file, 28, 2), field(30)),
    };
    let (rows, data, line) = (height.unsigned_abs() as usize, &file[start..], (cols * bits).div_ceil(32) * 4);
    sound!(rows > 0 && cols > 0, "it has no pixels");
    let run_length = match (compression, bits) {
        (0, 1 | 2 | 4 | 8 | 16 | 24 | 32) | (3 | 6, 16 | 32) => false,
        (1, 8) | (2, 4) => true,
        _ => {
            return Err(Failure::unsupported(
                format!("it is a BMP of {bits} bits with compression {compression}"),
                "convert it to PNG",
            ));
        }
    };
    check_claim(
        product(&[rows, if run_length { cols } else { line }]),
        data.len(),
        if run_length { LONGEST_RUN } else { 1 },
    )?;

    let (bytes, channels) = if bits <= 8 {
        let mut indices = reading.memory.picture(rows * cols)?;
        if run_length {
            expand_runs(data, bits, cols, &mut indices)
                .ok_or_else(|| Failure::damaged("its runs do not fit the picture"))?;
        } else {
            indices
                .chunks_mut(cols)
                .zip(data.chunks(line))
                .for_each(|(indices, line)| unpack(line, bits, indices));
        }
        let (size, used) = if header == CORE { (3, 0) } else { (4, field(46)) };
        let palette = file[FILE_HEADER + header..start].chunks_exact(size).take(if used > 0 {
            used.min(256)
        } else {
            1 << bits
        });
        look_up(
            indices,
            &palette.map(|colour| [colour[2], colour[1], colour[0]]).collect::<Vec<_>>(),
            reading,
        )?
    } else {
        let masks = match (compression, bits) {
            (0, 16) => [0x7c00, 0x3e0, 0x1f],
            (0, _) => [0xff_0000, 0xff00, 0xff],
            _ => [54, 58, 62].map(field),
        };
        if compression > 0 && header >= 56 && field(66) > 0 {
            reading.note("its alpha channel is dropped");
        }
        let mut bytes = reading.memory.picture(product(&[rows, cols, 3]))?;
        for (pixels, line) in bytes.as_chunks_mut().0.chunks_mut(cols).zip(data.chunks(line)) {
            colours(line, bits / 8, masks, pixels)?;
        }
        (bytes, 3)
    };
    let volume = Volume::decode(
        bytes,
        &Grid::row_major(&[rows, cols, channels], 1),
        Encoding::plain(DType::Uint8, false),
    )?;
    // Rows run from the bottom up, unless the height is negative.
    Ok(Picture::new(volume, channels, channels == 3, if height > 0 { 4 } else { 1 }, reading))
}

fn unpack(packed: &[u8], bits: usize, indices: &mut [u8]) {
    if bits == 8 {
        return indices.copy_from_slice(&packed[..indices.len()]);
    }
    for (i, index) in indices.iter_mut().enumerate() {
        *index = packed[i * bits / 8] << (i * bits % 8) >> (8 - bits);
    }
}

/// Pixels that the code skips keep index 0.
fn expand_runs(mut code: &[u8], bits: usize, cols: usize, indices: &mut [u8]) -> Option<()> {
    let (mut row, mut col, mut run) = (0, 0, [0; LONGEST_RUN]);
    while row * cols < indices.len() {
        let &[count, value] = code.split_off(..2)?.first_chunk()?;
        let len = usize::from(if count > 0 { count } else { value });
        match (count, value) {
            (0, 0) => (row, col) = (row + 1, 0),
            (0, 1) => break,
            (0, 2) => {
                (col, row) =
                    (col + usize::from(*code.split_off_first()?), row + usize::from(*code.split_off_first()?))
            }
            (0, _) => unpack(code.split_off(..(len * bits).div_ceil(16) * 2)?, bits, &mut run[..len]),
            _ => unpack(&[value; LONGEST_RUN], bits, &mut run[..len]),
        }
        if count > 0 || value > 2 {
            // Some writers let the last run of a row go on into its padding.
            let line = indices[row * cols..][..cols].get_mut(col..)?;
            line.iter_mut().zip(&run[..len]).for_each(|(index, &value)| *index = value);
            col += len;
        }
    }
    Some(())
}

/// The pixels and their channels: one if the whole palette is grey.
fn look_up(mut indices: Vec<u8>, palette: &[[u8; 3]], reading: &Reading) -> Result<(Vec<u8>, usize)> {
    let largest = indices.iter().copied().max().unwrap_or(0);
    sound!(usize::from(largest) < palette.len(), "a pixel has colour {largest} of {}", palette.len());
    if palette.iter().all(|&[red, green, blue]| red == green && green == blue) {
        indices.iter_mut().for_each(|index| *index = palette[usize::from(*index)][0]);
        return Ok((indices, 1));
    }
    let mut bytes = reading.memory.picture(3 * indices.len())?;
    bytes
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(indices)
        .for_each(|(pixel, index)| *pixel = palette[usize::from(index)]);
    Ok((bytes, 3))
}

/// Takes red, green and blue from pixels of `size` bytes by their `masks`. Fewer than 8 bits are stretched.
fn colours(line: &[u8], size: usize, masks: [usize; 3], pixels: &mut [[u8; 3]]) -> Result<()> {
    let stored = pixels.iter_mut().zip(line.chunks_exact(size));
    if masks == [0xff_0000, 0xff00, 0xff] && size >= 3 {
        stored.for_each(|(pixel, bytes)| *pixel = [bytes[2], bytes[1], bytes[0]]);
        return Ok(());
    }
    if masks.iter().any(|&mask| mask == 0 || mask >> mask.trailing_zeros() > 255) {
        return Err(Failure::unsupported(
            "it is a BMP whose colours do not have 1 to 8 bits each",
            "convert it to PNG",
        ));
    }
    stored.for_each(|(pixel, bytes)| {
        *pixel = masks.map(|mask| ((number(bytes, 0, size) & mask) * 255 / mask) as u8)
    });
    Ok(())
}
