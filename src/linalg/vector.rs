//! Loops over plain vectors, compiled for the widest instructions that the processor has.

use super::Scalar;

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
        if is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
        {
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
            let (chunks, rest) = values.as_chunks::<16>();
            let mut lanes = [0.0; 16];
            for chunk in chunks {
                for (lane, value) in lanes.iter_mut().zip(chunk) {
                    *lane += value.abs2();
                }
            }
            for (lane, value) in lanes.iter_mut().zip(rest) {
                *lane += value.abs2();
            }
            for half in [8, 4, 2, 1] {
                for lane in 0..half {
                    lanes[lane] += lanes[lane + half];
                }
            }
            lanes[0]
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
