//! Files of HDF5, NetCDF, MAT, NIfTI, ENVI, TIFF and BMP, as their usual writers make them.

use std::io::{Cursor, Write};
use std::path::Path;
use std::{env, io};

use crate::files::*;
use crate::harness::*;
use crate::tensors::Values;

/// A folder with the files of `written/make.py`, and its cases: a path, options, and what is expected.
fn written() -> (Folder, Vec<[String; 4]>) {
    let folder = Folder::new();
    zip::ZipArchive::new(Cursor::new(include_bytes!("../fixtures/input-files.zip")))
        .unwrap()
        .extract(folder.path(""))
        .unwrap();
    let table = String::from_utf8(folder.get("cases.tsv")).unwrap();
    let case = |line: &str| line.split('\t').map(String::from).collect::<Vec<_>>().try_into().unwrap();
    (folder, table.lines().map(case).collect())
}

#[test]
fn each_setting_of_the_usual_writers_is_obeyed_or_refused_by_name() {
    let (folder, cases) = written();
    assert!(cases.len() > 200);
    for [path, options, verdict, expected] in cases {
        let input = format!("{path} {options}");
        if verdict == "refused" {
            folder.refuses(&format!("info {input}"), BAD_INPUT, &[&path, &expected]);
            continue;
        }
        let expected = Values::from_npy(&folder.get(&expected));
        let complex = expected.pairs.iter().any(|pair| pair[1] != 0.0);
        let (found, notes) = folder.round_trip(&input, complex);
        found.assert_near(&expected, 1e-5, &input);
        assert_eq!(notes.contains("count as missing"), expected.gaps() > 0, "{input}: {notes}");

        // A part along each of the first axes is a box at an offset, as passes read them.
        for (axis, pair) in
            [(0, "1,2"), (1, "0,2")].into_iter().filter(|_| !complex && !options.contains("--frames"))
        {
            if expected.shape[axis] > 2 && counts_along_tubes(&path) {
                let report = folder.json(&format!("info {input} --slice-axes {pair} --frames 2:"));
                let part = expected.rest(axis, 2);
                let sum: f64 = part.pairs.iter().map(|pair| pair[0]).filter(|value| !value.is_nan()).sum();
                assert!(
                    (number(&report, "sum") - sum).abs() < 1e-6 * sum.abs(),
                    "{input} {pair}: {sum} {report}"
                );
                assert_eq!(report["missing"], part.gaps(), "{input} {pair}");
            }
        }
    }
}

/// In a stack or a folder, `--frames` counts the frames instead.
fn counts_along_tubes(path: &str) -> bool {
    let pictures = ["codec", "turned", "masked", "sparse", "pixel", "band", "twelve"];
    if path.ends_with(".tif") {
        pictures.iter().any(|name| path.starts_with(name))
    } else {
        path.contains('.')
    }
}

/// The number in a row of the table, which for a complex array is `a+bj`.
fn pair(text: &str) -> [f64; 2] {
    let (re, im) = text.strip_suffix('j').map_or((text, "0"), |both| both.split_once('+').unwrap());
    [re, im].map(|part| part.parse().unwrap())
}

#[test]
fn every_scientific_sample_has_its_recorded_shape_gaps_and_sums() {
    let Some(data) = env::var_os("TSKETCH_DATA") else {
        // Unlike eprintln, this shows although the test passes.
        return writeln!(io::stderr(), "skipped: the scientific samples need TSKETCH_DATA").unwrap();
    };
    let folder = Folder::new();
    folder.copy(&Path::new(&data).join("scientific"), "data");
    let table = String::from_utf8(folder.get("data/expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert!(rows.len() > 80);
    for row in rows {
        let input = format!("data/{} {} --all-axes --missing nan", row[0], row[1]);
        if row[0].starts_with("zarr/") {
            folder.refuses(
                &format!("info {input}"),
                BAD_INPUT,
                &["Zarr store, which is unsupported", "Python"],
            );
            continue;
        }
        let (values, _) = folder.round_trip(&input, row[4].ends_with('j'));
        let shape: Vec<usize> = row[2].split('x').map(|extent| extent.parse().unwrap()).collect();
        assert_eq!((&values.shape, values.gaps()), (&shape, row[3].parse().unwrap()), "{input}");
        for (expected, period) in [(pair(row[4]), 1), (pair(row[5]), 97)] {
            for part in 0..2 {
                let terms =
                    values.pairs.iter().enumerate().map(|(i, pair)| (1 + i % period) as f64 * pair[part]);
                let (sum, size) = terms
                    .filter(|term| !term.is_nan())
                    .fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
                assert!((sum - expected[part]).abs() <= 1e-5 * size, "{input}: {sum} is not {expected:?}");
            }
        }
    }
}

#[test]
fn scale_gaps_and_flattened_axes_are_told_with_the_flag_that_undoes_them() {
    let (folder, _) = written();
    let cases: [(&str, &[&str]); 7] = [
        ("band.tif", &["scale and the offset of each band", "nodata 255", "--raw"]),
        ("1.nii", &["scale 0.5 and offset -3", "--raw"]),
        ("NETCDF4.nc --variable short", &["default fill value", "--raw"]),
        ("ome.tif", &["2 x 3 planes is flattened", "--all-axes"]),
        ("planar.tif", &["luma", "--all-axes"]),
        ("clip", &["luma", "--all-axes"]),
        ("beside.mat", &["cube is read", "video (5 x 7 x 3 x 2) uint8"]),
    ];
    for (input, words) in cases {
        let notes = stderr(&folder.succeeds(&format!("info {input}")));
        assert!(words.iter().all(|word| notes.contains(word)), "{input}: {notes}");
    }
    for input in ["1.nii --raw", "ome.tif --all-axes", "one_record.nc", "filters.nc --variable zlib"] {
        assert_eq!(stderr(&folder.succeeds(&format!("info {input}"))), "", "{input}");
    }
}

#[test]
fn the_summary_names_the_axes_of_a_slice() {
    let (folder, _) = written();
    for input in ["one_record.nc", "NETCDF4.nc --variable bytes"] {
        assert!(folder.text(&format!("info {input}")).contains("t x y (5 x 7); tubes along x"));
        let line = format!("approximate {input} -k 2 --slice-axes y,x");
        assert!(folder.text(&line).contains("y x x (7 x 3); tubes along t"));
        assert_eq!(folder.json(&line)["slice_axes"], serde_json::json!([1, 2]));
        folder.refuses(&format!("info {input} --slice-axes lat,lon"), USAGE, &["lat,lon", "0 to 2, t, y, x"]);
    }
}

#[test]
fn a_header_finds_only_the_data_of_its_own_name_and_neither_is_overwritten() {
    let (folder, _) = written();
    folder.refuses("approximate bsq.hdr --raw -k 1 -o bsq.img", USAGE, &["it is an input"]);
    folder.refuses("approximate bsq.img --raw -k 1 -o bsq.hdr", USAGE, &["it is an input"]);
    folder.put("alone.hdr", [folder.get("bsq.hdr"), b"data file = bsq.img\n".into()].concat());
    folder.refuses("info alone.hdr", BAD_INPUT, &["alone.img"]);
    folder.put("bsq.dat", folder.get("bsq.img"));
    folder.refuses("info bsq.hdr", BAD_INPUT, &["bsq.img or bsq.dat"]);
    // Samples may start like a JPEG.
    folder.put("bsq.dat", [&[0xff, 0xd8, 0xff], &folder.get("bsq.img")[3..]].concat());
    assert_eq!(folder.json("info bsq.dat")["format"], "envi");
}

#[test]
fn a_pipe_is_read_like_its_file() {
    let (folder, _) = written();
    for input in
        ["2.nii.gz", "one_record.nc", "latest.h5 --variable grows", "7.3.mat --variable C{2}", "ome.tif"]
    {
        let (path, options) = input.split_once(' ').unwrap_or((input, ""));
        let piped = folder.pipe(&format!("info - --json {options}"), &folder.get(path));
        let report: serde_json::Value = serde_json::from_slice(&piped.stdout).unwrap();
        assert_eq!(report["sum"], folder.json(&format!("info {input}"))["sum"], "{input}");
    }
}

#[test]
fn dicom_and_zarr_are_unsupported_and_not_damaged() {
    let folder = Folder::with("series/1.dcm", [&[0; 128][..], b"DICM", &[2; 300]].concat());
    folder.put("a.zarr/.zarray", r#"{"zarr_format": 2}"#);
    for (input, route) in [
        ("series", "dcm2niix"),
        ("series/1.dcm", "dcm2niix"),
        ("a.zarr", "Python"),
        ("a.zarr/.zarray", "Python"),
    ] {
        folder.refuses(&format!("info {input}"), BAD_INPUT, &["unsupported", route]);
    }
}

#[test]
fn bmp_is_read_with_runs_masks_and_rows_from_the_top() {
    let bmp = |height: i32, bits: usize, compression: usize, table: &[usize], pixels: &[u8]| {
        let fields = [
            0,
            0,
            54 + 4 * table.len(),
            40,
            3,
            height as u32 as usize,
            bits << 16 | 1,
            compression,
            0,
            0,
            0,
            0,
            0,
        ];
        [b"BM", &integers(&fields, "<u4")[..], &integers(table, "<u4"), pixels].concat()
    };
    let greys = [0, 0x0a0a0a, 0x141414, 0x1e1e1e];
    let expected = Cube { shape: [2, 3, 1], values: vec![10.0, 20.0, 30.0, 20.0, 20.0, 0.0] };
    for file in [
        bmp(2, 8, 1, &greys, &[2, 2, 0, 0, 0, 3, 1, 2, 3, 0, 0, 1]),
        bmp(2, 4, 2, &greys, &[2, 0x22, 0, 0, 0, 3, 0x12, 0x30, 0, 1]),
        bmp(-2, 4, 0, &greys, &[0x12, 0x30, 0, 0, 0x22, 0, 0, 0]),
    ] {
        Folder::with("a.bmp", &file).reads("a.bmp", &expected);
        Folder::with("a.bmp", &file[..file.len() - 3]).refuses("info a.bmp", BAD_INPUT, &["cut short"]);
    }
    let primaries = Cube::from_fn([1, 3, 3], |[_, j, t]| if j == t { 255.0 } else { 0.0 });
    let masks = [0xf800, 0x7e0, 0x1f];
    Folder::with("a.bmp", bmp(1, 16, 3, &masks, &integers(&[0xf800, 0x7e0, 0x1f, 0], "<u2")))
        .reads("a.bmp", &primaries);
}

/// One input of each reader.
const DAMAGED: [&str; 14] = [
    "earliest.h5 --variable checked",
    "latest.h5 --variable grows",
    "NETCDF4.nc --variable short",
    "one_record.nc",
    "7.3.mat --variable C{2}",
    "packed.mat --variable s.video",
    "plain.mat --variable S(2).x",
    "1.nii",
    "2.nii.gz",
    "bsq.hdr",
    "P.bmp",
    "ome_rgb.tif --all-axes",
    "volume_tiles.tif",
    "sparse.tif",
];

/// Runs `info`, on Linux with 1 GB of addresses and 10 s of processor time, and returns its exit code and messages.
fn capped(folder: &Folder, input: &str) -> (Option<i32>, String) {
    #[cfg(target_os = "linux")]
    let output = folder.run_under("ulimit -t 10; ulimit -v 1000000", &format!("info {input}"));
    #[cfg(not(target_os = "linux"))]
    let output = folder.run(&format!("info {input}"));
    (output.status.code(), stderr(&output))
}

#[test]
fn a_damaged_file_is_refused_or_read_under_caps_on_memory_and_time() {
    let (folder, mut state) = (written().0, 1usize);
    let mut random = |below: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) % below
    };
    for input in DAMAGED {
        let path = input.split(' ').next().unwrap();
        let file = folder.get(path);
        for length in [file.len() / 9, file.len() / 3] {
            folder.put(path, &file[..length]);
            let (code, message) = capped(&folder, input);
            assert_eq!(code, Some(BAD_INPUT), "{input} cut to {length}: {message}");
        }
        for _ in 0..env::var("TSKETCH_DAMAGE").map_or(12, |count| count.parse().unwrap()) {
            let (mut altered, reach) = (file.clone(), [200, 2000, usize::MAX][random(3)].min(file.len() - 4));
            let (at, len, byte) =
                (random(reach), 1 + random(4), [0, 0x7f, 0xff, random(256) as u8][random(4)]);
            altered[at..at + len].fill(byte);
            folder.put(path, altered);
            let (code, message) = capped(&folder, input);
            assert!(
                matches!(code, Some(0 | BAD_INPUT)),
                "{input} with {len} of {byte} at {at}: {code:?} {message}"
            );
        }
        folder.put(path, file);
    }
}

#[test]
fn a_header_that_claims_more_than_its_file_holds_is_refused_at_once() {
    let (folder, _) = written();
    let patched = |path: &str, at: usize, bytes: Vec<u8>| {
        let mut file = folder.get(path);
        file.splice(at..at + bytes.len(), bytes);
        file
    };
    let nifti = patched("1.nii", 42, integers(&[30000; 3], ">i2"));
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(&nifti).unwrap();
    let envi =
        String::from_utf8(folder.get("bsq.hdr")).unwrap().replace("lines = 5", "lines = 5000000000000");
    let files = [
        ("1.nii", nifti),
        ("2.nii.gz", zipped.finish().unwrap()),
        ("bsq.hdr", envi.into()),
        ("one_record.nc", patched("one_record.nc", 4, integers(&[1 << 30], ">u4"))),
        ("L.bmp", patched("L.bmp", 18, integers(&[60000; 2], "<u4"))),
    ];
    for (path, file) in files {
        folder.put(path, file);
        let (code, message) = capped(&folder, path);
        assert!(code == Some(BAD_INPUT) && message.contains("claims"), "{path}: {message}");
    }
}
