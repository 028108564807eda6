//! From sketches to factors (Algorithm 1, lines 7 and 8, and the power iteration of Algorithm 2).

use super::{ErrorSample, Operators, estimate};
use crate::context::Context;
use crate::error::Result;
use crate::factors::{Factors, SliceFactors, Triple};
use crate::linalg::{Mat, MatRef, Orthogonality, Scalar, orthonormalize, product, pseudo_inverse_transposed};
use crate::operator::Columns;
use crate::tensor::{DType, with_scalar};
use crate::transform::{Domain, Spectrum};

/// The sketches of one transformed slice.
#[derive(Clone, Copy)]
pub(crate) struct SliceSketch<'a, T> {
    pub y: MatRef<'a, T>,
    /// `[Xt Et]`.
    pub xt: MatRef<'a, T>,
    pub zt: MatRef<'a, T>,
}

/// How to turn sketches into factors.
pub(crate) struct Recovery<'a> {
    pub domain: &'a Domain,
    pub rank: usize,
    /// The transformed tensor and the number of power iterations on it, for Algorithm 2.
    pub refinement: Option<(&'a Spectrum, usize)>,
}

pub(crate) type Recovered = (SliceFactors, ErrorSample);

impl Recovery<'_> {
    /// Recovers every slice from the transformed `[Y, Xt, Zt]`.
    pub fn all(
        &self,
        cx: &Context,
        operators: &Operators,
        [y, xt, zt]: &[Spectrum; 3],
        source: DType,
    ) -> Result<Factors> {
        let slices = cx.map(self.domain.stored(), |i| {
            with_scalar!(y.dtype(i), T => self.slice::<T>(cx, i, operators, SliceSketch { y: y.slice(i), xt: xt.slice(i), zt: zt.slice(i) }))
        })?;
        self.assemble(cx, slices, source, zt.scale)
    }

    pub fn assemble(
        &self,
        cx: &Context,
        slices: Vec<Recovered>,
        source: DType,
        scale: f64,
    ) -> Result<Factors> {
        let (slices, samples): (Vec<_>, Vec<_>) = slices.into_iter().unzip();
        let accuracy = estimate(cx, self.domain, slices[0].q.shape()[0], &samples)?;
        Factors::assemble(self.domain.clone(), source, slices, accuracy, scale)
    }

    /// `Q = orth(Y)`, `conj(P) = orth(Xt)` and `C = (Φ^T Q)^+ Z ((Ψ^T conj(P))^+)^T`.
    pub fn slice<T: Scalar>(
        &self,
        cx: &Context,
        i: usize,
        operators: &Operators,
        sketch: SliceSketch<'_, T>,
    ) -> Result<Recovered> {
        let k = operators.widths.k;
        let a = self.refinement.map(|(a, iterations)| (a.slice::<T>(i), iterations));
        let ((q, from_left), (p_conj, from_right)) = cx.join(
            || with_solver(cx, basis(cx, sketch.y.to_mat()?, a, false)?, operators.core.all()),
            || {
                let p = basis(cx, sketch.xt.col_range(0..k).to_mat()?.conjugated(), a, true)?;
                with_solver(cx, p.conjugated(), operators.psi())
            },
        )?;
        let c = product(cx, from_left.t(), &product(cx, sketch.zt.t(), &from_right)?)?;
        let (fit, _) = Triple { q, c, p: p_conj.conjugated() }.truncated(cx, self.rank)?;
        let sample = ErrorSample::new(
            cx,
            self.domain,
            &fit,
            operators.theta(),
            sketch.xt.col_range(k..sketch.xt.cols()),
        )?;
        Ok((fit.into(), sample))
    }
}

/// An orthonormal basis of `sketch`, after the power iterations on the range of `a` or, if `adjoint`, of `a^H`.
pub(crate) fn basis<T: Scalar>(
    cx: &Context,
    mut sketch: Mat<T>,
    a: Option<(MatRef<'_, T>, usize)>,
    adjoint: bool,
) -> Result<Mat<T>> {
    if let Some((a, iterations)) = a {
        let sides = if adjoint { [a.into(), a.h()] } else { [a.h(), a.into()] };
        for side in (0..iterations).flat_map(|_| sides) {
            orthonormalize(cx, &mut sketch, Orthogonality::Rough)?;
            sketch = product(cx, side, &sketch)?;
        }
    }
    orthonormalize(cx, &mut sketch, Orthogonality::Full)?;
    Ok(sketch)
}

/// `basis`, and the transposed pseudo-inverse of `operator^T basis`.
pub(crate) fn with_solver<T: Scalar>(
    cx: &Context,
    basis: Mat<T>,
    operator: Columns<'_>,
) -> Result<(Mat<T>, Mat<T>)> {
    let solver = pseudo_inverse_transposed(cx, operator.apply(cx, basis.t())?.t().to_mat()?.view())?;
    Ok((basis, solver))
}
