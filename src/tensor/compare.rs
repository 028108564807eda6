//! How far one tensor is from another.

use super::range::largest_magnitude;
use super::{Region, Scratch, Tensor, TensorMut, for_tiles, peak, read_exact, scale_for};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{C64, Scalar, energy};

/// The measured distance between a tensor A and an approximation of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Comparison {
    count: f64,
    peak: f64,
    /// Root mean squares, which cannot overflow where the elements do not.
    signal: f64,
    noise: f64,
}

impl Comparison {
    /// `|A - Â|_F / |A|_F`, and 0 if both are zero.
    pub fn rel_error(&self) -> f64 {
        if self.noise == 0.0 { 0.0 } else { self.noise / self.signal }
    }

    /// The peak signal-to-noise ratio in dB, with `max |A|` as the peak. It is infinite for equal tensors.
    pub fn psnr(&self) -> f64 {
        if self.noise == 0.0 { f64::INFINITY } else { 20.0 * (self.peak / self.noise).log10() }
    }

    /// The comparison of two disjoint parts together.
    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        let count = self.count + other.count;
        let [own, theirs] = [self.count, other.count].map(|part| (part / count.max(1.0)).sqrt());
        Self {
            count,
            peak: self.peak.max(other.peak),
            signal: (own * self.signal).hypot(theirs * other.signal),
            noise: (own * self.noise).hypot(theirs * other.noise),
        }
    }

    /// The same without `gaps` entries, which were zero in both tensors.
    pub(crate) fn without(self, gaps: usize) -> Self {
        let count = self.count - gaps as f64;
        let growth = (self.count / count.max(1.0)).sqrt();
        Self { count, signal: growth * self.signal, noise: growth * self.noise, ..self }
    }

    /// `|A - Â|_F`.
    pub(crate) fn distance(&self) -> f64 {
        self.noise * self.count.sqrt()
    }

    /// `|A|_F`.
    pub(crate) fn norm(&self) -> f64 {
        self.signal * self.count.sqrt()
    }
}

/// Compares `a` with its approximation `b`. Both are a block at `origin`, for the index in an error.
pub(crate) fn compare(
    cx: &Context,
    a: Tensor<'_>,
    b: Tensor<'_>,
    origin: impl AsRef<[usize]>,
) -> Result<Comparison> {
    let origin = origin.as_ref();
    ensure!(a.shape() == b.shape(), Value, "a is {}, but its approximation is {}", a.axes(), b.axes());
    let scratch = Scratch::default();
    let leaf = |region: Region, _: Vec<TensorMut<'_>>| {
        let (a, b) = (region.of(a), region.of(b));
        let complex = a.dtype().is_complex() || b.dtype().is_complex();
        let found =
            if complex { compare_tile::<C64>(a, b, &scratch) } else { compare_tile::<f64>(a, b, &scratch) };
        if let Some(comparison) = found? {
            return Ok(comparison);
        }
        let origin = a.index_of([region.rows.start, region.cols.start, 0], origin);
        peak(cx, "a", a, &origin).and(peak(cx, "approximation", b, &origin))?;
        fail!(Value, "a tensor changed while it was read")
    };
    for_tiles(cx, a.shape(), 1 << 15, Vec::new(), &leaf, Comparison::merge)
}

/// `None` if an element is not finite.
fn compare_tile<T: Scalar>(a: Tensor<'_>, b: Tensor<'_>, scratch: &Scratch) -> Result<Option<Comparison>> {
    let count = a.count();
    scratch.lend(2 * count, |both: &mut [T]| {
        let (exact, near) = both.split_at_mut(count);
        read_exact(a, TensorMut::of_scalars(exact, a.shape()));
        read_exact(b, TensorMut::of_scalars(near, a.shape()));
        near.iter_mut()
            .zip(&*exact)
            .for_each(|(near, exact)| *near = near.scaled::<T>(0.5) - exact.scaled(0.5));
        let measure = |values: &mut [T]| {
            let largest = largest_magnitude(bytemuck::cast_slice(values));
            let scale = scale_for(Some(largest).filter(|largest| largest.is_finite())?);
            values.iter_mut().for_each(|value| *value = value.scaled(scale));
            let peak = if T::COMPLEX {
                values.iter().map(|value| value.abs2()).fold(0.0, f64::max).sqrt() / scale
            } else {
                largest
            };
            Some((peak, (energy(values) / count.max(1) as f64).sqrt() / scale))
        };
        let measured = measure(exact).zip(measure(near));
        Ok(measured.map(|((peak, signal), (_, half))| Comparison {
            count: count as f64,
            peak,
            signal,
            noise: 2.0 * half,
        }))
    })
}
