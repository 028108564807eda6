//! What rounding a result to the integers of its input does to the error.

use tsketch::{Comparison, Factors, Order, Tensor, TensorMut};

use super::Job;
use crate::element::is_integer;
use crate::failure::Result;
use crate::memory::Memory;
use crate::survey::Survey;
use crate::units::product;
use crate::volume::View;

/// The relative error if rounding adds its usual noise, whose variance is 1/12. Errors below one half are
/// rounded away instead, so this errs on the high side.
pub fn rounded_error(factors: &Factors) -> f64 {
    let noise = ((product(&factors.shape()) - factors.missing_count()) as f64 / 12.0).sqrt();
    if factors.norm() > 0.0 { factors.rel_error().hypot(noise / factors.norm()) } else { 0.0 }
}

impl Job<'_> {
    /// A result with gaps is written in floating point.
    pub(super) fn may_round_beyond_tol(&self, factors: &Factors, seen: &Survey) -> bool {
        let rounds = is_integer(factors.source_dtype()) && !factors.dtype().is_complex() && seen.gaps == 0;
        rounds && self.options.tol.is_some_and(|tol| rounded_error(factors) > tol)
    }

    /// Compares a block of whole tubes with the result in the block's own type.
    pub(super) fn compare_rounded(
        &self,
        factors: &Factors,
        block: View<'_>,
        offset: &[usize],
    ) -> Result<Comparison> {
        const BAND_BYTES: usize = 1 << 22;
        let (axis, control, mut all) = (block.slice_axes[0], self.silent(), Comparison::default());
        let (rows, mut offset) = (block.grid.shape[axis], offset.to_vec());
        let step = (BAND_BYTES / (block.grid.bytes() / rows)).max(1);
        for top in (0..rows).step_by(step) {
            let grid = &block.grid.clone().along(axis, top..rows.min(top + step));
            let mut bytes = Memory(None).zeroed(grid.bytes())?;
            factors.reconstruct_into_nd(
                &offset,
                TensorMut::from_bytes_nd(&mut bytes, block.dtype, &grid.shape, Order::RowMajor)?,
                &control,
            )?;
            let rounded = Tensor::from_bytes_nd(&bytes, block.dtype, &grid.shape, Order::RowMajor)?;
            all = all.merge(tsketch::compare(
                View { grid, ..block }.tensor()?,
                rounded.slice_axes(block.slice_axes)?,
                &control,
            )?);
            offset[axis] += step;
        }
        Ok(all)
    }
}
