//! Files: what a save replaces, and what it leaves alone.

use std::fs;
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tempfile::tempdir;
use tsketch::*;

use crate::{assert_refused, fixture};

fn result(name: &str) -> Factors {
    Factors::from_bytes(&fixture(name)).unwrap()
}

fn assert_only_the_old_file(path: &Path) {
    assert_eq!(fs::read(path).unwrap(), b"old");
    assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
}

#[test]
fn a_file_holds_the_bytes_of_the_archive_whatever_its_name() {
    let (directory, factors) = (tempdir().unwrap(), result("result-u-complex64"));
    for name in ["f.npz", "no suffix", "größe 图.NPZ", &"x".repeat(255)] {
        factors.save(directory.path().join(name)).unwrap();
        assert!(fs::read(directory.path().join(name)).unwrap() == factors.to_bytes().unwrap());
    }
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 4);
}

#[test]
fn a_write_that_fails_halfway_leaves_the_old_file_whole() {
    let directory = tempdir().unwrap();
    let path = directory.path().join("f.npz");
    fs::write(&path, "old").unwrap();
    let outcome = replace_file(&path, |file| file.write_all(b"half").and(Err(io::Error::other("no more"))));
    assert_eq!(outcome.unwrap_err().to_string(), "no more");
    assert_only_the_old_file(&path);
}

#[test]
fn a_sketch_that_could_not_be_loaded_again_does_not_replace_a_file() {
    let (directory, mut sketch) =
        (tempdir().unwrap(), Sketch::from_bytes(&fixture("sketch-dct-float64")).unwrap());
    let path = directory.path().join("s.npz");
    fs::write(&path, "old").unwrap();
    sketch.state_mut()[..8].copy_from_slice(&f64::NAN.to_ne_bytes());
    assert!(sketch.save(&path).unwrap_err().to_string().contains("is NaN"));
    assert_only_the_old_file(&path);
}

#[test]
fn a_path_that_is_no_file_is_an_error_with_the_path_and_the_errno() {
    let (directory, factors) = (tempdir().unwrap(), result("result-dct-float64"));
    let inside = |name: &str| directory.path().join(name);
    let special: &[_] = &[
        #[cfg(unix)]
        symlink("loop", inside("loop")).map(|()| ("loop", Some(libc::ELOOP))).unwrap(),
        #[cfg(unix)]
        std::os::unix::net::UnixListener::bind(inside("socket")).map(|_| ("socket", None)).unwrap(),
        #[cfg(windows)]
        ("a?b", Some(libc::EINVAL)),
    ];
    for &(name, code) in
        [("missing/f.npz", Some(libc::ENOENT)), ("", Some(libc::EISDIR))].iter().chain(special)
    {
        for error in [factors.save(inside(name)).unwrap_err(), Factors::load(inside(name)).unwrap_err()] {
            assert_eq!((error.kind(), error.os_error()), (ErrorKind::Io, code), "{error}");
            assert!(error.to_string().contains(inside(name).to_str().unwrap()), "{error}");
        }
    }
    fs::write(inside("text"), "no archive").unwrap();
    assert_refused(Factors::load(inside("text")), "text: it is no .npz archive");
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_even_to_a_file_that_does_not_exist_yet() {
    let directory = tempdir().unwrap();
    let (link, target) = (directory.path().join("link"), directory.path().join("target"));
    symlink("target", &link).unwrap();
    for name in ["result-dct-float64", "result-dft-float32"] {
        result(name).save(&link).unwrap();
        assert!(link.is_symlink() && fs::read(&target).unwrap() == result(name).to_bytes().unwrap());
    }
}

#[cfg(unix)]
#[test]
fn a_private_file_stays_private_even_while_it_is_written() {
    let directory = tempdir().unwrap();
    let (path, mode) = (directory.path().join("f"), |data: fs::Metadata| data.permissions().mode() & 0o777);
    fs::write(&path, "old").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    replace_file(&path, |file| file.metadata().map(|data| assert_eq!(mode(data), 0o600))).unwrap();
    assert_eq!(mode(fs::metadata(&path).unwrap()), 0o600);
}

#[test]
fn a_reader_sees_one_whole_archive_while_others_save() {
    let (directory, done) = (tempdir().unwrap(), AtomicBool::new(false));
    let (path, results) =
        (directory.path().join("f.npz"), ["result-dct-float32", "result-u-complex128"].map(result));
    let archives = results.each_ref().map(|factors| factors.to_bytes().unwrap());
    results[0].save(&path).unwrap();
    std::thread::scope(|scope| {
        for factors in &results {
            scope.spawn(|| {
                let outcome = (0..20).try_for_each(|_| factors.save(&path));
                done.store(true, SeqCst);
                outcome.unwrap();
            });
        }
        while !done.load(SeqCst) {
            assert!(archives.contains(&Factors::load(&path).unwrap().to_bytes().unwrap()));
            // Some file systems of Windows replace no file while it is open.
            std::thread::sleep(std::time::Duration::from_millis(cfg!(windows).into()));
        }
    });
}

#[test]
#[ignore = "takes 9 GB of memory and 4.4 GB of disk; run it with --release"]
fn an_archive_beyond_4_gib_loads_again() {
    const ROWS: usize = 1 << 22;
    let (directory, entry, control) =
        (tempdir().unwrap(), (1.0 / 2048f64).to_ne_bytes(), &Control::default());
    let q = Tensor::strided(&entry, 0, DType::Float64, [ROWS, 1, 1], [0; 3]).unwrap();
    let one = Tensor::new(&[1.0], [1; 3], Order::RowMajor).unwrap();
    let description = Description {
        shape: [ROWS, 1, 130],
        source_dtype: DType::Float64,
        transform: TransformKind::Dct,
        transform_matrix: None,
        norm: 130f64.sqrt(),
        rel_error: 0.0,
        estimated: false,
    };
    let path = directory.path().join("f.npz");
    Factors::from_parts(&description, &[[q, one, one]; 130], control).unwrap().save(&path).unwrap();
    assert!(fs::metadata(&path).unwrap().len() > 1 << 32);
    let [last, ..] = Factors::load(&path).unwrap().slice(129).unwrap();
    assert!(last.shape()[0] == ROWS && last.bytes().chunks(8).all(|found| found == entry));
}
