//! When to stop at a given rank.

use super::iteration::{Iteration, expected_gain, refine};

/// The share of the squared error that may be avoidable: 0.95 dB.
const AVOIDABLE: f64 = 0.196;
/// The share of its error that a slice is taken to be able to lose before it has shown a gain.
const UNSEEN: f64 = 0.8;
/// A column that holds more than this share of the error is worth an SVD to get right.
const WEIGHTY: f64 = 0.05;

/// Returns whether the iteration is done; if not, it has set the products that are due.
///
/// `error` is the squared error so far, and `rounding` the one that cannot be improved on.
pub(super) fn plan(iteration: &mut Iteration, error: f64, rounding: f64) -> bool {
    let width = iteration.width;
    // The nearer the rank is to full, the closer the singular values around it, and the slower the convergence.
    let crowding = 1.0 + 3.0 * (width as f64 / iteration.full as f64 - 1.0 / 3.0).max(0.0);
    let gains: Vec<f64> = (iteration.slices.iter().zip(&iteration.weights))
        .map(|(slice, weight)| {
            let now = slice.now.error(width);
            let gain =
                slice.before.as_ref().map(|before| expected_gain(slice.age, before.error(width) - now));
            weight * gain.map_or(f64::INFINITY, |gain| crowding * gain).min(UNSEEN * now)
        })
        .collect();
    let shortfall = gains.iter().sum::<f64>() - AVOIDABLE * error;
    let good = iteration.products.is_some() || shortfall <= 0.0 || error <= rounding;
    if !good && !refine(&mut iteration.slices, &gains, shortfall) {
        return false;
    }
    for ((slice, weight), keep) in iteration.slices.iter().zip(&iteration.weights).zip(&mut iteration.keep) {
        if weight * slice.now.shares[width - 1] > WEIGHTY * error && error > rounding {
            keep[0] = slice.width();
        }
    }
    true
}
