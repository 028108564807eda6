//! Makes a result again from its factors, with checks: they may have been edited or damaged.

use super::{Accuracy, Factors, SliceFactors};
use crate::context::Context;
use crate::error::{ErrorKind, Result, ensure};
use crate::linalg::{C64, Mat, MatRef, Scalar, product};
use crate::operator::{Purpose, Random};
use crate::runtime::{Control, run};
use crate::tensor::{Array, Axes, DType, Dims, Tensor, compare, peak, with_scalar};
use crate::transform::{Domain, TransformKind};

/// All that a result holds beside its factors.
#[derive(Clone, Copy, Debug)]
pub struct Description<'a> {
    /// `[m, n, p]`.
    pub shape: [usize; 3],
    /// The element type of the tensor that was approximated.
    pub source_dtype: DType,
    /// The transform.
    pub transform: TransformKind,
    /// Its matrix, for `u` and for the caller's.
    pub transform_matrix: Option<Tensor<'a>>,
    /// `|A|_F`.
    pub norm: f64,
    /// `|A - Â|_F / |A|_F`.
    pub rel_error: f64,
    /// Whether the error is an estimate.
    pub estimated: bool,
}

const NAMES: [&str; 3] = ["Q", "C", "P"];

impl Factors {
    /// A result from Q, C and P of each of the `p` transformed slices.
    ///
    /// The shapes must agree, all values must be finite, Q and P must be orthonormal, the norm must be of
    /// about the size of C, and under the DFT of a real tensor slice `p - i` must be the conjugate of
    /// slice `i`.
    pub fn from_parts(
        description: &Description<'_>,
        slices: &[[Tensor<'_>; 3]],
        control: &Control<'_>,
    ) -> Result<Self> {
        let transform = (description.transform, description.transform_matrix);
        Self::from_parts_nd(description, description.shape.into(), &[transform], slices, control)
    }

    /// [`from_parts`](Self::from_parts) for any order, with the transform of each tube axis and its matrix.
    ///
    /// These take the place of the shape and the transform in `description`.
    pub fn from_parts_nd(
        description: &Description<'_>,
        axes: Axes,
        transforms: &[(TransformKind, Option<Tensor<'_>>)],
        slices: &[[Tensor<'_>; 3]],
        control: &Control<'_>,
    ) -> Result<Self> {
        Tensor::check_shape("the shape", axes)?;
        let (p, source) = (axes.shape()[2], description.source_dtype);
        let accuracy = Accuracy {
            norm: description.norm,
            rel_error: description.rel_error,
            estimated: description.estimated,
        };
        ensure!(
            slices.len() == p,
            Value,
            "there are factors for {} slices, but the shape has {p}",
            slices.len()
        );
        let flops = slices.iter().flatten().map(|factor| 20.0 * factor.count() as f64).sum();
        run(control, flops, |cx| {
            let domain = Domain::restore(cx, transforms, axes, source.is_complex())?;
            let factors =
                Self::from_stored(cx, &domain, axes, source, accuracy, &|i| slices[domain.slice_of(i)])?;
            for (i, given) in slices.iter().enumerate().filter(|&(i, _)| domain.locate(i).1) {
                for ((name, expected), &given) in NAMES.iter().zip(factors.slice(i)?).zip(given) {
                    let same = match compare(cx, expected.view(), given, [0; 3]) {
                        Ok(found) => found.rel_error() <= slack(source),
                        Err(error) if error.kind() == ErrorKind::Value => false,
                        Err(error) => return Err(error),
                    };
                    ensure!(
                        same,
                        Value,
                        "{name} of slice[{i}] is not the conjugate of that of slice[{}], \
                         as the DFT of a real tensor requires",
                        domain.slice_of(domain.locate(i).0)
                    );
                }
            }
            Ok(factors)
        })
    }

    /// Checks and copies Q, C and P of each stored slice, which `stored` gives.
    pub(super) fn from_stored<'a>(
        cx: &Context,
        domain: &Domain,
        axes: Axes,
        source: DType,
        accuracy: Accuracy,
        stored: &(dyn Fn(usize) -> [Tensor<'a>; 3] + Sync),
    ) -> Result<Self> {
        let ([m, n, _], Accuracy { norm, rel_error, .. }) = (axes.shape(), accuracy);
        for (name, value) in [("norm", norm), ("rel_error", rel_error)] {
            ensure!(
                value.is_finite() && value >= 0.0,
                Value,
                "{name} is {value}, but must be finite and at least 0"
            );
        }
        let slices = cx.map(domain.stored(), |i| {
            let (dtype, given) = (domain.slice_type(i, source.is_single()), stored(i));
            let (i, rank) = (domain.slice_of(i), given[1].shape()[0]);
            ensure!(rank <= m.min(n), Value, "slice[{i}] has rank {rank}, but the limit is {}", m.min(n));
            let [q, c, p] = [(0, m), (1, rank), (2, n)].map(|(which, rows)| {
                let name = format!("{} of slice[{i}]", NAMES[which]);
                let factor = checked_copy(cx, &name, given[which], [rows, rank], dtype)?;
                let orthonormal =
                    which == 1 || with_scalar!(dtype, T => is_orthonormal(cx, factor.mat::<T>())?);
                ensure!(orthonormal, Value, "{name} does not have orthonormal columns");
                Ok(factor)
            });
            Ok(SliceFactors { q: q?, c: c?, p: p? })
        })?;
        Self { domain: domain.clone(), slices, source, accuracy, gaps: None }.check_norm(cx)
    }

    /// Factors are multiplied at the scale of `norm`, so cores far from it would overflow or vanish.
    pub(crate) fn check_norm(self, cx: &Context) -> Result<Self> {
        const REACH: f64 = 1e12;
        let (Accuracy { norm, rel_error, .. }, mut size) = (self.accuracy, 0f64);
        for (slice, weight) in self.slices.iter().zip(self.domain.weights()) {
            size = size.max(peak(cx, "C", slice.c.view(), [0; 3])? * weight.sqrt());
        }
        let too_large = size > REACH * norm.max(f64::MIN_POSITIVE) * (1.0 + rel_error);
        let too_small = size > 0.0 && size < norm / REACH && rel_error < 0.5;
        ensure!(
            !self.domain.is_unitary() || !(too_large || too_small),
            Value,
            "norm is {norm:.1e}, but the cores are of size {size:.1e}; scale the norm together with C"
        );
        Ok(self)
    }
}

fn slack(dtype: DType) -> f64 {
    4.0 * dtype.epsilon().sqrt()
}

fn checked_copy(
    cx: &Context,
    name: &str,
    factor: Tensor<'_>,
    [rows, cols]: [usize; 2],
    dtype: DType,
) -> Result<Array> {
    ensure!(
        factor.shape() == [rows, cols, 1],
        Value,
        "{name} is {}, but must be {rows} x {cols}",
        Dims(&factor.shape())
    );
    if factor.dtype().is_complex() && !dtype.is_complex() {
        let wide = Array::converted(factor, DType::Complex128)?;
        ensure!(
            wide.scalars::<C64>().iter().all(|value| value.im == 0.0),
            Value,
            "{name} is complex, but must be real"
        );
    }
    let copy = Array::converted(factor, dtype)?;
    peak(cx, "its entry", copy.view(), [0; 3]).map_err(|error| error.about(name))?;
    Ok(copy)
}

/// Tries `Q^H Q x = x` on random vectors, which costs no more than reading Q.
fn is_orthonormal<T: Scalar>(cx: &Context, basis: MatRef<'_, T>) -> Result<bool> {
    let x: Mat<T> = Random::new(0, Purpose::Theta).gaussian(cx, basis.cols(), 2)?;
    let mut back = product(cx, basis.h(), &product(cx, basis, &x)?)?;
    back.view_mut().add_scaled(-1.0, x.view());
    Ok(back.view().energy() <= slack(DType::of::<T>()).powi(2) * x.view().energy())
}
