//! The calls that only tensors with gaps need.

use super::arguments::{offer, required};
use super::boundary::{guard, tsketch_status};
use super::factors::tsketch_factors;
use super::options::{tsketch_options, with_options};
use super::passes::tsketch_passes;
use super::tensor::{input, offset_for, output, tsketch_tensor};

/// The gaps of A: how many it has in all, and which entries of the block at `offset` they are.
///
/// `out` is of `TSKETCH_BOOL`, and has the shape of the block. Each output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_missing(
    factors: *const tsketch_factors,
    offset: *const i64,
    count: *mut i64,
    out: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let factors = &required("factors", factors)?.0;
        if !out.is_null() {
            factors.missing_into(&offset_for("out", out, offset)?, output("out", out)?)?;
        }
        offer(count, factors.missing_count() as i64);
        Ok(())
    })
}

/// `tsketch_factors_reconstruct`, with the values that the factors give at the gaps of A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_reconstruct_filled(
    factors: *const tsketch_factors,
    offset: *const i64,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let (factors, offset) = (&required("factors", factors)?.0, offset_for("out", out, offset)?);
        with_options(options, |options| {
            factors.reconstruct_filled_into(&offset, output("out", out)?, &options.control)
        })
    })
}

/// `tsketch_passes_add` for a block with a mask of its own, which is of `TSKETCH_BOOL` and true at gaps.
///
/// The passes must have been made with a value as `missing`, such as NaN, whose gaps count too. Each pass must
/// get the same masks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_add_masked(
    passes: *mut tsketch_passes,
    block: *const tsketch_tensor,
    mask: *const tsketch_tensor,
    offset: *const i64,
    options: *const tsketch_options,
) -> tsketch_status {
    guard(|| {
        let (mut passes, offset) =
            (required("passes", passes)?.0.write()?, offset_for("block", block, offset)?);
        with_options(options, |options| {
            passes.add_masked(input("block", block)?, input("mask", mask)?, &offset, &options.control)
        })
    })
}
