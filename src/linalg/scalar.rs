//! The four number types behind one trait, so that each algorithm is written once.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use bytemuck::Pod;
use num_complex::Complex;

use super::routines::Routines;

pub(crate) type C32 = Complex<f32>;
pub(crate) type C64 = Complex<f64>;

/// `f32`, `f64` or a complex form of them.
pub(crate) trait Scalar:
    Routines
    + Pod
    + Send
    + Sync
    + PartialEq
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + AddAssign
{
    /// The real type of the same precision.
    type Real: Scalar;
    const COMPLEX: bool;
    const ZERO: Self;
    const EPSILON: f64;
    /// The square root of the smallest normal number: products of larger values are never subnormal.
    const TINY: f64;
    /// The real operations in one multiplication and addition.
    const FLOPS: f64 = if Self::COMPLEX { 8.0 } else { 2.0 };

    /// A real type drops `im`.
    fn new(re: f64, im: f64) -> Self;
    fn re(self) -> f64;
    fn im(self) -> f64;
    fn conj(self) -> Self;
    fn times(self, factor: Self::Real) -> Self;

    #[inline(always)]
    fn real(re: f64) -> Self {
        Self::new(re, 0.0)
    }

    #[inline(always)]
    fn abs2(self) -> f64 {
        if Self::COMPLEX { self.re() * self.re() + self.im() * self.im() } else { self.re() * self.re() }
    }

    /// Multiplies in double precision, so `factor` need not fit the type.
    #[inline(always)]
    fn scaled<U: Scalar>(self, factor: f64) -> U {
        U::new(self.re() * factor, self.im() * factor)
    }

    #[inline(always)]
    fn cast<U: Scalar>(self) -> U {
        U::new(self.re(), self.im())
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        self.re().is_finite() & self.im().is_finite()
    }
}

macro_rules! scalars {
    ($real:ty, $tiny:literal) => {
        impl Scalar for $real {
            type Real = $real;
            const COMPLEX: bool = false;
            const ZERO: Self = 0.0;
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const TINY: f64 = $tiny;

            #[inline(always)]
            fn new(re: f64, _: f64) -> Self {
                re as $real
            }
            #[inline(always)]
            fn re(self) -> f64 {
                f64::from(self)
            }
            #[inline(always)]
            fn im(self) -> f64 {
                0.0
            }
            #[inline(always)]
            fn conj(self) -> Self {
                self
            }
            #[inline(always)]
            fn times(self, factor: $real) -> Self {
                self * factor
            }
        }

        impl Scalar for Complex<$real> {
            type Real = $real;
            const COMPLEX: bool = true;
            const ZERO: Self = Complex::new(0.0, 0.0);
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const TINY: f64 = $tiny;

            #[inline(always)]
            fn new(re: f64, im: f64) -> Self {
                Complex::new(re as $real, im as $real)
            }
            #[inline(always)]
            fn re(self) -> f64 {
                f64::from(self.re)
            }
            #[inline(always)]
            fn im(self) -> f64 {
                f64::from(self.im)
            }
            #[inline(always)]
            fn conj(self) -> Self {
                Complex::new(self.re, -self.im)
            }
            #[inline(always)]
            fn times(self, factor: $real) -> Self {
                self * factor
            }
        }
    };
}

scalars!(f32, 1.1e-19);
scalars!(f64, 1.5e-154);
