//! All eigenvalues of a real symmetric tridiagonal matrix, and the vectors of the largest.

use super::routines::int;
use super::{Buffer, Mat, MatMut, Orthogonality, orthonormalize};
use crate::context::Context;
use crate::error::{Result, ensure};

/// Inverse iteration finds independent vectors for values that lie this share of the norm apart.
const APART: f64 = 1e-11;

pub(super) struct Tridiagonal {
    /// The diagonal and the band beside it, over the largest eigenvalue.
    bands: Mat<f64>,
    values: Mat<f64>,
}

impl Tridiagonal {
    /// For the finite bands of a matrix that is positive semi-definite up to rounding.
    pub fn new(mut bands: Mat<f64>) -> Result<Self> {
        let (n, mut info) = (bands.rows(), 0);
        let (mut values, mut beside) =
            (bands.view().col_range(0..1).to_mat()?, bands.view().col_range(1..2).to_mat()?);
        // SAFETY: both arrays have `n` elements.
        unsafe { lapack::dsterf(int(n)?, values.data_mut(), beside.data_mut(), &mut info) };
        ensure!(info == 0, Numerical, "sterf did not converge on a matrix of order {n}");
        values.data_mut().reverse();
        let norm = values.data()[0].max(f64::MIN_POSITIVE);
        bands.view_mut().scale_cols(|_| 1.0 / norm);
        Ok(Self { bands, values })
    }

    /// The eigenvalues, falling.
    pub fn values(&self) -> &[f64] {
        self.values.data()
    }

    /// Orthonormal vectors for the first `count` values.
    ///
    /// stein would orthogonalise one vector at a time among all values below a thousandth of the norm, which
    /// for most data are nearly all. So it gets only the close clusters, and one QR does the rest.
    pub fn vectors(&self, cx: &Context, count: usize) -> Result<Mat<f64>> {
        let (n, norm) = (self.bands.rows(), self.values()[0]);
        if norm < f64::MIN_POSITIVE {
            return Mat::from_fn(n, count, |i, j| f64::from(i == j));
        }
        let mut vectors = Mat::zeros(n, count)?;
        let (mut rest, mut clusters) = (vectors.view_mut(), Vec::new());
        for values in self.values()[..count].chunk_by(|high, low| high - low < APART * norm) {
            let (cluster, after) = rest.split_cols(values.len());
            clusters.push((values, cluster));
            rest = after;
        }
        cx.for_each(&mut clusters, |_, (values, cluster)| self.iterate(cx, values, cluster.reborrow()))?;
        orthonormalize(cx, &mut vectors, Orthogonality::Full)?;
        Ok(vectors)
    }

    /// Inverse iteration for falling `values`.
    fn iterate(&self, cx: &Context, values: &[f64], mut vectors: MatMut<'_, f64>) -> Result<()> {
        let (n, count, norm) = (self.bands.rows(), values.len(), self.values()[0]);
        cx.spend((n * count) as f64 * (1000.0 + 50.0 * count as f64))?;
        // stein takes rising values, and the matrix as one block.
        let rising = Mat::from_fn(n, 1, |j, _| values[count.saturating_sub(j + 1)] / norm)?;
        let (mut work, mut integers) =
            (Mat::zeros(n, 5 + count)?, Buffer::zeroed(&[4, n, size_of::<i32>()])?);
        let (found, work) = work.data_mut().split_at_mut(n * count);
        let (blocks, rest) = integers.as_mut_slice::<i32>().split_at_mut(n);
        let (ends, rest) = rest.split_at_mut(n);
        let ((pivots, failed), order, mut info) = (rest.split_at_mut(n), int(n)?, 0);
        blocks.fill(1);
        ends[0] = order;
        let (d, e) = (self.bands.col(0), self.bands.col(1));
        // SAFETY: `found` is `n x count`, `work` has `5n` elements, and each other array has `n`.
        unsafe {
            lapack::dstein(
                order,
                d,
                e,
                int(count)?,
                rising.data(),
                blocks,
                ends,
                found,
                order,
                work,
                pivots,
                failed,
                &mut info,
            )
        };
        // A vector that stein calls unconverged lies in a cluster, where any direction serves.
        let finite = found.iter().all(|value| value.is_finite());
        ensure!(info >= 0 && finite, Numerical, "stein failed on a matrix of order {n}");
        found
            .chunks_exact(n)
            .rev()
            .enumerate()
            .for_each(|(j, vector)| vectors.col_mut(j).copy_from_slice(vector));
        Ok(())
    }
}
