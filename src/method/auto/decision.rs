//! What a goal is told about the slices, and what it can answer.

use super::fit::History;
use super::precision::Precision;
use crate::error::Result;
use crate::options::{Goal, Settings};
use crate::transform::Domain;

/// An error is trusted only if it is this many times what the precision may be off by.
const TRUSTED: f64 = 30.0;
/// No slice gets more products than this at one width.
const MOST_PRODUCTS: usize = 40;

/// A goal: it gets facts and returns a decision.
pub(crate) trait Decide: Send + Sync {
    /// The columns of the start that the pilot guides, and all of them.
    ///
    /// The few others are random. They catch what the pilot lacks, and stand by for a column that stalls.
    fn start_widths(&self) -> [usize; 2];

    /// What every slice does between the product of its start and the first decision.
    fn first_work(&self) -> Work;

    fn decide(&self, facts: &Facts<'_>) -> Result<Decision>;
}

/// How boldly bases grow towards a tolerance. It depends on what a product costs where the data is.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub first_width: usize,
    /// The largest factor by which a width grows at once.
    pub growth: usize,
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

    /// The readings, for a basis that has had `age` products. Only the last two fits are compared, and so measured.
    pub fn steps(self, precision: Precision, age: usize) -> Vec<Step> {
        match self {
            Self::Rest => Vec::new(),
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
        error >= TRUSTED * self.noise()
    }

    /// One more product for the slices with the most to gain, until `shortfall` is likely to be made up.
    ///
    /// Slice `i` takes it at `width(i)`. `None` if no slice can take one.
    pub fn refine(
        &self,
        gains: &[f64],
        shortfall: f64,
        width: impl Fn(usize) -> Option<usize>,
    ) -> Option<Decision> {
        /// The part of its remaining gain that a slice makes with one product.
        const PER_PRODUCT: f64 = 0.35;
        let mut order: Vec<usize> =
            (0..gains.len()).filter(|&i| gains[i] > 0.0 && self.slices[i].age() < MOST_PRODUCTS).collect();
        order.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));
        let (mut work, mut expected) = (vec![Work::Rest; gains.len()], 0.0);
        for &i in &order {
            work[i] = Work::Multiply { products: 1, width: width(i) };
            expected += PER_PRODUCT * gains[i];
            if expected >= shortfall {
                break;
            }
        }
        (!order.is_empty()).then_some(Decision::Continue(work))
    }
}
