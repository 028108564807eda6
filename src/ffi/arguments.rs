//! Checked forms of plain C arguments.
//!
//! Each unsafe function here needs its pointers to be null or valid for as long as its result is used.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;

use crate::error::{Result, ensure, fail};
use crate::system::path_from;

fn check<T>(name: &str, pointer: *const T) -> Result<()> {
    ensure!(!pointer.is_null(), Value, "{name} is a null pointer");
    ensure!(pointer.is_aligned(), Value, "{name} is not aligned to {} bytes", align_of::<T>());
    Ok(())
}

pub(super) unsafe fn required<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    check(name, pointer).map(|()| &*pointer)
}

/// Where a result goes. The memory need not be initialised.
pub(super) unsafe fn slot<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut MaybeUninit<T>> {
    check(name, pointer).map(|()| &mut *pointer.cast())
}

/// Writes a result that the caller may decline with a null pointer.
pub(super) unsafe fn offer<T>(pointer: *mut T, value: T) {
    if !pointer.is_null() {
        pointer.write_unaligned(value);
    }
}

pub(super) unsafe fn list<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check(name, pointer)?;
    ensure!(
        len <= isize::MAX as usize / size_of::<T>(),
        Value,
        "{name} has {len} elements, beyond the address space"
    );
    Ok(std::slice::from_raw_parts(pointer, len))
}

/// Copies `values` to an array that has room for `capacity`.
pub(super) unsafe fn fill<T: Copy>(name: &str, pointer: *mut T, capacity: i64, values: &[T]) -> Result<()> {
    let needed = values.len();
    ensure!(capacity >= needed as i64, Value, "{name} has room for {capacity} values, but needs {needed}");
    if needed > 0 {
        check(name, pointer)?;
        pointer.copy_from_nonoverlapping(values.as_ptr(), needed);
    }
    Ok(())
}

pub(super) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    check(name, pointer)?;
    let Ok(text) = CStr::from_ptr(pointer).to_str() else { fail!(Value, "{name} is not UTF-8") };
    Ok(text)
}

pub(super) unsafe fn file_name<'a>(pointer: *const c_char) -> Result<&'a Path> {
    check("path", pointer)?;
    let name = CStr::from_ptr(pointer);
    let Some(path) = path_from(name.to_bytes()) else { fail!(Value, "path {name:?} is not UTF-8") };
    Ok(path)
}

pub(super) fn count(name: &str, value: i64) -> Result<usize> {
    let Ok(count) = usize::try_from(value) else {
        fail!(Value, "{name} is {value}, but must not be negative")
    };
    Ok(count)
}

pub(super) fn extents<const N: usize>(name: &str, values: [i64; N], order: usize) -> Result<[usize; N]> {
    ensure!(
        values[..order].iter().all(|&extent| extent >= 0),
        Value,
        "{name} is {}, but no extent may be negative",
        values[..order].iter().map(i64::to_string).collect::<Vec<_>>().join(" x ")
    );
    Ok(values.map(|value| value as usize))
}

/// `order` indexes, and a third for a matrix. A null pointer is the first element.
pub(super) unsafe fn position(pointer: *const i64, order: usize) -> Result<Vec<usize>> {
    let offset = list("offset", pointer, if pointer.is_null() { 0 } else { order })?;
    ensure!(offset.iter().all(|&index| index >= 0), Value, "offset{offset:?} lies before the first element");
    Ok((0..order.max(3)).map(|axis| offset.get(axis).map_or(0, |&index| index as usize)).collect())
}
