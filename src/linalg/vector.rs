//! Loops over plain vectors, compiled for the widest instructions that the processor has.

use super::Scalar;

#[inline(always)]
pub(super) fn has_avx512() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Runs `f` with AVX-512 or AVX2 enabled where they exist. Mark the closure `#[inline(always)]`.
///
/// Rust neither fuses nor reorders floating-point operations, so the result is the same on each path.
#[inline(always)]
pub(crate) fn vectorized<R>(f: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512vl,avx512bw,avx512dq")]
        fn avx512<R>(f: impl FnOnce() -> R) -> R {
            f()
        }
        #[target_feature(enable = "avx2")]
        fn avx2<R>(f: impl FnOnce() -> R) -> R {
            f()
        }
        if has_avx512() {
            // SAFETY: the features were detected just above, and each implies `avx512f`.
            return unsafe { avx512(f) };
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the feature was detected just above.
            return unsafe { avx2(f) };
        }
    }
    f()
}

/// The sum of the squared magnitudes, in double precision.
pub(crate) fn energy<T: Scalar>(values: &[T]) -> f64 {
    let values: &[T::Real] = bytemuck::cast_slice(values);
    vectorized(
        #[inline(always)]
        || {
            // Four sums at once hide the latency of an addition, and the short one serves the end of a column.
            let (long, rest) = values.as_chunks::<32>();
            let (short, rest) = rest.as_chunks::<4>();
            let (mut lanes, mut few) = ([0.0; 32], [0.0; 4]);
            for chunk in long {
                for lane in 0..32 {
                    lanes[lane] += chunk[lane].abs2();
                }
            }
            for chunk in short {
                for lane in 0..4 {
                    few[lane] += chunk[lane].abs2();
                }
            }
            for half in [16, 8, 4] {
                for lane in 0..half {
                    lanes[lane] += lanes[lane + half];
                }
            }
            for value in rest {
                few[0] += value.abs2();
            }
            ((lanes[0] + few[0]) + (lanes[2] + few[2])) + ((lanes[1] + few[1]) + (lanes[3] + few[3]))
        },
    )
}

/// `target += factor * source`.
pub(crate) fn add_scaled<T: Scalar>(target: &mut [T], factor: f64, source: &[T]) {
    assert_eq!(target.len(), source.len());
    let factor = T::Real::real(factor);
    vectorized(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(target, source)| *target += source.times(factor)),
    );
}

/// Sets to zero the parts so small that their products would be subnormal.
pub(crate) fn flush_tiny<T: Scalar>(values: &mut [T]) {
    let values: &mut [T::Real] = bytemuck::cast_slice_mut(values);
    let tiny = T::Real::real(T::TINY).re();
    vectorized(
        #[inline(always)]
        || {
            values
                .iter_mut()
                .for_each(|value| *value = if value.re().abs() < tiny { Scalar::ZERO } else { *value })
        },
    );
}
