//! `.npy`, `.npz` and `.mat` files.

use crate::files::*;
use crate::harness::*;

const SHAPE: [usize; 3] = [5, 7, 4];

#[test]
fn npy_is_read_in_every_type_order_byte_order_and_version() {
    let folder = Folder::new();
    let types = "b1 u1 u2 u4 u8 i1 i2 i4 i8 f2 f4 f8 c8 c16".split(' ');
    for (index, descr) in types.flat_map(|name| ["<", ">"].map(|order| format!("{order}{name}"))).enumerate()
    {
        let cube = Cube::sample(SHAPE).map(|value| match &descr[1..2] {
            "b" => value % 2.0,
            "u" => value,
            _ => value - 60.0,
        });
        for fortran in [false, true] {
            folder.put("a.npy", npy_as(&cube, 1 + index as u8 % 3, &descr, fortran));
            assert_eq!(folder.reads("a.npy", &cube), "", "{descr}");
            let expected = cube.map(|real| if descr.contains('c') { imaginary(real) } else { 0.0 });
            folder.parts("exact.npz")[1].assert_near(&expected, 0.01, &descr);
        }
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn long_doubles_are_rounded_with_a_note() {
    // The mantissa, then sign and exponent under padding that is not zero.
    let numbers = [[1 << 63, 0xab_3fff], [5 << 61, 0xcd_c000], [0, 0xef_0000], [3 << 62, 0x3ffe_u64]];
    let file = [&npy_header(1, "<f16", false, &[2, 2]), bytemuck::cast_slice(&numbers)].concat();
    let expected = Cube { shape: [2, 2, 1], values: vec![1.0, -2.5, 0.0, 0.75] };
    assert!(Folder::with("a.npy", file).reads("a.npy", &expected).contains("rounded"));
}

#[test]
fn content_decides_the_format_whatever_the_name() {
    let (cube, folder) = (Cube::sample(SHAPE), Folder::new());
    for name in ["Été à Köln.NPY", "array.png", "no extension"] {
        folder.put(name, npy(&cube, "|u1"));
        folder.reads(&name.replace(' ', "~"), &cube);
    }
    assert!(folder.pipe("approximate - -k 9 -o piped.npz", &npy(&cube, ">f8")).status.success());
    folder.parts("piped.npz")[0].assert_near(&cube, 1e-9, "a pipe");
}

#[test]
fn frames_count_along_the_tube_axis_of_an_array() {
    let (cube, folder) = (Cube::sample(SHAPE), Folder::new());
    for (descr, fortran) in [("<f8", false), ("<f8", true), (">i2", false), (">i2", true)] {
        folder.put("a.npy", npy_as(&cube, 1, descr, fortran));
        for (axis, axes) in [[1, 2, 0], [0, 2, 1], [0, 1, 2]].into_iter().enumerate() {
            folder
                .reads(&format!("a.npy --tube-axis {axis} --frames 1:3"), &cube.permuted(axes).slices(1, 3));
        }
    }
    folder.reads("a.npy --frames 3:", &cube.slices(3, 4));
    folder.refuses("info a.npy --frames 2:5", USAGE, &["a.npy", "2:5", "4 frames"]);
}

#[test]
fn a_matrix_is_one_slice_and_extents_of_one_beyond_three_are_dropped() {
    let (cube, folder) = (Cube::sample(SHAPE), Folder::new());
    for (shape, cube) in
        [(&[5, 7][..], cube.slices(0, 1)), (&[5, 7, 1, 4], cube.clone()), (&[1, 5, 7, 4], cube)]
    {
        folder.put("a.npy", [npy_header(1, ">u2", false, shape), elements(&cube, ">u2")].concat());
        folder.reads("a.npy", &cube);
    }
}

#[test]
fn an_npy_that_is_no_tensor_is_refused_by_cause() {
    let folder = Folder::new();
    let cases: [(&str, &[usize], usize, &str); 8] = [
        ("|u1", &[], 1, "single number"),
        ("|u1", &[6], 6, "1-dimensional"),
        ("|u1", &[2; 9], 512, "the limit is 8 axes"),
        ("|u1", &[3, 0], 0, "empty"),
        ("|O", &[2, 2], 32, "|O"),
        ("|u1", &[2, 2], 9, "5 bytes follow"),
        ("<f8", &[1 << 20, 1 << 20, 8], 64, "claims 70368744177664 bytes"),
        ("<f8", &[1 << 40, 1 << 40], 64, "claims"),
    ];
    for (descr, shape, length, cause) in cases {
        folder.put("a.npy", [npy_header(1, descr, false, shape), vec![0; length]].concat());
        folder.refuses("approximate a.npy -k 1", BAD_INPUT, &["a.npy", cause]);
    }
}

#[test]
fn npz_gives_its_only_tensor_or_the_named_one() {
    let cube = Cube::sample(SHAPE);
    let scalar = [npy_header(1, "|u1", false, &[]), vec![1]].concat();
    let text = [npy_header(1, "<U1", false, &[2, 2]), vec![0; 16]].concat();
    let mut members = vec![("n", scalar), ("row", npy(&Cube::sample([1, 9, 1]), "<f8")), ("labels", text)];
    let folder = Folder::with("none.npz", npz(&members, false));
    folder.refuses("info none.npz", BAD_INPUT, &["none.npz", "n (scalar)", "row (1 x 9 x 1)"]);
    members.push(("größe", npy_as(&cube, 1, ">f4", true)));
    for compressed in [false, true] {
        folder.put("one.npz", npz(&members, compressed));
        folder.reads("one.npz", &cube);
    }
    assert_eq!(folder.json("info one.npz")["variable"], "größe");
    members.push(("mask", npy(&cube.slices(0, 1), "|u1")));
    folder.put("two.npz", npz(&members, true));
    folder.refuses("info two.npz", BAD_INPUT, &["two.npz", "größe (5 x 7 x 4)", "mask", "--variable"]);
    folder.refuses("info two.npz --variable x", BAD_INPUT, &["no variable x", "mask"]);
    folder.refuses("info two.npz --variable labels", BAD_INPUT, &["labels is no dense numeric"]);
    folder.reads("two.npz --variable mask", &cube.slices(0, 1));
}

/// A variable of a version 5 file. `flags` has its class; its numbers are stored as `stored`.
fn matrix(order: char, name: &str, flags: usize, shape: &[usize], cube: &Cube, stored: &str) -> Vec<u8> {
    let long = format!("{order}u4");
    let field = |kind: usize, bytes: &[u8]| {
        let tag = if bytes.len() <= 4 { vec![bytes.len() << 16 | kind] } else { vec![kind, bytes.len()] };
        let mut field = [&integers(&tag, &long), bytes].concat();
        field.resize(field.len().next_multiple_of(8), 0);
        field
    };
    let kind =
        1 + ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "", "f8"].iter().position(|&s| s == stored).unwrap();
    let numbers =
        |cube: &Cube| field(kind, &elements(&cube.permuted([2, 1, 0]), &format!("{order}{stored}")));
    let body = [
        field(6, &integers(&[flags, 0], &long)),
        field(5, &integers(shape, &long)),
        field(1, name.as_bytes()),
        numbers(cube),
        if flags & 0x800 > 0 { numbers(&cube.map(imaginary)) } else { Vec::new() },
    ];
    field(14, &body.concat())
}

fn mat(order: char, compressed: bool, variables: &[Vec<u8>]) -> Vec<u8> {
    let mut file = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
    file.extend(integers(&[0x100, 0x4d49], &format!("{order}u2")));
    for variable in variables {
        let packed = zlib(variable);
        let packed = [integers(&[15, packed.len()], &format!("{order}u4")), packed].concat();
        file.extend(if compressed { &packed } else { variable });
    }
    file
}

#[test]
fn mat_is_read_in_its_class_however_it_is_stored() {
    let folder = Folder::new();
    let classes = [
        (6, "f8", "float64"),
        (6, "u1", "float64"),
        (7, "i2", "float32"),
        (11, "u2", "uint16"),
        (14, "i4", "int64"),
        (0x209, "u1", "bool"),
        (0x806, "f8", "complex128"),
        (0x807, "f4", "complex64"),
    ];
    for (flags, stored, dtype) in classes {
        let cube = Cube::sample([5, 7, 3]).map(|value| if dtype == "bool" { value % 2.0 } else { value });
        for (order, compressed) in [('<', false), ('<', true), ('>', false), ('>', true)] {
            let text = matrix(order, "title", 4, &[5, 7], &cube.slices(0, 1), "u2");
            let objects = matrix(order, "", 9, &[5, 7], &cube.slices(0, 1), "u1");
            let wanted = matrix(order, "x", flags, &cube.shape, &cube, stored);
            folder.put("a.mat", mat(order, compressed, &[text, wanted, objects]));
            folder.reads("a.mat", &cube);
            assert_eq!(folder.factors("exact.npz").source_dtype().name(), dtype);
            let expected = cube.map(|real| if flags & 0x800 > 0 { imaginary(real) } else { 0.0 });
            folder.parts("exact.npz")[1].assert_near(&expected, 0.01, dtype);
        }
    }
}

#[test]
fn mat_of_version_4_is_read_in_both_byte_orders() {
    let cube = Cube::sample([5, 7, 1]);
    for (order, code, stored) in [('<', 0, "<f8"), ('>', 1030, ">i2")] {
        let header = integers(&[code, 5, 7, 0, 2], &format!("{order}u4"));
        let file = [header, b"x\0".into(), elements(&cube.permuted([2, 1, 0]), stored)].concat();
        Folder::with("a.mat", file).reads("a.mat", &cube);
    }
}

#[test]
fn a_mat_whose_shape_claims_more_than_it_holds_is_refused() {
    let mut variable = matrix('<', "x", 6, &[30000, 30000, 1], &Cube::sample(SHAPE), "u1");
    let folder = Folder::with("a.mat", mat('<', true, &[variable.clone()]));
    folder.refuses("info a.mat", BAD_INPUT, &["900000000 numbers", "140 bytes"]);
    variable.splice(60..64, 900_000_000u32.to_le_bytes());
    folder.put("a.mat", mat('<', true, &[variable]));
    folder.refuses("info a.mat", BAD_INPUT, &["claims 900000000 bytes"]);
}

#[test]
fn a_cut_or_altered_array_file_is_never_read() {
    let (cube, folder) = (Cube::sample(SHAPE), Folder::new());
    let variable = [matrix('<', "x", 6, &SHAPE, &cube, "f8")];
    let member = [("x", npy(&cube, "<f8"))];
    let checked = [npz(&member, false), npz(&member, true), mat('<', true, &variable)];
    for file in checked.iter().chain(&[npy(&cube, "<f8"), mat('<', false, &variable)]) {
        for length in [20, 130, file.len() / 2, file.len() - 9] {
            folder.put("cut", &file[..length]);
            folder.refuses("info cut", BAD_INPUT, &["cut: ", "cut short"]);
        }
    }
    for mut file in checked {
        let at = file.len() * 3 / 5;
        file[at] ^= 0x10;
        folder.put("altered", file);
        folder.refuses("info altered", BAD_INPUT, &["altered", "damaged"]);
    }
}

#[test]
fn an_unsupported_file_is_named_with_the_way_out() {
    let cases: [(&[u8], &[&str]); 6] = [
        (b"SIMPLE  =                    T", &["FITS", "astropy"]),
        (b"# Created by Octave 7.3.0", &["Octave", "-v7"]),
        (b"\0\0\0\x20ftypisom", &["MP4", "ffmpeg"]),
        (b"\x0e\x03\x13\x01", &["HDF4", "unsupported"]),
        (b"", &["empty"]),
        (b"1,2\n3,4\n", &["none of", "--size"]),
    ];
    for (start, words) in cases {
        Folder::with("my.data", start).refuses(
            "approximate my.data -k 1",
            BAD_INPUT,
            &[words, &["my.data"]].concat(),
        );
    }
    Folder::new().refuses("info absent.npy", BAD_INPUT, &["absent.npy", "no such file"]);
}
