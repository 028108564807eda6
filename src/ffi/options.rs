//! The options struct, which can grow, and its setters.

use std::ffi::{c_char, c_void};
use std::mem::offset_of;
use std::ptr;

use super::arguments::{count, required, slot, text};
use super::boundary::{guard, tsketch_status};
use super::handle::{create, destroy};
use super::tensor::{TSKETCH_MAX_ORDER, input, tsketch_tensor};
use crate::error::{Result, ensure, fail};
use crate::operator::{Operator, Pilot, PilotKind};
use crate::options::{Goal, Method, Options};
use crate::runtime::Control;
use crate::tensor::Missing;
use crate::transform::{Transform, TransformKind};

/// A number that is not given. An enum that is not given is 0.
pub const TSKETCH_UNSET: i32 = -1;

/// Guided subspace iteration that stops within 1 dB of the t-SVD, or at `tol`. The default.
pub const TSKETCH_METHOD_AUTO: i32 = 1;
/// The paper's Algorithm 1; with `power_iters`, Algorithm 2.
pub const TSKETCH_METHOD_TWO_SIDED: i32 = 2;
/// The exact truncated t-SVD.
pub const TSKETCH_METHOD_T_SVD: i32 = 3;
pub const TSKETCH_METHOD_RT_SVD: i32 = 4;
pub const TSKETCH_METHOD_T_SKETCH: i32 = 5;

/// The orthonormal DCT-II. The default.
pub const TSKETCH_TRANSFORM_DCT: i32 = 1;
/// The unnormalised DFT, which gives the classical t-product.
pub const TSKETCH_TRANSFORM_DFT: i32 = 2;
/// U^H, from the SVD of the tensor's p x mn unfolding.
pub const TSKETCH_TRANSFORM_U: i32 = 3;
/// The caller's invertible p x p matrix.
pub const TSKETCH_TRANSFORM_MATRIX: i32 = 4;
/// One of the others for each tube axis. It is the transform of every result that has several tube axes.
pub const TSKETCH_TRANSFORM_PER_AXIS: i32 = 5;

/// The most tube axes that a tensor may have.
pub const TSKETCH_MAX_TUBE_AXES: usize = 6;
const _: () = assert!(TSKETCH_MAX_TUBE_AXES + 2 == TSKETCH_MAX_ORDER);

pub const TSKETCH_OPERATOR_GAUSSIAN: i32 = 1;
pub const TSKETCH_OPERATOR_SRHT: i32 = 2;
pub const TSKETCH_OPERATOR_COUNT: i32 = 3;
pub const TSKETCH_OPERATOR_SPARSE_SIGN: i32 = 4;

pub const TSKETCH_PILOT_FIRST: i32 = 1;
pub const TSKETCH_PILOT_MEAN: i32 = 2;
pub const TSKETCH_PILOT_NONE: i32 = 3;
/// The caller's m x n matrix.
pub const TSKETCH_PILOT_MATRIX: i32 = 4;

/// The gaps are the entries that equal `missing_value`, which may be NaN.
pub const TSKETCH_MISSING_VALUE: i32 = 1;
/// The gaps are the entries at which `missing_mask` is true.
pub const TSKETCH_MISSING_MASK: i32 = 2;

/// Called on the caller's thread with the fraction done: at 0, about every 50 ms, and at 1.
///
/// It returns 0 to go on, and anything else to cancel. It must return: no exception, and no `longjmp`.
pub type tsketch_progress = Option<unsafe extern "C" fn(fraction: f64, data: *mut c_void) -> i32>;

/// The options of a call. Start from `tsketch_options_init` or `tsketch_options_new`.
///
/// `tsketch_approximate`, `tsketch_sketch_new` and `tsketch_passes_new` read all of them, and refuse one that
/// the method does not take. Other calls read `threads`, `progress` and those that they name.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_options {
    /// The size of this struct as the caller knows it. Later fields keep their defaults.
    pub size: usize,
    /// The tubal rank. One above min(m, n) is lowered to that.
    pub rank: i64,
    /// The relative error to meet, in place of a rank.
    pub tol: f64,
    /// A `TSKETCH_METHOD_*`.
    pub method: i32,
    /// A `TSKETCH_TRANSFORM_*`, for every tube axis.
    pub transform: i32,
    /// A `TSKETCH_OPERATOR_*`.
    pub operator_kind: i32,
    /// A `TSKETCH_PILOT_*`.
    pub pilot: i32,
    /// 1 or 0. Off, `two-sided` is the paper to the letter.
    pub safeguard: i64,
    /// The width of the core sketch; 2k + 1 by default.
    pub core_size: i64,
    /// Work at the rank plus this, then truncate.
    pub oversample: i64,
    pub power_iters: i64,
    pub seed: u64,
    /// The most threads to use; by default the cores that the process may use.
    pub threads: i64,
    pub progress: tsketch_progress,
    /// Handed to `progress`.
    pub progress_data: *mut c_void,
    /// The transform, unless its `dtype` is 0. It is read during the call, not copied before.
    pub transform_matrix: tsketch_tensor,
    /// The pilot, in the same way.
    pub pilot_matrix: tsketch_tensor,
    /// Under `TSKETCH_TRANSFORM_PER_AXIS`, the transform of each tube axis in turn, and zeros after them.
    pub tube_transforms: [i32; TSKETCH_MAX_TUBE_AXES],
    /// The matrix of each of those that is `TSKETCH_TRANSFORM_MATRIX`.
    pub tube_matrices: [tsketch_tensor; TSKETCH_MAX_TUBE_AXES],
    /// A `TSKETCH_MISSING_*`, for `auto`. The goal and the error then refer to the observed entries.
    pub missing: i64,
    /// NaN by default. For a tensor in single precision it is rounded to that.
    pub missing_value: f64,
    /// Of `TSKETCH_BOOL`, with the extents of the tensor. It marks the gaps unless its `dtype` is 0.
    pub missing_mask: tsketch_tensor,
}

const UNSET: i64 = TSKETCH_UNSET as i64;
const DEFAULTS: tsketch_options = tsketch_options {
    size: size_of::<tsketch_options>(),
    rank: UNSET,
    tol: UNSET as f64,
    method: 0,
    transform: 0,
    operator_kind: 0,
    pilot: 0,
    safeguard: UNSET,
    core_size: UNSET,
    oversample: UNSET,
    power_iters: UNSET,
    seed: 0,
    threads: UNSET,
    progress: None,
    progress_data: ptr::null_mut(),
    transform_matrix: tsketch_tensor::NONE,
    pilot_matrix: tsketch_tensor::NONE,
    tube_transforms: [0; TSKETCH_MAX_TUBE_AXES],
    tube_matrices: [tsketch_tensor::NONE; TSKETCH_MAX_TUBE_AXES],
    missing: 0,
    missing_value: f64::NAN,
    missing_mask: tsketch_tensor::NONE,
};

/// Gives every option its default: `tsketch_options_init(&options, sizeof options)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_options_init(options: *mut tsketch_options, size: usize) -> tsketch_status {
    guard(|| {
        slot("options", options.cast::<usize>())?;
        store(options, &tsketch_options { size: checked_size(size)?, ..DEFAULTS });
        Ok(())
    })
}

/// Options with every default, for bindings that use the setters and do not mirror the struct.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_options_new(out: *mut *mut tsketch_options) -> tsketch_status {
    create(out, || Ok(DEFAULTS))
}

/// Frees options from `tsketch_options_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_options_free(options: *mut tsketch_options) {
    destroy(options);
}

/// Sets an option from text, such as ("method", "two-sided"), ("tol", "1e-3") or ("safeguard", "false").
///
/// The names are rank, tol, method, transform, operator, pilot, safeguard, core_size, oversample,
/// power_iters, seed, missing and threads. Letter case, `_` and `-` do not matter in a name. A transform such
/// as "dct,dft" names one for each tube axis. missing is "nan", another number, or "none".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_options_set(
    options: *mut tsketch_options,
    name: *const c_char,
    value: *const c_char,
) -> tsketch_status {
    guard(|| edit(options, |options| options.set(text("name", name)?, text("value", value)?)))
}

/// Makes `matrix` the "transform", the "pilot" or the mask of "missing". It must stay valid while the options are used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_options_set_matrix(
    options: *mut tsketch_options,
    name: *const c_char,
    matrix: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let name = text("name", name)?;
        input(name, matrix)?;
        edit(options, |options| match name.to_ascii_lowercase().as_str() {
            "transform" => {
                (options.transform, options.transform_matrix) = (TSKETCH_TRANSFORM_MATRIX, *matrix);
                Ok(offset_of!(tsketch_options, transform_matrix.strides) + size_of::<[i64; 2]>())
            }
            "pilot" => {
                (options.pilot, options.pilot_matrix) = (TSKETCH_PILOT_MATRIX, *matrix);
                Ok(offset_of!(tsketch_options, pilot_matrix.strides) + size_of::<[i64; 2]>())
            }
            "missing" => {
                (options.missing, options.missing_mask) = (TSKETCH_MISSING_MASK.into(), *matrix);
                Ok(offset_of!(tsketch_options, missing_mask.strides) + size_of::<[i64; 2]>())
            }
            _ => fail!(
                Value,
                "{name} cannot be a matrix; only transform and pilot can, and missing can be a mask"
            ),
        })
    })
}

/// Gives the next tube axis its own transform: "dct", "dft", "u", or "matrix" with a `matrix`, else NULL.
///
/// Call it once for each tube axis. A matrix must stay valid while the options are used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_options_add_transform(
    options: *mut tsketch_options,
    name: *const c_char,
    matrix: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let kind = text("name", name)?.parse()?;
        Transform::new(kind, (!matrix.is_null()).then(|| input("matrix", matrix)).transpose()?)?;
        edit(options, |options| {
            options.add_transform(kind, matrix.as_ref().map_or(tsketch_tensor::NONE, |matrix| *matrix))
        })
    })
}

/// Sets the progress callback, or removes it if it is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_options_set_progress(
    options: *mut tsketch_options,
    progress: tsketch_progress,
    data: *mut c_void,
) -> tsketch_status {
    guard(|| {
        edit(options, |options| {
            (options.progress, options.progress_data) = (progress, data);
            Ok(offset_of!(tsketch_options, progress_data))
        })
    })
}

fn checked_size(size: usize) -> Result<usize> {
    let (least, most) = (offset_of!(tsketch_options, tol), DEFAULTS.size);
    ensure!(
        (least..=most).contains(&size) && size.is_multiple_of(8),
        Value,
        "the size of the options is {size}, but this version takes a multiple of 8 from {least} to {most}; \
         call tsketch_options_init, and use a library as new as the header"
    );
    Ok(size)
}

/// `options` must be null, or hold as many bytes as its `size` says.
unsafe fn load(options: *const tsketch_options) -> Result<tsketch_options> {
    let (size, mut whole) = (checked_size(*required("options", options.cast::<usize>())?)?, DEFAULTS);
    (&raw mut whole).cast::<u8>().copy_from_nonoverlapping(options.cast(), size);
    Ok(whole)
}

/// `options` must have room for `whole.size` bytes.
unsafe fn store(options: *mut tsketch_options, whole: &tsketch_options) {
    options.cast::<u8>().copy_from_nonoverlapping(ptr::from_ref(whole).cast(), whole.size);
}

/// `change` returns the offset of the last word that it has set. `options` is as for `load`, and writable.
unsafe fn edit(
    options: *mut tsketch_options,
    change: impl FnOnce(&mut tsketch_options) -> Result<usize>,
) -> Result<()> {
    let mut whole = load(options)?;
    let offset = change(&mut whole)?;
    ensure!(
        offset < whole.size,
        Value,
        "the options are {} bytes, too few for this one; use a newer header",
        whole.size
    );
    store(options, &whole);
    Ok(())
}

impl tsketch_options {
    /// Returns the offset of the last word that it may have set.
    fn add_transform(&mut self, kind: TransformKind, matrix: tsketch_tensor) -> Result<usize> {
        if self.transform != TSKETCH_TRANSFORM_PER_AXIS {
            (self.transform, self.transform_matrix) = (TSKETCH_TRANSFORM_PER_AXIS, tsketch_tensor::NONE);
            self.tube_transforms = DEFAULTS.tube_transforms;
        }
        let Some(tube) = self.tube_transforms.iter().position(|&code| code == 0) else {
            fail!(
                Value,
                "transform has more than {TSKETCH_MAX_TUBE_AXES} entries, the most tube axes that there can be"
            )
        };
        (self.tube_transforms[tube], self.tube_matrices[tube]) = (kind as i32, matrix);
        Ok(offset_of!(Self, tube_matrices) + size_of_val(&self.tube_matrices) - size_of::<i64>())
    }

    /// Returns the offset of the field.
    fn set(&mut self, name: &str, value: &str) -> Result<usize> {
        macro_rules! set {
            ($field:ident = $value:expr) => {{
                self.$field = $value;
                offset_of!(Self, $field)
            }};
        }
        let whole = |least: u64| match value.parse::<u64>() {
            Ok(number) if number >= least => Ok(number),
            _ => fail!(Value, "{name} is {value}, but must be a whole number from {least} to 2^64 - 1"),
        };
        let number = |least: u64| whole(least).map(|number| i64::try_from(number).unwrap_or(i64::MAX));
        Ok(match name.to_ascii_lowercase().replace(['_', '-'], "").as_str() {
            "rank" => set!(rank = number(1)?),
            "tol" => {
                let Ok(tol) = value.parse() else {
                    fail!(Value, "{name} is {value:?}, but must be a number")
                };
                Goal::Tol(tol).checked()?;
                set!(tol = tol)
            }
            "method" => set!(method = value.parse::<Method>()? as i32),
            "transform" if value.contains(',') => {
                self.transform = 0;
                value
                    .split(',')
                    .try_fold(0, |_, name| self.add_transform(name.trim().parse()?, tsketch_tensor::NONE))?
            }
            "transform" => {
                self.transform_matrix = tsketch_tensor::NONE;
                set!(transform = value.parse::<TransformKind>()? as i32)
            }
            "operator" => set!(operator_kind = value.parse::<Operator>()? as i32),
            "pilot" => {
                self.pilot_matrix = tsketch_tensor::NONE;
                set!(pilot = value.parse::<PilotKind>()? as i32)
            }
            "safeguard" => match value.to_ascii_lowercase().as_str() {
                "true" | "on" | "1" => set!(safeguard = 1),
                "false" | "off" | "0" => set!(safeguard = 0),
                _ => fail!(Value, "{name} is {value:?}, but must be true or false"),
            },
            "coresize" => set!(core_size = number(1)?),
            "oversample" => set!(oversample = number(0)?),
            "poweriters" => set!(power_iters = number(0)?),
            "seed" => set!(seed = whole(0)?),
            "missing" => {
                self.missing_mask = tsketch_tensor::NONE;
                match value.parse() {
                    Ok(marker) => {
                        self.missing = TSKETCH_MISSING_VALUE.into();
                        set!(missing_value = marker)
                    }
                    _ if value.eq_ignore_ascii_case("none") => set!(missing = 0),
                    _ => fail!(Value, "{name} is {value:?}, but must be nan, another number or none"),
                }
            }
            "threads" => set!(threads = number(1)?),
            _ => fail!(
                Value,
                "{name:?} is no option; there are rank, tol, method, transform, operator, pilot, safeguard, \
                 core_size, oversample, power_iters, seed, missing and threads"
            ),
        })
    }
}

/// Lends the Rust form of `options`. A null pointer gives every default.
///
/// `options` is as for `load`, its matrices must be readable, and its callback safe to call.
pub(super) unsafe fn with_options<R>(
    options: *const tsketch_options,
    call: impl FnOnce(&Options<'_>) -> Result<R>,
) -> Result<R> {
    let given = if options.is_null() { DEFAULTS } else { load(options)? };
    let number = |name: &str, value: i64| (value != UNSET).then(|| count(name, value)).transpose();
    let matrix =
        |name: &str, matrix: &tsketch_tensor| (matrix.dtype != 0).then(|| input(name, matrix)).transpose();
    let (transform_matrix, pilot_matrix) =
        (matrix("transform", &given.transform_matrix)?, matrix("pilot", &given.pilot_matrix)?);
    let transform = chosen(given.transform, TransformKind::from_code)?
        .or(transform_matrix.and(Some(TransformKind::Matrix)));
    let per_axis = transform == Some(TransformKind::PerAxis) && given.tube_transforms[0] != 0;
    let tubes = given
        .tube_transforms
        .iter()
        .zip(&given.tube_matrices)
        .take_while(|&(&code, _)| per_axis && code != 0);
    let each = tubes
        .map(|(&code, given)| Transform::new(TransformKind::from_code(code)?, matrix("transform", given)?));
    let each = each.collect::<Result<Vec<_>>>()?;
    let pilot = chosen(given.pilot, PilotKind::from_code)?.or(pilot_matrix.and(Some(PilotKind::Matrix)));
    ensure!(
        (UNSET..=1).contains(&given.safeguard),
        Value,
        "safeguard is {}, but must be 0 or 1",
        given.safeguard
    );
    let missing = match (i32::try_from(given.missing), matrix("missing", &given.missing_mask)?) {
        (Ok(0), None) => None,
        (Ok(TSKETCH_MISSING_VALUE), None) => Some(Missing::Value(given.missing_value)),
        (Ok(0 | TSKETCH_MISSING_MASK), Some(mask)) => Some(Missing::Mask(mask)),
        _ => fail!(
            Value,
            "missing is {}, but must be 0 or {TSKETCH_MISSING_VALUE} without a missing_mask, and \
             {TSKETCH_MISSING_MASK} with one",
            given.missing
        ),
    };
    let progress =
        given.progress.map(|progress| move |fraction: f64| progress(fraction, given.progress_data) == 0);
    call(&Options {
        rank: number("rank", given.rank)?,
        tol: Some(given.tol).filter(|&tol| tol != DEFAULTS.tol),
        method: chosen(given.method, Method::from_code)?,
        transform: match per_axis {
            true => Transform::PerAxis(&each),
            false => Transform::new(transform.unwrap_or(TransformKind::Dct), transform_matrix)?,
        },
        operator: chosen(given.operator_kind, Operator::from_code)?,
        pilot: pilot.map(|kind| Pilot::new(kind, pilot_matrix)).transpose()?,
        safeguard: (given.safeguard != UNSET).then_some(given.safeguard == 1),
        core_size: number("core_size", given.core_size)?,
        oversample: number("oversample", given.oversample)?,
        power_iters: number("power_iters", given.power_iters)?,
        seed: given.seed,
        missing,
        control: Control {
            threads: number("threads", given.threads)?,
            progress: progress.as_ref().map(|progress| progress as &dyn Fn(f64) -> bool),
        },
    })
}

/// Whether the caller has chosen a transform, for calls whose default is not the DCT. `options` is as for
/// `load`, or null.
pub(super) unsafe fn names_transform(options: *const tsketch_options) -> Result<bool> {
    let given = if options.is_null() { DEFAULTS } else { load(options)? };
    Ok(given.transform != 0 || given.transform_matrix.dtype != 0)
}

fn chosen<E>(code: i32, decode: fn(i32) -> Result<E>) -> Result<Option<E>> {
    (code != 0).then(|| decode(code)).transpose()
}
