//! Inputs that are never in memory whole.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::process::{Child, Stdio};

use serde_json::Value;

use crate::files::*;
use crate::harness::*;

/// Waits for a run that succeeds, and returns its report and the most bytes that it had resident.
#[allow(unsafe_code)]
fn finish(mut child: Child) -> (Value, f64) {
    let (mut report, mut notes, mut status) = (String::new(), String::new(), 0);
    child.stdout.take().unwrap().read_to_string(&mut report).unwrap();
    if let Some(mut stderr) = child.stderr.take() {
        stderr.read_to_string(&mut notes).unwrap();
    }
    // SAFETY: zeros are a valid `rusage`, and both pointers are to live variables.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
        usage
    };
    assert_eq!(status, 0, "{notes}");
    (
        serde_json::from_str(&report).unwrap(),
        usage.ru_maxrss as f64 * if cfg!(target_os = "macos") { 1.0 } else { 1024.0 },
    )
}

/// Whole numbers: a tensor of tubal rank 2, plus noise.
fn value([i, j, t]: [usize; 3]) -> f64 {
    let noise = ((i * 1009 + j) * 1013 + t).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((i % 7) * (j % 5) * (1 + t % 3)
        + (i % 11) * (j % 13)
        + (((noise ^ noise >> 31).wrapping_mul(noise)) >> 62)) as f64
}

/// Written element by element, since a child's peak memory starts from that of this process.
fn write_npy(folder: &Folder, shape: [usize; 3], descr: &str, fortran: bool) {
    let mut file = BufWriter::new(File::create(folder.path("a.npy")).unwrap());
    file.write_all(&npy_header(1, descr, fortran, &shape)).unwrap();
    let ([m, n, p], codes) = (shape, (0..256).map(|code| encode(code.into(), descr)).collect::<Vec<_>>());
    for at in 0..m * n * p {
        let index = if fortran { [at % m, at / m % n, at / m / n] } else { [at / p / n, at / p % n, at % p] };
        file.write_all(&codes[value(index) as usize]).unwrap();
    }
}

fn assert_close(report: &Value, whole: &Value, key: &str, within: f64) {
    assert!(
        (number(report, key) / number(whole, key) - 1.0).abs() < within,
        "{key}: {report} against {whole}"
    );
}

#[test]
fn an_npy_larger_than_the_cap_stays_under_it_in_either_order() {
    const CAP: f64 = 100e6;
    let folder = Folder::new();
    for (descr, fortran) in [("<f8", false), (">f8", true)] {
        write_npy(&folder, [701, 610, 31], descr, fortran);
        for (options, route, within) in
            [("", "passes", 0.01), ("--method two-sided --frames 1:", "stream", 1e-6)]
        {
            let line = format!("approximate a.npy -o r.npz -k 3 --threads 2 {options}");
            let (report, resident) =
                finish(folder.command(&format!("{line} --json --memory {CAP}")).spawn().unwrap());
            assert!(number(&report, "bytes") > CAP && resident < CAP, "{resident}: {report}");
            assert!(report["route"] == route && report["estimated"] == false, "{report}");
            let whole = folder.json(&line);
            assert!(whole["route"] == "memory" && whole["peak"] == report["peak"], "{report}");
            ["rel_error", "psnr"].into_iter().for_each(|key| assert_close(&report, &whole, key, within));
        }
    }
}

#[test]
fn compressed_pages_are_unpacked_once_and_go_by_passes_under_the_cap() {
    use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, colortype::Gray64Float};
    const CAP: f64 = 100e6;
    let ([m, n, p], folder) = ([300, 400, 50], Folder::new());
    let file = BufWriter::new(File::create(folder.path("a.tif")).unwrap());
    let mut stack =
        TiffEncoder::new(file).unwrap().with_compression(Compression::Deflate(DeflateLevel::Fast));
    for t in 0..p {
        let page: Vec<_> = (0..m * n).map(|at| value([at / n, at % n, t])).collect();
        stack.write_image::<Gray64Float>(n as u32, m as u32, &page).unwrap();
    }
    drop(stack);
    let (line, notes) = ("approximate a.tif -k 3 --threads 2", File::create(folder.path("notes")).unwrap());
    let (report, resident) =
        finish(folder.command(&format!("{line} --json --memory {CAP}")).stderr(notes).spawn().unwrap());
    assert!(report["route"] == "passes" && resident < CAP, "{resident}: {report}");
    assert_eq!(String::from_utf8(folder.get("notes")).unwrap().matches("temporary file").count(), 1);
    assert_close(&report, &folder.json(line), "rel_error", 0.01);
}

#[test]
fn declared_gaps_go_by_passes_too() {
    let cube =
        Cube::from_fn([400, 400, 3], |at| if (at[0] * 400 + at[1]) % 97 == 5 { 255.0 } else { value(at) });
    let folder = Folder::with("a.img", cube.bytes());
    folder.put(
        "a.hdr",
        "ENVI\nlines=400\nsamples=400\nbands=3\ndata type=1\ninterleave=bip\ndata ignore value=255",
    );
    let report = folder.json("approximate a.hdr -o r.npz --tol 0.2 --threads 2 --memory 75M");
    let gaps = cube.values.iter().filter(|&&value| value == 255.0).count();
    assert!(
        report["route"] == "passes" && report["missing"] == gaps && number(&report, "peak") < 255.0,
        "{report}"
    );
    assert!(
        folder.factors("r.npz").missing_count() == gaps && number(&report, "rel_error") <= 0.2,
        "{report}"
    );
}

#[test]
fn a_cap_that_cannot_be_kept_is_refused_with_what_it_would_take() {
    let folder = Folder::with("a.png", png(&Cube::sample([5, 7, 3]), "|u1"));
    write_npy(&folder, [300, 300, 40], "<f8", false);
    let cases: [(&str, &[&str]); 5] = [
        ("a.npy -k 2 --memory 1M", &["even in pieces", "1.00 MB"]),
        ("a.npy -k 300 --memory 80MiB --method two-sided", &["83.9 MB", "lower --rank"]),
        ("a.npy -k 2 --memory 60M --method t-svd", &["auto and two-sided"]),
        ("a.npy -k 2 --memory 60M --method two-sided --power-iters 1", &["--power-iters"]),
        ("a.png -k 2 --memory 1kB", &["a.png", ".npy"]),
    ];
    for (line, words) in cases {
        folder.refuses(&format!("approximate {line} --threads 1"), USAGE, &[words, &["--memory"]].concat());
    }
    assert_eq!(folder.json("approximate a.npy -k 2 --memory 0.5G --threads 1")["route"], "memory");
}

#[test]
fn a_y4m_pipe_is_sketched_with_its_first_frame_as_the_pilot() {
    let video = y4m(&Cube::from_fn([40, 30, 9], value));
    let folder = Folder::with("a.y4m", &video);
    for options in ["--frames 2:8", "--pilot none --transform dft", "--power-iters 1"] {
        let line = format!("-k 4 --method two-sided {options}");
        let piped = folder.pipe(&format!("approximate - -o piped.npz --json {line}"), &video);
        let report: Value = serde_json::from_slice(&piped.stdout).unwrap();
        let held = options.contains("power");
        assert_eq!((report["route"] == "memory", stderr(&piped).contains("held whole")), (held, held));
        assert_eq!(report["estimated"], !held);
        assert_close(&report, &folder.json(&format!("approximate a.y4m -o whole.npz {line}")), "psnr", 0.05);
        folder.parts("piped.npz")[0].assert_near(&folder.parts("whole.npz")[0], 1e-6, options);
    }
}

#[test]
fn a_y4m_pipe_is_never_held_whole() {
    let (frame, folder) = (Cube::from_fn([600, 1000, 1], value).bytes(), Folder::new());
    let mut command = folder.command("approximate - -k 1 --method two-sided --threads 1 --json");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(b"YUV4MPEG2 W1000 H600 Cmono\n").unwrap();
    (0..170).for_each(|_| pipe.write_all(b"FRAME\n").and_then(|()| pipe.write_all(&frame)).unwrap());
    drop(pipe);
    let (report, resident) = finish(child);
    assert!(report["bytes"] == 102_000_000 && resident < 90e6, "{resident}: {report}");
}

#[test]
fn compress_stays_under_the_cap_even_where_factors_would_not() {
    const CAP: f64 = 130e6;
    let folder = Folder::new();
    write_npy(&folder, [701, 610, 31], "<f8", false);
    for (tol, lossless) in [(0.05, false), (0.001, true)] {
        let line = format!("compress a.npy -o a.tsk --tol {tol} --threads 2 --json --memory {CAP}");
        let (report, resident) = finish(folder.command(&line).spawn().unwrap());
        assert!(report["route"] == "passes" && resident < CAP, "{resident}: {report}");
        assert!(report["lossless"] == lossless && number(&report, "rel_error") <= tol, "{report}");
        let (_, resident) =
            finish(folder.command("decompress a.tsk -o b.npy --json --frames 7:8").spawn().unwrap());
        assert!(resident < CAP, "{resident}");
    }
}
