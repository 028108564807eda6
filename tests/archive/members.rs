//! Takes an archive apart and packs it again with right checksums, so that its members can be edited.

use std::collections::BTreeMap;
use std::io::{Cursor, Read, Write};

use tsketch::Order;
use tsketch::npy::Header;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

/// The `.npy` files by name, without the suffix.
pub type Members = BTreeMap<String, Vec<u8>>;

pub fn unpack(archive: &[u8]) -> Members {
    let mut zip = ZipArchive::new(Cursor::new(archive)).unwrap();
    let member = |index: usize| {
        let (mut file, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        (String::from_utf8_lossy(file.name_raw()).trim_end_matches(".npy").into(), bytes)
    };
    (0..ZipArchive::new(Cursor::new(archive)).unwrap().len()).map(member).collect()
}

pub fn pack(members: &Members, method: CompressionMethod) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(format!("{name}.npy"), SimpleFileOptions::default().compression_method(method))
            .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn array(descr: &str, order: Order, shape: &[usize], elements: &[u8]) -> Vec<u8> {
    [&Header { descr: descr.into(), order, shape: shape.to_vec() }.to_bytes(), elements].concat()
}

pub fn counts(values: &[i64]) -> Vec<u8> {
    array("<i8", Order::RowMajor, &[values.len()], bytemuck::cast_slice(values))
}

pub fn number(value: f64) -> Vec<u8> {
    array("<f8", Order::RowMajor, &[], &value.to_le_bytes())
}

pub fn text(text: &str) -> Vec<u8> {
    let codes: Vec<u32> = text.chars().map(u32::from).collect();
    array(&format!("<U{}", codes.len()), Order::RowMajor, &[], bytemuck::cast_slice(&codes))
}
