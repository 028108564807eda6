//! The algebra of the *L-product: each operation is a matrix operation on every transformed slice.

mod decompose;
#[cfg(test)]
mod faults;
mod slicewise;

use crate::context::Context;
use crate::error::{Result, ensure};
use crate::runtime::{Control, run};
use crate::tensor::{Array, Comparison, DType, Tensor, peak};
use crate::transform::{Domain, Spectrum, Transform};

/// Operations on tensors under one transform.
///
/// Results are in single precision if every operand is, and complex if an operand or the transform's matrix is.
/// [`Transform::U`] depends on the data, so pass the matrix from [`Algebra::u_matrix`] in its place.
#[derive(Clone, Copy, Default)]
pub struct Algebra<'a> {
    /// The transform L.
    pub transform: Transform<'a>,
    /// Threads and progress.
    pub control: Control<'a>,
}

impl<'a> Algebra<'a> {
    /// The algebra under `transform`.
    pub fn new(transform: Transform<'a>) -> Self {
        Self { transform, control: Control::default() }
    }

    /// The element type of a result in the original domain, for operands of the given types.
    pub fn result_dtype(&self, operands: &[DType]) -> DType {
        let complex = self.transform.is_complex_matrix() || operands.iter().any(|dtype| dtype.is_complex());
        DType::floating(operands.iter().all(|dtype| dtype.is_single()), complex)
    }

    /// The element type of [`forward`](Self::forward) and [`backward`](Self::backward), complex under the DFT.
    pub fn transformed_dtype(&self, operand: DType) -> DType {
        let complex = self.result_dtype(&[operand]).is_complex() || matches!(self.transform, Transform::Dft);
        DType::floating(operand.is_single(), complex)
    }

    /// `L[A]`: every tube times L.
    pub fn forward(&self, a: Tensor<'_>) -> Result<Array> {
        let dtype = self.transformed_dtype(a.dtype());
        self.run(a, dtype, 0.0, |cx, domain| {
            let spectrum = domain.forward(cx, "a", a, dtype.is_single())?;
            let mut array = Array::zeros(dtype, a.shape())?;
            crate::tensor::write(spectrum.views()[0], 1.0 / spectrum.scale, array.view_mut());
            finite(cx, array)
        })
    }

    /// `L^-1[A]`: every tube times the inverse of L.
    pub fn backward(&self, a: Tensor<'_>) -> Result<Array> {
        let dtype = self.transformed_dtype(a.dtype());
        self.run(a, dtype, 0.0, |cx, domain| {
            finite(cx, domain.spatial(cx, &Spectrum::copy_of(cx, domain, a)?)?)
        })
    }

    /// The matrix of the transform `u` for `a`: `U^H`, from the SVD of its `p x mn` unfolding, in double precision.
    pub fn u_matrix(a: Tensor<'_>, control: &Control<'_>) -> Result<Array> {
        Tensor::check_shape("a", a.shape())?;
        let matrix = run(control, 2.0 * a.count() as f64 * a.shape()[2] as f64, |cx| {
            Domain::for_tensor(cx, Transform::U, a)?.matrix()
        })?;
        Ok(matrix.expect("u has a matrix"))
    }

    /// Runs `job` in the domain for results of type `dtype`. It does about `flops` for each element of `a`.
    fn run<R: Send>(
        &self,
        a: Tensor<'_>,
        dtype: DType,
        flops: f64,
        job: impl FnOnce(&Context, &Domain) -> Result<R> + Send,
    ) -> Result<R> {
        Tensor::check_shape("a", a.shape())?;
        let (transform, p) = (self.transform, a.shape()[2]);
        let flops = a.count() as f64 * (flops + 4.0 * p.clamp(16, 320) as f64);
        run(&self.control, flops, |cx| job(cx, &Domain::new(cx, transform, p, dtype.is_complex())?))
    }
}

/// Refuses a result that has left the range of its type.
fn finite(cx: &Context, array: Array) -> Result<Array> {
    match peak(cx, "", array.view(), [0; 3]) {
        Err(error) if error.kind() != crate::ErrorKind::Value => return Err(error),
        found => ensure!(
            found.is_ok(),
            Value,
            "the result is beyond {:.1e}, the largest {}",
            array.dtype().largest(),
            array.dtype()
        ),
    }
    Ok(array)
}

/// Measures the distance between `a` and its approximation: the relative error, and the paper's PSNR.
pub fn compare(a: Tensor<'_>, approximation: Tensor<'_>, control: &Control<'_>) -> Result<Comparison> {
    Tensor::check_shape("a", a.shape())?;
    run(control, 100.0 * a.count() as f64, |cx| crate::tensor::compare(cx, a, approximation, [0; 3]))
}
