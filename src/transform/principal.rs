//! The transform `u`: the principal directions of a tensor's tubes, for each tube axis by itself.

use super::{Domain, Part, TransformKind};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{C64, Mat, MatMut, MatRef, Scalar, gemm, svd};
use crate::tensor::{Array, Axes, Region, Scratch, Tensor, TensorMut, for_tiles, read, with_safe_scale};

/// The tube axes whose `u` is still to be learned, each as its extent and the product of the extents after it.
fn unknown(parts: &[Part<'_>], axes: Axes) -> Vec<[usize; 2]> {
    let extents = axes.tube_extents();
    let tubes = (0..parts.len()).filter(|&tube| matches!(parts[tube], (TransformKind::U, None)));
    tubes.map(|tube| [extents[tube], extents[tube + 1..].iter().product()]).collect()
}

/// The length of [`tube_grams`], which is 0 if the transform does not depend on data.
pub(crate) fn grams_len(parts: &[Part<'_>], axes: Axes) -> usize {
    unknown(parts, axes).iter().map(|[p, _]| p * p).sum()
}

/// `W^H W` for each tube axis that has `u`, in one column. The rows of W are that axis's tubes in `scale * a`.
pub(crate) fn tube_grams(cx: &Context, parts: &[Part<'_>], a: Tensor<'_>, scale: f64) -> Result<Mat<C64>> {
    if a.dtype().is_complex() {
        sum_tiles::<C64>(cx, parts, a, scale)
    } else {
        sum_tiles::<f64>(cx, parts, a, scale)?.view().scaled(1.0)
    }
}

fn sum_tiles<T: Scalar>(cx: &Context, parts: &[Part<'_>], a: Tensor<'_>, scale: f64) -> Result<Mat<T>> {
    let (slices, scratch) = (a.shape()[2], Scratch::default());
    let (axes, len) = (unknown(parts, a.axes()), grams_len(parts, a.axes()));
    let leaf = |region: Region, _: Vec<TensorMut<'_>>| {
        scratch.lend(region.tubes() * slices, |tile: &mut [T]| {
            read(region.of(a), scale, TensorMut::of_scalars(tile, region.shape(slices)));
            let (mut grams, mut done) = (Mat::zeros(len, 1)?, 0);
            for &[p, inner] in &axes {
                for block in tile.chunks_exact(region.tubes() * inner * p) {
                    let tubes = MatRef::new(block, region.tubes() * inner, p);
                    gemm(cx, 1.0, tubes.h(), tubes, 1.0, MatMut::new(&mut grams.data_mut()[done..], p, p))?;
                }
                done += p * p;
            }
            Ok(grams)
        })
    };
    let sum = |mut a: Mat<T>, b: Mat<T>| {
        a.view_mut().add_scaled(1.0, b.view());
        a
    };
    let longest = axes.iter().map(|[p, _]| *p).max().unwrap_or(1);
    for_tiles(cx, a.shape(), (1 << 15).max(1024 * longest).max(16 * slices), Vec::new(), &leaf, sum)
}

impl Domain {
    /// The domain of `parts`, with each `u` learned from `a`.
    pub(super) fn principal(cx: &Context, parts: &[Part<'_>], a: Tensor<'_>) -> Result<Self> {
        let (axes, complex) = (a.axes(), a.dtype().is_complex());
        let Some(&[p, _]) = unknown(parts, axes).first() else {
            return Self::restore(cx, parts, axes, complex);
        };
        let grams = with_safe_scale(cx, "a", a, |scale| {
            let grams = tube_grams(cx, parts, a, scale)?;
            let trace = (0..p).map(|j| grams.data()[j * (p + 1)].re).sum();
            Ok((grams, trace))
        })?;
        Self::from_grams(cx, parts, grams.data(), axes, complex)
    }

    /// The domain of `parts`, with each `u` learned from a sum of results of [`tube_grams`].
    pub fn from_grams(
        cx: &Context,
        parts: &[Part<'_>],
        mut grams: &[C64],
        axes: Axes,
        complex: bool,
    ) -> Result<Self> {
        let learn = |[p, _]: [usize; 2]| {
            let gram = MatRef::new(grams.split_off(..p * p).expect("there is a matrix for each u"), p, p);
            if complex { directions::<C64>(cx, gram) } else { directions::<f64>(cx, gram) }
        };
        let matrices = unknown(parts, axes).into_iter().map(learn).collect::<Result<Vec<_>>>()?;
        let mut learned = matrices.iter().map(Array::view);
        let parts = parts.iter().map(|&part| match part {
            (TransformKind::U, None) => (TransformKind::U, learned.next()),
            known => known,
        });
        Self::restore(cx, &parts.collect::<Vec<_>>(), axes, complex)
    }
}

/// The unfolding is `W^T`, so its left singular vectors U are the conjugated eigenvectors of `W^H W`.
fn directions<T: Scalar>(cx: &Context, gram: MatRef<'_, C64>) -> Result<Array> {
    let mut eigen = svd(cx, gram.scaled::<T>(1.0)?.view(), usize::MAX)?;
    eigen.fix_signs();
    Ok(Array::from_mat(eigen.u.t().to_mat()?))
}
