//! `.npz` archives, and replacing files atomically.

pub mod npy;
mod reader;
mod replace;
mod writer;

pub use replace::replace_file;

pub(crate) use reader::{Reader, read_bytes, read_file, with_file};
pub(crate) use writer::{Writer, write_bytes, write_file};

use crate::tensor::Axes;

/// The newest version of the archive format. What an older version can hold is written in that.
pub const FORMAT_VERSION: u32 = 2;

/// The oldest version that can hold a tensor with these axes.
pub(crate) fn version_for(axes: Axes) -> u32 {
    if axes.is_plain() { 1 } else { 2 }
}
