//! The solver's flat arrays: neighbours along an axis, and passes over chunks.

use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Scalar, vectorized};
use crate::tensor::Axes;

/// Where one of the caller's axes lies in a column-major `m x n x p` array.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub stride: usize,
    pub extent: usize,
}

impl Axis {
    pub fn new(axes: Axes, axis: usize) -> Self {
        let fastest_first = axes.slice_axes().into_iter().chain(axes.tube_axes().into_iter().rev());
        let stride = fastest_first.take_while(|&other| other != axis).map(|other| axes.extents()[other]);
        Self { stride: stride.product(), extent: axes.extents()[axis] }
    }

    /// `out += factor * D x`, where D gives each entry's difference to the next, and 0 for the last.
    ///
    /// Here and below, `out` is the chunk of an array that starts at the index `first`.
    pub fn add_difference<T: Scalar>(self, out: &mut [T], first: usize, factor: f64, x: &[T]) {
        self.add_pairs(out, first, x, Side::Next, [-factor, factor]);
    }

    /// `out += D^T x`.
    pub fn add_adjoint<T: Scalar>(self, out: &mut [T], first: usize, x: &[T]) {
        self.add_pairs(out, first, x, Side::Next, [-1.0, 0.0]);
        self.add_pairs(out, first, x, Side::Previous, [0.0, 1.0]);
    }

    /// `out += factor * D^T D x`.
    pub fn add_curvature<T: Scalar>(self, out: &mut [T], first: usize, factor: f64, x: &[T]) {
        self.add_pairs(out, first, x, Side::Next, [factor, -factor]);
        self.add_pairs(out, first, x, Side::Previous, [factor, -factor]);
    }

    /// For each entry of `x` that has a neighbour on that side, adds the two times their factors.
    fn add_pairs<T: Scalar>(self, out: &mut [T], first: usize, x: &[T], side: Side, factors: [f64; 2]) {
        let (period, end) = (self.stride * self.extent, first + out.len());
        let [own_factor, other_factor] = factors.map(T::Real::real);
        let [skipped, shift] = if side == Side::Next { [0, self.stride] } else { [self.stride, 0] };
        vectorized(
            #[inline(always)]
            || {
                for block in (first - first % period..end).step_by(period) {
                    let run = first.max(block + skipped)..end.min(block + period - shift);
                    if run.is_empty() {
                        continue;
                    }
                    let pairs = x[run.clone()].iter().zip(&x[run.start + shift - skipped..]);
                    for (out, (own, other)) in out[run.start - first..].iter_mut().zip(pairs) {
                        *out += own.times(own_factor) + other.times(other_factor);
                    }
                }
            },
        );
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Next,
    Previous,
}

/// Calls `f` on matching chunks of `arrays`, with the index of their start, and sums what it returns.
pub(super) fn by_chunks<T: Scalar, const N: usize>(
    cx: &Context,
    arrays: [&mut [T]; N],
    f: impl Fn(usize, [&mut [T]; N]) -> f64 + Sync,
) -> Result<f64> {
    /// The chunks of all arrays in a pass fit the first- or second-level cache together.
    const CHUNK: usize = 4096;
    let count = arrays[0].len().div_ceil(CHUNK);
    let mut cutters = arrays.map(|array| array.chunks_mut(CHUNK));
    let mut chunks = Vec::new();
    chunks.try_reserve_exact(count).map_err(|_| crate::error::Error::memory(count * (16 * N + 8)))?;
    chunks.resize_with(count, || (cutters.each_mut().map(|cutter| cutter.next().unwrap_or_default()), 0.0));
    cx.for_each(&mut chunks, |index, (parts, sum)| {
        *sum = f(index * CHUNK, parts.each_mut().map(|part| &mut **part));
        Ok(())
    })?;
    Ok(chunks.iter().map(|(_, sum)| sum).sum())
}
