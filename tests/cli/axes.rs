//! Tensors as users have them: any order, any slice axes, with gaps, or sparse.

use tsketch::{Options, Order, Tensor, Transform};

use crate::harness::*;
use crate::tensors::Values;

const SHAPE: [usize; 4] = [3, 9, 8, 4];

fn sample() -> (Values, Folder) {
    let values = Values::sample(&SHAPE);
    let folder = Folder::with("a.npy", values.npy("<i2"));
    (values, folder)
}

/// The relative error on the elements of `exact` that are not NaN.
fn error(exact: &Values, near: &Values) -> f64 {
    let observed = || exact.pairs.iter().zip(&near.pairs).filter(|(a, _)| !a[0].is_nan());
    (observed().map(|(a, b)| (a[0] - b[0]).powi(2)).sum::<f64>()
        / observed().map(|(a, _)| a[0] * a[0]).sum::<f64>())
    .sqrt()
}

#[test]
fn slice_axes_and_a_transform_for_each_tube_axis_reach_the_library() {
    let (values, folder) = sample();
    let report =
        folder.json("approximate a.npy -o r.npz -k 2 --method t-svd --slice-axes 2,1 --transform dft,dct");
    assert!(report["shape"] == serde_json::json!(SHAPE) && report["transform"] == "dft,dct", "{report}");
    let reals: Vec<_> = values.pairs.iter().map(|pair| pair[0]).collect();
    let a = Tensor::new_nd(&reals, &SHAPE, Order::RowMajor).unwrap().slice_axes([2, 1]).unwrap();
    let options = Options::with_rank(2)
        .method(tsketch::Method::TSvd)
        .transform(Transform::PerAxis(&[Transform::Dft, Transform::Dct]));
    let (expected, near) =
        (tsketch::approximate(a, &options).unwrap().rel_error(), folder.values("r.npz", false));
    assert!(
        (error(&values, &near) - expected).abs() < 1e-9
            && (number(&report, "rel_error") - expected).abs() < 1e-9
    );
    folder.values("r.npz --frames 1:", false).assert_near(&near.rest(0, 1), 1e-12, "frames");
    let spectrum = folder.json("spectrum a.npy --slice-axes 2,1 --transform dft,dct");
    assert!((spectrum["rel_errors"][1].as_f64().unwrap() - expected).abs() < 1e-9, "{spectrum}");
    let [exact, by_u] = ["spectrum a.npy", "approximate a.npy -k 1 --method t-svd"]
        .map(|line| folder.json(&format!("{line} --transform u")));
    assert!((exact["rel_errors"][0].as_f64().unwrap() - number(&by_u, "rel_error")).abs() < 1e-6);

    folder.refuses("approximate a.npy -k 2 --transform dct,dct,dft", USAGE, &["a.npy", "transform"]);
    for axes in ["1,1", "0,4"] {
        folder.refuses(&format!("info a.npy --slice-axes {axes}"), USAGE, &[axes, "0 to 3"]);
    }
    folder.refuses("reconstruct r.npz -o b.npy --tube-axis 0", USAGE, &["remembers"]);
}

#[test]
fn tube_axis_moves_any_axis_to_the_end_and_back() {
    let (values, folder) = sample();
    let (moved, _) = folder.round_trip("a.npy --tube-axis 1 --frames 2:", false);
    assert_eq!(moved.shape, [3, 8, 4, 7]);
    folder.values("exact.npz --tube-axis 1", false).assert_near(&values.rest(1, 2), 1e-6, "back");
}

#[test]
fn four_axes_are_written_to_mat_and_tiff_and_slices_are_the_frames() {
    let (values, folder) = sample();
    folder.round_trip("a.npy", false);
    for (name, dtype) in
        [("b.mat", "int16"), ("b.mat", "float32"), ("b.mat", "complex128"), ("b.tif", "uint8")]
    {
        folder.succeeds(&format!("reconstruct exact.npz -o {name} --dtype {dtype}"));
        assert_eq!(folder.json(&format!("info {name} --all-axes"))["dtype"], dtype);
        folder.succeeds(&format!("approximate {name} --all-axes -k 9 -o again.npz"));
        folder.values("again.npz", true).assert_near(&values, 1e-5, name);
    }
    folder.refuses("reconstruct exact.npz -o b.y4m", USAGE, &["8 x 4"]);
    folder.put("clip.npy", Values::sample(&[3, 9, 8]).npy("|u1"));
    let (clip, _) = folder.round_trip("clip.npy --slice-axes 1,2", false);
    for name in ["b.y4m", "b.png"] {
        folder.succeeds(&format!("reconstruct exact.npz -o {name}"));
        folder.succeeds(&format!("approximate {name} -k 9 -o again.npz"));
        let frames = Values::from_fn(&[9, 8, 3], |index| clip.at(&[index[2], index[0], index[1]]));
        folder.values("again.npz", false).assert_near(&frames, 1e-5, name);
    }
}

/// Smooth, and with a gap in each tube of some pixels.
fn field() -> Values {
    Values::from_fn(&[40, 30, 6], |index| match *index {
        [i, j, _] if (i * j + i) % 9 == 4 => f64::NAN,
        [i, j, t] => (500.0 + 400.0 * ((i * j) as f64 / 90.0 + t as f64).sin()).round(),
        _ => unreachable!(),
    })
}

#[test]
fn gaps_marked_by_nan_a_value_or_a_mask_give_the_error_of_the_observed_entries() {
    let (field, folder) = (field(), Folder::new());
    let marked = |mark: f64| field.map(|value| if value.is_nan() { mark } else { value });
    folder.put("nan.npy", field.npy("<f8"));
    folder.put("value.npy", marked(-9999.0).npy("<i2"));
    folder.put("lowest.npy", marked(f32::MIN.into()).npy("<f4"));
    folder.put("mask.npy", field.map(|value| value.is_nan().into()).npy("|b1"));
    folder.put(
        "land.npy",
        Values::from_fn(&[40, 30], |at| field.at(&[at[0], at[1], 0]).is_nan().into()).npy("|u1"),
    );
    for input in [
        "value.npy --missing land.npy",
        "nan.npy --missing nan",
        "value.npy --missing -9999",
        "lowest.npy --missing -3.40282e38",
        "value.npy --missing mask.npy",
    ] {
        let report = folder.json(&format!("approximate {input} --tol 0.01 -o r.npz"));
        folder.succeeds("reconstruct r.npz -o default.npy");
        assert_eq!(folder.json("info default.npy")["not_finite"], field.gaps(), "{input}");
        let (near, filled) = (folder.values("r.npz", false), folder.values("r.npz --fill", false));
        near.assert_near(&field, 0.1, input);
        let error = error(&field, &filled);
        assert!(
            filled.gaps() == 0 && error <= 0.01 && report["missing"] == field.gaps(),
            "{input}: {report}"
        );
        assert!(
            (number(&report, "rel_error") / error - 1.0).abs() < 0.01 && report["peak"] == 900.0,
            "{input}: {report}"
        );
    }
    folder.refuses("approximate nan.npy -k 2", BAD_INPUT, &["is NaN", "--missing nan"]);
    folder.refuses("approximate nan.npy -k 2 --missing nan --method t-svd", USAGE, &["auto"]);
    folder.put("small.npy", Values::from_fn(&[40, 29], |_| 0.0).npy("|u1"));
    folder.refuses("info nan.npy --missing small.npy", USAGE, &["40 x 29 x 1", "40 x 30 x 6"]);
}

#[test]
fn a_far_out_value_that_fills_many_entries_gets_a_note() {
    let (field, folder) = (field(), Folder::new());
    for (mark, descr, options, note) in [
        (-9999.0, "<i2", "", "give --missing -9999"),
        (9.969_209_968_386_869e36, "<f4", "", "give --missing 9.96921e36"),
        (9.969_209_968_386_869e36, "<f8", "--missing 9.96921e36", ""),
        (-9999.0, "<i2", "--missing -9999", ""),
        (90.0, "<i2", "", ""),
        (90.0, "<i2", "--missing -9999", "no entry is -9999"),
    ] {
        folder.put("a.npy", field.map(|value| if value.is_nan() { mark } else { value }).npy(descr));
        for command in ["info", "approximate -k 2"] {
            let notes = stderr(&folder.succeeds(&format!("{command} a.npy {options}")));
            assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{mark} {options}: {notes}");
        }
    }
}

#[test]
fn rounding_that_exceeds_the_tolerance_is_told_with_its_true_error() {
    let values = field().map(|value| if value.is_nan() { 99.0 } else { (value / 5.0).round() });
    let folder = Folder::with("a.npy", values.npy("|u1"));
    let line = "approximate a.npy -o r.npz --tol 0.004";
    let (notes, report) = (stderr(&folder.succeeds(line)), folder.json(line));
    let error = error(&values, &folder.values("r.npz", false).map(|value| value.round().clamp(0.0, 255.0)));
    assert!(error > 0.004 && (number(&report, "rounded_error") - error).abs() < 1e-9, "{error} {report}");
    assert!(notes.contains("exceeds --tol"), "{notes}");
    assert!(stderr(&folder.succeeds("reconstruct r.npz -o b.npy")).contains("rounding to uint8"));
    assert_eq!(stderr(&folder.succeeds("reconstruct r.npz -o b.npy --dtype float32")), "");
    for line in ["approximate a.npy -o r.npz --tol 0.0001", "reconstruct r.npz -o b.npy"] {
        assert_eq!(stderr(&folder.succeeds(line)), "", "{line}");
    }
}

#[test]
fn sparse_entries_add_up_and_are_sketched_like_their_dense_tensor() {
    let dense = Values::sample(&SHAPE).map(|value| if value % 3.0 == 0.0 { value } else { 0.0 });
    let lines = std::cell::RefCell::new(String::from("# each entry comes in two halves\r\n"));
    Values::from_fn(&SHAPE, |index| {
        let line = format!(
            "{} {}\t{} {} {}\r\n",
            index[0] + 1,
            index[1] + 1,
            index[2] + 1,
            index[3] + 1,
            dense.at(index) / 2.0
        );
        lines.borrow_mut().push_str(&line.repeat(if dense.at(index) > 0.0 { 2 } else { 0 }));
        0.0
    });
    let folder = Folder::with("a.tns", lines.take());
    folder.put("a.npy", dense.npy("<f8"));
    folder.round_trip("a.tns", false).0.assert_near(&dense, 1e-6, "dense");
    let line = "-k 3 --method two-sided --pilot none --slice-axes 1,2";
    assert_eq!(folder.json(&format!("approximate a.tns {line} -o sparse.npz"))["route"], "entries");
    folder.succeeds(&format!("approximate a.npy {line} -o dense.npz"));
    folder.values("sparse.npz", false).assert_near(&folder.values("dense.npz", false), 1e-8, "sketched");

    let report = folder.json("approximate a.tns --shape 20000x20000x8x4 -k 1 --method two-sided");
    assert_eq!(report["shape"][1], 20000);
    folder.refuses("approximate a.tns --shape 20000x20000x8x4 -k 1", USAGE, &["--method two-sided"]);
    for (text, words) in [
        ("1 1 1 2\n0 1 1 2", "line 2 has the index 0"),
        ("1 1 1 2\n\n1 1 2", "line 3 has 3"),
        ("1 1 1 2,5", "2,5"),
    ] {
        Folder::with("b.tns", text).refuses("info b.tns", BAD_INPUT, &[words]);
    }
    folder.refuses("info a.tns --shape 3x9x8x3", BAD_INPUT, &["the index 4", "1 to 3"]);
}
