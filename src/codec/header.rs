//! What a compact archive says about its tensor, and how it cuts that tensor into tiles.

use std::ops::Range;

use super::container::{Bytes, Fields};
use crate::error::{Result, ensure, fail};
use crate::tensor::{Axes, DType, Dims, MAX_ORDER, Region, Tensor};

/// About as many elements are deflated together, and inflated to get at one of them.
const TILE: usize = 1 << 20;
/// The bookkeeping of a tile costs far below 1% of this many elements.
const LEAST_TILE: usize = 1 << 12;

/// What [`decompress`](super::decompress) writes at the gaps of a tensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GapKind {
    /// The tensor has no gaps.
    None = 0,
    /// The value that marked them, or NaN if a mask did. No other entry has that value.
    Marked = 1,
    /// Integers have no NaN, so gaps that a mask has marked hold plausible values or zeros.
    Masked = 2,
}

#[derive(Clone)]
pub(super) struct Header {
    pub axes: Axes,
    /// Whether the caller's array has two axes, which `axes` pads to three.
    pub matrix: bool,
    pub dtype: DType,
    pub lossless: bool,
    /// The rows, columns and slices of a tile.
    pub tile: [usize; 3],
    pub gaps: GapKind,
    /// The element that stands at each gap under [`GapKind::Marked`].
    pub marker: Vec<u8>,
}

impl Header {
    /// A header without gaps, whose tiles span the rows and columns of `block` if one is given.
    pub fn new(axes: Axes, matrix: bool, dtype: DType, block: Option<[usize; 2]>) -> Self {
        let [m, n, p] = axes.shape();
        // Each side grows only if the other cannot make up the area.
        let grown = |[rows, cols]: [usize; 2], area: usize| {
            let cols = cols.max(area.div_ceil(rows.clamp(1, m))).clamp(1, n);
            [rows.max(area.div_ceil(cols)).clamp(1, m), cols]
        };
        let area = TILE / p.min(64);
        let [rows, cols] =
            block.map_or_else(|| grown([area.isqrt(); 2], area), |block| grown(block, LEAST_TILE / p));
        let tile = [rows, cols, (TILE / (rows * cols)).clamp(1, p)];
        Self { axes, matrix, dtype, lossless: false, tile, gaps: GapKind::None, marker: Vec::new() }
    }

    pub fn extents(&self) -> &[usize] {
        &self.axes.extents()[..if self.matrix { 2 } else { self.axes.order() }]
    }

    pub fn write(&self) -> Result<Vec<u8>> {
        let mut bytes = Bytes::default();
        let codes = [1 + usize::from(self.lossless), self.dtype as usize, self.extents().len()];
        let counts = [&codes, self.extents(), &self.axes.slice_axes(), &self.tile, &[self.gaps as usize]];
        counts.concat().into_iter().try_for_each(|count| bytes.count(count))?;
        bytes.put(&self.marker)?;
        Ok(bytes.0)
    }

    /// Bytes after the known fields are left for later releases.
    pub fn read(section: &[u8]) -> Result<Self> {
        let mut fields = Fields(section);
        let method = fields.count()?;
        ensure!(method == 1 || method == 2, Format, "its method is {method}, but this tsketch knows 1 and 2");
        let dtype = DType::from_code(fields.count()?.try_into().unwrap_or(i32::MAX))?;
        let order = fields.count()?;
        ensure!(
            (2..=MAX_ORDER).contains(&order),
            Format,
            "its order is {order}, but must be from 2 to {MAX_ORDER}"
        );
        let counts: Vec<usize> = (0..order + 6).map(|_| fields.count()).collect::<Result<_>>()?;
        let (extents, &[first, second, rows, cols, slices, gaps]) =
            counts.split_last_chunk().expect("6 were read");
        ensure!(
            first.max(second) < order,
            Format,
            "its slice axes are {first} and {second}, of {order} axes"
        );
        let axes = Axes::new(extents)?.with_slice_axes([first, second])?;
        Tensor::check_shape("its shape", axes)?;
        let tile = [rows, cols, slices];
        ensure!(
            tile.iter().zip(axes.shape()).all(|(extent, whole)| (1..=whole).contains(extent)),
            Format,
            "tiles of {} do not fit {}",
            Dims(&tile),
            Dims(&axes.shape())
        );
        let (gaps, marker) = match gaps {
            0 => (GapKind::None, &[][..]),
            1 => (GapKind::Marked, fields.take(dtype.size())?),
            2 => (GapKind::Masked, &[][..]),
            _ => fail!(Format, "its kind of gaps is {gaps}, but this tsketch knows 0 to 2"),
        };
        Ok(Self { axes, matrix: order == 2, dtype, lossless: method == 2, tile, gaps, marker: marker.into() })
    }

    /// All rows and columns.
    pub fn whole(&self) -> Region {
        let [m, n, _] = self.axes.shape();
        Region { rows: 0..m, cols: 0..n }
    }

    /// How many tiles lie along the rows, the columns and the slices.
    pub fn tile_counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.axes.shape()[axis].div_ceil(self.tile[axis]))
    }

    /// The indices that tile number `k` spans along `axis`.
    pub fn span(&self, axis: usize, k: usize) -> Range<usize> {
        k * self.tile[axis]..self.axes.shape()[axis].min((k + 1) * self.tile[axis])
    }

    /// The stacks that meet `region`, each with its number. A stack is all tiles of the same rows and
    /// columns.
    pub fn stacks(&self, region: &Region) -> impl Iterator<Item = (usize, Region)> + use<'_> {
        let [down, across] = [(&region.rows, self.tile[0]), (&region.cols, self.tile[1])]
            .map(|(range, size)| range.start / size..range.end.div_ceil(size));
        let width = self.tile_counts()[1];
        down.flat_map(move |i| {
            across
                .clone()
                .map(move |j| (i * width + j, Region { rows: self.span(0, i), cols: self.span(1, j) }))
        })
    }

    /// The offset and the extents, in the caller's axes, of the whole tubes of `region`.
    pub fn block(&self, region: &Region) -> (Vec<usize>, Axes) {
        let (mut offset, [first, second]) = (vec![0; self.axes.order()], self.axes.slice_axes());
        (offset[first], offset[second]) = (region.rows.start, region.cols.start);
        (offset, self.axes.with_slice([region.rows.len(), region.cols.len()]))
    }
}

/// `part`, counted from the corner of `whole`.
pub(super) fn within(whole: &Region, part: &Region) -> Region {
    let shifted = |range: &Range<usize>, start: usize| range.start - start..range.end - start;
    Region { rows: shifted(&part.rows, whole.rows.start), cols: shifted(&part.cols, whole.cols.start) }
}

/// Some rows, columns and slices of a tensor. An array for it is column-major, with one tube axis.
pub(super) struct Window {
    pub region: Region,
    /// Rising.
    pub slices: Vec<usize>,
}

impl Window {
    pub fn new(region: Region, slices: Range<usize>) -> Self {
        Self { region, slices: slices.collect() }
    }

    /// The block of a tensor with the given `axes` that starts at `offset` and has the axes `block`.
    pub fn at(axes: Axes, offset: &[usize], block: Axes) -> Result<Self> {
        let ([top, left, first], [rows, cols, _]) = (axes.place(offset, block.extents())?, block.shape());
        let mut slices = vec![0];
        for (whole, part) in axes.tube_extents().into_iter().zip(block.tube_extents()) {
            slices = slices.iter().flat_map(|outer| outer * whole..outer * whole + part).collect();
        }
        slices.iter_mut().for_each(|slice| *slice += first);
        Ok(Self { region: Region { rows: top..top + rows, cols: left..left + cols }, slices })
    }

    pub fn shape(&self) -> [usize; 3] {
        self.region.shape(self.slices.len())
    }

    /// Calls `f` with the places, in a slice of this window and in one of `other`, of each piece of a column
    /// that the two share.
    pub fn shared_runs(&self, other: &Region, mut f: impl FnMut(Range<usize>, Range<usize>)) {
        let shared = |a: &Range<usize>, b: &Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        let rows = shared(&self.region.rows, &other.rows);
        for j in shared(&self.region.cols, &other.cols) {
            let [own, theirs] = [&self.region, other].map(|region| {
                let start = (j - region.cols.start) * region.rows.len() + rows.start - region.rows.start;
                start..start + rows.len()
            });
            f(own, theirs);
        }
    }
}
