//! The DCT of tubes of length `p = r q` as two small matrix products, which take `r + 2q` multiplications
//! for each element in place of `p`.
//!
//! Cut a tube into `r` segments and reverse every other one. Entry `b` of segment `s` then has the angle
//! `φ ± θ` at frequency `k`, where `φ = 2π k ⌈s/2⌉ / r` and `θ = π k (2b + 1) / 2p`. So the first product sums over
//! the segments with `cos φ` and `sin φ`, which depend on `k mod r` alone, and the second sums over `b`.

use std::f64::consts::TAU;
use std::ops::Range;

use super::tube::dct_factor;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, MatMut, MatRef, Scalar, gemm};

pub(super) struct Factored<T> {
    inverse: bool,
    /// `r x r`: from the segments to the sums, which are those with `cos φ` and `sin φ` for `k = 0, 1, 1, 2, 2, ..`.
    across: Mat<T>,
    /// For each `k mod r`, from its one or two sums to its `q` frequencies.
    along: Vec<Mat<T>>,
}

impl<T: Scalar> Factored<T> {
    /// The best number of segments for tubes of length `p`, and the multiplications for each element.
    pub fn segments(p: usize) -> Option<(usize, usize)> {
        let divisors = (4..=p.min(256) / 2).filter(|&r| p.is_multiple_of(r));
        divisors.map(|r| (r, r + 2 * p / r)).min_by_key(|&(_, cost)| cost)
    }

    pub fn new(p: usize, r: usize, inverse: bool) -> Result<Self> {
        let (q, turn) =
            (p / r, |part: usize, whole: usize| (TAU * (part % whole) as f64 / whole as f64).sin_cos());
        let across = Mat::from_fn(r, r, |segment, sum| {
            let (sin, cos) = turn(sum.div_ceil(2) * segment.div_ceil(2), r);
            T::real(if sum == 0 || sum % 2 == 1 {
                cos
            } else if segment % 2 == 0 {
                -sin
            } else {
                sin
            })
        })?;
        let cosines = Mat::from_fn(4 * p, 1, |step, _| turn(step, 4 * p).1)?;
        let along = (0..r).map(|class| {
            // A sine is the cosine a quarter turn earlier, and the later classes have the earlier ones' sines negated.
            let shifts = [0, if 2 * class < r { 3 * p } else { p }];
            Mat::from_fn(sums(class, r).len() * q, q, |row, col| {
                let k = class + col * r;
                T::real(
                    dct_factor(k, p) * cosines.data()[(k * (2 * (row % q) + 1) + shifts[row / q]) % (4 * p)],
                )
            })
        });
        Ok(Self { inverse, across, along: along.collect::<Result<_>>()? })
    }

    /// Transforms the `tubes` rows of `input`, which it overwrites.
    pub fn apply(&self, cx: &Context, tubes: usize, input: &mut [T], output: &mut [T]) -> Result<()> {
        let (r, q) = (self.along.len(), self.along[0].cols());
        let (segment, frequencies) = (tubes * q, |class: usize| class * tubes..(class + 1) * tubes);
        let columns = |class: usize| sums(class, r).start * q..sums(class, r).end * q;
        if self.inverse {
            for (class, along) in self.along.iter().enumerate() {
                let (from, to) = (MatRef::new(input, r * tubes, q), MatMut::new(output, tubes, r * q));
                let beta = f64::from(2 * class > r);
                gemm(
                    cx,
                    1.0,
                    from.row_range(frequencies(class)),
                    along.t(),
                    beta,
                    to.col_range(columns(class)),
                )?;
            }
            gemm(
                cx,
                1.0,
                MatRef::new(output, segment, r),
                self.across.t(),
                0.0,
                MatMut::new(input, segment, r),
            )?;
            reflect(input, output, tubes, q);
            return Ok(());
        }
        reflect(input, output, tubes, q);
        gemm(cx, 1.0, MatRef::new(output, segment, r), &self.across, 0.0, MatMut::new(input, segment, r))?;
        for (class, along) in self.along.iter().enumerate() {
            let (from, to) = (MatRef::new(input, tubes, r * q), MatMut::new(output, r * tubes, q));
            gemm(cx, 1.0, from.col_range(columns(class)), along, 0.0, to.row_range(frequencies(class)))?;
        }
        Ok(())
    }
}

/// The sums that the frequencies with `k mod r = class` are made of. The sines of 0 and of `r/2` vanish.
fn sums(class: usize, r: usize) -> Range<usize> {
    let least = class.min(r - class);
    (2 * least).saturating_sub(1)..(2 * least + 1).min(r)
}

/// Copies columns of length `rows`, and reverses their order in every other segment of `q`.
fn reflect<T: Scalar>(from: &[T], to: &mut [T], rows: usize, q: usize) {
    for (j, column) in from.chunks_exact(rows).enumerate() {
        let place = if (j / q).is_multiple_of(2) { j } else { j / q * q + q - 1 - j % q };
        to[place * rows..][..rows].copy_from_slice(column);
    }
}
