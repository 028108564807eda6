//! The error of a result that never sees its tensor again, from the error sketch `Et = A^T Θ`.

use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Triple};
use crate::linalg::{MatRef, Scalar, energy, gemm, product};
use crate::operator::{Columns, Map, Operator, Purpose, Random};
use crate::tensor::{Array, with_scalar};
use crate::transform::{Domain, Spectrum};

/// The columns of Θ.
pub(crate) const ERROR_ROWS: usize = 12;

/// Θ is Gaussian, whatever the other operators are, and has not seen the pilot.
pub(crate) fn draw_theta<T: Scalar>(cx: &Context, seed: u64, m: usize) -> Result<Map> {
    Map::draw::<T>(cx, Operator::Gaussian, Random::new(seed, Purpose::Theta), m, ERROR_ROWS)
}

/// What the error sketch shows of one slice.
pub(crate) struct ErrorSample {
    /// `|Â|²`.
    fit: f64,
    /// The squared norms of `Et` and `Et - Â^T Θ`.
    energies: [f64; 2],
    /// Those two themselves, where norms do not add up over slices.
    arrays: Vec<Array>,
    /// `|Â^T Θ|²`.
    seen_of_fit: f64,
}

impl ErrorSample {
    pub fn new<T: Scalar>(
        cx: &Context,
        domain: &Domain,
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
            energies: [et.energy(), missed.view().energy()],
            arrays: match domain.is_unitary() {
                true => Vec::new(),
                false => vec![Array::from_mat(et.to_mat()?), Array::from_mat(missed.conjugated())],
            },
            seen_of_fit: inner.view().energy(),
        })
    }
}

/// The accuracy of a result with `m` rows, from a sample of each stored slice.
pub(crate) fn estimate(cx: &Context, domain: &Domain, m: usize, samples: &[ErrorSample]) -> Result<Accuracy> {
    let total = |which: usize| -> Result<f64> {
        if domain.is_unitary() {
            return Ok(domain.total(samples.iter().map(|sample| sample.energies[which])));
        }
        let (first, slices) = (&samples[0].arrays[which], samples.iter().map(|sample| &sample.arrays[which]));
        let extents = [first.shape()[0], ERROR_ROWS];
        let spectrum = Spectrum::from_slices(domain, extents, first.dtype().is_single(), 1.0, slices)?;
        let spatial = domain.spatial(cx, &spectrum)?;
        Ok(with_scalar!(spatial.dtype(), T => energy(spatial.scalars::<T>())))
    };
    // The entries of Θ have variance 1/m.
    let unbias = m as f64 / ERROR_ROWS as f64;
    let (seen, missed) = (unbias * total(0)?, unbias * total(1)?);
    let mut norm = seen;
    if domain.is_unitary() && missed < seen {
        // Â is known exactly, so only what it misses is sampled. The sample of A alone is far noisier.
        let corrected =
            seen + domain.total(samples.iter().map(|sample| sample.fit - unbias * sample.seen_of_fit));
        norm = corrected.max(seen / 16.0);
    }
    Ok(Accuracy { estimated: true, ..Accuracy::from_energies(norm, missed) })
}
