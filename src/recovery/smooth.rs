//! Which axes are smooth, and a first guess at the gaps from their neighbours along those.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::grid::Axis;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, Scalar};

/// An axis of up to this extent is taken for channels, such as colours, which are no sequence.
pub(super) const CHANNELS: usize = 4;
/// About how many entries a survey looks at.
const SAMPLES: usize = 1 << 17;
/// How far a survey looks along an axis for an observed entry.
const REACH: usize = 32;
/// By how many standard errors neighbours must win for an axis to count as smooth.
const CERTAINTY: f64 = 4.0;

/// How neighbours along one axis compare.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    pub is_smooth: bool,
    /// The mean squared difference between neighbours.
    roughness: f64,
}

impl Survey {
    /// Counts how often an entry is closer to its next observed neighbour than to a random entry of its line.
    ///
    /// Outliers only thin out such votes. On a shuffled axis the neighbour wins half of them, but the votes at one
    /// position go together, so the standard error comes from the spread between positions.
    pub fn new<T: Scalar>(cx: &Context, data: &[T], observed: usize, axis: Axis) -> Result<Self> {
        const GROUPS: usize = 64;
        cx.spend(0.0)?;
        let (Axis { stride, extent }, mut rng) = (axis, ChaCha8Rng::seed_from_u64(0));
        let longest_skip = (2 * observed / SAMPLES).max(1);
        let (mut votes, mut squares, mut pairs) = ([[0.0; 2]; GROUPS], 0.0, 0.0_f64);
        let mut next = 0;
        while let Some(&own) = data.get(next) {
            let (at, position) = (next, next / stride % extent);
            next += rng.random_range(1..=longest_skip);
            if !own.is_finite() {
                continue;
            }
            let entry = |k: usize| data[at - position * stride + k * stride];
            let is_observed = |k: &usize| *k != position && entry(*k).is_finite();
            let Some(near) = (position + 1..extent).take(REACH).find(is_observed) else { continue };
            let to_near = (entry(near) - own).abs2();
            (squares, pairs) = (squares + to_near / (near - position) as f64, pairs + 1.0);
            if let Some(far) = (0..REACH).map(|_| rng.random_range(0..extent)).find(is_observed) {
                let (to_far, [lead, count]) = ((entry(far) - own).abs2(), &mut votes[position % GROUPS]);
                if to_far != to_near {
                    (*lead, *count) = (*lead + (to_far - to_near).signum(), *count + 1.0);
                }
            }
        }
        let [lead, count] = [0, 1].map(|part| votes.iter().map(|group| group[part]).sum::<f64>());
        let scatter: f64 = votes.iter().map(|group| (group[0] - group[1] * lead / count).powi(2)).sum();
        Ok(Self {
            is_smooth: extent > CHANNELS && lead > CERTAINTY * scatter.max(count).sqrt(),
            roughness: squares / pairs.max(1.0),
        })
    }
}

/// `data` with each gap filled from the nearest observed entries along `axes`, or with 0 if there are none.
///
/// An entry weighs the inverse of the squared difference that a random walk would make over its distance.
pub(super) fn interpolate<T: Scalar>(cx: &Context, data: &[T], axes: &[(Axis, Survey)]) -> Result<Mat<T>> {
    let (mut sums, mut weights) = (Mat::<T>::zeros(data.len(), 1)?, Mat::<f32>::zeros(data.len(), 1)?);
    let roughest = axes.iter().map(|(_, survey)| survey.roughness).fold(f64::MIN_POSITIVE, f64::max);
    for &(Axis { stride, extent }, survey) in axes {
        let trust = 1.0 / (survey.roughness / roughest).max(1e-4) as f32;
        // For each line that a sweep follows, its last observed entry and the distance from that.
        let (mut last, mut distances) = (Mat::<T>::zeros(stride, 1)?, Mat::<f32>::zeros(stride, 1)?);
        let (last, distances) = (last.data_mut(), distances.data_mut());
        let (sums, weights) = (sums.data_mut(), weights.data_mut());
        for block in (0..data.len()).step_by(stride * extent) {
            cx.spend(0.0)?;
            for backward in [false, true] {
                distances.fill(f32::INFINITY);
                for step in 0..extent {
                    let first = block + stride * if backward { extent - 1 - step } else { step };
                    let layer =
                        data[first..][..stride].iter().zip(&mut sums[first..]).zip(&mut weights[first..]);
                    for (((&entry, sum), total), (last, distance)) in
                        layer.zip(last.iter_mut().zip(&mut *distances))
                    {
                        let weight = trust / (*distance + 1.0);
                        *sum += last.times(T::Real::real(weight.into()));
                        *total += weight;
                        (*last, *distance) =
                            if entry.is_finite() { (entry, 0.0) } else { (*last, *distance + 1.0) };
                    }
                }
            }
        }
    }
    for ((sum, &weight), &entry) in sums.data_mut().iter_mut().zip(weights.data()).zip(data) {
        *sum = if entry.is_finite() {
            entry
        } else {
            sum.scaled(1.0 / f64::from(weight.max(f32::MIN_POSITIVE)))
        };
    }
    Ok(sums)
}
