//! Fast low-tubal-rank approximation of tensors, by sketching in a transformed domain.
//!
//! A transform L multiplies every tube `A(i, j, :)` of an `m x n x p` tensor. Every method returns
//! [`Factors`]: for each transformed slice, `Q C P^H` with orthonormal Q and P. A tensor of higher order has
//! several tube axes, each with its own transform: see [`Axes`].
//!
//! - [`approximate`] takes a [`Tensor`] in memory.
//! - [`Sketch`] takes one that arrives once, in pieces; [`Passes`] one that can be read again.
//! - [`Algebra`] has the product, inverse and decompositions under L.
//! - [`compress`] and [`decompress`] keep a tensor in a small archive, within a relative error.
//! - [`complete`] fills gaps, and [`robust_pca`] removes outliers.
//!
//! No call aborts, prints or keeps threads, and the C ABI in `include/tsketch.h` offers the same.

#[cfg(target_endian = "big")]
compile_error!("tsketch reads and writes its archives in little-endian byte order");

// Each module imports only from those above it.
mod system;

mod error;

mod named;

mod context;

mod linalg;

mod runtime;

mod tensor;

mod archive;

mod transform;

mod operator;

mod options;

mod factors;

mod sketch;

mod method;

mod algebra;

mod codec;

mod recovery;

mod ffi;

pub use algebra::{Algebra, compare};
pub use archive::{FORMAT_VERSION, npy, replace_file};
pub use codec::{
    Compact, Compressed, Compression, GapKind, Source, Stored, compress, compress_blocks,
    compress_with_summary, decompress,
};
pub use error::{Error, ErrorKind, Result};
pub use factors::{Description, Factors, SvdForm};
pub use linalg::backend::{BlasInfo, blas_info};
pub use method::{Passes, Route, approximate, memory_needed};
pub use num_complex::Complex;
pub use operator::{Operator, Pilot, PilotKind};
pub use options::{Goal, Method, Options};
pub use recovery::{Recovered, Recovery, Shrunk, complete, robust_pca};
pub use runtime::Control;
pub use sketch::{Sketch, SketchShape, check_signatures};
pub use tensor::{Array, Axes, Comparison, DType, Element, MAX_ORDER, Missing, Order, Tensor, TensorMut};
pub use transform::{Transform, TransformKind};
