//! What marks the entries of a tensor that were not observed.

use super::{Array, Axes, DType, Region, Scratch, Tensor, TensorMut, for_tiles, read_exact, write};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{C64, Scalar, vectorized};

/// Marks the gaps of a tensor. What lies under a gap is never read as data.
///
/// ```
/// use tsketch::{Control, Missing, Options, Order, Tensor};
///
/// let mut data: Vec<f64> = (0..40 * 30 * 5).map(|i| (0.01 * i as f64).sin()).collect();
/// let hidden = std::mem::replace(&mut data[7], -9999.0);
/// let a = Tensor::new(&data, [40, 30, 5], Order::ColumnMajor)?;
/// let factors = tsketch::approximate(a, &Options::with_tol(1e-3).missing(Missing::Value(-9999.0)))?;
/// assert_eq!(factors.missing_count(), 1);
/// let control = Control::default();
/// assert!(factors.reconstruct(&control)?.as_slice::<f64>().unwrap()[7].is_nan());
/// assert!((factors.reconstruct_filled(&control)?.as_slice::<f64>().unwrap()[7] - hidden).abs() < 1e-2);
/// # Ok::<(), tsketch::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Missing<'a> {
    /// The entries that equal this value, which may be NaN. For a tensor in single precision it is rounded to that.
    Value(f64),
    /// The entries at which this tensor of [`DType::Bool`], which has the same extents, is true.
    Mask(Tensor<'a>),
}

impl Missing<'_> {
    /// The entries that are NaN; for complex ones, in either part.
    pub const NAN: Self = Self::Value(f64::NAN);

    /// Checks a mask against a tensor with these axes, and gives it their slice axes.
    pub(crate) fn checked(self, axes: Axes) -> Result<Self> {
        let Self::Mask(mask) = self else { return Ok(self) };
        let (dtype, own) = (mask.dtype(), mask.axes());
        ensure!(dtype == DType::Bool, Type, "the mask of missing has type {dtype}, but must be bool");
        ensure!(own.extents() == axes.extents(), Value, "the mask of missing is {own}, but must be {axes}");
        mask.slice_axes(axes.slice_axes()).map(Self::Mask)
    }

    /// What marks the gaps of `region.of(a)`.
    pub(crate) fn of(self, region: &Region) -> Self {
        if let Self::Mask(mask) = self { Self::Mask(region.of(mask)) } else { self }
    }

    /// Reads `tile` in column-major order: `values` get 0 at the gaps, and `flags` get 1 there and 0 elsewhere.
    ///
    /// `T` must be of double precision.
    pub(crate) fn read<T: Scalar>(
        missing: Option<Self>,
        tile: Tensor<'_>,
        values: &mut [T],
        flags: &mut [u8],
    ) {
        read_exact(tile, TensorMut::of_scalars(values, tile.shape()));
        flags.fill(0);
        match missing {
            None => (),
            Some(Self::Value(marker)) => mark_value(marker, tile.dtype(), values, flags),
            Some(Self::Mask(mask)) => {
                write(mask, 1.0, TensorMut::of_flags(flags, tile.shape()));
                mark_where(values, flags, |_| false);
            }
        }
    }

    /// A boolean array with plain axes that is true at the gaps of `a`.
    pub(crate) fn flags(self, cx: &Context, a: Tensor<'_>) -> Result<Array> {
        let (mut all, scratch) = (Array::zeros(DType::Bool, a.shape())?, Scratch::default());
        let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
            let (tile, missing) = (region.of(a), self.of(&region));
            let mut flags = Array::zeros(DType::Bool, tile.shape())?;
            scratch.lend(tile.count(), |values: &mut [C64]| {
                Self::read(Some(missing), tile, values, flags.bytes_mut());
                write(flags.view(), 1.0, targets.remove(0));
                Ok(())
            })
        };
        for_tiles(cx, a.shape(), 1 << 15, vec![all.view_mut()], &leaf, |(), ()| ())?;
        Ok(all)
    }
}

/// Makes gaps also of those `values` that equal `marker`. They were read from elements of type `dtype`.
pub(crate) fn mark_value<T: Scalar>(marker: f64, dtype: DType, values: &mut [T], flags: &mut [u8]) {
    if marker.is_nan() {
        return mark_where(values, flags, |value| value.re().is_nan() | value.im().is_nan());
    }
    let rounded = f64::from(marker as f32);
    let marker = T::real(if dtype.is_single() && rounded.is_finite() { rounded } else { marker });
    mark_where(values, flags, |value| value == marker);
}

fn mark_where<T: Scalar>(values: &mut [T], flags: &mut [u8], is_gap: impl Fn(T) -> bool) {
    vectorized(
        #[inline(always)]
        || {
            for (value, flag) in values.iter_mut().zip(flags) {
                let gap = (*flag != 0) | is_gap(*value);
                (*value, *flag) = (if gap { T::ZERO } else { *value }, u8::from(gap));
            }
        },
    );
}

impl<'a> Tensor<'a> {
    pub(crate) fn of_flags(flags: &'a [u8], shape: [usize; 3]) -> Self {
        Self::from_bytes(flags, DType::Bool, shape, super::Order::ColumnMajor).expect("one for each entry")
    }
}

impl<'a> TensorMut<'a> {
    pub(crate) fn of_flags(flags: &'a mut [u8], shape: [usize; 3]) -> Self {
        Self::from_bytes(flags, DType::Bool, shape, super::Order::ColumnMajor).expect("one for each entry")
    }
}
