//! Where each slice's iteration starts.

use super::bases::Bases;
use super::memory::InMemory;
use super::subspace::Subspace;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, MatRef, Scalar, product};
use crate::operator::{Guide, Map, Operator, Pilot, Purpose, Random, safeguard};
use crate::options::Settings;
use crate::tensor::{Array, DType, with_scalar};

#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    /// As the options `pilot` and `operator` say.
    Fresh,
    /// For each stored slice an `n x r` matrix, such as P of the result for a similar tensor.
    #[allow(dead_code)]
    Given(&'a [&'a Array]),
}

impl Start<'_> {
    /// The bases after their first product. `widths` are the columns that the pilot guides, and all of them.
    pub(super) fn bases(
        self,
        cx: &Context,
        slices: &InMemory<'_>,
        settings: &Settings<'_>,
        widths: [usize; 2],
    ) -> Result<Bases> {
        let (copy, stored) = (slices.copy(), slices.domain().stored());
        let subspaces = match self {
            Self::Fresh => {
                let dtype = DType::floating(copy.is_single(), slices.source().dtype().is_complex());
                let shared = with_scalar!(dtype, T => from_pilot::<T>(cx, slices, settings, widths))?;
                cx.map(stored, |i| with_scalar!(copy.dtype(i), T => {
                    Ok(Subspace::from_image(shared.all().apply(cx, copy.slice::<T>(i))?, copy.energies[i]))
                }))
            }
            Self::Given(bases) => cx.map(stored, |i| {
                with_scalar!(copy.dtype(i), T => {
                    let image = from_given::<T>(cx, copy.slice(i), bases[i], widths[1], settings.seed)?;
                    Ok(Subspace::from_image(image, copy.energies[i]))
                })
            }),
        };
        Ok(Bases::new(subspaces?, slices.domain().clone(), settings.seed))
    }
}

/// `a` times the given basis and a few random columns, `least` in all or more.
fn from_given<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    given: &Array,
    least: usize,
    seed: u64,
) -> Result<Mat<T>> {
    let (rank, full) = (given.shape()[1], a.rows().min(a.cols()));
    let mut basis = Mat::<T>::zeros(a.cols(), least.max(rank + 2).min(full))?;
    let (mut kept, added) = basis.view_mut().split_cols(rank);
    kept.copy_from(Array::converted(given.view(), DType::of::<T>())?.mat());
    Random::new(seed, Purpose::Omega).add_noise(cx, added, 1.0)?;
    product(cx, a, &basis)
}

fn from_pilot<T: Scalar>(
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
