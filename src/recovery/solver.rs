//! The one solver of completion and robust PCA: over-relaxed ADMM for
//!
//! ```text
//! minimise over X:  mean over k of |D_k X|_*  +  weight * sum over the observed entries of |A - X|
//! ```
//!
//! `D_k` takes differences along the smooth axis k (t-CTV; Wang et al., 2023), and is the identity if there is no
//! such axis (Lu et al., 2019). Completion is the case of an infinite weight.
//!
//! Departures from the papers: differences do not wrap around, and the data term has no variable of its own. It
//! stays in the update of X, which a few proximal gradient steps solve. So gaps fill in far fewer steps.

use super::grid::{Axis, by_chunks};
use super::penalty::{Penalty, Shrinkage};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, Scalar, add_scaled, energy, vectorized};

const RELAXATION: f64 = 1.6;
/// The proximal gradient steps in one update of X, and their momentum.
const SWEEPS: usize = 6;
const MOMENTUM: f64 = 0.45;

/// What the schedule sets for one step.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub shrinkage: Shrinkage,
    /// The next step's threshold over this one's.
    pub decay: f64,
}

/// How far a step is from a fixed point, in root mean squares.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    /// The change in the entries of X that are free to change.
    pub change: f64,
    /// What the shrunk terms differ from those of X.
    pub mismatch: f64,
}

/// One nuclear norm of the sum, with ADMM's variables for it.
struct Term<'a, T> {
    axis: Option<Axis>,
    penalty: Penalty<'a, T>,
    /// `(1 - RELAXATION) Z + Y`, for the shrunk term Z and its scaled dual Y. No step needs the two apart.
    carry: Mat<T>,
}

impl<T: Scalar> Term<'_, T> {
    /// `out += factor * D x`, for the chunk that starts at `first`.
    fn add(axis: Option<Axis>, out: &mut [T], first: usize, factor: f64, x: &[T]) {
        match axis {
            Some(axis) => axis.add_difference(out, first, factor, x),
            None => add_scaled(out, factor, &x[first..][..out.len()]),
        }
    }

    /// Turns the carry into what is to be shrunk.
    fn prepare(&mut self, cx: &Context, x: &[T], step: Step) -> Result<()> {
        by_chunks(cx, [self.carry.data_mut()], |first, [carry]| {
            Self::add(self.axis, carry, first, RELAXATION, x);
            0.0
        })?;
        self.penalty.prepare(cx, self.carry.data(), step.shrinkage)
    }

    /// Shrinks the term and updates its dual. Leaves `Z - Y`, which `D x` should approach, in `goal`.
    ///
    /// Returns `|Z - D x|²`.
    fn update(&mut self, cx: &Context, x: &[T], step: Step, goal: &mut [T]) -> Result<f64> {
        let (axis, carry) = (self.axis, self.carry.data_mut());
        self.penalty.shrink(cx, carry, step.shrinkage, goal)?;
        let [decay, memory] = [step.decay, 1.0 - RELAXATION].map(T::Real::real);
        by_chunks(cx, [carry, goal], |first, [carry, shrunk]| {
            let mut mismatch = shrunk.to_vec();
            Self::add(axis, &mut mismatch, first, -1.0, x);
            for (carry, shrunk) in carry.iter_mut().zip(shrunk) {
                let dual = (*carry - *shrunk).times(decay);
                (*carry, *shrunk) = (shrunk.times(memory) + dual, *shrunk - dual);
            }
            energy(&mismatch)
        })
    }
}

pub(super) struct Solver<'a, T> {
    x: Mat<T>,
    terms: Vec<Term<'a, T>>,
    /// That of the data term, beside nuclear norms under the transform scaled to be unitary.
    weight: f64,
    work: Mat<T>,
    /// With smooth axes: the sum of `D^T goal` over the terms, and X as it was before the step.
    pull: Mat<T>,
    before: Mat<T>,
}

impl<'a, T: Scalar> Solver<'a, T> {
    pub fn new(
        x: Mat<T>,
        smooth: &[Axis],
        weight: f64,
        penalty: impl Fn() -> Result<Penalty<'a, T>>,
    ) -> Result<Self> {
        let term = |axis: Option<Axis>| {
            let mut carry = Mat::zeros(x.rows(), 1)?;
            Term::add(axis, carry.data_mut(), 0, 1.0 - RELAXATION, x.data());
            Ok(Term { axis, penalty: penalty()?, carry })
        };
        let terms = (0..smooth.len().max(1)).map(|k| term(smooth.get(k).copied())).collect::<Result<_>>()?;
        let if_smooth = || Mat::zeros(if smooth.is_empty() { 0 } else { x.rows() }, 1);
        Ok(Self {
            terms,
            weight,
            work: Mat::zeros(x.rows(), 1)?,
            pull: if_smooth()?,
            before: if_smooth()?,
            x,
        })
    }

    pub fn x(&self) -> &[T] {
        self.x.data()
    }

    pub fn into_x(self) -> Mat<T> {
        self.x
    }

    /// One step of ADMM. `data` is NaN at the gaps.
    pub fn step(&mut self, cx: &Context, data: &[T], step: Step) -> Result<Motion> {
        let (mut mismatch, count) = (0.0, self.terms.len() as f64);
        self.pull.data_mut().fill(T::ZERO);
        cx.for_each(&mut self.terms, |_, term| term.prepare(cx, self.x.data(), step))?;
        for term in &mut self.terms {
            mismatch += term.update(cx, self.x.data(), step, self.work.data_mut())? / count;
            if let Some(axis) = term.axis {
                by_chunks(cx, [self.pull.data_mut()], |first, [pull]| {
                    axis.add_adjoint(pull, first, self.work.data());
                    0.0
                })?;
            }
        }
        let reach = self.weight * count * step.shrinkage.threshold * step.decay;
        let before = if self.terms[0].axis.is_some() {
            self.fit_differences(cx, data, reach)?;
            &mut self.before
        } else {
            by_chunks(cx, [self.work.data_mut()], |first, [goal]| {
                fit(goal, &data[first..], reach);
                0.0
            })?;
            std::mem::swap(&mut self.x, &mut self.work);
            &mut self.work
        };
        let change = by_chunks(cx, [before.data_mut()], |first, [before]| {
            Term::add(None, before, first, -1.0, self.x.data());
            energy(before)
        })?;
        let gaps = || data.iter().filter(|entry| !entry.is_finite()).count();
        let free = if self.weight.is_finite() { data.len() } else { gaps() };
        Ok(Motion { change: (change / free as f64).sqrt(), mismatch: (mismatch / data.len() as f64).sqrt() })
    }

    /// Minimises `sum of |D x - goal|² / 2 + reach * |data - x|` roughly, by the heavy-ball method.
    fn fit_differences(&mut self, cx: &Context, data: &[T], reach: f64) -> Result<()> {
        let axes: Vec<Axis> = self.terms.iter().filter_map(|term| term.axis).collect();
        // The eigenvalues of each `D^T D` lie below 4, so this is half the rate at which the method diverges.
        let rate = (1.0 + MOMENTUM) / (4 * axes.len()) as f64;
        let [own, earlier, pulled] = [1.0 + MOMENTUM, -MOMENTUM, rate].map(T::Real::real);
        by_chunks(cx, [self.before.data_mut(), self.work.data_mut()], |first, copies| {
            copies.into_iter().for_each(|copy| copy.copy_from_slice(&self.x.data()[first..][..copy.len()]));
            0.0
        })?;
        for _ in 0..SWEEPS {
            let (x, pull) = (self.x.data(), self.pull.data());
            by_chunks(cx, [self.work.data_mut()], |first, [next]| {
                for ((next, x), pull) in next.iter_mut().zip(&x[first..]).zip(&pull[first..]) {
                    *next = x.times(own) + next.times(earlier) + pull.times(pulled);
                }
                axes.iter().for_each(|axis| axis.add_curvature(next, first, -rate, x));
                fit(next, &data[first..], rate * reach);
                0.0
            })?;
            std::mem::swap(&mut self.x, &mut self.work);
        }
        Ok(())
    }
}

/// The proximal map of the data term: moves each entry towards the observed one, by `reach` at most.
fn fit<T: Scalar>(x: &mut [T], data: &[T], reach: f64) {
    vectorized(
        #[inline(always)]
        || {
            for (x, &observed) in x.iter_mut().zip(data) {
                let way = observed - *x;
                let (distance, stride) = if T::COMPLEX {
                    (way.abs2().sqrt(), way.scaled(reach / way.abs2().sqrt()))
                } else {
                    (way.re().abs(), T::real(reach.copysign(way.re())))
                };
                // At a gap the distance is NaN, and neither comparison holds.
                let moved = if distance > reach { *x + stride } else { *x };
                *x = if distance <= reach { observed } else { moved };
            }
        },
    );
}
