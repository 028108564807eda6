//! Classic NetCDF: CDF-1, CDF-2 with its 64-bit offsets, and CDF-5. NetCDF-4 is HDF5.
//!
//! The header is short and plain, and reading it here gives the place of each element, which passes need.

use std::io::{BufReader, Read};

use tsketch::DType;

use super::array::Array;
use super::cf::{self, Attributes, Value};
use super::reading::Reading;
use super::source::{Disk, Section};
use super::store::Flat;
use super::variable::{Catalog, Variable, check_shape, check_walk};
use crate::element::Encoding;
use crate::failure::{Failure, Result, sound};
use crate::grid::Grid;
use crate::memory::{Memory, check_claim};
use crate::units::product;

/// The tags of the header's three kinds of lists.
const DIMENSIONS: usize = 10;
const VARIABLES: usize = 11;
const ATTRIBUTES: usize = 12;

struct Entry {
    names: Vec<String>,
    attributes: Attributes,
    encoding: Encoding,
    /// For a variable with records, the first stride is yet that of a file with no other.
    grid: Grid,
    has_records: bool,
}

pub struct NetCdf {
    disk: Disk,
    variables: Vec<Variable>,
    entries: Vec<Entry>,
}

struct Header {
    source: BufReader<Section>,
    left: usize,
    /// The bytes of a count.
    width: usize,
}

impl Header {
    fn bytes(&mut self, len: usize) -> Result<Vec<u8>> {
        check_claim(len, self.left, 1)?;
        let mut bytes = Memory(None).zeroed(len.next_multiple_of(4))?;
        self.source.read_exact(&mut bytes)?;
        self.left -= bytes.len();
        bytes.truncate(len);
        Ok(bytes)
    }

    fn number(&mut self, width: usize) -> Result<usize> {
        Ok(self.bytes(width)?.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    fn count(&mut self) -> Result<usize> {
        self.number(self.width)
    }

    fn name(&mut self) -> Result<String> {
        let len = self.count()?;
        sound!(len < 1 << 12, "a name takes {len} bytes");
        Ok(String::from_utf8_lossy(&self.bytes(len)?).into())
    }

    fn list<T>(&mut self, tag: usize, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let (found, count) = (self.number(4)?, self.count()?);
        sound!(found == tag || (found, count) == (0, 0), "a list in its header has the tag {found}");
        check_claim(count, self.left / 8, 1).and_then(|()| check_walk(0, count))?;
        (0..count).map(|_| item(self)).collect()
    }

    /// The encoding, and whether it is that of text.
    fn encoding(&mut self) -> Result<(Encoding, bool)> {
        use DType::*;
        let types = [Int8, Uint8, Int16, Int32, Float32, Float64, Uint8, Uint16, Uint32, Int64, Uint64];
        let code = self.number(4)?;
        sound!((1..=types.len()).contains(&code), "it has the unknown type {code}");
        Ok((Encoding::plain(types[code - 1], true), code == 2))
    }

    fn attributes(&mut self) -> Result<Attributes> {
        let attribute = |header: &mut Self| {
            let (name, (encoding, text), count) = (header.name()?, header.encoding()?, header.count()?);
            let bytes = header.bytes(product(&[count, encoding.size]))?;
            Ok((
                name,
                if text {
                    Value::Text(String::from_utf8_lossy(&bytes).into())
                } else {
                    Value::numbers(&bytes, encoding)
                },
            ))
        };
        self.list(ATTRIBUTES, attribute).map(Attributes)
    }
}

impl NetCdf {
    pub fn list(disk: Disk) -> Result<Self> {
        let mut header =
            Header { source: BufReader::new(disk.stream(0..disk.len())), left: disk.len(), width: 4 };
        let version = header.bytes(4)?[3];
        header.width = if version == 5 { 8 } else { 4 };
        let records = header.count()?;
        if records == usize::MAX >> (64 - 8 * header.width) {
            return Err(Failure::unsupported(
                "it is a stream that does not count its records",
                "copy it with nccopy",
            ));
        }
        let dimensions = header.list(DIMENSIONS, |header| Ok((header.name()?, header.count()?)))?;
        header.attributes()?;
        let listed = header.list(VARIABLES, |header| {
            let (name, order) = (header.name()?, header.count()?);
            sound!(order <= 64, "{name} has {order} axes");
            let dimension = |_| {
                dimensions.get(header.count()?).cloned().ok_or_else(|| Failure::damaged("an axis is unknown"))
            };
            let (names, mut shape): (Vec<_>, Vec<_>) = (0..order).map(dimension).collect::<Result<_>>()?;
            let (attributes, (encoding, text)) = (header.attributes()?, header.encoding()?);
            // The size that follows overflows for large variables, so it is worked out instead.
            let (_, first) = (header.count()?, header.number(if version == 1 { 4 } else { 8 })?);
            let has_records = shape.first() == Some(&0);
            if has_records {
                shape[0] = records;
            }
            let grid = Grid { first, ..Grid::row_major(&shape, encoding.size) };
            let content =
                if text { Err("text") } else { Ok((shape, attributes.signed_as_declared(encoding))) };
            Ok((Variable::new(name, content), Entry { names, attributes, encoding, grid, has_records }))
        })?;
        let (mut variables, entries): (Vec<_>, Vec<_>) = listed.into_iter().unzip();
        cf::demote(&mut variables, entries.iter().flat_map(|entry| entry.attributes.auxiliaries()));
        Ok(Self { disk, variables, entries })
    }
}

impl Catalog for NetCdf {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn open(&mut self, index: usize, reading: &Reading) -> Result<Array> {
        let Entry { names, attributes, encoding, grid, has_records } = &self.entries[index];
        check_shape(&grid.shape)?;
        let (mut grid, with_records) =
            (grid.clone(), || self.entries.iter().filter(|entry| entry.has_records));
        // A record has a part of each such variable, padded to four bytes unless it is the only one.
        if *has_records && with_records().count() > 1 {
            let parts =
                with_records().map(|entry| (entry.grid.strides[0] as usize).div_ceil(4).saturating_mul(4));
            grid.strides[0] = parts.fold(0, usize::saturating_add).min(isize::MAX as usize) as isize;
        }
        let store = Flat::new(self.disk.clone(), grid, attributes.signed_as_declared(*encoding))?;
        Ok(Array::new(store, attributes.meaning(*encoding, true, reading)?).named(names))
    }
}
