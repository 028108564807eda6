//! How much memory each route takes, beside the input that it holds. The figures err on the high side.

use std::thread::available_parallelism;

use tsketch::{DType, Method, Operator, Options, Transform};

use crate::units::product;

/// The program itself, and the library's tiles.
const FIXED: usize = 32_000_000;
/// The stack and the BLAS buffer of a thread.
const PER_THREAD: usize = 6_000_000;
/// The elements that passes transform at a time.
const PIECE: usize = 1 << 22;
/// The columns with which passes start towards a tolerance.
const FIRST_WIDTH: usize = 32;
/// The columns of the sketch that estimates the error.
const ERROR_COLUMNS: usize = 12;

pub struct Need<'a> {
    pub shape: [usize; 3],
    pub dtype: DType,
    pub options: &'a Options<'a>,
}

fn sum(parts: &[usize]) -> usize {
    parts.iter().fold(0, |sum, &part| sum.saturating_add(part))
}

impl Need<'_> {
    fn threads(&self) -> usize {
        available_parallelism().map_or(1, usize::from).min(self.options.control.threads.unwrap_or(usize::MAX))
    }

    /// The bytes of one transformed element. The DFT of real data has half as many of twice the size.
    fn scalar(&self, single: bool) -> usize {
        let matrix =
            matches!(self.options.transform, Transform::Matrix(matrix) if matrix.dtype().is_complex());
        DType::floating(single, matrix || self.dtype.is_complex()).size()
    }

    /// The columns of a basis; `open` for a tolerance.
    fn width(&self, open: usize) -> usize {
        let spare = if self.options.method == Some(Method::Auto) { 6 } else { 0 };
        let width =
            self.options.rank.map_or(open, |rank| sum(&[rank, self.options.oversample.unwrap_or(spare)]));
        width.min(self.shape[0]).min(self.shape[1])
    }

    fn core(&self, width: usize) -> usize {
        self.options.core_size.unwrap_or(2 * width + 1)
    }

    /// What no route does without: the transform's matrix, its inverse and their work space are among it.
    fn base(&self) -> usize {
        let p = self.shape[2];
        let matrix = matches!(self.options.transform, Transform::U | Transform::Matrix(_));
        sum(&[FIXED, PER_THREAD * self.threads(), if matrix { product(&[p, p, 10, 16]) } else { 0 }])
    }

    /// The bytes of `copies` sets of factors, and of the work on the slices that the threads have in hand.
    fn factors(&self, width: usize, copies: usize, single: bool) -> usize {
        let [m, n, p] = self.shape;
        let slices = sum(&[product(&[copies, p]), 4 * self.threads().min(p)]);
        product(&[m + n + width, width, slices, self.scalar(single)])
    }

    /// The sketch, its transform and the factors, and the operators.
    pub fn sketch(&self) -> usize {
        let ([m, n, p], width, single) = (self.shape, self.width(0), self.dtype.is_single());
        let core = self.core(width);
        let beside = product(&[2, p, sum(&[product(&[core, core]), n * ERROR_COLUMNS])]);
        let operators = product(&[4, m + n, sum(&[width, core, ERROR_COLUMNS])]);
        sum(&[
            self.base(),
            self.factors(width, 3, single),
            product(&[sum(&[beside, operators]), self.scalar(single)]),
        ])
    }

    /// For passes whose sums take `sums` numbers. That tells how wide a tolerance has made the bases.
    pub fn passes(&self, sums: usize) -> usize {
        let [m, n, p] = self.shape;
        let seen = (sums * size_of::<f64>() / self.scalar(false) / p / m.max(n)).min(m.min(n));
        let piece = PIECE.max(p).min(product(&self.shape)) * self.scalar(false);
        sum(&[self.base(), piece, self.factors(self.width(FIRST_WIDTH).max(seen), 3, false)])
    }

    pub fn in_memory(&self) -> usize {
        let (Options { method, power_iters, operator, .. }, single) = (*self.options, self.dtype.is_single());
        let copy = product(&[product(&self.shape), self.scalar(single)]);
        let full = self.shape[0].min(self.shape[1]);
        match method {
            Some(Method::TwoSided) if power_iters.unwrap_or(0) == 0 && operator != Some(Operator::Count) => {
                self.sketch()
            }
            Some(Method::TwoSided | Method::TSketch) => sum(&[copy, self.sketch(), self.sketch()]),
            Some(Method::TSvd) => sum(&[
                self.base(),
                copy,
                self.factors(full, 0, single),
                self.factors(self.width(full), 2, single),
            ]),
            // `auto` holds a copy in single precision, and may turn to one in double.
            _ => sum(&[self.base(), copy, copy / 2, self.factors(self.width(full), 3, single)]),
        }
    }
}
