//! The loop of `auto` turned inside out: each reading of the slices is a pass that the caller makes.

use std::collections::VecDeque;
use std::ops::Range;

use super::filling::Filling;
use super::pass::{Pass, Subject, Task};
use crate::context::Context;
use crate::error::Result;
use crate::factors::Factors;
use crate::linalg::{Mat, MatRef, Scalar};
use crate::method::auto::{
    Bases, Decide, Decision, Keep, Pace, Precision, Step, Subspace, Work, draw_start, goal_for, padded,
};
use crate::method::gaps::Survey;
use crate::operator::{Guide, Map};
use crate::options::Settings;
use crate::tensor::{Array, DType, with_scalar};
use crate::transform::{Domain, grams_len};

/// A pass costs about the same for any number of columns, so bases start wide and grow fast.
pub(crate) const PACE: Pace = Pace { first_width: 32, growth: 4, probes: false };

/// The peaks that need no scaling in double precision.
pub(super) const SAFE_PEAKS: Range<f64> = 1e-60..1e60;

pub(super) struct Driver {
    subject: Subject,
    goal: Box<dyn Decide>,
    precision: Precision,
    seed: u64,
    /// The factor with which blocks are read, once a pass has shown it.
    scale: Option<f64>,
    /// `None` until a pass has found the transform `u`.
    domain: Option<Domain>,
    stage: Stage,
}

enum Stage {
    /// The basis that all slices start from, or one for each.
    Start(Vec<Array>),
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
            scale: None,
            domain,
            stage: Stage::Start(vec![start]),
        })
    }

    /// Takes a complete pass over a tensor without gaps, and gives the next one if one is needed.
    pub fn advance(&mut self, cx: &Context, pass: Pass) -> Result<Option<Pass>> {
        if self.scale.is_none() {
            // The first pass is repeated if it met values too large or too small to square.
            let scale = Survey::rescale(pass.peak(), SAFE_PEAKS);
            self.scale = scale.or(Some(1.0));
            if let Some(scale) = scale {
                return Ok(Some(pass.again(scale)));
            }
        }
        self.absorb(cx, pass)?;
        self.next_pass(cx, None)
    }

    /// Sets another goal, before the first product is absorbed.
    pub fn aim(&mut self, settings: &Settings<'_>) {
        let [m, n, _] = self.subject.axes.shape();
        self.goal = goal_for(settings, m.min(n), PACE);
        self.precision = Precision::by_passes(settings.goal, self.subject.dtype);
    }

    /// Starts again on a similar tensor, from these bases and a few random columns. `u` is learned anew.
    pub fn restart(&mut self, cx: &Context, bases: &[&Array]) -> Result<()> {
        let ([m, n, _], least) = (self.subject.axes.shape(), self.goal.start_widths()[1]);
        self.stage = Stage::Start(cx.map(bases.len(), |i| {
            let wide = DType::floating(false, bases[i].dtype().is_complex());
            with_scalar!(wide, T => padded::<T>(bases[i], least, [m, n], self.seed).map(Array::from_mat))
        })?);
        if grams_len(&self.subject.recipe.views(), self.subject.axes) > 0 {
            self.domain = None;
        }
        Ok(())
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
    pub fn next_pass(&mut self, cx: &Context, filling: Option<&Filling>) -> Result<Option<Pass>> {
        self.decide(cx)?;
        let (task, operands) = match (&self.domain, &mut self.stage) {
            (None, _) => (Task::Gram, Vec::new()),
            (_, Stage::Start(start)) => (Task::Multiply, start.iter().collect()),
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
        Pass::new(
            self.subject.clone(),
            task,
            self.domain.clone(),
            self.scale.unwrap_or(1.0),
            operands,
            filling.cloned(),
        )
        .map(Some)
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
                let placeholder = Stage::Start(Vec::new());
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
    pub fn finish(&mut self, cx: &Context) -> Result<Factors> {
        let Stage::Finish(bases, keep) = std::mem::replace(&mut self.stage, Stage::Start(Vec::new())) else {
            unreachable!("a pass is still open")
        };
        bases.into_factors(cx, &keep, self.precision, self.scale.unwrap_or(1.0))
    }
}

fn image<T: Scalar>((values, [rows, cols]): (&[f64], [usize; 2])) -> Result<Mat<T>> {
    MatRef::<T>::new(bytemuck::cast_slice(values), rows, cols).to_mat()
}
