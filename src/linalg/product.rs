//! Matrix products, cut into pieces for the threads.

use super::routines::int;
use super::vector::has_avx512;
use super::{Form, Mat, MatMut, MatRef, Operand, Scalar};
use crate::context::{Context, planned_cores};
use crate::error::Result;

/// Work that is too little to share.
const GRAIN_FLOPS: f64 = 1e7;
/// Work after which a cancelled call should get the chance to stop.
const PIECE_FLOPS: f64 = 1e10;

/// With AVX-512, OpenBLAS makes real products of up to this many multiplications without packing their operands.
/// For narrow matrices that is up to twice as fast.
const UNPACKED: usize = 1_000_000;

fn has_unpacked_kernels<T: Scalar>() -> bool {
    !T::COMPLEX && cfg!(not(feature = "generic-blas")) && has_avx512()
}

/// Where to cut an extent of an operation in two, if that pays. `breadth` is the result's other extent.
///
/// Each piece packs the other operand anew, so pieces stay long unless there are many cores to feed.
pub(super) fn cut(extent: usize, breadth: usize, flops: f64) -> Option<usize> {
    let shortest = (3 * breadth).clamp(256, 2048) * 4 / planned_cores();
    let pays = flops > GRAIN_FLOPS && extent >= shortest.max(64);
    (pays || (flops > PIECE_FLOPS && extent >= 64)).then_some((extent / 2).next_multiple_of(16))
}

/// `c = alpha a b + beta c`.
pub(crate) fn gemm<'a, T: Scalar>(
    cx: &Context,
    alpha: f64,
    a: impl Into<Operand<'a, T>>,
    b: impl Into<Operand<'a, T>>,
    beta: f64,
    c: MatMut<'_, T>,
) -> Result<()> {
    let (a, b) = (a.into(), b.into());
    assert!(a.rows() == c.rows() && b.cols() == c.cols() && a.cols() == b.rows());
    gemm_pieces(cx, T::real(alpha), a, b, T::real(beta), c)
}

fn gemm_pieces<T: Scalar>(
    cx: &Context,
    alpha: T,
    a: Operand<'_, T>,
    b: Operand<'_, T>,
    beta: T,
    mut c: MatMut<'_, T>,
) -> Result<()> {
    let (m, n, k) = (c.rows(), c.cols(), a.cols());
    let flops = T::FLOPS * m as f64 * n as f64 * k as f64;
    if let Some(at) = cut(m.max(n), m.min(n), flops) {
        let halves = if m >= n {
            let (top, bottom) = c.split_rows(at);
            [(a.row_range(0..at), b, top), (a.row_range(at..m), b, bottom)]
        } else {
            let (left, right) = c.split_cols(at);
            [(a, b.col_range(0..at), left), (a, b.col_range(at..n), right)]
        };
        let [first, second] = halves.map(|(a, b, c)| move || gemm_pieces(cx, alpha, a, b, beta, c));
        return cx.join(first, second).map(drop);
    }
    // A transposed operand goes unpacked only if the result is tiny.
    if has_unpacked_kernels::<T>()
        && a.form != Form::Plain
        && b.form == Form::Plain
        && k >= 256
        && n <= 8
        && m >= 32
        && (m * n > 1200 || m * n * k > UNPACKED)
    {
        let (top, bottom) = c.split_rows(m / 2);
        gemm_pieces(cx, alpha, a.row_range(0..m / 2), b, beta, top)?;
        return gemm_pieces(cx, alpha, a.row_range(m / 2..m), b, beta, bottom);
    }
    cx.spend(flops)?;
    if m == 0 || n == 0 {
        return Ok(());
    }
    if k == 0 {
        if beta == T::ZERO {
            c.fill_zero()
        } else {
            c.scale_cols(|_| beta.re())
        }
        return Ok(());
    }
    let narrow = has_unpacked_kernels::<T>() && a.form == Form::Plain && n <= 56 && 32 * m * n <= UNPACKED;
    let depth = if narrow { k.div_ceil(k.div_ceil(UNPACKED / (m * n))) } else { k };
    for first in (0..k).step_by(depth) {
        let (a, b) = (a.col_range(first..k.min(first + depth)), b.row_range(first..k.min(first + depth)));
        let (forms, size) = ([a.form as u8, b.form as u8], [int(m)?, int(n)?, int(a.cols())?]);
        let beta = if first == 0 { beta } else { T::real(1.0) };
        // SAFETY: `gemm` checked that the shapes agree, each view holds its shape, and `c` is exclusive.
        unsafe { T::gemm(forms, size, alpha, a.stored.raw(), b.stored.raw(), beta, c.raw())? };
    }
    Ok(())
}

/// `a b`.
pub(crate) fn product<'a, T: Scalar>(
    cx: &Context,
    a: impl Into<Operand<'a, T>>,
    b: impl Into<Operand<'a, T>>,
) -> Result<Mat<T>> {
    let (a, b) = (a.into(), b.into());
    let mut c = Mat::zeros(a.rows(), b.cols())?;
    gemm(cx, 1.0, a, b, 0.0, c.view_mut())?;
    Ok(c)
}

/// `y^H y`, of which only the upper triangle may be read.
pub(super) fn gram<T: Scalar>(cx: &Context, y: MatRef<'_, T>) -> Result<Mat<T>> {
    /// Up to this width the whole product is faster than its triangle.
    const NARROW: usize = 32;
    const BLOCK: usize = 16;
    let (m, n) = (y.rows(), y.cols());
    let flops = T::FLOPS / 2.0 * m as f64 * n as f64 * n as f64;
    if let Some(at) = cut(m, n, flops).filter(|&at| at >= n) {
        let (mut sum, rest) = cx.join(|| gram(cx, y.row_range(0..at)), || gram(cx, y.row_range(at..m)))?;
        sum.view_mut().add_scaled(1.0, rest.view());
        return Ok(sum);
    }
    let unpacked = has_unpacked_kernels::<T>() && n <= 4 * BLOCK && m * BLOCK * BLOCK <= UNPACKED;
    if (n <= NARROW && !unpacked) || m == 0 {
        return product(cx, y.h(), y);
    }
    let mut g = Mat::zeros(n, n)?;
    if unpacked {
        let blocks = |end: usize| (0..end).step_by(BLOCK).map(move |first| first..n.min(first + BLOCK));
        for (rows, cols) in blocks(n).flat_map(|cols| blocks(cols.end).map(move |rows| (rows, cols.clone())))
        {
            let block = g.view_mut().row_range(rows.clone()).col_range(cols.clone());
            gemm(cx, 1.0, y.col_range(rows).h(), y.col_range(cols), 0.0, block)?;
        }
        return Ok(g);
    }
    outer_gram(cx, y.h(), g.view_mut())?;
    Ok(g)
}

/// Fills the upper triangle of `g` with `x x^H`, for an `x` that is plain or an adjoint.
pub(super) fn outer_gram<T: Scalar>(cx: &Context, x: Operand<'_, T>, g: MatMut<'_, T>) -> Result<()> {
    gram_by_blocks(cx, x, g, PIECE_FLOPS)
}

/// As `outer_gram`, with calls of herk that take at most `piece` flops.
fn gram_by_blocks<T: Scalar>(
    cx: &Context,
    x: Operand<'_, T>,
    mut g: MatMut<'_, T>,
    piece: f64,
) -> Result<()> {
    let (n, k) = (x.rows(), x.cols());
    assert!(g.rows() == n && g.cols() == n);
    let flops = T::FLOPS / 2.0 * k as f64 * n as f64 * n as f64;
    if flops <= piece || n < 2 {
        cx.spend(flops)?;
        // SAFETY: `x` holds `n x k` elements, and `g` is `n x n` and exclusive.
        return unsafe { T::herk(x.form as u8, int(n)?, int(k)?, x.stored.raw(), g.raw()) };
    }
    let (early, late, (left, right)) = (x.row_range(0..n / 2), x.row_range(n / 2..n), g.split_cols(n / 2));
    let (first, (corner, last)) = (left.row_range(0..n / 2), right.split_rows(n / 2));
    let diagonal =
        || gram_by_blocks(cx, early, first, piece).and_then(|()| gram_by_blocks(cx, late, last, piece));
    cx.join(diagonal, || gemm(cx, 1.0, early, late.h(), 0.0, corner)).map(drop)
}

/// `|a - left right^H|²`, free of the cancellation in a difference of norms.
pub(crate) fn residual_energy<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
) -> Result<f64> {
    const TILE: usize = 1 << 16;
    let (m, n) = (a.rows(), a.cols());
    if m * n <= TILE.max(4 * left.cols() * left.cols()) {
        let mut difference = a.to_mat()?;
        gemm(cx, -1.0, left, right.h(), 1.0, difference.view_mut())?;
        return Ok(difference.view().energy());
    }
    let halves =
        if m >= n { [(0..m / 2, 0..n), (m / 2..m, 0..n)] } else { [(0..m, 0..n / 2), (0..m, n / 2..n)] };
    let [first, second] = halves.map(|(rows, cols)| {
        move || {
            residual_energy(
                cx,
                a.block(rows.clone(), cols.clone()),
                left.row_range(rows),
                right.row_range(cols),
            )
        }
    });
    cx.join(first, second).map(|(first, second)| first + second)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::C64;

    #[test]
    fn a_gram_matrix_by_blocks_holds_the_inner_products() {
        let y = Mat::from_fn(50, 37, |i, j| C64::new((i * j % 11) as f64, ((i + 2 * j) % 5) as f64)).unwrap();
        let mut g = Mat::zeros(37, 37).unwrap();
        gram_by_blocks(&Context::new(1), y.h(), g.view_mut(), 2e4).unwrap();
        for (i, j) in (0..37).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            assert_eq!(g.col(j)[i], y.col(i).iter().zip(y.col(j)).map(|(a, b)| a.conj() * b).sum::<C64>());
        }
    }
}
