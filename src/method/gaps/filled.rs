//! A copy of the tensor in memory, whose gaps are filled again in each round.

use std::ops::Range;

use super::{Guess, Measured, Survey, Tile};
use crate::context::Context;
use crate::error::Result;
use crate::factors::{Block, Factors};
use crate::linalg::{C64, Scalar};
use crate::tensor::{
    Array, DType, Missing, Region, Scratch, Tensor, TensorMut, for_tiles, with_scalar, write,
};

/// The peaks that need no scaling in single precision.
const SAFE_PEAKS: Range<f64> = 1e-6..1e9;

pub(super) struct Filled<'a> {
    source: Tensor<'a>,
    missing: Missing<'a>,
    /// `scale` times the source. It is in single precision for as long as that resolves the error.
    values: Array,
    flags: Array,
    scale: f64,
    scratch: Scratch,
}

impl<'a> Filled<'a> {
    /// The copy with zeros at the gaps. It is `complex` if the model will be.
    pub fn observe(
        cx: &Context,
        source: Tensor<'a>,
        missing: Missing<'a>,
        complex: bool,
    ) -> Result<(Self, Survey)> {
        let values = Array::zeros(DType::floating(true, complex), source.shape())?;
        let flags = Array::zeros(DType::Bool, source.shape())?;
        let mut filled = Self { source, missing, values, flags, scale: 1.0, scratch: Scratch::default() };
        let mut survey = filled.read(cx)?;
        if let Some(scale) = Survey::rescale(survey.peak, SAFE_PEAKS) {
            filled.scale = scale;
            survey = filled.read(cx)?;
        }
        Ok((filled, survey))
    }

    fn read(&mut self, cx: &Context) -> Result<Survey> {
        if self.source.dtype().is_complex() { self.read_as::<C64>(cx) } else { self.read_as::<f64>(cx) }
    }

    fn read_as<T: Scalar>(&mut self, cx: &Context) -> Result<Survey> {
        let Self { source, missing, scale, ref scratch, .. } = *self;
        let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
            let part = region.of(source);
            Tile::<T>::lend(scratch, part.shape(), |mut tile| {
                Missing::read(Some(missing.of(&region)), part, tile.values, tile.flags);
                let origin = source.index_of([region.rows.start, region.cols.start, 0], &[]);
                let peak = tile.scale(cx, part, &origin, scale)?;
                write(tile.view(), 1.0, targets.remove(0));
                write(Tensor::of_flags(tile.flags, tile.shape), 1.0, targets.remove(0));
                Ok(tile.survey(peak))
            })
        };
        let targets = vec![self.values.view_mut(), self.flags.view_mut()];
        for_tiles(cx, source.shape(), Survey::tile(source.shape()[2]), targets, &leaf, Survey::merge)
    }

    /// Goes on in the precision of the source, unless `single` still serves. Tells whether that emptied the gaps.
    pub fn sharpen(&mut self, cx: &Context, single: bool) -> Result<bool> {
        if single || !self.is_reduced() {
            return Ok(false);
        }
        let complex = self.values.take().dtype().is_complex();
        self.values = Array::zeros(DType::floating(false, complex), self.source.shape())?;
        self.read(cx).map(|_| true)
    }

    fn is_reduced(&self) -> bool {
        self.values.dtype().is_single() && !self.source.dtype().is_single()
    }

    /// Whether this error lies far above the rounding of the copy, or the copy is exact.
    pub fn resolves(&self, measured: Measured) -> bool {
        !self.is_reduced() || measured.error >= 1e-7 * measured.energy
    }

    pub fn view(&self) -> Tensor<'_> {
        self.values.view().with_axes(self.source.axes())
    }

    pub fn flags(&self) -> &Array {
        &self.flags
    }

    /// Frees the copy, and returns the factor with which the tensor was read.
    pub fn into_scale(self) -> f64 {
        self.scale
    }

    pub fn fill_from_means(&mut self, cx: &Context, means: &[C64]) -> Result<Measured> {
        self.fill(cx, &Guess::Means(means), Survey::tile(means.len()) / means.len(), 1.0)
    }

    pub fn fill_from_model(&mut self, cx: &Context, model: &Factors, weight: f64) -> Result<Measured> {
        let block = Block::new(cx, model, [0; 3], model.shape()[0])?;
        self.fill(cx, &Guess::Model(block), model.tile_tubes(), weight)
    }

    fn fill(&mut self, cx: &Context, guess: &Guess<'_>, tubes: usize, weight: f64) -> Result<Measured> {
        let ([m, n, _], flags, scratch) = (self.values.shape(), self.flags.view(), &self.scratch);
        let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
            let target = targets.remove(0);
            with_scalar!(target.dtype(), T => Tile::<T>::lend(scratch, target.shape(), |mut tile| {
                write(target.view(), 1.0, TensorMut::of_scalars(tile.values, tile.shape));
                write(region.of(flags), 1.0, TensorMut::of_flags(tile.flags, tile.shape));
                let measured = tile.fill(cx, guess, &region, weight)?;
                write(tile.view(), 1.0, target);
                Ok(measured)
            }))
        };
        for_tiles(cx, [m, n, 1], tubes, vec![self.values.view_mut()], &leaf, Measured::merge)
    }
}
