//! The conjugate pairs among the slices of a real tensor under a DFT.
//!
//! The conjugate of a slice has the negated index along every tube axis that has the DFT. Of each pair, the
//! slice that comes first is stored.

use std::ops::Range;

use super::TransformKind;
use super::tube::TubeTransform;

/// A stored slice, and whether it is to be conjugated.
pub(super) type Place = (usize, bool);

pub(super) struct Pairs {
    /// For each of the `p` slices.
    pub places: Vec<Place>,
    /// Which of the `p` slices each stored one is.
    pub slices: Vec<usize>,
    /// The stored slices that are not their own conjugate.
    pub paired: Range<usize>,
    /// For each slice that the kernels work on: those in the first half of the halved axis.
    ///
    /// `None` if these are the stored slices as they are.
    pub computed: Option<Vec<Place>>,
}

impl Pairs {
    pub fn new(tubes: &[TubeTransform]) -> Self {
        let mirrors = over_axes(tubes, TubeTransform::p, |tube, i| match tube.kind() {
            TransformKind::Dft => (tube.p() - i) % tube.p(),
            _ => i,
        });
        let is_paired = |&i: &usize| mirrors[i] != i;
        let mut slices: Vec<_> = (0..mirrors.len()).filter(|&i| i <= mirrors[i]).collect();
        if tubes.len() > 1 {
            // Real slices come first, so that those of one type lie together.
            slices.sort_by_key(is_paired);
        }
        let first = slices.iter().position(is_paired).unwrap_or(0);
        let paired = first..first + mirrors.len() - slices.len();
        let mut places = vec![(0, false); mirrors.len()];
        for (stored, &i) in slices.iter().enumerate() {
            places[mirrors[i]] = (stored, true);
            places[i] = (stored, false);
        }
        let computed: Vec<_> =
            over_axes(tubes, TubeTransform::stored, |_, i| i).iter().map(|&i| places[i]).collect();
        let as_stored = computed.iter().enumerate().all(|(i, &place)| place == (i, false));
        Self { places, slices, paired, computed: (!as_stored).then_some(computed) }
    }
}

/// For the first `count` indexes of every axis, in C order, the slice whose indexes are those that `map` gives.
fn over_axes(
    tubes: &[TubeTransform],
    count: fn(&TubeTransform) -> usize,
    map: fn(&TubeTransform, usize) -> usize,
) -> Vec<usize> {
    tubes.iter().fold(vec![0], |outer, tube| {
        outer
            .iter()
            .flat_map(|outer| (0..count(tube)).map(move |i| outer * tube.p() + map(tube, i)))
            .collect()
    })
}
