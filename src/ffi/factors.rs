//! The approximation, and what can be done with it.

use super::arguments::{count, fill, list, offer, required, slot};
use super::boundary::{guard, tsketch_status};
use super::handle::{create, destroy};
use super::options::{tsketch_options, with_options};
use super::tensor::{
    deliver, input, offset_for, optional_output, output, tsketch_axes, tsketch_dtype, tsketch_tensor,
};
use crate::error::{Error, Result, fail};
use crate::factors::{Description, Factors, SvdForm};
use crate::options::Goal;
use crate::runtime::Control;
use crate::tensor::{Array, Axes, Comparison, DType, Missing, Tensor};
use crate::transform::TransformKind;

/// An approximation Â: transformed slice i is Q C P^H, with orthonormal Q and P. It never changes.
pub struct tsketch_factors(pub(super) Factors);

/// What a result holds beside its factors.
#[repr(C)]
pub struct tsketch_info {
    /// m, n and the number of slices. `tsketch_factors_axes` has the extents of any order.
    pub shape: [i64; 3],
    /// The tubal rank: the largest rank of a slice.
    pub max_rank: i64,
    /// How many real numbers the factors hold.
    pub stored: i64,
    /// |A - Â|_F / |A|_F.
    pub rel_error: f64,
    /// |A|_F.
    pub norm: f64,
    /// 1 if `rel_error` and `norm` are estimates, as in one-pass methods.
    pub estimated: i32,
    /// A `TSKETCH_TRANSFORM_*`.
    pub transform: i32,
    /// The element type of A.
    pub source_dtype: tsketch_dtype,
    /// The element type of Â.
    pub dtype: tsketch_dtype,
    /// The element type of Q, C and P, which is complex under the DFT.
    pub factor_dtype: tsketch_dtype,
    /// The element type of the transform's matrix, or 0 under the DCT, the DFT and `TSKETCH_TRANSFORM_PER_AXIS`.
    pub matrix_dtype: tsketch_dtype,
}

/// Approximates `a` by a tensor of low tubal rank. The options give exactly one of `rank` and `tol`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_approximate(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || {
        with_options(options, |options| {
            crate::method::approximate(input("a", a)?, options).map(tsketch_factors)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_free(factors: *mut tsketch_factors) {
    destroy(factors);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_info(
    factors: *const tsketch_factors,
    info: *mut tsketch_info,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        let matrix_dtype = match factors.domain.tubes() {
            [tube] => tube.matrix_dtype().map_or(0, |dtype| dtype as i32),
            _ => 0,
        };
        slot("info", info)?.write(tsketch_info {
            shape: factors.shape().map(|extent| extent as i64),
            max_rank: factors.max_rank() as i64,
            stored: factors.stored() as i64,
            rel_error: factors.rel_error(),
            norm: factors.norm(),
            estimated: factors.is_estimated().into(),
            transform: factors.transform() as i32,
            source_dtype: factors.source_dtype() as i32,
            dtype: factors.dtype() as i32,
            factor_dtype: factors.factor_dtype() as i32,
            matrix_dtype,
        });
        Ok(())
    })
}

/// The extents and the slice axes of the tensor that was approximated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_axes(
    factors: *const tsketch_factors,
    axes: *mut tsketch_axes,
) -> tsketch_status {
    guard(|| {
        slot("axes", axes)?.write(required("factors", factors)?.0.axes().into());
        Ok(())
    })
}

/// The transform of one tube axis, of which the first is 0. Each output may be NULL.
///
/// `matrix_dtype` is 0 if the transform keeps no matrix, and `matrix` must then be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_tube_transform(
    factors: *const tsketch_factors,
    tube_axis: i64,
    transform: *mut i32,
    matrix_dtype: *mut tsketch_dtype,
    matrix: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let (factors, tube_axis) = (&required("factors", factors)?.0, count("tube_axis", tube_axis)?);
        factors.axes().check_tube_axis(tube_axis)?;
        let tube = &factors.domain.tubes()[tube_axis];
        if !matrix.is_null() {
            deliver_matrix(tube.kind(), tube.matrix()?, "matrix", matrix)?;
        }
        offer(transform, tube.kind() as i32);
        offer(matrix_dtype, tube.matrix_dtype().map_or(0, |dtype| dtype as i32));
        Ok(())
    })
}

/// `out` is as for `output`.
unsafe fn deliver_matrix(
    kind: TransformKind,
    matrix: Option<Array>,
    name: &str,
    out: *const tsketch_tensor,
) -> Result<()> {
    let Some(matrix) = matrix else { fail!(Value, "transform is {kind}, which keeps no matrix") };
    deliver([(name, &matrix, Some(output(name, out)?))], &Control::default())
}

/// The rank of each of the p transformed slices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_ranks(
    factors: *const tsketch_factors,
    ranks: *mut i64,
    capacity: i64,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        let rank = |i: usize| Ok(factors.slice_shapes(i)?[1][0] as i64);
        fill("ranks", ranks, capacity, &collect((0..factors.shape()[2]).map(rank))?)
    })
}

/// Q (m x r), C (r x r) and P (n x r) of the transformed slice `index`. Each may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_slice(
    factors: *const tsketch_factors,
    index: i64,
    q: *const tsketch_tensor,
    c: *const tsketch_tensor,
    p: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let targets = [optional_output("q", q)?, optional_output("c", c)?, optional_output("p", p)?];
        required("factors", factors)?.0.slice_into(count("index", index)?, targets)
    })
}

/// The p x p matrix of the transform, if that is `u` or the caller's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_transform_matrix(
    factors: *const tsketch_factors,
    out: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        deliver_matrix(factors.transform(), factors.transform_matrix()?, "out", out)
    })
}

/// Writes the block of Â that starts at `offset` and has the shape of `out`.
///
/// The gaps of A get NaN. An integer output has them filled, and gets values that are rounded, ties to even, and
/// clamped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_reconstruct(
    factors: *const tsketch_factors,
    offset: *const i64,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        with_options(options, |options| {
            factors.reconstruct_into_nd(
                &offset_for("out", out, offset)?,
                output("out", out)?,
                &options.control,
            )
        })
    })
}

/// Measures `a` against the block of Â at `offset`, without forming that block. Each output may be NULL.
///
/// The gaps of the result are left out, whatever `a` holds there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_compare(
    factors: *const tsketch_factors,
    a: *const tsketch_tensor,
    offset: *const i64,
    options: *const tsketch_options,
    rel_error: *mut f64,
    psnr: *mut f64,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        let found = with_options(options, |options| {
            factors.compare_nd(input("a", a)?, &offset_for("a", a, offset)?, &options.control)
        })?;
        offer_comparison(found, rel_error, psnr);
        Ok(())
    })
}

/// The outputs must be null or writable.
pub(super) unsafe fn offer_comparison(found: Comparison, rel_error: *mut f64, psnr: *mut f64) {
    offer(rel_error, found.rel_error());
    offer(psnr, found.psnr());
}

/// The best approximation of a result at the `rank` or the `tol` of the options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_truncate(
    factors: *const tsketch_factors,
    options: *const tsketch_options,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || {
        let factors = &required("factors", factors)?.0;
        with_options(options, |options| {
            factors.truncate(Goal::new(options.rank, options.tol)?, &options.control).map(tsketch_factors)
        })
    })
}

/// Â = U * S * V^H in the original domain: m x r x p, r x r x p and n x r x p, where r is `max_rank`.
///
/// Each may be NULL. In every transformed slice S is diagonal and falls, and the first entry of largest
/// magnitude in each column of U is real and positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_svd(
    factors: *const tsketch_factors,
    options: *const tsketch_options,
    u: *const tsketch_tensor,
    s: *const tsketch_tensor,
    v: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        with_options(options, |options| {
            deliver_svd([u, s, v], &options.control, || factors.svd(&options.control))
        })
    })
}

/// The targets are as for `optional_output`.
pub(super) unsafe fn deliver_svd(
    [u, s, v]: [*const tsketch_tensor; 3],
    control: &Control<'_>,
    decompose: impl FnOnce() -> Result<SvdForm>,
) -> Result<()> {
    let (u, s, v) = (optional_output("u", u)?, optional_output("s", s)?, optional_output("v", v)?);
    let form = decompose()?;
    deliver([("u", &form.u, u), ("s", &form.s, s), ("v", &form.v, v)], control)
}

/// The `max_rank` singular values of Â, falling: the norms of the diagonal tubes of S.
///
/// The last values of `auto` can be a fifth below those of A. `t-svd` gives them exactly, and `oversample`
/// with `power_iters` nearly.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_singular_values(
    factors: *const tsketch_factors,
    options: *const tsketch_options,
    values: *mut f64,
    capacity: i64,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        fill(
            "values",
            values,
            capacity,
            &with_options(options, |options| factors.singular_values(&options.control))?,
        )
    })
}

/// Makes a result again from its factors, and checks them.
///
/// `parts` holds 3p matrices: Q, C and P of each slice in turn. `transform_matrix` is NULL under the DCT and
/// the DFT. Of `info`, `shape`, `rel_error`, `norm`, `estimated`, `transform` and `source_dtype` are read.
/// A mask that the options have as `missing` gives the result its gaps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_from_parts(
    info: *const tsketch_info,
    transform_matrix: *const tsketch_tensor,
    parts: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || {
        let info = required("info", info)?;
        let matrix =
            (!transform_matrix.is_null()).then(|| input("transform_matrix", transform_matrix)).transpose()?;
        let axes = tsketch_axes::plain(info.shape).checked("the shape")?;
        from_parts(info, axes, &[(TransformKind::from_code(info.transform)?, matrix)], parts, options)
    })
}

/// `tsketch_factors_from_parts` for any order, which does not read the `shape` and the `transform` of `info`.
///
/// `transforms` and `matrices` have an entry for each tube axis. A matrix whose `dtype` is 0 is not given,
/// and `matrices` may be NULL if none is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_from_parts_nd(
    info: *const tsketch_info,
    axes: *const tsketch_axes,
    transforms: *const i32,
    matrices: *const tsketch_tensor,
    parts: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || {
        let axes = required("axes", axes)?.checked("the shape")?;
        let codes = list("transforms", transforms, axes.order() - 2)?;
        let matrices = list("matrices", matrices, if matrices.is_null() { 0 } else { codes.len() })?;
        let transforms = collect(codes.iter().enumerate().map(|(tube, &code)| {
            let matrix = matrices.get(tube).filter(|matrix| matrix.dtype != 0);
            Ok((TransformKind::from_code(code)?, matrix.map(|matrix| input("a matrix", matrix)).transpose()?))
        }))?;
        from_parts(required("info", info)?, axes, &transforms, parts, options)
    })
}

/// `parts` must be null or hold three inputs for each slice, and `options` is as for `with_options`.
unsafe fn from_parts(
    info: &tsketch_info,
    axes: Axes,
    transforms: &[(TransformKind, Option<Tensor<'_>>)],
    parts: *const tsketch_tensor,
    options: *const tsketch_options,
) -> Result<tsketch_factors> {
    let description = Description {
        shape: axes.shape(),
        source_dtype: DType::from_code(info.source_dtype)?,
        transform: TransformKind::PerAxis,
        transform_matrix: None,
        norm: info.norm,
        rel_error: info.rel_error,
        estimated: info.estimated != 0,
    };
    Tensor::check_shape("the shape", axes)?;
    let parts = list("parts", parts.cast::<[tsketch_tensor; 3]>(), description.shape[2])?;
    let slices = collect(parts.iter().map(|[q, c, p]| Ok([input("Q", q)?, input("C", c)?, input("P", p)?])))?;
    with_options(options, |options| {
        let factors = Factors::from_parts_nd(&description, axes, transforms, &slices, &options.control)?;
        Ok(tsketch_factors(match options.missing {
            None => factors,
            Some(Missing::Mask(mask)) => factors.with_missing(mask, &options.control)?,
            Some(_) => fail!(
                Value,
                "missing is a value, but factors have no entries to compare with it; give a mask"
            ),
        }))
    })
}

/// Fails where `Iterator::collect` would abort.
fn collect<T>(items: impl ExactSizeIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.len()).map_err(|_| Error::memory(items.len() * size_of::<T>()))?;
    for item in items {
        all.push(item?);
    }
    Ok(all)
}
