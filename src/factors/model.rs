//! A result as the model from which the gaps of a tensor are filled.

use super::{Accuracy, Factors, SliceFactors, Triple, choose_ranks};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, Scalar, energy, product, qr};
use crate::tensor::{Array, DType, with_scalar};

impl Factors {
    /// P of each stored slice.
    pub(crate) fn right_bases(&self) -> Vec<&Array> {
        self.slices.iter().map(|slice| &slice.p).collect()
    }

    /// Zeroes the weakest columns of the cores while the error stays within `error`, which is not relative.
    ///
    /// This needs no SVD, and leaves the bases whole. Returns the most columns that a slice still uses, and the
    /// error that is left.
    pub(crate) fn prune(&mut self, error: f64) -> (usize, f64) {
        let of_columns = |slice: &SliceFactors| -> Vec<f64> {
            with_scalar!(slice.dtype(), T => (0..slice.rank()).map(|j| energy(slice.c.mat::<T>().col(j))).collect())
        };
        let shares: Vec<_> = self.slices.iter().map(of_columns).collect();
        let mut falling = shares.clone();
        falling.iter_mut().for_each(|shares| shares.sort_by(|a, b| b.total_cmp(a)));
        let known = (self.rel_error() * self.norm()).powi(2);
        let falling: Vec<_> = falling.iter().map(Vec::as_slice).collect();
        let (ranks, least) = choose_ranks(&falling, &self.domain.weights(), error.powi(2) - known);
        for (slice, shares) in self.slices.iter_mut().zip(&shares) {
            with_scalar!(slice.dtype(), T => slice.c.slice_mut::<T>(0).scale_cols(|j| f64::from(shares[j] >= least)));
        }
        let dropped =
            self.domain.total(falling.iter().zip(&ranks).map(|(shares, &rank)| shares[rank..].iter().sum()));
        (ranks.into_iter().max().unwrap_or(0), (known + dropped).sqrt())
    }

    /// Takes a model of `scale * A`, and its measured accuracy, to a result for A, whose elements are `source`.
    pub(crate) fn for_source(
        self,
        cx: &Context,
        source: DType,
        accuracy: Accuracy,
        scale: f64,
    ) -> Result<Self> {
        let slices = cx.map_items(self.slices, |_, slice| {
            let (rough, slice) = (slice.dtype().is_single(), slice.in_precision(source.is_single())?);
            if !rough || source.is_single() {
                return Ok(slice);
            }
            with_scalar!(slice.dtype(), T => straightened::<T>(cx, slice))
        })?;
        Self::assemble(self.domain, source, slices, accuracy, scale)
    }
}

/// The same product, with bases that are orthonormal in the precision of `T`.
fn straightened<T: Scalar>(cx: &Context, slice: SliceFactors) -> Result<SliceFactors> {
    let [mut q, c, mut p]: [Mat<T>; 3] = [slice.q, slice.c, slice.p].map(Array::into_mat);
    let (left, right) = cx.join(|| qr(cx, &mut q), || qr(cx, &mut p))?;
    Ok(Triple { q, c: product(cx, &product(cx, &left, &c)?, right.h())?, p }.into())
}
