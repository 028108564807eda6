//! The error of a result that never sees its tensor again, from the error sketch `Et = A^T Θ`.

use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Triple};
use crate::linalg::{MatRef, Scalar, gemm, product};
use crate::operator::{Columns, Map, Operator, Purpose, Random};
use crate::tensor::{Array, with_scalar};
use crate::transform::{Domain, Spectrum};

/// The columns of Θ.
pub(super) const ERROR_ROWS: usize = 12;

/// Θ is Gaussian, whatever the other operators are, and has not seen the pilot.
pub(crate) fn draw_theta<T: Scalar>(cx: &Context, seed: u64, m: usize) -> Result<Map> {
    Map::draw::<T>(cx, Operator::Gaussian, Random::new(seed, Purpose::Theta), m, ERROR_ROWS)
}

/// What the error sketch shows of one slice.
pub(crate) struct ErrorSample {
    /// `|Â|²`.
    fit: f64,
    /// `Et` and `Et - Â^T Θ`.
    seen: Array,
    missed: Array,
    /// `|Â^T Θ|²`.
    seen_of_fit: f64,
}

impl ErrorSample {
    pub fn new<T: Scalar>(
        cx: &Context,
        fit: &Triple<T>,
        theta: Columns<'_>,
        et: MatRef<'_, T>,
    ) -> Result<Self> {
        // The conjugate of Â^T Θ is P C^H conj(Q^T Θ), and C's norm is that of Â.
        let inner = product(cx, fit.c.h(), &theta.apply(cx, fit.q.t())?.conjugated())?;
        let mut missed = et.to_mat()?.conjugated();
        gemm(cx, -1.0, &fit.p, &inner, 1.0, missed.view_mut())?;
        Ok(Self {
            fit: fit.c.view().energy(),
            seen: Array::from_mat(et.to_mat()?),
            missed: Array::from_mat(missed.conjugated()),
            seen_of_fit: inner.view().energy(),
        })
    }
}

/// The accuracy of a result with `m` rows, from a sample of each stored slice.
pub(crate) fn estimate(cx: &Context, domain: &Domain, m: usize, samples: &[ErrorSample]) -> Result<Accuracy> {
    let energy =
        |array: &Array| with_scalar!(array.dtype(), T => crate::linalg::energy(array.scalars::<T>()));
    let total = |pick: fn(&ErrorSample) -> &Array| -> Result<f64> {
        if domain.is_unitary() {
            return Ok(domain.total(samples.iter().map(|sample| energy(pick(sample)))));
        }
        let first = pick(&samples[0]);
        let extents = [first.shape()[0], ERROR_ROWS];
        let spectrum =
            Spectrum::from_slices(domain, extents, first.dtype().is_single(), 1.0, samples.iter().map(pick))?;
        Ok(energy(&domain.spatial(cx, &spectrum)?))
    };
    // The entries of Θ have variance 1/m.
    let unbias = m as f64 / ERROR_ROWS as f64;
    let (seen, missed) = (unbias * total(|sample| &sample.seen)?, unbias * total(|sample| &sample.missed)?);
    let mut norm = seen;
    if domain.is_unitary() && missed < seen {
        // Â is known exactly, so only what it misses is sampled. The sample of A alone is far noisier.
        let corrected =
            seen + domain.total(samples.iter().map(|sample| sample.fit - unbias * sample.seen_of_fit));
        norm = corrected.max(seen / 16.0);
    }
    Ok(Accuracy { estimated: true, ..Accuracy::from_energies(norm, missed) })
}
