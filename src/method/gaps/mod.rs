//! `auto` on a tensor with gaps: fill them, approximate, and repeat from the last bases. See `docs/gaps.md`.
//!
//! [`with_gaps`] keeps the filled tensor in memory. [`Passes`](super::Passes) follows the same [`Schedule`], and
//! fills each block as it comes.

mod filled;
mod schedule;
mod survey;
mod tile;

pub(super) use schedule::Schedule;
pub(super) use survey::Survey;
pub(super) use tile::{Guess, Measured, RELAXATION, Tile};

use super::auto::{Start, iterate};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::factors::Factors;
use crate::options::{Method, Settings};
use crate::tensor::{Gaps, Missing, Tensor};
use crate::transform::{Domain, grams_len};
use filled::Filled;

/// A product costs in proportion to its columns, and the first rounds need few.
const FIRST_RANK: usize = 8;

/// The approximation of the observed entries of `a`, or `None` if `missing` marks no entry.
pub(super) fn with_gaps(
    cx: &Context,
    a: Tensor<'_>,
    missing: Missing<'_>,
    method: Method,
    settings: &Settings<'_>,
) -> Result<Option<Factors>> {
    if method != Method::Auto {
        let count = Gaps::find(cx, a, missing)?.map_or(0, |gaps| gaps.count());
        ensure!(
            count == 0,
            Value,
            "a has {count} missing entries, but method {method} cannot take gaps; auto can"
        );
        return Ok(None);
    }
    let parts = settings.transform.parts(a.axes())?;
    let complex = a.dtype().is_complex()
        || parts.iter().flat_map(|(_, matrix)| matrix).any(|matrix| matrix.dtype().is_complex());
    let (mut filled, survey) = Filled::observe(cx, a, missing.checked(a.axes())?, complex)?;
    let Some(gaps) = Gaps::from_flags(cx, filled.flags(), a.axes())? else { return Ok(None) };
    let (means, mut schedule) = (survey.means()?, Schedule::new(settings, a.shape(), a.dtype(), FIRST_RANK));
    schedule.begin(&survey, a.count() as f64);
    filled.sharpen(cx, schedule.suits_single())?;
    schedule.filled(filled.fill_from_means(cx, &means)?);

    let learns = grams_len(&parts, a.axes()) > 0;
    let mut last: Option<Factors> = None;
    loop {
        let domain = match &last {
            Some(model) if !learns => model.domain.clone(),
            _ => Domain::for_tensor(cx, settings.transform, filled.view())?,
        };
        settings.goal.check_reachable(a.dtype(), &domain)?;
        let bases = last.as_ref().map(Factors::right_bases);
        let start = bases.as_deref().map_or(Start::Fresh, Start::Given);
        let mut model = iterate(cx, filled.view(), &domain, &schedule.settings(settings), start)?;
        schedule.prune(&mut model);
        let measured = filled.fill_from_model(cx, &model, RELAXATION)?;
        if let Some(accuracy) = schedule.review(&model, measured, filled.resolves(measured)) {
            let scale = filled.into_scale();
            return Ok(Some(model.for_source(cx, a.dtype(), accuracy, scale)?.with_gaps(Some(gaps))));
        }
        if filled.sharpen(cx, schedule.suits_single() && filled.resolves(measured))? {
            schedule.filled(filled.fill_from_model(cx, &model, 1.0)?);
        }
        last = Some(model);
    }
}
