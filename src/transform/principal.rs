//! The transform `u`: the principal directions of a tensor's tubes.

use super::{Domain, TransformKind};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{C64, Mat, MatRef, Scalar, product, svd};
use crate::tensor::{Array, Region, Scratch, Tensor, TensorMut, for_tiles, read, with_safe_scale};

/// `W^H W`, where the rows of W are the tubes of `scale * a`.
pub(crate) fn tube_gram(cx: &Context, a: Tensor<'_>, scale: f64) -> Result<Mat<C64>> {
    if a.dtype().is_complex() {
        sum_tiles::<C64>(cx, a, scale)
    } else {
        sum_tiles::<f64>(cx, a, scale)?.view().scaled(1.0)
    }
}

fn sum_tiles<T: Scalar>(cx: &Context, a: Tensor<'_>, scale: f64) -> Result<Mat<T>> {
    let (p, scratch) = (a.shape()[2], Scratch::default());
    let leaf = |region: Region, _: Vec<TensorMut<'_>>| {
        scratch.lend(region.tubes() * p, |tile: &mut [T]| {
            read(region.of(a), scale, TensorMut::of_scalars(tile, region.shape(p)));
            let tubes = MatRef::new(tile, region.tubes(), p);
            product(cx, tubes.h(), tubes)
        })
    };
    let sum = |mut a: Mat<T>, b: Mat<T>| {
        a.view_mut().add_scaled(1.0, b.view());
        a
    };
    for_tiles(cx, a.shape(), (1 << 15).max(1024 * p), Vec::new(), &leaf, sum)
}

impl Domain {
    pub(super) fn principal(cx: &Context, a: Tensor<'_>) -> Result<Self> {
        let gram = with_safe_scale(cx, "a", a, |scale| {
            let gram = tube_gram(cx, a, scale)?;
            let trace = (0..gram.cols()).map(|j| gram.col(j)[j].re).sum();
            Ok((gram, trace))
        })?;
        Self::from_gram(cx, gram.view(), a.dtype().is_complex())
    }

    /// `u` from a sum of results of [`tube_gram`].
    pub fn from_gram(cx: &Context, gram: MatRef<'_, C64>, complex: bool) -> Result<Self> {
        let matrix = if complex { directions::<C64>(cx, gram)? } else { directions::<f64>(cx, gram)? };
        Self::with_matrix(cx, TransformKind::U, matrix.view(), gram.cols(), complex)
    }
}

/// The unfolding is `W^T`, so its left singular vectors U are the conjugated eigenvectors of `W^H W`.
fn directions<T: Scalar>(cx: &Context, gram: MatRef<'_, C64>) -> Result<Array> {
    let mut eigen = svd(cx, gram.scaled::<T>(1.0)?.view(), usize::MAX)?;
    eigen.fix_signs();
    Ok(Array::from_mat(eigen.u.t().to_mat()?))
}
