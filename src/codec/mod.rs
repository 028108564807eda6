//! Compact archives: factors that are rounded and entropy-coded. `docs/format-compact.md` specifies them.

// Each module imports only from those above it.
mod range;

mod integers;

mod container;

mod header;

mod gaps;

mod lossless;

mod cosine;

mod model;

mod expand;

mod reader;

mod quantise;

mod input;

mod search;

mod writer;

pub(crate) use container::Bytes;

pub use header::GapKind;
pub use input::{Source, Stored};
pub use reader::{Compact, decompress};
pub use writer::{Compressed, Compression, compress, compress_blocks, compress_with_summary};
