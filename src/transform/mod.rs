//! The transform L that multiplies every tube, and tensors in its domain.

mod apply;
mod domain;
mod factored;
mod fast;
mod kernel;
mod pairs;
mod principal;
mod recipe;
mod spectrum;
mod stages;
mod tube;

pub(crate) use domain::Domain;
pub(crate) use principal::{grams_len, tube_grams};
pub(crate) use recipe::Recipe;
pub(crate) use spectrum::Spectrum;

use crate::error::{Result, ensure, fail};
use crate::named::named_enum;
use crate::tensor::{Axes, Tensor};

/// The transform of one tube axis, with its matrix if it has one.
pub(crate) type Part<'a> = (TransformKind, Option<Tensor<'a>>);

/// The `p x p` matrix L that multiplies every tube `A(i, j, :)`.
///
/// With several tube axes it is applied along each of them.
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
    /// One of the others for each tube axis, in their order.
    PerAxis(&'a [Transform<'a>]),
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
        /// [`Transform::PerAxis`], and the transform of every result that has several tube axes.
        PerAxis = 5 "per-axis",
    }
}

impl<'a> Transform<'a> {
    /// The transform of the given kind. Only [`TransformKind::Matrix`] takes a matrix, and it needs one.
    pub fn new(kind: TransformKind, matrix: Option<Tensor<'a>>) -> Result<Self> {
        Ok(match (kind, matrix) {
            (TransformKind::Dct, None) => Self::Dct,
            (TransformKind::Dft, None) => Self::Dft,
            (TransformKind::U, None) => Self::U,
            (TransformKind::Matrix, Some(matrix)) => Self::Matrix(matrix),
            (TransformKind::Matrix, None) => {
                fail!(Value, "transform is matrix, but no matrix is given")
            }
            (TransformKind::PerAxis, _) => {
                fail!(Value, "transform is per-axis; give dct, dft, u or a matrix for each tube axis")
            }
            (_, Some(_)) => fail!(Value, "transform is {kind}, which takes no matrix"),
        })
    }

    /// Which transform this is.
    pub fn kind(&self) -> TransformKind {
        match self {
            Self::Dct => TransformKind::Dct,
            Self::Dft => TransformKind::Dft,
            Self::U => TransformKind::U,
            Self::Matrix(_) => TransformKind::Matrix,
            Self::PerAxis(_) => TransformKind::PerAxis,
        }
    }

    /// Whether `test` holds for the transform of any tube axis.
    pub(crate) fn any(&self, test: fn(&Transform<'_>) -> bool) -> bool {
        if let Self::PerAxis(each) = self { each.iter().any(test) } else { test(self) }
    }

    /// The transform of each tube axis of `axes`.
    pub(crate) fn parts(self, axes: Axes) -> Result<Vec<Part<'a>>> {
        let part = |transform: &Self| match *transform {
            Self::PerAxis(_) => fail!(Value, "the transform of one tube axis cannot be a list"),
            Self::Matrix(matrix) => Ok((TransformKind::Matrix, Some(matrix))),
            other => Ok((other.kind(), None)),
        };
        let Self::PerAxis(each) = self else { return Ok(vec![part(&self)?; axes.order() - 2]) };
        Self::check_count(each.len(), axes)?;
        each.iter().map(part).collect()
    }

    fn check_count(count: usize, axes: Axes) -> Result<()> {
        let tubes = axes.order() - 2;
        ensure!(
            count == tubes,
            Value,
            "transform has {count} entries, but must have one for each tube axis, and {axes} has {tubes}"
        );
        Ok(())
    }
}
