//! Steers the subspace iterations of all slices: precision, stopping, and the result.

use super::{Subspace, to_rank, to_tol};
use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Factors, allowed_share};
use crate::linalg::{C32, C64};
use crate::options::{Goal, Settings};
use crate::tensor::DType;
use crate::transform::Domain;

/// A difference of squared norms is good to this many epsilons of the total.
const NOISE: f64 = 8.0;
/// An error is read from such a difference only if it is this many times the noise.
const TRUSTED: f64 = 30.0;

/// What the driver must do next.
pub(crate) enum Step {
    /// The products and measurements that the slices ask for.
    Continue,
    /// The same, on a copy in double precision.
    Promote,
    Finish,
}

pub(crate) struct Iteration {
    pub slices: Vec<Subspace>,
    pub(super) weights: Vec<f64>,
    pub(super) domain: Domain,
    source: DType,
    goal: Goal,
    /// The columns that the caller asked for, with oversampling, and whether there was any.
    pub(super) width: usize,
    pub(super) oversample: Option<usize>,
    /// The products for each width, if the caller has fixed them.
    pub(super) products: Option<usize>,
    pub(super) seed: u64,
    /// `min(m, n)`.
    pub(super) full: usize,
    /// Whether each product is a pass over stored data, and so costs the same for one slice as for all.
    pub(super) by_passes: bool,
    single: bool,
    /// Whether residuals are measured, and not taken from a difference of norms.
    measuring: bool,
    /// For each slice, the columns to factor and the rank to truncate them to.
    pub(super) keep: Vec<[usize; 2]>,
    /// Whether the result is to be truncated to the tolerance by the SVD of its cores.
    pub(super) trim: bool,
}

impl Iteration {
    /// Works in single precision for as long as the error lies far above its rounding.
    pub fn in_memory(domain: Domain, settings: &Settings<'_>, [m, n]: [usize; 2], source: DType) -> Self {
        let coarse = match settings.goal {
            Goal::Rank(_) => settings.width < m.min(n),
            Goal::Tol(tol) => resolves(tol, true),
        };
        Self::new(
            domain,
            settings,
            m.min(n),
            source,
            source.is_single() || (coarse && settings.power_iters.is_none()),
            false,
        )
    }

    /// Works in double precision, in which sums over blocks do not depend on their order.
    pub fn by_passes(domain: Domain, settings: &Settings<'_>, [m, n]: [usize; 2], source: DType) -> Self {
        Self::new(domain, settings, m.min(n), source, false, true)
    }

    fn new(
        domain: Domain,
        settings: &Settings<'_>,
        full: usize,
        source: DType,
        single: bool,
        by_passes: bool,
    ) -> Self {
        let products = settings.power_iters.map(|iterations| iterations.saturating_mul(2).saturating_add(2));
        Self {
            slices: (0..domain.stored())
                .map(|i| Subspace::new(domain.slice_type(i, single), products.unwrap_or(2)))
                .collect(),
            weights: domain.weights(),
            domain,
            source,
            goal: settings.goal,
            width: settings.width,
            oversample: settings.oversample,
            products,
            seed: settings.seed,
            full,
            by_passes,
            single,
            measuring: matches!(settings.goal, Goal::Tol(tol) if !resolves(tol, single)),
            keep: Vec::new(),
            trim: false,
        }
    }

    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    pub fn is_single(&self) -> bool {
        self.single
    }

    pub fn is_measuring(&self) -> bool {
        self.measuring
    }

    pub fn set_energies(&mut self, energies: &[f64]) {
        self.slices.iter_mut().zip(energies).for_each(|(slice, &energy)| slice.energy = energy);
    }

    /// The columns of the start that the pilot guides, and all of them.
    ///
    /// The few others are random. They catch what the pilot lacks, and stand by for a column that stalls.
    pub fn start_widths(&self) -> [usize; 2] {
        let widths = match (self.goal, self.oversample) {
            (Goal::Tol(_), _) if self.by_passes => [28, 32],
            (Goal::Tol(_), _) => [12, 16],
            (Goal::Rank(_), Some(_)) => [self.width; 2],
            (Goal::Rank(rank), None) => [rank, (rank + 3).next_multiple_of(4)],
        };
        widths.map(|width| width.min(self.full))
    }

    /// A weighted sum over the slices.
    pub(super) fn total(&self, term: impl Fn(usize, &Subspace) -> f64) -> f64 {
        self.slices
            .iter()
            .zip(&self.weights)
            .enumerate()
            .map(|(i, (slice, weight))| weight * term(i, slice))
            .sum()
    }

    fn epsilon(&self) -> f64 {
        DType::floating(self.single, false).epsilon()
    }

    /// Decides what follows, once nothing is due.
    pub fn plan(&mut self, cx: &Context) -> Result<Step> {
        let energy = self.total(|_, slice| slice.energy);
        let noise = if self.measuring { 0.0 } else { NOISE * self.epsilon() * energy };
        let settled = match self.goal {
            Goal::Rank(rank) => {
                self.keep = vec![[self.width, rank]; self.slices.len()];
                true
            }
            Goal::Tol(tol) => to_tol::plan(
                self,
                cx,
                tol,
                allowed_share(tol, self.source, self.domain.skew()) * energy - noise,
            )?,
        };
        if !settled {
            return Ok(Step::Continue);
        }

        let error = self.total(|i, slice| slice.now.error(self.keep[i][0]));
        if error < TRUSTED * noise {
            if self.single && !self.source.is_single() {
                self.single = false;
                cx.for_each(&mut self.slices, |_, slice| slice.promote())?;
                return Ok(Step::Promote);
            }
            self.measuring = true;
            cx.for_each(&mut self.slices, |_, slice| slice.distrust(cx))?;
            return Ok(Step::Continue);
        }
        let rounding = (8.0 * self.source.epsilon()).powi(2) * energy;
        let done = matches!(self.goal, Goal::Tol(_)) || to_rank::plan(self, error, rounding);
        Ok(if done { Step::Finish } else { Step::Continue })
    }

    /// The result, for a tensor that was read times `scale`.
    pub fn finish(mut self, cx: &Context, scale: f64) -> Result<Factors> {
        let (energy, measuring, single) =
            (self.total(|_, slice| slice.energy), self.measuring, self.source.is_single());
        let mut finished: Vec<_> = self.slices.iter_mut().map(|slice| (slice, None)).collect();
        cx.for_each(&mut finished, |i, (slice, output)| {
            let finish = match (slice.dtype(), single) {
                (DType::Float32, true) => Subspace::finish::<f32, f32>,
                (DType::Float32, false) => Subspace::finish::<f32, f64>,
                (DType::Complex64, true) => Subspace::finish::<C32, C32>,
                (DType::Complex64, false) => Subspace::finish::<C32, C64>,
                (DType::Complex128, _) => Subspace::finish::<C64, C64>,
                _ => Subspace::finish::<f64, f64>,
            };
            let (factors, error) = finish(slice, cx, self.keep[i][0], self.keep[i][1], measuring)?;
            *output = Some((factors.in_precision(single)?, error));
            Ok(())
        })?;
        let (slices, errors): (Vec<_>, Vec<_>) =
            finished.into_iter().filter_map(|(_, output)| output).unzip();
        let accuracy = Accuracy {
            estimated: !self.domain.is_unitary(),
            ..Accuracy::from_energies(energy, self.domain.total(errors))
        };
        let factors = Factors::assemble(self.domain, self.source, slices, accuracy, scale)?;
        if self.trim { factors.truncated(cx, self.goal) } else { Ok(factors) }
    }
}

/// Whether a difference of squared norms resolves `tol` to one percent.
fn resolves(tol: f64, single: bool) -> bool {
    tol * tol >= 100.0 * NOISE * DType::floating(single, false).epsilon()
}

/// What a slice is expected to gain from all further products, given what its last one gained.
///
/// On spectra that fall like a power, which converge slowest, the excess after `j` products falls like
/// `1/(j - 1)` or faster.
pub(super) fn expected_gain(age: usize, last_gain: f64) -> f64 {
    last_gain.max(0.0) * (age as f64 - 2.1).max(0.9)
}

/// No slice gets more products than this at one width.
pub(super) const MOST_PRODUCTS: usize = 40;

/// Gives one more product to the slices with the most to gain, until `shortfall` is likely to be made up.
///
/// Returns whether no slice could take one.
pub(super) fn refine(slices: &mut [Subspace], gains: &[f64], shortfall: f64) -> bool {
    /// The part of its remaining gain that a slice makes with one product.
    const PER_PRODUCT: f64 = 0.35;
    let mut order: Vec<usize> =
        (0..slices.len()).filter(|&i| gains[i] > 0.0 && slices[i].age < MOST_PRODUCTS).collect();
    order.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));
    let mut expected = 0.0;
    for &i in &order {
        slices[i].pending = 1;
        expected += PER_PRODUCT * gains[i];
        if expected >= shortfall {
            break;
        }
    }
    order.is_empty()
}
