//! `auto`: subspace iteration that decides for itself when to stop. `docs/method.md` has its steps.
//!
//! [`iterate`] does the products on a transformed copy in memory. [`Passes`](super::Passes) takes the same
//! decisions, and does the products on blocks that the caller brings.

mod bases;
mod coarse;
mod decision;
mod fit;
mod guided;
mod memory;
mod precision;
mod probe;
mod start;
mod subspace;
mod tail;
mod to_rank;
mod to_tol;

pub(crate) use start::Start;
pub(crate) use subspace::Subspace;

pub(super) use bases::Bases;
pub(super) use decision::{Decide, Decision, Keep, Pace, Step, Work};
pub(super) use guided::draw_start;
pub(super) use precision::Precision;
pub(super) use start::padded;

use crate::context::Context;
use crate::error::Result;
use crate::factors::Factors;
use crate::options::{Goal, Settings};
use crate::tensor::Tensor;
use crate::transform::Domain;
use memory::InMemory;
use to_rank::ToRank;
use to_tol::ToTol;

/// Multiplies each slice and its adjoint by a basis in turn, until the goal is content.
pub(crate) fn iterate(
    cx: &Context,
    a: Tensor<'_>,
    domain: &Domain,
    settings: &Settings<'_>,
    start: Start<'_>,
) -> Result<Factors> {
    let [m, n, _] = a.shape();
    let goal = goal_for(settings, m.min(n), InMemory::PACE);
    let mut precision = Precision::in_memory(settings, m.min(n), a.dtype());
    let mut slices = InMemory::transform(cx, a, domain, precision)?;

    // Start.
    let mut outset = start.outset(cx, &slices, settings, &*goal)?;
    precision = outset.expected_error().map_or(precision, |error| precision.fit_for(error));
    if !slices.is_in(precision) {
        slices = slices.in_double(cx)?;
        outset = start.outset(cx, &slices, settings, &*goal)?;
    }
    let (mut bases, mut work) = outset.bases(cx, &slices, settings, &*goal, precision)?;
    let keep = loop {
        // Multiply.
        slices.multiply(cx, &mut bases, &work, precision)?;
        // Decide.
        match goal.decide(&bases.facts(precision))? {
            Decision::Continue(next) => work = next,
            Decision::Sharpen => {
                precision = precision.sharper();
                (slices, work) = slices.sharpen(cx, &mut bases, precision)?;
            }
            Decision::Finish(keep) => break keep,
        }
    };
    // Finish.
    bases.into_factors(cx, &keep, precision, slices.into_scale())
}

/// What decides for the goal of `settings`, on slices of rank `full` at most.
pub(super) fn goal_for(settings: &Settings<'_>, full: usize, pace: Pace) -> Box<dyn Decide> {
    match settings.goal {
        Goal::Rank(rank) => Box::new(ToRank::new(rank, settings, full, pace)),
        Goal::Tol(tol) => Box::new(ToTol::new(tol, settings, full, pace)),
    }
}
