//! The tensor that is compressed: whole in memory, or read block by block as often as needed.

use std::cell::Cell;

use super::header::Header;
use crate::error::{ErrorKind, Result, ensure};
use crate::factors::Factors;
use crate::method::{Passes, approximate};
use crate::options::Options;
use crate::runtime::Control;
use crate::tensor::{Axes, DType, Region, Tensor};

/// Reads blocks of a tensor that does not fit in memory.
pub trait Source {
    /// The block that starts at `offset` and has the given `extents`. It always consists of whole tubes.
    fn read(&mut self, offset: &[usize], extents: &[usize]) -> Result<Tensor<'_>>;
}

/// A tensor that a [`Source`] reads.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stored {
    /// Its extents and slice axes.
    pub axes: Axes,
    /// Its element type.
    pub dtype: DType,
    /// The rows and the columns to read at a time. A block of fewer than 4096 elements is made larger.
    pub block: [usize; 2],
    /// About the most bytes for factors, as [`memory_needed`](crate::memory_needed) counts. If they need
    /// more, the tensor is stored without loss.
    pub memory: Option<usize>,
}

impl Stored {
    /// With no limit on memory.
    pub fn new(axes: Axes, dtype: DType, block: [usize; 2]) -> Self {
        Self { axes, dtype, block, memory: None }
    }
}

/// The bytes that rounding holds for each number of the factors, beside what the first pass takes.
const BYTES_PER_NUMBER: usize = 40;

pub(super) enum Input<'a> {
    Whole(Tensor<'a>),
    /// `exceeded` tells that factors were given up, since they needed more than `memory`.
    Blocks {
        source: &'a mut dyn Source,
        memory: usize,
        exceeded: bool,
    },
}

/// Shares the progress of one call out over its steps, whose number is not known in advance.
pub(super) struct Pace<'a> {
    control: Control<'a>,
    done: Cell<f64>,
}

impl<'a> Pace<'a> {
    pub fn new(control: Control<'a>) -> Self {
        Self { control, done: Cell::new(0.0) }
    }

    /// Lends a control for a step that stands for `share` of what remains.
    pub fn step<R>(&self, share: f64, job: impl FnOnce(&Control<'_>) -> Result<R>) -> Result<R> {
        let (start, end) = (self.done.get(), self.done.get() + share * (0.999 - self.done.get()));
        self.done.set(end);
        let report = self
            .control
            .progress
            .map(|report| move |fraction: f64| report(end.min(start + (end - start) * fraction)));
        job(&Control { progress: report.as_ref().map(|report| report as _), ..self.control })
    }
}

/// A block, its rows and columns, and a control that reports no progress of its own.
pub(super) type Visit<'v> = &'v mut dyn FnMut(Tensor<'_>, &Region, &Control<'_>) -> Result<bool>;

impl Input<'_> {
    pub fn read(&mut self, header: &Header, region: &Region) -> Result<Tensor<'_>> {
        let source = match self {
            Self::Whole(a) => return Ok(region.of(*a)),
            Self::Blocks { source, .. } => source,
        };
        let (offset, axes) = header.block(region);
        let block = source.read(&offset, axes.extents())?;
        let (found, dtype) = (block.axes(), block.dtype());
        ensure!(
            found.extents() == axes.extents(),
            Value,
            "the block at offset{offset:?} is {found}, but must be {axes}"
        );
        ensure!(dtype == header.dtype, Type, "a block has type {dtype}, but the tensor has {}", header.dtype);
        block.slice_axes(axes.slice_axes())
    }

    /// Reads the tensor once, for as long as `visit` returns true. Each block is made of whole stacks of
    /// tiles.
    pub fn pass(&mut self, header: &Header, control: &Control<'_>, visit: Visit<'_>) -> Result<()> {
        if let Self::Whole(a) = self {
            // `visit` may make several calls, which must not each run from 0 to 1.
            let watch = |_| control.report(0.0).is_ok();
            visit(
                *a,
                &header.whole(),
                &Control { progress: control.progress.and(Some(&watch)), ..*control },
            )?;
            return control.report(1.0);
        }
        let [down, across, _] = header.tile_counts();
        for (number, region) in header.stacks(&header.whole()) {
            control.report(number as f64 / (down * across) as f64)?;
            if !visit(self.read(header, &region)?, &region, &control.without_progress())? {
                break;
            }
        }
        control.report(1.0)
    }

    /// Factors that meet the `tol` of `options` at the observed entries, unless they are out of reach.
    pub fn approximate(
        &mut self,
        header: &Header,
        options: &Options<'_>,
        pace: &Pace<'_>,
    ) -> Result<Option<Factors>> {
        if let Self::Whole(a) = self {
            return pace.step(0.6, |control| reached(approximate(*a, &options.control(*control))));
        }
        let quiet = pace.control.without_progress();
        let options = options.control(quiet);
        let Some(mut passes) = reached(Passes::new_nd(header.axes, header.dtype, &options))? else {
            return Ok(None);
        };
        let least = passes.memory_needed(&options)?;
        while !passes.is_done() {
            if self.exceeds(passes.memory_needed(&options)?) {
                return Ok(None);
            }
            pace.step(0.15, |control| {
                self.pass(header, control, &mut |block, region, control| {
                    passes.add_nd(block, &header.block(region).0, control).map(|()| true)
                })
            })?;
            if reached(passes.advance(&quiet))?.is_none() {
                return Ok(None);
            }
        }
        let factors = reached(passes.finish(&quiet))?;
        Ok(factors.filter(|factors| !self.exceeds(least + BYTES_PER_NUMBER * factors.stored())))
    }

    fn exceeds(&mut self, bytes: usize) -> bool {
        let Self::Blocks { memory, exceeded, .. } = self else { return false };
        *exceeded = bytes > *memory;
        *exceeded
    }
}

/// The options have been checked, so a refusal means that rounding or overflow is in the way of factors.
/// If it means an element that is not finite, storing the tensor without loss will meet that too.
pub(super) fn reached<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::Value | ErrorKind::Numerical) => Ok(None),
        outcome => outcome.map(Some),
    }
}
