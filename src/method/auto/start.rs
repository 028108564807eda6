//! Where each slice's iteration starts.

use std::sync::Arc;

use super::bases::Bases;
use super::coarse::{self, Span};
use super::decision::{Decide, Work};
use super::guided::from_pilot;
use super::memory::InMemory;
use super::precision::Precision;
use super::subspace::{Settled, Subspace};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, MatRef, Orthogonality, Scalar, orthonormalize, product, qr};
use crate::operator::{Operator, Pilot, Purpose, Random};
use crate::options::{Goal, Settings};
use crate::tensor::{Array, DType, with_scalar};

/// From this many slices on, most hold little of the error, and a basis that they share is worth more products.
const MANY: usize = 8;
/// A slice with less than this part of the strongest one's squared norm gets a rougher coarse start.
const WEAK: f64 = 0.15;
/// A product with three sums for each column is cheap if it costs less than this part of a full one.
const CHEAP: f64 = 0.13;

#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    /// From the tensor itself, as the options say.
    Fresh,
    /// For each stored slice an `n x r` matrix, such as P of the result for a similar tensor.
    Given(&'a [&'a Array]),
}

/// A start, made concrete for one transformed copy.
pub(super) enum Outset<'a> {
    Given(&'a [&'a Array]),
    Guided,
    /// Each slice finds a basis of its own on a coarser copy.
    Coarse,
    /// All slices try one basis of the strongest, and those that it fits well enough need no other.
    Shared(Lead),
}

/// A right basis for the strongest slice.
pub(super) struct Lead {
    slice: usize,
    basis: Array,
    products: usize,
    /// About the part of that slice's squared norm that the optimum leaves out.
    error: f64,
}

impl<'a> Start<'a> {
    pub(super) fn outset(
        self,
        cx: &Context,
        slices: &InMemory<'_>,
        settings: &Settings<'_>,
        goal: &dyn Decide,
    ) -> Result<Outset<'a>> {
        let (copy, stored, [m, n]) = (slices.copy(), slices.domain().stored(), slices.copy().extents());
        let own_choice = matches!(settings.pilot, None | Some(Pilot::Mean))
            && settings.operator == Operator::Gaussian
            && settings.power_iters.is_none()
            && matches!(settings.goal, Goal::Rank(_) if settings.width < m.min(n));
        // Real slices cannot share the basis of a complex one.
        let real = |i: usize| copy.dtype(i) == copy.dtype(0);
        let strongest =
            (0..stored).filter(|&i| real(i)).max_by(|&a, &b| copy.energies[a].total_cmp(&copy.energies[b]));
        Ok(match (self, strongest) {
            (Self::Given(bases), _) => Outset::Given(bases),
            _ if own_choice && goal.probes() && stored < MANY => Outset::Coarse,
            (_, Some(slice)) if own_choice => Outset::Shared(with_scalar!(copy.dtype(slice), T => {
                let products = if stored < MANY { 1 } else { 3 };
                let (basis, error) = iterated::<T>(cx, copy.slice(slice), goal.start_widths(), products, settings.seed)?;
                let error = error / copy.energies[slice].max(f64::MIN_POSITIVE);
                Lead { slice, basis: Array::from_mat(basis), products, error }
            })),
            _ => Outset::Guided,
        })
    }
}

impl Outset<'_> {
    /// About the part of `|A|²` that the optimum leaves out, if the start has shown it.
    pub fn expected_error(&self) -> Option<f64> {
        if let Self::Shared(lead) = self { Some(lead.error) } else { None }
    }

    /// Makes each slice's first product. Returns the bases, and the work that is due before a decision.
    pub fn bases(
        self,
        cx: &Context,
        slices: &InMemory<'_>,
        settings: &Settings<'_>,
        goal: &dyn Decide,
        precision: Precision,
    ) -> Result<(Bases, Vec<Work>)> {
        let (copy, stored, widths) = (slices.copy(), slices.domain().stored(), goal.start_widths());
        let due = match self {
            Self::Given(_) | Self::Guided => goal.first_work(),
            _ if precision.measures() => Work::Measure,
            _ => Work::Rest,
        };
        let subspaces = match self {
            Self::Given(bases) => cx.map(stored, |i| {
                with_scalar!(copy.dtype(i), T => {
                    let basis = padded::<T>(bases[i], widths[1], copy.extents(), settings.seed)?;
                    Ok(Subspace::from_image(product(cx, copy.slice(i), &basis)?, copy.energies[i]))
                })
            }),
            Self::Guided => {
                let dtype = DType::floating(copy.is_single(), slices.source().dtype().is_complex());
                let map = with_scalar!(dtype, T => from_pilot::<T>(cx, slices, settings, widths))?;
                cx.map(stored, |i| {
                    with_scalar!(copy.dtype(i), T => {
                        Ok(Subspace::from_image(map.all().apply(cx, copy.slice::<T>(i))?, copy.energies[i]))
                    })
                })
            }
            Self::Coarse => cx.map(stored, |i| {
                with_scalar!(copy.dtype(i), T => {
                    from_coarse::<T>(cx, slices, i, settings, precision)
                })
            }),
            Self::Shared(Lead { slice, basis, products, .. }) => {
                let settled = Settled::new(cx, basis, false, precision.source())?;
                cx.map(stored, |i| with_scalar!(copy.dtype(i), T => {
                    let age = if i == slice { products } else { 0 };
                    Subspace::from_settled::<T>(cx, copy.slice(i), copy.energies[i], Arc::clone(&settled), age)
                }))
            }
        };
        Ok((Bases::new(subspaces?, slices.domain().clone(), settings.seed), vec![due; stored]))
    }
}

/// The given basis and a few random columns, `least` in all or more.
pub(crate) fn padded<T: Scalar>(
    given: &Array,
    least: usize,
    [m, n]: [usize; 2],
    seed: u64,
) -> Result<Mat<T>> {
    let rank = given.shape()[1];
    let mut basis = Mat::<T>::zeros(n, least.max(rank + 2).min(m).min(n))?;
    let (mut kept, added) = basis.view_mut().split_cols(rank);
    kept.copy_from(Array::converted(given.view(), DType::of::<T>())?.mat());
    Random::new(seed, Purpose::Widening).add_rough_noise(added, 1.0);
    Ok(basis)
}

/// `guided` columns after an odd number of products with `a` from a random start, then random ones up to `width`.
///
/// Also returns about the squared error of the optimum of rank `guided`.
fn iterated<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    [guided, width]: [usize; 2],
    products: usize,
    seed: u64,
) -> Result<(Mat<T>, f64)> {
    let mut left = Mat::zeros(a.rows(), guided)?;
    Random::new(seed, Purpose::Omega).add_rough_noise(left.view_mut(), 1.0);
    let mut right = product(cx, a.h(), &left)?;
    // What a random column adds to those before it samples what they leave out, which is a few times the optimum.
    let (r, last) = (qr(cx, &mut right)?, guided.div_ceil(8).min(4));
    let error = (guided - last..guided).map(|j| r.col(j)[j].abs2()).sum::<f64>() / last as f64
        * a.rows() as f64
        / 4.0;
    for _ in 0..products / 2 {
        left = product(cx, a, &right)?;
        orthonormalize(cx, &mut left, Orthogonality::Loose)?;
        right = product(cx, a.h(), &left)?;
    }
    let mut basis = Mat::zeros(a.cols(), width)?;
    let (mut kept, added) = basis.view_mut().split_cols(guided);
    kept.copy_from(right.view());
    Random::new(seed, Purpose::Widening).add_rough_noise(added, 1.0);
    Ok((basis, error))
}

/// Slice `i` after its coarse start, and after the full products that such a start usually needs.
fn from_coarse<T: Scalar>(
    cx: &Context,
    slices: &InMemory<'_>,
    i: usize,
    settings: &Settings<'_>,
    precision: Precision,
) -> Result<Subspace> {
    let (a, energies, k) = (slices.copy().slice::<T>(i), &slices.copy().energies, settings.width);
    let weak = energies.iter().any(|&other| energies[i] < WEAK * other);
    // Unless the rank is low, a second full product costs less than a fine start that makes it needless.
    let low_rank = ((3 * k) as f64).powi(2) < CHEAP * a.rows() as f64 * a.cols() as f64;
    let (sums, products) = match (weak, low_rank) {
        (true, false) => (k, 0),
        (true, true) => (3 * k / 2, 1),
        (false, false) => (2 * k, 1),
        (false, true) => (3 * k, 3),
    };
    let (Span { columns, left }, enough) = match coarse::span(cx, a, k, sums, products)? {
        Some(span) => (span, weak || low_rank),
        None => (Span { columns: iterated(cx, a, [k; 2], 1, settings.seed)?.0, left: false }, weak),
    };
    if enough {
        let settled = Settled::new(cx, Array::from_mat(columns), left, precision.source())?;
        return Subspace::from_settled(cx, a, energies[i], settled, 1);
    }
    let mut subspace = if left {
        Subspace::from_image(columns, energies[i])
    } else {
        Subspace::from_basis(columns, energies[i])
    };
    (0..2).try_for_each(|_| subspace.multiply(cx, a, precision.orthogonality()))?;
    Ok(subspace)
}
