//! The formats that are written: `.npy`, `.mat`, PNG, TIFF and Y4M.

use std::io::{self, Seek, Write};
use std::str::FromStr;

use clap::ValueEnum;
use tiff::encoder::{Rational, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;
use tsketch::{DType, Order, npy};

use super::{Export, Output, mat};
use crate::element::swap_bytes;
use crate::failure::{Failure, Result, ensure, fail};
use crate::grid::pick;
use crate::memory::Memory;
use crate::read::Y4M_MAGIC;
use crate::terminal::Progress;
use crate::units::{Dims, parse_rate};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    Npy,
    Mat,
    Png,
    #[value(alias = "tif")]
    Tiff,
    Y4m,
}

/// How to write a tensor.
#[derive(clap::Args)]
pub struct Writing {
    /// The format to write [default: by the file's extension]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    format: Option<Kind>,
    /// The element type, such as uint8 or float32; integers are rounded and clamped [default: the input's]
    #[arg(long, value_name = "TYPE", value_parser = DType::from_str)]
    pub dtype: Option<DType>,
    /// The frames per second of Y4M, such as 30 or 30000/1001 [default: 25]
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    fps: Option<[u32; 2]>,
}

impl Writing {
    pub fn format(&self, output: &Output<'_>) -> Result<Format> {
        let Some(kind) = self.format.or(Kind::from_str(&output.extension(), true).ok()) else {
            fail!(
                Usage,
                "{}: its name tells no format; end it in .npy, .mat, .png, .tif or .y4m, or give --format",
                output.name()
            )
        };
        ensure!(
            kind != Kind::Tiff || !output.is_stdout(),
            Usage,
            "a TIFF cannot be written to a pipe; name a file"
        );
        ensure!(kind == Kind::Y4m || self.fps.is_none(), Usage, "--fps is for Y4M; leave it out");
        Ok(Format { kind, rate: self.fps.unwrap_or([25, 1]), matrix: false, ycbcr: false })
    }
}

#[derive(Clone, Copy)]
pub struct Format {
    kind: Kind,
    /// Of a video, in frames and seconds.
    rate: [u32; 2],
    /// Whether a `.npy` file is to leave out the third axis, of extent 1.
    pub matrix: bool,
    /// Whether the last axis holds the three planes of a video in colour.
    pub ycbcr: bool,
}

impl Format {
    pub fn holds_complex(self) -> bool {
        matches!(self.kind, Kind::Npy | Kind::Mat)
    }

    pub fn is_video(self) -> bool {
        self.kind == Kind::Y4m
    }

    /// The slices of one frame of a video.
    fn planes(self, axes: tsketch::Axes) -> usize {
        if self.ycbcr && matches!(axes.tube_extents()[..], [_, 3]) { 3 } else { 1 }
    }

    pub fn holds_nan(self) -> bool {
        !matches!(self.kind, Kind::Png | Kind::Y4m)
    }

    /// Refuses a tensor that the format cannot hold. [`Export::write`] does so too, but only after the work.
    pub fn check(self, axes: tsketch::Axes, dtype: DType) -> Result<()> {
        let slices = axes.shape()[2];
        ensure!(
            self.holds_complex() || !dtype.is_complex(),
            Usage,
            "the values are complex, which only .npy and .mat hold; write one of those"
        );
        match self.kind {
            Kind::Png if slices != 1 && slices != 3 => fail!(
                Usage,
                "a PNG holds 1 or 3 slices, but there are {slices}; \
                 take some with --frames, or write TIFF or Y4M"
            ),
            Kind::Y4m if self.planes(axes) == 1 && !axes.tube_extents().contains(&slices) => fail!(
                Usage,
                "Y4M holds one sequence of grey frames, but the tubes are {}; write .npy, .mat or TIFF",
                Dims(&axes.tube_extents())
            ),
            Kind::Png | Kind::Y4m if !matches!(dtype, DType::Uint8 | DType::Uint16) => fail!(
                Usage,
                "PNG and Y4M hold no {dtype}; give --dtype uint8 or uint16, which rounds and clamps, \
                 or write .npy or TIFF"
            ),
            Kind::Tiff if dtype == DType::Bool => {
                fail!(Usage, "a TIFF holds no {dtype}; give another --dtype, or write .npy")
            }
            Kind::Mat => mat::check(axes.extents(), dtype),
            _ => Ok(()),
        }
    }
}

impl From<tiff::TiffError> for Failure {
    fn from(error: tiff::TiffError) -> Self {
        if let tiff::TiffError::IoError(error) = error {
            error.into()
        } else {
            io::Error::other(error).into()
        }
    }
}

impl Export<'_> {
    pub fn write(&self, format: Format, output: &Output<'_>, progress: &Progress) -> Result<()> {
        format.check(self.axes, self.dtype).map_err(|failure| failure.about(output.name()))?;
        output.write(|sink| self.write_to(format, sink, progress))
    }

    fn write_to(
        &self,
        format @ Format { kind, rate, .. }: Format,
        sink: &mut (impl Write + Seek),
        progress: &Progress,
    ) -> Result<()> {
        let (shape @ [rows, cols, slices], extents) = (self.axes.shape(), self.axes.extents());
        match kind {
            Kind::Npy => {
                let header = npy::Header {
                    descr: npy::descr(self.dtype),
                    order: Order::RowMajor,
                    shape: extents[..extents.len() - usize::from(format.matrix)].into(),
                };
                sink.write_all(&header.to_bytes())?;
                self.slabs(&(0..extents.len()).collect::<Vec<_>>(), progress, &mut |slab| {
                    Ok(sink.write_all(slab)?)
                })
            }
            Kind::Mat => mat::write(self, sink, progress),
            Kind::Png => {
                let (mut pixels, order) =
                    (Vec::new(), [&self.axes.slice_axes()[..], &self.axes.tube_axes()].concat());
                self.slabs(&order, progress, &mut |slab| {
                    Memory(None).extend(&mut pixels, slab.len()).map(|rows| rows.copy_from_slice(slab))
                })?;
                png(sink, &mut pixels, shape, self.dtype)
            }
            Kind::Y4m => {
                let (planes, mut written) = (format.planes(self.axes), 0);
                let colour = match (planes, self.dtype) {
                    (1, DType::Uint16) => "mono16",
                    (1, _) => "mono",
                    (_, DType::Uint16) => "444p16",
                    _ => "444",
                };
                writeln!(sink, "{Y4M_MAGIC}W{cols} H{rows} F{}:{} Ip A1:1 C{colour}", rate[0], rate[1])?;
                self.frames(progress, &mut |plane| {
                    if written % planes == 0 {
                        sink.write_all(b"FRAME\n")?;
                    }
                    written += 1;
                    Ok(sink.write_all(plane)?)
                })
            }
            // Offsets have 32 bits, except in BigTIFF, which fewer programs read.
            Kind::Tiff if (rows * cols * self.dtype.size() + 1000) * slices < 4_000_000_000 => {
                self.tiff::<TiffKindStandard>(sink, progress)
            }
            Kind::Tiff => self.tiff::<TiffKindBig>(sink, progress),
        }
    }

    /// The tube axes, and then those of a slice.
    fn by_frames(&self) -> Vec<usize> {
        [&self.axes.tube_axes()[..], &self.axes.slice_axes()].concat()
    }

    fn frames(&self, progress: &Progress, take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let [rows, cols, _] = self.axes.shape();
        let frame = rows * cols * self.dtype.size();
        self.slabs(&self.by_frames(), progress, &mut |slab| slab.chunks(frame).try_for_each(&mut *take))
    }

    fn tiff<K: TiffKind>(&self, sink: &mut (impl Write + Seek), progress: &Progress) -> Result<()> {
        let ([rows, cols, _], mut encoder) = (self.axes.shape(), TiffEncoder::<_, K>::new_generic(sink)?);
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
        // This is how tifffile records the axes of a stack.
        let shape = pick(self.axes.extents(), &self.by_frames());
        let mut description = (shape.len() > 3).then(|| format!("{{\"shape\": {shape:?}}}"));
        self.frames(progress, &mut |frame| {
            let mut page = encoder.image_directory()?;
            description.take().map_or(Ok(()), |text| page.write_tag(Tag::ImageDescription, text.as_str()))?;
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
