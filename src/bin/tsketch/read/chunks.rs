//! What TIFF and HDF5 share: chunks that are decompressed side by side, and copied to their place in a box.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use flate2::{Decompress, FlushDecompress, Status};
use ruzstd::decoding::FrameDecoder;

use crate::failure::{Failure, Result, guarded, sound};
use crate::grid::Grid;

/// Zstandard, the strongest of the compressions, cannot expand its input more than this.
pub const EXPANSION: usize = 1 << 15;
/// A file may leave out chunks that hold one value throughout, so a small file can describe any array.
/// This many bytes are taken on trust.
pub const UNWRITTEN_BYTES: usize = 1 << 28;

/// The numbers of the chunks along one axis that `range` touches.
pub fn touched(range: Range<usize>, chunk: usize) -> Range<usize> {
    range.start / chunk..range.end.div_ceil(chunk)
}

/// The buffer into which a box is read.
pub struct Target<'a>(Mutex<&'a mut [u8]>);

impl<'a> Target<'a> {
    /// Runs `decode` for each job, on up to `threads` threads.
    pub fn fill<T: Sync>(
        bytes: &'a mut [u8],
        jobs: &[T],
        threads: usize,
        decode: impl Fn(&T, &Self) -> Result<()> + Sync,
    ) -> Result<()> {
        let (target, next) = (Self(Mutex::new(bytes)), AtomicUsize::new(0));
        let work = || {
            let mut mine = std::iter::from_fn(|| jobs.get(next.fetch_add(1, Ordering::Relaxed)));
            let done = guarded(|| mine.try_for_each(|job| decode(job, &target)));
            done.inspect_err(|_| next.store(jobs.len(), Ordering::Relaxed))
        };
        thread::scope(|scope| {
            // A thread that the system refuses leaves its share to the others.
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..threads.min(jobs.len())).filter_map(spawn).collect();
            helpers.into_iter().fold(work(), |done, helper| done.and(helper.join().unwrap_or(Ok(()))))
        })
    }

    /// Copies what a chunk has of a box. Each comes with the index of its first element in the whole array.
    pub fn place(&self, chunk: &[u8], (from, corner): (&Grid, &[usize]), (to, offset): (&Grid, &[usize])) {
        let (mut from, mut to) = (from.clone(), to.clone());
        for (axis, (&corner, &offset)) in corner.iter().zip(offset).enumerate() {
            let (start, end) = (corner.max(offset), (corner + from.shape[axis]).min(offset + to.shape[axis]));
            if start >= end {
                return;
            }
            from = from.along(axis, start - corner..end - corner);
            to = to.along(axis, start - offset..end - offset);
        }
        from.copy(chunk, &to, &mut self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner()));
    }
}

/// Each of these decompresses `packed` into `target`, and returns how many bytes that gave.
pub type Codec = fn(packed: &[u8], target: &mut [u8]) -> Result<usize>;

pub fn inflate(packed: &[u8], target: &mut [u8]) -> Result<usize> {
    let mut stream = Decompress::new(true);
    let status = stream.decompress(packed, target, FlushDecompress::Finish).map_err(Failure::damaged)?;
    let len = stream.total_out() as usize;
    sound!(status == Status::StreamEnd || len == target.len(), "a compressed chunk ends too early");
    Ok(len)
}

pub fn zstd(packed: &[u8], target: &mut [u8]) -> Result<usize> {
    let mut decoder = FrameDecoder::new();
    let len = decoder.decode_all(packed, target).map_err(Failure::damaged)?;
    let checksum = decoder.get_checksum_from_data();
    sound!(checksum.is_none() || checksum == decoder.get_calculated_checksum(), "a checksum is wrong");
    Ok(len)
}

/// As TIFF has it. Some writers leave out the code that ends the data.
pub fn lzw(mut packed: &[u8], target: &mut [u8]) -> Result<usize> {
    let configuration = weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let (mut decoder, mut len) = (configuration.with_yield_on_full_buffer(true).build(), 0);
    while len < target.len() {
        let step = decoder.decode_bytes(packed, &mut target[len..]);
        step.status.map_err(Failure::damaged)?;
        if step.consumed_in + step.consumed_out == 0 {
            break;
        }
        (packed, len) = (&packed[step.consumed_in..], len + step.consumed_out);
    }
    Ok(len)
}

/// The compression that comes with h5py. Its only crate is no longer kept.
pub fn lzf(mut packed: &[u8], target: &mut [u8]) -> Result<usize> {
    let mut len = 0;
    let mut decode = || {
        while let Some(control) = packed.split_off_first().map(|&byte| usize::from(byte)) {
            if control < 32 {
                target.get_mut(len..=len + control)?.copy_from_slice(packed.split_off(..=control)?);
                len += control + 1;
                continue;
            }
            let more = if control >> 5 == 7 { usize::from(*packed.split_off_first()?) } else { 0 };
            let back = ((control & 31) << 8) + usize::from(*packed.split_off_first()?) + 1;
            let end = len + (control >> 5) + more + 2;
            // A match may overlap what it writes, so it is copied byte by byte.
            let span = target.get_mut(len.checked_sub(back)?..end)?;
            (back..span.len()).for_each(|i| span[i] = span[i - back]);
            len = end;
        }
        Some(len)
    };
    decode().ok_or_else(|| Failure::damaged("an LZF chunk does not fit its array"))
}
