//! Leading singular vectors from the Gram matrix of the short side, in a small part of the time of an SVD.
//!
//! The Gram matrix squares the condition: each squared singular value is off by a few epsilons of the
//! largest. Callers must check that this resolves the values that they need.

use super::product::outer_gram;
use super::routines::int;
use super::tridiagonal::Tridiagonal;
use super::workspace::with_workspace;
use super::{Mat, MatRef, Operand, Scalar};
use crate::context::Context;
use crate::error::{Result, ensure};

/// The rows and columns that one call of latrd reduces.
const PANEL: usize = 16;
/// Vectors for which one call of ormtr takes a moment.
const COLUMNS: usize = 320;

/// The Gram matrix `Q T Q^H` of a matrix's short side, with a real tridiagonal T.
pub(crate) struct Gram<T> {
    /// Q, as hetrd leaves it.
    reflectors: Mat<T>,
    taus: Mat<T>,
    tridiagonal: Tridiagonal,
}

impl<T: Scalar> Gram<T> {
    /// `a` or its adjoint, whichever has no more rows than columns.
    pub fn wide(a: MatRef<'_, T>) -> Operand<'_, T> {
        if a.rows() <= a.cols() { a.into() } else { a.h() }
    }

    /// Takes the steps of hetrd one by one, so that a call can be cancelled. `a` must not be empty.
    pub fn new(cx: &Context, a: MatRef<'_, T>) -> Result<Self> {
        let n = a.rows().min(a.cols());
        assert!(n > 0);
        // OpenBLAS's complex gemv reads one element past a row, so each array has a spare column.
        let (mut reflectors, mut w) = (Mat::zeros(n, n + 1)?, Mat::zeros(n, PANEL + 1)?);
        let (mut taus, mut above) = (Mat::zeros(n, 1)?, Mat::<T::Real>::zeros(n, 1)?);
        outer_gram(cx, Self::wide(a), reflectors.view_mut().col_range(0..n))?;
        ensure!(
            (0..n).all(|j| reflectors.col(j)[j].is_finite()),
            Value,
            "a value overflowed in a Gram matrix; scale the input down"
        );
        for order in (1..=n).rev().step_by(PANEL) {
            let rest = order.saturating_sub(PANEL);
            let (width, above) = (int(order - rest)?, bytemuck::cast_slice_mut(above.data_mut()));
            let mut corner = reflectors.view_mut().row_range(0..order).col_range(0..order);
            cx.spend(2.0 * T::FLOPS * (order * order * PANEL) as f64)?;
            // SAFETY: `corner` is square, the band and the factors have its order or more, and `w` has
            // `width` columns of that length.
            unsafe {
                T::latrd(int(order)?, width, corner.raw(), above, taus.data_mut(), w.view_mut().raw())?
            };
            let (mut left, panel) = corner.split_cols(rest);
            // SAFETY: the first `rest` rows of `panel` and of `w` have `width` columns, and lie apart from
            // the `rest x rest` corner of `left`.
            unsafe { T::her2k(int(rest)?, width, panel.view().raw(), w.view().raw(), left.raw())? };
        }
        let bands = Mat::from_fn(n, 2, |j, band| [reflectors.col(j)[j].re(), above.data()[j].re()][band])?;
        Ok(Self { reflectors, taus, tridiagonal: Tridiagonal::new(bands)? })
    }

    /// All `min(m, n)` squared singular values, falling. Rounding can leave the least a little below zero.
    pub fn squares(&self) -> &[f64] {
        self.tridiagonal.values()
    }

    /// The first `count` left singular vectors of [`wide`](Self::wide).
    pub fn vectors(&mut self, cx: &Context, count: usize) -> Result<Mat<T>> {
        let (n, mut vectors) = (self.taus.rows(), self.tridiagonal.vectors(cx, count)?.view().scaled(1.0)?);
        for part in vectors.data_mut().chunks_mut(n * COLUMNS) {
            cx.spend(T::FLOPS * (part.len() * n) as f64)?;
            let (rows, cols, a, taus) =
                (int(n)?, int(part.len() / n)?, self.reflectors.data_mut(), self.taus.data());
            // SAFETY: the reflectors are those of an `n x n` matrix, and `part` is `n x cols`.
            let info = with_workspace(n + (65 << 6), |work, lwork| unsafe {
                // The size that ormtr asks for leaves out its block reflector, and would make it run unblocked.
                T::unmtr(rows, cols, a, taus, part, work, if lwork < 0 { lwork } else { lwork + (65 << 6) })
            })?;
            ensure!(info == 0, Internal, "ormtr returned info = {info}");
        }
        Ok(vectors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{C32, C64, backend, product, qr, singular_values};

    /// Checks against the SVD's values, and that the vectors are orthonormal eigenvectors.
    fn check<T: Scalar>(a: &Mat<T>, count: usize) {
        let cx = &Context::new(1);
        let (mut gram, values) = (Gram::new(cx, a.view()).unwrap(), singular_values(cx, a.view()).unwrap());
        let slack = 300.0 * T::EPSILON * values[0] * values[0];
        assert!(
            values.iter().zip(gram.squares()).all(|(value, square)| (value * value - square).abs() <= slack)
        );
        let (u, wide) = (gram.vectors(cx, count).unwrap(), Gram::wide(a.view()));
        let image = product(cx, wide.h(), &u).unwrap();
        let (inner, turned) = (product(cx, u.h(), &u).unwrap(), product(cx, image.h(), &image).unwrap());
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            let one = f64::from(i == j);
            assert!((inner.col(j)[i] - T::real(one)).abs2().sqrt() <= 300.0 * T::EPSILON, "{i} {j}");
            assert!(
                (turned.col(j)[i] - T::real(one * values[j] * values[j])).abs2().sqrt() <= slack,
                "{i} {j}"
            );
        }
    }

    fn with_values<T: Scalar>(rows: usize, cols: usize, value: fn(usize) -> f64) -> Mat<T> {
        let (cx, wave) = (&Context::new(1), |k: usize| (0.37 * (k * k % 1009) as f64).sin());
        let [mut u, v] = [rows, cols].map(|extent| {
            let entry = |i: usize, j: usize| T::new(wave(extent + 3 * i + i * j), wave(i + 5 * j));
            let mut basis = Mat::from_fn(extent, rows.min(cols), entry).unwrap();
            qr(cx, &mut basis).unwrap();
            basis
        });
        u.view_mut().scale_cols(value);
        product(cx, &u, v.h()).unwrap()
    }

    #[test]
    fn vectors_are_right_for_any_spectrum_and_either_side() {
        let _permit = backend::admit(1, &|| Ok(())).unwrap();
        let spectra: [fn(usize) -> f64; 6] = [
            |j| 1.0 / (1 + j) as f64,
            |j| 0.3f64.powi(j as i32),
            |j| 1.0 / (1 + j / 7) as f64,
            |j| f64::from(j < 3),
            |_| 1.0,
            |_| 0.0,
        ];
        for value in spectra {
            for (rows, cols, count) in [(70, 50, 20), (33, 41, 33), (1, 5, 1), (17, 17, 0), (2, 2, 2)] {
                check(&with_values::<f64>(rows, cols, value), count);
                check(&with_values::<C64>(rows, cols, value), count);
                check(&with_values::<C32>(rows, cols, value), count);
            }
            check(&Mat::<f64>::diagonal(&(0..40).rev().map(value).collect::<Vec<_>>()).unwrap(), 25);
        }
    }
}
