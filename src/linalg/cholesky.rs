//! The Cholesky factor of a Gram matrix, with its inverse.

use super::routines::int;
use super::triangular::invert_upper;
use super::{Mat, MatRef, Scalar, vectorized};
use crate::context::Context;
use crate::error::Result;

/// Up to this order potrf and trtri make BLAS calls for each column, and take twice as long on real numbers.
const SMALL: usize = 64;
const LANES: usize = 16;

/// `[R, R^-1]` with `R^H R = g`, from the upper triangle of `g`; `None` unless `g` is positive definite.
pub(super) fn cholesky<T: Scalar>(cx: &Context, g: MatRef<'_, T>) -> Result<Option<[Mat<T>; 2]>> {
    let n = g.cols();
    assert!(n > 0 && g.rows() == n);
    if const { !T::COMPLEX } && n <= SMALL {
        return by_elimination(g);
    }
    let mut r = g.to_mat()?;
    // SAFETY: `r` is `n x n`.
    if unsafe { T::potrf(int(n)?, r.data_mut()) } != 0 {
        return Ok(None);
    }
    (0..n).for_each(|j| r.col_mut(j)[j + 1..].fill(T::ZERO));
    let inverse = invert_upper(cx, r.view())?;
    Ok(Some([r, inverse]))
}

/// Reduces a real `[G I]` to `[R R^-T]`, one row after another.
fn by_elimination<T: Scalar>(g: MatRef<'_, T>) -> Result<Option<[Mat<T>; 2]>> {
    let (n, chunks) = (g.cols(), g.cols().div_ceil(LANES));
    let (mut r, mut inverse, mut work) =
        (Mat::zeros(n, n)?, Mat::zeros(n, n)?, Mat::zeros(2 * chunks * LANES, n)?);
    let rows: &mut [[T; LANES]] = work.data_mut().as_chunks_mut().0;
    let definite = vectorized(
        #[inline(always)]
        || {
            for i in 0..n {
                let (above, rest) = rows.split_at_mut(2 * chunks * i);
                let (row, column) = (&mut rest[..2 * chunks], r.col_mut(i));
                let (left, right) = row.as_flattened_mut().split_at_mut(chunks * LANES);
                (i..n).for_each(|j| left[j] = g.col(j)[i]);
                right[i] = T::real(1.0);
                (0..i).for_each(|j| column[j] = above[2 * chunks * j + i / LANES][i % LANES]);

                let mut factor = T::Real::ZERO;
                for chunk in i / LANES..=chunks + i / LANES {
                    // A row of the inverse ends at its diagonal.
                    let first = chunk.saturating_sub(chunks) * LANES;
                    let mut sums = row[chunk];
                    for (j, &multiplier) in column[..i].iter().enumerate().skip(first) {
                        let values = &above[2 * chunks * j + chunk];
                        (0..LANES).for_each(|lane| sums[lane] = sums[lane] - multiplier * values[lane]);
                    }
                    row[chunk] = sums;
                    if chunk == i / LANES {
                        let pivot = row[chunk][i % LANES].re();
                        if pivot.is_nan() || pivot <= 0.0 {
                            return false;
                        }
                        (column[i], factor) = (T::real(pivot.sqrt()), Scalar::real(pivot.sqrt().recip()));
                    }
                    row[chunk] = sums.map(|sum| sum.times(factor));
                }
                inverse.col_mut(i)[..=i].copy_from_slice(&row[chunks..].as_flattened()[..=i]);
            }
            true
        },
    );
    Ok(definite.then_some([r, inverse]))
}
