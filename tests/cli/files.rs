//! Makes files from the descriptions of their formats.

use std::io::{Cursor, Write};

use flate2::write::ZlibEncoder;
use zip::write::SimpleFileOptions;

use crate::harness::Cube;

/// One real number in the type that NumPy calls `descr`.
pub fn encode(value: f64, descr: &str) -> Vec<u8> {
    let size: usize = descr[2..].parse().unwrap();
    let mut bytes = match &descr[1..] {
        "f2" => half::f16::from_f64(value).to_le_bytes().to_vec(),
        "f4" | "c8" => (value as f32).to_le_bytes().to_vec(),
        "f8" | "c16" => value.to_le_bytes().to_vec(),
        _ => (value as i64).to_le_bytes()[..size].to_vec(),
    };
    if descr.starts_with('>') {
        bytes.reverse();
    }
    bytes
}

/// The imaginary part that complex samples get.
pub fn imaginary(real: f64) -> f64 {
    5.0 - real / 2.0
}

pub fn elements(cube: &Cube, descr: &str) -> Vec<u8> {
    let parts = if descr.contains('c') { 2 } else { 1 };
    let numbers = cube.values.iter().flat_map(|&value| [value, imaginary(value)].into_iter().take(parts));
    numbers.flat_map(|number| encode(number, descr)).collect()
}

pub fn npy_header(version: u8, descr: &str, fortran: bool, shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|extent| format!("{extent}, ")).collect();
    let order = if fortran { "True" } else { "False" };
    let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let length = (text.len() as u32).to_le_bytes();
    [&b"\x93NUMPY"[..], &[version, 0], &length[..if version == 1 { 2 } else { 4 }], text.as_bytes()].concat()
}

pub fn npy_as(cube: &Cube, version: u8, descr: &str, fortran: bool) -> Vec<u8> {
    let stored = cube.permuted(if fortran { [2, 1, 0] } else { [0, 1, 2] });
    [npy_header(version, descr, fortran, &cube.shape), elements(&stored, descr)].concat()
}

pub fn npy(cube: &Cube, descr: &str) -> Vec<u8> {
    npy_as(cube, 1, descr, false)
}

pub fn npz(members: &[(&str, Vec<u8>)], compressed: bool) -> Vec<u8> {
    let method = if compressed { zip::CompressionMethod::Deflated } else { zip::CompressionMethod::Stored };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive
            .start_file(format!("{name}.npy"), SimpleFileOptions::default().compression_method(method))
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Whole numbers in the type `descr`.
pub fn integers(values: &[usize], descr: &str) -> Vec<u8> {
    values.iter().flat_map(|&value| encode(value as f64, descr)).collect()
}

pub fn png(cube: &Cube, descr: &str) -> Vec<u8> {
    use png::ColorType::*;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, cube.shape[1] as u32, cube.shape[0] as u32);
    encoder.set_color([Grayscale, GrayscaleAlpha, Rgb, Rgba][cube.shape[2] - 1]);
    encoder.set_depth(if descr == ">u2" { png::BitDepth::Sixteen } else { png::BitDepth::Eight });
    encoder.write_header().unwrap().write_image_data(&elements(cube, descr)).unwrap();
    file
}

/// A page of a TIFF: its tags, all with short values, and its strips or tiles.
pub struct Page {
    pub tags: Vec<(usize, Vec<usize>)>,
    pub chunks: Vec<Vec<u8>>,
}

impl Page {
    pub fn new(cube: &Cube, descr: &str) -> Self {
        let [rows, cols, samples] = cube.shape;
        let (bits, format) =
            (8 * descr[2..].parse::<usize>().unwrap(), 1 + "uif".find(&descr[1..2]).unwrap());
        let page = Self { tags: Vec::new(), chunks: vec![elements(cube, descr)] };
        let page = page.with(256, &[cols]).with(257, &[rows]).with(258, &vec![bits; samples]).with(262, &[1]);
        page.with(277, &[samples]).with(339, &vec![format; samples])
    }

    pub fn with(mut self, tag: usize, values: &[usize]) -> Self {
        self.tags.retain(|(other, _)| *other != tag);
        self.tags.push((tag, values.into()));
        self
    }

    pub fn described(self, text: &str) -> Self {
        self.with(270, &text.bytes().chain([0]).map(usize::from).collect::<Vec<_>>())
    }
}

/// `order` is `<` or `>`.
pub fn tiff(pages: Vec<Page>, order: char) -> Vec<u8> {
    let [short, long] = [2, 4].map(|size| format!("{order}u{size}"));
    let mut file = [if order == '<' { b"II*\0" } else { b"MM\0*" }, &[0; 4][..]].concat();
    let mut link = 4;
    for page in pages {
        let counts: Vec<_> = page.chunks.iter().map(Vec::len).collect();
        let offsets: Vec<_> =
            (0..counts.len()).map(|i| file.len() + counts[..i].iter().sum::<usize>()).collect();
        file.extend(page.chunks.concat());
        let tags = if page.tags.iter().any(|(tag, _)| *tag == 322) { [324, 325] } else { [273, 279] };
        let mut page = page.with(tags[0], &offsets).with(tags[1], &counts);
        page.tags.sort();
        let mut directory = integers(&[page.tags.len()], &short);
        for (tag, values) in page.tags {
            let (kind, descr) = if tag == 270 { (2, "|u1") } else { (3, short.as_str()) };
            let mut bytes = integers(&values, descr);
            if bytes.len() > 4 {
                let place = integers(&[file.len()], &long);
                file.extend(std::mem::replace(&mut bytes, place));
            }
            bytes.resize(4, 0);
            directory
                .extend([integers(&[tag, kind], &short), integers(&[values.len()], &long), bytes].concat());
        }
        file.splice(link..link + 4, integers(&[file.len()], &long));
        file.extend(directory);
        link = file.len();
        file.extend([0; 4]);
    }
    file
}

/// One grey page for each slice.
pub fn pages(cube: &Cube, descr: &str) -> Vec<Page> {
    (0..cube.shape[2]).map(|t| Page::new(&cube.slices(t, t + 1), descr)).collect()
}

/// A grey baseline JPEG in which each element of `blocks` fills 8 x 8 pixels.
pub fn jpeg(blocks: &Cube, orientation: usize) -> Vec<u8> {
    let segment =
        |marker: u8, body: &[u8]| [&[0xff, marker][..], &integers(&[body.len() + 2], ">u2"), body].concat();
    let exif = integers(&[0x4d4d, 42, 0, 8, 1, 274, 3, 0, 1, orientation, 0, 0, 0], ">u2");
    let size = integers(&[8 * blocks.shape[0], 8 * blocks.shape[1]], ">u2");
    // The length of a difference has a code of four bits, and the end of a block one of a single bit.
    let (mut bits, mut last) = (String::new(), 128);
    for value in blocks.values.iter().map(|&value| value as i32) {
        let step = value - std::mem::replace(&mut last, value);
        let length = (32 - step.abs().leading_zeros()) as usize;
        let digits = format!("{:032b}", if step < 0 { step - 1 } else { step });
        bits += &format!("{length:04b}{}0", &digits[32 - length..]);
    }
    bits += &"1".repeat(bits.len().next_multiple_of(8) - bits.len());
    let scan = (0..bits.len()).step_by(8).map(|at| u8::from_str_radix(&bits[at..at + 8], 2).unwrap());
    [
        vec![0xff, 0xd8],
        segment(0xe1, &[&b"Exif\0\0"[..], &exif].concat()),
        segment(0xdb, &[&[0][..], &[8; 64]].concat()),
        segment(0xc0, &[&[8][..], &size, &[1, 1, 0x11, 0]].concat()),
        segment(0xc4, &[vec![0, 0, 0, 0, 12], vec![0; 12], (0..12).collect()].concat()),
        segment(0xc4, &[&[0x10, 1][..], &[0; 16]].concat()),
        segment(0xda, &[1, 1, 0, 0, 63, 0]),
        scan.flat_map(|byte| if byte == 0xff { vec![0xff, 0] } else { vec![byte] }).collect(),
        vec![0xff, 0xd9],
    ]
    .concat()
}

/// Frames of luma, each after `mark` and before `rest` bytes of other planes.
pub fn planes(cube: &Cube, descr: &str, mark: &str, rest: usize) -> Vec<u8> {
    let frame = |t| [mark.as_bytes(), &elements(&cube.slices(t, t + 1), descr), &vec![200; rest]].concat();
    (0..cube.shape[2]).flat_map(frame).collect()
}

pub fn y4m(cube: &Cube) -> Vec<u8> {
    let header = format!("YUV4MPEG2 W{} H{} F25:1 Ip A1:1 Cmono\n", cube.shape[1], cube.shape[0]);
    [header.into_bytes(), planes(cube, "|u1", "FRAME\n", 0)].concat()
}
