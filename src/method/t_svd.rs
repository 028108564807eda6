//! The exact truncated t-SVD (Kilmer and Martin, 2011): the leading singular triplets of each transformed slice.
//!
//! They come from the slice's Gram matrix where that resolves them, and from its full SVD where it does not.

use crate::context::Context;
use crate::error::Result;
use crate::factors::{Accuracy, Factors, SliceFactors, Triple, allowed_share, choose_ranks};
use crate::linalg::{C64, Gram, MatRef, Orthogonality, Scalar, Svd, energy, orthonormalize, product, svd};
use crate::options::Goal;
use crate::tensor::{Tensor, with_scalar};
use crate::transform::{Domain, Spectrum};

/// A Gram matrix resolves what is left out, down to this share of the largest singular value.
const LEAST_ERROR: f64 = 1e-5;
/// With this share of the largest value between the last that is kept and the next, its rounding moves the
/// approximation by less than 1e-8.
const LEAST_GAP: f64 = 2e-8;
/// Below this order a full SVD is as fast.
const GRAM_FROM: usize = 16;

pub(crate) fn t_svd(cx: &Context, a: Tensor<'_>, domain: Domain, goal: Goal) -> Result<Factors> {
    let spectrum = domain.forward(cx, "a", a, a.dtype().is_single())?;
    let (total, full) = (domain.total(spectrum.energies.iter().copied()), a.shape()[0].min(a.shape()[1]));
    let solved = match goal {
        Goal::Rank(rank) => cx.map(domain.stored(), |i| {
            let by_gram = full >= GRAM_FROM && rank < full;
            decompose(cx, &spectrum, i, by_gram, rank)?.truncate(cx, &spectrum, i, rank.min(full))
        })?,
        Goal::Tol(tol) => {
            let by_gram = full >= GRAM_FROM && tol >= 10.0 * LEAST_ERROR;
            let forms = cx.map(domain.stored(), |i| decompose(cx, &spectrum, i, by_gram, full))?;
            let squares: Vec<_> = forms.iter().map(|form| form.squares()).collect();
            // What a Gram matrix cannot resolve comes off the budget.
            let unresolved = if by_gram { 8.0 * f64::EPSILON * full as f64 } else { 0.0 };
            let budget = (allowed_share(tol, a.dtype(), domain.skew()) - unresolved) * total;
            let squares: Vec<_> = squares.iter().map(Vec::as_slice).collect();
            let ranks = choose_ranks(&squares, &domain.weights(), budget).0;
            cx.map_items(forms, |i, form| form.truncate(cx, &spectrum, i, ranks[i]))?
        }
    };
    let (slices, errors): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
    let accuracy = Accuracy::from_energies(total, domain.total(errors));
    Factors::assemble(domain, a.dtype(), slices, accuracy, spectrum.scale)
}

/// A slice whose singular values are known.
trait Decomposed: Send {
    /// The squared singular values, falling.
    fn squares(&self) -> Vec<f64>;

    /// The leading triplets of this slice, which is slice `i` of `spectrum`, and their squared error.
    fn truncate(
        self: Box<Self>,
        cx: &Context,
        spectrum: &Spectrum,
        i: usize,
        rank: usize,
    ) -> Result<(SliceFactors, f64)>;
}

/// Decomposes slice `i`, for at most `vectors` triplets.
fn decompose(
    cx: &Context,
    spectrum: &Spectrum,
    i: usize,
    by_gram: bool,
    vectors: usize,
) -> Result<Box<dyn Decomposed>> {
    Ok(match (by_gram, spectrum.dtype(i).is_complex()) {
        (true, false) => Box::new(in_double::<f64, _>(spectrum, i, |a| Gram::new(cx, a))?),
        (true, true) => Box::new(in_double::<C64, _>(spectrum, i, |a| Gram::new(cx, a))?),
        (false, _) => {
            with_scalar!(spectrum.dtype(i), T => Box::new(svd(cx, spectrum.slice::<T>(i), vectors)?))
        }
    })
}

/// Lends slice `i` in the double-precision type `T`: a Gram matrix in single precision resolves too little.
fn in_double<T: Scalar, R>(
    spectrum: &Spectrum,
    i: usize,
    f: impl FnOnce(MatRef<'_, T>) -> Result<R>,
) -> Result<R> {
    if !spectrum.is_single() {
        return f(spectrum.slice(i));
    }
    f(with_scalar!(spectrum.dtype(i), S => spectrum.slice::<S>(i).scaled::<T>(1.0))?.view())
}

impl<T: Scalar> Decomposed for Svd<T> {
    fn squares(&self) -> Vec<f64> {
        self.s.iter().map(|value| value * value).collect()
    }

    fn truncate(
        self: Box<Self>,
        _: &Context,
        _: &Spectrum,
        _: usize,
        rank: usize,
    ) -> Result<(SliceFactors, f64)> {
        let [u, v] = [&self.u, &self.v].map(|vectors| vectors.view().col_range(0..rank).to_mat());
        let error = self.squares()[rank..].iter().sum();
        Ok((diagonal(Svd { u: u?, s: self.s, v: v? })?, error))
    }
}

impl<T: Scalar> Decomposed for Gram<T> {
    fn squares(&self) -> Vec<f64> {
        Gram::squares(self).iter().map(|square| square.max(0.0)).collect()
    }

    fn truncate(
        mut self: Box<Self>,
        cx: &Context,
        spectrum: &Spectrum,
        i: usize,
        rank: usize,
    ) -> Result<(SliceFactors, f64)> {
        let squares = Decomposed::squares(&*self);
        let (error, value) = (squares[rank..].iter().sum::<f64>(), |j: usize| squares[j].sqrt());
        let resolved = rank == 0
            || (error.sqrt() > LEAST_ERROR * value(0)
                && value(rank - 1) - value(rank) > LEAST_GAP * value(0));
        if !resolved {
            drop(self);
            return decompose(cx, spectrum, i, false, rank)?.truncate(cx, spectrum, i, rank);
        }
        let short = self.vectors(cx, rank)?;
        drop(self);
        let mut long = in_double(spectrum, i, |a| product(cx, Gram::wide(a).h(), &short))?;
        // These lengths are more accurate than the Gram matrix's values, but rounding can put equal ones out of order.
        let mut s: Vec<f64> = (0..rank).map(|j| energy(long.col(j)).sqrt()).collect();
        (1..rank).for_each(|j| s[j] = s[j].min(s[j - 1]));
        orthonormalize(cx, &mut long, Orthogonality::Full)?;
        let [m, n] = spectrum.extents();
        let (u, v) = if m <= n { (short, long) } else { (long, short) };
        Ok((diagonal(Svd { u, s, v })?.in_precision(spectrum.is_single())?, error))
    }
}

fn diagonal<T: Scalar>(mut form: Svd<T>) -> Result<SliceFactors> {
    form.fix_signs();
    Ok(Triple::from_svd(form)?.into())
}
