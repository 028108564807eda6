//! How a pass reads blocks that have gaps: it surveys them once, and from then on fills them as they come.

use std::sync::Arc;

use crate::archive::{Reader, Writer};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::factors::{Block, Factors};
use crate::linalg::{C64, Scalar, add_scaled};
use crate::method::gaps::{Guess, Measured, RELAXATION, Survey, Tile};
use crate::tensor::{
    Array, Axes, DType, Gaps, Missing, Region, Scratch, Tensor, TensorMut, for_tiles, mark_value,
    with_scalar, write,
};

/// The bytes of gaps that each number of a survey's state holds. Doubles add such whole numbers exactly.
const WORD: usize = 6;

/// The option `missing`, kept for all passes.
#[derive(Clone)]
pub(super) enum Marker {
    Value(f64),
    Mask(Option<Gaps>),
}

/// A [`Guess`] that is kept from pass to pass.
#[derive(Clone)]
pub(super) enum Source {
    Means(Arc<Array>),
    Model(Arc<Factors>),
}

#[derive(Clone)]
pub(super) struct Filling {
    pub marker: Marker,
    /// The factor with which blocks are read.
    pub scale: f64,
    /// None in the survey. Then the source that fills the gaps, after the one before it.
    pub sources: Vec<Source>,
}

/// A block with its own mask, if it has one, at this row and column of a tensor with these axes.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub block: Tensor<'a>,
    pub mask: Option<Missing<'a>>,
    pub corner: [usize; 2],
    pub axes: Axes,
}

impl Part<'_> {
    pub fn narrowed(self, region: &Region) -> Self {
        let corner = [self.corner[0] + region.rows.start, self.corner[1] + region.cols.start];
        Self { block: region.of(self.block), mask: self.mask.map(|mask| mask.of(region)), corner, ..self }
    }

    pub fn region(&self) -> Region {
        let ([top, left], [rows, cols, _]) = (self.corner, self.block.shape());
        Region { rows: top..top + rows, cols: left..left + cols }
    }
}

impl Marker {
    pub fn new(cx: &Context, missing: Missing<'_>, axes: Axes) -> Result<Self> {
        Ok(match missing.checked(axes)? {
            Missing::Value(value) => Self::Value(value),
            Missing::Mask(mask) => Self::Mask(Gaps::find(cx, mask, missing)?),
        })
    }

    /// A name for the signature.
    pub fn describe(&self) -> String {
        let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        match self {
            Self::Value(value) => format!("{value:e}"),
            Self::Mask(gaps) => format!("mask {:016x}", gaps.iter().flat_map(Gaps::bits).fold(1, mix)),
        }
    }
}

impl Filling {
    /// How many numbers this adds to the state of a pass.
    pub fn state_len(&self, axes: Axes) -> usize {
        let [m, n, p] = axes.shape();
        if self.sources.is_empty() { 1 + 3 * p + (m * n * p).div_ceil(8 * WORD) } else { 2 }
    }

    /// Reads `part` into `tile` at the scale, with zeros at the gaps, and returns its peak.
    fn observe<T: Scalar>(&self, cx: &Context, part: Part<'_>, tile: &mut Tile<'_, T>) -> Result<f64> {
        let planned = match &self.marker {
            Marker::Mask(Some(gaps)) => Some(gaps.flags([0; 3], part.axes, &part.region())?),
            _ => None,
        };
        let mask = planned.as_ref().map(|flags| Missing::Mask(flags.view())).or(part.mask);
        Missing::read(mask, part.block, tile.values, tile.flags);
        if let Marker::Value(value) = self.marker {
            mark_value(value, part.block.dtype(), tile.values, tile.flags);
        }
        tile.scale(cx, part.block, &part.axes.index_of([part.corner[0], part.corner[1], 0]), self.scale)
    }

    /// Refuses an observed entry that is not finite. Writes to `flags` where the gaps are, if that is given.
    pub fn survey(&self, cx: &Context, part: Part<'_>, flags: Option<TensorMut<'_>>) -> Result<Survey> {
        let (scratch, dtype) = (Scratch::default(), DType::floating(false, part.block.dtype().is_complex()));
        let leaf = |region: Region, targets: Vec<TensorMut<'_>>| {
            let part = part.narrowed(&region);
            with_scalar!(dtype, T => Tile::<T>::lend(&scratch, part.block.shape(), |mut tile| {
                let peak = self.observe(cx, part, &mut tile)?;
                targets.into_iter().for_each(|target| write(Tensor::of_flags(tile.flags, tile.shape), 1.0, target));
                Ok(tile.survey(peak))
            }))
        };
        let shape = part.block.shape();
        for_tiles(cx, shape, Survey::tile(shape[2]), flags.into_iter().collect(), &leaf, Survey::merge)
    }

    /// Adds `part` to the state of the survey.
    pub fn add_survey(&self, cx: &Context, part: Part<'_>, state: &mut [f64]) -> Result<()> {
        let ([m, n, p], Region { rows, cols }) = (part.axes.shape(), part.region());
        let mut flags = Array::zeros(DType::Bool, part.block.shape())?;
        let survey = self.survey(cx, part, Some(flags.view_mut()))?;
        let (sums, words) = state.split_at_mut(1 + 3 * p);
        sums[0] += survey.energy;
        add_scaled(&mut sums[1..], 1.0, survey.slices.as_flattened());
        let starts = (0..p).flat_map(|t| cols.clone().map(move |j| rows.start + m * (j + n * t)));
        for (mut at, mut column) in starts.zip(flags.bytes().chunks_exact(rows.len())) {
            while !column.is_empty() {
                let (word, bit) = (at / (8 * WORD), at % (8 * WORD));
                let (run, rest) = column.split_at(column.len().min(8 * WORD - bit));
                words[word] += (run.iter().rfold(0, |bits, &flag| bits << 1 | u64::from(flag)) << bit) as f64;
                (at, column) = (at + run.len(), rest);
            }
        }
        Ok(())
    }

    /// What the state of a complete survey holds.
    pub fn surveyed(state: &[f64], peak: f64, axes: Axes) -> Result<(Survey, Option<Gaps>)> {
        let [m, n, p] = axes.shape();
        let (sums, words) = state.split_at(1 + 3 * p);
        let mut bits = Array::zeros(DType::Uint8, [(m * n * p).div_ceil(8), 1, 1])?;
        for (bytes, &word) in bits.bytes_mut().chunks_mut(WORD).zip(words) {
            bytes.copy_from_slice(&(word as u64).to_le_bytes()[..bytes.len()]);
        }
        let survey = Survey { peak, energy: sums[0], slices: sums[1..].as_chunks().0.to_vec() };
        Ok((survey, Gaps::from_bits(bits, axes)?))
    }

    /// `part` at the scale and with its gaps filled, as a plain array of `dtype`. Adds its measure to `state`.
    pub fn fill(&self, cx: &Context, part: Part<'_>, dtype: DType, state: &mut [f64]) -> Result<Array> {
        let (shape @ [rows, cols, p], [top, left]) = (part.block.shape(), part.corner);
        let (mut guesses, mut tubes) = (Vec::new(), Survey::tile(p) / p);
        for source in &self.sources {
            guesses.push(match source {
                Source::Means(means) => Guess::Means(means.scalars()),
                Source::Model(model) => {
                    tubes = model.tile_tubes();
                    Guess::Model(Block::new(cx, model, [top, left, 0], rows)?)
                }
            });
        }
        let (mut filled, scratch) = (Array::zeros(dtype, shape)?, Scratch::default());
        let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
            with_scalar!(dtype, T => Tile::<T>::lend(&scratch, region.shape(p), |mut tile| {
                self.observe(cx, part.narrowed(&region), &mut tile)?;
                // No pass keeps the last fill, so the guess before this one stands in for it.
                let mut measured = Measured::default();
                for (guess, weight) in guesses.iter().zip([1.0, RELAXATION]) {
                    measured = tile.fill(cx, guess, &region, weight)?;
                }
                write(tile.view(), 1.0, targets.remove(0));
                Ok(measured)
            }))
        };
        let measured =
            for_tiles(cx, [rows, cols, 1], tubes, vec![filled.view_mut()], &leaf, Measured::merge)?;
        add_scaled(state, 1.0, &[measured.error, measured.energy]);
        Ok(filled)
    }

    pub fn write(&self, archive: &mut Writer<'_>) -> Result<()> {
        let mut bytes = |name: &str, bytes: &[u8]| {
            archive.begin(name, DType::Uint8, &[bytes.len()]).and_then(|()| archive.append(bytes))
        };
        if let Marker::Mask(Some(gaps)) = &self.marker {
            bytes("missing", gaps.bits())?;
        }
        for (index, source) in self.sources.iter().enumerate() {
            if let Source::Model(model) = source {
                bytes(&format!("model_{index}"), &model.to_bytes()?)?;
            }
        }
        if let Some(Source::Means(means)) = self.sources.first() {
            archive.matrix("means", means)?;
        }
        if let Marker::Value(value) = self.marker {
            archive.number("missing_value", value)?;
        }
        archive.number("filling_scale", self.scale)
    }

    /// What `write` wrote, if it did.
    pub fn read(archive: &mut Reader<'_>, axes: Axes) -> Result<Option<Self>> {
        if !archive.has("filling_scale") {
            return Ok(None);
        }
        let marker = match (archive.has("missing_value"), archive.has("missing")) {
            (true, _) => Marker::Value(archive.number("missing_value")?),
            (_, true) => Marker::Mask(Gaps::from_bits(archive.raw("missing")?, axes)?),
            _ => Marker::Mask(None),
        };
        let (scale, mut sources) = (archive.number("filling_scale")?, Vec::new());
        ensure!(f64::is_normal(scale) && scale > 0.0, Format, "the scale is {scale}, but must be above 0");
        if archive.has("means") {
            let means = archive.matrix_of("means", DType::of::<C64>(), [axes.shape()[2], 1])?;
            sources.push(Source::Means(means.into()));
        }
        for name in ["model_0", "model_1"].into_iter().skip(sources.len()) {
            if archive.has(name) {
                let model = Factors::from_bytes(archive.raw(name)?.bytes())?;
                if model.axes() != axes {
                    fail!(Format, "{name} is {}, but must be {axes}", model.axes());
                }
                sources.push(Source::Model(model.into()));
            }
        }
        Ok(Some(Self { marker, scale, sources }))
    }
}
