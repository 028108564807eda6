//! The transform of one tube axis.

use super::{Part, Transform, TransformKind};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{C64, Mat, Scalar, energy, invert, product};
use crate::tensor::{Array, DType, Dims, Tensor, peak};

/// A transform made concrete for tubes of length `p`.
pub(crate) struct TubeTransform {
    kind: TransformKind,
    p: usize,
    /// Whether this is a DFT of real tubes, of which entry `p - i` is left out as the conjugate of entry `i`.
    halved: bool,
    explicit: Option<Explicit>,
}

/// A transform that is given by its entries.
pub(super) struct Explicit {
    forward: Mat<C64>,
    inverse: Mat<C64>,
    complex: bool,
    /// The root mean square of the singular values.
    pub gain: f64,
    /// The distance of `L^H L` from a multiple of the identity, relative to that multiple.
    pub skew: f64,
}

/// Refuses a factor on the tubes that would take their squares out of range.
pub(super) fn check_gain(gain: f64) -> Result<()> {
    ensure!(
        gain == 0.0 || (1e-8..=1e8).contains(&gain),
        Value,
        "the transform matrix scales tubes by {gain:.1e}, but that must lie between 1e-8 and 1e8"
    );
    Ok(())
}

impl Explicit {
    fn new(cx: &Context, matrix: Tensor<'_>, p: usize) -> Result<Self> {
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
        check_gain(gain)?;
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
        Ok(Self { forward, inverse, complex: matrix.dtype().is_complex(), gain, skew })
    }
}

impl TubeTransform {
    pub(super) fn new(cx: &Context, (kind, matrix): Part<'_>, p: usize) -> Result<Self> {
        if kind == TransformKind::U {
            ensure!(matrix.is_some(), Value, "transform is u, but its matrix is not given");
        } else {
            Transform::new(kind, matrix)?;
        }
        let explicit = matrix.map(|matrix| Explicit::new(cx, matrix, p)).transpose()?;
        Ok(Self { kind, p, halved: false, explicit })
    }

    pub(super) fn halve(&mut self) {
        self.halved = true;
    }

    pub fn kind(&self) -> TransformKind {
        self.kind
    }

    pub(super) fn p(&self) -> usize {
        self.p
    }

    pub(super) fn explicit(&self) -> Option<&Explicit> {
        self.explicit.as_ref()
    }

    /// The element type of `matrix`.
    pub fn matrix_dtype(&self) -> Option<DType> {
        self.explicit().map(|explicit| DType::floating(false, explicit.complex))
    }

    /// The entries of `u` or of the caller's matrix, in double precision.
    pub fn matrix(&self) -> Result<Option<Array>> {
        let copy = |(explicit, dtype): (&Explicit, DType)| {
            Array::converted(Tensor::of_scalars(explicit.forward.data(), [self.p, self.p, 1]), dtype)
        };
        self.explicit().zip(self.matrix_dtype()).map(copy).transpose()
    }

    pub(super) fn is_halved(&self) -> bool {
        self.halved
    }

    pub(super) fn is_identity(&self) -> bool {
        self.p == 1 && self.explicit.is_none()
    }

    /// How many entries of a transformed tube are computed.
    pub(super) fn stored(&self) -> usize {
        if self.halved { self.p / 2 + 1 } else { self.p }
    }

    /// How many entries of a transformed tube the computed entry `i` stands for.
    pub(super) fn multiplicity(&self, i: usize) -> usize {
        if self.halved && i != 0 && 2 * i != self.p { 2 } else { 1 }
    }

    /// The squared norm of column `i` of the inverse.
    pub(super) fn weight(&self, i: usize) -> f64 {
        match (self.explicit(), self.kind) {
            (Some(explicit), _) => energy(explicit.inverse.col(i)),
            (None, TransformKind::Dft) => 1.0 / self.p as f64,
            (None, _) => 1.0,
        }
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
}

/// What makes the plain cosine sum orthonormal.
pub(super) fn dct_factor(frequency: usize, p: usize) -> f64 {
    (if frequency == 0 { 1.0 } else { 2.0 } / p as f64).sqrt()
}
