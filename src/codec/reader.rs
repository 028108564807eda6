//! Opens a compact archive, to decompress it or as an ordinary result.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::container::{FACTORS, GAPS, HEADER, NOTE, SIGNATURE, Sections, VALUES, damaged};
use super::expand::Bases;
use super::gaps::{FLOPS_PER_BIT, Gaps, Stack, mark};
use super::header::{GapKind, Header, Window};
use super::integers::FLOPS_PER_ENTRY;
use super::lossless;
use super::model::Model;
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::factors::{Accuracy, Factors, SliceFactors, Triple};
use crate::linalg::{Buffer, Mat, MatRef, Scalar};
use crate::runtime::{Control, run};
use crate::tensor::{self, Array, Axes, DType, Missing, Region, TensorMut, copy, for_tiles, with_scalar};
use crate::transform::{Domain, Transform};

/// A compact archive that has been opened and checked. Blocks of its tensor can be read in any order.
pub struct Compact<'a> {
    header: Header,
    gaps: Gaps,
    content: Content<'a>,
    note: &'a [u8],
}

enum Content<'a> {
    Factors(Box<Factors>),
    /// The section of each tile.
    Values(Vec<&'a [u8]>),
}

/// The tensor in a compact archive, with its axes, element type and gaps.
pub fn decompress(archive: &[u8], control: &Control<'_>) -> Result<Array> {
    let opened = Compact::open(archive, &control.without_progress())?;
    let mut array = Array::zeros_nd(opened.dtype(), opened.axes())?;
    opened.read(&[], array.view_mut(), None, control)?;
    Ok(array)
}

impl<'a> Compact<'a> {
    /// Whether bytes that start with `head`, at least 8 of them, claim to be a compact archive.
    pub fn has_signature(head: &[u8]) -> bool {
        head.starts_with(&SIGNATURE)
    }

    /// Checks the archive and decodes its factors. Values that are stored without loss are decoded when read.
    pub fn open(archive: &'a [u8], control: &Control<'_>) -> Result<Self> {
        Self::open_with(archive, Bases::Rounded, control)
    }

    fn open_with(archive: &'a [u8], bases: Bases, control: &Control<'_>) -> Result<Self> {
        let sections = Sections::read(archive)?;
        let bytes = |tag: u8| sections.tagged(tag).map(<[u8]>::len).sum::<usize>() as f64;
        let flops = 8.0 * FLOPS_PER_ENTRY * bytes(FACTORS) + 50.0 * FLOPS_PER_BIT * bytes(GAPS);
        run(control, flops, |cx| Self::decode(cx, &sections, bases).map_err(damaged))
    }

    fn decode(cx: &Context, sections: &Sections<'a>, bases: Bases) -> Result<Self> {
        let header = Header::read(sections.exactly(1, HEADER)?[0])?;
        let ([down, across, depth], lossless) = (header.tile_counts(), usize::from(header.lossless));
        let coded = sections.exactly(down * across * usize::from(header.gaps != GapKind::None), GAPS)?;
        let tiles = sections.exactly(down * across * depth * lossless, VALUES)?;
        let factors = sections.exactly(1 - lossless, FACTORS)?;
        let gaps = Gaps(cx.map(coded.len(), |k| {
            let shape =
                [header.span(0, k / across).len(), header.span(1, k % across).len(), header.axes.shape()[2]];
            Stack::read(cx, shape, coded[k])
        })?);
        let content = match factors.first() {
            Some(section) => {
                Content::Factors(Box::new(Model::read(cx, &header, section)?.expand(cx, &header, bases)?))
            }
            None => lossless::check_lengths(&header, &gaps, &tiles).map(|()| Content::Values(tiles))?,
        };
        Ok(Self { header, gaps, content, note: sections.tagged(NOTE).next().unwrap_or_default() })
    }

    /// The extents and the slice axes of the tensor.
    pub fn axes(&self) -> Axes {
        self.header.axes
    }

    /// The extents as they were given: only two, if [`Compression::matrix`](super::Compression::matrix) was
    /// set.
    pub fn extents(&self) -> &[usize] {
        self.header.extents()
    }

    /// The element type.
    pub fn dtype(&self) -> DType {
        self.header.dtype
    }

    /// The relative error of the decompressed tensor at its observed entries, as it was measured.
    pub fn rel_error(&self) -> f64 {
        if let Content::Factors(factors) = &self.content { factors.rel_error() } else { 0.0 }
    }

    /// Whether the archive holds the elements themselves, and no factors.
    pub fn is_lossless(&self) -> bool {
        self.header.lossless
    }

    /// What stands at the gaps.
    pub fn gap_kind(&self) -> GapKind {
        self.header.gaps
    }

    /// What [`Compression::note`](super::Compression::note) was.
    pub fn note(&self) -> &'a [u8] {
        self.note
    }

    /// Writes the block that starts at `offset` and has the extents of `target`, whose type must be the
    /// archive's.
    ///
    /// `gaps` is a boolean tensor of the same extents, which becomes true at the gaps.
    pub fn read(
        &self,
        offset: &[usize],
        target: TensorMut<'_>,
        gaps: Option<TensorMut<'_>>,
        control: &Control<'_>,
    ) -> Result<()> {
        let (header, slice_axes) = (&self.header, self.axes().slice_axes());
        header.axes.place(offset, target.axes().extents())?;
        let (target, dtype) = (target.slice_axes(slice_axes)?, header.dtype);
        let axes = target.axes();
        ensure!(
            target.dtype() == dtype,
            Type,
            "the output has type {}, but must have {dtype}",
            target.dtype()
        );
        if let Some(gaps) = &gaps {
            ensure!(gaps.dtype() == DType::Bool, Type, "gaps has type {}, but must have bool", gaps.dtype());
            ensure!(
                gaps.axes().extents() == axes.extents(),
                Value,
                "gaps is {}, but must be {axes}",
                gaps.axes()
            );
        }
        if axes.extents().contains(&0) {
            return Ok(());
        }
        let mut formed = None;
        if let Content::Factors(factors) = &self.content {
            if header.gaps == GapKind::None && gaps.is_none() {
                return factors.reconstruct_into_nd(offset, target, control);
            }
            let array = formed.insert(Array::zeros(dtype, axes.shape())?);
            factors.reconstruct_into_nd(offset, array.view_mut().with_axes(axes), control)?;
        }
        let control = if formed.is_some() { control.without_progress() } else { *control };
        run(&control, lossless::FLOPS_PER_BYTE / 5.0 * (target.view().count() * dtype.size()) as f64, |cx| {
            let window = Window::at(header.axes, offset, axes)?;
            let mut values = match &self.content {
                Content::Factors(_) => formed.expect("it was formed above"),
                Content::Values(tiles) => lossless::read(cx, header, &self.gaps, tiles, &window)?,
            };
            let flags = self.gaps.flags(cx, header, &window)?;
            flags.as_ref().inspect(|flags| mark(header, &mut values, flags));
            deliver(cx, &values, target)?;
            let Some(gaps) = gaps else { return Ok(()) };
            let flags = flags.map_or_else(|| Array::zeros(DType::Bool, axes.shape()), Ok)?;
            deliver(cx, &flags, gaps.slice_axes(slice_axes)?)
        })
    }

    /// The archive as an ordinary result. Values that are stored without loss get exact factors under the
    /// DCT.
    fn result_of(archive: &[u8]) -> Result<Factors> {
        let Compact { header, gaps, content, .. } =
            Compact::open_with(archive, Bases::Orthonormal, &Control::default())?;
        let [m, n, p] = header.axes.shape();
        let flops = if header.lossless { (m * n * p) as f64 * (4 * m.min(n) + 500) as f64 } else { 0.0 };
        run(&Control::default(), flops, |cx| {
            let whole = Window::new(header.whole(), 0..p);
            let factors = match content {
                Content::Factors(factors) => *factors,
                Content::Values(tiles) => {
                    exact_factors(cx, &header, &lossless::read(cx, &header, &gaps, &tiles, &whole)?)?
                }
            };
            let Some(flags) = gaps.flags(cx, &header, &whole)? else { return Ok(factors) };
            let mask = flags.view().with_axes(header.axes);
            Ok(factors.with_gaps(tensor::Gaps::find(cx, mask, Missing::Mask(mask))?))
        })
    }
}

fn deliver(cx: &Context, source: &Array, target: TensorMut<'_>) -> Result<()> {
    let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
        copy(region.of(source.view()), targets.remove(0));
        Ok(())
    };
    for_tiles(cx, source.shape(), 1 << 16, vec![target], &leaf, |(), ()| ())
}

fn exact_factors(cx: &Context, header: &Header, values: &Array) -> Result<Factors> {
    fn factor<T: Scalar>(cx: &Context, slice: MatRef<'_, T>) -> Result<SliceFactors> {
        let wide = slice.rows() <= slice.cols();
        let identity = Mat::diagonal(&vec![1.0; slice.rows().min(slice.cols())])?;
        let Triple { q, c, p } =
            Triple::from_basis(cx, identity, if wide { slice.h() } else { slice.into() }.to_mat()?)?;
        Ok(if wide { Triple { q, c, p } } else { Triple { q: p, c: c.h().to_mat()?, p: q } }.into())
    }
    let domain = Domain::new(cx, Transform::Dct, header.axes, header.dtype.is_complex())?;
    let spectrum = domain.forward(cx, "a", values.view().with_axes(header.axes), header.dtype.is_single())?;
    let slices = cx
        .map(domain.stored(), |i| with_scalar!(spectrum.dtype(i), T => factor::<T>(cx, spectrum.slice(i))))?;
    let accuracy = Accuracy::from_energies(domain.total(spectrum.energies.iter().copied()), 0.0);
    Factors::assemble(domain, header.dtype, slices, accuracy, spectrum.scale)
}

impl Factors {
    /// Reads what [`save`](Self::save) wrote, bit for bit, or a file that holds a compact archive.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        // The `.npz` reader tells what is wrong with a file that cannot be read. A pipe must not be opened.
        let mut head = [0; SIGNATURE.len()];
        let opened = path
            .is_file()
            .then(|| File::open(path).and_then(|mut file| file.read_exact(&mut head).map(|()| file)));
        let Some(Ok(mut file)) = opened.filter(|_| head == SIGNATURE) else { return Self::load_npz(path) };
        let mut read = || {
            let length = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX).max(head.len());
            let mut archive = Buffer::zeroed(&[length])?;
            let (start, rest) = archive.as_mut_slice().split_at_mut(head.len());
            start.copy_from_slice(&head);
            file.read_exact(rest)?;
            Compact::result_of(archive.as_slice())
        };
        read().map_err(|error| error.about(format_args!("cannot read {}", path.display())))
    }

    /// Reads a `.npz` or a compact archive from memory.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        if Compact::has_signature(bytes) { Compact::result_of(bytes) } else { Self::from_npz(bytes) }
    }
}
