//! From the tables of a compact archive back to factors.

use super::cosine::Cosines;
use super::header::Header;
use super::model::{Group, LEVELS_PER_OCTAVE, Model, Table, directions, join, parts};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::factors::{Accuracy, Factors, SliceFactors, Triple};
use crate::linalg::{C64, Mat, Scalar, householder_qr, product, qr};
use crate::tensor::{Array, DType, with_scalar};
use crate::transform::{Domain, TransformKind};

/// Factors are multiplied at the scale of the norm, so a slice that is this much larger could overflow.
const REACH: f64 = 1e12;
/// A row of `u` must keep this much of its length apart from the rows before it, or rounding would decide its
/// direction.
const INDEPENDENT: f64 = 0.01;

/// What the bases of expanded factors are good for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bases {
    /// The rounded vectors themselves, which are not orthonormal. Such factors must only be reconstructed.
    Rounded,
    Orthonormal,
}

impl Model {
    pub fn expand(&self, cx: &Context, header: &Header, bases: Bases) -> Result<Factors> {
        let (cosines, complex, [m, n, _]) = (Cosines::new(), header.dtype.is_complex(), header.axes.shape());
        let vectors = |table: &Table| {
            let mut vectors = table.entries.view().to_mat()?;
            cosines.apply(cx, &mut vectors, table.blocks, true).map(|()| vectors)
        };
        let (mut groups, mut recipe) = (&self.groups[..], Vec::new());
        for ((kind, matrix), extent) in self.transforms.iter().zip(header.axes.tube_extents()) {
            let matrix = if *kind == TransformKind::U {
                let tables = &groups.split_off_first().expect("each u has a group").tables;
                let rows = tables.first().map_or_else(|| Mat::zeros(extent, 0), vectors)?;
                Some(if complex { unitary::<C64>(cx, &rows)? } else { unitary::<f64>(cx, &rows)? })
            } else {
                matrix.as_ref().map(Array::try_clone).transpose()?
            };
            recipe.push((*kind, matrix));
        }
        let views: Vec<_> =
            recipe.iter().map(|(kind, matrix)| (*kind, matrix.as_ref().map(Array::view))).collect();
        let domain = Domain::restore(cx, &views, header.axes, complex)?;
        ensure!(domain.is_complex() == complex, Format, "its transform is complex, but its tensor is not");
        ensure!(
            domain.stored() == groups.len(),
            Format,
            "it stores {} slices, not {}",
            groups.len(),
            domain.stored()
        );

        let mut placed: Vec<_> = domain.stored_in_order().zip(groups).collect();
        placed.sort_unstable_by_key(|&(i, _)| i);
        let slices = cx.map(groups.len(), |i| {
            let Group { tables, level } = placed[i].1;
            let sides = match &tables[..] {
                [left, right] => cx.join(|| vectors(left), || vectors(right))?,
                _ => (Mat::zeros(m, 0)?, Mat::zeros(n, 0)?),
            };
            let step = self.step / self.norm * (*level as f64 / LEVELS_PER_OCTAVE).exp2();
            with_scalar!(domain.slice_type(i, header.dtype.is_single()), T => slice::<T>(cx, sides, step, self.norm, bases))
        })?;
        let accuracy = Accuracy { norm: self.norm, rel_error: self.rel_error, estimated: false };
        let factors = Factors::assemble(domain, header.dtype, slices, accuracy, 1.0)?;
        // Only beside orthonormal bases do the cores have the size of the tensor.
        if bases == Bases::Orthonormal { factors.check_norm(cx) } else { Ok(factors) }
    }
}

/// The vectors that the columns of a table make, if they come out even and do not exceed `most`.
fn count<T: Scalar>(table: &Mat<f64>, most: usize) -> Result<usize> {
    let (cols, count) = (table.cols(), table.cols() / parts::<T>());
    ensure!(
        count * parts::<T>() == cols && count <= most,
        Format,
        "a table has {cols} columns, for at most {most} vectors of {}",
        DType::of::<T>()
    );
    Ok(count)
}

/// `step` is relative to `norm`.
fn slice<T: Scalar>(
    cx: &Context,
    (left, mut right): (Mat<f64>, Mat<f64>),
    step: f64,
    norm: f64,
    bases: Bases,
) -> Result<SliceFactors> {
    let rank = count::<T>(&left, left.rows().min(right.rows()))?;
    right.view_mut().scale_cols(|_| step);
    ensure!(
        right.view().energy() <= REACH * REACH,
        Format,
        "a slice is far larger than the norm, {norm:.1e}"
    );
    let (mut q, mut p) = (directions::<T>(&left)?, join::<T>(&right)?);
    let mut c = if bases == Bases::Orthonormal && rank > 0 {
        let (first, second) = cx.join(|| qr(cx, &mut q), || qr(cx, &mut p))?;
        product(cx, &first, second.h())?
    } else {
        Mat::diagonal(&vec![1.0; rank])?
    };
    c.view_mut().scale_cols(|_| norm);
    Ok(Triple { q, c, p }.into())
}

/// A unitary matrix whose first rows are those in the table, after Gram-Schmidt. The others only meet zeros.
fn unitary<T: Scalar>(cx: &Context, table: &Mat<f64>) -> Result<Array> {
    let (extent, given) = (table.rows(), count::<T>(table, table.rows())?);
    let mut basis = Mat::<T>::zeros(extent, extent)?;
    basis.view_mut().col_range(0..given).copy_from(directions::<T>(table)?.view());
    let triangle = householder_qr(cx, &mut basis)?;
    for j in 0..given {
        let (pivot, size) = (triangle.col(j)[j], triangle.col(j)[j].abs2().sqrt());
        ensure!(size >= INDEPENDENT, Format, "row {j} of u depends on those before it");
        basis.col_mut(j).iter_mut().for_each(|value| *value = *value * pivot.scaled(1.0 / size));
    }
    Ok(Array::from_mat(basis.t().to_mat()?))
}
