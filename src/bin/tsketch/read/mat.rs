//! MATLAB's `.mat` files of versions 4 to 7.
//!
//! The crates for them unpack every variable at once and trust its sizes. Here only the headers are read
//! until one variable is chosen.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;
use tsketch::{DType, Order};

use super::variable::{Variable, tensor_shape};
use crate::element::{self, Encoding};
use crate::failure::{Failure, Result};
use crate::units::product;
use crate::volume::{DEFLATE_EXPANSION, Grid, Memory, Volume, check_claim};

const HEADER: usize = 128;
const HEADER_4: usize = 20;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// Of a name or a list of extents.
const LONGEST_FIELD: usize = 4096;

pub fn is_version_5(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

pub fn is_version_4(start: &[u8]) -> bool {
    header_4(start).is_some()
}

pub struct MatFile<'a> {
    pub variables: Vec<Variable>,
    places: Vec<Place<'a>>,
}

#[derive(Clone, Copy)]
struct Place<'a> {
    bytes: &'a [u8],
    big_endian: bool,
    form: Form,
}

#[derive(Clone, Copy)]
enum Form {
    Plain,
    Compressed,
    /// The bytes are the elements alone.
    Version4 {
        stored: DType,
        complex: bool,
    },
}

impl<'a> MatFile<'a> {
    pub fn list(bytes: &'a [u8]) -> Result<Self> {
        let (mut file, modern) = (Self { variables: Vec::new(), places: Vec::new() }, is_version_5(bytes));
        let mut rest = if modern { &bytes[HEADER..] } else { bytes };
        while !rest.is_empty() {
            let (variable, place) =
                if modern { next_5(&mut rest, bytes[126] == b'M')? } else { next_4(&mut rest)? };
            // The data of objects is kept in an array without a name.
            if !variable.name.is_empty() {
                file.variables.push(variable);
                file.places.push(place);
            }
        }
        Ok(file)
    }

    pub fn load(&self, index: usize, memory: Memory) -> Result<Volume> {
        let place = self.places[index];
        let shape = tensor_shape(self.variables[index].shape.as_deref().unwrap_or_default())?;
        let (count, mut stream) = (product(&shape), Stream::open(place)?);
        let (class, complex) = match place.form {
            Form::Version4 { complex, .. } => (DType::Float64, complex),
            _ => stream.array_header()?.1.ok_or_else(|| Failure::damaged("an array has no class"))?,
        };
        let dtype = if complex { DType::floating(class.is_single(), true) } else { class };
        let expansion = if let Form::Compressed = place.form { DEFLATE_EXPANSION } else { 1 };
        let mut bytes = Vec::new();
        for part in 0..=usize::from(complex) {
            let (stored, padding) = match place.form {
                Form::Version4 { stored, .. } => (stored, 0),
                _ => stream.numbers_header(count)?,
            };
            check_claim(product(&[count, stored.size()]), place.bytes.len(), expansion)?;
            if part == 0 {
                bytes = memory.zeroed(product(&[count, dtype.size()]))?;
            }
            stream.numbers(stored, dtype, part, &mut bytes)?;
            stream.skip(padding as u64)?;
        }
        // The checksum of compressed data is tested only at its end.
        stream.skip(u64::MAX)?;
        Ok(Volume::decoded(bytes, Encoding::plain(dtype, false), shape, Grid::axes_of(Order::ColumnMajor)))
    }
}

fn word(bytes: [u8; 4], big_endian: bool) -> u32 {
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

fn take<'a>(rest: &mut &'a [u8], len: usize) -> Result<&'a [u8]> {
    check_claim(len, rest.len(), 1)?;
    let taken;
    (taken, *rest) = rest.split_at(len);
    Ok(taken)
}

fn next_5<'a>(rest: &mut &'a [u8], big_endian: bool) -> Result<(Variable, Place<'a>)> {
    let tag = take(rest, 8)?.as_chunks().0;
    let form = match word(tag[0], big_endian) {
        MATRIX => Form::Plain,
        COMPRESSED => Form::Compressed,
        other => return Err(Failure::damaged(format!("a variable has the unknown type {other}"))),
    };
    let place = Place { bytes: take(rest, word(tag[1], big_endian) as usize)?, big_endian, form };
    Ok((Stream::open(place)?.array_header()?.0, place))
}

/// Version 4 has no signature, so a header is known only by all of its fields making sense.
fn header_4(bytes: &[u8]) -> Option<(Variable, Place<'_>, [usize; 2])> {
    use DType::*;
    let words = bytes.get(..HEADER_4)?.as_chunks().0;
    let big_endian = word(words[0], true) / 1000 == 1;
    let [code, rows, cols, imaginary, length] = [0, 1, 2, 3, 4].map(|i| word(words[i], big_endian) as usize);
    let code = code - if big_endian { 1000 } else { 0 };
    let stored = *[Float64, Float32, Int32, Int16, Uint16, Uint8].get(code / 10)?;
    let shape = [Ok(vec![rows, cols]), Err("text"), Err("sparse")].into_iter().nth(code % 10)?;
    let name = bytes[HEADER_4..].get(..length)?.strip_suffix(&[0])?;
    let named = name.first()?.is_ascii_alphabetic() && name.iter().all(u8::is_ascii_graphic);
    let place = Place { bytes, big_endian, form: Form::Version4 { stored, complex: imaginary == 1 } };
    let lengths = [HEADER_4 + length, product(&[rows, cols, stored.size(), imaginary + 1])];
    let variable = Variable { name: String::from_utf8_lossy(name).into(), shape };
    (named && imaginary <= 1).then_some((variable, place, lengths))
}

fn next_4<'a>(rest: &mut &'a [u8]) -> Result<(Variable, Place<'a>)> {
    let (variable, place, [header, data]) =
        header_4(rest).ok_or_else(|| Failure::damaged("a variable has no valid header"))?;
    take(rest, header)?;
    Ok((variable, Place { bytes: take(rest, data)?, ..place }))
}

/// The contents of one variable.
struct Stream<'a> {
    source: Box<dyn Read + 'a>,
    big_endian: bool,
}

impl<'a> Stream<'a> {
    fn open(Place { bytes, big_endian, form }: Place<'a>) -> Result<Self> {
        if !matches!(form, Form::Compressed) {
            return Ok(Self { source: Box::new(bytes), big_endian });
        }
        let mut stream = Self { source: Box::new(ZlibDecoder::new(bytes)), big_endian };
        match stream.tag()? {
            (MATRIX, ..) => Ok(stream),
            (other, ..) => Err(Failure::damaged(format!("a compressed variable has the type {other}"))),
        }
    }

    fn word(&mut self) -> Result<u32> {
        let mut bytes = [0; 4];
        self.source.read_exact(&mut bytes)?;
        Ok(word(bytes, self.big_endian))
    }

    fn skip(&mut self, most: u64) -> Result<u64> {
        Ok(io::copy(&mut self.source.by_ref().take(most), &mut io::sink())?)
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
        if len > LONGEST_FIELD {
            return Err(Failure::damaged(format!("a name or a shape takes {len} bytes")));
        }
        let mut bytes = vec![0; len];
        self.source.read_exact(&mut bytes)?;
        self.skip(padding as u64)?;
        Ok(bytes)
    }

    fn words(&mut self) -> Result<Vec<usize>> {
        Ok(self.field()?.as_chunks().0.iter().map(|&bytes| word(bytes, self.big_endian) as usize).collect())
    }

    /// The variable and, if it is numeric, its class and whether it is complex.
    fn array_header(&mut self) -> Result<(Variable, Option<(DType, bool)>)> {
        use DType::*;
        const NUMERIC: [DType; 10] =
            [Float64, Float32, Int8, Uint8, Int16, Uint16, Int32, Uint32, Int64, Uint64];
        const OPAQUE: usize = 17;
        let flags = self.words()?.first().copied().unwrap_or(0);
        let (class, logical, complex) = (flags & 0xff, flags & 0x200 != 0, flags & 0x800 != 0);
        let extents = if class == OPAQUE { Vec::new() } else { self.words()? };
        let name = String::from_utf8_lossy(&self.field()?).into();
        let dtype = match class {
            1 => Err("cell"),
            2 => Err("struct"),
            4 => Err("text"),
            5 => Err("sparse"),
            6..=15 => Ok(if logical { Bool } else { NUMERIC[class - 6] }),
            _ => Err("object"),
        };
        Ok((Variable { name, shape: dtype.map(|_| extents) }, dtype.ok().map(|dtype| (dtype, complex))))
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
        if len != product(&[count, stored.size()]) {
            return Err(Failure::damaged(format!("{count} numbers of {stored} are given {len} bytes")));
        }
        Ok((stored, padding))
    }

    /// Fills the real or the imaginary `part` of all elements of `target`.
    fn numbers(&mut self, stored: DType, dtype: DType, part: usize, target: &mut [u8]) -> Result<()> {
        const AT_ONCE: usize = 1 << 14;
        let (encoding, mut buffer) =
            (Encoding::plain(stored, self.big_endian), vec![0; AT_ONCE * stored.size()]);
        for elements in target.chunks_mut(AT_ONCE * dtype.size()) {
            let count = elements.len() / dtype.size();
            let numbers = &mut buffer[..count * stored.size()];
            self.source.read_exact(numbers)?;
            encoding.decode(numbers, count)?;
            if stored == dtype {
                elements.copy_from_slice(numbers);
                continue;
            }
            for (number, element) in numbers.chunks(stored.size()).zip(elements.chunks_mut(dtype.size())) {
                let place = &mut element[part * element::part_size(dtype)..];
                element::put(dtype, element::get(stored, number), place);
            }
        }
        Ok(())
    }
}
