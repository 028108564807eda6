//! Completion and robust PCA: the choices before the solver starts, and its two stages.

use super::data::{Source, Units, spread};
use super::grid::Axis;
use super::holdout::Holdout;
use super::options::{Recovered, Recovery};
use super::penalty::{Penalty, is_learned};
use super::schedule::{Plan, Progress, SHARPENING_STEPS, Schedule};
use super::shrink::{gain, shrink_flops};
use super::smooth::{CHANNELS, Survey, interpolate};
use super::solver::Solver;
use crate::algebra::{Algebra, finite};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{Mat, Scalar};
use crate::runtime::run;
use crate::tensor::{Axes, DType, Missing, Tensor, with_scalar};
use crate::transform::{Domain, Transform};

/// Fills the gaps of `a`, so that its differences along the smooth axes have a low tubal rank.
///
/// The observed entries come back unchanged.
pub fn complete(a: Tensor<'_>, options: &Recovery<'_>) -> Result<Recovered> {
    ensure!(options.weight.is_none(), Value, "weight is given, but only robust_pca takes one");
    recover(a, options, false)
}

/// Splits `a` into a tensor like that of [`complete`] and sparse outliers. It fills gaps too.
pub fn robust_pca(a: Tensor<'_>, options: &Recovery<'_>) -> Result<Recovered> {
    recover(a, options, true)
}

/// One call's options, in a form that can cross threads.
struct Job<'a> {
    outliers: bool,
    smooth: Option<&'a [usize]>,
    transform: Option<Transform<'a>>,
    may_turn: bool,
    weight: Option<f64>,
    tol: Option<f64>,
    max_steps: usize,
    seed: u64,
}

/// How the solver ended.
struct Outcome {
    steps: usize,
    converged: bool,
    holdout_error: Option<f64>,
}

fn recover(a: Tensor<'_>, options: &Recovery<'_>, outliers: bool) -> Result<Recovered> {
    /// A smaller `tol` needs double precision. Without one, single precision is far finer than the result.
    const SINGLE_TOL: f64 = 1e-4;
    Tensor::check_shape("a", a.axes())?;
    options.check(a.axes())?;
    let source = Source::new(a, options.missing.unwrap_or(Missing::NAN))?;
    let Recovery { smooth, transform, keep_slice_axes, weight, tol, seed, .. } = *options;
    // A transform, a weight and the convex problem all belong to the slices that the caller has in mind.
    let may_turn = !keep_slice_axes && a.axes().is_plain() && transform.is_none() && weight.or(tol).is_none();
    let max_steps = options.max_steps.unwrap_or(if tol.is_some() { 1000 } else { 100 });
    let job = Job { outliers, smooth, transform, may_turn, weight, tol, max_steps, seed };

    let dtype = Algebra::new(transform.unwrap_or_default()).result_dtype(&[a.dtype()]);
    let working = DType::floating(tol.is_none_or(|tol| tol >= SINGLE_TOL), dtype.is_complex());
    let terms =
        smooth.map_or(a.axes().extents().iter().filter(|&&extent| extent > CHANNELS).count(), <[_]>::len);
    let shrinkages = terms.max(1) * max_steps.min(if tol.is_some() { 100 } else { 13 });
    run(
        &options.control,
        shrinkages as f64 * shrink_flops(a.shape()),
        |cx| with_scalar!(working, T => job.run::<T>(cx, source, dtype)),
    )
}

impl Job<'_> {
    fn run<T: Scalar>(&self, cx: &Context, mut source: Source<'_>, dtype: DType) -> Result<Recovered> {
        let (axes, units) = (source.a.axes(), Units::new(cx, source, self.outliers)?);
        let mut data = units.load::<T>(cx, source)?;
        let surveys =
            cx.map(axes.order(), |k| Survey::new(cx, data.data(), units.observed, Axis::new(axes, k)))?;
        let is_smooth = |&k: &usize| match self.smooth {
            Some(smooth) => smooth.contains(&k) && axes.extents()[k] > 1,
            None => surveys[k].is_smooth,
        };
        let smooth: Vec<usize> = (0..axes.order()).filter(is_smooth).collect();
        if let Some(turned) = photo_slice_axes(axes, &smooth).filter(|_| self.may_turn) {
            drop(data);
            source = source.with_slice_axes(turned)?;
            data = units.load(cx, source)?;
        }

        let along: Vec<_> = smooth.iter().map(|&k| (Axis::new(source.a.axes(), k), surveys[k])).collect();
        let (mut x, outcome) = self.solve(cx, source.a.axes(), data.data_mut(), &units, &along)?;
        units.mark_unchanged(x.data_mut(), data.data());
        drop(data);
        let (tensor, outliers) = units.restore(cx, source, x.data(), (dtype, axes), self.outliers)?;
        let (tensor, outliers) = (finite(cx, tensor)?, outliers.map(|rest| finite(cx, rest)).transpose()?);
        let (Outcome { steps, converged, holdout_error }, slice_axes) =
            (outcome, source.a.axes().slice_axes());
        Ok(Recovered { tensor, outliers, steps, converged, holdout_error, smooth, slice_axes })
    }

    /// Runs the solver in two stages: until it rests, and then with the entries that were held out and, unless
    /// the convex problem is asked for, with the schedule's finishing touches.
    fn solve<T: Scalar>(
        &self,
        cx: &Context,
        axes: Axes,
        data: &mut [T],
        units: &Units,
        smooth: &[(Axis, Survey)],
    ) -> Result<(Mat<T>, Outcome)> {
        let is_complete = !self.outliers && units.observed == data.len();
        let holdout =
            if self.outliers || is_complete { None } else { Holdout::hide(data, units.observed, self.seed) };
        let mut run = self.start(cx, axes, data, smooth)?;
        if is_complete {
            return Ok((run.solver.into_x(), Outcome { steps: 0, converged: true, holdout_error: None }));
        }

        let reserved = if holdout.is_some() { SHARPENING_STEPS.min(self.max_steps / 2) } else { 0 };
        let mut converged = run.stage(cx, data, holdout.as_ref(), self.max_steps - reserved)?;
        let holdout_error = holdout.map(|holdout| {
            let error = holdout.error(run.solver.x());
            let size = holdout.root_mean(|_, value| units.uncentred(value).norm_sqr());
            holdout.reveal(data);
            if error > 0.0 { error / size } else { 0.0 }
        });
        match (self.tol, self.outliers) {
            (None, true) => run.schedule.reweight(share_of_outliers(run.solver.x(), data, units.observed)),
            (None, false) => run.schedule.sharpen(),
            (Some(_), _) => (),
        }
        if self.tol.is_none() || holdout_error.is_some() {
            converged &= run.stage(cx, data, None, self.max_steps)?;
        }
        Ok((run.solver.into_x(), Outcome { steps: run.steps, converged, holdout_error }))
    }

    fn start<T: Scalar>(
        &self,
        cx: &Context,
        axes: Axes,
        data: &[T],
        smooth: &[(Axis, Survey)],
    ) -> Result<Run<'_, T>> {
        let (x, [m, n, _]) = (interpolate(cx, data, smooth)?, axes.shape());
        // A basis for tubes of some length cannot be learned from fewer tubes than that.
        let is_learnable = axes.tube_extents().iter().all(|&extent| extent < data.len() / extent);
        let transform = self.transform.unwrap_or(if is_learnable { Transform::U } else { Transform::Dct });
        let weight = match self.weight {
            _ if !self.outliers => f64::INFINITY,
            None => (m.max(n) as f64).sqrt().recip(),
            Some(weight) => {
                let start = Tensor::of_scalars(x.data(), axes.shape()).with_axes(axes);
                weight * gain(&Domain::for_tensor(cx, transform, start)?)?.sqrt()
            }
        };
        let plan = Plan {
            outliers: self.outliers,
            warm: !self.outliers && !smooth.is_empty(),
            learned: is_learned(transform),
            tol: self.tol,
            unit: (m.max(n) as f64).sqrt() / smooth.len().max(1) as f64,
        };
        let (schedule, smooth) =
            (Schedule::new(plan, spread(x.data())), smooth.iter().map(|&(axis, _)| axis));
        let solver =
            Solver::new(x, &smooth.collect::<Vec<_>>(), weight, || Penalty::new(cx, axes, transform))?;
        Ok(Run { solver, schedule, steps: 0 })
    }
}

/// The solver under its schedule.
struct Run<'a, T> {
    solver: Solver<'a, T>,
    schedule: Schedule,
    steps: usize,
}

impl<T: Scalar> Run<'_, T> {
    /// Takes steps until the schedule ends the stage, or else until there have been `limit` in all.
    fn stage(
        &mut self,
        cx: &Context,
        data: &[T],
        holdout: Option<&Holdout<T>>,
        limit: usize,
    ) -> Result<bool> {
        while self.steps < limit {
            let motion = self.solver.step(cx, data, self.schedule.step())?;
            self.steps += 1;
            let x = self.solver.x();
            if self.schedule.advance(Progress {
                motion,
                spread: spread(x),
                error: holdout.map(|held| held.error(x)),
            }) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The share of the observed entries that lie clearly off `x`.
fn share_of_outliers<T: Scalar>(x: &[T], data: &[T], observed: usize) -> f64 {
    let clearly = 0.25 * spread(x);
    x.iter().zip(data).filter(|&(&x, &entry)| (entry - x).abs2() > clearly * clearly).count() as f64
        / observed as f64
}

/// A colour photo comes out better from slices of one column in all channels, with the transform along its rows.
fn photo_slice_axes(axes: Axes, smooth: &[usize]) -> Option<[usize; 2]> {
    let [m, n, p] = axes.shape();
    (smooth == [0, 1] && (2..=CHANNELS).contains(&p) && m.max(n) <= 2 * m.min(n)).then_some([0, 2])
}
