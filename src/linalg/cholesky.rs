//! The Cholesky factor of a Gram matrix, with its inverse.

use super::routines::int;
use super::triangular::{from_blocks, invert_upper, multiply_upper};
use super::{Mat, MatRef, Scalar, gemm, product, vectorized};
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
    if n > SMALL
        && let Some(factors) = by_halves(cx, g)?
    {
        return Ok(Some(factors));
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

/// Leaves nearly all the work to gemm, which is three times as fast as potrf and trtri.
///
/// It multiplies by an inverse where they substitute, so it gives up on a first half that is ill-conditioned.
fn by_halves<T: Scalar>(cx: &Context, g: MatRef<'_, T>) -> Result<Option<[Mat<T>; 2]>> {
    let (n, at) = (g.cols(), (g.cols() / 2).next_multiple_of(LANES));
    let Some(first) = cholesky(cx, g.block(0..at, 0..at))? else { return Ok(None) };
    if (0..at).any(|j| g.col(j)[j].re() * T::EPSILON > 1e-4 * first[0].col(j)[j].abs2()) {
        return Ok(None);
    }
    let corner = product(cx, first[1].h(), g.block(0..at, at..n))?;
    let mut rest = g.block(at..n, at..n).to_mat()?;
    gemm(cx, -1.0, corner.h(), &corner, 1.0, rest.view_mut())?;
    let Some(last) = cholesky(cx, rest.view())? else { return Ok(None) };
    let mut inverse_corner = Mat::zeros(at, n - at)?;
    gemm(cx, -1.0, &first[1], &corner, 0.0, inverse_corner.view_mut())?;
    multiply_upper(cx, inverse_corner.view_mut(), (&last[1]).into())?;
    let r = from_blocks([&first[0], &corner, &last[0]])?;
    Ok(Some([r, from_blocks([&first[1], &inverse_corner, &last[1]])?]))
}

/// Reduces a real `[G I]` to `[R R^-T]`. Each pivot row is taken from all later rows, a vector at a time.
fn by_elimination<T: Scalar>(g: MatRef<'_, T>) -> Result<Option<[Mat<T>; 2]>> {
    let (n, chunks) = (g.cols(), g.cols().div_ceil(LANES));
    let (mut r, mut inverse, mut work) =
        (Mat::zeros(n, n)?, Mat::zeros(n, n)?, Mat::zeros(2 * chunks * LANES, n)?);
    // Part `chunk` of row `i` is at `chunk * n + i`.
    let parts: &mut [[T; LANES]] = work.data_mut().as_chunks_mut().0;
    for j in 0..n {
        parts[j / LANES * n..]
            .iter_mut()
            .zip(&g.col(j)[..=j])
            .for_each(|(part, &value)| part[j % LANES] = value);
        parts[(chunks + j / LANES) * n + j][j % LANES] = T::real(1.0);
    }
    let definite = vectorized(
        #[inline(always)]
        || {
            let mut row = [[T::ZERO; LANES]; 2 * SMALL / LANES];
            for i in 0..n {
                let pivot = parts[i / LANES * n + i][i % LANES].re();
                if pivot.is_nan() || pivot <= 0.0 {
                    return false;
                }
                let (factor, used) = (Scalar::real(pivot.sqrt().recip()), i / LANES..chunks + i / LANES + 1);
                for chunk in used.clone() {
                    row[chunk] = parts[chunk * n + i];
                    (0..LANES).for_each(|lane| row[chunk][lane] = row[chunk][lane].times(factor));
                    parts[chunk * n + i] = row[chunk];
                    std::hint::black_box(());
                }
                for chunk in used {
                    // A row of G starts at its diagonal.
                    let (values, end) = (row[chunk], n.min((chunk + 1) * LANES));
                    for (part, &multiplier) in
                        parts[chunk * n..][i + 1..end].iter_mut().zip(&row.as_flattened()[i + 1..])
                    {
                        let mut sums = *part;
                        (0..LANES).for_each(|lane| sums[lane] = sums[lane] - multiplier * values[lane]);
                        *part = sums;
                        // Without this the compiler gathers across rows, which is fifteen times slower.
                        std::hint::black_box(());
                    }
                }
                inverse.col_mut(i)[..=i].copy_from_slice(&row[chunks..].as_flattened()[..=i]);
            }
            true
        },
    );
    for j in 0..n {
        r.col_mut(j)[..=j]
            .iter_mut()
            .zip(&parts[j / LANES * n..])
            .for_each(|(value, part)| *value = part[j % LANES]);
    }
    Ok(definite.then_some([r, inverse]))
}
