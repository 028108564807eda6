//! The loop of `auto` turned inside out: each reading of the slices is a pass that the caller makes.

use std::collections::VecDeque;

use super::pass::{Pass, Subject, Task};
use crate::context::Context;
use crate::error::Result;
use crate::factors::Factors;
use crate::linalg::{Mat, MatRef, Scalar};
use crate::method::auto::{
    Bases, Decide, Decision, Keep, Pace, Precision, Step, Subspace, Work, draw_start, goal_for,
};
use crate::operator::{Guide, Map};
use crate::options::Settings;
use crate::tensor::{Array, DType, scale_for, with_scalar};
use crate::transform::Domain;

/// A pass costs about the same for any number of columns, so bases start wide and grow fast.
pub(crate) const PACE: Pace = Pace { first_width: 32, growth: 4, probes: false };

pub(super) struct Driver {
    subject: Subject,
    goal: Box<dyn Decide>,
    precision: Precision,
    seed: u64,
    /// The factor with which blocks are read.
    scale: f64,
    /// `None` until a pass has found the transform `u`.
    domain: Option<Domain>,
    stage: Stage,
}

enum Stage {
    /// The basis that all slices start from.
    Start(Array),
    /// The readings that remain before the next decision.
    Multiply(Bases, VecDeque<Step>),
    Finish(Bases, Keep),
}

impl Driver {
    pub fn new(
        cx: &Context,
        subject: Subject,
        settings: &Settings<'_>,
        domain: Option<Domain>,
        guide: Option<Guide<'_>>,
    ) -> Result<Self> {
        let ([m, n, _], dtype) = (subject.axes.shape(), subject.dtype);
        let (goal, wide) = (goal_for(settings, m.min(n), PACE), DType::floating(false, dtype.is_complex()));
        let start = with_scalar!(wide, T => {
            let through_pilot = guide.map(|guide| move |map: &Map| Ok(guide.pass::<T>(cx, &Map::empty(n), map)?.1));
            draw_start::<T>(cx, settings, [m, n], goal.start_widths(), through_pilot)?.to_array(wide)?
        });
        let precision = Precision::by_passes(settings.goal, dtype);
        Ok(Self {
            subject,
            goal,
            precision,
            seed: settings.seed,
            scale: 1.0,
            domain,
            stage: Stage::Start(start),
        })
    }

    /// The scale at which the first pass must be repeated, if it met values too large or too small to square.
    pub fn rescale(&mut self, pass: &Pass, completed: usize) -> Option<f64> {
        let extreme = completed == 0 && pass.peak() > 0.0 && !(1e-60..1e60).contains(&pass.peak());
        extreme.then(|| scale_for(pass.peak().min(f64::MAX))).inspect(|&scale| self.scale = scale)
    }

    /// Takes what a complete pass has summed.
    pub fn absorb(&mut self, cx: &Context, pass: Pass) -> Result<()> {
        let (sums, images) = (pass.sums(), pass.images());
        match (&self.domain, &mut self.stage) {
            (None, _) => self.domain = Some(pass.learned_domain(cx)?),
            (Some(domain), Stage::Start(_)) => {
                let subspaces = cx.map(domain.stored(), |i| {
                    with_scalar!(domain.slice_type(i, false), T => Ok(Subspace::from_image(image::<T>(images[i])?, sums[i])))
                })?;
                let steps = self.goal.first_work().steps(self.precision, 1);
                self.stage = Stage::Multiply(Bases::new(subspaces, domain.clone(), self.seed), steps.into());
            }
            (_, Stage::Multiply(bases, _) | Stage::Finish(bases, _)) => {
                bases.for_each(cx, |i, subspace| {
                    match pass.task {
                        Task::Measure => subspace.measured(sums[i]),
                        _ => with_scalar!(subspace.dtype(), T => subspace.receive(image::<T>(images[i])?)),
                    }
                    Ok(())
                })?
            }
        }
        Ok(())
    }

    /// The pass that comes next, or `None` once the goal is content.
    pub fn next_pass(&mut self, cx: &Context) -> Result<Option<Pass>> {
        self.decide(cx)?;
        let (task, operands) = match (&self.domain, &mut self.stage) {
            (None, _) => (Task::Gram, Vec::new()),
            (_, Stage::Start(start)) => (Task::Multiply, vec![&*start]),
            (_, Stage::Multiply(bases, steps)) => match steps.pop_front() {
                Some(Step::Measure) => {
                    (Task::Measure, bases.subspaces().iter().flat_map(Subspace::outer_factors).collect())
                }
                _ => {
                    let need = self.precision.orthogonality();
                    bases.for_each(cx, |_, subspace| with_scalar!(subspace.dtype(), T => subspace.turn::<T>(cx, need).map(drop)))?;
                    let task = if bases.subspaces()[0].is_adjoint() {
                        Task::MultiplyAdjoint
                    } else {
                        Task::Multiply
                    };
                    (task, bases.subspaces().iter().map(Subspace::basis).collect())
                }
            },
            (_, Stage::Finish(..)) => return Ok(None),
        };
        let operands = operands.into_iter().map(Array::try_clone).collect::<Result<_>>()?;
        Pass::new(self.subject.clone(), task, self.domain.clone(), self.scale, operands).map(Some)
    }

    /// Asks the goal what follows, if no reading remains.
    fn decide(&mut self, cx: &Context) -> Result<()> {
        let Stage::Multiply(bases, steps) = &mut self.stage else { return Ok(()) };
        if !steps.is_empty() {
            return Ok(());
        }
        let work = match self.goal.decide(&bases.facts(self.precision))? {
            Decision::Continue(work) => work,
            Decision::Sharpen => {
                self.precision = self.precision.sharper();
                bases.straighten(cx)?
            }
            Decision::Finish(keep) => {
                let placeholder = Stage::Start(Array::empty(DType::Float64));
                if let Stage::Multiply(bases, _) = std::mem::replace(&mut self.stage, placeholder) {
                    self.stage = Stage::Finish(bases, keep);
                }
                return Ok(());
            }
        };
        bases.take_up(cx, &work, |_, _| Ok(()))?;
        // A pass reads every slice anyway, so all do as much as the one with the most work.
        let age = bases.subspaces().iter().map(|subspace| subspace.history().age()).max().unwrap_or(0);
        *steps = work.into_iter().max().unwrap_or(Work::Rest).steps(self.precision, age).into();
        Ok(())
    }

    pub fn finishing_flops(&self) -> f64 {
        let Stage::Finish(_, keep) = &self.stage else { return 0.0 };
        let [m, n, _] = self.subject.axes.shape();
        keep.columns.iter().map(|&width| 4.0 * (m + n) as f64 * (width as f64).powi(2)).sum()
    }

    /// The result, once `next_pass` has given `None`.
    pub fn finish(self, cx: &Context) -> Result<Factors> {
        let Stage::Finish(bases, keep) = self.stage else { unreachable!("a pass is still open") };
        bases.into_factors(cx, &keep, self.precision, self.scale)
    }
}

fn image<T: Scalar>((values, [rows, cols]): (&[f64], [usize; 2])) -> Result<Mat<T>> {
    MatRef::<T>::new(bytemuck::cast_slice(values), rows, cols).to_mat()
}
