//! The frame of a compact archive: a signature, tagged sections, and a checksum of it all.

use std::io::Write;

use crate::error::{Error, Result, ensure, fail};

/// As in PNG, these bytes show up a transfer that has changed line ends or dropped the high bit.
pub(super) const SIGNATURE: [u8; 8] = *b"\x89TSK\r\n\x1a\n";
const VERSION: u8 = 1;

/// The tags of sections. A reader passes over one that it does not know only if that is a small letter.
pub(super) const HEADER: u8 = b'H';
pub(super) const GAPS: u8 = b'G';
pub(super) const FACTORS: u8 = b'F';
pub(super) const VALUES: u8 = b'V';
pub(super) const NOTE: u8 = b'n';
/// The tag and the length of the last section, which holds the checksum.
const END: [u8; 2] = [b'E', 4];

/// Bytes in memory, whose growth fails without aborting.
#[derive(Default)]
pub(crate) struct Bytes(pub Vec<u8>);

impl Bytes {
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.try_reserve(bytes.len()).map_err(|_| Error::memory(self.0.len() + bytes.len()))?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    /// Seven bits a byte, the lowest first.
    pub fn count(&mut self, mut count: usize) -> Result<()> {
        while count >= 0x80 {
            self.put(&[count as u8 | 0x80])?;
            count >>= 7;
        }
        self.put(&[count as u8])
    }

    /// Bytes with their count before them.
    pub fn run(&mut self, bytes: &[u8]) -> Result<()> {
        self.count(bytes.len())?;
        self.put(bytes)
    }
}

impl Write for Bytes {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.put(bytes).map(|()| bytes.len()).map_err(|_| std::io::ErrorKind::OutOfMemory.into())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Reads what [`Bytes`] has written.
pub(super) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let Some(bytes) = self.0.split_off(..count) else {
            fail!(Format, "a field takes {count} bytes, but only {} are left", self.0.len())
        };
        Ok(bytes)
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn count(&mut self) -> Result<usize> {
        let mut count = 0u64;
        for shift in (0..63).step_by(7) {
            let byte = self.byte()?;
            count |= u64::from(byte & 0x7f) << shift;
            if let (0..0x80, Ok(count)) = (byte, usize::try_from(count)) {
                return Ok(count);
            }
        }
        fail!(Format, "a count is beyond the limit of 2^63")
    }

    pub fn run(&mut self) -> Result<&'a [u8]> {
        let count = self.count()?;
        self.take(count)
    }

    /// A number that is finite and not negative.
    pub fn size(&mut self, name: &str) -> Result<f64> {
        let value: f64 = bytemuck::pod_read_unaligned(self.take(size_of::<f64>())?);
        ensure!(
            value.is_finite() && value >= 0.0,
            Format,
            "{name} is {value}, but must be finite and at least 0"
        );
        Ok(value)
    }
}

/// Writes sections as they come, so that an archive need not fit in memory.
pub(super) struct Frame<'a> {
    sink: &'a mut dyn Write,
    checksum: crc32fast::Hasher,
    length: u64,
}

impl<'a> Frame<'a> {
    pub fn begin(sink: &'a mut dyn Write) -> Result<Self> {
        let mut frame = Self { sink, checksum: crc32fast::Hasher::new(), length: 0 };
        frame.put(&SIGNATURE)?;
        frame.put(&[VERSION])?;
        Ok(frame)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.checksum.update(bytes);
        self.length += bytes.len() as u64;
        Ok(self.sink.write_all(bytes)?)
    }

    pub fn section(&mut self, tag: u8, body: &[u8]) -> Result<()> {
        let mut head = Bytes(vec![tag]);
        head.count(body.len())?;
        self.put(&head.0)?;
        self.put(body)
    }

    /// Returns the length of the archive.
    pub fn end(mut self) -> Result<u64> {
        self.put(&END)?;
        self.put(&self.checksum.clone().finalize().to_le_bytes())?;
        Ok(self.length)
    }
}

/// The sections of an archive whose frame and checksum are right.
pub(super) struct Sections<'a>(Vec<(u8, &'a [u8])>);

impl<'a> Sections<'a> {
    pub fn read(archive: &'a [u8]) -> Result<Self> {
        ensure!(
            !archive.starts_with(b"PK"),
            Format,
            "it is a .npz archive, not a compact one; load or reconstruct it instead"
        );
        ensure!(
            SIGNATURE.starts_with(&archive[..archive.len().min(SIGNATURE.len())]),
            Format,
            "it is no compact archive, or its signature is damaged"
        );
        let version = *archive.get(SIGNATURE.len()).unwrap_or(&VERSION);
        ensure!(
            version == VERSION,
            Format,
            "the compact archive has version {version}, but this tsketch reads version {VERSION}; \
             it is newer, or damaged"
        );
        let framed = archive.split_last_chunk().and_then(|(covered, checksum)| {
            Some((covered, covered.get(SIGNATURE.len() + 1..)?.strip_suffix(&END)?, checksum))
        });
        let Some((covered, body, checksum)) = framed else {
            fail!(
                Format,
                "the compact archive is truncated or damaged: its {} bytes lack an end; copy it again",
                archive.len()
            )
        };
        ensure!(
            crc32fast::hash(covered) == u32::from_le_bytes(*checksum),
            Format,
            "the compact archive is damaged: its checksum is wrong; copy it again"
        );
        let (mut fields, mut sections) = (Fields(body), Vec::new());
        while !fields.0.is_empty() {
            let (tag, body) = (fields.byte()?, fields.run().map_err(damaged)?);
            ensure!(
                tag.is_ascii_lowercase() || [HEADER, GAPS, FACTORS, VALUES].contains(&tag),
                Format,
                "the compact archive has a section '{}' that this tsketch does not know; it needs a newer one",
                tag.escape_ascii()
            );
            sections.try_reserve(1).map_err(|_| Error::memory(size_of_val(&sections[..])))?;
            sections.push((tag, body));
        }
        Ok(Self(sections))
    }

    pub fn tagged(&self, tag: u8) -> impl Iterator<Item = &'a [u8]> {
        self.0.iter().filter(move |section| section.0 == tag).map(|section| section.1)
    }

    /// The sections with this tag, of which there must be `count`.
    pub fn exactly(&self, count: usize, tag: u8) -> Result<Vec<&'a [u8]>> {
        let found = self.tagged(tag).count();
        ensure!(
            found == count,
            Format,
            "it has {found} sections '{}', but needs {count}",
            tag.escape_ascii()
        );
        let mut bodies = Vec::new();
        bodies.try_reserve_exact(count).map_err(|_| Error::memory(count * size_of::<&[u8]>()))?;
        bodies.extend(self.tagged(tag));
        Ok(bodies)
    }
}

/// A value that is refused behind a right checksum is the archive's fault, and not the caller's.
pub(super) fn damaged(error: Error) -> Error {
    use crate::error::ErrorKind::{Format, Numerical, Type, Value};
    match error.kind() {
        Format | Value | Type | Numerical => {
            Error::new(Format, format!("the compact archive is damaged: {error}; copy it again"))
        }
        _ => error,
    }
}
