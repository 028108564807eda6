//! ENVI: a header in text, and a file of raw samples. The tensor is lines x samples x bands.

use std::collections::HashMap;

use tsketch::DType;

use super::array::Array;
use super::meaning::Meaning;
use super::nifti;
use super::reading::Reading;
use super::source::Disk;
use super::store::Flat;
use super::variable::check_shape;
use crate::element::Encoding;
use crate::failure::{Failure, Result, ensure, sound};
use crate::grid::Grid;
use crate::memory::Memory;

const WAY_OUT: &str = "convert it with gdal_translate -of GTiff";
const LONGEST_HEADER: usize = 1 << 24;

pub fn is_header(start: &[u8]) -> bool {
    let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start();
    text.strip_prefix(b"ENVI").is_some_and(|rest| rest.first().is_none_or(u8::is_ascii_whitespace))
}

struct Header(HashMap<String, String>);

impl Header {
    fn parse(text: &str) -> Result<Self> {
        let mut lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.starts_with(';'));
        let mut fields = HashMap::new();
        while let Some(line) = lines.next() {
            let Some((key, value)) = line.split_once('=') else { continue };
            let key =
                key.replace('_', " ").to_ascii_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
            let (mut value, mut last) = (value.trim().to_ascii_lowercase(), value);
            while value.starts_with('{') && !last.contains('}') {
                last = lines
                    .next()
                    .ok_or_else(|| Failure::damaged(format!("the list of {key} does not end")))?;
                value.extend([" ", last]);
            }
            fields.insert(key, value.trim_matches(['{', '}', ' ', '\t']).into());
        }
        Ok(Self(fields))
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str).filter(|text| !text.is_empty())
    }

    fn count(&self, key: &str, default: Option<usize>) -> Result<usize> {
        let count = self.text(key).map_or(default, |text| text.parse().ok());
        count.ok_or_else(|| Failure::damaged(format!("its header has no whole number for {key}")))
    }

    /// `count` numbers, or none if the key is not there.
    fn numbers(&self, key: &str, count: usize) -> Result<Vec<f64>> {
        let Some(text) = self.text(key) else { return Ok(Vec::new()) };
        let words = text.split([',', ' ', '\t']).filter(|word| !word.is_empty());
        let numbers = words.map(|word| word.parse().ok()).collect::<Option<Vec<_>>>().unwrap_or_default();
        ensure!(
            numbers.len() == count,
            Input,
            "its header needs {count} numbers for {key}, but has {}; mend it, or give --raw to pass it over",
            numbers.len()
        );
        Ok(numbers)
    }

    fn encoding(&self, reading: &Reading) -> Result<Encoding> {
        use DType::*;
        let dtype = match self.count("data type", None)? {
            code @ 1..=6 => [Uint8, Int16, Int32, Float32, Float64, Complex64][code - 1],
            9 => Complex128,
            code @ 12..=15 => [Uint16, Uint32, Int64, Uint64][code - 12],
            code => return Err(Failure::unsupported(format!("its data type is {code}"), WAY_OUT)),
        };
        if self.text("byte order").is_none() && dtype.size() > 1 {
            reading.note("its header gives no byte order, so it is taken to be little-endian");
        }
        let order = self.count("byte order", Some(0))?;
        sound!(order <= 1, "its byte order is {order}");
        Ok(Encoding::plain(dtype, order == 1))
    }

    fn meaning(&self, bands: usize, reading: &Reading) -> Result<Meaning> {
        let mut meaning = Meaning::default();
        if reading.raw {
            return Ok(meaning);
        }
        self.numbers("data ignore value", 1)?
            .into_iter()
            .for_each(|value| meaning.add_gap("data ignore value", value));
        let (gains, offsets) =
            (self.numbers("data gain values", bands)?, self.numbers("data offset values", bands)?);
        let divisor =
            self.numbers("reflectance scale factor", 1)?.first().copied().filter(|&factor| factor != 0.0);
        let scale = |band: usize| {
            [gains.get(band).unwrap_or(&1.0), offsets.get(band).unwrap_or(&0.0)]
                .map(|part| part / divisor.unwrap_or(1.0))
        };
        meaning.set_scales((0..gains.len().max(offsets.len()).max(1)).map(scale).collect(), 2);
        let bad =
            self.numbers("bbl", bands).unwrap_or_default().into_iter().filter(|&good| good == 0.0).count();
        if bad > 0 {
            reading.note(format!("its list bbl calls {bad} bands bad, which are read like the others"));
        }
        if self.text("data reflectance gain values").is_some() {
            reading.note("its data reflectance gain values are not applied");
        }
        Ok(meaning)
    }
}

pub fn open(header: &Disk, data: Disk, reading: &Reading) -> Result<Array> {
    sound!(header.len() <= LONGEST_HEADER, "its header has {} bytes", header.len());
    let header = Header::parse(&String::from_utf8_lossy(&header.whole(Memory(None))?))?;
    let refuse = |what: String| Err(Failure::unsupported(what, WAY_OUT));
    if let Some(kind) = header
        .text("file type")
        .filter(|kind| !kind.starts_with("envi") && *kind != "other" || kind.contains("meta"))
    {
        return refuse(format!("its file type is {kind}"));
    }
    for key in ["major frame offsets", "minor frame offsets"] {
        if header.text(key).is_some_and(|text| text.contains(|digit| ('1'..='9').contains(&digit))) {
            return refuse(format!("it has {key}"));
        }
    }
    let shape = [header.count("lines", None)?, header.count("samples", None)?, header.count("bands", None)?];
    check_shape(&shape)?;
    let axes = match header.text("interleave").or((shape[2] == 1).then_some("bsq")) {
        Some("bsq") => [1, 0, 2],
        Some("bil") => [1, 2, 0],
        Some("bip") => [2, 1, 0],
        _ => return Err(Failure::damaged("its interleave is none of bsq, bil and bip")),
    };
    let (encoding, meaning) = (header.encoding(reading)?, header.meaning(shape[2], reading)?);
    let grid =
        Grid { first: header.count("header offset", Some(0))?, ..Grid::dense(&shape, encoding.size, &axes) };
    let array = if header.count("file compression", Some(0))? > 0 {
        Array::new(nifti::unzip(&data, &grid, encoding, reading)?, meaning)
    } else {
        data.check(grid.first, grid.bytes())?;
        // A wrong extent or type in the header would otherwise give rubbish without a word.
        let extra = data.len() - grid.first - grid.bytes();
        ensure!(
            extra < grid.bytes() / shape.iter().max().unwrap_or(&1),
            Input,
            "its data file has {extra} bytes more than the {} that its header describes; \
             check samples, lines, bands, data type and header offset",
            grid.bytes()
        );
        if extra > 0 {
            reading.note(format!("the last {extra} bytes of its data file are passed over"));
        }
        Array::new(Flat::new(data, grid, encoding)?, meaning)
    };
    Ok(array.named(["lines", "samples", "bands"]))
}
