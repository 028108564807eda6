//! `auto`: subspace iteration that starts from the pilot and decides for itself when to stop.
//!
//! [`Iteration`] decides which slices to multiply next. This file does the products on a transformed copy in
//! memory; [`Passes`](crate::Passes) does them on blocks that the caller brings.

mod iteration;
mod subspace;
mod to_rank;
mod to_tol;

pub(super) use iteration::{Iteration, Step};
pub(super) use subspace::Subspace;

use crate::context::Context;
use crate::error::Result;
use crate::factors::Factors;
use crate::linalg::{MatRef, Scalar, residual_energy};
use crate::operator::{Guide, Map, Operator, Pilot, Purpose, Random, safeguard};
use crate::options::Settings;
use crate::tensor::{DType, Tensor, with_scalar};
use crate::transform::{Domain, TransformKind};

pub(super) fn auto(cx: &Context, a: Tensor<'_>, domain: Domain, settings: &Settings<'_>) -> Result<Factors> {
    let [m, n, _] = a.shape();
    let pilot = settings.pilot.unwrap_or(Pilot::Mean);
    let guide = Guide::new(pilot, a)?;
    let mut iteration = Iteration::in_memory(domain.clone(), settings, [m, n], a.dtype());
    let mut copy = domain.forward(cx, "a", a, iteration.is_single())?;
    iteration.set_energies(&copy.energies);

    let start = with_scalar!(DType::floating(copy.is_single(), a.dtype().is_complex()), T => {
        // The first slice under the DCT or the DFT is the mean, up to a factor.
        let at_hand = matches!((pilot, domain.kind()), (Pilot::Mean, TransformKind::Dct | TransformKind::Dft));
        let through_pilot = guide.map(|guide| {
            let copy = &copy;
            move |map: &Map| match at_hand {
                true => Ok(map.all().apply(cx, copy.slice::<T>(0).t())?.conjugated()),
                false => Ok(guide.pass::<T>(cx, &Map::empty(n), map)?.1),
            }
        });
        draw_start::<T>(cx, settings, [m, n], iteration.start_widths(), through_pilot)?
    });

    loop {
        let measuring = iteration.is_measuring();
        cx.for_each(&mut iteration.slices, |i, subspace| {
            with_scalar!(copy.dtype(i), T => advance::<T>(cx, copy.slice(i), subspace, &start, measuring))
        })?;
        match iteration.plan(cx)? {
            Step::Continue => {}
            Step::Promote => {
                let scale = copy.scale;
                drop(copy);
                copy = domain.forward_scaled(cx, a, false, scale)?;
                iteration.set_energies(&copy.energies);
            }
            Step::Finish => break,
        }
    }
    let scale = copy.scale;
    drop((copy, start));
    iteration.finish(cx, scale)
}

/// The first basis of every slice: `guided` columns that have passed through the pilot, then random ones.
pub(super) fn draw_start<T: Scalar>(
    cx: &Context,
    settings: &Settings<'_>,
    [m, n]: [usize; 2],
    [guided, width]: [usize; 2],
    through_pilot: Option<impl Fn(&Map) -> Result<crate::linalg::Mat<T>>>,
) -> Result<Map> {
    let random = Random::new(settings.seed, Purpose::Omega);
    let Some(through_pilot) = through_pilot.filter(|_| guided < n) else {
        let operator = match settings.operator {
            // Iteration cannot bring back a direction that a singular start has lost.
            _ if 2 * width > n || n < 64 => Operator::Gaussian,
            Operator::Count | Operator::Srht => Operator::SparseSign,
            operator => operator,
        };
        return Map::draw::<T>(cx, operator, random, n, width);
    };
    let mut start = through_pilot(&Map::draw::<T>(cx, settings.operator, random, m, guided)?)?;
    safeguard(cx, &mut start, random)?;
    let probes = Map::draw::<T>(
        cx,
        Operator::Gaussian,
        Random::new(settings.seed, Purpose::Widening),
        n,
        width - guided,
    )?;
    Map::from_mat(start).beside(probes)
}

/// Does the products and measurements that are due for one slice, while it is in the cache.
fn advance<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    subspace: &mut Subspace,
    start: &Map,
    measuring: bool,
) -> Result<()> {
    loop {
        if subspace.wants_measure() {
            let [left, right] = subspace.outer_factors();
            subspace.measured(residual_energy(cx, a, left.mat(), right.mat())?);
        } else if subspace.pending == 0 {
            return Ok(());
        } else if subspace.is_new() {
            subspace.started(start.all().apply(cx, a)?);
        } else {
            subspace.turn::<T>(cx, measuring)?;
            subspace.multiply(cx, a)?;
            subspace.absorb::<T>(measuring);
        }
    }
}
