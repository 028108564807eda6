//! The randomised t-SVD (Zhang, Saibaba, Kilmer and Aeron, 2018): `Q = orth(A Ω)`, then the SVD of `Q^H A`.

use super::baseline::SliceOperators;
use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Factors, SliceFactors, Triple};
use crate::linalg::{MatRef, Scalar, product, svd};
use crate::operator::{Map, Purpose};
use crate::options::Settings;
use crate::sketch::basis;
use crate::tensor::{Tensor, with_scalar};
use crate::transform::Domain;

pub(super) fn rt_svd(
    cx: &Context,
    a: Tensor<'_>,
    domain: Domain,
    settings: &Settings<'_>,
) -> Result<Factors> {
    let spectrum = domain.forward(cx, "a", a, a.dtype().is_single())?;
    let omega = SliceOperators::draw(
        cx,
        &domain,
        settings,
        Purpose::Omega,
        [a.shape()[1], settings.width],
        a.dtype(),
    )?;
    let solved = cx.map(domain.stored(), |i| {
        let (rank, energy) = (settings.goal.rank(), spectrum.energies[i]);
        omega.with(i, |omega| with_scalar!(spectrum.dtype(i), T => slice::<T>(cx, spectrum.slice(i), energy, omega, rank)))
    })?;
    let (slices, errors): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
    let accuracy =
        Accuracy::from_energies(domain.total(spectrum.energies.iter().copied()), domain.total(errors));
    Factors::assemble(domain, a.dtype(), slices, accuracy, spectrum.scale)
}

fn slice<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    energy: f64,
    omega: &Map,
    rank: usize,
) -> Result<(SliceFactors, f64)> {
    let q = basis(cx, omega.all().apply(cx, a)?, None, false)?;
    let b_adjoint = product(cx, a.h(), &q)?;
    let Triple { q, c, p } = Triple::from_basis(cx, q, b_adjoint)?;
    let fit = Triple::rotated(cx, [q.view(), p.view()], &svd(cx, c.view(), rank)?, rank)?;
    let error = fit.projection_error(cx, a, energy)?;
    Ok((fit.into(), error))
}
