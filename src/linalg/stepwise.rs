//! The SVD of a large matrix, in the steps of gesdd.
//!
//! Between the steps a call can be cancelled, the products run on every thread, and only the vectors that are
//! wanted are formed.

use super::routines::{Panel, int};
use super::workspace::with_workspace;
use super::{Buffer, Mat, MatRef, Scalar, gemm};
use crate::context::Context;
use crate::error::{Result, ensure};

/// The rows and columns that one call of labrd reduces.
const PANEL: usize = 24;

#[cfg(test)]
thread_local! {
    /// How many calls of bdsdc on this thread are still to count as not converged.
    pub(super) static FAIL_BDSDC: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

type Parts<T> = ([Mat<T>; 2], Vec<f64>);

/// `a = Q B P^H` with a real upper bidiagonal B, as gebrd leaves it.
struct Reduced<T: Scalar> {
    reflectors: Mat<T>,
    /// The diagonal of B, and the one above it.
    bands: Mat<T::Real>,
    /// The factors of the reflectors of Q, and of P.
    taus: Mat<T>,
}

/// `[u, v]` and the values as in `svd`, for a finite `a` with no more columns than rows.
///
/// `None` if bdsdc does not converge.
pub(super) fn stepwise_svd<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    vectors: usize,
) -> Result<Option<Parts<T>>> {
    let (m, n) = (a.rows(), a.cols());
    assert!(0 < n && n <= m);
    let mut reduced = reduce(cx, a)?;
    let formed = if vectors > 0 { n } else { 1 };
    let [u, vt] = [(); 2].map(|()| Mat::<T::Real>::zeros(formed, formed));
    let (mut u, mut vt, (d, e)) = (u?, vt?, reduced.bands.data_mut().split_at_mut(n));
    let (mut work, mut iwork) =
        (Mat::<T::Real>::zeros(3 * formed + 4, n)?, Buffer::zeroed(&[8 * n, size_of::<i32>()])?);
    let arrays = [d, e, u.data_mut(), vt.data_mut(), work.data_mut()].map(bytemuck::cast_slice_mut);
    // SAFETY: each array has the size that bdsdc documents; without vectors it leaves `u` and `vt` alone.
    if unsafe { T::bdsdc(vectors > 0, int(n)?, arrays, iwork.as_mut_slice()) } != 0 {
        return Ok(None);
    }
    #[cfg(test)]
    if FAIL_BDSDC.replace(FAIL_BDSDC.get().saturating_sub(1)) > 0 {
        return Ok(None);
    }
    drop(work);
    cx.spend(3.0 * (n * n) as f64 * formed as f64)?;
    let left = Mat::from_fn(m, vectors, |i, j| if i < n { u.col(j)[i].cast() } else { T::ZERO })?;
    let right = Mat::from_fn(n, vectors, |i, j| vt.col(i)[j].cast())?;
    drop((u, vt));
    let s = reduced.bands.col(0).iter().map(|value| value.re()).collect();
    Ok(Some(([reduced.reflect(cx, b'Q', left)?, reduced.reflect(cx, b'P', right)?], s)))
}

fn reduce<T: Scalar>(cx: &Context, a: MatRef<'_, T>) -> Result<Reduced<T>> {
    let (m, n) = (a.rows(), a.cols());
    // Each array has a spare column, for the reason that `lapack_svd` gives.
    let (mut reflectors, mut x, mut y) =
        (Mat::zeros(m, n + 1)?, Mat::zeros(m, PANEL + 1)?, Mat::zeros(n, PANEL + 1)?);
    let (mut bands, mut taus) = (Mat::<T::Real>::zeros(n, 2)?, Mat::zeros(n, 2)?);
    reflectors.view_mut().col_range(0..n).copy_from(a);
    for first in (0..n).step_by(PANEL) {
        let (rows, cols, width) = (m - first, n - first, PANEL.min(n - first));
        let mut rest = reflectors.view_mut().row_range(first..m).col_range(first..n);
        cx.spend(2.0 * T::FLOPS * (rows * cols * width) as f64)?;
        let ((d, e), (tau_q, tau_p)) =
            (bands.data_mut()[first..].split_at_mut(n), taus.data_mut()[first..].split_at_mut(n));
        let panel = Panel {
            bands: [d, e].map(bytemuck::cast_slice_mut),
            tau_q,
            tau_p,
            x: x.view_mut().raw(),
            y: y.view_mut().raw(),
        };
        // SAFETY: `rest` is `rows x cols`, the bands and factors have `width` elements or more, and `x` and `y`
        // have that many columns of `rows` and of `cols`.
        unsafe { T::labrd([int(rows)?, int(cols)?, int(width)?], rest.raw(), panel)? };

        let (done, right) = rest.split_cols(width);
        let (top, mut corner) = right.split_rows(width);
        let (x, y) = (x.view().block(width..rows, 0..width), y.view().block(width..cols, 0..width));
        gemm(cx, -1.0, done.view().row_range(width..rows), y.h(), 1.0, corner.reborrow())?;
        gemm(cx, -1.0, x, top.view(), 1.0, corner)?;
    }
    Ok(Reduced { reflectors, bands, taus })
}

impl<T: Scalar> Reduced<T> {
    /// `Q c` or `P c`, by LAPACK's letter.
    fn reflect(&mut self, cx: &Context, which: u8, mut c: Mat<T>) -> Result<Mat<T>> {
        /// Columns for which one call takes a moment.
        const COLUMNS: usize = 320;
        let (m, n, rows) = (self.reflectors.rows(), self.taus.rows(), c.rows());
        let (tau, other) = if which == b'Q' { (self.taus.col(0), n) } else { (self.taus.col(1), m) };
        assert!(rows + other == m + n);
        for part in c.data_mut().chunks_mut(rows * COLUMNS) {
            cx.spend(T::FLOPS * (part.len() * n) as f64)?;
            let (size, a) =
                ([int(rows)?, int(part.len() / rows)?, int(other)?, int(m)?], self.reflectors.data_mut());
            // SAFETY: the reflectors are those of an `m x n` matrix, and `part` has the rows of Q or of P.
            let info =
                with_workspace(m, |work, lwork| unsafe { T::unmbr(which, size, a, tau, part, work, lwork) })?;
            ensure!(info == 0, Internal, "ormbr returned info = {info}");
        }
        Ok(c)
    }
}
