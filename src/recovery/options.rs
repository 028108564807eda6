//! What [`complete`](super::complete) and [`robust_pca`](super::robust_pca) take and return.

use crate::error::{Result, ensure};
use crate::runtime::Control;
use crate::tensor::{Array, Axes, Missing};
use crate::transform::Transform;

/// The options of [`complete`](super::complete) and [`robust_pca`](super::robust_pca).
///
/// Start from `Recovery::default()`, which leaves every choice to the data.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Recovery<'a> {
    /// What marks the gaps; NaN by default.
    pub missing: Option<Missing<'a>>,
    /// The axes along which neighbours resemble each other. None at all gives the plain nuclear norm.
    pub smooth: Option<&'a [usize]>,
    /// A multiple of a unitary transform. The default is `u`, learned anew at each step, or the DCT where a tube
    /// axis is too long to learn from the rest.
    pub transform: Option<Transform<'a>>,
    /// Keeps the slice axes 0 and 1 where others would serve better, as for a colour photo.
    pub keep_slice_axes: bool,
    /// For `robust_pca`: what an outlier costs beside the nuclear norm. The default is `1 / sqrt(ℓ max(m, n))`.
    pub weight: Option<f64>,
    /// Solve the convex problem, until a step changes the result by less than this share of its spread.
    /// Without it the solver stops once the result has stopped improving.
    pub tol: Option<f64>,
    /// The most steps: 100 by default, and 1000 with `tol`.
    pub max_steps: Option<usize>,
    /// Chooses the entries that [`Recovered::holdout_error`] is measured on.
    pub seed: u64,
    /// Threads and progress.
    pub control: Control<'a>,
}

/// The result of [`complete`](super::complete) or [`robust_pca`](super::robust_pca).
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovered {
    /// The tensor without gaps and outliers, with the axes of the input.
    pub tensor: Array,
    /// From `robust_pca`: the input minus `tensor`, and 0 at the gaps.
    pub outliers: Option<Array>,
    /// The steps that the solver took.
    pub steps: usize,
    /// False if the solver stopped at `max_steps`.
    pub converged: bool,
    /// From `complete`: the relative error on a few observed entries that the solver did not see until its last
    /// steps. It is optimistic for large gaps. There is none without gaps, or with under 500 observed entries.
    pub holdout_error: Option<f64>,
    /// The axes that were taken for smooth, rising.
    pub smooth: Vec<usize>,
    /// The axes that formed a slice.
    pub slice_axes: [usize; 2],
}

impl Recovery<'_> {
    pub(super) fn check(&self, axes: Axes) -> Result<()> {
        if let Some(weight) = self.weight {
            ensure!(
                weight > 0.0 && weight.is_finite(),
                Value,
                "weight is {weight}, but must be finite and above 0"
            );
        }
        if let Some(tol) = self.tol {
            ensure!(tol > 0.0 && tol < 1.0, Value, "tol is {tol}, but must lie between 0 and 1");
        }
        ensure!(self.max_steps != Some(0), Value, "max_steps is 0, but must be at least 1");
        for &axis in self.smooth.unwrap_or_default() {
            ensure!(
                axis < axes.order(),
                Value,
                "smooth names axis[{axis}], which a tensor of {axes} does not have"
            );
        }
        self.transform.map_or(Ok(()), |transform| transform.parts(axes).map(drop))
    }
}
