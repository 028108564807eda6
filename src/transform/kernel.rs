//! The ways to transform one tile of tubes.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use super::TransformKind;
use super::factored::Factored;
use super::fast::Fast;
use super::tube::TubeTransform;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{C64, Mat, MatMut, MatRef, Scalar, gemm, vectorized};

/// Up to this length a product with the matrix is faster than a fast transform of each tube.
const SHORT_TUBE: usize = 400;
/// From this length on, halving the product is worth a pass over the tile.
const FOLD_FROM: usize = 16;

pub(super) enum Kernel<T: Scalar> {
    /// The transposed rows of L or its inverse.
    Matrix(Mat<T>),
    /// The DCT's even rows are symmetric and its odd ones antisymmetric, so each needs half a tube.
    Cosine([Mat<T>; 2]),
    /// So it is with the real and the imaginary part of the DFT. This kernel takes real tubes.
    Fourier([Mat<T::Real>; 2]),
    Factored(Factored<T>),
    Fast(Fast),
}

impl<T: Scalar> Kernel<T> {
    /// For `tubes` tubes of `inputs` slices, of whose transform `outputs` is wanted.
    pub fn new(
        tube: &TubeTransform,
        inverse: bool,
        tubes: usize,
        inputs: usize,
        outputs: Range<usize>,
    ) -> Result<Self> {
        let (p, regular) = (tube.p(), tube.explicit().is_none());
        // Small products run at two thirds of the rate of the folded one, which takes `p/2` multiplications.
        let factored = Factored::<T>::segments(p).filter(|&(_, cost)| 3 * cost < p && cost <= SHORT_TUBE / 2);
        if let Some((segments, _)) = factored
            && tube.kind() == TransformKind::Dct
            && outputs.len() == p
            && tubes >= 64
        {
            return Factored::new(p, segments, inverse).map(Self::Factored);
        }
        if regular && (p > SHORT_TUBE || p > 32 * tubes) && outputs.len() > 8 {
            return Ok(Self::Fast(Fast::plan(tube, inverse)));
        }
        // Turning by quarters is exact, so the roots on the axes are too.
        let root = |k: usize| {
            C64::from_polar(1.0, FRAC_PI_2 * (k % p) as f64 / p as f64) * C64::i().powu((k / p) as u32)
        };
        let roots = Mat::from_fn(if regular { 4 * p } else { 0 }, 1, |k, _| root(k))?;
        let entry = |to: usize, from: usize| tube.entry(inverse, to, from, roots.data());
        Ok(match tube.kind() {
            TransformKind::Dct if !inverse && p >= FOLD_FROM => {
                let (even, odd) = (p.div_ceil(2), p / 2);
                Self::Cosine([
                    Mat::from_fn(even, even, |from, to| entry(2 * to, from).cast())?,
                    Mat::from_fn(odd, odd, |from, to| entry(2 * to + 1, even + from).cast())?,
                ])
            }
            TransformKind::Dft if !inverse && tube.is_halved() && T::COMPLEX => {
                let stored = tube.stored();
                Self::Fourier([
                    Mat::from_fn(stored, stored, |from, to| Scalar::real(entry(to, from).re))?,
                    Mat::from_fn(p - stored, stored, |from, to| Scalar::real(entry(to, stored + from).im))?,
                ])
            }
            _ => Self::Matrix(Mat::from_fn(inputs, outputs.len(), |from, to| {
                entry(outputs.start + to, from).cast()
            })?),
        })
    }

    /// Transforms the rows of `input`, which it may overwrite, and keeps the entries from `first` on.
    ///
    /// Both have `tubes` rows, and `output` has a column to spare.
    pub fn apply(
        &self,
        cx: &Context,
        tubes: usize,
        input: &mut [T],
        first: usize,
        output: &mut [T],
    ) -> Result<()> {
        let (inputs, outputs) = (input.len() / tubes, output.len() / tubes - 1);
        match self {
            Self::Matrix(matrix) => gemm(
                cx,
                1.0,
                MatRef::new(input, tubes, inputs),
                matrix,
                0.0,
                MatMut::new(output, tubes, outputs),
            ),
            Self::Factored(factored) => factored.apply(cx, tubes, input, output),
            Self::Fast(fast) => {
                fast.apply(cx, MatRef::new(input, tubes, inputs), first, MatMut::new(output, tubes, outputs))
            }
            Self::Cosine(halves) => {
                fold(input, tubes);
                let (even, odd) = MatMut::new(output, 2 * tubes, halves[0].cols()).split_rows(tubes);
                by_halves(cx, input, halves, [even, odd.col_range(0..halves[1].cols())])
            }
            Self::Fourier(halves) => {
                let (input, output): (&mut [T::Real], &mut [T::Real]) =
                    (bytemuck::cast_slice_mut(input), bytemuck::cast_slice_mut(output));
                fold(&mut input[tubes..tubes * inputs], tubes);
                // The parts are computed one column further on, and then move into place as pairs.
                let (re, im) = MatMut::new(&mut output[2 * tubes..], 2 * tubes, outputs).split_rows(tubes);
                by_halves(cx, input, halves, [re, im])?;
                for i in 0..outputs {
                    let (pairs, parts) = output[2 * tubes * i..].split_at_mut(2 * tubes);
                    let parts = parts.iter().zip(&parts[tubes..]);
                    pairs
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(parts)
                        .for_each(|(pair, (&re, &im))| *pair = [re, im]);
                }
                Ok(())
            }
        }
    }
}

/// Replaces each column and its mirror image by their sum, and by the later minus the earlier.
fn fold<T: Scalar>(columns: &mut [T], rows: usize) {
    let (early, late) = columns.split_at_mut(columns.len() / rows / 2 * rows);
    vectorized(
        #[inline(always)]
        || {
            for (early, late) in early.chunks_exact_mut(rows).zip(late.rchunks_exact_mut(rows)) {
                early
                    .iter_mut()
                    .zip(late)
                    .for_each(|(early, late)| (*early, *late) = (*early + *late, *late - *early));
            }
        },
    );
}

/// Multiplies the sums by the first matrix, and the differences after them by the second.
fn by_halves<T: Scalar>(
    cx: &Context,
    mut folded: &[T],
    matrices: &[Mat<T>; 2],
    outputs: [MatMut<'_, T>; 2],
) -> Result<()> {
    for (matrix, output) in matrices.iter().zip(outputs) {
        let part = MatRef::new(folded, output.rows(), matrix.rows());
        folded = &folded[part.rows() * part.cols()..];
        gemm(cx, 1.0, part, matrix, 0.0, output)?;
    }
    Ok(())
}
