//! The bytes of a file or a pipe.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use memmap2::Mmap;

use crate::failure::Result;
use crate::memory::{Bytes, Memory, check_claim};
use crate::system::{self, as_file, is_dash};

/// How many bytes tell the format of a file.
const SIGNATURE: u64 = 512;

pub struct Source {
    file: File,
    /// The first bytes, which have been read.
    pub start: Vec<u8>,
    /// `None` for a pipe.
    pub length: Option<usize>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let (file, mut start) =
            (if is_dash(path) { as_file(io::stdin()) } else { File::open(path) }?, Vec::new());
        (&file).take(SIGNATURE).read_to_end(&mut start)?;
        let length = system::length(&file, path)?;
        Ok(Self { file, start, length })
    }

    pub fn into_stream(self) -> impl BufRead {
        BufReader::with_capacity(1 << 16, Cursor::new(self.start).chain(self.file))
    }

    /// A pipe is read to its end.
    pub fn into_disk(self, memory: Memory) -> Result<Disk> {
        if let Some(length) = self.length {
            return Ok(Disk::File(Arc::new(self.file), length));
        }
        let mut bytes = Vec::new();
        self.into_stream().take(memory.0.map_or(u64::MAX, |cap| cap as u64)).read_to_end(&mut bytes)?;
        memory.check(bytes.len() + 1)?;
        Ok(Disk::Held(Arc::new(bytes)))
    }
}

/// Bytes that can be read at any place, and by several threads at once.
#[derive(Clone)]
pub enum Disk {
    File(Arc<File>, usize),
    Held(Bytes),
}

impl Disk {
    pub fn len(&self) -> usize {
        match self {
            Self::File(_, length) => *length,
            Self::Held(bytes) => bytes.len(),
        }
    }

    /// The bytes that are in memory.
    pub fn held(&self) -> usize {
        if let Self::Held(bytes) = self { bytes.len() } else { 0 }
    }

    /// All bytes. A file is mapped.
    #[allow(unsafe_code)]
    pub fn whole(&self, memory: Memory) -> Result<Bytes> {
        memory.check(self.len())?;
        Ok(match self {
            // SAFETY: the mapping is only read, as plain bytes, and this program replaces files by renaming.
            // Another program must not change the input during a run, which the manual says.
            Self::File(file, _) => Arc::new(unsafe { Mmap::map(&**file) }?),
            Self::Held(bytes) => bytes.clone(),
        })
    }

    /// Refuses `len` bytes from `start` on unless they are all there.
    pub fn check(&self, start: usize, len: usize) -> Result<()> {
        check_claim(len, self.len().saturating_sub(start), 1)
    }

    pub fn stream(&self, range: Range<usize>) -> Section {
        Section { disk: self.clone(), range: range.start..range.end.min(self.len()) }
    }

    pub fn read_at(&self, start: usize, target: &mut [u8]) -> Result<()> {
        Ok(self.stream(start..self.len()).read_exact(target)?)
    }

    pub fn take(&self, start: usize, len: usize) -> Result<Vec<u8>> {
        self.check(start, len)?;
        let mut bytes = Memory(None).zeroed(len)?;
        self.read_at(start, &mut bytes).map(|()| bytes)
    }
}

/// A part of a [`Disk`], read from its start to its end.
pub struct Section {
    disk: Disk,
    range: Range<usize>,
}

impl Read for Section {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let (start, len) = (self.range.start, target.len().min(self.range.len()));
        let target = &mut target[..len];
        let len = match &self.disk {
            _ if len == 0 => 0,
            Disk::File(file, _) => system::read_at(file, target, start)?,
            Disk::Held(bytes) => (&bytes[start..]).read(target)?,
        };
        self.range.start += len;
        Ok(len)
    }
}
