//! The header of a `.npy` file.

use std::io::{self, Read};

use crate::error::{Error, ErrorKind, Result, ensure, fail};
use crate::tensor::{DType, Order};

/// The first bytes of every `.npy` file.
pub const MAGIC: &[u8; 6] = b"\x93NUMPY";
const LONGEST_HEADER: usize = 1 << 16;

/// What a `.npy` file says about its array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    /// NumPy's name of the element type, such as `<f8`.
    pub descr: String,
    /// The order of the elements.
    pub order: Order,
    /// The extents; none for a scalar.
    pub shape: Vec<usize>,
}

/// NumPy's name of `dtype` in little-endian order.
pub fn descr(dtype: DType) -> String {
    let kind = &dtype.name()[..1];
    format!("{}{kind}{}", if dtype.size() == 1 { '|' } else { '<' }, dtype.size())
}

impl Header {
    /// Reads a header of format 1, 2 or 3. Returns it and its length, which is where the elements start.
    pub fn read(source: &mut dyn Read) -> Result<(Self, usize)> {
        let mut fill = |bytes: &mut [u8]| {
            source.read_exact(bytes).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => Error::new(ErrorKind::Format, "the .npy header is cut short"),
                _ => error.into(),
            })
        };
        let mut start = [0; 8];
        fill(&mut start)?;
        ensure!(start.starts_with(MAGIC), Format, "this is not a .npy array");
        let width = match start[6] {
            1 => 2,
            2 | 3 => 4,
            other => fail!(Format, "the .npy version is {other}, but must be 1, 2 or 3"),
        };
        let mut length = [0; 4];
        fill(&mut length[..width])?;
        let length = u32::from_le_bytes(length) as usize;
        ensure!(
            length <= LONGEST_HEADER,
            Format,
            "the .npy header has {length} bytes; the limit is {LONGEST_HEADER}"
        );
        let mut text = vec![0; length];
        fill(&mut text)?;
        let text = String::from_utf8_lossy(&text);
        let Some(header) = parse(&text) else {
            ensure!(
                !text.contains("[("),
                Format,
                "the array has records with named fields; save one field as a plain array"
            );
            fail!(Format, "the .npy header is damaged")
        };
        Ok((header, start.len() + width + length))
    }

    /// The header as it is written, in format 1.
    pub fn to_bytes(&self) -> Vec<u8> {
        let shape: String = self.shape.iter().map(|extent| format!("{extent},")).collect();
        let fortran = if self.order == Order::ColumnMajor { "True" } else { "False" };
        let text = format!("{{'descr': '{}', 'fortran_order': {fortran}, 'shape': ({shape}), }}", self.descr);
        let length = (MAGIC.len() + 4 + text.len() + 1).next_multiple_of(64) - MAGIC.len() - 4;
        let padded = format!("{text:<width$}\n", width = length - 1);
        [MAGIC, &[1, 0][..], &(length as u16).to_le_bytes(), padded.as_bytes()].concat()
    }

    /// The element type, if tensors can hold it as it is stored.
    pub fn dtype(&self) -> Option<DType> {
        let (order, name) = self.descr.split_at_checked(1)?;
        let native = |dtype: DType| matches!(order, "<" | "=" | "|") || (order == ">" && dtype.size() == 1);
        DType::ALL.iter().copied().find(|&dtype| native(dtype) && descr(dtype)[1..] == *name)
    }

    /// The number of elements, unless it overflows.
    pub fn count(&self) -> Option<usize> {
        self.shape.iter().try_fold(1usize, |count, &extent| count.checked_mul(extent))
    }
}

/// Reads the Python dictionary, whose three keys may come in any order.
fn parse(text: &str) -> Option<Header> {
    let mut rest = text.trim().strip_prefix('{')?.strip_suffix('}')?.trim();
    let (mut descr, mut order, mut shape) = (None, None, None);
    while !rest.is_empty() {
        let (key, after) = quoted(rest)?;
        rest = after.trim_start().strip_prefix(':')?.trim_start();
        rest = match key {
            "descr" => {
                let (value, after) = quoted(rest)?;
                descr = Some(value.to_owned());
                after
            }
            "fortran_order" => {
                let fortran = rest.starts_with("True");
                order = Some(if fortran { Order::ColumnMajor } else { Order::RowMajor });
                rest.strip_prefix(if fortran { "True" } else { "False" })?
            }
            "shape" => {
                let (list, after) = rest.strip_prefix('(')?.split_once(')')?;
                // Python 2 wrote long integers with an L.
                let extents = list
                    .trim()
                    .split_terminator(',')
                    .map(|extent| extent.trim().trim_end_matches('L').parse().ok());
                shape = Some(extents.collect::<Option<_>>()?);
                after
            }
            _ => return None,
        }
        .trim_start();
        rest = if rest.is_empty() { rest } else { rest.strip_prefix(',')?.trim_start() };
    }
    Some(Header { descr: descr?, order: order?, shape: shape? })
}

fn quoted(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|quote| matches!(quote, '\'' | '"'))?;
    text[1..].split_once(quote)
}
