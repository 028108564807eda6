//! Elements as files store them, and as numbers.

use tsketch::{DType, npy};

use crate::failure::{Result, ensure, fail};

/// Evaluates `$body` with `$t` standing for the Rust type of one real part of `$dtype`.
macro_rules! with_part {
    ($dtype:expr, $t:ident => $body:expr) => {
        with_part!(
            @ $dtype, $t, $body;
            Float64 f64, Complex128 f64, Float32 f32, Complex64 f32, Bool u8, Uint8 u8, Uint16 u16,
            Uint32 u32, Uint64 u64, Int8 i8, Int16 i16, Int32 i32, Int64 i64
        )
    };
    (@ $dtype:expr, $t:ident, $body:expr; $($variant:ident $type:ty),+) => {
        match $dtype {
            $(DType::$variant => {
                type $t = $type;
                $body
            })+
            other => unreachable!("no reader yields {other}"),
        }
    };
}

/// The bytes of the real part.
pub fn part_size(dtype: DType) -> usize {
    dtype.size() >> usize::from(dtype.is_complex())
}

pub fn is_integer(dtype: DType) -> bool {
    dtype != DType::floating(dtype.is_single(), dtype.is_complex())
}

/// How many numbers to convert at a time, so that they stay in the cache.
pub const BATCH: usize = 1 << 11;

/// Reads as many real numbers, or parts of complex ones, as `values` takes.
#[allow(clippy::unnecessary_cast, reason = "one of the types is f64 itself")]
pub fn widen(dtype: DType, bytes: &[u8], values: &mut [f64]) {
    with_part!(dtype, T => {
        for (value, bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
            *value = T::from_le_bytes(*bytes) as f64;
        }
    });
    if dtype == DType::Bool {
        values.iter_mut().for_each(|value| *value = value.min(1.0));
    }
}

/// Writes real numbers, or parts of complex ones. For integers they are rounded and clamped.
#[allow(clippy::unnecessary_cast, reason = "one of the types is f64 itself")]
pub fn narrow(dtype: DType, values: &[f64], bytes: &mut [u8]) {
    let half = if is_integer(dtype) { 0.5f64.next_down() } else { 0.0 };
    with_part!(dtype, T => {
        for (value, bytes) in values.iter().zip(bytes.as_chunks_mut().0) {
            // The cast cuts off the fraction, and `round` would be a call on most processors.
            *bytes = ((value + half.copysign(*value)) as T).to_le_bytes();
        }
    });
    if dtype == DType::Bool {
        bytes[..values.len()].iter_mut().for_each(|byte| *byte = u8::from(*byte > 0));
    }
}

/// The element that `bytes` starts with; its real part if it is complex.
pub fn get(dtype: DType, bytes: &[u8]) -> f64 {
    let mut value = [0.0];
    widen(dtype, bytes, &mut value);
    value[0]
}

/// The number of `dtype` that is nearest to `value`.
pub fn nearest(dtype: DType, value: f64) -> f64 {
    let mut bytes = [0; 8];
    narrow(dtype, &[value], &mut bytes);
    get(dtype, &bytes)
}

pub fn swap_bytes(bytes: &mut [u8], size: usize) {
    fn each<const N: usize>(bytes: &mut [u8], swap: impl Fn([u8; N]) -> [u8; N]) {
        bytes.as_chunks_mut().0.iter_mut().for_each(|part| *part = swap(*part));
    }
    match size {
        1 => {}
        2 => each(bytes, |part| u16::from_be_bytes(part).to_le_bytes()),
        4 => each(bytes, |part| u32::from_be_bytes(part).to_le_bytes()),
        8 => each(bytes, |part| u64::from_be_bytes(part).to_le_bytes()),
        _ => bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse),
    }
}

/// How a file stores its elements.
#[derive(Clone, Copy)]
pub struct Encoding {
    /// The type that they are read as.
    pub dtype: DType,
    /// The bytes of one element in the file.
    pub size: usize,
    big_endian: bool,
}

impl Encoding {
    pub const HALF: Self = Self { dtype: DType::Float32, size: 2, big_endian: false };
    pub const DOUBLE: Self = Self { dtype: DType::Float64, size: 8, big_endian: false };

    pub fn plain(dtype: DType, big_endian: bool) -> Self {
        Self { dtype, size: dtype.size(), big_endian: big_endian && dtype.size() > 1 }
    }

    /// From NumPy's name, such as `>u2`.
    pub fn from_descr(descr: &str) -> Result<Self> {
        let (name, big_endian) = (descr.trim_start_matches(['<', '>', '=', '|']), descr.starts_with('>'));
        // NumPy, too, takes a long double to be that of the machine it runs on.
        let extended = cfg!(target_arch = "x86_64") && !big_endian;
        Ok(match (DType::ALL.iter().find(|&&dtype| npy::descr(dtype)[1..] == *name), name) {
            (Some(&dtype), _) => Self::plain(dtype, big_endian),
            (_, "f2") => Self { big_endian, ..Self::HALF },
            (_, "f16") if extended => Self { dtype: DType::Float64, size: 16, big_endian },
            (_, "c32") if extended => Self { dtype: DType::Complex128, size: 32, big_endian },
            _ => fail!(
                Input,
                "its elements have type {descr}, which is not read; save numbers, such as a.astype(float)"
            ),
        })
    }

    pub fn name(self) -> &'static str {
        match (self.dtype, self.size) {
            (DType::Float32, 2) => "float16",
            (DType::Float64, 16) => "float128",
            (DType::Complex128, 32) => "complex256",
            (dtype, _) => dtype.name(),
        }
    }

    /// Whether the library reads the stored bytes as they are.
    pub fn is_native(self) -> bool {
        self.size == self.dtype.size() && !self.big_endian
    }

    /// Turns the `count` stored elements at the start of `bytes` into elements of `dtype`, in place.
    pub fn decode(self, bytes: &mut [u8], count: usize) -> Result<()> {
        let parts = count << usize::from(self.dtype.is_complex());
        let stored = self.size >> usize::from(self.dtype.is_complex());
        if self.big_endian {
            swap_bytes(&mut bytes[..parts * stored], stored);
        }
        match (stored, part_size(self.dtype)) {
            (2, 4) => (0..parts).rev().for_each(|i| {
                let value = half::f16::from_le_bytes([bytes[2 * i], bytes[2 * i + 1]]);
                bytes[4 * i..][..4].copy_from_slice(&value.to_f32().to_le_bytes());
            }),
            (16, 8) => {
                for i in 0..parts {
                    let value = extended(bytemuck::pod_read_unaligned(&bytes[16 * i..][..16]))?;
                    bytes[8 * i..][..8].copy_from_slice(&value.to_le_bytes());
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The stored number that `bytes` starts with, as a header has them; NaN if they are too few.
    pub fn number(self, bytes: &[u8]) -> f64 {
        let (mut element, Some(stored)) = ([0; 32], bytes.get(..self.size)) else { return f64::NAN };
        element[..self.size].copy_from_slice(stored);
        self.decode(&mut element, 1).map_or(f64::NAN, |()| get(self.dtype, &element))
    }

    /// The bytes that `decode` needs for one element.
    pub fn room(self) -> usize {
        self.size.max(self.dtype.size())
    }
}

/// The 80-bit number of the x87, whose padding may hold anything.
fn extended(bits: u128) -> Result<f64> {
    let (mantissa, exponent, negative) = (bits as u64, (bits >> 64) as i32 & 0x7fff, bits >> 79 & 1 == 1);
    ensure!(
        exponent == 0 || mantissa >> 63 == 1,
        Input,
        "its long doubles are those of another kind of processor; save a.astype(float) there"
    );
    // Two steps keep the power of two in range for subnormal results.
    let (power, fraction) = (exponent - 16383, mantissa as f64 / 2f64.powi(63));
    let size = fraction * 2f64.powi(power / 2) * 2f64.powi(power - power / 2);
    Ok(if negative { -size } else { size })
}
