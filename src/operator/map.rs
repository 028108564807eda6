//! A sketching operator as a tall matrix M, applied from the right: `x M`.

use std::ops::Range;

use super::structured::Structured;
use super::{Operator, Random};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{Mat, MatMut, Operand, Scalar, gemm};
use crate::tensor::{Array, DType, read_exact, with_scalar};

const SPARSE_SIGN_ENTRIES: usize = 8;

/// Operators side by side. Their columns have about unit length, so sketches are no larger than their tensor.
pub(crate) struct Map {
    rows: usize,
    parts: Vec<Part>,
}

enum Part {
    Dense(Array),
    Structured(Structured),
}

impl Part {
    fn width(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.shape()[1],
            Self::Structured(operator) => operator.width,
        }
    }
}

/// Some of the operators of a [`Map`].
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    map: &'a Map,
    first: usize,
    width: usize,
}

impl Map {
    pub fn empty(rows: usize) -> Self {
        Self { rows, parts: Vec::new() }
    }

    pub fn dense(matrix: Array) -> Self {
        Self { rows: matrix.shape()[0], parts: vec![Part::Dense(matrix)] }
    }

    pub fn from_mat<T: Scalar>(matrix: Mat<T>) -> Self {
        Self::dense(Array::from_mat(matrix))
    }

    pub fn draw<T: Scalar>(
        cx: &Context,
        operator: Operator,
        random: Random,
        rows: usize,
        width: usize,
    ) -> Result<Self> {
        let limit = i32::MAX as usize;
        ensure!(
            width <= limit,
            Value,
            "a sketch size of {width} is beyond {limit}, the limit of a 32-bit BLAS"
        );
        match operator {
            _ if width == 0 => Ok(Self::empty(rows)),
            Operator::Gaussian => Ok(Self::from_mat(random.gaussian::<T>(cx, rows, width)?)),
            Operator::Srht => Self::structured::<T>(Structured::hadamard(random, rows, width)?),
            Operator::Count => Self::sparse::<T>(random, rows, width, 1),
            Operator::SparseSign => Self::sparse::<T>(random, rows, width, SPARSE_SIGN_ENTRIES),
        }
    }

    /// Has `entries` random signs in each row.
    pub fn sparse<T: Scalar>(random: Random, rows: usize, width: usize, entries: usize) -> Result<Self> {
        Self::structured::<T>(Structured::sparse(random, rows, width, entries)?)
    }

    fn structured<T: Scalar>(structured: Structured) -> Result<Self> {
        let rows = structured.rows;
        let part = if structured.pays() {
            Part::Structured(structured)
        } else {
            Part::Dense(Array::from_mat(structured.to_mat::<T>()?))
        };
        Ok(Self { rows, parts: vec![part] })
    }

    /// Puts `other` to the right. Dense neighbours become one matrix, so that data is packed once for both.
    pub fn beside(mut self, other: Self) -> Result<Self> {
        assert_eq!(self.rows, other.rows);
        for part in other.parts {
            match (self.parts.last_mut(), part) {
                (Some(Part::Dense(left)), Part::Dense(right)) if left.dtype() == right.dtype() => {
                    let mut both =
                        Array::zeros(left.dtype(), [self.rows, left.shape()[1] + right.shape()[1], 1])?;
                    let (first, second) = both.bytes_mut().split_at_mut(left.bytes().len());
                    first.copy_from_slice(left.bytes());
                    second.copy_from_slice(right.bytes());
                    *left = both;
                }
                (_, part) => self.parts.push(part),
            }
        }
        Ok(self)
    }

    pub fn width(&self) -> usize {
        self.parts.iter().map(Part::width).sum()
    }

    pub fn all(&self) -> Columns<'_> {
        self.columns(0..self.width())
    }

    /// The range must not cut through an operator that was put in as a whole.
    pub fn columns(&self, range: Range<usize>) -> Columns<'_> {
        assert!(range.end <= self.width());
        Columns { map: self, first: range.start, width: range.len() }
    }

    /// The given rows, which may repeat. Dense parts must be of type `T`.
    pub fn pick_rows<T: Scalar>(&self, rows: &[usize]) -> Result<Mat<T>> {
        let mut picked = Mat::zeros(rows.len(), self.width())?;
        let mut rest = picked.view_mut();
        for part in &self.parts {
            let (mut target, after) = rest.split_cols(part.width());
            match part {
                Part::Dense(matrix) => (0..part.width()).for_each(|j| {
                    let column = matrix.mat::<T>().col(j);
                    target.col_mut(j).iter_mut().zip(rows).for_each(|(entry, &row)| *entry = column[row]);
                }),
                Part::Structured(operator) => operator.write_rows(rows.iter().copied(), target),
            }
            rest = after;
        }
        Ok(picked)
    }

    /// The entries, formed.
    pub fn to_array(&self, dtype: DType) -> Result<Array> {
        let mut array = Array::zeros(dtype, [self.rows, self.width(), 1])?;
        let mut rest = array.view_mut();
        for part in &self.parts {
            let (target, after) = rest.split(1, part.width());
            match part {
                Part::Dense(matrix) => read_exact(matrix.view(), target),
                Part::Structured(operator) => {
                    with_scalar!(dtype, T => read_exact(Array::from_mat(operator.to_mat::<T>()?).view(), target));
                }
            }
            rest = after;
        }
        Ok(array)
    }
}

impl Columns<'_> {
    /// `x M`.
    pub fn apply<'a, T: Scalar>(self, cx: &Context, x: impl Into<Operand<'a, T>>) -> Result<Mat<T>> {
        let x = x.into();
        assert_eq!(x.cols(), self.map.rows);
        let mut out = Mat::zeros(x.rows(), self.width)?;
        self.accumulate(cx, 1.0, x, 0, out.view_mut())?;
        Ok(out)
    }

    /// `out += alpha x M`, with the rows of M from `first_row` on. `x` is plain or transposed.
    pub fn accumulate<T: Scalar>(
        self,
        cx: &Context,
        alpha: f64,
        x: Operand<'_, T>,
        first_row: usize,
        mut out: MatMut<'_, T>,
    ) -> Result<()> {
        assert_eq!(out.cols(), self.width);
        let mut start = 0;
        for part in &self.map.parts {
            let shared = start.max(self.first)..(start + part.width()).min(self.first + self.width);
            if !shared.is_empty() {
                let out = out.reborrow().col_range(shared.start - self.first..shared.end - self.first);
                let (rows, cols) =
                    (first_row..first_row + x.cols(), shared.start - start..shared.end - start);
                match part {
                    Part::Dense(matrix) if matrix.dtype() == DType::of::<T>() => {
                        gemm(cx, alpha, x, matrix.mat().block(rows, cols), 1.0, out)?;
                    }
                    Part::Dense(matrix) => {
                        let block =
                            Array::converted(matrix.view().along(0, rows).along(1, cols), DType::of::<T>())?;
                        gemm(cx, alpha, x, block.mat(), 1.0, out)?;
                    }
                    Part::Structured(operator) => {
                        assert_eq!(cols.len(), operator.width);
                        operator.accumulate(cx, alpha, x, first_row, out)?;
                    }
                }
            }
            start += part.width();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{C64, product};
    use crate::operator::Purpose;

    #[test]
    fn fast_application_equals_the_product_with_the_formed_matrix() {
        let (cx, random) = (Context::new(1), Random::new(7, Purpose::Omega));
        for &operator in Operator::ALL {
            for (rows, width, first, used) in [(700, 130, 0, 700), (700, 300, 255, 301), (100, 140, 3, 90)] {
                let map = Map::draw::<C64>(&cx, operator, random, rows, width).unwrap();
                let formed = map.to_array(DType::Complex128).unwrap();
                let x = Mat::from_fn(150, used, |i, j| C64::new((i * j % 11) as f64, (i + j) as f64 % 5.0))
                    .unwrap();
                let expected = product(&cx, &x, formed.mat::<C64>().row_range(first..first + used)).unwrap();
                for x in [(&x).into(), x.t().to_mat().unwrap().t()] {
                    let mut found = expected.view().to_mat().unwrap();
                    map.all().accumulate(&cx, -1.0, x, first, found.view_mut()).unwrap();
                    assert!(
                        found.view().energy() < 1e-26 * expected.view().energy(),
                        "{operator} {rows} {width}"
                    );
                }
            }
        }
    }

    #[test]
    fn structured_operators_match_their_definitions() {
        let (cx, random) = (Context::new(1), Random::new(1, Purpose::Psi));
        let form = |operator| {
            Map::draw::<f64>(&cx, operator, random, 64, 20).unwrap().to_array(DType::Float64).unwrap()
        };
        for (operator, entries) in [(Operator::Count, 1), (Operator::SparseSign, 8), (Operator::Srht, 20)] {
            let matrix = form(operator);
            let in_row = |i: usize| (0..20).filter(|&j| matrix.mat::<f64>().col(j)[i] != 0.0).count();
            assert!((0..64).all(|i| in_row(i) == entries), "{operator}");
        }
        let srht = form(Operator::Srht);
        let gram = product(&cx, srht.mat::<f64>().t(), srht.mat()).unwrap();
        assert_eq!(gram.data(), Mat::<f64>::diagonal(&[1.0; 20]).unwrap().data());
    }
}
