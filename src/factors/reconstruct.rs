//! Â, or a block of it, formed tile by tile.

use super::{Accuracy, Factors};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Scalar, gemm, product};
use crate::runtime::{Control, run};
use crate::tensor::{
    Array, Axes, Comparison, DType, Gaps, Region, Tensor, TensorMut, check_writable, compare, for_tiles,
    scale_for, with_scalar, write,
};
use crate::transform::Spectrum;

/// A block of Â, ready to be formed.
pub(crate) struct Block<'a> {
    factors: &'a Factors,
    /// The first row, column and slice.
    offset: [usize; 3],
    /// `scale * Q C` for the rows of the block.
    left: Vec<Array>,
    scale: f64,
}

impl Factors {
    /// Â, with NaN at the gaps of A.
    pub fn reconstruct(&self, control: &Control<'_>) -> Result<Array> {
        let mut array = Array::zeros_nd(self.dtype(), self.axes())?;
        self.reconstruct_into([0; 3], array.view_mut(), control)?;
        Ok(array)
    }

    /// Â, with the values that the factors give at the gaps of A.
    pub fn reconstruct_filled(&self, control: &Control<'_>) -> Result<Array> {
        let mut array = Array::zeros_nd(self.dtype(), self.axes())?;
        self.reconstruct_filled_into(&[], array.view_mut(), control)?;
        Ok(array)
    }

    /// Writes the block of Â that starts at `offset` and has the shape of `target`.
    ///
    /// An integer target gets values that are rounded, ties to even, and clamped. It has no NaN, so its gaps are filled.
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
        let floating = target.dtype() == target.dtype().working();
        self.write_block(offset, target, self.gaps.as_ref().filter(|_| floating), control)
    }

    /// [`reconstruct_into_nd`](Self::reconstruct_into_nd), with the values that the factors give at the gaps.
    pub fn reconstruct_filled_into(
        &self,
        offset: &[usize],
        target: TensorMut<'_>,
        control: &Control<'_>,
    ) -> Result<()> {
        self.write_block(offset, target, None, control)
    }

    fn write_block(
        &self,
        offset: &[usize],
        target: TensorMut<'_>,
        gaps: Option<&Gaps>,
        control: &Control<'_>,
    ) -> Result<()> {
        let offset = self.axes().place(offset, target.axes().extents())?;
        check_writable("the output", &target, target.axes(), self.dtype())?;
        let target = target.slice_axes(self.axes().slice_axes())?;
        let (shape, axes) = (target.shape(), target.axes());
        if shape.contains(&0) {
            return Ok(());
        }
        run(control, self.block_flops(shape), |cx| {
            let block = Block::new(cx, self, offset, shape[0])?;
            let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
                let target = targets.remove(0);
                let Some(gaps) = gaps else { return block.form(cx, &region, target) };
                let mut tile = block.tile(cx, &region, target.axes())?;
                set_gaps(&mut tile, &gaps.flags(offset, axes, &region)?, f64::NAN);
                write(tile.view(), 1.0, target);
                Ok(())
            };
            for_tiles(cx, [shape[0], shape[1], 1], self.tile_tubes(), vec![target], &leaf, |(), ()| ())
        })
    }

    /// Measures the distance between `a` and the block of Â at `offset`, without forming that block whole.
    ///
    /// The gaps of this result are left out, whatever `a` holds there.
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
        let [rows, cols, _] = a.shape();
        let (block, origin) = (Block::new(cx, self, offset, rows)?, self.axes().index_of(offset));
        let leaf = |region: Region, _: Vec<TensorMut<'_>>| {
            let part = region.of(a);
            let tile = block.tile(cx, &region, part.axes())?;
            let corner = a.index_of([region.rows.start, region.cols.start, 0], &origin);
            let Some(gaps) = &self.gaps else {
                return compare(cx, part, tile.view().with_axes(part.axes()), corner);
            };
            let copy = Array::converted(part, DType::floating(false, part.dtype().is_complex()))?;
            compare_observed(cx, [copy, tile], &gaps.flags(offset, a.axes(), &region)?, part.axes(), &corner)
        };
        for_tiles(cx, [rows, cols, 1], self.tile_tubes(), Vec::new(), &leaf, Comparison::merge)
    }

    /// The norm of the difference between two results of one shape, outside `gaps`.
    pub(super) fn observed_distance(&self, cx: &Context, other: &Self, gaps: &Gaps) -> Result<f64> {
        let ([m, n, p], axes) = (self.shape(), self.axes());
        let blocks = [Block::new(cx, self, [0; 3], m)?, Block::new(cx, other, [0; 3], m)?];
        let leaf = |region: Region, _: Vec<TensorMut<'_>>| {
            let [own, theirs] =
                blocks.each_ref().map(|block| block.tile(cx, &region, region.shape(p).into()));
            compare_observed(
                cx,
                [own?, theirs?],
                &gaps.flags([0; 3], axes, &region)?,
                region.shape(p).into(),
                &[],
            )
        };
        Ok(for_tiles(cx, [m, n, 1], self.tile_tubes(), Vec::new(), &leaf, Comparison::merge)?.distance())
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

    pub(super) fn block_flops(&self, [rows, cols, _]: [usize; 3]) -> f64 {
        rows as f64
            * cols as f64
            * self.slices.iter().map(|slice| 2.0 * slice.rank() as f64 + 60.0).sum::<f64>()
    }

    /// Enough for gemm to run well, and few enough to keep all slices of a tile small.
    pub(crate) fn tile_tubes(&self) -> usize {
        let elements = if self.max_rank() > 64 { 1 << 20 } else { 1 << 18 };
        (elements / self.domain.p()).max(((1 << 22) / self.domain.p()).clamp(1, 4096))
    }
}

fn set_gaps(tile: &mut Array, flags: &Array, value: f64) {
    with_scalar!(tile.dtype(), T => {
        for (entry, &flag) in tile.scalars_mut::<T>().iter_mut().zip(flags.bytes()) {
            *entry = if flag != 0 { T::real(value) } else { *entry };
        }
    });
}

/// Compares two plain tiles outside their gaps. They stand for a block with these axes at `origin`.
fn compare_observed(
    cx: &Context,
    mut tiles: [Array; 2],
    flags: &Array,
    axes: Axes,
    origin: &[usize],
) -> Result<Comparison> {
    tiles.iter_mut().for_each(|tile| set_gaps(tile, flags, 0.0));
    let [a, b] = tiles.each_ref().map(|tile| tile.view().with_axes(axes));
    Ok(compare(cx, a, b, origin)?.without(flags.bytes().iter().map(|&flag| usize::from(flag)).sum()))
}

impl<'a> Block<'a> {
    /// The block whose first row, column and slice are `offset`.
    pub fn new(cx: &Context, factors: &'a Factors, offset: [usize; 3], rows: usize) -> Result<Self> {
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

    /// `region`, which has these axes, as a plain array.
    fn tile(&self, cx: &Context, region: &Region, axes: Axes) -> Result<Array> {
        let mut tile = Array::zeros(self.factors.dtype(), axes.shape())?;
        self.form(cx, region, tile.view_mut().with_axes(axes))?;
        Ok(tile)
    }

    pub fn form(&self, cx: &Context, region: &Region, target: TensorMut<'_>) -> Result<()> {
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
