//! Writes an archive member by member.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::npy::{self, Header};
use super::replace_file;
use crate::error::{Error, ErrorKind, Result};
use crate::tensor::{Array, Axes, DType, Order};

/// Replaces the file at `path` by an archive of the given kind and version.
pub(crate) fn write_file(
    path: &Path,
    kind: &str,
    version: u32,
    fill: &dyn Fn(&mut Writer<'_>) -> Result<()>,
) -> Result<()> {
    let write = |file: &mut std::fs::File| -> Result<()> {
        let mut buffered = BufWriter::with_capacity(1 << 16, file);
        write_to(&mut buffered, kind, version, fill)?;
        Ok(buffered.flush()?)
    };
    replace_file(path, write).map_err(|error| error.about(format_args!("cannot write {}", path.display())))
}

pub(crate) fn write_bytes(
    kind: &str,
    version: u32,
    fill: &dyn Fn(&mut Writer<'_>) -> Result<()>,
) -> Result<Vec<u8>> {
    let mut memory = Memory(io::Cursor::new(Vec::new()));
    write_to(&mut memory, kind, version, fill)?;
    Ok(memory.0.into_inner())
}

fn write_to(
    sink: &mut dyn Sink,
    kind: &str,
    version: u32,
    fill: &dyn Fn(&mut Writer<'_>) -> Result<()>,
) -> Result<()> {
    let mut failure = None;
    {
        let zip = ZipWriter::new(Patient { sink, position: 0, end: 0, failure: &mut failure });
        let mut writer = Writer { zip, version };
        writer.count("version", version as usize)?;
        writer.text("kind", kind)?;
        fill(&mut writer)?;
        writer.zip.finish().map_err(zip_error)?;
    }
    failure.map_or(Ok(()), |failure| Err(failure.into()))
}

fn zip_error(error: zip::result::ZipError) -> Error {
    Error::new(ErrorKind::Io, error.to_string())
}

pub(crate) struct Writer<'a> {
    zip: ZipWriter<Patient<'a>>,
    version: u32,
}

impl Writer<'_> {
    pub fn version(&self) -> u32 {
        self.version
    }

    pub fn axes(&mut self, axes: Axes) -> Result<()> {
        self.counts("shape", axes.extents())?;
        if self.version == 1 { Ok(()) } else { self.counts("slice_axes", &axes.slice_axes()) }
    }

    /// Starts a column-major array, whose bytes must follow through `append`.
    pub fn begin(&mut self, name: &str, dtype: DType, shape: &[usize]) -> Result<()> {
        self.begin_raw(name, npy::descr(dtype), shape, dtype.size())
    }

    fn begin_raw(&mut self, name: &str, descr: String, shape: &[usize], size: usize) -> Result<()> {
        let large = shape.iter().product::<usize>() * size >= 1 << 31;
        let options =
            SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(large);
        self.zip.start_file(format!("{name}.npy"), options).map_err(zip_error)?;
        let order = if shape.len() > 1 { Order::ColumnMajor } else { Order::RowMajor };
        self.append(&Header { descr, order, shape: shape.to_vec() }.to_bytes())
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.zip.write_all(bytes)?)
    }

    pub fn matrix(&mut self, name: &str, matrix: &Array) -> Result<()> {
        self.begin(name, matrix.dtype(), &matrix.shape()[..2])?;
        self.append(matrix.bytes())
    }

    fn integers(&mut self, name: &str, values: &[usize], list: bool) -> Result<()> {
        self.begin(name, DType::Int64, &[values.len()][..usize::from(list)])?;
        values.iter().try_for_each(|&value| self.append(&(value as i64).to_le_bytes()))
    }

    pub fn count(&mut self, name: &str, value: usize) -> Result<()> {
        self.integers(name, &[value], false)
    }

    pub fn counts(&mut self, name: &str, values: &[usize]) -> Result<()> {
        self.integers(name, values, true)
    }

    pub fn number(&mut self, name: &str, value: f64) -> Result<()> {
        self.begin(name, DType::Float64, &[])?;
        self.append(&value.to_le_bytes())
    }

    pub fn text(&mut self, name: &str, text: &str) -> Result<()> {
        let length = text.chars().count();
        self.begin_raw(name, format!("<U{length}"), &[], 4 * length)?;
        text.chars().try_for_each(|letter| self.append(&u32::from(letter).to_le_bytes()))
    }
}

trait Sink: Write + Seek {}
impl<S: Write + Seek> Sink for S {}

/// Keeps the first failure to itself and discards what follows, because a `ZipWriter` that is dropped
/// after a failure prints to standard error.
struct Patient<'a> {
    sink: &'a mut dyn Sink,
    position: u64,
    end: u64,
    failure: &'a mut Option<io::Error>,
}

impl Patient<'_> {
    fn attempt(&mut self, action: impl FnOnce(&mut dyn Sink) -> io::Result<()>) {
        if self.failure.is_none() {
            *self.failure = action(self.sink).err();
        }
    }
}

impl Write for Patient<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|sink| sink.write_all(bytes));
        self.position += bytes.len() as u64;
        self.end = self.end.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|sink| sink.flush());
        Ok(())
    }
}

impl Seek for Patient<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.end.saturating_add_signed(step),
        };
        if position != self.position {
            self.attempt(|sink| sink.seek(SeekFrom::Start(position)).map(drop));
        }
        self.position = position;
        Ok(position)
    }
}

/// A growing buffer that fails where a `Vec` would abort.
struct Memory(io::Cursor<Vec<u8>>);

impl Write for Memory {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let growth = (self.0.position() as usize + bytes.len()).saturating_sub(self.0.get_ref().len());
        self.0.get_mut().try_reserve(growth)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Memory {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}
