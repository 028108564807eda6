//! What each round asks of `auto`, and when the rounds end.
//!
//! A fill is about as wrong as the model that gave it. A model that fits the filled tensor more closely than that
//! learns the faults of the fill, and gives them back in every later round. So the error is lowered step by step.

use super::survey::Survey;
use super::tile::Measured;
use crate::factors::{Accuracy, Factors};
use crate::options::{Goal, Settings};
use crate::tensor::DType;

/// The round that goes for the goal, whatever the steps have reached, is at most this one; and so is the last.
const MOST_ROUNDS: usize = 100;

pub(crate) struct Schedule {
    goal: Goal,
    oversample: Option<usize>,
    power_iters: Option<usize>,
    /// `min(m, n)`.
    full: usize,
    /// The norm of the observed entries. Errors here are absolute.
    norm: f64,
    /// The error that rounding leaves in the precision of the tensor.
    floor: f64,
    /// The share of its last error that a round aims at.
    step: f64,
    /// The error that this round aims at, unless it goes for the goal itself.
    aim: Option<f64>,
    /// Under a rank, that of this round.
    rank: usize,
    /// The rounds so far, and those among them that went for the goal.
    rounds: usize,
    finals: usize,
    /// The error and the sum of the ranks that the last round reached.
    last: (f64, usize),
    /// The squared norm of the filled tensor.
    energy: f64,
}

impl Schedule {
    /// For a tensor of this shape and type. A rank far above `first_rank` is reached from that in steps.
    pub fn new(settings: &Settings<'_>, [m, n, _]: [usize; 3], dtype: DType, first_rank: usize) -> Self {
        let rank = settings.goal.rank();
        Self {
            goal: settings.goal,
            oversample: settings.oversample,
            power_iters: settings.power_iters,
            full: m.min(n),
            norm: 0.0,
            floor: 32.0 * dtype.epsilon(),
            step: 0.0,
            aim: None,
            rank: if rank / 2 > first_rank { first_rank } else { rank },
            rounds: 0,
            finals: 0,
            last: (f64::INFINITY, usize::MAX),
            energy: 0.0,
        }
    }

    /// Plans the first round, for a tensor of `entries` in all.
    pub fn begin(&mut self, survey: &Survey, entries: f64) {
        self.norm = survey.energy.sqrt();
        self.floor *= self.norm;
        // The faults of a fill have this share of the norm of the model's error on the observed entries.
        let faults = (entries / survey.observed() - 1.0).sqrt();
        self.step = faults.clamp(0.1, 0.5).max(faults.min(1.6) / 2.0);
        self.aim_below(survey.spread());
    }

    fn aim_below(&mut self, error: f64) {
        let least = match self.goal {
            Goal::Tol(tol) => tol * self.norm / self.step.powf(0.25),
            Goal::Rank(rank) if rank == self.full => f64::INFINITY,
            Goal::Rank(_) => 0.0,
        };
        let aim = self.step * error;
        let stepping = self.finals == 0 && self.rounds + 1 < MOST_ROUNDS && aim > least.max(4.0 * self.floor);
        self.aim = stepping.then_some(aim);
        if !stepping {
            self.rank = self.goal.rank();
        }
    }

    /// Whether single precision resolves the error that this round may reach.
    pub fn suits_single(&self) -> bool {
        match (self.goal, self.aim) {
            (Goal::Tol(tol), aim) => aim.unwrap_or(tol * self.norm) >= 0.01 * self.norm,
            (Goal::Rank(_), Some(aim)) => aim >= 1e-3 * self.norm,
            (Goal::Rank(rank), None) => {
                rank < self.full && self.finals > 0 && self.last.0 >= 2e-3 * self.norm
            }
        }
    }

    /// Takes the measure of the tensor whose gaps the last model, or the means, have filled.
    pub fn filled(&mut self, measured: Measured) {
        self.energy = measured.energy;
    }

    /// The settings for this round.
    pub fn settings<'a>(&self, given: &Settings<'a>) -> Settings<'a> {
        // The next round goes on from these bases, so two products are enough.
        let brief = Some(self.power_iters.unwrap_or(0));
        let (goal, power_iters) = match self.goal {
            Goal::Rank(_) => (Goal::Rank(self.rank), brief),
            Goal::Tol(tol) if self.norm == 0.0 => (Goal::Tol(tol), brief),
            // The error on the observed entries is at most that on the filled tensor.
            Goal::Tol(tol) => (
                Goal::Tol(self.aim.unwrap_or(tol * self.norm) / self.energy.sqrt()),
                if self.aim.is_some() || self.finals == 0 { brief } else { self.power_iters },
            ),
        };
        let width = goal.rank().saturating_add(self.oversample.unwrap_or(0)).min(self.full);
        Settings { goal, width, power_iters, ..*given }
    }

    /// Takes from this round's model what lies below the aim. A tolerance has done that already.
    pub fn prune(&mut self, model: &mut Factors) {
        let (Goal::Rank(rank), Some(aim)) = (self.goal, self.aim) else { return };
        if self.rank == rank && model.rel_error() * model.norm() >= aim {
            self.aim = None;
            return;
        }
        let used = model.prune(aim).into_iter().max().unwrap_or(0);
        self.rank = (3 * used).clamp(self.rank, rank);
        if 3 * self.rank > 2 * rank {
            self.rank = rank;
        }
    }

    /// Takes the measure of this round's model. Returns its accuracy if it is the result, or plans the next round.
    pub fn review(&mut self, model: &Factors, measured: Measured, resolved: bool) -> Option<Accuracy> {
        let (error, vectors) = (measured.error.sqrt(), model.ranks().iter().sum::<usize>());
        let (last_error, last_vectors) = std::mem::replace(&mut self.last, (error, vectors));
        self.filled(measured);
        self.rounds += 1;
        self.finals += usize::from(self.aim.is_none());
        let settled = match self.goal {
            Goal::Rank(_) => {
                let gain = 20.0 * (last_error / error).log10();
                error <= self.floor || self.finals > 1 && gain < self.worthwhile_gain()
            }
            Goal::Tol(_) => {
                let fill_stays = error >= 0.98 * model.rel_error() * model.norm();
                fill_stays || self.finals > 1 && vectors as f64 >= 0.95 * last_vectors as f64
            }
        };
        if self.aim.is_none() && resolved && (settled || self.rounds >= MOST_ROUNDS) {
            return Some(Accuracy::from_energies(self.norm.powi(2), measured.error));
        }
        self.aim_below(error);
        None
    }

    /// In dB. Most tensors settle within a few rounds; one that does not has more to gain than a round shows.
    fn worthwhile_gain(&self) -> f64 {
        (0.7 * (4.0 / self.finals as f64).powi(3).min(1.0)).max(0.03)
    }
}
