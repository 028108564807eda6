//! The two-sided sketch of Cheng, Yu, Cai and Qi: their Algorithm 1 and, with power iterations, Algorithm 2.
//!
//! Operators that all slices share commute with L, so the raw slices are sketched and only the sketches are
//! transformed. `docs/method.md` lists where this departs from the paper.

use super::baseline::slice_map;
use crate::context::Context;
use crate::error::Result;
use crate::factors::Factors;
use crate::linalg::Scalar;
use crate::operator::{Guide, Operator, Pilot, Purpose, Random, varying_count};
use crate::options::Settings;
use crate::sketch::{Operators, Placed, Recovery, SliceSketch, State, Widths, draw_theta};
use crate::tensor::{Tensor, with_safe_scale, with_scalar};
use crate::transform::{Domain, Spectrum};

pub(super) fn two_sided(
    cx: &Context,
    a: Tensor<'_>,
    domain: &Domain,
    settings: &Settings<'_>,
) -> Result<Factors> {
    let guide = Guide::new(settings.pilot.unwrap_or(Pilot::First), a)?;
    let varying = settings.operator == Operator::Count && !settings.safeguard;
    let (iterations, dtype, [m, n, _]) = (settings.power_iters.unwrap_or(0), a.dtype().working(), a.shape());
    let copy =
        (varying || iterations > 0).then(|| domain.forward(cx, "a", a, dtype.is_single())).transpose()?;
    let recovery = Recovery {
        domain,
        rank: settings.goal.rank(),
        refinement: copy.as_ref().map(|copy| (copy, iterations)),
    };
    if let Some(copy) = copy.as_ref().filter(|_| varying) {
        let operators = with_scalar!(dtype, T => draw_varying::<T>(cx, domain, settings, guide, [m, n]))?;
        return with_varying(cx, copy, &operators, settings, &recovery, a);
    }

    let operators = with_scalar!(dtype, T => Operators::draw::<T>(cx, settings, guide, [m, n]))?;
    let (state, scale) = with_safe_scale(cx, "a", a, |scale| {
        let mut state = State::zeros(dtype, operators.widths, a.shape())?;
        state.add(cx, &operators, &Placed::whole(a), [scale, 1.0], &mut Vec::new())?;
        let energy = state.energy_seen();
        Ok(((state, scale), energy))
    })?;
    let mut sketches = state.transformed(cx, domain, None, 1.0)?;
    drop(state);
    sketches.iter_mut().for_each(|sketch| sketch.scale = scale);
    recovery.all(cx, &operators, &sketches, a.dtype())
}

/// The paper's count operators Ω, Υ, Φ and Ψ.
fn draw_varying<T: Scalar>(
    cx: &Context,
    domain: &Domain,
    settings: &Settings<'_>,
    guide: Option<Guide<'_>>,
    [m, n]: [usize; 2],
) -> Result<[Spectrum; 4]> {
    let pilot = guide.map(|guide| guide.to_mat::<T>(cx)).transpose()?;
    let (long, wide) = (pilot.as_ref().map(Into::into), pilot.as_ref().map(|pilot| pilot.t()));
    let (k, s) = (settings.width, settings.core_size);
    let [omega, upsilon, phi, psi] = [
        (Purpose::Omega, wide, [n, k]),
        (Purpose::Upsilon, long, [m, k]),
        (Purpose::Phi, long, [m, s]),
        (Purpose::Psi, wide, [n, s]),
    ]
    .map(|(purpose, pilot, extents)| {
        varying_count(cx, domain, pilot, Random::new(settings.seed, purpose), extents)
    });
    Ok([omega?, upsilon?, phi?, psi?])
}

/// Operators that vary by slice do not commute with L, so these sketches are taken of the transformed slices.
fn with_varying(
    cx: &Context,
    copy: &Spectrum,
    varying: &[Spectrum; 4],
    settings: &Settings<'_>,
    recovery: &Recovery<'_>,
    a: Tensor<'_>,
) -> Result<Factors> {
    let widths = Widths::new(settings, copy.extents());
    let slices = cx.map(recovery.domain.stored(), |i| {
        let [omega, upsilon, phi, psi] = varying.each_ref().map(|operator| slice_map(operator, i));
        with_scalar!(copy.dtype(i), T => {
            let (a, theta) = (copy.slice::<T>(i), draw_theta::<T>(cx, settings.seed, a.shape()[0])?);
            let operators = Operators::from_maps(cx, widths, [omega?, upsilon?, phi?, psi?], theta)?;
            let (right, xt) = cx.join(|| operators.right.all().apply(cx, a), || operators.left.all().apply(cx, a.t()))?;
            let zt = operators.core.all().apply(cx, right.view().col_range(widths.k..right.cols()).t())?;
            recovery.slice(cx, i, &operators, SliceSketch { y: right.view().col_range(0..widths.k), xt: xt.view(), zt: zt.view() })
        })
    })?;
    recovery.assemble(cx, slices, a.dtype(), copy.scale)
}
