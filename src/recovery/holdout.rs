//! Observed entries that are hidden from the solver, to measure how well it fills gaps.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::linalg::Scalar;

/// At most one observed entry in this many is hidden.
const ONE_IN: usize = 25;
/// Fewer entries tell nothing, and more tell nothing new.
const FEWEST: usize = 20;
const MOST: usize = 8000;

/// The hidden entries, by index.
pub(super) struct Holdout<T>(Vec<(usize, T)>);

impl<T: Scalar> Holdout<T> {
    /// Turns some of the `observed` entries of `data` into gaps, if there are enough of them.
    pub fn hide(data: &mut [T], observed: usize, seed: u64) -> Option<Self> {
        if observed < FEWEST * ONE_IN {
            return None;
        }
        let (group, mut rng) = (ONE_IN.max(observed / MOST), ChaCha8Rng::seed_from_u64(seed));
        let (mut entries, mut hidden) =
            (data.iter_mut().enumerate().filter(|(_, x)| x.is_finite()), Vec::new());
        while let Some((index, entry)) = entries.nth(rng.random_range(0..2 * group - 1)) {
            hidden.push((index, std::mem::replace(entry, T::real(f64::NAN))));
        }
        Some(Self(hidden))
    }

    /// The root of the mean of `measure`, which takes the index and the value of a hidden entry.
    pub fn root_mean(&self, measure: impl Fn(usize, T) -> f64) -> f64 {
        (self.0.iter().map(|&(index, value)| measure(index, value)).sum::<f64>() / self.0.len() as f64).sqrt()
    }

    /// The root mean square error of `x`.
    pub fn error(&self, x: &[T]) -> f64 {
        self.root_mean(|index, value| (x[index] - value).abs2())
    }

    pub fn reveal(self, data: &mut [T]) {
        self.0.into_iter().for_each(|(index, value)| data[index] = value);
    }
}
