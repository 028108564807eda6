//! A sparse tensor as text, as FROSTT's `.tns` files have it: on each line the indices, from 1, and a value.

use tsketch::DType;

use super::reading::Reading;
use crate::element::{Encoding, get, narrow};
use crate::failure::{Result, ensure, fail};
use crate::grid::Grid;
use crate::memory::Bytes;
use crate::units::{Dims, product};
use crate::volume::Volume;

/// Takes the indices of some entries, from 0 and entry after entry, and their values.
pub type VisitEntries<'a> = &'a mut dyn FnMut(&[usize], &[f64]) -> Result<()>;

pub struct Entries {
    text: Bytes,
    pub shape: Vec<usize>,
}

impl Entries {
    pub const ENCODING: Encoding = Encoding::DOUBLE;
    /// Up to this many elements a sparse tensor is made dense for whatever needs that.
    const DENSE_UP_TO: usize = 1 << 27;

    /// Without a `shape`, each extent is the largest index.
    pub fn open(text: Bytes, shape: Option<&[usize]>) -> Result<Self> {
        let first = lines(&text).next().map(|(_, line)| words(line).count().saturating_sub(1));
        let Some(order) = shape.map(<[usize]>::len).or(first).filter(|&order| order >= 2) else {
            fail!(
                Input,
                "it does not start with two or more indices and a value; give one entry on each line"
            )
        };
        let mut entries = Self { text, shape: shape.map_or(vec![i32::MAX as usize; order], Vec::from) };
        let mut seen = vec![1; order];
        entries.for_each_batch(&mut |indices, _| {
            indices
                .iter()
                .enumerate()
                .for_each(|(i, index)| seen[i % order] = seen[i % order].max(index + 1));
            Ok(())
        })?;
        entries.shape = shape.map_or(seen, Vec::from);
        Ok(entries)
    }

    pub fn for_each_batch(&self, visit: VisitEntries<'_>) -> Result<()> {
        const BATCH: usize = 1 << 18;
        let (mut indices, mut values, order) = (Vec::new(), Vec::new(), self.shape.len());
        for (number, line) in lines(&self.text) {
            let count = words(line).count();
            ensure!(
                count == order + 1,
                Input,
                "line {number} has {count} numbers; give {order} indices and a value"
            );
            let mut words = words(line).map(String::from_utf8_lossy);
            for (&extent, word) in self.shape.iter().zip(words.by_ref()) {
                // NumPy's savetxt writes indices as 1.000e+00 unless it is told otherwise.
                let index = word
                    .parse()
                    .ok()
                    .filter(|index: &f64| index.fract() == 0.0 && (1.0..=extent as f64).contains(index));
                let Some(index) = index else {
                    fail!(
                        Input,
                        "line {number} has the index {word:.40}; give whole numbers from 1 to {extent}"
                    )
                };
                indices.push(index as usize - 1);
            }
            let word = words.next().unwrap_or_default();
            let Some(value) = word.parse().ok().filter(|value: &f64| value.is_finite()) else {
                fail!(
                    Input,
                    "line {number} has the value {word:.40}; give a finite number, with a decimal point"
                )
            };
            values.push(value);
            if values.len() == BATCH {
                visit(&indices, &values)?;
                (indices, values) = (Vec::new(), Vec::new());
            }
        }
        if values.is_empty() { Ok(()) } else { visit(&indices, &values) }
    }

    pub fn can_be_dense(&self) -> bool {
        product(&self.shape) <= Self::DENSE_UP_TO
    }

    /// Entries at one place add up.
    pub fn dense(&self, reading: &Reading) -> Result<Volume> {
        ensure!(
            self.can_be_dense(),
            Usage,
            "it is a sparse tensor of {}, which is too large to be made dense; give it to tsketch approximate \
             with --rank and --method two-sided, and no other option that needs all elements",
            Dims(&self.shape)
        );
        let grid = Grid::row_major(&self.shape, size_of::<f64>());
        let mut bytes = reading.memory.pages(grid.bytes())?;
        self.for_each_batch(&mut |indices, values| {
            for (index, value) in indices.chunks(self.shape.len()).zip(values) {
                let element = &mut bytes[grid.at(index)..];
                narrow(DType::Float64, &[get(DType::Float64, element) + value], element);
            }
            Ok(())
        })?;
        Volume::decode(bytes, &grid, Self::ENCODING)
    }
}

/// The lines that are neither blank nor comments, with their numbers.
fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text);
    let lines = (1..).zip(text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii));
    lines.filter(|(_, line)| !matches!(line, [] | [b'#' | b'%', ..]))
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}
