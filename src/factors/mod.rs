//! The result of every method: Q, C and P for each transformed slice.

mod gaps;
mod model;
mod parts;
mod reconstruct;
mod save;
mod select;
mod triple;
mod truncate;

pub use parts::Description;
pub use truncate::SvdForm;

pub(crate) use reconstruct::Block;
pub(crate) use select::{allowed_share, choose_ranks};
pub(crate) use triple::{SliceFactors, Triple};

use crate::error::{Result, ensure};
use crate::linalg::Scalar;
use crate::tensor::{Array, Axes, DType, Gaps, TensorMut, check_writable, with_scalar, write};
use crate::transform::{Domain, TransformKind};

/// A low-tubal-rank approximation Â: transformed slice `i` is `Q_i C_i P_i^H`, with orthonormal Q and P.
pub struct Factors {
    pub(crate) domain: Domain,
    /// One for each stored slice.
    slices: Vec<SliceFactors>,
    source: DType,
    accuracy: Accuracy,
    gaps: Option<Gaps>,
}

/// How near a result is to its source.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy {
    /// `|A|_F`.
    pub norm: f64,
    pub rel_error: f64,
    pub estimated: bool,
}

impl Accuracy {
    /// From the squared norms of a tensor and of its error.
    pub fn from_energies(total: f64, error: f64) -> Self {
        Self {
            norm: total.sqrt(),
            rel_error: if total > 0.0 { (error / total).sqrt() } else { 0.0 },
            estimated: false,
        }
    }
}

/// The relative error, in units of epsilon, that rounding adds in factoring and in reconstruction.
const ROUNDING: f64 = 4.0;

impl Factors {
    /// Takes the factors and the accuracy of `scale * A` to those of A.
    pub(crate) fn assemble(
        domain: Domain,
        source: DType,
        mut slices: Vec<SliceFactors>,
        mut accuracy: Accuracy,
        scale: f64,
    ) -> Result<Self> {
        accuracy.norm /= scale;
        let mut finite = accuracy.norm.is_finite() && accuracy.rel_error.is_finite();
        for slice in &mut slices {
            with_scalar!(slice.dtype(), T => {
                let mut core = slice.c.slice_mut::<T>(0);
                core.scale_cols(|_| 1.0 / scale);
                finite &= core.view().is_finite();
            });
        }
        ensure!(
            finite,
            Value,
            "the norm of the tensor is beyond {:.1e}, the largest {}; scale the tensor down",
            source.largest(),
            source.working()
        );
        if accuracy.norm > 0.0 {
            // Subnormal cores are rounded to a fixed step, not to a share of their size.
            let step = if source.is_single() { f64::from(f32::from_bits(1)) } else { f64::from_bits(1) };
            let count: usize = slices.iter().map(|slice| slice.rank().pow(2)).sum();
            let floor =
                (ROUNDING * source.epsilon()).max((count as f64 / 12.0).sqrt() * (step / accuracy.norm));
            accuracy.rel_error = accuracy.rel_error.hypot(floor);
        }
        Ok(Self { domain, slices, source, accuracy, gaps: None })
    }

    pub(crate) fn stored_slices(&self) -> &[SliceFactors] {
        &self.slices
    }

    /// `[m, n, p]`: the extents of a slice, and the number of slices.
    pub fn shape(&self) -> [usize; 3] {
        [self.slices[0].q.shape()[0], self.slices[0].p.shape()[0], self.domain.p()]
    }

    /// The extents and the slice axes of the tensor that was approximated.
    pub fn axes(&self) -> Axes {
        let [m, n, _] = self.shape();
        self.domain.axes([m, n])
    }

    /// The rank of each of the `p` transformed slices, in C order of the tube axes.
    pub fn ranks(&self) -> Vec<usize> {
        (0..self.domain.p()).map(|i| self.slices[self.domain.locate(i).0].rank()).collect()
    }

    /// The tubal rank: the largest of [`ranks`](Self::ranks).
    pub fn max_rank(&self) -> usize {
        self.slices.iter().map(SliceFactors::rank).max().unwrap_or(0)
    }

    /// `|A - Â|_F / |A|_F`, and 0 for a zero tensor. With gaps, both norms are of the observed entries.
    pub fn rel_error(&self) -> f64 {
        self.accuracy.rel_error
    }

    /// Whether [`rel_error`](Self::rel_error) is estimated, as in one-pass methods, and not computed.
    pub fn is_estimated(&self) -> bool {
        self.accuracy.estimated
    }

    /// `|A|_F`; an estimate where the error is one.
    pub fn norm(&self) -> f64 {
        self.accuracy.norm
    }

    /// How many real numbers the factors hold, with the transform's matrix if it has one.
    pub fn stored(&self) -> usize {
        let [m, n, _] = self.shape();
        let size = |slice: &SliceFactors| {
            (m + n + slice.rank()) * slice.rank() * (1 + usize::from(slice.dtype().is_complex()))
        };
        self.slices.iter().map(size).sum::<usize>() + self.domain.matrix_size()
    }

    /// The element type of the tensor that was approximated.
    pub fn source_dtype(&self) -> DType {
        self.source
    }

    /// The element type of Â.
    pub fn dtype(&self) -> DType {
        DType::floating(self.source.is_single(), self.domain.is_complex())
    }

    /// The element type of Q, C and P, which is complex under the DFT.
    pub fn factor_dtype(&self) -> DType {
        self.domain.spectral_type(self.source.is_single())
    }

    /// The transform, or [`TransformKind::PerAxis`] if there are several tube axes.
    pub fn transform(&self) -> TransformKind {
        self.domain.kind()
    }

    /// The matrix L in double precision, if the [`transform`](Self::transform) is `u` or the caller's.
    pub fn transform_matrix(&self) -> Result<Option<Array>> {
        if self.transform() == TransformKind::PerAxis { Ok(None) } else { self.tube_matrix(0) }
    }

    /// The transform of each tube axis.
    pub fn tube_transforms(&self) -> Vec<TransformKind> {
        self.domain.tubes().iter().map(|tube| tube.kind()).collect()
    }

    /// The matrix in double precision of a tube axis that has `u` or the caller's. The first tube axis is 0.
    pub fn tube_matrix(&self, tube_axis: usize) -> Result<Option<Array>> {
        self.axes().check_tube_axis(tube_axis)?;
        self.domain.tubes()[tube_axis].matrix()
    }

    /// The shapes of Q, C and P for transformed slice `i`.
    pub fn slice_shapes(&self, i: usize) -> Result<[[usize; 3]; 3]> {
        let p = self.domain.p();
        ensure!(i < p, Value, "slice[{i}] does not exist; there are {p} slices");
        Ok(self.slices[self.domain.locate(i).0].arrays().map(Array::shape))
    }

    /// Q, C and P of transformed slice `i`.
    pub fn slice(&self, i: usize) -> Result<[Array; 3]> {
        let [q, c, p] = self.slice_shapes(i)?.map(|shape| Array::zeros(self.factor_dtype(), shape));
        let mut arrays = [q?, c?, p?];
        self.slice_into(i, arrays.each_mut().map(|array| Some(array.view_mut())))?;
        Ok(arrays)
    }

    /// Writes those of Q, C and P of transformed slice `i` that have a target.
    pub fn slice_into(&self, i: usize, targets: [Option<TensorMut<'_>>; 3]) -> Result<()> {
        for ((name, target), shape) in ["q", "c", "p"].iter().zip(&targets).zip(self.slice_shapes(i)?) {
            target
                .as_ref()
                .map_or(Ok(()), |target| check_writable(name, target, shape, self.factor_dtype()))?;
        }
        let (stored, mirrored) = self.domain.locate(i);
        for (source, target) in self.slices[stored].arrays().into_iter().zip(targets) {
            let Some(target) = target else { continue };
            if mirrored {
                write(conjugate(source)?.view(), 1.0, target);
            } else {
                write(source.view(), 1.0, target);
            }
        }
        Ok(())
    }
}

fn conjugate(matrix: &Array) -> Result<Array> {
    let mut copy = matrix.try_clone()?;
    with_scalar!(copy.dtype(), T => copy.scalars_mut::<T>().iter_mut().for_each(|value| *value = Scalar::conj(*value)));
    Ok(copy)
}

impl std::fmt::Debug for Factors {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Factors")
            .field("shape", &self.axes().extents())
            .field("transform", &self.transform())
            .field("max_rank", &self.max_rank())
            .field("rel_error", &self.rel_error())
            .finish_non_exhaustive()
    }
}
