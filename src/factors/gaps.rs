//! The gaps of the tensor that a result was made from.

use super::Factors;
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Gaps, Missing, Region, Tensor, TensorMut, for_tiles, write};

impl Factors {
    /// How many entries of A were missing. The norm and the error refer to the others.
    pub fn missing_count(&self) -> usize {
        self.gaps.as_ref().map_or(0, Gaps::count)
    }

    /// A boolean array with the axes of A that is true at its gaps, if it had any.
    pub fn missing(&self) -> Result<Option<Array>> {
        if self.gaps.is_none() {
            return Ok(None);
        }
        let mut mask = Array::zeros_nd(DType::Bool, self.axes())?;
        self.missing_into(&[], mask.view_mut())?;
        Ok(Some(mask))
    }

    /// Writes to a boolean `target` which entries were missing in the block of its extents at `offset`.
    pub fn missing_into(&self, offset: &[usize], target: TensorMut<'_>) -> Result<()> {
        let (corner, dtype) = (self.axes().place(offset, target.axes().extents())?, target.dtype());
        ensure!(dtype == DType::Bool, Type, "the output has type {dtype}, but must be bool");
        let target = target.slice_axes(self.axes().slice_axes())?;
        let block = target.axes();
        if block.extents().contains(&0) {
            return Ok(());
        }
        let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
            let flags = match &self.gaps {
                Some(gaps) => gaps.flags(corner, block, &region)?,
                None => Array::zeros(DType::Bool, region.shape(block.shape()[2]))?,
            };
            write(flags.view(), 1.0, targets.remove(0));
            Ok(())
        };
        for_tiles(&Context::new(1), block.shape(), 1 << 18, vec![target], &leaf, |(), ()| ())
    }

    /// The same factors with gaps where `mask` is true, as [`from_parts`](Self::from_parts) needs to restore them.
    pub fn with_missing(self, mask: Tensor<'_>, control: &Control<'_>) -> Result<Self> {
        let missing = Missing::Mask(mask).checked(self.axes())?;
        let mask = mask.slice_axes(self.axes().slice_axes())?;
        let gaps = run(control, 20.0 * mask.count() as f64, |cx| Gaps::find(cx, mask, missing))?;
        Ok(self.with_gaps(gaps))
    }

    pub(crate) fn with_gaps(self, gaps: Option<Gaps>) -> Self {
        Self { gaps, ..self }
    }
}
