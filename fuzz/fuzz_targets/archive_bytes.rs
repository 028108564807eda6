//! Loads any bytes as an archive: as they are, and with the checksums of their members made right.

#![no_main]

use tsketch_fuzz::load_and_use;
use tsketch_fuzz::members::{Members, pack};

/// The size of a zip file's local header after its signature, and the place of its two lengths.
const HEADER: usize = 26;
const LENGTHS: usize = 22;

/// Takes each member to reach from its local header to the next signature, whatever sizes it claims.
fn salvage(bytes: &[u8]) -> Members {
    let is_signature =
        |at: &usize| [b"PK\x03\x04", b"PK\x01\x02"].iter().any(|mark| bytes[*at..].starts_with(*mark));
    let starts: Vec<usize> = (0..bytes.len()).filter(is_signature).collect();
    let member = |pair: &[usize]| {
        let (header, rest) = bytes[pair[0]..pair[1]].strip_prefix(b"PK\x03\x04")?.split_at_checked(HEADER)?;
        let (name, rest) = rest.split_at_checked(header[LENGTHS].into())?;
        let name = std::str::from_utf8(name).ok()?.strip_suffix(".npy")?;
        Some((name.to_owned(), rest.get(header[LENGTHS + 2].into()..)?.to_vec()))
    };
    starts.windows(2).filter_map(member).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    load_and_use(bytes);
    load_and_use(&pack(&salvage(bytes), zip::CompressionMethod::Stored));
});
