//! A tensor that has been read: its bytes, and where each element lies in them.

use std::ops::{Deref, Range};

use tsketch::{DType, Order, Tensor};

use crate::element::{self, Encoding};
use crate::failure::{Result, ensure};
use crate::units::{Size, product};

/// Deflate cannot expand its input more than this.
pub const DEFLATE_EXPANSION: usize = 1032;
/// The most bytes of one decoded picture or frame.
const LARGEST_PICTURE: usize = 4_000_000_000;

/// Refuses a header that claims more bytes than the `held` ones can expand to.
pub fn check_claim(claimed: usize, held: usize, expansion: usize) -> Result<()> {
    ensure!(
        claimed <= held.saturating_mul(expansion),
        Input,
        "it is cut short or damaged (its header claims {claimed} bytes of data, but it holds {held}); \
         copy or save it again"
    );
    Ok(())
}

/// The cap that `--memory` sets, through which every large buffer is taken.
#[derive(Clone, Copy, Default)]
pub struct Memory(pub Option<usize>);

impl Memory {
    pub fn holds(self, bytes: usize) -> bool {
        self.0.is_none_or(|cap| bytes <= cap)
    }

    pub fn check(self, bytes: usize) -> Result<()> {
        ensure!(
            self.holds(bytes),
            Usage,
            "holding it takes at least {}, but --memory is {}; raise that, or give a .npy file, \
             or frames with --method two-sided, which are read in pieces",
            Size(bytes),
            Size(self.0.unwrap_or(0))
        );
        Ok(())
    }

    pub fn check_picture(self, bytes: usize) -> Result<()> {
        ensure!(
            bytes <= LARGEST_PICTURE,
            Input,
            "one picture in it takes {}, but the limit is {}; save it as .npy, which has no limit",
            Size(bytes),
            Size(LARGEST_PICTURE)
        );
        self.check(bytes)
    }

    /// Adds `more` zeros to `bytes`, and returns them.
    pub fn extend(self, bytes: &mut Vec<u8>, more: usize) -> Result<&mut [u8]> {
        let old = bytes.len();
        self.check(old.saturating_add(more))?;
        let reserved = bytes.try_reserve(more).or_else(|_| bytes.try_reserve_exact(more));
        ensure!(
            reserved.is_ok(),
            Run,
            "out of memory: could not allocate {}; take a part with --frames, or see --memory",
            Size(old.saturating_add(more))
        );
        bytes.resize(old + more, 0);
        Ok(&mut bytes[old..])
    }

    pub fn zeroed(self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.extend(&mut bytes, len)?;
        Ok(bytes)
    }

    pub fn picture(self, len: usize) -> Result<Vec<u8>> {
        self.check_picture(len).and_then(|()| self.zeroed(len))
    }
}

/// The order of axes that moves `axis` to the end.
pub fn tube_last(axis: usize) -> [usize; 3] {
    [[1, 2, 0], [0, 2, 1], [0, 1, 2]][axis]
}

/// Where the elements of a tensor lie, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub shape: [usize; 3],
    pub strides: [isize; 3],
    pub first: usize,
    /// Of one element.
    pub size: usize,
}

impl Grid {
    /// One slice after another, each row by row.
    pub const BY_FRAMES: [usize; 3] = [1, 0, 2];
    /// The channels of a pixel side by side, and the pixels row by row.
    pub const BY_PIXELS: [usize; 3] = [2, 1, 0];

    pub fn axes_of(order: Order) -> [usize; 3] {
        if order == Order::RowMajor { Self::BY_PIXELS } else { [0, 1, 2] }
    }

    /// Elements without gaps, with `axes` from the fastest to the slowest.
    pub fn dense(shape: [usize; 3], size: usize, axes: [usize; 3]) -> Self {
        let (mut strides, mut step) = ([0; 3], size);
        for axis in axes {
            strides[axis] = step as isize;
            step *= shape[axis];
        }
        Self { shape, strides, first: 0, size }
    }

    pub fn count(&self) -> usize {
        product(&self.shape)
    }

    /// The axes from the fastest to the slowest.
    pub fn axes(&self) -> [usize; 3] {
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| (self.strides[axis].unsigned_abs(), self.shape[axis] > 1));
        axes
    }

    pub fn at(&self, index: [usize; 3]) -> usize {
        self.first.wrapping_add_signed((0..3).map(|axis| index[axis] as isize * self.strides[axis]).sum())
    }

    pub fn block(self, offset: [usize; 3], shape: [usize; 3]) -> Self {
        Self { first: self.at(offset), shape, ..self }
    }

    pub fn slices(self, range: Range<usize>) -> Self {
        self.block([0, 0, range.start], [self.shape[0], self.shape[1], range.len()])
    }

    pub fn permuted(self, axes: [usize; 3]) -> Self {
        Self { shape: axes.map(|i| self.shape[i]), strides: axes.map(|i| self.strides[i]), ..self }
    }

    pub fn flipped(mut self, axis: usize) -> Self {
        self.first = self.first.wrapping_add_signed((self.shape[axis] as isize - 1) * self.strides[axis]);
        self.strides[axis] = -self.strides[axis];
        self
    }

    /// The longest ranges of bytes that hold only elements, by rising address.
    pub fn runs(self) -> impl Iterator<Item = Range<usize>> {
        let rising = (0..3).fold(self, |grid, i| if grid.strides[i] < 0 { grid.flipped(i) } else { grid });
        let (mut grid, mut len) = (rising.permuted(rising.axes()), self.size);
        for axis in 0..3 {
            if grid.strides[axis] as usize == len {
                len *= std::mem::replace(&mut grid.shape[axis], 1);
            }
        }
        let [fast, middle, slow] = grid.shape;
        let lines = (0..slow).flat_map(move |t| (0..middle).map(move |j| (j, t)));
        lines.flat_map(move |(j, t)| (0..fast).map(move |i| grid.at([i, j, t]))).map(move |at| at..at + len)
    }
}

/// A buffer, or a mapped file.
pub type Bytes = Box<dyn Deref<Target = [u8]> + Sync>;

pub struct Volume {
    pub bytes: Bytes,
    pub grid: Grid,
    /// Of the file that the elements came from. Here they are all of its `dtype`.
    pub encoding: Encoding,
}

impl Volume {
    /// From stored elements without gaps, in a buffer that has the room to decode them.
    pub fn decode(
        mut bytes: Vec<u8>,
        encoding: Encoding,
        shape: [usize; 3],
        axes: [usize; 3],
    ) -> Result<Self> {
        encoding.decode(&mut bytes, product(&shape))?;
        Ok(Self::decoded(bytes, encoding, shape, axes))
    }

    pub fn decoded(bytes: Vec<u8>, encoding: Encoding, shape: [usize; 3], axes: [usize; 3]) -> Self {
        Self { bytes: Box::new(bytes), grid: Grid::dense(shape, encoding.dtype.size(), axes), encoding }
    }

    pub fn dtype(&self) -> DType {
        self.encoding.dtype
    }

    pub fn view(&self) -> View<'_> {
        View { bytes: &self.bytes, grid: self.grid, dtype: self.dtype() }
    }
}

/// A borrowed tensor whose elements, unlike those of the library's [`Tensor`], can be looked at.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub bytes: &'a [u8],
    pub grid: Grid,
    pub dtype: DType,
}

impl<'a> View<'a> {
    pub fn tensor(self) -> Result<Tensor<'a>> {
        let Grid { shape, strides, first, .. } = self.grid;
        Ok(Tensor::strided(self.bytes, first, self.dtype, shape, strides)?)
    }

    pub fn element(self, index: [usize; 3]) -> &'a [u8] {
        &self.bytes[self.grid.at(index)..][..self.grid.size]
    }

    pub fn runs(self) -> impl Iterator<Item = &'a [u8]> {
        self.grid.runs().map(move |run| &self.bytes[run])
    }

    /// The largest magnitude.
    pub fn peak(self) -> f64 {
        self.runs().map(|run| element::peak(self.dtype, run)).fold(0.0, f64::max)
    }

    /// Copies the first slice to the place that `grid` has in `target`.
    pub fn copy_slice(self, target: &mut [u8], grid: Grid) {
        let (Grid { shape: [rows, cols, _], size, .. }, step) = (self.grid, self.grid.size as isize);
        let together = if self.grid.strides[1] == step && grid.strides[1] == step { cols } else { 1 };
        for index in (0..rows).flat_map(|i| (0..cols).step_by(together).map(move |j| [i, j, 0])) {
            let len = together * size;
            target[grid.at(index)..][..len].copy_from_slice(&self.bytes[self.grid.at(index)..][..len]);
        }
    }
}
