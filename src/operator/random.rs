//! Random numbers by address: each column has its own stream, so threads cannot change what is drawn.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, MatMut, Scalar, vectorized};

/// What a random matrix is for. Each purpose has numbers of its own.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Omega = 1,
    Upsilon,
    Phi,
    Psi,
    Theta,
    /// Columns that subspace iteration adds to its basis.
    Widening,
}

/// The address of one random matrix.
#[derive(Clone, Copy)]
pub(crate) struct Random {
    key: [u64; 4],
}

impl Random {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self { key: [seed, purpose as u64, 0, 0] }
    }

    /// One of many independent matrices with this purpose.
    pub fn variant(mut self, index: usize) -> Self {
        self.key[2] = index as u64 + 1;
        self
    }

    /// The noise that the safeguard adds to the operator at this address.
    pub(super) fn noise(mut self) -> Self {
        self.key[3] = 1;
        self
    }

    pub(super) fn stream(self, index: usize) -> ChaCha8Rng {
        let mut rng = ChaCha8Rng::from_seed(bytemuck::cast(self.key));
        rng.set_stream(index as u64);
        rng
    }

    /// Real normal entries, scaled so that columns have about unit length.
    pub fn gaussian<T: Scalar>(self, cx: &Context, rows: usize, cols: usize) -> Result<Mat<T>> {
        let (mut matrix, scale) = (Mat::zeros(rows, cols)?, (rows as f64).sqrt().recip());
        self.by_columns(cx, 0, matrix.view_mut(), &|rng, column| {
            column.fill_with(|| T::real(scale * rng.sample::<f64, _>(StandardNormal)));
        })?;
        Ok(matrix)
    }

    /// Adds real uniform noise, in columns of about the given length. It is cheaper to draw than normal noise.
    pub fn add_noise<T: Scalar>(self, cx: &Context, matrix: MatMut<'_, T>, length: f64) -> Result<()> {
        let scale = length * (3.0 / matrix.rows() as f64).sqrt() / 2f64.powi(31);
        self.by_columns(cx, 0, matrix, &|rng, column| {
            let mut words = [0i32; 64];
            for chunk in column.chunks_mut(words.len()) {
                rng.fill(&mut words[..]);
                chunk
                    .iter_mut()
                    .zip(words)
                    .for_each(|(value, word)| *value += T::real(scale * f64::from(word)));
            }
        })
    }

    /// As `add_noise` from one stream and with one byte for each entry, which is several times cheaper still.
    pub fn add_rough_noise<T: Scalar>(self, mut matrix: MatMut<'_, T>, length: f64) {
        let scale = T::Real::real(length * (3.0 / matrix.rows() as f64).sqrt() / 128.0);
        let (mut rng, mut bytes) = (self.stream(0), [0u8; 256]);
        for j in 0..matrix.cols() {
            for chunk in matrix.col_mut(j).chunks_mut(bytes.len()) {
                rng.fill(&mut bytes[..chunk.len()]);
                let pairs = chunk.iter_mut().zip(&bytes);
                vectorized(
                    #[inline(always)]
                    || {
                        pairs.for_each(|(value, &byte)| {
                            *value += T::real(f64::from(byte) - 127.5).times(scale)
                        })
                    },
                );
            }
        }
    }

    fn by_columns<T: Scalar>(
        self,
        cx: &Context,
        first: usize,
        mut matrix: MatMut<'_, T>,
        fill: &(dyn Fn(&mut ChaCha8Rng, &mut [T]) + Sync),
    ) -> Result<()> {
        let cols = matrix.cols();
        if cols > 1 && matrix.rows() * cols > 1 << 14 {
            let (left, right) = matrix.split_cols(cols / 2);
            let halves = cx.join(
                || self.by_columns(cx, first, left, fill),
                || self.by_columns(cx, first + cols / 2, right, fill),
            );
            return halves.map(drop);
        }
        (0..cols).for_each(|j| fill(&mut self.stream(first + j), matrix.col_mut(j)));
        cx.spend(0.0)
    }
}
