//! The algebra under the `transform` of the options.

use super::arguments::{count, fill, slot};
use super::boundary::{guard, tsketch_status};
use super::factors::{deliver_svd, offer_comparison};
use super::options::{TSKETCH_UNSET, tsketch_options, with_options};
use super::tensor::{deliver, input, optional_output, output, tsketch_dtype, tsketch_tensor};
use crate::algebra::Algebra;
use crate::error::Result;
use crate::tensor::{Array, DType};

/// `options` is as for `with_options`.
pub(super) unsafe fn in_algebra(
    options: *const tsketch_options,
    call: impl FnOnce(&Algebra<'_>) -> Result<()>,
) -> tsketch_status {
    guard(|| {
        with_options(options, |options| {
            call(&Algebra { transform: options.transform, control: options.control })
        })
    })
}

/// The result is complete before `out` is written, so `out` may overlap an operand. It is as for `output`.
unsafe fn into_output(
    options: *const tsketch_options,
    out: *const tsketch_tensor,
    call: impl FnOnce(&Algebra<'_>) -> Result<Array>,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        let target = output("out", out)?;
        deliver([("out", &call(algebra)?, Some(target))], &algebra.control)
    })
}

fn given(rtol: f64) -> Option<f64> {
    (rtol != f64::from(TSKETCH_UNSET)).then_some(rtol)
}

/// The element type of a result of the algebra, for operands of the types `a` and `b`; `b` may be 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_result_dtype(
    a: tsketch_dtype,
    b: tsketch_dtype,
    options: *const tsketch_options,
    dtype: *mut tsketch_dtype,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        let operands = [DType::from_code(a)?, DType::from_code(if b == 0 { a } else { b })?];
        slot("dtype", dtype)?.write(algebra.result_dtype(&operands) as i32);
        Ok(())
    })
}

/// The element type of `tsketch_forward` and `tsketch_backward`, which is complex under the DFT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_transformed_dtype(
    a: tsketch_dtype,
    options: *const tsketch_options,
    dtype: *mut tsketch_dtype,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        slot("dtype", dtype)?.write(algebra.transformed_dtype(DType::from_code(a)?) as i32);
        Ok(())
    })
}

/// Every tube times the transform L.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_forward(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| algebra.forward(input("a", a)?))
}

/// Every tube times the inverse of L.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_backward(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| algebra.backward(input("a", a)?))
}

/// The p x p matrix of the transform `u` for `a`, complex if `a` is. The algebra takes `u` only in this form.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_u_matrix(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| Algebra::u_matrix(input("a", a)?, &algebra.control))
}

/// `tsketch_u_matrix` for one of several tube axes, from that axis's unfolding. The first tube axis is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_u_matrix_nd(
    a: *const tsketch_tensor,
    tube_axis: i64,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| {
        Algebra::u_matrix_nd(input("a", a)?, count("tube_axis", tube_axis)?, &algebra.control)
    })
}

/// A * B, of m x n x p, for A of m x l x p and B of l x n x p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_product(
    a: *const tsketch_tensor,
    b: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| algebra.product(input("a", a)?, input("b", b)?))
}

/// The conjugate transpose, of n x m x p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_transpose(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| algebra.transpose(input("a", a)?))
}

/// The identity in the shape of `out`, n x n x p, and with its slice axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_identity(
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| {
        let like = output("out", out)?;
        algebra.identity_nd(like.axes().with_slice([like.shape()[0]; 2]), like.dtype())
    })
}

/// The inverse of a tensor with square slices. It is an error if a transformed slice is singular.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_inverse(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| algebra.inverse(input("a", a)?))
}

/// The pseudo-inverse, of n x m x p.
///
/// Singular values up to `rtol` times the largest count as zero; `TSKETCH_UNSET` means max(m, n, p) epsilons.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_pinv(
    a: *const tsketch_tensor,
    rtol: f64,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    into_output(options, out, |algebra| algebra.pinv(input("a", a)?, given(rtol)))
}

/// The thin A = Q * R: m x r x p and r x n x p, with r = min(m, n). Each may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_qr(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    q: *const tsketch_tensor,
    r: *const tsketch_tensor,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        let targets = (optional_output("q", q)?, optional_output("r", r)?);
        let (q, r) = algebra.qr(input("a", a)?)?;
        deliver([("q", &q, targets.0), ("r", &r, targets.1)], &algebra.control)
    })
}

/// The t-SVD A = U * S * V^H: m x r x p, r x r x p and n x r x p. Each may be NULL.
///
/// r is the least of m, n and `rank`, which may be `TSKETCH_UNSET`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_svd(
    a: *const tsketch_tensor,
    rank: i64,
    options: *const tsketch_options,
    u: *const tsketch_tensor,
    s: *const tsketch_tensor,
    v: *const tsketch_tensor,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        let rank = (rank != i64::from(TSKETCH_UNSET)).then(|| count("rank", rank)).transpose()?;
        deliver_svd([u, s, v], &algebra.control, || algebra.svd(input("a", a)?, rank))
    })
}

/// The min(m, n) singular values: the norms of the diagonal tubes of S.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_singular_values(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    values: *mut f64,
    capacity: i64,
) -> tsketch_status {
    in_algebra(options, |algebra| fill("values", values, capacity, &algebra.singular_values(input("a", a)?)?))
}

/// How many singular values exceed `rtol` times the largest; `rtol` is as in `tsketch_pinv`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_tubal_rank(
    a: *const tsketch_tensor,
    rtol: f64,
    options: *const tsketch_options,
    rank: *mut i64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        slot("rank", rank)?.write(algebra.tubal_rank(input("a", a)?, given(rtol))? as i64);
        Ok(())
    })
}

/// The sum of the squared singular values after the first `rank`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_tail_energy(
    a: *const tsketch_tensor,
    rank: i64,
    options: *const tsketch_options,
    energy: *mut f64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        slot("energy", energy)?.write(algebra.tail_energy(input("a", a)?, count("rank", rank)?)?);
        Ok(())
    })
}

/// |A - Â|_F / |A|_F, and the PSNR in dB with max |A| as the peak. Each output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_compare(
    a: *const tsketch_tensor,
    approximation: *const tsketch_tensor,
    options: *const tsketch_options,
    rel_error: *mut f64,
    psnr: *mut f64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        let found = crate::algebra::compare(
            input("a", a)?,
            input("approximation", approximation)?,
            &algebra.control,
        )?;
        offer_comparison(found, rel_error, psnr);
        Ok(())
    })
}
