//! MATLAB's `.mat` files of versions 4 to 7.
//!
//! The crates for them unpack every variable at once and trust its sizes. Here only the headers are read
//! until one variable is chosen.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use flate2::bufread::ZlibDecoder;
use tsketch::DType;

use super::array::Array;
use super::reading::Reading;
use super::source::Disk;
use super::store::Flat;
use super::variable::{Catalog, Standing, Variable, check_shape, check_walk};
use crate::element::{BATCH, Encoding, narrow, part_size, widen};
use crate::failure::{Failure, Result, sound};
use crate::grid::Grid;
use crate::memory::{DEFLATE_EXPANSION, check_claim};
use crate::units::product;
use crate::volume::Volume;

const HEADER: usize = 128;
const HEADER_4: usize = 20;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const CELL: usize = 1;
const STRUCT: usize = 2;
/// Of a name, a list of extents, or the names of a struct's fields.
const LONGEST_FIELD: usize = 1 << 20;

pub fn is_version_5(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

pub fn is_version_4(start: &[u8]) -> bool {
    header_4(start).is_some()
}

/// The name of element `index` of a cell or of a struct array with `count` elements, as MATLAB counts them.
pub fn member_name(parent: &str, field: Option<&str>, index: usize, count: usize) -> String {
    match field {
        None => format!("{parent}{{{}}}", index + 1),
        Some(field) if count == 1 => format!("{parent}.{field}"),
        Some(field) => format!("{parent}({}).{field}", index + 1),
    }
}

/// Whether `wanted` names something within the struct or cell `parent`.
pub fn is_within(wanted: &str, parent: &str) -> bool {
    wanted.strip_prefix(parent).is_some_and(|rest| rest.starts_with(['.', '{', '(']))
}

pub struct MatFile {
    disk: Disk,
    variables: Vec<Variable>,
    places: Vec<Place>,
}

#[derive(Clone)]
struct Place {
    /// The bytes of the file that hold the variable, or the struct or cell that it is in.
    range: Range<usize>,
    /// Where it starts in those, once they are unpacked.
    position: usize,
    big_endian: bool,
    form: Form,
}

#[derive(Clone, Copy)]
enum Form {
    Plain,
    Compressed,
    /// The bytes are the elements alone.
    Version4(DType),
}

impl MatFile {
    pub fn list(disk: Disk, reading: &Reading) -> Result<Self> {
        let start = disk.take(0, HEADER.min(disk.len()))?;
        let (modern, mut file) =
            (is_version_5(&start), Self { disk, variables: Vec::new(), places: Vec::new() });
        let mut at = if modern { HEADER } else { 0 };
        while at < file.disk.len() {
            let (variable, place) =
                if modern { file.next_5(at, start[126] == b'M')? } else { file.next_4(at)? };
            at = place.range.end;
            // The data of objects is kept in an array without a name.
            if !variable.name.is_empty() {
                file.push(variable.preferring_three_axes(), place, 0)?;
            }
        }
        // To list what a struct or a cell holds is to unpack it, which is done only if the answer may be there.
        let settled =
            file.variables.iter().filter(|variable| variable.standing == Standing::Preferred).count() == 1;
        for index in 0..file.variables.len() {
            let (Variable { name, content, .. }, place) =
                (file.variables[index].clone(), file.places[index].clone());
            let needed = reading.variable.as_ref().map_or(!settled, |wanted| is_within(wanted, &name));
            if needed && matches!(content, Err("struct" | "cell")) {
                let mut stream = Stream::open(&file.disk, &place)?;
                let header = stream.array_header()?;
                file.list_members(&mut stream, &header, &name, &place, 1)?;
            }
        }
        Ok(file)
    }

    fn push(&mut self, variable: Variable, place: Place, depth: usize) -> Result<()> {
        self.variables.push(variable);
        self.places.push(place);
        check_walk(depth, self.variables.len())
    }

    fn next_5(&self, at: usize, big_endian: bool) -> Result<(Variable, Place)> {
        let tag = self.disk.take(at, 8)?;
        let [kind, len] = [0, 1].map(|i| word(tag.as_chunks().0[i], big_endian));
        sound!(matches!(kind, MATRIX | COMPRESSED), "a variable has the unknown type {kind}");
        self.disk.check(at + 8, len as usize)?;
        let (form, position) = if kind == MATRIX { (Form::Plain, 0) } else { (Form::Compressed, 8) };
        let place = Place { range: at + 8..at + 8 + len as usize, position, big_endian, form };
        let header = Stream::open(&self.disk, &place)?.array_header()?;
        Ok((header.variable(header.name.clone()), place))
    }

    fn next_4(&self, at: usize) -> Result<(Variable, Place)> {
        let start = self.disk.take(at, (self.disk.len() - at).min(512))?;
        let (variable, place) =
            header_4(&start).ok_or_else(|| Failure::damaged("a variable has no valid header"))?;
        self.disk.check(at + place.range.start, place.range.len())?;
        Ok((variable, Place { range: at + place.range.start..at + place.range.end, ..place }))
    }

    /// Lists what the struct or cell `name` holds. `stream` has just given its `header`.
    fn list_members(
        &mut self,
        stream: &mut Stream,
        header: &Header,
        name: &str,
        place: &Place,
        depth: usize,
    ) -> Result<()> {
        let fields = match header.class {
            CELL => vec![None],
            STRUCT => stream.field_names()?.into_iter().map(Some).collect(),
            _ => return Ok(()),
        };
        let (count, mut next) = (product(&header.extents), stream.position);
        for member in 0..count.saturating_mul(fields.len()) {
            let name =
                member_name(name, fields[member % fields.len()].as_deref(), member / fields.len(), count);
            sound!(name.len() < 1 << 12, "a name takes {} bytes", name.len());
            stream.seek(next)?;
            let (kind, len, padding) = stream.tag()?;
            sound!(kind == MATRIX, "{name} has the unknown type {kind}");
            let place = Place { position: stream.position, ..place.clone() };
            next = stream.position + len + padding;
            if len == 0 {
                self.push(Variable::new(name, Err("empty")), place, depth)?;
                continue;
            }
            let header = stream.array_header()?;
            self.push(header.variable(name.clone()), place.clone(), depth)?;
            self.list_members(stream, &header, &name, &place, depth + 1)?;
        }
        Ok(())
    }
}

impl Catalog for MatFile {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn open(&mut self, index: usize, reading: &Reading) -> Result<Array> {
        let (place, content) = (&self.places[index], self.variables[index].content.as_ref());
        let &(ref shape, encoding @ Encoding { dtype, .. }) = content.map_err(Failure::damaged)?;
        check_shape(shape)?;
        let (grid, mut stream) = (Grid::column_major(shape, dtype.size()), Stream::open(&self.disk, place)?);
        let expansion = if let Form::Compressed = place.form { DEFLATE_EXPANSION } else { 1 };
        let next_part = |stream: &mut Stream| {
            let (stored, padding) = match place.form {
                Form::Version4(stored) => (stored, 0),
                _ => stream.numbers_header(grid.count())?,
            };
            check_claim(product(&[grid.count(), stored.size()]), place.range.len(), expansion)?;
            Result::Ok((if (stored, dtype) == (DType::Uint8, DType::Bool) { dtype } else { stored }, padding))
        };
        if !matches!(place.form, Form::Version4(_)) {
            stream.array_header()?;
        }
        let (stored, padding) = next_part(&mut stream)?;
        if stored == dtype && expansion == 1 {
            let grid = Grid { first: place.range.start + stream.position, ..grid };
            return Ok(Array::plain(Flat::new(
                self.disk.clone(),
                grid,
                Encoding::plain(dtype, place.big_endian),
            )?));
        }
        let mut bytes = reading.memory.less(self.disk.held()).pages(grid.bytes())?;
        stream.numbers(stored, dtype, 0, &mut bytes)?;
        if dtype.is_complex() {
            stream.skip(padding)?;
            let (stored, _) = next_part(&mut stream)?;
            stream.numbers(stored, dtype, 1, &mut bytes)?;
        }
        // The checksum of compressed data is tested only at its end.
        if let Form::Compressed = place.form {
            stream.skip(usize::MAX)?;
        }
        Ok(Array::plain(Volume::decode(bytes, &grid, encoding)?))
    }
}

fn word(bytes: [u8; 4], big_endian: bool) -> u32 {
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

/// Version 4 has no signature, so a header is known only by all of its fields making sense.
fn header_4(bytes: &[u8]) -> Option<(Variable, Place)> {
    use DType::*;
    let words = bytes.get(..HEADER_4)?.as_chunks().0;
    let big_endian = word(words[0], true) / 1000 == 1;
    let [code, rows, cols, imaginary, length] = [0, 1, 2, 3, 4].map(|i| word(words[i], big_endian) as usize);
    let code = code - if big_endian { 1000 } else { 0 };
    let stored = *[Float64, Float32, Int32, Int16, Uint16, Uint8].get(code / 10)?;
    let encoding = Encoding::plain(DType::floating(false, imaginary == 1), false);
    let content =
        [Ok((vec![rows, cols], encoding)), Err("text"), Err("sparse")].into_iter().nth(code % 10)?;
    let name = bytes[HEADER_4..].get(..length)?.strip_suffix(&[0])?;
    let named = name.first()?.is_ascii_alphabetic() && name.iter().all(u8::is_ascii_graphic);
    let (start, len) = (HEADER_4 + length, product(&[rows, cols, stored.size(), imaginary + 1]));
    let place = Place {
        range: start..start.saturating_add(len),
        position: 0,
        big_endian,
        form: Form::Version4(stored),
    };
    (named && imaginary <= 1).then(|| (Variable::new(String::from_utf8_lossy(name).into(), content), place))
}

/// What opens an array of any class.
struct Header {
    name: String,
    class: usize,
    flags: usize,
    extents: Vec<usize>,
}

impl Header {
    fn variable(&self, name: String) -> Variable {
        use DType::*;
        const NUMERIC: [DType; 10] =
            [Float64, Float32, Int8, Uint8, Int16, Uint16, Int32, Uint32, Int64, Uint64];
        let (logical, complex) = (self.flags & 0x200 != 0, self.flags & 0x800 != 0);
        let dtype = match self.class {
            CELL => Err("cell"),
            STRUCT => Err("struct"),
            4 => Err("text"),
            5 => Err("sparse"),
            6..=15 if complex => Ok(DType::floating(NUMERIC[self.class - 6].is_single(), true)),
            6..=15 => Ok(if logical { Bool } else { NUMERIC[self.class - 6] }),
            _ => Err("object"),
        };
        Variable::new(name, dtype.map(|dtype| (self.extents.clone(), Encoding::plain(dtype, false))))
    }
}

/// The contents of one variable.
struct Stream {
    source: Box<dyn Read>,
    position: usize,
    big_endian: bool,
}

impl Stream {
    fn open(disk: &Disk, Place { range, position, big_endian, form }: &Place) -> Result<Self> {
        let open = |skipped: usize| {
            BufReader::with_capacity(range.len().min(1 << 16), disk.stream(range.start + skipped..range.end))
        };
        if !matches!(form, Form::Compressed) {
            return Ok(Self {
                source: Box::new(open(*position)),
                position: *position,
                big_endian: *big_endian,
            });
        }
        let mut stream =
            Self { source: Box::new(ZlibDecoder::new(open(0))), position: 0, big_endian: *big_endian };
        let (kind, ..) = stream.tag()?;
        sound!(kind == MATRIX, "a compressed variable has the type {kind}");
        stream.seek(*position).map(|()| stream)
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.position += bytes.len();
        Ok(self.source.read_exact(bytes)?)
    }

    fn word(&mut self) -> Result<u32> {
        let mut bytes = [0; 4];
        self.fill(&mut bytes).map(|()| word(bytes, self.big_endian))
    }

    fn skip(&mut self, most: usize) -> Result<()> {
        self.position += io::copy(&mut self.source.by_ref().take(most as u64), &mut io::sink())? as usize;
        Ok(())
    }

    /// Goes forward only.
    fn seek(&mut self, position: usize) -> Result<()> {
        sound!(position >= self.position, "an array is longer than it says");
        self.skip(position - self.position)
    }

    /// The type and the length of the next field, and the padding after it.
    fn tag(&mut self) -> Result<(u32, usize, usize)> {
        let first = self.word()?;
        // Up to four bytes of data share eight with a short tag.
        let (kind, len, unit) =
            if first >> 16 > 0 { (first & 0xffff, first >> 16, 4) } else { (first, self.word()?, 8) };
        let len = len as usize;
        Ok((kind, len, len.next_multiple_of(unit) - len))
    }

    fn field(&mut self) -> Result<Vec<u8>> {
        let (_, len, padding) = self.tag()?;
        sound!(len <= LONGEST_FIELD, "a name or a shape takes {len} bytes");
        let mut bytes = vec![0; len];
        self.fill(&mut bytes)?;
        self.skip(padding)?;
        Ok(bytes)
    }

    fn words(&mut self) -> Result<Vec<usize>> {
        Ok(self.field()?.as_chunks().0.iter().map(|&bytes| word(bytes, self.big_endian) as usize).collect())
    }

    fn array_header(&mut self) -> Result<Header> {
        const OPAQUE: usize = 17;
        let flags = self.words()?.first().copied().unwrap_or(0);
        let extents = if flags & 0xff == OPAQUE { Vec::new() } else { self.words()? };
        let name = self.field()?;
        sound!(extents.len() <= 64 && name.len() < 1 << 12, "an array has too many axes, or too long a name");
        Ok(Header { name: String::from_utf8_lossy(&name).into(), class: flags & 0xff, flags, extents })
    }

    fn field_names(&mut self) -> Result<Vec<String>> {
        let width = self.words()?.first().copied().unwrap_or(0).max(1);
        let name = |padded: &[u8]| {
            String::from_utf8_lossy(padded.split(|&byte| byte == 0).next().unwrap_or_default()).into()
        };
        Ok(self.field()?.chunks(width).map(name).collect())
    }

    /// The type in which `count` numbers follow, which may be narrower than their class, and their padding.
    fn numbers_header(&mut self, count: usize) -> Result<(DType, usize)> {
        use DType::*;
        let (kind, len, padding) = self.tag()?;
        let stored = match kind {
            1..=7 => [Int8, Uint8, Int16, Uint16, Int32, Uint32, Float32][kind as usize - 1],
            9 => Float64,
            12 => Int64,
            13 => Uint64,
            _ => return Err(Failure::damaged(format!("numbers have the unknown type {kind}"))),
        };
        sound!(len == product(&[count, stored.size()]), "{count} numbers of {stored} are given {len} bytes");
        Ok((stored, padding))
    }

    /// Fills the real or the imaginary `part` of all elements of `target`.
    fn numbers(&mut self, stored: DType, dtype: DType, part: usize, target: &mut [u8]) -> Result<()> {
        let encoding = Encoding::plain(stored, self.big_endian);
        if stored == dtype {
            return self.fill(target).and_then(|()| encoding.decode(target, target.len() / dtype.size()));
        }
        let (mut buffer, mut values, mut parts) = ([0; 8 * BATCH], [0.0; BATCH], [0; 8 * BATCH]);
        let size = part_size(dtype);
        for elements in target.chunks_mut(BATCH * dtype.size()) {
            let from = Grid::row_major(&[elements.len() / dtype.size()], size);
            self.fill(&mut buffer[..from.count() * stored.size()])?;
            encoding.decode(&mut buffer, from.count())?;
            widen(stored, &buffer, &mut values[..from.count()]);
            narrow(dtype, &values[..from.count()], &mut parts);
            from.copy(
                &parts,
                &Grid { first: part * size, strides: vec![dtype.size() as isize], ..from.clone() },
                elements,
            );
        }
        Ok(())
    }
}
