//! The operators of the baselines, which have neither pilot nor safeguard.

use crate::context::Context;
use crate::error::Result;
use crate::operator::{Map, Operator, Purpose, Random, varying_count};
use crate::options::Settings;
use crate::tensor::{Array, DType, with_scalar};
use crate::transform::{Domain, Spectrum};

/// An operator for each transformed slice.
pub(super) enum SliceOperators {
    Shared(Map),
    /// The paper's count operator.
    Varying(Spectrum),
}

impl SliceOperators {
    pub fn draw(
        cx: &Context,
        domain: &Domain,
        settings: &Settings<'_>,
        purpose: Purpose,
        [rows, width]: [usize; 2],
        dtype: DType,
    ) -> Result<Self> {
        let random = Random::new(settings.seed, purpose);
        with_scalar!(dtype.working(), T => match settings.operator {
            Operator::Count => varying_count::<T>(cx, domain, None, random, [rows, width]).map(Self::Varying),
            operator => Map::draw::<T>(cx, operator, random, rows, width).map(Self::Shared),
        })
    }

    /// Lends the operator of slice `i`.
    pub fn with<R>(&self, i: usize, f: impl FnOnce(&Map) -> Result<R>) -> Result<R> {
        match self {
            Self::Shared(map) => f(map),
            Self::Varying(operators) => f(&slice_map(operators, i)?),
        }
    }
}

/// Slice `i` of a transformed operator, at unit size: its row of L may be tiny.
pub(super) fn slice_map(operators: &Spectrum, i: usize) -> Result<Map> {
    let length = (operators.energies[i] / operators.extents()[1] as f64).sqrt();
    let factor = if length > 0.0 { 1.0 / length } else { 1.0 };
    with_scalar!(operators.dtype(i), T => Ok(Map::dense(Array::from_mat(operators.slice::<T>(i).scaled::<T>(factor)?))))
}
