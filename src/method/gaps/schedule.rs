//! What each round asks of `auto`, and when the rounds end.
//!
//! A fill is about as wrong as the model that gave it. A model that fits the filled tensor more closely than that
//! learns the faults of the fill, and gives them back in every later round. So the error is lowered in steps, and
//! only then do the final rounds go for the caller's goal.

use super::survey::Survey;
use super::tile::Measured;
use crate::factors::{Accuracy, Factors};
use crate::options::{Goal, Settings};
use crate::tensor::DType;

const MOST_ROUNDS: usize = 100;
/// A tensor that needs more rounds than this converges slowly, and has far more to gain than one round shows.
const USUAL_ROUNDS: f64 = 9.0;
/// The largest share of its last error that a step aims at.
const SMALLEST_STEP: f64 = 0.8;

pub(crate) struct Schedule {
    goal: Goal,
    /// The extents of a slice.
    slice: [usize; 2],
    /// The relative error that rounding leaves.
    rounding: f64,
    /// The norm of the observed entries. Errors here are not relative.
    norm: f64,
    /// The entries of the tensor for each that is observed.
    dilution: f64,
    /// The error that this round aims at, or `None` in a final round.
    aim: Option<f64>,
    /// How far the last round has moved the fill, while that is much beside the error, and then 0.
    unsettled: f64,
    /// Under a rank, that of this round.
    rank: usize,
    /// The rounds so far, and the final ones among them.
    rounds: usize,
    finals: usize,
    /// The error on the observed entries and the sum of the ranks that the last round reached.
    last: (f64, usize),
    /// The norm of the filled tensor, and the error of this round's model on it.
    filled_norm: f64,
    filled_error: f64,
}

impl Schedule {
    /// For a tensor of this shape and type. A rank far above `first_rank` is reached from that in steps.
    pub fn new(settings: &Settings<'_>, [m, n, _]: [usize; 3], dtype: DType, first_rank: usize) -> Self {
        let rank = settings.goal.rank();
        Self {
            goal: settings.goal,
            slice: [m, n],
            rounding: 32.0 * dtype.epsilon(),
            norm: 0.0,
            dilution: 1.0,
            aim: None,
            unsettled: 0.0,
            rank: if rank / 2 > first_rank { first_rank } else { rank },
            rounds: 0,
            finals: 0,
            last: (f64::INFINITY, usize::MAX),
            filled_norm: 0.0,
            filled_error: 0.0,
        }
    }

    /// Plans the first round, for a tensor of `entries` in all.
    pub fn begin(&mut self, survey: &Survey, entries: f64) {
        (self.norm, self.dilution) = (survey.energy.sqrt(), entries / survey.observed());
        self.unsettled = self.step() * survey.spread();
        self.aim_at(self.unsettled);
    }

    fn full(&self) -> usize {
        self.slice[0].min(self.slice[1])
    }

    /// The share of its last error that a round aims at. The fewer the gaps, the less their faults weigh.
    fn step(&self) -> f64 {
        let faults = (self.dilution - 1.0).sqrt();
        faults.clamp(0.1, 0.5).max(faults / 2.0).min(SMALLEST_STEP)
    }

    /// Makes the next round a step towards `error`, or a final one if that is near the goal.
    fn aim_at(&mut self, error: f64) {
        let least = match self.goal {
            Goal::Tol(tol) => tol / self.step().powf(0.25),
            Goal::Rank(rank) if rank == self.full() => f64::MAX,
            Goal::Rank(_) => 4.0 * self.rounding,
        };
        let stepping = self.finals == 0 && self.rounds + 1 < MOST_ROUNDS && error > least * self.norm;
        self.aim = stepping.then_some(error);
        if !stepping {
            self.rank = self.goal.rank();
        }
    }

    /// Whether single precision resolves the error that this round may reach.
    pub fn suits_single(&self) -> bool {
        match (self.goal, self.aim) {
            (Goal::Tol(tol), aim) => aim.unwrap_or(tol * self.norm) >= 0.01 * self.norm,
            (Goal::Rank(_), Some(aim)) => aim >= 1e-3 * self.norm,
            (Goal::Rank(_), None) => self.finals > 0 && self.last.0 >= 2e-3 * self.norm,
        }
    }

    /// Takes the measure of the tensor whose gaps the last model, or the means, have filled.
    pub fn filled(&mut self, measured: Measured) {
        self.filled_norm = measured.energy.sqrt();
    }

    /// The settings for this round, from those that the caller has given.
    pub fn settings<'a>(&self, given: &Settings<'a>) -> Settings<'a> {
        // The next round goes on from these bases, so two products are enough.
        let brief = Some(given.power_iters.unwrap_or(0));
        let (goal, power_iters) = match self.goal {
            Goal::Rank(_) => (Goal::Rank(self.rank), brief),
            Goal::Tol(tol) if self.norm == 0.0 => (Goal::Tol(tol), brief),
            // The error on the observed entries is at most that on the filled tensor.
            Goal::Tol(tol) => (
                Goal::Tol(self.aim.unwrap_or(tol * self.norm) / self.filled_norm),
                if self.finals == 0 { brief } else { given.power_iters },
            ),
        };
        let width = goal.rank().saturating_add(given.oversample.unwrap_or(0)).min(self.full());
        Settings { goal, width, power_iters, ..*given }
    }

    /// Takes from this round's model what lies below the aim. A tolerance has done that already.
    pub fn prune(&mut self, model: &mut Factors) {
        self.filled_error = model.rel_error() * model.norm();
        let (Goal::Rank(rank), Some(mut aim)) = (self.goal, self.aim) else { return };
        // Under a low rank, a column that is no larger than the faults of the fill may be made of them. It would
        // then keep a true column out for good.
        if self.rank == rank && self.freedom() < 0.25 && (self.rounds as f64) < USUAL_ROUNDS {
            aim = aim.max(self.filled_error.hypot(self.unsettled));
        }
        if self.rank == rank && self.filled_error >= aim {
            self.aim = None;
            return;
        }
        let used;
        (used, self.filled_error) = model.prune(aim);
        // Halving the error of a picture takes about three times the rank.
        let wanted = self.rank.max(3 * used);
        self.rank = if 3 * wanted > 2 * rank { rank } else { wanted };
    }

    /// Takes the measure of this round's model. Returns its accuracy if it is the result, or plans the next round.
    ///
    /// It cannot be the result unless the precision of the measure has `resolved` its error.
    pub fn review(&mut self, model: &Factors, measured: Measured, resolved: bool) -> Option<Accuracy> {
        let (error, vectors) = (measured.error.sqrt(), model.ranks().iter().sum::<usize>());
        let (last_error, last_vectors) = std::mem::replace(&mut self.last, (error, vectors));
        self.filled(measured);
        self.rounds += 1;
        self.finals += usize::from(self.aim.is_none());
        let settled = match self.goal {
            Goal::Rank(_) => {
                let gain = 20.0 * (last_error / error).log10();
                error <= self.rounding * self.norm || (self.finals > 1 && gain < self.worthwhile_gain())
            }
            Goal::Tol(_) => {
                let fill_stays = error >= 0.98 * self.filled_error;
                fill_stays || (self.finals > 1 && vectors as f64 >= 0.95 * last_vectors as f64)
            }
        };
        if self.aim.is_none() && resolved && (settled || self.rounds >= MOST_ROUNDS) {
            return Some(Accuracy::from_energies(self.norm.powi(2), measured.error));
        }
        // A fill that still moves far has faults of that size, which the next round must not fit.
        let whole = self.filled_error.max(error);
        let moved = (whole * whole - error * error).sqrt();
        self.unsettled = if moved > 0.5 * error { moved } else { 0.0 };
        self.aim_at((self.step() * error).max(moved).min(SMALLEST_STEP * whole));
        None
    }

    /// The degrees of freedom of the caller's rank, for each entry.
    fn freedom(&self) -> f64 {
        let ([m, n], rank) = (self.slice.map(|extent| extent as f64), self.goal.rank() as f64);
        rank * (m + n - rank) / (m * n)
    }

    /// The least gain in dB for which there is another round.
    fn worthwhile_gain(&self) -> f64 {
        let free = self.freedom();
        // On noise, factors that need fit only the observed entries beat those of the complete tensor by this.
        let lead = -10.0 * ((1.0 - free * self.dilution).max(0.0) / (1.0 - free)).log10();
        let patience = (USUAL_ROUNDS / self.rounds as f64).powi(4).min(1.0);
        ((0.45 + 0.5 * lead.min(1.5)) * patience).max(0.03)
    }
}
