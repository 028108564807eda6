//! How wide each slice must grow for a tolerance, and when to stop.
//!
//! The best ranks keep every squared singular value above one threshold, the price of a vector. A model of
//! each slice's unseen spectrum predicts that price, and with it the widths.

use super::decision::{Decide, Decision, Facts, Keep, Pace, Work, fixed_products};
use super::fit::History;
use super::tail::predicted_ranks;
use crate::error::{Result, fail};
use crate::factors::{allowed_share, choose_ranks};
use crate::options::{Goal, Settings};

/// How many more vectors than the estimated optimum are accepted.
const SURPLUS: f64 = 1.1;
/// With fewer vectors than this each one matters, so the SVD of the cores makes the final choice.
const FEW: usize = 48;

pub(super) struct ToTol {
    tol: f64,
    oversample: usize,
    fixed_products: Option<usize>,
    /// `min(m, n)`.
    full: usize,
    pace: Pace,
}

/// The fewest of today's columns that meet a budget.
struct Choice {
    ranks: Vec<usize>,
    /// The least share that is kept.
    price: f64,
    /// The sum of the ranks, as callers count them.
    vectors: usize,
    /// What the residuals leave of the budget.
    spare: f64,
}

impl Choice {
    fn new(facts: &Facts<'_>, spare: f64) -> Self {
        let shares: Vec<&[f64]> = facts.slices.iter().map(|slice| slice.now().shares.as_slice()).collect();
        let (ranks, price) = choose_ranks(&shares, facts.weights, spare);
        Self { vectors: count(facts, &ranks), ranks, price, spare }
    }
}

fn count(facts: &Facts<'_>, ranks: &[usize]) -> usize {
    ranks.iter().enumerate().map(|(i, rank)| rank * facts.domain.multiplicity(i)).sum()
}

impl Decide for ToTol {
    fn start_widths(&self) -> [usize; 2] {
        [self.pace.first_width - 4, self.pace.first_width].map(|width| width.min(self.full))
    }

    fn first_work(&self) -> Work {
        Work::after_start(self.fixed_products)
    }

    fn decide(&self, facts: &Facts<'_>) -> Result<Decision> {
        let allowed = allowed_share(self.tol, facts.precision.source(), facts.domain.skew());
        let budget = allowed * facts.energy - facts.noise();
        let choice = Choice::new(facts, budget - facts.total(|_, slice| slice.now().residual));
        if let Some(decision) = self.widen(facts, &choice, budget) {
            return Ok(decision);
        }
        if choice.spare < 0.0 {
            return self.against_rounding(facts);
        }
        Ok(self.thin_out(facts, &choice).unwrap_or_else(|| self.finish(facts, choice)))
    }
}

impl ToTol {
    pub fn new(tol: f64, settings: &Settings<'_>, full: usize, pace: Pace) -> Self {
        let oversample = settings.oversample.unwrap_or(0);
        Self { tol, oversample, fixed_products: fixed_products(settings), full, pace }
    }

    /// More columns for the slices that are predicted to need them, unless today's nearly suffice.
    fn widen(&self, facts: &Facts<'_>, choice: &Choice, budget: f64) -> Option<Decision> {
        let wanted = predicted_ranks(facts, self.full, budget);
        let work = facts.slices.iter().zip(&wanted).map(|(slice, &wanted)| {
            let width = slice.width();
            let wider = wanted
                .saturating_add(self.oversample.max(2))
                .clamp(width + width / 4 + 1, self.pace.growth * width);
            let wider = wider.next_multiple_of(4).min(self.full);
            if wanted > width { Work::opening(self.fixed_products, Some(wider)) } else { Work::Rest }
        });
        let work: Vec<Work> = work.collect();
        let pays = choice.spare < 0.0
            || choice.vectors as f64 > 1.03 * count(facts, &wanted) as f64
            || choice.vectors < FEW;
        (pays && work.iter().any(|&work| work != Work::Rest)).then_some(Decision::Continue(work))
    }

    /// Every slice that matters has all its columns, so only rounding keeps the error above the budget.
    fn against_rounding(&self, facts: &Facts<'_>) -> Result<Decision> {
        let gains = facts.weighted(|_, slice| if slice.age() < 5 { slice.now().residual } else { 0.0 });
        let Some(decision) = facts.refine(&gains, f64::INFINITY, |_| Work::one_more(None)) else {
            fail!(
                Value,
                "tol is {:e}, but rounding errors on this tensor are larger; ask for a looser one",
                self.tol
            )
        };
        Ok(decision)
    }

    /// Further products, if they are expected to save more than the surplus of vectors that is accepted.
    fn thin_out(&self, facts: &Facts<'_>, choice: &Choice) -> Option<Decision> {
        if self.fixed_products.is_some() || choice.vectors == 0 {
            return None;
        }
        let gains = facts.weighted(|_, slice| gain(slice, choice.price));
        let total: f64 = gains.iter().sum();
        let (vectors, optimum) =
            (choice.vectors as f64, Choice::new(facts, choice.spare + total).vectors as f64);
        if vectors <= SURPLUS * optimum {
            return None;
        }
        let shortfall = total * (1.0 - (SURPLUS - 1.0) * optimum / (vectors - optimum));
        facts.refine(&gains, shortfall, |i| {
            let needed = (choice.ranks[i] + choice.ranks[i] / 16).saturating_add(self.oversample.max(4));
            Work::one_more(Some(needed.min(facts.slices[i].width())))
        })
    }

    fn finish(&self, facts: &Facts<'_>, Choice { ranks, price, vectors, .. }: Choice) -> Decision {
        let by_svd = vectors > 0 && (vectors < FEW || self.oversample > 0);
        let promising =
            |slice: &History| slice.now().shares.iter().filter(|&&share| share > price / 8.0).count();
        let columns: Vec<usize> = facts
            .slices
            .iter()
            .zip(ranks)
            .map(|(slice, rank)| if by_svd { promising(slice).max(rank) } else { rank })
            .collect();
        if !facts.resolves(facts.total(|i, slice| slice.now().error(columns[i]))) {
            return Decision::Sharpen;
        }
        Decision::Finish(Keep { columns, truncation: by_svd.then_some(Goal::Tol(self.tol)) })
    }
}

/// How much lower the cost of a slice is expected to get.
fn gain(slice: &History, price: f64) -> f64 {
    slice.expected_gain(|fit| fit.cost(price)).unwrap_or_else(|| {
        // Two products find about half of a squared singular value, or more.
        let gains = slice.now().shares.iter().map(|&share| (2.0 * share - price).clamp(0.0, 2.0 * price));
        gains.sum::<f64>().min(slice.now().cost(price))
    })
}
