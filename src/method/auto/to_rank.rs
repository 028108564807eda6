//! When to stop at a given rank.

use super::decision::{Decide, Decision, Facts, Keep, Pace, Work, fixed_products};
use super::fit::History;
use super::precision::Precision;
use crate::error::Result;
use crate::options::{Goal, Settings};

/// The share of the squared error that may be avoidable: 0.95 dB.
const AVOIDABLE: f64 = 0.196;
/// The share of its error that a slice is taken to be able to lose before it has shown a gain.
const UNSEEN: f64 = 0.8;
/// A slice waits while it has less to gain than this part of what another has.
const WORTHWHILE: f64 = 0.12;
/// From this width on, probes cost far less than a product.
const PROBE_FROM: usize = 64;
/// A column that holds more than this share of the error is worth an SVD to get right.
const WEIGHTY: f64 = 0.05;

pub(super) struct ToRank {
    rank: usize,
    /// The rank with the oversampling that the caller asked for.
    width: usize,
    oversampled: bool,
    fixed_products: Option<usize>,
    /// `min(m, n)`.
    full: usize,
    probes: bool,
}

impl ToRank {
    pub fn new(rank: usize, settings: &Settings<'_>, full: usize, pace: Pace) -> Self {
        let oversampled = settings.oversample.is_some();
        // What probes tell was fitted for ranks up to a third of the full one.
        let probes = pace.probes && settings.width >= PROBE_FROM && 3 * settings.width < full;
        Self {
            probes,
            rank,
            width: settings.width,
            oversampled,
            fixed_products: fixed_products(settings),
            full,
        }
    }

    /// The part of a slice's squared error that further products are expected to remove.
    fn avoidable(&self, slice: &History) -> f64 {
        let error = slice.now().error(self.width);
        if slice.is_exhausted() {
            return 0.0;
        }
        // A basis that has not met the slice before may miss all that matters in it.
        if slice.age() < 2 {
            return error;
        }
        // A direction that a start has missed gains nothing for several products, but probes show it.
        if self.probes {
            return slice.probed().unwrap_or(UNSEEN) * error;
        }
        // The nearer the rank is to full, the closer the singular values around it, and the slower the convergence.
        let crowding = 1.0 + 3.0 * (self.width as f64 / self.full as f64 - 1.0 / 3.0).max(0.0);
        let gain = slice.expected_gain(|fit| fit.error(self.width));
        gain.map_or(f64::INFINITY, |gain| crowding * gain).min(UNSEEN * error)
    }

    /// What a slice that may gain too much does next, and the part of that gain which this is likely to settle.
    fn next_work(&self, slice: &History, precision: Precision) -> (Work, f64) {
        let ((product, usual), [_, spare]) = (Work::one_more(None), self.start_widths());
        match slice.age() {
            ..2 => (product, 0.6),
            // Errors this small come from steep spectra, on which a few spare columns save many products.
            _ if precision.measures() && slice.width() < spare => (Work::opening(None, Some(spare)), 0.7),
            _ if self.probes && slice.probed().is_none() => (Work::Probe, 0.7),
            2 => (product, 0.7),
            _ => (product, usual),
        }
    }
}

impl Decide for ToRank {
    fn start_widths(&self) -> [usize; 2] {
        let widths =
            if self.oversampled { [self.width; 2] } else { [self.rank, (self.rank + 3).next_multiple_of(4)] };
        widths.map(|width| width.min(self.full))
    }

    fn first_work(&self) -> Work {
        Work::after_start(self.fixed_products)
    }

    fn probes(&self) -> bool {
        self.probes
    }

    fn decide(&self, facts: &Facts<'_>) -> Result<Decision> {
        let error = facts.total(|_, slice| slice.now().error(self.width));
        if !facts.resolves(error) {
            return Ok(Decision::Sharpen);
        }
        let improvable = error > (8.0 * facts.precision.source().epsilon()).powi(2) * facts.energy;
        let gains = facts.weighted(|_, slice| self.avoidable(slice));
        let shortfall = gains.iter().sum::<f64>() - AVOIDABLE * error;
        let content = self.fixed_products.is_some() || shortfall <= 0.0 || !improvable;
        // Several products for the slices with the most to gain cost less than one for all the others.
        let least = WORTHWHILE * gains.iter().copied().fold(0.0, f64::max);
        let gains: Vec<f64> = gains.iter().map(|&gain| if gain < least { 0.0 } else { gain }).collect();
        if !content
            && let Some(decision) =
                facts.refine(&gains, shortfall, |i| self.next_work(facts.slices[i], facts.precision))
        {
            return Ok(decision);
        }
        let last_shares = facts.weighted(|_, slice| slice.now().shares[self.width - 1]);
        let columns = (facts.slices.iter().zip(last_shares)).map(|(slice, share)| {
            if improvable && share > WEIGHTY * error { slice.width() } else { self.width }
        });
        Ok(Decision::Finish(Keep { columns: columns.collect(), truncation: Some(Goal::Rank(self.rank)) }))
    }
}
