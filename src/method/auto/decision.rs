//! What a goal is told about the slices, and what it can answer.

use super::fit::History;
use super::precision::Precision;
use crate::error::Result;
use crate::options::{Goal, Settings};
use crate::transform::Domain;

/// A goal: it gets facts and returns a decision.
pub(crate) trait Decide: Send + Sync {
    /// The columns of the start that the pilot guides, and all of them.
    ///
    /// The few others are random. They catch what the pilot lacks, and stand by for a column that stalls.
    fn start_widths(&self) -> [usize; 2];

    /// What every slice does between the product of its start and the first decision.
    fn first_work(&self) -> Work;

    /// Whether it has slices probed, and so can judge a start by a single product.
    fn probes(&self) -> bool {
        false
    }

    fn decide(&self, facts: &Facts<'_>) -> Result<Decision>;
}

/// What pays where the data is.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The columns with which bases start towards a tolerance.
    pub first_width: usize,
    /// The largest factor by which a width grows at once.
    pub growth: usize,
    /// Whether a product with a few columns costs far less than one with many.
    pub probes: bool,
}

pub(crate) struct Facts<'a> {
    pub slices: Vec<&'a History>,
    pub domain: &'a Domain,
    /// What a unit of squared norm in each slice counts.
    pub weights: &'a [f64],
    /// `|A|²`.
    pub energy: f64,
    pub precision: Precision,
}

pub(crate) enum Decision {
    /// The work for each slice.
    Continue(Vec<Work>),
    /// The error is too small for the precision to tell.
    Sharpen,
    Finish(Keep),
}

/// What becomes the result.
pub(crate) struct Keep {
    /// How many of its best columns each slice factors.
    pub columns: Vec<usize>,
    /// What those factors are then truncated to, by the SVD of their cores.
    pub truncation: Option<Goal>,
}

/// What a slice does before the next decision, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Work {
    Rest,
    Probe,
    Measure,
    /// Products, after a change to `width` columns if that is given.
    Multiply {
        products: usize,
        width: Option<usize>,
    },
}

/// One reading of a slice.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Multiply,
    /// Forms the residual.
    Measure,
    /// Samples the residual, to learn what further products would gain.
    Probe,
}

impl Work {
    /// The products with new columns: those that the caller has fixed, or the two that show a fit.
    pub fn opening(fixed: Option<usize>, width: Option<usize>) -> Self {
        Self::Multiply { products: fixed.unwrap_or(2), width }
    }

    /// The same after a start, which has made one of them.
    pub fn after_start(fixed: Option<usize>) -> Self {
        Self::Multiply { products: fixed.unwrap_or(2) - 1, width: None }
    }

    /// One more product, and the part of its remaining gain that a slice usually makes with it.
    pub fn one_more(width: Option<usize>) -> (Self, f64) {
        (Self::Multiply { products: 1, width }, 0.35)
    }

    /// The readings, for a basis that has had `age` products. Only the last two fits are compared, and so measured.
    pub fn steps(self, precision: Precision, age: usize) -> Vec<Step> {
        match self {
            Self::Rest => Vec::new(),
            Self::Probe => vec![Step::Probe],
            Self::Measure => vec![Step::Measure],
            Self::Multiply { products, .. } => (1..=products)
                .flat_map(|done| {
                    let measured = precision.measures() && age + done > 1 && products - done < 2;
                    [Some(Step::Multiply), measured.then_some(Step::Measure)]
                })
                .flatten()
                .collect(),
        }
    }
}

/// The products for each width, if the caller has fixed them.
pub(super) fn fixed_products(settings: &Settings<'_>) -> Option<usize> {
    settings.power_iters.map(|iterations| 2 + 2 * iterations)
}

impl Facts<'_> {
    /// A term for each slice, times its weight.
    pub fn weighted(&self, term: impl Fn(usize, &History) -> f64) -> Vec<f64> {
        self.slices
            .iter()
            .zip(self.weights)
            .enumerate()
            .map(|(i, (slice, weight))| weight * term(i, slice))
            .collect()
    }

    pub fn total(&self, term: impl Fn(usize, &History) -> f64) -> f64 {
        self.weighted(term).iter().sum()
    }

    /// By how much a squared error may be off.
    pub fn noise(&self) -> f64 {
        self.precision.noise() * self.energy
    }

    pub fn resolves(&self, error: f64) -> bool {
        self.energy == 0.0 || self.precision.resolves(error / self.energy)
    }

    /// Work for the slices with the most to gain, until `shortfall` is likely to be made up.
    ///
    /// `next(i)` is that of slice `i`, with the part of its gain that it is likely to settle. `None` if no
    /// slice can take any.
    pub fn refine(
        &self,
        gains: &[f64],
        shortfall: f64,
        next: impl Fn(usize) -> (Work, f64),
    ) -> Option<Decision> {
        let mut order: Vec<usize> =
            (0..gains.len()).filter(|&i| gains[i] > 0.0 && !self.slices[i].is_exhausted()).collect();
        order.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));
        let (mut work, mut expected) = (vec![Work::Rest; gains.len()], 0.0);
        for &i in &order {
            let part;
            (work[i], part) = next(i);
            expected += part * gains[i];
            if expected >= shortfall {
                break;
            }
        }
        (!order.is_empty()).then_some(Decision::Continue(work))
    }
}
