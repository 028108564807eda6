//! The factors of one slice.

use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, MatRef, Scalar, Svd, product, qr, residual_energy, svd};
use crate::tensor::{Array, DType};

/// `q c p^H`, with orthonormal `q` and `p`.
pub(crate) struct Triple<T> {
    pub q: Mat<T>,
    pub c: Mat<T>,
    pub p: Mat<T>,
}

/// A [`Triple`] of any type.
pub(crate) struct SliceFactors {
    pub q: Array,
    pub c: Array,
    pub p: Array,
}

impl<T: Scalar> Triple<T> {
    /// Factors `q right^H`.
    pub fn from_basis(cx: &Context, q: Mat<T>, mut right: Mat<T>) -> Result<Self> {
        let c = qr(cx, &mut right)?.h().to_mat()?;
        Ok(Self { q, c, p: right })
    }

    pub fn from_svd(Svd { u, s, v }: Svd<T>) -> Result<Self> {
        Ok(Self { c: Mat::diagonal(&s[..u.cols()])?, q: u, p: v })
    }

    /// The best approximation of at most the given rank, and the squared norm that it leaves out.
    pub fn truncated(self, cx: &Context, rank: usize) -> Result<(Self, f64)> {
        if rank >= self.c.cols() {
            return Ok((self, 0.0));
        }
        let core = svd(cx, self.c.view(), rank)?;
        let dropped = core.s[rank..].iter().map(|value| value * value).sum();
        Ok((Self::rotated(cx, [self.q.view(), self.p.view()], &core, rank)?, dropped))
    }

    /// The leading singular triplets of `q core p^H`, under the sign convention.
    pub fn rotated(cx: &Context, [q, p]: [MatRef<'_, T>; 2], core: &Svd<T>, rank: usize) -> Result<Self> {
        let turn = |basis, vectors: &Mat<T>| product(cx, basis, vectors.view().col_range(0..rank));
        let (u, v) = cx.join(|| turn(q, &core.u), || turn(p, &core.v))?;
        let mut form = Svd { u, s: core.s[..rank].to_vec(), v };
        form.fix_signs();
        Self::from_svd(form)
    }

    /// `|a - q c p^H|²` for an orthogonal projection of `a`, whose squared norm is `energy`.
    pub fn projection_error(&self, cx: &Context, a: MatRef<'_, T>, energy: f64) -> Result<f64> {
        let difference = energy - self.c.view().energy();
        if difference > 1e3 * T::EPSILON * energy {
            return Ok(difference);
        }
        residual_energy(cx, a, product(cx, &self.q, &self.c)?.view(), self.p.view())
    }
}

impl<T: Scalar> From<Triple<T>> for SliceFactors {
    fn from(Triple { q, c, p }: Triple<T>) -> Self {
        Self { q: Array::from_mat(q), c: Array::from_mat(c), p: Array::from_mat(p) }
    }
}

impl SliceFactors {
    pub fn rank(&self) -> usize {
        self.c.shape()[0]
    }

    pub fn dtype(&self) -> DType {
        self.c.dtype()
    }

    pub fn in_precision(self, single: bool) -> Result<Self> {
        if self.dtype().is_single() == single {
            return Ok(self);
        }
        let dtype = DType::floating(single, self.dtype().is_complex());
        let [q, c, p] = self.arrays().map(|factor| Array::converted(factor.view(), dtype));
        Ok(Self { q: q?, c: c?, p: p? })
    }

    pub fn arrays(&self) -> [&Array; 3] {
        [&self.q, &self.c, &self.p]
    }
}
