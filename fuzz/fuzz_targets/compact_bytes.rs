//! Opens any bytes as a compact archive: as they are, and with the signature and the checksum made right.

#![no_main]

use tsketch_fuzz::open_compact;

const START: &[u8] = b"\x89TSK\r\n\x1a\n\x01";
const END: &[u8] = b"E\x04";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    open_compact(bytes);
    let sections = bytes.get(START.len()..bytes.len().saturating_sub(END.len() + 4)).unwrap_or_default();
    let (covered, mut checksum) = ([START, sections, END].concat(), flate2::Crc::new());
    checksum.update(&covered);
    open_compact(&[covered, checksum.sum().to_le_bytes().into()].concat());
});
