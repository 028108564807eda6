//! A tensor that has been read: its bytes, its axes, and what marks its gaps.

use std::ops::DerefMut;
use std::sync::Arc;

use tsketch::{DType, Missing, Options, Tensor};

use crate::element::Encoding;
use crate::failure::Result;
use crate::grid::Grid;
use crate::memory::Bytes;

#[derive(Clone)]
pub struct Volume {
    pub bytes: Bytes,
    pub grid: Grid,
    pub dtype: DType,
    /// Of the file that the elements came from.
    pub encoding: Encoding,
    pub slice_axes: [usize; 2],
    /// The value that stands at the gaps, which is NaN unless the elements are integers.
    pub gap: Option<f64>,
}

impl Volume {
    /// From elements that have been decoded.
    pub fn new(bytes: Bytes, grid: Grid, encoding: Encoding) -> Self {
        Self { bytes, grid, dtype: encoding.dtype, encoding, slice_axes: [0, 1], gap: None }
    }

    /// From the stored elements of the dense `grid`, in a buffer that has the room to decode them.
    pub fn decode(
        mut bytes: impl DerefMut<Target = [u8]> + Send + Sync + 'static,
        grid: &Grid,
        encoding: Encoding,
    ) -> Result<Self> {
        encoding.decode(&mut bytes, grid.count())?;
        Ok(Self::new(
            Arc::new(bytes),
            Grid::dense(&grid.shape, encoding.dtype.size(), &grid.axes()),
            encoding,
        ))
    }

    pub fn view(&self) -> View<'_> {
        let Self { dtype, slice_axes, gap, .. } = *self;
        View { bytes: &self.bytes, grid: &self.grid, dtype, slice_axes, gap }
    }
}

/// A borrowed [`Volume`]. Its elements, unlike those of the library's [`Tensor`], can be looked at.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub bytes: &'a [u8],
    pub grid: &'a Grid,
    pub dtype: DType,
    pub slice_axes: [usize; 2],
    pub gap: Option<f64>,
}

pub fn with_gaps(mut options: Options<'_>, gap: Option<f64>) -> Options<'_> {
    options.missing = gap.map(Missing::Value);
    options
}

/// Takes a block and its offset.
pub type Visit<'a> = &'a mut dyn FnMut(View<'_>, &[usize]) -> Result<()>;

impl<'a> View<'a> {
    pub fn tensor(self) -> Result<Tensor<'a>> {
        let Grid { shape, strides, first, .. } = self.grid;
        Ok(Tensor::strided_nd(self.bytes, *first, self.dtype, shape, strides)?.slice_axes(self.slice_axes)?)
    }

    /// Tells the library of the gaps, if there are any.
    pub fn with_gaps(self, options: Options<'_>) -> Options<'_> {
        with_gaps(options, self.gap)
    }

    /// Shows all elements in some order, at most `most` at a time, until `visit` returns false.
    pub fn batches(self, most: usize, mut visit: impl FnMut(&[u8]) -> bool) -> bool {
        const SHORT: usize = 256;
        let (most, mut gathered) = (most * self.grid.size, Vec::new());
        let whole = self.grid.runs().all(|run| {
            if run.len() >= SHORT {
                return self.bytes[run].chunks(most).all(&mut visit);
            }
            gathered.extend_from_slice(&self.bytes[run]);
            gathered.len() + SHORT < most || (visit(&gathered), gathered.clear()).0
        });
        whole && visit(&gathered)
    }
}
