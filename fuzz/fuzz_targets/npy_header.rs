//! Reads any bytes as a `.npy` header, and as the text of one.

#![no_main]

use tsketch::npy::{Header, MAGIC};

fn read(bytes: &[u8]) {
    let mut rest = bytes;
    let Ok((header, length)) = Header::read(&mut rest) else { return };
    assert_eq!(length + rest.len(), bytes.len());
    assert!(header.count().is_some() || header.shape.len() > 1);
    if header.dtype().is_some() {
        let written = header.to_bytes();
        assert_eq!(Header::read(&mut &written[..]).unwrap(), (header, written.len()));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    read(bytes);
    read(&[MAGIC, &[2, 0][..], &(bytes.len() as u32).to_le_bytes(), bytes].concat());
});
