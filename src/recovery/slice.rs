//! Gives one slice new singular values, by the cheapest route that is accurate enough.

use crate::context::Context;
use crate::error::Result;
use crate::linalg::{
    Gram, Mat, MatMut, MatRef, Orthogonality, Scalar, Svd, gemm, orthonormalize, product, singular_values,
    svd,
};
use crate::tensor::Array;

/// Columns that a tracked basis has beyond the kept values, to notice one that rises above the threshold.
const SPARE: usize = 4;

/// What becomes of a slice's singular values.
#[derive(Clone, Copy)]
pub(super) struct Rule<'a> {
    /// The new value, from the index and the old value. A larger old value never gives a smaller new one.
    pub new_value: &'a dyn Fn(usize, f64) -> f64,
    /// The error that the slice may get, relative to what it holds besides its first singular triplet.
    pub accuracy: f64,
}

/// Whether a Gram matrix with the eigenvalues `squares` resolves the singular values down to `least`.
///
/// The first value is left out of the scale, so that a large mean cannot excuse errors in the rest.
fn resolves<T: Scalar>(squares: &[f64], least: f64, accuracy: f64) -> bool {
    let rest = root(squares[1..].iter().sum());
    T::EPSILON * squares[0] <= accuracy * least * rest.max(least)
}

fn root(square: f64) -> f64 {
    square.max(0.0).sqrt()
}

/// All singular values of `a`, falling. `accuracy` is as in [`Rule`].
pub(super) fn values<T: Scalar>(cx: &Context, a: MatRef<'_, T>, accuracy: f64) -> Result<Vec<f64>> {
    let gram = Gram::new(cx, a)?;
    let values: Vec<f64> = gram.squares().iter().copied().map(root).collect();
    if resolves::<T>(gram.squares(), values[values.len() - 1], accuracy) {
        return Ok(values);
    }
    drop(gram);
    singular_values(cx, a)
}

/// The largest singular value of `a`, which a Gram matrix always resolves.
pub(super) fn largest_value<T: Scalar>(cx: &Context, a: MatRef<'_, T>) -> Result<f64> {
    Ok(root(Gram::new(cx, a)?.squares()[0]))
}

impl Rule<'_> {
    /// Changes `a` in place, and returns the new values up to the last that is not zero.
    ///
    /// `tracked` carries the leading singular vectors from one call to the next, for a slice that changes
    /// little between them. While they are few, one step of subspace iteration replaces the full Gram matrix.
    pub fn apply<T: Scalar>(
        self,
        cx: &Context,
        mut a: MatMut<'_, T>,
        mut tracked: Option<&mut Option<Array>>,
    ) -> Result<Vec<f64>> {
        let (order, norm) = (a.rows().min(a.cols()), a.view().energy().sqrt());
        if (0..order).all(|j| (self.new_value)(j, norm) == 0.0) {
            a.fill_zero();
            return Ok(Vec::new());
        }
        let spare = if tracked.is_some() { SPARE } else { 0 };
        let found = match tracked.as_mut().and_then(|tracked| tracked.take()) {
            Some(start) => self.by_iteration(cx, a.view(), start.mat())?,
            None => None,
        };
        let found = if found.is_some() { found } else { self.by_gram(cx, a.view(), spare)? };
        let Some(Leading { vectors, values }) = found else { return self.by_svd(cx, a) };

        let new_values = self.new_values(&values);
        let kept = vectors.view().col_range(0..new_values.len());
        let mut scaled = kept.to_mat()?;
        scaled.view_mut().scale_cols(|j| new_values[j] / values[j]);
        if a.rows() <= a.cols() {
            gemm(cx, 1.0, &scaled, &product(cx, kept.h(), a.view())?, 0.0, a)?;
        } else {
            gemm(cx, 1.0, &product(cx, a.view(), kept)?, scaled.h(), 0.0, a)?;
        }
        if let Some(tracked) = tracked.filter(|_| 3 * vectors.cols() <= order) {
            *tracked = Some(Array::from_mat(vectors));
        }
        Ok(new_values)
    }

    fn new_values(self, values: &[f64]) -> Vec<f64> {
        let mut new: Vec<f64> =
            values.iter().enumerate().map(|(j, &value)| (self.new_value)(j, value)).collect();
        new.truncate(new.iter().rposition(|&value| value > 0.0).map_or(0, |last| last + 1));
        new
    }

    /// The triplets that the rule keeps and `spare` more, unless rounding in the Gram matrix would spoil them.
    fn by_gram<T: Scalar>(self, cx: &Context, a: MatRef<'_, T>, spare: usize) -> Result<Option<Leading<T>>> {
        let mut gram = Gram::new(cx, a)?;
        let squares = gram.squares();
        // A value that rounding may have pushed below the threshold counts as kept.
        let doubt = 4.0 * T::EPSILON * squares[0];
        let last = (0..squares.len()).rfind(|&j| (self.new_value)(j, root(squares[j] + doubt)) > 0.0);
        let is_spoilt =
            |j: usize| squares[j] <= 0.0 || !resolves::<T>(squares, root(squares[j]), self.accuracy);
        if last.is_some_and(is_spoilt) {
            return Ok(None);
        }
        let count = last.map_or(0, |last| last + 1) + spare;
        let values: Vec<f64> = squares.iter().take(count).copied().map(root).collect();
        Ok(Some(Leading { vectors: gram.vectors(cx, values.len())?, values }))
    }

    /// The same from a step of subspace iteration, unless the basis has become too narrow.
    fn by_iteration<T: Scalar>(
        self,
        cx: &Context,
        a: MatRef<'_, T>,
        start: MatRef<'_, T>,
    ) -> Result<Option<Leading<T>>> {
        let (wide, tall) = (Gram::wide(a), Gram::wide(a).h());
        let mut basis = product(cx, wide, &product(cx, tall, start)?)?;
        orthonormalize(cx, &mut basis, Orthogonality::Full)?;
        match self.by_gram(cx, product(cx, tall, &basis)?.view(), SPARE)? {
            Some(Leading { vectors, values })
                if self.new_values(&values).len() + SPARE / 2 <= basis.cols() =>
            {
                Ok(Some(Leading { vectors: product(cx, &basis, &vectors)?, values }))
            }
            _ => Ok(None),
        }
    }

    fn by_svd<T: Scalar>(self, cx: &Context, a: MatMut<'_, T>) -> Result<Vec<f64>> {
        let Svd { mut u, s, v } = svd(cx, a.view(), usize::MAX)?;
        let new_values = self.new_values(&s);
        let mut u = u.view_mut().col_range(0..new_values.len());
        u.scale_cols(|j| new_values[j]);
        gemm(cx, 1.0, u.view(), v.view().col_range(0..new_values.len()).h(), 0.0, a)?;
        Ok(new_values)
    }
}

/// The first singular values of a slice, with the singular vectors of its short side.
struct Leading<T> {
    vectors: Mat<T>,
    values: Vec<f64>,
}
