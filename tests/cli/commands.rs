//! Options, reports and exit codes.

use std::io::{self, Cursor};

use tsketch::{Method, Operator, Options, Order, Pilot, Tensor, Transform};

use crate::files::*;
use crate::harness::*;

const SHAPE: [usize; 3] = [30, 24, 4];

fn sample() -> (Cube, Folder) {
    let cube = Cube::sample(SHAPE).map(|value| value - 100.0);
    let folder = Folder::with("a.npy", npy(&cube, "|i1"));
    (cube, folder)
}

fn tensor(cube: &Cube) -> Tensor<'_> {
    Tensor::new(&cube.values, cube.shape, Order::RowMajor).unwrap()
}

/// The relative error and the PSNR, by their definitions.
fn quality(exact: &Cube, near: &Cube) -> [f64; 2] {
    let noise: f64 = exact.values.iter().zip(&near.values).map(|(a, b)| (a - b).powi(2)).sum();
    let squares = || exact.values.iter().map(|value| value * value);
    let peak = squares().fold(0.0, f64::max);
    [(noise / squares().sum::<f64>()).sqrt(), 10.0 * (peak * exact.values.len() as f64 / noise).log10()]
}

#[test]
fn every_option_reaches_the_library() {
    let (cube, folder) = sample();
    let pilot = cube.slices(2, 3);
    let matrix = Cube::from_fn([4, 4, 1], |[i, j, _]| if j <= i { 1.0 } else { 0.0 });
    folder.put("pilot.npy", npy(&pilot, "<f8"));
    folder.put("L.npy", npy(&matrix, "<f8"));
    let (rank, two_sided) = (Options::with_rank(5), Options::with_rank(5).method(Method::TwoSided));
    let cases = [
        ("--rank 5 --threads 1", rank),
        ("--tol 0.3 --transform dft", Options::with_tol(0.3).transform(Transform::Dft)),
        ("-k 5 --seed 7 --power-iters 0 --pilot none", rank.seed(7).power_iters(0).pilot(Pilot::None)),
        ("-k 5 --method rt-svd --oversample 3", rank.method(Method::RtSvd).oversample(3)),
        ("-k 5 --method t-sketch --core-size 14", rank.method(Method::TSketch).core_size(14)),
        (
            "-k 5 --method t-svd --transform L.npy",
            rank.method(Method::TSvd).transform(Transform::Matrix(tensor(&matrix))),
        ),
        ("-k 5 --method two-sided --operator srht --safeguard", two_sided.operator(Operator::Srht)),
        ("-k 5 --method two-sided --safeguard off", two_sided.safeguard(false)),
        (
            "-k 5 --method two-sided --no-safeguard --transform u",
            two_sided.safeguard(false).transform(Transform::U),
        ),
        ("-k 5 --method two-sided --pilot pilot.npy", two_sided.pilot(Pilot::Matrix(tensor(&pilot)))),
    ];
    for (line, options) in cases {
        let report = folder.json(&format!("approximate a.npy -o r.npz {line}"));
        tsketch::approximate(tensor(&cube), &options).unwrap().save(folder.path("library.npz")).unwrap();
        let [near, _] = folder.parts("r.npz");
        near.assert_near(&folder.parts("library.npz")[0], 0.05, line);
        let [error, psnr] = quality(&cube, &near);
        assert!((number(&report, "rel_error") / error - 1.0).abs() < 1e-3, "{line}: {error} {report}");
        assert!((number(&report, "psnr") - psnr).abs() < 0.01, "{line}: {psnr} {report}");
        assert_eq!(report["estimated"], false);
    }
}

#[test]
fn the_summary_has_true_sizes_and_says_when_the_factors_are_larger() {
    let (_, folder) = sample();
    let report = folder.json("approximate a.npy -o r.npz -k 1");
    let keys = ["numbers", "bytes", "stored", "stored_bytes", "input_file_bytes", "output_file_bytes"];
    let expected = [2880, 2880, 220, 1760, folder.get("a.npy").len(), folder.get("r.npz").len()];
    assert_eq!(keys.map(|key| number(&report, key) as usize), expected);
    assert_eq!(report["ranks"], serde_json::json!([1, 1, 1, 1]));
    for (rank, larger) in [(1, None), (2, Some("input in bytes")), (20, Some("input in numbers"))] {
        let line = format!("approximate a.npy -k {rank}");
        let text = folder.text(&line);
        assert!(
            ["ranks", "error", "PSNR", "time", larger.unwrap_or("")].iter().all(|word| text.contains(word)),
            "{text}"
        );
        assert_eq!(text.contains("larger"), larger.is_some());
        assert_eq!(folder.json(&line)["larger_than_input"], larger.is_some());
    }
    assert_eq!(folder.text("approximate a.npy -k 1 -o r.npz --quiet"), "");
}

#[test]
fn the_manual_lists_every_json_key_and_every_option() {
    let ((_, folder), manual) = (sample(), include_str!("../../docs/cli.md"));
    let lines = [
        "approximate a.npy -k 2 -o r.npz",
        "reconstruct r.npz -o b.npy",
        "info",
        "info a.npy",
        "info r.npz",
        "spectrum a.npy",
    ];
    for line in lines {
        for key in folder.json(line).as_object().unwrap().keys() {
            assert!(manual.contains(&format!("`{key}`")), "{line}: {key}");
        }
        let help = folder.text(&format!("{line} --help"));
        for option in help.split([' ', '\n', ',', '|', '<', '>']).filter(|word| word.starts_with("--")) {
            assert!(manual.contains(option), "{line}: {option}");
        }
    }
}

#[test]
fn a_zero_tensor_has_no_error_and_a_plot() {
    let folder = Folder::with("a.npy", npy(&Cube::from_fn([4, 3, 2], |_| 0.0), "<f4"));
    let report = folder.json("approximate a.npy --tol 0.1 -o r.npz");
    assert!(report["rel_error"] == 0.0 && report["psnr"].is_null());
    for input in ["a.npy", "r.npz"] {
        let text = folder.text(&format!("spectrum {input} -o s.svg"))
            + str::from_utf8(&folder.get("s.svg")).unwrap();
        assert!(!text.contains("NaN"), "{text}");
    }
}

#[test]
fn exit_codes_tell_bad_usage_from_a_bad_file() {
    let (cube, folder) = sample();
    for options in [
        "",
        "-k 0",
        "-k 2 --tol 0.1",
        "-k 2 --method svd",
        "-k 2 --transform dst",
        "-k 2 --frames 3:3",
        "-k 2 --memory lots",
    ] {
        assert_eq!(
            folder.run(&format!("approximate a.npy {options}")).status.code(),
            Some(USAGE),
            "{options}"
        );
    }
    folder.refuses("approximate absent.npy --tol 2", USAGE, &["tol is 2"]);
    folder.refuses("approximate absent.npy -k 2 --core-size 9", USAGE, &["--core-size", "auto"]);
    folder.refuses("approximate a.npy -k 9 --method two-sided --core-size 4", USAGE, &["--core-size is 4"]);
    folder.refuses("approximate a.npy -k 2 --variable x", USAGE, &["--variable"]);
    folder.refuses("approximate a.npy -k 2 -o - --json", USAGE, &["--json"]);
    folder.refuses("reconstruct a.npy -o b.npy", BAD_INPUT, &["a.npy", "no result"]);
    folder.succeeds("approximate a.npy -k 2 -o r.npz");
    folder.refuses("approximate r.npz -k 1", BAD_INPUT, &["r.npz", "tsketch reconstruct"]);
    folder.put(
        "nan.npy",
        npy(&Cube::from_fn(SHAPE, |at| if at == [3, 2, 1] { f64::NAN } else { cube.at(at) }), "<f8"),
    );
    folder.refuses("approximate nan.npy -k 2", BAD_INPUT, &["nan.npy", "a[3, 2, 1] is NaN"]);
    assert_eq!(folder.json("info nan.npy")["not_finite"], 1);
}

#[test]
fn info_describes_data_a_result_and_the_library() {
    let (cube, folder) = sample();
    let data = folder.json("info a.npy");
    let fold = |join: fn(f64, f64) -> f64| cube.values.iter().copied().reduce(join).unwrap();
    assert_eq!(
        ["min", "max", "sum"].map(|key| number(&data, key)),
        [fold(f64::min), fold(f64::max), fold(|a, b| a + b)]
    );
    let saved = folder.succeeds("approximate a.npy --tol 0.3 -o -").stdout;
    folder.put("r.npz", saved);
    let (result, factors) = (folder.json("info r.npz"), folder.factors("r.npz"));
    assert!(result["kind"] == "result" && result["dtype"] == "int8");
    assert_eq!(result["ranks"], serde_json::json!(factors.ranks()));
    let blas = tsketch::blas_info().unwrap();
    for text in [folder.text("info"), folder.text("--version")] {
        assert!(
            [env!("CARGO_PKG_VERSION"), &blas.name, &blas.kernel, "threads"]
                .iter()
                .all(|word| text.contains(word))
        );
    }
}

#[test]
fn reconstruct_truncates_to_the_error_of_the_lower_rank() {
    let (cube, folder) = sample();
    folder.reads("a.npy", &cube);
    let truncated = folder.json("reconstruct exact.npz -o b.npy --rank 3 --dtype float64");
    let direct = folder.json("approximate a.npy -k 3 --method t-svd -o r.npz");
    assert!((number(&truncated, "rel_error") - number(&direct, "rel_error")).abs() < 1e-9);
    folder.reads("b.npy", &folder.parts("r.npz")[0]);
}

#[test]
fn the_spectrum_of_a_diagonal_tensor_is_its_diagonal() {
    // Four equal slices make tubes of twice the diagonal.
    let cube = Cube::from_fn([3, 5, 4], |[i, j, _]| if i == j { [3.0, 12.0, 4.0][i] } else { 0.0 });
    let folder = Folder::with("a.npy", npy(&cube, "|u1"));
    folder.succeeds("approximate a.npy -k 2 -o r.npz");
    for (input, count) in [
        ("a.npy", 3),
        ("a.npy --transform dft", 3),
        ("a.npy --transform u", 3),
        ("a.npy -k 2", 2),
        ("r.npz", 2),
    ] {
        let report = folder.json(&format!("spectrum {input}"));
        for (key, expected) in
            [("singular_values", [24.0, 8.0, 6.0]), ("rel_errors", [5.0 / 13.0, 3.0 / 13.0, 0.0])]
        {
            let found: Vec<f64> = serde_json::from_value(report[key].clone()).unwrap();
            assert!(
                found.len() == count && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3),
                "{report}"
            );
        }
    }
    let table = folder.text("spectrum a.npy");
    assert!(table.contains("24.00     0.3846     19.4") && table.contains("0.1 at rank 3"), "{table}");
}

#[test]
fn both_plots_draw_a_curve_in_each_panel() {
    let (_, folder) = sample();
    folder.succeeds("spectrum a.npy -o s.svg");
    let svg = String::from_utf8(folder.get("s.svg")).unwrap();
    let points: Vec<_> =
        svg.lines().map(|line| line.matches(',').count()).filter(|&count| count > 3).collect();
    assert!(svg.contains("Singular values") && svg.ends_with("</svg>\n"));
    assert_eq!(points, [24, 23]);
    folder.succeeds("spectrum a.npy -o s.png");
    let mut reader = png::Decoder::new(Cursor::new(folder.get("s.png"))).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let (width, mut blue) = (reader.next_frame(&mut pixels).unwrap().width as usize, [0; 2]);
    for (at, pixel) in pixels.chunks(3).enumerate() {
        blue[at % width * 2 / width] += usize::from(pixel[2].saturating_sub(pixel[0]) > 100);
    }
    assert!(blue.iter().all(|&count| count > 500), "{blue:?}");
    folder.refuses("spectrum a.npy -o s.pdf", USAGE, &["s.pdf", ".svg"]);
}

#[test]
fn a_closed_pipe_ends_the_program_in_silence() {
    let (_, folder) = sample();
    for line in [
        "approximate a.npy -k 2 -o r.npz",
        "spectrum a.npy --json",
        "reconstruct r.npz -o - --format npy",
        "--version",
    ] {
        let (_, writer) = io::pipe().unwrap();
        let output = folder.command(line).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), stderr(&output)), (Some(0), String::new()), "{line}");
    }
}

#[cfg(unix)]
#[test]
#[allow(unsafe_code)]
fn a_terminal_gets_a_bar_that_is_wiped_at_the_end() {
    use std::{fs::File, io::Read, os::fd::FromRawFd};
    let ((_, folder), mut ends, mut shown) = (sample(), [0; 2], Vec::new());
    // SAFETY: the optional arguments are null, and the two new descriptors have no other owner.
    let [mut screen, terminal] = unsafe {
        use std::ptr::null_mut;
        assert_eq!(libc::openpty(&mut ends[0], &mut ends[1], null_mut(), null_mut(), null_mut()), 0);
        ends.map(|end| File::from_raw_fd(end))
    };
    assert!(folder.command("approximate a.npy -k 2").stderr(terminal).output().unwrap().status.success());
    // A terminal whose other end is closed gives an error in place of an end of file.
    let _ = screen.read_to_end(&mut shown);
    let shown = String::from_utf8(shown).unwrap();
    let [.., bar, wipe, ""] = shown.split('\r').collect::<Vec<_>>()[..] else { panic!("{shown:?}") };
    assert!(shown.starts_with("\rapproximating [") && wipe == " ".repeat(bar.len()), "{shown:?}");
}
