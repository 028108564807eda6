//! Lower ranks and the SVD form, both from the SVD of each core.

use super::{Accuracy, Factors, SliceFactors, Triple, allowed_share, choose_ranks};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{Mat, MatRef, Scalar, Svd, householder_qr, svd};
use crate::options::Goal;
use crate::runtime::{Control, run};
use crate::tensor::{Array, with_scalar};
use crate::transform::Spectrum;

/// `Â = U * S * V^H` under the transform's product, as tensors in the original domain.
///
/// They have the axes of Â, with other extents along the two slice axes.
///
/// In each transformed slice S is diagonal and falls, U and V have orthonormal columns, and the first entry
/// of largest magnitude in each column of U is real and positive.
#[derive(Debug)]
pub struct SvdForm {
    /// `m x r x p`, where `r` is the tubal rank.
    pub u: Array,
    /// `r x r x p`.
    pub s: Array,
    /// `n x r x p`.
    pub v: Array,
}

/// The SVD of one core, of any type.
struct Core {
    u: Array,
    s: Vec<f64>,
    v: Array,
}

impl Factors {
    /// The best approximation of this result at a lower rank or a looser tolerance. Its cores are diagonal.
    ///
    /// It keeps the gaps of this one. If there are any, its error is an estimate.
    pub fn truncate(&self, goal: Goal, control: &Control<'_>) -> Result<Self> {
        if let Goal::Tol(tol) = goal.checked()? {
            goal.check_reachable(self.source, &self.domain)?;
            let reached = self.rel_error();
            ensure!(
                tol >= reached,
                Value,
                "tol is {tol:?}, but must be at least this result's own error, {reached:.3e}"
            );
        }
        let Some(gaps) = &self.gaps else {
            return run(control, self.svd_flops(), |cx| self.truncated(cx, goal));
        };
        run(control, self.svd_flops() + 2.0 * self.block_flops(self.shape()), |cx| {
            // What is dropped counts only on the observed entries. There it is nearly orthogonal to the error.
            let (mut lower, Accuracy { norm, rel_error, estimated }) =
                (self.truncated(cx, goal)?, self.accuracy);
            if lower.ranks() != self.ranks() && norm > 0.0 {
                let dropped = self.observed_distance(cx, &lower, gaps)? / norm;
                lower.accuracy = Accuracy { norm, rel_error: rel_error.hypot(dropped), estimated: true };
            } else {
                lower.accuracy = Accuracy { norm, rel_error, estimated };
            }
            Ok(lower)
        })
    }

    /// The SVD form of Â.
    pub fn svd(&self, control: &Control<'_>) -> Result<SvdForm> {
        run(control, self.svd_flops(), |cx| self.truncated(cx, Goal::Rank(usize::MAX))?.spatial_form(cx))
    }

    /// The singular values of Â, falling: the norms of the diagonal tubes of S in its SVD form.
    ///
    /// The last values of `auto` can be a fifth below those of A. `t-svd` gives them exactly, and `oversample`
    /// with `power_iters` nearly.
    pub fn singular_values(&self, control: &Control<'_>) -> Result<Vec<f64>> {
        run(control, self.svd_flops(), |cx| {
            let values: Vec<_> = self.cores(cx, false)?.into_iter().map(|core| core.s).collect();
            self.domain.tube_norms(cx, &values)
        })
    }

    fn svd_flops(&self) -> f64 {
        let [m, n, _] = self.shape();
        self.slices
            .iter()
            .map(|slice| 2.0 * (m + n + 50 * slice.rank()) as f64 * (slice.rank() as f64).powi(2))
            .sum()
    }

    fn cores(&self, cx: &Context, vectors: bool) -> Result<Vec<Core>> {
        cx.map(self.slices.len(), |i| {
            with_scalar!(self.slices[i].dtype(), T => {
                let Svd { u, s, v } = svd(cx, self.slices[i].c.mat::<T>(), if vectors { usize::MAX } else { 0 })?;
                Ok(Core { u: Array::from_mat(u), s, v: Array::from_mat(v) })
            })
        })
    }

    pub(crate) fn truncated(&self, cx: &Context, goal: Goal) -> Result<Self> {
        let (cores, Accuracy { norm, rel_error, estimated }) = (self.cores(cx, true)?, self.accuracy);
        let share = |value: &f64| if norm > 0.0 { (value / norm).powi(2) } else { 0.0 };
        let shares: Vec<Vec<f64>> = cores.iter().map(|core| core.s.iter().map(share).collect()).collect();
        let ranks = match goal {
            Goal::Rank(rank) => shares.iter().map(|shares| shares.len().min(rank)).collect(),
            Goal::Tol(tol) => {
                // The error so far may come from a difference of norms in single precision.
                let known = rel_error.powi(2) + (1e-6f64).min(0.03 * rel_error.powi(2));
                let budget = (allowed_share(tol, self.source, self.domain.skew()) - known).max(0.0);
                choose_ranks(
                    &shares.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                    &self.domain.weights(),
                    budget,
                )
                .0
            }
        };
        let dropped =
            self.domain.total(shares.iter().zip(&ranks).map(|(shares, &rank)| shares[rank..].iter().sum()));
        let slices = cx.map(cores.len(), |i| {
            let (slice, core) = (&self.slices[i], &cores[i]);
            with_scalar!(slice.dtype(), T => {
                let core = Svd { u: core.u.mat::<T>().to_mat()?, s: core.s.clone(), v: core.v.mat().to_mat()? };
                Ok(Triple::rotated(cx, [slice.q.mat(), slice.p.mat()], &core, ranks[i])?.into())
            })
        })?;
        let estimated = estimated || (dropped > 0.0 && !self.domain.is_unitary());
        let accuracy = Accuracy { norm, rel_error: rel_error.hypot(dropped.sqrt()), estimated };
        Ok(Self {
            domain: self.domain.clone(),
            slices,
            source: self.source,
            accuracy,
            gaps: self.gaps.clone(),
        })
    }

    /// The factors as tensors in the original domain. Slices of lower rank get more orthonormal columns.
    pub(crate) fn spatial_form(&self, cx: &Context) -> Result<SvdForm> {
        let ([m, n, _], rank, single) = (self.shape(), self.max_rank(), self.source.is_single());
        let bases = |rows: usize, pick: fn(&SliceFactors) -> &Array| {
            let completed = cx.map(self.slices.len(), |i| {
                let basis = pick(&self.slices[i]);
                with_scalar!(basis.dtype(), T => complete(cx, basis.mat::<T>(), rank).map(Array::from_mat))
            })?;
            self.domain
                .array(cx, &Spectrum::from_slices(&self.domain, [rows, rank], single, 1.0, completed.iter())?)
        };
        let cores = Spectrum::from_slices(
            &self.domain,
            [rank; 2],
            single,
            1.0,
            self.slices.iter().map(|slice| &slice.c),
        )?;
        Ok(SvdForm {
            u: bases(m, |slice| &slice.q)?,
            s: self.domain.array(cx, &cores)?,
            v: bases(n, |slice| &slice.p)?,
        })
    }
}

/// Extends an orthonormal basis to `rank` columns.
fn complete<T: Scalar>(cx: &Context, basis: MatRef<'_, T>, rank: usize) -> Result<Mat<T>> {
    let mut wider = Mat::zeros(basis.rows(), rank)?;
    wider.view_mut().col_range(0..basis.cols()).copy_from(basis);
    if rank > basis.cols() {
        householder_qr(cx, &mut wider)?;
        wider.view_mut().col_range(0..basis.cols()).copy_from(basis);
    }
    Ok(wider)
}
