//! Subspace iteration on one slice A.

use std::sync::Arc;

use super::fit::History;
use crate::context::Context;
use crate::error::Result;
use crate::factors::Triple;
use crate::linalg::{
    Mat, MatRef, Orthogonality, Scalar, energy, flush_tiny, gemm, orthonormalize, qr, solve_upper,
};
use crate::operator::Random;
use crate::tensor::{Array, DType, with_scalar};

/// The part of a slice's squared error that `stir` adds as noise.
const STIR: f64 = 0.005;

/// A basis that is orthonormal in the precision of the result, so that it needs no QR if it stays.
pub(super) struct Settled {
    columns: Array,
    /// Whether it is a left basis.
    left: bool,
}

impl Settled {
    /// Orthonormalises `columns` for a tensor of type `source`.
    pub fn new(cx: &Context, columns: Array, left: bool, source: DType) -> Result<Arc<Self>> {
        let dtype = DType::floating(source.is_single(), columns.dtype().is_complex());
        with_scalar!(dtype, U => {
            let mut basis = in_type::<U>(columns)?;
            orthonormalize(cx, &mut basis, Orthogonality::Full)?;
            Ok(Arc::new(Self { columns: Array::from_mat(basis), left }))
        })
    }
}

/// An orthonormal basis and its image under A or, in turn, under `A^H`.
///
/// Orthonormalising keeps leading columns in place, so they converge to the leading singular vectors, and
/// the squared norm of each image column, its share, tells what that column captures.
pub(crate) struct Subspace {
    basis: Array,
    /// What the basis was rounded from, until it is replaced.
    settled: Option<Arc<Settled>>,
    image: Array,
    /// Whether the image is under `A^H`.
    adjoint: bool,
    /// The columns, by falling share.
    order: Vec<usize>,
    history: History,
}

impl Subspace {
    /// Starts from `right`, any `n x k` matrix with `k <= min(m, n)`, for a slice of squared norm `energy`.
    pub fn from_basis<T: Scalar>(right: Mat<T>, energy: f64) -> Self {
        let (basis, image) = (Array::empty(DType::of::<T>()), Array::from_mat(right));
        Self {
            basis,
            settled: None,
            image,
            adjoint: true,
            order: Vec::new(),
            history: History::new(energy, 0),
        }
    }

    /// Starts from `A X` for any such matrix X.
    pub fn from_image<T: Scalar>(image: Mat<T>, energy: f64) -> Self {
        Self { adjoint: false, history: History::new(energy, 1), ..Self::from_basis(image, energy) }
    }

    /// Multiplies the slice `a` by a basis that is as good as after `age` products with it.
    pub(super) fn from_settled<T: Scalar>(
        cx: &Context,
        a: MatRef<'_, T>,
        energy: f64,
        settled: Arc<Settled>,
        age: usize,
    ) -> Result<Self> {
        let basis = with_scalar!(settled.columns.dtype(), U => settled.columns.mat::<U>().scaled::<T>(1.0))?;
        let mut subspace = Self {
            basis: Array::from_mat(basis),
            adjoint: settled.left,
            settled: Some(settled),
            image: Array::empty(DType::of::<T>()),
            order: Vec::new(),
            history: History::new(energy, age),
        };
        subspace.find_image(cx, a, Array::empty(DType::of::<T>()))?;
        Ok(subspace)
    }

    pub fn dtype(&self) -> DType {
        self.image.dtype()
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    pub fn is_adjoint(&self) -> bool {
        self.adjoint
    }

    pub fn basis(&self) -> &Array {
        &self.basis
    }

    pub fn image(&self) -> &Array {
        &self.image
    }

    /// The two factors of the approximation `left right^H`.
    pub fn outer_factors(&self) -> [&Array; 2] {
        if self.adjoint { [&self.basis, &self.image] } else { [&self.image, &self.basis] }
    }

    /// One product: the image becomes the basis, and its image goes into the memory of the last basis.
    pub fn multiply<T: Scalar>(&mut self, cx: &Context, a: MatRef<'_, T>, need: Orthogonality) -> Result<()> {
        let spare = self.turn::<T>(cx, need)?;
        self.find_image(cx, a, spare)
    }

    fn find_image<T: Scalar>(&mut self, cx: &Context, a: MatRef<'_, T>, mut image: Array) -> Result<()> {
        // Steep spectra leave entries so small that their products would be subnormal, and slow.
        flush_tiny(self.basis.scalars_mut::<T>());
        let a = if self.adjoint { a.h() } else { a.into() };
        let shape = [a.rows(), self.basis.shape()[1], 1];
        if image.shape() != shape || image.dtype() != self.basis.dtype() {
            image = Array::zeros(self.basis.dtype(), shape)?;
        }
        gemm(cx, 1.0, a, self.basis.mat::<T>(), 0.0, image.slice_mut(0))?;
        flush_tiny(image.scalars_mut::<T>());
        self.receive::<T>(image.into_mat());
        Ok(())
    }

    /// The first half of a product: makes the image the basis, and returns the last basis.
    pub fn turn<T: Scalar>(&mut self, cx: &Context, need: Orthogonality) -> Result<Array> {
        let mut basis = self.image.take().into_mat::<T>();
        orthonormalize(cx, &mut basis, need)?;
        (self.adjoint, self.settled) = (!self.adjoint, None);
        Ok(std::mem::replace(&mut self.basis, Array::from_mat(basis)))
    }

    /// The second half: takes the image of the basis, and reads the shares off it.
    pub fn receive<T: Scalar>(&mut self, image: Mat<T>) {
        let basis = self.basis.mat::<T>();
        // Dividing by the length of the basis column takes most of the rounding out of the residual.
        let shares: Vec<f64> =
            (0..image.cols()).map(|j| energy(image.col(j)) / energy(basis.col(j))).collect();
        self.order = (0..shares.len()).collect();
        self.order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
        self.history.record(self.order.iter().map(|&j| shares[j]).collect());
        self.image = Array::from_mat(image);
    }

    /// Takes the squared norm of `A - left right^H`.
    pub fn measured(&mut self, residual: f64) {
        self.history.correct(residual);
    }

    pub(super) fn record_probe(&mut self, avoidable: f64) {
        self.history.record_probe(avoidable);
    }

    /// Adds a little noise to a basis that may lack whole directions, since iteration cannot bring those back.
    ///
    /// `reached` is a squared error that iteration has reached on some slice. Noise far above that would take
    /// products to remove, so it stands in for the error of a slice that has only tried another's basis.
    pub(super) fn stir(&mut self, random: Random, reached: f64) {
        if self.settled.is_some() || self.history.probed().is_some_and(|avoidable| avoidable > 0.25) {
            let error = if self.history.age() > 1 { f64::INFINITY } else { reached };
            let rounding = self.dtype().epsilon().powi(2) * self.history.energy();
            let noise = (STIR * self.history.now().residual.min(error)).max(rounding);
            let length = (noise / self.history.width() as f64).sqrt();
            with_scalar!(self.dtype(), T => random.add_rough_noise(self.image.slice_mut::<T>(0), length));
        }
    }

    /// Prepares for a measurement, in which what a rough basis lacks of being orthonormal would count as residual.
    pub(super) fn straighten(&mut self, cx: &Context) -> Result<()> {
        self.history.distrust();
        if self.settled.is_some() {
            return Ok(());
        }
        with_scalar!(self.dtype(), T => {
            let mut basis = self.basis.take().into_mat::<T>();
            let r = qr(cx, &mut basis)?;
            self.basis = Array::from_mat(basis);
            solve_upper(cx, self.image.slice_mut(0), r.view())
        })
    }

    /// Goes on in double precision, in which the slice has the squared norm `energy`.
    pub(super) fn promote(&mut self, energy: f64) -> Result<()> {
        let dtype = DType::floating(false, self.dtype().is_complex());
        self.image = Array::converted(self.image.view(), dtype)?;
        (self.basis, self.history) = (Array::empty(dtype), History::new(energy, 0));
        self.settled = None;
        Ok(())
    }

    /// Before a product, adds random columns or keeps those with the largest shares.
    pub fn resize(&mut self, cx: &Context, width: usize, random: Random) -> Result<()> {
        let [rows, old, _] = self.image.shape();
        with_scalar!(self.dtype(), T => if width > old {
            let mut wider = Mat::<T>::zeros(rows, width)?;
            let (mut kept, added) = wider.view_mut().split_cols(old);
            kept.copy_from(self.image.mat());
            random.variant(old).add_noise(cx, added, 1.0)?;
            self.image = Array::from_mat(wider);
            self.history = History::new(self.history.energy(), 0);
        } else if width < old {
            self.image = Array::from_mat(self.image.mat::<T>().pick::<T>(&self.best(width))?);
        });
        Ok(())
    }

    fn best(&self, count: usize) -> Vec<usize> {
        let mut columns = self.order[..count].to_vec();
        columns.sort_unstable();
        columns
    }

    /// The factors in type `U` from the best `width` columns: the projection of the slice on their span.
    pub fn into_triple<T: Scalar, U: Scalar>(self, cx: &Context, width: usize) -> Result<Triple<U>> {
        let columns = self.best(width);
        let factorize = |source: Array| {
            let mut matrix = pick::<T, U>(source, &columns)?;
            let r = qr(cx, &mut matrix)?;
            Ok((matrix, r))
        };
        let (left, core, right) = if let Some(settled) = self.settled {
            drop(self.basis);
            let right = match Arc::try_unwrap(settled) {
                Ok(own) if own.columns.shape()[1] == width => in_type(own.columns)?,
                own => {
                    let shared = &own.as_ref().unwrap_or_else(|shared| shared).columns;
                    with_scalar!(shared.dtype(), S => shared.mat::<S>().pick(&columns))?
                }
            };
            let (left, core) = factorize(self.image)?;
            (left, core, right)
        } else {
            let ((left, mut core), (right, r)) =
                cx.join(|| factorize(self.image), || factorize(self.basis))?;
            // The image is of the basis as it was, which was orthonormal only roughly.
            solve_upper(cx, core.view_mut(), r.view())?;
            (left, core, right)
        };
        Ok(if self.adjoint {
            Triple { q: right, c: core.h().to_mat()?, p: left }
        } else {
            Triple { q: left, c: core, p: right }
        })
    }
}

/// Some columns of `source`, which is of type `T`, in type `U`.
fn pick<T: Scalar, U: Scalar>(source: Array, columns: &[usize]) -> Result<Mat<U>> {
    if columns.len() == source.shape()[1] { in_type(source) } else { source.mat::<T>().pick(columns) }
}

fn in_type<U: Scalar>(matrix: Array) -> Result<Mat<U>> {
    if matrix.dtype() == DType::of::<U>() {
        return Ok(matrix.into_mat());
    }
    with_scalar!(matrix.dtype(), T => matrix.mat::<T>().scaled(1.0))
}
