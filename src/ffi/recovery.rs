//! Shrinkage, completion and robust PCA.

use super::algebra::in_algebra;
use super::arguments::{count, fill, list, offer, required, slot};
use super::boundary::{guard, tsketch_status};
use super::options::{TSKETCH_UNSET, names_transform, tsketch_options, with_options};
use super::tensor::{deliver, input, optional_output, output, tsketch_tensor};
use crate::error::{Result, ensure};
use crate::recovery::{Recovered, Recovery, Shrunk, complete, robust_pca};
use crate::runtime::Control;
use crate::tensor::{Tensor, TensorMut};

/// The options that only `tsketch_complete` and `tsketch_robust_pca` have. Start from `tsketch_recovery_init`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_recovery {
    /// The size of this struct as the caller knows it.
    pub size: usize,
    /// For `tsketch_robust_pca`: what an outlier costs; 1 / sqrt(l max(m, n)) by default, where L^H L = l I.
    pub weight: f64,
    /// The most steps: 100 by default, and 1000 with `tol`.
    pub max_steps: i64,
    /// Bit k is set if neighbours along axis k resemble each other. By default the data decides.
    pub smooth: i64,
    /// 1 keeps the slice axes 0 and 1 where others would serve better, as for a colour photo.
    pub keep_slice_axes: i64,
}

/// How `tsketch_complete` or `tsketch_robust_pca` went.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_recovery_info {
    pub steps: i64,
    /// 0 if the solver stopped at `max_steps`, and 1 otherwise.
    pub converged: i64,
    /// The relative error on a few observed entries that were held out, or NaN if none were.
    pub holdout_error: f64,
    /// Bit k is set if axis k was taken for smooth.
    pub smooth: i64,
    /// The axes that formed a slice.
    pub slice_axes: [i64; 2],
}

const UNSET: i64 = TSKETCH_UNSET as i64;
const DEFAULTS: tsketch_recovery = tsketch_recovery {
    size: size_of::<tsketch_recovery>(),
    weight: UNSET as f64,
    max_steps: UNSET,
    smooth: UNSET,
    keep_slice_axes: 0,
};

/// Lowers every singular value of every transformed slice, at most to zero. The transform may be `u`.
///
/// `count` is 1, or min(m, n) for one threshold for each singular value of a slice. `values` may be NULL, or gets
/// the new values as from `tsketch_slice_values`. `out` has the type of `tsketch_result_dtype`, and may overlap `a`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_shrink(
    a: *const tsketch_tensor,
    thresholds: *const f64,
    count: i64,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
    values: *mut f64,
    capacity: i64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        let thresholds = list("thresholds", thresholds, self::count("count", count)?)?;
        let target = output("out", out)?;
        deliver_shrunk(
            algebra.shrink(input("a", a)?, thresholds)?,
            target,
            values,
            capacity,
            &algebra.control,
        )
    })
}

/// The singular values of all p transformed slices. Those of slice i start at `values[i * min(m, n)]`, and fall.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_slice_values(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    values: *mut f64,
    capacity: i64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        fill("values", values, capacity, algebra.slice_values(input("a", a)?)?.scalars())
    })
}

/// The tensor with the singular vectors of `a` and the min(m, n) x p singular `values`: any rule of shrinkage.
///
/// A real tensor stays real under the DFT, so a conjugate pair of slices gets the mean of its two columns.
/// `new_values` may be NULL, or gets the values that were used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_replace_values(
    a: *const tsketch_tensor,
    values: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
    new_values: *mut f64,
    capacity: i64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        let target = output("out", out)?;
        let shrunk = algebra.replace_values(input("a", a)?, input("values", values)?)?;
        deliver_shrunk(shrunk, target, new_values, capacity, &algebra.control)
    })
}

/// `values` is null, or has room for `capacity`.
unsafe fn deliver_shrunk(
    shrunk: Shrunk,
    target: TensorMut<'_>,
    values: *mut f64,
    capacity: i64,
    control: &Control<'_>,
) -> Result<()> {
    if !values.is_null() {
        fill("values", values, capacity, shrunk.values.scalars())?;
    }
    deliver([("out", &shrunk.tensor, Some(target))], control)
}

/// The sum of the singular values of all transformed slices, over l, for a transform with L^H L = l I.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_nuclear_norm(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    norm: *mut f64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        slot("norm", norm)?.write(algebra.nuclear_norm(input("a", a)?)?);
        Ok(())
    })
}

/// The largest singular value of any transformed slice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_spectral_norm(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    norm: *mut f64,
) -> tsketch_status {
    in_algebra(options, |algebra| {
        slot("norm", norm)?.write(algebra.spectral_norm(input("a", a)?)?);
        Ok(())
    })
}

/// Gives every option its default: `tsketch_recovery_init(&recovery, sizeof recovery)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_recovery_init(
    recovery: *mut tsketch_recovery,
    size: usize,
) -> tsketch_status {
    guard(|| {
        check_size(size)?;
        slot("recovery", recovery)?.write(DEFAULTS);
        Ok(())
    })
}

fn check_size(size: usize) -> Result<()> {
    ensure!(
        size == DEFAULTS.size,
        Value,
        "the size of recovery is {size}, but this version takes {}; call tsketch_recovery_init, and use a library \
         as new as the header",
        DEFAULTS.size
    );
    Ok(())
}

/// Fills the gaps of `a`, which are its NaNs by default. The observed entries come back unchanged.
///
/// It reads the options `transform` (here `u` by default), `tol`, `seed` and `missing`. `recovery` and `info` may
/// be NULL. `out` has the type of `tsketch_result_dtype`, and may overlap `a`. A stop at `max_steps` is no error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_complete(
    a: *const tsketch_tensor,
    recovery: *const tsketch_recovery,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
    info: *mut tsketch_recovery_info,
) -> tsketch_status {
    guard(|| recover(complete, a, recovery, options, [out, std::ptr::null()], info))
}

/// Splits `a` into `out` and sparse `outliers`, which may be NULL. All else is as in `tsketch_complete`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_robust_pca(
    a: *const tsketch_tensor,
    recovery: *const tsketch_recovery,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
    outliers: *const tsketch_tensor,
    info: *mut tsketch_recovery_info,
) -> tsketch_status {
    guard(|| recover(robust_pca, a, recovery, options, [out, outliers], info))
}

/// Each pointer is null or valid.
unsafe fn recover(
    job: fn(Tensor<'_>, &Recovery<'_>) -> Result<Recovered>,
    a: *const tsketch_tensor,
    recovery: *const tsketch_recovery,
    options: *const tsketch_options,
    [out, outliers]: [*const tsketch_tensor; 2],
    info: *mut tsketch_recovery_info,
) -> Result<()> {
    let given = if recovery.is_null() {
        DEFAULTS
    } else {
        check_size(*required("recovery", recovery.cast::<usize>())?)?;
        *recovery
    };
    let number = |name: &str, value: i64| (value != UNSET).then(|| count(name, value)).transpose();
    let smooth: Option<Vec<usize>> = number("smooth", given.smooth)?
        .map(|bits| (0..usize::BITS as usize).filter(|k| bits >> k & 1 == 1).collect());
    let (a, names_transform) = (input("a", a)?, names_transform(options)?);
    let (out, outliers) = (output("out", out)?, optional_output("outliers", outliers)?);
    with_options(options, |options| {
        let recovery = Recovery {
            missing: options.missing,
            smooth: smooth.as_deref(),
            transform: names_transform.then_some(options.transform),
            keep_slice_axes: given.keep_slice_axes != 0,
            weight: Some(given.weight).filter(|&weight| weight != DEFAULTS.weight),
            tol: options.tol,
            max_steps: number("max_steps", given.max_steps)?,
            seed: options.seed,
            control: options.control,
        };
        let found = job(a, &recovery)?;
        let rest = found.outliers.as_ref().unwrap_or(&found.tensor);
        deliver([("out", &found.tensor, Some(out)), ("outliers", rest, outliers)], &options.control)?;
        let report = tsketch_recovery_info {
            steps: found.steps as i64,
            converged: found.converged.into(),
            holdout_error: found.holdout_error.unwrap_or(f64::NAN),
            smooth: found.smooth.iter().map(|axis| 1 << axis).sum(),
            slice_axes: found.slice_axes.map(|axis| axis as i64),
        };
        offer(info, report);
        Ok(())
    })
}
