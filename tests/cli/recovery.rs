//! `complete` and `robust-pca`.

use serde_json::json;

use crate::files::*;
use crate::harness::*;

/// A picture of gentle waves, in whole numbers from 40 to 200.
fn waves() -> Cube {
    Cube::from_fn([20, 24, 3], |[i, j, t]| {
        (120.0 + 80.0 * (0.15 * i as f64).sin() * (0.1 * j as f64 + t as f64).cos()).round()
    })
}

/// `cube` with `value` at about one entry in `period`.
fn spoilt(cube: &Cube, period: usize, value: f64) -> Cube {
    let is_hit = |[i, j, t]: [usize; 3]| (i * i + 3 * j + i * j + 5 * t) % period == 0;
    Cube::from_fn(cube.shape, |index| if is_hit(index) { value } else { cube.at(index) })
}

fn assert_holds(folder: &Folder, name: &str, expected: &Cube, within: f64) {
    folder.succeeds(&format!("approximate {name} -o exact.npz --rank 999 --method t-svd"));
    folder.parts("exact.npz")[0].assert_near(expected, within, name);
}

#[test]
fn gaps_are_filled_however_they_are_marked() {
    let (truth, folder) = (waves(), Folder::new());
    folder.put("nan.npy", npy(&spoilt(&truth, 7, f64::NAN), "<f4"));
    folder.put("marked.npy", npy(&spoilt(&truth, 7, -9999.0), "<i2"));
    folder.put("a.png", png(&spoilt(&truth, 7, 0.0), "|u1"));
    folder.put("mask.png", png(&spoilt(&truth.map(|_| 0.0), 7, 255.0), "|u1"));
    for (input, output) in
        [("nan.npy", "b.npy"), ("marked.npy --missing -9999", "b.mat"), ("a.png --mask mask.png", "b.png")]
    {
        let report = folder.json(&format!("complete {input} -o {output}"));
        assert_holds(&folder, output, &truth, 8.0);
        assert_eq!((&report["smooth"], &report["converged"]), (&json!([0, 1]), &json!(true)));
        assert!(number(&report, "missing") > 100.0 && number(&report, "holdout_error") < 0.03);
    }
}

#[test]
fn outliers_keep_their_sign_in_an_array_and_their_size_in_a_picture() {
    let (truth, a) = (waves(), spoilt(&waves(), 23, 0.0));
    let (folder, rest) =
        (Folder::with("a.png", png(&a, "|u1")), Cube::from_fn(a.shape, |at| a.at(at) - truth.at(at)));
    folder.succeeds("robust-pca a.png -o b.png --outliers e.npy");
    assert_holds(&folder, "b.png", &truth, 12.0);
    assert_holds(&folder, "e.npy", &rest, 12.0);
    folder.succeeds("robust-pca a.png -o b.npy --outliers e.png");
    assert_holds(&folder, "e.png", &rest.map(f64::abs), 12.0);
}

#[test]
fn a_stop_at_the_limit_and_an_input_without_gaps_are_told() {
    let folder = Folder::with("a.npy", npy(&waves(), "<f8"));
    let output = folder.succeeds("robust-pca a.npy -o b.npy --max-steps 2 --smooth none --transform dft");
    assert!(stderr(&output).contains("stopped after 2 steps"));
    assert!(stderr(&folder.succeeds("complete a.npy -o b.npy")).contains("has no gaps"));
    assert!(folder.get("b.npy").ends_with(&elements(&waves(), "<f8")));
}

#[test]
fn bad_usage_is_refused_before_anything_is_written() {
    let folder = Folder::with("a.npy", npy(&waves(), "<f8"));
    folder.refuses("complete a.npy -o a.npy", USAGE, &["it is an input"]);
    folder.refuses("complete a.npy -o b.npy --smooth 0,3", USAGE, &["--smooth is 0,3"]);
    folder.refuses("robust-pca a.npy -o b.npy --outliers ./b.npy", USAGE, &["both name"]);
    folder.refuses("robust-pca a.npy -o b.npy --outliers e.png", USAGE, &["PNG"]);
    folder.refuses("robust-pca a.npy -o b.npy --weight -1", USAGE, &["weight is -1"]);
    assert!(!folder.path("b.npy").exists());
}
