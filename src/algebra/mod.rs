//! The algebra of the *L-product: each operation is a matrix operation on every transformed slice.

mod decompose;
#[cfg(test)]
mod faults;
mod slicewise;

use crate::context::Context;
use crate::error::{Result, ensure};
use crate::runtime::{Control, run};
use crate::tensor::{Array, Axes, Comparison, DType, Tensor, peak};
use crate::transform::{Domain, Spectrum, Transform};

/// Operations on tensors under one transform.
///
/// Results have the axes of the first operand, with their own extents along the two slice axes.
/// They are in single precision if every operand is, and complex if an operand or the transform's matrix is.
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
        let complex = self
            .transform
            .any(|each| matches!(each, Transform::Matrix(matrix) if matrix.dtype().is_complex()))
            || operands.iter().any(|dtype| dtype.is_complex());
        DType::floating(operands.iter().all(|dtype| dtype.is_single()), complex)
    }

    /// The element type of [`forward`](Self::forward) and [`backward`](Self::backward), complex under the DFT.
    pub fn transformed_dtype(&self, operand: DType) -> DType {
        let complex = self.result_dtype(&[operand]).is_complex()
            || self.transform.any(|each| matches!(each, Transform::Dft));
        DType::floating(operand.is_single(), complex)
    }

    /// `L[A]`: every tube times L.
    pub fn forward(&self, a: Tensor<'_>) -> Result<Array> {
        let dtype = self.transformed_dtype(a.dtype());
        self.run(a.axes(), dtype, 0.0, |cx, domain| {
            let spectrum = domain.forward(cx, "a", a, dtype.is_single())?;
            let mut array = Array::zeros_nd(dtype, a.axes())?;
            crate::tensor::write(spectrum.views()[0], 1.0 / spectrum.scale, array.view_mut());
            finite(cx, array)
        })
    }

    /// `L^-1[A]`: every tube times the inverse of L.
    pub fn backward(&self, a: Tensor<'_>) -> Result<Array> {
        let dtype = self.transformed_dtype(a.dtype());
        self.run(a.axes(), dtype, 0.0, |cx, domain| {
            finite(cx, domain.array(cx, &Spectrum::copy_of(cx, domain, a)?)?)
        })
    }

    /// The matrix of the transform `u` for `a`: `U^H`, from the SVD of its `p x mn` unfolding, in double precision.
    pub fn u_matrix(a: Tensor<'_>, control: &Control<'_>) -> Result<Array> {
        let tubes = a.axes().order() - 2;
        ensure!(tubes == 1, Value, "a has {tubes} tube axes, and each has its own matrix; use u_matrix_nd");
        Self::u_matrix_nd(a, 0, control)
    }

    /// [`u_matrix`](Self::u_matrix) for one of several tube axes, from that axis's unfolding. The first is 0.
    pub fn u_matrix_nd(a: Tensor<'_>, tube_axis: usize, control: &Control<'_>) -> Result<Array> {
        Tensor::check_shape("a", a.axes())?;
        a.axes().check_tube_axis(tube_axis)?;
        let (extents, mut each) = (a.axes().tube_extents(), vec![Transform::Dct; a.axes().order() - 2]);
        each[tube_axis] = Transform::U;
        let matrix = run(control, 2.0 * a.count() as f64 * extents[tube_axis] as f64, |cx| {
            Domain::for_tensor(cx, Transform::PerAxis(&each), a)?.tubes()[tube_axis].matrix()
        })?;
        Ok(matrix.expect("u has a matrix"))
    }

    /// Runs `job` in the domain for results of type `dtype`. It does about `flops` for each element of `axes`.
    fn run<R: Send>(
        &self,
        axes: Axes,
        dtype: DType,
        flops: f64,
        job: impl FnOnce(&Context, &Domain) -> Result<R> + Send,
    ) -> Result<R> {
        Tensor::check_shape("a", axes)?;
        let (transform, [m, n, p]) = (self.transform, axes.shape());
        let flops = (m * n * p) as f64 * (flops + 4.0 * p.clamp(16, 320) as f64);
        run(&self.control, flops, |cx| job(cx, &Domain::new(cx, transform, axes, dtype.is_complex())?))
    }
}

/// Refuses a result that has left the range of its type.
pub(crate) fn finite(cx: &Context, array: Array) -> Result<Array> {
    match peak(cx, "", array.view(), [0; 3]) {
        Err(error) if error.kind() != crate::error::ErrorKind::Value => return Err(error),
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
    let (axes, given) = (a.axes(), approximation.axes());
    Tensor::check_shape("a", axes)?;
    ensure!(axes.extents() == given.extents(), Value, "a is {axes}, but its approximation is {given}");
    let approximation = approximation.slice_axes(axes.slice_axes())?;
    run(control, 100.0 * a.count() as f64, |cx| crate::tensor::compare(cx, a, approximation, [0; 3]))
}
