//! The slices as a transformed copy in memory.

use super::bases::Bases;
use super::decision::{Pace, Step, Work};
use super::precision::Precision;
use super::probe;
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
    pub const PACE: Pace = Pace { first_width: 16, growth: 3, probes: true };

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

    pub fn is_in(&self, precision: Precision) -> bool {
        precision.is_single() == self.copy.is_single()
    }

    /// Does each slice's work while the slice is in the cache.
    pub fn multiply(
        &self,
        cx: &Context,
        bases: &mut Bases,
        work: &[Work],
        precision: Precision,
    ) -> Result<()> {
        let probes = bases.probes();
        bases.take_up(cx, work, |i, subspace| with_scalar!(self.copy.dtype(i), T => {
            let (a, age) = (self.copy.slice::<T>(i), subspace.history().age());
            work[i].steps(precision, age).into_iter().try_for_each(|step| match step {
                Step::Multiply => subspace.multiply(cx, a, precision.orthogonality()),
                Step::Measure => measure(cx, a, subspace, precision),
                Step::Probe => probe::avoidable(cx, a, subspace, probes(age)).map(|part| subspace.record_probe(part)),
            })
        }))
    }

    /// Brings the copy and the bases to a sharper precision, and returns the work that shows their fit in it.
    pub fn sharpen(self, cx: &Context, bases: &mut Bases, precision: Precision) -> Result<(Self, Vec<Work>)> {
        if self.is_in(precision) {
            return Ok((self, bases.straighten(cx)?));
        }
        let sharper = self.in_double(cx)?;
        bases.for_each(cx, |i, subspace| subspace.promote(sharper.copy.energies[i]))?;
        let work = vec![Work::opening(None, None); sharper.domain.stored()];
        Ok((sharper, work))
    }

    /// Transforms the tensor again, in double precision.
    pub fn in_double(self, cx: &Context) -> Result<Self> {
        let (source, domain) = (self.source, self.domain);
        Ok(Self { source, domain, copy: domain.forward_scaled(cx, source, false, self.into_scale())? })
    }

    /// Frees the copy, and returns the factor with which the tensor was read.
    pub fn into_scale(self) -> f64 {
        self.copy.scale
    }
}

/// Forms the residual, unless it is so large a part of its slice that the difference of norms tells it.
fn measure<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    subspace: &mut Subspace,
    precision: Precision,
) -> Result<()> {
    let (difference, noise) =
        (subspace.history().now().residual, precision.noise_of_difference() * subspace.history().energy());
    let [left, right] = subspace.outer_factors();
    let residual = if difference > 200.0 * noise {
        difference + noise
    } else {
        residual_energy(cx, a, left.mat(), right.mat())?
    };
    subspace.measured(residual);
    Ok(())
}
