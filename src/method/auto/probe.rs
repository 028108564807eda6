//! Estimates what further products would gain, from a few random vectors and without making one.

use super::subspace::Subspace;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, MatRef, Operand, Scalar, energy, gemm, product};
use crate::operator::Random;

const PROBES: usize = 8;

/// The part of its squared error by which `subspace` is expected to exceed the optimum on the slice `a`.
///
/// With the basis Q and its image `Z = A^H Q`, the probes sample the residual `R = A - Q Z^H`.
pub(super) fn avoidable<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    subspace: &Subspace,
    random: Random,
) -> Result<f64> {
    let a = if subspace.is_adjoint() { a.into() } else { a.h() };
    let (q, z) = (subspace.basis().mat::<T>(), subspace.image().mat::<T>());
    let mut probes = Mat::zeros(a.rows(), PROBES)?;
    random.add_rough_noise(probes.view_mut(), 1.0);
    let (mut rows, _) = residual_times(cx, a.h(), [z, q], &probes)?;
    let sampled = rows.view().energy();
    if sampled < T::TINY * T::TINY {
        return Ok(0.0);
    }
    rows.view_mut().scale_cols(|_| sampled.sqrt().recip());
    let (again, along) = residual_times(cx, a, [q, z], &rows)?;

    // The next product captures the part of R that lies along the nearly orthogonal columns of Z.
    let along = along.t().to_mat()?;
    let next: f64 =
        (0..z.cols()).map(|j| energy(along.col(j)) / energy(z.col(j)).max(f64::MIN_POSITIVE)).sum();
    // The later ones gain more, in proportion, the slower the convergence. The factor is fitted to photographs,
    // noise and spectra that fall like a power.
    let later = 0.5 * next.sqrt();
    // If the typical squared singular value of R is above the weakest shares, Q has missed whole directions.
    let shares = &subspace.history().now().shares;
    let weakest = &shares[shares.len() - shares.len().div_ceil(8)..];
    let typical = again.view().energy();
    let missed = 1.0 - weakest.iter().sum::<f64>() / weakest.len() as f64 / typical;
    // A residual of few directions is sampled less well.
    let doubt = (typical / subspace.history().now().residual).min(0.04);
    Ok((next + later + 0.5 * missed.max(0.0) + doubt).min(1.0))
}

/// `(a - left right^H) x`, and `right^H x`.
fn residual_times<T: Scalar>(
    cx: &Context,
    a: Operand<'_, T>,
    [left, right]: [MatRef<'_, T>; 2],
    x: &Mat<T>,
) -> Result<(Mat<T>, Mat<T>)> {
    let (mut image, along) = cx.join(|| product(cx, a, x), || product(cx, right.h(), x))?;
    gemm(cx, -1.0, left, &along, 1.0, image.view_mut())?;
    Ok((image, along))
}
