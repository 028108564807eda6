//! A transform made concrete for tubes of one length: which slices are stored, and what each weighs.

use std::ops::Range;
use std::sync::Arc;

use super::{Transform, TransformKind};
use crate::archive::{Reader, Writer};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{C64, Mat, Scalar, energy, invert, probe_memory, product};
use crate::tensor::{Array, DType, Dims, Tensor, peak};

/// A generous bound on the bookkeeping per slice, which is allocated in ways that cannot fail softly.
const BYTES_PER_SLICE: usize = 1024;
/// How far `L^H L` may be from a multiple of the identity for errors to count as adding up over slices.
const MOST_SKEW: f64 = 1e-4;

#[derive(Clone)]
pub(crate) struct Domain {
    kind: TransformKind,
    p: usize,
    /// Whether tensors in the original domain are complex.
    complex: bool,
    explicit: Option<Arc<Explicit>>,
}

/// A transform that is given by its entries.
pub(super) struct Explicit {
    pub forward: Mat<C64>,
    pub inverse: Mat<C64>,
    complex: bool,
    /// The distance of `L^H L` from a multiple of the identity, relative to that multiple.
    skew: f64,
}

impl Domain {
    /// The domain for `a`, from which `u` is computed.
    pub fn for_tensor(cx: &Context, transform: Transform<'_>, a: Tensor<'_>) -> Result<Self> {
        match transform {
            Transform::U => Self::principal(cx, a),
            _ => Self::new(cx, transform, a.shape()[2], a.dtype().is_complex()),
        }
    }

    /// The domain of a transform that does not depend on data.
    pub fn new(cx: &Context, transform: Transform<'_>, p: usize, complex: bool) -> Result<Self> {
        match transform {
            Transform::U => fail!(
                Value,
                "transform u depends on the data; compute its matrix with u_matrix and pass that"
            ),
            Transform::Matrix(matrix) => Self::with_matrix(cx, TransformKind::Matrix, matrix, p, complex),
            _ => Self::checked(transform.kind(), p, complex, None),
        }
    }

    /// Makes a domain again from its kind and from what `matrix` returned.
    pub fn restore(
        cx: &Context,
        kind: TransformKind,
        matrix: Option<Tensor<'_>>,
        p: usize,
        complex: bool,
    ) -> Result<Self> {
        match (kind, matrix) {
            (TransformKind::U, Some(matrix)) => Self::with_matrix(cx, kind, matrix, p, complex),
            (TransformKind::U, None) => fail!(Value, "transform is u, but its matrix is not given"),
            _ => Self::new(cx, Transform::new(kind, matrix)?, p, complex),
        }
    }

    fn checked(kind: TransformKind, p: usize, complex: bool, explicit: Option<Explicit>) -> Result<Self> {
        if p > 256 {
            probe_memory(p.saturating_mul(BYTES_PER_SLICE))?;
        }
        let complex = complex || explicit.as_ref().is_some_and(|explicit| explicit.complex);
        Ok(Self { kind, p, complex, explicit: explicit.map(Arc::new) })
    }

    pub(super) fn with_matrix(
        cx: &Context,
        kind: TransformKind,
        matrix: Tensor<'_>,
        p: usize,
        complex: bool,
    ) -> Result<Self> {
        ensure!(
            matrix.shape() == [p, p, 1],
            Value,
            "the transform matrix is {}, but must be {p} x {p} for tubes of length {p}",
            Dims(&matrix.shape()[..if matrix.shape()[2] == 1 { 2 } else { 3 }])
        );
        peak(cx, "transform", matrix, [0; 3])?;
        let forward = Array::converted(matrix, DType::Complex128)?.into_mat::<C64>();
        let norm = forward.view().energy().sqrt();
        let gain = norm / (p as f64).sqrt();
        ensure!(
            gain == 0.0 || (1e-8..=1e8).contains(&gain),
            Value,
            "the transform matrix scales tubes by {gain:.1e}, but that must lie between 1e-8 and 1e8"
        );
        let mut gram = product(cx, forward.h(), &forward)?;
        (0..p).for_each(|j| gram.col_mut(j)[j] -= gain * gain);
        let skew = gram.view().energy().sqrt() / (gain * gain);
        let inverse = if skew <= 16.0 * f64::EPSILON * (p as f64).sqrt() {
            Some(forward.h().to_mat()?.view().scaled(1.0 / (gain * gain))?)
        } else {
            invert(cx, forward.view(), norm)?
        };
        let Some(inverse) = inverse else {
            fail!(Value, "the transform matrix is singular to working precision")
        };
        Self::checked(
            kind,
            p,
            complex,
            Some(Explicit { forward, inverse, complex: matrix.dtype().is_complex(), skew }),
        )
    }

    pub fn kind(&self) -> TransformKind {
        self.kind
    }

    pub fn p(&self) -> usize {
        self.p
    }

    pub fn is_complex(&self) -> bool {
        self.complex
    }

    pub(super) fn explicit(&self) -> Option<&Explicit> {
        self.explicit.as_deref()
    }

    /// The entries of `u` or of the caller's matrix, in double precision.
    pub fn matrix(&self) -> Result<Option<Array>> {
        let copy = |explicit: &Explicit| {
            let view = Tensor::of_scalars(explicit.forward.data(), [self.p, self.p, 1]);
            Array::converted(view, DType::floating(false, explicit.complex))
        };
        self.explicit().map(copy).transpose()
    }

    /// The real numbers that `matrix` holds.
    pub fn matrix_size(&self) -> usize {
        self.explicit().map_or(0, |explicit| self.p * self.p * (1 + usize::from(explicit.complex)))
    }

    /// Whether slice `p - i` is the conjugate of slice `i`, and is left out.
    pub(super) fn is_halved(&self) -> bool {
        self.kind == TransformKind::Dft && !self.complex
    }

    /// How many transformed slices are stored.
    pub fn stored(&self) -> usize {
        if self.is_halved() { self.p / 2 + 1 } else { self.p }
    }

    /// The stored slice that stands for slice `i`, and whether it is to be conjugated.
    pub fn locate(&self, i: usize) -> (usize, bool) {
        if i < self.stored() { (i, false) } else { (self.p - i, true) }
    }

    /// How many slices the stored slice `i` stands for.
    pub fn multiplicity(&self, i: usize) -> usize {
        if self.is_halved() && i != 0 && 2 * i != self.p { 2 } else { 1 }
    }

    /// The type of the stored slice `i`. A slice that is its own conjugate is real.
    pub fn slice_type(&self, i: usize, single: bool) -> DType {
        DType::floating(single, self.complex || self.multiplicity(i) == 2)
    }

    /// The one type in which callers see all slices.
    pub fn spectral_type(&self, single: bool) -> DType {
        DType::floating(single, self.complex || self.kind == TransformKind::Dft)
    }

    /// The stored slices, in stretches of one type.
    pub(super) fn runs(&self) -> Vec<Range<usize>> {
        let paired = if self.is_halved() { 1..self.p.div_ceil(2) } else { 0..0 };
        [0..paired.start, paired.clone(), paired.end..self.stored()]
            .into_iter()
            .filter(|run| !run.is_empty())
            .collect()
    }

    /// What a unit of squared norm in each stored slice adds to the squared norm in the original domain.
    ///
    /// Unless `is_unitary`, this leaves out the terms that mix slices.
    pub fn weights(&self) -> Vec<f64> {
        let weight = |i: usize| match (self.explicit(), self.kind) {
            (Some(explicit), _) => energy(explicit.inverse.col(i)),
            (None, TransformKind::Dft) => self.multiplicity(i) as f64 / self.p as f64,
            (None, _) => 1.0,
        };
        (0..self.stored()).map(weight).collect()
    }

    /// The squared norm in the original domain, from those of the stored slices.
    pub fn total(&self, energies: impl IntoIterator<Item = f64>) -> f64 {
        self.weights().iter().zip(energies).map(|(weight, energy)| weight * energy).sum()
    }

    /// The relative error of `total`.
    pub fn skew(&self) -> f64 {
        self.explicit().map_or(0.0, |explicit| explicit.skew)
    }

    /// Whether L is a multiple of a unitary matrix, so that errors add up over slices.
    pub fn is_unitary(&self) -> bool {
        self.skew() <= MOST_SKEW
    }

    /// The entry of L, or of its inverse, that carries slice `from` to slice `to`.
    ///
    /// `roots` holds the `4p`-th roots of unity. The inverse of a halved DFT counts both slices of a pair,
    /// so the real part of its output is the result.
    pub(super) fn entry(&self, inverse: bool, to: usize, from: usize, roots: &[C64]) -> C64 {
        let p = self.p;
        match (self.explicit(), self.kind) {
            (Some(explicit), _) => if inverse { &explicit.inverse } else { &explicit.forward }.col(from)[to],
            (None, TransformKind::Dft) if inverse => {
                roots[4 * (to * from % p)] * (self.multiplicity(from) as f64 / p as f64)
            }
            (None, TransformKind::Dft) => roots[4 * (to * from % p)].conj(),
            (None, _) => {
                let (frequency, time) = if inverse { (from, to) } else { (to, from) };
                C64::real(roots[frequency * (2 * time + 1) % (4 * p)].re * dct_factor(frequency, p))
            }
        }
    }

    pub fn write(archive: &mut Writer<'_>, kind: TransformKind, matrix: Option<&Array>) -> Result<()> {
        archive.text("transform", kind.name())?;
        matrix.map_or(Ok(()), |matrix| archive.matrix("transform_matrix", matrix))
    }

    /// Reads what `write` wrote, for `restore`.
    pub fn read(archive: &mut Reader<'_>) -> Result<(TransformKind, Option<Array>)> {
        let matrix =
            archive.has("transform_matrix").then(|| archive.matrix("transform_matrix")).transpose()?;
        Ok((archive.text("transform")?.parse()?, matrix))
    }
}

/// What makes the plain cosine sum orthonormal.
pub(super) fn dct_factor(frequency: usize, p: usize) -> f64 {
    (if frequency == 0 { 1.0 } else { 2.0 } / p as f64).sqrt()
}
