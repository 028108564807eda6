//! What a first reading tells of the observed entries.

use std::ops::Range;

use crate::error::{Result, ensure};
use crate::linalg::{C64, add_scaled};
use crate::tensor::scale_for;

pub(crate) struct Survey {
    /// About the largest magnitude, before scaling.
    pub peak: f64,
    /// The squared norm.
    pub energy: f64,
    /// For each slice the number of entries, and the real and the imaginary part of their sum.
    pub slices: Vec<[f64; 3]>,
}

impl Survey {
    /// The elements of a tile of `p` slices. Long tubes get more, so that the sums of a tile stay small beside it.
    pub fn tile(p: usize) -> usize {
        (128 * p).clamp(1 << 15, 1 << 20).max(p)
    }

    pub fn merge(mut self, other: Self) -> Self {
        add_scaled(self.slices.as_flattened_mut(), 1.0, other.slices.as_flattened());
        Self { peak: self.peak.max(other.peak), energy: self.energy + other.energy, ..self }
    }

    /// The scale at which the reading must be repeated, if its peak is not `safe` to square.
    pub fn rescale(peak: f64, safe: Range<f64>) -> Option<f64> {
        (peak > 0.0 && !safe.contains(&peak)).then(|| scale_for(peak.min(f64::MAX)))
    }

    pub fn observed(&self) -> f64 {
        self.slices.iter().map(|[count, ..]| count).sum()
    }

    /// The mean of each slice. One that is missing as a whole gets the mean of all entries.
    pub fn means(&self) -> Result<Vec<C64>> {
        let observed = self.observed();
        ensure!(observed > 0.0, Value, "all entries of a are missing, but at least one must be observed");
        let overall = self.slices.iter().map(|&[_, re, im]| C64::new(re, im)).sum::<C64>() / observed;
        let mean = |&[count, re, im]: &[f64; 3]| if count > 0.0 { C64::new(re, im) / count } else { overall };
        Ok(self.slices.iter().map(mean).collect())
    }

    /// The norm of the distance from the mean of each slice.
    pub fn spread(&self) -> f64 {
        let explained = self.slices.iter().map(|[count, re, im]| (re * re + im * im) / count.max(1.0));
        (self.energy - explained.sum::<f64>()).max(0.0).sqrt()
    }
}
