//! Tensors in memory: element types, strided views, and reading and writing them by tiles.

#![allow(unsafe_code)]

mod array;
mod axes;
mod compare;
mod convert;
mod dtype;
mod fold;
mod gaps;
mod missing;
mod range;
mod tiles;
mod view;

pub use array::Array;
pub use axes::{Axes, MAX_ORDER};
pub use compare::Comparison;
pub use dtype::{DType, Element};
pub use missing::Missing;
pub use view::{Order, Tensor, TensorMut};

pub(crate) use axes::Dims;
pub(crate) use compare::compare;
pub(crate) use convert::{check_writable, copy, read, read_exact, write, write_all};
pub(crate) use dtype::with_scalar;
pub(crate) use gaps::Gaps;
pub(crate) use missing::mark_value;
pub(crate) use range::{largest_magnitude, peak, scale_for, with_safe_scale};
pub(crate) use tiles::{Region, Scratch, for_tiles};
