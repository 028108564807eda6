//! T-Sketch (Qi and Yu, 2021): `Q = orth(A Ω)` and `Â = Q (Ψ Q)^+ Ψ A`. With power iterations, T-Sketch-PI.

use super::baseline::SliceOperators;
use crate::context::Context;
use crate::error::Result;
use crate::factors::{Factors, Triple};
use crate::linalg::{MatRef, Scalar, product};
use crate::operator::{Map, Purpose};
use crate::options::Settings;
use crate::sketch::{ErrorSample, Recovery, basis, draw_theta, with_solver};
use crate::tensor::{Tensor, with_scalar};
use crate::transform::Domain;

pub(super) fn t_sketch(
    cx: &Context,
    a: Tensor<'_>,
    domain: &Domain,
    settings: &Settings<'_>,
) -> Result<Factors> {
    let ([m, n, _], dtype) = (a.shape(), a.dtype());
    let spectrum = domain.forward(cx, "a", a, dtype.is_single())?;
    let omega = SliceOperators::draw(cx, domain, settings, Purpose::Omega, [n, settings.width], dtype)?;
    let psi = SliceOperators::draw(cx, domain, settings, Purpose::Psi, [m, settings.core_size], dtype)?;
    let theta = with_scalar!(dtype.working(), T => draw_theta::<T>(cx, settings.seed, m))?;
    let slices = cx.map(domain.stored(), |i| {
        with_scalar!(spectrum.dtype(i), T => {
            let a = spectrum.slice::<T>(i);
            let fit = omega.with(i, |omega| psi.with(i, |psi| slice(cx, a, omega, psi, settings)))?;
            let sample = ErrorSample::new(cx, domain, &fit, theta.all(), theta.all().apply(cx, a.t())?.view())?;
            Ok((fit.into(), sample))
        })
    })?;
    Recovery { domain, rank: settings.goal.rank(), refinement: None }.assemble(
        cx,
        slices,
        dtype,
        spectrum.scale,
    )
}

fn slice<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    omega: &Map,
    psi: &Map,
    settings: &Settings<'_>,
) -> Result<Triple<T>> {
    let q = basis(cx, omega.all().apply(cx, a)?, Some((a, settings.power_iters.unwrap_or(0))), false)?;
    let (q, solver) = with_solver(cx, q, psi.all())?;
    let right = product(cx, &psi.all().apply(cx, a.t())?, &solver)?.conjugated();
    Ok(Triple::from_basis(cx, q, right)?.truncated(cx, settings.goal.rank())?.0)
}
