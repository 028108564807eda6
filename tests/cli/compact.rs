//! `compress` and `decompress`.

use serde_json::json;

use crate::files::*;
use crate::harness::*;

fn smooth(shape: [usize; 3]) -> Cube {
    Cube::from_fn(shape, |[i, j, t]| {
        (120.0 + 100.0 * ((i * j) as f64 / 300.0 + t as f64 / 3.0).sin()).round()
    })
}

fn npy_of(shape: &[usize], bytes: &[u8]) -> Vec<u8> {
    [&npy_header(1, "|u1", false, shape), bytes].concat()
}

fn rel_error(near: &[u8], exact: &[u8]) -> f64 {
    let norm = |values: &mut dyn Iterator<Item = f64>| values.map(|value| value * value).sum::<f64>().sqrt();
    let near = near[near.len() - exact.len()..].iter();
    norm(&mut near.zip(exact).map(|(&a, &b)| f64::from(a) - f64::from(b)))
        / norm(&mut exact.iter().map(|&b| b.into()))
}

#[test]
fn an_array_comes_back_with_all_its_axes_within_tol() {
    let bytes = smooth([60, 50, 6]).bytes();
    for (shape, options) in [
        (&[60, 50, 6][..], ""),
        (&[60, 300], ""),
        (&[60, 50, 1, 2, 3], "--transform dct,dft,u"),
        (&[60, 50, 6], "--tube-axis 0"),
        (&[2, 30, 50, 6], "--slice-axes 1,2"),
    ] {
        let folder = Folder::with("a.npy", npy_of(shape, &bytes));
        let report = folder.json(&format!("compress a.npy -o a.tsk --tol 0.02 {options}"));
        folder.succeeds("decompress a.tsk -o b.npy");
        let (back, error) = (folder.get("b.npy"), number(&report, "rel_error"));
        assert_eq!(tsketch::npy::Header::read(&mut &back[..]).unwrap().0.shape, shape);
        assert!(error <= 0.02 && (rel_error(&back, &bytes) - error).abs() < 1e-9, "{report}");
        assert!(number(&report, "ratio") > 4.0 && report["shape"] == json!(shape), "{report}");
    }
}

#[test]
fn the_other_commands_open_an_archive_and_a_frame_is_had_alone() {
    let folder = Folder::with("a.npy", npy_of(&[60, 50, 6], &smooth([60, 50, 6]).bytes()));
    let archive = folder.succeeds("compress a.npy -o - --tol 0.02").stdout;
    folder.put("a.tsk", &archive);
    let info = folder.json("info a.tsk");
    assert_eq!(
        (&info["format"], &info["kind"], &info["transform"]),
        (&json!("tsk"), &json!("result"), &json!("u"))
    );
    folder.succeeds("spectrum a.tsk");
    folder.succeeds("reconstruct a.tsk -o one.npy --frames 4:5 --dtype uint8");
    assert_eq!(
        folder.pipe("decompress - -o - --format npy --frames 4:5", &archive).stdout,
        folder.get("one.npy")
    );
    assert!(rel_error(&folder.get("one.npy"), &smooth([60, 50, 6]).slices(4, 5).bytes()) < 0.03);
    folder.succeeds("decompress a.tsk -o wide.npy --frames 4:5 --dtype float32");
    assert_eq!(folder.json("info wide.npy")["sum"], folder.json("info one.npy")["sum"]);
}

#[test]
fn y4m_keeps_its_colour_in_memory_and_in_passes() {
    let ([rows, cols, frames], mut video) = ([31, 41, 4], b"YUV4MPEG2 W41 H31 C420\n".to_vec());
    let (value, mut full) =
        (|plane: usize, i: usize, j: usize, t: usize| (60 * plane + i + j * t / 2) as u8, Vec::new());
    for t in 0..frames {
        video.extend(b"FRAME\n");
        full.extend(b"FRAME\n");
        for (plane, step) in [1, 2, 2].into_iter().enumerate() {
            for (i, j) in (0..rows).flat_map(|i| (0..cols).map(move |j| (i, j))) {
                video.extend((i % step + j % step == 0).then(|| value(plane, i / step, j / step, t)));
                full.push(value(plane, i / step, j / step, t));
            }
        }
    }
    let folder = Folder::with("a.y4m", &video);
    folder.succeeds("compress a.y4m -o a.tsk --tol 1e-17");
    // A pipe of unknown length is not trusted to fit.
    let piped = folder.pipe("compress - -o b.tsk --tol 1e-17 --memory 100M", &video);
    assert!(stderr(&piped).contains("temporary file"), "{}", stderr(&piped));
    for name in ["a", "b"] {
        let back = folder.succeeds(&format!("decompress {name}.tsk -o - --format y4m")).stdout;
        assert_eq!(back, [&b"YUV4MPEG2 W41 H31 F25:1 Ip A1:1 C444\n"[..], &full].concat());
    }
}

#[test]
fn gaps_come_back_as_they_were_marked() {
    let cube = smooth([60, 50, 6]);
    let bytes =
        Cube::from_fn(cube.shape, |index @ [i, j, _]| if i + j < 20 { 255.0 } else { cube.at(index) })
            .bytes();
    let folder = Folder::with("a.npy", npy_of(&cube.shape, &bytes));
    assert_eq!(folder.json("compress a.npy -o a.tsk --tol 0.02 --missing 255")["missing"], 210 * 6);
    folder.succeeds("decompress a.tsk -o b.npy");
    assert!(
        folder.get("b.npy").iter().rev().zip(bytes.iter().rev()).all(|(&b, &a)| (a == 255) == (b == 255))
    );
}

#[test]
fn a_damaged_archive_is_refused_and_the_old_output_stays() {
    let folder = Folder::with("a.npy", npy_of(&[60, 50, 6], &smooth([60, 50, 6]).bytes()));
    folder.succeeds("compress a.npy -o a.tsk --tol 0.02");
    folder.succeeds("approximate a.npy -o a.npz --rank 2");
    let mut archive = folder.get("a.tsk");
    folder.put("cut.tsk", &archive[..100]);
    archive[100] ^= 4;
    folder.put("flipped.tsk", archive);
    folder.put("old.npy", "old");
    folder.refuses("decompress cut.tsk -o old.npy", BAD_INPUT, &["cut.tsk", "truncated"]);
    folder.refuses("decompress flipped.tsk -o old.npy", BAD_INPUT, &["checksum"]);
    folder.refuses("info flipped.tsk", BAD_INPUT, &["checksum"]);
    folder.refuses("decompress a.npz -o old.npy", BAD_INPUT, &["not a compact one"]);
    folder.refuses("compress a.npy -o old.npy --tol 2", USAGE, &["tol is 2"]);
    folder.refuses("compress a.npy -o a.npy --tol 0.1", USAGE, &["it is an input"]);
    assert_eq!(folder.get("old.npy"), b"old");
}

#[test]
fn a_picture_keeps_its_colour() {
    let (pixels, mut file) = (smooth([30, 20, 3]).bytes(), Vec::new());
    let mut encoder = png::Encoder::new(&mut file, 20, 30);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().unwrap().write_image_data(&pixels).unwrap();
    let folder = Folder::with("a.png", file);
    folder.succeeds("compress a.png -o a.tsk --tol 0.02");
    folder.succeeds("decompress a.tsk -o b.png");
    let (file, mut back) = (std::io::Cursor::new(folder.get("b.png")), vec![0; pixels.len()]);
    let frame = png::Decoder::new(file).read_info().unwrap().next_frame(&mut back).unwrap();
    assert!(frame.color_type == png::ColorType::Rgb && rel_error(&back, &pixels) <= 0.02);
}
