//! Single entries of a sparse tensor, added in a time that does not depend on the size of a slice.

use std::fmt::Display;

use super::state::Places;
use super::{Operators, Sketch};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{Buffer, Mat, MatMut, MatRef, Scalar, gemm};
use crate::operator::Target;
use crate::runtime::{Control, run};
use crate::tensor::{Tensor, TensorMut, peak, read, with_scalar};

/// Entries that are sorted together, so that they meet the sketches and the operators in the order of memory.
const SORTED: usize = 1 << 18;
/// Entries of one slice whose rows of the operators are gathered together.
const GATHERED: usize = 1 << 10;

/// The slice in the state, the row, the column, and the place among the values.
type Entry = [usize; 4];

impl Sketch {
    /// Adds `values[e]` to the element whose index along each axis is in row `e` of `indices`.
    ///
    /// `indices` holds N rows one after another, and `values` is `N x 1 x 1`. Entries may come in any order, and
    /// repeats add up. The time grows with N and the rank alone. If an entry is refused, nothing changes.
    /// The call cannot be cancelled.
    pub fn add_entries<I>(&mut self, indices: &[I], values: Tensor<'_>, control: &Control<'_>) -> Result<()>
    where
        I: Copy + Display + Sync + TryInto<usize>,
    {
        let (order, [count, ..], room) = (self.axes.order(), values.shape(), self.room());
        ensure!(values.count() == count, Value, "values is {}, but must be one column", values.axes());
        ensure!(
            Some(indices.len()) == count.checked_mul(order),
            Value,
            "there are {} indices for {count} values, but each value needs {order}",
            indices.len()
        );
        self.check_type("values", values.dtype())?;
        let whole = |index: I| index.try_into().unwrap_or(usize::MAX);
        let mut ends = vec![0; order];
        for (entry, index) in indices.chunks_exact(order).enumerate() {
            ensure!(
                index.iter().zip(room.extents()).all(|(&index, &extent)| whole(index) < extent),
                Value,
                "entry[{entry}] has the index[{}], which lies outside {}",
                index.iter().map(I::to_string).collect::<Vec<_>>().join(", "),
                room.describe_open(self.open.filter(|_| self.open_limit().is_none()))
            );
            ends.iter_mut().zip(index).for_each(|(end, &index)| *end = (whole(index) + 1).max(*end));
        }
        if count == 0 {
            return Ok(());
        }
        let (places, [rows, cols]) = (Places::new(self.axes, self.open), self.axes.slice_axes());
        let entry = |at: usize| {
            let index = &indices[at * order..][..order];
            [places.of(index.iter().copied().map(whole)), whole(index[rows]), whole(index[cols]), at % SORTED]
        };
        let flops = 200.0 * count as f64 * self.operators.right.width() as f64;
        run(&control.without_progress(), flops, |cx| {
            let scale = self.scale_of("values", peak(cx, "values", values, [])?)?;
            let mut entries = Buffer::zeroed(&[count.min(SORTED), size_of::<Entry>()])?;
            self.grow(&ends)?;
            let outcome = (0..count).step_by(SORTED).try_for_each(|first| {
                let values = values.along(0, first..count.min(first + SORTED));
                let entries = &mut entries.as_mut_slice::<Entry>()[..values.count()];
                entries.iter_mut().zip(first..).for_each(|(slot, at)| *slot = entry(at));
                entries.sort_unstable();
                with_scalar!(self.state.dtype(), T => self.add_sorted::<T>(cx, entries, values, scale))
            });
            self.spoil_after(outcome)
        })
    }

    /// The values are read times `scale`, which their sketches then lose again.
    fn add_sorted<T: Scalar>(
        &mut self,
        cx: &Context,
        entries: &[Entry],
        values: Tensor<'_>,
        scale: f64,
    ) -> Result<()> {
        let mut scaled = Mat::<T>::zeros(values.count(), 1)?;
        read(values, scale, TensorMut::of_scalars(scaled.data_mut(), values.shape()));
        let groups = || entries.chunk_by(|a, b| a[0] == b[0]);
        let targets = self.state.targets::<T>(&groups().map(|group| group[0][0]).collect::<Vec<_>>());
        let (mut work, operators): (Vec<_>, _) = (groups().zip(targets).collect(), &self.operators);
        cx.for_each(&mut work, |_, (group, target)| {
            let mut batches = group.chunks(GATHERED);
            batches.try_for_each(|batch| add_batch(cx, operators, batch, scaled.data(), 1.0 / scale, target))
        })
    }
}

/// The entry `v` at `(i, j)` adds `v Ω[j, :]` to row `i` of Y, `v [Υ Θ][i, :]` to row `j` of `[Xt Et]`, and
/// `v Ψ[j, :]^T Φ[i, :]` to Zt.
fn add_batch<T: Scalar>(
    cx: &Context,
    operators: &Operators,
    entries: &[Entry],
    values: &[T],
    alpha: f64,
    Target { y, xt, zt }: &mut Target<'_, T>,
) -> Result<()> {
    let [rows, cols] = [1, 2].map(|field| entries.iter().map(|entry| entry[field]).collect::<Vec<_>>());
    let values: Vec<_> = entries.iter().map(|entry| values[entry[3]]).collect();
    let (mut right, mut left) =
        (operators.right.pick_rows::<T>(&cols)?, operators.left.pick_rows::<T>(&rows)?);
    for weighted in [&mut right, &mut left] {
        for column in weighted.data_mut().chunks_exact_mut(values.len()) {
            column.iter_mut().zip(&values).for_each(|(entry, &value)| *entry = *entry * value);
        }
    }
    add_rows(y, &rows, alpha, right.view());
    add_rows(xt, &cols, alpha, left.view());
    let psi = right.view().col_range(y.cols()..right.cols());
    gemm(cx, alpha, psi.t(), &operators.core.pick_rows::<T>(&rows)?, 1.0, zt.reborrow())
}

/// Adds `alpha` times the first columns of row `e` of `source` to row `rows[e]` of `target`.
fn add_rows<T: Scalar>(target: &mut MatMut<'_, T>, rows: &[usize], alpha: f64, source: MatRef<'_, T>) {
    for j in 0..target.cols() {
        let column = target.col_mut(j);
        rows.iter().zip(source.col(j)).for_each(|(&row, value)| column[row] += value.scaled(alpha));
    }
}
