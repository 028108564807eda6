//! Large buffers, and the checks that come before one is taken.

use std::ops::Deref;
use std::sync::Arc;

use memmap2::MmapMut;

use crate::failure::{Failure, Kind, Result, ensure};
use crate::system::prefer_huge_pages;
use crate::units::Size;

/// Deflate cannot expand its input more than this.
pub const DEFLATE_EXPANSION: usize = 1032;
/// The most bytes of one decoded picture, frame or chunk.
const LARGEST_PICTURE: usize = 4_000_000_000;

/// A buffer, or a mapped file.
pub type Bytes = Arc<dyn Deref<Target = [u8]> + Send + Sync>;

/// Refuses a header that claims more bytes than the `held` ones can expand to.
pub fn check_claim(claimed: usize, held: usize, expansion: usize) -> Result<()> {
    ensure!(
        claimed <= held.saturating_mul(expansion),
        Input,
        "it is cut short or damaged (its header claims {claimed} bytes of data, but it holds {held}); \
         copy or save it again"
    );
    Ok(())
}

fn exhausted(bytes: usize) -> Failure {
    let way_out = "take a part with --frames, or see --memory";
    Failure::new(Kind::Run, format!("out of memory: could not allocate {}; {way_out}", Size(bytes)))
}

/// The cap that `--memory` sets, through which every large buffer is taken.
#[derive(Clone, Copy, Default)]
pub struct Memory(pub Option<usize>);

impl Memory {
    pub fn holds(self, bytes: usize) -> bool {
        self.0.is_none_or(|cap| bytes <= cap)
    }

    /// What is left beside `bytes`.
    pub fn less(self, bytes: usize) -> Self {
        Self(self.0.map(|cap| cap.saturating_sub(bytes)))
    }

    pub fn check(self, bytes: usize) -> Result<()> {
        ensure!(
            self.holds(bytes),
            Usage,
            "holding it takes at least {}, but --memory is {}; raise that, or give a file that is read \
             in pieces, such as .npy or HDF5, or frames with --method two-sided",
            Size(bytes),
            Size(self.0.unwrap_or(0))
        );
        Ok(())
    }

    pub fn check_picture(self, bytes: usize) -> Result<()> {
        ensure!(
            bytes <= LARGEST_PICTURE,
            Input,
            "one picture or chunk in it takes {}, but the limit is {}; save it as .npy, which has no limit",
            Size(bytes),
            Size(LARGEST_PICTURE)
        );
        self.check(bytes)
    }

    /// Adds `more` zeros to `bytes`, and returns them.
    pub fn extend(self, bytes: &mut Vec<u8>, more: usize) -> Result<&mut [u8]> {
        let old = bytes.len();
        self.check(old.saturating_add(more))?;
        let reserved = bytes.try_reserve(more).or_else(|_| bytes.try_reserve_exact(more));
        reserved.map_err(|_| exhausted(old.saturating_add(more)))?;
        bytes.resize(old + more, 0);
        Ok(&mut bytes[old..])
    }

    pub fn zeroed(self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.extend(&mut bytes, len)?;
        Ok(bytes)
    }

    pub fn picture(self, len: usize) -> Result<Vec<u8>> {
        self.check_picture(len).and_then(|()| self.zeroed(len))
    }

    /// Zeros for a whole tensor. They cost nothing until they are written, so a file that turns out to be
    /// damaged takes no more memory than it has filled.
    pub fn pages(self, len: usize) -> Result<MmapMut> {
        self.check(len)?;
        let pages = MmapMut::map_anon(len).map_err(|_| exhausted(len))?;
        prefer_huge_pages(&pages);
        Ok(pages)
    }
}
