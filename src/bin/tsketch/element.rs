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

/// The real number at the start of `bytes`.
#[inline(always)]
pub fn get(dtype: DType, bytes: &[u8]) -> f64 {
    let value = with_part!(dtype, T => bytemuck::pod_read_unaligned::<T>(&bytes[..size_of::<T>()]) as f64);
    if dtype == DType::Bool { value.min(1.0) } else { value }
}

/// Puts a real number at the start of `bytes`.
pub fn put(dtype: DType, value: f64, bytes: &mut [u8]) {
    let value = if is_integer(dtype) { value.round() } else { value };
    with_part!(dtype, T => bytes[..size_of::<T>()].copy_from_slice(&(value as T).to_le_bytes()));
}

/// The element that `bytes` holds; its magnitude if it is complex.
pub fn value(dtype: DType, bytes: &[u8]) -> f64 {
    let real = get(dtype, bytes);
    if dtype.is_complex() { real.hypot(get(dtype, &bytes[part_size(dtype)..])) } else { real }
}

/// The largest magnitude among elements that follow each other.
#[allow(clippy::unnecessary_cast, reason = "one of the types is f64 itself")]
pub fn peak(dtype: DType, bytes: &[u8]) -> f64 {
    // Independent maxima let the compiler use vector instructions, so the scan keeps up with memory.
    const LANES: usize = 16;
    let (mut lanes, mut rest) = ([0.0; LANES], bytes);
    if !dtype.is_complex() && dtype != DType::Bool {
        with_part!(dtype, T => {
            let groups = bytes.chunks_exact(size_of::<[T; LANES]>());
            rest = groups.remainder();
            for group in groups.map(bytemuck::pod_read_unaligned::<[T; LANES]>) {
                for (lane, size) in lanes.iter_mut().zip(group.map(|value| (value as f64).abs())) {
                    *lane = if size > *lane { size } else { *lane };
                }
            }
        });
    }
    rest.chunks_exact(dtype.size()).map(|bytes| value(dtype, bytes).abs()).chain(lanes).fold(0.0, f64::max)
}

pub fn swap_bytes(bytes: &mut [u8], size: usize) {
    match size {
        1 => {}
        2 => bytes.as_chunks_mut::<2>().0.iter_mut().for_each(|part| part.reverse()),
        4 => bytes.as_chunks_mut::<4>().0.iter_mut().for_each(|part| part.reverse()),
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
