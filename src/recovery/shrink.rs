//! The singular values of the transformed slices: their norms, and tensors with new ones.

use super::slice::{self, Rule};
use crate::algebra::{Algebra, finite};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{Mat, MatMut};
use crate::runtime::run;
use crate::tensor::{Array, DType, Dims, Tensor, with_scalar};
use crate::transform::{Domain, Spectrum};

/// What [`Algebra::shrink`] and [`Algebra::replace_values`] return.
#[derive(Debug)]
#[non_exhaustive]
pub struct Shrunk {
    /// The tensor, with the axes of the input.
    pub tensor: Array,
    /// The singular values that its transformed slices were given, laid out as by [`Algebra::slice_values`].
    pub values: Array,
}

/// Unlike the other operations, these also take [`Transform::U`](crate::Transform::U), which they learn from `a`.
impl Algebra<'_> {
    /// Lowers every singular value of every transformed slice, at most to zero.
    ///
    /// `thresholds` holds one number for all values, or one for each of a slice's `min(m, n)` values. With one
    /// number this is the proximal map of that multiple of [`nuclear_norm`](Self::nuclear_norm).
    pub fn shrink(&self, a: Tensor<'_>, thresholds: &[f64]) -> Result<Shrunk> {
        let ([m, n, _], count) = (a.shape(), thresholds.len());
        ensure!(
            count == 1 || count == m.min(n),
            Value,
            "threshold has {count} values, but must have 1, or {} for slices of {m} x {n}",
            m.min(n)
        );
        if let Some(j) = thresholds.iter().position(|value| value.is_nan() || *value < 0.0) {
            let index = if count == 1 { String::new() } else { format!("[{j}]") };
            fail!(Value, "threshold{index} is {}, but must be at least 0", thresholds[j]);
        }
        self.with_spectrum(a, |cx, domain, spectrum| {
            with_new_values(cx, domain, spectrum, |_, j, value| (value - thresholds[j % count]).max(0.0))
        })
    }

    /// The `min(m, n) x p` matrix, in float64, whose columns are the singular values of the transformed slices.
    pub fn slice_values(&self, a: Tensor<'_>) -> Result<Array> {
        let [m, n, _] = a.shape();
        self.with_spectrum(a, |cx, domain, spectrum| {
            values_matrix(domain, m.min(n), &stored_values(cx, domain, &spectrum)?, spectrum.scale)
        })
    }

    /// The tensor with the singular vectors of `a` and the given values. With
    /// [`slice_values`](Self::slice_values) it applies any rule of shrinkage.
    ///
    /// A real tensor stays real under the DFT, so a conjugate pair of slices gets the mean of its two columns.
    pub fn replace_values(&self, a: Tensor<'_>, values: Tensor<'_>) -> Result<Shrunk> {
        let [m, n, p] = a.shape();
        let values = checked_values(values, [m.min(n), p, 1])?;
        self.with_spectrum(a, |cx, domain, spectrum| {
            let mut stored = Mat::<f64>::zeros(m.min(n), domain.stored())?;
            for slice in 0..p {
                let (i, _) = domain.locate(slice);
                let column = values.view().col_range(slice..slice + 1);
                stored.view_mut().col_range(i..i + 1).add_scaled(1.0 / domain.multiplicity(i) as f64, column);
            }
            with_new_values(cx, domain, spectrum, |i, j, _| stored.col(i)[j])
        })
    }

    /// The sum of the singular values of all transformed slices, over ℓ, for a transform with `L^H L = ℓ I`.
    pub fn nuclear_norm(&self, a: Tensor<'_>) -> Result<f64> {
        self.with_spectrum(a, |cx, domain, spectrum| {
            gain(domain)?;
            let sums = stored_values(cx, domain, &spectrum)?.into_iter().map(|values| values.iter().sum());
            unscaled(domain.total(sums), spectrum.scale)
        })
    }

    /// The largest singular value of any transformed slice.
    pub fn spectral_norm(&self, a: Tensor<'_>) -> Result<f64> {
        self.with_spectrum(a, |cx, domain, spectrum| {
            let largest =
                |i| with_scalar!(spectrum.dtype(i), T => slice::largest_value(cx, spectrum.slice::<T>(i)));
            // No slice whose Frobenius norm lies below a value that is known can hold a larger one.
            let energies = &spectrum.energies;
            let strongest = (0..energies.len()).max_by(|&i, &j| energies[i].total_cmp(&energies[j]));
            let known = largest(strongest.unwrap_or(0))?;
            let may_exceed = |i: usize| Some(i) != strongest && energies[i] > known * known;
            let others = cx.map(domain.stored(), |i| if may_exceed(i) { largest(i) } else { Ok(0.0) })?;
            unscaled(others.into_iter().fold(known, f64::max), spectrum.scale)
        })
    }

    fn with_spectrum<R: Send>(
        &self,
        a: Tensor<'_>,
        job: impl FnOnce(&Context, &Domain, Spectrum) -> Result<R> + Send,
    ) -> Result<R> {
        Tensor::check_shape("a", a.axes())?;
        let transform = self.transform;
        run(&self.control, shrink_flops(a.shape()), |cx| {
            let domain = Domain::for_tensor(cx, transform, a)?;
            job(cx, &domain, domain.forward(cx, "a", a, a.dtype().is_single())?)
        })
    }
}

/// About the work of one shrinkage, with its transforms.
pub(super) fn shrink_flops([m, n, p]: [usize; 3]) -> f64 {
    m as f64 * n as f64 * p as f64 * (6.0 * m.min(n) as f64 + 4.0 * p.clamp(16, 320) as f64)
}

/// The ℓ of `L^H L = ℓ I`.
pub(super) fn gain(domain: &Domain) -> Result<f64> {
    ensure!(
        domain.is_unitary(),
        Value,
        "the transform matrix is {:.1e} away from a multiple of a unitary one, which the nuclear norm needs",
        domain.skew()
    );
    Ok(domain.multiplicity(0) as f64 / domain.weights()[0])
}

/// The [`Rule::accuracy`] of the operations here.
fn accuracy(spectrum: &Spectrum) -> f64 {
    if spectrum.is_single() { 5e-5 } else { 1e-10 }
}

fn stored_values(cx: &Context, domain: &Domain, spectrum: &Spectrum) -> Result<Vec<Vec<f64>>> {
    cx.map(domain.stored(), |i| {
        with_scalar!(spectrum.dtype(i), T => slice::values(cx, spectrum.slice::<T>(i), accuracy(spectrum)))
    })
}

/// `new_value` takes the stored slice, the index of a singular value, and the value.
fn with_new_values(
    cx: &Context,
    domain: &Domain,
    mut spectrum: Spectrum,
    new_value: impl Fn(usize, usize, f64) -> f64 + Sync,
) -> Result<Shrunk> {
    let ([m, n], scale, single) = (spectrum.extents(), spectrum.scale, spectrum.is_single());
    let accuracy = accuracy(&spectrum);
    let values = cx.map_items(spectrum.slice_bytes_mut(), |i, bytes| {
        let rule = Rule { new_value: &|j, value| scale * new_value(i, j, value / scale), accuracy };
        with_scalar!(domain.slice_type(i, single), T => {
            rule.apply(cx, MatMut::<T>::new(bytemuck::cast_slice_mut(bytes), m, n), None)
        })
    })?;
    let values = values_matrix(domain, m.min(n), &values, scale)?;
    Ok(Shrunk { tensor: finite(cx, domain.array(cx, &spectrum)?)?, values })
}

/// Spreads the values of the stored slices over all slices, and pads them with zeros.
fn values_matrix(domain: &Domain, order: usize, stored: &[Vec<f64>], scale: f64) -> Result<Array> {
    let mut matrix = Mat::<f64>::zeros(order, domain.p())?;
    for slice in 0..domain.p() {
        for (to, &value) in matrix.col_mut(slice).iter_mut().zip(&stored[domain.locate(slice).0]) {
            *to = unscaled(value, scale)?;
        }
    }
    Ok(Array::from_mat(matrix))
}

fn unscaled(value: f64, scale: f64) -> Result<f64> {
    ensure!(
        (value / scale).is_finite(),
        Value,
        "a singular value or their sum is beyond the largest float64"
    );
    Ok(value / scale)
}

fn checked_values(values: Tensor<'_>, shape: [usize; 3]) -> Result<Mat<f64>> {
    ensure!(
        values.shape() == shape,
        Value,
        "the new singular values are {}, but must be {}: min(m, n) for each slice",
        Dims(&values.shape()[..if values.shape()[2] == 1 { 2 } else { 3 }]),
        Dims(&shape[..2])
    );
    ensure!(
        !values.dtype().is_complex(),
        Type,
        "the new singular values are {}, but must be real",
        values.dtype()
    );
    let matrix = Array::converted(values, DType::Float64)?.into_mat::<f64>();
    if let Some(at) = matrix.data().iter().position(|value| !(0.0..f64::INFINITY).contains(value)) {
        let (index, value) = ([at % shape[0], at / shape[0]], matrix.data()[at]);
        fail!(Value, "the new singular value{index:?} is {value}, but must be finite and at least 0");
    }
    Ok(matrix)
}
