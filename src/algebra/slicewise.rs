//! Products, transposes and inverses.

use super::{Algebra, finite};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{Mat, MatMut, Svd, gemm, invert, svd};
use crate::tensor::{Array, Axes, DType, Dims, Tensor, with_scalar};
use crate::transform::{Domain, Spectrum};

/// The tensor whose transformed slices, times `scale`, are written by `$body` into `$out` of type `$t`.
macro_rules! from_slices {
    ($cx:expr, $domain:expr, $extents:expr, $single:expr, $scale:expr, |$i:ident, $out:ident: $t:ident| $body:expr) => {{
        let [rows, cols] = $extents;
        let mut spectrum = Spectrum::zeros($domain, rows, cols, $single, $scale)?;
        $cx.for_each(&mut spectrum.slice_bytes_mut(), |$i, bytes| {
            with_scalar!($domain.slice_type($i, $single), $t => {
                #[allow(unused_mut)]
                let mut $out = MatMut::<$t>::new(bytemuck::cast_slice_mut(bytes), rows, cols);
                $body
            })
        })?;
        finite($cx, $domain.array($cx, &spectrum)?)
    }};
}

impl Algebra<'_> {
    /// `A * B`, for A of `m x l x p` and B of `l x n x p`.
    pub fn product(&self, a: Tensor<'_>, b: Tensor<'_>) -> Result<Array> {
        let ([m, inner, _], n, tubes) = (a.shape(), b.shape()[1], a.axes().tube_extents());
        Tensor::check_shape("b", b.axes())?;
        ensure!(
            b.shape()[0] == inner && b.axes().tube_extents() == tubes,
            Value,
            "a is {} and b is {}, but b must be {inner} x n x {}{}",
            a.axes().describe(),
            b.axes().describe(),
            Dims(&tubes),
            if b.axes().slice_axes() == [0, 1] { "" } else { " with its slice axes put first" }
        );
        let dtype = self.result_dtype(&[a.dtype(), b.dtype()]);
        let single = dtype.is_single();
        self.run(a.axes(), dtype, 2.0 * n as f64, |cx, domain| {
            let (a, b) = (domain.forward(cx, "a", a, single)?, domain.forward(cx, "b", b, single)?);
            // The two scales together may leave the range of f64; gemm then applies the excess.
            let exponent = a.scale.log2() + b.scale.log2();
            let kept = exponent.clamp(-1000.0, 1000.0);
            from_slices!(cx, domain, [m, n], single, kept.exp2(), |i, out: T| {
                gemm(cx, (kept - exponent).exp2(), a.slice::<T>(i), b.slice(i), 0.0, out)
            })
        })
    }

    /// The conjugate transpose `A^H`, of `n x m x p`.
    pub fn transpose(&self, a: Tensor<'_>) -> Result<Array> {
        let ([m, n, _], dtype) = (a.shape(), self.result_dtype(&[a.dtype()]));
        self.run(a.axes(), dtype, 0.0, |cx, domain| {
            let a = domain.forward(cx, "a", a, dtype.is_single())?;
            from_slices!(cx, domain, [n, m], dtype.is_single(), a.scale, |i, out: T| {
                a.slice::<T>(i).h().to_mat().map(|adjoint| out.copy_from(adjoint.view()))
            })
        })
    }

    /// The identity of `n x n x p`, in the precision of `dtype`.
    pub fn identity(&self, n: usize, p: usize, dtype: DType) -> Result<Array> {
        self.identity_nd([n, n, p].into(), dtype)
    }

    /// [`identity`](Self::identity) for any order. The slices must be square.
    pub fn identity_nd(&self, axes: Axes, dtype: DType) -> Result<Array> {
        Tensor::check_shape("the identity", axes)?;
        let (dtype, [m, n, _]) = (self.result_dtype(&[dtype]), axes.shape());
        ensure!(m == n, Value, "the identity is {}, but its slices must be square", axes.describe());
        self.run(axes, dtype, 0.0, |cx, domain| {
            from_slices!(cx, domain, [n, n], dtype.is_single(), 1.0, |_i, out: T| {
                (0..n).for_each(|j| out.col_mut(j)[j] = crate::linalg::Scalar::real(1.0));
                Ok(())
            })
        })
    }

    /// The inverse of a tensor with square slices. It is an error if a transformed slice is singular.
    pub fn inverse(&self, a: Tensor<'_>) -> Result<Array> {
        let ([m, n, _], dtype) = (a.shape(), self.result_dtype(&[a.dtype()]));
        ensure!(
            m == n,
            Value,
            "a is {}, but only square slices have an inverse; use pinv",
            a.axes().describe()
        );
        self.run(a.axes(), dtype, 6.0 * n as f64, |cx, domain| {
            let a = domain.forward(cx, "a", a, dtype.is_single())?;
            // The transform leaves rounding errors of the largest slice in all of them.
            let norm = a.energies.iter().copied().fold(0.0, f64::max).sqrt();
            from_slices!(cx, domain, [n, n], dtype.is_single(), 1.0 / a.scale, |i, out: T| {
                let Some(inverse) = invert(cx, a.slice::<T>(i), norm)? else {
                    fail!(
                        Value,
                        "a is singular: its transformed slice[{}] has no inverse in {dtype}; use pinv",
                        domain.slice_of(i)
                    )
                };
                out.copy_from(inverse.view());
                Ok(())
            })
        })
    }

    /// The Moore-Penrose pseudo-inverse, of `n x m x p`.
    ///
    /// Singular values up to `rtol` times the largest of all slices count as zero. The default is
    /// `max(m, n, p)` epsilons.
    pub fn pinv(&self, a: Tensor<'_>, rtol: Option<f64>) -> Result<Array> {
        let ([m, n, _], dtype) = (a.shape(), self.result_dtype(&[a.dtype()]));
        let rtol = cutoff(a, rtol)?;
        self.run(a.axes(), dtype, 20.0 * m.min(n) as f64, |cx, domain| {
            let a = domain.forward(cx, "a", a, dtype.is_single())?;
            let forms = decompose(cx, domain, &a)?;
            let floor = rtol * forms.iter().map(|(_, s, _)| s[0]).fold(0.0, f64::max);
            from_slices!(cx, domain, [n, m], dtype.is_single(), 1.0 / a.scale, |i, out: T| {
                let (u, s, v) = &forms[i];
                let mut v: Mat<T> = v.mat().to_mat()?;
                v.view_mut().scale_cols(|j| if s[j] > floor { 1.0 / s[j] } else { 0.0 });
                gemm(cx, 1.0, &v, u.mat().h(), 0.0, out)
            })
        })
    }
}

fn decompose(cx: &Context, domain: &Domain, a: &Spectrum) -> Result<Vec<(Array, Vec<f64>, Array)>> {
    cx.map(domain.stored(), |i| {
        with_scalar!(a.dtype(i), T => {
            let Svd { u, s, v } = svd(cx, a.slice::<T>(i), usize::MAX)?;
            Ok((Array::from_mat(u), s, Array::from_mat(v)))
        })
    })
}

/// The share of the largest singular value up to which others count as zero.
pub(super) fn cutoff(a: Tensor<'_>, rtol: Option<f64>) -> Result<f64> {
    let rtol = rtol.unwrap_or_else(|| a.shape().into_iter().fold(4, usize::max) as f64 * a.dtype().epsilon());
    ensure!(rtol >= 0.0 && rtol.is_finite(), Value, "rtol is {rtol}, but must be finite and at least 0");
    Ok(rtol)
}
