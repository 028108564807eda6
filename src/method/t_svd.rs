//! The exact truncated t-SVD (Kilmer and Martin, 2011): an SVD of each transformed slice.

use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Factors, SliceFactors, Triple, allowed_share, choose_ranks};
use crate::linalg::{Scalar, Svd, svd};
use crate::options::Goal;
use crate::tensor::{Array, Tensor, with_scalar};
use crate::transform::Domain;

pub(crate) fn t_svd(cx: &Context, a: Tensor<'_>, domain: Domain, goal: Goal) -> Result<Factors> {
    let spectrum = domain.forward(cx, "a", a, a.dtype().is_single())?;
    let vectors = if let Goal::Rank(rank) = goal { rank } else { usize::MAX };
    let decomposed = cx.map(domain.stored(), |i| {
        with_scalar!(spectrum.dtype(i), T => {
            let mut form = svd(cx, spectrum.slice::<T>(i), vectors)?;
            form.fix_signs();
            Ok((Array::from_mat(form.u), form.s, Array::from_mat(form.v)))
        })
    })?;
    let (total, scale) = (domain.total(spectrum.energies.iter().copied()), spectrum.scale);
    drop(spectrum);

    let squares: Vec<Vec<f64>> =
        decomposed.iter().map(|(_, s, _)| s.iter().map(|value| value * value).collect()).collect();
    let ranks = match goal {
        Goal::Rank(_) => decomposed.iter().map(|(u, ..)| u.shape()[1]).collect(),
        Goal::Tol(tol) => {
            let budget = allowed_share(tol, a.dtype(), domain.skew()) * total;
            choose_ranks(&squares.iter().map(Vec::as_slice).collect::<Vec<_>>(), &domain.weights(), budget).0
        }
    };
    let error = domain.total(squares.iter().zip(&ranks).map(|(squares, &rank)| squares[rank..].iter().sum()));
    let slices = decomposed
        .into_iter()
        .zip(ranks)
        .map(|((u, s, v), rank)| with_scalar!(u.dtype(), T => leading::<T>(&u, s, &v, rank)));
    Factors::assemble(
        domain,
        a.dtype(),
        slices.collect::<Result<_>>()?,
        Accuracy::from_energies(total, error),
        scale,
    )
}

fn leading<T: Scalar>(u: &Array, s: Vec<f64>, v: &Array, rank: usize) -> Result<SliceFactors> {
    let first = |vectors: &Array| vectors.mat::<T>().col_range(0..rank).to_mat();
    Ok(Triple::from_svd(Svd { u: first(u)?, s, v: first(v)? })?.into())
}
