//! A transform made concrete for the tube axes of one tensor: which slices are stored, and what each weighs.
//!
//! L is the Kronecker product of the transforms of the tube axes. It is applied axis by axis, and never formed.

use std::ops::Range;
use std::sync::Arc;

use super::pairs::Pairs;
use super::tube::{TubeTransform, check_gain};
use super::{Part, Recipe, Transform, TransformKind};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::probe_memory;
use crate::tensor::{Axes, DType, Tensor};

/// A generous bound on the bookkeeping per slice, which is allocated in ways that cannot fail softly.
const BYTES_PER_SLICE: usize = 1024;
/// How far `L^H L` may be from a multiple of the identity for errors to count as adding up over slices.
const MOST_SKEW: f64 = 1e-4;

#[derive(Clone)]
pub(crate) struct Domain {
    /// The extents of a slice mean nothing here.
    axes: Axes,
    p: usize,
    /// Whether tensors in the original domain are complex.
    complex: bool,
    /// One for each tube axis.
    tubes: Arc<[TubeTransform]>,
    /// Under a DFT of real tensors.
    pairs: Option<Arc<Pairs>>,
}

impl Domain {
    /// The domain for `a`, from which `u` is computed.
    pub fn for_tensor(cx: &Context, transform: Transform<'_>, a: Tensor<'_>) -> Result<Self> {
        Self::principal(cx, &transform.parts(a.axes())?, a)
    }

    /// The domain of a transform that does not depend on data.
    pub fn new(cx: &Context, transform: Transform<'_>, axes: Axes, complex: bool) -> Result<Self> {
        let parts = transform.parts(axes)?;
        ensure!(
            parts.iter().all(|&(kind, _)| kind != TransformKind::U),
            Value,
            "transform u depends on the data; compute its matrix with u_matrix and pass that"
        );
        Self::restore(cx, &parts, axes, complex)
    }

    /// Makes a domain again from what `recipe` returned.
    pub fn restore(cx: &Context, parts: &[Part<'_>], axes: Axes, complex: bool) -> Result<Self> {
        Transform::check_count(parts.len(), axes)?;
        let (p, extents) = (axes.shape()[2], axes.tube_extents());
        let tubes = parts.iter().zip(&extents).map(|(&part, &extent)| TubeTransform::new(cx, part, extent));
        let mut tubes = tubes.collect::<Result<Vec<_>>>()?;
        check_gain(tubes.iter().filter_map(TubeTransform::explicit).map(|explicit| explicit.gain).product())?;
        if p > 256 {
            probe_memory(p.saturating_mul(BYTES_PER_SLICE))?;
        }
        let complex = complex || tubes.iter().any(|tube| tube.matrix_dtype().is_some_and(DType::is_complex));
        // Halving the longest axis saves the most work.
        let fourier = tubes.iter_mut().filter(|tube| tube.kind() == TransformKind::Dft && !complex);
        let halved = fourier.max_by_key(|tube| tube.p()).map(TubeTransform::halve);
        let pairs = halved.map(|()| Arc::new(Pairs::new(&tubes)));
        Ok(Self { axes, p, complex, tubes: tubes.into(), pairs })
    }

    /// The transform of the one tube axis, or `PerAxis`.
    pub fn kind(&self) -> TransformKind {
        if let [tube] = self.tubes() { tube.kind() } else { TransformKind::PerAxis }
    }

    /// Whether the first transformed slice is the mean of the slices, up to a factor.
    pub fn starts_with_mean(&self) -> bool {
        self.tubes.iter().all(|tube| tube.explicit().is_none())
    }

    pub fn p(&self) -> usize {
        self.p
    }

    /// The caller's axes, for a tensor with slices of `m x n`.
    pub fn axes(&self, slice: [usize; 2]) -> Axes {
        self.axes.with_slice(slice)
    }

    pub fn is_complex(&self) -> bool {
        self.complex
    }

    /// The transform of each tube axis.
    pub fn tubes(&self) -> &[TubeTransform] {
        &self.tubes
    }

    pub(super) fn pairs(&self) -> Option<&Pairs> {
        self.pairs.as_deref()
    }

    /// All that `restore` needs of the transform.
    pub fn recipe(&self) -> Result<Recipe> {
        self.tubes.iter().map(|tube| Ok((tube.kind(), tube.matrix()?))).collect::<Result<_>>().map(Recipe)
    }

    /// The real numbers in the matrices of `recipe`.
    pub fn matrix_size(&self) -> usize {
        let size =
            |tube: &TubeTransform| Some(tube.p().pow(2) * tube.matrix_dtype()?.size() / size_of::<f64>());
        self.tubes.iter().filter_map(size).sum()
    }

    /// How many transformed slices are stored.
    pub fn stored(&self) -> usize {
        self.pairs().map_or(self.p, |pairs| pairs.slices.len())
    }

    /// The stored slice that stands for slice `i`, and whether it is to be conjugated.
    pub fn locate(&self, i: usize) -> (usize, bool) {
        self.pairs().map_or((i, false), |pairs| pairs.places[i])
    }

    /// Which of the `p` slices the stored slice `i` is.
    pub fn slice_of(&self, i: usize) -> usize {
        self.pairs().map_or(i, |pairs| pairs.slices[i])
    }

    /// The stored slices, in the order that they have among all `p`.
    pub fn stored_in_order(&self) -> impl Iterator<Item = usize> {
        (0..self.p).map(|i| self.locate(i)).filter(|(_, mirrored)| !mirrored).map(|(stored, _)| stored)
    }

    /// The stored slices that stand for a conjugate pair.
    pub(super) fn paired(&self) -> Range<usize> {
        self.pairs().map_or(0..0, |pairs| pairs.paired.clone())
    }

    /// How many slices the stored slice `i` stands for.
    pub fn multiplicity(&self, i: usize) -> usize {
        1 + usize::from(self.paired().contains(&i))
    }

    /// The type of the stored slice `i`. A slice that is its own conjugate is real.
    pub fn slice_type(&self, i: usize, single: bool) -> DType {
        DType::floating(single, self.complex || self.multiplicity(i) == 2)
    }

    /// The one type in which callers see all slices.
    pub fn spectral_type(&self, single: bool) -> DType {
        DType::floating(single, self.complex || self.pairs.is_some())
    }

    /// The stored slices, in stretches of one type.
    pub(super) fn runs(&self) -> Vec<Range<usize>> {
        let paired = self.paired();
        [0..paired.start, paired.clone(), paired.end..self.stored()]
            .into_iter()
            .filter(|run| !run.is_empty())
            .collect()
    }

    /// What a unit of squared norm in each stored slice adds to the squared norm in the original domain.
    ///
    /// Unless `is_unitary`, this leaves out the terms that mix slices.
    pub fn weights(&self) -> Vec<f64> {
        let all = self.tubes.iter().fold(vec![1.0], |outer: Vec<f64>, tube| {
            let own: Vec<_> = (0..tube.p()).map(|i| tube.weight(i)).collect();
            outer.iter().flat_map(|outer| own.iter().map(move |own| outer * own)).collect()
        });
        (0..self.stored()).map(|i| self.multiplicity(i) as f64 * all[self.slice_of(i)]).collect()
    }

    /// The squared norm in the original domain, from those of the stored slices.
    pub fn total(&self, energies: impl IntoIterator<Item = f64>) -> f64 {
        self.weights().iter().zip(energies).map(|(weight, energy)| weight * energy).sum()
    }

    /// The relative error of `total`.
    pub fn skew(&self) -> f64 {
        let skews = self.tubes.iter().filter_map(TubeTransform::explicit).map(|explicit| explicit.skew);
        skews.fold(0.0, |all, own| all + own + all * own)
    }

    /// Whether L is a multiple of a unitary matrix, so that errors add up over slices.
    pub fn is_unitary(&self) -> bool {
        self.skew() <= MOST_SKEW
    }
}
