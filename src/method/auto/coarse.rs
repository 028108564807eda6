//! A basis from a coarser slice, whose neighbouring rows and columns are summed.
//!
//! Where neighbours resemble each other the sums keep the leading singular vectors, and a product with them
//! costs a fraction. What the sums lose shows in the probes of the first full product.

use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Form, Mat, MatRef, Operand, Orthogonality, Scalar, add_scaled, orthonormalize, product};

/// The sums may lose this part of what they would lose if neighbours were unrelated.
const RELATED: f64 = 0.25;
/// Summing along the shorter side saves less, so it must lose this many times less to be chosen.
const SMOOTHER: f64 = 3.0;

/// Columns that nearly span the leading singular vectors of one side.
pub(super) struct Span<T> {
    pub columns: Mat<T>,
    /// Whether they are the left ones.
    pub left: bool,
}

/// `width` columns from `sums` sums along each side, after no or an odd number of `products` with those.
///
/// `None` if neighbours say too little about each other.
pub(super) fn span<T: Scalar>(
    cx: &Context,
    a: MatRef<'_, T>,
    width: usize,
    sums: usize,
    products: usize,
) -> Result<Option<Span<T>>> {
    let Some(left) = side(cx, a, sums)? else { return Ok(None) };
    let coarse = Summed::new(cx, if left { a.into() } else { a.h() }, sums)?;
    if products == 0 {
        let mut columns = coarse.into_mat()?;
        orthonormalize(cx, &mut columns, Orthogonality::Loose)?;
        return Ok(Some(Span { columns, left }));
    }
    let coarser = Summed::new(cx, coarse.operand().h(), sums)?;
    // Sums down to the width itself take the place of a first product.
    let mut image = Summed::new(cx, coarser.operand().h(), width)?.into_mat()?;
    for step in 0..products {
        orthonormalize(cx, &mut image, Orthogonality::Loose)?;
        image = product(cx, if step % 2 == 0 { coarser.operand() } else { coarser.operand().h() }, &image)?;
    }
    orthonormalize(cx, &mut image, Orthogonality::Loose)?;
    Ok(Some(Span { columns: product(cx, coarse.operand(), &image)?, left }))
}

/// Whether to sum columns or rows, judged on a few strips of columns. `None` if neither will do.
fn side<T: Scalar>(cx: &Context, a: MatRef<'_, T>, sums: usize) -> Result<Option<bool>> {
    const STRIPS: usize = 8;
    const SUMS_IN_STRIP: usize = 3;
    let (m, n) = (a.rows(), a.cols());
    let breadth = (SUMS_IN_STRIP * n).div_ceil(sums);
    let (mut energy, mut kept) = (0.0, [0.0; 2]);
    for strip in 0..STRIPS {
        let first = (n - breadth) * (2 * strip + 1) / (2 * STRIPS);
        let strip = a.col_range(first..first + breadth);
        energy += strip.energy();
        kept[0] += Summed::new(cx, strip.into(), SUMS_IN_STRIP)?.stored.view().energy();
        kept[1] += Summed::new(cx, strip.h(), sums)?.stored.view().energy();
    }
    let [by_columns, by_rows] = kept.map(|kept| energy - kept);
    let columns = if n >= m { by_columns <= SMOOTHER * by_rows } else { SMOOTHER * by_columns < by_rows };
    let (lost, extent) = if columns { (by_columns, n) } else { (by_rows, m) };
    Ok((lost < RELATED * energy * (1.0 - sums as f64 / extent as f64)).then_some(columns))
}

/// `x S`, where each of the orthonormal columns of S is constant on a run of neighbours.
struct Summed<T> {
    /// As `x` is stored.
    stored: Mat<T>,
    form: Form,
}

impl<T: Scalar> Summed<T> {
    /// For at most as many runs as `x` has columns.
    fn new(cx: &Context, x: Operand<'_, T>, count: usize) -> Result<Self> {
        /// The columns that a thread takes at a time.
        const GROUP: usize = 64;
        let (source, start) = (x.stored, |run: usize| run * x.cols() / count);
        let runs: Vec<_> = (0..count).map(|run| start(run)..start(run + 1)).collect();
        let factors: Vec<T::Real> =
            runs.iter().map(|run| Scalar::real((run.len() as f64).sqrt().recip())).collect();
        let [rows, cols] =
            if x.form == Form::Plain { [source.rows(), count] } else { [count, source.cols()] };
        let mut stored = Mat::zeros(rows, cols)?;
        // A run has the least length or one more, so summing rows needs no branch that could be mispredicted.
        let least = x.cols() / count;
        let lasts: Vec<T::Real> = runs.iter().map(|run| Scalar::real((run.len() - least) as f64)).collect();
        let mut groups: Vec<_> = stored.data_mut().chunks_mut(rows * GROUP).collect();
        cx.for_each(&mut groups, |group, targets| {
            for (j, target) in (group * GROUP..).zip(targets.chunks_exact_mut(rows)) {
                if x.form == Form::Plain {
                    runs[j].clone().for_each(|from| add_scaled(target, factors[j].re(), source.col(from)));
                    continue;
                }
                let values = source.col(j);
                for (((sum, run), &factor), &last) in target.iter_mut().zip(&runs).zip(&factors).zip(&lasts) {
                    let mut total = values[run.end - 1].times(last);
                    for &value in &values[run.start..run.start + least] {
                        total += value;
                    }
                    *sum = total.times(factor);
                }
            }
            Ok(())
        })?;
        Ok(Self { stored, form: x.form })
    }

    fn into_mat(self) -> Result<Mat<T>> {
        if self.form == Form::Plain { Ok(self.stored) } else { self.operand().to_mat() }
    }

    fn operand(&self) -> Operand<'_, T> {
        Operand { stored: self.stored.view(), form: self.form }
    }
}
