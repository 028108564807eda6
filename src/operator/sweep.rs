//! One pass over raw slices that multiplies each from both sides, in tiles of bounded size.

use std::sync::{Mutex, PoisonError};

use super::{Columns, Map};
use crate::context::{Context, planned_cores};
use crate::error::Result;
use crate::linalg::{Buffer, MatMut, MatRef, Scalar, add_scaled};
use crate::tensor::{Region, Scratch, Tensor, TensorMut, for_tiles, read, write};

/// The bytes of all tiles together.
pub(crate) const TILE_BUDGET: usize = 16 << 20;

/// The slices to multiply: those of `tensor`, or their mean.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub tensor: Tensor<'a>,
    pub mean: bool,
}

impl<'a> From<Tensor<'a>> for Source<'a> {
    fn from(tensor: Tensor<'a>) -> Self {
        Self { tensor, mean: false }
    }
}

impl Source<'_> {
    /// Writes the slices times `scale`. The mean is left as a sum, since a pilot's scale does not matter.
    pub(super) fn load<T: Scalar>(self, cx: &Context, scale: f64, target: TensorMut<'_>) -> Result<()> {
        let (tensor, scratch) = (self.tensor, Scratch::default());
        let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
            let (tile, target) = (region.of(tensor), targets.remove(0));
            if !self.mean {
                read(tile, scale, target);
                return Ok(());
            }
            scratch.lend(tile.count(), |slices: &mut [T]| {
                read(tile, scale, TensorMut::of_scalars(slices, tile.shape()));
                let (sum, rest) = slices.split_at_mut(region.tubes());
                rest.chunks_exact(sum.len()).for_each(|slice| add_scaled(sum, 1.0, slice));
                write(Tensor::of_scalars(sum, region.shape(1)), 1.0, target);
                Ok(())
            })
        };
        for_tiles(cx, tensor.shape(), 1 << 16, vec![target], &leaf, |(), ()| ())
    }
}

/// Where the products of one slice A are added.
pub(crate) struct Target<'a, T> {
    /// A times the first columns of the right operator.
    pub y: MatMut<'a, T>,
    /// `A^T` times the left operator.
    pub xt: MatMut<'a, T>,
    /// The transpose of A times the other columns of the right operator, times the core operator.
    pub zt: MatMut<'a, T>,
}

/// The operators of a pass, and where its block lies in their rows.
pub(crate) struct Sweep<'a> {
    pub right: &'a Map,
    pub left: &'a Map,
    pub core: &'a Map,
    pub origin: [usize; 2],
    /// The factor with which the source is read, and the one with which its products are added.
    pub scale: f64,
    pub alpha: f64,
}

impl Sweep<'_> {
    /// Takes all the large work space that `run` needs. Returns the shape of a tile and how many run at once.
    pub fn prepare<T: Scalar>(
        &self,
        cx: &Context,
        source: Source<'_>,
        space: &mut Vec<Buffer>,
    ) -> Result<([usize; 3], usize)> {
        let slices = if source.mean { 1 } else { source.tensor.shape()[2] };
        let tile @ [rows, cols, group] = self.tile_shape::<T>(source, slices);
        let lanes = slices.div_ceil(group).min(cx.threads());
        let len = rows * group * (cols + self.right.width());
        space.retain(|buffer| buffer.as_slice::<T>().len() >= len);
        while space.len() < lanes {
            space.push(Buffer::zeroed(&[len, size_of::<T>()])?);
        }
        Ok((tile, lanes))
    }

    /// Adds the products of each slice of `source` to its target. `space` is work space that can be kept.
    pub fn run<T: Scalar>(
        &self,
        cx: &Context,
        source: Source<'_>,
        targets: &mut [Target<'_, T>],
        space: &mut Vec<Buffer>,
    ) -> Result<()> {
        let ([rows, cols, group], lanes) = self.prepare::<T>(cx, source, space)?;
        let groups = Mutex::new(targets.chunks_mut(group).enumerate());
        let next = || groups.lock().unwrap_or_else(PoisonError::into_inner).next();
        cx.for_each(&mut space[..lanes], |_, space| {
            while let Some((index, targets)) = next() {
                let slices = index * group..index * group + targets.len();
                let tensor = if source.mean { source.tensor } else { source.tensor.along(2, slices) };
                self.run_group(cx, Source { tensor, ..source }, [rows, cols], targets, space.as_mut_slice())?;
            }
            Ok(())
        })
    }

    fn tile_shape<T: Scalar>(&self, source: Source<'_>, slices: usize) -> [usize; 3] {
        let [m, n, _] = source.tensor.shape();
        let even = |extent: usize, most: usize| extent.div_ceil(extent.div_ceil(most.max(1)));
        // Slices that share cache lines are read together.
        let together =
            if source.tensor.is_interleaved() { (64 / source.tensor.dtype().size()).min(16) } else { 1 };
        let group = even(slices, together);
        let lanes = slices.div_ceil(group).min(planned_cores() / 2);
        let area = (TILE_BUDGET / lanes / group / size_of::<T>()).max(1 << 16);
        let widest = n.min(area.isqrt()) + self.right.width().min(area.isqrt()) / 2;
        let rows = even(m, area / widest);
        [rows, even(n, area / rows), group]
    }

    fn run_group<T: Scalar>(
        &self,
        cx: &Context,
        source: Source<'_>,
        [tile_rows, tile_cols]: [usize; 2],
        targets: &mut [Target<'_, T>],
        space: &mut [T],
    ) -> Result<()> {
        let ([m, n, _], width, slices) = (source.tensor.shape(), self.right.width(), targets.len());
        let (tile, products) = space.split_at_mut(tile_rows * tile_cols * slices);
        for top in (0..m).step_by(tile_rows) {
            let rows = top..m.min(top + tile_rows);
            let mut rest = MatMut::new(products, rows.len(), width * slices);
            let mut work = Vec::with_capacity(slices);
            for target in targets.iter_mut() {
                let (product, after) = rest.split_cols(width);
                work.push((target, product));
                rest = after;
            }
            for left in (0..n).step_by(tile_cols) {
                let region = Region { rows: rows.clone(), cols: left..n.min(left + tile_cols) };
                let part = Source { tensor: region.of(source.tensor), ..source };
                part.load::<T>(cx, self.scale, TensorMut::of_scalars(tile, region.shape(slices)))?;
                cx.for_each(&mut work, |slice, (target, product)| {
                    let a =
                        MatRef::new(&tile[slice * region.tubes()..], region.rows.len(), region.cols.len());
                    self.add_tile(cx, a, &region, region.cols.end == n, target, product.reborrow())
                })?;
            }
        }
        Ok(())
    }

    /// `product` collects `A right` along a band of rows, and is passed on with the band's last tile.
    fn add_tile<T: Scalar>(
        &self,
        cx: &Context,
        a: MatRef<'_, T>,
        region: &Region,
        last: bool,
        Target { y, xt, zt }: &mut Target<'_, T>,
        mut product: MatMut<'_, T>,
    ) -> Result<()> {
        let (top, left) = (self.origin[0] + region.rows.start, self.origin[1] + region.cols.start);
        let add = |map: Columns<'_>, x, out: MatMut<'_, T>| map.accumulate(cx, self.alpha, x, top, out);
        let from_right = || {
            if region.cols.start == 0 {
                product.fill_zero();
            }
            self.right.all().accumulate(cx, 1.0, a.into(), left, product.reborrow())?;
            if last {
                let (k, width) = (y.cols(), product.cols());
                y.reborrow()
                    .row_range(top..top + a.rows())
                    .add_scaled(self.alpha, product.view().col_range(0..k));
                self.core.all().accumulate(
                    cx,
                    self.alpha,
                    product.view().col_range(k..width).t(),
                    top,
                    zt.reborrow(),
                )?;
            }
            Ok(())
        };
        cx.join(from_right, || add(self.left.all(), a.t(), xt.reborrow().row_range(left..left + a.cols())))
            .map(drop)
    }
}
