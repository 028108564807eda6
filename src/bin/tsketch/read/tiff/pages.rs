//! Reads any box of a stack of pages.

use std::collections::BTreeMap;

use super::page::Page;
use crate::element::Encoding;
use crate::failure::Result;
use crate::grid::{Grid, indices};
use crate::read::chunks::Target;
use crate::read::picture::upright;
use crate::read::reading::Reading;
use crate::read::source::Disk;
use crate::read::store::Store;

/// The axes are rows, columns, those of the stack, and channels.
pub struct Pages {
    disk: Disk,
    pages: BTreeMap<usize, Page>,
    /// The plane of the file at each index of the stack.
    planes: Vec<usize>,
    layout: Grid,
    threads: usize,
}

impl Pages {
    pub fn new(
        disk: Disk,
        pages: BTreeMap<usize, Page>,
        planes: Vec<usize>,
        stack: &[usize],
        reading: &Reading,
    ) -> Self {
        let mut store =
            Self { disk, pages, planes, layout: Grid::row_major(&[], 1), threads: reading.decoders() };
        let (first, last) = (store.first(), 2 + stack.len());
        let mut axes = if upright(first.orientation).0 { vec![0, 1] } else { vec![1, 0] };
        axes.insert(if first.is_planar() { 2 } else { 0 }, last);
        axes.extend((2..last).rev());
        store.layout = Grid::dense(&[&first.extents(), stack, &[first.channels()]].concat(), 1, &axes);
        store
    }

    pub fn first(&self) -> &Page {
        self.pages.values().next().expect("a TIFF without pages is refused")
    }
}

/// Turns the place of a box of an upright page into that of the same box as `page` is stored.
fn as_stored(page: &Page, mut grid: Grid, mut offset: [usize; 3]) -> (Grid, [usize; 3]) {
    let (transposed, flips) = upright(page.orientation);
    for &axis in flips {
        offset[axis] = page.extents()[axis] - offset[axis] - grid.shape[axis];
        grid = grid.flipped(axis);
    }
    if transposed { (grid.permuted(&[1, 0, 2]), [offset[1], offset[0], offset[2]]) } else { (grid, offset) }
}

impl Store for Pages {
    fn layout(&self) -> &Grid {
        &self.layout
    }

    fn encoding(&self) -> Encoding {
        self.first().encoding()
    }

    fn read(&self, offset: &[usize], grid: &Grid, bytes: &mut [u8]) -> Result<()> {
        let (last, depth) = (offset.len() - 1, self.first().shape[0]);
        let stack =
            Grid::row_major(&self.layout.shape[2..last], 1).block(&offset[2..last], &grid.shape[2..last]);
        // For each page, where each of its planes goes.
        let mut wanted = BTreeMap::<usize, BTreeMap<usize, _>>::new();
        for index in indices(stack.shape.iter().map(|&extent| 0..extent).collect()) {
            let plane = self.planes[stack.at(&index)];
            let place =
                grid.block(&[&[0, 0], &index[..], &[0]].concat(), &grid.shape).permuted(&[0, 1, last]);
            let place = as_stored(&self.pages[&(plane / depth)], place, [offset[0], offset[1], offset[last]]);
            wanted.entry(plane / depth).or_default().insert(plane % depth, place);
        }
        let mut jobs = Vec::new();
        for (index, places) in &wanted {
            let (page, Some((grid, offset))) = (&self.pages[index], places.values().next()) else { continue };
            let ranges = [0, 1, 2].map(|axis| offset[axis]..offset[axis] + grid.shape[axis]);
            jobs.extend(
                page.pieces(places.keys().copied(), &ranges).into_iter().map(|piece| (page, places, piece)),
            );
        }
        Target::fill(bytes, &jobs, self.threads, |(page, places, piece), target| {
            let (bytes, grid) = page.decode(piece, &self.disk)?;
            for (plane, (to, offset)) in places.range(piece[0].clone()) {
                let from = grid.block(&[plane - piece[0].start], &grid.shape).permuted(&[1, 2, 3]);
                target.place(
                    &bytes,
                    (&from, &[piece[1].start, piece[2].start, piece[3].start]),
                    (to, offset),
                );
            }
            Ok(())
        })
    }

    fn grain(&self) -> Vec<usize> {
        let ([depth, rows, cols, channels], last) = (self.first().grain(), self.layout.shape.len() - 1);
        let mut grain = if upright(self.first().orientation).0 { vec![cols, rows] } else { vec![rows, cols] };
        grain.extend((2..last).map(|axis| if axis + 1 == last { depth } else { 1 }).chain([channels]));
        grain
    }

    fn scratch(&self) -> usize {
        const PER_PAGE: usize = 1 << 11;
        3 * self.threads * self.first().piece_bytes() + PER_PAGE * self.planes.len()
    }

    fn held(&self) -> usize {
        self.disk.held()
    }
}
