//! Reads the members of an archive, trusting none of its sizes.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use zip::ZipArchive;

use super::FORMAT_VERSION;
use super::npy::Header;
use crate::error::{Error, ErrorKind, Result, ensure, fail};
use crate::tensor::{Array, DType, Dims, Order, Tensor};

/// Deflate cannot expand its input more than this, so a member that claims more is refused unread.
const MOST_EXPANSION: u64 = 1032;
const LONGEST_TEXT: usize = 1024;

/// Opens the archive at `path`, which must be of the given kind, and has `parse` read it.
pub(crate) fn read_file<R>(
    path: &Path,
    kind: &str,
    parse: impl FnOnce(&mut Reader<'_>) -> Result<R>,
) -> Result<R> {
    let read = || {
        // Opening a pipe would wait for its writer.
        let metadata = std::fs::metadata(path)?;
        ensure!(metadata.is_file(), Io, "it is not a regular file");
        read_from(&mut BufReader::new(File::open(path)?), metadata.len(), kind, parse)
    };
    read().map_err(|error| error.about(format_args!("cannot read {}", path.display())))
}

pub(crate) fn read_bytes<R>(
    bytes: &[u8],
    kind: &str,
    parse: impl FnOnce(&mut Reader<'_>) -> Result<R>,
) -> Result<R> {
    read_from(&mut io::Cursor::new(bytes), bytes.len() as u64, kind, parse)
}

fn read_from<R>(
    source: &mut dyn Source,
    length: u64,
    kind: &str,
    parse: impl FnOnce(&mut Reader<'_>) -> Result<R>,
) -> Result<R> {
    let zip = ZipArchive::new(source)
        .map_err(|error| format_error(format!("it is no .npz archive, or is damaged ({error})")))?;
    let mut reader = Reader { zip, length };
    ensure!(
        reader.has("version") && reader.has("kind"),
        Format,
        "it is an archive that tsketch did not write"
    );
    let version = reader.count("version")?;
    ensure!(version >= 1, Format, "the archive is damaged: its format version is 0");
    ensure!(
        version <= FORMAT_VERSION as usize,
        Format,
        "its format version is {version}, but this tsketch reads versions up to {FORMAT_VERSION}; use a newer tsketch"
    );
    let found = reader.text("kind")?;
    ensure!(found == kind, Format, "it holds a {found}, not a {kind}");
    parse(&mut reader).map_err(|error| match error.kind() {
        ErrorKind::Value | ErrorKind::Type | ErrorKind::Format => {
            format_error(format!("the archive is damaged: {error}"))
        }
        _ => error,
    })
}

fn format_error(message: String) -> Error {
    Error::new(ErrorKind::Format, message)
}

trait Source: Read + Seek {}
impl<S: Read + Seek> Source for S {}

pub(crate) struct Reader<'a> {
    zip: ZipArchive<&'a mut dyn Source>,
    length: u64,
}

impl Reader<'_> {
    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    /// The header and the bytes of a member, whose elements have `size_of(header)` bytes each.
    fn member(
        &mut self,
        name: &str,
        size_of: impl Fn(&Header) -> Option<(DType, usize)>,
    ) -> Result<(Header, Array)> {
        let damaged = |error: &dyn std::fmt::Display| format_error(format!("member {name}: {error}"));
        let mut member = self.zip.by_name(&format!("{name}.npy")).map_err(|error| damaged(&error))?;
        let (size, packed) = (member.size(), member.compressed_size());
        ensure!(
            packed <= self.length && size <= packed.saturating_mul(MOST_EXPANSION),
            Format,
            "member {name} claims {size} bytes, more than an archive of {} can hold",
            self.length
        );
        let (header, start) = Header::read(&mut member).map_err(|error| damaged(&error))?;
        let Some((dtype, per_element)) = size_of(&header) else {
            fail!(Format, "member {name} has the unexpected type {}", header.descr)
        };
        let count = header.count().and_then(|count| count.checked_mul(per_element));
        let count =
            count.filter(|&count| count as u128 * dtype.size() as u128 + start as u128 == u128::from(size));
        let Some(count) = count else {
            fail!(Format, "member {name} has {size} bytes, which is not what its header says")
        };
        let mut data = Array::zeros(dtype, [count, 1, 1])?;
        // Reading past the end makes the zip reader verify the checksum.
        member
            .read_exact(data.bytes_mut())
            .and_then(|()| member.read(&mut [0]))
            .map_err(|error| damaged(&error))?;
        Ok((header, data))
    }

    /// The elements of a member in the order of the file, as one column, and its header.
    fn elements(&mut self, name: &str) -> Result<(Header, Array)> {
        self.member(name, |header| Some((header.dtype()?, 1)))
    }

    /// A floating-point vector or matrix.
    pub fn matrix(&mut self, name: &str) -> Result<Array> {
        let (header, data) = self.elements(name)?;
        let dtype = data.dtype();
        ensure!(
            dtype == dtype.working(),
            Format,
            "member {name} has type {dtype}, but must be floating-point"
        );
        let shape = match header.shape[..] {
            [rows] => [rows, 1, 1],
            [rows, cols] => [rows, cols, 1],
            _ => fail!(Format, "member {name} has {} dimensions, but must have 1 or 2", header.shape.len()),
        };
        let view = Tensor::from_bytes(data.bytes(), dtype, shape, header.order)?;
        if header.order == Order::RowMajor && shape[1] > 1 {
            Array::converted(view, dtype)
        } else {
            Ok(data.reshaped(shape))
        }
    }

    /// A matrix whose type and extents are known.
    pub fn matrix_of(&mut self, name: &str, dtype: DType, extents: [usize; 2]) -> Result<Array> {
        let matrix = self.matrix(name)?;
        ensure!(
            matrix.dtype() == dtype && matrix.shape()[..2] == extents,
            Format,
            "member {name} is {} of {}, but must be {} of {dtype}",
            Dims(&matrix.shape()[..2]),
            matrix.dtype(),
            Dims(&extents)
        );
        Ok(matrix)
    }

    pub fn counts(&mut self, name: &str) -> Result<Vec<usize>> {
        let (_, data) = self.elements(name)?;
        let Some(values) = data.as_slice::<i64>() else {
            fail!(Format, "member {name} must be of type int64")
        };
        ensure!(values.iter().all(|&value| value >= 0), Format, "member {name} holds a negative number");
        let mut counts = Vec::new();
        counts.try_reserve_exact(values.len()).map_err(|_| Error::memory(data.bytes().len()))?;
        counts.extend(values.iter().map(|&value| value as usize));
        Ok(counts)
    }

    pub fn fixed_counts<const N: usize>(&mut self, name: &str) -> Result<[usize; N]> {
        self.counts(name)?
            .try_into()
            .map_err(|_| format_error(format!("member {name} must hold {N} numbers")))
    }

    pub fn count(&mut self, name: &str) -> Result<usize> {
        self.fixed_counts(name).map(|[count]| count)
    }

    pub fn number(&mut self, name: &str) -> Result<f64> {
        match self.elements(name)?.1.as_slice::<f64>() {
            Some(&[value]) => Ok(value),
            _ => fail!(Format, "member {name} must be one float64"),
        }
    }

    pub fn text(&mut self, name: &str) -> Result<String> {
        let (_, data) = self.member(name, |header| {
            let length = header.descr.strip_prefix("<U")?.parse().ok()?;
            (header.shape.is_empty() && length <= LONGEST_TEXT).then_some((DType::Uint32, length))
        })?;
        let letters = data.as_slice::<u32>().unwrap_or_default().iter().filter(|&&code| code != 0);
        Ok(letters.map(|&code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
    }
}
