//! The one interface behind which a format keeps its elements, and the two simplest kinds of it.

use super::source::Disk;
use crate::element::Encoding;
use crate::failure::Result;
use crate::grid::Grid;
use crate::memory::Memory;
use crate::volume::Volume;

/// Elements, any box of which can be read.
pub trait Store {
    /// The extents, and by its strides the order in which the elements are quickest to read.
    fn layout(&self) -> &Grid;

    fn encoding(&self) -> Encoding;

    /// Decodes the box at `offset` into `bytes`, where it gets the places of `grid`. That is dense, in the
    /// order of the layout, and `bytes` has the room that the encoding needs.
    fn read(&self, offset: &[usize], grid: &Grid, bytes: &mut [u8]) -> Result<()>;

    /// The extents of the boxes that can only be decoded whole.
    fn grain(&self) -> Vec<usize> {
        vec![1; self.layout().shape.len()]
    }

    /// The memory that `read` takes for itself.
    fn scratch(&self) -> usize {
        0
    }

    /// The bytes that are in memory already.
    fn held(&self) -> usize;

    /// All elements, if they can be had without a copy.
    fn whole(&self, _: Memory) -> Result<Option<Volume>> {
        Ok(None)
    }
}

impl Store for Volume {
    fn layout(&self) -> &Grid {
        &self.grid
    }

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn read(&self, offset: &[usize], grid: &Grid, bytes: &mut [u8]) -> Result<()> {
        self.grid.block(offset, &grid.shape).copy(&self.bytes, grid, bytes);
        Ok(())
    }

    fn held(&self) -> usize {
        self.bytes.len()
    }

    fn whole(&self, _: Memory) -> Result<Option<Volume>> {
        Ok(Some(self.clone()))
    }
}

/// Elements that lie in a file uncompressed, at regular steps.
pub struct Flat {
    disk: Disk,
    grid: Grid,
    encoding: Encoding,
}

impl Flat {
    /// Runs that start at most this far apart are read together with what lies between them, since one call
    /// to the system for each would cost far more.
    const NEAR: usize = 1 << 12;
    const WINDOW: usize = 1 << 18;

    /// Refuses a grid that reaches beyond the file.
    pub fn new(disk: Disk, grid: Grid, encoding: Encoding) -> Result<Self> {
        disk.check(grid.first, grid.bytes())?;
        let steps = grid.shape.iter().zip(&grid.strides);
        let reach = steps.map(|(extent, &step)| extent.saturating_sub(1).saturating_mul(step as usize));
        disk.check(grid.first, reach.fold(grid.size, usize::saturating_add))?;
        Ok(Self { disk, grid, encoding })
    }
}

impl Store for Flat {
    fn layout(&self) -> &Grid {
        &self.grid
    }

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn read(&self, offset: &[usize], grid: &Grid, bytes: &mut [u8]) -> Result<()> {
        let runs = self.grid.block(offset, &grid.shape).merged();
        let (len, step) = (runs.size, runs.strides.first().map_or(usize::MAX, |&step| step as usize));
        if step > Self::NEAR {
            let mut targets = runs.places().zip(bytes.chunks_exact_mut(len));
            targets.try_for_each(|(at, target)| self.disk.read_at(at, target))?;
        } else {
            let (count, at_once, mut window) = (runs.shape[0], Self::WINDOW / step, vec![0; Self::WINDOW]);
            let lines = runs.along(0, 0..1).places().zip(bytes.chunks_exact_mut(len * count));
            for (start, line) in lines {
                for (at, target) in (start..).step_by(at_once * step).zip(line.chunks_mut(at_once * len)) {
                    let to = Grid::row_major(&[target.len() / len], len);
                    self.disk.read_at(at, &mut window[..(to.count() - 1) * step + len])?;
                    Grid { strides: vec![step as isize], ..to.clone() }.copy(&window, &to, target);
                }
            }
        }
        self.encoding.decode(bytes, grid.count())
    }

    fn held(&self) -> usize {
        self.disk.held()
    }

    /// A file is not mapped under a cap, which may be on addresses.
    fn whole(&self, memory: Memory) -> Result<Option<Volume>> {
        let usable = self.encoding.is_native() && (memory.0.is_none() || self.held() > 0);
        let bytes = usable.then(|| self.disk.whole(Memory(None))).transpose()?;
        Ok(bytes.map(|bytes| Volume::new(bytes, self.grid.clone(), self.encoding)))
    }
}
