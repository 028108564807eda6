//! Operators that are passed through the pilot, and the safeguard that keeps a poor pilot harmless.

use super::{Map, Operator, Pilot, Random, Source, Sweep, Target};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{Mat, MatMut, Orthogonality, Scalar, orthonormalize};
use crate::tensor::{Array, DType, Dims, Tensor, TensorMut, with_safe_scale};
use crate::transform::{Domain, Spectrum};

/// The length of the random part that the safeguard adds to each unit column.
const RANDOM_PART: f64 = 0.2;

/// A pilot with the data that it is taken from.
#[derive(Clone, Copy)]
pub(crate) struct Guide<'a> {
    source: Source<'a>,
    name: &'static str,
}

impl<'a> Guide<'a> {
    pub fn new(pilot: Pilot<'a>, a: Tensor<'a>) -> Result<Option<Self>> {
        let of_a = |tensor, mean| Ok(Some(Self { source: Source { tensor, mean }, name: "a" }));
        match pilot {
            Pilot::First => of_a(a.along(2, 0..1), false),
            Pilot::Mean => of_a(a, true),
            Pilot::None => Ok(None),
            Pilot::Matrix(matrix) => Self::from_matrix(matrix, a.shape(), a.dtype()).map(Some),
        }
    }

    /// The caller's pilot for a tensor of the given shape and type.
    pub fn from_matrix(tensor: Tensor<'a>, [m, n, _]: [usize; 3], dtype: DType) -> Result<Self> {
        let shown = if tensor.shape()[2] == 1 { 2 } else { 3 };
        ensure!(
            tensor.shape() == [m, n, 1],
            Value,
            "pilot is {}, but must be {m} x {n}",
            Dims(&tensor.shape()[..shown])
        );
        ensure!(
            dtype.is_complex() || !tensor.dtype().is_complex(),
            Type,
            "pilot is complex, but the tensor is real"
        );
        Ok(Self { source: Source { tensor, mean: false }, name: "pilot" })
    }

    /// The conjugates of `pilot right` and of `pilot^T left`, up to a factor.
    ///
    /// Sketches multiply by plain transposes, so these are the paper's `A_1 G` and `A_1^H G` in their place.
    pub fn pass<T: Scalar>(&self, cx: &Context, right: &Map, left: &Map) -> Result<(Mat<T>, Mat<T>)> {
        let [m, n, _] = self.source.tensor.shape();
        with_safe_scale(cx, self.name, self.source.tensor, |scale| {
            let (mut y, mut xt) = (Mat::zeros(m, right.width())?, Mat::zeros(n, left.width())?);
            let target = Target { y: y.view_mut(), xt: xt.view_mut(), zt: MatMut::new(&mut [], 0, 0) };
            let sweep = Sweep { right, left, core: &Map::empty(m), origin: [0, 0], scale, alpha: 1.0 };
            sweep.run(cx, self.source, &mut [target], &mut Vec::new())?;
            let energy = (y.view().energy() + xt.view().energy()) * m.max(n) as f64;
            Ok(((y.conjugated(), xt.conjugated()), energy))
        })
    }

    /// The pilot itself, up to a factor.
    pub fn to_mat<T: Scalar>(self, cx: &Context) -> Result<Mat<T>> {
        let [m, n, _] = self.source.tensor.shape();
        with_safe_scale(cx, self.name, self.source.tensor, |scale| {
            let mut pilot = Mat::zeros(m, n)?;
            self.source.load::<T>(cx, scale, TensorMut::of_scalars(pilot.data_mut(), [m, n, 1]))?;
            let energy = pilot.view().energy();
            Ok((pilot, energy))
        })
    }
}

/// Orthonormalises a guided operator, fills the directions that its pilot lacks, and mixes in a random part.
pub(crate) fn safeguard<T: Scalar>(cx: &Context, guided: &mut Mat<T>, random: Random) -> Result<()> {
    let length = (guided.view().energy() / guided.cols() as f64).sqrt();
    // Directions that are weaker than this are mostly rounding errors.
    let fill =
        if length > T::TINY / T::EPSILON.powi(2) { length * (8.0 * T::EPSILON).max(1e-9) } else { 1.0 };
    random.noise().variant(0).add_noise(cx, guided.view_mut(), fill)?;
    orthonormalize(cx, guided, Orthogonality::Loose)?;
    random.noise().add_noise(cx, guided.view_mut(), RANDOM_PART)
}

/// The paper's count operator: drawn afresh for each frontal slice, then transformed.
///
/// With a `pilot` the operator is `conj(pilot C)`, and has as many rows as the pilot.
pub(crate) fn varying_count<T: Scalar>(
    cx: &Context,
    domain: &Domain,
    pilot: Option<crate::linalg::Operand<'_, T>>,
    random: Random,
    [rows, width]: [usize; 2],
) -> Result<Spectrum> {
    let dtype = DType::of::<T>();
    let mut spatial = Array::zeros(dtype, [rows, width, domain.p()])?;
    let mut slices: Vec<_> = spatial.scalars_mut::<T>().chunks_exact_mut(rows * width).collect();
    cx.for_each(&mut slices, |t, slice| {
        let count = Map::draw::<T>(
            cx,
            Operator::Count,
            random.variant(t),
            pilot.map_or(rows, |pilot| pilot.cols()),
            width,
        )?;
        let operator = match pilot {
            Some(pilot) => count.all().apply(cx, pilot)?.conjugated(),
            None => count.to_array(dtype)?.into_mat(),
        };
        slice.copy_from_slice(operator.data());
        Ok(())
    })?;
    domain.forward(cx, "the operator", spatial.view(), dtype.is_single())
}
