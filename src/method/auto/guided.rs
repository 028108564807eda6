//! A start that the options `pilot` and `operator` describe.

use super::memory::InMemory;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, Scalar};
use crate::operator::{Guide, Map, Operator, Pilot, Purpose, Random, safeguard};
use crate::options::Settings;

pub(super) fn from_pilot<T: Scalar>(
    cx: &Context,
    slices: &InMemory<'_>,
    settings: &Settings<'_>,
    widths: [usize; 2],
) -> Result<Map> {
    let ([m, n, _], pilot) = (slices.source().shape(), settings.pilot.unwrap_or(Pilot::Mean));
    // The first slice under the DCT or the DFT is the mean, up to a factor.
    let at_hand = matches!(pilot, Pilot::Mean) && slices.domain().starts_with_mean();
    let through_pilot = Guide::new(pilot, slices.source())?.map(|guide| {
        move |map: &Map| match at_hand {
            true => Ok(map.all().apply(cx, slices.copy().slice::<T>(0).t())?.conjugated()),
            false => Ok(guide.pass::<T>(cx, &Map::empty(n), map)?.1),
        }
    });
    draw_start::<T>(cx, settings, [m, n], widths, through_pilot)
}

/// The first basis of every slice: `guided` columns that have passed through the pilot, then random ones.
pub(crate) fn draw_start<T: Scalar>(
    cx: &Context,
    settings: &Settings<'_>,
    [m, n]: [usize; 2],
    [guided, width]: [usize; 2],
    through_pilot: Option<impl Fn(&Map) -> Result<Mat<T>>>,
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
