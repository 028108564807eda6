//! Reads the members of an archive, trusting none of its sizes.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::FORMAT_VERSION;
use super::npy::Header;
use crate::error::{Error, ErrorKind, Result, ensure, fail};
use crate::linalg::probe_memory;
use crate::system::{IS_A_DIRECTORY, errno};
use crate::tensor::{Array, Axes, DType, Dims, Order, Tensor};

/// Deflate cannot expand its input more than this, so a member that claims more is refused unread.
const MOST_EXPANSION: u64 = 1032;
const LONGEST_TEXT: usize = 1024;
/// What the zip reader may read to find the members. It keeps them in memory whose allocation would abort.
const DIRECTORY_BYTES: usize = 256 << 10;
/// Room for such a directory, and for the table that the reader lays out for up to 65535 members.
const DIRECTORY_ROOM: usize = 32 << 20;

/// Opens the archive at `path`, which must be of the given kind, and has `parse` read it.
pub(crate) fn read_file<R>(
    path: &Path,
    kind: &str,
    parse: impl FnOnce(&mut Reader<'_>) -> Result<R>,
) -> Result<R> {
    with_file(path, |file, length| read_from(&mut BufReader::new(file), length, kind, parse))
}

/// Opens a regular file, and gives it to `read` with its length. An error names the path.
pub(crate) fn with_file<R>(path: &Path, read: impl FnOnce(&File, u64) -> Result<R>) -> Result<R> {
    let attempt = || {
        // Opening a pipe would wait for its writer.
        let metadata = std::fs::metadata(path)?;
        if metadata.is_dir() {
            return Err(io::Error::from_raw_os_error(IS_A_DIRECTORY).into());
        }
        ensure!(metadata.is_file(), Io, "it is not a regular file");
        // The file may have been replaced since.
        let file = File::open(path)?;
        read(&file, file.metadata()?.len())
    };
    attempt().map_err(|error| error.about(format_args!("cannot read {}", path.display())))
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
    probe_memory(DIRECTORY_ROOM.min((length as usize).saturating_mul(8)) + DIRECTORY_BYTES)?;
    let ration = Cell::new(Some(DIRECTORY_BYTES));
    let zip = ZipArchive::new(Rationed { source, ration: &ration }).map_err(|error| match ration.get() {
        Some(0) => format_error(format!(
            "it is no .npz archive, or is damaged (its last {DIRECTORY_BYTES} bytes hold no whole directory)"
        )),
        _ => zip_error(error, |error| format!("it is no .npz archive, or is damaged ({error})")),
    })?;
    ration.set(None);
    let mut reader = Reader { zip, length, version: 0 };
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
        "its format version is {version}, but this tsketch reads versions up to {FORMAT_VERSION}; \
         use a newer tsketch"
    );
    reader.version = version as u32;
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

/// Tells a disk that fails from an archive that is damaged, whose offsets may be invalid to seek to.
fn zip_error(error: ZipError, message: impl Fn(ZipError) -> String) -> Error {
    match error {
        ZipError::Io(error) if errno(&error).is_some_and(|code| code != libc::EINVAL) => error.into(),
        error => format_error(message(error)),
    }
}

trait Source: Read + Seek {}
impl<S: Read + Seek> Source for S {}

/// Fails once its ration of bytes, if it has one, has been read.
struct Rationed<'a> {
    source: &'a mut dyn Source,
    ration: &'a Cell<Option<usize>>,
}

impl Read for Rationed<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.ration.get() == Some(0) {
            return Err(io::ErrorKind::QuotaExceeded.into());
        }
        let count = self.source.read(bytes)?;
        self.ration.set(self.ration.get().map(|left| left.saturating_sub(count)));
        Ok(count)
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.source.seek(to)
    }
}

pub(crate) struct Reader<'a> {
    zip: ZipArchive<Rationed<'a>>,
    length: u64,
    version: u32,
}

impl Reader<'_> {
    pub fn version(&self) -> u32 {
        self.version
    }

    pub fn axes(&mut self) -> Result<Axes> {
        if self.version == 1 {
            return self.fixed_counts::<3>("shape").map(Axes::from);
        }
        Axes::new(&self.counts("shape")?)?.with_slice_axes(self.fixed_counts("slice_axes")?)
    }

    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    /// The header and the bytes of a member, whose elements have `size_of(header)` bytes each.
    fn member(
        &mut self,
        name: &str,
        size_of: impl Fn(&Header) -> Option<(DType, usize)>,
    ) -> Result<(Header, Array)> {
        let damaged = |error: ZipError| zip_error(error, |error| format!("member {name}: {error}"));
        ensure!(self.has(name), Format, "member {name} is missing");
        let mut member = self.zip.by_name(&format!("{name}.npy")).map_err(damaged)?;
        let (size, packed) = (member.size(), member.compressed_size());
        let expansion = if member.compression() == CompressionMethod::Stored { 1 } else { MOST_EXPANSION };
        ensure!(
            packed <= self.length && size <= packed.saturating_mul(expansion),
            Format,
            "member {name} claims {size} bytes, more than an archive of {} can hold",
            self.length
        );
        let (header, start) = Header::read(&mut member).map_err(|error| match error.os_error() {
            Some(_) => error,
            None => format_error(format!("member {name}: {error}")),
        })?;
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
        let beyond = member.read_exact(data.bytes_mut()).and_then(|()| member.read(&mut [0]));
        let beyond = beyond.map_err(|error| damaged(error.into()))?;
        ensure!(beyond == 0, Format, "member {name} holds more than the {size} bytes that it claims");
        Ok((header, data))
    }

    /// The elements of a member in the order of the file, as one column, and its header.
    fn elements(&mut self, name: &str) -> Result<(Header, Array)> {
        self.member(name, |header| Some((header.dtype()?, 1)))
    }

    /// The elements of a member of any type, as they are stored.
    pub fn raw(&mut self, name: &str) -> Result<Array> {
        Ok(self.elements(name)?.1)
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
