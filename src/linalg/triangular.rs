//! Upper triangular matrices.

use super::product::cut;
use super::routines::int;
use super::{Mat, MatMut, MatRef, Operand, Scalar, gemm};
use crate::context::Context;
use crate::error::Result;

/// The inverse of `r`. Where it has none, the result holds a value that is not finite.
pub(super) fn invert_upper<T: Scalar>(cx: &Context, r: MatRef<'_, T>) -> Result<Mat<T>> {
    /// trtri hardly uses gemm, so larger matrices are inverted by halves.
    const DIRECT: usize = 64;
    let n = r.cols();
    assert!(n > 0 && r.rows() == n);
    if n <= DIRECT {
        let mut inverse = r.to_mat()?;
        // SAFETY: the copy is `n x n`.
        if unsafe { T::trtri(int(n)?, inverse.data_mut()) } != 0 {
            inverse.data_mut()[0] = T::real(f64::INFINITY);
        }
        return Ok(inverse);
    }
    let at = (n / 2).next_multiple_of(16);
    let (first, last) = (invert_upper(cx, r.block(0..at, 0..at))?, invert_upper(cx, r.block(at..n, at..n))?);
    let mut corner = Mat::zeros(at, n - at)?;
    gemm(cx, -1.0, &first, r.block(0..at, at..n), 0.0, corner.view_mut())?;
    multiply_upper(cx, corner.view_mut(), (&last).into())?;
    from_blocks([&first, &corner, &last])
}

/// The matrix with `first` and `last` on its diagonal, and `corner` above them.
pub(super) fn from_blocks<T: Scalar>([first, corner, last]: [&Mat<T>; 3]) -> Result<Mat<T>> {
    let (at, n) = (first.cols(), first.cols() + last.cols());
    let mut whole = Mat::zeros(n, n)?;
    let (left, right) = whole.view_mut().split_cols(at);
    let (mut top, mut bottom) = right.split_rows(at);
    left.row_range(0..at).copy_from(first.view());
    top.copy_from(corner.view());
    bottom.copy_from(last.view());
    Ok(whole)
}

/// `b = b r`.
pub(super) fn multiply_upper<T: Scalar>(cx: &Context, b: MatMut<'_, T>, r: Operand<'_, T>) -> Result<()> {
    by_rows(cx, b, &|b| call(cx, false, b, r))
}

/// `b = b r^-1`, by substitution, which stays accurate when `r` is ill-conditioned.
pub(crate) fn solve_upper<T: Scalar>(cx: &Context, b: MatMut<'_, T>, r: MatRef<'_, T>) -> Result<()> {
    by_rows(cx, b, &|b| solve_by_halves(cx, b, r))
}

/// trsm runs at half the rate of gemm or less, so gemm does all but the blocks on the diagonal.
fn solve_by_halves<T: Scalar>(cx: &Context, b: MatMut<'_, T>, r: MatRef<'_, T>) -> Result<()> {
    const DIRECT: usize = 32;
    let n = r.cols();
    if n <= DIRECT {
        return call(cx, true, b, r.into());
    }
    let at = (n / 2).next_multiple_of(8);
    let (mut left, mut right) = b.split_cols(at);
    solve_by_halves(cx, left.reborrow(), r.block(0..at, 0..at))?;
    gemm(cx, -1.0, left.view(), r.block(0..at, at..n), 1.0, right.reborrow())?;
    solve_by_halves(cx, right, r.block(at..n, at..n))
}

fn by_rows<T: Scalar>(
    cx: &Context,
    b: MatMut<'_, T>,
    f: &(dyn Fn(MatMut<'_, T>) -> Result<()> + Sync),
) -> Result<()> {
    let Some(at) = cut(b.rows(), b.cols(), flops(&b)) else { return f(b) };
    let (top, bottom) = b.split_rows(at);
    cx.join(|| by_rows(cx, top, f), || by_rows(cx, bottom, f)).map(drop)
}

fn flops<T: Scalar>(b: &MatMut<'_, T>) -> f64 {
    T::FLOPS / 2.0 * b.rows() as f64 * (b.cols() as f64).powi(2)
}

fn call<T: Scalar>(cx: &Context, solve: bool, mut b: MatMut<'_, T>, r: Operand<'_, T>) -> Result<()> {
    let (m, n) = (b.rows(), b.cols());
    assert!(r.rows() == n && r.cols() == n);
    cx.spend(flops(&b))?;
    if m == 0 || n == 0 {
        return Ok(());
    }
    // SAFETY: `r` is `n x n`, and `b` is `m x n` and exclusive.
    unsafe { T::triangular(solve, r.form as u8, int(m)?, int(n)?, r.stored.raw(), b.raw()) }
}
