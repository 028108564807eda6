//! LAPACK's work arrays.

use super::routines::int;
use super::{Mat, Scalar};
use crate::error::Result;

/// Asks `routine` for the size of its work array, then runs it with `spare` elements after that. Returns `info`.
pub(super) fn with_workspace<T: Scalar>(
    spare: usize,
    mut routine: impl FnMut(&mut [T], i32) -> i32,
) -> Result<i32> {
    let mut query = [T::ZERO];
    routine(&mut query, -1);
    // In single precision the answer may have been rounded down.
    let len = (query[0].re() * (1.0 + 2.0 * T::EPSILON)) as usize + 1;
    let (lwork, mut work) = (int(len)?, Mat::<T>::zeros(len + spare, 1)?);
    Ok(routine(work.data_mut(), lwork))
}
