//! Zeroed memory whose allocation can fail without aborting.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::{self, NonNull};

use bytemuck::Pod;

use crate::error::{Error, Result};
use crate::system::{map, map_huge, unmap};

const ALIGNMENT: usize = 64;
const HUGE_PAGE: usize = 2 << 20;
/// From this size on a buffer is mapped on huge pages, whose first touch is many times faster.
const MAP_FROM: usize = 1 << 20;

#[cfg(test)]
thread_local! {
    /// Counts allocations on this thread down, and fails the one that finds 1.
    pub(super) static FAIL_ALLOCATION: Cell<usize> = const { Cell::new(0) };
}

/// Owned bytes, aligned for any element type.
pub(crate) struct Buffer {
    block: NonNull<u8>,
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
        keep_spare(len)?;
        let start = match len {
            0 => ptr::without_provenance_mut(ALIGNMENT),
            // SAFETY: the layout's size is not zero.
            1..MAP_FROM => unsafe { alloc::alloc(small_layout(len)) },
            _ => map_huge(mapped_len(len), HUGE_PAGE),
        };
        let block = NonNull::new(start).ok_or_else(|| Error::memory(len))?;
        let buffer = Self { block, len };
        if len < MAP_FROM {
            // SAFETY: the block has room for `len` bytes after its first aligned address.
            unsafe { buffer.start().write_bytes(0, len) };
        }
        Ok(buffer)
    }

    /// Aligning here is several times faster than having the allocator do it.
    fn start(&self) -> *mut u8 {
        self.block.as_ptr().map_addr(|address| address.next_multiple_of(ALIGNMENT))
    }

    pub fn as_slice<T: Pod>(&self) -> &[T] {
        // SAFETY: the buffer owns `len` initialised bytes.
        bytemuck::cast_slice(unsafe { std::slice::from_raw_parts(self.start(), self.len) })
    }

    pub fn as_mut_slice<T: Pod>(&mut self) -> &mut [T] {
        // SAFETY: the buffer owns `len` initialised bytes, and is borrowed mutably.
        bytemuck::cast_slice_mut(unsafe { std::slice::from_raw_parts_mut(self.start(), self.len) })
    }
}

impl Default for Buffer {
    fn default() -> Self {
        Self { block: NonNull::new(ptr::without_provenance_mut(ALIGNMENT)).expect("not null"), len: 0 }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        match self.len {
            0 => {}
            // SAFETY: `zeroed` allocated the bytes with this layout.
            1..MAP_FROM => unsafe { alloc::dealloc(self.block.as_ptr(), small_layout(self.len)) },
            // SAFETY: `zeroed` mapped exactly this range.
            _ => unsafe { unmap(self.block.as_ptr(), mapped_len(self.len)) },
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

/// Other allocations abort when they fail, so buffers leave room for them. It is checked once a megabyte.
fn keep_spare(len: usize) -> Result<()> {
    const SPARE: usize = 8 << 20;
    thread_local! {
        static UNCHECKED: Cell<usize> = const { Cell::new(0) };
    }
    // A thread that could not get a heap of its own takes a page for each allocation.
    UNCHECKED.set(UNCHECKED.get() + len.clamp(4096, MAP_FROM));
    if UNCHECKED.get() >= MAP_FROM {
        probe_memory(len + SPARE).map_err(|_| Error::memory(len))?;
        UNCHECKED.set(0);
    }
    Ok(())
}

fn small_layout(len: usize) -> Layout {
    Layout::from_size_align(len + ALIGNMENT, 1).expect("a small size fits a layout")
}

/// A last piece of a quarter of a huge page is quicker to clear whole than to touch by small pages.
fn mapped_len(len: usize) -> usize {
    len.next_multiple_of(if len % HUGE_PAGE >= HUGE_PAGE / 4 { HUGE_PAGE } else { 1 << 16 })
}
