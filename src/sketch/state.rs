//! The sketches of the raw slices, in one flat buffer that can be summed.

use super::{Operators, Widths};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Buffer, MatMut, MatRef, Scalar};
use crate::operator::{Sweep, Target};
use crate::tensor::{DType, Tensor, with_scalar};
use crate::transform::{Domain, Spectrum};

/// For one slice after another: Y, `[Xt Et]` and Zt, each column-major.
pub(crate) struct State {
    buffer: Buffer,
    dtype: DType,
    extents: [[usize; 2]; 3],
    slices: usize,
}

impl State {
    pub fn zeros(dtype: DType, widths: Widths, [m, n, p]: [usize; 3]) -> Result<Self> {
        let mut state = Self { buffer: Buffer::default(), dtype, extents: widths.extents([m, n]), slices: 0 };
        state.grow(p)?;
        Ok(state)
    }

    pub fn dtype(&self) -> DType {
        self.dtype
    }

    pub fn slices(&self) -> usize {
        self.slices
    }

    /// The elements of one slice's sketches.
    pub fn stride(&self) -> usize {
        self.extents.iter().fold(0, |sum: usize, [rows, cols]| sum.saturating_add(rows.saturating_mul(*cols)))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.buffer.as_slice()[..self.slices * self.stride() * self.dtype.size()]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let len = self.bytes().len();
        &mut self.buffer.as_mut_slice()[..len]
    }

    /// Makes room for `slices`. The room doubles, so that appending one at a time costs linear time.
    pub fn reserve(&mut self, slices: usize) -> Result<()> {
        let room = self.buffer.as_slice::<u8>().len() / self.dtype.size() / self.stride();
        if slices > room {
            let allocate = |slices: usize| Buffer::zeroed(&[slices, self.stride(), self.dtype.size()]);
            let mut larger = allocate(slices.max(2 * room)).or_else(|_| allocate(slices))?;
            larger.as_mut_slice()[..self.bytes().len()].copy_from_slice(self.bytes());
            self.buffer = larger;
        }
        Ok(())
    }

    /// Appends zero slices until there are `slices`.
    pub fn grow(&mut self, slices: usize) -> Result<()> {
        self.reserve(slices)?;
        self.slices = self.slices.max(slices);
        Ok(())
    }

    /// Adds the sketches of `block` at `offset`, for which there must be room.
    ///
    /// The block is read times `scale`, and its sketches are added times `alpha`.
    pub fn add(
        &mut self,
        cx: &Context,
        operators: &Operators,
        block: Tensor<'_>,
        offset: [usize; 3],
        [scale, alpha]: [f64; 2],
        space: &mut Vec<Buffer>,
    ) -> Result<()> {
        let sweep = Sweep { origin: [offset[0], offset[1]], scale, alpha, ..operators.sweep() };
        let (stride, extents) = (self.stride(), self.extents);
        with_scalar!(self.dtype, T => {
            let slices = self.buffer.as_mut_slice::<T>().chunks_exact_mut(stride).skip(offset[2]).take(block.shape()[2]);
            let mut targets: Vec<_> = slices.map(|slice| target(slice, extents)).collect();
            sweep.run(cx, block.into(), &mut targets, space)
        })
    }

    /// Y, `[Xt Et]` and Zt as tensors.
    pub fn views(&self) -> [Tensor<'_>; 3] {
        let (size, mut first) = (self.dtype.size(), 0);
        self.extents.map(|[rows, cols]| {
            let strides = [1, rows, self.stride()].map(|stride| (stride * size) as isize);
            let view = Tensor::strided(self.bytes(), first, self.dtype, [rows, cols, self.slices], strides);
            first += rows * cols * size;
            view.expect("the state holds at least one slice")
        })
    }

    /// About `|A|²`, and not finite if any element of A was not.
    pub fn energy_seen(&self) -> f64 {
        let [[m, k], [n, width], _] = self.extents;
        with_scalar!(self.dtype, T => {
            let slices = bytemuck::cast_slice::<_, T>(self.bytes()).chunks_exact(self.stride());
            slices.map(|slice| MatRef::new(&slice[(m + n) * k..], n, width - k).energy()).sum::<f64>() * m as f64 / (width - k) as f64
        })
    }

    /// The sketches of the transformed slices, times `scale`.
    pub fn transformed(&self, cx: &Context, domain: &Domain, scale: f64) -> Result<[Spectrum; 3]> {
        let [y, xt, zt] =
            self.views().map(|view| domain.forward_scaled(cx, view, self.dtype.is_single(), scale));
        Ok([y?, xt?, zt?])
    }
}

fn target<T: Scalar>(mut slice: &mut [T], extents: [[usize; 2]; 3]) -> Target<'_, T> {
    let [y, xt, zt] = extents.map(|[rows, cols]| {
        MatMut::new(slice.split_off_mut(..rows * cols).expect("a slice holds its three sketches"), rows, cols)
    });
    Target { y, xt, zt }
}
