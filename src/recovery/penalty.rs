//! The solver's shrinkage of a whole tensor, under a transform that is fixed or learned at each step.

use super::shrink::gain;
use super::slice::Rule;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Gram, Mat, MatMut, MatRef, Operand, Scalar, gemm};
use crate::tensor::{Array, Axes, Tensor, TensorMut, with_scalar};
use crate::transform::{Domain, Transform};

/// How one step lowers the singular values, which are those under the transform scaled to be unitary.
#[derive(Clone, Copy)]
pub(super) struct Shrinkage {
    pub threshold: f64,
    /// At 1 every value falls by the threshold. Above 1 large values fall by less, as when they are reweighted.
    pub power: f64,
    /// As in [`Rule`].
    pub accuracy: f64,
}

impl Shrinkage {
    fn apply<T: Scalar>(
        self,
        cx: &Context,
        slice: MatMut<'_, T>,
        tracked: Option<&mut Option<Array>>,
    ) -> Result<()> {
        let new_value = |_, value: f64| match self.threshold / value {
            share if share < 1.0 => value * (1.0 - share.powf(self.power)),
            _ => 0.0,
        };
        Rule { new_value: &new_value, accuracy: self.accuracy }.apply(cx, slice, tracked).map(drop)
    }
}

/// The nuclear norm of one term.
pub(super) struct Penalty<'a, T> {
    axes: Axes,
    transform: Transform<'a>,
    /// The domain of a fixed transform, and the leading singular vectors of its slices at the last step.
    fixed: Option<(Domain, Vec<Option<Array>>)>,
    /// What `prepare` has learned for the next shrinkage.
    directions: Option<Mat<T>>,
}

impl<'a, T: Scalar> Penalty<'a, T> {
    pub fn new(cx: &Context, axes: Axes, transform: Transform<'a>) -> Result<Self> {
        let domain =
            (!is_learned(transform)).then(|| Domain::new(cx, transform, axes, T::COMPLEX)).transpose()?;
        let fixed = domain.map(|domain| cx.map(domain.stored(), |_| Ok(None)).map(|bases| (domain, bases)));
        Ok(Self { axes, transform, fixed: fixed.transpose()?, directions: None })
    }

    /// Learns `u` for one tube axis, before `shrink` is called with the same arguments. Most of that runs on one
    /// thread, so the terms do it side by side.
    ///
    /// A `Domain` would find all directions, in double precision, and check them, which costs more than a step.
    pub fn prepare(&mut self, cx: &Context, source: &[T], how: Shrinkage) -> Result<()> {
        let [m, n, p] = self.axes.shape();
        if matches!(self.transform, Transform::U) && self.axes.order() == 3 && p < m * n {
            let mut gram = Gram::new(cx, MatRef::new(source, m * n, p))?;
            // These are the squared norms of the slices, and a slice whose norm is below the threshold vanishes.
            let kept = gram.squares().iter().filter(|&&square| square > how.threshold.powi(2)).count();
            self.directions = Some(gram.vectors(cx, kept.max(1))?);
        }
        Ok(())
    }

    /// Writes the shrunk `source` to `target`. Both are column-major `m x n x p` arrays.
    pub fn shrink(&mut self, cx: &Context, source: &[T], how: Shrinkage, target: &mut [T]) -> Result<()> {
        let [m, n, p] = self.axes.shape();
        if let Some(directions) = self.directions.take() {
            return shrink_along(cx, &directions, [m, n, p], source, how, target);
        }
        let (source, learned) = (Tensor::of_scalars(source, [m, n, p]), &mut None);
        let (domain, bases) = match &mut self.fixed {
            Some((domain, bases)) => (&*domain, &mut bases[..]),
            None => (
                &*learned.insert(Domain::for_tensor(cx, self.transform, source.with_axes(self.axes))?),
                &mut [][..],
            ),
        };
        let (gain, single) = (gain(domain)?, source.dtype().is_single());
        let mut spectrum = domain.forward_scaled(cx, source, single, gain.sqrt().recip())?;
        let mut bases = bases.iter_mut();
        let mut slices: Vec<_> =
            spectrum.slice_bytes_mut().into_iter().map(|bytes| (bytes, bases.next())).collect();
        cx.for_each(&mut slices, |i, (bytes, basis)| {
            with_scalar!(domain.slice_type(i, single), S => {
                how.apply(cx, MatMut::<S>::new(bytemuck::cast_slice_mut(bytes), m, n), basis.as_deref_mut())
            })
        })?;
        domain.inverse(cx, &spectrum, 0, TensorMut::of_scalars(target, [m, n, p]))
    }
}

pub(super) fn is_learned(transform: Transform<'_>) -> bool {
    transform.any(|each| matches!(each, Transform::U))
}

/// Shrinks under the transform whose rows are the `directions`, and leaves out the slices that it lacks.
fn shrink_along<T: Scalar>(
    cx: &Context,
    directions: &Mat<T>,
    [m, n, p]: [usize; 3],
    source: &[T],
    how: Shrinkage,
    target: &mut [T],
) -> Result<()> {
    let kept = directions.cols();
    gemm(cx, 1.0, MatRef::new(source, m * n, p), directions, 0.0, MatMut::new(target, m * n, kept))?;
    let mut slices: Vec<_> = target.chunks_exact_mut(m * n).take(kept).collect();
    cx.for_each(&mut slices, |_, slice| how.apply(cx, MatMut::new(slice, m, n), None))?;
    multiply_in_place(cx, MatMut::new(target, m * n, p), directions.h())
}

/// Replaces `tubes` by the product of its first columns with `matrix`.
fn multiply_in_place<T: Scalar>(cx: &Context, tubes: MatMut<'_, T>, matrix: Operand<'_, T>) -> Result<()> {
    let rows = tubes.rows();
    if rows <= 256.max((1 << 15) / tubes.cols()) {
        return gemm(cx, 1.0, &tubes.view().col_range(0..matrix.rows()).to_mat()?, matrix, 0.0, tubes);
    }
    let (top, bottom) = tubes.split_rows((rows / 2).next_multiple_of(16));
    cx.join(|| multiply_in_place(cx, top, matrix), || multiply_in_place(cx, bottom, matrix)).map(drop)
}
