//! NumPy's `.npy` and `.npz` files.

use std::io::{self, Cursor, Read};

use tsketch::Order;
use tsketch::npy::Header;
use zip::{CompressionMethod, ZipArchive};

use super::array::Array;
use super::reading::Reading;
use super::source::Disk;
use super::store::Flat;
use super::variable::{Catalog, Variable, check_shape};
use crate::element::Encoding;
use crate::failure::{Failure, Result, ensure};
use crate::grid::Grid;
use crate::memory::{DEFLATE_EXPANSION, check_claim};
use crate::units::product;
use crate::volume::Volume;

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
    let encoding = Encoding::from_descr(&header.descr)?;
    check_shape(&header.shape)?;
    let lay_out = if header.order == Order::RowMajor { Grid::row_major } else { Grid::column_major };
    let grid = Grid { first, ..lay_out(&header.shape, encoding.size) };
    let (claimed, held) = (grid.bytes(), length.saturating_sub(first));
    check_claim(claimed, held, 1)?;
    ensure!(
        claimed == held,
        Input,
        "{} bytes follow its array, as when several are saved to one file; save each to its own",
        held - claimed
    );
    Ok((encoding, grid))
}

pub fn open(disk: Disk) -> Result<Array> {
    let (encoding, grid) = read_layout(&mut disk.stream(0..disk.len()), disk.len())?;
    Ok(Array::plain(Flat::new(disk, grid, encoding)?))
}

pub struct NpzFile<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    length: usize,
    variables: Vec<Variable>,
}

impl<'a> NpzFile<'a> {
    pub fn list(bytes: &'a [u8]) -> Result<Self> {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(Failure::damaged)?;
        let variables = (0..archive.len()).map(|index| {
            let mut member = archive.by_index(index).map_err(Failure::damaged)?;
            let name = String::from_utf8_lossy(member.name_raw()).into_owned();
            let Some(name) = name.strip_suffix(".npy").filter(|name| !name.starts_with("__MACOSX/")) else {
                return Ok(Variable::new(name, Err("no .npy array")));
            };
            let content = match read_header(&mut member) {
                Ok((header, _)) => Encoding::from_descr(&header.descr)
                    .map(|encoding| (header.shape, encoding))
                    .or(Err("no numbers")),
                Err(failure) if failure.message.contains("records") => Err("records"),
                Err(failure) => return Err(failure),
            };
            Ok(Variable::new(name.into(), content).preferring_three_axes())
        });
        Ok(Self { variables: variables.collect::<Result<_>>()?, archive, length: bytes.len() })
    }

    /// Whether the library wrote it.
    pub fn is_ours(&self) -> bool {
        let has = |name: &str| self.variables.iter().any(|variable| variable.name == name);
        ["version", "kind", "transform"].into_iter().all(has)
    }

    /// The names of all members.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().map(|variable| variable.name.as_str())
    }
}

impl Catalog for NpzFile<'_> {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn open(&mut self, index: usize, reading: &Reading) -> Result<Array> {
        let mut member = self.archive.by_index(index).map_err(Failure::damaged)?;
        let expansion = if member.compression() == CompressionMethod::Stored { 1 } else { DEFLATE_EXPANSION };
        let length = member.size() as usize;
        check_claim(length, self.length.min(member.compressed_size() as usize), expansion)?;
        let (encoding, grid) = read_layout(&mut member, length)?;
        // The file stays in memory beside what is decoded from it.
        let mut bytes = reading.memory.less(self.length).pages(product(&[grid.count(), encoding.room()]))?;
        member.read_exact(&mut bytes[..grid.bytes()])?;
        // An archive tests its checksum only when it is read to the end.
        io::copy(&mut member.take(1), &mut io::sink())?;
        Ok(Array::plain(Volume::decode(bytes, &grid, encoding)?))
    }
}
