//! NumPy's `.npy` and `.npz` files.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::os::unix::fs::FileExt;

use tsketch::npy::Header;
use zip::{CompressionMethod, ZipArchive};

use super::source::map;
use super::variable::{Variable, tensor_shape};
use crate::element::Encoding;
use crate::failure::{Failure, Result, ensure};
use crate::units::product;
use crate::volume::{DEFLATE_EXPANSION, Grid, Memory, View, Volume, check_claim};

fn read_header(source: &mut dyn Read) -> Result<(Header, usize)> {
    // The library's words for an array of records already have the way out.
    Header::read(source).map_err(|error| match error.to_string() {
        text if text.contains(';') => error.into(),
        text => Failure::damaged(text),
    })
}

/// Reads a header, and checks it against the `length` of header and data together.
fn read_layout(source: &mut dyn Read, length: usize) -> Result<(Encoding, Grid)> {
    let (header, first) = read_header(source)?;
    let (encoding, shape) = (Encoding::from_descr(&header.descr)?, tensor_shape(&header.shape)?);
    let (claimed, held) = (product(&[product(&shape), encoding.size]), length.saturating_sub(first));
    check_claim(claimed, held, 1)?;
    ensure!(
        claimed == held,
        Input,
        "{} bytes follow its array, as when several are saved to one file; save each to its own",
        held - claimed
    );
    Ok((encoding, Grid { first, ..Grid::dense(shape, encoding.size, Grid::axes_of(header.order)) }))
}

/// Reads a whole `.npy` array of `length` bytes.
pub fn read_array(source: &mut dyn Read, length: usize, memory: Memory) -> Result<Volume> {
    let (encoding, grid) = read_layout(source, length)?;
    let mut bytes = memory.zeroed(product(&[grid.count(), encoding.room()]))?;
    source.read_exact(&mut bytes[..grid.count() * grid.size])?;
    // An archive tests its checksum only when it is read to the end.
    io::copy(&mut source.take(1), &mut io::sink())?;
    Volume::decode(bytes, encoding, grid.shape, grid.axes())
}

/// A `.npy` file whose elements are still on the disk.
pub struct NpyFile {
    file: File,
    pub encoding: Encoding,
    /// The elements that are wanted.
    pub grid: Grid,
}

/// How to cut a tensor into blocks.
#[derive(Clone, Copy)]
pub struct Cut {
    /// The most bytes of one block, unless a single tube has more.
    pub bytes: usize,
    pub whole_tubes: bool,
}

/// Takes a block and its offset.
pub type Visit<'a> = &'a mut dyn FnMut(View<'_>, [usize; 3]) -> Result<()>;

impl NpyFile {
    pub fn open(mut file: File, length: usize) -> Result<Self> {
        file.rewind()?;
        let (encoding, grid) = read_layout(&mut file, length)?;
        Ok(Self { file, encoding, grid })
    }

    /// The memory that it takes to read `part` at once.
    pub fn room_for(&self, part: Grid) -> usize {
        product(&[part.shape[0], part.shape[1], tube_span(part), self.encoding.room()])
    }

    /// Maps the file if the library can read it as it is, but not under a cap, which may be on addresses.
    pub fn load(&self, memory: Memory) -> Result<Volume> {
        if self.encoding.is_native() && memory.0.is_none() {
            return Ok(Volume { bytes: map(&self.file)?, grid: self.grid, encoding: self.encoding });
        }
        let mut bytes = memory.zeroed(self.room_for(self.grid))?;
        let grid = self.read(self.grid, &mut bytes)?;
        Ok(Volume { bytes: Box::new(bytes), grid, encoding: self.encoding })
    }

    /// Reads `grid`, a part of the file, into one buffer block after block, so that no more is ever resident.
    pub fn for_each_block(&self, grid: Grid, cut: Cut, visit: Visit<'_>) -> Result<()> {
        let (mut extents, mut room) = (grid.shape, cut.bytes / self.encoding.room());
        let whole_tubes = cut.whole_tubes || is_interleaved(grid);
        if whole_tubes {
            room /= tube_span(grid);
        }
        for axis in grid.axes().into_iter().filter(|&axis| axis != 2 || !whole_tubes) {
            extents[axis] = grid.shape[axis].div_ceil(grid.shape[axis].div_ceil(room.max(1)));
            room /= grid.shape[axis];
        }
        let mut bytes = Memory(None).zeroed(self.room_for(grid.block([0; 3], extents)))?;
        let counts = [0, 1, 2].map(|axis| grid.shape[axis].div_ceil(extents[axis]));
        let steps = Grid::dense(counts, 1, grid.axes()).strides;
        (0..product(&counts)).try_for_each(|index| {
            let offset = [0, 1, 2].map(|axis| index / steps[axis] as usize % counts[axis] * extents[axis]);
            let shape = [0, 1, 2].map(|axis| extents[axis].min(grid.shape[axis] - offset[axis]));
            let grid = self.read(grid.block(offset, shape), &mut bytes)?;
            visit(View { bytes: &bytes, grid, dtype: self.encoding.dtype }, offset)
        })
    }

    /// Reads `part` into `bytes`, and returns where it lies there.
    fn read(&self, part: Grid, bytes: &mut [u8]) -> Result<Grid> {
        let [rows, cols, slices] = part.shape;
        let span = Grid { shape: [rows, cols, tube_span(part)], ..part };
        // The last tube's span may reach beyond the file, by slices that are not wanted.
        let end = part.at([rows - 1, cols - 1, slices - 1]) + part.size;
        let mut filled = 0;
        for run in span.runs() {
            self.file
                .read_exact_at(&mut bytes[filled..][..run.end.min(end) - run.start], run.start as u64)?;
            bytes[filled..][run.end.min(end) - run.start..run.len()].fill(0);
            filled += run.len();
        }
        self.encoding.decode(bytes, span.count())?;
        Ok(Grid::dense(span.shape, self.encoding.dtype.size(), part.axes()).slices(0..slices))
    }
}

fn is_interleaved(grid: Grid) -> bool {
    grid.strides[2] == grid.size as isize
}

/// The elements to read of each tube. Where tubes lie in one piece, the gaps that `--frames` leaves between
/// them are read too: one call to the system for each tube would cost far more.
fn tube_span(grid: Grid) -> usize {
    let to_next = grid.strides[0].min(grid.strides[1]) as usize / grid.size;
    if is_interleaved(grid) { to_next.max(grid.shape[2]) } else { grid.shape[2] }
}

pub struct NpzFile<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    length: usize,
    pub variables: Vec<Variable>,
}

impl<'a> NpzFile<'a> {
    pub fn list(bytes: &'a [u8]) -> Result<Self> {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(Failure::damaged)?;
        let variables = (0..archive.len()).map(|index| {
            let mut member = archive.by_index(index).map_err(Failure::damaged)?;
            let name = String::from_utf8_lossy(member.name_raw()).into_owned();
            let Some(name) = name.strip_suffix(".npy").filter(|name| !name.starts_with("__MACOSX/")) else {
                return Ok(Variable { name, shape: Err("no .npy array") });
            };
            let shape = match read_header(&mut member) {
                Ok((header, _)) => {
                    Encoding::from_descr(&header.descr).map(|_| header.shape).or(Err("no numbers"))
                }
                Err(failure) if failure.message.contains("records") => Err("records"),
                Err(failure) => return Err(failure),
            };
            Ok(Variable { name: name.into(), shape })
        });
        Ok(Self { variables: variables.collect::<Result<_>>()?, archive, length: bytes.len() })
    }

    /// Whether the library wrote it.
    pub fn is_ours(&self) -> bool {
        let has = |name: &str| self.variables.iter().any(|variable| variable.name == name);
        ["version", "kind", "transform"].into_iter().all(has)
    }

    pub fn load(&mut self, index: usize, memory: Memory) -> Result<Volume> {
        let mut member = self.archive.by_index(index).map_err(Failure::damaged)?;
        let expansion = if member.compression() == CompressionMethod::Stored { 1 } else { DEFLATE_EXPANSION };
        let length = member.size() as usize;
        check_claim(length, self.length.min(member.compressed_size() as usize), expansion)?;
        read_array(&mut member, length, memory)
    }
}
