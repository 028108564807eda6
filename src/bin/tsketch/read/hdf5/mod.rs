//! HDF5, and the two formats that are made of it: NetCDF-4, and MATLAB's `.mat` of version 7.3.

mod chunked;
mod dataset;
mod groups;
mod matlab;

use std::sync::Arc;

use hdf5_reader::error::Error;
use hdf5_reader::{Hdf5File, Storage, StorageBuffer};

pub use groups::Groups;
pub use matlab::Matlab;

use super::source::Disk;
use crate::failure::{Failure, Result};

pub const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
const WAY_OUT: &str = "read it with h5py, and save it with numpy.save";

/// Whether HDF5 follows a block of the user's, whose size is a power of two.
pub fn follows_user_block(disk: &Disk) -> bool {
    (9..40).any(|power| disk.take(1 << power, MAGIC.len()).is_ok_and(|start| start == MAGIC))
}

impl Storage for Disk {
    fn len(&self) -> u64 {
        Disk::len(self) as u64
    }

    fn read_range(&self, offset: u64, len: usize) -> std::result::Result<StorageBuffer, Error> {
        let available = Storage::len(self).saturating_sub(offset);
        let bytes = self.take(offset as usize, len);
        bytes.map(StorageBuffer::from_vec).map_err(|_| Error::UnexpectedEof {
            offset,
            needed: len as u64,
            available,
        })
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Context { source, .. } => (*source).into(),
            Error::UnsupportedLayoutClass(3) => Self::unsupported("it has a virtual dataset", WAY_OUT),
            Error::UnsupportedDatatypeClass(11) => {
                Self::unsupported("it has HDF5's own complex type", WAY_OUT)
            }
            Error::UnsupportedFilter(what) | Error::UnsupportedEncoding(what) => {
                Self::unsupported(format!("it has {what}"), WAY_OUT)
            }
            other => Self::damaged(other),
        }
    }
}

/// An open file. It is given no way to follow links to other files.
#[derive(Clone)]
struct File {
    disk: Disk,
    hdf5: Hdf5File,
}

impl File {
    fn open(disk: Disk) -> Result<Self> {
        let hdf5 = Hdf5File::from_storage(Arc::new(disk.clone()))?;
        disk.check(0, hdf5.superblock().eof_address as usize)?;
        Ok(Self { disk, hdf5 })
    }

    /// Addresses count from the end of the user's block.
    fn position(&self, address: u64) -> usize {
        address.saturating_add(self.hdf5.superblock().base_address) as usize
    }

    fn is_undefined(&self, address: u64) -> bool {
        hdf5_reader::io::Cursor::is_undefined_offset(address, self.hdf5.superblock().offset_size)
    }

    /// The addresses that references to objects hold.
    fn references(&self, bytes: &[u8]) -> Result<Vec<u64>> {
        Ok(hdf5_reader::reference::read_object_references(bytes, self.hdf5.superblock().offset_size)?)
    }
}
