//! A model of each slice's unseen spectrum, which predicts the ranks that a tolerance will need.

use super::decision::Facts;
use super::fit::Fit;

/// The ranks at the highest price at which the modelled error fits the budget.
pub(super) fn predicted_ranks(facts: &Facts<'_>, full: usize, budget: f64) -> Vec<usize> {
    let tails: Vec<Tail> = facts.slices.iter().map(|slice| Tail::new(slice.now(), full)).collect();
    let highest =
        facts.slices.iter().map(|slice| slice.energy()).fold(f64::MIN_POSITIVE, f64::max).ln() + 1.0;
    let (mut low, mut high) = (highest - 100.0, highest);
    for _ in 0..20 {
        let middle = (low + high) / 2.0;
        let price = middle.exp();
        if facts.total(|i, slice| tails[i].at(slice.now(), price).1) <= budget {
            low = middle
        } else {
            high = middle
        }
    }
    tails.iter().zip(&facts.slices).map(|(tail, slice)| tail.at(slice.now(), low.exp()).0).collect()
}

/// The squared singular values beyond the width `w`, as `edge (j / w)^-decay`, fitted to the residual.
struct Tail {
    edge: f64,
    decay: f64,
    full: f64,
}

impl Tail {
    fn new(fit: &Fit, full: usize) -> Self {
        let (shares, residual) = (&fit.shares, fit.residual);
        let (width, last) = (shares.len(), &shares[shares.len() - shares.len().div_ceil(8).min(4)..]);
        if width == full || residual == 0.0 {
            return Self { edge: 0.0, decay: 1.0, full: full as f64 };
        }
        let edge = (last.iter().sum::<f64>() / last.len() as f64).max(residual / (full - width) as f64);
        Self { edge, decay: 1.0 + edge * width as f64 / residual, full: full as f64 }
    }

    /// The rank and the squared error at a price.
    fn at(&self, fit: &Fit, price: f64) -> (usize, f64) {
        if price >= self.edge {
            let rank = fit.shares.partition_point(|&share| share > price);
            return (rank, fit.error(rank));
        }
        let width = fit.shares.len() as f64;
        let rank = (width * (self.edge / price).powf(1.0 / self.decay)).clamp(width + 1.0, self.full);
        (
            rank.ceil() as usize,
            fit.residual * (rank / width).powf(1.0 - self.decay) * (self.full - rank) / (self.full - width),
        )
    }
}
