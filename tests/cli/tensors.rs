//! Tensors of any order, with NaN at their gaps, and the round trip that shows what a file is read as.

use tsketch::npy::Header;

use crate::files::npy_header;
use crate::harness::*;

/// Real and imaginary parts, with the last index running fastest.
#[derive(Clone, Debug)]
pub struct Values {
    pub shape: Vec<usize>,
    pub pairs: Vec<[f64; 2]>,
}

impl Values {
    pub fn from_fn(shape: &[usize], value: impl Fn(&[usize]) -> f64) -> Self {
        let index = |flat: usize| {
            (0..shape.len())
                .map(|axis| flat / shape[axis + 1..].iter().product::<usize>() % shape[axis])
                .collect::<Vec<_>>()
        };
        Self {
            shape: shape.into(),
            pairs: (0..shape.iter().product()).map(|flat| [value(&index(flat)), 0.0]).collect(),
        }
    }

    /// Whole numbers below 120 without any symmetry.
    pub fn sample(shape: &[usize]) -> Self {
        Self::from_fn(shape, |index| (index.iter().fold(1, |sum, i| sum * (i + 3) + 7 * i * i) % 120) as f64)
    }

    /// From a `.npy` of float64 or complex128 in C order.
    pub fn from_npy(file: &[u8]) -> Self {
        let (header, start) = Header::read(&mut &file[..]).unwrap();
        let numbers: Vec<_> =
            file[start..].as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
        let pairs = match header.descr.as_str() {
            "<f8" => numbers.iter().map(|&real| [real, 0.0]).collect(),
            "<c16" => numbers.as_chunks().0.to_vec(),
            other => panic!("the type is {other}"),
        };
        Self { shape: header.shape, pairs }
    }

    pub fn npy(&self, descr: &str) -> Vec<u8> {
        let elements = self.pairs.iter().flat_map(|pair| crate::files::encode(pair[0], descr));
        npy_header(1, descr, false, &self.shape).into_iter().chain(elements).collect()
    }

    pub fn at(&self, index: &[usize]) -> f64 {
        self.pairs[index.iter().zip(&self.shape).fold(0, |flat, (i, extent)| flat * extent + i)][0]
    }

    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(&self.shape, |index| change(self.at(index)))
    }

    /// The indices from `start` on along `axis`.
    pub fn rest(&self, axis: usize, start: usize) -> Self {
        let inner: usize = self.shape[axis + 1..].iter().product();
        let pairs = self.pairs.chunks(inner * self.shape[axis]).flat_map(|outer| &outer[inner * start..]);
        let mut shape = self.shape.clone();
        shape[axis] -= start;
        Self { shape, pairs: pairs.copied().collect() }
    }

    pub fn gaps(&self) -> usize {
        self.pairs.iter().filter(|pair| pair[0].is_nan()).count()
    }

    /// The gaps must be the same, and the other elements near, as a share of the largest.
    pub fn assert_near(&self, other: &Self, within: f64, case: &str) {
        assert_eq!(self.shape, other.shape, "{case}");
        let within = within * other.pairs.iter().fold(0.0f64, |peak, pair| peak.max(pair[0].abs()));
        let near = |(a, b): (&[f64; 2], &[f64; 2])| {
            (a[0].is_nan() && b[0].is_nan()) || (a[0] - b[0]).hypot(a[1] - b[1]) <= within
        };
        let far = self.pairs.iter().zip(&other.pairs).position(|pair| !near(pair));
        assert_eq!(far.map(|at| (at, self.pairs[at], other.pairs[at])), None, "{case}");
    }
}

impl Folder {
    /// What `reconstruct` gives for these arguments, as float64 or complex128.
    pub fn values(&self, arguments: &str, complex: bool) -> Values {
        let dtype = if complex { "complex128" } else { "float64" };
        Values::from_npy(
            &self.succeeds(&format!("reconstruct {arguments} -o - --format npy --dtype {dtype}")).stdout,
        )
    }

    /// What `input` is read as, by way of a result of full rank; and the notes.
    pub fn round_trip(&self, input: &str, complex: bool) -> (Values, String) {
        let notes = stderr(&self.succeeds(&format!("approximate {input} -k 999 -o exact.npz --threads 2")));
        (self.values("exact.npz", complex), notes)
    }
}
