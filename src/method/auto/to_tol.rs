//! How wide each slice must grow for a tolerance, and when to stop.
//!
//! The best ranks keep every squared singular value above one threshold, the price of a vector. A model of
//! each slice's unseen spectrum predicts that price, and with it the widths.

use super::Subspace;
use super::iteration::{Iteration, expected_gain, refine};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::factors::choose_ranks;
use crate::operator::{Purpose, Random};

/// How many more vectors than the estimated optimum are accepted.
const SURPLUS: f64 = 1.1;
/// With fewer vectors than this each one matters, so the SVD of the cores makes the final choice.
const FEW: usize = 48;

/// Returns whether the columns to keep are settled; if not, it has set the products that are due.
pub(super) fn plan(iteration: &mut Iteration, cx: &Context, tol: f64, budget: f64) -> Result<bool> {
    let spare = budget - iteration.total(|_, slice| slice.now.residual);
    let shares: Vec<&[f64]> = iteration.slices.iter().map(|slice| slice.now.shares.as_slice()).collect();
    let count = |ranks: &[usize]| {
        ranks.iter().enumerate().map(|(i, rank)| rank * iteration.domain.multiplicity(i)).sum::<usize>()
    };
    let (ranks, price) = choose_ranks(&shares, &iteration.weights, spare);
    let vectors = count(&ranks);

    let wanted = predicted_ranks(iteration, budget);
    let cramped = iteration.slices.iter().zip(&wanted).any(|(slice, &wanted)| wanted > slice.width());
    if cramped && (spare < 0.0 || vectors as f64 > 1.03 * count(&wanted) as f64 || vectors < FEW) {
        widen(iteration, cx, &wanted)?;
        return Ok(false);
    }
    if spare < 0.0 {
        // Every slice that matters has all its columns, so only rounding is left.
        let gains: Vec<f64> = iteration
            .slices
            .iter()
            .map(|slice| if slice.age < 5 { slice.now.residual } else { 0.0 })
            .collect();
        let stuck = refine(&mut iteration.slices, &gains, f64::INFINITY);
        ensure!(
            !stuck,
            Value,
            "tol is {tol:e}, but rounding errors on this tensor are larger; ask for a looser one"
        );
        return Ok(false);
    }

    if iteration.products.is_none() && vectors > 0 {
        let gains: Vec<f64> = (iteration.slices.iter().zip(&iteration.weights))
            .map(|(slice, weight)| weight * gain(slice, price))
            .collect();
        let total: f64 = gains.iter().sum();
        let optimum = count(&choose_ranks(&shares, &iteration.weights, spare + total).0);
        let surplus = (vectors - optimum) as f64;
        let shortfall = total * (1.0 - (SURPLUS - 1.0) * optimum as f64 / surplus);
        if vectors as f64 > SURPLUS * optimum as f64 && !refine(&mut iteration.slices, &gains, shortfall) {
            let margin = iteration.oversample.unwrap_or(0).max(4);
            let due = iteration.slices.iter_mut().zip(&ranks).filter(|(slice, _)| slice.pending > 0);
            for (slice, rank) in due {
                slice.narrow((rank + rank / 16).saturating_add(margin))?;
            }
            return Ok(false);
        }
    }

    iteration.trim = vectors > 0 && (vectors < FEW || iteration.oversample.is_some_and(|extra| extra > 0));
    let promising = |slice: &Subspace| slice.now.shares.iter().filter(|&&share| share > price / 8.0).count();
    iteration.keep = iteration
        .slices
        .iter()
        .zip(ranks)
        .map(|(slice, rank)| [if iteration.trim { promising(slice).max(rank) } else { rank }; 2])
        .collect();
    Ok(true)
}

/// How much lower the cost of a slice is expected to get.
fn gain(slice: &Subspace, price: f64) -> f64 {
    match &slice.before {
        Some(before) => expected_gain(slice.age, before.cost(price) - slice.now.cost(price)),
        // Two products find about half of a squared singular value, or more.
        None => slice
            .now
            .shares
            .iter()
            .map(|&share| (2.0 * share - price).clamp(0.0, 2.0 * price))
            .sum::<f64>()
            .min(slice.now.cost(price)),
    }
}

fn widen(iteration: &mut Iteration, cx: &Context, wanted: &[usize]) -> Result<()> {
    let (full, products, random) =
        (iteration.full, iteration.products, Random::new(iteration.seed, Purpose::Widening));
    let (growth, margin) =
        (if iteration.by_passes { 4 } else { 3 }, iteration.oversample.unwrap_or(0).max(2));
    cx.for_each(&mut iteration.slices, |i, slice| {
        let width = slice.width();
        if wanted[i] > width {
            slice.widen(
                cx,
                wanted[i]
                    .saturating_add(margin)
                    .clamp(width + width / 4 + 1, growth * width)
                    .next_multiple_of(4)
                    .min(full),
                random,
            )?;
            slice.pending = products.unwrap_or(2);
        }
        Ok(())
    })
}

/// The ranks at the highest price at which the modelled error fits the budget.
fn predicted_ranks(iteration: &Iteration, budget: f64) -> Vec<usize> {
    let tails: Vec<Tail> = iteration.slices.iter().map(|slice| Tail::new(slice, iteration.full)).collect();
    let highest =
        iteration.slices.iter().map(|slice| slice.energy).fold(f64::MIN_POSITIVE, f64::max).ln() + 1.0;
    let (mut low, mut high) = (highest - 100.0, highest);
    for _ in 0..20 {
        let middle = (low + high) / 2.0;
        let price = middle.exp();
        if iteration.total(|i, slice| tails[i].at(slice, price).1) <= budget {
            low = middle
        } else {
            high = middle
        }
    }
    tails.iter().zip(&iteration.slices).map(|(tail, slice)| tail.at(slice, low.exp()).0).collect()
}

/// The squared singular values beyond the width `w`, as `edge (j / w)^-decay`, fitted to the residual.
struct Tail {
    edge: f64,
    decay: f64,
    full: f64,
}

impl Tail {
    fn new(slice: &Subspace, full: usize) -> Self {
        let (shares, residual) = (&slice.now.shares, slice.now.residual);
        let (width, last) = (shares.len(), &shares[shares.len() - shares.len().div_ceil(8).min(4)..]);
        if width == full || residual == 0.0 {
            return Self { edge: 0.0, decay: 1.0, full: full as f64 };
        }
        let edge = (last.iter().sum::<f64>() / last.len() as f64).max(residual / (full - width) as f64);
        Self { edge, decay: 1.0 + edge * width as f64 / residual, full: full as f64 }
    }

    /// The rank and the squared error at a price.
    fn at(&self, slice: &Subspace, price: f64) -> (usize, f64) {
        let fit = &slice.now;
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
