//! Decompositions, and what their singular values tell.

use super::slicewise::cutoff;
use super::{Algebra, finite};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::factors::SvdForm;
use crate::linalg::{MatRef, Scalar, householder_qr, product, singular_values};
use crate::method::t_svd;
use crate::options::Goal;
use crate::tensor::{Array, Tensor, with_scalar};
use crate::transform::Spectrum;

impl Algebra<'_> {
    /// The thin `A = Q * R`, with `r = min(m, n)`: Q of `m x r x p` and R of `r x n x p`.
    ///
    /// Each transformed slice of R is upper triangular, with a real diagonal that is not negative.
    pub fn qr(&self, a: Tensor<'_>) -> Result<(Array, Array)> {
        let ([m, n, _], dtype) = (a.shape(), self.result_dtype(&[a.dtype()]));
        let (order, single) = (m.min(n), dtype.is_single());
        self.run(a.axes(), dtype, 4.0 * order as f64, |cx, domain| {
            let a = domain.forward(cx, "a", a, single)?;
            let parts =
                cx.map(domain.stored(), |i| with_scalar!(a.dtype(i), T => slice_qr::<T>(cx, a.slice(i))))?;
            let q = Spectrum::from_slices(domain, [m, order], single, 1.0, parts.iter().map(|[q, _]| q))?;
            let r = Spectrum::from_slices(domain, [order, n], single, a.scale, parts.iter().map(|[_, r]| r))?;
            Ok((domain.array(cx, &q)?, finite(cx, domain.array(cx, &r)?)?))
        })
    }

    /// The t-SVD `A = U * S * V^H`, thin, or truncated to `rank`.
    pub fn svd(&self, a: Tensor<'_>, rank: Option<usize>) -> Result<SvdForm> {
        let ([m, n, _], goal) = (a.shape(), Goal::Rank(rank.unwrap_or(usize::MAX)).checked()?);
        self.run(a.axes(), a.dtype(), 14.0 * m.min(n) as f64, |cx, domain| {
            t_svd(cx, a, domain.clone(), goal)?.spatial_form(cx)
        })
    }

    /// The `min(m, n)` singular values of A: the norms of the diagonal tubes of S.
    pub fn singular_values(&self, a: Tensor<'_>) -> Result<Vec<f64>> {
        let [m, n, _] = a.shape();
        let values: Vec<f64> = self.run(a.axes(), a.dtype(), 10.0 * m.min(n) as f64, |cx, domain| {
            let a = domain.forward(cx, "a", a, a.dtype().is_single())?;
            let values = cx.map(
                domain.stored(),
                |i| with_scalar!(a.dtype(i), T => singular_values(cx, a.slice::<T>(i))),
            )?;
            Ok(domain.tube_norms(cx, &values)?.iter().map(|norm| norm / a.scale).collect())
        })?;
        ensure!(
            values.iter().all(|value| value.is_finite()),
            Value,
            "a singular value is beyond the largest float64"
        );
        Ok(values)
    }

    /// How many singular values exceed `rtol` times the largest. The default is `max(m, n, p)` epsilons.
    pub fn tubal_rank(&self, a: Tensor<'_>, rtol: Option<f64>) -> Result<usize> {
        let (rtol, values) = (cutoff(a, rtol)?, self.singular_values(a)?);
        Ok(values.iter().filter(|&&value| value > rtol * values[0]).count())
    }

    /// The sum of the squared singular values after the first `rank`: the paper's `τ²` at index `rank + 1`.
    ///
    /// Under a multiple of a unitary transform, it is the squared error of the best approximation of that rank.
    pub fn tail_energy(&self, a: Tensor<'_>, rank: usize) -> Result<f64> {
        let energy =
            self.singular_values(a)?.iter().skip(rank).rev().fold(0.0, |sum, value| sum + value * value);
        ensure!(
            energy.is_finite(),
            Value,
            "the tail energy is beyond the largest float64; use the singular values"
        );
        Ok(energy)
    }
}

fn slice_qr<T: Scalar>(cx: &Context, a: MatRef<'_, T>) -> Result<[Array; 2]> {
    let order = a.rows().min(a.cols());
    let mut q = a.col_range(0..order).to_mat()?;
    let triangle = householder_qr(cx, &mut q)?;
    q.view_mut().scale_cols(|j| if triangle.col(j)[j].re() < 0.0 { -1.0 } else { 1.0 });
    let mut r = product(cx, q.h(), a)?;
    for j in 0..order {
        r.col_mut(j)[j..].fill(T::ZERO);
        r.col_mut(j)[j] = T::real(triangle.col(j)[j].re().abs());
    }
    Ok([Array::from_mat(q), Array::from_mat(r)])
}
