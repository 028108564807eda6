//! The rounds of `auto` with gaps, by passes. The first pass of each round also measures the last round's model.

use std::sync::Arc;

use super::driver::{Driver, SAFE_PEAKS};
use super::filling::{Filling, Marker, Source};
use super::pass::{Pass, Subject, Task};
use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Factors};
use crate::method::gaps::{Measured, Schedule, Survey};
use crate::options::Settings;
use crate::tensor::{Array, DType, Gaps};
use crate::transform::Transform;

pub(super) struct Rounds {
    schedule: Schedule,
    /// The driver has taken what it needs of the transform and the pilot.
    settings: Settings<'static>,
    filling: Filling,
    gaps: Option<Gaps>,
    /// Whether the current pass is the first since the fill has changed.
    opening: bool,
    /// That of the last model, once it is the result.
    accuracy: Option<Accuracy>,
}

impl Rounds {
    /// The rounds, and their first pass.
    pub fn new(subject: Subject, given: &Settings<'_>, marker: Marker) -> Result<(Self, Pass)> {
        let rounds = Self {
            schedule: Schedule::new(given, subject.axes.shape(), subject.dtype, usize::MAX),
            settings: Settings { transform: Transform::Dct, pilot: None, ..*given },
            filling: Filling { marker, scale: 1.0, sources: Vec::new() },
            gaps: None,
            opening: true,
            accuracy: None,
        };
        let pass = rounds.survey(subject)?;
        Ok((rounds, pass))
    }

    fn survey(&self, subject: Subject) -> Result<Pass> {
        Pass::new(subject, Task::Survey, None, 1.0, Vec::new(), Some(self.filling.clone()))
    }

    /// Takes a complete pass, and gives the next one if one is needed.
    pub fn advance(&mut self, cx: &Context, driver: &mut Driver, pass: Pass) -> Result<Option<Pass>> {
        if pass.task == Task::Survey {
            return self.begin(cx, driver, pass);
        }
        let &[error, energy] = pass.filling_state() else { return driver.advance(cx, pass) };
        if std::mem::take(&mut self.opening) {
            let measured = Measured { error, energy };
            match self.filling.sources.last() {
                Some(Source::Model(model)) => self.accuracy = self.schedule.review(model, measured, true),
                _ => self.schedule.filled(measured),
            }
            if self.accuracy.is_some() {
                return Ok(None);
            }
            driver.aim(&self.schedule.settings(&self.settings));
        }
        driver.absorb(cx, pass)?;
        if let Some(next) = driver.next_pass(cx, Some(&self.filling))? {
            return Ok(Some(next));
        }
        let mut model = driver.finish(cx)?;
        self.schedule.prune(&mut model);
        driver.restart(cx, &model.right_bases())?;
        let sources = &mut self.filling.sources;
        sources.drain(..sources.len() - 1);
        sources.push(Source::Model(model.into()));
        self.opening = true;
        driver.next_pass(cx, Some(&self.filling))
    }

    fn begin(&mut self, cx: &Context, driver: &mut Driver, pass: Pass) -> Result<Option<Pass>> {
        let axes = pass.subject.axes;
        let (survey, gaps) = Filling::surveyed(pass.filling_state(), pass.peak(), axes)?;
        if gaps.is_none() {
            return driver.next_pass(cx, None);
        }
        if let Some(scale) = Survey::rescale(survey.peak, SAFE_PEAKS).filter(|_| self.filling.scale == 1.0) {
            self.filling.scale = scale;
            return self.survey(pass.subject).map(Some);
        }
        let mut means = Array::zeros(DType::Complex128, [axes.shape()[2], 1, 1])?;
        means.scalars_mut().copy_from_slice(&survey.means()?);
        self.schedule.begin(&survey, axes.extents().iter().product::<usize>() as f64);
        (self.gaps, self.filling.sources) = (gaps, vec![Source::Means(means.into())]);
        driver.next_pass(cx, Some(&self.filling))
    }

    /// The result, once `advance` has given `None`.
    pub fn finish(mut self, cx: &Context, mut driver: Driver) -> Result<Factors> {
        let (Some(accuracy), Some(Source::Model(model))) = (self.accuracy, self.filling.sources.pop()) else {
            return driver.finish(cx);
        };
        let model = Arc::into_inner(model).expect("no pass is left that shares the model");
        let source = model.source_dtype();
        Ok(model.for_source(cx, source, accuracy, self.filling.scale)?.with_gaps(self.gaps))
    }
}
