//! A reconstruction as `.npy`, PNG, TIFF or Y4M, formed slab by slab.

use std::io::{self, Seek, Write};

use tiff::encoder::{Rational, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;
use tsketch::{Control, DType, Factors, Order, TensorMut, npy};

use crate::element::swap_bytes;
use crate::failure::{Result, ensure, fail};
use crate::read::Y4M_MAGIC;
use crate::terminal::Progress;
use crate::units::product;
use crate::volume::{Memory, tube_last};

/// The bytes of a slab that has whole tubes.
const SLAB: usize = 1 << 26;
/// A slab of some slices costs as much to form as all of them, so it is worth more memory.
const SLAB_OF_SLICES: usize = 1 << 30;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Npy,
    Png,
    #[value(alias = "tif")]
    Tiff,
    Y4m,
}

pub struct Reconstruction<'a> {
    pub factors: &'a Factors,
    /// The slices that are wanted.
    pub slices: std::ops::Range<usize>,
    /// Where the tubes go in the output.
    pub tube_axis: usize,
    pub dtype: DType,
    pub threads: Option<usize>,
    pub progress: &'a Progress,
}

impl Reconstruction<'_> {
    /// Of the output.
    pub fn shape(&self) -> [usize; 3] {
        let ([m, n, _], mut shape) = (self.factors.shape(), [0; 3]);
        for (axis, extent) in tube_last(self.tube_axis).into_iter().zip([m, n, self.slices.len()]) {
            shape[axis] = extent;
        }
        shape
    }

    /// Refuses what `format` cannot hold.
    pub fn check(&self, format: Format) -> Result<()> {
        let (dtype, slices) = (self.dtype, self.shape()[2]);
        ensure!(
            format == Format::Npy || !self.factors.dtype().is_complex(),
            Usage,
            "the values are complex, which only .npy holds; write that"
        );
        match format {
            Format::Png if slices != 1 && slices != 3 => fail!(
                Usage,
                "a PNG holds 1 or 3 slices, but there are {slices}; \
                 take some with --frames, or write TIFF or Y4M"
            ),
            Format::Png | Format::Y4m if !matches!(dtype, DType::Uint8 | DType::Uint16) => fail!(
                Usage,
                "PNG and Y4M hold no {dtype}; give --dtype uint8 or uint16, which rounds and clamps, \
                 or write .npy or TIFF"
            ),
            Format::Tiff if dtype == DType::Bool || dtype.is_complex() => {
                fail!(Usage, "a TIFF holds no {dtype}; give another --dtype, or write .npy")
            }
            _ => Ok(()),
        }
    }

    /// Hands over the output in pieces of at most `most` bytes, with its axes from `slowest` to fastest.
    fn slabs(
        &self,
        slowest: [usize; 3],
        most: usize,
        take: &mut dyn FnMut(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let [count, rows, cols] = slowest.map(|axis| self.shape()[axis]);
        // For each axis of the tensor, its place among those of a slab.
        let places =
            tube_last(self.tube_axis).map(|axis| slowest.iter().take_while(|&&other| other != axis).count());
        let layer = product(&[rows, cols, self.dtype.size()]);
        let step = (most / layer).clamp(1, count);
        let mut bytes = Memory(None).zeroed(step * layer)?;
        for first in (0..count).step_by(step) {
            let layers = step.min(count - first);
            let show = |fraction| {
                self.progress.show("reconstructing", (first as f64 + fraction * layers as f64) / count as f64)
            };
            let mut offset = places.map(|place| if place == 0 { first } else { 0 });
            offset[2] += self.slices.start;
            let slab = &mut bytes[..layers * layer];
            let target = TensorMut::from_bytes(slab, self.dtype, [layers, rows, cols], Order::RowMajor)?;
            let control = Control { threads: self.threads, progress: Some(&show) };
            self.factors.reconstruct_into(offset, target.permuted(places)?, &control)?;
            take(slab)?;
        }
        Ok(())
    }

    fn slab_bytes(&self, slowest: usize) -> usize {
        if slowest == self.tube_axis { SLAB_OF_SLICES } else { SLAB }
    }

    fn frames(&self, take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let [rows, cols, _] = self.shape();
        let frame = rows * cols * self.dtype.size();
        self.slabs([2, 0, 1], self.slab_bytes(2), &mut |slab| slab.chunks(frame).try_for_each(&mut *take))
    }

    /// `rate` is that of a video, in frames and seconds.
    pub fn write(&self, format: Format, rate: [u32; 2], sink: &mut (impl Write + Seek)) -> Result<()> {
        let shape @ [rows, cols, slices] = self.shape();
        match format {
            Format::Npy => {
                let header = npy::Header {
                    descr: npy::descr(self.dtype),
                    order: Order::RowMajor,
                    shape: shape.into(),
                };
                sink.write_all(&header.to_bytes())?;
                self.slabs([0, 1, 2], self.slab_bytes(0), &mut |slab| Ok(sink.write_all(slab)?))
            }
            Format::Png => {
                self.slabs([0, 1, 2], usize::MAX, &mut |pixels| png(sink, pixels, shape, self.dtype))
            }
            Format::Y4m => {
                let depth = if self.dtype == DType::Uint16 { "16" } else { "" };
                writeln!(sink, "{Y4M_MAGIC}W{cols} H{rows} F{}:{} Ip A1:1 Cmono{depth}", rate[0], rate[1])?;
                self.frames(&mut |frame| {
                    Ok(sink.write_all(b"FRAME\n").and_then(|()| sink.write_all(frame))?)
                })
            }
            // Offsets have 32 bits, except in BigTIFF, which fewer programs read.
            Format::Tiff if (rows * cols * self.dtype.size() + 1000) * slices < 4_000_000_000 => {
                self.tiff::<TiffKindStandard>(sink)
            }
            Format::Tiff => self.tiff::<TiffKindBig>(sink),
        }
    }

    fn tiff<K: TiffKind>(&self, sink: &mut (impl Write + Seek)) -> Result<()> {
        let ([rows, cols, _], mut encoder) = (self.shape(), TiffEncoder::<_, K>::new_generic(sink)?);
        let format = match self.dtype.name().as_bytes()[0] {
            b'u' => 1,
            b'i' => 2,
            _ => 3,
        };
        let shorts = [
            (Tag::BitsPerSample, 8 * self.dtype.size() as u16),
            (Tag::SampleFormat, format),
            // These say: one plain sample, black at zero, and no unit of length.
            (Tag::SamplesPerPixel, 1),
            (Tag::Compression, 1),
            (Tag::PhotometricInterpretation, 1),
            (Tag::ResolutionUnit, 1),
        ];
        self.frames(&mut |frame| {
            let mut page = encoder.image_directory()?;
            let offset = page.write_data(frame)?;
            page.write_tag(Tag::StripOffsets, K::convert_offset(offset)?)?;
            page.write_tag(Tag::StripByteCounts, K::convert_offset(frame.len() as u64)?)?;
            for (tag, extent) in
                [(Tag::ImageWidth, cols), (Tag::ImageLength, rows), (Tag::RowsPerStrip, rows)]
            {
                page.write_tag(tag, extent as u32)?;
            }
            for tag in [Tag::XResolution, Tag::YResolution] {
                page.write_tag(tag, Rational { n: 1, d: 1 })?;
            }
            shorts.into_iter().try_for_each(|(tag, value)| page.write_tag(tag, value))?;
            Ok(page.finish()?)
        })
    }
}

/// Writes grey or RGB pixels of 8 or 16 bits.
pub fn png(
    sink: &mut dyn Write,
    pixels: &mut [u8],
    [rows, cols, channels]: [usize; 3],
    dtype: DType,
) -> Result<()> {
    let mut encoder = png::Encoder::new(sink, cols as u32, rows as u32);
    encoder.set_color(if channels == 3 { png::ColorType::Rgb } else { png::ColorType::Grayscale });
    encoder.set_depth(if dtype == DType::Uint16 { png::BitDepth::Sixteen } else { png::BitDepth::Eight });
    encoder.set_compression(png::Compression::Fast);
    swap_bytes(pixels, dtype.size());
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(pixels)?;
        writer.finish()
    });
    Ok(written.map_err(|error| match error {
        png::EncodingError::IoError(error) => error,
        other => io::Error::other(other),
    })?)
}
