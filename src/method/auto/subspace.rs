//! Subspace iteration on one slice A.

use crate::context::Context;
use crate::error::Result;
use crate::factors::{SliceFactors, Triple};
use crate::linalg::{Mat, MatRef, Orthogonality, Scalar, energy, gemm, orthonormalize, qr, solve_upper};
use crate::operator::Random;
use crate::tensor::{Array, DType, with_scalar};

/// An orthonormal basis and its image under A or, in turn, under `A^H`.
///
/// Orthonormalising keeps leading columns in place, so they converge to the leading singular vectors, and
/// the squared norm of each image column, its share, tells what that column captures.
pub(crate) struct Subspace {
    basis: Array,
    image: Array,
    /// Whether the image is under `A^H`.
    adjoint: bool,
    /// The columns, by falling share.
    order: Vec<usize>,
    pub(super) now: Fit,
    /// The fit one product ago, if it can be compared.
    pub(super) before: Option<Fit>,
    /// The products since columns were last added.
    pub(super) age: usize,
    unmeasured: bool,
    /// `|A|²`.
    pub(super) energy: f64,
    /// The products that are due.
    pub pending: usize,
}

/// How well a basis fits.
#[derive(Default)]
pub(super) struct Fit {
    /// The shares, falling.
    pub shares: Vec<f64>,
    /// The squared norm that no column captures.
    pub residual: f64,
}

impl Fit {
    /// The squared error with the best `rank` columns.
    pub fn error(&self, rank: usize) -> f64 {
        self.residual + self.shares.iter().skip(rank).sum::<f64>()
    }

    /// The least squared error plus `price` for each column that is kept.
    pub fn cost(&self, price: f64) -> f64 {
        self.residual + self.shares.iter().map(|share| share.min(price)).sum::<f64>()
    }
}

impl Subspace {
    pub(super) fn new(dtype: DType, pending: usize) -> Self {
        let (basis, image) = (Array::empty(dtype), Array::empty(dtype));
        Self {
            basis,
            image,
            adjoint: false,
            order: Vec::new(),
            now: Fit::default(),
            before: None,
            age: 0,
            unmeasured: false,
            energy: 0.0,
            pending,
        }
    }

    pub fn dtype(&self) -> DType {
        self.image.dtype()
    }

    pub fn width(&self) -> usize {
        self.image.shape()[1]
    }

    pub fn is_new(&self) -> bool {
        self.width() == 0
    }

    pub fn is_adjoint(&self) -> bool {
        self.adjoint
    }

    pub fn basis(&self) -> &Array {
        &self.basis
    }

    pub fn wants_measure(&self) -> bool {
        self.unmeasured
    }

    /// The two factors of the approximation `left right^H`.
    pub fn outer_factors(&self) -> [&Array; 2] {
        if self.adjoint { [&self.basis, &self.image] } else { [&self.image, &self.basis] }
    }

    /// Takes the image of the start, which is not orthonormal and so shows no shares.
    pub fn started<T: Scalar>(&mut self, image: Mat<T>) {
        self.image = Array::from_mat(image);
        self.age = 1;
        self.pending -= 1;
    }

    /// Makes the image the next basis.
    pub fn turn<T: Scalar>(&mut self, cx: &Context, measuring: bool) -> Result<()> {
        let mut basis = self.image.take().into_mat::<T>();
        orthonormalize(cx, &mut basis, if measuring { Orthogonality::Full } else { Orthogonality::Rough })?;
        self.image = std::mem::replace(&mut self.basis, Array::from_mat(basis));
        self.adjoint = !self.adjoint;
        Ok(())
    }

    /// Computes the image, into the memory of the last basis if that has the right size.
    pub fn multiply<T: Scalar>(&mut self, cx: &Context, a: MatRef<'_, T>) -> Result<()> {
        let a = if self.adjoint { a.h() } else { a.into() };
        let shape = [a.rows(), self.basis.shape()[1], 1];
        if self.image.shape() != shape || self.image.dtype() != self.basis.dtype() {
            self.image = Array::zeros(self.basis.dtype(), shape)?;
        }
        gemm(cx, 1.0, a, self.basis.mat(), 0.0, self.image.slice_mut(0))
    }

    /// Takes an image that was computed elsewhere.
    pub fn receive<T: Scalar>(&mut self, image: Mat<T>) {
        self.image = Array::from_mat(image);
    }

    /// Reads the shares off a new image.
    pub fn absorb<T: Scalar>(&mut self, measuring: bool) {
        let (image, basis) = (self.image.mat::<T>(), self.basis.mat::<T>());
        // Dividing by the length of the basis column takes most of the rounding out of the residual.
        let shares: Vec<f64> =
            (0..image.cols()).map(|j| energy(image.col(j)) / energy(basis.col(j))).collect();
        self.order = (0..shares.len()).collect();
        self.order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
        let residual = (self.energy - shares.iter().sum::<f64>()).max(0.0);
        let fit = Fit { shares: self.order.iter().map(|&j| shares[j]).collect(), residual };
        // The fit after one product is too poor to compare with, and only the last two of a series are measured.
        let comparable = self.age > 1 && !self.now.shares.is_empty() && self.pending == 1;
        self.before = Some(std::mem::replace(&mut self.now, fit)).filter(|_| comparable);
        self.age += 1;
        self.pending -= 1;
        self.unmeasured = measuring && self.age > 1 && self.pending < 2;
    }

    /// Asks for the residual to be measured, since the difference of norms no longer resolves it.
    pub(super) fn distrust(&mut self, cx: &Context) -> Result<()> {
        (self.unmeasured, self.before) = (true, None);
        // What a rough basis lacks of being orthonormal would count as residual.
        with_scalar!(self.dtype(), T => {
            let mut basis = self.basis.take().into_mat::<T>();
            let r = qr(cx, &mut basis)?;
            self.basis = Array::from_mat(basis);
            solve_upper(cx, self.image.slice_mut(0), r.view())
        })
    }

    pub fn measured(&mut self, residual: f64) {
        (self.now.residual, self.unmeasured) = (residual, false);
    }

    /// Goes on in double precision.
    pub(super) fn promote(&mut self) -> Result<()> {
        let dtype = DType::floating(false, self.dtype().is_complex());
        self.image = Array::converted(self.image.view(), dtype)?;
        self.basis = Array::empty(dtype);
        self.restart();
        Ok(())
    }

    /// Adds random columns.
    pub(super) fn widen(&mut self, cx: &Context, width: usize, random: Random) -> Result<()> {
        with_scalar!(self.dtype(), T => {
            let (old, rows) = (self.width(), self.image.shape()[0]);
            let mut wider = Mat::<T>::zeros(rows, width)?;
            let (mut kept, added) = wider.view_mut().split_cols(old);
            kept.copy_from(self.image.mat());
            random.variant(old).add_noise(cx, added, 1.0)?;
            self.image = Array::from_mat(wider);
        });
        self.restart();
        Ok(())
    }

    fn restart(&mut self) {
        (self.age, self.pending, self.before) = (0, 2, None);
    }

    /// Keeps the `width` columns with the largest shares.
    pub(super) fn narrow(&mut self, width: usize) -> Result<()> {
        if width < self.width() {
            let columns = self.best(width);
            self.image =
                with_scalar!(self.dtype(), T => Array::from_mat(self.image.mat::<T>().pick::<T>(&columns)?));
        }
        Ok(())
    }

    fn best(&self, count: usize) -> Vec<usize> {
        let mut columns = self.order[..count].to_vec();
        columns.sort_unstable();
        columns
    }

    /// The factors in type `U` from the best `width` columns, truncated to `rank`, and their squared error.
    pub(super) fn finish<T: Scalar, U: Scalar>(
        &mut self,
        cx: &Context,
        width: usize,
        rank: usize,
        measuring: bool,
    ) -> Result<(SliceFactors, f64)> {
        let columns = self.best(width);
        let factorize = |source: Array| {
            let mut matrix = if width == source.shape()[1] && source.dtype() == DType::of::<U>() {
                source.into_mat()
            } else {
                source.mat::<T>().pick::<U>(&columns)?
            };
            let r = qr(cx, &mut matrix)?;
            Ok((matrix, r))
        };
        let (image, basis) = (self.image.take(), self.basis.take());
        let ((left, mut core), (right, r)) = cx.join(|| factorize(image), || factorize(basis))?;
        // The image is of the basis as it was, which was orthonormal only roughly.
        solve_upper(cx, core.view_mut(), r.view())?;
        let error =
            if measuring { self.now.error(width) } else { (self.energy - core.view().energy()).max(0.0) };
        let fit = if self.adjoint {
            Triple { q: right, c: core.h().to_mat()?, p: left }
        } else {
            Triple { q: left, c: core, p: right }
        };
        let (fit, dropped) = fit.truncated(cx, rank)?;
        Ok((fit.into(), error + dropped))
    }
}
