//! Writes a compact archive: finds the gaps, searches for factors, and keeps them if they pay.

use std::io::Write;

use super::container::{Bytes, FACTORS, Frame, GAPS, HEADER, NOTE, VALUES};
use super::gaps::{FLOPS_PER_BIT, Gaps, Stack};
use super::header::{GapKind, Header, Window, within};
use super::input::{Input, Pace, Source, Stored};
use super::integers::FLOPS_PER_ENTRY;
use super::lossless::{BATCH, FLOPS_PER_BYTE, MOST_EXPANSION, observed, pack, tiles};
use super::model::LONGEST_U;
use super::search::Search;
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::C64;
use crate::options::{Goal, Options};
use crate::runtime::{Control, run};
use crate::tensor::{Array, Missing, Region, Tensor, copy, write};
use crate::transform::{Domain, Transform, TransformKind};

/// How many places are sampled to tell what storing without loss would take, and about the bytes of each.
const SAMPLES: usize = 4;
const SAMPLE_BYTES: usize = 1 << 12;
/// About the bytes of deflate's tables, which a whole tile would not feel.
const SAMPLE_OVERHEAD: usize = 64;

/// The options of [`compress`].
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Compression<'a> {
    /// The relative error that the decompressed tensor may have. It is a root mean square, and bounds no
    /// entry.
    pub tol: f64,
    /// The default is `u`. Along an axis of more than 1024, the DCT takes its place.
    pub transform: Transform<'a>,
    /// What marks gaps. `tol` then refers to the observed entries.
    pub missing: Option<Missing<'a>>,
    /// Whether the tensor has two axes for its caller, so that its third, of extent 1, is not recorded.
    pub matrix: bool,
    /// Bytes of the caller's own, which the archive keeps as they are.
    pub note: &'a [u8],
    /// The seed of the random operators.
    pub seed: u64,
    /// Threads and progress.
    pub control: Control<'a>,
}

impl Compression<'_> {
    /// The longest axis that `u` is used along.
    pub const LONGEST_U: usize = LONGEST_U;

    /// Asks for a relative error, with the default of everything else.
    pub fn new(tol: f64) -> Self {
        let control = Control::default();
        Self { tol, transform: Transform::U, missing: None, matrix: false, note: &[], seed: 0, control }
    }
}

/// What has been written.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Compressed {
    /// The length of the archive.
    pub bytes: u64,
    /// The measured relative error.
    pub rel_error: f64,
    /// How many entries are gaps.
    pub gaps: usize,
    /// Whether the elements themselves were stored.
    pub lossless: bool,
    /// Whether that is because factors would have needed more than [`Stored::memory`].
    pub short_of_memory: bool,
}

/// A compact archive, from which [`decompress`](super::decompress) gives `a` within the tolerance.
///
/// ```
/// use tsketch::{Compression, Control, Order, Tensor};
///
/// let data: Vec<f32> = (0..40 * 30 * 5).map(|i| (0.01 * i as f32).sin()).collect();
/// let a = Tensor::new(&data, [40, 30, 5], Order::RowMajor)?;
/// let archive = tsketch::compress(a, &Compression::new(0.01))?;
/// assert!(archive.len() < 1000);
/// let near = tsketch::decompress(&archive, &Control::default())?;
/// assert!(tsketch::compare(a, near.view(), &Control::default())?.rel_error() <= 0.01);
/// # Ok::<(), tsketch::Error>(())
/// ```
pub fn compress(a: Tensor<'_>, options: &Compression<'_>) -> Result<Vec<u8>> {
    compress_with_summary(a, options).map(|(archive, _)| archive)
}

/// [`compress`], and what the archive holds.
pub fn compress_with_summary(a: Tensor<'_>, options: &Compression<'_>) -> Result<(Vec<u8>, Compressed)> {
    Tensor::check_shape("a", a.axes())?;
    let (header, mut archive) = (Header::new(a.axes(), options.matrix, a.dtype(), None), Bytes::default());
    let summary = Writer::new(Input::Whole(a), header, options).write(&mut archive)?;
    Ok((archive.0, summary))
}

/// [`compress`] for a tensor that is read in blocks, in several passes. The archive goes to `sink` as it is
/// made.
pub fn compress_blocks(
    stored: &Stored,
    source: &mut dyn Source,
    options: &Compression<'_>,
    sink: &mut dyn Write,
) -> Result<Compressed> {
    Tensor::check_shape("a", stored.axes)?;
    let header = Header::new(stored.axes, options.matrix, stored.dtype, Some(stored.block));
    Writer::new(
        Input::Blocks { source, memory: stored.memory.unwrap_or(usize::MAX), exceeded: false },
        header,
        options,
    )
    .write(sink)
}

struct Writer<'a> {
    input: Input<'a>,
    header: Header,
    gaps: Gaps,
    options: &'a Compression<'a>,
    pace: Pace<'a>,
}

impl<'a> Writer<'a> {
    fn new(input: Input<'a>, header: Header, options: &'a Compression<'a>) -> Self {
        Self { input, header, gaps: Gaps::default(), options, pace: Pace::new(options.control) }
    }

    fn write(mut self, sink: &mut dyn Write) -> Result<Compressed> {
        let Compression { tol, missing, note, seed, control, .. } = *self.options;
        let transforms = self.checked_transforms()?;
        missing.map_or(Ok(()), |missing| self.find_gaps(missing))?;
        let missing = missing.filter(|_| self.header.gaps != GapKind::None);
        let options =
            Options { transform: Transform::PerAxis(&transforms), missing, seed, ..Options::default() };

        let Self { input, header, gaps, pace, .. } = &mut self;
        let mut factors = None;
        if let Some(mut model) = (Search { input, header, gaps, pace }).run(tol, &options)? {
            let flops = FLOPS_PER_ENTRY * model.entries() as f64;
            let section = pace.step(0.7, |control| run(control, flops, |cx| model.write(cx, header)))?;
            factors = self.pays(section.len())?.then_some((section, model.rel_error));
        }
        self.header.lossless = factors.is_none();

        let mut frame = Frame::begin(sink)?;
        frame.section(HEADER, &self.header.write()?)?;
        if !note.is_empty() {
            frame.section(NOTE, note)?;
        }
        let (stacks, elements) = (&self.gaps.0, self.header.axes.shape().iter().product::<usize>());
        let flops = FLOPS_PER_BIT * (elements * stacks.len().min(1)) as f64;
        let coded = self
            .pace
            .step(0.2, |control| run(control, flops, |cx| cx.map(stacks.len(), |k| stacks[k].write(cx))))?;
        coded.iter().try_for_each(|section| frame.section(GAPS, section))?;
        match &factors {
            Some((section, _)) => frame.section(FACTORS, section)?,
            None => self.store(0.9, &mut |section| frame.section(VALUES, section).map(|()| true))?,
        }
        let bytes = frame.end()?;
        control.report(1.0)?;
        Ok(Compressed {
            bytes,
            rel_error: factors.map_or(0.0, |factors| factors.1),
            gaps: self.gaps.count(),
            lossless: self.header.lossless,
            short_of_memory: self.header.lossless
                && matches!(self.input, Input::Blocks { exceeded: true, .. }),
        })
    }

    /// Refuses bad options, which storing without loss would pass over. Returns the transform of each tube
    /// axis.
    fn checked_transforms(&self) -> Result<Vec<Transform<'a>>> {
        let (Header { axes, dtype, matrix, .. }, mut transforms) = (&self.header, Vec::new());
        Goal::Tol(self.options.tol).checked()?;
        ensure!(
            !matrix || (axes.order() == 3 && axes.tube_axes() == [2] && axes.shape()[2] == 1),
            Value,
            "a is {}, which is no matrix",
            axes.describe()
        );
        for ((kind, matrix), extent) in
            self.options.transform.parts(*axes)?.into_iter().zip(axes.tube_extents())
        {
            // A single slice has nothing to learn.
            let replaced = kind == TransformKind::U && !(2..=LONGEST_U).contains(&extent);
            transforms.push(Transform::new(if replaced { TransformKind::Dct } else { kind }, matrix)?);
        }
        let known = |&transform| if let Transform::U = transform { Transform::Dct } else { transform };
        let known: Vec<_> = transforms.iter().map(known).collect();
        self.pace.step(0.0, |control| {
            run(control, 0.0, |cx| {
                let domain = Domain::new(cx, Transform::PerAxis(&known), *axes, dtype.is_complex())?;
                ensure!(
                    domain.is_unitary(),
                    Value,
                    "the transform must be a multiple of a unitary matrix, to compress"
                );
                ensure!(
                    domain.is_complex() == dtype.is_complex(),
                    Type,
                    "the transform is complex, but a is {dtype}"
                );
                Ok(())
            })
        })?;
        Ok(transforms)
    }

    fn find_gaps(&mut self, missing: Missing<'_>) -> Result<()> {
        let Self { input, header, gaps, pace, .. } = self;
        let (missing, mut first) = (missing.checked(header.axes)?, None);
        pace.step(0.05, |control| {
            input.pass(header, control, &mut |block, region, control| {
                let stacks: Vec<_> = header.stacks(region).map(|stack| stack.1).collect();
                let found = run(control, 100.0 * block.count() as f64, |cx| {
                    cx.map(stacks.len(), |k| {
                        let part = within(region, &stacks[k]).of(block);
                        let flags = missing.of(&stacks[k]).flags(cx, part)?;
                        Ok((Stack::new(&flags)?, first_gap(part, &flags)?))
                    })
                })?;
                for (stack, element) in found {
                    gaps.0.push(stack);
                    first = first.take().or(element);
                }
                Ok(true)
            })
        })?;
        let Some(mut marker) = first else {
            gaps.0.clear();
            return Ok(());
        };
        let floating = header.dtype == header.dtype.working();
        match missing {
            Missing::Mask(_) if !floating => header.gaps = GapKind::Masked,
            // The element itself is kept, since `f64` does not hold every integer.
            Missing::Value(value) if !value.is_nan() => {
                (header.gaps, header.marker) = (GapKind::Marked, marker.bytes().into())
            }
            _ => {
                write(Tensor::of_scalars(&[C64::new(f64::NAN, f64::NAN)], [1; 3]), 1.0, marker.view_mut());
                (header.gaps, header.marker) = (GapKind::Marked, marker.bytes().into());
            }
        }
        Ok(())
    }

    /// Whether factors that take `length` bytes are smaller than the tensor without loss.
    fn pays(&mut self, length: usize) -> Result<bool> {
        let ([m, n, p], size) = (self.header.axes.shape(), self.header.dtype.size());
        let plain = (m * n * p - self.gaps.count()) * size;
        if length > plain || length < plain / MOST_EXPANSION {
            return Ok(length <= plain);
        }
        let side = (SAMPLE_BYTES / (p * size)).isqrt().max(1);
        let ([rows, cols], mut packed) = ([0, 1].map(|axis| side.min(self.header.tile[axis])), 0);
        for k in 0..SAMPLES {
            let [top, left] = [m - rows, n - cols].map(|room| room * (2 * k + 1) / (2 * SAMPLES));
            let region = Region { rows: top..top + rows, cols: left..left + cols };
            let (block, window) =
                (self.input.read(&self.header, &region)?, Window::new(region.clone(), 0..p));
            packed +=
                tile_section(&Context::new(1), &self.header, &self.gaps, (block, &region), &window)?.len();
        }
        // Small samples deflate worse than whole tiles, so only a wide margin settles it.
        let packed = packed.saturating_sub(SAMPLES * SAMPLE_OVERHEAD);
        if packed as f64 / (SAMPLES * rows * cols) as f64 * (m * n) as f64 > 2.0 * length as f64 {
            return Ok(true);
        }
        let mut total = 0;
        self.store(0.5, &mut |section| {
            total += section.len();
            Ok(total <= length)
        })?;
        Ok(total > length)
    }

    /// Hands the section of each tile to `take`, for as long as that returns true.
    fn store(&mut self, share: f64, take: &mut dyn FnMut(&[u8]) -> Result<bool>) -> Result<()> {
        let Self { input, header, gaps, pace, .. } = self;
        let tile_bytes = header.tile.iter().product::<usize>() * header.dtype.size();
        pace.step(share, |control| {
            input.pass(header, control, &mut |block, region, control| {
                for batch in tiles(header, region).collect::<Vec<_>>().chunks(BATCH) {
                    let sections = run(control, FLOPS_PER_BYTE * (batch.len() * tile_bytes) as f64, |cx| {
                        cx.map(batch.len(), |k| {
                            let (.., tile, slices) = batch[k].clone();
                            tile_section(cx, header, gaps, (block, region), &Window::new(tile, slices))
                        })
                    })?;
                    for section in sections {
                        if !take(&section)? {
                            return Ok(false);
                        }
                    }
                }
                Ok(true)
            })
        })
    }
}

fn tile_section(
    cx: &Context,
    header: &Header,
    gaps: &Gaps,
    block: (Tensor<'_>, &Region),
    tile: &Window,
) -> Result<Vec<u8>> {
    let flags = gaps.flags(cx, header, tile)?;
    pack(cx, &observed(cx, header, block, tile, flags.as_ref())?, flags.as_ref())
}

/// The element of `block` at its first gap.
fn first_gap(block: Tensor<'_>, flags: &Array) -> Result<Option<Array>> {
    let ([rows, cols, _], mut element) = (block.shape(), Array::zeros(block.dtype(), [1; 3])?);
    let Some(at) = flags.bytes().iter().position(|&flag| flag != 0) else { return Ok(None) };
    let index = [at % rows, at / rows % cols, at / (rows * cols)];
    copy((0..3).fold(block, |view, axis| view.along(axis, index[axis]..index[axis] + 1)), element.view_mut());
    Ok(Some(element))
}
