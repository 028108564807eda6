//! Â, or a block of it, formed tile by tile.

use super::{Accuracy, Factors};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{gemm, product};
use crate::runtime::{Control, run};
use crate::tensor::{
    Array, Comparison, Region, Tensor, TensorMut, check_writable, compare, for_tiles, scale_for, with_scalar,
};
use crate::transform::Spectrum;

/// A block of Â, ready to be formed.
struct Block<'a> {
    factors: &'a Factors,
    /// The first row, column and slice.
    offset: [usize; 3],
    /// `scale * Q C` for the rows of the block.
    left: Vec<Array>,
    scale: f64,
}

impl Factors {
    /// Â.
    pub fn reconstruct(&self, control: &Control<'_>) -> Result<Array> {
        let mut array = Array::zeros_nd(self.dtype(), self.axes())?;
        self.reconstruct_into([0; 3], array.view_mut(), control)?;
        Ok(array)
    }

    /// Writes the block of Â that starts at `offset` and has the shape of `target`.
    ///
    /// An integer target gets values that are rounded, ties to even, and clamped.
    pub fn reconstruct_into(
        &self,
        offset: [usize; 3],
        target: TensorMut<'_>,
        control: &Control<'_>,
    ) -> Result<()> {
        self.reconstruct_into_nd(&offset, target, control)
    }

    /// [`reconstruct_into`](Self::reconstruct_into) for any order. `offset` and `target` have the [`axes`](Self::axes) of Â.
    pub fn reconstruct_into_nd(
        &self,
        offset: &[usize],
        target: TensorMut<'_>,
        control: &Control<'_>,
    ) -> Result<()> {
        let offset = self.axes().place(offset, target.axes().extents())?;
        check_writable("the output", &target, target.axes(), self.dtype())?;
        let target = target.slice_axes(self.axes().slice_axes())?;
        let shape = target.shape();
        if shape.contains(&0) {
            return Ok(());
        }
        run(control, self.block_flops(shape), |cx| {
            let block = Block::new(cx, self, offset, shape[0])?;
            let leaf =
                |region: Region, mut targets: Vec<TensorMut<'_>>| block.form(cx, &region, targets.remove(0));
            for_tiles(cx, [shape[0], shape[1], 1], self.tile_tubes(), vec![target], &leaf, |(), ()| ())
        })
    }

    /// Measures the distance between `a` and the block of Â at `offset`, without forming that block whole.
    pub fn compare(&self, a: Tensor<'_>, offset: [usize; 3], control: &Control<'_>) -> Result<Comparison> {
        self.compare_nd(a, &offset, control)
    }

    /// [`compare`](Self::compare) for any order. `a` and `offset` have the [`axes`](Self::axes) of Â.
    pub fn compare_nd(&self, a: Tensor<'_>, offset: &[usize], control: &Control<'_>) -> Result<Comparison> {
        let corner = self.axes().place(offset, a.axes().extents())?;
        let a = a.slice_axes(self.axes().slice_axes())?;
        if a.count() == 0 {
            return Ok(Comparison::default());
        }
        run(control, self.block_flops(a.shape()), |cx| self.compare_block(cx, a, corner))
    }

    fn compare_block(&self, cx: &Context, a: Tensor<'_>, offset: [usize; 3]) -> Result<Comparison> {
        let [rows, cols, slices] = a.shape();
        let (block, origin) = (Block::new(cx, self, offset, rows)?, self.axes().index_of(offset));
        let leaf = |region: Region, _: Vec<TensorMut<'_>>| {
            let (part, mut tile) = (region.of(a), Array::zeros(self.dtype(), region.shape(slices))?);
            block.form(cx, &region, tile.view_mut().with_axes(part.axes()))?;
            let corner = a.index_of([region.rows.start, region.cols.start, 0], &origin);
            compare(cx, part, tile.view().with_axes(part.axes()), corner)
        };
        for_tiles(cx, [rows, cols, 1], self.tile_tubes(), Vec::new(), &leaf, Comparison::merge)
    }

    /// Where errors do not add up over slices, measures the error against the source `a` itself.
    pub(crate) fn verified(mut self, cx: &Context, a: Tensor<'_>) -> Result<Self> {
        if !self.domain.is_unitary() {
            let measured = self.compare_block(cx, a, [0; 3])?;
            self.accuracy =
                Accuracy { norm: measured.norm(), rel_error: measured.rel_error(), estimated: false };
        }
        Ok(self)
    }

    fn block_flops(&self, [rows, cols, _]: [usize; 3]) -> f64 {
        rows as f64
            * cols as f64
            * self.slices.iter().map(|slice| 2.0 * slice.rank() as f64 + 60.0).sum::<f64>()
    }

    /// Enough for gemm to run well, and few enough to keep all slices of a tile small.
    fn tile_tubes(&self) -> usize {
        let elements = if self.max_rank() > 64 { 1 << 20 } else { 1 << 18 };
        (elements / self.domain.p()).max(((1 << 22) / self.domain.p()).clamp(1, 4096))
    }
}

impl<'a> Block<'a> {
    fn new(cx: &Context, factors: &'a Factors, offset: [usize; 3], rows: usize) -> Result<Self> {
        let scale = scale_for(factors.norm());
        let left = cx.map(factors.slices.len(), |i| {
            let slice = &factors.slices[i];
            with_scalar!(slice.dtype(), T => {
                let core = slice.c.mat::<T>().scaled(scale)?;
                product(cx, slice.q.mat::<T>().row_range(offset[0]..offset[0] + rows), &core).map(Array::from_mat)
            })
        })?;
        Ok(Self { factors, offset, left, scale })
    }

    fn form(&self, cx: &Context, region: &Region, target: TensorMut<'_>) -> Result<()> {
        let Factors { domain, slices, source, .. } = self.factors;
        let used = slices.iter().rposition(|slice| slice.rank() > 0).map_or(0, |last| last + 1);
        let mut spectrum = Spectrum::leading(domain, region.shape(used), source.is_single(), self.scale)?;
        let cols = self.offset[1] + region.cols.start..self.offset[1] + region.cols.end;
        for (i, (slice, left)) in slices.iter().zip(&self.left).enumerate().take(used) {
            with_scalar!(slice.dtype(), T => {
                let (left, right) = (left.mat::<T>().row_range(region.rows.clone()), slice.p.mat().row_range(cols.clone()));
                gemm(cx, 1.0, left, right.h(), 0.0, spectrum.slice_mut(i))?;
            });
        }
        domain.inverse(cx, &spectrum, self.offset[2], target)
    }
}
