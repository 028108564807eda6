//! The transform of each tube axis as plain data, to be kept or saved.

use super::tube::TubeTransform;
use super::{Part, Transform, TransformKind};
use crate::archive::{Reader, Writer};
use crate::context::Context;
use crate::error::Result;
use crate::tensor::{Array, Axes, DType, Tensor};

/// A [`Part`] for each tube axis, owned. A `u` without a matrix is still to be learned from the data.
pub(crate) struct Recipe(pub Vec<(TransformKind, Option<Array>)>);

impl Recipe {
    /// A copy, with the matrices in double precision.
    pub fn copy_of(parts: &[Part<'_>]) -> Result<Self> {
        let wide = |matrix: Tensor<'_>| {
            Array::converted(matrix, DType::floating(false, matrix.dtype().is_complex()))
        };
        parts
            .iter()
            .map(|&(kind, matrix)| Ok((kind, matrix.map(wide).transpose()?)))
            .collect::<Result<_>>()
            .map(Self)
    }

    /// A copy of `parts` as a caller may give them, whose matrices are checked against `axes`.
    pub fn checked(cx: &Context, parts: &[Part<'_>], axes: Axes) -> Result<Self> {
        for (&(kind, matrix), extent) in parts.iter().zip(axes.tube_extents()) {
            if let Transform::Matrix(_) = Transform::new(kind, matrix)? {
                TubeTransform::new(cx, (kind, matrix), extent)?;
            }
        }
        Self::copy_of(parts)
    }

    pub fn views(&self) -> Vec<Part<'_>> {
        self.0.iter().map(|(kind, matrix)| (*kind, matrix.as_ref().map(Array::view))).collect()
    }

    pub fn write(&self, archive: &mut Writer<'_>) -> Result<()> {
        let names: Vec<_> = self.0.iter().map(|(kind, _)| kind.name()).collect();
        archive.text("transform", &names.join(","))?;
        for (tube, (_, matrix)) in self.0.iter().enumerate() {
            let name = member(archive.version(), tube);
            matrix.as_ref().map_or(Ok(()), |matrix| archive.matrix(&name, matrix))?;
        }
        Ok(())
    }

    pub fn read(archive: &mut Reader<'_>, axes: Axes) -> Result<Self> {
        let names = archive.text("transform")?;
        Transform::check_count(names.split(',').count(), axes)?;
        let part = |(tube, kind): (usize, &str)| {
            let name = member(archive.version(), tube);
            Ok((kind.parse()?, archive.has(&name).then(|| archive.matrix(&name)).transpose()?))
        };
        names.split(',').enumerate().map(part).collect::<Result<_>>().map(Self)
    }
}

fn member(version: u32, tube: usize) -> String {
    if version == 1 { "transform_matrix".into() } else { format!("transform_matrix_{tube}") }
}
