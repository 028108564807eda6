//! Sketching operators: random matrices, and the pilot that guides them.

mod guide;
mod map;
mod random;
mod structured;
mod sweep;

pub(crate) use guide::{Guide, safeguard, varying_count};
pub(crate) use map::{Columns, Map};
pub(crate) use random::{Purpose, Random};
pub(crate) use sweep::{Source, Sweep, TILE_BUDGET, Target};

use crate::error::{Result, fail};
use crate::named::named_enum;
use crate::tensor::Tensor;

named_enum! {
    /// The kind of random matrix that sketches are made with.
    #[non_exhaustive]
    Operator as "operator" {
        /// Independent normal entries.
        Gaussian = 1 "gaussian",
        /// Random signs, the Walsh-Hadamard transform, and a sample of its columns.
        Srht = 2 "srht",
        /// CountSketch: one signed entry in each row.
        Count = 3 "count",
        /// Eight signed entries in each row.
        SparseSign = 4 "sparse-sign",
    }
}

/// The `m x n` matrix through which the random operators are passed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Pilot<'a> {
    /// The first frontal slice, as in the paper.
    First,
    /// The mean of the frontal slices.
    Mean,
    /// No pilot: the operators do not depend on the data.
    None,
    /// A matrix, as a tensor of shape `[m, n, 1]`.
    Matrix(Tensor<'a>),
}

named_enum! {
    /// Which [`Pilot`] is meant.
    #[non_exhaustive]
    PilotKind as "pilot" {
        /// [`Pilot::First`]
        First = 1 "first",
        /// [`Pilot::Mean`]
        Mean = 2 "mean",
        /// [`Pilot::None`]
        None = 3 "none",
        /// [`Pilot::Matrix`]
        Matrix = 4 "matrix",
    }
}

impl<'a> Pilot<'a> {
    /// The pilot of the given kind. Only [`PilotKind::Matrix`] takes a matrix, and it needs one.
    pub fn new(kind: PilotKind, matrix: Option<Tensor<'a>>) -> Result<Self> {
        Ok(match (kind, matrix) {
            (PilotKind::First, None) => Self::First,
            (PilotKind::Mean, None) => Self::Mean,
            (PilotKind::None, None) => Self::None,
            (PilotKind::Matrix, Some(matrix)) => Self::Matrix(matrix),
            (PilotKind::Matrix, None) => fail!(Value, "pilot is matrix, but no matrix is given"),
            (_, Some(_)) => fail!(Value, "pilot is {kind}, which takes no matrix"),
        })
    }
}
