//! Makes a result again from its factors, with checks: they may have been edited or damaged.

use super::{Accuracy, Factors, SliceFactors};
use crate::context::Context;
use crate::error::{ErrorKind, Result, ensure};
use crate::linalg::{C64, Mat, MatRef, Scalar, product};
use crate::operator::{Purpose, Random};
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Dims, Tensor, compare, peak, with_scalar};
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
        let p = description.shape[2];
        ensure!(
            slices.len() == p,
            Value,
            "there are factors for {} slices, but the shape has {p}",
            slices.len()
        );
        let flops = slices.iter().flatten().map(|factor| 20.0 * factor.count() as f64).sum();
        run(control, flops, |cx| {
            let factors = Self::from_stored(cx, description.domain(cx)?, description, slices)?;
            for (i, given) in slices.iter().enumerate().skip(factors.slices.len()) {
                for ((name, expected), &given) in NAMES.iter().zip(factors.slice(i)?).zip(given) {
                    let same = match compare(cx, expected.view(), given, [0; 3]) {
                        Ok(found) => found.rel_error() <= slack(description.source_dtype),
                        Err(error) if error.kind() == ErrorKind::Value => false,
                        Err(error) => return Err(error),
                    };
                    ensure!(
                        same,
                        Value,
                        "{name} of slice[{i}] is not the conjugate of that of slice[{}], \
                         as the DFT of a real tensor requires",
                        p - i
                    );
                }
            }
            Ok(factors)
        })
    }

    /// Reads the stored slices from the start of `slices`.
    pub(super) fn from_stored(
        cx: &Context,
        domain: Domain,
        description: &Description<'_>,
        slices: &[[Tensor<'_>; 3]],
    ) -> Result<Self> {
        let Description { shape: [m, n, _], source_dtype: source, norm, rel_error, estimated, .. } =
            *description;
        for (name, value) in [("norm", norm), ("rel_error", rel_error)] {
            ensure!(
                value.is_finite() && value >= 0.0,
                Value,
                "{name} is {value}, but must be finite and at least 0"
            );
        }
        let slices = cx.map(domain.stored(), |i| {
            let (dtype, rank) = (domain.slice_type(i, source.is_single()), slices[i][1].shape()[0]);
            ensure!(rank <= m.min(n), Value, "slice[{i}] has rank {rank}, but the limit is {}", m.min(n));
            let [q, c, p] = [(0, m), (1, rank), (2, n)].map(|(which, rows)| {
                let name = format!("{} of slice[{i}]", NAMES[which]);
                let factor = checked_copy(cx, &name, slices[i][which], [rows, rank], dtype)?;
                let orthonormal =
                    which == 1 || with_scalar!(dtype, T => is_orthonormal(cx, factor.mat::<T>())?);
                ensure!(orthonormal, Value, "{name} does not have orthonormal columns");
                Ok(factor)
            });
            Ok(SliceFactors { q: q?, c: c?, p: p? })
        })?;
        check_norm(cx, &domain, &slices, description)?;
        Ok(Self { domain, slices, source, accuracy: Accuracy { norm, rel_error, estimated } })
    }
}

impl Description<'_> {
    pub(super) fn domain(&self, cx: &Context) -> Result<Domain> {
        Tensor::check_shape("the shape", self.shape)?;
        Domain::restore(
            cx,
            self.transform,
            self.transform_matrix,
            self.shape[2],
            self.source_dtype.is_complex(),
        )
    }
}

/// Factors are multiplied at the scale of `norm`, so cores far from it would overflow or vanish.
fn check_norm(cx: &Context, domain: &Domain, slices: &[SliceFactors], given: &Description<'_>) -> Result<()> {
    const REACH: f64 = 1e12;
    let (Description { norm, rel_error, .. }, mut size) = (*given, 0f64);
    for (slice, weight) in slices.iter().zip(domain.weights()) {
        size = size.max(peak(cx, "C", slice.c.view(), [0; 3])? * weight.sqrt());
    }
    let too_large = size > REACH * norm.max(f64::MIN_POSITIVE) * (1.0 + rel_error);
    let too_small = size > 0.0 && size < norm / REACH && rel_error < 0.5;
    ensure!(
        !domain.is_unitary() || !(too_large || too_small),
        Value,
        "norm is {norm:.1e}, but the cores are of size {size:.1e}; scale the norm together with C"
    );
    Ok(())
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
