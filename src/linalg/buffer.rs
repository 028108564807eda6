//! Zeroed memory whose allocation can fail without aborting.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use bytemuck::Pod;

use crate::error::{Error, Result};

const ALIGNMENT: usize = 64;
const HUGE_PAGE: usize = 2 << 20;
/// From this size on a buffer is mapped on huge pages, whose first touch is many times faster.
const MAP_FROM: usize = 1 << 20;

#[cfg(test)]
thread_local! {
    /// Counts allocations on this thread down, and fails the one that finds 1.
    pub(crate) static FAIL_ALLOCATION: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Owned bytes, aligned for any element type.
pub(crate) struct Buffer {
    start: NonNull<u8>,
    len: usize,
}

// SAFETY: a buffer owns its bytes alone, like a `Vec<u8>`.
unsafe impl Send for Buffer {}
// SAFETY: shared references give read access only.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// Room for an array with the given extents, in bytes and elements alike.
    pub fn zeroed(extents: &[usize]) -> Result<Self> {
        let len = extents.iter().try_fold(1usize, |len, &extent| len.checked_mul(extent));
        let len =
            len.filter(|&len| len < isize::MAX as usize / 2).ok_or_else(|| Error::memory(usize::MAX))?;
        #[cfg(test)]
        if FAIL_ALLOCATION.replace(FAIL_ALLOCATION.get().saturating_sub(1)) == 1 {
            return Err(Error::memory(len));
        }
        let start = match len {
            0 => ptr::without_provenance_mut(ALIGNMENT),
            // SAFETY: the layout's size is not zero.
            1..MAP_FROM => unsafe { alloc::alloc_zeroed(small_layout(len)) },
            _ => map_aligned(mapped_len(len)),
        };
        NonNull::new(start).map(|start| Self { start, len }).ok_or_else(|| Error::memory(len))
    }

    pub fn as_slice<T: Pod>(&self) -> &[T] {
        // SAFETY: the buffer owns `len` initialised bytes.
        bytemuck::cast_slice(unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) })
    }

    pub fn as_mut_slice<T: Pod>(&mut self) -> &mut [T] {
        // SAFETY: the buffer owns `len` initialised bytes, and is borrowed mutably.
        bytemuck::cast_slice_mut(unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) })
    }
}

impl Default for Buffer {
    fn default() -> Self {
        Self { start: NonNull::new(ptr::without_provenance_mut(ALIGNMENT)).expect("not null"), len: 0 }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        match self.len {
            0 => {}
            // SAFETY: `zeroed` allocated the bytes with this layout.
            1..MAP_FROM => unsafe { alloc::dealloc(self.start.as_ptr(), small_layout(self.len)) },
            // SAFETY: `zeroed` mapped exactly this range.
            _ => unsafe { unmap(self.start.as_ptr(), mapped_len(self.len)) },
        }
    }
}

/// Fails unless `bytes` could be allocated now. It goes before allocations that abort when they fail.
pub(crate) fn probe_memory(bytes: usize) -> Result<()> {
    let start = map(bytes);
    if start.is_null() {
        return Err(Error::memory(bytes));
    }
    // SAFETY: the range was mapped just above.
    unsafe { unmap(start, bytes) };
    Ok(())
}

fn small_layout(len: usize) -> Layout {
    Layout::from_size_align(len, ALIGNMENT).expect("a small size fits a layout")
}

/// A last piece of a quarter of a huge page is quicker to clear whole than to touch by small pages.
fn mapped_len(len: usize) -> usize {
    len.next_multiple_of(if len % HUGE_PAGE >= HUGE_PAGE / 4 { HUGE_PAGE } else { 1 << 16 })
}

fn map(len: usize) -> *mut u8 {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: an anonymous mapping at an address of the kernel's choice touches no existing memory.
    let start = unsafe { libc::mmap(ptr::null_mut(), len, access, flags, -1, 0) };
    if start == libc::MAP_FAILED { ptr::null_mut() } else { start.cast() }
}

/// The excess that is mapped for alignment also proves that room remains for small allocations.
fn map_aligned(len: usize) -> *mut u8 {
    let mapped = map(len + HUGE_PAGE);
    if mapped.is_null() {
        return mapped;
    }
    let head = mapped.addr().next_multiple_of(HUGE_PAGE) - mapped.addr();
    // SAFETY: `head` is below `HUGE_PAGE`, so the head, the kept range and the tail tile the new mapping.
    unsafe {
        let start = mapped.add(head);
        unmap(mapped, head);
        unmap(start.add(len), HUGE_PAGE - head);
        #[cfg(target_os = "linux")]
        libc::madvise(start.cast(), len, libc::MADV_HUGEPAGE);
        start
    }
}

/// # Safety
/// The range must be ours and no longer in use.
unsafe fn unmap(start: *mut u8, len: usize) {
    if len > 0 {
        // SAFETY: the caller owns the range.
        unsafe { libc::munmap(start.cast(), len) };
    }
}
