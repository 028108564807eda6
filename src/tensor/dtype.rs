//! Element types.

use bytemuck::Pod;
use num_complex::Complex;

use crate::linalg::Scalar;
use crate::named::named_enum;

named_enum! {
    /// The type of a tensor's elements, in the machine's byte order.
    #[non_exhaustive]
    DType as "dtype" {
        /// `f64`
        Float64 = 1 "float64",
        /// `f32`
        Float32 = 2 "float32",
        /// A pair of `f64`
        Complex128 = 3 "complex128",
        /// A pair of `f32`
        Complex64 = 4 "complex64",
        /// `u8`
        Uint8 = 5 "uint8",
        /// `u16`
        Uint16 = 6 "uint16",
        /// `u32`
        Uint32 = 7 "uint32",
        /// `u64`
        Uint64 = 8 "uint64",
        /// `i8`
        Int8 = 9 "int8",
        /// `i16`
        Int16 = 10 "int16",
        /// `i32`
        Int32 = 11 "int32",
        /// `i64`
        Int64 = 12 "int64",
        /// One byte: 0, or anything else for 1
        Bool = 13 "bool",
    }
}

impl DType {
    /// The bytes of one element.
    pub fn size(self) -> usize {
        with_element!(self, E => size_of::<E>())
    }

    /// Whether elements have an imaginary part.
    pub fn is_complex(self) -> bool {
        matches!(self, Self::Complex64 | Self::Complex128)
    }

    /// Whether results for this type are in single precision.
    pub fn is_single(self) -> bool {
        matches!(self, Self::Float32 | Self::Complex64)
    }

    /// The floating-point type of the given kind.
    pub fn floating(single: bool, complex: bool) -> Self {
        match (single, complex) {
            (false, false) => Self::Float64,
            (true, false) => Self::Float32,
            (false, true) => Self::Complex128,
            (true, true) => Self::Complex64,
        }
    }

    /// The type in which elements of this type are computed with.
    pub(crate) fn working(self) -> Self {
        Self::floating(self.is_single(), self.is_complex())
    }

    pub(crate) fn epsilon(self) -> f64 {
        with_scalar!(self.working(), T => <T as Scalar>::EPSILON)
    }

    /// The largest finite value of the working type.
    pub(crate) fn largest(self) -> f64 {
        if self.is_single() { f32::MAX.into() } else { f64::MAX }
    }

    pub(crate) fn of<T: Scalar>() -> Self {
        Self::floating(size_of::<T::Real>() == 4, T::COMPLEX)
    }
}

/// A Rust type that tensors can hold: the integers up to 64 bits, `f32`, `f64` and their complex forms.
pub trait Element: sealed::Convert {
    /// Its type tag.
    const DTYPE: DType;
}

pub(super) mod sealed {
    /// The way between an element and a pair of `f64`.
    pub trait Convert: super::Pod + Send + Sync {
        /// Whether values can be tiny, huge or not finite.
        const FLOATING: bool;
        fn parts(self) -> (f64, f64);
        /// An integer type rounds, ties to even, and clamps.
        fn from_parts(re: f64, im: f64) -> Self;
    }
}

/// `f64::round_ties_even` is a library call on baseline x86-64; adding 2^52 rounds in the same way.
#[inline(always)]
fn round(value: f64) -> f64 {
    const SHIFT: f64 = (1u64 << 52) as f64;
    if value.abs() < SHIFT { (value.abs() + SHIFT - SHIFT).copysign(value) } else { value }
}

macro_rules! elements {
    ($floating:literal, $parts:expr, $from:expr; $($t:ty => $dtype:ident),+) => {$(
        impl Element for $t {
            const DTYPE: DType = DType::$dtype;
        }

        impl sealed::Convert for $t {
            const FLOATING: bool = $floating;
            #[inline(always)]
            fn parts(self) -> (f64, f64) {
                ($parts as fn(Self) -> (f64, f64))(self)
            }
            #[inline(always)]
            fn from_parts(re: f64, im: f64) -> Self {
                ($from as fn(f64, f64) -> Self)(re, im)
            }
        }
    )+};
}

elements!(
    false, |value| (value as f64, 0.0), |re, _| round(re) as _;
    u8 => Uint8, u16 => Uint16, u32 => Uint32, u64 => Uint64, i8 => Int8, i16 => Int16, i32 => Int32, i64 => Int64
);
elements!(
    true, |value| (value.re(), value.im()), Scalar::new;
    f32 => Float32, f64 => Float64, Complex<f32> => Complex64, Complex<f64> => Complex128
);

/// A boolean for which every byte is valid.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Flag(u8);

// SAFETY: it is a plain byte.
unsafe impl bytemuck::Zeroable for Flag {}
// SAFETY: it is a plain byte.
unsafe impl Pod for Flag {}

elements!(false, |flag| (f64::from(flag.0.min(1)), 0.0), |re, _| Flag(u8::from(re > 0.5)); Flag => Bool);

/// Evaluates `$body` with `$t` standing for the Rust type of any `$dtype`.
macro_rules! with_element {
    ($dtype:expr, $t:ident => $body:expr) => {
        $crate::tensor::dtype::with_element!(
            @ $dtype, $t, $body;
            Float64 f64, Float32 f32, Complex128 $crate::linalg::C64, Complex64 $crate::linalg::C32,
            Uint8 u8, Uint16 u16, Uint32 u32, Uint64 u64, Int8 i8, Int16 i16, Int32 i32, Int64 i64,
            Bool $crate::tensor::dtype::Flag
        )
    };
    (@ $dtype:expr, $t:ident, $body:expr; $($variant:ident $type:ty),+) => {
        match $dtype {
            $($crate::tensor::DType::$variant => {
                type $t = $type;
                $body
            })+
        }
    };
}

/// Evaluates `$body` with `$t` standing for the `Scalar` of a floating-point `$dtype`.
macro_rules! with_scalar {
    ($dtype:expr, $t:ident => $body:expr) => {
        $crate::tensor::with_scalar!(
            @ $dtype, $t, $body;
            Float64 f64, Float32 f32, Complex128 $crate::linalg::C64, Complex64 $crate::linalg::C32
        )
    };
    (@ $dtype:expr, $t:ident, $body:expr; $($variant:ident $type:ty),+) => {
        match $dtype {
            $($crate::tensor::DType::$variant => {
                type $t = $type;
                $body
            })+
            other => unreachable!("{other} is no floating-point type"),
        }
    };
}

pub(super) use with_element;
pub(crate) use with_scalar;
