//! Rounds the singular vectors of a result so that they take few bits, and add a given error.
//!
//! All sizes here are relative to the tensor's norm, and weighted so that squared errors add up over slices.

use super::cosine::Cosines;
use super::integers::LARGEST;
use super::model::{Group, LEVELS_PER_OCTAVE, Model, Table, directions, join, parts, split};
use crate::context::Context;
use crate::error::Result;
use crate::factors::Factors;
use crate::linalg::{Mat, Scalar, product, pseudo_inverse_transposed, residual_energy, vectorized};
use crate::options::Goal;
use crate::tensor::{Array, DType, with_scalar};
use crate::transform::TransformKind;

/// A triplet is worth its bytes if its singular value exceeds this times the step and the root of its
/// entries.
const KEEP: f64 = 0.45;
/// Under a half, so that a value near a boundary goes to the cheaper side.
const ROUNDING: f64 = 0.38;
/// The usual squared error of a rounded entry, in squared steps.
const NOISE: f64 = 0.08;
/// Down to this squared error, the right vectors are fitted in single precision.
const SINGLE_FROM: f64 = 1e-8;

/// The singular triplets of one slice.
struct Slice {
    /// The left and the right vectors, of unit length, after their DCT.
    sides: [Table; 2],
    values: Vec<f64>,
    /// The columns of a table that one vector takes.
    parts: usize,
    level: i64,
    /// The step at that level, over the common step. It is near 1.
    stretch: f64,
    /// The index along each tube axis.
    place: Vec<usize>,
}

/// A result that is ready to be rounded at any step.
pub(super) struct Triplets {
    slices: Vec<Slice>,
    transforms: Vec<(TransformKind, Option<Array>)>,
    cosines: Cosines,
    norm: f64,
}

/// A slice whose left vectors are rounded, and whose right ones are fitted to them.
struct Fit {
    left: Mat<f64>,
    right: Mat<f64>,
    error: f64,
}

impl Triplets {
    /// `spare` is about the squared error that rounding will be allowed to add.
    pub fn new(cx: &Context, factors: &Factors, spare: f64) -> Result<Self> {
        let (form, norm) = (factors.truncated(cx, Goal::Rank(usize::MAX))?, factors.norm());
        let (domain, extents) = (&form.domain, form.axes().tube_extents());
        let (weights, order): (_, Vec<_>) = (domain.weights(), domain.stored_in_order().collect());
        let slices = cx.map(order.len(), |k| {
            let i = order[k];
            let (slice, weight) = (&form.stored_slices()[i], weights[i].sqrt());
            let level = (-weight.log2() * LEVELS_PER_OCTAVE).round();
            let (mut place, mut flat) = (extents.clone(), domain.slice_of(i));
            place.iter_mut().rev().for_each(|extent| (*extent, flat) = (flat % *extent, flat / *extent));
            with_scalar!(slice.dtype(), T => {
                let [left, right] = [&slice.q, &slice.p].map(|side| split(side.mat::<T>()));
                Ok(Slice {
                    sides: [left?, right?].map(|entries| Table { blocks: entries.rows(), entries }),
                    values: (0..slice.rank()).map(|j| slice.c.mat::<T>().col(j)[j].re() / norm * weight).collect(),
                    parts: parts::<T>(),
                    level: level as i64,
                    stretch: weight * (level / LEVELS_PER_OCTAVE).exp2(),
                    place,
                })
            })
        })?;
        let mut triplets = Self { slices, transforms: domain.recipe()?.0, cosines: Cosines::new(), norm };
        let (step, cosines) = (triplets.rough_step(spare)?, &triplets.cosines);
        cx.for_each(&mut triplets.slices, |_, slice| {
            let cols = slice.kept(step).max(1).min(slice.values.len()) * slice.parts;
            let gain = |j: usize| slice.values[j / slice.parts] / step;
            cx.for_each(&mut slice.sides[..2 * cols.min(1)], |_, Table { entries, blocks }| {
                *blocks = cosines.best_blocks(cx, entries.view().col_range(0..cols), gain)?;
                cosines.apply(cx, entries, *blocks, false)
            })
        })?;
        Ok(triplets)
    }

    pub fn entries(&self) -> usize {
        self.slices.iter().flat_map(|slice| &slice.sides).map(|side| side.entries.data().len()).sum()
    }

    /// Whether triplets that the result has left out are likely to be worth their bytes.
    pub fn is_cramped(&self, spare: f64) -> Result<bool> {
        let step = self.rough_step(spare)?;
        let clear =
            |slice: &Slice| slice.values.last().is_none_or(|&last| last > 1.5 * slice.threshold(step));
        Ok(self.slices.iter().all(clear))
    }

    /// The step that adds the squared error `spare` if every entry has the usual noise.
    fn rough_step(&self, spare: f64) -> Result<f64> {
        largest_step(spare, spare.sqrt() / (1.0 + self.entries() as f64).sqrt(), |step| {
            let error = |slice: &Slice| {
                let kept = slice.kept(step);
                slice.dropped(kept) + NOISE * step * step * (kept * slice.entries()) as f64
            };
            Ok(self.slices.iter().map(error).sum())
        })
    }

    /// The model that adds about the squared error `spare`, unless its integers would be too large.
    pub fn round(&self, cx: &Context, spare: f64) -> Result<Option<Model>> {
        let sum = |term: &(dyn Fn(usize) -> f64 + Sync)| {
            Ok(cx.map(self.slices.len(), |i| Ok(term(i)))?.iter().sum())
        };
        let mut step =
            largest_step(spare, self.rough_step(spare)?, |step| sum(&|i| self.slices[i].error(step)))?;
        let (mut groups, fits, left_over) = loop {
            if self
                .slices
                .iter()
                .flat_map(|slice| slice.values.first())
                .any(|value| value / step > LARGEST / 64.0)
            {
                return Ok(None);
            }
            let (groups, error) = self.round_u(cx, step)?;
            let fits = cx.map(self.slices.len(), |i| {
                let slice = &self.slices[i];
                with_scalar!(DType::floating(spare >= SINGLE_FROM, slice.parts == 2), T => slice.fit::<T>(cx, step))
            })?;
            let left_over = spare - error - fits.iter().map(|fit| fit.error).sum::<f64>();
            // The right vectors must not be left with so little that they need a much finer step.
            let wanted: f64 = sum(&|i| noise(fits[i].right.data(), 1.0 / step) * step * step)?;
            if left_over >= wanted / 2.0 {
                break (groups, fits, left_over);
            }
            step *= 0.85;
        };

        // The step of the right vectors alone then meets the error closely, and needs no new fit.
        let step = largest_step(left_over, step, |step| {
            sum(&|i| {
                let step = step * self.slices[i].stretch;
                noise(fits[i].right.data(), 1.0 / step) * step * step
            })
        })?;
        for (Fit { left, mut right, .. }, slice) in fits.into_iter().zip(&self.slices) {
            if right.view().energy().sqrt() >= step * LARGEST / 4.0 {
                return Ok(None);
            }
            round(right.data_mut(), 1.0 / (step * slice.stretch));
            let sides = [left, right].into_iter().zip(&slice.sides).filter(|(entries, _)| entries.cols() > 0);
            let tables = sides.map(|(entries, side)| Table { entries, blocks: side.blocks }).collect();
            groups.push(Group { tables, level: slice.level });
        }
        let copy = |(kind, matrix): &(TransformKind, Option<Array>)| {
            let given = matrix.as_ref().filter(|_| *kind != TransformKind::U);
            Ok((*kind, given.map(Array::try_clone).transpose()?))
        };
        let transforms = self.transforms.iter().map(copy).collect::<Result<_>>()?;
        Ok(Some(Model { norm: self.norm, rel_error: 0.0, step: step * self.norm, transforms, groups }))
    }

    /// The rows of each `u` that the kept slices need, and the squared error of rounding them.
    fn round_u(&self, cx: &Context, step: f64) -> Result<(Vec<Group>, f64)> {
        let (mut groups, mut error) = (Vec::new(), 0.0);
        for (axis, transform) in self.transforms.iter().enumerate() {
            let (TransformKind::U, Some(matrix)) = transform else { continue };
            let extent = matrix.shape()[0];
            let mut energies = vec![0.0; extent];
            for slice in &self.slices {
                energies[slice.place[axis]] += slice.dropped(0) * f64::from(slice.kept(step) > 0);
            }
            let Some(last) = energies.iter().rposition(|&energy| energy > 0.0) else {
                groups.push(Group::default());
                continue;
            };
            let mut entries = with_scalar!(matrix.dtype(), T => split(matrix.mat::<T>().row_range(0..last + 1).t().to_mat()?.view())?);
            let parts = entries.cols() / (last + 1);
            // However weak its slices are, a row is kept so finely that the rows stay independent.
            let gain = |j: usize| (energies[j / parts].sqrt() / step).max(2.0 * (extent as f64).sqrt());
            let blocks = self.cosines.best_blocks(cx, entries.view(), gain)?;
            self.cosines.apply(cx, &mut entries, blocks, false)?;
            for j in 0..entries.cols() {
                error += noise(entries.col(j), gain(j)) * energies[j / parts] / gain(j).powi(2);
                round(entries.col_mut(j), gain(j).min(LARGEST / 4.0));
            }
            groups.push(Group { tables: vec![Table { entries, blocks }], level: 0 });
        }
        Ok((groups, error))
    }
}

impl Slice {
    /// The real numbers in one triplet.
    fn entries(&self) -> usize {
        self.parts * (self.sides[0].entries.rows() + self.sides[1].entries.rows())
    }

    fn threshold(&self, step: f64) -> f64 {
        KEEP * step * (self.entries() as f64).sqrt()
    }

    fn kept(&self, step: f64) -> usize {
        self.values.partition_point(|&value| value > self.threshold(step))
    }

    fn dropped(&self, kept: usize) -> f64 {
        self.values[kept..].iter().map(|value| value * value).sum()
    }

    /// About the squared error at `step`. The fit makes up for the noise of left vectors within their own
    /// span.
    fn error(&self, step: f64) -> f64 {
        let kept = self.kept(step);
        let [left, right] = self.sides.each_ref().map(|side| {
            let columns = 0..kept * self.parts;
            columns.map(|j| noise(side.entries.col(j), self.values[j / self.parts] / step)).sum::<f64>()
        });
        let outside = 1.0 - kept as f64 / self.sides[0].entries.rows() as f64;
        self.dropped(kept) + (left * outside + right) * step * step
    }

    fn fit<T: Scalar>(&self, cx: &Context, step: f64) -> Result<Fit> {
        let (kept, [u, v]) = (self.kept(step), self.sides.each_ref().map(|side| &side.entries));
        let (m, mut left) = (u.rows(), u.view().col_range(0..kept * self.parts).to_mat()?);
        if kept == 0 {
            return Ok(Fit { left, right: Mat::zeros(v.rows(), 0)?, error: self.dropped(0) });
        }
        (0..left.cols()).for_each(|j| round(left.col_mut(j), self.values[j / self.parts] / step));

        // Weak vectors that rounding has made dependent would need huge partners. The rows below damp those.
        let mut damped = Mat::<T>::zeros(m + kept, kept)?;
        damped.view_mut().row_range(0..m).copy_from(directions::<T>(&left)?.view());
        (0..kept)
            .for_each(|j| damped.col_mut(j)[m + j] = T::real(0.1 * self.threshold(step) / self.values[j]));
        let solver = pseudo_inverse_transposed(cx, damped.view())?;

        // The slice is `target V^H`, so the right vectors are mixtures of the columns of V.
        let mut target = join::<T>(u)?;
        target.view_mut().scale_cols(|j| self.values[j]);
        let mixtures = product(cx, target.t(), solver.view().row_range(0..m))?.conjugated();
        let (error, right) = cx.join(
            || residual_energy(cx, target.view(), damped.view().row_range(0..m), mixtures.view()),
            || split(product(cx, &join::<T>(v)?, &mixtures)?.view()),
        )?;
        Ok(Fit { left, right, error })
    }
}

/// Adding a number whose last digit is a unit rounds without a call, for magnitudes up to half of `LARGEST`.
#[inline(always)]
fn rounded(value: f64) -> f64 {
    const SHIFT: f64 = 1.5 * LARGEST;
    (value.abs() + (ROUNDING - 0.5) + SHIFT - SHIFT).copysign(value)
}

/// Rounds `gain` times each value.
fn round(values: &mut [f64], gain: f64) {
    values.iter_mut().for_each(|value| *value = rounded(*value * gain));
}

/// The squared error of rounding `gain` times each value.
fn noise(values: &[f64], gain: f64) -> f64 {
    vectorized(
        #[inline(always)]
        || {
            let ((chunks, rest), mut lanes) = (values.as_chunks::<16>(), [0.0; 16]);
            for chunk in chunks {
                for (lane, value) in lanes.iter_mut().zip(chunk) {
                    *lane += (value * gain - rounded(value * gain)).abs2();
                }
            }
            rest.iter().map(|value| (value * gain - rounded(value * gain)).abs2()).chain(lanes).sum()
        },
    )
}

/// About the largest step whose `error` is at most `allowed`. The error grows with the step, but not
/// smoothly.
fn largest_step(allowed: f64, mut step: f64, error: impl Fn(f64) -> Result<f64>) -> Result<f64> {
    /// No entry survives a larger step.
    const MOST: f64 = 4.0;
    // Each end of the bracket is a step, and the logarithm of its error over what is allowed.
    let (mut low, mut high) = (None::<(f64, f64)>, None::<(f64, f64)>);
    for _ in 0..40 {
        let excess = (error(step)? / allowed).ln().clamp(-8.0, 8.0);
        if (-0.01..=0.0).contains(&excess) || (excess < 0.0 && step >= MOST) {
            return Ok(step);
        }
        *(if excess < 0.0 { &mut low } else { &mut high }) = Some((step, excess));
        step = match low.zip(high) {
            None => (step * (-0.55 * (excess + 0.005)).exp()).min(MOST),
            Some((low, high)) if high.0 < 1.002 * low.0 => break,
            Some((low, high)) => {
                low.0 * (high.0 / low.0).powf(((low.1 + 0.005) / (low.1 - high.1)).clamp(0.1, 0.9))
            }
        };
    }
    Ok(low.map_or(step, |low| low.0))
}
