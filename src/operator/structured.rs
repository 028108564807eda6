//! Operators that are applied without being formed: sparse ones, and the SRHT.

use std::ops::Range;

use rand::RngExt;

use super::Random;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Buffer, Form, Mat, MatMut, Operand, Scalar, vectorized};

/// Rows of the sketched matrix that are worked on together, as one vector.
const LANES: usize = 16;
type Lanes<T> = [T; LANES];

/// A `rows x width` matrix whose non-zero entries all have the same magnitude.
pub(super) struct Structured {
    pub rows: usize,
    pub width: usize,
    magnitude: f64,
    pattern: Pattern,
}

enum Pattern {
    /// For each row, `per_row` words: twice a column, plus one for a negative entry.
    Sparse { per_row: usize, entries: Buffer },
    /// A byte for each row that is 1 for a negative sign, and the chosen columns of the Hadamard matrix.
    Hadamard { signs: Buffer, columns: Vec<usize> },
}

impl Structured {
    pub fn sparse(random: Random, rows: usize, width: usize, per_row: usize) -> Result<Self> {
        let (per_row, mut rng) = (per_row.min(width), random.stream(0));
        let mut entries = Buffer::zeroed(&[rows, per_row, size_of::<u32>()])?;
        for row in entries.as_mut_slice::<u32>().chunks_exact_mut(per_row) {
            let mut filled = 0;
            while filled < per_row {
                row[filled] = rng.random_range(0..2 * width as u32);
                filled += usize::from(row[..filled].iter().all(|entry| entry >> 1 != row[filled] >> 1));
            }
        }
        let magnitude = (width as f64 / (rows * per_row) as f64).sqrt();
        Ok(Self { rows, width, magnitude, pattern: Pattern::Sparse { per_row, entries } })
    }

    /// The first rows of an SRHT of the next power of two. Columns repeat only once all are taken.
    pub fn hadamard(random: Random, rows: usize, width: usize) -> Result<Self> {
        let (order, mut rng) = (rows.next_power_of_two(), random.stream(0));
        let mut signs = Buffer::zeroed(&[rows])?;
        signs.as_mut_slice::<u8>().fill_with(|| u8::from(rng.random::<bool>()));
        let mut deck = Buffer::zeroed(&[order.max(width), size_of::<usize>()])?;
        let deck = deck.as_mut_slice::<usize>();
        deck.iter_mut().enumerate().for_each(|(i, card)| *card = i % order);
        (0..width.min(order)).for_each(|i| deck.swap(i, rng.random_range(i as u64..order as u64) as usize));
        let pattern = Pattern::Hadamard { signs, columns: deck[..width].to_vec() };
        Ok(Self { rows, width, magnitude: (rows as f64).sqrt().recip(), pattern })
    }

    /// Below this width gemm on the formed matrix is faster.
    pub fn pays(&self) -> bool {
        self.width >= if matches!(self.pattern, Pattern::Sparse { per_row: 1, .. }) { 24 } else { 96 }
    }

    pub fn to_mat<T: Scalar>(&self) -> Result<Mat<T>> {
        let mut matrix = Mat::zeros(self.rows, self.width)?;
        self.write_rows(0..self.rows, matrix.view_mut());
        Ok(matrix)
    }

    /// Writes the given rows into `out`, which holds zeros.
    pub fn write_rows<T: Scalar>(&self, rows: impl Iterator<Item = usize> + Clone, mut out: MatMut<'_, T>) {
        let entry = |negative: bool| T::real(if negative { -self.magnitude } else { self.magnitude });
        match &self.pattern {
            Pattern::Hadamard { signs, columns } => {
                for (j, column) in columns.iter().enumerate() {
                    for (out, i) in out.col_mut(j).iter_mut().zip(rows.clone()) {
                        *out = entry((signs.as_slice::<u8>()[i] == 1) != is_odd(i & column));
                    }
                }
            }
            Pattern::Sparse { per_row, entries } => {
                for (to, i) in rows.enumerate() {
                    for word in &entries.as_slice::<u32>()[i * per_row..][..*per_row] {
                        out.col_mut(*word as usize >> 1)[to] = entry(word & 1 == 1);
                    }
                }
            }
        }
    }

    /// `out += alpha x M`, with the rows of M from `first` on. `x` is plain or transposed.
    pub fn accumulate<T: Scalar>(
        &self,
        cx: &Context,
        alpha: f64,
        x: Operand<'_, T>,
        first: usize,
        mut out: MatMut<'_, T>,
    ) -> Result<()> {
        assert!(x.form != Form::Adjoint && first + x.cols() <= self.rows);
        let rows = x.rows();
        if rows > 8 * LANES && rows * x.cols() > 1 << 16 {
            let at = (rows / 2).next_multiple_of(LANES);
            let (top, bottom) = out.split_rows(at);
            let [top, bottom] = [(0..at, top), (at..rows, bottom)]
                .map(|(rows, out)| move || self.accumulate(cx, alpha, x.row_range(rows), first, out));
            return cx.join(top, bottom).map(drop);
        }
        cx.spend(T::FLOPS * (rows * x.cols()) as f64 * self.width as f64)?;
        let chunk = self.width.next_power_of_two().clamp(64, 256);
        let mut space = Mat::<T>::zeros(LANES, self.width + chunk)?;
        let (sums, block) = space.data_mut().as_chunks_mut::<LANES>().0.split_at_mut(self.width);
        let factor = T::Real::real(alpha * self.magnitude);
        for start in (0..rows).step_by(LANES) {
            let band = start..rows.min(start + LANES);
            sums.fill([T::ZERO; LANES]);
            // Chunks are aligned in the rows of M, as the Hadamard matrix's own blocks are.
            for base in (first / chunk * chunk..first + x.cols()).step_by(chunk) {
                let used = base.max(first)..(base + chunk).min(first + x.cols());
                if used.len() < chunk || band.len() < LANES {
                    block.fill([T::ZERO; LANES]);
                }
                let part = x.block(band.clone(), used.start - first..used.end - first);
                vectorized(
                    #[inline(always)]
                    || {
                        load(part, &mut block[used.start - base..]);
                        self.add_chunk(block, base, used, sums);
                    },
                );
            }
            for (j, sum) in sums.iter().enumerate() {
                out.col_mut(j)[band.clone()]
                    .iter_mut()
                    .zip(sum)
                    .for_each(|(out, sum)| *out += sum.times(factor));
            }
        }
        Ok(())
    }

    /// Adds the product of `block` with the rows of M from `base` on, of which only `used` hold data.
    #[inline(always)]
    fn add_chunk<T: Scalar>(
        &self,
        block: &mut [Lanes<T>],
        base: usize,
        used: Range<usize>,
        sums: &mut [Lanes<T>],
    ) {
        let signs: [T::Real; 2] = [Scalar::real(1.0), Scalar::real(-1.0)];
        match &self.pattern {
            Pattern::Sparse { per_row, entries } => {
                let rows = entries.as_slice::<u32>()[used.start * per_row..used.end * per_row]
                    .chunks_exact(*per_row);
                for (row, values) in rows.zip(&block[used.start - base..]) {
                    for &word in row {
                        add_signed(&mut sums[word as usize >> 1], values, signs[word as usize & 1]);
                    }
                }
            }
            Pattern::Hadamard { signs: flips, columns } => {
                for (&flip, values) in
                    flips.as_slice::<u8>()[used.clone()].iter().zip(&mut block[used.start - base..])
                {
                    *values = values.map(|value| value.times(signs[usize::from(flip & 1)]));
                }
                walsh_hadamard(block);
                // A large Hadamard matrix is a Kronecker product of a small one with signs.
                for (sum, column) in sums.iter_mut().zip(columns) {
                    add_signed(sum, &block[column % block.len()], signs[usize::from(is_odd(base & column))]);
                }
            }
        }
    }
}

#[inline(always)]
fn is_odd(bits: usize) -> bool {
    bits.count_ones() % 2 == 1
}

#[inline(always)]
fn add_signed<T: Scalar>(sum: &mut Lanes<T>, values: &Lanes<T>, sign: T::Real) {
    let (mut total, values) = (*sum, *values);
    for lane in 0..LANES {
        total[lane] += values[lane].times(sign);
    }
    *sum = total;
}

#[inline(always)]
fn load<T: Scalar>(x: Operand<'_, T>, block: &mut [Lanes<T>]) {
    if x.form == Form::Plain {
        for (j, lanes) in block.iter_mut().enumerate().take(x.cols()) {
            match x.stored.col(j).first_chunk() {
                Some(values) => *lanes = *values,
                None => lanes[..x.rows()].copy_from_slice(x.stored.col(j)),
            }
        }
    } else {
        for lane in 0..x.rows().min(LANES) {
            for (lanes, value) in block.iter_mut().zip(x.stored.col(lane)) {
                lanes[lane] = *value;
            }
        }
    }
}

#[inline(always)]
fn walsh_hadamard<T: Scalar>(block: &mut [Lanes<T>]) {
    let mut half = 1;
    while half < block.len() {
        for pair in block.chunks_exact_mut(2 * half) {
            let (low, high) = pair.split_at_mut(half);
            for (low, high) in low.iter_mut().zip(high) {
                let (mut sum, mut difference) = (*low, *high);
                for lane in 0..LANES {
                    (sum[lane], difference[lane]) =
                        (sum[lane] + difference[lane], sum[lane] - difference[lane]);
                }
                (*low, *high) = (sum, difference);
            }
        }
        half *= 2;
    }
}
