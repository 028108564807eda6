//! The slices as a transformed copy in memory.

use super::bases::Bases;
use super::decision::{Pace, Step, Work};
use super::precision::Precision;
use super::subspace::Subspace;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{MatRef, Scalar, residual_energy};
use crate::tensor::{Tensor, with_scalar};
use crate::transform::{Domain, Spectrum};

pub(super) struct InMemory<'a> {
    source: Tensor<'a>,
    domain: &'a Domain,
    copy: Spectrum,
}

impl<'a> InMemory<'a> {
    /// A product costs in proportion to its columns, so bases start narrow.
    pub const PACE: Pace = Pace { first_width: 16, growth: 3 };

    pub fn transform(
        cx: &Context,
        source: Tensor<'a>,
        domain: &'a Domain,
        precision: Precision,
    ) -> Result<Self> {
        Ok(Self { source, domain, copy: domain.forward(cx, "a", source, precision.is_single())? })
    }

    pub fn source(&self) -> Tensor<'a> {
        self.source
    }

    pub fn domain(&self) -> &Domain {
        self.domain
    }

    pub fn copy(&self) -> &Spectrum {
        &self.copy
    }

    /// Does each slice's work while the slice is in the cache.
    pub fn multiply(
        &self,
        cx: &Context,
        bases: &mut Bases,
        work: &[Work],
        precision: Precision,
    ) -> Result<()> {
        bases.take_up(cx, work, |i, subspace| {
            with_scalar!(self.copy.dtype(i), T => advance::<T>(cx, self.copy.slice(i), subspace, work[i], precision))
        })
    }

    /// Brings the copy and the bases to a sharper precision, and returns the work that shows their fit in it.
    pub fn sharpen(self, cx: &Context, bases: &mut Bases, precision: Precision) -> Result<(Self, Vec<Work>)> {
        if precision.is_single() == self.copy.is_single() {
            return Ok((self, bases.straighten(cx)?));
        }
        let (source, domain) = (self.source, self.domain);
        let copy = domain.forward_scaled(cx, source, false, self.into_scale())?;
        bases.for_each(cx, |i, subspace| subspace.promote(copy.energies[i]))?;
        Ok((Self { source, domain, copy }, vec![Work::opening(None, None); domain.stored()]))
    }

    /// Frees the copy, and returns the factor with which the tensor was read.
    pub fn into_scale(self) -> f64 {
        self.copy.scale
    }
}

fn advance<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    subspace: &mut Subspace,
    work: Work,
    precision: Precision,
) -> Result<()> {
    for step in work.steps(precision, subspace.history().age()) {
        match step {
            Step::Multiply => subspace.multiply(cx, a, precision.orthogonality())?,
            Step::Measure => {
                let [left, right] = subspace.outer_factors();
                subspace.measured(residual_energy(cx, a, left.mat(), right.mat())?);
            }
        }
    }
    Ok(())
}
