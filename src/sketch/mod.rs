//! The linear sketch of the paper's Algorithm 1, in memory and as a stream.
//!
//! The paper's sketches of a slice A are `X = Υ A`, `Y = A Ω^H` and `Z = Φ A Ψ^H`. Here every operator is a
//! tall matrix and every transpose is plain, so that all that is stored is linear in A and commutes with L:
//! `Y = A Ω`, `Xt = A^T Υ`, `Zt = Ψ^T A^T Φ`, and the error sketch `Et = A^T Θ`.

mod entries;
mod estimate;
#[cfg(test)]
mod faults;
mod operators;
mod recover;
mod save;
mod signature;
mod state;
mod stream;

pub use signature::check_signatures;
pub use stream::{Sketch, SketchShape};

use estimate::estimate;
pub(crate) use estimate::{ERROR_ROWS, ErrorSample, draw_theta};
pub(crate) use operators::{Operators, Widths};
pub(crate) use recover::{Recovery, SliceSketch, basis, with_solver};
pub(crate) use signature::{Signature, digest, digest_transform};
pub(crate) use state::{Placed, State};
