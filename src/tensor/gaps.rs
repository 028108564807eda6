//! Where the gaps of a tensor are, at one bit for each entry.

use std::sync::Arc;

use super::{Array, Axes, DType, Missing, Region, Tensor};
use crate::context::Context;
use crate::error::{Result, ensure};

/// At least one gap. Entry `[i, j]` of slice `t` has bit `i + m (j + n t)`, from the lowest bit of the first byte.
#[derive(Clone)]
pub(crate) struct Gaps {
    bits: Arc<Array>,
    axes: Axes,
    count: usize,
}

impl Gaps {
    /// The gaps that `missing` marks in `a`, if there are any.
    pub fn find(cx: &Context, a: Tensor<'_>, missing: Missing<'_>) -> Result<Option<Self>> {
        Self::from_flags(cx, &missing.checked(a.axes())?.flags(cx, a)?, a.axes())
    }

    /// From what [`Missing::flags`] gives.
    pub fn from_flags(cx: &Context, flags: &Array, axes: Axes) -> Result<Option<Self>> {
        const CHUNK: usize = 1 << 15;
        // Multiplying by this gathers the lowest bits of eight bytes in the highest byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut bits = Array::zeros(DType::Uint8, [flags.bytes().len().div_ceil(8), 1, 1])?;
        let (whole, rest) = flags.bytes().as_chunks::<8>();
        let mut chunks: Vec<_> = bits.bytes_mut().chunks_mut(CHUNK).zip(whole.chunks(CHUNK)).collect();
        cx.for_each(&mut chunks, |_, (bytes, flags)| {
            for (byte, &flags) in bytes.iter_mut().zip(*flags) {
                *byte = (u64::from_le_bytes(flags).wrapping_mul(GATHER) >> 56) as u8;
            }
            Ok(())
        })?;
        for (bit, flag) in rest.iter().enumerate() {
            bits.bytes_mut()[whole.len()] |= flag << bit;
        }
        Self::from_bits(bits, axes)
    }

    /// From what [`bits`](Self::bits) gives.
    pub fn from_bits(bits: Array, axes: Axes) -> Result<Option<Self>> {
        let (bytes, entries) = (bits.bytes(), axes.extents().iter().product::<usize>());
        let (length, needed) = (bytes.len(), entries.div_ceil(8));
        ensure!(
            bits.dtype() == DType::Uint8 && length == needed,
            Value,
            "the gaps are {length} bytes of {}, but {axes} needs {needed} of uint8",
            bits.dtype()
        );
        ensure!(
            entries % 8 == 0 || bytes[needed - 1] >> (entries % 8) == 0,
            Value,
            "there are gaps beyond the last entry"
        );
        let count = bytes.iter().map(|byte| byte.count_ones() as usize).sum();
        Ok((count > 0).then(|| Self { bits: bits.into(), axes, count }))
    }

    pub fn bits(&self) -> &[u8] {
        self.bits.bytes()
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The flags of `region` in a block with the axes `block`, which starts at this row, column and slice.
    pub fn flags(&self, corner: [usize; 3], block: Axes, region: &Region) -> Result<Array> {
        let ([m, n, _], slices, bits) = (self.axes.shape(), block.shape()[2], self.bits());
        let mut flags = Array::zeros(DType::Bool, region.shape(slices))?;
        let mut columns = flags.bytes_mut().chunks_exact_mut(region.rows.len());
        for t in 0..slices {
            let within = block.index_of([0, 0, t]);
            let slice =
                self.axes.tubes().fold(0, |slice, axis| slice * self.axes.extents()[axis] + within[axis]);
            for (j, column) in region.cols.clone().zip(&mut columns) {
                let first = corner[0] + region.rows.start + m * (corner[1] + j + n * (corner[2] + slice));
                column.iter_mut().zip(first..).for_each(|(flag, at)| *flag = bits[at / 8] >> (at % 8) & 1);
            }
        }
        Ok(flags)
    }
}
