//! Shares an allowed error out over the slices (t-SVDMII of Kilmer, Horesh, Avron and Newman, 2021).

use crate::tensor::DType;

/// The share of `|A|²` that may be left out for the error to stay below `tol` after rounding.
///
/// `skew` is the relative error with which errors add up over slices.
pub(crate) fn allowed_share(tol: f64, dtype: DType, skew: f64) -> f64 {
    let rounding = 32.0 * dtype.epsilon();
    (tol * tol * (1.0 - 2.0 * skew) - rounding * (rounding + tol / 8.0)).max(0.0)
}

/// Drops the smallest squared singular values of all slices while their weighted sum stays within `budget`.
///
/// Each slice's values must fall. Returns how many each keeps, and the smallest value that is kept.
pub(crate) fn choose_ranks(squares: &[&[f64]], weights: &[f64], mut budget: f64) -> (Vec<usize>, f64) {
    let mut ranks: Vec<usize> = squares.iter().map(|values| values.len()).collect();
    let mut all: Vec<(f64, usize)> = squares
        .iter()
        .enumerate()
        .flat_map(|(slice, values)| values.iter().map(move |&value| (value, slice)))
        .collect();
    all.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    for (value, slice) in all {
        budget -= weights[slice] * value;
        if budget < 0.0 {
            return (ranks, value);
        }
        ranks[slice] -= 1;
    }
    (ranks, f64::INFINITY)
}
