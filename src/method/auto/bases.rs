//! The subspaces of all slices, wherever the slices are.

use super::decision::{Facts, Keep, Work};
use super::precision::Precision;
use super::subspace::Subspace;
use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Factors, SliceFactors};
use crate::linalg::{C32, C64, Scalar};
use crate::operator::{Purpose, Random};
use crate::options::Goal;
use crate::tensor::DType;
use crate::transform::Domain;

pub(crate) struct Bases {
    subspaces: Vec<Subspace>,
    domain: Domain,
    weights: Vec<f64>,
    seed: u64,
}

impl Bases {
    pub fn new(subspaces: Vec<Subspace>, domain: Domain, seed: u64) -> Self {
        Self { subspaces, weights: domain.weights(), domain, seed }
    }

    pub fn subspaces(&self) -> &[Subspace] {
        &self.subspaces
    }

    /// Where the probes of a slice of the given age come from.
    pub fn probes(&self) -> impl Fn(usize) -> Random + use<> {
        let seed = self.seed;
        move |age| Random::new(seed, Purpose::Theta).variant(age)
    }

    /// Calls `f` on every subspace with its index, in parallel.
    pub fn for_each(
        &mut self,
        cx: &Context,
        f: impl Fn(usize, &mut Subspace) -> Result<()> + Sync,
    ) -> Result<()> {
        cx.for_each(&mut self.subspaces, f)
    }

    /// Gives each subspace the width that its work asks for, and then calls `f` on it.
    pub fn take_up(
        &mut self,
        cx: &Context,
        work: &[Work],
        f: impl Fn(usize, &mut Subspace) -> Result<()> + Sync,
    ) -> Result<()> {
        let random = Random::new(self.seed, Purpose::Widening);
        let iterated = self.subspaces.iter().map(Subspace::history).filter(|slice| slice.age() > 1);
        let reached = iterated.map(|slice| slice.now().residual).fold(f64::INFINITY, f64::min);
        self.for_each(cx, |i, subspace| {
            if let Work::Multiply { width, .. } = work[i] {
                subspace.stir(random.variant(subspace.history().age()), reached);
                width.map_or(Ok(()), |width| subspace.resize(cx, width, random))?;
            }
            f(i, subspace)
        })
    }

    pub fn facts(&self, precision: Precision) -> Facts<'_> {
        let slices = self.subspaces.iter().map(Subspace::history).collect();
        Facts { slices, domain: &self.domain, weights: &self.weights, energy: self.energy(), precision }
    }

    fn energy(&self) -> f64 {
        self.domain.total(self.subspaces.iter().map(|subspace| subspace.history().energy()))
    }

    /// Prepares for residuals to be measured from now on, and returns the work that does so.
    pub fn straighten(&mut self, cx: &Context) -> Result<Vec<Work>> {
        self.for_each(cx, |_, subspace| subspace.straighten(cx))?;
        Ok(vec![Work::Measure; self.subspaces.len()])
    }

    /// The result, for a tensor that was read times `scale`.
    pub fn into_factors(
        self,
        cx: &Context,
        keep: &Keep,
        precision: Precision,
        scale: f64,
    ) -> Result<Factors> {
        let (energy, source) = (self.energy(), precision.source());
        let rank = if let Some(Goal::Rank(rank)) = keep.truncation { rank } else { usize::MAX };
        let finished = cx.map_items(self.subspaces, |i, subspace| {
            let finish = match (subspace.dtype(), source.is_single()) {
                (DType::Float32, true) => finish::<f32, f32>,
                (DType::Float32, false) => finish::<f32, f64>,
                (DType::Complex64, true) => finish::<C32, C32>,
                (DType::Complex64, false) => finish::<C32, C64>,
                (DType::Complex128, _) => finish::<C64, C64>,
                _ => finish::<f64, f64>,
            };
            finish(cx, subspace, [keep.columns[i], rank], precision)
        })?;
        let (slices, errors): (Vec<_>, Vec<_>) = finished.into_iter().unzip();
        let accuracy = Accuracy {
            estimated: !self.domain.is_unitary(),
            ..Accuracy::from_energies(energy, self.domain.total(errors))
        };
        let factors = Factors::assemble(self.domain, source, slices, accuracy, scale)?;
        if let Some(goal @ Goal::Tol(_)) = keep.truncation {
            factors.truncated(cx, goal)
        } else {
            Ok(factors)
        }
    }
}

/// Factors the best `width` columns in type `U`, and truncates to `rank`. Returns the squared error too.
fn finish<T: Scalar, U: Scalar>(
    cx: &Context,
    subspace: Subspace,
    [width, rank]: [usize; 2],
    precision: Precision,
) -> Result<(SliceFactors, f64)> {
    let (energy, measured) = (subspace.history().energy(), subspace.history().now().error(width));
    let projection = subspace.into_triple::<T, U>(cx, width)?;
    let error =
        if precision.measures() { measured } else { (energy - projection.c.view().energy()).max(0.0) };
    let (fit, dropped) = projection.truncated(cx, rank)?;
    Ok((SliceFactors::from(fit).in_precision(precision.source().is_single())?, error + dropped))
}
