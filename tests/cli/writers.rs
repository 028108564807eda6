//! What `reconstruct` writes, and how any output takes the place of an old file.

use std::fs;
use std::io::Cursor;

use tiff::decoder::{Decoder, DecodingResult};
use tsketch::npy::Header;

use crate::files::*;
use crate::harness::*;

/// A folder with `cube` as `a.npy`, and its exact factors as `exact.npz`.
fn exact(cube: &Cube, descr: &str) -> Folder {
    let folder = Folder::with("a.npy", npy(cube, descr));
    folder.reads("a.npy", cube);
    folder
}

fn assert_npy(file: &[u8], expected: &Cube, descr: &str) {
    let (header, start) = Header::read(&mut &file[..]).unwrap();
    assert_eq!(
        header,
        Header { descr: descr.into(), order: tsketch::Order::RowMajor, shape: expected.shape.into() }
    );
    assert_eq!(file[start..], elements(expected, descr));
}

#[test]
fn npy_gets_the_type_of_the_input_or_is_rounded_and_clamped_to_another() {
    let cube = Cube::sample([5, 7, 4]).map(|value| 4.0 * value - 100.0);
    let folder = exact(&cube, "<i2");
    folder.succeeds("reconstruct exact.npz -o b.npy");
    assert_npy(&folder.get("b.npy"), &cube, "<i2");
    let folder = exact(&cube.map(|value| value + 0.7), "<f8");
    let piped = folder.succeeds("reconstruct exact.npz -o - --format npy --dtype uint8");
    assert_npy(&piped.stdout, &cube.map(|value| (value + 1.0).clamp(0.0, 255.0)), "|u1");
}

#[test]
fn tubes_go_back_to_the_axis_they_came_from() {
    let (cube, folder) = (Cube::sample([5, 7, 4]), Folder::new());
    folder.put("a.npy", npy(&cube, "|u1"));
    for axis in 0..3 {
        folder.succeeds(&format!("approximate a.npy -o r.npz -k 9 --tube-axis {axis}"));
        for name in ["b.npy", "b.y4m"] {
            folder.succeeds(&format!("reconstruct r.npz -o {name} --tube-axis {axis}"));
        }
        assert_npy(&folder.get("b.npy"), &cube, "|u1");
        assert_eq!(folder.get("b.y4m"), y4m(&cube));
    }
}

#[test]
fn png_holds_one_or_three_slices_of_8_or_16_bits() {
    for (descr, scale) in [("|u1", 2.0), (">u2", 517.0)] {
        let cube = Cube::sample([5, 7, 4]).map(|value| scale * value);
        let folder = exact(&cube, descr);
        for (start, end) in [(1, 4), (2, 3)] {
            folder.succeeds(&format!("reconstruct exact.npz -o b.PNG --frames {start}:{end}"));
            let mut reader = png::Decoder::new(Cursor::new(folder.get("b.PNG"))).read_info().unwrap();
            let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
            assert_eq!(reader.next_frame(&mut pixels).unwrap().width, 7);
            assert_eq!(pixels, elements(&cube.slices(start, end), descr));
        }
    }
}

#[test]
fn tiff_has_a_page_for_each_slice_in_the_type_of_the_input() {
    let cube = Cube::sample([5, 7, 3]).map(|value| value + 1.0);
    for descr in ["|u1", "<i2", "<f4"] {
        let folder = exact(&cube, descr);
        folder.succeeds("reconstruct exact.npz -o b.tif");
        let mut decoder = Decoder::new(Cursor::new(folder.get("b.tif"))).unwrap();
        for t in 0..3 {
            decoder.seek_to_image(t).unwrap();
            let values = match (decoder.read_image().unwrap(), descr) {
                (DecodingResult::U8(page), "|u1") => page.into_iter().map(f64::from).collect(),
                (DecodingResult::I16(page), "<i2") => page.into_iter().map(f64::from).collect(),
                (DecodingResult::F32(page), "<f4") => page.into_iter().map(f64::from).collect(),
                _ => panic!("the type is not {descr}"),
            };
            let (cols, rows) = decoder.dimensions().unwrap();
            Cube { shape: [rows as usize, cols as usize, 1], values }.assert_near(
                &cube.slices(t, t + 1),
                1e-3,
                descr,
            );
        }
        assert!(!decoder.more_images());
    }
}

#[test]
fn y4m_has_the_depth_of_the_input_and_the_given_rate() {
    let cube = Cube::sample([5, 7, 4]).map(|value| 300.0 * value);
    let video =
        exact(&cube, "<u2").succeeds("reconstruct exact.npz -o - --format y4m --fps 30000/1001").stdout;
    let header = b"YUV4MPEG2 W7 H5 F30000:1001 Ip A1:1 Cmono16\n".into();
    assert_eq!(video, [header, planes(&cube, "<u2", "FRAME\n", 0)].concat());
}

#[test]
fn what_a_format_cannot_hold_is_refused_and_the_old_file_stays() {
    let folder = exact(&Cube::sample([5, 7, 4]), "<f8");
    folder.put("b.png", "old");
    folder.refuses("reconstruct exact.npz -o b.png", USAGE, &["b.png", "there are 4", "--frames"]);
    folder.refuses("reconstruct exact.npz -o b.png --frames :3", USAGE, &["float64", "--dtype uint8"]);
    folder.refuses("reconstruct exact.npz -o b.jpg", USAGE, &["b.jpg", "--format"]);
    assert_eq!(folder.get("b.png"), b"old");
    exact(&Cube::sample([5, 7, 4]), "<c8").refuses(
        "reconstruct exact.npz -o b.tif",
        USAGE,
        &["complex", ".npy"],
    );
}

#[test]
fn a_write_that_fails_halfway_leaves_the_old_file_and_nothing_else() {
    let folder = exact(&Cube::sample([20, 20, 4]), "<f8");
    folder.put("out/b.npy", "old");
    #[cfg(unix)]
    for line in ["reconstruct exact.npz", "approximate a.npy -k 9"] {
        let output = folder.run_under("trap '' XFSZ; ulimit -f 2", &format!("{line} -o out/b.npy"));
        assert_eq!(output.status.code(), Some(BAD_OUTPUT), "{line}");
        assert_eq!(folder.get("out/b.npy"), b"old");
        assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 1);
    }
    folder.refuses("approximate a.npy -k 1 -o absent/r.npz", BAD_OUTPUT, &["absent/r.npz", "no folder"]);
    folder.refuses("approximate a.npy -k 1 -o out", BAD_OUTPUT, &["no regular file"]);
}

#[test]
fn no_input_is_overwritten_under_any_name() {
    let cube = Cube::sample([5, 7, 1]);
    let folder = exact(&cube, "|u1");
    folder.put("clip/1.png", png(&cube, "|u1"));
    #[cfg(unix)]
    std::os::unix::fs::symlink("a.npy", folder.path("link")).unwrap();
    #[cfg(windows)]
    fs::hard_link(folder.path("a.npy"), folder.path("link")).unwrap();
    let lines = [
        "approximate a.npy -k 1 -o ./a.npy",
        "approximate a.npy -k 1 -o link",
        "approximate clip -k 1 --pilot a.npy -o a.npy",
        "spectrum clip -o clip/1.png",
        "reconstruct exact.npz -o exact.npz --format npy",
    ];
    lines.into_iter().for_each(|line| folder.refuses(line, USAGE, &["it is an input"]));
    let redirected = folder
        .command("approximate - -k 1 -o a.npy")
        .stdin(fs::File::open(folder.path("a.npy")).unwrap())
        .output();
    assert_eq!(redirected.unwrap().status.code(), Some(USAGE));
    assert_eq!(folder.get("a.npy"), npy(&cube, "|u1"));
}
