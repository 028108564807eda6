//! `.npz` archives, and replacing files atomically.

pub mod npy;
mod reader;
mod replace;
mod writer;

pub use replace::replace_file;

pub(crate) use reader::{Reader, read_bytes, read_file};
pub(crate) use writer::{Writer, write_bytes, write_file};

/// The version of the archive format that is written, and the newest that is read.
pub const FORMAT_VERSION: u32 = 1;
