//! The bytes of a file or a pipe.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::os::fd::AsFd;
use std::path::Path;

use memmap2::Mmap;

use super::format::SIGNATURE;
use crate::failure::Result;
use crate::volume::{Bytes, Memory};

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn open_file(path: &Path) -> io::Result<File> {
    if is_dash(path) { io::stdin().as_fd().try_clone_to_owned().map(File::from) } else { File::open(path) }
}

#[allow(unsafe_code)]
pub fn map(file: &File) -> Result<Bytes> {
    // SAFETY: the mapping is only read, as plain bytes, and this program replaces files by renaming. Another
    // program must not change the input during a run, which the manual says.
    Ok(Box::new(unsafe { Mmap::map(file) }?))
}

pub struct Source {
    pub file: File,
    /// The first bytes, which have been read.
    pub start: Vec<u8>,
    /// `None` for a pipe.
    pub length: Option<usize>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let (file, mut start) = (open_file(path)?, Vec::new());
        (&file).take(SIGNATURE as u64).read_to_end(&mut start)?;
        let metadata = file.metadata()?;
        Ok(Self { file, start, length: metadata.is_file().then_some(metadata.len() as usize) })
    }

    pub fn into_stream(self) -> impl BufRead {
        BufReader::with_capacity(1 << 16, Cursor::new(self.start).chain(self.file))
    }

    pub fn into_bytes(self, memory: Memory) -> Result<Bytes> {
        if let Some(length) = self.length {
            return memory.check(length).and_then(|()| map(&self.file));
        }
        let mut bytes = Vec::new();
        self.into_stream().take(memory.0.map_or(u64::MAX, |cap| cap as u64)).read_to_end(&mut bytes)?;
        memory.check(bytes.len() + 1)?;
        Ok(Box::new(bytes))
    }
}
