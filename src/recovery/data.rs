//! Brings a tensor with gaps into the solver's units, and the solution back into the caller's.
//!
//! The solver's entries lie around 0 at a scale near 1. So units and offset cannot change a result, and a large
//! mean cannot drown the rest in single precision.

use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{Buffer, C64, Mat, Scalar, energy};
use crate::tensor::{
    Array, Axes, DType, Missing, Region, Scratch, Tensor, TensorMut, for_tiles, read_exact, scale_for, write,
};

const TILE: usize = 1 << 13;
const GAP: C64 = C64::new(f64::NAN, 0.0);

/// The caller's tensor, with what marks its gaps.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub a: Tensor<'a>,
    missing: Missing<'a>,
}

impl<'a> Source<'a> {
    pub fn new(a: Tensor<'a>, missing: Missing<'a>) -> Result<Self> {
        Ok(Self { a, missing: missing.checked(a.axes())? })
    }

    pub fn with_slice_axes(self, axes: [usize; 2]) -> Result<Self> {
        Self::new(self.a.slice_axes(axes)?, self.missing)
    }

    /// Calls `leaf` on each tile's entries, which are NaN at the gaps, and on its part of every target.
    fn for_tiles<A: Send>(
        self,
        cx: &Context,
        targets: Vec<TensorMut<'_>>,
        leaf: impl Fn(&Region, &mut [C64], Vec<TensorMut<'_>>) -> Result<A> + Sync,
        merge: fn(A, A) -> A,
    ) -> Result<A> {
        let scratch = Scratch::default();
        let read = |region: Region, targets: Vec<TensorMut<'_>>| {
            let part = region.of(self.a);
            scratch.lend(part.count(), |entries: &mut [C64]| {
                let mut flags = Buffer::zeroed(&[entries.len()])?;
                Missing::read(Some(self.missing.of(&region)), part, entries, flags.as_mut_slice());
                if let Some(at) = entries.iter().position(|entry| !entry.is_finite()) {
                    let ([rows, cols, _], Region { rows: down, cols: across }) = (part.shape(), &region);
                    let index = [down.start + at % rows, across.start + at / rows % cols, at / (rows * cols)];
                    let value = if entries[at].is_nan() { "NaN" } else { "Inf" };
                    fail!(
                        Value,
                        "a{:?} is {value}, but missing does not mark it as a gap",
                        self.a.index_of(index, &[])
                    );
                }
                for (entry, &flag) in entries.iter_mut().zip(flags.as_slice::<u8>()) {
                    *entry = if flag == 0 { *entry } else { GAP };
                }
                leaf(&region, entries, targets)
            })
        };
        for_tiles(cx, self.a.shape(), TILE, targets, &read, merge)
    }
}

/// The solver's entry for the caller's `value` is `(value * prescale - centre) / scale`.
pub(super) struct Units {
    /// A power of two that keeps differences and squares in range.
    prescale: f64,
    centre: C64,
    scale: f64,
    /// The largest magnitude that the solver gets to see.
    limit: f64,
    pub observed: usize,
}

/// What a pass finds out about the observed entries.
#[derive(Default)]
struct Census {
    count: usize,
    peak: f64,
    sample: Vec<C64>,
}

impl Units {
    /// With `outliers`, entries far beyond all others are brought closer. An outlier pulls with the same force at
    /// any distance, so that changes no solution, and a sentinel such as 1e37 cannot drown the data.
    pub fn new(cx: &Context, source: Source<'_>, outliers: bool) -> Result<Self> {
        const SAMPLE: usize = 1 << 13;
        const FAR: f64 = 1e4;
        let every = (source.a.count() / SAMPLE) | 1;
        let count = |_: &Region, entries: &mut [C64], _: Vec<TensorMut<'_>>| {
            let observed = || entries.iter().copied().filter(|entry| !entry.re.is_nan());
            let peak = observed().fold(0.0, |peak, entry| entry.re.abs().max(entry.im.abs()).max(peak));
            Ok(Census { count: observed().count(), peak, sample: observed().step_by(every).collect() })
        };
        let merge = |mut a: Census, b: Census| {
            a.sample.extend(b.sample);
            Census { count: a.count + b.count, peak: a.peak.max(b.peak), sample: a.sample }
        };
        let Census { count, peak, sample } = source.for_tiles(cx, Vec::new(), count, merge)?;
        ensure!(
            count > 0,
            Value,
            "all {} entries of a are missing, but some must be observed",
            source.a.count()
        );

        let prescale = scale_for(peak);
        let median = |part: fn(&C64) -> f64| quantile(sample.iter().map(part).collect(), 0.5).unwrap_or(0.0);
        let centre = C64::new(median(|entry| entry.re), median(|entry| entry.im)) * prescale;
        let distances = sample.iter().map(|entry| (entry * prescale - centre).norm());
        let usual = quantile(distances.filter(|&distance| distance > 0.0).collect(), 0.75).unwrap_or(1.0);
        let (scale, limit) = if outliers { (usual, FAR) } else { (usual.max(1e-12), f64::INFINITY) };
        Ok(Self { prescale, centre, scale, limit, observed: count })
    }

    /// The entries for the solver, as one column with NaN at the gaps.
    pub fn load<T: Scalar>(&self, cx: &Context, source: Source<'_>) -> Result<Mat<T>> {
        let mut data = Mat::<T>::zeros(source.a.count(), 1)?;
        let convert = |_: &Region, entries: &mut [C64], mut targets: Vec<TensorMut<'_>>| {
            for entry in entries.iter_mut() {
                let offset = *entry * self.prescale - self.centre;
                let is_far = offset.l1_norm() > self.limit * self.scale;
                *entry = offset / if is_far { offset.l1_norm() / self.limit } else { self.scale };
            }
            write(Tensor::of_scalars(entries, targets[0].shape()), 1.0, targets.remove(0));
            Ok(())
        };
        source.for_tiles(
            cx,
            vec![TensorMut::of_scalars(data.data_mut(), source.a.shape())],
            convert,
            |(), ()| (),
        )?;
        Ok(data)
    }

    /// An entry as the solver would have it if the caller's offset were kept.
    pub fn uncentred<T: Scalar>(&self, entry: T) -> C64 {
        entry.cast::<C64>() + self.centre / self.scale
    }

    /// The solution `x` in the caller's units, where a NaN stands for the source's own entry. With `outliers`, also
    /// the source minus that.
    pub fn restore<T: Scalar>(
        &self,
        cx: &Context,
        source: Source<'_>,
        x: &[T],
        (dtype, axes): (DType, Axes),
        outliers: bool,
    ) -> Result<(Array, Option<Array>)> {
        let x = Tensor::of_scalars(x, source.a.shape());
        let mut tensor = Array::zeros_nd(dtype, axes)?;
        let mut rest = outliers.then(|| Array::zeros_nd(dtype, axes)).transpose()?;
        let arrays = std::iter::once(&mut tensor).chain(&mut rest);
        let targets = arrays.map(|array| array.view_mut().slice_axes(source.a.axes().slice_axes()));
        let scratch = Scratch::default();
        let convert = |region: &Region, entries: &mut [C64], targets: Vec<TensorMut<'_>>| {
            scratch.lend(entries.len(), |values: &mut [C64]| {
                read_exact(region.of(x), TensorMut::of_scalars(values, targets[0].shape()));
                for (value, entry) in values.iter_mut().zip(entries.iter_mut()) {
                    *value = if value.re.is_nan() {
                        *entry
                    } else {
                        (*value * self.scale + self.centre) / self.prescale
                    };
                    *entry = if entry.re.is_nan() { C64::ZERO } else { *entry - *value };
                }
                for (part, target) in [&*values, &*entries].into_iter().zip(targets) {
                    write(Tensor::of_scalars(part, target.shape()), 1.0, target);
                }
                Ok(())
            })
        };
        source.for_tiles(cx, targets.collect::<Result<_>>()?, convert, |(), ()| ())?;
        Ok((tensor, rest))
    }

    /// Puts NaN where `x` stands for the source's own entry, so that `restore` returns that bit for bit.
    pub fn mark_unchanged<T: Scalar>(&self, x: &mut [T], data: &[T]) {
        let keeps_all = self.limit.is_infinite();
        for (x, &entry) in x.iter_mut().zip(data) {
            if *x == entry || (keeps_all && entry.is_finite()) {
                *x = T::real(f64::NAN);
            }
        }
    }
}

fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    let index = (values.len() as f64 * share) as usize;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(index, f64::total_cmp).1)
}

/// The standard deviation of the entries.
pub(super) fn spread<T: Scalar>(x: &[T]) -> f64 {
    let (count, sum) = (x.len() as f64, x.iter().map(|entry| entry.cast::<C64>()).sum::<C64>());
    (energy(x) / count - (sum / count).norm_sqr()).max(0.0).sqrt()
}
