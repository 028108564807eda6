//! The pages of a TIFF file.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use tiff::decoder::{ChunkType, Decoder, Limits};
use tiff::tags::{ByteOrder, SampleFormat, Tag};
use tiff::{ColorType, TiffError};
use tsketch::DType;

use super::Reading;
use super::picture::{Picture, guarded};
use crate::element::Encoding;
use crate::failure::{Failure, Kind, Result, ensure, fail};
use crate::units::product;
use crate::volume::{Bytes, Grid, Volume, check_claim};

/// LZW, the strongest of the compressions, cannot expand its input more than this.
const EXPANSION: usize = 4096;
const UNCOMPRESSED: usize = 1;
const BLACK_IS_ZERO: u16 = 1;
const RGB: usize = 2;
const PALETTE: usize = 3;
const WAY_OUT: &str = "save it as a grey or RGB TIFF that is plain, LZW or Deflate, or as .npy";

impl From<TiffError> for Failure {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(cause) => {
                Self::new(Kind::Input, format!("this kind of TIFF is not read ({cause}); {WAY_OUT}"))
            }
            other => Self::damaged(other),
        }
    }
}

/// The file as the decoder sees it.
struct Patched {
    file: Bytes,
    position: u64,
    /// A place, and two bytes that are read there in place of the file's.
    patch: Option<(u64, [u8; 2])>,
}

impl Read for Patched {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let len = self.file.get(self.position as usize..).unwrap_or_default().read(target)?;
        for (at, byte) in self.patch.into_iter().flat_map(|(at, bytes)| (at..).zip(bytes)) {
            if let Some(place) = target[..len].get_mut(at.wrapping_sub(self.position) as usize) {
                *place = byte;
            }
        }
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Patched {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let mut cursor = Cursor::new(&self.file[..]);
        cursor.set_position(self.position);
        self.position = cursor.seek(to)?;
        Ok(self.position)
    }
}

pub struct Tiff {
    decoder: Decoder<Patched>,
    /// The directories that hold full pictures.
    directories: Vec<usize>,
    imagej: bool,
    /// ImageJ gives only the first page of a large stack a directory, and the others follow its data.
    pub pages: usize,
}

impl Tiff {
    pub fn open(file: Bytes, reading: &Reading) -> Result<Self> {
        let mut limits = Limits::default();
        (limits.ifd_value_size, limits.intermediate_buffer_size) = (file.len(), file.len());
        let mut decoder = Decoder::new(Patched { file, position: 0, patch: None })?.with_limits(limits);
        let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
        let mut tiff =
            Self { decoder, directories: Vec::new(), imagej: description.starts_with("ImageJ="), pages: 0 };
        for index in 0.. {
            match tiff.number(Tag::NewSubfileType, 0)? & 0b101 {
                0 => tiff.directories.push(index),
                _ => reading.note("its thumbnails and masks are passed over"),
            }
            if !tiff.decoder.more_images() {
                break;
            }
            tiff.decoder.next_image()?;
        }
        ensure!(
            !tiff.directories.is_empty(),
            Input,
            "it has only thumbnails, as in a camera's raw file; {WAY_OUT}"
        );
        ensure!(
            !description.contains("\"truncated\": true"),
            Input,
            "only its first page is described; save it without truncate=True"
        );
        let count = |key: &str| {
            let value = description.lines().filter(|_| tiff.imagej).find_map(|line| line.strip_prefix(key));
            value.and_then(|value| value.trim().parse::<usize>().ok()).unwrap_or(1)
        };
        let [images, axes @ ..] = ["images=", "channels=", "slices=", "frames="].map(count);
        if axes.iter().filter(|&&extent| extent > 1).count() > 1 {
            reading.note("it is an ImageJ hyperstack, whose pages become slices in the order of the file");
        }
        tiff.pages = tiff.directories.len();
        // Some writers count each channel of a colour page as an image.
        if images > tiff.pages * tiff.number(Tag::SamplesPerPixel, 1)? {
            if tiff.pages > 1 || tiff.number(Tag::Compression, UNCOMPRESSED)? != UNCOMPRESSED {
                return Err(Failure::damaged(format!("it has {} of its {images} pages", tiff.pages)));
            }
            tiff.pages = images;
        }
        Ok(tiff)
    }

    fn number(&mut self, tag: Tag, default: usize) -> Result<usize> {
        Ok(self.decoder.find_tag_unsigned(tag)?.unwrap_or(default))
    }

    pub fn page(&mut self, index: usize, reading: &Reading) -> Result<Picture> {
        guarded(|| self.decode(index, reading))
    }

    fn decode(&mut self, index: usize, reading: &Reading) -> Result<Picture> {
        let directory = self.directories[index.min(self.directories.len() - 1)];
        self.decoder.inner().patch = None;
        self.decoder.seek_to_image(directory)?;
        let photometric = self.number(Tag::PhotometricInterpretation, 0)?;
        let extra: Vec<u16> = self.decoder.find_tag_unsigned_vec(Tag::ExtraSamples)?.unwrap_or_default();
        let (indexed, alpha) = (photometric == PALETTE, matches!(extra[..], [1 | 2]));
        if indexed || (photometric == RGB && !extra.is_empty() && !alpha) {
            self.show_as_grey(directory)?;
        }
        let (colour, layout) = (self.decoder.colortype()?, self.decoder.image_buffer_layout()?);
        let (samples, channels) = self.channels(colour, alpha)?;
        let (cols, rows) = self.decoder.dimensions()?;
        let (mut shape, bits) = ([rows as usize, cols as usize, samples], usize::from(colour.bit_depth()));
        let packed = bits < 8 && samples == 1 && bits.is_power_of_two();
        let encoding = encoding(layout.sample_format, if packed { 8 } else { bits })?;

        self.check_data(layout.complete_len, encoding.size * samples / layout.planes)?;
        let room = product(&[product(&shape), encoding.room()]);
        let mut bytes = reading.memory.picture(room.max(layout.complete_len))?;
        let stored = &mut bytes[..layout.complete_len];
        if self.pages > self.directories.len() {
            self.read_run(index, stored, encoding)?;
        } else if layout.planes > 1 && self.decoder.get_chunk_type() == ChunkType::Tile {
            self.read_planar_tiles(stored, shape, encoding.size, reading)?;
        } else {
            self.decoder.read_image_bytes(stored)?;
        }
        if packed {
            unpack(&mut bytes, shape, bits, !indexed);
        }
        let mut rgb = !matches!(colour, ColorType::Gray(_) | ColorType::Multiband { .. });
        // In ImageJ the indices are the measurements, and the palette only shows them.
        let channels = if indexed && !self.imagej {
            ensure!(encoding.dtype == DType::Uint8, Input, "its palette has {bits} bits; {WAY_OUT}");
            (bytes, shape[2], rgb) = (self.colours(&bytes[..room], bits, reading)?, 3, true);
            3
        } else {
            channels
        };
        if let ColorType::YCbCr(_) = colour {
            bytes.as_chunks_mut().0.iter_mut().for_each(ycbcr_to_rgb);
        }
        let axes = if layout.planes > 1 { Grid::BY_FRAMES } else { Grid::BY_PIXELS };
        let orientation = self.number(Tag::Orientation, 1)? as u32;
        Ok(Picture::new(Volume::decode(bytes, encoding, shape, axes)?, channels, rgb, orientation, reading))
    }

    /// Refuses a page of `len` bytes that the file cannot hold, or that the decoder would misread.
    fn check_data(&mut self, len: usize, pixel: usize) -> Result<()> {
        let length = self.decoder.inner().file.len();
        let expansion =
            if self.number(Tag::Compression, UNCOMPRESSED)? == UNCOMPRESSED { 1 } else { EXPANSION };
        check_claim(product(&[len, self.pages]), length, expansion)?;
        let mut tags = [Tag::StripOffsets, Tag::StripByteCounts];
        if self.decoder.get_chunk_type() == ChunkType::Tile {
            let (width, height) = self.decoder.chunk_dimensions();
            // A pixel may have as little as one bit.
            check_claim(product(&[width as usize, height as usize, pixel]) / 8, length, expansion)?;
            tags = [Tag::TileOffsets, Tag::TileByteCounts];
        }
        let [offsets, counts] = tags.map(|tag| self.decoder.get_tag_u64_vec(tag));
        for (offset, count) in offsets?.into_iter().zip(counts?) {
            ensure!(count > 0, Input, "it is sparse, which is not read; {WAY_OUT}");
            check_claim(offset.saturating_add(count) as usize, length, 1)?;
        }
        ensure!(self.number(Tag::FillOrder, 1)? == 1, Input, "its bits are in reverse order; {WAY_OUT}");
        Ok(())
    }

    /// The samples of a pixel, and how many of them are not alpha.
    fn channels(&mut self, colour: ColorType, alpha: bool) -> Result<(usize, usize)> {
        const JPEG: usize = 7;
        let samples = self.number(Tag::SamplesPerPixel, 1)?;
        let jpeg =
            self.number(Tag::Compression, 0)? == JPEG && self.number(Tag::PlanarConfiguration, 1)? == 1;
        Ok(match (colour, samples) {
            (ColorType::Gray(_), 1) => (1, 1),
            (ColorType::Multiband { .. }, _) => (samples, samples - usize::from(alpha)),
            (ColorType::RGB(_), 3) | (ColorType::RGBA(_), 4) => (samples, 3),
            (ColorType::YCbCr(8), 3) if jpeg => (3, 3),
            _ => {
                fail!(Input, "its colours are {colour:?} in {samples} samples, which is not read; {WAY_OUT}")
            }
        })
    }

    /// On a whole page, the decoder lets the padding of a plane's last tiles spill into the next plane.
    fn read_planar_tiles(
        &mut self,
        target: &mut [u8],
        shape: [usize; 3],
        size: usize,
        reading: &Reading,
    ) -> Result<()> {
        let (width, height) = self.decoder.chunk_dimensions();
        let (width, height, [rows, cols, planes]) = (width as usize, height as usize, shape);
        let page = Grid::dense(shape, size, Grid::BY_FRAMES);
        let mut tile = reading.memory.picture(product(&[width, height, size]))?;
        let bands = (0..planes).flat_map(|plane| (0..rows).step_by(height).map(move |top| (top, plane)));
        let corners =
            bands.flat_map(|(top, plane)| (0..cols).step_by(width).map(move |left| [top, left, plane]));
        for ([top, left, plane], index) in corners.zip(0..) {
            self.decoder.read_chunk_bytes(index, &mut tile)?;
            let lines = tile.chunks(width.min(cols - left) * size);
            for (row, line) in (top..rows.min(top + height)).zip(lines) {
                target[page.at([row, left, plane])..][..line.len()].copy_from_slice(line);
            }
        }
        Ok(())
    }

    /// The decoder refuses a palette and drops bands after blue, but gives all samples of a grey page.
    fn show_as_grey(&mut self, directory: usize) -> Result<()> {
        let bytes: fn(u16) -> [u8; 2] =
            if self.is_big_endian() { u16::to_be_bytes } else { u16::to_le_bytes };
        let start = self.decoder.ifd_pointer().map_or(0, |pointer| pointer.0);
        let source = self.decoder.inner();
        // The lengths of a directory's count and of an entry, and the place of an entry's value.
        let (count, entry, value) = if source.file[2..4] == bytes(43) { (8, 20, 12) } else { (2, 12, 8) };
        let key = [bytes(Tag::PhotometricInterpretation.to_u16()), bytes(3)].concat();
        let mut entries = source.file[start as usize + count..].chunks_exact(entry);
        let found = entries.position(|entry| entry.starts_with(&key));
        source.patch = found.map(|i| (start + (count + i * entry + value) as u64, bytes(BLACK_IS_ZERO)));
        Ok(self.decoder.seek_to_image(directory)?)
    }

    fn colours(&mut self, indices: &[u8], bits: usize, reading: &Reading) -> Result<Vec<u8>> {
        let palette = self.decoder.get_tag_u16_vec(Tag::ColorMap)?;
        if palette.len() != 3 << bits {
            return Err(Failure::damaged(format!("its palette has {} numbers", palette.len())));
        }
        // Against the standard, some programs write colours of 8 bits.
        let shift = if palette.iter().all(|&value| value < 256) { 0 } else { 8 };
        let mut bytes = reading.memory.picture(3 * indices.len())?;
        for (pixel, &index) in bytes.as_chunks_mut().0.iter_mut().zip(indices) {
            *pixel =
                [0, 1, 2].map(|channel| (palette[(channel << bits) + usize::from(index)] >> shift) as u8);
        }
        Ok(bytes)
    }

    fn is_big_endian(&self) -> bool {
        matches!(self.decoder.byte_order(), ByteOrder::BigEndian)
    }

    /// Reads a page that has no directory of its own.
    fn read_run(&mut self, index: usize, target: &mut [u8], encoding: Encoding) -> Result<()> {
        let first = self.decoder.get_tag_u64_vec(Tag::StripOffsets)?[0];
        self.decoder.goto_offset_u64(first.saturating_add((index * target.len()) as u64))?;
        self.decoder.inner().read_exact(target)?;
        if self.is_big_endian() {
            crate::element::swap_bytes(target, encoding.size);
        }
        Ok(())
    }
}

fn encoding(format: SampleFormat, bits: usize) -> Result<Encoding> {
    let kind = match (format, bits) {
        (SampleFormat::Uint, 8 | 16 | 32 | 64) => 'u',
        (SampleFormat::Int, 8 | 16 | 32 | 64) => 'i',
        (SampleFormat::IEEEFP, 16 | 32 | 64) => 'f',
        _ => fail!(Input, "its samples are {format:?} of {bits} bits, which is not read; save it as .npy"),
    };
    Encoding::from_descr(&format!("{kind}{}", bits / 8))
}

/// Gives each sample of fewer than 8 bits a byte, from the last to the first so that none is overwritten.
fn unpack(bytes: &mut [u8], [rows, cols, _]: [usize; 3], bits: usize, stretch: bool) {
    let (line, mask) = ((cols * bits).div_ceil(8), (1u8 << bits) - 1);
    for index in (0..rows * cols).rev() {
        let bit = index % cols * bits;
        let sample = bytes[index / cols * line + bit / 8] >> (8 - bits - bit % 8) & mask;
        bytes[index] = if stretch { sample * (u8::MAX / mask) } else { sample };
    }
}

/// By the full-range formula of JFIF.
fn ycbcr_to_rgb(pixel: &mut [u8; 3]) {
    let [luma, blue, red] = [f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0];
    *pixel = [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue]
        .map(|part| (luma + part + 0.5) as u8);
}
