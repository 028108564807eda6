//! One page of a TIFF: where its strips or tiles are, and how one of them is decoded.

use std::ops::Range;

use tiff_reader::{ByteOrder, filters};
use tsketch::DType;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::colour::Colour;
use super::metadata::Writer;
use super::tags::{Directory, Tag, unsupported};
use crate::element::{Encoding, narrow, part_size};
use crate::failure::{Failure, Result, sound};
use crate::grid::{Grid, indices};
use crate::memory::{Memory, check_claim};
use crate::read::chunks::{self, EXPANSION, UNWRITTEN_BYTES, touched};
use crate::read::picture;
use crate::read::reading::Reading;
use crate::read::source::Disk;
use crate::units::product;

/// Uncompressed rows are read about this many bytes at a time.
const BAND: usize = 1 << 19;

#[derive(Clone)]
enum Compression {
    None,
    Codec(chunks::Codec),
    /// With the tables that all chunks share.
    Jpeg(Vec<u8>),
}

impl Compression {
    /// Also returns how far it can expand its input.
    fn new(tags: &Directory) -> Result<(Self, usize)> {
        const USUAL: usize = 4096;
        let name = match tags.number(Tag::Compression, 1)? {
            1 => return Ok((Self::None, 1)),
            5 => return Ok((Self::Codec(chunks::lzw), USUAL)),
            7 => {
                let tables =
                    tags.value(Tag::JpegTables).and_then(|value| value.as_bytes()).unwrap_or_default();
                return Ok((Self::Jpeg(tables.into()), USUAL));
            }
            8 | 32946 => return Ok((Self::Codec(chunks::inflate), USUAL)),
            32773 => return Ok((Self::Codec(pack_bits), USUAL)),
            34926 | 50000 => return Ok((Self::Codec(chunks::zstd), EXPANSION)),
            2 | 3 => "Fax3".into(),
            4 => "Fax4".into(),
            6 => "the old kind of JPEG".into(),
            33003..=33005 | 34712 => "JPEG 2000".into(),
            34887 => "LERC".into(),
            34925 => "LZMA".into(),
            34933 => "PNG".into(),
            34927 | 50001 => "WebP".into(),
            50002 | 52546 => "JPEG XL".into(),
            code => format!("method {code}"),
        };
        Err(unsupported(format!("it is compressed by {name}")))
    }
}

fn pack_bits(packed: &[u8], target: &mut [u8]) -> Result<usize> {
    let bytes = filters::decompress(32773, packed, 0, None, 2 * target.len() + 128)?;
    let len = bytes.len().min(target.len());
    target[..len].copy_from_slice(&bytes[..len]);
    Ok(len)
}

/// The axes of `shape` and `chunk` are depth, rows, columns and samples, as they are stored.
#[derive(Clone)]
pub struct Page {
    pub shape: [usize; 4],
    chunk: [usize; 4],
    /// The place and the length of each chunk.
    places: Vec<[usize; 2]>,
    /// The element that fills a chunk which GDAL has left out.
    absent: [u8; 16],
    compression: Compression,
    pub expansion: usize,
    predictor: u16,
    order: ByteOrder,
    bits: usize,
    /// Of a sample, once it has whole bytes in this machine's order.
    sample: Encoding,
    pub colour: Colour,
    /// Whether the three channels give only their luma.
    pub luma: bool,
    pub orientation: u32,
}

/// What is decoded at once: a box of the page that lies in one chunk, or in one for each sample.
pub type Piece = [Range<usize>; 4];

fn sample(tags: &Directory, bits: usize) -> Result<Encoding> {
    let format = tags.number(Tag::SampleFormat, 1)?;
    let (kind, size) = match (format, bits) {
        // Writers disagree on the order of three bytes.
        (1 | 4, 1..=23 | 25..=32 | 64) => ('u', bits.div_ceil(8).next_power_of_two()),
        (2, 8 | 16 | 32 | 64) => ('i', bits / 8),
        (3, 16 | 32 | 64) => ('f', bits / 8),
        (6, 64 | 128) => ('c', bits / 8),
        _ => {
            let kinds = ["unsigned", "signed", "floating-point", "untyped", "complex integers", "complex"];
            let kind = kinds.get(format.wrapping_sub(1)).unwrap_or(&"unknown");
            return Err(unsupported(format!("its samples are {kind} of {bits} bits")));
        }
    };
    Encoding::from_descr(&format!("{kind}{size}"))
}

impl Page {
    /// `nodata` is what GDAL would read in a chunk that it has left out.
    pub fn new(tags: &Directory, writer: Writer, nodata: f64, reading: &Reading) -> Result<Self> {
        use Tag::*;
        let shape @ [_, rows, cols, samples] = [
            tags.number(ImageDepth, 1)?,
            tags.number(ImageLength, 0)?,
            tags.number(ImageWidth, 0)?,
            tags.number(SamplesPerPixel, 1)?,
        ];
        let together = if tags.number(PlanarConfiguration, 1)? == 2 { 1 } else { samples };
        let (chunk, [offsets, counts]) = if tags.has(TileWidth) {
            let chunk = [
                tags.number(TileDepth, 1)?,
                tags.number(TileLength, 0)?,
                tags.number(TileWidth, 0)?,
                together,
            ];
            (
                chunk,
                if tags.has(TileOffsets) {
                    [TileOffsets, TileByteCounts]
                } else {
                    [StripOffsets, StripByteCounts]
                },
            )
        } else {
            ([1, tags.number(RowsPerStrip, rows)?.min(rows), cols, together], [StripOffsets, StripByteCounts])
        };
        sound!(
            shape.iter().chain(&chunk).all(|extent| (1..1 << 32).contains(extent)),
            "a page or its chunks have no size"
        );
        let (offsets, counts) = (tags.numbers(offsets)?, tags.numbers(counts)?);
        let (bits, predictor) = (tags.number(BitsPerSample, 1)?, tags.number(Predictor, 1)?);
        let (sample, (compression, expansion)) = (sample(tags, bits)?, self::Compression::new(tags)?);
        let unsigned = sample.name().starts_with('u').then_some(bits);
        let whole = bits == 8 * sample.size && !sample.dtype.is_complex();
        match (predictor, &compression) {
            _ if tags.number(FillOrder, 1)? != 1 => return Err(unsupported("its bits are in reverse order")),
            (_, self::Compression::Jpeg(_)) if bits != 8 => {
                return Err(unsupported(format!("it has {bits}-bit JPEG")));
            }
            (1, _) => {}
            (2, _) if whole => {}
            (3, _) if whole && sample.name().starts_with('f') => {}
            _ => {
                return Err(unsupported(format!(
                    "it has predictor {predictor} for {} of {bits} bits",
                    sample.name()
                )));
            }
        }
        let mut absent = [0; 16];
        narrow(sample.dtype, &[nodata], &mut absent);
        let page = Self {
            shape,
            chunk,
            places: offsets.into_iter().zip(counts).map(<[usize; 2]>::from).collect(),
            absent,
            compression,
            expansion,
            predictor: predictor as u16,
            order: tags.order,
            bits,
            sample,
            colour: Colour::new(tags, samples, unsigned, writer, reading)?,
            luma: false,
            orientation: tags.number(Orientation, 1)? as u32,
        };
        let count = product(&page.counts());
        sound!(
            page.places.len() >= count && samples < 1 << 16,
            "a page has {} of its {count} chunks",
            page.places.len()
        );
        Ok(page)
    }

    /// Of chunks along each axis.
    fn counts(&self) -> [usize; 4] {
        [0, 1, 2, 3].map(|axis| self.shape[axis].div_ceil(self.chunk[axis]))
    }

    /// The stored bytes of one row of a chunk.
    fn line(&self) -> usize {
        product(&[self.chunk[2], self.chunk[3], self.bits]).div_ceil(8)
    }

    /// The bytes of the page before compression.
    fn stored_bytes(&self) -> usize {
        product(&[product(&self.shape), self.bits]) / 8
    }

    /// Refuses `pages` like this one that the file cannot hold.
    pub fn check(&self, pages: usize, disk: &Disk) -> Result<()> {
        let trusted = if self.places.contains(&[0, 0]) { UNWRITTEN_BYTES } else { 0 };
        check_claim(
            product(&[self.stored_bytes(), pages]).saturating_sub(trusted),
            disk.len(),
            self.expansion,
        )?;
        let chunk = product(&[self.chunk[0], self.chunk[1], self.line()]);
        check_claim(chunk.saturating_sub(trusted), disk.len(), self.expansion)?;
        Memory(None).check_picture(self.piece_bytes())?;
        for &[offset, len] in &self.places[..product(&self.counts())] {
            if len == 0 && offset > 0 {
                return Err(unsupported("it is sparse, but not as GDAL writes that"));
            }
            disk.check(offset, len)?;
        }
        Ok(())
    }

    /// Page `index` of a stack whose pages follow this one's data without a directory of their own.
    pub fn following(&self, index: usize) -> Option<Self> {
        let len = self.shape[1] * self.line();
        let plain = matches!(self.compression, Compression::None)
            && self.chunk[2..] == self.shape[2..]
            && self.shape[0] == 1;
        let places = vec![[self.places[0][0].saturating_add(product(&[index, len])), len]];
        plain.then(|| Self { places, chunk: self.shape, ..self.clone() })
    }

    /// As the channels are handed on, but still by the name of the stored type.
    pub fn encoding(&self) -> Encoding {
        if self.colour.has_palette() { Encoding::plain(DType::Uint8, false) } else { self.sample }
    }

    /// The rows and the columns once the page is upright.
    pub fn extents(&self) -> [usize; 2] {
        let [_, rows, cols, _] = self.shape;
        if picture::upright(self.orientation).0 { [cols, rows] } else { [rows, cols] }
    }

    pub fn channels(&self) -> usize {
        if self.luma { 1 } else { self.colour.channels }
    }

    pub fn is_planar(&self) -> bool {
        self.chunk[3] < self.shape[3]
    }

    /// The extents of the least that can be decoded.
    pub fn grain(&self) -> [usize; 4] {
        let [depth, rows, cols, _] = [0, 1, 2, 3].map(|axis| self.chunk[axis].min(self.shape[axis]));
        let channels = if self.is_planar() { 1 } else { self.channels() };
        if let Compression::None = self.compression {
            [1, 1, cols, channels]
        } else {
            [depth, rows, cols, channels]
        }
    }

    /// The rows of a piece.
    fn band(&self) -> usize {
        if let Compression::None = self.compression {
            (BAND / self.line()).clamp(1, self.chunk[1])
        } else {
            self.chunk[1]
        }
    }

    pub fn piece_bytes(&self) -> usize {
        let depth = if let Compression::None = self.compression { 1 } else { self.chunk[0] };
        let samples =
            if self.luma || self.colour.has_palette() { self.chunk[3].max(3) } else { self.chunk[3] };
        product(&[depth, self.band(), self.chunk[2], samples, self.sample.room()])
    }

    /// The pieces that hold these planes, and these rows, columns and channels of each.
    pub fn pieces(
        &self,
        planes: impl Iterator<Item = usize>,
        [rows, cols, channels]: &[Range<usize>; 3],
    ) -> Vec<Piece> {
        let plain = matches!(self.compression, Compression::None);
        let steps = [if plain { 1 } else { self.chunk[0] }, self.chunk[1], self.chunk[2]];
        let span =
            |axis: usize, step: usize| step * steps[axis]..self.shape[axis].min((step + 1) * steps[axis]);
        let mut depths: Vec<_> = planes.map(|plane| plane / steps[0]).collect();
        depths.sort_unstable();
        depths.dedup();
        let separate = self.is_planar() && !self.luma;
        let groups = if separate { channels.clone() } else { 0..1 };
        let mut pieces = Vec::new();
        for index in indices(vec![
            groups,
            0..depths.len(),
            touched(rows.clone(), steps[1]),
            touched(cols.clone(), steps[2]),
        ]) {
            let samples = if separate {
                index[0]..index[0] + 1
            } else if self.is_planar() {
                0..3
            } else {
                0..self.shape[3]
            };
            let stored = span(1, index[2]);
            let wanted = if plain { stored.start.max(rows.start)..stored.end.min(rows.end) } else { stored };
            for top in wanted.clone().step_by(self.band()) {
                pieces.push([
                    span(0, depths[index[1]]),
                    top..wanted.end.min(top + self.band()),
                    span(2, index[3]),
                    samples.clone(),
                ]);
            }
        }
        pieces
    }

    /// The channels of a piece, and where they lie.
    pub fn decode(&self, piece: &Piece, disk: &Disk) -> Result<(Vec<u8>, Grid)> {
        let [depth, rows, cols, samples] = piece.clone().map(|range| range.len());
        // Between the planes of a chunk lie all its rows.
        let height = if depth > 1 { self.chunk[1] } else { rows };
        let (dtype, mut bytes) =
            (self.sample.dtype, self.samples(piece, piece[3].start, depth * height, disk)?);
        for sample in piece[3].clone().skip(1).filter(|_| self.is_planar()) {
            bytes.extend(self.samples(piece, sample, depth * height, disk)?);
        }
        let axes = if self.is_planar() { [2, 1, 0, 3] } else { [3, 2, 1, 0] };
        let grid = Grid::dense(&[depth, height, self.chunk[2], samples], dtype.size(), &axes);
        let (bytes, grid) = self.colour.apply(bytes, grid, dtype, Memory(None))?;
        let grid = grid.along(1, 0..rows).along(2, 0..cols);
        if self.luma {
            picture::luma(&bytes, &grid, self.encoding().dtype, Memory(None))
        } else {
            Ok((bytes, grid))
        }
    }

    /// Decodes `lines` rows from the start of `piece`, in the chunk that has `sample`.
    fn samples(&self, piece: &Piece, sample: usize, lines: usize, disk: &Disk) -> Result<Vec<u8>> {
        let (corner, counts) = ([piece[0].start, piece[1].start, piece[2].start, sample], self.counts());
        let number = [3, 0, 1, 2]
            .into_iter()
            .fold(0, |number, axis| number * counts[axis] + corner[axis] / self.chunk[axis]);
        let ([offset, len], line, count) =
            (self.places[number], self.line(), lines * self.chunk[2] * self.chunk[3]);
        let size = self.sample.dtype.size();
        if len == 0 {
            return Ok(self.absent[..size].repeat(count));
        }
        let mut bytes = match &self.compression {
            Compression::None => {
                let skipped = (corner[0] % self.chunk[0] * self.chunk[1] + corner[1] % self.chunk[1]) * line;
                check_claim(skipped + lines * line, len, 1)?;
                disk.take(offset + skipped, lines * line)?
            }
            Compression::Codec(codec) => {
                check_claim(lines * line, len, self.expansion)?;
                let mut bytes = Memory(None).zeroed(self.chunk[0] * self.chunk[1] * line)?;
                let len = codec(&disk.take(offset, len)?, &mut bytes)?;
                bytes.truncate(len);
                bytes
            }
            Compression::Jpeg(tables) => self.jpeg(tables, &disk.take(offset, len)?)?,
        };
        sound!(bytes.len() >= lines * line, "a chunk of {} bytes has {}", lines * line, bytes.len());
        bytes.truncate(lines * line);
        if self.bits != 8 * self.sample.size {
            return unpack(bytes, line, count / lines, self.bits, size);
        }
        let bits = if self.sample.dtype.is_complex() { 8 * part_size(self.sample.dtype) } else { self.bits };
        for row in
            bytes.chunks_exact_mut(line).filter(|_| self.predictor > 1 || self.order == ByteOrder::BigEndian)
        {
            filters::fix_endianness_and_predict(
                row,
                bits as u16,
                self.chunk[3] as u16,
                self.order,
                self.predictor,
            )?;
        }
        bytes.resize(count * size, 0);
        self.sample.decode(&mut bytes, count).map(|()| bytes)
    }

    /// Gives the components as they are stored, since the page's tags say what they are.
    fn jpeg(&self, tables: &[u8], chunk: &[u8]) -> Result<Vec<u8>> {
        // The tables end, and the chunk starts, with a marker of two bytes.
        let joined =
            tables.len().checked_sub(2).and_then(|end| Some([&tables[..end], chunk.get(2..)?].concat()));
        let file = joined.as_deref().unwrap_or(chunk);
        picture::check_process(file)?;
        let options = DecoderOptions::default()
            .set_strict_mode(true)
            .set_max_width(self.chunk[2])
            .set_max_height(self.chunk[1] + 16);
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
        decoder.decode_headers().map_err(Failure::damaged)?;
        let (Some(info), Some(colours)) = (decoder.info(), decoder.input_colorspace()) else {
            return Err(Failure::damaged("a JPEG chunk has no frame"));
        };
        sound!(
            [info.width.into(), usize::from(info.components)] == self.chunk[2..],
            "a JPEG chunk does not fit its page"
        );
        if !matches!(info.components, 1 | 3) {
            return Err(unsupported(format!("it has JPEG with {} samples", info.components)));
        }
        decoder.set_options(options.jpeg_set_out_colorspace(colours));
        decoder.decode().map_err(Failure::damaged)
    }
}

/// Gives `size` bytes to each of the `count` samples in a row of `line` bytes. Their highest bit is the first.
fn unpack(mut packed: Vec<u8>, line: usize, count: usize, bits: usize, size: usize) -> Result<Vec<u8>> {
    fn row<const N: usize>(packed: &[u8], bits: usize, target: &mut [u8]) {
        for (i, sample) in target.as_chunks_mut::<N>().0.iter_mut().enumerate() {
            let window = u64::from_be_bytes(bytemuck::pod_read_unaligned(&packed[i * bits / 8..][..8]));
            sample.copy_from_slice(&(window << (i * bits % 8) >> (64 - bits)).to_le_bytes()[..N]);
        }
    }
    let mut bytes = Memory(None).zeroed(packed.len() / line * count * size)?;
    packed.extend([0; 8]);
    for (index, target) in bytes.chunks_mut(count * size).enumerate() {
        [row::<1>, row::<2>, row::<4>][size / 2](&packed[index * line..], bits, target);
    }
    Ok(bytes)
}
