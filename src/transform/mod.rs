//! The transform L that multiplies every tube, and tensors in its domain.

mod apply;
mod domain;
mod fast;
mod kernel;
mod principal;
mod spectrum;

pub(crate) use domain::Domain;
pub(crate) use principal::tube_gram;
pub(crate) use spectrum::Spectrum;

use crate::named::named_enum;
use crate::tensor::Tensor;

/// The `p x p` matrix L that multiplies every tube `A(i, j, :)`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Transform<'a> {
    /// The orthonormal DCT-II.
    #[default]
    Dct,
    /// The unnormalised DFT, which gives the classical t-product.
    Dft,
    /// `U^H`, from the SVD of the tensor's `p x mn` unfolding.
    U,
    /// An invertible matrix, real or complex, as a tensor of shape `[p, p, 1]`.
    Matrix(Tensor<'a>),
}

named_enum! {
    /// Which [`Transform`] is meant.
    #[non_exhaustive]
    TransformKind as "transform" {
        /// [`Transform::Dct`]
        Dct = 1 "dct",
        /// [`Transform::Dft`]
        Dft = 2 "dft",
        /// [`Transform::U`]
        U = 3 "u",
        /// [`Transform::Matrix`]
        Matrix = 4 "matrix",
    }
}

impl<'a> Transform<'a> {
    /// The transform of the given kind. Only [`TransformKind::Matrix`] takes a matrix, and it needs one.
    pub fn new(kind: TransformKind, matrix: Option<Tensor<'a>>) -> crate::Result<Self> {
        Ok(match (kind, matrix) {
            (TransformKind::Dct, None) => Self::Dct,
            (TransformKind::Dft, None) => Self::Dft,
            (TransformKind::U, None) => Self::U,
            (TransformKind::Matrix, Some(matrix)) => Self::Matrix(matrix),
            (TransformKind::Matrix, None) => {
                crate::error::fail!(Value, "transform is matrix, but no matrix is given")
            }
            (_, Some(_)) => crate::error::fail!(Value, "transform is {kind}, which takes no matrix"),
        })
    }

    /// Which transform this is.
    pub fn kind(&self) -> TransformKind {
        match self {
            Self::Dct => TransformKind::Dct,
            Self::Dft => TransformKind::Dft,
            Self::U => TransformKind::U,
            Self::Matrix(_) => TransformKind::Matrix,
        }
    }

    /// Whether it makes real tensors complex for good. Under the DFT they come back real.
    pub(crate) fn is_complex_matrix(&self) -> bool {
        matches!(self, Self::Matrix(matrix) if matrix.dtype().is_complex())
    }
}
