//! The sketches of the raw slices, in one flat buffer that can be summed.

use super::{Operators, Widths};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Buffer, MatMut, MatRef, Scalar};
use crate::operator::{Sweep, Target};
use crate::tensor::{Axes, DType, Tensor, with_scalar};
use crate::transform::{Domain, Spectrum};

/// The order of the slices in a state: C order of the tube axes, but with an open axis first, so that it can grow.
pub(super) struct Places {
    /// For each of the caller's axes, the slices from one index to the next. It is 0 for the slice axes.
    steps: Vec<usize>,
}

impl Places {
    pub fn new(axes: Axes, open: Option<usize>) -> Self {
        let (mut steps, mut step, mut tubes) = (vec![0; axes.order()], 1, axes.tube_axes());
        tubes.sort_by_key(|&axis| Some(axis) != open);
        for &axis in tubes.iter().rev() {
            steps[axis] = step;
            step *= axes.extents()[axis];
        }
        Self { steps }
    }

    /// The slice that holds the element at `index`.
    pub fn of(&self, index: impl Iterator<Item = usize>) -> usize {
        index.zip(&self.steps).map(|(index, step)| index * step).sum()
    }
}

/// A block, and where it goes in a state.
pub(crate) struct Placed<'a> {
    pub block: Tensor<'a>,
    corner: [usize; 2],
    /// The slice of the state for each slice of the block.
    slices: Vec<usize>,
}

impl<'a> Placed<'a> {
    /// All of the tensor.
    pub fn whole(a: Tensor<'a>) -> Self {
        Self::new(a, &vec![0; a.axes().order()], &Places::new(a.axes(), None))
    }

    pub(super) fn new(block: Tensor<'a>, offset: &[usize], places: &Places) -> Self {
        // A sweep reads neighbouring slices together, so they should be neighbours in memory.
        let (axes, tubes) = (block.axes(), block.tube_axes_by_stride());
        let slices = tubes.iter().fold(vec![places.of(offset.iter().copied())], |outer, &axis| {
            let (extent, step) = (axes.extents()[axis], places.steps[axis]);
            outer.iter().flat_map(|outer| (0..extent).map(move |index| outer + index * step)).collect()
        });
        let block = block.reordered(&[&axes.slice_axes()[..], &tubes].concat());
        Self { block, corner: axes.slice_axes().map(|axis| offset[axis]), slices }
    }
}

/// For one slice after another: Y, `[Xt Et]` and Zt, each column-major.
pub(crate) struct State {
    buffer: Buffer,
    dtype: DType,
    extents: [[usize; 2]; 3],
    slices: usize,
}

impl State {
    pub fn zeros(dtype: DType, widths: Widths, [m, n, p]: [usize; 3]) -> Result<Self> {
        let mut state = Self { buffer: Buffer::default(), dtype, extents: widths.extents([m, n]), slices: 0 };
        state.grow(p)?;
        Ok(state)
    }

    pub fn dtype(&self) -> DType {
        self.dtype
    }

    pub fn slices(&self) -> usize {
        self.slices
    }

    /// The elements of one slice's sketches.
    pub fn stride(&self) -> usize {
        self.extents.iter().fold(0, |sum: usize, [rows, cols]| sum.saturating_add(rows.saturating_mul(*cols)))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.buffer.as_slice()[..self.slices * self.stride() * self.dtype.size()]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let len = self.bytes().len();
        &mut self.buffer.as_mut_slice()[..len]
    }

    /// Makes room for `slices`. The room doubles, so that appending one at a time costs linear time.
    pub fn reserve(&mut self, slices: usize) -> Result<()> {
        let room = self.buffer.as_slice::<u8>().len() / self.dtype.size() / self.stride();
        if slices > room {
            let allocate = |slices: usize| Buffer::zeroed(&[slices, self.stride(), self.dtype.size()]);
            let mut larger = allocate(slices.max(2 * room)).or_else(|_| allocate(slices))?;
            larger.as_mut_slice()[..self.bytes().len()].copy_from_slice(self.bytes());
            self.buffer = larger;
        }
        Ok(())
    }

    /// Appends zero slices until there are `slices`.
    pub fn grow(&mut self, slices: usize) -> Result<()> {
        self.reserve(slices)?;
        self.slices = self.slices.max(slices);
        Ok(())
    }

    /// Adds the sketches of a block, for which there must be room.
    ///
    /// The block is read times `scale`, and its sketches are added times `alpha`.
    pub fn add(
        &mut self,
        cx: &Context,
        operators: &Operators,
        placed: &Placed<'_>,
        [scale, alpha]: [f64; 2],
        space: &mut Vec<Buffer>,
    ) -> Result<()> {
        let sweep = Sweep { origin: placed.corner, scale, alpha, ..operators.sweep() };
        with_scalar!(self.dtype, T => sweep.run(cx, placed.block.into(), &mut self.targets::<T>(&placed.slices), space))
    }

    /// The sketches of the given slices, none of which may come twice.
    pub(super) fn targets<T: Scalar>(&mut self, slices: &[usize]) -> Vec<Target<'_, T>> {
        let (stride, extents) = (self.stride(), self.extents);
        let mut rising: Vec<_> = slices.iter().zip(0..).collect();
        rising.sort_unstable();
        let (mut all, mut passed) = (self.buffer.as_mut_slice::<T>().chunks_exact_mut(stride), 0);
        let mut targets: Vec<_> = slices.iter().map(|_| None).collect();
        for (&slice, to) in rising {
            targets[to] = all.nth(slice - passed).map(|slice| target(slice, extents));
            passed = slice + 1;
        }
        targets.into_iter().map(|target| target.expect("the state has room for the slices")).collect()
    }

    /// Y, `[Xt Et]` and Zt as tensors with the tube axes of `axes`.
    pub fn views(&self, axes: Axes, open: Option<usize>) -> [Tensor<'_>; 3] {
        let (size, steps, mut first) = (self.dtype.size(), Places::new(axes, open).steps, 0);
        self.extents.map(|[rows, cols]| {
            let tubes =
                axes.tube_axes().into_iter().map(|axis| (axes.extents()[axis], steps[axis] * self.stride()));
            let all = [(rows, 1), (cols, rows)].into_iter().chain(tubes);
            let (extents, strides): (Vec<_>, Vec<_>) =
                all.map(|(extent, stride)| (extent, (stride * size) as isize)).unzip();
            let view = Tensor::strided_nd(self.bytes(), first, self.dtype, &extents, &strides);
            first += rows * cols * size;
            view.expect("the state holds at least one slice")
        })
    }

    /// About `|A|²`, and not finite if any element of A was not.
    pub fn energy_seen(&self) -> f64 {
        let [[m, k], [n, width], _] = self.extents;
        with_scalar!(self.dtype, T => {
            let slices = bytemuck::cast_slice::<_, T>(self.bytes()).chunks_exact(self.stride());
            slices.map(|slice| MatRef::new(&slice[(m + n) * k..], n, width - k).energy()).sum::<f64>() * m as f64 / (width - k) as f64
        })
    }

    /// The sketches of the transformed slices, times `scale`.
    pub fn transformed(
        &self,
        cx: &Context,
        domain: &Domain,
        open: Option<usize>,
        scale: f64,
    ) -> Result<[Spectrum; 3]> {
        let [y, xt, zt] = self
            .views(domain.axes([1, 1]), open)
            .map(|view| domain.forward_scaled(cx, view, self.dtype.is_single(), scale));
        Ok([y?, xt?, zt?])
    }
}

fn target<T: Scalar>(mut slice: &mut [T], extents: [[usize; 2]; 3]) -> Target<'_, T> {
    let [y, xt, zt] = extents.map(|[rows, cols]| {
        MatMut::new(slice.split_off_mut(..rows * cols).expect("a slice holds its three sketches"), rows, cols)
    });
    Target { y, xt, zt }
}
