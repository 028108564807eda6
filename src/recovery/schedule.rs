//! The threshold of each step, and when the solver may stop.
//!
//! A level is a threshold in units of the spread of X times `sqrt(max(m, n))`, which is about the largest singular
//! value of noise with that spread. The figures were tuned on photos, video and a hyperspectral cube.

use super::penalty::Shrinkage;
use super::solver::{Motion, Step};

/// The threshold falls from the first level to the last, by this factor a step.
const DECAY: f64 = 1.0 / 1.5;
const FIRST_LEVEL: f64 = 3.0;
const LAST_LEVEL_OF_COMPLETION: f64 = 0.55;
const LAST_LEVEL_OF_ROBUST_PCA: f64 = 0.3;
/// The solver has stalled once a step leaves these shares of the last change and of the error on the holdout.
const STALLED_CHANGE: f64 = 0.88;
const STALLED_ERROR: f64 = 0.985;
/// X waits for a singular value to rise above the threshold if the terms disagree with it by this many changes.
const WAITING: f64 = 5.0;
/// The `tol` that single precision can be relied on for.
const FINEST: f64 = 1e-5;
/// The steps of the last stage, without a `tol`.
pub(super) const SHARPENING_STEPS: usize = 3;
const REWEIGHTING_STEPS: usize = 6;

/// What the schedule needs to know of a problem.
pub(super) struct Plan {
    pub outliers: bool,
    /// Whether the gaps start from a good guess, which a high threshold would spoil.
    pub warm: bool,
    /// Whether the transform is learned. It then never quite settles, and only a falling threshold meets a `tol`.
    pub learned: bool,
    pub tol: Option<f64>,
    /// The threshold of level 1 at a spread of 1.
    pub unit: f64,
}

impl Plan {
    fn last_level(&self) -> f64 {
        if self.outliers { LAST_LEVEL_OF_ROBUST_PCA } else { LAST_LEVEL_OF_COMPLETION }
    }
}

/// How a step went, in root mean squares over the entries.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    pub motion: Motion,
    pub spread: f64,
    /// On the entries that are held out, if there are any.
    pub error: Option<f64>,
}

impl Progress {
    fn has_stalled(&self, before: &Self) -> bool {
        self.motion.change > STALLED_CHANGE * before.motion.change
            && self.error.zip(before.error).is_none_or(|(error, before)| error > STALLED_ERROR * before)
    }
}

pub(super) struct Schedule {
    plan: Plan,
    step: Step,
    /// A spread below this is rounding.
    least_spread: f64,
    before: Option<Progress>,
    /// Of a stage with a fixed length.
    steps_left: Option<usize>,
}

impl Schedule {
    pub fn new(plan: Plan, spread: f64) -> Self {
        let (level, decay) = if plan.warm { (plan.last_level(), 1.0) } else { (FIRST_LEVEL, DECAY) };
        let (spread, accuracy) = (spread.max(1e-12), plan.tol.map_or(1e-3, |tol| (0.1 * tol).min(1e-3)));
        let shrinkage = Shrinkage { threshold: level * plan.unit * spread, power: 1.0, accuracy };
        Self {
            plan,
            step: Step { shrinkage, decay },
            least_spread: 1e-7 * spread,
            before: None,
            steps_left: None,
        }
    }

    pub fn step(&self) -> Step {
        self.step
    }

    /// Sets the next step, and tells whether the last one has ended the stage.
    pub fn advance(&mut self, progress: Progress) -> bool {
        let (Motion { change, mismatch }, Step { shrinkage, decay }) = (progress.motion, &mut self.step);
        let spread = progress.spread.max(self.least_spread);
        let is_high = |threshold: f64| DECAY * threshold >= self.plan.last_level() * self.plan.unit * spread;
        let was_high = is_high(shrinkage.threshold);
        shrinkage.threshold *= *decay;
        if let Some(left) = &mut self.steps_left {
            *left -= 1;
            return *left == 0;
        }

        let is_waiting = mismatch > WAITING * change;
        let has_stalled = self.before.replace(progress).is_some_and(|before| progress.has_stalled(&before));
        let needs_push =
            *decay == 1.0 && (is_waiting || (has_stalled && self.plan.learned && self.plan.tol.is_some()));
        *decay = if is_high(shrinkage.threshold) || needs_push { DECAY } else { 1.0 };
        let is_still = change.max(mismatch) <= self.plan.tol.unwrap_or(FINEST) * spread;
        !was_high && (is_still || (self.plan.tol.is_none() && has_stalled && !is_waiting))
    }

    /// Ends completion with a few steps at a falling threshold, which fit fine detail.
    pub fn sharpen(&mut self) {
        (self.step.decay, self.steps_left) = (DECAY, Some(SHARPENING_STEPS));
    }

    /// Ends robust PCA with a few steps that lower large singular values less, which takes the bias out of X.
    ///
    /// That also lets outliers into X, so the effect fades as their `share` of the entries grows.
    pub fn reweight(&mut self, share: f64) {
        self.step.shrinkage.power = 1.0 + ((0.3 - share) / 0.2).clamp(0.0, 1.0);
        (self.step.decay, self.steps_left) = (1.0, Some(REWEIGHTING_STEPS));
    }
}
