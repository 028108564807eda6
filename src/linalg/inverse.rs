//! Inverses and pseudo-inverses.

use super::triangular::{invert_upper, multiply_upper};
use super::{Mat, MatRef, Scalar, Svd, product, qr, svd};
use crate::context::Context;
use crate::error::Result;

/// `(a^+)^H = Q R^-H`, or `None` if `a` is near to rank-deficient, judged against a matrix of norm `norm`.
fn by_qr<T: Scalar>(cx: &Context, a: MatRef<'_, T>, norm: f64, margin: f64) -> Result<Option<Mat<T>>> {
    if a.cols() == 0 || a.cols() > a.rows() {
        return Ok(None);
    }
    let mut q = a.to_mat()?;
    let r = qr(cx, &mut q)?;
    let inverse = invert_upper(cx, r.view())?;
    let condition = norm * inverse.view().energy().sqrt();
    if condition.is_nan() || condition * T::EPSILON > margin {
        return Ok(None);
    }
    multiply_upper(cx, q.view_mut(), inverse.h())?;
    Ok(Some(q))
}

/// The inverse of `a`, or `None` if rounding errors in a matrix of Frobenius norm `norm` could make it singular.
pub(crate) fn invert<T: Scalar>(cx: &Context, a: MatRef<'_, T>, norm: f64) -> Result<Option<Mat<T>>> {
    by_qr(cx, a, norm, 0.1)?.map(|adjoint| adjoint.h().to_mat()).transpose()
}

/// `(a^+)^T`: by QR, or by SVD if `a` is rank-deficient.
pub(crate) fn pseudo_inverse_transposed<T: Scalar>(cx: &Context, a: MatRef<'_, T>) -> Result<Mat<T>> {
    let adjoint = match by_qr(cx, a, a.energy().sqrt(), 0.01)? {
        Some(adjoint) => adjoint,
        None => {
            let Svd { mut u, s, v } = svd(cx, a, usize::MAX)?;
            let floor = s.first().map_or(0.0, |largest| largest * 8.0 * T::EPSILON).max(T::TINY);
            u.view_mut().scale_cols(|j| if s[j] > floor { 1.0 / s[j] } else { 0.0 });
            product(cx, &u, v.h())?
        }
    };
    Ok(adjoint.conjugated())
}
