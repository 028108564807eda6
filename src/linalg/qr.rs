//! Thin QR factorisations: by Cholesky where the conditioning allows, by Householder where it does not.

use super::cholesky::cholesky;
use super::product::gram;
use super::routines::int;
use super::triangular::{multiply_upper, solve_upper};
use super::workspace::with_workspace;
use super::{Mat, Scalar, energy};
use crate::context::Context;
use crate::error::{Result, ensure};

/// How near to orthonormal a basis must be. It spans the right space in every case.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Orthogonality {
    /// To rounding.
    Full,
    /// To about 1e-3, which is enough to multiply by and to tell its columns' shares apart.
    Rough,
    /// Well-conditioned, no more.
    Loose,
}

impl Orthogonality {
    /// One round of Cholesky QR loses about `epsilon * amplification` of orthogonality.
    fn allows<T: Scalar>(self, amplification: f64) -> bool {
        match self {
            Self::Full => amplification <= 64.0,
            Self::Rough => amplification * T::EPSILON <= 1e-3,
            Self::Loose => amplification * T::EPSILON <= 3e-2,
        }
    }
}

/// Replaces the columns of `y`, which must be finite and not outnumber its rows, by a basis of their span.
///
/// Each leading set of columns keeps its span, and dependent columns become new directions.
pub(crate) fn orthonormalize<T: Scalar>(cx: &Context, y: &mut Mat<T>, need: Orthogonality) -> Result<()> {
    factorize(cx, y, need, &mut |_| Ok(()))
}

/// Replaces `y` by Q and returns R.
pub(crate) fn qr<T: Scalar>(cx: &Context, y: &mut Mat<T>) -> Result<Mat<T>> {
    let mut total: Option<Mat<T>> = None;
    factorize(cx, y, Orthogonality::Full, &mut |mut r| {
        if let Some(earlier) = &total {
            multiply_upper(cx, r.view_mut(), earlier.into())?;
        }
        total = Some(r);
        Ok(())
    })?;
    total.map_or_else(|| Mat::zeros(0, 0), Ok)
}

/// Hands each triangular factor that it takes out of `y` to `removed`.
fn factorize<T: Scalar>(
    cx: &Context,
    y: &mut Mat<T>,
    need: Orthogonality,
    removed: &mut dyn FnMut(Mat<T>) -> Result<()>,
) -> Result<()> {
    const ROUNDS: usize = 4;
    assert!(y.cols() <= y.rows());
    if y.cols() == 0 {
        return Ok(());
    }
    for _ in 0..ROUNDS {
        let Some((r, amplification)) = cholesky_round(cx, y, need)? else { break };
        removed(r)?;
        if need.allows::<T>(amplification) {
            return Ok(());
        }
    }
    removed(householder_qr(cx, y)?)
}

/// Divides `y` by the Cholesky factor R of its Gram matrix. Returns R and how much rounding it amplifies.
///
/// If the Gram matrix is singular to rounding it is shifted (Fukaya et al., 2020), which improves `y` for
/// the next round. `None` leaves `y` as it was.
fn cholesky_round<T: Scalar>(
    cx: &Context,
    y: &mut Mat<T>,
    need: Orthogonality,
) -> Result<Option<(Mat<T>, f64)>> {
    /// Up to this amplification, multiplying by the inverse is as accurate as substitution, and faster.
    const BENIGN: f64 = 4096.0;
    let n = y.cols();
    let mut g = gram(cx, y.view())?;
    let norms: Vec<f64> = (0..n).map(|j| g.col(j)[j].re().sqrt()).collect();
    if !norms.iter().all(|&norm| norm.is_finite() && norm > T::TINY / T::EPSILON.sqrt()) {
        return Ok(None);
    }

    let mut factors = cholesky(cx, g.view())?;
    let shifted = factors.is_none();
    if shifted {
        let shift = 1.0 + 4.0 * (n as f64 + 4.0) * T::EPSILON;
        (0..n).for_each(|j| g.col_mut(j)[j] = T::real(norms[j] * norms[j] * shift));
        factors = cholesky(cx, g.view())?;
    }
    let Some([r, inverse]) = factors else { return Ok(None) };
    let amplification = amplification(&inverse, &norms);
    if !amplification.is_finite() {
        return Ok(None);
    }
    // A basis that is only multiplied again can bear the larger rounding errors of its weak columns.
    if amplification <= BENIGN || need != Orthogonality::Full {
        multiply_upper(cx, y.view_mut(), (&inverse).into())?;
    } else {
        solve_upper(cx, y.view_mut(), r.view())?;
    }
    Ok(Some((r, if shifted { f64::INFINITY } else { amplification })))
}

/// The largest squared column norm that R^-1 would have if the columns of `y` had unit length.
fn amplification<T: Scalar>(inverse: &Mat<T>, norms: &[f64]) -> f64 {
    let norms: Vec<T::Real> = norms.iter().map(|&norm| Scalar::real(norm)).collect();
    let mut column = vec![T::ZERO; norms.len()];
    let mut largest = 0.0;
    for j in 0..inverse.cols() {
        for ((scaled, value), &norm) in column[..=j].iter_mut().zip(inverse.col(j)).zip(&norms) {
            *scaled = value.times(norm);
        }
        let size = energy(&column[..=j]);
        largest = if size.is_nan() { f64::INFINITY } else { size.max(largest) };
    }
    largest
}

/// Replaces `y` by Q and returns R, whatever the rank of `y`.
pub(crate) fn householder_qr<T: Scalar>(cx: &Context, y: &mut Mat<T>) -> Result<Mat<T>> {
    let (rows, cols) = (y.rows(), y.cols());
    assert!(cols <= rows);
    if cols == 0 {
        return Mat::zeros(0, 0);
    }
    let (m, n) = (int(rows)?, int(cols)?);
    let flops = T::FLOPS * rows as f64 * (cols as f64).powi(2);
    let mut tau = Mat::<T>::zeros(cols, 1)?;
    cx.spend(flops)?;
    // SAFETY: `y` is `m x n`, `tau` has `n` elements, and `work` has `lwork`.
    let info = with_workspace(0, |work, lwork| unsafe {
        T::geqrf(m, n, y.data_mut(), tau.data_mut(), work, lwork)
    })?;
    ensure!(info == 0, Internal, "geqrf returned info = {info}");
    let r = Mat::from_fn(cols, cols, |i, j| if i <= j { y.col(j)[i] } else { T::ZERO })?;
    cx.spend(flops)?;
    // SAFETY: as above, and `m >= n`.
    let info =
        with_workspace(0, |work, lwork| unsafe { T::ungqr(m, n, y.data_mut(), tau.data(), work, lwork) })?;
    ensure!(info == 0, Internal, "orgqr returned info = {info}");
    Ok(r)
}
