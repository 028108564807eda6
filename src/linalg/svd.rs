//! The singular value decomposition.

use super::routines::{SvdArrays, int};
use super::stepwise::stepwise_svd;
use super::workspace::with_workspace;
use super::{Buffer, Mat, MatRef, Scalar, product, qr};
use crate::context::Context;
use crate::error::{Result, ensure};

/// The largest `min(m, n)` for which the work arrays of gesdd have 32-bit sizes, by `Scalar::COMPLEX`.
const LIMITS: [usize; 2] = [23_000, 20_000];
/// From this order on, the steps of gesdd are taken one by one.
const STEPWISE_FROM: usize = 200;

#[cfg(test)]
thread_local! {
    /// Makes gesdd on this thread count as not converged.
    static FAIL_GESDD: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// `u diag(s) v^H`, with `s` falling.
pub(crate) struct Svd<T> {
    pub u: Mat<T>,
    pub s: Vec<f64>,
    pub v: Mat<T>,
}

impl<T: Scalar> Svd<T> {
    /// Turns each pair of vectors so that the first entry of largest magnitude in `u` is real and positive.
    pub fn fix_signs(&mut self) {
        for j in 0..self.u.cols() {
            let column = self.u.col(j);
            // Rounding must not decide between entries of equal magnitude.
            let largest =
                column.iter().map(|value| value.abs2()).fold(0.0, f64::max) * (1.0 - T::EPSILON.sqrt());
            let Some(at) = column.iter().position(|value| value.abs2() >= largest && largest > 0.0) else {
                continue;
            };
            let size = column[at].abs2().sqrt();
            let phase = T::new(column[at].re() / size, -column[at].im() / size);
            self.u.col_mut(j).iter_mut().chain(self.v.col_mut(j)).for_each(|value| *value = *value * phase);
            self.u.col_mut(j)[at] = T::real(size);
        }
    }
}

/// All `min(m, n)` singular values of `a`, and the first `vectors` pairs of singular vectors.
pub(crate) fn svd<T: Scalar>(cx: &Context, a: MatRef<'_, T>, vectors: usize) -> Result<Svd<T>> {
    let (m, n) = (a.rows(), a.cols());
    let vectors = vectors.min(m).min(n);
    // Reducing an oblong matrix to its triangle runs on every thread, at the rate of gemm.
    if m.min(n) >= 32 && 8 * m.max(n) >= 9 * m.min(n) && a.is_finite() {
        let mut q = if m > n { a.to_mat()? } else { a.h().to_mat()? };
        let r = qr(cx, &mut q)?;
        let Svd { u, s, v } = lapack_svd(cx, r.view(), vectors)?;
        let u = product(cx, &q, &u)?;
        return Ok(if m > n { Svd { u, s, v } } else { Svd { u: v, s, v: u } });
    }
    lapack_svd(cx, a, vectors)
}

pub(crate) fn singular_values<T: Scalar>(cx: &Context, a: MatRef<'_, T>) -> Result<Vec<f64>> {
    Ok(svd(cx, a, 0)?.s)
}

/// gesdd, or the slower gesvd if that fails to converge.
fn lapack_svd<T: Scalar>(cx: &Context, a: MatRef<'_, T>, vectors: usize) -> Result<Svd<T>> {
    let (rows, cols) = (a.rows(), a.cols());
    let (short, long) = (rows.min(cols), rows.max(cols));
    if short == 0 {
        return Ok(Svd { u: Mat::zeros(rows, 0)?, s: Vec::new(), v: Mat::zeros(cols, 0)? });
    }
    let limit = LIMITS[usize::from(T::COMPLEX)];
    ensure!(
        short <= limit,
        Value,
        "an exact SVD of order {short} is beyond {limit}, the limit of a 32-bit LAPACK"
    );
    // gesdd can loop for ever on an infinity.
    ensure!(a.is_finite(), Value, "a value overflowed before an SVD; scale the input down");
    cx.spend(0.0)?;
    if short >= STEPWISE_FROM {
        let found = if rows >= cols {
            stepwise_svd(cx, a, vectors)?.map(|([u, v], s)| Svd { u, s, v })
        } else {
            stepwise_svd(cx, a.h().to_mat()?.view(), vectors)?.map(|([v, u], s)| Svd { u, s, v })
        };
        if let Some(form) = found {
            return Ok(form);
        }
    }

    let (m, n) = (int(rows)?, int(cols)?);
    let (job, formed) = if vectors > 0 { (b'S', short) } else { (b'N', 1) };
    let rwork_len = match (T::COMPLEX, vectors) {
        (false, _) => 0,
        (true, 0) => 7 * short,
        (true, _) => short * (5 * short + 7).max(2 * long + 2 * short + 1),
    };
    int(rwork_len)?;
    // OpenBLAS's complex gemv reads one element past a row, which is a whole column further on.
    let (mut copy, mut u, mut vh) =
        (Mat::zeros(rows, cols + 1)?, Mat::zeros(rows, formed + 1)?, Mat::zeros(formed, cols + 1)?);
    copy.view_mut().col_range(0..cols).copy_from(a);
    let mut s = Buffer::zeroed(&[short, size_of::<T::Real>()])?;
    let mut rwork = Buffer::zeroed(&[rwork_len, size_of::<T::Real>()])?;
    let mut iwork = Buffer::zeroed(&[8 * short, size_of::<i32>()])?;
    let x = &mut SvdArrays {
        a: copy.data_mut(),
        s: s.as_mut_slice(),
        u: u.data_mut(),
        vh: vh.data_mut(),
        rwork: rwork.as_mut_slice(),
        iwork: iwork.as_mut_slice(),
    };

    // SAFETY: each array has the size that gesdd documents for `job`; with `N` it leaves `u` and `vh` alone.
    let mut info = with_workspace(long, |work, lwork| unsafe { T::gesdd(job, m, n, x, work, lwork) })?;
    #[cfg(test)]
    if FAIL_GESDD.get() {
        x.s.fill(0);
        info = 1;
    }
    if info != 0 {
        super::MatMut::new(x.a, rows, cols).copy_from(a);
        // SAFETY: as above; gesvd needs `5 * short` elements of `rwork`, which is no more.
        info = with_workspace(long, |work, lwork| unsafe { T::gesvd(job, m, n, x, work, lwork) })?;
    }
    ensure!(info == 0, Numerical, "neither gesdd nor gesvd converged on a {rows} x {cols} matrix");
    cx.spend(5.0 * T::FLOPS * long as f64 * (short as f64).powi(2))?;
    Ok(Svd {
        u: u.view().col_range(0..vectors).to_mat()?,
        s: s.as_slice::<T::Real>().iter().map(|value| value.re()).collect(),
        v: vh.view().block(0..vectors, 0..cols).h().to_mat()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::stepwise::FAIL_BDSDC;
    use crate::linalg::{C32, backend, residual_energy};

    fn multiplies_back<T: Scalar>(rows: usize, cols: usize) {
        let (cx, _permit) = (&Context::new(1), backend::admit(1, &|| Ok(())).unwrap());
        let wave = |k: usize| (0.37 * (k * k % 1009) as f64).sin();
        let a = Mat::from_fn(rows, cols, |i, j| T::new(wave(3 * i + i * j), wave(i + 5 * j))).unwrap();
        let Svd { mut u, s, v } = svd(cx, a.view(), usize::MAX).unwrap();
        u.view_mut().scale_cols(|j| s[j]);
        let (missed, energy) =
            (residual_energy(cx, a.view(), u.view(), v.view()).unwrap(), a.view().energy());
        assert!(missed < (200.0 * T::EPSILON).powi(2) * energy, "{missed}");
        assert!((s.iter().map(|value| value * value).sum::<f64>() / energy - 1.0).abs() < 200.0 * T::EPSILON);
    }

    #[test]
    fn gesvd_takes_over_when_gesdd_does_not_converge() {
        FAIL_GESDD.set(true);
        multiplies_back::<f64>(23, 19);
        multiplies_back::<C32>(19, 23);
    }

    #[test]
    fn the_drivers_take_over_when_bdsdc_does_not_converge() {
        for gesdd_too in [false, true] {
            FAIL_GESDD.set(gesdd_too);
            FAIL_BDSDC.set(2);
            multiplies_back::<f64>(STEPWISE_FROM + 3, STEPWISE_FROM);
            multiplies_back::<C32>(STEPWISE_FROM, STEPWISE_FROM + 3);
            assert_eq!(FAIL_BDSDC.get(), 0);
        }
    }
}
